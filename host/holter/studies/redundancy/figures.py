"""The same figures from a chain or from a block diagram, and what each component weighs."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from holter.studies.redundancy.blocks import Block
from holter.studies.redundancy.chain import RateChain
from holter.studies.redundancy.diagram import DiagramSolver
from holter.studies.redundancy.elimination import Floats
from holter.studies.redundancy.transient import Chances, NoFigureError

HOURS_A_YEAR = 8766.0
CURVE_SPAN = 1e4  # curves begin this many times sooner than the first time asked for

Curve = Callable[[Floats], Chances]


class Moment(NamedTuple):
    """A system's reliability and availability at one time."""

    time: float
    reliability: float | None = None
    unreliability: float | None = None
    availability: float | None = None
    unavailability: float | None = None


@dataclass(frozen=True)
class Figures:
    """One that is None has its reason in `undefined`."""

    mttf: float | None
    availability: float | None
    unavailability: float | None
    at: tuple[Moment, ...]
    curve: tuple[Moment, ...] = field(repr=False)
    undefined: Mapping[str, str]

    @property
    def down_hours_a_year(self) -> float | None:
        return None if self.unavailability is None else self.unavailability * HOURS_A_YEAR


class Importance(NamedTuple):
    """What halving a component's failure rate buys: a share of down time less, or of MTTF more."""

    measure: Literal["down_time", "mttf"]
    gains: dict[str, float]  # the greatest first


def chain_figures(chain: RateChain, times: Sequence[float]) -> Figures:
    def mttf() -> float:
        if math.isinf(hours := chain.mttf()):
            never = chain.chance_never_down()
            raise NoFigureError(f"infinite: with probability {never:.6g} it never goes down")
        return hours

    reliability, availability = (
        c.over_time(min(times) / CURVE_SPAN).at for c in (chain.until_down, chain)
    )
    return _figures(mttf, chain.steady, reliability, availability, times)


def diagram_figures(solver: DiagramSolver, top: Block, times: Sequence[float]) -> Figures:
    availability = partial(solver.availability, top)
    mttf, reliability = partial(solver.mttf, top), partial(solver.reliability, top)
    return _figures(mttf, lambda: availability(None), reliability, availability, times)


def importance(solver: DiagramSolver, top: Block, figures: Figures) -> Importance | None:
    """Rank by down time where the system is up in the long run, and else by MTTF."""
    rates = {pool.component: pool.failure_rate for pool in top.pools}
    halved = {name: top.with_rates(rates | {name: rate / 2}) for name, rate in rates.items()}
    if figures.availability and (down := figures.unavailability):
        gains = {n: 1 - solver.availability(b, None).down[0] / down for n, b in halved.items()}
        return Importance("down_time", _ranked(gains))
    if not figures.mttf:
        return None
    try:
        gains = {name: solver.mttf(block) / figures.mttf - 1 for name, block in halved.items()}
    except NoFigureError:
        return None
    return Importance("mttf", _ranked(gains))


def _ranked(gains: Mapping[str, float]) -> dict[str, float]:
    rounded = {name: max(0.0, round(float(gain), 9)) for name, gain in gains.items()}
    return dict(sorted(rounded.items(), key=lambda item: -item[1]))


def _figures(
    mttf: Callable[[], float],
    steady: Callable[[], Chances],
    reliability: Curve,
    availability: Curve,
    times: Sequence[float],
) -> Figures:
    undefined: dict[str, str] = {}

    def pairs(key: str, find: Callable[[], Chances], count: int) -> list[list[float | None]]:
        try:
            return list(np.column_stack(find()).tolist())
        except NoFigureError as reason:
            undefined[key] = str(reason)
            return [[None, None]] * count

    try:
        mean = mttf()
    except NoFigureError as reason:
        mean, undefined["mttf"] = None, str(reason)
    up, down = pairs("availability", steady, 1)[0]
    hours = np.concatenate([times, np.geomspace(min(times) / CURVE_SPAN, max(times), 121)])
    lasting = pairs("at.reliability", lambda: reliability(hours), len(hours))
    working = pairs("at.availability", lambda: availability(hours), len(hours))
    moments = tuple(
        Moment(time, *r, *a) for time, r, a in zip(hours.tolist(), lasting, working, strict=True)
    )
    return Figures(mean, up, down, moments[: len(times)], moments[len(times) :], undefined)
