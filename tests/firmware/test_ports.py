"""How the agent holds on each port of MicroPython, played by stand-ins written from its source."""

import pytest

from door import MODEL
from holter import read_model
from holter.evidence.entries import Disconnected
from holter.evidence.events import (
    Attached,
    Console,
    Description,
    HeapMeasured,
    Responded,
    Started,
    Transition,
)
from holter.evidence.evidence import Evidence
from holter.judge.step_judge import StepJudge
from holter.judge.tracker import Tracker
from holter.judge.watched import WatchedWalk
from holter_hil.deploying.microbit_pack import repack_agent
from support import ROOT

# `after` gives what `reset_cause()` returns after each kind of restart. The rest leave it alone.
BOARD = """
import sys, holter_identity, holter_journal
class Sys:
    platform = {platform!r}
    class implementation:
        _machine = {chip!r}
class machine:
    {constants}
    cause, mem32 = None, None
    reset_cause = lambda: machine.cause
def restart(how):
    machine.cause = {after}.get(how, machine.cause)
    if how == "power":
        machine.mem32 = {registers}
sys.modules["machine"] = machine
holter_identity.sys = holter_journal.sys = Sys
"""
RP2 = "PWRON_RESET, WDT_RESET = 1, 3", {"power": 1, "watchdog": 3}
FIVE = "PWRON_RESET, HARD_RESET, WDT_RESET, DEEPSLEEP_RESET, SOFT_RESET = 1, 2, 3, 4, 5"
PORTS = {
    "rp2 RP2040": (*RP2, {0x40058018: 0}),
    "rp2 RP2350": (*RP2, {0x400D8018: 0}),
    "esp32 ESP32": (FIVE, {"power": 1, "watchdog": 3, "soft": 5}, None),
    "mimxrt RT1062": (FIVE, {"power": 1, "watchdog": 3}, None),
    "nrf NRF52840": (
        "HARD_RESET, WDT_RESET, SOFT_RESET, LOCKUP_RESET, PWRON_RESET = 0, 1, 2, 3, 16",
        {"power": 0, "watchdog": 1, "wake-up": 16, "lock-up": 3},
        None,
    ),
}

# Real file systems, on a flash of 4 KB sectors that counts its erases.
FLASH = """
import os, vfs
class Flash:
    def __init__(self, block_bytes):
        self.size, self.data, self.erases = block_bytes, bytearray(128 * 1024), 0
    def readblocks(self, block, buffer, offset=0):
        start = block * self.size + offset
        buffer[:] = self.data[start : start + len(buffer)]
    def writeblocks(self, block, buffer, offset=0):
        start = block * self.size + offset
        self.data[start : start + len(buffer)] = buffer
    def ioctl(self, operation, block):
        if operation == 6:
            self.erases += 1
            self.data[block * self.size : (block + 1) * self.size] = b"\\xff" * self.size
        return {4: len(self.data) // self.size, 5: self.size}.get(operation, 0)
def mount(kind):
    flash = Flash(512 if kind is vfs.VfsFat else 4096)
    kind.mkfs(flash)
    vfs.mount(kind(flash), "/flash")
    os.chdir("/flash")
    return flash
from holter_journal import JournalAgent
"""


def be(device, port):
    platform, chip = port.split()
    constants, after, registers = PORTS[port]
    device.run(BOARD.format(**locals()))


def judge(device):
    """Return the evidence of all that the host has heard."""
    tracker = Tracker(WatchedWalk(StepJudge(Evidence(read_model(MODEL)), "")))
    tracker.take_events(device.host.events)
    return tracker.evidence()


def collect(device):
    device.settle(polls=30, step_ms=100)
    assert device.host.receiver.journal.is_empty
    return judge(device)


