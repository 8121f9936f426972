"""The agent on a real interpreter, joined to the real host: in lockstep, or through pyserial."""

import contextlib
import json
import subprocess
import sys
import time
from pathlib import Path

import pytest
import serial

from holter.evidence.events import Console, Idled
from holter.sources.agent.command_sender import CommandSender
from holter.sources.agent.receiver import Receiver
from holter_hil.virtual.board import VirtualBoard
from support import ROOT

NAMES = "states=('Off', 'On'), stimuli=('press', 'release'), responses=('level',)"


class Host:
    def __init__(self):
        self.receiver = Receiver()
        self.health = self.receiver.health
        self.sender = CommandSender(self.receiver)
        self.sender.connected(7)
        self.events = []
        self.wire = b""

    def hear(self, data, now_ms):
        """Return the host's answer."""
        self.wire += data
        self.events += self.receiver.feed(data, now_ms)
        self.sender.mark_safe()
        return self.sender.due(now_ms / 1000)

    def of(self, *kinds):
        return [event for event in self.events if isinstance(event, kinds)]

    def story(self):
        return [event for event in self.events if not isinstance(event, Idled | Console)]


class Lockstep:
    """Works puppet.py. `cable` may damage what passes, either way."""

    def __init__(self, process):
        self.process = process
        self.host = Host()
        self.cable = lambda data: data
        self.listen_only = False
        self.to_device = b""
        self.now_ms = 0

    def boot(self, options="", names=NAMES):
        self.run(f"agent = Agent(uart, {names}, {options})")

    def attach(self, options="", names=NAMES):
        """Boot, and forget all up to when the host is ready."""
        self.boot(options, names)
        self.settle()
        assert self.host.sender.ready
        self.host.events.clear()
        return self.host

    def new_host(self):
        self.host, self.to_device = Host(), b""
        return self.host

    def run(self, source, raises=None):
        incoming = b"" if self.listen_only else self.cable(self.to_device)
        print(json.dumps([source, incoming.decode()], ensure_ascii=False), file=self.process.stdin)
        self.process.stdin.flush()
        result, error, outgoing, self.now_ms = json.loads(self.process.stdout.readline())
        assert (error and error.split("(")[0]) == raises, error
        self.to_device = self.host.hear(self.cable(bytes.fromhex(outgoing)), self.now_ms)
        return result

    def settle(self, polls=12, step_ms=50):
        for _ in range(polls):
            self.run(f"Time.now_ms += {step_ms}; agent.poll()")

    def order(self, stimulus, data=()):
        command, frame = self.host.sender.order(stimulus, data, self.now_ms / 1000)
        self.to_device += frame
        return command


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
def device():
    puppet = Path(__file__).with_name("puppet.py")
    command = [sys.executable, "-m", "micropython_unix", puppet, ROOT / "firmware"]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, encoding="utf-8") as process:
        yield Lockstep(process)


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
