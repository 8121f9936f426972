"""Comparing names as a person would, to say what was probably meant."""

import difflib
import re
import unicodedata
from collections.abc import Iterable
from itertools import islice

from holter.core.text import printable

_MAX_CANDIDATES = 5000  # compared letter by letter; a suggestion is not worth a long wait
_MAX_SHOWN = 60


def folded(name: str) -> str:
    """Return the name without case, spaces, underscores, hyphens and dots."""
    return re.sub(r"[\s_.\-\u200b\ufeff]+", "", unicodedata.normalize("NFKC", name).casefold())


def quoted(text: str) -> str:
    """Return a user's text, made fit for a message."""
    return f"'{printable(text[:_MAX_SHOWN])}{'...' * (len(text) > _MAX_SHOWN)}'"


def closest(name: str, known: Iterable[str], similarity: float = 0.7) -> str | None:
    """Return the known name that this one nearly matches, if there is one."""
    by_fold = {folded(candidate): candidate for candidate in known}
    name = folded(name[:200])
    if name in by_fold:
        return by_fold[name]
    matches = difflib.get_close_matches(name, islice(by_fold, _MAX_CANDIDATES), 1, similarity)
    return by_fold[matches[0]] if matches else None


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return the end of a message about an unknown name: the nearest, or else a few known ones."""
    known = list(known)
    if (match := closest(name, known)) is not None:
        return f"; did you mean {quoted(match)}?"
    listed = ", ".join(map(printable, known[:12])) + ", ..." * (len(known) > 12)
    return f"; expected one of: {listed}" if known else ""


def words_in(heading: str) -> set[str]:
    """Return the words of a heading, in lower case and without a plural's last s."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:200]).casefold()
    return {re.sub(r"(?<=[^su])s$", "", word) for word in re.findall(r"[^\W\d_]+", spaced)}
