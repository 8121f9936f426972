"""The stepped clock against real time, and the cost of a reset."""

import tempfile
import time
from pathlib import Path

from benchmarks.measuring import outcome
from holter_hil import VirtualBoard

HEAD = "import time\nfrom machine import ADC, PWM, WDT, Pin, Timer\nbutton = Pin(2, Pin.IN)\n"
POLLING = HEAD + "while True:\n    button.value()\n    time.sleep_ms(40)\n"
ASYNCIO = """import asyncio
async def main():
    while True:
        await asyncio.sleep_ms(40)
asyncio.run(main())
"""
HOUR_US = 3600 * 10**6
RESETS = 100


def board_for(folder, program, runtime):
    (folder / "main.py").write_text(program)
    return VirtualBoard(folder / "main.py", clock="stepped", runtime=runtime)


def speed(folder, program, runtime):
    with board_for(folder, program, runtime) as board:
        board.probe.run_until(1)
        began_s = time.monotonic()
        assert not board.probe.run_until(HOUR_US)
        return 3600 / (time.monotonic() - began_s)


def reset_ms(folder, runtime):
    with board_for(folder, POLLING, runtime) as board:
        began_s = time.monotonic()
        for _ in range(RESETS):
            board.probe.reset_device()
            assert not board.probe.run_until(board.probe.now_us + 1000)
        return 1000 * (time.monotonic() - began_s) / RESETS


def measure():
    rows = []
    with tempfile.TemporaryDirectory() as name:
        for what, program, runtime in (
            ("a loop", POLLING, "unix"),
            ("asyncio", ASYNCIO, "unix"),
            ("a loop", POLLING, "wasi"),
        ):
            times = speed(Path(name), program, runtime)
            title = f"Stepped clock, {what} that wakes every 40 ms, on `{runtime}`"
            rows.append((title, f"{times:,.0f} times real time", outcome("1,000", times >= 1000)))
        took_ms = reset_ms(Path(name), "unix")
    title = "Reset of a virtual board, on `unix`"
    return [*rows, (title, f"{took_ms:.1f} ms", outcome("20 ms", took_ms <= 20))]
