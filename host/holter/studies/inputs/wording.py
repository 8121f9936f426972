"""An input study as words and rows, shared by the terminal and the page."""

from collections.abc import Iterator
from typing import NamedTuple

from holter.assess.wording import chance, one_line, percent
from holter.core.text import counted
from holter.studies.inputs.domain import InputClass, Reliability
from holter.studies.inputs.seeding import Seeding
from holter.studies.inputs.study import DomainFigures, InputStudy
from holter.views.sections import Row

_CLASSES_SHOWN = 25


class Finding(NamedTuple):
    """What was found of one input domain or of seeded faults, and the tables behind it."""

    title: str
    sentence: str
    tone: str  # a key of RESULT_STYLES, or none
    tables: list[list[Row]]
    notes: list[str]


def sections(study: InputStudy) -> Iterator[Finding]:
    for domain in study.domains:
        counts = f"{counted(domain.runs, 'run')}, {domain.failures:,} failed"
        tables = [list(_methods(domain, study.runs)), _classes(domain)]
        notes = list(_notes(domain, study))
        yield Finding(f"{one_line(domain.name)}: {counts}", *_finding(domain), tables, notes)
    if study.seeding:
        yield _seeding(study.seeding, study.confidence)


def _finding(domain: DomainFigures) -> tuple[str, str]:
    ranked = sorted(domain.classes, key=_concern)
    failing = [each for each in ranked if each.failures]
    untested = [each for each in ranked if each.probability and not each.runs]
    parts = [f"Failing: {_names(failing)}." if failing else "No run failed."]
    if untested:
        parts.append(f"Untested, so unknown: {_names(untested)}.")
    return " ".join(parts), "rejected" if failing else "undecided" if untested else ""


def _names(classes: list[InputClass]) -> str:
    more = f" and {len(classes) - 3:,} more" if classes[3:] else ""
    return ", ".join(one_line(each.name, 60) for each in classes[:3]) + more


def _concern(each: InputClass) -> tuple[float, int]:
    """Order classes by the inputs that fail in them; in an untested one, all may."""
    return -(each.probability if each.unreliability is None else each.unreliability), -each.failures


def _methods(domain: DomainFigures, runs: int | None) -> Iterator[Row]:
    for name, figures in (("Brown-Lipow", domain.brown_lipow), ("Nelson", domain.nelson)):
        yield _method(f"{name}, one run", figures)
        if runs and figures.lower is not None:
            yield _method(f"{name}, {counted(runs, 'run')} in a row", figures.over(runs))


def _method(label: str, figures: Reliability) -> Row:
    estimate, lower, upper, _ = figures
    return {
        "Reliability": label,
        "Estimate": "-" if estimate is None else chance(estimate),
        "At least": "-" if lower is None else chance(lower),
        "At most": "-" if upper is None else chance(upper, round_up=True),
    }


def _classes(domain: DomainFigures) -> list[Row]:
    return [
        {
            "Class": one_line(each.name, 60),
            "Probability": f"{each.probability:.4g}",
            "Runs": f"{each.runs:,}",
            "Failed": f"{each.failures:,}",
            "Unreliability": "unknown" if not each.runs else f"{each.unreliability:.3g}",
        }
        for each in sorted(domain.classes, key=_concern)[:_CLASSES_SHOWN]
    ]


def _notes(domain: DomainFigures, study: InputStudy) -> Iterator[str]:
    if rest := domain.classes[_CLASSES_SHOWN:]:
        yield f"And {len(rest):,} more classes; --json lists them all."
    yield f"Each bound has {percent(study.confidence)} confidence."
    if reason := domain.brown_lipow.undefined:
        yield f"Brown-Lipow has no estimate, since {reason}."
    else:
        yield "Brown-Lipow weighs each class by its probability; their unreliabilities add up."
    if domain.untested_probability:
        yield "Its lower bound takes every untested input to fail."
    if reason := domain.nelson.undefined:
        yield f"Nelson does not apply, since {one_line(reason, 300)}."
    else:
        yield "Nelson pools all runs, and holds only if they were drawn at random from the profile."


def _seeding(seeding: Seeding, confidence: float) -> Finding:
    title = (
        f"Fault seeding: {seeding.seeded_found:,} of {seeding.seeded:,} seeded faults found,"
        f" and {counted(seeding.others_found, 'other')}"
    )
    if seeding.others is None or seeding.others_left is None:
        return Finding(title, f"No estimate: {seeding.undefined}.", "undecided", [], [])
    others, left = (
        f"{each:,.1f}".removesuffix(".0") for each in (seeding.others, seeding.others_left)
    )
    finding = (
        f"About {others} other faults in all, so {left} left;"
        f" at most {seeding.others_left_upper:,} left, with {percent(confidence)} confidence."
    )
    note = "Mills's estimate holds only if the seeded faults are as hard to find as the others."
    return Finding(title, finding, "", [], [note])
