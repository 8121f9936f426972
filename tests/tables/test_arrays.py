"""Taking the rows that passed as arrays gives just what taking every row by itself gives."""

import csv
import dataclasses
import io
import random
from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest

from holter.core.errors import InputError
from holter.evidence.evidence import Evidence
from holter.model.usage import Arc, UsageModel
from holter.sources.table import label_map, read, step_blocks, use_marks
from holter.sources.table.step_table import StepReader
from holter.sources.table.use_marks import Alphabet, UseMarks
from holter.tables import blocks
from holter.tables.plain_lines import PlainLines
from holter.tables.selection import Selection
from holter.tables.sources import PADDING
from holter.tables.time_arrays import seconds_of
from holter.tables.times import TimeReader
from tables.random_tables import CLOCKS, RandomTable, models


def one_by_one(table, evidence, listener, skipped_uses):
    reader = StepReader(table, evidence, listener, skipped_uses)
    reader.take(table)
    reader.finish()


def outcome(table, path, skipped_uses):
    """Return all that reading the table gives, or else its error."""
    evidence, selection = Evidence(table.model), Selection.of(table.columns, table.where)
    marks = None if skipped_uses else UseMarks(SameAlphabet())
    try:
        read.read_evidence_table(path, evidence, None, marks, skipped_uses, selection)
    except InputError as error:
        return str(error)
    return (
        evidence,
        list(evidence.tallies),
        selection.tables(),
        marks and (marks.marks, marks.clock_step_s),
    )


class SameAlphabet(Alphabet):
    """Its letters do not depend on the order in which steps are met."""

    letters = Alphabet()

    def __missing__(self, step):
        return self.letters[step]


def assert_same(ours, theirs):
    if ours == theirs:
        return
    if dataclasses.is_dataclass(ours):
        assert_same(vars(ours), vars(theirs))
    elif isinstance(ours, dict):
        assert ours.keys() == theirs.keys()
        for key in ours:
            assert_same(ours[key], theirs[key])
    elif isinstance(ours, list | tuple) and isinstance(theirs, list | tuple):
        for pair in zip(ours, theirs, strict=True):
            assert_same(*pair)
    else:
        assert isinstance(ours, float), (ours, theirs)
        assert ours == pytest.approx(theirs, rel=1e-12)


def compare(table, path, patch, skipped_uses=frozenset()):
    """Return what the table gave, and how many of its steps were taken as arrays."""
    with patch.context() as patched:
        patched.setattr(read, "read_steps", one_by_one)
        expected = outcome(table, path, skipped_uses)
    taken = []

    def end(reader, run, line, really=step_blocks._BlockReader._end):
        taken.append(len(reader._runs.rows_of(run)))
        really(reader, run, line)

    with patch.context() as patched:
        patched.setattr(step_blocks._BlockReader, "_end", end)
        patched.setattr(label_map, "MOST_RECENT", 11)
        patched.setattr(use_marks, "MOST_UNPACKED", 7)
        assert_same(outcome(table, path, skipped_uses), expected)
    return expected, sum(taken)


def compare_both_ways(seed, path, patch):
    table, chance = RandomTable(seed), random.Random(seed)
    skipped_uses = set(chance.sample(range(400), 100)) if chance.random() < 0.15 else set()
    with patch.context() as patched:
        patched.setattr(step_blocks, "FEWEST_BLOCK_ROWS", chance.choice((1, 1, 8)))
        patched.setattr(blocks, "FIRST_BLOCK_CHARACTERS", chance.choice((1, 500, 500)))
        patched.setattr(blocks, "BLOCK_CHARACTERS", chance.choice((500, 3000, 3000, 8000)))
        return table, *compare(table, table.write(path), patch, skipped_uses)


def test_random_tables_give_the_same_both_ways(tmp_path, monkeypatch):
    steps, taken, failures, errors = Counter(), Counter(), 0, set()
    for seed in range(120):
        table, result, steps_taken = compare_both_ways(seed, tmp_path / "steps.csv", monkeypatch)
        if isinstance(result, str):
            errors.add(result)
            continue
        total = result[0].total()
        failures += total.failures.total()
        for trait in (
            table.model.name,
            table.clock,
            table.quoting,
            table.uses_at_once,
            *table.where,
        ):
            steps[trait] += total.step_count
            taken[trait] += steps_taken
    assert failures > 200 and len(errors) > 20
    assert taken.total() > 0.4 * steps.total()
    for trait in (*(model.name for model in models()), *CLOCKS, "all", "pad", "rig", 2, 4):
        assert taken[trait] > 0.1 * steps[trait] > 0


