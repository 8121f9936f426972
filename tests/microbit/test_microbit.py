"""The agent on the smallest board: deployed, driven and recovered through its one UART."""

import random
import time
from pathlib import Path

import pytest
import serial

import holter
from holter import BenchError, InputError
from holter.evidence.entries import Resetting
from holter.recording.file import RecordingReader
from holter.sources.agent import messages
from holter_hil import Bench, run
from holter_hil.deploying.deploy import deploy
from holter_hil.deploying.repl import open_repl
from support import holter_json

MODEL = Path(__file__).with_name("lamp.toml")
PROGRAM = '''\
"""A lamp that does something once, at the fifth press of a boot, if the flash has no mark."""
import machine, os
from holter_agent import Agent

presses = 0

def on_stimulus(name: str, data: list) -> None:  # line 7
    global presses
    agent.response("level", data[0] if data else 0)
    agent.transition(name, "On" if name == "press" else "Off")
    presses += name == "press"
    if presses == 5 and "{mark}" not in os.listdir():
        open("{mark}", "w").close()
        {act}

agent = Agent(
    build="lamp-1",
    states=("Off", "On"),
    stimuli=("press", "release"),
    responses=("level",),
    on_stimulus=on_stimulus,
    on_restart=lambda: None,
)
{data}
{block}:
    while True:
        agent.poll(10)
'''


@pytest.fixture
def drive(microbit, tmp_path):
    def deploy_and_run(act, uses=8, block="with agent", data=""):
        main, out = tmp_path / "main.py", tmp_path / "lamp.holter"
        main.write_text(
            PROGRAM.format(act=act, block=block, data=data, mark=time.time_ns() % 10**9)
        )
        assert deploy(main, port=microbit).agent_heard
        result = run(MODEL, microbit, out, uses=uses, seed=1, bench=Bench(timeout_s=1))
        assert result.to_dict() == holter.analyze(out).to_dict()
        assert (result.uses.total, result.uses.incomplete, result.link.lost) == (uses, 0, 0)
        assert result.uses.failed == result.failures
        return result

    return deploy_and_run


def only_failure(result):
    (failure,) = result.failure_details
    assert failure.fatal
    return failure


def test_100_uses_with_an_unannounced_reset(drive):
    result = drive("machine.reset()", uses=100)
    assert only_failure(result).kind == "reset"
    assert (result.link.reboots, result.builds) == (1, ("lamp-1",))
    assert result.steps == 99 * 2 + 1


def test_an_announced_reset_is_no_failure(drive):
    result = drive("agent.flush(); agent.announce_reset(); machine.reset()")
    assert (result.failures, result.link.reboots) == (0, 1)


def test_an_exception_is_one_failure_with_the_line_that_raised_it(drive):
    failure = only_failure(drive("raise ValueError('no bulb')"))
    assert failure.kind == "exception"
    assert "line 14, in on_stimulus\nValueError: no bulb" in failure.console


def test_running_out_of_heap_is_one_failure(drive):
    failure = only_failure(drive("while True: kept[0] = [kept[0]]", data="kept = [0]"))
    assert "MemoryError" in failure.console


def test_a_hang_is_one_failure_and_ends_by_ctrl_c_and_soft_reset(drive, tmp_path):
    assert only_failure(drive("while True: pass")).kind == "hang"
    recorded = RecordingReader(tmp_path / "lamp.holter").entries()
    means = [entry for _, entry in recorded if isinstance(entry, Resetting)]
    assert means == [Resetting("interrupt"), Resetting("soft reset")]


def test_a_drop_to_the_repl_without_with_is_one_failure(drive):
    assert only_failure(drive("raise SystemExit", block="if True")).kind == "halt"


def test_an_exception_without_with_is_one_failure(drive):
    failure = only_failure(drive("1 / 0", block="if True"))
    assert failure.kind == "hang"  # the board scrolls the error, and reads nothing meanwhile
    assert "ZeroDivisionError" in failure.console


def test_the_program_has_room_for_data_calls_and_bursts(drive):
    """768 bytes are kept, and the handler records from two calls further down."""
    data = (
        "kept = [bytearray(48) for _ in range(12)]\n"
        "def outer(): inner()\n"
        "def inner():\n for n in range(40): agent.response('level', 9)"
    )
    assert drive("outer()", uses=30, data=data).failures == 0


HEAP_PROBES = """
import gc
def free():gc.collect();print(gc.mem_free())
def new():return Agent(build='1',states=('Off','On'),stimuli=('up','down'),responses=('n',))
def up():a.transition('up','On')
def end():
 print(a.flush(10));free()
 try:Agent()
 except TypeError:print('only_one')
"""


def test_the_agent_with_its_ring_takes_at_most_6_kb(microbit):
    deploy(port=microbit)
    with open_repl(microbit, 115200) as repl:
        repl.run(HEAP_PROBES)
        before = int(repl.run("free()"))
        repl.run("from holter_agent import Agent")
        # One command, since the agent may leave no piece of heap that is large enough to parse
        # another. A short one, since a long one runs deeper in the stack.
        printed = repl.run("a=new()\nfor n in range(99):up();a.poll()\nend()")
    flushed, after, second_agent = printed.rpartition("|")[2].split()
    assert (flushed, second_agent) == ("False", "only_one")
    used = before - int(after)
    print(f"The agent takes {used} of {before} bytes")
    assert 3 * 4 * 64 < used <= 6 * 1024 - 128  # the probes have paid for a few of its names


def test_no_frame_disturbs_the_repl(microbit):
    with open_repl(microbit, 115200):
        pass
    chance = random.Random(1)
    frames = [messages.describe(chance.randrange(2**20), 0), messages.acknowledge(3, 99)]
    for _ in range(20):
        values = [chance.randrange(-(2**29), 2**29) for _ in range(3)]
        frames.append(messages.apply(chance.randrange(224), 7, chance.randrange(1, 56), 1, values))
    with serial.Serial(microbit, timeout=5) as port:
        port.write(b"\x02")
        assert port.read_until(b">>> ").endswith(b">>> ")
        port.write(b"kept=7\r")
        port.read_until(b">>> ")
        for frame in frames:
            port.write(frame)
            assert port.read(len(frame)) == frame  # only echoed: nothing is run, no mode changes
        port.write(b"\x03print(kept*6)\r")
        assert port.read_until(b"\n42\r\n").endswith(b">>> print(kept*6)\r\n42\r\n")


def test_what_a_microbit_cannot_take_is_refused_in_one_line(microbit, tmp_path):
    (tmp_path / "main.py").write_text("\nprint(f'{1}')")
    with pytest.raises(InputError, match=r"main\.py:2: a micro:bit has no f-strings$"):
        deploy(tmp_path, port=microbit)
    (tmp_path / "main.py").unlink()
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib" / "big.txt").write_text("x" * 20_000)
    with pytest.raises(InputError, match=r"has no folders$"):
        deploy(tmp_path, port=microbit)
    with pytest.raises(InputError, match="does not fit"):
        deploy(pacemaker=True, port=microbit)
    with pytest.raises(BenchError, match=r"^the flash would be full, by [\d,]+ bytes, so nothing"):
        deploy(tmp_path / "lib", port=microbit)
    assert deploy(port=microbit).written == ()


def test_the_command_tells_of_a_program_that_stops_at_once(microbit, tmp_path):
    (tmp_path / "main.py").write_text("# no such thing\nimport select\n")
    done = holter_json("deploy", tmp_path, "--port", microbit)
    assert (done["platform"], done["written"][-1]) == ("microbit", "main.py")
    assert done["error"] == "main.py:2: ImportError: no module named 'select'"
