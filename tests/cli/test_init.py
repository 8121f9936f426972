"""`holter init`, and the ports `virtual:MAIN.py`, as a newcomer meets them."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from door import MODEL as DOOR_MODEL
from holter.core.errors import InputError
from holter_cli.main import main
from holter_hil import api
from holter_hil.bench import load_bench
from holter_hil.template import write_bench

FILES = ["README.md", "bench.py", "main.py", "model.toml", "test_kettle.py"]


def call(*arguments):
    with pytest.raises(SystemExit) as ending:
        main([*map(str, arguments)])
    return ending.value.code or 0


def shell(lines, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    script, environment = " && ".join(lines), os.environ | {"PATH": path}
    return subprocess.run(
        script, shell=True, cwd=folder, env=environment, capture_output=True, text=True
    )


def plant(folder, sound, faulty):
    source = (folder / "main.py").read_text()
    assert source.count(sound) == 1
    (folder / "main.py").write_text(source.replace(sound, faulty))


def test_the_commands_that_it_prints_and_its_readme_work(tmp_path, capsys):
    folder = tmp_path / "my bench's" / "thé"
    assert call("init", folder) == 0
    assert sorted(os.listdir(folder)) == FILES
    cd, run = re.findall(r"^  (.*)", capsys.readouterr().out, re.MULTILINE)
    readme = re.search(r"```sh\n(.*?)```", (folder / "README.md").read_text(), re.DOTALL)[1]
    assert run in readme
    done = shell([cd, *readme.splitlines()], tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "1 passed" in done.stdout


def test_its_test_fails_on_the_bug_that_the_readme_suggests(tmp_path):
    write_bench(tmp_path)
    plant(
        tmp_path,
        *re.search(r"change `(.*?)` to `(.*?)`", (tmp_path / "README.md").read_text()).groups(),
    )
    done = shell(["python -m pytest"], tmp_path)
    assert done.returncode == 1
    assert "wrong countdown" in done.stdout


def test_a_kettle_that_boils_dry_fails_catastrophically(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path[:])
    write_bench(tmp_path)
    plant(tmp_path, 'if self.state == "Filled":', "if True:")
    port, bench = f"virtual:{tmp_path / 'main.py'}", load_bench(tmp_path / "bench.py", 2)
    result = api.run(tmp_path / "model.toml", port, tmp_path / "a", uses=80, seed=1, bench=bench)
    found = {(tuple(f.site), str(f.severity)) for f in result.failure_details}
    assert found == {(("Empty", "press", "Empty"), "catastrophic")}


@pytest.mark.parametrize("name", FILES)
def test_it_writes_nothing_where_one_of_its_files_exists(tmp_path, name, capsys):
    (tmp_path / name).write_text("mine")
    assert call("init", tmp_path) == 2
    assert name in capsys.readouterr().err
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "mine")]


@pytest.mark.parametrize("folder", ["file", "file/below", "x" * 300])
def test_a_folder_that_cannot_be_made_is_bad_input(tmp_path, folder):
    (tmp_path / "file").write_text("mine")
    assert call("init", tmp_path / folder) == 2
    assert (tmp_path / "file").read_text() == "mine"


def test_json_lists_the_files(tmp_path, capsys):
    assert call("init", tmp_path, "--json") == 0
    assert json.loads(capsys.readouterr().out)["files"] == FILES


def test_monitor_starts_a_virtual_board(tmp_path, capsys):
    (tmp_path / "main.py").write_text("""
from holter_agent import Agent
agent = Agent(states=("Shut", "Open", "Gone"), stimuli=("key", "leave"))
while True:
    agent.transition("key", "Open"); agent.transition("leave", "Gone"); agent.restart()
    agent.flush(10_000)
""")
    flags = ("--port", f"virtual:{tmp_path / 'main.py'}", "--out", tmp_path / "a", "--uses", 5)
    assert call("monitor", DOOR_MODEL, *flags, "--json") == 0
    figures = json.loads(capsys.readouterr().out)
    assert figures["uses"]["total"] >= 5
    assert figures["failures"] == 0


def test_firmware_that_stops_as_it_starts_shows_its_traceback(tmp_path):
    (tmp_path / "main.py").write_text("print('hello')\nkettel.fill()\n")
    with pytest.raises(InputError, match=r"line 2, in <module>\nNameError: .*kettel.* defined$"):
        api.run(DOOR_MODEL, f"virtual:{tmp_path / 'main.py'}", tmp_path / "a")


@pytest.mark.parametrize(("port", "cause"), [("virtual:", "needs a"), ("virtual:no.py", "no such")])
def test_a_virtual_port_needs_its_program(tmp_path, port, cause):
    with pytest.raises(InputError, match=cause):
        api.run(DOOR_MODEL, port, tmp_path / "a")
    assert not os.listdir(tmp_path)
