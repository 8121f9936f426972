"""Each common reason for hearing no agent gets its own line, and status 4."""

import contextlib
import grp
import itertools
import os
import subprocess
import sys
import threading
import tty

import pytest

from door import MODEL, door_board
from holter.evidence.entries import Received
from holter.live.diagnosis import is_garbage
from holter.recording.file import RecordingReader
from holter_cli.main import main
from holter_hil import VirtualBoard
from support import ROOT

SAMPLE = RecordingReader(ROOT / "tests/data/recordings/door_v1.holter")
FRAMES = "".join(e.latin1 for _, e in SAMPLE.entries() if isinstance(e, Received)).encode("latin-1")
RATES = (9600, 19200, 38400, 57600, 74880, 115200, 230400, 460800, 921600)
NOBODY = 65534


def missampled(data, sent_baud, heard_baud):
    """What a UART makes of 8N1: from a falling edge, it samples the middle of each bit."""
    levels = [bit for byte in data for bit in (0, *(byte >> n & 1 for n in range(8)), 1)]
    width, heard, free_at = sent_baud / heard_baud, bytearray(), 0
    for edge, (before, level) in enumerate(itertools.pairwise([1, *levels])):
        if before and not level and edge >= free_at:
            places = (int(edge + (n + 0.5) * width) for n in range(9))
            start, *bits = (levels[place] if place < len(levels) else 1 for place in places)
            if not start:
                heard.append(sum(bit << n for n, bit in enumerate(bits)))
            free_at = edge + (0.5 if start else 9.5) * width
    return bytes(heard)


@pytest.fixture
def says(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("holter.live.diagnosis._AGENT_TIMEOUT_S", 0.4)
    monkeypatch.setattr("holter.ports.port.APPEAR_S", 0.1)
    monkeypatch.setattr("holter_hil.targets.agent.recovery._REACTION_S", 0.1)
    monkeypatch.setattr("holter_hil.bench.Bench.__init__.__defaults__", (None,) * 3 + (2, 0.4, 1))

    def call(command, port):
        with pytest.raises(SystemExit) as ended:
            main([command, str(MODEL), "--port", str(port), "--out", "a.holter"])
        (line,) = capsys.readouterr().err.splitlines()
        assert ended.value.code == 4
        assert not list(tmp_path.glob("a.holter*"))
        return line

    return call


@contextlib.contextmanager
def repeating(data):
    near, far = os.openpty()
    tty.setraw(far)
    done = threading.Event()

    def talk():
        while not done.wait(0.1):
            os.write(near, data)

    talker = threading.Thread(target=talk)
    talker.start()
    try:
        yield os.ttyname(far)
    finally:
        done.set()
        talker.join()
        os.close(near)
        os.close(far)


def test_every_pair_of_common_rates_is_garbage_and_text_is_not():
    assert missampled(FRAMES, 9600, 9600) == FRAMES
    for sent, heard in itertools.permutations(RATES, 2):
        if sent < 30 * heard:  # beyond that, a short burst is hardly heard at all
            assert is_garbage(missampled(FRAMES[:600], sent, heard)), (sent, heard)
    for text in (FRAMES, "温度 25 °C\r\n".encode() * 9, b"\x1b[0;32mI (31) boot\x1b[0m\r\n" * 9):
        assert not is_garbage(text)


@pytest.mark.parametrize("command", ["run", "monitor"])
class TestOneLine:
    @pytest.mark.parametrize("sent_baud", [9600, 460800])
    def test_a_wrong_baud_rate(self, says, command, sent_baud):
        with repeating(missampled(FRAMES[:80], sent_baud, 115200)) as port:
            assert "the baud rate is probably not 115200 (--baud)" in says(command, port)

    def test_a_program_with_no_agent(self, says, command):
        with repeating(b"21.5 C\r\n") as port:
            said = says(command, port)
            assert "no agent answers: does its program call agent.poll()" in said
            assert "--no-agent" in said

    def test_a_board_at_the_repl(self, says, command, tmp_path):
        (tmp_path / "main.py").write_text("pass")
        with VirtualBoard(tmp_path / "main.py") as board:
            said = says(command, board.port)
        assert "main loop that keeps calling agent.poll()" in said
        assert "the virtual board" in said
        assert board.port not in said

    def test_a_busy_port_names_its_holder(self, says, command):
        hold = "import serial,sys; p=serial.Serial(sys.argv[1],exclusive=True); print(); input()"
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with (
            door_board() as board,
            subprocess.Popen([sys.executable, "-uc", hold, board.port], **pipes) as holder,
        ):
            holder.stdout.readline()
            line = says(command, board.port)
            holder.communicate(b"\n")
        assert "is busy: close python" in line
        assert line.endswith(f"(process {holder.pid})")

    def test_no_port_and_not_a_port(self, says, command, tmp_path):
        assert "no such port" in says(command, tmp_path / "ttyACM0")
        (tmp_path / "notes").touch()
        assert "is not a serial port" in says(command, tmp_path / "notes")

    def test_missing_permission(self, command, tmp_path):
        """A child gives up root, if it has that, once it has loaded what it needs."""
        script = (
            "import grp, os, sys, holter_hil.api, holter_cli.show, holter_cli.main as cli\n"
            "import holter.ports.port as port; real = port.Port.open\n"
            "def unprivileged(self):\n"
            f"    if not os.getuid(): os.setgroups([]); os.setgid({NOBODY}); os.setuid({NOBODY})\n"
            "    real(self)\n"
            "port.Port.open = unprivileged; cli.main()"
        )
        with repeating(b"") as port:
            os.chmod(port, 0o060)
            if not os.getuid():
                os.chown(port, 0, grp.getgrnam("tty").gr_gid)
            arguments = [command, MODEL, "--port", port, "--out", tmp_path / "a.holter"]
            done = subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True)
            group = grp.getgrgid(os.stat(port).st_gid).gr_name
        assert done.returncode == 4, done.stderr.decode()
        (line,) = done.stderr.decode().splitlines()
        assert f"no permission to open {port}: join its group (`sudo usermod -aG {group} " in line
