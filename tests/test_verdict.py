import io
import json
import re

import pytest
from pytest import approx
from rich.console import Console
from scipy import stats

from estimate.samples import CRITICAL, LINE, fail_step, line_passed, model_of
from holter.assess.figures import assess
from holter.assess.verdict import run_is_over
from holter.assess.verdict_counts import Sample
from holter.core.errors import InputError
from holter.core.json_text import dumps
from holter.core.severity import Severity
from holter.core.target import Target
from holter.estimate import sequential
from holter.evidence.evidence import Evidence, Group, Origin
from holter.evidence.link_health import LinkHealth
from holter.evidence.tally import Ending, FailureGroup, Site, Tally, UseOutcome
from holter.studies.plan.study import plan
from holter.views.live import LiveView, Progress
from holter.views.summary import print_summary
from holter_cli.main import main
from support import EXAMPLES, ROOT

DRAWN, CHOSEN, OBSERVED = (Group(origin=origin) for origin in Origin)
THREE_NINES, MTBF = Target(0.999), Target(mtbf_hours=100)
FORK = model_of("S a E .5", "S b E .5", "S c E 0")


def uses(passed, failed=0, hours=0, severity=CRITICAL, gap=False):
    tally = line_passed(passed)
    tally.real_ms = hours * 3_600_000
    if failed:
        fail_step(tally, LINE.arcs[0], count=failed, severity=severity)
        tally.uses[UseOutcome(Ending.FATAL, severity, gap)] += failed
    return tally


def evidence(tallies, model=LINE, **more):
    whole = Evidence(model, **more)
    whole.tallies.update(tallies if isinstance(tallies, dict) else {DRAWN: tallies})
    return whole


def verdict(tallies, target=THREE_NINES, over=None, **more):
    whole = evidence(tallies, **more)
    found = assess(whole, target, quick=True).verdict
    decided = found.result != "undecided"
    assert run_is_over(whole, target, limited=True) == (decided if over is None else over)
    return found


def forked(a, b):
    tally = Tally()
    tally.passed_steps.update({FORK.arcs[0]: a, FORK.arcs[1]: b})
    tally.uses[UseOutcome(Ending.WHOLE)] = a + b
    return tally


@pytest.mark.parametrize(("failed", "total"), list(enumerate([3187, 8710, 10836, 12780])))
def test_it_certifies_at_the_published_sizes(failed, total):
    before, at = (verdict(uses(n - failed, failed)) for n in (total - 1, total))
    assert (before.result, before.uses_left, at.result) == ("undecided", 1, "certified")
    assert before.reliability_lower < 0.999 <= at.reliability_lower


def test_no_target_no_verdict():
    assert assess(evidence(uses(5)), quick=True).verdict is None
    assert not run_is_over(evidence(uses(10**6)), Target(), limited=False)


def test_two_targets_must_both_hold_and_share_the_risk_of_rejecting():
    both = Target(0.999, 100)
    assert verdict(uses(4000, hours=300), both).result == "undecided"
    assert verdict(uses(3000, hours=320), both).result == "undecided"
    assert verdict(uses(4000, hours=320), both).result == "certified"
    for target, confidence in ((THREE_NINES, 0.95), (both, 0.975)):
        edge = sequential.reject_uses(3, 0.999, confidence)
        assert verdict(uses(edge - 3, 3), target).result == "rejected"
        assert verdict(uses(edge - 2, 3), target).result == "undecided"


def test_one_catastrophic_failure_rejects_even_in_a_chosen_use():
    tallies = {DRAWN: uses(10**5), CHOSEN: uses(0, 1, severity=Severity.CATASTROPHIC)}
    assert verdict(tallies).result == "rejected"


def test_every_arc_of_the_profile_must_pass():
    assert "1 arc not yet passed" in verdict(forked(4000, 0), model=FORK).reasons[0]
    assert verdict({DRAWN: forked(4000, 0), CHOSEN: forked(0, 1)}, model=FORK).result == "certified"


def test_only_observed_steps_must_fit_the_profile():
    assert verdict(forked(3000, 1000), model=FORK).result == "certified"
    assert verdict({OBSERVED: forked(2000, 2000)}, model=FORK).result == "certified"
    assert "G-test" in verdict({OBSERVED: forked(3000, 1000)}, model=FORK).reasons[0]
    stressed = forked(3000, 1000)
    fail_step(stressed, FORK.arcs[0], count=99)
    stressed.uses[UseOutcome(Ending.FATAL, CRITICAL)] = 99
    assert verdict({OBSERVED: stressed}, model=FORK).result == "undecided"
    assert verdict(stressed, model=FORK).result == "rejected"


def test_what_bars_a_certificate_still_allows_rejecting():
    other = DRAWN._replace(build="2")
    assert verdict({DRAWN: uses(9), other: uses(9)}).uses_left is None
    assert "2 builds" in verdict({DRAWN: uses(4000), other: uses(9)}, over=True).reasons[0]
    assert verdict({DRAWN: uses(9), other: uses(9, 9)}).result == "rejected"
    assert verdict(uses(4000), problems=["Altered."], over=True).result == "undecided"
    assert verdict(uses(9, 9), problems=["Altered."]).result == "rejected"


def test_a_table_of_counts_gives_no_verdict():
    tally = uses(9, 9, hours=1)
    tally.uses_known = False
    found = verdict(tally, Target(0.999, 100), over=True)
    assert (found.result, found.reliability_lower) == ("undecided", None)


