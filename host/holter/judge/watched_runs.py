"""Takes a run of a monitored device's events, with the steps that plainly passed as arrays.

All other events go to the tracker one by one, so only it can find a failure. Arrays begin and end
just after a step that passed, where no response is waiting and no time is unconfirmed.
"""

import numpy as np

from holter.core.arrays import Integers, leading, running_total
from holter.evidence import event_run
from holter.evidence.event_run import EventRun
from holter.evidence.evidence import Origin
from holter.judge.pace import Pace
from holter.judge.passed_uses import PassedUses
from holter.judge.plain_arcs import PlainArcs
from holter.judge.tracker import Tracker
from holter.judge.use import Use
from holter.judge.watched import WatchedWalk

_WORTHWHILE_EVENTS = 64
_MOST_EVENTS = 1 << 16


class WatchedRuns:
    """Leaves the tracker, its walk and the evidence as if they had taken each event by itself."""

    def __init__(self, tracker: Tracker, walk: WatchedWalk) -> None:
        self._tracker, self._walk, self._judge = tracker, walk, walk.judge
        self._arcs = PlainArcs(walk.judge.model)
        self._pace = Pace(_WORTHWHILE_EVENTS, _MOST_EVENTS)

    def take(self, run: EventRun) -> None:
        after_transitions = np.append(
            np.flatnonzero(run.kinds == event_run.TRANSITION) + 1, len(run)
        )
        index, pace = 0, self._pace
        while index < len(run):
            least_end = min(index + pace.singly, len(run))
            end = int(after_transitions[np.searchsorted(after_transitions, least_end)])
            if len(run) - end < pace.worthwhile:
                self._tracker.take_events(run.events(index, len(run)))
                return
            self._tracker.take_events(run.events(index, end))
            index = self._take_plain(run, end) if self._is_ready(run.time_before(end)) else end
            pace.note(index - end)

    def _is_ready(self, time_ms: int) -> bool:
        judge, use = self._judge, self._judge.use
        if not use or use.ending or use.worst is not None or judge.state is None:
            return False
        if judge.model.timed_arcs and judge.timer.entered_ms != time_ms:
            return False
        is_between_steps = judge.responses.is_empty and not self._walk.awaits_response
        return is_between_steps and self._tracker.is_settled_at(time_ms)

    def _take_plain(self, run: EventRun, begin: int) -> int:
        """Take the plain steps from this event on, and return the index of the next event."""
        moves, arcs = self._plain_moves(run, begin)
        if not len(arcs):
            return begin
        began_ms, times_ms, end = run.time_before(begin), run.times_ms[moves], int(moves[-1]) + 1
        self._enter(arcs, times_ms, began_ms)
        transitions_ms = times_ms[run.kinds[moves] == event_run.TRANSITION]
        self._judge.confirm_passed_time(int(np.diff(transitions_ms, prepend=began_ms).max()))
        self._judge.timer.entered_ms = run.time_before(end)
        self._tracker.passed_plainly(run.time_before(end), event_run.IDLED in run.kinds[begin:end])
        return end

    def _plain_moves(self, run: EventRun, begin: int) -> tuple[Integers, Integers]:
        """Return the events at which the device plainly moved, and its arcs. The last is a step."""
        assert self._judge.state is not None
        kinds = run.kinds[begin : begin + self._pace.reach]
        kinds = kinds[: leading((kinds != event_run.OTHER) & (kinds != event_run.HEAP))]
        moves = begin + np.flatnonzero(
            (kinds == event_run.TRANSITION) | (kinds == event_run.STARTED)
        )
        keys = np.full(len(moves), PlainArcs.STARTED)
        is_transition = run.kinds[moves] == event_run.TRANSITION
        keys[is_transition] = self._arcs.keys(run, moves[is_transition])
        arcs = np.array(self._arcs.follow(self._judge.state, keys.tolist()), np.int64)

        bounds = np.append(begin, moves[: len(arcs)] + 1)
        clock_ms = run.clock_ms[bounds]
        is_plain = self._arcs.in_time(arcs, np.diff(clock_ms))
        is_plain &= self._arcs.as_expected(arcs, run, bounds[:-1], bounds[1:], clock_ms[1:])
        count = leading(is_plain)
        if count and arcs[count - 1] == self._arcs.home:
            count -= 1
        return moves[:count], arcs[:count]

    def _enter(self, arcs: Integers, times_ms: Integers, began_ms: int) -> None:
        """Enter the rest of the open use, any whole uses, and as much as there is of the last."""
        judge, simulated = self._judge, self._tracker.is_simulated
        is_step = arcs != self._arcs.home
        lasts = np.append(np.flatnonzero(self._arcs.ends_use[arcs[:-1]]), len(arcs) - 1)
        judge.pass_steps(arcs[: lasts[0] + 1], int(times_ms[lasts[0]]) - began_ms, simulated)
        if len(lasts) > 1:
            nexts = lasts[:-1] + 1
            firsts = nexts + ~is_step[nexts]  # of each use but the open one
            # In an end state, a use stays open until the device next moves.
            closed_ms = times_ms[nexts if judge.model.ends else lasts[:-1]]
            judge.credit(int(closed_ms[0] - times_ms[lasts[0]]), simulated)
            judge.end_use()

            whole = slice(firsts[0], firsts[-1])
            first_steps = running_total(is_step[whole])[firsts[:-1] - firsts[0]]
            lengths_ms = times_ms[lasts[1:-1]] - times_ms[firsts[:-1]]
            steps = arcs[whole][is_step[whole]]
            judge.pass_uses(
                PassedUses(steps, first_steps, np.diff(closed_ms), lengths_ms), simulated
            )

            judge.credit(int(times_ms[firsts[-1]] - closed_ms[-1]), simulated)
            judge.begin_use(Use(), Origin.OBSERVED)
            judge.pass_steps(
                arcs[firsts[-1] :], int(times_ms[-1] - times_ms[firsts[-1]]), simulated
            )
        self._walk.end_round()