@pytest.mark.parametrize("kind", ["Agent", "JournalAgent"])
def test_no_attribute_is_added_once_the_agent_is_made(device, kind):
    device.run(FLASH + "mount(vfs.VfsLfs2)")
    device.run(f"""
import sys, holter_stdio, holter_trace
class Console:
    stdin = stdout = uart
    POLLIN, POLLOUT = 1, 4
    def register(self, stream, mask): self.mask = mask
    def poll(self, timeout_ms): return self.mask == 4 or uart.incoming
    def ipoll(self, timeout_ms): return uart.incoming[:1]
class Select(Console): poll = Console
holter_stdio.sys, sys.modules["select"] = Console, Select
agent = {kind}(stimuli=("press",), on_stimulus=lambda *_: 0, capacity=16)
trace = holter_trace.Trace(agent)
attributes = lambda: [sorted(each.__dict__) for each in (agent, agent._link, trace)]
""")
    at_first = device.run("result = attributes()")
    device.settle()
    device.order(1)
    device.run("for _ in range(40): agent.failure(1); trace.scenario('a')")
    device.settle(step_ms=2000)
    device.run("agent.announce_reset(5)\nwith agent: 1 / 0", raises="ZeroDivisionError")
    assert device.host.of(Attached)
    assert device.run("result = attributes()") == at_first


@pytest.mark.parametrize(
    ("port", "restart", "cause", "warning"),
    [
        ("rp2 RP2040", "power", None, "lost power"),
        ("rp2 RP2040", "soft", "SOFT_RESET", None),
        ("rp2 RP2040", "watchdog", "WDT_RESET", None),
        ("rp2 RP2350", "power", None, "lost power"),
        ("rp2 RP2350", "soft", "SOFT_RESET", None),
        ("esp32 ESP32", "power", None, "lost power"),
        ("esp32 ESP32", "soft", "SOFT_RESET", None),
        ("mimxrt RT1062", "soft", None, "cannot tell"),
        ("nrf NRF52840", "power", None, "cannot tell"),
        ("nrf NRF52840", "lock-up", "LOCKUP_RESET", None),
        ("nrf NRF52840", "wake-up", "DEEPSLEEP_RESET", None),
    ],
)
def test_a_journalled_restart_is_a_failure_or_a_gap(device, port, restart, cause, warning):
    be(device, port)
    device.run(FLASH + "mount(vfs.VfsLfs2)")
    device.run(f"for how in 'power', {restart!r}: restart(how); agent = JournalAgent(uart)")
    evidence = collect(device)
    messages = [failure.message for failure in evidence.failures]
    assert messages == ([f"unannounced reset ({cause})"] if cause else [])
    warnings = " ".join(evidence.warnings)
    assert warning in warnings if warning else "no failure" not in warnings
    assert ("stops interrupts" in warnings) == port.startswith("rp2")


def test_a_full_journal_counts_no_switching_on_as_a_reset(device):
    be(device, "nrf NRF52840")
    device.run(FLASH + "mount(vfs.VfsLfs2)")
    boot = "restart(how); agent = JournalAgent(uart, journal_bytes=20)"
    device.run(f"for how in 'power', 'power', 'watchdog', 'power': {boot}")
    assert [failure.kind for failure in collect(device).failures] == ["reset"]


def test_a_scratch_register_that_the_program_uses_is_left_alone(device):
    be(device, "rp2 RP2040")
    device.run("restart('power'); machine.mem32[0x40058018] = 77")
    device.boot()
    device.settle()
    assert device.host.of(Attached)[0].description.reset_cause == "UNKNOWN"
    assert device.run("result = machine.mem32[0x40058018]") == 77


@pytest.mark.parametrize(
    ("before", "failures"),
    [([], 1), ([Disconnected], 0), ([Disconnected, b"MPY: soft reboot\r\n"], 1)],
)
def test_a_restart_of_unknown_cause_is_a_failure_if_the_power_stayed_on(before, failures):
    tracker = Tracker(WatchedWalk(StepJudge(Evidence(read_model(MODEL)), "")))
    board = Description("a", "1", "UNKNOWN")
    tracker.take_events([Attached(board, True), Started(0), Transition(5, "key", "Open")])
    for each in before:
        if each is Disconnected:
            tracker.take_entry(Disconnected("unplugged"))
        else:
            tracker.take_event(Console(each))
    tracker.take_events([Attached(board, False), Started(0)])
    assert len(tracker.evidence().failures) == failures


