"""An agent for the field: it keeps events on flash until a host collects them.

Every event goes by way of the journal, host or no host, so none can arrive twice by two ways.
An event leaves the ring only once the flash has taken it. A segment is sent only once it is
sealed, and removed only once the host says that it has saved it.
"""

import sys
from time import ticks_diff, ticks_ms

from micropython import const

from holter_agent import Agent
from holter_identity import _boot_number
from holter_segments import Segments, is_on_fat
from holter_store import Store, excuses_reset, is_failure

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from holter_types import Link

_CHUNK = const(3)
_FETCH = const(4)
_FETCH_NUMBERS = const(5)
_KIND_MASK = const(7)
_RESPONSE = const(0x1000)  # the lowest code of an event that is no transition
_STATUS_OLDEST = const(5)  # places in a status
_STATUS_DROPPED = const(-1)
_ABOUT_NAMES = const(4)
_BOOT_BITS = const(24)
_HASH_FACTOR = const(257)
_URGENT_MS = const(1000)  # the least time between writes for failures, or after an error
_IDLE_PERIODS = const(10)
_BUSY = const(-1)
_HASH_PRIME = 0xFFFFFFFFFFC5  # not every build takes so large a const
_DAY_MS = const(86_400_000)
_FAT_REFUSAL = (
    "%s is on FAT: a power cut can destroy every file, and a write each period_ms erases one "
    "sector %d times a day. Pass allow_fat=True to go on, or format the flash as littlefs, which "
    "deletes its files. On a pyboard: import os, pyb; os.umount('/flash'); "
    "os.VfsLfs2.mkfs(pyb.Flash(start=0)); then reset. For other boards see docs/field-trial.md"
)


class JournalAgent(Agent):
    """An agent that needs no host. It writes batches of events to files in `folder`."""

    def __init__(
        self,
        link: "Link | None" = None,
        *,
        folder: str = "journal",
        journal_bytes: int = 65536,
        period_ms: int = 60000,
        capacity: int = 256,
        allow_fat: bool = False,
        **options: "Any",
    ) -> None:
        on_fat = is_on_fat(folder)
        if on_fat and not allow_fat:
            raise ValueError(_FAT_REFUSAL % (folder, _DAY_MS // max(1, period_ms)))
        super().__init__(link, capacity=capacity, **options)
        device, build, cause, traits = self._names[:_ABOUT_NAMES]
        # The host warns of these two: the journal is on FAT, and a write stops interrupts.
        traits += "f" * on_fat + "i" * (sys.platform == "rp2")
        # The journal's header leaves out the cause, which differs from boot to boot.
        names = [device, build, "", traits] + self._names[_ABOUT_NAMES:]
        self._names[:_ABOUT_NAMES] = [device, build, cause, traits + "j"]
        new_identity = self._boot << _BOOT_BITS | _boot_number()
        self._segments = Segments(folder, new_identity, self._sizes, names)
        # Boards flashed from one image share its files, so the device's name goes in too.
        self._identity = self._segments.identity
        for byte in bytes(device, "utf8"):
            self._identity = (self._identity * _HASH_FACTOR + byte) % _HASH_PRIME
        self._store = Store(self._segments, journal_bytes, self._boot, cause)
        self._period_ms = period_ms
        self._written_ms = ticks_ms()
        self._failed = self._urgent = False
        self._scanned = 0  # events, counted from the oldest
        self._sealed_for = -1  # the nonce of the latest host
        self._offset: int | None = None  # of the next line to send, in the oldest segment
        self._write()

    def poll(self, wait_ms: int = 0) -> None:
        """Do as any agent does, and write to the journal when that is due."""
        if self._write_is_due():
            self._idle_at = _BUSY
        super().poll(wait_ms)

    def flush(self, timeout_ms: int = 1000) -> bool:
        """Write all events to the journal now. Return whether the flash took them."""
        return self._write()

    def _send(self) -> int:
        if self._write_is_due():
            self._write()
        return super()._send()

    def _write_is_due(self) -> bool:
        pending, waited_ms = self.pending(), ticks_diff(ticks_ms(), self._written_ms)
        if self._failed and 0 <= waited_ms < _URGENT_MS:
            return False
        while self._scanned < pending:
            code = self._codes[(self._oldest + self._scanned) & self._mask]
            if excuses_reset(code):
                return True
            self._urgent |= is_failure(code)
            self._scanned += 1
        due_ms = self._period_ms if pending else self._period_ms * _IDLE_PERIODS
        if self._urgent:
            due_ms = min(due_ms, _URGENT_MS)
        return pending > self._mask >> 1 or not 0 <= waited_ms < due_ms

    def _write(self) -> bool:
        now_ms = self._clock()
        events = []
        for number in range(self._oldest, self._oldest + self.pending()):
            slot = number & self._mask
            code, value = self._codes[slot], self._values[slot]
            if not 0 < code < _RESPONSE:  # the value is signed: its sign goes in the lowest bit
                value = value << 1 if value >= 0 else ~value << 1 | 1
            events.append((code, value, self._times_ms[slot]))
        self._written_ms = ticks_ms()
        try:
            self._store.write(self._oldest, events, now_ms if self._room else None)
        except OSError:  # the events stay in the ring, which counts what it has to drop
            self._failed = True
            return False
        self._release(len(events))
        self._scanned = 0
        self._failed = self._urgent = False
        if not self._room:
            self._mark_loss()
            return self._write()
        return True

    def _status_frame(self, pending: int) -> list[int] | None:
        status = super()._status_frame(0)
        if status:  # on the wire, this agent's ring is always empty
            status[_STATUS_OLDEST] = status[_STATUS_DROPPED] = 0
        return status

    def _handle_command(self, numbers: list[int], pending: int) -> None:
        if len(numbers) < _FETCH_NUMBERS or numbers[0] & _KIND_MASK != _FETCH:
            super()._handle_command(numbers, 0)
            return
        identity, saved, wanted, offset = numbers[1:_FETCH_NUMBERS]
        segments = self._segments
        ours = identity == self._identity
        try:
            if ours and saved == segments.numbers[0] < segments.numbers[-1]:
                segments.remove_oldest()
            if len(segments.numbers) == 1:
                if self._sealed_for != self._nonce:  # a host that has just come gets everything
                    self._write()
                    self._sealed_for = self._nonce
                if self._store.has_unsealed_data:
                    self._store.seal()
        except OSError:
            return  # the host will ask again
        self._offset = offset if ours and wanted == segments.numbers[0] else 0

    def _events_frame(self, pending: int) -> list[int] | None:
        """Return the next line that the host has asked for, in place of the ring's events."""
        segments, offset = self._segments, self._offset
        if offset is None:
            return None
        self._offset = None
        if len(segments.numbers) == 1:
            return [_CHUNK, self._identity]
        try:
            after, line = segments.read(segments.numbers[0], offset)
        except OSError:
            return None
        if after > offset:
            self._offset = after
        return [_CHUNK, self._identity, segments.numbers[0], offset, after] + line
