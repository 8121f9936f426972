"""`holter doctor` on the Unix port's own REPL, on a virtual board, and on ports with no REPL."""

import contextlib
import json
import os
import re
import select
import socket
import subprocess
import sys
import threading
import tty
from pathlib import Path

import pytest

from holter.ports.port import Port
from holter_cli.doctor import doctor
from holter_hil.doctor import console, examination
from pins import pinned_keys, printed_keys
from support import ROOT, holter

# Resets as on rp2, whose machine.reset() uses the watchdog. RAM that lasts is a file outside flash.
BOOT = """
import os, sys, time
class machine:
    PWRON_RESET, WDT_RESET = 1, 3
    def reset_cause():
        return 3 if "rebooted" in os.listdir("..") else 1
    def reset():
        open("../rebooted", "w").close()
        print("UNPLUG")
        os.system("kill -9 $PPID")
    def WDT(timeout):
        os.system("(sleep 0.3; kill -9 $PPID) &")
sys.modules["machine"] = machine
"""
DEAF_UNTIL_PULSED = """
import os, time
while True:
    try:
        while "pulsed" not in os.listdir(".."):
            print("tick")
            time.sleep(0.2)
        break
    except KeyboardInterrupt:
        pass
"""
MAIN = "import time\nwhile True:\n    print('tick')\n    time.sleep(0.05)\n"


@pytest.fixture(autouse=True)
def short_listening(monkeypatch):
    monkeypatch.setattr(examination, "_LISTEN_S", 0.4)
    monkeypatch.setattr(examination, "_LINES", 20)


@pytest.fixture
def examine(capsys):
    def examined(port, status=0):
        assert doctor(port, as_json=True) == status
        return json.loads(capsys.readouterr().out)

    return examined


@contextlib.contextmanager
def unix_board(folder, **programs):
    """Give the port of a board with these programs, and check that no file of it changes."""
    flash = folder / "flash"
    flash.mkdir()
    for name, text in programs.items():
        (flash / f"{name}.py").write_text(text)

    def files():
        return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in flash.iterdir()}

    before = files()
    command = [sys.executable, Path(__file__).with_name("unix_repl.py"), flash]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as board:
        port = board.stdout.readline().decode().strip()
        hear(port, b"tick" if "main" in programs else b">>> ", b"" if programs else b"\r")
        yield port
    assert files() == before


def hear(name, expected, keys=b""):
    with contextlib.closing(Port(name)) as port:
        port.open()
        port.write(keys)
        heard = b""
        while expected not in heard:
            data = port.read(10)
            assert data, heard
            heard += data


@contextlib.contextmanager
def in_the_background(step):
    done = threading.Event()

    def repeat():
        while not done.is_set():
            step()

    thread = threading.Thread(target=repeat)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


