"""Searches much text for many words at once.

Wherever a word of seven bytes or more lies, one of the text's aligned groups of four bytes is
among its first seven. Those groups are quick to tabulate, and rule out most words unsearched.
"""

import re
from collections.abc import Sequence
from itertools import compress

import numpy as np
from numpy.typing import NDArray

_LEAST_WORD_BYTES = 7
_HASH_BITS = 18
_LINE_CHARS, _FEW_CHARS = 100, 4000


class WordSearch:
    """Tells whether a text holds any of some ASCII words."""

    def __init__(self, words: Sequence[str]) -> None:
        self._words = words
        self._any_word = re.compile("|".join(map(re.escape, words)))
        self._is_short = np.array([len(word) < _LEAST_WORD_BYTES for word in words])
        padded = [word.ljust(_LEAST_WORD_BYTES).encode() for word in words]
        groups = b"".join(word[start : start + 4] for word in padded for start in range(4))
        self._hashes = _hashes(groups).reshape(-1, 4)

    def found_in(self, text: str) -> bool:
        if len(text) < _LINE_CHARS:
            return bool(self._any_word.search(text))
        if len(text) < _FEW_CHARS:
            return any(word in text for word in self._words)
        present = np.zeros(2**_HASH_BITS, bool)
        present[_hashes(text.encode())] = True
        possible = present[self._hashes].any(axis=1) | self._is_short
        return any(word in text for word in compress(self._words, possible))


def _hashes(data: bytes) -> NDArray[np.uint32]:
    """Knuth's multiplicative hash of each whole group of four bytes."""
    groups = np.frombuffer(data, np.uint32, len(data) // 4)
    return (groups * np.uint32(2_654_435_761)) >> np.uint32(32 - _HASH_BITS)
