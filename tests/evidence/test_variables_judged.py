"""The judge follows a model's variables, though devices and tables name only the written states."""

from pathlib import Path

import pytest

import holter
from door import MODEL, door_board, failures_of, uses_of
from holter.assess.figures import assess
from holter.evidence.events import Attached, Description, Gap, Started, Transition
from holter.evidence.evidence import Evidence
from holter.judge.step_judge import StepJudge
from holter.judge.tracker import Tracker
from holter.judge.watched import WatchedWalk
from holter.model.formats.toml import model_to_toml, parse_model
from holter.tables.words import NOT_RUN
from holter_hil import Bench, generate, run
from support import holter as command

KEYPAD = holter.read_model(Path(__file__).parents[1] / "data" / "keypad.toml")
WAKE, WRONG = ("wake", "Keypad"), ("wrong_pin", "Keypad")
RIGHT, LOCK = ("right_pin", "Open"), ("wrong_pin", "LockedOut")
FOURTH_TRY = ("Keypad --wrong_pin--> LockedOut", "wrong state", "critical", True)
LAMP = parse_model("""
variables = { dim = false }
arcs = [
  { from = "Off", stimulus = "on", to = "On" },
  { from = "On", stimulus = "dim", to = "On", when = "not dim", set = { dim = true } },
  { from = "On", stimulus = "dim", to = "On", when = "dim", set = { dim = false } },
  { from = "On", stimulus = "off", to = "Off" },
]""")
LOST = None


def watched(*steps, model=KEYPAD):
    tracker = Tracker(WatchedWalk(StepJudge(Evidence(model), "")))
    tracker.take_event(Attached(Description("a", "1", "PWRON_RESET"), True))
    tracker.take_event(Started(0))
    for step in steps:
        tracker.take_event(Gap(1) if step is LOST else Transition(0, *step))
    return assess(tracker.evidence(), quick=True)


def test_a_fourth_try_fails_on_the_written_arc():
    assert uses_of(watched(WAKE, WRONG, WRONG, LOCK, WAKE, WRONG, RIGHT)) == (2, 0, 0)
    found = watched(WAKE, WRONG, WRONG, WRONG, RIGHT)
    assert failures_of(found) == [FOURTH_TRY]
    assert found.failure_details[0].message == "went to Keypad, not LockedOut (with tries=2)"
    assert found.uses.failed == found.uses.total


@pytest.mark.parametrize("tries_seen", [0, 1, 2])
def test_after_a_gap_any_possible_values_are_allowed_but_nothing_passes(tries_seen):
    found = watched(WAKE, LOST, ("clear", "Keypad"), *[WRONG] * tries_seen, LOCK)
    assert (found.failures, uses_of(found)) == (0, (0, 0, 1))


def test_after_a_gap_what_no_values_allow_fails():
    assert watched(WAKE, LOST, ("clear", "Keypad"), WRONG, WRONG, WRONG).failures == 1
    assert watched(WAKE, LOST, ("clear", "Keypad"), ("wake", "Open")).failures == 1


def test_an_endless_use_ends_with_the_start_values():
    on, dim, off = ("on", "On"), ("dim", "On"), ("off", "Off")
    assert uses_of(watched(on, dim, off, on, dim, off, on, off, model=LAMP)) == (2, 0, 0)
    once_dimmed = watched(on, dim, off, model=LAMP)
    assert uses_of(once_dimmed) == (0, 0, 1)
    assert list(map(str, once_dimmed.coverage.never_passed)) == ["On --dim--> On"]


def table(tmp_path, *uses):
    rows = ["use,from,stimulus,to,result"]
    for number, steps in enumerate(uses):
        source = "Idle"
        for stimulus, target, *result in steps:
            rows.append(f"{number},{source},{stimulus},{target},{result[0] if result else 'pass'}")
            source = target
    (path := tmp_path / "steps.csv").write_text("\n".join(rows))
    return path


def test_a_certificate_needs_each_written_arc(tmp_path):
    rare = parse_model(model_to_toml(KEYPAD).replace("0.3", "0.001"))
    uses = [[WAKE, RIGHT]] * 60 + [[WAKE, ("clear", "Keypad"), RIGHT]] * 10 + [[WAKE, WRONG, RIGHT]]
    found = holter.analyze(table(tmp_path, *uses), model=rare, reliability=0.8)
    assert found.verdict.result != "certified"
    assert list(map(str, found.coverage.never_passed)) == [FOURTH_TRY[0]]
    assert (found.coverage.arcs, found.coverage.states) == (4 / 5, 3 / 4)
    assert found.arcs_frame().passed.tolist() == [71, 71, 10, 1, 0]


def test_a_table_is_read_on_after_the_values_are_lost(tmp_path):
    uses = [WAKE, WRONG, WRONG, WRONG, ("clear", "Keypad", "fail"), RIGHT], [WAKE, WRONG, RIGHT]
    path = table(tmp_path, *uses)
    found = holter.analyze(path, model=KEYPAD)
    assert (found.failures, uses_of(found)) == (2, (2, 1, 0))
    assert failures_of(found)[0] == FOURTH_TRY


def test_generated_uses_are_written_without_values_and_read_back(tmp_path):
    for model in (KEYPAD, LAMP):
        text = generate(model, uses=40, seed=1).to_csv()
        assert "=" not in text
        (path := tmp_path / "steps.csv").write_text(text.replace(NOT_RUN, "pass"))
        assert uses_of(holter.analyze(path, model=model)) == (40, 0, 0)


def test_learning_refuses_variables(tmp_path):
    with pytest.raises(holter.InputError, match="has variables"):
        holter.learn(table(tmp_path, [WAKE, RIGHT]), model=KEYPAD)


def counting_door(second_knock_leads_to):
    knock = '{ from = "Shut", stimulus = "knock", to = "Shut", probability = 0.2,'
    arcs = f"""{knock} when = "not knocked", set = {{ knocked = true }} }},
        {knock.replace('to = "Shut"', f'to = "{second_knock_leads_to}"')} when = "knocked","""
    return parse_model("variables = { knocked = false }\n" + MODEL.read_text().replace(knock, arcs))


@pytest.mark.parametrize(("target", "verdict"), [("Shut", "certified"), ("Jammed", "rejected")])
def test_firmware_is_driven_and_its_export_reads_back(tmp_path, target, verdict):
    model, out, seen = counting_door(target), tmp_path / "door.holter", set()
    bench = Bench(oracle=lambda reply: seen.add(reply.source))
    goal = {"reliability": 0.8 if target == "Shut" else 0.9999}
    with door_board() as board:
        live = run(model, board.port, out, seed=1, bench=bench, **goal)
    assert (live.verdict.result, seen) == (verdict, {"Shut", "Open"})
    assert {str(group.site) for group in live.failure_groups} <= {"Shut --knock--> Jammed"}
    holter.export(out, tmp_path / "steps.csv")
    again = holter.analyze(tmp_path / "steps.csv", model=model, **goal)
    assert (again.verdict.result, again.failure_groups) == (verdict, live.failure_groups)
    if verdict == "rejected":
        page, junit = tmp_path / "report.html", tmp_path / "junit.xml"
        shown = command("analyze", out, "--html", page, "--junit", junit, status=0).stdout
        for text in (shown, page.read_text(), junit.read_text()):
            assert "knocked=true" in text
            assert "[knocked" not in text
