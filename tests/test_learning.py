"""Monitoring with no model, learning a profile, and finding where field use departs from one."""

import json
import random
import shutil
from collections import Counter

import pytest
from scipy import stats

import holter
from door import MODEL, as_json, door_board, uses_of
from holter.core.target import Target
from holter.estimate.drift import find_drift
from holter.evidence.evidence import Evidence, Group, Origin
from holter.model.formats.toml import parse_model
from holter.views.html.assessment import assessment_page
from holter_cli.main import main

FORK = parse_model("""arcs = [
  { from = "A", stimulus = "x", to = "End", probability = 0.9 },
  { from = "A", stimulus = "y", to = "End", probability = 0.1 },
]""")
X, Y = FORK.arcs


def table(folder, steps):
    path = folder / "steps.csv"
    rows = (f"{use},{','.join(step.split())}" for use, step in enumerate(steps))
    path.write_text("\n".join(["use,from,stimulus,to,result", *rows]))
    return path


def command(*arguments):
    with pytest.raises(SystemExit) as stop:
        main([str(each) for each in arguments])
    return stop.value.code or 0


def unmodelled(folder, board, **options):
    def update(assessment):
        if assessment.link.events:
            (folder / "go").touch()

    out = folder / "door.holter"
    with board:
        watcher = holter.Observer(update)
        return out, holter.monitor(
            None, board.port, out, observer=watcher, duration_s=20, **options
        )


def test_a_device_with_no_model_is_counted_judged_later_and_learned(tmp_path):
    board = door_board("report", "close", every=4, flash=tmp_path, OWN_USES=12)
    # Each of the door's own uses is three here: two return to Shut, and one ends in a restart.
    out, live = unmodelled(tmp_path, board, uses=36)
    assert (uses_of(live), live.steps, live.failures) == ((36, 3, 0), 60, 3)
    assert live.mtbf_hours.estimate == pytest.approx(live.mtbf_hours.real_hours / 3)
    assert live.undefined["discriminant"] == "there is no model"
    assert as_json(live) == as_json(holter.analyze(out))
    asked = holter.analyze(out, reliability=0.1, by="device")
    assert asked.verdict.result == "undecided"
    assert "without a model" in asked.verdict.reasons[0]
    assert "There is no model" in assessment_page(asked)
    judged = holter.analyze(out, model=MODEL)
    assert (uses_of(judged), judged.mtbf_hours) == ((12, 3, 0), live.mtbf_hours)
    learned = holter.learn(out)
    assert (learned.model.start, learned.model.ends) == ("Shut", {"Gone"})
    counts = {each.arc.stimulus: each.steps for each in learned.arcs}
    assert counts == {"knock": 12, "code": 24, "close": 12, "leave": 12}
    assert uses_of(holter.analyze(out, model=learned.model)) == (12, 3, 0)


def test_a_reset_fails_a_use_with_no_model(tmp_path):
    board = door_board("reset", "leave", flash=tmp_path, OWN_USES=1)
    out, live = unmodelled(tmp_path, board, uses=3)
    first = live.failure_details[0]
    assert (str(first.site), first.kind, first.fatal) == ("in Open", "reset", True)
    assert live.uses.failed == live.failures
    assert as_json(live) == as_json(holter.analyze(out))


def test_a_known_profile_is_recovered(tmp_path):
    model, draw, rows = holter.read_model(MODEL), random.Random(1), []
    truth = dict(zip(model.arcs, model.probabilities(), strict=True))
    for use in range(3000):
        state = model.start
        while state not in model.ends:
            arcs = [arc for arc in model.arcs if arc.source == state]
            (arc,) = draw.choices(arcs, [truth[arc] for arc in arcs])
            rows.append(f"{use},{','.join(arc)},pass")
            state = arc.target
    path = tmp_path / "steps.csv"
    path.write_text("\n".join(["use,from,stimulus,to,result", *rows]))
    learned = holter.learn([path, path])
    assert (learned.steps, set(learned.model.arcs)) == (len(rows), set(model.arcs))
    for arc, probability, steps, total, interval in learned.arcs:
        test = stats.binomtest(steps, total)
        assert probability == pytest.approx(steps / total)
        assert interval == pytest.approx(tuple(test.proportion_ci()))
        low, high = test.proportion_ci(1 - 0.05 / len(truth))
        assert low < truth[arc] < high
    assert holter.analyze(path, model=model).drift.departures == ()


