from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from holter.sources.agent.frames import Splitter, check, encode_frame, unzigzag, zigzag
from holter.sources.agent.receiver import Receiver

numbers = st.lists(st.integers(0, 60) | st.integers(0, 2**256), min_size=1, max_size=20)
frames = numbers.map(lambda values: encode_frame(values, b"~"))
noise = st.binary(max_size=20) | st.text("~|#D$ \nabcdefgh", max_size=30).map(str.encode)
torn = st.builds(lambda frame, at, junk: frame[:at] + junk, frames, st.integers(0, 30), noise)


def split(*chunks):
    splitter = Splitter()
    parts = [part for chunk in chunks for part in splitter.feed(chunk)]
    joined = []
    for part in filter(None, [*parts, splitter.finish()]):
        more_text = joined and isinstance(part, bytes) and isinstance(joined[-1], bytes)
        joined.append(joined.pop() + part if more_text else part)
    return joined, splitter.corrupt_frames


@given(st.integers())
def test_signed_values_come_back(value):
    assert zigzag(value) == (2 * value if value >= 0 else -2 * value - 1)
    assert unzigzag(zigzag(value)) == value


@given(noise | torn, numbers)
def test_a_frame_is_found_after_anything(before, values):
    assert split(before + encode_frame(values, b"~"))[0][-1] == values


@settings(max_examples=200)
@given(st.lists(frames | noise | torn).map(b"".join), st.sets(st.integers(0, 300)))
def test_any_chunking_gives_the_same_frames_text_and_count_of_damage(stream, cuts):
    whole = split(stream)
    assert split(*(stream[a:b] for a, b in pairwise([0, *sorted(cuts), None]))) == whole
    assert split(*(bytes([byte]) for byte in stream)) == whole


def test_no_single_damaged_byte_passes():
    values = [1672, 1, 4097, 5, 5200, 1, 2, 0]
    frame = encode_frame(values, b"~")
    for at in range(len(frame)):
        for junk in [b"", *(bytes([byte]) for byte in range(256))]:
            for rest in frame[at:], frame[at + 1 :]:
                parts, _ = split(frame[:at] + junk + rest)
                assert all(isinstance(part, bytes) or part == values for part in parts)


@pytest.mark.parametrize(
    ("body", "parts"),
    [(b"D" + b"$" * 51 + b"E", [[0, 2**255]]), (b"D" + b"$" * 52 + b"E", []), (b"DDDD$", [])],
)
def test_a_number_has_an_end_within_52_digits(body, parts):
    assert split(b"~" + body + check(body) + b"|") == (parts, 1 - len(parts))


def test_a_damaged_frame_is_counted_and_is_not_console_text():
    frame = encode_frame(range(20), b"~")
    for damaged in frame[:-3], frame[:9] + frame[10:], frame[:9] + b"\xff" + frame[10:]:
        assert split(damaged + frame) == ([list(range(20))], 1)


@pytest.mark.parametrize(
    "text", [b"temperature=21.5|ok\n", b"took ~5 ms | ok", b"~/lib/x.py\n", b"~"]
)
def test_prints_are_kept_whole(text):
    assert split(text) == ([text], 0)


def test_an_endless_frame_is_not_held():
    splitter = Splitter()
    parts = splitter.feed(b"~") + [part for _ in range(100) for part in splitter.feed(b"D" * 999)]
    assert b"".join(parts) == b"~" + b"D" * 99_900


field = st.integers(0, 8) | st.integers(0, 2**31) | st.sampled_from([0x2010, 0x3003, 2**200])
plausible = st.one_of(
    st.tuples(st.sampled_from([0, 8, 16]), *[field] * 7),
    st.tuples(st.sampled_from([2, 10]), st.integers(0, 4), field),
    st.tuples(
        st.sampled_from([1, 9]), st.just(1), *[field] * 6, *map(st.just, (64, 5, 4, 0, 0, 0, 3))
    ),
).map(lambda values: encode_frame(values, b"~"))


@settings(max_examples=150)
@given(st.lists(st.tuples(plausible | frames | noise, st.integers(0, 2**32)), max_size=30))
def test_nothing_makes_the_receiver_raise(reads):
    receiver = Receiver()
    for data, host_ms in reads:
        receiver.feed(data, host_ms)
    receiver.finish()
    assert receiver.health.bytes_received == sum(len(data) for data, _ in reads)
