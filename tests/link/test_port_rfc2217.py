"""pyserial's own RFC 2217 server, on loopback, before a board wired as ESP boards are."""

import contextlib
import select
import socket
import threading

import pytest
import serial
from serial.rfc2217 import PortManager

from door import MODEL, door_board, failures_of, uses_of
from holter.evidence.entries import Resetting
from holter.ports.port import Port, PortGoneError
from holter.recording.file import RecordingReader
from holter_hil import Bench, run

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


class Adapter(serial.Serial):
    """A terminal with control lines: RTS without DTR holds the chip in reset."""

    cts = dsr = ri = cd = False

    def __init__(self, board):
        self.board, self.lines, self.resets, self.negotiations = board, [], 0, 0
        super().__init__(timeout=0)
        self.dtr = self.rts = False
        self.port = board.port
        self.open()

    def _update_dtr_state(self):
        if self.lines[-1:] == [(False, True)] and (self.dtr or not self.rts):
            self.resets += 1
            self.board.reset()
        self.lines.append((self.dtr, self.rts))

    _update_rts_state = _update_dtr_state

    def _reconfigure_port(self, force_update=False):
        self.negotiations += 1
        super()._reconfigure_port(force_update)


class Server:
    def __init__(self, board, drop=b""):
        self.adapter, self._drop = Adapter(board), drop
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"rfc2217://127.0.0.1:{self._listener.getsockname()[1]}"
        self._thread = threading.Thread(target=self._serve, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._thread.join(5)
        self._listener.close()
        self.adapter.close()

    def write(self, data):
        self.client.sendall(data)

    def _serve(self):
        self.client, _ = self._listener.accept()
        self.client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        manager, adapter = PortManager(self.adapter, self), self.adapter
        with self.client, contextlib.suppress(OSError):
            while True:
                ready, _, _ = select.select([self.client, adapter], [], [])
                if adapter in ready:
                    data = adapter.read(4096)
                    if adapter.dtr:  # TinyUSB is silent without
                        self.write(b"".join(manager.escape(data)))
                if self.client in ready:
                    if not (data := self.client.recv(4096)):
                        break
                    adapter.write(b"".join(manager.filter(data)).replace(self._drop, b""))
        adapter.dtr = False  # the worst order in which a system can let the lines go
        adapter.rts = False


def test_attaching_and_closing_neither_reset_nor_silence_the_board(tmp_path):
    with door_board() as board, Server(board) as server:
        result = run(MODEL, server.url, tmp_path / "a.holter", uses=20, seed=1)
    assert (uses_of(result), result.link.reboots, server.adapter.resets) == ((20, 0, 0), 0, 0)
    assert server.adapter.lines[-4:] == [
        (True, True),
        (True, False),
        (False, False),
        (False, False),
    ]
    assert (False, True) not in server.adapter.lines


def test_a_hung_device_that_is_deaf_to_ctrl_c_is_brought_back_by_dtr_and_rts(tmp_path, monkeypatch):
    monkeypatch.setattr("holter_hil.targets.agent.recovery._REACTION_S", 0.2)
    out, bench = tmp_path / "a.holter", Bench(timeout_s=0.5)
    with door_board("hang", "leave", every=3) as board, Server(board, drop=b"\x03") as server:
        result = run(MODEL, server.url, out, uses=5, profile="direct", bench=bench)
    assert failures_of(result) == [("Open --leave--> Gone", "hang", "critical", True)]
    assert (uses_of(result), server.adapter.resets) == ((5, 1, 0), 1)
    assert Resetting("DTR and RTS") in [entry for _, entry in RecordingReader(out).entries()]


def test_reads_are_in_bulk_never_renegotiate_and_lose_nothing_at_a_disconnect():
    words = b"Guru Meditation \xff" * 100
    with (
        door_board() as board,
        Server(board) as server,
        contextlib.closing(Port(server.url)) as port,
    ):
        port.open()
        negotiations = server.adapter.negotiations
        for timeout_s in (0, 0.01, 0.02):
            port.read(timeout_s)
        assert server.adapter.negotiations == negotiations
        server.write(words.replace(b"\xff", b"\xff\xff"))
        server.client.shutdown(socket.SHUT_RDWR)
        port._wire.serial._thread.join(5)
        assert words in port.read(1)
        with pytest.raises(PortGoneError):
            port.read(0.01)
