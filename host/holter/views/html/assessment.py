"""The report of an assessment: what its template needs, worked out."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from holter.assess import wording
from holter.assess.assessment import Assessment
from holter.assess.basis_wording import basis_rows
from holter.estimate.single_use import states_a_prior
from holter.evidence.evidence import Failure
from holter.evidence.tally import FailureGroup
from holter.model.folding import by_written_arc, written_arcs, written_details
from holter.model.usage import Arc
from holter.views import hints
from holter.views.drift import findings
from holter.views.history import history_points
from holter.views.html.heap_chart import heap_chart
from holter.views.html.model_graph import draw_model
from holter.views.html.page import render
from holter.views.html.run_charts import path_charts, trend_charts
from holter.views.html.timeline import FailureFigures
from holter.views.leading_bounds import mtbf_bound, reliability_bound, why_no_reliability_bound
from holter.views.replay_command import replay_command
from holter.views.totals import totals

_GROUPS_DETAILED, _ARCS_LISTED = 20, 10


class _Example(NamedTuple):
    group: FailureGroup
    failure: Failure
    replay: str | None
    other_uses: list[int | str]


class _ArcRow(NamedTuple):
    arc: Arc
    passed: float
    failed: float
    share: float


class _Requirement(NamedTuple):
    name: str
    arcs: int
    arcs_passed: int
    steps_passed: int
    failures: int

    @property
    def is_covered(self) -> bool:
        return self.arcs_passed == self.arcs and not self.failures


def assessment_page(assessment: Assessment) -> str:
    """Return the report as one HTML file."""
    # Only here, since the live page is drawn too often to read the recording each time.
    timelines = FailureFigures([each.failure for each in _examples(assessment)], assessment.model)
    return render("assessment.html", timelines=timelines, **page_values(assessment))


def page_values(assessment: Assessment) -> dict[str, object]:
    points, problems = history_points(assessment), assessment.evidence.problems
    drift = assessment.drift
    return {
        "assessment": assessment,
        "wording": wording,
        "leads_with_failures": bool(assessment.failure_groups) and not assessment.verdict,
        "reliability_bound": reliability_bound(assessment),
        "why_no_reliability_bound": why_no_reliability_bound(assessment),
        "mtbf_bound": mtbf_bound(assessment),
        "totals": totals(assessment),
        "basis": list(basis_rows(assessment.basis)),
        "has_prior": states_a_prior(assessment.model),
        "warnings": [warning for warning in assessment.warnings if warning not in problems],
        "drift": drift and list(findings(drift, assessment.profile, assessment.confidence)),
        "drawing": draw_model(assessment),
        "trends": trend_charts(assessment, points),
        "paths": path_charts(assessment, points),
        "heap_chart": heap_chart(assessment.evidence),
        "hints": hints,
        "examples": list(_examples(assessment)),
        "data_classes": sorted(assessment.data_classes, key=lambda row: not row.failures),
        "next_arcs": _next_arcs(assessment),
        "requirements": _requirements(assessment),
    }


def _examples(assessment: Assessment) -> Iterator[_Example]:
    """Yield the first failure of each of the worst groups; one that replays, if there is one."""
    kept: defaultdict[FailureGroup, list[Failure]] = defaultdict(list)
    for failure in assessment.failure_details:
        kept[FailureGroup(failure.site, failure.kind, failure.severity)].append(failure)
    driven = {source.path for source in assessment.evidence.sources if source.seed is not None}
    for group in islice(filter(kept.get, assessment.failure_groups), _GROUPS_DETAILED):
        replayable = [each for each in kept[group] if each.path in driven and each.use is not None]
        first = (replayable or kept[group])[0]
        uses = dict.fromkeys(each.use for each in kept[group] if each.path == first.path)
        others = [use for use in uses if use is not None and use != first.use]
        yield _Example(group, first, replay_command(first) if replayable else None, others)


def _next_arcs(assessment: Assessment) -> list[_ArcRow]:
    counts, shares = assessment.arc_counts, assessment.predicted.arc_shares
    untested = set(assessment.coverage.never_passed)
    model = assessment.model
    figures = (by_written_arc(model, each) for each in (counts.passed, counts.failed, shares))
    rows = map(_ArcRow, written_arcs(model), *figures)
    return sorted(rows, key=lambda row: (row.arc not in untested, -row.share))[:_ARCS_LISTED]


def _requirements(assessment: Assessment) -> list[_Requirement]:
    """Return failed ones first, then untested ones. Failures of every severity count.

    A failure with no one arc counts against each requirement of the arcs that it may have struck.
    """
    model, total = assessment.model, assessment.evidence.total()
    passed = by_written_arc(model, np.array([total.passed_steps[arc] for arc in model.arcs], float))
    arcs_of: defaultdict[str, set[int]] = defaultdict(set)
    for index, details in enumerate(written_details(model)):
        for name in details.requirements:
            arcs_of[name].add(index)
    failures: Counter[str] = Counter()
    for group, count in total.failures.items():
        source, stimulus, target = group.site
        by_stimulus = model.outcomes.get(source or "", {})
        arcs = by_stimulus.get(stimulus or "") or [i for each in by_stimulus.values() for i in each]
        arcs = [arc for arc in arcs if arc[1:] == (stimulus, target)] or arcs
        for name in {name for arc in arcs for name in model.details_of(arc).requirements}:
            failures[name] += count
    rows = [
        _Requirement(
            name,
            len(arcs),
            sum(bool(passed[index]) for index in arcs),
            sum(int(passed[index]) for index in arcs),
            failures[name],
        )
        for name, arcs in arcs_of.items()
    ]
    return sorted(rows, key=lambda row: (not row.failures, row.arcs_passed == row.arcs, row.name))
