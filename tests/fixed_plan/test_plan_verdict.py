"""The verdict under a plan that was fixed beforehand, on evidence made by hand or at random."""

from dataclasses import asdict, replace

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import holter
from fixed_plan.simulation import drawn_for, evidence_of, simulated_run, uses
from holter.assess.figures import assess
from holter.assess.plan_progress import plan_uses, share_uses
from holter.assess.verdict import judge, run_is_over
from holter.core.fixed_plan import FixedPlan
from holter.core.severity import Severity
from holter.core.target import Target
from holter.evidence.evidence import Group, Origin
from holter.evidence.tally import Ending, UseOutcome
from holter.recording.settings import Settings
from holter.views.html import assessment_page
from holter.views.leading_bounds import reliability_bound

TARGET = Target(0.999)
NONE, ONE = FixedPlan(TARGET, 0), FixedPlan(TARGET, 1)
CHOSEN = Group(origin=Origin.CHOSEN)


def verdict(tallies, target=TARGET):
    return judge(evidence_of(tallies), target)


def is_over(tallies):
    return run_is_over(evidence_of(tallies), TARGET, limited=True)


@pytest.mark.parametrize(
    ("plan", "size", "failed"), [(NONE, 2995, 0), (ONE, 4742, 1), (ONE, 4742, 0)]
)
def test_it_certifies_at_the_published_size_and_no_sooner(plan, size, failed):
    before, at = ({drawn_for(plan): uses(n - failed, failed)} for n in (size - 1, size))
    assert (verdict(before).result, verdict(before).uses_left) == ("undecided", 1)
    assert (verdict(at).result, is_over(before), is_over(at)) == ("certified", False, True)
    assert verdict(before).reliability_lower < 0.999
    assert verdict(at).reliability_lower == approx(stats.beta.ppf(0.05, size - failed, failed + 1))


def test_one_failure_too_many_ends_it_and_only_the_sequential_rule_rejects():
    late, early = {drawn_for(ONE): uses(4740, 2)}, {drawn_for(ONE): uses(3, 2)}
    assert (verdict(late).result, verdict(late).uses_left) == ("undecided", None)
    assert "the plan has failed" in verdict(late).reasons[0]
    assert verdict(late).reliability_lower < 0.999
    assert is_over({drawn_for(NONE): uses(2000, 1)})
    assert verdict(early).result == "rejected"


@pytest.mark.parametrize(
    "more",
    [
        {drawn_for(None): uses(10**6)},
        {Group(): uses(10**6)},
        {drawn_for(FixedPlan(TARGET, 0)): uses(2995)},
        {drawn_for(ONE): uses(4742)},
    ],
    ids=["a sequential run", "the field", "the same plan anew", "a more lenient plan"],
)
def test_nothing_makes_up_for_a_plan_that_has_failed(more):
    assert verdict(more).result == "certified"
    assert verdict({drawn_for(NONE): uses(2000, 1), **more}).result == "undecided"


def test_failures_and_doubts_anywhere_count_against_it_and_do_not_fill_it():
    gap, between = uses(0), uses(0)
    gap.uses[UseOutcome(Ending.WHOLE, gap=True)] = 1
    between.failures_between_uses[Severity.MINOR] = 1
    for against in (uses(0, 1), gap, between):
        for group in (CHOSEN._replace(plan=NONE), drawn_for(None), Group()):
            assert verdict({drawn_for(NONE): uses(2995), group: against}).result == "undecided"
        assert verdict({drawn_for(ONE): uses(4741), CHOSEN: against}).uses_left == 1
        assert verdict({drawn_for(ONE): uses(4742), CHOSEN: against}).result == "certified"


