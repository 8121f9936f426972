"""Counts the lines of a log that look like errors. Only a rule can make them failures."""

import re
from collections import Counter

import numpy as np

from holter.sources.text.prefixes import split_line, without_colour

_PATTERNS = (
    r"\bERROR\b",
    r"\b[Ee]rror:",
    r"\bFATAL\b",
    r"^E \(",  # ESP-IDF
    r"\[E\]",  # Arduino-ESP32
    r"<err>",  # Zephyr
)
_ANY_PATTERN = re.compile("|".join(f"({pattern})" for pattern in _PATTERNS))
_MARKS = ("ERROR", "rror:", "FATAL", "E (", "[E]", "<err>")  # the plain part of each


def error_pattern(line: str) -> str | None:
    """Return a pattern by which the line looks like an error, fit for a rule's `match`."""
    found = _ANY_PATTERN.search(line) if any(mark in line for mark in _MARKS) else None
    return _PATTERNS[found.lastindex - 1] if found and found.lastindex else None


def error_patterns(lines: str) -> Counter[str]:
    """Count `error_pattern` over much text, looking only at the lines that hold a mark."""
    data = f"{lines}\n".encode()
    starts = {data.rfind(b"\n", 0, at) + 1 for mark in _MARKS for at in _find(mark.encode(), data)}
    marked = (data[start : data.index(b"\n", start)].decode() for start in starts)
    patterns = (error_pattern(split_line(without_colour(line))[1]) for line in marked)
    return Counter(filter(None, patterns))


def _find(mark: bytes, data: bytes) -> list[int]:
    """Return where the mark begins. `bytes.find` takes several times as long over a whole log."""
    if not all(letter in data for letter in mark):
        return []
    codes = np.frombuffer(data, np.uint8)
    found = np.flatnonzero((codes[:-1] == mark[0]) & (codes[1:] == mark[1]))
    for offset in range(2, len(mark)):  # the last byte is a line's end, so none runs past it
        found = found[codes[found + offset] == mark[offset]]
    return found.tolist()
