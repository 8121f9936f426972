"""The summary at the end of a run or an analysis, for a reader who knows no statistics."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from rich.console import Console, Group, RenderableType
from rich.table import Table
from rich.text import Text

from holter.assessment import Assessment
from holter.report import wording
from holter.report.code_coverage import coverage_summary
from holter.report.columns import columns
from holter.report.drift import findings
from holter.report.side_by_side import comparison_table, severity_table
from holter.report.wording import amount, chance, one_line
from holter.text import counted, printable
from holter.verdict import Verdict

_WIDTH = 100
_GROUPS_SHOWN = 8
_WARNINGS_SHOWN = 10


class _Row(NamedTuple):
    label: str
    value: str
    meaning: str = ""


def print_summary(assessment: Assessment, console: Console) -> None:
    """Print the verdict, the figures with their meanings, then the failures and the warnings."""
    options = console.options.update_width(min(console.width, _WIDTH))
    for number, part in enumerate(_parts(assessment)):
        if number:
            console.print()
        for segments in console.render_lines(part, options, pad=False):
            line = Text.assemble(*((segment.text, segment.style or "") for segment in segments))
            line.rstrip()  # a table pads its cells, which is clutter in a log
            console.print(line, soft_wrap=True)


def _parts(assessment: Assessment) -> list[RenderableType]:
    parts: list[RenderableType] = [_heading(assessment), _figures(assessment)]
    if assessment.code_coverage:
        parts.insert(0, coverage_summary(assessment.code_coverage))
    if assessment.verdict:
        parts.insert(0, _verdict(assessment, assessment.verdict))
    if assessment.comparison:
        parts.append(comparison_table(assessment.comparison))
    if assessment.drift:
        for sentence, rows in findings(assessment.drift, assessment.profile, assessment.confidence):
            parts.append(Group(Text(sentence), *([columns(rows)] if rows else [])))
    severities = {group.severity for group in assessment.failure_groups}
    if len(severities) > 1 or any(each < assessment.target.severity for each in severities):
        parts.append(severity_table(assessment))
    if assessment.failure_groups:
        parts.append(_failures(assessment))
    if any(row.failures for row in assessment.data_classes):
        parts.append(_data_classes(assessment))
    if assessment.warnings:
        parts.append(_warnings(assessment.warnings))
    return parts


def _verdict(assessment: Assessment, verdict: Verdict) -> Table:
    table, (headline, *others) = _grid(2), verdict.reasons
    result = Text(verdict.result.upper(), wording.RESULT_STYLES[verdict.result])
    table.add_row(result, Text(one_line(headline, 500), "bold"))
    for reason in others[:_WARNINGS_SHOWN]:
        table.add_row(Text(), Text(one_line(reason, 500)))
    if rest := others[_WARNINGS_SHOWN:]:
        table.add_row(Text(), Text(f"and {len(rest):,} more; --json lists them all"))
    target, bounds = assessment.target, []
    table.add_row(Text("Target"), Text(wording.claim(target)))
    if target.reliability is not None and verdict.reliability_lower is not None:
        bounds.append(f"reliability at least {chance(verdict.reliability_lower)}")
    if target.mtbf_hours is not None and verdict.mtbf_lower_hours is not None:
        time = wording.operating_time(verdict.mtbf_lower_hours, assessment.mtbf_hours)
        bounds.append(f"MTBF at least {time}")
    if bounds:
        note = "\nValid whenever the run stops, unlike the fixed-size bounds below."
        table.add_row(Text("Bound"), Text.assemble(", ".join(bounds), (note, "dim")))
    return table


def _heading(assessment: Assessment) -> Table:
    title = f"{assessment.model.name}, profile {assessment.profile}"
    if not assessment.model.written:
        title = "No model, profile as observed"
    if len(assessment.builds) == 1:
        title += f", build {assessment.builds[0]}"
    finish = "to an end" if assessment.model.ends else "back to it"
    if not assessment.model.written:
        finish = "back to it, or to a restart"
    words = (
        f"A use is one run from {assessment.model.start} {finish}. An arc is a stimulus and its"
        " outcome in one state; a step crosses one arc. The profile says how likely each arc is."
    )
    table = _grid(1)
    table.add_row(Text(one_line(title), "bold"))
    table.add_row(Text(wording.totals(assessment), "bold red" if assessment.failures else "bold"))
    table.add_row(Text(printable(words), "dim"))
    return table


def _figures(assessment: Assessment) -> Table:
    table = _grid(2)
    sections = (_bound, _observed, _predicted, _mtbf_hours, _mtbf_steps, _coverage, _fit, _link)
    for section in (*sections, _sources):
        for label, value, meaning in section(assessment):
            cell = Text.assemble((value, "bold"), "\n" if meaning else "", (meaning, "dim"))
            table.add_row(Text(label), cell)
    return table


def _undefined(assessment: Assessment, key: str) -> str:
    return f"undefined: {assessment.undefined[key]}"


def _bound(assessment: Assessment) -> Iterator[_Row]:
    bound = assessment.use_bound
    if bound is None or bound.lower is None:
        yield _Row("Reliability", _undefined(assessment, "use_bound.lower"))
        return
    meaning = (
        "The chance that a use passes,"
        f" from {bound.passed:,} passed and {bound.counted_failed:,} failed."
    )
    doubts = []
    if bound.with_gaps:
        doubts.append(f"{counted(bound.with_gaps, 'use')} with lost events")
    if bound.failures_outside_uses:
        doubts.append(f"{counted(bound.failures_outside_uses, 'failure')} outside finished uses")
    if doubts:
        meaning += f" Counted as failed: {' and '.join(doubts)}."
    if bound.chosen_passed:
        meaning += f" Left out: {counted(bound.chosen_passed, 'passing use')} chosen on purpose."
    value = f"at least {chance(bound.lower)}, with {wording.confidence(assessment)} confidence"
    yield _Row("Reliability", value, meaning)


def _observed(assessment: Assessment) -> Iterator[_Row]:
    reliability = assessment.testing_chain.reliability
    if reliability is None:
        yield _Row("  observed", _undefined(assessment, "testing_chain.reliability"))
        return
    meaning = "If the device goes on just as it was seen to (the testing chain)."
    if not assessment.failures:
        meaning = "From the steps seen (the testing chain). Always 1 until a failure."
    yield _Row("  observed", chance(reliability), meaning)


def _predicted(assessment: Assessment) -> Iterator[_Row]:
    single = assessment.single_use
    if single.interval:
        low, high = chance(single.interval[0]), chance(single.interval[1], round_up=True)
        spread = f", {wording.confidence(assessment)} likely between {low} and {high}"
    else:
        spread = f" (interval {assessment.undefined['single_use.interval']})"
    meaning = "For the next use under the profile, from each arc's record (single-use)."
    if single.is_pessimistic:
        meaning += " Pessimistic: by default each arc starts with one assumed failure."
        if assessment.failures:
            meaning += f" Had every step passed, it would be {chance(single.optimum)}."
    yield _Row("  predicted", chance(single.mean) + spread, meaning)


def _mtbf_hours(assessment: Assessment) -> Iterator[_Row]:
    mtbf = assessment.mtbf_hours
    if mtbf.lower is None:
        yield _Row("MTBF in time", _undefined(assessment, "mtbf_hours.lower"))
        return
    lower = wording.operating_time(mtbf.lower, mtbf)
    if mtbf.estimate is None:
        estimate = f"No estimate: {assessment.undefined['mtbf_hours.estimate']}."
    else:
        estimate = f"Best estimate: {wording.operating_time(mtbf.estimate, mtbf)}."
    value = f"at least {lower}, with {wording.confidence(assessment)} confidence"
    yield _Row("MTBF in time", value, f"Mean time between failures. {estimate}")


def _mtbf_steps(assessment: Assessment) -> Iterator[_Row]:
    chain = assessment.testing_chain
    if chain.mtbf_steps is None or chain.steps_per_failure is None:
        yield _Row("MTBF in steps", _undefined(assessment, "testing_chain.mtbf_steps"))
        return
    value = (
        f"{amount(chain.mtbf_steps)} (plain steps per failure: {amount(chain.steps_per_failure)})"
    )
    yield _Row("MTBF in steps", value, "From one failure to the next, with restarts as steps.")


def _coverage(assessment: Assessment) -> Iterator[_Row]:
    coverage = assessment.coverage
    notes = []
    if missing := coverage.never_passed:
        more = f" and {len(missing) - 1:,} more" if len(missing) > 1 else ""
        notes.append(f"Not yet passed: {one_line(str(missing[0]))}{more}.")
    if coverage.arcs_outside_profile:
        notes.append(f"The profile never takes {counted(coverage.arcs_outside_profile, 'arc')}.")
    yield _Row("Coverage", wording.covered(coverage), " ".join(notes))
    if assessment.steps:
        shares = assessment.single_use.arc_shares
        arc = one_line(str(assessment.model.arcs[int(shares.argmax())]))
        meaning = f"The arc with the largest share ({shares.max():.0%}) of predicted failures."
        yield _Row("Test or mend", arc, meaning)


def _fit(assessment: Assessment) -> Iterator[_Row]:
    if assessment.discriminant is None:
        yield _Row("Discriminant", _undefined(assessment, "discriminant"))
    else:
        meaning = "How far the steps seen are from the profile; 0 is a match."
        yield _Row("Discriminant", f"{assessment.discriminant:.3g} bits", meaning)
    if (fit := assessment.profile_fit) is None:
        yield _Row("Profile fit", _undefined(assessment, "profile_fit"))
        return
    finding = "differs by more than chance" if fit.departs else "no more different than chance"
    if fit.small_counts:
        finding = "too few steps on some arcs to be sure"
    yield _Row("Profile fit", f"{finding} (G-test, p = {fit.p_value:.2g})")


def _link(assessment: Assessment) -> Iterator[_Row]:
    if assessment.link:
        yield _Row("Link", wording.link_health(assessment.link))


def _sources(assessment: Assessment) -> Iterator[_Row]:
    evidence = assessment.evidence
    if seeds := [str(source.seed) for source in evidence.sources if source.seed is not None]:
        yield _Row("Seed", one_line(", ".join(dict.fromkeys(seeds)), 80))
    if evidence.sha256:
        yield _Row("SHA-256", evidence.sha256)


def _failures(assessment: Assessment) -> Table:
    table = _grid(3)
    table.columns[0].justify = "right"
    table.add_row(*(Text(name, "bold") for name in ("Count", "Severity", "Failure")))
    groups, messages = assessment.failure_groups, assessment.first_messages()
    for group, count in islice(groups.items(), _GROUPS_SHOWN):
        cell = Text(wording.failure_title(group))
        if group in messages:
            cell.append("\n" + wording.gist(messages[group]), "dim")
        table.add_row(Text(f"{count:,}"), Text(str(group.severity), "red"), cell)
    if rest := list(groups.values())[_GROUPS_SHOWN:]:
        more = f"in {counted(len(rest), 'more group')}, none more severe; --json lists them all"
        table.add_row(Text(f"{sum(rest):,}"), Text(), Text(more))
    return table


def _data_classes(assessment: Assessment) -> RenderableType:
    """The classes that fail most, beside the others of the same data."""
    failing = {row.data for row in assessment.data_classes if row.failures}
    rows = [row for row in assessment.data_classes if row.data in failing]
    rows.sort(key=lambda row: -row.failures / max(row.runs, 1))
    table = columns(
        [
            {
                "Data class": one_line(f"{row.data}: {row.data_class}", 60),
                "Probability": None if row.probability is None else f"{row.probability:.3g}",
                "Runs": f"{row.runs:,}",
                "Failed": f"{row.failures:,}",
            }
            for row in rows[:_GROUPS_SHOWN]
        ]
    )
    rest = rows[_GROUPS_SHOWN:]
    return Group(table, Text(f"and {len(rest):,} more; --json lists them all")) if rest else table


def _warnings(warnings: tuple[str, ...]) -> Table:
    table = _grid(2)
    for warning in warnings[:_WARNINGS_SHOWN]:
        table.add_row(Text("Warning", "yellow"), Text(one_line(warning, 500)))
    if rest := warnings[_WARNINGS_SHOWN:]:
        table.add_row(Text(), Text(f"and {len(rest):,} more; --json lists them all"))
    return table


def _grid(columns: int) -> Table:
    """Return a table without rules, in which only the last column wraps."""
    table = Table.grid(padding=(0, 2))
    for _ in range(columns - 1):
        table.add_column(no_wrap=True)
    table.add_column(overflow="fold")
    return table
