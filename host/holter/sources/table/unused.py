"""The columns that a table of steps or of counts does not read, and that could hide a failure."""

from holter.tables.doubts import REPEATS, Cells, Doubt, amount, other_failures
from holter.tables.names import folded
from holter.tables.words import Result

_FAILED = {*Result.FAIL.value, *Result.FATAL.value}


def _passed(row: Cells) -> bool:
    return folded(row["result"]) in Result.PASS.value


def _says_failed(text: str, row: Cells) -> bool:
    is_a_state = folded(text) in (folded(row["from"]), folded(row["to"]))
    return _passed(row) and folded(text) in _FAILED and not is_a_state


def _says_yes(text: str, row: Cells) -> bool:
    return _passed(row) and folded(text) in ("yes", "y", "true", "x", "1")


def _is_another_state(text: str, row: Cells) -> bool:
    return _passed(row) and folded(text) != folded(row["to"])


def _is_above_the_sum(text: str, row: Cells) -> bool:
    passed, failed = amount(row["passed"]), amount(row["failed"])
    if passed is None or failed is None:
        return False  # reading the row will say what is wrong with it
    return (amount(text) or 0) > passed + failed


_MARK_IT = "mark the step as failed"
_SEVERITY = Doubt(
    ".*",
    "it may give the severity",
    lambda text, _: text.lower() == "catastrophic",
    role="severity",
    word="catastrophic",
)
STEP_DOUBTS = (
    Doubt(
        r"(?!expected|previous|last).*(results?|outcome|verdict|status|check|pass/fail)\d*",
        "it says that a step failed which counts as passed",
        _says_failed,
        cure=_MARK_IT,
    ),
    Doubt(
        r"(failed|failure|crash|crashed|hang|hung)\??",
        "it says that a step failed which counts as passed",
        _says_yes,
        cure=_MARK_IT,
    ),
    Doubt(
        "(actual|observed)(next|end)?state|(actual|observed)to|statereached",
        "a step that counts as passed ended in another state",
        _is_another_state,
        cure=_MARK_IT,
    ),
    REPEATS,
    _SEVERITY,
)
COUNT_DOUBTS = (
    other_failures("failed"),
    Doubt(
        "total|runs|executions|attempts",
        "it counts steps that neither passed nor failed",
        _is_above_the_sum,
        cure="count them under 'passed' or 'failed'",
    ),
    _SEVERITY,
)
