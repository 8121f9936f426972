"""Runs that fail to start, are cut short or lose their terminal, and the replay of their uses."""

import html
import json
import os
import pty
import re
import shlex
import signal
import subprocess
import time
from pathlib import Path

import pytest

import holter
from door import MODEL, door_board
from holter.live.folder import named_ports
from holter_hil import Bench, run
from support import HOLTER

KETTLE = ("run", "model.toml", "--port", "virtual:main.py", "--out", "r.holter")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def stopped():
    observer = holter.Observer()
    observer.stop.set()
    return observer


@pytest.mark.parametrize("boards", [1, 2])
def test_overwrite_keeps_the_old_run_until_the_new_has_begun(tmp_path, boards):
    folder, other_model = tmp_path / "out", tmp_path / "other.csv"
    folder.mkdir()
    other_model.write_text("from,stimulus,to\nShut,fly,Gone\n")
    with door_board() as first, door_board() as second:
        port = first.port if boards == 1 else [first.port, second.port]
        out = folder / "r.holter" if boards == 1 else folder
        run(MODEL, port, out, uses=5)
        before = contents(folder)
        for model, options, cause in (
            (other_model, {}, "does not declare"),
            (MODEL, {"bench": lambda _: Bench(lambda reply: 1 / 0)}, "ZeroDivisionError"),
            (MODEL, {"observer": stopped()}, "is as it was"),
        ):
            with pytest.raises((holter.InputError, holter.BenchError), match=cause):
                run(model, port, out, uses=3, overwrite=True, **options)
            assert contents(folder) == before
        live = run(MODEL, port, out, uses=3, overwrite=True)
    later = holter.analyze(folder)
    assert (later.uses.total, later.evidence.sha256) == (3, live.evidence.sha256)


def test_the_old_recording_of_a_dead_port_goes_when_another_board_begins(tmp_path):
    with door_board() as first:
        with door_board(socket=True) as second:  # another test may take a terminal's number
            ports = [first.port, second.port]
            run(MODEL, ports, tmp_path, uses=6)
        run(MODEL, ports, tmp_path, uses=2, overwrite=True)
    assert [path.stem for path in tmp_path.iterdir()] == [next(iter(named_ports(ports)))]
    assert holter.analyze(tmp_path).uses.total == 2


@pytest.mark.parametrize("boards", [1, 2])
def test_a_run_that_is_asked_to_stop_says_so(tmp_path, boards):
    observer = holter.Observer(lambda so_far: so_far.steps and observer.stop.set())
    with door_board() as first, door_board() as second:
        port = first.port if boards == 1 else [first.port, second.port]
        result = run(MODEL, port, tmp_path / "r", uses=10**6, observer=observer)
    assert result.to_dict()["warnings"][0].startswith("The run was cut short by Ctrl-C")


def test_a_fault_in_the_live_view_does_not_end_the_run(cli, monkeypatch):
    monkeypatch.setattr("holter.views.live.LiveView.update", lambda *_: 1 / 0)
    cli("init", ".")
    printed = cli(*KETTLE, "--uses", 3, "--json")
    assert json.loads(printed.out)["uses"]["total"] == 3
    assert printed.err.count("goes on without its live view") == 1


@pytest.mark.parametrize("hangup", [signal.SIG_DFL, signal.SIG_IGN])
def test_a_run_outlives_its_terminal_and_a_signal_ends_it_in_good_order(cli, hangup):
    cli("init", ".")
    Path("count.py").write_text("def oracle(reply):\n    open('steps', 'a').write('.')\n")
    ours, theirs = pty.openpty()
    process = subprocess.Popen(
        [*HOLTER, *KETTLE, "--uses", "1000000", "--bench", "count.py", "--junit", "r.xml"],
        stdout=theirs,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGHUP, hangup),
    )
    os.close(theirs)
    steps = Path("steps")
    steps.touch()

    def await_more_steps():
        wanted = steps.stat().st_size + 300
        while steps.stat().st_size < wanted:
            assert process.poll() is None
            time.sleep(0.02)

    try:
        os.read(ours, 1)
        os.close(ours)
        await_more_steps()
        process.send_signal(signal.SIGHUP)
        if hangup == signal.SIG_IGN:  # as under nohup
            await_more_steps()
            process.terminate()
        assert (process.communicate(timeout=60)[1], process.returncode) == (b"", 0)
    finally:
        process.kill()
    assert "The run was cut short" in Path("r.xml").read_text()


def replay_command_in(report):
    return html.unescape(re.search(r"holter replay [^<]*", Path(report).read_text())[0])


def test_the_replay_command_works_when_pasted(cli):
    cli("init", ".")
    firmware = Path("main.py").read_text().replace("HEATER_WATTS = 2000", "HEATER_WATTS = 1000")
    Path("it's.py").write_text(firmware)
    Path("bench.py").rename("my $bench.py")
    given = ("--port", "virtual:it's.py", "--bench", "my $bench.py", "--out", "-r.holter")
    cli(
        "run", "model.toml", *given, "--uses", 3, "--seed", 1, "--junit", "r.xml", "--html", "r.htm"
    )
    command = replay_command_in("r.xml")
    assert command == replay_command_in("r.htm")
    assert json.loads(cli(*shlex.split(command)[1:], "--json").out)["result"] == "same_failure"


def test_the_demos_replay_command_starts_the_same_faulty_pacemaker(cli):
    cli("demo", "--fault", "missed-pace", "--seed", 1, "--uses", 5, "--junit", "r.xml")
    command = shlex.split(replay_command_in("r.xml"))
    assert json.loads(cli(*command[1:], "--json").out)["result"] == "same_failure"


def test_firmware_that_will_not_start_costs_no_recording(cli):
    cli("init", ".")
    cli(*KETTLE, "--uses", 2)
    before = Path("r.holter").read_bytes()
    Path("main.py").write_text("def (")
    bench = Bench(boot_timeout_s=0.2, timeout_s=0.2)
    with pytest.raises(holter.InputError, match="SyntaxError"):
        run("model.toml", "virtual:main.py", "r.holter", bench=bench, overwrite=True)
    assert Path("r.holter").read_bytes() == before
