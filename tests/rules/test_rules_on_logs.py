"""Rules on saved logs, through every command that takes them."""

import json

import pytest

import holter
from holter_cli.main import main
from rules import BOOT, FAULT, LEVEL, MODEL, STATES, USE, log_file, rules_file, written


def analyzed(folder, lines, model=MODEL, rules=(), **target):
    model = model and written(folder / "model.toml", model)
    log = log_file(folder, lines)
    return holter.analyze(log, model=model, rules=rules_file(folder, *rules), **target)


def test_sound_log_certifies_and_names_its_rules(tmp_path):
    found = analyzed(tmp_path, USE * 100, reliability=0.9)
    assert (found.uses.total, found.steps, found.failures) == (100, 200, 0)
    assert found.mtbf_hours.real_hours == pytest.approx(300 / 3600)
    assert (found.verdict.result, found.builds) == ("certified", ("1.0",))
    assert found.basis.rules == found.to_dict()["rules"][0]["hash"]


@pytest.mark.parametrize(
    ("lines", "kind"),
    [
        (["level 0", *USE[1:]], "wrong response"),
        (["level ERR", *USE[1:]], "wrong response"),
        (USE[1:], "wrong response"),
        (["lamp is now Smoking"], "wrong state"),
        (["i2c timeout", *USE], "line 'i2c timeout'"),
        (["lamp v1.0 up"], "reset (cause not known)"),
    ],
)
def test_each_fault_is_one_failure(tmp_path, lines, kind):
    found = analyzed(tmp_path, [*USE * 5, *lines])
    assert [each.kind for each in found.failure_details] == [kind]


@pytest.mark.parametrize("model", [MODEL, None])
@pytest.mark.parametrize("count", [3, 250])
def test_every_failure_line_counts_with_no_transition_between(tmp_path, model, count):
    assert analyzed(tmp_path, ["i2c timeout"] * count, model).failures == count


@pytest.mark.parametrize("others", [(STATES, LEVEL), ()])
def test_crash_that_a_rule_also_matches_counts_once(tmp_path, others):
    lines = [*USE * 5, "assert failed: tick main.c:12 (ok)", "lamp v1.0 up", *USE]
    rules = (*others, BOOT, "{ match = 'assert failed', failure = 'catastrophic' }")
    found = analyzed(tmp_path, lines, rules=rules)
    assert [str(each.severity) for each in found.failure_details] == ["catastrophic"]


def test_planned_reset_is_no_failure(tmp_path):
    rules = (STATES, LEVEL, BOOT, "{ match = 'updating', planned_reset = true }")
    found = analyzed(tmp_path, [*USE * 5, "updating", "lamp v1.0 up", *USE], rules=rules)
    assert (found.uses.total, found.failures) == (6, 0)


def test_repeated_state_is_no_step(tmp_path):
    found = analyzed(tmp_path, [*USE, "lamp is now Off", "lamp is now Off"] * 4)
    assert (found.steps, found.failures) == (8, 0)


def test_with_no_model_the_first_state_is_the_start(tmp_path):
    found = analyzed(tmp_path, ["lamp is now Off", *USE * 4], model=None)
    assert (found.model.start, found.uses.total, found.steps) == ("Off", 4, 8)
    assert set(found.model.arcs) == {("Off", "On", "On"), ("On", "Off", "Off")}


def test_fleet_whose_logs_begin_in_other_states_is_added_up(tmp_path):
    (tmp_path / "fleet").mkdir()
    log_file(tmp_path / "fleet", ["hello"], "a.log")
    log_file(tmp_path / "fleet", ["lamp is now Off", *USE * 4], "b.log")
    log_file(tmp_path / "fleet", ["lamp is now Dim", *USE * 3], "c.log")
    found = holter.analyze(tmp_path / "fleet", rules=rules_file(tmp_path))
    assert found.steps == 14
    assert [each["lines"] for each in found.to_dict()["rules"][0]["matched"]] == [16, 7, 0, 3]


def test_rules_that_match_nothing_certify_nothing(tmp_path):
    rules = ["{ match = 'light is (?P<to>\\w+)' }"]
    found = analyzed(tmp_path, USE * 100, rules=rules, mtbf_hours=0.001)
    assert found.verdict.result == "undecided"
    assert any("rules.toml:3" in each and "matched no line" in each for each in found.warnings)


