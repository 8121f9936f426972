"""The agent and the host, over links good and bad."""

import random
import re

import pytest

from holter.evidence.events import (
    Attached,
    Description,
    Gap,
    Handled,
    Responded,
    Started,
    Transition,
)
from support import ROOT


def values(host):
    return [event.value for event in host.of(Responded)]


def test_it_describes_itself_in_any_script_with_no_control_bytes(device):
    states, stimuli, responses = ("Arrêt", "待机", "🙂" * 100), ("a|b~!",), ("\x03\r\n",)
    names = f"{states=}, {stimuli=}, {responses=}"
    device.boot("device='nº 1', build='β', simulated=True, on_restart=print", names)
    device.run("agent.transition('a|b~!', '待机')")
    device.settle()
    description = Description("nº 1", "β", "UNKNOWN", True, False, True, states, stimuli, responses)
    assert device.host.story() == [
        Attached(description._replace(reports_heap=True), True),
        Started(0),
        Transition(0, "a|b~!", "待机"),
    ]
    assert re.fullmatch(rb"(~[$-{]+\|)+", device.host.wire)


def test_short_and_refused_writes_lose_nothing(device):
    device.run("uart.takes = (1, None, 7, 0, 32, 3)")
    device.boot()
    device.settle(60)
    for number in range(100):
        device.run(f"agent.response('level', {number}); agent.poll()")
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
        device.run(
            f"Time.now_ms += 1000 if {number} > 99 else 9; agent.response('level', {number})"
        )
        device.settle(1)
    assert values(host)[0] <= 100
    assert values(host) == list(range(values(host)[0], 400))
    assert host.health.lost == host.health.reboots == 0


def test_a_reset_is_seen_once_even_with_the_same_boot_number(device):
    device.run("import holter_agent; holter_agent._boot_number = lambda: 5")
    host = device.attach()
    device.boot(names="states=('Other',), stimuli=('go',)")
    device.run("agent.transition('go', 'Other')")
    device.settle()
    attached, started, transition = host.story()
    assert (attached.first, type(started), transition[1:]) == (False, Started, ("go", "Other"))
    assert host.health.reboots == 1


def test_a_noisy_cable_doubles_and_loses_nothing(device):
    rng = random.Random(1)

    def damage(byte):
        return rng.choice([b"", bytes([byte] * 2), bytes([byte ^ 1 << rng.randrange(7)])])

    def cable(data):
        sent = b"".join(damage(byte) if rng.random() < 0.01 else bytes([byte]) for byte in data)
        return sent.replace(b"\0", b"")  # the puppet's JSON cannot carry it

    host = device.attach("on_stimulus=lambda name, data: agent.response('level', data[0])")
    device.cable = cable
    for number in range(300):
        device.order(1, [number])
        while len(host.of(Handled)) <= number:
            assert device.now_ms < 1_000_000
            device.settle(1)
        host.sender.withdraw_order()
    assert values(host) == list(range(300))
    assert host.health.corrupt_frames > 20
    assert host.health.lost == host.health.reboots == 0


def test_what_passes_while_the_host_is_away_is_counted(device):
    host = device.attach()
    device.cable = lambda data: b""
    for number in range(200):
        device.run(f"Time.now_ms += 100; agent.response('level', {number}); agent.poll()")
    device.cable = lambda data: data
    device.settle(40)
    assert values(host) == list(range(169, 200))  # half of the ring
    assert host.of(Gap)
    assert host.health.lost == 169 + 1  # with the mark of the drops, which was missed too
    assert host.health.reboots == 0


def test_drops_from_before_a_host_came_are_not_its_loss(device):
    device.listen_only = True
    device.boot()
    device.run("for _ in range(100): agent.restart()")
    for _ in range(50):
        device.run("agent.restart(); agent.poll()")
    host, device.listen_only = device.new_host(), False
    device.settle(40)
    assert (host.receiver.boot.status.dropped > 0, host.health.lost) == (True, 0)


@pytest.mark.parametrize(
    ("case", "name_count", "apart_ms"),
    [("56 ms", 55, 55), ("57 s", 55, 57_000), ("days", 4094, 2**26)],
)
def test_the_byte_budget_is_as_documented(device, case, name_count, apart_ms):
    device.run(f"""
import holter_agent
holter_agent._boot_number = lambda: 111
names = [str(n) for n in range({name_count})]
now_ms = 2**30 - 1
agent = Agent(uart, states=names, stimuli=names, clock=lambda: now_ms)
agent._names_sent = 10_000
agent._next = agent._oldest = 2**20 - 100
agent._codes[0] = 0
agent._host_timeout = 10
agent.poll()
""")
    sizes = []
    device.listen_only = True
    for count in 1, 31:
        device.host.wire = b""
        device.run(f"""
for n in range({count}):
    now_ms = 2**30 - 1 + n * {apart_ms}
    agent.transition(names[-1], names[-1])
agent.poll()
""")
        sizes.append(len(device.host.wire) / count)
    page = (ROOT / "docs" / "protocol.md").read_text(encoding="utf-8")
    assert f"{case} apart | {sizes[0]:g} | {sizes[1]:.1f} |" in page
    assert name_count > 55 or (sizes[0] <= 20 and sizes[1] <= 6)
