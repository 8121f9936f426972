"""The usage model as plain data. Readers build it and check it; nothing here does I/O."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from holter.core.errors import InputError
from holter.core.severity import DEFAULT_SEVERITY, Severity
from holter.tables.selection import ColumnsRead

DEFAULT_PROFILE = "default"


class Arc(NamedTuple):
    """One way out of a state: on this stimulus, the device goes from source to target."""

    source: str
    stimulus: str
    target: str

    def __str__(self) -> str:
        return f"{self.source} --{self.stimulus}--> {self.target}"


class Expectation(NamedTuple):
    """A response that a step must give, with the limits of its value (both included)."""

    response: str
    low: float | None = None
    high: float | None = None
    within_ms: int | None = None  # the most by which it may follow the stimulus

    def allows(self, value: float) -> bool:
        return (self.low is None or self.low <= value) and (self.high is None or value <= self.high)


class TimeRange(NamedTuple):
    """From one time to another, both included."""

    low_ms: int
    high_ms: int

    @property
    def mean_ms(self) -> float:
        return (self.low_ms + self.high_ms) / 2


@dataclass(frozen=True)
class DataClass:
    """One weighted class of a stimulus's data: a value is drawn evenly from each field."""

    name: str
    probability: float
    fields: tuple[Sequence[int], ...]  # each a range or a tuple


@dataclass(frozen=True)
class ArcDetails:
    """What a TOML model may say of an arc, besides its probability."""

    expect: tuple[Expectation, ...] = ()
    data: str | None = None  # a key of `UsageModel.data`; the same for all outcomes of a stimulus
    severity: Severity = DEFAULT_SEVERITY  # of a wrong state or a wrong response on this arc
    requirements: tuple[str, ...] = ()
    prior: tuple[float, float] = (1.0, 1.0)  # Beta(a, b) on the arc's reliability
    wait: TimeRange | None = None  # how long the user leaves the device alone before the stimulus
    after: TimeRange | None = None  # the device takes the arc by itself, this long after entering
    silent: bool = False  # a self-loop on which the device records no transition
    restarts_clock: bool = True  # False on a self-loop that leaves the state's timer running


_NO_DETAILS = ArcDetails()


class Variable(NamedTuple):
    """A whole number with limits (both included), or a boolean."""

    name: str
    start: int
    low: int
    high: int

    @property
    def is_boolean(self) -> bool:
        return isinstance(self.start, bool)


class Rule(NamedTuple):
    """An arc's guard, and the new values that it gives to variables, as expressions."""

    when: str = ""
    assignments: tuple[tuple[str, str], ...] = ()


class WrittenArc(NamedTuple):
    """An arc of a model with variables, as its file states it."""

    arc: Arc
    probabilities: Mapping[str, float]  # by profile; one that is left blank is absent
    details: ArcDetails | None
    rule: Rule


class AsWritten(NamedTuple):
    """A model with variables, before it was unfolded."""

    variables: tuple[Variable, ...]
    arcs: tuple[WrittenArc, ...]
    origins: tuple[int, ...]  # for each unfolded arc, the index in `arcs` of its written one


