"""Selectors and ports, on pseudo-terminals and loopback sockets. Only the USB listing is staged."""

import contextlib
import json
import os
import socket
import termios
import threading
import time
import tty

import pytest
import serial
from serial.tools.list_ports_common import ListPortInfo

from door import MODEL, door_board, uses_of
from holter import BenchError, InputError
from holter.ports import transports as wires
from holter.ports.port import Port, PortGoneError
from holter.ports.selectors import resolve
from holter_cli.ports import ports
from holter_hil import Bench, run
from pins import pinned_keys, printed_keys


class Usb:
    """Boards come and go as links to pseudo-terminals, under names that are used again."""

    def __init__(self, folder):
        self.folder, self.listed, self.ends = folder, {}, {}

    def plug(self, name, serial_number, location="1-1:1.0", maker="MicroPython"):
        near, far = os.openpty()
        tty.setraw(far)
        info = ListPortInfo(str(self.folder / name), skip_link_detection=True)
        info.vid, info.pid, info.serial_number = 0x2E8A, 5, serial_number
        info.location, info.manufacturer = location, maker
        self.listed[name], self.ends[name] = info, near
        os.symlink(os.ttyname(far), info.device)
        os.close(far)
        return info.device

    def unplug(self, name):
        os.close(self.ends.pop(name))
        os.unlink(self.listed.pop(name).device)


@pytest.fixture
def usb(tmp_path, monkeypatch):
    usb = Usb(tmp_path)
    built_in = ListPortInfo(str(tmp_path / "ttyS0"))
    monkeypatch.setattr(
        "serial.tools.list_ports.comports", lambda: [*usb.listed.values(), built_in]
    )
    yield usb
    for name in list(usb.ends):
        usb.unplug(name)


@contextlib.contextmanager
def opened(selector):
    with contextlib.closing(Port(selector)) as port:
        port.open()
        yield port


@contextlib.contextmanager
def on_a_socket():
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"socket://127.0.0.1:{server.getsockname()[1]}"
        with opened(url) as port, server.accept()[0] as board:
            yield port, board


def test_auto_takes_the_only_board_and_lists_several(usb):
    with pytest.raises(BenchError, match="no board is found"):
        resolve("auto")
    first = usb.plug("ttyACM0", "e661ab")
    assert resolve("auto") == resolve("id:E661AB") == resolve(first) == first
    second = usb.plug("ttyUSB0", None, maker="QinHeng")
    with pytest.raises(BenchError, match=rf"choose one: id:e661ab \(MicroPython\), {second}"):
        resolve("auto")
    with pytest.raises(BenchError, match="only id:e661ab"):
        resolve("id:e661")


@pytest.mark.parametrize(
    "selector",
    [
        *("spy://loop://?file=log", "alt://tty?class=X", "hwgrep://x", "loop://", "mine://x:1"),
        *("socket://127.0.0.1", "rfc2217://127.0.0.1:99999", "socket://[", "", "id:", "a\0"),
    ],
)
def test_what_is_no_selector_is_refused(selector, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="a port is a device path"):
        Port(selector).open()
    assert not os.listdir()


def test_ports_lists_boards(usb, capsys):
    ports()
    assert "No board" in capsys.readouterr().out
    device = usb.plug("ttyACM0", "e661ab", maker="[red]\x1b[2J")
    twins = [usb.plug(f"ttyUSB{n}", "0001") for n in range(2)]
    ports(as_json=True)
    listed = json.loads(capsys.readouterr().out)
    assert printed_keys(listed) == pinned_keys("ports")
    assert [board["selector"] for board in listed["ports"]] == ["id:e661ab", *twins]
    ports()
    row = capsys.readouterr().out.splitlines()[1].split()
    assert row == ["id:e661ab", device, "e661ab", "2e8a:0005", r"[red]\x1b[2J", "-"]


