"""Remembers a number for each use of a table, in 16 bytes, since there may be millions."""

from bisect import bisect_left
from collections.abc import Hashable, Sequence

import numpy as np

from holter.core.arrays import Booleans, Integers

MOST_RECENT = 1 << 15


class LabelMap:
    """A dictionary of 64-bit numbers that keeps only a 64-bit hash of each key.

    Among a million keys, two are taken for one in 1 run of 30 million. A label then seems to come
    again, which can stop the reading but cannot make a use pass.
    """

    def __init__(self) -> None:
        self._recent: dict[int, int] = {}  # by hash
        self._hashes = np.empty(0, np.int64)  # of the others, in order
        self._values = np.empty(0, np.int64)
        self._hash_list = self._hashes.data  # is quicker to search for one hash
        self._not_packed: set[int] = set()

    def expect(self, keys: Sequence[Hashable]) -> None:
        """Search for these keys all at once, which makes it quicker to get each."""
        if len(self._recent) + len(keys) >= MOST_RECENT:
            self._pack()
        hashes = np.sort(np.fromiter(map(hash, keys), np.int64))
        self._not_packed = set(hashes[self._find(hashes)[1]].tolist())

    def get(self, key: Hashable) -> int | None:
        wanted = hash(key)
        if wanted in self._recent:
            return self._recent[wanted]
        if wanted in self._not_packed:
            return None
        index = bisect_left(self._hash_list, wanted)
        is_there = index < len(self._hash_list) and self._hash_list[index] == wanted
        return int(self._values[index]) if is_there else None

    def __setitem__(self, key: Hashable, value: int) -> None:
        self._recent[hash(key)] = value
        if len(self._recent) >= MOST_RECENT:
            self._pack()

    def _pack(self) -> None:
        hashes = np.fromiter(self._recent, np.int64)
        order = np.argsort(hashes)
        hashes, values = hashes[order], np.fromiter(self._recent.values(), np.int64)[order]
        places, is_new = self._find(hashes)
        self._values[places[~is_new]] = values[~is_new]
        self._values = np.insert(self._values, places[is_new], values[is_new])
        self._hashes = np.insert(self._hashes, places[is_new], hashes[is_new])
        self._hash_list, self._recent, self._not_packed = self._hashes.data, {}, set()

    def _find(self, hashes: Integers) -> tuple[Integers, Booleans]:
        """Return where each belongs among the packed hashes, and whether it is missing there."""
        places = np.searchsorted(self._hashes, hashes)
        return places, places == np.searchsorted(self._hashes, hashes, "right")
