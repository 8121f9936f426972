"""Text on live ports: a program of this computer's, and MicroPython on a virtual board."""

import sys

import pytest

import holter
import holter_hil
from rules import BOOT, FAULT, LEVEL, MODEL, STATES, USE, rules_file, written

LAMP = """
import sys
print("lamp v1.0 up")
print("lamp is now Off")
while True:
    command = sys.stdin.readline().strip()
    print(">", command)
    if command == "switch on":
        ON
    elif command == "switch off":
        print("lamp is now Off")
"""
SOUND = 'print("lamp is now On"); print("level 50")'
WIRING = """
boot = "300ms"
settle = "5ms"
[stimuli]
press = [{ send = "switch on\\n" }]
release = [{ send = "switch off\\n" }]
"""
TIMED_MODEL = """
name = "lamp"
start = "Off"
arcs = [
  { from = "Off", stimulus = "press", to = "On", expect.level = { min = 1, within = "100ms" } },
  { from = "On", stimulus = "timeout", to = "Off", after = ["250ms", "400ms"] },
]
"""
TIMED_LAMP = """
import select, sys, time
console = select.poll()
console.register(sys.stdin, select.POLLIN)
while True:
    if console.poll(0) and sys.stdin.read(1) == "\\n":
        print("lamp is now On")
        time.sleep_ms({level_ms})
        print("level 50")
        time.sleep_ms({on_ms} - {level_ms})
        print("lamp is now Off")
    time.sleep_ms(1)
"""


def program(folder, text):
    return f'exec:"{sys.executable}" -S -u "{written(folder / "main.py", text)}"'


def driven(folder, on=SOUND, rules=(), name="run", **options):
    return holter_hil.run(
        written(folder / "model.toml", MODEL),
        program(folder, LAMP.replace("ON", on)),
        folder / f"{name}.holter",
        wiring=written(folder / "wiring.toml", WIRING),
        no_agent=True,
        rules=rules_file(folder, *rules),
        **{"uses": 1, "seed": 1, "bench": holter_hil.Bench(timeout_s=0.5)} | options,
    )


def figures(assessment):
    keys = ("uses", "steps", "failures", "mtbf_hours", "verdict", "basis", "rules")
    return {key: assessment.to_dict()[key] for key in keys}


def test_sound_device_is_certified_on_its_word(tmp_path):
    found = driven(tmp_path, uses=None, reliability=0.3, confidence=0.8)
    assert (found.verdict.result, found.failures, found.builds) == ("certified", 0, ("1.0",))
    assert found.uses.incomplete == 0  # the first use is not cut when its boot names the build
    assert (found.basis.reported_responses, found.basis.measured_responses) == (("level",), ())
    again = holter.analyze(tmp_path / "run.holter", reliability=0.3, confidence=0.8)
    assert figures(again) == figures(found)


@pytest.mark.parametrize(
    ("on", "kind"),
    [
        ("pass", "time-out"),
        ('print("lamp is now Off")', "time-out"),
        ('print("lamp is now Dim")', "wrong state"),
        ('print("lamp is now On")', "wrong response"),
        (SOUND.replace("50", "101"), "wrong response"),
        (f'print("i2c timeout"); {SOUND}', "line 'i2c timeout'"),
        (f'print("lamp v1.0 up"); {SOUND}', "reset"),
    ],
)
def test_each_fault_fails_its_use(tmp_path, on, kind):
    found = driven(tmp_path, on)
    assert (found.uses.failed, [each.kind for each in found.failure_details]) == (1, [kind])


@pytest.mark.parametrize(("on", "failures"), [(SOUND, 0), ("pass", 1)])
def test_responses_alone_judge_a_device(tmp_path, on, failures):
    found = driven(tmp_path, on, rules=[LEVEL])
    assert (found.uses.total, found.failures) == (1, failures)


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        ([LEVEL, "{ match = 'switch (?P<to>\\w+)' }"], r"rules\.toml:4: .*an echo would pass"),
        ([STATES], "no rule gives it"),
    ],
)
def test_rules_that_cannot_judge_are_refused(tmp_path, rules, cause):
    with pytest.raises(holter.InputError, match=cause):
        driven(tmp_path, rules=rules)


