"""A damaged recording gives what can be saved, invents nothing, and is never silent about it."""

import contextlib
import json
import os
import random
import shutil
import sqlite3
import time
import zlib
from collections import Counter

import pytest

import holter
from door import MODEL, door_board
from holter import InputError
from holter.evidence.entries import Received, UseEnded
from holter.fleet.load import load_evidence
from holter.recording.digests import MAX_BLOCK_BYTES, chained
from holter.recording.file import Header, RecordingReader, RecordingWriter
from holter_hil import Bench, run
from support import ROOT

SAMPLE = ROOT / "tests" / "data" / "recordings" / "door_v1.holter"
ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 60))
PAGE = 4096


def rewritten(source, path, driven):
    """Put the entries in small blocks, with one that is larger than a page among them."""
    reader = RecordingReader(source)
    header = Header(**vars(reader.header) | {"driven": driven})
    with contextlib.closing(RecordingWriter.create(path, header)) as writer:
        for index, (host_ms, entry) in enumerate(reader.entries()):
            writer.append(host_ms, entry)
            if index == 200:
                writer.append(host_ms, Received(random.Random(0).randbytes(9000).hex()))
            if index % 10 == 9:
                writer.commit()
        writer.commit()
    return path


@pytest.fixture(scope="module")
def recordings(tmp_path_factory):
    """Every `code` fails, and the bench resets the door after each use."""
    folder = tmp_path_factory.mktemp("sound")
    with door_board("report", "code", CAN_RESTART=False) as board:
        run(MODEL, board.port, folder / "resets.holter", uses=25, seed=3)
    return [
        rewritten(folder / "resets.holter", folder / f"{driven}.holter", driven)
        for driven in (True, False)
    ]


@pytest.fixture(params=[0, 1], ids=["driven", "monitored"])
def sound(recordings, request):
    return recordings[request.param]


def changed(source, path, statement, *values):
    shutil.copy(source, path)
    with contextlib.closing(sqlite3.connect(path)) as database, database:
        database.execute(statement, values)
    return path


def kinds(evidence):
    return Counter(failure.kind for failure in evidence.failures)


def check(path, whole):
    """Return the evidence, or None if the file is refused."""
    try:
        evidence = load_evidence([path])
    except InputError as error:
        assert "\n" not in str(error)
        return None
    assert evidence.problems or evidence.tallies == whole.tallies
    assert set(evidence.problems) <= set(evidence.warnings)
    assert kinds(evidence) <= kinds(whole)
    assert evidence.total().passed_uses <= whole.total().passed_uses
    assert evidence.total().passed_steps <= whole.total().passed_steps
    return evidence


