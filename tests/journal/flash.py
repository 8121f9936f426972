"""Runs on MicroPython: a JournalAgent on a flash in memory, whose power can fail at any byte.

It prints a line for each cut point: the uses saved before it, and all that a host then collects.
"""

import io
import sys

sys.path.append(sys.argv[1])

import holter_agent
import holter_segments
from holter_frame import _check, _decode, _encode
from holter_journal import JournalAgent

USES, STEP_MS = 6, 100


class PowerCut(BaseException):
    pass


class Flash:
    """Stands in for `os` and `open`. Like FAT, it renames in two steps."""

    def __init__(self, budget):
        self.files, self.budget = {}, budget

    def spend(self, units=1):
        spent = min(units, self.budget)
        self.budget -= spent
        return spent

    def change(self):
        if not self.spend():
            raise PowerCut

    def open(self, path, mode):
        if mode == "rb":
            if path not in self.files:
                raise OSError(2)
            return io.BytesIO(self.files[path])
        self.change()
        self.files[path], self.path = self.files.get(path, b"") if mode == "ab" else b"", path
        return self

    def write(self, data):
        spent = self.spend(len(data))
        self.files[self.path] += data[:spent]
        if spent < len(data):
            raise PowerCut

    def __enter__(self):
        return self

    def __exit__(self, *_):
        pass

    def mkdir(self, path):
        pass

    def listdir(self, folder):
        return [path[len(folder) + 1 :] for path in self.files]

    def stat(self, path):
        if path not in self.files:
            raise OSError(2)
        return [len(self.files[path])] * 7

    def remove(self, path):
        self.change()
        del self.files[path]

    def rename(self, old, new):
        if new in self.files:
            self.remove(new)
        self.change()
        self.files[new] = self.files.pop(old)


class Collector:
    """A link whose far end asks for each segment in turn."""

    def __init__(self):
        self.wire, self.input, self.empty = b"", b"", False

    def fetch(self, identity, saved):
        body = _encode([4, identity, saved, 0, 0])
        self.input += b"!" + body + _check(body) + b"|"

    def read(self, size):
        data, self.input = self.input, b""
        return data

    def write(self, data):
        self.wire += data
        numbers = _decode(data[data.rfind(b"~") + 1 : -4])
        if numbers[0] & 7 == 3:
            self.empty = len(numbers) == 2
            if not self.empty and numbers[3] == numbers[4]:
                self.fetch(numbers[1], numbers[2])
        return len(data)


def boot(link):
    now_ms = [0]
    agent = JournalAgent(
        link,
        device="d",
        states=("Open", "Gone"),
        stimuli=("key", "leave"),
        clock=lambda: now_ms[0],
        journal_bytes=int(sys.argv[2]),
        capacity=16,
    )
    return agent, now_ms


def use(agent, now_ms):
    """Two steps, a failure and a restart, as one batch."""
    for stimulus, state in ("key", "Open"), ("leave", "Gone"):
        now_ms[0] += STEP_MS
        agent.transition(stimulus, state)
    agent.failure(1)
    agent.restart()
    assert agent.flush()


def trial(budget):
    flash = holter_segments.os = Flash(budget)
    holter_segments.open = flash.open
    saved = 0
    try:
        agent, now_ms = boot(Collector())
        for _ in range(USES):
            use(agent, now_ms)
            saved += 1
    except PowerCut:
        pass
    flash.budget = 1 << 20
    link = Collector()
    agent, now_ms = boot(link)
    use(agent, now_ms)
    while agent._names_sent < len(agent._names):  # a host asks only once it has the names
        agent.poll()
    link.fetch(0, 0)
    while not link.empty:
        agent.poll()
    print(saved, link.wire.decode())
    return saved < USES


holter_agent._reset_cause = lambda: "PWRON_RESET"
cut = 0
while trial(cut):
    cut += 1
