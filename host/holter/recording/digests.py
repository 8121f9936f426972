"""Tells sound blocks from damaged ones. Each has a SHA-256 of the previous digest and its text."""

import hashlib
import json
import re
import zlib
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain, pairwise
from typing import NamedTuple

from holter.recording.entry_columns import EntryColumns
from holter.recording.storage import Row

MAX_BLOCK_BYTES = 16 << 20  # of JSON; 50 ms of the fastest USB serial port make under 1 MB
_JOINED_BYTES = 1 << 20
_LANDMARK = re.compile(rb',"(?:opened|closed)"')


class Block(NamedTuple):
    """The entries of one commit, whose digest has been checked."""

    number: int
    digest: bytes
    entries: EntryColumns
    follows_on: bool  # from the previous sound block, or the header, with nothing missing
    size_bytes: int  # of its JSON


class HeaderAlteredError(Exception):
    """The first block is whole, and was written after another header."""


def chained(digest: bytes, text: bytes) -> bytes:
    return hashlib.sha256(digest + text).digest()


def checked_blocks(rows: Iterable[Row], digest: bytes, skim: bool = False) -> Iterator[Block | int]:
    """Yield each sound block, and the number of each row that is damaged. Begin at the header's.

    With `skim`, only blocks that may open or close the recording are given their entries.
    """
    number = 0
    doubtful: deque[bytes] = deque(maxlen=3)  # stored in the damaged rows since then
    unpacked = chain(((row, _unpacked(row.packed)) for row in rows), [(Row(0, b"", b""), b"")])
    for (row, text), (after, text_after) in pairwise(unpacked):
        proof = None
        if text and row.number > number:
            for index, before in enumerate((digest, *doubtful)):
                own = chained(before, text)
                # If only its own digest is damaged, the next block vouches for it.
                if own == row.digest or chained(own, text_after) == after.digest:
                    proof = index, own
                    break
        if text and not proof and row.number == 1:
            raise HeaderAlteredError
        is_wanted = not skim or _LANDMARK.search(text)
        entries = _entries_in(text if is_wanted else b"[]") if proof else None
        if proof is None or entries is None:
            doubtful.append(row.digest)
            yield row.number
            continue
        index, digest = proof
        if digest != row.digest:
            yield row.number
        number = row.number
        doubtful.clear()
        yield Block(number, digest, entries, index == 0, len(text))


def joined(blocks: Iterable[Block]) -> Iterator[tuple[EntryColumns, bool]]:
    """Yield the entries of many blocks at once, and whether they follow on from those before."""
    entries, follows_on, size_bytes = EntryColumns.of(()), True, 0
    for block in blocks:
        if size_bytes >= _JOINED_BYTES or not block.follows_on:
            yield entries, follows_on
            entries, follows_on, size_bytes = EntryColumns.of(()), block.follows_on, 0
        entries.extend(block.entries)
        size_bytes += block.size_bytes
    yield entries, follows_on


def _unpacked(packed: bytes) -> bytes:
    inflater = zlib.decompressobj()
    try:
        text = inflater.decompress(packed, MAX_BLOCK_BYTES + 1)
    except zlib.error:
        return b""
    return text if inflater.eof and len(text) <= MAX_BLOCK_BYTES else b""


def _entries_in(text: bytes) -> EntryColumns | None:
    try:
        return EntryColumns.from_rows(json.loads(text.decode()))
    except (ValueError, RecursionError):
        return None
