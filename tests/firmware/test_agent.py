"""What is recorded on MicroPython is what the host gets."""

import pytest

from agent_forms import on_each_form
from holter.core.severity import Severity
from holter.evidence.events import (
    Explained,
    Failed,
    Gap,
    Responded,
    Transition,
)

pytestmark = on_each_form


def test_values_keep_their_sign_and_size(device):
    edges = [0, 27, 28, 2**29, 2**30, 2**31, 2**63, 2**128]
    values = [sign * edge + off for edge in edges for sign in (1, -1) for off in (-1, 0)]
    host = device.attach("capacity=128")
    for batch in values, [1 - 2**256] * 32:
        host.events.clear()
        device.run(f"for value in {batch}: agent.response('level', value)")
        device.settle()
        assert [event.value for event in host.story()] == batch


def test_a_value_that_is_no_number_is_refused_and_spoils_nothing(device):
    host = device.attach()
    device.run("agent.response('level', '1.5')", raises="TypeError")
    device.run("agent.response('level', 2)")
    device.settle()
    assert [event.value for event in host.story()] == [2]


def test_recording_allocates_nothing_even_when_the_ring_is_full(device):
    host = device.attach("capacity=16")
    # With the heap locked, MicroPython quietly puts a large frame on the stack: so count too.
    device.run("""
import micropython
def record():
    before = micropython.mem_total()
    for _ in range(10):
        agent.transition("press", "On")
        agent.response("level", -5)
        agent.failure(3, severity=MINOR, fatal=True)
        agent.restart()
    return micropython.mem_total() - before
def locked():
    micropython.heap_lock()
    try:
        record()
    finally:
        micropython.heap_unlock()
locked()
""")
    device.settle()
    allocated = device.run("result = record()")
    device.settle()
    assert allocated == 0
    assert host.health.lost_at_device == 2 * (40 - 15)


def test_an_exception_after_dropped_events_is_not_put_in_the_state_before_them(device):
    host = device.attach()
    device.run("for _ in range(60): agent.transition('press', 'On')")
    device.run("agent.__exit__(None, OSError(), None)")
    device.settle()
    assert [type(event) for event in host.story()[58:61]] == [Transition, Gap, Failed]


def test_scheduled_callbacks_may_record_at_any_moment(device):
    host = device.attach("capacity=4096")
    # MicroPython runs callbacks at jumps, and the clock is read inside each recording.
    device.run("""
import micropython
count = 0
def callback(_):
    global count
    count += 1
    agent.response("level", count)
def clock():
    if armed:
        armed.pop()
        micropython.schedule(callback, None)
    return 5
agent._clock = clock
armed = []
for n in range(500):
    armed.append(1)
    agent.failure(n)
    if n % 7 == 0:
        agent.poll()
""")
    device.settle()
    assert [event.value for event in host.of(Responded)] == list(range(1, 501))
    assert [event.code for event in host.of(Failed)] == list(range(500))
    assert host.health.lost == 0


def test_ctrl_c_while_events_are_freed_invents_none(device):
    host = device.attach()
    device.run("for n in range(10): agent.response('level', n)\nagent.poll()")
    device.run("""
def interrupted(count):
    del agent._release
    agent._release(count - 1)
    raise KeyboardInterrupt
agent._release = interrupted
""")
    device.run("agent.poll()", raises="KeyboardInterrupt")
    device.run("agent.response('level', 10)")
    device.settle()
    assert [event.value for event in host.story()] == list(range(11))


@pytest.mark.parametrize("capacity", [16, 64])
def test_a_long_traceback_keeps_both_ends_with_no_host_to_acknowledge_it(device, capacity):
    device.listen_only = True
    device.boot(f"capacity={capacity}")
    device.run("with agent: raise ValueError('é' + 'x' * 3000 + 'end')", raises="ValueError")
    text = b"".join(event.text for event in device.host.of(Explained)).decode()
    assert text.startswith("Traceback")
    assert "ValueError: éxx" in text
    assert text.endswith("xxend\n")
    assert [event[2:] for event in device.host.of(Failed)] == [(Severity.CRITICAL, True, True)]
    assert device.host.health.lost == 0
    assert device.now_ms < 2000


@pytest.mark.parametrize(
    "options",
    ["capacity=8", "capacity=100", "build='b' * 101", "device='d' * 101", "states=['s' * 101]"],
)
def test_what_the_host_could_not_take_is_refused_at_once(device, options):
    device.run(f"Agent(uart, {options})", raises="ValueError")
