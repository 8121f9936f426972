"""The port `exec:`, with programs that have no agent."""

import contextlib
import os
import shlex
import socket
import subprocess
import sys

import pytest

from holter import Observer, monitor
from holter.core.errors import InputError
from holter.ports.program import ProgramEndedError, port_named
from holter_hil import run

MODEL = """
version = 1
name = "echo"
start = "A"
ends = ["B"]
arcs = [{ from = "A", stimulus = "go", to = "B" }]
"""
WIRING = """
version = 1
boot = "50ms"
settle = "{settle}"
[stimuli]
go = [{{ send = "go\\n" }}]
"""


def python(code):
    return "exec:" + shlex.join([sys.executable, "-S", "-c", code])


@pytest.mark.parametrize(
    ("port", "cause"),
    [
        ("exec:", "needs a command"),
        ("exec:./missing", "no such program"),
        ("exec:'open", "No closing quotation"),
        (f"exec:{__file__}", "Permission denied"),
        (python("raise SystemExit('bad flag')"), "no agent was heard.*status 1 bad flag"),
    ],
    ids=range(5),
)
def test_a_program_that_does_not_start_is_bad_input(tmp_path, port, cause):
    with pytest.raises(InputError, match=cause):
        monitor(None, port, tmp_path / "run.holter")
    assert not list(tmp_path.iterdir())


def test_all_output_comes_before_the_end_and_no_shell_reads_the_command():
    code = "import sys; print('x' * 3_000_000, *sys.argv[1:]); sys.exit('last words')"
    port, heard = port_named(f"{python(code)} $HOME ; *"), bytearray()

    def read_for_ever():
        while True:
            heard.extend(port.read(1))

    port.open()
    with contextlib.closing(port), pytest.raises(ProgramEndedError, match="status 1\nlast words"):
        read_for_ever()
    assert heard == b"x" * 3_000_000 + b" $HOME ; *\n"


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.parametrize("ending", ["port.close()", "os.kill(os.getpid(), 9)"])
def test_neither_it_nor_its_child_outlives_holter(ending):
    with socket.create_server(("127.0.0.1", 0)) as server:
        device = python(
            f"import os, socket, time; held = socket.create_connection({server.getsockname()});"
            " os.fork(); print('up', flush=True); time.sleep(100)"
        )
        host = (
            "import os; from holter.ports.program import port_named;"
            f" port = port_named({device!r}); port.open(); assert port.read(60); {ending}"
        )
        subprocess.run([sys.executable, "-c", host], check=False)
        server.settimeout(30)
        with server.accept()[0] as connection:
            connection.settimeout(30)
            assert connection.recv(1) == b""  # both processes held it open


@pytest.mark.parametrize(
    ("on_go", "settle", "kinds"),
    [("read again", "100ms", []), ("exit 5", "10s", ["exit"] * 3)],  # an exit cuts the wait short
)
def test_with_no_agent_each_use_has_a_new_program(tmp_path, on_go, settle, kinds):
    (tmp_path / "model.toml").write_text(MODEL)
    (tmp_path / "wiring.toml").write_text(WIRING.format(settle=settle))
    result = run(
        tmp_path / "model.toml",
        f"exec:sh -c 'read line; {on_go}'",  # a second line would end it
        tmp_path / "run.holter",
        wiring=tmp_path / "wiring.toml",
        no_agent=True,
        uses=3,
        rest_s=0,
    )
    assert (result.uses.total, [failure.kind for failure in result.failure_details]) == (3, kinds)


def test_each_exit_counts_though_no_line_tells_of_a_boot(tmp_path):
    (tmp_path / "left").write_text("xxx")
    port = python(
        f"import pathlib; path = pathlib.Path({str(tmp_path / 'left')!r}); print('hello')\n"
        "if left := path.read_text(): path.write_text(left[1:]); raise SystemExit(4)\n"
        "input()"
    )
    seen = Observer()
    seen.update = lambda so_far: so_far.failures >= 3 and seen.stop.set()
    out = tmp_path / "run.holter"
    result = monitor(None, port, out, no_agent=True, duration_s=20, observer=seen)
    assert [failure.kind for failure in result.failure_details] == ["exit"] * 3
