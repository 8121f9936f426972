"""Readings of a device's free heap, boot by boot."""

from typing import NamedTuple


class HeapReading(NamedTuple):
    """The free heap after a collection, with the device at its start."""

    uses: int  # since the boot began, or since the bench joined it
    free_bytes: int


class BootHeap(NamedTuple):
    """The readings of one boot of one board, in order of uses. There is at least one."""

    device: str
    build: str
    readings: tuple[HeapReading, ...]

    @property
    def uses(self) -> int:
        return self.readings[-1].uses
