"""What must hold of any evidence, tried on seeded random tables, streams and runs."""

import random
from dataclasses import replace
from itertools import count, groupby, islice

import pytest

import holter
import holter_hil
from door import MODEL, door_board
from holter.assess.figures import assess
from holter.core.target import Target
from holter.evidence.entries import Received
from holter.model.formats.toml import model_to_toml
from holter.recording.evidence_builder import EvidenceBuilder
from holter.recording.file import Header, RecordingWriter
from streams import Device, random_model, walk

WALKED = random_model(2)
TARGET = {"reliability": 0.8, "mtbf_hours": 0.002}
FAILURE, FATAL, RESTART, LOST = (0x2002, 2, 5), (0x2005, 2, 5), (0x3001, 0, 5), (0x3003, 2, 5)
HEADER = "use,from,stimulus,to,result,time,device\n"


def figures(result):
    keys = ("verdict", "uses", "steps", "failures", "incidents", "use_bound", "predicted")
    data = result.to_dict()
    return rounded({key: data[key] for key in keys})


def rounded(value):
    if isinstance(value, dict):
        return {key: rounded(each) for key, each in value.items()}
    if isinstance(value, list):
        return [rounded(each) for each in value]
    return float(f"{value:.9g}") if isinstance(value, float) else value


def analyze(*evidence):
    return holter.analyze(evidence, model=WALKED, **TARGET)


def random_stream(seed):
    generator, device = random.Random(seed), Device(WALKED)
    records = [device.record(arc) for arc in islice(walk(WALKED, seed), 800)]
    for _ in range(seed % 4):
        records.insert(generator.randrange(800), generator.choice([FAILURE, FATAL, RESTART, LOST]))
    batches = (device.batch(records[n : n + 20]) for n in range(0, len(records), 20))
    return [Received(frame.decode()) for frame in (device.hello(), *batches)]


def record(path, header, entries):
    writer = RecordingWriter.create(path, header)
    for first in range(0, len(entries), 14):
        for entry in entries[first : first + 14]:
            writer.append(0, entry)
        writer.commit()
    writer.close()
    return path


@pytest.mark.parametrize("seed", range(6))
def test_a_stream_its_recording_and_its_export_agree_and_earlier_parts_add_nothing(tmp_path, seed):
    entries, header = random_stream(seed), Header(model_to_toml(WALKED), "default", False)
    builder = EvidenceBuilder(WALKED, "default", False, "")
    for entry in entries:
        builder.take(0, entry)
    live = assess(builder.finish(), Target(**TARGET))
    whole = record(tmp_path / "whole.holter", header, entries)
    early = record(tmp_path / "early.holter", replace(header), entries[:28])
    exported, early_export = (
        holter.export(p, tmp_path / p.stem).steps_path for p in (whole, early)
    )
    lines = exported.read_text().splitlines(keepends=True)
    (tmp_path / "cut.csv").write_text(
        "".join(lines[: random.Random(seed).randrange(2, len(lines))])
    )
    assert analyze(exported).basis == live.basis
    for kept in (whole, exported):
        for more in ([], [early], [early_export, exported], [tmp_path / "cut.csv"]):
            assert figures(analyze(kept, *more)) == figures(live)


@pytest.mark.parametrize("fault", [None, "report", "exception", "wrong-state", "reset"])
def test_a_run_its_recording_and_its_export_agree(tmp_path, fault):
    with door_board(fault, "leave", every=9) as board:
        live = holter_hil.run(MODEL, board.port, tmp_path / "a.holter", uses=30, seed=4, **TARGET)
    exported = holter.export(tmp_path / "a.holter", tmp_path).steps_path
    for path in (tmp_path / "a.holter", exported):
        again = holter.analyze(path, model=MODEL, **TARGET)
        assert (figures(again), again.basis) == (figures(live), live.basis)


def random_uses(seed):
    """Return uses as lists of rows, about as many as the target needs, with a few failures."""
    generator, clock, ends = random.Random(seed), count(), 0
    timed, devices = seed % 2, "ab"[: 1 + seed % 3 % 2]

    def use_number(arc):
        nonlocal ends
        number, ends = ends, ends + (arc.target == "end")
        return number

    uses = []
    for number, arcs in islice(groupby(walk(WALKED, seed), use_number), generator.randint(12, 60)):
        device = generator.choice(devices)
        results = generator.choices(["pass", "fail"], [1500, 1], k=500)
        uses.append(
            [
                [number, *arc, result, next(clock) if timed else "", device]
                for arc, result in zip(arcs, results, strict=False)
            ]
        )
    return uses


def write(path, uses, most_rows=None):
    rows = [",".join(map(str, row)) + "\n" for use in uses for row in use]
    path.write_text(HEADER + "".join(rows[:most_rows]))
    return path


@pytest.mark.parametrize("seed", range(8))
def test_a_copy_or_an_earlier_part_of_a_table_changes_nothing(tmp_path, seed):
    uses, generator = random_uses(seed), random.Random(seed)
    whole = write(tmp_path / "m.csv", uses)
    part = write(tmp_path / generator.choice(["a.csv", "z.csv"]), uses, generator.randrange(1, 200))
    (tmp_path / "copy.tsv").write_text(whole.read_text().replace(",", "\t"))
    exported, part_export = (
        holter.export(path, tmp_path / path.stem, model=WALKED).steps_path for path in (whole, part)
    )
    expected = figures(analyze(whole))
    for evidence in ([whole, part], [exported], [exported, part], [whole, part_export], [tmp_path]):
        assert figures(analyze(*evidence)) == expected


def test_cutting_a_use_short_or_adding_a_failure_never_earns_a_certificate(tmp_path):
    def is_certified(uses):
        result = holter.analyze(write(tmp_path / "a.csv", uses), model=WALKED, reliability=0.9)
        return result.verdict.result == "certified"

    verdicts = []
    for seed in range(24):
        uses, generator = random_uses(seed), random.Random(seed)
        verdicts.append(is_certified(uses))
        if verdicts[-1]:
            continue
        # To cut a failure off a device's last use is only to have stopped looking sooner.
        last = {use[0][-1]: number for number, use in enumerate(uses)}.values()
        failing = [n for n, use in enumerate(uses) if any("fail" in row for row in use)]
        for number in {*failing, generator.randrange(len(uses))} - {*last}:
            use = uses[number]
            at = generator.randrange(len(use))
            worse = [*use[:at], [*use[at][:4], "fatal", *use[at][5:]]]
            for changed in (worse, use[: max(1, at)]):
                assert not is_certified([*uses[:number], changed, *uses[number + 1 :]])
    assert 2 < sum(verdicts) < 22


def test_growth_counts_a_burst_once(tmp_path):
    device, records = Device(WALKED), []
    for number, arc in enumerate(islice(walk(WALKED), 4000)):
        records += [FAILURE] * (4 if number % 500 == 250 else 0) + [device.record(arc)]
    batches = (device.batch(records[n : n + 20]) for n in range(0, len(records), 20))
    entries = [Received(frame.decode()) for frame in (device.hello(), *batches)]
    path = record(tmp_path / "a.holter", Header(model_to_toml(WALKED), "default", False), entries)
    study = holter.growth(path)
    assert (holter.analyze(path).failures, study.to_dict()["failures"]) == (32, 8)
    assert any("count as 8 incidents" in warning for warning in study.warnings)
