"""What is done for speed changes no figure: arrays give what taking each entry by itself gives."""

import os
import random
from itertools import pairwise, product

import pytest
from hypothesis import given
from hypothesis import strategies as st

import holter
from evidence.made_up_runs import ODDITIES, MadeUpRun
from holter.evidence import entries
from holter.judge.step_judge import StepJudge
from holter.model.formats.toml import parse_model
from holter.model.unwritten import open_model
from holter.recording.entry_columns import EntryColumns
from holter.recording.evidence_builder import EvidenceBuilder
from holter.recording.file import RecordingReader, RecordingWriter
from holter.sources.agent.frame_arrays import leading_frames
from holter.sources.agent.frames import Splitter, encode_frame
from support import ROOT
from timed_models import model_of

SEEDS = int(os.environ.get("HOLTER_SEEDS", "1"))  # raise it to search for longer
LOOPS = (
    "A a A probability = 0.2",
    'A b B probability = 0.8, expect = { lamp = { min = 1, max = 1, within = "20ms" } }',
    "B a A probability = 0.2, expect = { level = { min = 0.5, max = 10.0 }, lamp = 0 }",
    "B a B probability = 0.2",
    "B b C probability = 0.6",
)
TIMED = (
    "A a B",
    'B a C probability = 0.5, after = ["40ms", "60ms"]',
    "B b B probability = 0.4",
    "B c B probability = 0.1, restarts_clock = false",
    "C a A probability = 0.5",
    "C b End probability = 0.5",
)
COUNTER = """
version = 1
variables = { tries = { start = 0, min = 0, max = 2 } }
arcs = [
  { from = "A", stimulus = "a", to = "B" },
  { from = "B", stimulus = "b", to = "B", when = "tries < 2", set = { tries = "tries + 1" } },
  { from = "B", stimulus = "b", to = "C", when = "tries == 2", expect = { lamp = 1 } },
  { from = "B", stimulus = "a", to = "%s", set = { tries = "0" } },
  { from = "C", stimulus = "a", to = "B", set = { tries = "0" } },
]
"""
MODELS = {
    "an end": model_of(*LOOPS, "C a B probability = 0.7", "C b End probability = 0.3"),
    "no end": model_of(*LOOPS, "C a B probability = 0.7", "C b A probability = 0.3"),
    "long uses": model_of(*LOOPS, "C a B probability = 0.93", "C b End probability = 0.07"),
    "odd loops": model_of(
        *LOOPS,
        "C a End probability = 0.7",
        "C b C probability = 0.2, silent = true",
        "C c C probability = 0.1, restarts_clock = false",
    ),
    "timers": model_of(*TIMED),
    "variables": parse_model(COUNTER % "End", "m.toml"),
    "variables, no end": parse_model(COUNTER % "A", "m.toml"),
}


def outcome(builder):
    """Return the evidence, and all that a run would go on from if it were resumed here."""
    source, tracker, walk = builder.source, builder.tracker, builder.walk
    link = (source.frames, source.statuses, source.boots, source.boot.status, source.caught_up)
    driven = walk.needs_host and (walk.at_start, walk.handled, walk.settled_uses)
    judge = (tracker.judge.settled_uses, tracker.judge.operating_ms, tracker.judge.timer.now_ms)
    return link, driven, judge, tracker.excuse, vars(builder.finish())


def both_ways(model, driven, timed_entries, seed):
    singly, at_once = (EvidenceBuilder(model, "default", driven, "a.holter") for _ in range(2))
    for host_ms, entry in timed_entries:
        singly.take(host_ms, entry)
    cuts = sorted(random.Random(seed).sample(range(len(timed_entries)), 2))
    for begin, end in pairwise([0, *cuts, len(timed_entries)]):
        at_once.take_all(EntryColumns.of(timed_entries[begin:end]))
    return outcome(singly), outcome(at_once)


@pytest.mark.parametrize("driven", [False, True], ids=["monitored", "driven"])
@pytest.mark.parametrize("name", MODELS)
def test_arrays_give_what_single_entries_give(name, driven, monkeypatch):
    crossed, cross = [], StepJudge.cross
    monkeypatch.setattr(StepJudge, "cross", lambda *given: crossed.append(cross(*given)))
    steps = failures = 0
    for seed, oddities in product(range(SEEDS), [*zip(ODDITIES), ODDITIES]):
        run = MadeUpRun(MODELS[name], driven, f"{name}{seed}{[*oddities]}", 400, oddities)
        singly, at_once = both_ways(MODELS[name], driven, run.entries, seed)
        assert at_once == singly, f"seed {seed}, {[*oddities]}"
        tallies = singly[-1]["tallies"].values()
        steps += sum(tally.step_count for tally in tallies)
        failures += sum(tally.failures.total() for tally in tallies)
    assert failures > 10
    if not (driven and name == "timers"):
        assert 2 * steps - len(crossed) > steps / 10, "too few steps were taken as arrays"


