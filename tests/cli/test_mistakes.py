"""A newcomer's mistakes on the kettle of `holter init`: each is told its true cause and cure."""

import re
from pathlib import Path

import pytest

from holter_hil.bench import Bench, CommandLineBench, load_bench
from holter_hil.template import write_bench

RUN = ("run", "model.toml", "--port", "virtual:main.py", "--bench", "bench.py", "--seed", 1)
QUICK = ("--uses", 1, "--timeout", 0.3, "--out", "a.holter")
POLL, TRANSITION = "agent.poll(10)", "    agent.transition(name, kettle.state)"
LOOP = "with agent:"
SLEEP = "__import__('time').sleep"


@pytest.fixture
def kettle(cli, monkeypatch):
    """Return a function that runs a command on the kettle, and gives all it said as one line."""
    write_bench(Path())
    monkeypatch.setattr("holter.live.diagnosis._AGENT_TIMEOUT_S", 1.1)

    def say(*arguments, status=0):
        printed = cli(*arguments, status=status)
        return " ".join((printed.out + printed.err).split())

    return say


def wait_for_boot(monkeypatch, timeout_s):
    for kind in (Bench, CommandLineBench):
        defaults = [timeout_s if each == 10 else each for each in kind.__init__.__defaults__]
        monkeypatch.setattr(kind.__init__, "__defaults__", tuple(defaults))


def edit(file, sound, mistaken):
    text = Path(file).read_text()
    assert sound in text
    Path(file).write_text(text.replace(sound, mistaken))


# The text in main.py and what replaces it, the status, what must be said, and what must not.
IN_FIRMWARE = {
    "no poll": (POLL, f"{SLEEP}(0.01)", 4, "main loop must call agent.poll", "Ctrl-C"),
    "no main loop": (LOOP, "if False:", 2, "main.py: it ends as soon .* main loop", "deploy"),
    "one poll and no loop": ("while True:", "if True:", 4, "keeps ending.* main loop", "deploy"),
    "a long sleep": (
        "self.water_ml += ml",
        f"{SLEEP}(5)",
        0,
        r"hang: .* no agent.poll\(\) for .* raise --timeout from 0.3 s",
        "unknown state",
    ),
    "an async handler": ("def on_stimulus", "async def on_stimulus", 0, "`async def`", "silent"),
    "a misspelt state": (
        'self.state = "Heating"',
        'self.state = "Heatng"',
        0,
        r"not Heating: is that name misspelt.* a state, on press, .* \(Empty, Filled, Heating",
        "Traceback",
    ),
    "a misspelt response": ('se("beep")', 'se("bep")', 0, "a response that is not among", "bep"),
    "a float response": ("joules // H", "joules / H", 0, "0 failures", "TypeError"),
    "a text response": ('se("beep")', 'se("beep", "on")', 0, "value must be a number", "hang"),
    "an earlier failure": (
        LOOP,
        f"import machine as m\nif m.reset_cause() == m.PWRON_RESET: agent.failure(7)\n{LOOP}",
        0,
        r" 0 failures.* Not counted: 1 failure .* before the run began: code 7 \(critical\)",
        "unknown state",
    ),
    "a failure at every boot": (
        LOOP,
        f"agent.failure(7)\n{LOOP}",
        0,
        "steps, 1 failure.* code 7.* before the first use",
        "2 failures",
    ),
    "a failure on the first return to the start": (
        "on_restart=kettle.empty",
        "on_restart=lambda once=[7]: (once and agent.failure(once.pop()), kettle.empty())",
        0,
        "steps, 1 failure",
        "before the run",
    ),
}


@pytest.mark.parametrize("mistake", IN_FIRMWARE)
def test_a_mistake_in_the_firmware(kettle, monkeypatch, mistake):
    sound, mistaken, status, right, misleading = IN_FIRMWARE[mistake]
    if mistake == "no poll":
        wait_for_boot(monkeypatch, 1)
    edit("main.py", sound, mistaken)
    said = kettle(*RUN, *QUICK, status=status)
    assert re.search(right, said), said
    assert misleading not in said


