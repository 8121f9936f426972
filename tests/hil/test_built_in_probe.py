"""The virtual board's probe and clocks, with programs on real MicroPython."""

import contextlib
import textwrap

import pytest
import serial

from holter.core.errors import InputError
from holter_hil import VirtualBoard
from holter_hil.probe import Action, ProgramHungError
from holter_hil.virtual.joining import join

SECOND = 1_000_000
RUNTIMES = ["unix", "wasi"]
FOLLOWER = """
    button, lamp = Pin(2, Pin.IN), Pin(3, Pin.OUT)
    button.irq(lambda pin: lamp.value(pin.value()))
"""


@pytest.fixture
def start(tmp_path):
    with contextlib.ExitStack() as stack:

        def start(*parts, clock="stepped", runtime="unix", name="main.py"):
            head = "import machine, sys, time\nfrom machine import Pin, Timer\n"
            (tmp_path / name).write_text(head + "".join(map(textwrap.dedent, parts)))
            board = stack.enter_context(VirtualBoard(tmp_path / name, clock=clock, runtime=runtime))
            board.console = stack.enter_context(serial.serial_for_url(board.port, timeout=0))
            board.probe.set_up({2: 0}, [3], [])
            board.probe.reset_device()
            return board

        yield start


def changes_until(probe, kind, value):
    changes = []
    while not any((each.kind, each.value) == (kind, value) for each in changes):
        assert probe.now_us < 60 * SECOND, changes
        changes += probe.run_until(probe.now_us + SECOND, stop_at_change=True)
    return changes


@pytest.mark.parametrize("runtime", RUNTIMES)
def test_a_stepped_timer_fires_on_time_and_text_has_arrived(start, runtime):
    program = """
        lamp = Pin(3, Pin.OUT)
        Timer(period=1_500_000, mode=Timer.ONE_SHOT, callback=lambda _: lamp.on())
        print(input(), time.ticks_ms(), time.time())
        while True:
            time.sleep(1)
    """
    board = start(program, runtime=runtime)
    board.probe.play([Action(7 * SECOND, "send", None, b"hello\r")])
    assert board.probe.run_until(7 * SECOND - 1) == [(0, "level", 3, 0)]
    assert board.console.read(100) == b""
    board.probe.run_until(7 * SECOND + 1000)
    # One read of a pseudo-terminal may give only a part of what has arrived.
    text = b"".join(iter(lambda: board.console.read(100), b""))
    assert text == b"hello\nhello 7000 1609459207\n"
    (change,) = board.probe.run_until(3600 * SECOND, stop_at_change=True)
    assert change.time_us == board.probe.now_us == pytest.approx(1500 * SECOND, abs=100)


@pytest.mark.parametrize("runtime", RUNTIMES)
def test_interrupts_reach_a_program_that_spins_on_the_real_clock(start, runtime):
    probe = start(FOLLOWER, "lamp.on()\nwhile True: pass", clock="real", runtime=runtime).probe
    changes_until(probe, "level", 1)  # an edge from before it had its handler would be lost
    began_us = probe.play([Action(0, "level", 2, 1), Action(50_000, "level", 2, 0)])
    assert changes_until(probe, "level", 0)[-1].time_us >= began_us + 50_000


@pytest.mark.parametrize(
    ("runtime", "wait"),
    [
        ("unix", "time.sleep(99)"),
        ("unix", "import asyncio; asyncio.run(asyncio.ThreadSafeFlag().wait())"),
        ("unix", "while True: pass"),
        ("wasi", "while True: pass"),
    ],
)
def test_timers_fire_with_no_probe(tmp_path, runtime, wait):
    head = "import machine, time\nmachine.Timer(period=20, callback=lambda _: print('tick'))\n"
    (tmp_path / "main.py").write_text(head + wait)
    with (
        VirtualBoard(tmp_path / "main.py", runtime=runtime) as board,
        serial.serial_for_url(board.port, timeout=20) as console,
    ):
        assert console.read_until(b"tick\ntick\n").endswith(b"tick\ntick\n")