def test_arc_that_the_text_leaves_in_doubt_is_no_pass(tmp_path):
    model = MODEL.replace("\n]", '\n  { from = "On", stimulus = "unplug", to = "Off" },\n]')
    found = analyzed(tmp_path, USE * 100, model, reliability=0.9)
    assert (found.verdict.result, found.use_bound.passed) == ("undecided", 0)


def test_missing_line_is_no_pass(tmp_path):
    rules = (BOOT, LEVEL, "{ match = '(?P<from>\\w+) -> (?P<to>\\w+)' }")
    lines = ["level 5", "Off -> On", "On -> Off", "level 5", "Off -> On"]
    found = analyzed(tmp_path, [*lines, *lines[3:], "On -> Off"], rules=rules)
    assert (found.use_bound.passed, found.use_bound.with_gaps, found.failures) == (1, 1, 0)


def test_counts_and_shapes_are_shown(tmp_path, capsys):
    log = log_file(tmp_path, [*USE, "rssi -71", "rssi -68", "\x07[bold]odd"])
    arguments = ["analyze", str(log), "--rules", str(rules_file(tmp_path, STATES, BOOT))]
    with pytest.raises(SystemExit):
        main([*arguments, "--json"])
    (shown,) = json.loads(capsys.readouterr().out)["rules"]
    assert [(each["line"], each["lines"]) for each in shown["matched"]] == [(3, 2), (4, 1)]
    commonest = shown["unmatched_shapes"][0]
    assert (shown["unmatched_lines"], commonest["lines"]) == (4, 2)
    assert commonest["shape"].endswith("rssi -#")
    with pytest.raises(SystemExit):
        main(arguments)
    text = capsys.readouterr().out
    assert "rssi -#" in text
    assert "\\x07[bold]odd" in text


def test_slow_rule_stops_the_command_though_other_files_are_sound(tmp_path, monkeypatch):
    monkeypatch.setattr("holter.sources.text.rules.MATCH_TIMEOUT_S", 0.2)
    logs = [log_file(tmp_path, USE), log_file(tmp_path, ["a" * 80 + "!"], "other.log")]
    rules = rules_file(tmp_path, FAULT, "{ match = '(a|aa)+$', boot = true }")
    with pytest.raises(holter.InputError, match=r"rules\.toml:4: the rule .* took over"):
        holter.analyze(logs, rules=rules)


def test_export_keeps_the_figures_and_the_rules(tmp_path):
    found = analyzed(tmp_path, [*USE * 5, "i2c timeout", *USE])
    model, rules = tmp_path / "model.toml", tmp_path / "rules.toml"
    done = holter.export(tmp_path / "lamp.log", tmp_path / "out", model=model, rules=rules)
    again = holter.analyze(done.steps_path, model=model)
    assert (done.steps, done.failures) == (12, 1)
    assert (again.uses, again.basis.rules) == (found.uses, found.basis.rules)


@pytest.mark.parametrize("with_model", [False, True])
def test_learn_counts_steps_and_pauses(tmp_path, with_model):
    model = written(tmp_path / "model.toml", MODEL) if with_model else None
    log = log_file(tmp_path, ["lamp is now Off", *USE * 40])
    learned = holter.learn(log, model=model, rules=rules_file(tmp_path))
    stimuli = ("press", "release") if with_model else ("On", "Off")
    assert {each.arc.stimulus: each.steps for each in learned.arcs} == dict.fromkeys(stimuli, 40)
    assert learned.to_toml().count("wait") == 2


def test_growth_places_failures_at_their_lines(tmp_path):
    hours = [2, 5, 9, 20, 50]  # far enough apart to be incidents of their own
    lines = ["i2c timeout" if minute / 60 in hours else "tick" for minute in range(1, 3601)]
    log = log_file(tmp_path, lines, every_ms=60_000)
    study = holter.growth(log, rules=rules_file(tmp_path, FAULT, BOOT))
    assert list(study.log.data.times) == pytest.approx(hours)
