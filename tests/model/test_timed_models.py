"""What follows from a model's times: tables, durations, generated uses, learning and fit."""

import random
import statistics
from dataclasses import replace

import pytest

import holter
import holter_hil
from door import uses_of
from holter.core.target import Target
from holter.estimate.arc_counts import count_arcs
from holter.estimate.discriminant import discriminant
from holter.estimate.drift import find_drift
from holter.estimate.profile_fit import profile_fit
from holter.evidence.evidence import Evidence, Group
from holter.model.chain import UsageChain
from holter.views.html.assessment import assessment_page
from holter.views.html.model import model_page
from holter_hil.generating.generators import RandomUses
from holter_hil.generating.script import choice_of, read_script
from support import ROOT
from timed_models import SAMPLE, TIMER, model_of

LIGHT = holter.read_model(SAMPLE)
KNOCKING = model_of(
    'A knock A probability = 0.5, silent = true, wait = "1s"',
    "A x End probability = 0.4",
    "A y End probability = 0.1",
)


def written(folder, text, name="table.csv"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx"])
def test_a_table_keeps_the_times(suffix, tmp_path):
    holter.write_model(LIGHT, tmp_path / f"light.{suffix}")
    read = holter.read_model(tmp_path / f"light.{suffix}")
    assert read.details == {arc: replace(d, expect=()) for arc, d in LIGHT.details.items()}


@pytest.mark.parametrize("suffix", ["tml", "mmd", "tra", "drn"])
def test_other_formats_say_that_they_drop_the_times(suffix, tmp_path):
    losses = holter.write_model(KNOCKING, tmp_path / f"m.{suffix}").warnings
    assert any("waits, timers" in loss for loss in losses)


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("wait", "0.5s to 4s"),
        ("Wait", "500 ms – 4 s"),
        ("wait", "0,5-4 sec"),
        ("wait", "[0.5s,4s]"),
        ("wait", '[""0.5s"", ""4s""]'),
        ("wait (s)", "0.5..4"),
        ("wait_ms", "500 to 4000"),
    ],
)
def test_a_range_as_people_write_it(heading, cell, tmp_path):
    model = holter.read_model(written(tmp_path, f'from,stimulus,to,{heading}\nA,go,B,"{cell}"'))
    assert model.details_of(model.arcs[0]).wait == (500, 4000)


@pytest.mark.parametrize("cell", ["5", "1,500ms", "1s to 2s to 3s", "-1s", "1:30"])
def test_a_doubtful_cell_is_refused(cell, tmp_path):
    with pytest.raises(holter.InputError, match=r"csv.*2.*'wait'"):
        holter.read_model(written(tmp_path, f'from,stimulus,to,wait\nA,go,B,"{cell}"'))


def test_a_column_of_notes_is_not_taken_for_times(tmp_path):
    model = holter.read_model(written(tmp_path, "from,stimulus,to,after\nA,go,B,lamp is on"))
    assert not model.details
    assert "'after' holds no time" in model.warnings[0]
    model = holter.read_model(written(tmp_path, "from,stimulus,to,water\nA,go,B,2"))
    assert "'water' is not read; did you mean 'after'?" in model.warnings[0]


def test_the_drawing_has_the_times_and_mermaid_has_not(tmp_path):
    for name in ("light.dot", "light.mmd"):
        holter.write_model(LIGHT, tmp_path / name)
    assert "[wait 1min to 3min]" in (tmp_path / "light.dot").read_text()
    assert "wait" not in (tmp_path / "light.mmd").read_text()


def test_loops_whose_waits_add_up_past_the_timer_get_a_warning():
    loop = 'A knock A probability = 0.5, silent = true, wait = "{}ms"'
    assert "add up" in model_of(loop.format(400), TIMER).warnings[0]  # three in a row: 1 in 8
    assert not model_of(loop.format(100), TIMER).warnings  # ten in a row: 1 in 1,024


def test_the_duration_of_the_sample_and_the_bench_time_for_a_target():
    # Lit's clock is started 1.5 times, and once it runs out. A press takes 4 s, and follows 1/6
    # of a dim on average. The dims before the time-out are within its 30 s.
    duration_s = 120 + 0.5 * (4 + 0.25 / 6) + 30
    figures = holter.describe(LIGHT)
    assert figures.to_dict()["use_duration_s"] == pytest.approx(duration_s)
    size = holter.plan(LIGHT, reliability=0.99).to_dict()["sizes"][0]
    assert size["bench_hours"] == pytest.approx(size["uses"] * duration_s / 3600)
    both = holter.plan(LIGHT, reliability=0.99, mtbf_hours=1000).to_dict()["sizes"][0]
    assert both["bench_hours"] == both["hours"] > size["bench_hours"]
    assert all(text in model_page(figures) for text in ("Time in a use", "after 29s to 31s"))
    assert holter.describe(model_of("A go B")).use_duration_s is None


def test_the_duration_agrees_with_a_clock_that_follows_generated_uses():
    model = model_of(
        'A knock A probability = 0.5, silent = true, wait = ["0s", "2s"]',
        'A press A probability = 0.2, wait = "1s"',
        'A idle B probability = 0.1, after = ["19s", "21s"]',
        "A leave B probability = 0.2",
    )
    draw, lengths_s = random.Random(1), []
    for use in holter_hil.generate(model, uses=20_000, seed=1).to_dict()["uses"]:
        now_ms = entered_ms = 0
        for step in use["steps"]:
            after = step["after_ms"]
            now_ms = entered_ms + draw.uniform(*after) if after else now_ms + step["wait_ms"]
            entered_ms = entered_ms if step["stimulus"] == "knock" else now_ms
        lengths_s.append(now_ms / 1000)
    error_s = statistics.stdev(lengths_s) / len(lengths_s) ** 0.5
    assert 4 * error_s < 1 / 3  # which is what counting the knocks twice would add
    expected = pytest.approx(statistics.mean(lengths_s), abs=4 * error_s)
    assert holter.describe(model).use_duration_s == expected


