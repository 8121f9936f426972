"""An agent joined to the real host, with a clock and a cable that the test works."""

import json
import subprocess
import sys

from holter.evidence.events import Console, Idled
from holter.sources.agent.command_sender import CommandSender
from holter.sources.agent.receiver import Receiver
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

    def exchange(self, source, incoming):
        print(json.dumps([source, incoming.decode()], ensure_ascii=False), file=self.process.stdin)
        self.process.stdin.flush()
        return json.loads(self.process.stdout.readline())

    def run(self, source, raises=None):
        incoming = b"" if self.listen_only else self.cable(self.to_device)
        result, error, outgoing, self.now_ms = self.exchange(source, incoming)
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


def micropython_puppet(agent_folder=ROOT / "firmware"):
    puppet = ROOT / "tests" / "firmware" / "puppet.py"
    command = [sys.executable, "-m", "micropython_unix", puppet, agent_folder]
    pipe = subprocess.PIPE
    return subprocess.Popen(command, stdin=pipe, stdout=pipe, encoding="utf-8")
