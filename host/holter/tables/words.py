"""Results and severities as people spell them. An unknown word raises ValueError."""

from enum import Enum
from functools import lru_cache

from holter.core.severity import Severity
from holter.core.text import printable
from holter.tables.names import folded, quoted, suggestion


class Result(Enum):
    """The result of a step, with the words that a table may use for it."""

    # 0, 1, yes and no are left out: either of a pair can mean a failure.
    PASS = ("pass", "", "passed", "ok", "okay", "success", "successful", "succeeded", "good", "p")
    FAIL = ("fail", "failed", "failure", "nok", "notok", "ko", "ng", "nonfatal")
    FATAL = ("fatal", "fatalfailure", "fatalerror", "crash", "crashed")


NOT_RUN = "todo"  # the result in a generated table: a blank would read as a pass
_FORMULA_STARTS = (*"=+-@'＝＋－＠", " ", "\n")  # and our own mark, so that it can be taken off
_SEVERITIES = {str(severity): severity for severity in Severity}


@lru_cache(maxsize=256)
def parse_result(text: str) -> Result:
    for result in Result:
        if (folded(text) or text) in result.value:  # a dash is not a blank
            return result
    raise ValueError(f"unknown result {quoted(text)}; write pass, fail or fatal")


def harmless(value: object) -> object:
    """Keep a spreadsheet from taking text for a formula."""
    if not isinstance(value, str):
        return value
    text = printable(value, keep="\n")
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text


def unmarked(cell: str) -> str:
    """Take off the mark that `harmless` puts on."""
    return cell.removeprefix("'")


def parse_severity(text: str) -> Severity:
    if folded(text) not in _SEVERITIES:
        raise ValueError(f"unknown severity {quoted(text)}{suggestion(text, _SEVERITIES)}")
    return _SEVERITIES[folded(text)]
