import csv
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from estimate.samples import (
    CRITICAL,
    LINE,
    assessed,
    example,
    fail_step,
    line_passed,
    model_of,
    models,
    simulate,
)
from holter.evidence.tally import Ending, FailureGroup, Site, Tally, UseOutcome
from holter.model.usage import Arc
from support import EXAMPLES

SEEDS = st.integers(0, 10**6)


def rows_of(name):
    for row in csv.DictReader((EXAMPLES / name).read_text().splitlines()):
        yield Arc(row["from"], row["stimulus"], row["to"]), row


def textbook(model, tally):
    """R and M from the dense chain with its failure states spelled out, as published."""
    sites = {step.site for step in tally.failed_steps}
    index = {node: n for n, node in enumerate([*model.states, *sites])}
    counts = np.zeros((len(index), len(index)))
    for arc, count in tally.passed_steps.items():
        counts[index[arc.source], index[arc.target]] += count
    for step, count in tally.failed_steps.items():
        counts[index[step.site.source], index[step.site]] += count
        counts[index[step.site], index[step.resumed_at or model.start]] += count
    counts[counts.sum(axis=1) == 0, 0] = 1
    chain, size = counts / counts.sum(axis=1, keepdims=True), len(model.states)
    inner = chain[:size, :size]
    ends = np.array([state in model.use_ends for state in model.states])
    reliability = np.linalg.solve(np.eye(size) - inner * ~ends, inner @ ends)[0]
    to_failure = np.linalg.solve(np.eye(size) - inner, np.ones(size))
    balance = np.vstack([chain.T - np.eye(len(index)), np.ones(len(index))])
    failing = np.linalg.lstsq(balance, np.eye(len(index) + 1)[-1])[0][size:]
    return reliability, failing / failing.sum() @ chain[size:, :size] @ (to_failure + 1)


def test_published_steps():
    tally = Tally(Counter(arc for arc, _ in rows_of("five_state_steps.csv")))
    result = assessed(example("five_state"), tally)
    assert result.discriminant == approx(0.158448, abs=5e-7)
    assert result.testing_chain.reliability == 1
    assert result.testing_chain.mtbf_steps is None


def test_published_counts():
    tally = Tally(uses_known=False)
    for arc, row in rows_of("five_state_counts.csv"):
        tally.passed_steps[arc] = int(row["passed"])
        fail_step(tally, arc, count=int(row["failed"]))
    figures = assessed(example("five_state"), tally).testing_chain
    assert figures.reliability == approx(7 / 9)
    assert figures.mtbf_steps == approx(137 / 6)
    assert figures.steps_per_failure == 42 / 2


@given(models(), SEEDS, st.sampled_from([0, 0.1]))
def test_with_fatal_failures_reliability_is_the_share_of_finished_uses(model, seed, cut):
    tally = simulate(model, 20, seed, fatal=0.1, cut=cut)
    share = tally.passed_uses / (tally.passed_uses + tally.failed_uses)
    assert assessed(model, tally).testing_chain.reliability == approx(share)


@given(models(), SEEDS, st.booleans())
def test_mtbf_identity_and_the_textbook_chain(model, seed, uses_known):
    tally = replace(simulate(model, 20, seed, fatal=0.1, non_fatal=0.2), uses_known=uses_known)
    figures = assessed(model, tally).testing_chain
    failures = tally.failures.total()
    if not failures:
        assert figures.mtbf_steps is None
        return
    non_fatal = sum(count for step, count in tally.failed_steps.items() if step.resumed_at)
    extra_hops = 20 + non_fatal if model.ends else failures  # with no end, no hop restarts
    assert figures.mtbf_steps == approx((tally.step_count + extra_hops) / failures)
    assert (figures.reliability, figures.mtbf_steps) == approx(textbook(model, tally))


def test_a_tiny_unreliability_keeps_its_digits():
    tally = line_passed(10**12 - 1)
    fail_step(tally, LINE.arcs[0])
    assert assessed(LINE, tally).testing_chain.unreliability == approx(1e-12, rel=1e-9, abs=0)


def test_a_non_fatal_failure_on_the_last_arc_is_no_pass():
    tally = line_passed(3)
    tally.passed_steps[LINE.arcs[0]] += 1
    fail_step(tally, LINE.arcs[1], "E")
    figures = assessed(LINE, tally).testing_chain
    assert (figures.reliability, figures.mtbf_steps) == approx((3 / 4, 8 + 4 + 1))


