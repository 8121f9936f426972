"""What a reader must know about the evidence before trusting its figures."""

from collections.abc import Iterator, Sequence

from holter.core.text import counted
from holter.estimate.arc_counts import ArcCounts
from holter.estimate.profile_fit import ProfileFit
from holter.estimate.reach import arcs_in_profile
from holter.estimate.testing_chain import ChainFigures
from holter.evidence.evidence import Evidence
from holter.evidence.link_health import NEARLY_FULL, LinkHealth
from holter.evidence.tally import Tally
from holter.model.chain import UsageChain

_BUILDS_NAMED = 5


def source_caveats(evidence: Evidence, builds: Sequence[str]) -> Iterator[str]:
    if len(builds) > 1:
        names = [build or "unnamed" for build in builds[:_BUILDS_NAMED]]
        listed = ", ".join(names if len(builds) <= _BUILDS_NAMED else [*names, "..."])
        yield f"The evidence mixes {len(builds)} builds ({listed}): no figure describes any one."
    tallies = evidence.tallies.values()
    if any(tally.real_ms for tally in tallies) and any(tally.simulated_ms for tally in tallies):
        yield "The hours are a mixture of real and simulated time."
    if evidence.link:
        yield from _link_caveats(evidence.link)


def _link_caveats(link: LinkHealth) -> Iterator[str]:
    if link.lost or link.gaps:
        yield "Events were, or may have been, lost. Failures among them are missing from the MTBF."
    if link.peak_line_load >= NEARLY_FULL:
        yield "The line has been nearly full: raise the baud rate, or record fewer events."
    if link.peak_ring_load >= NEARLY_FULL or link.lost_at_device:
        yield "The device's ring has been nearly or quite full: poll more often, or raise capacity."


def failure_caveats(
    total: Tally, chain: UsageChain, counts: ArcCounts, figures: ChainFigures
) -> Iterator[str]:
    if charged := figures.failures_charged_to_start:
        yield (
            f"{counted(charged, 'failure')} could not be traced from the start of a use."
            " The observed reliability counts each as a failed use."
        )
    if counts.failed[~arcs_in_profile(chain)].any():
        yield (
            "Failures struck arcs that this profile never takes, so the predicted reliability"
            " does not show them."
        )
    on_steps = total.failed_steps.total()
    if total.failures.total() > on_steps + charged:
        yield "Some steps had several failures. Figures per step count such a step once."


def profile_caveats(fit: ProfileFit | None) -> Iterator[str]:
    if fit and fit.departs:
        yield (
            "The steps do not follow the profile. The predicted reliability is for"
            " the profile; the other figures are for the usage that was seen."
        )