def test_a_generated_table_is_a_script_and_reads_back_as_results(tmp_path):
    made = holter_hil.generate(LIGHT, uses=20, seed=3)
    assert ",timeout,Dark,,,todo,drawn,,29s to 31s\n" in made.to_csv()
    script = read_script(written(tmp_path, made.to_csv()), LIGHT, pytest.fail)
    assert [[step.wait_ms or 0 for step in use] for use in script] == [
        [step.wait_ms for step in use.steps] for use in made.uses
    ]
    results = written(tmp_path, made.to_csv().replace("todo", "pass"))
    assessment = holter.analyze(results, model=LIGHT)
    assert uses_of(assessment) == (20, 0, 0)
    assert "timeout [after 29s to 31s]" in assessment_page(assessment)
    assert "wait" not in holter_hil.generate(model_of("A go B")).to_csv()


def test_a_script_states_a_wait_or_has_it_drawn(tmp_path):
    path = written(tmp_path, "use,stimulus,data,wait\n1,press,,0s\n1,press,7,\n1,dim,,9s")
    drawn, draw = RandomUses(LIGHT, "default", 1), random.Random(1)
    steps = zip(read_script(path, LIGHT, pytest.fail)[0], ("Dark", "Lit", "Lit"), strict=True)
    assert [choice_of(*step, drawn, draw).wait_ms for step in steps] == [0, 4000, 9000]
    for row, cause in [("dim,29s", "shorter"), ("timeout,1s", "by itself"), ("dim,2", "a unit")]:
        path = written(tmp_path, f"use,stimulus,wait\n1,press,\n1,{row}")
        with pytest.raises(holter.InputError, match=cause):
            read_script(path, LIGHT, pytest.fail)


def field_table(folder, pauses_s):
    """Each use enters A, and leaves it by a stimulus after a pause."""
    rows = ["use,from,stimulus,to,result,time"]
    for use, (stimulus, pause_s) in enumerate(pauses_s):
        rows += [f"{use},S,on,A,pass,{100 * use}"]
        rows += [f"{use},A,{stimulus},B,pass,{100 * use + pause_s}"]
    return written(folder, "\n".join(rows))


def learned_waits(*evidence, **options):
    learned = holter.learn(*evidence, **options)
    return {arc["stimulus"]: arc["wait_ms"] for arc in learned.to_dict()["arcs"]}


def test_a_learned_wait_has_the_mean_and_if_it_can_the_spread_of_the_pauses(tmp_path):
    path = field_table(tmp_path, [("x", 9), ("x", 11), ("y", 0), ("y", 0), ("y", 30)])
    assert learned_waits(path) == {"on": None, "x": [8268, 11_732], "y": [0, 20_000]}
    assert not holter.learn(path, waits=False).model.details


def test_learned_waits_respect_the_models_own_times(tmp_path):
    model = model_of("S on A", TIMER, "A x B", "A late B", 'A own B wait = "5ms"')
    path = field_table(tmp_path, [("idle", 1.5), ("x", 0.7), ("x", 1.1), ("late", 1), ("own", 0.5)])
    waits = learned_waits(path, model=model)
    assert waits == {"on": None, "idle": None, "x": [801, 999], "late": None, "own": [5, 5]}


def test_unreadable_times_cost_only_the_waits(tmp_path):
    learned = holter.learn(field_table(tmp_path, [("x", 5), ("x", -5)]))
    assert (learned.steps, learned.model.details) == (4, {})
    assert "no waits are learned" in learned.warnings[0]


def test_waits_are_learned_from_a_recording_by_the_devices_clock():
    learned = holter.learn(ROOT / "tests" / "data" / "recordings" / "journal_v1.holter")
    waited_ms = sum(
        arc["steps"] * sum(arc["wait_ms"] or ()) / 2 for arc in learned.to_dict()["arcs"]
    )
    assert waited_ms == pytest.approx(40 * 3_600_000, rel=0.01)  # what its firmware lived through


def test_learning_keeps_a_silent_arc_and_does_not_count_its_wait_twice(tmp_path):
    model = model_of(
        "S on A", 'A knock A silent = true, wait = "1s", probability = 0.5', "A x B", "A y B"
    )
    path = field_table(tmp_path, [("x", 5), ("x", 5), ("x", 5), ("y", 5)])
    assert holter.learn(path, model=model).model.profiles["field"] == (1, 0.5, 0.375, 0.125)
    assert learned_waits(path, model=model)["x"] == [4000, 4000]


@pytest.mark.parametrize(
    ("steps", "departs"),
    [
        ((0, 800, 200), False),  # monitored
        ((300, 800, 200), False),  # monitored, together with a bench's log
        ((1000, 800, 200), False),
        ((0, 500, 500), True),
        ((3000, 800, 200), True),  # padded with steps that do nothing
    ],
)
def test_steps_that_a_monitor_cannot_see_are_no_departure(steps, departs):
    evidence, chain = Evidence(KNOCKING), UsageChain(KNOCKING)
    evidence.tallies[Group()].passed_steps.update(dict(zip(KNOCKING.arcs, steps, strict=True)))
    counts = count_arcs(chain, evidence.total())
    assert profile_fit(chain, counts).departs == departs
    assert bool(find_drift(evidence, Target()).departures) == departs
    assert (discriminant(chain, counts) > 1e-12) == departs
