"""What only a 32-bit interpreter shows: allocations, and the wrap of ticks and counters."""

import json
from itertools import pairwise

import pytest
import serial

from door import MODEL
from holter_hil import Bench, VirtualBoard, api

RECORD_UNDER_LOCK = """
import gc, json, micropython, sys, time
from holter_agent import Agent

def record(agent, rounds):
    while rounds:
        agent.response("level", -0x3FFFFFFF)
        agent.response("undeclared")
        agent.transition("press", "On")
        agent.failure(0x3FFFFFFF, 3, fatal=True)
        agent.restart()
        rounds -= 1

def measure(count, drops, rounds, locked):
    agent = Agent(states=("On",), stimuli=("press",), responses=("level",), clock=lambda: 2**29)
    agent._release(1)
    agent._oldest = agent._next = count
    agent._drops[0] = agent._drops_marked = drops
    gc.collect()
    before = gc.mem_alloc()
    if locked:
        micropython.heap_lock()
    try:
        record(agent, rounds)
    finally:
        if locked:
            micropython.heap_unlock()
    grown = gc.mem_alloc() - before
    return grown, agent.pending(), (sum(agent._drops) - drops) % 2**29

def lock_bites(number):
    micropython.heap_lock()
    try:
        number + 1
    except MemoryError:
        return True
    finally:
        micropython.heap_unlock()

sys.stdin.read(1)
cases = [(n, n, rounds) for n in (0, 2**20 - 9, 2**29 - 9) for rounds in (4, 100)]
results = [[case[2], measure(*case, True), measure(*case, False)] for case in cases]
print(json.dumps([lock_bites(0x3FFFFFFF), time.ticks_add(0, -1), results]))
"""

# A door whose ticks and sequence numbers start where the test says.
DOOR = """
import sys, time, options

class Time:
    sleep_ms, ticks_diff = time.sleep_ms, time.ticks_diff
    offset_ms = time.ticks_add(0, -options.BEFORE_WRAP_MS)
    began_ms = None  # a real clock runs from the first stimulus, however slow the start

    def ticks_ms():
        run_ms = time.ticks_diff(time.ticks_ms(), Time.began_ms) if Time.began_ms else 0
        return time.ticks_add(Time.offset_ms, run_ms)

if options.REAL:
    sys.modules["time"] = Time
import holter_ring
from holter_agent import Agent

ring_init = holter_ring.Ring.__init__
def start_late(self, *arguments):
    ring_init(self, *arguments)
    self._oldest = self._next = options.FIRST_NUMBER
holter_ring.Ring.__init__ = start_late

def on_stimulus(name, data):
    if options.REAL:
        Time.began_ms = Time.began_ms or time.ticks_ms()
        time.sleep_ms(20)
    else:
        Time.offset_ms = time.ticks_add(Time.offset_ms, options.STEP_MS)
    agent.response("echo", data[0] if data else 0)
    agent.response("ticks", Time.ticks_ms())
    agent.response("number", agent._next)
    agent.transition(name, "Open" if name == "code" else "Gone")

agent = Agent(
    states=("Shut", "Open", "Gone", "Jammed"), stimuli=("knock", "code", "key", "close", "leave"),
    responses=("echo", "ticks", "number"), on_stimulus=on_stimulus, on_restart=lambda: None,
    clock=Time.ticks_ms, simulated=not options.REAL,
)
with agent:
    while True:
        agent.poll(10)
"""


def test_recording_allocates_nothing_even_with_a_full_ring_and_counters_at_their_wrap(tmp_path):
    (tmp_path / "main.py").write_text(RECORD_UNDER_LOCK)
    with (
        VirtualBoard(tmp_path / "main.py", runtime="wasi") as board,
        serial.serial_for_url(board.port, timeout=0.2) as port,
    ):
        text = b""
        while b">>> " not in text.partition(b"\n")[2]:
            port.write(b" ")
            text += port.read(10_000)
    assert b"Traceback" not in text, text
    lock_bites, last_tick, results = json.loads(text[text.index(b"[") :].splitlines()[0])
    assert lock_bites
    assert last_tick == 2**30 - 1
    assert len(results) == 6
    for rounds, locked, free in results:
        held = min(5 * rounds, 63)  # 59 events, and four more failures
        assert locked == free == [0, held, 5 * rounds - held]


def drive(folder, uses, **options):
    """Return the assessment, and each step's responses by name."""
    (folder / "main.py").write_text(DOOR)
    options = {"REAL": False, "STEP_MS": 1, "BEFORE_WRAP_MS": 0, "FIRST_NUMBER": 0} | options
    steps = []
    bench = Bench(lambda reply: steps.append({r.name: r for r in reply.responses}))
    with VirtualBoard(folder / "main.py", options=options, runtime="wasi") as board:
        result = api.run(MODEL, board.port, folder / "a", uses=uses, profile="direct", bench=bench)
    assert (result.uses.total, result.uses.incomplete, result.failures) == (uses, 0, 0)
    assert (result.steps, result.link.lost, result.link.reboots) == (2 * uses, 0, 0)
    return result, steps


def wraps(steps, name, period):
    values = [step[name].value % period for step in steps]
    return sum(later < earlier for earlier, later in pairwise(values))


def test_operating_time_is_right_across_three_wraps_of_the_ticks(tmp_path):
    day_ms = 86_400_000
    result, steps = drive(tmp_path, 15, STEP_MS=day_ms, BEFORE_WRAP_MS=2 * day_ms)
    assert wraps(steps, "ticks", 2**30) == 3
    assert result.mtbf_hours.simulated_hours == pytest.approx(30 * 24, rel=1e-12)


def test_the_agents_own_timers_run_on_across_the_wrap(tmp_path):
    result, steps = drive(tmp_path, 50, REAL=True, BEFORE_WRAP_MS=1000)
    assert wraps(steps, "ticks", 2**30) == 1
    first, last = steps[0]["ticks"], steps[-1]["ticks"]
    span_ms = last.value + 2**30 - first.value
    assert last.time_ms - first.time_ms == pytest.approx(span_ms, abs=500)
    assert 100 * 20 <= result.mtbf_hours.real_hours * 3_600_000 <= span_ms + 2000


@pytest.mark.parametrize("period", [2**20, 2**29])
def test_no_event_is_lost_or_doubled_where_sequence_numbers_wrap(tmp_path, period):
    _, steps = drive(tmp_path, 20, FIRST_NUMBER=period - 100)
    assert wraps(steps, "number", period) == 1
    assert [step["ticks"].value for step in steps] == list(range(1, 41))
