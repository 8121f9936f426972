"""Events that must not be lost on the rp2 port: in littlefs, and from a hard interrupt."""

import re
from collections import Counter

import pytest

import holter
from holter.evidence.events import Transition
from holter.sources.agent.receiver import Receiver
from pico.emulator import as_deployed, running_pico

MODEL = """
arcs = [
  { from = "Off", stimulus = "press", to = "On" },
  { from = "On", stimulus = "release", to = "Off" },
]
"""
NAMES = 'build="1", states=("Off", "On"), stimuli=("press", "release")'
PATIENT_S = 120

# It makes three uses at each boot. The first boot ends by the watchdog, and the second by a soft
# reset.
JOURNALLING = f"""
import machine, os, time
from holter_journal import JournalAgent
boot = 1 + sum(name.startswith("boot ") for name in os.listdir())
open("boot %d" % boot, "w").close()
agent = JournalAgent({NAMES})
for _ in range(3):
    agent.transition("press", "On")
    agent.transition("release", "Off")
agent.flush()
if boot == 1:
    machine.WDT(timeout=20)
    time.sleep(9)
if boot == 2:
    machine.soft_reset()
print("waiting in boot", boot)
while True:
    agent.poll(50)
"""

# The interrupts begin with the host's first byte, before the agent has ever polled.
INTERRUPTED = f"""
import micropython, select, sys
from machine import Pin
from holter_agent import Agent
micropython.alloc_emergency_exception_buf(100)
agent = Agent({NAMES}, capacity=1024)
edges = pending_at_last = 0
def on_edge(pin):
    global edges, pending_at_last
    if edges < 800:
        agent.transition("release" if edges & 1 else "press", "Off" if edges & 1 else "On")
        edges += 1
        pending_at_last = agent.pending()
print("ready")
select.select([sys.stdin], [], [])
Pin(3, Pin.IN).irq(on_edge, hard=True)
with agent:
    while edges < 800:
        agent.poll(5)
    Pin(3).irq(None)
    print("a host came meanwhile:", pending_at_last < 800)
    while True:
        agent.poll(50)
"""


# The period is no multiple of a transition's length, so the interrupts fall all over one.
CONTESTED = """
from machine import Pin
from holter_agent import Agent
names = [str(number) for number in range(7)]
agent = Agent(states=names, stimuli=("loop", "edge"), capacity=2048)
edges = 0
def on_edge(pin):
    global edges
    agent.transition("edge", names[edges % 7])
    edges += 1
Pin(3, Pin.IN).irq(on_edge, hard=True)
for turn in range(500):
    agent.transition("loop", names[turn % 7])
Pin(3).irq(None)
for _ in range(99):
    agent.poll(1)
print("edges:", edges, "done")
"""


@pytest.fixture
def model(tmp_path):
    (tmp_path / "model.toml").write_text(MODEL)
    return tmp_path / "model.toml"


def with_main(program):
    return as_deployed() | {"main.py": program.encode()}


def test_the_journal_counts_two_resets_and_no_loss_of_power_as_failures(model, tmp_path):
    with running_pico(tmp_path, with_main(JOURNALLING)) as pico:
        pico.wait_for("waiting in boot 3")
        pico.cycle_power()
        pico.wait_for("waiting in boot 4")
        out = tmp_path / "a.holter"
        result = holter.monitor(model, pico.port, out, collect=True, duration_s=PATIENT_S)
    assert (result.steps, result.link.reboots, result.link.lost) == (4 * 3 * 2, 3, 0)
    assert Counter(failure.kind for failure in result.failure_details) == {"reset": 2}


def test_a_hard_interrupt_records_every_edge_while_a_host_attaches(model, tmp_path):
    with running_pico(tmp_path, with_main(INTERRUPTED), waves=[(3, 500, 500)]) as pico:
        pico.wait_for("ready")
        out = tmp_path / "a.holter"
        result = holter.monitor(model, pico.port, out, uses=400, duration_s=PATIENT_S)
        printed = pico.wait_for("a host came meanwhile: True")["printed"]
    assert "Error" not in printed
    assert (result.steps, result.uses.total, result.failures, result.link.lost) == (800, 400, 0, 0)


def test_native_code_loses_no_transition_to_a_hard_interrupt_that_records_one(tmp_path):
    with running_pico(tmp_path, with_main(CONTESTED), waves=[(3, 211, 223)]) as pico:
        printed = pico.wait_for("done")["printed"]
    edges = int(re.search(r"edges: (\d+)", printed)[1])
    events = Receiver().feed(printed.encode("latin-1"), 0)
    steps = [event for event in events if isinstance(event, Transition)]
    assert edges > 100
    for stimulus, count in ("loop", 500), ("edge", edges):
        states = [step.state for step in steps if step.stimulus == stimulus]
        assert states == [str(number % 7) for number in range(count)]