def test_a_self_loop_that_records_no_transition(kettle):
    edit("main.py", TRANSITION, f"    if kettle.state != 'Empty':\n    {TRANSITION}")
    edit("model.toml", "probability = 0.95", "probability = 0.001")
    edit("model.toml", "probability = 0.05", "probability = 0.999")
    assert "even if the state stays, or give the arc `silent = true`" in kettle(*RUN, *QUICK)


def test_a_syntax_error_names_the_file_and_does_not_wait_for_a_boot(kettle, monkeypatch):
    wait_for_boot(monkeypatch, 3600)
    edit("main.py", "def lift(self):", "def lift(self)")
    Path("main.py").rename("kettle.py")
    said = kettle("run", "model.toml", "--port", "virtual:kettle.py", *QUICK, status=2)
    assert re.search(r'File "kettle.py", line 2[78] SyntaxError', said), said


@pytest.mark.parametrize("name", ["orcale", "Oracle", "oracel", "oracles"])
def test_a_misspelt_hook_stops_the_run(kettle, name):
    edit("bench.py", "oracle = K", f"def reset(): pass\n{name} = K")
    said = kettle(*RUN, *QUICK, status=2)
    assert re.search(rf"bench.py:\d+: {name} is no hook.* did you mean oracle\?", said)


def test_helpers_with_other_names_keep_working(kettle):
    helpers = "def rest(): pass\ndef reset_relay(): rest()\ndef reply(): pass\npreset = 3\n"
    edit("bench.py", "oracle = K", f"{helpers}oracle = K")
    assert load_bench(Path("bench.py"), 2).hooks == ["oracle"]


def test_recordings_of_two_versions_of_a_model(kettle):
    kettle(*RUN, "--uses", 1, "--out", "old.holter")
    edit("model.toml", '"lift", to = "Filled"', '"pour", to = "Served"')
    kettle(*RUN, "--uses", 1, "--out", "new.holter")
    said = kettle("analyze", "old.holter", "new.holter", "--reliability", 0.9, status=3)
    assert "mixes versions of the model" in said
    assert "analyze the recordings of each version apart" in said
    assert "damaged" not in said


def test_after_in_place_of_wait(kettle):
    edit("model.toml", '"pour",', '"pour", after = ["10ms", "50ms"],')
    said = kettle(*RUN, *QUICK, "--clock", "stepped")
    assert "for a pause before a stimulus, write `wait`" in said


def test_within_beside_expect_and_not_in_it(kettle):
    edit("model.toml", '"pour",', '"pour", within = "5ms",')
    assert "expect = { lamp = { within" in kettle("model", "model.toml", status=2)


@pytest.mark.parametrize(
    ("port", "status", "cure"),
    [
        ("main.py", 4, "give virtual:main.py"),
        ("./kettle", 4, "give exec:./kettle"),
        ("virtual:kettle.c", 2, "give the port exec:"),
    ],
)
def test_a_program_given_as_the_wrong_kind_of_port(kettle, port, status, cure):
    Path("kettle").touch(0o755)
    Path("kettle.c").touch()
    assert cure in kettle("run", "model.toml", "--port", port, *QUICK, status=status)


@pytest.mark.parametrize(
    ("sound", "mistaken", "cure"),
    [
        ("lamp = { pin = 15", "lamp = { pin = 17", "lamp has never moved, is its pin"),
        ('settle = "150ms"', 'settle = "1ms"', "`settle` of 1ms long enough"),
    ],
)
def test_a_mistake_in_the_wiring(cli, sound, mistaken, cure):
    cli("init", "--pins", ".")
    edit("wiring.toml", sound, mistaken)
    pins = ("--wiring", "wiring.toml", "--no-agent", "--clock", "stepped", "--seed", 1)
    printed = cli(*RUN[:4], *pins, "--uses", 8, "--out", "a.holter")
    assert cure in " ".join(printed.out.split())
