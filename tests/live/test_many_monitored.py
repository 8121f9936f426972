"""One monitor on several ports, some of them stuck."""

import contextlib
import os
import socket
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import holter
from door import MODEL, door_board, uses_of
from holter.live.folder import named_ports
from holter.ports.port import Port


def figures(assessment):
    return {key: value for key, value in assessment.to_dict().items() if key != "warnings"}


def doors(stack, flash, own_uses):
    """Each reports a failure in every second use."""

    def start(uses):
        return stack.enter_context(door_board("report", "close", 2, flash=flash, OWN_USES=uses))

    with ThreadPoolExecutor(4) as pool:
        return [board.port for board in pool.map(start, own_uses)]


def server(stack):
    listening = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
    return listening, f"socket://127.0.0.1:{listening.getsockname()[1]}"


def test_32_boards_with_one_stuck(tmp_path):
    own_uses = [1 + number % 3 for number in range(31)]  # an unheard door keeps only three
    (tmp_path / "go").touch()
    with contextlib.ExitStack() as stack:
        ports = [
            *doors(stack, tmp_path, own_uses),
            stack.enter_context(door_board("hang", "boot")).port,
        ]
        named = {f"b{number:02}": port for number, port in enumerate(ports)}
        live = holter.monitor(MODEL, named, tmp_path / "out", uses=sum(own_uses), duration_s=30)
    assert uses_of(live) == (sum(own_uses), sum(uses // 2 for uses in own_uses), 0)
    later = holter.analyze(tmp_path / "out")
    assert figures(later) == figures(live)
    counted = {
        group.device.rpartition("@")[2]: (tally.step_count, tally.failures.total())
        for group, tally in later.evidence.tallies.items()
        if tally.step_count
    }
    assert counted == {f"b{n:02}": (5 * uses, uses // 2) for n, uses in enumerate(own_uses)}


def test_ports_in_trouble_are_named_and_one_is_taken_up_late(tmp_path, monkeypatch):
    def flood():
        with contextlib.suppress(OSError), flooder.accept()[0] as connection:
            while True:
                connection.sendall(os.urandom(4096))

    def write(port, data, write=Port.write):
        if port.name == blocked:
            released.wait(30)
        write(port, data)

    def update(assessment):
        named = " ".join(assessment.warnings)
        if all(f"board {n}:" in named for n in ("late", "flood", "silent")) and not link.exists():
            before.append(assessment.uses.total)
            link.symlink_to(late)
            released.set()

    link, before, released = tmp_path / "link", [], threading.Event()
    (tmp_path / "go").touch()
    monkeypatch.setattr(Port, "write", write)
    with contextlib.ExitStack() as stack:
        good, late, blocked = doors(stack, tmp_path, [3, 3, 0])
        (flooder, flooding), (_, silent) = server(stack), server(stack)
        threading.Thread(target=flood, daemon=True).start()
        ports = {"good": good, "late": str(link), "flood": flooding, "silent": silent}
        ports["blocked"] = blocked
        observer = holter.Observer(update)
        live = holter.monitor(
            MODEL, ports, tmp_path / "o", uses=6, duration_s=30, observer=observer
        )
        assert (before, uses_of(live)) == ([3], (6, 2, 0))
        resumed = holter.monitor(MODEL, {"good": good}, tmp_path / "o", uses=6, resume=True)
    assert uses_of(resumed) == (6, 2, 0)
    assert figures(resumed) == figures(holter.analyze(tmp_path / "o"))
    with pytest.raises(holter.InputError, match="none of these ports"):
        holter.monitor(MODEL, {"good": good}, tmp_path / "o", overwrite=True)


def test_boards_are_named_after_their_ports():
    ports = ["/dev/ttyUSB0", "id:E661", "virtual:a.py", "virtual:a.py"]
    assert list(named_ports(ports)) == ["ttyUSB0", "id-E661", "virtual-a-py", "virtual-a-py-2"]
    with pytest.raises(holter.InputError, match="given twice"):
        named_ports(["COM3", "COM3"])


def test_no_model_is_needed(tmp_path):
    (tmp_path / "go").touch()
    observer = holter.Observer(lambda seen: seen.steps >= 20 and observer.stop.set())
    with contextlib.ExitStack() as stack:
        ports = doors(stack, tmp_path, [2, 2])
        live = holter.monitor(None, ports, tmp_path / "o", duration_s=10, observer=observer)
    assert (live.steps, live.failures) == (20, 2)
    assert figures(live) == figures(holter.analyze(tmp_path / "o"))
