"""The virtual board behaves alike on both runtimes, and on a computer without POSIX."""

import contextlib
import json
import os
import re
import signal
import subprocess
import time
from pathlib import Path

import pytest
import serial

from holter.core.errors import BenchError, InputError
from holter_hil import Bench, VirtualBoard, api
from holter_hil.pacemaker import MODEL_PATH, PacemakerOracle, pacemaker_board
from holter_hil.pacemaker.faults import FAULTS
from holter_hil.virtual.wasi.patch_wasm import patch
from support import HOLTER, holter_json

both_runtimes = pytest.mark.parametrize("runtime", ["unix", "wasi"])
needs_proc = pytest.mark.skipif(not Path("/proc/self/stat").exists(), reason="needs /proc")
USES = {"exception": 15, "hang": 12}  # enough for the fault to strike with seed 1; else 7
OBEY = """
import gc, machine, os, select, sys, time
while True:
    exec(sys.stdin.readline())
    print("done")
"""


class Terminal:
    """Has the board run a line at a time."""

    def __init__(self, board, port):
        self.board, self.port = board, port

    def until(self, end):
        text = self.port.read_until(end.encode()).decode()
        assert text.endswith(end), text
        return text.removesuffix(end)

    def send(self, source):
        self.port.write(f"exec({source!r})\n".encode())

    def run(self, source):
        self.send(source)
        return self.until("done\n").strip()

    def greet(self):
        """What is sent before a boot is lost, so knock until the program answers."""
        self.port.timeout = 0.1
        for _ in range(200):
            self.port.write(b"print(6 * 7)\n")
            if b"42\n" in self.port.read_until(b"42\n"):
                break
        self.port.timeout = 30
        self.send("print('ready', end='')")
        self.until("readydone\n")


@pytest.fixture
def start(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))  # a board that is killed cannot clear up
    with contextlib.ExitStack() as stack:

        def start(runtime, **options):
            (tmp_path / "main.py").write_text(OBEY)
            board = VirtualBoard(tmp_path / "main.py", runtime=runtime, **options)
            port = serial.serial_for_url(stack.enter_context(board).port)
            terminal = Terminal(board, stack.enter_context(port))
            terminal.greet()
            return terminal

        yield start


def processes_of(board):
    """Return the CPU seconds of each live process in the board's session, by id."""
    found = {}
    for path in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError):
            fields = path.read_text().rpartition(")")[2].split()
            if int(fields[3]) == board._process.pid and fields[0] != "Z":
                ticks = int(fields[11]) + int(fields[12])
                found[int(path.parent.name)] = ticks / os.sysconf("SC_CLK_TCK")
    return found


@both_runtimes
def test_files_outlive_resets_and_each_reset_has_its_cause(start, runtime, tmp_path):
    flash = tmp_path / "flash é"
    flash.mkdir()
    terminal = start(runtime, flash=flash, socket=True, options={"NAME": "é"})
    terminal.run("import options\nwith open('log', 'w') as file: file.write(options.NAME)")
    assert (flash / "log").read_text(encoding="utf-8") == "é"
    entropy = set()
    for cause in ("HARD_RESET", "SOFT_RESET", "WDT_RESET"):
        if cause == "WDT_RESET":
            terminal.board.reset(cause)
        else:
            terminal.send("machine.reset()" if cause == "HARD_RESET" else "machine.soft_reset()")
        time.sleep(0.2)
        terminal.greet()
        state = (
            f"print(machine.reset_cause() == machine.{cause}, 'file' in globals(), os.listdir())"
        )
        assert terminal.run(state) == "True False ['log']"
        entropy.add(terminal.run("import random; print(os.urandom(8), random.random())"))
    assert len(entropy) == 3


@both_runtimes
def test_ctrl_c_ends_any_hang_and_ctrl_d_boots_again(start, runtime):
    terminal = start(runtime)
    for hang in (
        "while True: pass",
        "time.sleep(999)",
        "time.sleep_ms(999_000)",
        "sys.stdin.read(1)",
    ):
        terminal.send(f"print('hung')\n{hang}")
        terminal.until("hung\n")
        time.sleep(0.05)
        terminal.port.write(b"\x03")
        assert "KeyboardInterrupt" in terminal.until(">>> ")
        terminal.port.write(b"\x04")
        terminal.until("soft reboot\r\n")
        terminal.greet()


@needs_proc
def test_on_wasi_a_poll_waits_for_input_without_spinning(start):
    terminal = start("wasi")
    terminal.run("poll = select.poll(); poll.register(sys.stdin, select.POLLIN)")
    before_s = sum(processes_of(terminal.board).values())
    wait = "t = time.ticks_ms(); print(len(poll.poll({})), time.ticks_ms() - t)"
    ready, waited_ms = map(int, terminal.run(wait.format(1000)).split())
    assert (ready, waited_ms >= 1000) == (0, True)
    assert sum(processes_of(terminal.board).values()) - before_s < 0.2
    terminal.send(wait.format(999_000))
    time.sleep(0.1)
    terminal.port.write(b"\n")
    assert terminal.until("done\n").startswith("1 ")


