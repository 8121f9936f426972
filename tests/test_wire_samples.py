"""What released agents and fixtures send keeps its meaning. See tests/data/wire/README.md."""

import math
import re
from collections import deque

from holter import Severity
from holter.evidence import events
from holter.sources.agent.frames import decode_numbers
from holter.sources.agent.receiver import Receiver
from holter_hil.probe import Action
from holter_hil.targets.fixture import link
from holter_hil.targets.fixture.probe import FixtureProbe
from support import ROOT

WIRE = ROOT / "tests" / "data" / "wire"
APPLY = 3


def told(name, kind):
    receiver = Receiver()
    found = receiver.feed((WIRE / name).read_bytes(), 0) + receiver.finish()
    assert (receiver.health.corrupt_frames, receiver.health.lost) == (0, 0)
    return [event for event in found if isinstance(event, kind)]


def test_floats_have_six_digits_and_the_heap_is_in_bytes():
    name = "version_1_floats.txt"
    values = [event.value for event in told(name, events.Responded)]
    assert values[:4] == [3.3, -1.5e-7, 12345700.0, math.inf]
    assert math.isnan(values[4])
    assert told(name, events.Attached)[0].description.reports_heap
    (heap,) = told(name, events.HeapMeasured)
    assert 0.95 * 2**21 < heap.free_bytes < 2**21  # the Unix port has 2 MiB


def test_the_c_agent_has_no_repl_and_tells_of_its_crash():
    name = "version_1_c.txt"
    boots = [event.description for event in told(name, events.Attached)]
    assert [boot.reset_cause for boot in boots] == ["UNKNOWN", "HardFault at 0x00001a2c"]
    assert {(b.takes_stimuli, b.can_restart, b.has_repl) for b in boots} == {(True, True, False)}
    assert told(name, events.Responded | events.Transition | events.Failed) == [
        events.Responded(250, "level", 1),
        events.Responded(250, "level", -3),
        events.Transition(300, "press", "On"),
        events.Failed(300, 12, Severity.MARGINAL, False, False),
    ]


class CapturedFixture:
    """A port that answers as the fixture did, as long as it gets the commands that that got."""

    name = "the capture"

    def __init__(self):
        self.lines = deque((WIRE / "fixture_1.txt").read_bytes().splitlines())

    def open(self):
        pass

    close = open

    def read(self, _):
        assert self.lines[0].startswith(b"<"), "a command is missing"
        return self.lines.popleft()[2:]

    def write(self, data):
        for command in commands_in(data):
            assert [command] == commands_in(self.lines.popleft())


def commands_in(data):
    """Return the number, the name's number and the values of each command."""
    frames = map(decode_numbers, re.findall(rb"!([^|]*)...\|", data))
    return [numbers[2:] for numbers in frames if numbers[0] % 8 == APPLY]


def test_a_released_fixture_gets_the_same_commands_and_is_understood(monkeypatch):
    monkeypatch.setattr(link.secrets, "randbelow", lambda _: 6)  # as in the capture
    monkeypatch.setattr(link.time, "monotonic", lambda: 0.0)  # so that no command is repeated
    port, changes = CapturedFixture(), []
    probe = FixtureProbe(port, {14: 2, 15: 3, 16: 4, 26: 5, "reset": 6}, most_late_us=2_000_000)

    def watch_until(time_us):
        while probe.now_us < time_us:
            changes.extend(probe.run_until(time_us))

    probe.connect()
    probe.set_up({14: 1}, [15], [16])
    probe.reset_device()
    watch_until(probe.now_us + 300_000)
    presses = [Action(10_000 * n, "level", 14, n % 2) for n in range(4)]
    began_us = probe.play([*presses, Action(40_000, "millivolts", 26, 1650)])
    watch_until(began_us + 200_000)
    probe.close()
    assert not port.lines
    lamp = [(15, 1), (15, 0), (15, 1), (15, 0)]
    assert [(each.pin, each.value) for each in changes] == [(15, 0), (16, 0), *lamp, (16, 50)]
    assert [(each.time_us - began_us) // 10_000 for each in changes[2:6]] == [0, 1, 2, 3]