@pytest.mark.parametrize("uses_known", [True, False])
@pytest.mark.parametrize("trail", [["S x B"], ["S x B", "B y C", "C z B"]])
def test_a_use_in_progress_neither_passes_nor_fails(trail, uses_known):
    model = model_of("S a E .5", "S x B .5", "B y C 1", "C z B .5", "C out E .5")
    tally = Tally(Counter(Arc(*step.split()) for step in trail), uses_known=uses_known)
    assert assessed(model, tally).undefined["testing_chain.reliability"]
    tally.passed_steps[model.arcs[0]] = 9
    assert assessed(model, tally).testing_chain.reliability == 1
    fail_step(tally, model.arcs[0])
    assert assessed(model, tally).testing_chain.reliability == approx(0.9)


@pytest.mark.parametrize("uses_known", [True, False])
def test_a_first_use_that_loops_through_the_start_and_fails_on_the_way(uses_known):
    model = model_of("S again S .5", "S out E .5")
    tally = Tally(Counter({model.arcs[0]: 8}), uses_known=uses_known)
    fail_step(tally, model.arcs[0], "S", count=2)
    figures = assessed(model, tally).testing_chain
    assert (figures.reliability, figures.mtbf_steps) == approx((0, (10 + 2) / 2))


@pytest.mark.parametrize("site", [("A", "b", None), ("A", None, None), ("A", "alien", "X")])
@pytest.mark.parametrize("resumed_at", [None, "nowhere"])
def test_a_site_that_is_no_arc_has_its_failure_state(site, resumed_at):
    tally = line_passed(9)
    tally.passed_steps[LINE.arcs[0]] += 1
    fail_step(tally, site, resumed_at)
    figures = assessed(LINE, tally).testing_chain
    assert (figures.reliability, figures.mtbf_steps) == approx((0.9, 20 + 9 + 1))
    assert figures.failures_charged_to_start == 0


@pytest.mark.parametrize("source", ["E", "never entered"])
def test_a_failure_that_the_start_does_not_lead_to_is_a_failed_use(source):
    tally = line_passed(9)
    fail_step(tally, (source,), "A")
    result = assessed(LINE, tally)
    assert result.testing_chain.reliability == approx(0.9)
    assert "1 failure could not be traced" in result.warnings[0]


def test_a_failure_after_lost_events_fails_its_use():
    tally = line_passed(9)
    tally.passed_steps[LINE.arcs[0]] += 1
    tally.failures[FailureGroup(Site(), "reset", CRITICAL)] += 1
    tally.uses[UseOutcome(Ending.FATAL, CRITICAL, gap=True)] += 1
    assert assessed(LINE, tally).testing_chain.reliability == approx(0.9)


def test_a_failure_between_uses_counts_though_it_shares_a_site_with_a_step():
    tally = line_passed(8)
    fail_step(tally, ("S",), kind="reset")
    tally.failures[FailureGroup(Site("S"), "reset", CRITICAL)] += 1
    tally.failures_between_uses[CRITICAL] += 1
    assert assessed(LINE, tally).testing_chain.reliability == approx(0.8)


def test_a_step_fails_once_however_many_failures_strike_it():
    tally = line_passed(9)
    fail_step(tally, LINE.arcs[0])
    tally.failures[FailureGroup(Site(*LINE.arcs[0]), "late", CRITICAL)] += 1
    result = assessed(LINE, tally)
    assert result.failures == 2
    assert result.testing_chain.reliability == approx(0.9)
    assert "several failures" in result.warnings[0]


@given(models(), st.data(), st.booleans())
def test_no_tally_is_too_untidy_and_no_failure_drops_out(model, data, uses_known):
    states, counts = st.sampled_from([*model.states, "alien"]), st.integers(1, 50)
    passed = data.draw(st.dictionaries(st.sampled_from(model.arcs), counts))
    tally = Tally(Counter(passed), uses_known=uses_known)
    sites = st.tuples(states, st.sampled_from([None, "x0", "x1", "alien"]), st.none() | states)
    for site in data.draw(st.lists(sites, min_size=1, max_size=3)):
        fail_step(tally, site, data.draw(st.none() | states))
    result = assessed(model, tally)
    assert 0 <= result.testing_chain.reliability < 1
    assert result.testing_chain.mtbf_steps >= 2 - 1e-9
    assert result.arc_counts.failed.sum() == approx(result.failures)
    assert result.single_use.mean < result.single_use.optimum
