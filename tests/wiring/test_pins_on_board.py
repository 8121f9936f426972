"""The bench of `holter init --pins`, and other firmware worked by its pins, on MicroPython."""

import re
import time
from pathlib import Path

import pytest

import holter
import holter_hil
from holter import InputError
from holter.evidence.entries import Ready, Restarted
from holter.recording.file import RecordingReader
from holter_hil import Bench, VirtualBoard
from holter_hil.template import write_bench
from support import holter as command

STEPPED = {"wiring": "wiring.toml", "no_agent": True, "clock": "stepped", "seed": 1}
PORT = "virtual:main.py"
README = Path(holter_hil.__file__).parent / "template" / "pins" / "README.md.txt"
BUGS = re.findall(r"^\| [^|]+ \| `(.+)` \| `(.+)` \|$", README.read_text(), re.MULTILINE)
TIMED = ["press", "time_up"]


@pytest.fixture(autouse=True)
def fan(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_bench(tmp_path, pins=True)


def change(name, old, new):
    text = Path(name).read_text()
    assert old in text
    Path(name).write_text(text.replace(old, new))


def run(out="fan.holter", port=PORT, **options):
    return holter_hil.run("model.toml", port, out, **STEPPED | options)


def run_script(*stimuli, **options):
    Path("uses.csv").write_text("use,stimulus\n" + "".join(f"1,{each}\n" for each in stimuli))
    return run(script="uses.csv", **options)


def test_the_printed_command_certifies_and_every_file_of_the_run_agrees():
    printed = command("init", "--pins", "new").stdout
    assert "holter" not in Path("new/main.py").read_text().lower()
    words = re.search("holter (run .*)", printed)[1].replace("0.999", "0.9").split()
    assert "no agent, so states" in command(*words, "--seed", 1, cwd="new").stdout
    recorded = holter.analyze("new/fan.holter", reliability=0.9)
    exported = holter.export("new/fan.holter", "out").steps_path
    again = holter.analyze(exported, model="model.toml", reliability=0.9)
    assert (recorded.verdict.result, recorded.failures) == ("certified", 0)
    assert (again.verdict, again.basis) == (recorded.verdict, recorded.basis)
    basis = again.basis
    assert (basis.no_agent, basis.clock) == (True, "simulated")
    assert (basis.measured_responses, basis.reported_responses) == (("fan", "lamp"), ())


@pytest.mark.parametrize(
    ("bug", "sign", "most_steps"),
    list(
        zip(
            BUGS,
            ["lamp was 0", "WDT_RESET", "came after 240", "fan was 4", "NameError"],
            [1, 3, 2, 2, 2],
            strict=True,
        )
    ),
    ids=["debounce", "watchdog", "timer", "scale", "name"],
)
def test_each_bug_of_the_readme_is_found_and_shrunk(bug, sign, most_steps):
    change("main.py", *bug)
    result = run(reliability=0.999, uses=60)
    failure = next(each for each in result.evidence.failures if sign in each.message)
    assert result.failures == result.evidence.total().failed_uses
    replayed = holter_hil.replay(
        "fan.holter", failure.use, PORT, clock="stepped", shrink=True, tries=4
    )
    assert replayed.result == "same_failure"
    assert len(replayed.shrunk.plan) <= most_steps


@pytest.mark.parametrize(
    ("code", "kind", "words"),
    [
        ("1 / 0", "halt", "ZeroDivisionError"),
        ("raise SystemExit", "halt", "the program ended"),
        ("__import__('machine').reset()", "reset", "HARD_RESET"),
        ("print('rst:0xc (SW_CPU_RESET)'); __import__('machine').reset()", "reset", "rst:0xc"),
        ("time.sleep(5)", "reset", "WDT_RESET"),
        ("[1 for _ in range(10**12) if 0]", "hang", "has not slept"),
        ("lamp.off(); lamp.on()", "wrong response", "lamp went to 0"),
    ],
)
def test_what_goes_wrong_while_the_fan_runs_is_one_failure(code, kind, words):
    when = "if running and time.ticks_diff(time.ticks_ms(), started_ms) > 1000:"
    change("main.py", "    watchdog.feed()", f"    {when}\n        {code}\n    watchdog.feed()")
    [failure] = run_script(*TIMED).evidence.failures
    assert (failure.kind, failure.use, failure.site.source) == (kind, 1, "Slow")
    assert words in failure.message


@pytest.mark.parametrize(("last_line", "failed_uses"), [("", 0), ("1 / 0", 3), ("del lamp", 3)])
def test_a_program_may_end_at_boot_and_leave_the_work_to_its_handlers(last_line, failed_uses):
    change("main.py", "while True:\n", "def turn(timer):\n    global running\n")
    timer = "__import__('machine').Timer(period=100, callback=turn)\n"
    change("main.py", "    time.sleep_ms(100)\n", timer + last_line)
    evidence = run(uses=3).evidence
    assert evidence.total().failed_uses == failed_uses
    assert not any("boot_main" in str(failure) for failure in evidence.failures)


def test_a_program_that_ends_after_its_boot_has_halted_though_its_handlers_go_on():
    change("main.py", "watchdog = WDT(timeout=2000)", "")
    change("main.py", "watchdog.feed()", "if running:\n        break")
    [failure] = run_script(*TIMED).evidence.failures
    assert (failure.kind, failure.use) == ("halt", 1)


def test_a_program_that_crashes_at_boot_fails_every_use():
    change("main.py", "running = False\nstarted", "running = Flase\nstarted")
    result = run(uses=3)
    assert [failure.use for failure in result.evidence.failures] == [1, 2, 3]
    assert all("Flase" in failure.message for failure in result.evidence.failures)


def test_a_run_resumes_with_its_own_wiring_and_is_not_pooled_with_another():
    run(uses=2)
    assert run(uses=4, resume=True, wiring=None, no_agent=False).uses.total == 4
    change("wiring.toml", '"80ms"', '"90ms"')
    with pytest.raises(InputError, match="another wiring"):
        run(uses=5, resume=True)
    run("second.holter", uses=3, seed=2)
    assert holter.analyze(["fan.holter", "second.holter"]).basis.left_out == {"other_wiring": 4}


def test_two_boards_share_a_run():
    Path("twin.py").write_text(Path("main.py").read_text())
    result = run("both", [PORT, "virtual:twin.py"], uses=6)
    assert (result.uses.total, result.failures, len(result.basis.builds)) == (6, 0, 1)
    assert holter.analyze("both").basis == result.basis


def test_an_output_of_the_firmware_is_not_driven():
    change("main.py", "Pin(14, Pin.IN, Pin.PULL_UP)", "Pin(14, Pin.OUT)")
    with pytest.raises(InputError, match=r"wiring.toml:8: pin 14 is an output of the firmware"):
        run(uses=1)
    assert not Path("fan.holter").exists()


def test_pins_need_a_probe():
    with VirtualBoard("main.py") as board, pytest.raises(InputError, match=r"toml:8: .*--fixture"):
        run(port=board.port, clock="real")
    assert not Path("fan.holter").exists()


def write_divider(main="while True:\n    print(10 // int(input()))"):
    Path("main.py").write_text(main)
    Path("wiring.toml").write_text(
        'boot = "0.3s"\nsettle = "0.4s"\n'  # a board that stalls for longer never takes its input
        'stimuli.ask = { send = "{data[0]}\\n" }'
    )
    Path("model.toml").write_text(
        'start = "A"\narcs = [{ from = "A", stimulus = "ask", to = "A", data = "n" }]\n'
        'data.n = [{ class = "any", values = [[0, 5]] }]'
    )


def test_text_alone_finds_a_crash_with_no_probe_but_certifies_nothing():
    write_divider()
    with pytest.raises(InputError, match="nothing can be certified"):
        run(reliability=0.5)
    with VirtualBoard("main.py") as board:
        result = run(port=board.port, clock="real", uses=5, build="v1")
    assert 0 < result.failures < 5
    assert all("ZeroDivisionError" in each.message for each in result.evidence.failures)
    assert result.basis.builds == ("v1",)
    change("model.toml", "[0, 5]", "[5]")
    run("sound.holter", uses=12)
    verdict = holter.analyze("sound.holter", reliability=0.5).verdict
    assert (verdict.result, "checks no measured output" in str(verdict)) == ("undecided", True)


def boot_times_s(path):
    """Return how long the bench waited after each of its resets, by the host's clock."""
    noted = list(RecordingReader(Path(path)).entries())
    resets_ms = [host_ms for host_ms, entry in noted if isinstance(entry, Restarted)]
    ready_ms = [host_ms for host_ms, entry in noted if isinstance(entry, Ready)]
    return [(ready - reset) / 1000 for reset, ready in zip(resets_ms, ready_ms, strict=True)]


@pytest.mark.parametrize("by_switch", [False, True])
def test_a_reset_that_takes_longer_than_the_boot_does_not_shorten_it(by_switch):
    write_divider("import time\ntry:\n    while True: input()\nfinally:\n    time.sleep(0.4)")
    with VirtualBoard("main.py") as board:
        bench = Bench(reset=(lambda: (time.sleep(0.4), board.reset())) if by_switch else None)
        result = run(port=board.port, clock="real", uses=2, bench=bench)
    assert result.failures == 0
    assert [wait_s > 0.25 for wait_s in boot_times_s("fan.holter")] == [True, True]


AGENT = """
import time
from machine import Pin
from holter_agent import Agent

button, lamp, on_ms = Pin(14, Pin.IN), Pin(15, Pin.OUT, value=0), None

def switch(stimulus, on):
    global on_ms
    on_ms = time.ticks_ms() if on else None
    lamp.value(on)
    agent.response("lamp", on)
    agent.response("count", 1)
    agent.transition(stimulus, "On" if on else "Off")

agent = Agent(
    states=("Off", "On"), stimuli=("press", "clap", "time_up"), responses=("lamp", "count"),
    on_stimulus=lambda name, data: switch(name, 0),
)
was_up = 1
with agent:
    while True:
        if was_up > (was_up := button.value()):
            switch("press", int(on_ms is None))
        if on_ms is not None and time.ticks_diff(time.ticks_ms(), on_ms) > 600:
            switch("time_up", 0)
        agent.poll(5)
"""
LAMP = """
start = "Off"
arcs = [
  { from = "Off", stimulus = "press", to = "On", expect = { lamp = 1, count = 1 } },
  { from = "On", stimulus = "press", to = "Off", probability = 0.4, wait = "0.1s", expect = { lamp = 0 } },
  { from = "On", stimulus = "clap", to = "Off", probability = 0.3, expect = { lamp = 0 } },
  { from = "On", stimulus = "time_up", to = "Off", probability = 0.3, after = ["0.5s", "0.9s"], expect = { lamp = 0 } },
]
"""  # noqa: E501


def run_beside_agent(main, **options):
    Path("main.py").write_text(main)
    Path("model.toml").write_text(LAMP)
    Path("wiring.toml").write_text(
        "rest = { 14 = 1 }\nresponses.lamp = { pin = 15 }\n"
        'stimuli.press = [{ pin = 14, level = 0 }, { wait = "50ms" }, { pin = 14, level = 1 }]'
    )
    result = run(no_agent=False, kind="cover", **options)
    assert holter.analyze("fan.holter").evidence.tallies == result.evidence.tallies
    return result


@pytest.mark.parametrize("clock", ["stepped", "real"])
def test_beside_an_agent_the_basis_says_which_responses_were_measured(clock):
    result = run_beside_agent(AGENT, clock=clock)
    assert (result.failures, result.coverage.arcs, result.basis.no_agent) == (0, 1, False)
    assert result.basis.measured_responses == ("lamp",)
    assert result.basis.reported_responses == ("count",)


@pytest.mark.parametrize(
    ("new", "failing"),
    [
        ("pass", {"press"}),
        ("lamp.value(on or stimulus == 'clap')", {"clap"}),
        ("lamp.value(on or stimulus == 'time_up')", {"time_up"}),
    ],
)
def test_a_reported_response_never_stands_in_for_a_measured_one(new, failing):
    failures = run_beside_agent(AGENT.replace("lamp.value(on)", new)).evidence.failures
    assert {failure.site.stimulus for failure in failures} == failing
    assert all(re.match("lamp was ., not .$", failure.message) for failure in failures)


def test_an_output_that_moves_long_before_the_reported_timer_fails():
    early = "if on_ms and time.ticks_diff(time.ticks_ms(), on_ms) > 300: lamp.off()\n        "
    [failure] = run_beside_agent(
        AGENT.replace("agent.poll", early + "agent.poll")
    ).evidence.failures
    assert (failure.site.stimulus, failure.message[:14]) == ("time_up", "lamp went to 0")


def test_an_agent_with_no_on_stimulus_needs_every_stimulus_wired():
    with pytest.raises(InputError, match=r"wiring.toml:3: \[stimuli\] lacks 'clap'"):
        run_beside_agent(re.sub("on_stimulus=.*", "", AGENT))
