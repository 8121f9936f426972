"""Finds the uses that plainly passed, among a harness's entries and the device's events.

Entries and events are written as one line of letters, in their order. A plain use has a simple
shape in that line, and each of its steps is an arc of the model with the responses that it expects.
"""

import re
from collections.abc import Sequence
from itertools import repeat
from typing import cast

import numpy as np

from holter.core.arrays import Booleans, Integers, running_total
from holter.evidence import entries, event_run
from holter.evidence.event_run import EventRun
from holter.judge.passed_uses import PassedUses
from holter.judge.plain_arcs import PlainArcs

Opening = entries.Waiting | entries.Stimulated  # the entry with which a step begins

_USE, _WAIT, _STIMULUS, _STEP_END, _USE_END, _OTHER = b"UWXSE?"
_LETTERS: dict[type, int] = {
    entries.UseBegan: _USE,
    entries.Waiting: _WAIT,
    entries.Stimulated: _STIMULUS,
    entries.StepEnded: _STEP_END,
    entries.UseEnded: _USE_END,
}
# The small letters are those of `event_run`. Of these, h, i and m tell of nothing but time.
_SHAPE = re.compile(
    rb"""U [him]*+
    (?: (?:W [himr]*+)? X [himr]*+ t [himr]*+ S [him]*+ )++  # steps, each with one transition
    [himr]*+ (?P<home> t)? (?P<started> [himr]*+ s)*+  # the way back to the start
    [himr]*+ (?P<heap> p [himr]*+)?
    E [himr]*+""",
    re.VERBOSE,
)


