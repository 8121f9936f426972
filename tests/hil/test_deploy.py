"""Deploying to an ordinary board, played by the Unix port's own raw REPL."""

import json
import os
import pty
import re
import subprocess
import sys
import time
from importlib.metadata import version
from pathlib import Path

import pytest

from holter import BenchError, InputError
from holter_hil import run
from holter_hil.deploying import deploy as deploying
from holter_hil.deploying import repl
from holter_hil.deploying.deploy import deploy
from holter_hil.pacemaker import MODEL_PATH
from pins import pinned_keys, printed_keys
from support import ROOT, holter, holter_json

FIRMWARE = ROOT / "firmware"
AGENT = sorted(path.name for path in FIRMWARE.glob("holter_*.py"))
COMPILED = [
    f"holter_{name}.mpy"
    for name in ("agent", "async", "exit", "journal", "segments", "start", "store", "trace")
]
LAMP = re.findall(r"```python\n(.*?)```", (ROOT / "docs/agent.md").read_text("utf-8"), re.S)[0]
SMALL_FLASH = """
import os
class Flash:
    data = bytearray(512 * 100)
    def readblocks(self, n, into, at=0): into[:] = self.data[n * 512 + at:][:len(into)]
    def writeblocks(self, n, new, at=0): self.data[n * 512 + at:n * 512 + at + len(new)] = new
    def ioctl(self, what, _): return {4: 100, 5: 512}.get(what, 0)
os.VfsLfs2.mkfs(Flash())
os.mount(os.VfsLfs2(Flash()), "/flash")
os.chdir("/flash")
"""


@pytest.fixture
def flash(tmp_path):
    (tmp_path / "flash").mkdir()
    return tmp_path / "flash"


@pytest.fixture
def port(flash):
    command = [sys.executable, Path(__file__).with_name("unix_repl.py"), flash]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as board:
        yield board.stdout.readline().decode().strip()


@pytest.fixture
def source(tmp_path):
    def write(name, content):
        path = tmp_path / "source" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


def files_in(folder):
    paths = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def test_a_folder_is_copied_and_again_while_its_agent_runs(port, flash, source):
    folder = source("main.py", LAMP).parent
    source("lib/deep/all.bin", bytes(range(256)) * 2)
    source("lib/é 'x'.txt", "")
    source(".git/config", "hidden")
    source("__pycache__/main.pyc", "")
    assert "Its agent is running" in holter("deploy", folder, "--port", port).stdout
    assert set(files_in(flash)) == {*COMPILED, "main.py", "lib/deep/all.bin", "lib/é 'x'.txt"}
    assert (flash / "lib/deep/all.bin").read_bytes() == bytes(range(256)) * 2

    source("main.py", LAMP.replace("1.0", "2.0"))
    done = deploy(folder, port=port)
    assert (done.written, len(done.unchanged)) == (("main.py",), len(COMPILED) + 2)
    assert done.agent_heard
    assert "lamp-2.0" in (flash / "main.py").read_text()


def test_no_form_of_the_agent_is_left_to_hide_another(port, flash, source, monkeypatch):
    main = source("main.py", LAMP)
    for name in *AGENT, "holter_notes.py":
        (flash / name).write_text("raise SystemExit")
    assert deploy(main, port=port).agent_heard
    assert set(files_in(flash)) == {*COMPILED, "main.py", "holter_notes.py"}

    (flash / "holter_agent.py").write_text("raise SystemExit")
    done = deploy(main, port=port)
    assert (done.written, done.agent_heard) == ((), True)

    monkeypatch.setitem(sys.modules, "mpy_cross", None)  # as if it were not installed
    assert deploy(main, port=port).agent_heard
    assert set(files_in(flash)) == {*AGENT, "main.py", "holter_notes.py"}


def test_the_stripped_pacemaker_passes(port, tmp_path):
    done = holter_json("deploy", "--pacemaker", "--port", port)
    assert done["agent_heard"]
    assert printed_keys(done) == pinned_keys("deploy")
    result = run(MODEL_PATH, port, tmp_path / "out.holter", uses=20, seed=1)
    assert (result.uses.total, result.failures) == (20, 0)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_traceback_points_at_the_users_line(port, source, encoding):
    text = '"""Two\nlines, né."""\ndef f(\n  a: "int",  # why\n) -> tuple[\n  int]:\n  1 / a\nf(0)'
    main = source("main.py", text.replace("\n", "\r\n").encode(encoding))
    assert re.fullmatch(r"main.py:7: ZeroDivisionError: .*", deploy(main, port=port).error)


def test_a_full_flash_is_one_line_and_the_old_files_stay(port, flash, source, monkeypatch):
    (flash / "boot.py").write_text(SMALL_FLASH)  # littlefs in RAM, so a restart would wipe it
    monkeypatch.setattr(repl.Repl, "restart", lambda self: left.append(self.run(listing)))
    take_over, left = repl.Repl.take_over, []
    listing = "import os;print(os.listdir(),open('main.py').read())"

    def with_old_main(self):
        take_over(self)
        self.write("main.py", b"old")

    monkeypatch.setattr(repl.Repl, "take_over", with_old_main)
    with pytest.raises(BenchError, match=r"^the flash is full, at big \(60,000 bytes\); .* old"):
        deploy(source("big", "x" * 60_000), source("main.py", "new"), port=port)
    assert [text.strip() for text in left] == ["['main.py'] old"]


