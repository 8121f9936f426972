"""The public names are those that the manual lists, and its example runs."""

import importlib
import re

import pytest

from support import ROOT

PAGE = (ROOT / "docs" / "python-api.md").read_text(encoding="utf-8")
SECTIONS = dict(re.findall(r"^## `([\w.]+)`\n(.*?)(?=^## |\Z)", PAGE, re.MULTILINE | re.DOTALL))


@pytest.mark.parametrize("package", ["holter", "holter_hil", "holter_hil.pacemaker"])
def test_public_names_are_those_of_the_manual(package):
    module = importlib.import_module(package)
    listed = re.findall(r"^\| `(\w+)` \|", SECTIONS[package], re.MULTILINE)
    assert sorted(listed) == sorted(module.__all__)
    assert all(getattr(module, name) is not None for name in listed)


def test_the_example_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1], {})
    assert "program_AAT" in capsys.readouterr().out
