"""Tells sound blocks from damaged ones. Each has a SHA-256 of the previous digest and its text."""

import hashlib
import json
import re
import zlib
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain, pairwise
from typing import NamedTuple

from holter.evidence.entries import Entry, from_rows
from holter.recording.storage import Row

MAX_BLOCK_BYTES = 16 << 20  # of JSON; 50 ms of the fastest USB serial port make under 1 MB
_JOINED_BYTES = 1 << 20
_LANDMARK = re.compile(rb',"(?:opened|closed)"')


class Block(NamedTuple):
    """The entries of one commit, whose digest has been checked."""

    number: int
    digest: bytes
    entries: list[tuple[int, Entry]]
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
        entries = (
            ([] if skim and not _LANDMARK.search(text) else _entries_in(text)) if proof else None
        )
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


def joined(blocks: Iterable[Block]) -> Iterator[Block]:
    """Join blocks that follow on from one another, since long stretches are quicker to judge."""
    parts: list[Block] = []
    size_bytes = 0
    for block in blocks:
        if parts and (size_bytes >= _JOINED_BYTES or not block.follows_on):
            yield _as_one(parts, size_bytes)
            parts, size_bytes = [], 0
        parts.append(block)
        size_bytes += block.size_bytes
    if parts:
        yield _as_one(parts, size_bytes)


def _as_one(parts: list[Block], size_bytes: int) -> Block:
    entries = [*chain.from_iterable(part.entries for part in parts)]
    return Block(parts[-1].number, parts[-1].digest, entries, parts[0].follows_on, size_bytes)


def _unpacked(packed: bytes) -> bytes:
    inflater = zlib.decompressobj()
    try:
        text = inflater.decompress(packed, MAX_BLOCK_BYTES + 1)
    except zlib.error:
        return b""
    return text if inflater.eof and len(text) <= MAX_BLOCK_BYTES else b""


def _entries_in(text: bytes) -> list[tuple[int, Entry]] | None:
    try:
        return from_rows(json.loads(text.decode()))
    except (ValueError, RecursionError):
        return None
