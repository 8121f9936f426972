"""A recording that takes the place of an earlier one, but only once its run has begun.

Until then its entries wait in memory, and nothing on the disk is touched. So a run that is
refused, stopped or killed as it starts leaves the earlier recording as it was.
"""

from collections.abc import Callable
from pathlib import Path

from holter.core.errors import BenchError
from holter.evidence.entries import Entry, Received, StepEnded
from holter.recording.file import Header, RecordingWriter, first_digest

_MAX_WAITING_BYTES = 32 << 20


class ReplacingWriter:
    """Is used as a `RecordingWriter` is. The run has begun once a step has ended.

    `holds_evidence` can say that it has begun sooner. `make_room` is called when it has.
    """

    def __init__(
        self,
        path: Path,
        header: Header,
        holds_evidence: Callable[[], bool],
        make_room: Callable[[], None] | None = None,
    ) -> None:
        self.path = path
        self._header = header
        self._holds_evidence, self._make_room = holds_evidence, make_room
        self._writer: RecordingWriter | None = None
        self._waiting: list[tuple[int, Entry]] = []
        self._waiting_bytes = 0
        self._step_ended = False

    @property
    def has_begun(self) -> bool:
        return self._writer is not None

    @property
    def digest(self) -> bytes:
        return self._writer.digest if self._writer else first_digest(self._header)

    @property
    def uncommitted(self) -> bool:
        return self._writer.uncommitted if self._writer else bool(self._waiting)

    def append(self, host_ms: int, entry: Entry) -> None:
        if self._writer:
            self._writer.append(host_ms, entry)
            return
        self._waiting.append((host_ms, entry))
        self._step_ended |= isinstance(entry, StepEnded)
        self._waiting_bytes += len(entry.latin1) if isinstance(entry, Received) else 0

    def commit(self) -> None:
        if not self._writer and (self._step_ended or self._holds_evidence()):
            self._begin()
        if self._writer:
            self._writer.commit()
        elif self._waiting_bytes > _MAX_WAITING_BYTES:
            raise BenchError(f"{_MAX_WAITING_BYTES >> 20} MB came in, and the run has not begun")

    def close(self) -> None:
        if self._writer:
            self._writer.close()

    def _begin(self) -> None:
        if self._make_room:
            self._make_room()
        self._writer = RecordingWriter.create(self.path, self._header, overwrite=True)
        for host_ms, entry in self._waiting:
            self._writer.append(host_ms, entry)
        self._waiting.clear()
