"""The commands as a user meets them: in this process where that will do, else as processes."""

import contextlib
import json
import os
import pty
import select
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest

from door import MAIN, MODEL, door_board
from support import EXAMPLES, HOLTER


def run_on(board, *more):
    return ["run", MODEL, "--port", board.port, "--out", "a.holter", *more]


def test_tables_give_the_published_figures(cli):
    steps, counts = (
        json.loads(cli("analyze", table, "--model", EXAMPLES / "five_state.csv", "--json").out)
        for table in (EXAMPLES / "five_state_steps.csv", EXAMPLES / "five_state_counts.csv")
    )
    assert steps["discriminant"] == pytest.approx(0.158448, abs=5e-7)
    assert (steps["uses"]["total"], steps["steps"]) == (9, 42)
    assert (steps["testing_chain"]["reliability"], steps["testing_chain"]["mtbf_steps"]) == (
        1,
        None,
    )
    assert counts["testing_chain"]["reliability"] == pytest.approx(7 / 9)
    assert counts["testing_chain"]["mtbf_steps"] == pytest.approx(137 / 6)


def test_live_json_is_analyzes_json_whatever_the_bench_prints(cli):
    Path("b.py").write_text("print('hello')\ndef oracle(reply): print('step', reply.step)")
    with door_board("wrong-echo", "code", every=3) as board:
        live = cli(*run_on(board, "--uses", 20, "--seed", 1, "--bench", "b.py", "--json"))
    assert json.loads(live.out)["failures"] > 0
    assert live.out == cli("analyze", "a.holter", "--json").out
    assert "hello" in live.err
    assert "step 1" in live.err


def test_monitor_prints_plain_lines_and_the_summary(cli, tmp_path):
    Path("go").touch()
    with door_board("report", "leave", flash=tmp_path, OWN_USES=2) as board:
        live = cli("monitor", *run_on(board, "--uses", 2)[1:])
    assert live.out.startswith(f"Listening to {board.port}\n")
    assert "\x1b" not in live.out + live.err
    assert "code 7" in live.out
    assert live.out.endswith(cli("analyze", "a.holter").out + "\nRecording: a.holter\n")


def test_an_oracle_that_raises_gives_status_4_its_line_and_no_pass(cli):
    Path("b.py").write_text("def oracle(reply):\n    return {}['x']")
    with door_board() as board:
        done = cli(*run_on(board, "--bench", "b.py", "--json"), status=4)
    assert done.err.endswith("holter: b.py:2: the oracle raised KeyError: 'x'\n")
    assert json.loads(done.out)["uses"] == {"total": 0, "failed": 0, "incomplete": 1}


RUN = "run door.toml --port no-port --out"
BAD = {
    "nonsense": "No such command",
    "run door.toml": "Missing option '--port'",
    "analyze --loud": "No such option",
    "analyze gone.holter": "gone.holter: No such file",
    "analyze kept.holter": "not a readable recording",
    "analyze door.toml": "needs a model",
    "board gone.py": "no such file",
    "board --fault gremlin": "no fault 'gremlin'",
    "demo --resume": "needs --out",
    "demo --out kept.holter": "exists",
    f"{RUN} kept.holter": "exists",
    f"{RUN} door.toml --overwrite": "not a recording",
    f"{RUN} a --resume": "no such recording",
    f"{RUN} gone/a": "does not exist",
    f"{RUN} {'a' * 300}": "too long",
    f"{RUN} a --uses 0": "--uses",
    f"{RUN} a --baud 99999999999": "--baud",
    f"{RUN} a --timeout soon": "--timeout takes a time",
    f"{RUN} a --confidence 95": "confidence",
    f"{RUN} a --profile night": "no profile 'night'",
    f"{RUN} a --bench number.py": "its oracle is not a function",
    f"{RUN} a --bench quits.py": "quits.py:1: SystemExit",
    f"{RUN} a --bench typo.py": "typo.py:1:",
    "monitor door.toml --port no-port --out a --silence 500ms": "--silence is at least",
    "monitor door.toml --port no-port --out a --duration=": "--duration takes a time",
    "monitor door.toml --port no-port --out kept.holter": "exists",
}