@dataclass(frozen=True)
class UsageModel:
    """States, arcs and profiles. With no end state, a use ends on return to the start."""

    name: str
    start: str
    arcs: tuple[Arc, ...]
    profiles: Mapping[str, tuple[float, ...]]  # in the order of `arcs`; has DEFAULT_PROFILE
    details: Mapping[Arc, ArcDetails] = field(default_factory=dict)
    data: Mapping[str, tuple[DataClass, ...]] = field(default_factory=dict)
    warnings: tuple[str, ...] = field(default=(), compare=False)
    counts: Mapping[Arc, Mapping[str, int]] = field(default_factory=dict, compare=False)  # learned
    written: bool = True  # False if it only stands in for a model that nobody wrote
    crash_severity: Severity = DEFAULT_SEVERITY  # the least, of a crash, hang, time-out or reset
    excused: tuple[str, ...] = ()  # a crash on the console that holds one of these is no failure
    # With variables, a written state that can have several values is unfolded into states such as
    # "Keypad [tries=1]". This gives the written name of each. Other states keep their names.
    written_states: Mapping[str, str] = field(default_factory=dict)
    as_written: AsWritten | None = None  # None if there was nothing to unfold
    tables: tuple[ColumnsRead, ...] = field(default=(), compare=False)  # if it was read from one

    @cached_property
    def states(self) -> tuple[str, ...]:
        """The start, then the others in order of first mention."""
        mentioned = (state for arc in self.arcs for state in (arc.source, arc.target))
        return tuple(dict.fromkeys((self.start, *mentioned)))

    @cached_property
    def ends(self) -> frozenset[str]:
        """The states with no arc out."""
        return frozenset(self.states) - {arc.source for arc in self.arcs}

    @cached_property
    def use_ends(self) -> frozenset[str]:
        """The states at which arriving ends a use."""
        return self.ends if self.ends and self.written else self.ends | {self.start}

    @cached_property
    def arc_index(self) -> Mapping[Arc, int]:
        return {arc: index for index, arc in enumerate(self.arcs)}

    @cached_property
    def outcomes(self) -> Mapping[str, Mapping[str, Sequence[Arc]]]:
        """For every state, and each stimulus that leaves it, the arcs that it may take."""
        outcomes: dict[str, dict[str, list[Arc]]] = {state: {} for state in self.states}
        for arc in self.arcs:
            outcomes[arc.source].setdefault(arc.stimulus, []).append(arc)
        return outcomes

    @cached_property
    def timed_arcs(self) -> Mapping[str, Mapping[Arc, TimeRange]]:
        """For each state that the device leaves by itself, those arcs with their `after`."""
        timed: dict[str, dict[Arc, TimeRange]] = {}
        for arc, details in self.details.items():
            if details.after:
                timed.setdefault(arc.source, {})[arc] = details.after
        return timed

    @cached_property
    def has_times(self) -> bool:
        """Whether a step can fail by when it or its responses come, or need have no transition."""
        return any(
            details.after or details.silent or any(e.within_ms is not None for e in details.expect)
            for details in self.details.values()
        )

    def shown(self, state: str) -> str:
        """Return the state as it is written and as the device reports it, with no variables."""
        return self.written_states.get(state, state)

    def values_text(self, state: str) -> str:
        """Return the values in a state's name, such as "tries=1", or nothing if it has none."""
        return state.removeprefix(self.shown(state)).strip(" []")

    def shown_arc(self, arc: Arc) -> Arc:
        return Arc(self.shown(arc.source), arc.stimulus, self.shown(arc.target))

    def unfolded(self, reported: str) -> tuple[str, ...]:
        """Return the states that a reported one may stand for: none if the model lacks it."""
        if reported in self.outcomes:
            return (reported,)
        return tuple(self._unfolded_states.get(reported, ()))

    @cached_property
    def _unfolded_states(self) -> Mapping[str, list[str]]:
        states: dict[str, list[str]] = {}
        for state, written in self.written_states.items():
            states.setdefault(written, []).append(state)
        return states

    def resolved(self, state: str, stimulus: str, reported: str) -> str:
        """Return the state that a step has reached, given the one that the device reported."""
        if not self.written_states:
            return reported
        targets = (arc.target for arc in self.outcomes[state].get(stimulus, ()))
        return next((target for target in targets if self.shown(target) == reported), reported)

    def probabilities(self, profile: str = DEFAULT_PROFILE) -> tuple[float, ...]:
        """Return each arc's probability, in the order of `arcs`."""
        if profile not in self.profiles:
            known = ", ".join(self.profiles)
            raise InputError(f"model {self.name!r} has no profile {profile!r}; it has: {known}")
        return self.profiles[profile]

    def data_name(self, state: str, stimulus: str) -> str | None:
        """Return the key in `data` of what the stimulus carries in this state, if anything."""
        arcs = self.outcomes.get(state, {}).get(stimulus)
        return self.details_of(arcs[0]).data if arcs else None

    def details_of(self, arc: Arc) -> ArcDetails:
        return self.details.get(arc, _NO_DETAILS)
