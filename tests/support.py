"""Paths and helpers that tests share."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "tests" / "data" / "examples"
HOLTER = [sys.executable, "-m", "holter_cli"]


def shared_data(name):
    """Return a file of the outside data sets, which are not part of the project."""
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"needs the outside data set ../shared/data/{name}")
    return path


def holter(*arguments, status=0, **options):
    """Run the real command, and check its exit status."""
    command = [*HOLTER, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert 'Traceback (most recent call last):\n  File "/' not in done.stderr, done.stderr
    assert done.returncode == status, done.stdout + done.stderr
    return done


def holter_json(*arguments, **options):
    def refuse(constant):
        raise AssertionError(f"{constant} is not strict JSON")

    return json.loads(holter(*arguments, "--json", **options).stdout, parse_constant=refuse)
