"""From a failed run to its cause, on the kettle with a bug in it."""

import json
import shlex

import pytest

import holter
import holter_hil
from browser import chromium, tab  # noqa: F401
from estimate.samples import CRITICAL
from holter.assess.figures import assess
from holter.evidence.tally import ClassStep
from holter.model.usage import DataClass
from holter.views.html.assessment import assessment_page
from holter_cli.main import main
from holter_hil.bench import load_bench
from holter_hil.generating.generators import Choice
from holter_hil.pacemaker import MODEL_PATH
from holter_hil.replaying.simpler_data import simplify_data
from report.runs import GROUP, judged, run_of
from support import ROOT

# A top-up makes it forget its water, but only if it held more than 300 ml.
BUG = "self.water_ml = ml if self.water_ml > 300 else self.water_ml + ml"


@pytest.fixture(scope="module")
def kettle(tmp_path_factory):
    folder = tmp_path_factory.mktemp("a kettle with a long name, so that the command is long")
    for name in ("main.py", "model.toml", "bench.py"):
        text = (ROOT / "hil" / "holter_hil" / "template" / f"{name}.txt").read_text()
        (folder / name).write_text(text.replace("self.water_ml += ml", BUG))
    flags = ["--port", f"virtual:{folder / 'main.py'}", "--bench", folder / "bench.py"]
    flags += ["--uses", 80, "--seed", 1, "--out", folder / "run.holter"]
    with pytest.raises(SystemExit):
        main(["run", *map(str, [folder / "model.toml", *flags])])
    return folder


def printed(capsys, *words):
    with pytest.raises(SystemExit):
        main([*map(str, words)])
    return capsys.readouterr().out


def test_the_summary_gives_a_command_that_replays_the_first_failed_use(kettle, capsys):
    first = min(each.use for each in holter.analyze(kettle / "run.holter").failure_details)
    summary = printed(capsys, "analyze", kettle / "run.holter")
    assert f"In uses {first}, " in summary
    (line,) = [line for line in summary.splitlines() if "holter replay" in line]
    words = shlex.split(line)[1:]
    assert f"Use {first} failed again, in the same way" in printed(capsys, *words)
    del words[words.index("--use") : words.index("--use") + 2]
    assert json.loads(printed(capsys, *words, "--json"))["recorded"]["use"] == first


def test_every_view_points_at_the_top_up(kettle, capsys, tab):  # noqa: F811
    assessment = holter.analyze(kettle / "run.holter")
    (hint,) = assessment.to_dict()["hints"]
    assert (hint["stimulus"], hint["shared"]) == ("press", "Filled --fill--> Filled")
    assert hint["failed"] == assessment.uses.failed
    words = "failing steps came after Filled --fill--> Filled"
    assert words in printed(capsys, "analyze", kettle / "run.holter")
    assert words in tab.show(assessment_page(assessment))
    assessment.evidence.regroup(lambda group: group._replace(repeated=True))
    assert not assess(assessment.evidence).hints


def test_shrinking_ends_at_the_least_data_that_fails(kettle):
    port, bench = f"virtual:{kettle / 'main.py'}", load_bench(kettle / "bench.py", 2)
    found = holter_hil.replay(kettle / "run.holter", port=port, bench=bench, shrink=True)
    assert [step.choice.data for step in found.shrunk.plan] == [(301,), (50,), (70,)]
    assert found.shrunk.exhausted
    assert found.shrunk.repeatable


def test_with_no_failed_use_one_must_be_chosen(tmp_path):
    template = ROOT / "hil" / "holter_hil" / "template"
    for name in ("main.py", "model.toml"):
        (tmp_path / name).write_text((template / f"{name}.txt").read_text())
    holter_hil.run(tmp_path / "model.toml", f"virtual:{tmp_path}/main.py", tmp_path / "a", uses=1)
    with pytest.raises(holter.InputError, match="no use failed in it: choose a use with --use"):
        holter_hil.replay(tmp_path / "a", port="unused")


@pytest.mark.parametrize(
    ("field", "start", "fails", "least"),
    [
        (range(-(2**31), 2**31), 2**30, lambda value: value > 12345, 12346),
        (range(-(2**31), 2**31), -999, lambda value: value < -7, -8),
        (range(-90, -9), -50, lambda value: True, -10),
        ((90, -3, 70, 80), 90, lambda value: value > 75, 80),
        (range(5, 9), 8, lambda value: value == 8, 8),
    ],
)
def test_data_goes_towards_zero_within_its_class(field, start, fails, least):
    kept = [start]

    def still_fails(choice):
        assert choice.data[0] in field
        kept.extend(filter(fails, choice.data))
        return fails(choice.data[0])

    simplify_data(Choice("set", (start,), "all"), [DataClass("all", 1, (field,))], still_fails)
    assert kept[-1] == least


def test_a_report_with_no_target_leads_with_its_failures(tab):  # noqa: F811
    text = tab.show(assessment_page(judged(run_of(9, failing=(2, 5)))))
    assert tab.text("#verdict").startswith("2 failures")
    assert "No verdict" not in text
    assert tab.page.locator("h2").first.inner_text() == "Failures"


def test_a_long_table_is_folded_unless_something_in_it_failed(tab):  # noqa: F811
    model = holter.read_model(MODEL_PATH)
    tab.show(assessment_page(judged(run_of(3, model=model))))
    row = tab.page.locator("#data-classes tbody tr").first
    assert not row.evaluate("row => row.checkVisibility()")
    tab.page.emulate_media(media="print")
    assert row.evaluate("row => row.checkVisibility()")
    failed = run_of(3, failing=(1,), model=model)
    failed.tallies[GROUP].class_steps[ClassStep("Idle", "magnet_on", "weak", CRITICAL)] += 1
    assert "weak" in tab.show(assessment_page(judged(failed)))
    assert not tab.page.locator("details#data-classes").count()
