"""Says when the bench should ask for the free heap, and keeps the answers.

A collection takes the device some time, so readings grow rarer as a boot grows long: there are
about 180 in 3,000 uses, and 360 in a million. Of a recording's boots, only the latest and the
longest are kept. Memory therefore stays level however long the run.
"""

from holter.evidence.heap import BootHeap, HeapReading
from holter.judge.step_judge import StepJudge

_READINGS_APART = 1 / 32  # as a share of the boot's uses so far
MAX_BOOTS = 16


class HeapWatch:
    """Enters one device's readings in its judge's evidence."""

    def __init__(self, judge: StepJudge) -> None:
        self._judge = judge
        self._uses_before_boot = 0
        self._readings: tuple[HeapReading, ...] = ()  # of this boot

    def begin_boot(self) -> None:
        self._uses_before_boot, self._readings = self._judge.settled_uses, ()

    @property
    def is_due(self) -> bool:
        return not self._readings or self._uses > self._readings[-1].uses * (1 + _READINGS_APART)

    def take(self, free_bytes: int) -> None:
        if not self.is_due or not 0 <= free_bytes < 1 << 48:
            return
        boots, group = self._judge.evidence.heaps, self._judge.group
        if self._readings:
            boots.pop()
        elif len(boots) >= MAX_BOOTS:
            boots.remove(min(boots, key=lambda boot: boot.uses))
        self._readings += (HeapReading(self._uses, free_bytes),)
        boots.append(BootHeap(group.device, group.build, self._readings))

    @property
    def _uses(self) -> int:
        return self._judge.settled_uses - self._uses_before_boot
