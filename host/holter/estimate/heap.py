"""Finds a leak in the readings of one boot's free heap.

Memory that comes back is not lost, so the rules look at the *ceiling*: the most that was free at a
reading or at any later one. The *noise* is the most that came back. A *fall* is a drop of the
ceiling by more than the noise. A stretch of readings shows a leak if all of these hold:

- It has five falls. Three suffice if each is far larger than the last, as when a list doubles.
- The loss is not dying away, as that of a cache does when it is nearly full.
- The falls have not stopped: the wait since the last is not far longer than those between them.

The stretches are the last nine tenths of the boot and its last half, without its first ten uses.
The noise is that of the longer one. In a young boot caches are still filling, so there it takes a
fall at three readings in four.
These are rules of thumb with no stated confidence. docs/methods.md says what they miss.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import NamedTuple

from holter.evidence.heap import BootHeap, HeapReading

LEAST_USES = 20  # in a boot, for its readings to tell anything
_WARM_UP_USES = 10
_YOUNG_BOOT_USES = 100
_YOUNG_BOOT_FALLS = 0.75  # as a share of the readings
_STRETCH_STARTS = (0.1, 0.5)  # as shares of the boot's uses
_LEAST_FALLS = 5
_LEAST_GROWING_FALLS = 3
_GROWTH = 1.5
_STOPPED_WAITS = 2.5  # a list that doubles waits twice as long each time


class Leak(NamedTuple):
    """A steady fall of the free heap in one boot."""

    boot: BootHeap
    bytes_per_use: float

    @property
    def free_bytes(self) -> int:
        return self.boot.readings[-1].free_bytes

    @property
    def uses_left(self) -> int:
        """Until nothing is free. A heap that is in pieces fails sooner."""
        return int(self.free_bytes / self.bytes_per_use)

    @property
    def uses_per_boot(self) -> int:
        return self.boot.uses + self.uses_left


class _Fall(NamedTuple):
    uses: int
    lost_bytes: int


def worst_leak(boots: Iterable[BootHeap]) -> Leak | None:
    """Return the leak that would exhaust its heap in the fewest uses, if there is any."""
    leaks = filter(None, map(find_leak, boots))
    return min(leaks, key=lambda leak: leak.uses_per_boot, default=None)


@lru_cache(maxsize=256)  # a run asks again after every use
def find_leak(boot: BootHeap) -> Leak | None:
    if boot.uses < LEAST_USES:
        return None
    starts = (max(_WARM_UP_USES, share * boot.uses) for share in _STRETCH_STARTS)
    stretches = [[each for each in boot.readings if each.uses >= start] for start in starts]
    pairs = zip(stretches[0], _ceilings(stretches[0]), strict=True)
    noise_bytes = max(ceiling - reading.free_bytes for reading, ceiling in pairs)
    rate = max(_steady_loss(stretch, noise_bytes) for stretch in stretches)
    return Leak(boot, rate) if rate else None


def _ceilings(readings: Sequence[HeapReading]) -> list[int]:
    return [*accumulate((each.free_bytes for each in reversed(readings)), max)][::-1]


def _steady_loss(readings: Sequence[HeapReading], noise_bytes: int) -> float:
    """Return the bytes lost a use, or 0 if the readings show no leak."""
    ceilings = _ceilings(readings)
    falls = _falls(readings, ceilings, noise_bytes)
    first, last = readings[0].uses, readings[-1].uses
    if last < _YOUNG_BOOT_USES and len(falls) < _YOUNG_BOOT_FALLS * len(readings):
        return 0
    if not _are_enough(falls) or _die_away(falls, first, last) or _have_stopped(falls, last):
        return 0
    return (ceilings[0] - ceilings[-1]) / (last - first)


def _falls(
    readings: Sequence[HeapReading], ceilings: Sequence[int], noise_bytes: int
) -> list[_Fall]:
    falls, level = [], ceilings[0]
    for reading, ceiling in zip(readings, ceilings, strict=True):
        if level - ceiling > noise_bytes:
            falls.append(_Fall(reading.uses, level - ceiling))
            level = ceiling
    return falls


def _are_enough(falls: Sequence[_Fall]) -> bool:
    sizes = [fall.lost_bytes for fall in falls[-_LEAST_GROWING_FALLS:]]
    growing = all(later >= _GROWTH * earlier for earlier, later in pairwise(sizes))
    return len(falls) >= (_LEAST_GROWING_FALLS if growing else _LEAST_FALLS)


def _die_away(falls: Sequence[_Fall], first: int, last: int) -> bool:
    """Whether over half the loss came in the first quarter of the uses."""
    early = sum(fall.lost_bytes for fall in falls if fall.uses <= first + (last - first) / 4)
    return 2 * early > sum(fall.lost_bytes for fall in falls)


def _have_stopped(falls: Sequence[_Fall], last: int) -> bool:
    longest_wait = max(later.uses - earlier.uses for earlier, later in pairwise(falls))
    return last - falls[-1].uses > _STOPPED_WAITS * longest_wait