@contextlib.contextmanager
def bad_cable(name, damaged_lines):
    """A port that damages these of the typed comments, and goes away at a machine.reset()."""
    server = socket.create_server(("127.0.0.1", 0))
    board, hosts, lines = os.open(name, os.O_RDWR | os.O_NOCTTY), [], []

    def relay():
        for ready in select.select([server, board, *hosts], [], [], 0.02)[0][:1]:
            with contextlib.suppress(ConnectionError):
                if ready is server:
                    hosts.append(server.accept()[0])
                    hosts[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                elif ready is board:
                    data = os.read(board, 4096)
                    if b"UNPLUG" in data:
                        hosts.pop().close()
                    for host in hosts:
                        host.sendall(data)
                elif data := ready.recv(4096):
                    if data.startswith(b"#"):
                        lines.append(data)
                        data = data[:-1] if len(lines) in damaged_lines else data
                    os.write(board, data)
                else:
                    hosts.pop().close()

    with server, open(board, "rb", 0), in_the_background(relay):
        yield f"socket://127.0.0.1:{server.getsockname()[1]}"
    for host in hosts:
        host.close()


def results(found):
    return {reset["how"]: reset["result"] for reset in found["resets"]}


def test_a_running_board_on_a_bad_cable_is_examined_and_runs_again(tmp_path, examine, monkeypatch):
    monkeypatch.setattr(examination, "_LINK_S", 60)
    with unix_board(tmp_path, boot=BOOT, main=MAIN) as port:
        with bad_cable(port, damaged_lines={7}) as url:
            found = examine(url)
        hear(port, b"tick")
    assert (found["heard"], found["was_running"], found["left"]) == ("text", True, "program")
    code = "import sys; print('%d.%d.%d-%s' % sys.implementation.version)"
    version = subprocess.check_output([sys.executable, "-m", "micropython_unix", "-c", code])
    assert found["micropython"] == version.decode().strip("-\n")
    assert found["platform"] == sys.platform
    assert 0 < found["heap_free_bytes"] < found["heap_bytes"]
    assert (found["link"]["lines"], found["link"]["lost"]) == (20, 1)
    assert [(r["result"], r["port_vanished"], r["cause"]) for r in found["resets"]] == [
        ("reset", False, "PWRON_RESET"),
        ("reset", True, "WDT_RESET"),
        ("reset", False, "WDT_RESET"),
        ("not available", False, None),
    ]
    assert "loses bytes" in found["next"][0]
    assert f"holter deploy main.py --port {url}" in found["next"][-1]
    assert printed_keys(found) == pinned_keys("doctor")


def test_an_empty_board_whose_reset_line_is_not_wired(tmp_path, examine, monkeypatch):
    monkeypatch.setattr(Port, "pulse_reset", lambda _: True)
    with unix_board(tmp_path) as port:
        found = examine(port)
    assert (found["was_running"], found["link"]["lost"], found["warnings"]) == (False, 0, [])
    assert results(found) == {
        "Ctrl-D": "reset",
        "machine.reset()": "not available",
        "watchdog": "not available",
        "DTR and RTS": "no effect",
    }


def test_a_program_that_does_not_start_again_is_no_success(tmp_path, examine, monkeypatch):
    monkeypatch.setattr(examination, "_TESTS_S", 0)
    monkeypatch.setattr(examination, "_LISTEN_S", 1.5)
    once = "import os\nassert 'ran' not in os.listdir('..'), 'no sensor'\nopen('../ran', 'w')\n"
    with unix_board(tmp_path, main=once + MAIN) as port:
        found = examine(port, status=4)
    assert set(results(found).values()) == {"not tried"}
    assert found["left"] == "prompt"
    assert "no sensor" in found["warnings"][0]


def test_a_program_deaf_to_ctrl_c_is_reached_by_the_reset_line(tmp_path, examine, monkeypatch):
    monkeypatch.setattr(examination, "_TESTS_S", 0)
    monkeypatch.setattr(examination, "_INTERRUPT_S", 0)
    monkeypatch.setattr(console, "KEY_S", 0.2)
    monkeypatch.setattr(Port, "pulse_reset", lambda _: (tmp_path / "pulsed").touch() or True)
    with unix_board(tmp_path, main=DEAF_UNTIL_PULSED + MAIN) as port:
        found = examine(port)
    assert (found["ctrl_c_presses"], results(found)["DTR and RTS"]) == (None, "reset")
    assert "only after a reset" in found["warnings"][0]
    assert found["left"] == "program"


def test_the_command_on_a_virtual_board():
    report = holter("doctor", "--port", f"virtual:{ROOT / 'examples/door_lock/main.py'}").stdout
    assert re.search(r"Board +a virtual board", report)
    assert re.search(r"Loss +0 of \d+ lines", report)
    assert re.search(r'Ctrl-D +resets it; prints "MPY: soft reboot"', report)
    assert "its agent is running" in report
    assert "holter run model.toml --port virtual:" in report.splitlines()[-1]


@pytest.mark.parametrize(
    ("output", "heard", "advice"),
    [
        (b"", "nothing", "off and on"),
        (b"t=21.5 C\r\n", "text", "runs MicroPython"),
        (b"\xf8\x80\x00x\xfe", "garbage", "--baud"),
    ],
)
def test_a_port_with_no_repl_gets_a_few_control_keys(output, heard, advice, examine, monkeypatch):
    # Ten times as fast, so that as many keys are sent.
    monkeypatch.setattr(examination, "_INTERRUPT_S", examination._INTERRUPT_S / 10)
    monkeypatch.setattr(console, "KEY_S", console.KEY_S / 10)
    board, port = os.openpty()
    tty.setraw(port)
    typed = bytearray()

    def print_and_read():
        os.write(board, output)
        if select.select([board], [], [], 0.02)[0]:
            typed.extend(os.read(board, 4096))

    with open(board, "rb", 0), open(port, "rb", 0), in_the_background(print_and_read):
        found = examine(os.ttyname(port), status=4)
    assert (found["heard"], found["ctrl_c_presses"], found["link"]) == (heard, None, None)
    assert advice in found["next"][0]
    assert typed[0] == 3 and set(typed) == {2, 3} and len(typed) <= 32
