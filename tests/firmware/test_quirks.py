"""What real ports do to the agent, played by stand-ins inside a real interpreter."""

import pytest

from holter.evidence.events import Attached, Handled, Interrupted, Responded

# USB as rp2 and esp32 have it: a write that does not fit waits 500 ms, and is then cut short.
CONSOLE = """
import sys
class Usb:
    room = 10 ** 6
    stalls = 0
    also_uart = {also_uart}
    def write(data):
        if len(data) > Usb.room:
            Time.now_ms += 500
            Usb.stalls += 1
        if Usb.also_uart:  # an ESP32-S2 or S3 reports what its UART took
            Usb.room = max(0, Usb.room - len(data))
            return uart.write(data)
        data = data[:Usb.room]
        Usb.room -= len(data)
        return uart.write(data)
    def read(size):
        return uart.read(size)
class Text:
    def write(data):
        return Usb.write(data.replace(b"\\n", b"\\r\\n"))
    def read(size):
        return Usb.read(size).decode().replace("\\r", "\\n")
class Poll:
    def register(self, stream, mask):
        self.mask = mask
    def poll(self, timeout_ms):
        return uart.incoming if self.mask == 1 else {writable}
    def ipoll(self, timeout_ms):
        return [(Text, self.mask)] if self.poll(timeout_ms) else []
class Modules:
    stdin = stdout = Text
    poll, POLLIN, POLLOUT = Poll, 1, 4
if {has_buffer}:
    Text.buffer = Usb
import holter_stdio
holter_stdio.sys = sys.modules["select"] = Modules
agent = Agent(stimuli=("press",), responses=("level",), on_stimulus=on_stimulus)
"""
ECHO = "def on_stimulus(_, data): agent.response('level', data[0])\n"
WRITABLE = {"rp2": "Usb.room", "esp32": "True", "esp32-s3": "True", "older ports": "False"}


def attach(device, port="rp2", has_buffer=True):
    quirks = {"writable": WRITABLE[port], "also_uart": port == "esp32-s3"}
    device.run(ECHO + CONSOLE.format(has_buffer=has_buffer, **quirks))
    device.settle()
    assert device.host.sender.ready
    return device.host


@pytest.mark.parametrize("commands_are_lost", [False, True])
@pytest.mark.parametrize("port", WRITABLE)
def test_an_open_usb_port_that_nobody_reads_stalls_the_program_once(
    device, port, commands_are_lost
):
    host = attach(device, port)
    device.run("Usb.room = 5")
    for value in range(20):  # the host is stopped, so it neither reads nor writes
        device.exchange(f"agent.response('level', {value})", b"")
        device.exchange("for _ in range(2): Time.now_ms += 1000; agent.poll()", b"")
    assert device.run("Usb.room = 10 ** 6; result = Usb.stalls") == 1
    if commands_are_lost:  # the host soon stops asking, so the agent must try again by itself
        device.listen_only = True
        device.settle(polls=15, step_ms=1000)
        device.listen_only = False
    device.settle(polls=30, step_ms=500)
    assert [event.value for event in host.of(Responded)] == list(range(20))


def test_recording_never_touches_the_link(device):
    device.attach()
    calls = "agent.transition('press', 'On'); agent.response('level'); agent.failure(1)"
    device.run(f"before = uart.writes, Time.now_ms\nfor _ in range(99): {calls}; agent.restart()")
    assert device.run("result = before == (uart.writes, Time.now_ms)")


def test_text_streams_that_cook_line_ends_change_no_value(device):
    host = attach(device, has_buffer=False)
    values = [3, 4, 5, 10, 13, -7, 0x0D0A]
    for value in values:
        device.order(1, [value])
        device.settle(polls=3)
    assert [event.value for event in host.of(Responded)] == values
    assert host.health.corrupt_frames == 0


def test_an_input_buffer_of_64_bytes_that_overflows_doubles_no_stimulus(device):
    device.run(ECHO)
    host = device.attach("on_stimulus=on_stimulus")
    for value in range(5):
        device.order(1, [value])
        device.to_device = (b"x" * (40 + 5 * value) + device.to_device * 2)[:64]
        device.settle()
    assert [event.value for event in host.of(Responded)] == list(range(5))
    assert len(host.of(Handled)) == 5


@pytest.mark.parametrize(
    ("constants", "name"),
    [
        ("PWRON_RESET, WDT_RESET = 1, 3", "WDT_RESET"),  # rp2
        ("PWRON_RESET, HARD_RESET, WDT_RESET, SOFT_RESET, SLEEP = 1, 2, 3, 5, 3", "WDT_RESET"),
        ("SOFT_RESET, PWRON_RESET, HARD_RESET, WDT_RESET = 0, 1, 3, 4", "HARD_RESET"),
        ("PWRON_RESET = 1", ""),
    ],
)
def test_the_cause_of_a_reset_goes_by_name_and_not_by_number(device, constants, name):
    device.run(f"class machine:\n {constants}\n reset_cause = lambda: 3")
    device.run("import sys; sys.modules['machine'] = machine")
    device.boot()
    device.settle()
    assert device.host.of(Attached)[0].description.reset_cause == name


def test_a_host_that_missed_the_boot_can_ask_for_all_of_it(device):
    device.boot("build='b7'")
    device.listen_only = True
    device.settle()
    device.listen_only = False
    host = device.new_host()
    device.settle(polls=6)
    assert host.sender.ready
    assert host.of(Attached)[0].description.build == "b7"


def test_after_ctrl_c_the_keys_that_mpremote_sends_are_left_for_the_repl(device):
    host = device.attach()
    device.to_device = b"\r\x01"
    device.run("with agent: raise KeyboardInterrupt", raises="KeyboardInterrupt")
    assert host.of(Interrupted)
    assert device.run("result = list(uart.incoming)")[0] == 1
