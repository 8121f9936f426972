"""The rules for measured outputs, with a probe whose edges are written out in advance."""

import re

import pytest

import holter
from holter.evidence.evidence import Origin
from holter.live.session import Destination, close_recording, open_recorder
from holter.model.formats.toml import model_to_toml, parse_model
from holter.ports.port import Port
from holter.recording.file import Header
from holter.recording.settings import Settings
from holter_hil import Bench
from holter_hil.driving.harness import Harness
from holter_hil.generating.generators import Choice
from holter_hil.probe import Change

WIRING = """
settle = "50ms"
boot = "100ms"
stimuli = { press = [{ pin = 1, level = 0 }, { wait = "30ms" }], tap = [], knock = [] }
responses = { lamp = { pin = "lamp" }, fan = { duty = "fan" } }
"""
MODEL = """
start = "Off"
ends = ["Done", "Jammed"]
[[arcs]]
from = "Off"
stimulus = "press"
to = "On"
probability = 0.4
expect = { lamp = { min = 1, within = "20ms" }, fan = [40, 60] }
[[arcs]]
from = "Off"
stimulus = "knock"
to = "Off"
silent = true
probability = 0.2
[[arcs]]
from = "Off"
stimulus = "tap"
to = "Beep"
probability = 0.2
expect = { lamp = { min = 1, within = "500ms" } }
[[arcs]]
from = "Off"
stimulus = "tap"
to = "Jammed"
probability = 0.2
expect = { lamp = 0, fan = 0 }
[[arcs]]
from = "Beep"
stimulus = "end_beep"
to = "Done"
after = ["10ms", "30ms"]
expect = { lamp = 0 }
[[arcs]]
from = "On"
stimulus = "time_up"
to = "Done"
after = ["1s", "1.2s"]
probability = 0.5
expect = { lamp = 0, fan = 0 }
[[arcs]]
from = "On"
stimulus = "press"
to = "Done"
probability = 0.5
expect = { lamp = 0, fan = 100 }
"""


class ScriptedProbe:
    """Each edge is its time in ms after the boot, an output or "reset", and a value."""

    simulated = True

    def __init__(self, script):
        edges = [(-100, "lamp", 0), (-100, "fan", 0), *sorted(script)]
        self.now_us = 0
        self.changes = [
            Change(1000 * (ms + 100), *(("reset", None) if pin == "reset" else ("level", pin)), to)
            for ms, pin, to in edges
        ]

    def set_up(self, rest, levels, duties):
        assert (levels, duties) == (["lamp"], ["fan"])

    def reset_device(self):
        assert self.now_us == 0

    def play(self, actions):
        return self.now_us

    def run_until(self, time_us, stop_at_change=False):
        self.now_us = min([time_us, *(change.time_us for change in self.changes[:1])])
        due = [change for change in self.changes if change.time_us <= self.now_us]
        del self.changes[: len(due)]
        return due


class SilentPort(Port):
    def open(self):
        pass

    close = open

    def read(self, timeout_s):
        return b""


ON = [(10, "lamp", 1), (12, "fan", 50)]
TIMED, PRESSED = [("press", 0), ("time_up", 0)], [("press", 0), ("press", 500)]
TAPPED = [("tap", 0), ("end_beep", 0)]


def off(ms, fan=0):
    return [(ms, "lamp", 0), (ms + 1, "fan", fan)]


@pytest.mark.parametrize(
    ("steps", "script", "outcome"),
    [
        (TIMED, ON + off(1012), "Done"),
        (TIMED, ON + off(1212), "Done"),
        (TIMED, ON + off(1011), "early: came after 999ms"),
        (TIMED, ON + off(1213), "late: came after 1.201s"),
        (TIMED, ON, "late: still in On"),
        (TIMED, [*ON, (1100, "lamp", 0)], "wrong response: lamp went to 0, .*fan was 50, not 0"),
        (TIMED, [*ON, (500, "fan", 59), *off(1100)], "Done"),
        (TIMED, [*ON, (500, "fan", 61), *off(1100)], "wrong response: fan went to 61"),
        (TIMED, [*ON, (500, "reset", "WDT_RESET"), *off(500)], r"reset: .*\(WDT_RESET\)$"),
        (TIMED, [(20, "lamp", 1), (80, "fan", 50), *off(1100)], "Done"),
        (TIMED, [(21, "lamp", 1), (12, "fan", 50), *off(1100)], "wrong response: .*after 21ms"),
        (TIMED, [(10, "lamp", 1), (81, "fan", 50)], "wrong response: fan was 0, not 40 to 60"),
        (TIMED, [*ON, (14, "lamp", 0), (15, "lamp", 1), *off(1100)], "wrong response: lamp glit"),
        (TIMED, [*ON, (70, "lamp", 0)], "wrong response: lamp was 0, not at least 1"),
        (PRESSED, ON + off(590, fan=100), "Done"),
        (PRESSED, ON + off(590, fan=99), "wrong response: fan was 99, not 100"),
        (PRESSED, ON + off(300), "early: came after 288ms"),
        (PRESSED, [*ON, (300, "lamp", 0), (301, "lamp", 1)], "wrong response: lamp went to 0"),
        ([("press", 0), ("press", 900)], ON + off(1020), "run again"),
        (TAPPED, [], "Jammed"),
        (TAPPED, [(5, "lamp", 1), (25, "lamp", 0)], "Done"),
        (TAPPED, [(400, "lamp", 1), (420, "lamp", 0)], "Done"),
        (TAPPED, [(5, "lamp", 1), (45, "lamp", 0)], "late: came after 40ms"),
        (TAPPED, [(5, "fan", 9)], "wrong response: .*no other outcome fits"),
        (TAPPED, [(300, "fan", 9)], "wrong response: fan went to 9"),
        ([("knock", 0), *TAPPED], [], "Jammed"),
        ([("knock", 0), *TAPPED], [(5, "lamp", 1), (6, "lamp", 0)], "wrong response: lamp glit"),
    ],
)
def test_a_use_is_judged_by_its_edges_live_and_from_the_file(tmp_path, steps, script, outcome):
    model, path = parse_model(MODEL, "model"), tmp_path / "run.holter"
    header = Header(model_to_toml(model), "default", True, Settings(wiring=WIRING, no_agent=True))
    choices = iter(Choice(stimulus, wait_ms=wait_ms) for stimulus, wait_ms in steps)
    with open_recorder(SilentPort("none"), Destination(path), header) as recorder:
        harness = Harness(recorder, Bench(), ScriptedProbe(script))
        harness.attach()
        harness.run_use(lambda state: next(choices, None), Origin.DRAWN)
        live = close_recording(recorder)
    later = holter.analyze(path).evidence
    assert (later.tallies, later.failures) == (live.tallies, live.failures)
    if ":" in outcome:
        [failure] = live.failures
        assert re.match(outcome, f"{failure.kind}: {failure.message}")
        assert live.total().failed_uses == 1
    else:
        ended_in = live.total().passed_uses and list(live.total().passed_steps)[-1].target
        assert (ended_in or "run again", live.failures) == (outcome, [])