def test_the_other_conditions_of_a_certificate_hold():
    met = {drawn_for(ONE): uses(4742)}
    assert verdict({**met, CHOSEN: uses(0, 1, Severity.CATASTROPHIC)}).result == "rejected"
    assert verdict({**met, Group(build="2"): uses(1)}).result == "undecided"
    for unlike in ("other_profile", "other_model", "repeated"):
        assert verdict({drawn_for(ONE)._replace(**{unlike: True}): uses(4742)}).uses_left == 4742
    damaged = evidence_of(met)
    damaged.problems.append("Altered.")
    assert judge(damaged, TARGET).result == "undecided"


@pytest.mark.parametrize(
    "other",
    [
        Target(0.99),
        Target(0.999, 1),
        Target(0.999, None, 0.9),
        replace(TARGET, severity=Severity.CRITICAL),
    ],
)
def test_it_certifies_no_other_target(other):
    found = verdict({drawn_for(ONE): uses(4742)}, other)
    assert (found.result, found.uses_left) == ("undecided", None)
    assert "no other target" in found.reasons[0]


def test_a_board_fills_only_its_own_share():
    shares = [replace(NONE, boards=3, share=number) for number in range(3)]
    assert [share_uses(share) for share in shares] == [999, 998, 998]
    two = {drawn_for(share): uses(2000) for share in shares[:2]}
    assert (verdict(two).uses_left, "1 of its 3 boards" in verdict(two).reasons[1]) == (998, True)
    of_another_run = replace(shares[2], identity="another")
    assert verdict({**two, drawn_for(of_another_run): uses(998)}).result == "undecided"
    assert verdict({**two, drawn_for(shares[2]): uses(998)}).result == "certified"


@pytest.mark.parametrize(
    ("reliability", "allowed", "boards", "stops"),
    [(0.999, 0, 1, 0), (0.999, 1, 1, 3), (0.9, 0, 4, 0), (0.99, 2, 3, 1)],
)
def test_firmware_at_the_target_is_certified_as_the_binomial_law_says(
    reliability, allowed, boards, stops
):
    random, target = np.random.default_rng(1), Target(reliability)
    runs = [simulated_run(target, allowed, boards, stops, random) for _ in range(600)]
    assert all(certified == (failures <= allowed) for certified, failures in runs)
    risk = stats.binom.cdf(allowed, plan_uses(FixedPlan(target, allowed)), 1 - reliability)
    assert 0.045 < risk <= 0.05
    assert stats.binomtest(sum(certified for certified, _ in runs), len(runs), risk).pvalue > 0.001


@pytest.mark.parametrize(
    "damage",
    [{"allowed_failures": -1}, {"share": 1}, {"target": asdict(Target())}, {"boards": "1"}],
)
def test_a_damaged_plan_never_reads_as_none(damage):
    assert Settings.from_dict({"plan": asdict(ONE)}).plan == ONE
    with pytest.raises(ValueError, match="damaged"):
        Settings.from_dict({"plan": asdict(ONE) | damage})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"allow_failures": 0}, "needs a target"),
        ({"allow_failures": 0, "reliability": 0.9, "mtbf_hours": 5}, "--mtbf"),
        ({"allow_failures": -1, "reliability": 0.9}, "whole number"),
        ({"allow_failures": True, "reliability": 0.9}, "whole number"),
    ],
)
def test_what_is_no_plan_is_refused(arguments, message):
    with pytest.raises(holter.InputError, match=message):
        holter.plan(**arguments)


def test_plan_shows_both_ways_up_to_the_failures_allowed():
    found = holter.plan(reliability=0.999, allow_failures=1, failures=0).to_dict()
    sizes = [(size["uses"], size["fixed_size_uses"]) for size in found["sizes"]]
    assert (found["allowed_failures"], sizes) == (1, [(3187, 2995), (8710, 4742)])


def test_a_run_rejected_before_any_drawn_use_shows_no_bound():
    assessment = assess(evidence_of({CHOSEN: uses(0, 1, Severity.CATASTROPHIC)}), TARGET)
    assert (assessment.verdict.result, reliability_bound(assessment)) == ("rejected", None)
    page = assessment_page(assessment)
    assert ("≥ 0" in page, "no use counts as passed" in page) == (False, True)
