"""Short names for what a model says, which are the same however its file is laid out."""

import hashlib
import weakref

from holter.model.usage import ArcDetails, UsageModel

_DIGITS = 12
_known: dict[int, str] = {}  # by the id of a living model, which cannot be hashed


def arcs_digest(model: UsageModel) -> str:
    return _digest([model.start, *sorted(map(tuple, model.arcs))])


def profile_digest(model: UsageModel, profile: str) -> str:
    shares = sorted(zip(model.arcs, model.probabilities(profile), strict=True))
    return _digest([f"{share:.12g}" for _, share in shares])


def model_digest(model: UsageModel) -> str:
    """Name all that decides which data are sent and whether a step passes.

    Exports store this, so it must stay the same for a model that uses no newer key.
    """
    if id(model) not in _known:  # a live view asks several times a second
        _known[id(model)] = _model_digest(model)
        weakref.finalize(model, _known.pop, id(model))
    return _known[id(model)]


def _model_digest(model: UsageModel) -> str:
    rules = [
        (
            tuple(arc),
            sorted(ascii(expectation[:3]) for expectation in details.expect),
            int(details.severity),
            [
                (f"{each.probability:.12g}", each.fields)
                for each in model.data.get(details.data or "", ())
            ],
        )
        for arc in sorted(model.arcs)
        for details in [model.details_of(arc)]
    ]
    times = [
        (tuple(arc), timing)
        for arc, details in sorted(model.details.items())
        if any(timing := _timing(details))
    ]
    return _digest([model.start, int(model.crash_severity), rules, *times])


def _timing(details: ArcDetails) -> tuple[object, ...]:
    ranges = (tuple(times) if times else None for times in (details.wait, details.after))
    delays = [(e.response, e.within_ms) for e in details.expect if e.within_ms is not None]
    return (*ranges, details.silent, not details.restarts_clock, sorted(delays))


def _digest(value: object) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()[:_DIGITS]
