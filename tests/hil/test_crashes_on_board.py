"""Firmware that crashes and runs on, on the real interpreter."""

import pytest

import holter
from door import as_json, failures_of, uses_of
from holter_hil import VirtualBoard, run

MODEL = """
arcs = [
  {from="Off", stimulus="on", to="On", expect={heat=[0, 1]}, severity="catastrophic"},
  {from="On", stimulus="off", to="Done"},
]
"""
FIRMWARE = """
import _thread, asyncio, micropython, sys, time
import holter_async
from holter_agent import Agent

def fail(_=None):
    1 // 0

async def fail_in_task():
    fail()

def on_stimulus(name, data):
    global uses
    if name == "on":
        uses += 1
        agent.response("heat", 1)
        if uses in (2, 4):
            {fault}
            time.sleep_ms(50)
    agent.transition(name, "On" if name == "on" else "Done")

async def main():
    if {serves}:
        await holter_async.serve(agent)
    while True:
        agent.poll()
        await asyncio.sleep_ms(2)

async def go_by_itself():
    await asyncio.sleep_ms(1200)
    for _ in range(8):
        for name in "on", "off":
            on_stimulus(name, [])
            await asyncio.sleep_ms(20)
        agent.restart()

uses = 0
agent = Agent(states=("Off", "On", "Done"), stimuli=("on", "off"), responses=("heat",),
              on_stimulus=on_stimulus, on_restart=lambda: None)
with agent:
    if {monitored}:
        asyncio.create_task(go_by_itself())
    asyncio.run(main())
"""
CALLBACK, TASK = "micropython.schedule(fail, 0)", "asyncio.create_task(fail_in_task())"


def try_out(folder, fault, serves=False, monitored=False, top="", uses=6):
    main, model, out = folder / "main.py", folder / "model.toml", folder / "out.holter"
    main.write_text(FIRMWARE.format(fault=fault, serves=serves, monitored=monitored))
    model.write_text(top + MODEL)
    with VirtualBoard(main) as board:
        if monitored:
            live = holter.monitor(model, board.port, out, uses=uses, duration_s=20)
        else:
            live = run(model, board.port, out, uses=uses, seed=1)
    assert as_json(live) == as_json(holter.analyze(out))
    return live


@pytest.mark.parametrize("monitored", [False, True])
@pytest.mark.parametrize(
    ("fault", "serves", "kind"),
    [
        (CALLBACK, False, "traceback"),
        ("_thread.start_new_thread(fail, ())", False, "traceback"),
        (TASK, False, "traceback"),
        (TASK, True, "exception"),
    ],
)
def test_each_crash_is_one_failure(tmp_path, fault, serves, kind, monitored):
    result = try_out(tmp_path, fault, serves, monitored)
    assert [failure.kind for failure in result.failure_details] == [kind] * 2
    assert all(f.message.startswith("ZeroDivisionError") for f in result.failure_details)
    assert result.uses.failed == 2


def test_a_callbacks_crash_is_charged_to_its_arc(tmp_path):
    failure = ("Off --on--> On", "traceback", "catastrophic", False)
    assert failures_of(try_out(tmp_path, CALLBACK)) == [failure] * 2


def test_an_excused_crash_is_no_failure(tmp_path):
    result = try_out(tmp_path, CALLBACK, top='excuse = ["ZeroDivisionError"]')
    assert uses_of(result) == (6, 0, 0)
    assert any("excused 2 crashes" in warning for warning in result.warnings)


def test_an_exception_on_a_catastrophic_arc_is_catastrophic(tmp_path):
    result = try_out(tmp_path, "agent.response('heat', 9); fail()", uses=2)
    assert failures_of(result) == [("Off --on--> On", "exception", "catastrophic", True)]
    assert "heat was 9, not 0 to 1" in result.failure_details[0].message