@pytest.mark.parametrize(
    ("level_ms", "on_ms", "kinds"),
    [(80, 300, []), (120, 300, ["wrong response"]), (80, 230, ["early"]), (80, 430, ["late"])],
)
def test_lines_of_a_virtual_board_are_timed(tmp_path, level_ms, on_ms, kinds):
    firmware = written(tmp_path / "main.py", TIMED_LAMP.format(level_ms=level_ms, on_ms=on_ms))
    found = holter_hil.run(
        written(tmp_path / "model.toml", TIMED_MODEL),
        f"virtual:{firmware}",
        tmp_path / "run.holter",
        wiring=written(tmp_path / "wiring.toml", WIRING.partition("release")[0]),
        no_agent=True,
        rules=rules_file(tmp_path, STATES, LEVEL),
        clock="stepped",
        uses=1,
    )
    assert (found.steps, [each.kind for each in found.failure_details]) == (2, kinds)


def test_other_rules_are_another_bench(tmp_path):
    driven(tmp_path, rules=[LEVEL, BOOT], name="loose", seed=2)
    with pytest.raises(holter.InputError, match="begun with other rules"):
        driven(tmp_path, name="loose", seed=2, resume=True)
    strict = driven(tmp_path)
    both = holter.analyze([tmp_path / "loose.holter", tmp_path / "run.holter"])
    assert (both.basis.rules, both.basis.left_out["other_rules"]) == (strict.basis.rules, 1)


@pytest.mark.parametrize("boards", [1, 2])
def test_monitored_text_is_recorded_and_can_be_read_anew(tmp_path, boards):
    lines = ["lamp v1.0 up", *USE * 3, "i2c timeout", *USE]
    port = program(tmp_path, f"print(*{lines}, sep='\\n')\ninput()")
    out, model = tmp_path / "field.holter", written(tmp_path / "model.toml", MODEL)
    lenient = rules_file(tmp_path, STATES, LEVEL, BOOT)
    ports = port if boards == 1 else {"a": port, "b": port}
    found = holter.monitor(model, ports, out, no_agent=True, rules=lenient, uses=4 * boards)
    lenient.unlink()
    assert (found.uses.total, found.failures) == (4 * boards, 0)
    assert figures(holter.analyze(out)) == figures(found)
    strict = rules_file(tmp_path, STATES, LEVEL, BOOT, FAULT)
    assert holter.analyze(out, rules=strict).failures == boards


def test_monitor_needs_no_rules_or_model_to_count_a_hang(tmp_path):
    port = program(tmp_path, "print('I (5) app: hello')\ninput()")
    out = tmp_path / "field.holter"
    found = holter.monitor(None, port, out, no_agent=True, silence_s=1.5, duration_s=2.5)
    assert [each.kind for each in found.failure_details] == ["hang"]


@pytest.mark.parametrize("boards", [1, 2])
def test_slow_rule_stops_a_monitor_and_the_text_is_kept(tmp_path, monkeypatch, boards):
    monkeypatch.setattr("holter.sources.text.rules.MATCH_TIMEOUT_S", 0.2)
    port = program(tmp_path, "print('i2c timeout\\n' + 'a' * 80 + '!')\ninput()")
    slow, out = rules_file(tmp_path, "{ match = '(a|aa)+$', boot = true }"), tmp_path / "a.holter"
    ports = port if boards == 1 else {"a": port, "b": port}
    with pytest.raises(holter.InputError, match=r"rules\.toml:3: the rule .* took over"):
        holter.monitor(None, ports, out, no_agent=True, rules=slow, duration_s=20)
    assert holter.analyze(out, rules=rules_file(tmp_path, FAULT)).failures in (1, boards)