@pytest.mark.parametrize("folder", ["journal", "/flash/journal", "/flash", "old"])
def test_the_journal_refuses_fat_and_writes_nothing(device, folder):
    device.run(FLASH + "flash = mount(vfs.VfsFat); os.mkdir('old'); before = bytes(flash.data)")
    message = device.run(
        f"try: JournalAgent(uart, folder={folder!r})\n"
        "except ValueError as error: result = str(error)"
    )
    assert "1440 times a day" in message
    assert "VfsLfs2.mkfs" in message
    assert device.run("result = flash.data == before")


@pytest.mark.parametrize(("kind", "warned"), [("VfsFat", True), ("VfsLfs2", False)])
def test_a_journal_that_is_allowed_on_fat_works_and_the_host_warns(device, kind, warned):
    device.run(FLASH + f"mount(vfs.{kind}); agent = JournalAgent(uart, allow_fat=True)")
    device.run("agent.failure(7)")
    evidence = collect(device)
    assert [failure.kind for failure in evidence.failures] == ["code 7"]
    assert any("on FAT" in warning for warning in evidence.warnings) == warned


def test_a_write_to_littlefs_erases_about_one_sector(device):
    """littlefs copies a file's last block to append to it. docs/field-trial.md relies on this."""
    device.run(FLASH + "flash = mount(vfs.VfsLfs2); agent = JournalAgent(uart); flash.erases = 0")
    device.run("for _ in range(720): agent.restart(); Time.now_ms += 60_000; agent.poll()")
    assert 0.9 <= device.run("result = flash.erases / 720") <= 1.1


BLOCKING_UART = """
def write(data):
    Time.now_ms += len(data) * 10_000 // 115_200
    uart.outgoing += data
    return len(data)
uart.write = write
"""


@pytest.mark.parametrize(("loop_ms", "longest_ms", "polls"), [(1, 30, 20), (1000, 1000, 1)])
def test_a_uart_that_blocks_holds_up_a_quick_main_loop_for_one_frame(
    device, loop_ms, longest_ms, polls
):
    host = device.attach("capacity=1024")
    device.run(BLOCKING_UART + "agent.poll()\nfor n in range(500): agent.response('level', n)")
    for _ in range(polls):
        device.run(f"Time.now_ms += {loop_ms}; began_ms = Time.now_ms; agent.poll()")
        assert device.run("result = Time.now_ms - began_ms") <= longest_ms
    assert [event.value for event in host.of(Responded)] == list(range(500))


def test_a_board_with_no_select_is_told_to_use_a_uart_and_can(device):
    device.run("""
import builtins
real_import = builtins.__import__
def without_select(name, *rest):
    if name == "select":
        raise ImportError("no module named 'select'")
    return real_import(name, *rest)
builtins.__import__ = without_select
""")
    assert "UART" in device.run("try: Agent()\nexcept ImportError as error: result = str(error)")
    assert device.attach().sender.ready


def test_the_agent_for_a_microbit_v2_keeps_floats_and_reports_its_heap(device, tmp_path):
    paths = (ROOT / "firmware").glob("holter_*.py")
    sources = {path.name: path.read_text(encoding="utf-8") for path in paths}
    for name, text in repack_agent(sources, v2=True).items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    device.run(f"""
import os, sys
class Board:
    uart, unique_id = uart, lambda: b"12345678"
sys.modules["microbit"] = sys.modules["machine"] = Board
del sys.modules["holter_agent"]
os.chdir({str(tmp_path)!r})
sys.path[:] = [""]
from holter_agent import Agent
agent = Agent(responses=("volts",))
agent.response("volts", 3.3)
""")
    device.settle()
    assert [event.value for event in device.host.of(Responded)] == [3.3]
    device.order(0, [1])
    device.settle()
    assert device.host.of(HeapMeasured)[0].free_bytes > 0
