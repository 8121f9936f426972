"""Marks from a real interpreter, through a recording, to figures that were worked by hand."""

import pytest

import holter
from agent_forms import on_each_form
from holter.evidence import entries
from holter.evidence.events import Marked, Responded
from holter.recording.file import Header, RecordingWriter

NAMES = (
    "states=('Off', 'On'), stimuli=('press', 'release'),"
    " responses=('A', 'B', 'x', 'y', 'go', 'back', 'stay', 'short', 'long')"
)
MODEL = """start = "Off"
arcs = [
  { from = "Off", stimulus = "press", to = "On" },
  { from = "On", stimulus = "release", to = "Off" },
]"""
ARCHITECTURE = """
components = [{ name = "A" }, { name = "B" }]
connectors = [{ from = "A", to = "B" }, { from = "B", to = "A" }]
scenarios = [{ name = "short", probability = 0.75 }, { name = "long", probability = 0.25 }]
failure_modes = [
  { part = "A", severity = "minor" }, { part = "B", severity = "critical" },
  { part = "A -> B", severity = "marginal" }, { part = "B -> A", severity = "minor" },
]"""
PROGRAM = """
from holter_trace import Trace
trace = Trace(agent)
def use(name, extra=0):
    trace.scenario(name)
    trace.transition('A', 'x', 'go', 'y')
    Time.now_ms += 10
    trace.message('A', 'B')
    agent.transition('press', 'On')
    for _ in range(extra):
        trace.message('A', 'B')
    trace.transition('B', 'x', 'go', 'y')
    Time.now_ms += 20
    if name == 'long':
        trace.transition('B', 'y', 'stay', 'y')
        trace.transition('B', 'y', 'stay', 'y')
        trace.transition('B', 'y', 'back', 'x')
        trace.message('B', 'A')
        Time.now_ms += 40
    agent.transition('release', 'Off')
"""


def study_of(device, folder, *programs, architecture=ARCHITECTURE):
    device.attach(names=NAMES)
    device.run(PROGRAM)
    for program in programs:
        device.run(program)
        device.settle()
    writer = RecordingWriter.create(folder / "a.holter", Header(MODEL, "default", False))
    wire = entries.Received(device.host.wire.decode("latin-1"))
    for entry in (entries.Opened("0", "p"), entries.Connected(7, None), wire, entries.Closed()):
        writer.append(1000, entry)
    writer.commit()
    writer.close()
    (folder / "a.toml").write_text(architecture)
    return holter.risk(folder / "a.toml", recording=folder / "a.holter")


def test_the_measurement_is_that_worked_by_hand_and_leaves_out_a_gap(device, tmp_path):
    overflow = "use('short', 100)"
    uses = ("use('short')", "use('long')", "use('long')", overflow, "use('short')")
    study = study_of(device, tmp_path, *uses)
    table = study.to_dict()["measured"]
    assert study.uses_left_out["gap"] == 1
    assert "1 use with events missing" in " ".join(study.warnings)
    short, long = table["scenarios"].values()
    assert (short["complexity"], short["time_ms"]) == ({"A": 1, "B": 1}, 30)
    assert (long["complexity"], long["time_ms"], long["uses"]) == ({"A": 1, "B": 3}, 70, 2)
    assert (short["messages"], long["messages"]) == ({"A -> B": 1}, {"A -> B": 1, "B -> A": 1})
    # A: 3/4 * 1/2 + 1/4 * 1/4 = 7/16, and B 9/16. A -> B: 3/4 + 1/4 * 1/2 = 7/8, and B -> A 1/8.
    a, b, ab, ba = 7 / 9 * 0.25, 0.75, 0.5, 0.25 / 7
    assert [each["risk"] for each in table["components"].values()] == pytest.approx([b, a])
    found = [each[key] for each in table["connectors"] for key in ("risk", "probability")]
    assert found == pytest.approx([ab, 1 / 1.25, ba, 0.25])
    # A is visited 1.25 times a use, for 10 + 40/4 ms in all. After B, 36 of 40 ms are spent.
    assert table["times_ms"] == pytest.approx({"A": 16, "B": 20})
    assert (table["start"], table["time_limit_ms"]) == ({"A": 1}, 40)
    again = (1 - a) * (0.2 + 0.8 * (1 - ab))
    safe = (1 - a) * (0.2 + 0.8 * (1 - ab) * (1 - b) * (0.75 + 0.25 * (1 - ba) * again))
    assert table["total_risk"] == pytest.approx(1 - safe)


@pytest.mark.parametrize(
    ("program", "cause"),
    [
        ("trace.message('A', 'C'); use('short')", "not among the agent's responses"),
        ("trace.message('A', 'A'); use('short')", "no connector 'A -> A'"),
        ("use('go')", "no scenario 'go'"),
        ("agent.transition('press', 'On'); agent.transition('release', 'Off')", "no use can be"),
    ],
)
def test_marks_that_do_not_fit_are_refused(device, tmp_path, program, cause):
    with pytest.raises(holter.InputError, match=cause):
        study_of(device, tmp_path, program)


def test_a_scenario_that_was_not_seen_is_named(device, tmp_path):
    assert "No use of 'long'" in study_of(device, tmp_path, "use('short')").warnings[0]


@on_each_form
def test_marks_allocate_nothing_and_are_no_responses(device):
    host = device.attach(names=NAMES)
    device.run(PROGRAM)
    device.run("""
import micropython
def record():
    before = micropython.mem_total()
    trace.scenario('long')
    trace.transition('B', 'y', 'back', 'x')
    trace.message('B', 'A')
    return micropython.mem_total() - before
""")
    assert device.run("result = record()") == 0
    device.settle()
    marks = [("long",), ("B", "y", "back", "x"), ("B", "A")]
    assert [mark.names for mark in host.of(Marked)] == marks
    assert not host.of(Responded)
