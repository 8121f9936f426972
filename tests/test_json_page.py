"""Each command prints the JSON keys that are pinned, and the JSON page names them in its section.

The commands that need a board are compared with their pins where they are tested on one.
"""

import json
import re
import shlex
import shutil

import pytest

from holter_cli.main import main
from pins import pinned, pinned_keys, printed_keys
from support import ROOT

PAGE = (ROOT / "docs" / "json.md").read_text(encoding="utf-8")
SECTIONS = dict(re.findall(r"^## (.*)\n((?:(?!## ).*\n)*)", PAGE, re.M))
SECTIONS["Analyze"] = SECTIONS["An assessment"]
SAME_AS_ANALYZE = {"run", "monitor", "demo"}
WITH_JSON = {line.split()[0] for line in pinned("holter") if line.endswith(" --json")}
# Between them, a command's runs leave no object null and no list of objects empty.
RUNS = {
    "analyze": [
        "oven_v2.holter --reliability 0.5 --by build --lcov gcovr.info",
        "plan_v3.holter",
        "console_v2.holter text_v2.holter",
        "five_state_steps.csv --model five_state.csv",
    ],
    "model": ["five_state.csv --passage-to Left"],
    "plan": [
        "timed_model_v1.toml --reliability 0.9 --mtbf 5h --failures 0"
        " --faults 120 --exposure-ratio 4.2e-7 --execution-frequency 50"
    ],
    "generate": ["five_state.csv --uses 2"],
    "learn": ["steps.csv --model model.csv --out learned.toml"],
    "growth": ["gaps.csv --mission 5 --objective 500", "door_v1.holter", "decay.csv"],
    "inputs": [
        "classes.csv --runs 3 --seeded 20 --seeded-found 16 --others-found 4 --lcov gcovr.info"
    ],
    "risk": ["pacemaker.toml", "marks_v1.toml --recording tallied_v2.holter"],
    "system": ["tmr_rates.csv --down down", "recorded.toml"],
    "init": ["bench"],
}
FILES = {
    "gaps.csv": "gap\n1\n2\n2\n5\n4\n9\n15\n30\n70\n",
    "decay.csv": "gap\n70\n30\n15\n9\n4\n",
    "model.csv": "from,stimulus,to\nA,go,B\n",
    "steps.csv": "use,from,stimulus,to,result\n1,A,go,B,pass\n2,A,jump,B,pass\n",
    "recorded.toml": 'top = "cpu"\ncomponents.cpu.recording = "oven_v2.holter"\n',
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("json")
    for name in ("recordings", "examples", "inputs"):
        shutil.copytree(ROOT / "tests" / "data" / name, folder, dirs_exist_ok=True)
    shutil.copytree(ROOT / "examples" / "risk", folder, dirs_exist_ok=True)
    for name, text in FILES.items():
        (folder / name).write_text(text)
    return folder


@pytest.mark.parametrize("command", RUNS)
def test_a_command_prints_its_pinned_keys(command, folder, monkeypatch, capsys):
    monkeypatch.chdir(folder)
    results = []
    for arguments in RUNS[command]:
        with pytest.raises(SystemExit):
            main([command, *shlex.split(arguments), "--json"])
        results.append(json.loads(capsys.readouterr().out))
    assert printed_keys(*results) == pinned_keys(command)


@pytest.mark.parametrize("command", sorted(WITH_JSON - SAME_AS_ANALYZE))
def test_the_page_names_every_pinned_key(command):
    section = SECTIONS.get(command.capitalize(), SECTIONS["Setting up"])
    if "As in an assessment" in section:
        section += SECTIONS["Analyze"]
    named = set(re.findall(r"`(?:\w+\[\]\.)?(\w+)`", section + SECTIONS["Tables"]))
    if "NAME_interval" in named:
        named |= {f"{key}_interval" for key in named}
    keys = set().union(*pinned_keys(command).values())
    assert keys
    assert keys - named == set()