class DrivenUses:
    """The uses that have the plain shape, in order, and which of them plainly passed."""

    def __init__(
        self,
        run: EventRun,
        noted: Sequence[entries.Entry],
        events_before: Integers,
        arcs: PlainArcs,
        steps_own_clock: bool,
    ) -> None:
        """`events_before` says, for each entry, how many of the run's events came before it."""
        self._run, self._arcs = run, arcs
        letters = bytes(map(_LETTERS.get, map(type, noted), repeat(_OTHER)))
        entry_letters = np.frombuffer(letters, np.uint8)
        self._line = np.insert(run.kinds, events_before, entry_letters)
        # For each place in the line, how many events lie before it.
        self._events_at = running_total(
            np.insert(np.ones(len(run), np.bool_), events_before, False)
        )
        self._shapes = list(_SHAPE.finditer(self._line.tobytes()))
        self._begins = np.array([shape.start() for shape in self._shapes], np.int64)
        self._ends = np.array([shape.end() for shape in self._shapes], np.int64)
        self._homes = np.array([shape.start("home") for shape in self._shapes], np.int64)
        self.restarted = np.array([bool(shape["started"]) for shape in self._shapes], np.bool_)
        began = (noted[index] for index in self._entries_at(self._begins).tolist())
        self.began = cast(list[entries.UseBegan], list(began))

        stimuli = self._within_shapes(_STIMULUS)
        self.step_bounds = np.append(np.searchsorted(stimuli, self._begins), len(stimuli))
        applied = self._entries_at(stimuli)
        opened = applied - (entry_letters[applied - 1] == _WAIT)
        self.openings = cast(list[Opening], [noted[index] for index in opened.tolist()])
        # These are indices of the run's events, one for each step.
        self._step_begins = self._events_at[stimuli]
        self._step_ends = self._events_at[self._within_shapes(_STEP_END)]
        transitions = np.flatnonzero(run.kinds == event_run.TRANSITION)
        self._answers = transitions[np.searchsorted(transitions, self._step_begins)]
        self.arcs = self._followed_arcs()
        self._is_plain = self._plain_uses(self._plain_steps(steps_own_clock))

    def rows(self) -> list[range]:
        """Return each row of plain uses with one origin. A reading of the heap ends a row."""
        rows: list[range] = []
        for use in np.flatnonzero(self._is_plain).tolist():
            if rows and rows[-1].stop == use and self._follows_on(use):
                rows[-1] = range(rows[-1].start, use + 1)
            else:
                rows.append(range(use, use + 1))
        return rows

    def _follows_on(self, use: int) -> bool:
        before = self._shapes[use - 1]
        has_same_origin = self.began[use].origin == self.began[use - 1].origin
        return has_same_origin and before.end() == self._shapes[use].start() and not before["heap"]

    def before(self, use: int) -> tuple[int, int]:
        """Return how many entries, and how many events, come before a use."""
        return self._counts_at(self._begins[use])

    def after(self, use: int) -> tuple[int, int]:
        return self._counts_at(self._ends[use])

    def events_before_last_step(self, use: int) -> int:
        return int(self._step_begins[self.step_bounds[use + 1] - 1])

    def steps_of(self, uses: range) -> slice:
        return slice(self.step_bounds[uses.start], self.step_bounds[uses.stop])

    def passed(self, uses: range) -> tuple[PassedUses, int]:
        """Return a row of uses as it is entered, and its longest time with no transition.

        A use operates from its beginning until its last step is over. Only going home confirms
        the time after its last transition.
        """
        run, steps, row = self._run, self.steps_of(uses), slice(uses.start, uses.stop)
        bounds = self.step_bounds[uses.start : uses.stop + 1] - steps.start
        firsts, lasts = bounds[:-1], bounds[1:] - 1
        began_ms = run.clock_ms[self._events_at[self._begins[row]]]
        ended_ms = run.clock_ms[self._step_ends[steps][lasts]]
        answered_ms = run.times_ms[self._answers[steps]]
        quiet_ms = np.diff(answered_ms, prepend=0)
        quiet_ms[firsts] = answered_ms[firsts] - began_ms
        last_quiet_ms = ended_ms - answered_ms[lasts]
        passed = PassedUses(
            self.arcs[steps],
            firsts,
            credited_ms=ended_ms - began_ms,
            lengths_ms=ended_ms - began_ms,
            unconfirmed_ms=np.where(self._homes[row] < 0, last_quiet_ms, 0),
            data_classes=[opening.data_class for opening in self.openings[steps]],
        )
        return passed, int(max(quiet_ms.max(), last_quiet_ms.max()))

    def _counts_at(self, place: int) -> tuple[int, int]:
        events = int(self._events_at[place])
        return int(place) - events, events

    def _entries_at(self, places: Integers) -> Integers:
        return places - self._events_at[places]

    def _within_shapes(self, letter: int) -> Integers:
        places = np.flatnonzero(self._line == letter)
        begun = np.searchsorted(self._begins, places, "right")
        return places[begun > np.searchsorted(self._ends, places, "right")]

    def _followed_arcs(self) -> Integers:
        """Follow each use from the start. After a step that is not plain, the rest are no arcs."""
        keys, bounds = self._arcs.keys(self._run, self._answers).tolist(), self.step_bounds.tolist()
        arcs: list[int] = []
        for end in bounds[1:]:
            arcs += self._arcs.follow(self._arcs.model.start, keys[len(arcs) : end])
            arcs += [self._arcs.home] * (end - len(arcs))
        return np.array(arcs, np.int64)

    def _plain_steps(self, steps_own_clock: bool) -> Booleans:
        run, arcs = self._run, self._arcs
        applied = arcs.stimulus_numbers([opening.stimulus for opening in self.openings])
        taken = arcs.stimulus_numbers(run.description.stimuli)[run.names[self._answers]]
        is_last = np.zeros(len(applied), np.bool_)
        is_last[self.step_bounds[1:] - 1] = True
        is_plain: Booleans = (applied == taken) & (arcs.ends_use[self.arcs] == is_last)
        stimuli_ms = self._stimuli_ms(steps_own_clock)
        return is_plain & arcs.as_expected(
            self.arcs, run, self._step_begins, self._step_ends, stimuli_ms
        )

    def _stimuli_ms(self, steps_own_clock: bool) -> Integers:
        """This is `driven_step.stimulus_ms`, for every step."""
        run = self._run
        handled = np.append(-1, np.flatnonzero(run.kinds == event_run.HANDLED))
        latest = handled[np.searchsorted(handled, self._step_ends) - 1]
        if steps_own_clock:
            handler_began_ms = run.clock_ms[self._step_begins]
        else:
            handler_began_ms = run.times_ms[latest] - run.values[latest].astype(np.int64)
        return np.where(latest >= self._step_begins, handler_began_ms, run.times_ms[self._answers])

    def _plain_uses(self, is_plain_step: Booleans) -> Booleans:
        """With end states, the device must have left its end, and for nowhere but the start."""
        run, model = self._run, self._arcs.model
        is_plain: Booleans = np.diff(running_total(~is_plain_step)[self.step_bounds]) == 0
        went_home = self._homes >= 0
        states = np.array(run.description.states, object)
        ended_in = states[run.states[self._answers[self.step_bounds[1:][went_home] - 1]]]
        went_to = states[run.states[self._events_at[self._homes[went_home]]]]
        is_end = np.array([state in model.ends for state in ended_in], np.bool_)
        is_plain[went_home] &= is_end & (went_to == model.shown(model.start))
        return is_plain & (went_home | self.restarted) if model.ends else is_plain
