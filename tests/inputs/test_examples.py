"""The examples, on the virtual board, by the commands that the manual gives."""

import re
import shutil
from contextlib import chdir

import pytest

import holter
from holter_cli.main import main
from support import ROOT


def run_example(tmp_path, name, out, change=("", "")):
    folder = shutil.copytree(ROOT / "examples" / name, tmp_path / name)
    firmware = folder / "main.py"
    firmware.write_text(firmware.read_text().replace(*change))
    manual = (ROOT / "docs" / "inputs.md").read_text(encoding="utf-8")
    with chdir(folder), pytest.raises(SystemExit) as ended:
        main(re.search(rf"^holter (run .* --out {out} .*)$", manual, re.M)[1].split())
    assert not ended.value.code
    return folder / out


def test_a_handful_of_random_inputs_miss_the_hang(tmp_path):
    (pair,) = holter.inputs(run_example(tmp_path, "gcd", "random.holter")).domains
    assert (pair.runs, pair.failures) == (9, 0)
    assert pair.nelson.lower == pytest.approx(0.05 ** (1 / 9))


def test_classes_find_the_hang(tmp_path):
    recording = run_example(tmp_path, "gcd", "gcd.holter")
    (pair,) = holter.inputs(recording).domains
    zero, prime, composite = pair.classes
    assert zero.failures == zero.runs > 0 == prime.failures == composite.failures
    assert pair.brown_lipow.estimate == pytest.approx(2 / 3)
    assert {group.kind for group in holter.analyze(recording).failure_groups} == {"hang"}


def test_the_brakes_pass_and_a_repeated_seed_proves_nothing_new(tmp_path):
    recordings = [run_example(tmp_path / each, "brakes", "brakes.holter") for each in "ab"]
    (sensors,) = holter.inputs(recordings).domains
    assert (sensors.runs, sensors.failures, sensors.untested_probability) == (200, 0, 0)


def test_the_oracle_finds_a_wrong_limit_in_the_class_near_it(tmp_path):
    recording = run_example(tmp_path, "brakes", "brakes.holter", ("< 4 * body", "< 3 * body"))
    (sensors,) = holter.inputs(recording).domains
    failing = {each.name for each in sensors.classes if each.failures}
    assert "near the limit" in failing
    assert not failing & {"rolling", "locked"}
