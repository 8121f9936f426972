"""Both agents behind one set of calls. The C one runs natively, under ASan and UBSan.

Each has a ring of 32 slots. With `handlers`, it answers a stimulus with a response for the
stimulus's number and one for each value, and a restart with the response 0.
"""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from lockstep import Lockstep, micropython_puppet
from support import ROOT

AGENT = ROOT / "firmware" / "c"
TABLES = (("Off", "On"), ("press", "release"), ("level",))
STRICT = ["-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror"]
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]


class Device(Lockstep):
    """`do` takes calls such as `("response", "level", 5)`, and `("wait", ms)` for the clock."""

    tables = TABLES

    def do(self, *calls):
        self.run("\n".join(self.spelled(*call) for call in calls))

    def settle(self, polls=12, step_ms=50):
        for _ in range(polls):
            self.do(("wait", step_ms), ("poll",))

    def boot(self, tables=TABLES, **options):
        self.tables, self.to_device = tables, b""
        defaults = {"simulated": False, "handler_ms": 0, "handlers": False, "number": None}
        self.reset(**{"device": "unit", "build": "1.0", **defaults, **options})

    def attach(self, **options):
        self.boot(**options)
        self.settle()
        assert self.host.sender.ready
        self.host.events.clear()
        return self.host


class MicroPythonDevice(Device):
    has_repl = True
    boots = 0

    def reset(self, device, build, simulated, handler_ms, handlers, number):
        states, stimuli, responses = self.tables
        self.boots += 1
        self.run(f"""
import holter_agent
holter_agent._boot_number = lambda: {self.boots if number is None else number}
def on_stimulus(name, data):
    for value in [{stimuli}.index(name) + 1] + data:
        agent.response("level", value)
    Time.sleep_ms({handler_ms})
def on_restart():
    agent.response("level", 0)
uart.incoming = b""
agent = Agent(
    uart, {device=}, {build=}, {simulated=}, {states=}, {stimuli=}, {responses=}, capacity=32,
    {"on_stimulus=on_stimulus, on_restart=on_restart" * handlers}
)
""")

    def spelled(self, name, *arguments):
        if name == "wait":
            return f"Time.now_ms += {arguments[0]}"
        if name == "takes":
            return f"uart.takes = {tuple(size or None for size in arguments)}"
        return "agent.announce_reset(0)" if name == "announce_reset" else f"agent.{name}{arguments}"

    def exchange(self, source, incoming):
        # The puppet's JSON cannot carry every byte.
        source = f"uart.incoming += {incoming!r}\n{source}"
        return super().exchange(source, b"")


class CDevice(Device):
    has_repl = False

    def __init__(self, program):
        super().__init__(None)
        self.program = program
        self.retained = ""  # in hexadecimal
        self.switch_on()

    def switch_on(self):
        pipe, environment = subprocess.PIPE, {**os.environ, "ASAN_OPTIONS": "detect_leaks=0"}
        self.process = subprocess.Popen(
            [self.program], stdin=pipe, stdout=pipe, text=True, env=environment
        )

    def switch_off(self):
        self.process.communicate()
        assert self.process.returncode == 0

    def reset(self, device, build, simulated, handler_ms, handlers, number):
        self.switch_off()
        self.switch_on()
        tables = [f"{len(table)} {' '.join(map(word, table))}" for table in self.tables]
        settings = f"{number or 0} {simulated:d} {handler_ms} {handlers:d}"
        retained = self.retained if number is None else ""
        before = f"wait {self.now_ms} retained x{retained}"
        self.run(f"{before} begin {settings} {word(device)} {word(build)} {' '.join(tables)}")

    def spelled(self, name, *arguments):
        states, stimuli, responses = self.tables
        if name == "transition":
            arguments = (numbered(stimuli, arguments[0]), numbered(states, arguments[1]))
        elif name == "response":
            arguments = (numbered(responses, arguments[0]), arguments[1])
        elif name == "takes":
            arguments = (len(arguments), *arguments)
        return " ".join([name, *(word(a) if isinstance(a, str) else f"{a:d}" for a in arguments)])

    def exchange(self, source, incoming):
        print(f"x{incoming.hex()} {source} end", file=self.process.stdin, flush=True)
        answer = json.loads(self.process.stdout.readline())
        self.retained = answer[0]
        return answer


def word(text):
    return "x" + text.encode().hex()


def numbered(table, name):
    if isinstance(name, int):
        return name
    return table.index(name) + 1 if name in table else len(table) + 1


@pytest.fixture(scope="session")
def compile_c():
    if not shutil.which("cc"):
        pytest.skip("needs a C compiler")

    def compile_to(program, *arguments):
        command = ["cc", *STRICT, *SANITIZERS, f"-I{AGENT}", *arguments, "-o", program]
        done = subprocess.run(command, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return program

    return compile_to


@pytest.fixture(scope="session")
def c_puppet(compile_c, tmp_path_factory):
    program = tmp_path_factory.mktemp("conformance") / "puppet"
    return compile_c(program, Path(__file__).with_name("puppet.c"), AGENT / "holter.c")


@pytest.fixture
def c_device(c_puppet):
    device = CDevice(c_puppet)
    yield device
    device.switch_off()


@pytest.fixture(params=["micropython", "c"])
def device(request):
    if request.param == "c":
        yield request.getfixturevalue("c_device")
    else:
        with micropython_puppet() as process:
            yield MicroPythonDevice(process)