@pytest.mark.parametrize("places", [(0, 1, 2), (0, 2)])
def test_a_line_that_is_called_plain_has_the_cells_that_csv_finds(places):
    chance = random.Random(1)
    pieces = ("a", "é", " ", "\xa0", "longer than a word", '"', '""', '"a"', '"a,b"', "\\", "'")
    lines = [
        ",".join(
            "".join(chance.choices(pieces, k=chance.choice((0, 1, 1, 1, 2, 3)))) for _ in "abc"
        )
        for _ in range(6000)
    ]
    plain = PlainLines("\n".join(lines), ",", 3, places)
    rows = np.arange(len(plain.lines))
    found = zip(*(plain.texts(place, rows) for place in places), strict=True)
    for line, cells in zip(plain.lines, found, strict=True):
        reader = csv.reader(io.StringIO(f"{lines[line]}\nnext\n"), skipinitialspace=True)
        row, below = reader
        assert (len(row), below) == (3, ["next"])
        assert tuple(row[place].strip(PADDING) for place in places) == cells
    assert len(rows) > 1200


@pytest.mark.parametrize(
    "usual",
    [
        "2024-11-22T12:34:56.789012-03:30",
        "2024-02-28 23:59:59,123456789Z",
        "22.11.2024 20:14",
        "11/22/2024 12:04:56 AM",
        "Fri Nov 22 12:34:56 2024",
        "1:04 p.m.",
        "100:00:00.5",
        "1706659200.1234567",
        "99999999999",
        "012,500",
    ],
)
def test_a_time_with_any_digits_is_read_alike_or_left_alone(usual):
    chance = random.Random(2)
    texts = [
        "".join(
            chance.choice("0123456789") if c.isdigit() and chance.random() < 0.2 else c
            for c in usual
        )
        for _ in range(500)
    ]
    reader = TimeReader("", ",", lambda: [usual])
    reader.seconds(usual)
    habits = reader.habits
    words = PlainLines("\n".join(texts), ";", 1, [0]).words([0], np.arange(len(texts)))
    seconds = seconds_of(words, words[:0], reader, lambda _, text: text)
    known = np.flatnonzero(~np.isnan(seconds))
    assert [reader.seconds(texts[row]) for row in known] == seconds[known].tolist()
    assert len(known) > 150 and reader.habits == habits


def test_the_label_map_is_a_dictionary(monkeypatch):
    monkeypatch.setattr(label_map, "MOST_RECENT", 7)
    chance, ours, theirs = random.Random(3), label_map.LabelMap(), {}
    for _ in range(200):
        keys = [("device", "", str(chance.randrange(500))) for _ in range(chance.randrange(12))]
        ours.expect(keys[1:])
        for key in keys * 2:
            assert ours.get(key) == theirs.get(key)
            ours[key] = theirs[key] = chance.randrange(-(1 << 63), 1 << 63)


HEADER = "use,from,stimulus,to,result,time,device,severity,class,origin,check,note"
DOOR = UsageModel(
    "door",
    "Shut",
    (
        Arc("Shut", "push", "Open"),
        Arc("Open", "wait", "Open"),
        Arc("Open", "pull", "Shut"),
        Arc("Shut", "knock", "Shut"),
    ),
    {"default": (0.5, 0.5, 0.5, 0.5)},
)


def rows_of(use, *steps, **cells):
    """A step is a stimulus, with the cells in which its row differs; or else a whole line."""
    lines = []
    for second, step in enumerate(steps or ("push", "wait", "pull")):
        stimulus, changed = step if isinstance(step, tuple) else (step, {})
        arc = next((arc for arc in DOOR.arcs if arc.stimulus == stimulus), None)
        row = dict.fromkeys(HEADER.split(","), "") | {"device": "A", "origin": "drawn"}
        row |= dict(zip(row, (use, *(arc or "???"), "pass", f"{second}.25"), strict=False))
        lines.append(",".join(map(str, (row | cells | changed).values())) if arc else stimulus)
    return lines


