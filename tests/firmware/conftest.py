"""The agent on a real interpreter, joined to the real host: in lockstep, or through pyserial."""

import contextlib
import time

import pytest
import serial

from agent_forms import puppet_of
from holter.evidence.events import Console
from holter_hil.virtual.board import VirtualBoard
from lockstep import Host


class Live(Host):
    def __init__(self, board, port):
        super().__init__()
        self.board, self.port = board, port

    def until(self, done):
        deadline_s = time.monotonic() + 20
        while not done():
            assert time.monotonic() < deadline_s, self.events[-20:]
            self.port.write(self.hear(self.port.read(4096), int(time.monotonic() * 1000)))

    def order(self, stimulus, data=()):
        self.until(lambda: self.sender.ready)
        self.port.write(self.sender.order(stimulus, data, time.monotonic())[1])

    def console(self):
        return b"".join(event.text for event in self.of(Console))


@pytest.fixture
def device(request, tmp_path):
    """The agent from its source, unless the test asks for another of `agent_forms.FORMS`."""
    with puppet_of(getattr(request, "param", "source"), tmp_path) as device:
        yield device


@pytest.fixture
def live(tmp_path):
    """Starts a program on a virtual board."""
    with contextlib.ExitStack() as stack:

        def start(source):
            (tmp_path / "main.py").write_text(source, encoding="utf-8")
            board = stack.enter_context(VirtualBoard(tmp_path / "main.py"))
            port = stack.enter_context(serial.serial_for_url(board.port, timeout=0.005))
            return Live(board, port)

        yield start
