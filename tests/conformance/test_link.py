"""Either agent and the host, over links good and bad."""

import random
import re

import pytest

from holter.evidence.events import Attached, Gap, Handled, Responded, Started, Transition
from holter.sources.agent import messages
from holter.sources.agent.frames import encode_frame


def values(host):
    return [event.value for event in host.of(Responded)]


def noisy(seed):
    rng = random.Random(seed)

    def damage(byte):
        return rng.choice([b"", bytes([byte] * 2), bytes([byte ^ 1 << rng.randrange(8)])])

    return lambda data: b"".join(damage(b) if rng.random() < 0.01 else bytes([b]) for b in data)


def apply_until_done(device, *order):
    done = len(device.host.of(Handled))
    device.order(*order)
    while len(device.host.of(Handled)) == done:
        assert device.now_ms < 1_000_000
        device.settle(1)
    device.host.sender.withdraw_order()


def test_it_describes_itself_in_any_script_with_no_control_bytes(device):
    tables = ("Arrêt", "待机", "🙂" * 100), ("a|b~!",), ("\x03\r\n",)
    device.boot(tables, device="nº 1", build="β", simulated=True, handlers=True)
    device.do(("transition", "a|b~!", "待机"))
    device.settle()
    (description, first, _), *events = device.host.story()
    assert description[:9] == ("nº 1", "β", "UNKNOWN", True, True, True, *tables)
    assert (first, description.has_repl) == (True, device.has_repl)
    assert events == [Started(0), Transition(0, "a|b~!", "待机")]
    assert re.fullmatch(rb"(~[$-{]+\|)+", device.host.wire)


def test_it_claims_no_trait_that_it_lacks(device):
    description = device.attach().receiver.boot.description
    assert not (description.simulated or description.takes_stimuli or description.can_restart)


def test_short_and_refused_writes_lose_nothing(device):
    device.boot()
    device.do(("takes", 1, 0, 7, 0, 32, 3))
    device.settle(60)
    for number in range(100):
        device.do(("response", "level", number), ("poll",))
    device.settle(60)
    assert values(device.host) == list(range(100))
    assert device.host.health.corrupt_frames == device.host.health.lost == 0


@pytest.mark.parametrize("listen_only", [False, True])
@pytest.mark.parametrize("earlier_host", [False, True])
def test_a_host_can_attach_at_any_time(device, listen_only, earlier_host):
    device.listen_only = not earlier_host
    device.boot()
    for number in range(400):
        if number == 100:
            host, device.listen_only = device.new_host(), listen_only
        device.do(("wait", 1000 if number > 99 else 9), ("response", "level", number))
        device.settle(1)
    assert values(host)[0] <= 100
    assert values(host) == list(range(values(host)[0], 400))
    assert host.health.lost == host.health.reboots == 0


def test_a_reset_is_seen_once_even_with_the_same_boot_number(device):
    host = device.attach(number=5)
    device.boot((("Other",), ("go",), ()), number=5)
    device.do(("transition", "go", "Other"))
    device.settle()
    attached, started, transition = host.story()
    assert (attached.first, type(started), transition[1:]) == (False, Started, ("go", "Other"))
    assert host.health.reboots == 1


def test_each_reset_is_seen_on_a_wire_that_only_listens(device):
    device.listen_only = True
    for _ in range(5):
        device.boot()
        device.settle(30)
    assert (device.host.health.reboots, len(device.host.of(Started))) == (4, 5)


def test_a_noisy_cable_doubles_and_loses_nothing(device):
    host = device.attach(handlers=True)
    device.cable = noisy(1)
    for number in range(300):
        apply_until_done(device, 1, [number])
    assert values(host)[1::2] == list(range(300))
    assert host.health.corrupt_frames > 20
    assert host.health.lost == host.health.reboots == 0


def test_resets_on_a_noisy_cable_are_each_seen_once(device):
    host = device.attach(handlers=True)
    device.cable = noisy(2)
    for boot in range(10):
        device.boot(handlers=True)
        while not (len(host.of(Attached)) > boot and host.sender.ready):
            assert device.now_ms < 1_000_000
            device.settle(1)
        for number in range(5):
            apply_until_done(device, 1, [5 * boot + number])
    assert values(host)[1::2] == list(range(50))
    assert (host.health.reboots, host.health.lost) == (10, 0)


def test_a_command_for_another_boot_or_with_a_wrong_check_is_not_applied(device):
    host = device.attach(handlers=True)
    tag = host.receiver.boot.tag
    sound = messages.apply(tag, 1, 9, 1, [77])
    for place in range(1, len(sound) - 1):
        device.to_device += sound[:place] + bytes([sound[place] ^ 2]) + sound[place + 1 :]
        device.settle(1)
    device.to_device += messages.apply(tag ^ 2, 1, 9, 1, [77]) + encode_frame([tag << 3 | 3, 1])
    device.settle()
    assert host.story() == []
    device.to_device += b"AT\r\n!" + sound + sound
    device.settle()
    assert values(host) == [1, 77]


@pytest.mark.parametrize("given_up", [False, True])
def test_the_head_of_an_order_does_nothing_and_spoils_no_other_frame(device, given_up):
    host = device.attach(handlers=True)
    host.sender.prepare_head()
    head = host.sender.head(now_s=1e6)
    device.to_device += head
    device.do(("poll",), ("poll",))
    assert head.startswith(b"!")
    assert host.story() == []
    if given_up:
        statuses = host.receiver.statuses
        device.to_device += host.sender.probe()
        device.do(("poll",), ("poll",))
        assert host.receiver.statuses == statuses + 1
    device.order(1, [77])
    assert device.to_device.count(b"!") == given_up
    device.do(("poll",), ("poll",))
    assert values(host) == [1, 77]
    device.settle()
    assert values(host) == [1, 77]


def test_an_acknowledgement_of_what_was_never_recorded_frees_nothing(device):
    host = device.attach()
    device.do(("response", "level", 5))
    device.to_device = messages.acknowledge(host.receiver.boot.tag, 3)
    device.settle()
    assert (values(host), host.health.lost) == ([5], 0)


def test_what_passes_while_the_host_is_away_is_counted(device):
    host = device.attach()
    device.cable = lambda data: b""
    for number in range(200):
        device.do(("wait", 100), ("response", "level", number), ("poll",))
    device.cable = lambda data: data
    device.settle(40)
    assert values(host) == list(range(185, 200))  # half of the ring
    assert host.of(Gap)
    assert host.health.lost == 185 + 1  # with the mark of the drops, which was missed too
    assert host.health.reboots == 0


def test_drops_from_before_a_host_came_are_not_its_loss(device):
    device.listen_only = True
    device.boot()
    device.do(*[("restart",)] * 100)
    for _ in range(50):
        device.do(("restart",), ("poll",))
    host, device.listen_only = device.new_host(), False
    device.settle(40)
    assert (host.receiver.boot.status.dropped > 0, host.health.lost) == (True, 0)
