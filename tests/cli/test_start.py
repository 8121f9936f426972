"""A short command spends most of its time on imports, so it must load only what it uses."""

import subprocess
import sys

import pytest

from support import EXAMPLES, HOLTER, ROOT

RECORDINGS = ROOT / "tests" / "data" / "recordings"
NOT_FOR_SMALL_EVIDENCE = {
    *("pandas", "pyarrow", "matplotlib", "jinja2", "openpyxl", "lark", "regex", "serial"),
    *("scipy.stats", "scipy.optimize", "scipy.sparse", "scipy.linalg"),
    *("holter_hil", "holter.live", "rich.live"),
}


def loaded_by(*arguments):
    command = [sys.executable, "-X", "importtime", *HOLTER[1:], *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    # A package that `importlib` loads is not listed, but its modules are.
    return loaded | {name.rpartition(".")[0] for name in loaded}


def test_help_loads_nothing_heavy():
    assert not loaded_by("--help") & {"numpy", "scipy", "rich", "serial"}


@pytest.mark.parametrize(
    "evidence",
    [
        [RECORDINGS / "door_v1.holter", "--by", "build"],
        [EXAMPLES / "five_state_steps.csv", "--model", EXAMPLES / "five_state.csv"],
    ],
    ids=["recording", "table"],
)
def test_analyze_loads_only_what_small_evidence_needs(evidence):
    assert not loaded_by("analyze", *evidence) & NOT_FOR_SMALL_EVIDENCE
