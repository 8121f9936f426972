"""What either agent records is what the host gets."""

import pytest

from holter.core.severity import Severity
from holter.evidence.events import (
    UNDECLARED,
    Failed,
    Gap,
    Handled,
    ResetAnnounced,
    Responded,
    Started,
    Transition,
)


def levels(values):
    return [("response", "level", value) for value in values]


def failures(codes):
    return [("failure", code, 2, False) for code in codes]


def test_each_kind_of_event_comes_with_its_device_time(device):
    host = device.attach()
    device.do(("wait", 1000 - device.now_ms), ("response", "level", 1))
    device.do(("wait", 55), ("transition", "press", "On"))
    device.do(("wait", 56), ("failure", 9, 2, False))
    device.do(("wait", 1889), ("restart",), ("transition", "kick", "Broken"))
    device.do(("response", "smoke", 1), ("announce_reset",))
    device.settle()
    assert host.story() == [
        Responded(1000, "level", 1),
        Transition(1055, "press", "On"),
        Failed(1111, 9, Severity.CRITICAL, False, False),
        Started(3000),
        Transition(3000, UNDECLARED, UNDECLARED),
        Responded(3000, UNDECLARED, 1),
        ResetAnnounced(3000),
    ]


def test_values_of_32_bits_keep_their_sign_and_size(device):
    values = [sign * edge - off for edge in (1, 28, 2**15, 2**16, 2**31 - 1)
              for sign in (1, -1) for off in (0, 1)]  # fmt: skip
    host = device.attach()
    device.do(*levels(values))
    device.settle()
    assert [event.value for event in host.story()] == values


def test_failures_keep_code_severity_and_fatality(device):
    host = device.attach()
    cases = [(-7, severity, fatal) for severity in range(4) for fatal in (False, True)]
    device.do(*(("failure", *case) for case in cases), ("failure", 1, 4, False))
    device.settle()
    assert [event[1:4] for event in host.story()] == [*cases, (1, Severity.CATASTROPHIC, False)]


@pytest.mark.parametrize("wrap_ms", [2**16, 2**30, 2**32])
def test_time_runs_on_across_the_wrap_of_the_clock(device, wrap_ms):
    device.do(("wait", wrap_ms - 2000))
    host = device.attach()
    device.do(("wait", wrap_ms - 1 - device.now_ms), ("restart",))
    device.do(("wait", 1), ("restart",), ("wait", 5), ("restart",))
    device.settle()
    assert host.story() == [Started(min(wrap_ms, 2**30) + offset) for offset in (-1, 0, 5)]


def test_stimuli_reach_the_handler_with_their_data(device):
    host = device.attach(handlers=True, handler_ms=70)
    widest = [-(2**31), 2**31 - 1] * 4
    for order in (1, widest), (2, []), (2, []), (0, []):
        device.order(*order)
        device.settle(3)
    assert [event.value for event in host.of(Responded)] == [1, *widest, 2, 2, 0]
    assert [event[1:] for event in host.of(Handled)] == [(1, 70), (2, 70), (3, 70), (4, 0)]
    assert isinstance(host.story()[-2], Started)


def test_a_full_ring_is_counted_exactly_and_keeps_failures(device):
    host = device.attach()
    device.do(*levels(range(100)), *failures(range(6)))
    device.settle()
    device.do(*levels([100]))
    device.settle()
    assert [event.value for event in host.of(Responded)] == [*range(27), 100]
    assert [event.code for event in host.of(Failed)] == [0, 1, 2, 3]
    assert host.story()[-2] == Gap(73 + 2)
    assert (host.health.lost_at_device, host.health.lost, host.health.gaps) == (75, 75, 1)


@pytest.mark.parametrize(
    ("transitions", "then"), [(27, [Failed, ResetAnnounced]), (28, [Gap, Failed, ResetAnnounced])]
)
def test_a_failure_after_dropped_events_is_not_put_in_the_state_before(device, transitions, then):
    host = device.attach()
    device.do(*[("transition", "press", "On")] * transitions, *failures([1]), ("announce_reset",))
    device.settle()
    assert [type(event) for event in host.story()[26 : 27 + len(then)]] == [Transition, *then]