def test_a_file_cut_anywhere_gives_its_beginning(sound, tmp_path):
    data, whole, path = sound.read_bytes(), load_evidence([sound]), tmp_path / "a.holter"
    sizes = {0, 1, 99, 100, len(data) - 1, *range(0, len(data), PAGE)}
    found = []
    for size in sorted({*sizes, *random.Random(1).sample(range(len(data)), ROUNDS // 3)}):
        path.write_bytes(data[:size])
        evidence = check(path, whole)
        assert evidence.problems if size >= 2 * PAGE else evidence is None
        found.append(kinds(evidence).total() if evidence else 0)
    assert found[-1] > kinds(whole).total() / 2 > 0
    assert os.listdir(tmp_path) == ["a.holter"]


def test_a_zeroed_page_costs_little_more_than_itself(sound, tmp_path):
    data, whole, path = sound.read_bytes(), load_evidence([sound]), tmp_path / "a.holter"
    for start in range(0, len(data), PAGE):
        path.write_bytes(data[:start] + bytes(PAGE) + data[start + PAGE :])
        evidence = check(path, whole)
        assert evidence is None if start == PAGE else evidence.problems  # that page is the header's
        if start in (0, 2 * PAGE):  # the schema, and the root of the blocks' tree
            assert kinds(evidence) == kinds(whole)


def test_flipped_bytes(sound, tmp_path):
    data, whole, path = sound.read_bytes(), load_evidence([sound]), tmp_path / "a.holter"
    chance = random.Random(2)
    for _ in range(ROUNDS):
        damaged = bytearray(data)
        for _ in range(chance.choice([1, 1, 3, 20])):
            within = chance.randrange(chance.choice([12, 100, PAGE]))  # a page's head matters most
            damaged[chance.randrange(0, len(data), PAGE) + within] ^= 1 << chance.randrange(8)
        path.write_bytes(damaged)
        check(path, whole)


def test_after_any_lost_block_the_rest_is_saved_and_no_reset_is_invented(sound, tmp_path):
    whole, count = load_evidence([sound]), len(RecordingReader(sound).block_digests())
    assert whole.link.reboots > 10
    assert set(kinds(whole)) == {"code 7"}
    for number in range(1, count + 1):
        statement = "UPDATE blocks SET entries = x'00' WHERE number = ?"
        evidence = check(changed(sound, tmp_path / "a.holter", statement, number), whole)
        assert f"block {number} " in evidence.problems[0] or number == count
        assert kinds(evidence).total() >= kinds(whole).total() - 4
        assert evidence.link.lost == 0


def test_a_hole_within_one_boot_is_bridged_at_the_next_status(tmp_path):
    """A bench with its own `apply` asks for a status after each step."""
    relay = tmp_path / "relay"

    def apply(stimulus, data):
        (tmp_path / "next").write_text(" ".join(map(str, (stimulus, *data))))
        (tmp_path / "next").rename(relay)
        while relay.exists():
            time.sleep(0.001)

    with door_board("report", "leave", every=2, flash=tmp_path) as board:
        run(
            MODEL,
            board.port,
            tmp_path / "live.holter",
            uses=30,
            profile="direct",
            bench=Bench(apply=apply),
        )
    for driven in (True, False):
        sound = rewritten(tmp_path / "live.holter", tmp_path / f"{driven}.holter", driven)
        whole = load_evidence([sound])
        for number in range(10, 25):
            path = changed(
                sound, tmp_path / "a.holter", "DELETE FROM blocks WHERE number = ?", number
            )
            evidence = check(path, whole)
            assert 12 <= kinds(evidence).total() <= kinds(whole).total() == 15
            assert (evidence.link.lost, evidence.link.reboots) == (0, 0)


def test_the_use_in_progress_gets_a_gap(recordings, tmp_path):
    blocks = list(RecordingReader(recordings[0]).sound_blocks())
    inside = next(b for b in blocks[5:] if UseEnded() not in [e for _, e in [*b.entries][-3:]])
    statement = "DELETE FROM blocks WHERE number = ?"
    path = changed(recordings[0], tmp_path / "a.holter", statement, inside.number + 1)
    assert sum(n for use, n in load_evidence([path]).total().uses.items() if use.gap) == 1


def test_a_block_with_a_damaged_digest_is_vouched_for_by_the_next(recordings, tmp_path):
    statement = "UPDATE blocks SET sha256 = x'00' WHERE number = 1"
    evidence = load_evidence([changed(recordings[0], tmp_path / "a.holter", statement)])
    assert evidence.problems
    assert kinds(evidence) == kinds(load_evidence(recordings[:1]))


def test_resume_refuses_damage_and_touches_nothing(recordings, tmp_path):
    path = changed(recordings[0], tmp_path / "a.holter", "DELETE FROM blocks WHERE number = 9")
    before = path.read_bytes()
    with pytest.raises(InputError, match=r"cannot be resumed, since .* blocks 9 to 10"):
        run(MODEL, "unused", path, resume=True)
    assert (path.read_bytes(), os.listdir(tmp_path)) == (before, ["a.holter"])


def test_of_a_damaged_copy_and_a_sound_one_the_sound_one_counts(recordings, tmp_path):
    path = changed(recordings[0], tmp_path / "a.holter", "DELETE FROM blocks WHERE number = 9")
    evidence = load_evidence([path, recordings[0]])
    assert (evidence.problems, evidence.tallies) == ([], load_evidence(recordings[:1]).tallies)


def with_block(path, text):
    reader = RecordingReader(SAMPLE)
    last = list(reader.sound_blocks())[-1]
    row = (last.number + 1, chained(last.digest, text), zlib.compress(text))
    return changed(SAMPLE, path, "INSERT INTO blocks VALUES (?, ?, ?)", *row)


WRONG_ROWS = [
    *(None, [], [0], ["0", "end"], [-1, "end"], [10**30, "end"], [0, "new"], [0, ["end"]]),
    *([0, "rx"], [0, "rx", 5], [0, "rx", "€"], [0, "use", 1, "dreamt"], [0, "use", "1", "drawn"]),
    *([0, "found", "k", "m", 9, True], [0, "tx", "code", ["1"], None], [0, "connected", 1, -1]),
]


@pytest.mark.parametrize(
    "text",
    [
        *(json.dumps([row]).encode() for row in WRONG_ROWS),
        *(b"{}", b"\xff", b"[" * 100_000, b"[" + b" " * MAX_BLOCK_BYTES + b"]"),
    ],
    ids=lambda text: repr(text[:40]),
)
def test_a_wrong_shape_or_a_bomb_is_damage_even_with_the_right_digest(tmp_path, text):
    evidence = load_evidence([with_block(tmp_path / "a.holter", text)])
    assert "whatever followed block" in evidence.problems[0]
    assert kinds(evidence).total() == 3


def test_a_later_versions_extra_field_is_no_damage(tmp_path):
    assert not load_evidence([with_block(tmp_path / "a.holter", b'[[0,"closed",1]]')]).problems


@pytest.mark.parametrize(
    "header", ["[]", "{}", '{"model_toml": 5}', "[" * 100_000, b"\xff"], ids=len
)
def test_a_header_of_the_wrong_shape_is_refused(tmp_path, header):
    with pytest.raises(InputError, match="header"):
        holter.analyze(changed(SAMPLE, tmp_path / "a.holter", "UPDATE header SET json = ?", header))


def test_a_model_that_no_block_can_vouch_for_is_refused_in_one_line(tmp_path):
    first = changed(SAMPLE, tmp_path / "a.holter", "DELETE FROM blocks WHERE number = 1")
    statement = "UPDATE header SET json = replace(json, 'ends', 'emds')"
    with pytest.raises(InputError, match=r"the model in its header is damaged$"):
        holter.analyze(changed(first, tmp_path / "b.holter", statement))


def test_entries_in_any_order_raise_nothing(sound, tmp_path):
    reader, chance = RecordingReader(sound), random.Random(4)
    timed = list(reader.entries())
    for _ in range(ROUNDS // 4):
        path = tmp_path / "a.holter"
        with contextlib.closing(RecordingWriter.create(path, reader.header, True)) as writer:
            for pair in timed:
                writer.append(*(chance.choice(timed) if chance.random() < 0.1 else pair))
            writer.commit()
        assert not load_evidence([path]).problems
