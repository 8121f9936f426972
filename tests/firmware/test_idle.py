"""An idle poll takes a short cut. It must allocate nothing, and change nothing that a host sees."""

import random

import pytest

from agent_forms import FORMS, on_each_form, puppet_of
from lockstep import NAMES

SETUP = """
import os, sys
class Os:
    urandom = lambda self, size: b"same"
    def __getattr__(self, name): return getattr(os, name)
sys.modules["os"] = Os()
from holter_journal import JournalAgent
def on_stimulus(name, data):
    agent.transition(name, "On")
    assert not data
def poll():
    if {long_way}:
        agent._idle_at = -1
    try:
        agent.poll()
    except AssertionError:
        pass
agent = {kind}(uart, {names}, on_stimulus=on_stimulus, capacity=16, {options})
"""
ACTS = [
    *["pass"] * 12,
    *(f"Time.now_ms += {ms}" for ms in (1, 40, 40, 333, 999, 2500)),
    "agent.transition('press', 'On')",
    "for n in range(9): agent.transition(state='Broken', stimulus='rel' + 'ease')",
    "agent.transition('kick', 'Off')",
    "agent.failure(3)",
    "for n in range(20): agent.response('level', n)",
    "agent.flush(0)",
    "uart.takes = (0,)",
    "uart.takes = (7, None)",
    *["uart.takes = (10_000,)"] * 3,
]


def history(kind, form, folder, long_way):
    """Return the bytes sent and the events held after each poll of a random life."""
    chance, polls = random.Random(1), []
    folder.mkdir()
    options = f"folder={str(folder / 'journal')!r}, period_ms=700" * (kind == "JournalAgent")
    with puppet_of(form, folder) as device:
        device.run(SETUP.format(names=NAMES, **locals()))
        for turn in range(1500):
            device.listen_only = turn // 500 % 2
            if chance.random() < 0.05 and device.host.sender.ready and kind == "Agent":
                device.order(1, chance.choice([[], [], [], [1]]))
            device.host.wire = b""
            held = device.run(f"{chance.choice(ACTS)}\npoll(); result = agent.pending()")
            polls.append((device.host.wire, held))
    return polls


@pytest.mark.parametrize("kind", ["Agent", "JournalAgent"])
def test_each_poll_of_each_form_does_just_what_it_would_with_no_short_cut(kind, tmp_path):
    polls = history(kind, "source", tmp_path / "long way", long_way=True)
    for form in FORMS:
        assert history(kind, form, tmp_path / form, long_way=False) == polls, form
    assert 400 < sum(not wire for wire, _ in polls) < 1400


def idle_with_one_event_unacknowledged(device, on_stimulus):
    """The host's acknowledgement and its next stimulus then wait to be read."""
    device.attach(f"on_stimulus={on_stimulus}")
    device.run("agent.restart(); agent.poll(); agent.poll()")
    device.order(1)


def test_a_stimulus_that_flush_has_read_is_applied_by_the_next_poll(device):
    idle_with_one_event_unacknowledged(device, "lambda name, data: applied.append(name)")
    assert device.run("applied = []; result = agent.flush()")
    assert device.exchange("agent.poll(); result = applied", b"")[0] == ["press"]


def test_what_an_exception_has_cut_short_is_done_by_the_next_poll(device):
    idle_with_one_event_unacknowledged(device, "lambda name, data: 1 / 0")
    device.run("agent.poll()", raises="ZeroDivisionError")
    assert device.exchange("agent.poll(); result = agent.pending()", b"")[0] == 0


LINKS = {
    "plain": "link = Uart; Uart.read = lambda size: None; Uart.write = len",
    "UART": """
class UART:
    any, write = lambda _: 0, len
    read = lambda _, size: bytearray(size) and None
link = UART()""",
}


@on_each_form
@pytest.mark.parametrize("kind", ["Agent(link)", "JournalAgent(link, folder=folder)"])
@pytest.mark.parametrize("link", LINKS)
def test_an_idle_poll_allocates_nothing(device, tmp_path, kind, link):
    device.run(f"""
import micropython
from holter_journal import JournalAgent
class Uart: pass
folder = {str(tmp_path / "journal")!r}
{LINKS[link]}
agent = {kind}
def allocated():
    before = micropython.mem_total()
    agent.poll()
    agent.poll(5)
    return micropython.mem_total() - before
""")
    first, *_, last = device.run("result = [allocated() for _ in range(4)]")
    assert first > last == 0
