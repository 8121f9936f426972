"""The views give one bound, the same prediction, and nothing that contradicts the verdict."""

import random
import re
from dataclasses import replace

import pytest
from pytest import approx

from browser import chromium, tab  # noqa: F401
from estimate.bursts import LOOPING, walk
from estimate.samples import CRITICAL, LINE, assessed, fail_step, line_passed
from holter.assess.wording import chance
from holter.evidence.evidence import Group, Origin
from holter.evidence.tally import Ending, UseOutcome
from holter.model.usage import ArcDetails
from holter.views.history import history_points
from holter.views.html.assessment import assessment_page
from report.runs import judged, run_of
from report.test_views import summary


def words(assessment):
    return " ".join(summary(assessment).split())


def bounds_in(text):
    return re.findall(r"Reliability (at \w+) ([\d.]+)", text)


def test_a_certificate_has_one_bound_and_a_prediction_above_it():
    result = judged(run_of(3187), reliability=0.999)
    text = words(result)
    assert bounds_in(text) == [("at least", "0.99900")]
    assert "Predicted 0.99984 (95% interval 0.9988 to 1)" in text  # 1 − 0.5/n, and 1 − 3.689/n
    assert "so it starts below the bound" in text
    assert "mend" not in text.lower()
    assert "prior" not in text
    data = result.to_dict()
    assert data["predicted"] == data["by_severity"]["minor"]["predicted"]
    assert data["predicted"]["reliability"] == history_points(result)[-1].reliability_predicted
    assert (data["verdict"]["reliability_upper"], data["verdict"]["mtbf_upper_hours"]) == (1, None)


def test_a_rejection_leads_with_the_upper_bound_and_the_failures(tab):  # noqa: F811
    evidence = run_of(3, failing={1, 3})
    chosen = evidence.tallies[Group("bench", "1.0", Origin.CHOSEN)]
    fail_step(chosen, LINE.arcs[0])
    chosen.uses[UseOutcome(Ending.FATAL, CRITICAL)] += 1
    result = judged(evidence, reliability=0.99, mtbf_hours=1000)
    text, upper = words(result), chance(result.verdict.reliability_upper, round_up=True)
    assert bounds_in(text) == [("at most", upper)]
    assert "MTBF in time at most" in text
    assert "It counts 3 uses, 2 as failed, of the 4 that ran" in text
    assert text.index("at most") < text.index("In uses 1, 3") < text.index("Predicted")
    assert "Mend first S --a--> A" in text
    page = tab.show(assessment_page(result))
    assert f"≤ {upper}" in page
    assert "≥" not in page
    assert f"as published (Prowell and Poore 2004) is {chance(result.single_use.mean)}" in page


@pytest.mark.parametrize(
    ("target", "bound"), [("reliability", "reliability_upper"), ("mtbf_hours", "mtbf_upper_hours")]
)
def test_the_upper_bound_is_the_lowest_target_rejected(target, bound):
    evidence = run_of(40, failing={3, 9, 20, 31})
    upper = getattr(judged(evidence, **{target: 0.5}).verdict, bound)
    assert judged(evidence, **{target: upper * (1 + 1e-9)}).verdict.result == "rejected"
    assert judged(evidence, **{target: upper * (1 - 1e-9)}).verdict.result != "rejected"


def test_incidents_are_said_beside_the_plain_count():
    tally = walk(random.Random(1), LOOPING, 100, [0.02] * 7, burst=1)
    failures, incidents = tally.failures.total(), tally.failed_uses
    result = assessed(LOOPING, tally)
    assert f"{failures} failures in {incidents} incidents" in words(result)
    assert result.mtbf_hours.lower < result.mtbf_hours.estimate == approx(100 / incidents)
    assert result.to_dict()["mtbf_hours"]["hours_per_failure"] == approx(100 / failures)


def test_a_model_with_its_own_prior_shows_single_use():
    model = replace(LINE, details=dict.fromkeys(LINE.arcs, ArcDetails(prior=(89, 1))))
    assert "with prior 0.9801 (95% interval" in words(assessed(model, line_passed(10), quick=False))