def test_chosen_uses_only_count_against_certifying():
    found = verdict({DRAWN: uses(10, hours=1), CHOSEN: uses(9000, 50, 9000)}, Target(0.999, 100))
    assert found.result == "undecided"
    assert found.counts.certifying == Sample(uses=60, failed_uses=50, hours=1, failures=50)
    assert found.counts.rejecting == Sample(uses=10, failed_uses=0, hours=1, failures=0)


def test_doubts_only_count_against_certifying():
    tally = uses(10, 20, hours=1, gap=True)
    tally.uses.update({UseOutcome(Ending.CUT, gap=True): 30, UseOutcome(Ending.CUT): 7})
    tally.failures[FailureGroup(Site(), "reset", CRITICAL)] = 5
    tally.failures_between_uses[CRITICAL] = 5
    tally.incidents[CRITICAL] += 5
    found = verdict(tally, Target(0.999, 100), link=LinkHealth(gaps=65))
    assert found.result == "undecided"
    assert found.counts.certifying == Sample(uses=65, failed_uses=55, hours=1, failures=85)
    assert found.counts.rejecting == Sample(uses=10, failed_uses=0, hours=1, failures=0)
    assert verdict({OBSERVED: tally}, MTBF).result == "rejected"


def test_a_failure_in_the_use_in_progress_withholds_the_certificate():
    tally = uses(3187)
    fail_step(tally, LINE.arcs[0], "A")
    assert verdict(tally).result == "undecided"


def test_a_run_with_no_limit_gives_up():
    before, at = (evidence(uses(n - 64, 64)) for n in (63_739, 63_740))
    assert not run_is_over(before, THREE_NINES, limited=False)
    assert run_is_over(at, THREE_NINES, limited=False)
    assert "20 times" in verdict(at.tallies).reasons[0]
    assert run_is_over(evidence(uses(1000)), MTBF, limited=False)


def test_simulated_hours_are_named():
    tally = uses(5)
    tally.simulated_ms = 320 * 3_600_000
    assert "simulated" in verdict(tally, MTBF).reasons[0]


def test_lesser_failures_are_listed_and_a_use_that_they_end_is_no_pass():
    tally, serious = uses(3185, 500, severity=Severity.MINOR), Target(0.999, severity=CRITICAL)
    fail_step(tally, LINE.arcs[0], "A", severity=Severity.MARGINAL)
    tally.passed_steps[LINE.arcs[1]] += 1
    tally.uses[UseOutcome(Ending.WHOLE, Severity.MARGINAL)] = 1
    result = assess(evidence(tally), serious, quick=True)
    assert (result.verdict.uses_left, result.failures, result.uses.incomplete) == (1, 0, 500)
    assert sum(result.failure_groups.values()) == 501
    assert [each.failures for each in result.by_severity.values()] == [501, 1, 0, 0]
    observed = [each.testing_chain.reliability for each in result.by_severity.values()]
    assert observed == approx([3185 / 3686, 3185 / 3186, 1, 1])
    assert result.use_bound.lower == approx(0.05 ** (1 / 3186))
    assert verdict(tally).result == "rejected"


def two_builds():
    builds = {Group(build="old"): uses(4000, 1, 400), Group(build="[b]\x1b"): uses(990, 10, 100)}
    return assess(evidence(builds), THREE_NINES, quick=True, by="build")


def test_builds_are_compared_by_exact_tests():
    new, old = two_builds().comparison.rows
    assert (new.worse, old.worse, new.assessment.verdict.result) == (True, False, "rejected")
    assert new.p_uses == approx(4 * stats.fisher_exact([[10, 990], [1, 4000]], "greater").pvalue)
    assert new.p_rate == approx(4 * stats.binomtest(10, 11, 0.2, "greater").pvalue)
    assert new.mtbf_upper_hours == approx(200 / stats.chi2.ppf(0.05, 20))
    assert new.crash_free == approx(0.99)


def test_among_many_devices_only_the_bad_one_stands_out():
    failures = [*stats.poisson.rvs(1, size=500, random_state=4).tolist(), 15]
    fleet = {Group(str(n)): uses(100 - k, k, 10) for n, k in enumerate(failures)}
    rows = assess(evidence(fleet), quick=True, by="device").comparison.rows
    assert [row.name for row in rows if row.worse] == ["500"]


def test_the_views_lead_with_the_verdict_and_the_manual_names_its_keys():
    result, console = two_builds(), Console(file=io.StringIO(), width=100)
    print_summary(result, console)
    with LiveView(console, "title") as view:
        view.update(result, Progress(1, None, 0, None))
    text = console.file.getvalue()
    assert text.startswith("UNDECIDED")
    assert "] undecided; " in text
    assert "\x1b" not in text
    keys = re.findall(r'"(\w+)":', dumps([result.to_dict(), plan(reliability=0.999).to_dict()]))
    named = re.findall(r"`(\w+)`", (ROOT / "docs" / "json.md").read_text(encoding="utf-8"))
    assert set(keys) - set(named) == set()


def test_plan(capsys):
    model = str(EXAMPLES / "one_arc.csv")
    with pytest.raises(SystemExit):
        main(["plan", model, "--reliability", "0.999", "--mtbf", "500", "--json"])
    data = json.loads(capsys.readouterr().out)
    none, one = data["sizes"][:2]
    assert (none["uses"], none["steps"], none["fixed_size_uses"]) == (3187, 3187, 2995)
    n = one["fixed_size_uses"]
    assert stats.binom.cdf(1, n, 0.001) <= 0.05 < stats.binom.cdf(1, n - 1, 0.001)
    assert one["fixed_size_hours"] == approx(250 * stats.chi2.ppf(0.95, 4))
    assert data["give_up_uses"] == 63_740
    with pytest.raises(InputError, match="needs a target"):
        plan()