@pytest.mark.parametrize("line", BAD, ids=lambda line: line[-40:])
def test_bad_input_gets_one_line_and_touches_no_file(cli, line):
    files = {
        "door.toml": MODEL.read_text(),
        "kept.holter": "precious",
        "number.py": "oracle = 5\nreset = print",
        "quits.py": "raise SystemExit",
        "typo.py": "def oracle(",
    }
    for name, text in files.items():
        Path(name).write_text(text)
    done = cli(*line.split(), status=2)
    (message,) = done.err.splitlines()
    assert message.startswith("holter: ")
    assert BAD[line] in message
    assert {path.name: path.read_text() for path in Path().iterdir()} == files


def test_with_no_command_it_lists_them(cli):
    assert "monitor" in cli().out


@contextlib.contextmanager
def started(*arguments, **options):
    with subprocess.Popen([*HOLTER, *map(str, arguments)], **options) as process:
        try:
            yield process
        finally:
            process.kill()


def eventually(condition):
    deadline_s = time.monotonic() + 20
    while not condition():
        assert time.monotonic() < deadline_s
        time.sleep(0.05)


def processes_naming(path):
    count = 0
    for command_line in Path("/proc").glob("[0-9]*/cmdline"):
        with contextlib.suppress(OSError):
            count += bytes(path) in command_line.read_bytes()
    return count


@pytest.mark.skipif(not Path("/proc").is_dir(), reason="needs /proc")
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_board_prints_its_port_first_and_leaves_no_process(cli, tmp_path, ending):
    firmware = Path(shutil.copy(MAIN, tmp_path))
    Path("options.py").write_text(
        "BUILD = ''; CAPACITY = 64; FAULT_ON = OWN_USES = 0; TAKES_STIMULI = CAN_RESTART = 1"
    )
    with started("board", firmware, stdout=subprocess.PIPE, text=True) as board:
        board.port = board.stdout.readline().strip()
        assert json.loads(cli(*run_on(board, "--uses", 2, "--json")).out)["uses"]["total"] == 2
        assert processes_naming(firmware) >= 3
        board.send_signal(ending)
        assert board.wait() == (-ending if ending == signal.SIGKILL else 0)
    eventually(lambda: not processes_naming(firmware))


def test_a_firmwares_own_modules_do_not_hide_pythons(cli):
    Path("secrets.py").write_text("PASSWORD = ''")
    with door_board() as board:
        cli(*run_on(board, "--uses", 1))


def test_on_a_terminal_the_view_is_redrawn_and_ctrl_c_ends_with_the_summary(cli):
    screen, terminal = pty.openpty()
    shown = bytearray()

    def read():
        while select.select([screen], [], [], 0)[0]:
            shown.extend(os.read(screen, 1 << 16))
        return shown

    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100", "LINES": "40"}
    streams = {"stdout": terminal, "stderr": terminal, "env": environment}
    with door_board("report", "leave", every=5) as board, started(*run_on(board), **streams) as run:
        eventually(lambda: read().count(b"Latest failures") >= 3)
        run.send_signal(signal.SIGINT)
        eventually(lambda: read() and run.poll() is not None)
    live, _, summary = read().decode().rpartition("\x1b[?25h")  # the cursor is shown again
    os.close(screen)
    os.close(terminal)
    assert run.returncode == 0
    for part in "Reliability", "MTBF in time", "Coverage", "Link:", "code 7", "\x1b[1A":
        assert part in live
    figures = json.loads(cli("analyze", "a.holter", "--json").out)
    assert f"{figures['steps']:,} steps" in summary
    assert "Traceback" not in summary