@pytest.mark.parametrize("seed", range(3))
def test_with_no_model_too(seed):
    run = MadeUpRun(MODELS["no end"], False, seed, 700, ODDITIES)
    singly, at_once = both_ways(open_model(), False, run.entries, seed)
    assert at_once == singly


@pytest.mark.parametrize("time_ms", [0, 1 << 80])
def test_numbers_too_large_for_an_array_change_nothing(time_ms):
    model = model_of(f"A a B expect = {{ lamp = {{ max = {10**400} }} }}", "B b End")
    run = MadeUpRun(model, False, 1, 0, [])
    run.entries, run.traits, run.read_bytes = [], "", 100
    run.boot(time_ms)
    for _ in range(200):
        run.use()
    singly, at_once = both_ways(model, False, run.entries, 1)
    assert at_once == singly
    assert sum(tally.passed_uses for tally in singly[-1]["tallies"].values()) > 100


def all_at_once(run):
    builder = EvidenceBuilder(run.model, "default", False, "a.holter")
    builder.take_all(EntryColumns.of(run.entries))
    return builder.finish()


@pytest.mark.parametrize("lost", [0, 1])
def test_a_last_batch_that_only_a_status_tells_of_is_a_gap(lost):
    run = MadeUpRun(MODELS["an end"], False, 1, 2000, [])
    run.sent += lost
    run.end_with_status()
    assert all_at_once(run).link.gaps == lost


def test_a_power_on_long_after_the_host_came_back_is_a_failure():
    run = MadeUpRun(MODELS["an end"], False, 1, 2000, [])
    run.entries.append((run.host_ms, entries.Opened("1", "port")))
    for _ in range(200):
        run.use()
    run.status_ms = float("inf")  # so that no status falls among the last events, taken singly
    for _ in range(5):
        run.use()
    run.deliver()
    run.boot(cause="PWRON_RESET")
    run.end_with_status()
    assert [failure.kind for failure in all_at_once(run).failures] == ["reset"]


@given(
    st.lists(st.lists(st.integers(0, 1 << 52), min_size=1, max_size=9), max_size=6),
    st.integers(0, 300),
    st.binary(max_size=2),
)
def test_frames_are_decoded_at_once_as_the_splitter_decodes_them(frames, place, damage):
    data = b"".join(encode_frame(numbers, b"~") for numbers in frames)
    data = data[:place] + damage + data[place + len(damage) :]
    numbers, bounds, byte_bounds = (each.tolist() for each in leading_frames(data))
    found = [numbers[begin:end] for begin, end in pairwise(bounds)]
    assert found == Splitter().feed(data[: byte_bounds[-1]])
    if not damage and all(number < 1 << 50 for numbers in frames for number in numbers):
        assert found == frames


VALUES = st.sampled_from(["a", "é", "€", None, 1, True, 1.5, [], [1, -2], [True], ["a"], {}])


@given(
    st.sampled_from([0, 5, -1, 1 << 50, True, 1.0, "5"]),
    st.sampled_from(["rx", "tx", "step", "end", "other", ["rx"]]),
    st.lists(VALUES, max_size=4) | st.tuples(st.just("a"), VALUES, VALUES).map(list),
)
def test_rows_are_checked_as_strictly_in_a_block_as_alone(host_ms, tag, fields):
    def read(parse):
        try:
            return repr(parse([host_ms, tag, *fields]))
        except ValueError:
            return "refused"

    assert read(lambda row: next(iter(EntryColumns.from_rows([row])))) == read(entries.from_row)


def test_counts_that_an_earlier_holter_stored_are_ignored(tmp_path):
    sample = ROOT / "tests" / "data" / "recordings" / "door_v1.holter"
    reader, path = RecordingReader(sample), tmp_path / "a.holter"
    writer = RecordingWriter.create(path, reader.header)
    for host_ms, entry in [*reader.entries(), (0, entries.Tallied("hash", "[]"))]:
        writer.append(host_ms, entry)
    writer.commit()
    writer.close()
    expected = holter.analyze(sample)
    for result in (holter.analyze(path), holter.analyze(path, recompute=True)):
        assert result.evidence.tallies == expected.evidence.tallies
        assert result.warnings == expected.warnings
