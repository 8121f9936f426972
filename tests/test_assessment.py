import json
import math
import re

import pytest
from pytest import approx
from scipy import stats

from estimate.samples import CRITICAL, LINE, assessed, evidence_of, fail_step, line_passed, model_of
from holter.assess.figures import assess
from holter.core.json_text import dumps
from holter.core.severity import Severity
from holter.evidence.evidence import Failure, Group, Origin
from holter.evidence.link_health import LinkHealth
from holter.evidence.tally import Ending, FailureGroup, Site, Tally, UseOutcome
from support import ROOT

HOUR_MS = 3_600_000
FIXED_KEYS = {
    "uses": {"total", "failed", "incomplete"},
    "coverage": {"states", "arcs"},
    "testing_chain": {"reliability", "mtbf_steps"},
    "single_use": {"mean", "variance", "interval"},
    "mtbf_hours": {"estimate", "lower"},
    "link": {"events", "lost", "corrupt_frames", "reboots"},
}


def with_one_failure():
    tally = line_passed(29)
    fail_step(tally, LINE.arcs[0])
    tally.uses[UseOutcome(Ending.FATAL, CRITICAL)] += 1
    tally.real_ms = 10 * HOUR_MS
    failure = Failure(Site(*LINE.arcs[0]), "wrong state", CRITICAL, True, "went to X", use=7)
    return evidence_of(LINE, tally, failures=[failure], link=LinkHealth(events=59))


def test_json():
    data = json.loads(dumps(assess(with_one_failure()).to_dict()))
    for key, inner in FIXED_KEYS.items():
        assert inner <= data[key].keys()
    assert data["uses"] == {"total": 30, "failed": 1, "incomplete": 0}
    assert (data["steps"], data["failures"], data["verdict"]) == (59, 1, None)
    assert data["discriminant"] == approx(math.log2(30 / 29) / 3)
    assert data["mtbf_hours"]["estimate"] == 10
    assert data["mtbf_hours"]["lower"] == approx(20 / stats.chi2.ppf(0.95, 4))
    assert data["failure_groups"] == [
        {
            "site": {"from": "S", "stimulus": "a", "to": "A"},
            "kind": "wrong state",
            "severity": "critical",
            "count": 1,
            "first_message": "went to X",
        }
    ]


def test_the_manual_names_every_key():
    def keys(value):
        if isinstance(value, dict):
            return set(value).union(*map(keys, value.values()))
        return set().union(*map(keys, value)) if isinstance(value, list) else set()

    named = re.findall(r"`(\w+)`", (ROOT / "docs" / "json.md").read_text(encoding="utf-8"))
    assert keys(assess(with_one_failure()).to_dict()) - set(named) == set()


@pytest.mark.parametrize("tally", [Tally(), Tally(uses_known=False), line_passed(3)])
def test_a_figure_is_null_just_when_there_is_a_reason(tally):
    data = assessed(LINE, tally).to_dict()
    figures = {
        "uses": data["uses"]["total"],
        "discriminant": data["discriminant"],
        "profile_fit": data["profile_fit"]["p_value"],
        "use_bound.lower": data["use_bound"]["lower"],
    }
    for key in ("testing_chain", "single_use", "mtbf_hours"):
        figures |= {f"{key}.{inner}": data[key][inner] for inner in FIXED_KEYS[key]}
    assert {key for key, value in figures.items() if value is None} == data["undefined"].keys()
    assert data["link"] is None
    assert (data["uses"]["total"] is None) != tally.uses_known


def test_every_doubt_counts_against_the_bound():
    evidence = evidence_of(LINE, line_passed(50))
    tally = evidence.tallies[Group()]
    tally.uses.update([UseOutcome(Ending.WHOLE, gap=True), UseOutcome(Ending.CUT)])
    tally.uses[UseOutcome(Ending.CUT, CRITICAL, gap=True)] += 1
    tally.failures[FailureGroup(Site(), "reset", CRITICAL)] += 2
    tally.failures_between_uses[CRITICAL] += 1
    chosen = evidence.tallies[Group(origin=Origin.CHOSEN)] = line_passed(1000)
    chosen.uses[UseOutcome(Ending.FATAL, CRITICAL)] += 1
    fail_step(chosen, LINE.arcs[0])
    result = assess(evidence, quick=True)
    assert result.to_dict()["uses"] == {"total": 1052, "failed": 2, "incomplete": 2}
    assert result.use_bound.lower == approx(stats.beta.ppf(0.05, 50, 4 + 1))


def test_a_failure_in_the_use_in_progress_already_counts():
    tally = line_passed(9)
    fail_step(tally, LINE.arcs[0], "A")
    assert assessed(LINE, tally).use_bound.lower == approx(stats.beta.ppf(0.05, 9, 2))


def test_chosen_uses_add_to_the_arcs_but_are_no_sample():
    model = model_of("S a E .5", "S b E .5")
    evidence = evidence_of(model, Tally())
    chosen = evidence.tallies[Group(origin=Origin.CHOSEN)]
    chosen.passed_steps[model.arcs[0]] = chosen.uses[UseOutcome(Ending.WHOLE)] = 98
    result = assess(evidence, quick=True)
    assert result.single_use.mean == approx((0.99 + 0.5) / 2)
    assert result.profile_fit is None
    assert "chosen on purpose" in result.undefined["use_bound.lower"]


def test_mixtures_are_said_to_be_so():
    evidence = with_one_failure()
    assert assess(evidence, quick=True).warnings == ()
    other = evidence.tallies[Group(build="1.1")] = line_passed(1)
    other.simulated_ms = HOUR_MS
    evidence.tallies[Group(build="only named")] = Tally()
    result = assess(evidence, quick=True)
    assert (result.mtbf_hours.estimate, result.mtbf_hours.clock) == (11, "mixed")
    assert "2 builds (unnamed, 1.1)" in result.warnings[0]
    assert "real and simulated" in result.warnings[1]


def test_an_assessment_does_not_follow_later_evidence():
    evidence = with_one_failure()
    result = assess(evidence, quick=True)
    before = result.to_dict()
    evidence.link.events += 1
    evidence.failures.clear()
    fail_step(evidence.tallies[Group()], LINE.arcs[1])
    assert result.to_dict() == before


def test_the_worst_failures_come_first():
    tally = line_passed(1)
    fail_step(tally, LINE.arcs[0], count=9, severity=Severity.MINOR)
    fail_step(tally, LINE.arcs[0], count=1)
    fail_step(tally, LINE.arcs[1], count=2)
    assert list(assessed(LINE, tally).failure_groups.values()) == [2, 1, 9]


def test_frames():
    result = assess(with_one_failure(), quick=True)
    arc = result.arcs_frame().iloc[0]
    assert list(arc[:7]) == ["S", "a", "A", 1, 29, 1, 30 / 32]
    failures = result.failures_frame()
    assert list(failures.iloc[0][:8]) == [
        *(7, "S", "a", "A", "wrong state", "critical", True, "went to X")
    ]
    assert list(assessed(LINE, Tally()).failures_frame()) == list(failures)
