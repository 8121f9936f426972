"""Hints at the cause of failures, in words."""

from holter.assess.wording import one_line
from holter.core.times import time_text
from holter.estimate.hints import Hint
from holter.evidence.circumstances import DATA_CLASS, WAIT

TITLE = "What the failing steps share"
NOTE = (
    "Chance is unlikely to explain this, but it need not be the cause."
    " Steps count up to the first failure of each use."
)


def hint_text(hint: Hint) -> str:
    where = one_line(f"{hint.aspect.stimulus} in {hint.aspect.source}")
    return (
        f"{where}: {hint.failed_with:,} of {hint.failed:,} failing steps {_shared(hint)},"
        f" against {hint.passed_with:,} of {hint.passed:,} passing ones."
    )


def _shared(hint: Hint) -> str:
    name, position = hint.aspect.name, hint.aspect.position
    if isinstance(hint.shared, str):
        label = one_line(hint.shared)
        return f'had data of the class "{label}"' if name == DATA_CLASS else f"came after {label}"
    low, high = map(time_text if name == WAIT else str, hint.shared)
    span = low if low == high else f"{low} to {high}"
    return f"had a wait of {span}" if name == WAIT else f"had {span} as data value {position}"
