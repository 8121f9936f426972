"""What the harness sends, and when, on a line that gives a byte at a time. Nothing is timed."""

import re

import pytest

from door import MODEL, door_board, failures_of, uses_of
from holter.evidence.entries import Received
from holter.ports.port import Port, PortGoneError
from holter.recording.file import RecordingReader
from holter.sources.agent.frames import decode_numbers
from holter.sources.agent.receiver import Receiver
from holter_hil import run

BYTE_S = 10 / 115200
DESCRIBE, APPLY = 0, 3  # kinds of frame from the host
EVENTS, STATUS = 0, 1  # and from the device


class Uart(Port):
    """Its clock counts only bytes and silences, so a busy computer changes nothing."""

    def __init__(self, name, out):
        super().__init__(name)
        self.out, self.clock_s = out, 1.0
        self.unread = self.given = self.written = b""
        self.writes = []
        self.before_read = self.before_write = lambda: None

    def now_s(self):
        return self.clock_s

    def read(self, timeout_s):
        self.before_read()
        # An order is sure to be answered, however late the board gets its turn.
        is_asked = self.written.endswith(b"|") and kind_of(frames(self.written[-99:])[-1]) == APPLY
        self.unread = self.unread or super().read(5 if is_asked else timeout_s)
        byte, self.unread = self.unread[:1], self.unread[1:]
        self.clock_s += BYTE_S if byte else timeout_s
        self.given += byte
        return byte

    def write(self, data):
        self.writes.append(data)
        self.written += data
        self.clock_s += len(data) * BYTE_S
        self.before_write()
        super().write(data)

    def stored(self):
        entries = (entry for _, entry in RecordingReader(self.out).entries())
        return [entry.latin1.encode("latin-1") for entry in entries if type(entry) is Received]


def frames(data):
    return [decode_numbers(body) for body in re.findall(rb"[!~]([$-{]+)[0-o]{3}\|", data)]


def kind_of(frame):
    return frame[0] & 7


@pytest.fixture
def uart(tmp_path, monkeypatch):
    uart = Uart("", tmp_path / "a.holter")
    monkeypatch.setattr("holter_hil.api.port_for", lambda *_: uart)
    return uart


def drive(uart, uses, *fault, **options):
    with door_board(*fault, **options) as board:
        uart.name = board.port
        return run(MODEL, board.port, uart.out, uses=uses, profile="direct")


def test_a_step_takes_one_order_whose_head_goes_ahead_and_one_entry(uart):
    assert uses_of(drive(uart, 50)) == (50, 0, 0)
    kinds = [kind_of(frame) for frame in frames(uart.written)]
    since_first_order = kinds[kinds.index(APPLY) :]
    orders = 1 + 50 * 3  # two steps and the return to the start
    # A status that crosses an order earns a repetition and an acknowledgement. So does the end.
    statuses = sum(kind_of(frame) == STATUS for frame in frames(uart.given))
    assert orders <= len(since_first_order) <= orders + 2 * statuses + 1
    assert sum(not data.startswith(b"!") for data in uart.writes) >= orders - 2 - 2 * statuses
    stored = uart.stored()
    assert b"".join(stored) == uart.given
    assert sum(data.endswith(b"|") for data in stored) == sum(b"~" in data for data in stored)


@pytest.mark.parametrize("capacity", [16, 64])
def test_no_order_acknowledges_what_is_not_on_the_disk_and_the_ring_has_room(uart, capacity):
    acknowledged = set()

    def check():
        for frame in frames(uart.written[-99:]):
            if kind_of(frame) != DESCRIBE and frame[1] not in acknowledged:
                acknowledged.add(frame[1])
                receiver = Receiver()
                receiver.feed(b"".join(uart.stored()), 0)
                assert frame[1] <= receiver.boot.sequencer.next_number
        recorded = [each for each in frames(uart.given[-99:]) if kind_of(each) == EVENTS]
        if recorded and uart.written.endswith(b"|") and kind_of(frame) == APPLY:
            held = recorded[-1][1] + len(recorded[-1]) // 3 - frame[1]
            assert held < capacity / 4

    uart.before_write = check
    assert uses_of(drive(uart, 12, CAPACITY=capacity)) == (12, 0, 0)
    assert len(acknowledged) > 5


def test_no_stimulus_follows_a_fatal_step_though_a_head_has_gone(uart):
    result = drive(uart, 4, "fatal", "code", 2)
    assert [kind for _, kind, *_ in failures_of(result)] == ["code 9"] * 2
    orders = {frame[2]: frame[3] for frame in frames(uart.written) if kind_of(frame) == APPLY}
    is_restart = [stimulus == 0 for stimulus in orders.values()]
    assert is_restart == [True, *[False, False, True, False, True] * 2]


def test_a_disconnect_within_a_frame_loses_none_of_its_bytes(uart):
    def unplug_once():
        if len(uart.writes) > 12 and uart.given[-5:-4] == b"~":
            uart.before_read = lambda: None
            raise PortGoneError("it was unplugged")

    uart.before_read = unplug_once
    result = drive(uart, 5)
    assert (uses_of(result), result.link.disconnects) == ((5, 0, 0), 1)
    assert b"".join(uart.stored()) == uart.given
