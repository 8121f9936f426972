"""Puts log files in order, one life for each device, so that no text counts twice.

- Files that were rotated from one name are one life, the oldest first.
- A file whose whole text is in another is a copy.
- A file that begins with the text with which another ends goes on from that one.
- Files that agree for a while and then differ are of different devices, and both count.
"""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from holter.core.errors import InputError
from holter.sources.text.log_file import Life, Piece, rotation, text_blocks

_TAIL_BYTES = 4096
_LEAST_SHARED_BYTES = 100  # less may be alike by chance
_MAX_PLACES = 8  # in one file, where another's end is looked into


class _Ending(NamedTuple):
    """How a file's text ends, up to its last whole line."""

    size: int
    tail: bytes
    rest: bytes  # a line that was cut short

    @property
    def last_line(self) -> bytes:
        return self.tail[:-1].rpartition(b"\n")[2]


def lives_in(
    paths: Sequence[Path], warn: Callable[[str], None], refuse: Callable[[InputError], None]
) -> list[Life]:
    if len(paths) < 2:
        return [(Piece(path),) for path in paths]
    endings = {}
    for path in sorted(paths, key=rotation):
        try:
            endings[path] = _ending(path)
        except InputError as refusal:
            refuse(refusal)
    shared = list(_shared_text(endings))
    kept = _without_copies(endings, shared, warn)
    pieces = {path: Piece(path) for path in kept}
    following: dict[Path, Path] = {}
    for size, earlier, later in sorted(shared, reverse=True):
        is_free = earlier in pieces and later in pieces and not pieces[later].skipped_bytes
        if is_free and earlier not in _chain(later, following):
            pieces[later] = Piece(later, size + len(endings[earlier].rest))
            following.setdefault(earlier, later)
            warn(f"{later} begins with the end of {earlier}: counted once")
    known = {rotation(path) for path in endings}
    for earlier, later in pairwise(kept):
        old, new = rotation(earlier), rotation(later)
        is_free = earlier not in following and later not in following.values()
        if old.family == new.family and is_free and earlier not in _chain(later, following):
            following[earlier] = later
            after_break = new.number - old.number > 1
            pieces[later] = pieces[later]._replace(after_break=after_break)
            if after_break and old._replace(number=old.number + 1) not in known:
                warn(f"A file is missing between {earlier} and {later}, with any failures in it.")
    firsts = [path for path in kept if path not in following.values()]
    return [tuple(pieces[path] for path in _chain(first, following)) for first in firsts]


def _chain(path: Path, following: dict[Path, Path]) -> list[Path]:
    chain = [path]
    while chain[-1] in following:
        chain.append(following[chain[-1]])
    return chain


def _without_copies(
    endings: dict[Path, _Ending], shared: list[tuple[int, Path, Path]], warn: Callable[[str], None]
) -> list[Path]:
    families = [rotation(path).family for path in endings]

    def worth(path: Path) -> tuple[int, int, int]:
        size = endings[path].size + len(endings[path].rest)
        return size, families.count(rotation(path).family), -len(path.name)

    copies: set[Path] = set()
    for size, path, holder in shared:
        is_copy = size >= endings[path].size and worth(path) <= worth(holder)
        if is_copy and not {path, holder} & copies:
            copies.add(path)
            warn(f"{path} holds a copy of all or part of {holder}: counted once")
    return [path for path in endings if path not in copies]


def _ending(path: Path) -> _Ending:
    size, tail = 0, b""
    for block in text_blocks(path):
        size, tail = size + len(block), (tail + block)[-2 * _TAIL_BYTES :]
    end = tail.rfind(b"\n", 0, len(tail.rstrip(b"\n")) + 1) + 1
    return _Ending(size - len(tail) + end, tail[:end][-_TAIL_BYTES:], tail[end:])


def _shared_text(endings: dict[Path, _Ending]) -> Iterator[tuple[int, Path, Path]]:
    """Yield a size and two files, if the second holds so much of the end of the first."""
    digest = cache(_digest)
    for holder in endings:
        for path, places in _places_of_endings(holder, endings).items():
            ending = endings[path]
            for end in reversed(places):
                size = min(end, ending.size)
                if not _may_share(path, holder, end == size, endings):
                    continue
                if digest(path, ending.size - size, size) == digest(holder, end - size, size):
                    yield size, path, holder
                    break


def _may_share(path: Path, holder: Path, at_start: bool, endings: dict[Path, _Ending]) -> bool:
    """A device may repeat itself, so a rotated file can overlap only the start of the next."""
    ours, theirs = rotation(path), rotation(holder)
    if ours.family != theirs.family or ours == theirs:
        return True
    between = (ours < rotation(other) < theirs for other in endings)
    return at_start and ours < theirs and not any(between)


def _places_of_endings(holder: Path, endings: dict[Path, _Ending]) -> dict[Path, list[int]]:
    """Return the places in the holder's text at which it reads as each other file ends."""
    by_last_line = defaultdict(list)
    for path, ending in endings.items():
        if path != holder and ending.size:
            by_last_line[ending.last_line].append(path)
    places: defaultdict[Path, list[int]] = defaultdict(list)
    text, offset = b"", 0
    for block in text_blocks(holder):
        before = text[-2 * _TAIL_BYTES :]
        text, offset = before + block, offset + len(text) - len(before)
        for line in by_last_line.keys() & text.split(b"\n"):
            for end in _ends_of(line + b"\n", text, after=len(before)):
                for path in by_last_line[line]:
                    ending = endings[path]
                    size = min(end, len(ending.tail))
                    enough = size >= _LEAST_SHARED_BYTES or offset + end == ending.size
                    if enough and text.endswith(ending.tail[-size:], 0, end):
                        places[path][_MAX_PLACES - 1 :] = []
                        places[path].append(offset + end)
    return places


def _ends_of(line: bytes, text: bytes, after: int) -> Iterator[int]:
    start = max(0, after - len(line) + 1)
    while (start := text.find(line, start)) >= 0:
        start += len(line)
        yield start


def _digest(path: Path, start: int, size: int) -> bytes:
    digest, offset = hashlib.sha256(), 0
    for block in text_blocks(path):
        digest.update(block[max(0, start - offset) : start + size - offset])
        offset += len(block)
        if offset >= start + size:
            break
    return digest.digest()
