"""Recordings in the order in which they were begun, with each copy left out."""

import sys
from collections import defaultdict
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from holter.core.errors import InputError, located
from holter.recording.file import RecordingReader

Refuse = Callable[[InputError], None]


class Head(NamedTuple):
    """What the beginning of a recording tells. Heads sort by age."""

    began_ms: int
    path: Path
    identity: str
    model_toml: str
    seed: int | None  # of a driven recording


def distinct_recordings(paths: Iterable[Path], warnings: list[str], refuse: Refuse) -> list[Head]:
    by_identity: defaultdict[str, list[Head]] = defaultdict(list)
    run_began_ms: dict[Path, int] = {}  # by folder: the boards of one run go by name
    boards = set()
    for path in paths:
        try:
            reader = RecordingReader(path)
            began_ms = next((host_ms for host_ms, _ in reader.entries()), 0)
        except InputError as refusal:
            refuse(refusal)
            continue
        if reader.header.settings.board is not None:
            boards.add(path)
            run_began_ms[path.parent] = min(began_ms, run_began_ms.get(path.parent, began_ms))
        identity, model_toml = reader.header.identity, sys.intern(reader.header.model_toml)
        seed = reader.header.settings.seed
        by_identity[identity].append(Head(began_ms, path, identity, model_toml, seed))
    kept = []
    for heads in by_identity.values():
        best = heads[0].path
        if heads[1:]:
            best = best_copy([RecordingReader(head.path) for head in heads], warnings, refuse).path
        kept += [head for head in heads if head.path == best]
    return sorted(
        head._replace(began_ms=run_began_ms[head.path.parent]) if head.path in boards else head
        for head in kept
    )


def best_copy(
    copies: list[RecordingReader], warnings: list[str], refuse: Refuse
) -> RecordingReader:
    """Of a recording and its copies, return the one that went on longest."""
    if len(copies) == 1:
        return copies[0]
    blocks = {copy: set(copy.block_digests()) for copy in copies}
    best, *others = sorted(copies, key=lambda c: (-len(blocks[c]), bool(c.problems), c.path))
    for copy in others:
        if blocks[copy] <= blocks[best]:
            warnings += [located(problem, copy.path) for problem in copy.problems]
            warnings.append(f"{copy.path} is a copy of all or part of {best.path}: counted once")
        else:
            how = "are damaged differently" if copy.problems or best.problems else "went on apart"
            cause = f"it and {best.path} began as one recording and {how}: analyse each"
            refuse(InputError(cause, copy.path))
    return best