TROUBLES = {
    "a failure on a line that is not plain": rows_of(
        "x", "push", ("wait", {"result": "fail", "note": '"a\nb"'}), "pull"
    ),
    "a failure under a label that is written another way": rows_of(
        "x", "push", ("wait", {"result": "fail", "use": "x\xa0", "device": " A"}), "pull"
    ),
    "rows within a quoted cell": [*rows_of("x", "knock", note='"'), *rows_of("y"), '"' + "," * 20],
    "a use that is still open": rows_of("x", "push", "push", "pull"),
    "rows that end two uses": [
        row
        for n in range(70)
        for row in rows_of(f"x{n}", *["knock"] * (1 + n % 4))
        + rows_of(f"y{n}", "push", ("pull", {"result": "fail"}), "knock")
    ],
    "a use that begins in the middle, within a device's first": rows_of(
        "x", "push", *rows_of("y", "pull", device="B"), "pull", device="B"
    ),
    "a row that does not join": rows_of("x", "wait", "pull") + rows_of("y", "push", "knock"),
    "another decimal mark": rows_of("x", "knock", time='"1,5"')
    + rows_of("y", ("push", {"time": "1.250"}), ("pull", {"time": "1.500"})),
    "another decimal mark within a use": rows_of(
        "x", "push", *rows_of("y", "knock", time='"1,5"'), ("pull", {"time": "1.500"})
    ),
    "another unit within a use": rows_of(
        "x", "push", *rows_of("y", "knock", time="1 h"), ("pull", {"time": "1.500"})
    ),
    "a time that runs backwards": rows_of("x", "push", ("pull", {"time": "0.1"})),
    "a leap of the clock": rows_of("x", "push", ("pull", {"time": "3000000"})),
    "a time that is missing": rows_of("x", "push", ("wait", {"time": ""}), "pull"),
    "a failure with no time, after other uses have moved the clock": [
        *rows_of("x", "push", "wait"),
        *rows_of("y"),
        *rows_of("x", ("pull", {"result": "fatal", "time": ""})),
    ],
    "passed steps between two failures": rows_of(
        "x", "push", *[("wait", {"result": "fail"}), *["wait"] * 102] * 2, "pull"
    ),
    "over an hour between two failures, half of it before a run": rows_of(
        "x",
        ("push", {"result": "fail"}),
        "wait",
        ("wait", {"time": "2000"}),
        ("wait", {"time": "4000"}),
        ("pull", {"time": "4001", "result": "fail"}),
    ),
    "a failure that leaves the state as it was": rows_of(
        "x", "push", ("wait", {"result": "fail"}), "wait", "pull"
    ),
    "no label": rows_of(""),
    "no result": rows_of("x", result=""),
    "an unused class": rows_of("x", **{"class": "big"}),
    "an unknown origin": rows_of("x", origin="guessed"),
    "two origins": rows_of("x", "push", ("pull", {"origin": "chosen"})),
    "a doubt": rows_of("x", check="failed"),
    "a device that stops dead": rows_of("x", "push", device="B"),
    "new devices in turn": [
        *rows_of("x", "push", device="C"),
        *rows_of("y", "knock", device="B"),
        *rows_of("y", "knock", device="D", result="fatal"),
        *rows_of("x", "pull", device="C", time="9"),
    ],
    "a use left open within the last": rows_of("x", "push", *rows_of("y", "push"), "pull"),
    "a copy": [row for use in range(1, 30) for row in rows_of(use)],
    "labels again, with other times": [row for n in range(30) for row in rows_of(n, time="7")],
    "a blank row and a comment": ["#a" + "," * 11, "," * 11, '""' + "," * 11, HEADER],
}


@pytest.mark.parametrize("in_parts", [False, True], ids=["whole", "in parts"])
@pytest.mark.parametrize("trouble", TROUBLES)
def test_one_trouble_among_passed_uses_gives_the_same_both_ways(
    trouble, in_parts, tmp_path, monkeypatch
):
    before, rows = [row for use in range(30) for row in rows_of(use)], TROUBLES[trouble]
    if in_parts:  # a line that is not understood ends a run, as the end of a block does
        rows = [line for row in rows for line in (row, "# a comment")]
    monkeypatch.setattr(blocks, "FIRST_BLOCK_CHARACTERS", 200)
    for after, where in (([], {}), (rows_of("z", device="E"), {"device": ["A", "E"]})):
        path, table = tmp_path / "steps.csv", SimpleNamespace(model=DOOR, columns={}, where=where)
        path.write_text("\n".join([HEADER, *before, *rows, *after]), "utf-8")
        result, steps_taken = compare(table, path, monkeypatch)
        assert steps_taken > 60 or isinstance(result, str)


def test_times_are_noticed_though_none_passes_and_the_first_uses_are_skipped(tmp_path, monkeypatch):
    monkeypatch.setattr(blocks, "FIRST_BLOCK_CHARACTERS", 200)
    path, table = tmp_path / "steps.csv", SimpleNamespace(model=DOOR, columns={}, where={})
    path.write_text("\n".join([HEADER, *(rows_of(use, "knock")[0] for use in range(80))]), "utf-8")
    (evidence, *_), steps_taken = compare(table, path, monkeypatch, skipped_uses=set(range(12)))
    assert steps_taken > 60 and "operating time is counted" in evidence.warnings[0]
