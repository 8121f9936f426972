"""The door lock of the examples, and firmware with timers of other shapes, on MicroPython."""

import pytest

import holter
import holter_hil
from door import uses_of
from holter_hil import Bench, VirtualBoard
from support import ROOT
from support import holter as command

LOCK = ROOT / "examples" / "door_lock"
MODEL = LOCK / "model.toml"
QUICK = Bench(timeout_s=1)


def lock_with(folder, old, new):
    source = (LOCK / "main.py").read_text()
    assert old in source
    (folder / "main.py").write_text(source.replace(old, new))
    return f"virtual:{folder / 'main.py'}"


def test_the_sound_lock_certifies_on_two_boards_and_again_from_its_export(tmp_path):
    with VirtualBoard(LOCK / "main.py") as one, VirtualBoard(LOCK / "main.py") as other:
        live = holter_hil.run(
            MODEL, [one.port, other.port], tmp_path / "run", reliability=0.9, seed=1
        )
    assert (live.verdict.result, live.failures, live.basis.states_held_at_rest) == (
        "certified",
        0,
        2,
    )
    assert (live.coverage.state_count, live.coverage.arcs) == (4, 1)
    exported = holter.export(tmp_path / "run", tmp_path / "out").steps_path
    for evidence in (tmp_path / "run", exported):
        again = holter.analyze(evidence, model=MODEL, reliability=0.9)
        assert (again.verdict, again.basis) == (live.verdict, live.basis)


# On the real clock, a stall of this computer can make an early timer come on time.
@pytest.mark.parametrize(
    ("old", "new", "clock", "kind", "stimuli"),
    [
        ("RELOCK_MS = 400", "RELOCK_MS = 200", "stepped", "early", ["right_pin", "relock"]),
        ("RELOCK_MS = 400", "RELOCK_MS = 850", "real", "late", ["right_pin", "relock"]),
        ('"Unlocked", RELOCK_MS', '"Unlocked"', "stepped", "late", ["right_pin", "relock"]),
        ("TRIES = 3", "TRIES = 4", "stepped", "wrong state", ["wrong_pin"] * 3),
    ],
    ids=["early", "late", "never", "a fourth try"],
)
def test_each_fault_is_found_and_shrunk(tmp_path, old, new, clock, kind, stimuli):
    port, out = lock_with(tmp_path, old, new), tmp_path / "a.holter"
    script = ["wrong_pin", "right_pin", "relock"] if kind != "wrong state" else ["wrong_pin"] * 3
    (tmp_path / "s.csv").write_text("use,stimulus\n" + "".join(f"1,{each}\n" for each in script))
    found = holter_hil.run(
        MODEL, port, out, script=tmp_path / "s.csv", bench=Bench(timeout_s=0.6), clock=clock
    )
    assert [failure.kind for failure in found.failure_details] == [kind]
    shrunk = holter_hil.replay(out, 1, port, shrink=True).shrunk
    assert shrunk.repeatable
    assert [step.choice.stimulus for step in shrunk.plan] == stimuli


def test_a_leak_withholds_the_certificate(tmp_path):
    leak = "kept = []\n\n\ndef on_stimulus(name, data):\n    kept.append(bytearray(9000))"
    port = lock_with(tmp_path, 'def on_stimulus(name: str, data: "list[int]") -> None:', leak)
    live = holter_hil.run(MODEL, port, tmp_path / "a.holter", reliability=0.999, uses=30, seed=1)
    assert (live.verdict.result, live.failures) == ("undecided", 0)
    assert any("heap" in reason for reason in live.verdict.reasons)


SPRINGS_OPEN = """
from time import ticks_diff, ticks_ms
from holter_agent import Agent
locked_ms = None
def on_stimulus(name, data):
    global locked_ms
    locked_ms = ticks_ms() if name == "lock" else None
    agent.transition(name, "Locked" if name == "lock" else "Open")
agent = Agent(states=("Open", "Locked"), stimuli=("lock", "unlock"), on_stimulus=on_stimulus)
with agent:
    while True:
        agent.poll(5)
        if locked_ms is not None and ticks_diff(ticks_ms(), locked_ms) > 300:
            on_stimulus("unlock", [])
"""


def test_a_lock_that_springs_open_at_rest_gets_no_certificate_and_replays(tmp_path):
    (tmp_path / "main.py").write_text(SPRINGS_OPEN)
    (tmp_path / "m.csv").write_text("from,stimulus,to\nOpen,lock,Locked\nLocked,unlock,Open\n")
    run = ["run", "m.csv", "--port", "virtual:main.py", "--reliability", 0.999, "--out", "a.holter"]
    text = " ".join(command(*run, cwd=tmp_path, status=3).stdout.split())
    assert "1 state not yet held at rest, such as Locked" in text
    again = holter_hil.replay(tmp_path / "a.holter", 1, f"virtual:{tmp_path / 'main.py'}")
    assert again.result == "same_failure"


LIGHT = """
from time import ticks_diff, ticks_ms
from holter_agent import Agent
agent = Agent(states=("Red", "Amber", "Green"), stimuli=("tick",), responses=("lamp",),
              on_stimulus=lambda name, data: None)
since_ms = ticks_ms()
with agent:
    while True:
        agent.poll(2)
        if ticks_diff(ticks_ms(), since_ms) >= 30:
            for lamp, state in enumerate(("Amber", "Green", "Red")):
                since_ms = ticks_ms()
                agent.response("lamp", lamp)
                agent.transition("tick", state)
"""
LIGHT_MODEL = """arcs = [
  { from = "Red", stimulus = "tick", to = "Amber", after = ["25ms", "2s"], expect = { lamp = 0 } },
  { from = "Amber", stimulus = "tick", to = "Green", after = ["0ms", "2s"], expect = { lamp = 1 } },
  { from = "Green", stimulus = "tick", to = "Red", after = ["0ms", "2s"], expect = { lamp = 2 } },
]"""


def test_a_device_that_only_follows_its_own_timers_passes_driven_and_monitored(tmp_path):
    (tmp_path / "main.py").write_text(LIGHT)
    (tmp_path / "m.toml").write_text(LIGHT_MODEL)
    with VirtualBoard(tmp_path / "main.py") as board:
        driven = holter_hil.run(tmp_path / "m.toml", board.port, tmp_path / "a.holter", uses=15)
        watched = holter.monitor(tmp_path / "m.toml", board.port, tmp_path / "b.holter", uses=15)
    assert (uses_of(driven)[:2], driven.failures, watched.failures) == ((15, 0), 0, 0)
    assert watched.use_bound.passed >= 14


def test_waits_need_a_clock_that_runs(tmp_path):
    (tmp_path / "main.py").write_text(SPRINGS_OPEN.replace("Agent(", "Agent(clock=lambda: 0, "))
    rows = "from,stimulus,to,wait\nOpen,lock,Locked,10ms\nLocked,unlock,Open,\n"
    (tmp_path / "m.csv").write_text(rows)
    with pytest.raises(holter.BenchError, match="clock stands still"):
        holter_hil.run(
            tmp_path / "m.csv", f"virtual:{tmp_path}/main.py", tmp_path / "a", bench=QUICK
        )
