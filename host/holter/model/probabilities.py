"""From the probabilities that a file states to a probability for every arc, in every profile."""

import math
from collections.abc import Collection, Sequence
from decimal import Decimal

from holter.model.draft import DraftArc, Findings
from holter.model.usage import DEFAULT_PROFILE
from holter.tables.names import quoted

UNREADABLE = math.nan  # stands for a probability whose error has been reported already

_FLOAT_ROUNDING = 1e-15
_UNREMARKABLE = 1e-9
_MAX_HUMAN_ROUNDING = 0.04  # eight times 0.13


def checked_probability(value: float) -> float:
    if not 0 <= value <= 1:
        hint = f"; for a percentage write {value:g}%" if 1 < value <= 100 else ""
        raise ValueError(f"the probability {value:.12g} is not between 0 and 1{hint}")
    return value


def normalized(weights: Sequence[float]) -> list[float]:
    """Scale to a sum of 1. Doing so again changes nothing, so a saved model reloads exactly."""
    total = math.fsum(weights)
    return list(weights) if abs(total - 1) <= _FLOAT_ROUNDING else [w / total for w in weights]


def fill_profiles(arcs: Sequence[DraftArc], findings: Findings) -> dict[str, tuple[float, ...]]:
    """A named profile keeps the default's probabilities in states where it states none."""
    leaving: dict[str, list[int]] = {}
    mentions: dict[str, dict[str, None]] = {DEFAULT_PROFILE: {}}  # the states of each profile
    for index, draft in enumerate(arcs):
        leaving.setdefault(draft.arc.source, []).append(index)
        for profile in (DEFAULT_PROFILE, *draft.probabilities):
            mentions.setdefault(profile, {})[draft.arc.source] = None
    profiles: dict[str, tuple[float, ...]] = {}
    for profile, states in mentions.items():
        filled = list(profiles.get(DEFAULT_PROFILE) or [0.0] * len(arcs))
        for state in states:
            shares = _fill_state([arcs[index] for index in leaving[state]], profile, findings)
            for index, share in zip(leaving[state], shares, strict=True):
                filled[index] = share
        profiles[profile] = tuple(filled)
    return profiles


def guarded_weights(
    arcs: Sequence[DraftArc], allowed_together: Collection[tuple[int, ...]], findings: Findings
) -> dict[str, dict[int, float]]:
    """Return for each profile the weight of each arc, by its index, whatever the values are.

    In a state with guards the stated probabilities need not sum to 1. A blank there stands for
    the least share that is ever left for it, so that the arcs keep their ratios.
    """
    guarded = {entry.arc.source for entry in arcs if entry.rule.when}
    plain = [index for index, entry in enumerate(arcs) if entry.arc.source not in guarded]
    filled = fill_profiles([arcs[index] for index in plain], findings)
    mentions = {(profile, e.arc.source) for e in arcs for profile in e.probabilities}
    groups = sorted(group for group in allowed_together if arcs[group[0]].arc.source in guarded)
    weights: dict[str, dict[int, float]] = {}
    for profile in dict.fromkeys([DEFAULT_PROFILE, *(p for e in arcs for p in e.probabilities)]):
        own = dict(zip(plain, filled.get(profile, filled[DEFAULT_PROFILE]), strict=True))
        blank_shares = _least_left([[arcs[index] for index in group] for group in groups], profile)
        for index in sorted({index for group in groups for index in group}):
            entry = arcs[index]
            if profile != DEFAULT_PROFILE and (profile, entry.arc.source) not in mentions:
                own[index] = weights[DEFAULT_PROFILE][index]
                continue
            own[index] = entry.probabilities.get(profile, blank_shares.get(entry.arc.source, 0.0))
            if not own[index] and profile == DEFAULT_PROFILE and profile not in entry.probabilities:
                cause = f"nothing is left for {entry.arc}, so its probability is 0"
                findings.warn(cause, entry.line)
        weights[profile] = own
    return weights


def _least_left(groups: list[list[DraftArc]], profile: str) -> dict[str, float]:
    """Return for each state the least that a group of its arcs leaves for one of its blanks."""
    least: dict[str, float] = {}
    for group in groups:
        stated = [e.probabilities[profile] for e in group if profile in e.probabilities]
        if blank_count := len(group) - len(stated):
            left = float(1 - sum(Decimal(repr(value)) for value in stated))
            share = left / blank_count if left > _FLOAT_ROUNDING else 0.0
            state = group[0].arc.source
            least[state] = min(share, least.get(state, 1.0))
    return least


def in_profile(profile: str) -> str:
    return "" if profile == DEFAULT_PROFILE else f" in profile {quoted(profile)}"


def _fill_state(arcs: list[DraftArc], profile: str, findings: Findings) -> list[float]:
    stated = [draft.probabilities[profile] for draft in arcs if profile in draft.probabilities]
    total = math.fsum(stated)
    blank_count = len(arcs) - len(stated)
    share = 0.0
    if blank_count and total < 1 - _FLOAT_ROUNDING:
        # In decimal, 1 − 0.999999 is exactly the 0.000001 that was meant.
        share = float((1 - sum(Decimal(repr(value)) for value in stated)) / Decimal(blank_count))
    elif math.isnan(total) or not _sum_is_usable(stated, arcs[0], profile, findings):
        return [UNREADABLE] * len(arcs)
    elif blank_count and profile == DEFAULT_PROFILE:
        blank = next(draft for draft in arcs if profile not in draft.probabilities)
        findings.warn(f"nothing is left for {blank.arc}, so its probability is 0", blank.line)
    return normalized([draft.probabilities.get(profile, share) for draft in arcs])


def _sum_is_usable(stated: list[float], first: DraftArc, profile: str, findings: Findings) -> bool:
    total = math.fsum(stated)
    if abs(total - 1) <= _UNREMARKABLE:
        return True
    cause = (
        f"the probabilities out of {quoted(first.arc.source)}{in_profile(profile)}"
        f" sum to {total:.10g}"
    )
    allowance = min(sum(map(_rounding_allowance, stated)), _MAX_HUMAN_ROUNDING)
    if abs(total - 1) <= allowance + _UNREMARKABLE:
        findings.warn(f"{cause}; taken as rounded, and rescaled to 1", first.line)
        return True
    findings.error(f"{cause}, not 1", first.line)
    return False


def _rounding_allowance(value: float) -> float:
    """Half a unit of the last digit, but two places are assumed: 0.5 + 0.4 is a mistake."""
    places = max(2, -int(Decimal(repr(value)).as_tuple().exponent))
    return 0.5 * 10.0**-places if value else 0.0