def test_resets_and_the_end_are_reported_and_inputs_outlast_them(start):
    program = """
        Pin(3, Pin.OUT).value(Pin(2, Pin.IN).value())
        time.sleep(1)
        if machine.reset_cause() == machine.PWRON_RESET:
            machine.WDT(timeout=2000)
            time.sleep(9)
        if machine.reset_cause() == machine.WDT_RESET:
            machine.reset()
    """
    probe = start(program).probe
    probe.play([Action(SECOND, "level", 2, 1)])
    changes = probe.run_until(60 * SECOND)
    seen = [(round(each.time_us / SECOND), each.kind, each.value) for each in changes]
    assert [each for each in seen if each[2] != 0] == [
        (3, "reset", "WDT_RESET"),
        (3, "level", 1),
        (4, "reset", "HARD_RESET"),
        (4, "level", 1),
        (5, "ended", ""),
    ]
    assert probe.now_us == 60 * SECOND


def test_a_polling_loop_creeps_on_and_a_loop_that_never_yields_is_a_hang(start):
    program = """
        while not Pin(2, Pin.IN).value():
            pass
        Pin(3, Pin.OUT).on()
        while True:
            pass
    """
    probe = start(program).probe
    probe.play([Action(20 * SECOND, "level", 2, 1)])
    probe.run_until(20 * SECOND - 1)
    probe.hang_timeout_s = 0.3
    with pytest.raises(ProgramHungError):
        probe.run_until(30 * SECOND)
    assert probe.now_us == pytest.approx(20 * SECOND, abs=100)
    probe.hang_timeout_s = 5
    probe.reset_device()
    assert [each.value for each in probe.run_until(probe.now_us + SECOND)] == [0]


def test_driving_an_output_or_no_pin_is_found(start):
    probe = start(FOLLOWER, "time.sleep(9)").probe
    probe.play([Action(1000, "level", 3, 1)])
    assert probe.run_until(2000)[-1] == (1000, "conflict", 3, "output")
    probe.play([Action(0, "level", 99, 1)])
    with pytest.raises(InputError, match="no pin 99"):
        probe.run_until(3000)


def test_a_run_depends_on_its_seed_and_not_on_where_it_is_paused(start):
    program = """
        import random
        lamp = Pin(3, Pin.OUT)
        while True:
            time.sleep_ms(random.randrange(50))
            for _ in range(random.randrange(500)):
                time.ticks_us()
            lamp.toggle()
    """
    probe = start(program).probe

    def edges(seed, pauses):
        probe.seed = seed
        probe.reset_device()
        began_us, changes = probe.now_us, []
        for pause in range(1, pauses + 1):
            changes += probe.run_until(began_us + SECOND * pause // pauses)
        return [each.time_us - began_us for each in changes]

    assert len(edges(1, 1)) > 20
    assert edges(1, 1) == edges(1, 317) != edges(2, 1)


def test_asyncio_shares_the_stepped_clock(start):
    program = """
        import asyncio
        flag, event = asyncio.ThreadSafeFlag(), asyncio.Event()
        Pin(2, Pin.IN).irq(lambda _: flag.set())
        def say(what):
            print(what, time.ticks_ms() // 1000)
        async def relay():
            await flag.wait()
            event.set()
            return "relayed"
        async def main():
            try:
                await asyncio.wait_for(event.wait(), 100)
            except asyncio.TimeoutError:
                say("late")
            sleeper = asyncio.create_task(relay())
            sleeper.cancel()
            say((await asyncio.gather(relay(), event.wait()))[0])
            say((await asyncio.StreamReader(sys.stdin.buffer).readexactly(2)).decode())
            await asyncio.sleep(9999)
        asyncio.run(main())
    """
    board = start(program)
    board.probe.play(
        [Action(200 * SECOND, "level", 2, 1), Action(300 * SECOND, "send", None, b"ok")]
    )
    board.probe.run_until(400 * SECOND)
    assert board.console.read(999) == b"late 100\nrelayed 200\nok 300\n"


def test_joined_boards_share_pads_and_a_reset_line(start):
    tester = """
        out, back = Pin(10, Pin.OUT), Pin(11, Pin.IN, Pin.PULL_DOWN)
        run = Pin(12, Pin.OPEN_DRAIN, value=1)
        for _ in range(2):
            out.on()
            while not back.value():
                time.sleep_ms(1)
            run.off()
            while back.value():
                time.sleep_ms(1)
            run.on()
        print("done")
    """
    device = "while True:\n Pin(3, Pin.OUT).value(Pin(2, Pin.IN).value()); time.sleep_ms(1)"
    first = start(tester, clock="real", name="tester.py")
    join(first, start(device, clock="real"), {10: 2, 11: 3}, reset_pin=12)
    first.console.timeout = 20
    assert first.console.read_until(b"done").endswith(b"done")
