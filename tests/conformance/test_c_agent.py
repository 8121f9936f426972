"""What only the C agent has: interrupts under a lock, raw numbers, and the record of a crash."""

import random

import pytest

from holter.evidence import entries
from holter.evidence.events import UNDECLARED, Attached, Failed, Handled, Responded
from holter.model.usage import Arc, UsageModel
from holter.recording.evidence_builder import EvidenceBuilder
from holter.sources.agent.frames import encode_frame

ARCS = (Arc("Off", "press", "On"), Arc("On", "release", "Off"))
LAMP = UsageModel("lamp", "Off", ARCS, {"default": (1.0, 1.0)})
FAULT = ("crash", "HardFault", 0x0800BEEF)
FATAL = ("failure", 7, 2, True)


def test_interrupts_may_record_wherever_the_lock_is_not_held(c_device):
    host = c_device.attach()
    c_device.do(("interrupts", 200))
    for code in range(500):
        c_device.do(("failure", code, 0, False), ("wait", 5), ("poll",))
    c_device.settle()
    assert [event.value for event in host.of(Responded)] == list(range(200))
    assert [event.code for event in host.of(Failed)] == list(range(500))
    assert host.health.lost == 0


def test_a_number_of_no_name_cannot_become_another_kind_of_event(c_device):
    host = c_device.attach()
    for number in 0, 0x1000, 0x2005, 0x3004, 2**32 - 1:
        c_device.do(("transition", number, number), ("response", number, 3))
    c_device.settle()
    assert [event[1:] for event in host.story()] == [(UNDECLARED, UNDECLARED), (UNDECLARED, 3)] * 5


def test_an_unknown_stimulus_is_done_and_not_applied(c_device):
    host = c_device.attach(handlers=True)
    c_device.order(3)
    c_device.settle()
    assert [type(event) for event in host.story()] == [Handled]


def test_a_handler_that_flushes_keeps_its_values_and_runs_once(c_device):
    host = c_device.attach(handlers=True)
    c_device.do(("handler_flushes",))
    c_device.order(1, [5, 6])
    c_device.to_device += host.sender.order(2, [8, 9], 0)[1]
    c_device.settle(40)
    assert [event.value for event in host.of(Responded)] == [1, 5, 6, 2, 8, 9]


def test_no_input_takes_it_out_of_bounds_or_stops_it(c_device):
    rng = random.Random(3)
    tag = c_device.attach(handlers=True).receiver.boot.tag
    for _ in range(500):
        numbers = [rng.getrandbits(rng.choice([1, 3, 16, 70])) for _ in range(rng.randrange(15))]
        frame = encode_frame([tag << 3 | rng.randrange(8), *numbers])
        c_device.to_device = rng.randbytes(rng.randrange(30)) + frame
        c_device.do(("wait", 20), ("poll",), ("poll",), ("poll",), ("poll",))
    host = c_device.new_host()
    c_device.settle(40)
    c_device.do(("response", "level", 42))
    c_device.settle()
    assert host.story()[-1].value == 42


@pytest.mark.parametrize("cause", ["", "x" * 21, "y" + "x" * 21, "src/drivers/long/path/heater.c"])
def test_the_next_boot_alone_tells_the_first_cause(c_device, cause):
    host = c_device.attach()
    c_device.do(("crash", cause, 0xFEDC0019), FAULT)
    for _ in range(2):
        c_device.boot()
        c_device.settle()
    causes = [event.description.reset_cause for event in host.of(Attached)]
    assert causes == [f"{cause[-21:]} at 0xfedc0019", "UNKNOWN"]


def test_ram_as_it_is_at_power_on_is_no_crash(c_device):
    c_device.retained = random.Random(4).randbytes(32).hex()
    assert c_device.attach().receiver.boot.description.reset_cause == "UNKNOWN"


def evidence_of(device, calls, crash, entry=None):
    builder = EvidenceBuilder(LAMP, "default", False, "test")
    host = device.attach()
    device.do(("transition", "press", "On"), *calls)
    device.settle(25)
    builder.take(0, entries.Received(host.wire.decode()))
    if entry is not None:
        builder.take(1, entry)
    host.wire = b""
    device.do(*crash)
    device.boot()
    device.settle()
    builder.take(2, entries.Received(host.wire.decode()))
    return builder.finish()


@pytest.mark.parametrize(
    ("calls", "entry"),
    [([("announce_reset",)], None), ([], entries.Resetting("switch")), ([], entries.Closed())],
)
def test_a_reset_with_an_excuse_is_no_failure_but_a_crash_is_one(c_device, calls, entry):
    assert evidence_of(c_device, calls, [], entry).failures == []
    c_device.new_host()
    (failure,) = evidence_of(c_device, calls, [FAULT], entry).failures
    assert "HardFault at 0x0800beef" in failure.message


def test_a_crash_and_its_reset_are_one_failure(c_device):
    (failure,) = evidence_of(c_device, [], [FAULT]).failures
    assert failure.message == "unannounced reset (HardFault at 0x0800beef)"


@pytest.mark.parametrize("entry", [None, entries.Resetting("switch")])
def test_a_crash_that_ends_a_fatal_failure_is_named_and_not_counted_again(c_device, entry):
    evidence = evidence_of(c_device, [FATAL], [FAULT], entry)
    assert [failure.kind for failure in evidence.failures] == ["code 7"]
    assert any("HardFault at 0x0800beef" in warning for warning in evidence.warnings)