@needs_proc
@both_runtimes
@pytest.mark.parametrize("ending", ["close", "kill"])
def test_a_hung_interpreter_does_not_outlive_its_board(start, runtime, ending):
    terminal = start(runtime)
    terminal.send("print('hung')\nwhile True: pass")
    terminal.until("hung\n")
    board = terminal.board
    assert len(processes_of(board)) >= 2
    board.close() if ending == "close" else board._process.kill()
    deadline_s = time.monotonic() + 10
    while (left := processes_of(board)) and time.monotonic() < deadline_s:
        time.sleep(0.02)
    for process in left:
        os.kill(process, signal.SIGKILL)
    assert not left


def test_on_wasi_the_collector_frees_only_garbage(start):
    """Unmended, the build crashes at the first: a frame as large as this lives on the heap."""
    terminal = start("wasi")
    assert "[1, 2] [1, 2]" in terminal.run("""
def large():
    a = b = c = d = e = f = g = h = i = j = k = l = [1, 2]
    gc.collect()
    fill = [[7] * 9 for _ in range(3000)]
    print(a, l)
large()""")
    work = """
import json
gc.threshold(1)  # a collection at nearly every allocation
rows = sorted(({"n": str(n ** 9), "s": "%d-%s" % (n, [n] * 2)} for n in range(60)), key=repr)
print(json.dumps([[row["n"], row["s"].split("-")] for row in json.loads(json.dumps(rows))]))"""
    expected = [[str(n**9), [str(n), str([n, n])]] for n in range(60)]
    assert sorted(json.loads(terminal.run(work))) == sorted(expected)
    terminal.run("gc.threshold(-1)\nfor _ in range(500): junk = bytearray(50_000)")


def test_on_wasi_imports_nest_and_endless_recursion_is_an_exception(start, tmp_path):
    for depth in range(25):
        (tmp_path / f"level{depth}.py").write_text(f"from level{depth + 1} import *")
    (tmp_path / "level25.py").write_text("from holter_agent import Agent")
    terminal = start("wasi")
    assert terminal.run("from level0 import Agent; print(Agent.__name__)") == "Agent"
    terminal.send("def down(): down()\ndown()")
    assert "maximum recursion depth" in terminal.until(">>> ")


@pytest.mark.parametrize("fault", [fault for fault in FAULTS if fault != "leak"])
def test_each_fault_gives_the_same_failures_on_both_runtimes(tmp_path, fault):
    def run(runtime):
        rate = 0.2 if fault == "flaky" else None
        with pacemaker_board(fault, rate, seed=1, runtime=runtime) as board:
            bench, out = Bench(PacemakerOracle(), timeout_s=1), tmp_path / runtime
            result = api.run(
                MODEL_PATH, board.port, out, uses=USES.get(fault, 7), seed=1, bench=bench
            )
        failures = [(f.use, f.site, f.kind, f.severity, f.fatal) for f in result.failure_details]
        return failures, result.uses, result.steps

    on_wasi = run("wasi")
    assert on_wasi[0]
    assert on_wasi == run("unix")


# Our own modules are told that this is Windows, and find no POSIX.
# pyserial and the standard library, which need it here, still do.
NO_POSIX = """
import builtins, ctypes, os, subprocess, sys, types
class WindowsSys:
    platform = "win32"
    def __getattr__(self, name): return getattr(sys, name)
ctypes.windll = types.SimpleNamespace(winmm=types.SimpleNamespace(timeBeginPeriod=int))
subprocess.CREATE_NEW_PROCESS_GROUP = 0  # any other flag is refused here
real_import = builtins.__import__
def no_posix(name, globals=None, *rest, **items):
    ours = ((globals or {}).get("__package__") or "").startswith("holter")
    if name == "sys" and ours:
        return WindowsSys()
    if name in ("termios", "tty", "fcntl", "pty", "resource", "pwd", "grp") and ours:
        raise ImportError(name)
    return real_import(name, globals, *rest, **items)
builtins.__import__ = no_posix
for name in "openpty ttyname set_blocking fork killpg setsid getuid mkfifo".split():
    delattr(os, name)
sys.modules["micropython_unix"] = None
"""
IMPORT_ALL = """
import importlib, pkgutil
for name in ("holter", "holter_hil", "holter_cli"):
    for module in pkgutil.walk_packages(importlib.import_module(name).__path__, name + "."):
        if not module.name.endswith("__main__"):
            importlib.import_module(module.name)
            print(module.name)
"""


def test_without_posix_all_imports_and_the_demo_recovers_a_hang(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(NO_POSIX)  # so the board's processes have it too
    options = {"env": os.environ | {"PYTHONPATH": str(tmp_path)}, "cwd": tmp_path}
    done = subprocess.run([HOLTER[0], "-c", IMPORT_ALL], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    assert "holter_hil.virtual.cables" in done.stdout
    flags = ("--fault", "hang", "--uses", USES["hang"], "--seed", 1, "--out", "a.holter")
    figures = holter_json("demo", *flags, **options)
    assert figures["uses"]["total"] == USES["hang"]
    assert {failure["kind"] for failure in figures["failure_details"]} == {"hang"}
    with subprocess.Popen([*HOLTER, "board"], stdout=subprocess.PIPE, **options) as board:
        port = board.stdout.readline()
        board.terminate()
    assert re.fullmatch(rb"socket://127\.0\.0\.1:\d+\n", port)


def test_an_unknown_runtime_or_build_is_refused():
    with pytest.raises(InputError, match="unix or wasi"):
        pacemaker_board(runtime="avr")
    with pytest.raises(BenchError, match="needs exactly"):
        patch(b"\0asm\x01\0\0\0")
