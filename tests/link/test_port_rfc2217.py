"""pyserial's own RFC 2217 server, on loopback, before a board wired as ESP boards are."""

import contextlib
import random
import select
import socket
import subprocess
import sys
import threading
from types import SimpleNamespace

import pytest
import serial
from serial.rfc2217 import PortManager

from door import MODEL, door_board, failures_of, uses_of
from holter.evidence.entries import Resetting
from holter.ports.port import Port, PortGoneError
from holter.recording.file import RecordingReader
from holter_hil import Bench, run
from holter_hil.deploying.repl import open_repl
from support import ROOT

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
        heard = bytearray()
        with pytest.raises(PortGoneError):
            while True:
                heard += port.read(1)
        assert words in heard


def test_a_server_that_never_answers_purge_serves_run_and_deploy(tmp_path, monkeypatch):
    def deaf_to_purge(self, option, value=b""):
        if option != serial.rfc2217.SERVER_PURGE_DATA:
            answer(self, option, value)

    answer = PortManager.rfc2217_send_subnegotiation
    monkeypatch.setattr(PortManager, "rfc2217_send_subnegotiation", deaf_to_purge)
    with door_board() as board, Server(board) as server:
        assert uses_of(run(MODEL, server.url, tmp_path / "a.holter", uses=2)) == (2, 0, 0)
    command = [sys.executable, ROOT / "tests/hil/unix_repl.py", tmp_path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        board = SimpleNamespace(port=process.stdout.readline().decode().strip())
        with Server(board) as server, open_repl(server.url, 115200) as repl:
            repl.write("all.bin", bytes(range(256)))
    assert (tmp_path / "all.bin").read_bytes() == bytes(range(256))


def test_data_and_telnet_commands_are_told_apart_however_they_are_cut():
    draw = random.Random(1)
    commands = [b"\xff\xf1", b"\xff\xfc\x01", b"\xff\xfa\x2c\x6b\xff\xff\xff\xf0"]
    parts = [bytes(draw.choices(b"\xff\xfa\xf0\xfb\na", k=5)) for _ in range(200)]
    stream = b"".join(p.replace(b"\xff", b"\xff\xff") + draw.choice(commands) for p in parts)
    listener, heard = socket.create_server(("127.0.0.1", 0)), b""

    def greet():
        ends.append(listener.accept()[0])
        ends[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        ends[0].sendall(b"\xff\xfd\x2c\xff\xfa\x2c\x65\x00\x01\xc2\x00\xff\xf0")  # at 115200

    ends = []
    threading.Thread(target=greet).start()
    port = Port(f"rfc2217://127.0.0.1:{listener.getsockname()[1]}")
    port.open()
    with listener, contextlib.closing(port), ends[0]:
        while stream:
            size = draw.randint(1, 6)
            ends[0].sendall(stream[:size])
            stream, heard = stream[size:], heard + port.read(0)
        heard += port.read(0.05)
    assert heard == b"".join(parts)


def test_a_plain_socket_is_not_taken_for_a_server():
    with door_board(socket=True) as board, pytest.raises(PortGoneError, match="try socket://"):
        Port(board.port.replace("socket", "rfc2217") + "?timeout=0.1").open()