def test_a_write_that_goes_wrong_is_caught(port, flash, source, monkeypatch):
    write = repl.Repl.write
    monkeypatch.setattr(repl.Repl, "write", lambda r, path, data: write(r, path, data + b"\n"))
    with pytest.raises(BenchError, match="reads back wrong"):
        deploy(port=port)
    assert files_in(flash) == {}


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("main.py", "x = 1\ndef f(:\n", r"main\.py:2: syntax error"),
        ("main.py", "\n\nreturn\n", r"main\.py:3: syntax error"),
        ("main.py", "match x:\n case 1: pass", r"main\.py:\d: syntax error"),
        ("main.py", b"\n'\xe9'", r"main\.py:2: .* UTF-8"),
        ("main.py", b"\0", r"main\.py"),
        ("main.py", "-" * 100_000 + "1", r"main\.py"),
        ("holter_ring.py", "", "one of the agent's files"),
        ("holter_start.mpy", "", "one of the agent's files"),
    ],
    ids=range(8),
)
def test_bad_files_are_refused_before_the_port_is_opened(source, tmp_path, name, content, message):
    with pytest.raises(InputError, match=message):
        deploy(source(name, content), port=str(tmp_path / "no port"))


def test_missing_and_clashing_files_and_a_missing_board(source, tmp_path):
    port = str(tmp_path / "no port")
    with pytest.raises(InputError, match="no such file"):
        deploy(tmp_path / "nothing", port=port)
    with pytest.raises(InputError, match=r"would be main\.py, as would"):
        deploy(source("main.py", ""), pacemaker=True, port=port)
    assert holter("deploy", "--port", port, status=4).stderr.count("\n") == 1


def test_a_port_with_no_repl(monkeypatch):
    monkeypatch.setattr(repl, "_PROMPT_S", 0.05)
    ends = pty.openpty()
    with pytest.raises(BenchError, match=r"^no REPL answers on /dev/"):
        deploy(port=os.ttyname(ends[1]))
    for end in ends:
        os.close(end)


def test_package_json_lists_the_agent():
    package = json.loads((FIRMWARE / "package.json").read_text())
    assert package == {"urls": [[name, name] for name in AGENT], "version": version("holter")}


def test_mpremote_installs_the_package_even_while_an_agent_runs(port, flash, source):
    def install():
        command = [sys.executable, "-m", "mpremote", "connect", port, "mip", "install"]
        subprocess.run([*command, FIRMWARE / "package.json"], check=True, timeout=30)

    assert deploy(source("main.py", LAMP), port=port).agent_heard
    time.sleep(0.1)  # into the main loop
    install()
    assert files_in(flash / "lib") == {name: (FIRMWARE / name).read_bytes() for name in AGENT}


def test_a_fixture_is_deployed_whole_and_alone(port, flash, source):
    refused = holter("deploy", source("main.py", LAMP), "--fixture", "--port", port, status=2)
    assert "a board of its own" in refused.stderr
    assert not files_in(flash)
    deploy(fixture=True, port=port)
    ours = {path.name for path in (FIRMWARE / "fixture").glob("*.py")}
    assert set(files_in(flash)) == {*COMPILED, *ours}
    assert "holter-fixture" in (flash / "main.py").read_text()


STUBBORN = """
import time
while True:
    try:
        while True:
            print("busy")
            time.sleep_ms(20)
    except KeyboardInterrupt:
        time.sleep_ms(20)
"""


def test_a_slow_boot_py_is_waited_for(port, flash, monkeypatch):
    def short_tempered(self, soft_reset):
        enter(self, soft_reset, timeout_overall=0.2)  # mpremote's own limit is 10 s

    enter = repl.SerialTransport.enter_raw_repl
    monkeypatch.setattr(repl.SerialTransport, "enter_raw_repl", short_tempered)
    monkeypatch.setattr(deploying, "_START_S", 0.1)
    monkeypatch.setattr(deploying, "with_agent", lambda *_: {"main.py": b"1 / 0"})
    (flash / "boot.py").write_text("import time\ntime.sleep(0.4)")
    assert "ZeroDivisionError" in deploy(port=port).error


def test_a_program_that_catches_each_single_ctrl_c_is_stopped(port, monkeypatch):
    monkeypatch.setattr(repl, "_PROMPT_S", 0.2)
    with repl.open_repl(port, 115200) as board:
        board.write("main.py", STUBBORN.encode())
        board.restart()
        while b"busy" not in board.read_some():
            pass
    with repl.open_repl(port, 115200) as board:
        assert board.platform


def test_a_program_that_never_stops_is_not_taken_for_no_micropython(port, monkeypatch):
    deaf = "import micropython, time\nmicropython.kbd_intr(-1)\nwhile 1: print(1); time.sleep_ms(5)"
    with repl.open_repl(port, 115200) as board:
        board.write("main.py", deaf.encode())
        board.restart()
        while board.read_some().strip() != b"1":
            pass
    monkeypatch.setattr(repl, "_INTERRUPT_TRIES", 2)
    monkeypatch.setattr(repl, "_PROMPT_S", 0.1)
    with pytest.raises(BenchError, match="does not stop at Ctrl-C"):
        deploy(port=port)


@pytest.mark.parametrize(
    ("method", "error", "message", "installed"),
    [
        ("write", OSError("unplugged"), "lost: unplugged; the board keeps its old files", False),
        ("remove_suffix", KeyboardInterrupt(), "Ctrl-C; THE INSTALL IS HALF DONE", False),
        ("restart", OSError("unplugged"), "all the new files are in place", True),
    ],
)
def test_an_install_that_is_cut_short_says_what_it_left(
    port, flash, monkeypatch, method, error, message, installed
):
    def fail(*_):
        raise error

    monkeypatch.setattr(repl.Repl, method, fail)
    monkeypatch.setattr(deploying, "with_agent", lambda *_: {"a.py": b"", "b.py": b""})
    with pytest.raises(BenchError, match=message):
        deploy(port=port)
    assert {"a.py", "b.py"} & set(files_in(flash)) == ({"a.py", "b.py"} if installed else set())
