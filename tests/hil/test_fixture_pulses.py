"""The fixture's duty meter and edge timer against waves that are known exactly.

They run on a stepped clock, with a pause before each `time_pulse_us` such as a Pico's interpreter
makes. Between joined boards a wave has no edges, so only these tests time real pulses.
"""

import shutil
import time

import pytest
import serial

from holter_hil.firmware_files import FIXTURE_MAIN
from holter_hil.virtual.board import VirtualBoard

PROGRAM = """
import machine, time, virtual_clock, virtual_pins
def time_pulse_us(*arguments, real=machine.time_pulse_us):
    time.sleep_us(15)
    return real(*arguments)
machine.time_pulse_us = time_pulse_us
from duty_meter import DutyMeter
from edge_timer import EdgeTimer
from pin_driver import PinDriver

class Agent:
    names, values, count, backlog = [0] * 20, [0] * 20, 0, 0
    def response(self, name, value):
        self.names[self.count], self.values[self.count] = name, value
        self.count += 1
    def pending(self):
        return self.backlog
    def show(self):
        print(*("%s %d" % each for each in list(zip(self.names, self.values))[:self.count]), "end")

def wave(high_us, low_us, level=1):
    virtual_pins.drive(4, level)
    end_us = virtual_clock.now_us() + (high_us if level else low_us)
    virtual_clock.call_at(end_us, lambda: wave(high_us, low_us, 1 - level))

agent = Agent()
"""
DUTY = """
meter = DutyMeter(agent, 4)
meter.start()
wave(%d, %d)
for _ in range(3):
    meter.measure(PinDriver(agent))
agent.show()
"""
EDGES = """
EdgeTimer(agent, 3, 512).start()
def drive(*levels):  # all before the interrupt can run
    state = machine.disable_irq()
    for level in levels:
        virtual_pins.drive(3, level)
    machine.enable_irq(state)
drive(1)
drive(0, 1)
drive(0, 1, 0)
agent.backlog = 400
drive(1)
drive(0)
agent.show()
"""


def responses(folder, program):
    for name in "duty_meter.py", "edge_timer.py", "pin_driver.py":
        shutil.copy(FIXTURE_MAIN.with_name(name), folder)
    (folder / "main.py").write_text(PROGRAM + program)
    with (
        VirtualBoard(folder / "main.py", clock="stepped") as board,
        serial.serial_for_url(board.port, timeout=0.02) as port,
    ):
        board.probe.reset_device()
        text, deadline_s = b"", time.monotonic() + 20
        while b" end" not in text:
            assert time.monotonic() < deadline_s, text
            board.probe.run_until(board.probe.now_us + 10**6)
            text += port.read(1000)
    words = text.partition(b" end")[0].decode().split()
    return [(name, int(value)) for name, value in zip(words[::2], words[1::2], strict=True)]


@pytest.mark.parametrize(
    ("high_us", "low_us", "points"),
    [(1500, 18_500, 0.01), (24_000, 1000, 0.01), (5, 995, 0.02), (400, 600, 0.01), (190, 10, 0.2)],
)
def test_a_duty_is_read_once_and_rightly(tmp_path, high_us, low_us, points):
    (_, _), (name, value) = responses(tmp_path, DUTY % (high_us, low_us))
    assert (name, value % 256) == ("duty", 4)
    assert value // 256 / 100 == pytest.approx(100 * high_us / (high_us + low_us), abs=points)


def test_a_wave_of_25_khz_is_refused(tmp_path):
    assert responses(tmp_path, DUTY % (10, 30)) == [("too_fast", 4)]


def test_no_edge_is_lost_in_silence(tmp_path):
    names = [name for name, _ in responses(tmp_path, EDGES)]
    assert names == ["low", "high", "too_short", "too_short", "low", "too_fast"]
