"""Whole programs on a virtual board, over the REPL's stream and through pyserial."""

import re

import pytest

from holter.evidence.events import (
    Attached,
    Explained,
    Failed,
    Handled,
    Interrupted,
    ResetAnnounced,
    Responded,
    Transition,
)
from support import ROOT

PAGE = (ROOT / "docs" / "agent.md").read_text(encoding="utf-8")
PLAIN, ASYNC = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
HEAD = """
import asyncio, machine, time
from holter_agent import Agent
from holter_async import serve
agent = Agent(stimuli=("go",), responses=("n",), capacity=16, on_stimulus=lambda *_: act())
"""
LOOP = "\nwith agent:\n    while True: agent.poll(10)\n"
TASKS = "\nasync def main(): await asyncio.create_task(serve(agent))\nasyncio.run(main())\n"


def traceback_of(host):
    return b"".join(event.text for event in host.of(Explained)).decode()


def test_the_manuals_plain_loop(live):
    host = live(PLAIN)
    host.order(1, [-40])
    host.until(lambda: host.of(Handled))
    assert [e[1:] for e in host.of(Responded, Transition)] == [("level", -40), ("press", "On")]
    description = host.of(Attached)[0].description
    assert (description.build, description.reset_cause) == ("lamp-1.0", "PWRON_RESET")
    assert description.device


def test_the_manuals_asyncio_task(live):
    host = live(ASYNC)
    host.until(lambda: host.of(Transition) and host.sender.ready)
    assert [event[1:] for event in host.of(Transition)] == [("start", "On")]


def test_prints_stay_whole_beside_frames(live):
    line = "temperature=21.5|humidity=40|~5 ms"
    host = live(f"{HEAD}def act():\n print({line!r}, end=''); agent.response('n'){LOOP}")
    for count in range(1, 6):
        host.order(1)
        host.until(lambda: len(host.of(Handled)) == count)  # noqa: B023
    assert host.console().decode().count(line) == len(host.of(Responded)) == 5
    assert host.health.corrupt_frames == 0


def test_an_uncaught_exception_comes_with_a_traceback_longer_than_the_ring(live):
    host = live(f"{HEAD}def act(): raise KeyError('clé'){LOOP}")
    host.order(1)
    host.until(lambda: b">>> " in host.console())
    (failure,) = host.of(Failed)
    assert failure.fatal
    assert failure.exception
    assert traceback_of(host).endswith('"main.py", line 6, in act\nKeyError: clé\n')
    assert len(host.of(Explained)) > 16
    assert host.health.lost == 0


def test_an_exception_in_a_task_is_a_failure_and_holds_up_no_other(live):
    program = """
async def fail(): raise OSError("x" * 200)
async def tick():
    await asyncio.sleep_ms(1)
    agent.response("n")
def act():
    asyncio.create_task(fail())
    asyncio.create_task(tick())
"""
    host = live(HEAD + program + TASKS)
    host.order(1)
    host.until(lambda: traceback_of(host).endswith("x\n"))
    assert [failure.exception for failure in host.of(Failed)] == [True]
    assert "in fail\nOSError: " + "x" * 200 in traceback_of(host)
    assert isinstance(host.story()[-1], Explained)
    assert len(host.of(Responded)) == 1  # so it came while the text was still going out
    assert host.health.lost == 0


@pytest.mark.parametrize(
    "program",
    [
        "def act(): 1 / 0",  # which ends the task that polls
        "async def fail(): 1 / 0\ndef act(): asyncio.create_task(fail())\n"
        "asyncio.get_event_loop().set_exception_handler(lambda *_: machine.reset())",
    ],
)
def test_an_exception_gets_out_though_no_poll_follows(live, program):
    main = "async def main():\n asyncio.create_task(serve(agent))\n await asyncio.sleep(60)"
    host = live(f"{HEAD}{program}\n{main}\nasyncio.run(main())")
    host.order(1)
    host.until(lambda: traceback_of(host).endswith("divide by zero\n"))
    assert len(host.of(Failed)) == 1


def test_a_planned_reset_is_announced_and_ctrl_c_is_no_failure(live):
    host = live(f"{HEAD}def act(): agent.announce_reset(); machine.reset(){LOOP}")
    host.order(1)
    host.until(lambda: len(host.of(Attached)) == 2 and host.sender.ready)
    host.port.write(b"\x03")
    host.until(lambda: host.of(Interrupted))
    _, announced, attached = host.of(Attached, ResetAnnounced, Failed)
    assert isinstance(announced, ResetAnnounced)
    assert attached.description.reset_cause == "HARD_RESET"
