"""The JSON page names every key that a command prints, in that command's own section."""

import json
import re

import pytest

from holter_cli.main import main
from support import ROOT

PAGE = (ROOT / "docs" / "json.md").read_text(encoding="utf-8")
SECTIONS = dict(re.findall(r"^## (.*)\n((?:(?!## ).*\n)*)", PAGE, re.M))
DATA = ROOT / "tests" / "data"
MODEL, DOOR = DATA / "examples" / "five_state.csv", DATA / "recordings" / "door_v1.holter"
COMMANDS = [
    ("An assessment", ["analyze", DOOR, "--reliability", "0.5", "--by", "build"]),
    ("Model", ["model", MODEL, "--passage-to", "Left"]),
    ("Generate", ["generate", MODEL, "--uses", "2"]),
    ("Learn", ["learn", "steps.csv", "--out", "learned.toml"]),
    ("Growth", ["growth", "gaps.csv", "--mission", "5", "--objective", "500"]),
    ("Inputs", ["inputs", "classes.csv", "--runs", "3"]),
    ("Risk", ["risk", ROOT / "examples" / "risk" / "pacemaker.toml"]),
    ("System", ["system", DATA / "examples" / "tmr_rates.csv", "--down", "down"]),
    ("Setting up", ["init", "bench"]),
]
# The keys of these objects are names from the data, not keys of the format.
BY_NAME = {
    *("states", "stimuli", "models", "parameters", "components", "scenarios", "start"),
    *("times_ms", "complexity", "messages", "down_states", "gains", "undefined"),
}


def keys(value, by_name=False):
    if isinstance(value, list):
        return set().union(*map(keys, value))
    if not isinstance(value, dict):
        return set()
    inner = (keys(part, not by_name and key in BY_NAME) for key, part in value.items())
    return set(() if by_name else value).union(*inner)


@pytest.mark.parametrize(("section", "arguments"), COMMANDS, ids=[name for name, _ in COMMANDS])
def test_the_page_names_every_key(section, arguments, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "gaps.csv").write_text("gap\n1\n2\n2\n5\n4\n9\n15\n30\n70\n")
    (tmp_path / "steps.csv").write_text("use,from,stimulus,to,result\n1,A,go,B,pass\n")
    (tmp_path / "classes.csv").write_text("class,probability,runs,failures\nall,1,9,1\n")
    with pytest.raises(SystemExit):
        main([*map(str, arguments), "--json"])
    printed = keys(json.loads(capsys.readouterr().out))
    named = set(re.findall(r"`(?:\w+\[\]\.)?(\w+)`", SECTIONS[section] + SECTIONS["Tables"]))
    if "NAME_interval" in named:
        named |= {f"{key}_interval" for key in named}
    assert printed
    assert printed - named == set()
