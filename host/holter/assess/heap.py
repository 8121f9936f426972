"""What the evidence shows of the heap, and whether running out of it would miss a target."""

from dataclasses import dataclass
from typing import Literal

from holter.assess import wording
from holter.assess.verdict_counts import VerdictCounts
from holter.core.target import Target
from holter.core.text import counted
from holter.estimate.heap import LEAST_USES, Leak, worst_leak
from holter.evidence.evidence import Evidence
from holter.evidence.heap import BootHeap
from holter.model.usage import UsageModel


@dataclass(frozen=True)
class HeapBasis:
    """Its fields are the keys of `basis.heap` in JSON. The figures are those of `telling_boot`."""

    finding: Literal["falling", "level", "too_few_uses", "reset_between_uses", "not_seen"]
    device: str | None = None
    uses: int | None = None  # of the boot, at its last reading
    free_bytes: int | None = None  # likewise
    lost_bytes_per_use: float | None = None
    uses_left: int | None = None


def telling_boot(evidence: Evidence) -> BootHeap | None:
    """Return the boot with the worst leak or, if none leaks, the longest."""
    leak = worst_leak(evidence.heaps)
    return leak.boot if leak else max(evidence.heaps, key=lambda boot: boot.uses, default=None)


def heap_basis(evidence: Evidence) -> HeapBasis:
    if evidence.spans.longest_boot_uses == 1 < evidence.spans.finished_uses:
        return HeapBasis("reset_between_uses")
    boot = telling_boot(evidence)
    if boot is None:
        return HeapBasis("not_seen")
    figures = (boot.device or None, boot.uses, boot.readings[-1].free_bytes)
    if leak := worst_leak([boot]):
        return HeapBasis("falling", *figures, leak.bytes_per_use, leak.uses_left)
    return HeapBasis("level" if boot.uses >= LEAST_USES else "too_few_uses", *figures)


def heap_words(heap: HeapBasis) -> str:
    """Return the text of the basis's row."""
    if heap.finding == "reset_between_uses":
        return "the device was reset between uses, so nothing built up and a leak would not show"
    if heap.uses is None:
        return "not seen: only `run` asks for it, and only of an agent that can answer"
    seen = f"{heap.free_bytes:,} bytes free after {counted(heap.uses, 'use')} in one boot"
    if heap.lost_bytes_per_use:
        return f"falls by about {_bytes(heap.lost_bytes_per_use)} a use; {seen}"
    return f"no steady fall; {seen}" if heap.finding == "level" else f"too few uses to tell; {seen}"


def leak_warnings(heap: HeapBasis) -> list[str]:
    if heap.lost_bytes_per_use is None or heap.uses_left is None:
        return []
    whose = f" of {wording.one_line(heap.device, 60)}" if heap.device else ""
    warning = (
        f"The free heap{whose} falls steadily, by about {_bytes(heap.lost_bytes_per_use)} a use:"
        f" the firmware seems to leak. The {heap.free_bytes:,} bytes still free there would last"
        f" about {counted(heap.uses_left, 'more use')}. A smaller heap runs out sooner, and a real"
        " board's is far smaller than a virtual board's."
    )
    return [warning]


def leak_against_target(evidence: Evidence, target: Target, counts: VerdictCounts) -> str | None:
    """Say how running out of heap, once in each boot, would by itself miss the target."""
    leak = worst_leak(evidence.heaps)
    if leak is None or not _crashes_count(evidence.model, target):
        return None
    uses = leak.uses_per_boot
    if target.reliability is not None and 1 - 1 / uses < target.reliability:
        return _no_certificate(leak, counted(uses, "use"), "reliability")
    if target.mtbf_hours is not None and counts.uses_run and counts.hours_run:
        hours = uses * counts.hours_run / counts.uses_run
        if hours < target.mtbf_hours:
            return _no_certificate(leak, wording.duration(hours), "MTBF")
    return None


def _crashes_count(model: UsageModel, target: Target) -> bool:
    """A crash is as severe as the arc that it strikes, and memory may run out on any arc."""
    severities = (model.details_of(arc).severity for arc in model.arcs)
    return model.crash_severity >= target.severity or max(severities) >= target.severity


def _no_certificate(leak: Leak, life: str, figure: str) -> str:
    return (
        f"The heap loses about {_bytes(leak.bytes_per_use)} a use, and would run out about {life}"
        f" after each reset. That alone misses the {figure} target, so there is no certificate."
    )


def _bytes(count: float) -> str:
    digits = f"{count:,.0f}" if count >= 10 else f"{count:.2g}"
    return "1 byte" if digits == "1" else f"{digits} bytes"
