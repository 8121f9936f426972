"""What we send must leave room for Ctrl-C in a board's input ring.

In MicroPython's shared/tinyusb/mp_usbd_cdc.c, a byte is looked at only while the ring has room.
"""

import textwrap

import pytest

from door import MAIN, MODEL, door_board, failures_of, uses_of
from holter.sources.agent.frames import encode_frame
from holter.sources.agent.source import AgentSource
from holter_hil import Bench, VirtualBoard, run
from soak.cable import Cable

NONCE = 1 << 20  # the longest
OPTIONS = {"BUILD": "door", "TAKES_STIMULI": True, "CAN_RESTART": True, "CAPACITY": 64}
HANGS = {"FAULT": "hang", "FAULT_ON": "leave", "FAULT_EVERY": 2, "OWN_USES": 0}


class Ring:
    """Stands in a cable. The program is taken to have emptied it whenever the board speaks."""

    def __init__(self, size):
        self.size, self.held, self.most = size, 0, 0

    def to_host(self, data):
        self.held = 0
        return data

    def to_board(self, data):
        taken = bytearray()
        for byte in data:
            if self.held < self.size:
                taken.append(byte)
                self.held += byte != 3
        self.most = max(self.most, self.held)
        return bytes(taken)


def status(tag):
    return encode_frame([tag * 8 + 1, 1, 1, NONCE, 0, 0, 0, 0, 64, 0, 4, 0, 0, 0], b"~")


def sent_in_an_hour(source, began_s, probing):
    sent = b""
    for tick in range(36_000):
        if tick % 100 == 0:
            source.connected(None, 0, NONCE)
            source.feed(b"still no agent\r\n", 0)
        source.committed()
        sent += source.reply(began_s + tick / 10) + (source.sender.probe() if probing else b"")
    return len(sent)


@pytest.mark.parametrize("probing", [False, True])
def test_silence_earns_few_bytes_however_long_it_lasts_and_a_frame_ends_it(probing):
    source = AgentSource()
    assert 0 < sent_in_an_hour(source, 1, probing) <= 32
    for hour, tag in enumerate((2, 3, 3), 1):
        source.feed(status(tag), 0)
        assert 0 < sent_in_an_hour(source, 4000 * hour, probing) < 100


def test_a_hang_behind_the_smallest_ring_is_reached_by_ctrl_c(tmp_path):
    ring = Ring(127)
    with door_board("hang", "leave", 2, socket=True) as board, Cable(board.port) as cable:
        cable.damage = (ring.to_host, ring.to_board)
        result = run(MODEL, cable.port, tmp_path / "a.holter", uses=2, profile="direct")
    assert failures_of(result) == [("Open --leave--> Gone", "hang", "critical", True)]
    assert ring.most < 100


def test_a_board_that_boots_slowly_is_taken_up_at_first_and_after_a_reset(tmp_path):
    main = tmp_path / "main.py"
    main.write_text("import time\ntime.sleep(1)\n" + MAIN.read_text())
    bench = Bench(timeout_s=0.3, boot_timeout_s=0.6)
    with VirtualBoard(main, options=OPTIONS | HANGS) as board:
        result = run(
            MODEL, board.port, tmp_path / "a.holter", uses=2, profile="direct", bench=bench
        )
    assert uses_of(result) == (2, 1, 0)


@pytest.mark.parametrize(("moment", "failures", "gaps"), [("leave", 1, 0), ("later code", 0, 1)])
def test_a_hang_in_a_program_that_catches_ctrl_c_is_no_pass(
    tmp_path, monkeypatch, moment, failures, gaps
):
    monkeypatch.setattr("holter_hil.targets.agent.recovery._REACTION_S", 0.4)
    start, loop = MAIN.read_text().split("    while True:\n")
    body = textwrap.indent(loop, "    ")
    main = tmp_path / "main.py"
    main.write_text(f"{start}    while True:\n        try:\n{body}        except: pass\n")
    options = OPTIONS | HANGS | {"FAULT_ON": moment}
    with VirtualBoard(main, options=options) as board:
        out, bench = tmp_path / "a.holter", Bench(timeout_s=0.3)
        result = run(MODEL, board.port, out, uses=2, profile="direct", bench=bench)
    bound = result.use_bound
    assert (bound.passed, result.failures, bound.with_gaps) == (1, failures, gaps)