def test_a_new_profile_keeps_unseen_arcs_and_names_strange_ones(tmp_path):
    path = table(tmp_path, ["A x End pass"] * 9 + ["A x Odd fail", "A z B pass"])
    learned = holter.learn(path, model=FORK)
    assert learned.model.profiles == {
        "default": (0.9, 0.1),
        "field": pytest.approx((10 / 10.5, 0.5 / 10.5)),
    }
    assert learned.model.counts == {X: {"field": 10}, Y: {"field": 0}}
    assert learned.left_out == {("A", "z", "B"): 1}
    assert [warning[:10] for warning in learned.warnings] == [
        *("Done by th", "Left fewer", "Never seen")
    ]


def test_steps_that_never_end_still_give_a_model(tmp_path):
    learned = holter.learn(table(tmp_path, ["A x B pass", "B y B pass", "C z A pass"]))
    assert [str(arc) for arc in learned.model.arcs][-1] == "B --(unseen)--> A"
    assert learned.left_out == {("C", "z", "A"): 1}


def test_the_command_never_overwrites_unasked(tmp_path, capsys):
    path, out = table(tmp_path, ["A x End pass"]), tmp_path / "new.toml"
    assert command("learn", path, "--out", out, "--json") == 0
    assert json.loads(capsys.readouterr().out)["steps"] == 1
    before = out.read_text()
    again = ("learn", path, "--out", out, "--model", out)
    assert (command(*again), out.read_text()) == (2, before)
    assert (command(*again, "--overwrite"), out.read_text()) == (2, before)  # it is an input
    copy = shutil.copy(out, tmp_path / "copy.toml")
    onto_copy = ("learn", path, "--out", copy, "--model", out)
    assert (command(*onto_copy), command(*onto_copy, "--overwrite")) == (2, 0)
    assert holter.read_model(copy).counts == {X: {"default": 1, "field": 1}}
    assert command("learn", path, "--out", out, "--model", copy, "--overwrite") == 2  # has `field`


def evidence_of(origin, passed):
    evidence = Evidence(FORK)
    evidence.tallies[Group(origin=origin)].passed_steps = Counter(passed)
    return evidence


@pytest.mark.parametrize("from_another_profile", [False, True])
def test_the_bench_is_reweighted_to_the_field(from_another_profile):
    bench = evidence_of(Origin.DRAWN, {X: 98, Y: 8})
    if from_another_profile:
        bench.regroup(lambda group: group._replace(other_profile=True))
    assert find_drift(bench, Target()) is None
    both = evidence_of(Origin.OBSERVED, {X: 25, Y: 75})
    both.add(bench)
    drift = find_drift(both, Target())
    assert {d.arc: (d.expected, d.seen) for d in drift.departures} == {
        X: (0.9, 0.25),
        Y: (0.1, 0.75),
    }
    for departure in drift.departures:
        assert departure.p_value / stats.binom.sf(74, 100, 0.1) == pytest.approx(4)
    x_fails, y_fails = stats.beta.mean(1 / 4, [1 + 98, 1 + 8])
    assert drift.under_profile.mean == pytest.approx(1 - 0.9 * x_fails - 0.1 * y_fails)
    assert drift.under_field.mean == pytest.approx(1 - 0.25 * x_fails - 0.75 * y_fails)
    assert drift.under_field.interval[0] < drift.under_profile.interval[0]
    (weak,) = drift.weak_arcs
    share = 0.75 * y_fails / (0.25 * x_fails + 0.75 * y_fails)
    assert (weak.arc, weak.unreliability_share) == (Y, pytest.approx(share))


def test_an_impossible_arc_departs_in_every_view(tmp_path, capsys):
    path, page = table(tmp_path, ["Shut key Jammed pass"] * 9), tmp_path / "report.html"
    given = ("analyze", path, "--model", MODEL, "--profile", "direct")
    assert command(*given, "--html", page) == 0
    assert "departs from profile direct" in capsys.readouterr().out
    assert "departs from profile direct" in page.read_text()
    assert command(*given, "--json") == 0
    departures = json.loads(capsys.readouterr().out)["drift"]["departures"]
    assert {d["to"]: (d["expected"], d["seen"]) for d in departures} == {
        "Jammed": (0, 1),
        "Open": (1, 0),
    }
