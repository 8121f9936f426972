"""The columns that a kind of table does not read, although they could change its result.

Each layout lists its own. A table stops at the first cell that bears a doubt out, so a column that
is empty, or that agrees with the columns that are read, is only mentioned.
"""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

from holter.tables.numbers import NumberReader

Cells = Mapping[str, str]  # those of a row that are read, by their role


class Doubt(NamedTuple):
    """A kind of column that is not read, and what in it would make the result wrong."""

    heading: str  # a pattern for the whole heading, in lower case and without spaces or unit
    reason: str
    matters: Callable[[str, Cells], bool] = lambda _cell, _row: True  # of a cell that is not blank
    role: str = ""  # in which it could be read. There is no doubt if another column has that role
    cure: str = ""  # if reading it in a role is not the cure
    word: str = ""  # in lower case. A cell that does not hold it, in any case, cannot matter

    def is_raised_by(self, text: str) -> bool:
        """Whether a cell needs to be asked about. A dash is as good as a blank."""
        return bool(text.strip("-–—")) and self.word in text.lower()


def amount(text: str) -> float | None:
    """Return the number in a cell, or None if it holds none."""
    try:
        return NumberReader(",").number(text or "0")
    except ValueError:
        return None


def is_above_one(text: str, _: Cells) -> bool:
    return (amount(re.sub("[x×]", "", text)) or 0) > 1


def other_failures(role: str) -> Doubt:
    """Return the doubt that failures are counted in a second column, beside that of `role`."""
    return Doubt(
        "(numberof)?(crash(es|ed)?|errors?|errored|timeouts?|timedout|hangs?|hung|fatal|aborted"
        "|fail(s|ed|ures?)?)(count)?",
        "it may count further failures",
        lambda text, _: bool(amount(text)),
        cure=f"add its numbers to the column '{role}'",
    )


REPEATS = Doubt(
    "repeats?|repeated|repetitions|repeatcount|occurrences",
    "it may say that a row stands for several steps",
    is_above_one,
    cure="give each step a row of its own",
)