@pytest.mark.parametrize("how", ["path", "auto", "id:ours"])
def test_it_reconnects_to_the_same_board_under_another_name(usb, how):
    device = usb.plug("ttyACM0", "ours")
    with opened(device if how == "path" else how) as port:
        usb.unplug("ttyACM0")
        with pytest.raises(PortGoneError):
            port.read(1)
        port.close()
        usb.plug("ttyACM0", "theirs")
        with pytest.raises(PortGoneError):
            port.open()
        usb.plug("ttyACM1", "ours", location="1-2:1.0")
        port.open()
        port.write(b"hello")
        assert os.read(usb.ends["ttyACM1"], 99) == b"hello"


@pytest.mark.parametrize("serial_number", [None, "0001"])
def test_boards_that_look_alike_are_known_by_their_sockets(usb, serial_number):
    usb.plug("ttyUSB1", serial_number, location="1-2")
    with opened(usb.plug("ttyUSB0", serial_number, location="1-1")) as port:
        port.close()
        usb.unplug("ttyUSB0")
        with pytest.raises(PortGoneError):
            port.open()
        again = usb.plug("ttyUSB2", serial_number, location="1-1")
        port.open()
        assert port.name == again


def test_a_port_that_appears_after_flashing_is_waited_for(usb):
    threading.Timer(0.3, usb.plug, ("ttyACM0", "ours")).start()
    with opened(str(usb.folder / "ttyACM0")) as port:
        os.write(usb.ends["ttyACM0"], b"up")
        assert port.read(5) == b"up"


def test_reads_are_in_bulk_and_the_last_words_outlive_a_disconnect():
    words = bytes(range(256)) * 40
    with on_a_socket() as (port, board):
        board.sendall(words)
        board.close()
        for _ in range(3):  # the first draws a reset, and the others fail
            port.write(b"anyone?")
            time.sleep(0.01)
        assert port.read(5) == words
        with pytest.raises(PortGoneError):
            port.read(5)


def test_the_polled_way_of_windows_reads_in_bulk_too():
    wire = wires.Wire(serial.serial_for_url("loop://", timeout=0))
    assert wire.read(0.01) == b""
    with on_a_socket() as (port, board):
        board.sendall(b"x" * 5000)
        assert wires.Wire(port._wire.serial).read(5) == b"x" * 5000


@pytest.mark.parametrize(
    "error", [serial.SerialException("gone"), OSError(5, "I/O"), termios.error(5, "I/O")]
)
def test_each_kind_of_disconnect_is_one_error(usb, monkeypatch, error):
    def fail(*_, **__):
        raise error

    with opened(usb.plug("ttyACM0", "ours")) as port:
        for name in ("read", "write"):
            monkeypatch.setattr(wires.DescriptorWire, name, fail)
        for name in ("_update_dtr_state", "_reconfigure_port"):
            monkeypatch.setattr(serial.Serial, name, fail)
        assert not port.pulse_reset()
        for act in (lambda: port.read(0), lambda: port.write(b"x"), port.open):
            with pytest.raises(PortGoneError):
                act()


def test_a_device_that_takes_no_bytes_does_not_block_the_host(usb):
    with opened(usb.plug("ttyACM0", "ours")) as port:
        port.write(b"x" * 1_000_000)
        assert 0 < len(os.read(usb.ends["ttyACM0"], 1_000_000)) < 1_000_000


def test_a_run_is_undisturbed_by_an_earlier_one_and_by_modem_manager(tmp_path):
    def type_at_it(stimulus, data):
        os.write(other, b"AT+GCAP\r~\x00\x78\xf0\x7e" if stimulus == "code" else b"AT\r")
        return False

    with door_board() as board:
        with opened(board.port) as earlier:  # leaves a torn command, and half a frame unread
            earlier.write(b"!GH")
            earlier._wire.serial.timeout = 5
            assert len(earlier._wire.serial.read(3)) == 3
        other = os.open(board.port, os.O_WRONLY | os.O_NOCTTY)
        bench = Bench(apply=type_at_it)
        result = run(MODEL, board.port, tmp_path / "a.holter", uses=10, seed=1, bench=bench)
        os.close(other)
    assert (uses_of(result), result.failures, result.link.reboots) == ((10, 0, 0), 0, 0)
