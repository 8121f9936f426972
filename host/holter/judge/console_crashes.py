"""Holds the crashes that the console shows until it is known where each belongs.

Text is printed at once, while events wait in the agent's ring, so text can come ahead of events
that were recorded before it. A crash is therefore held until a step ends, or until a failure comes
of which it is a sign. Once the agent has said that it has nothing more to send, the crash belongs
to the step in progress. Otherwise the crashes held go one each to the transitions that follow.

One crash is one failure. An exception that ends the program is sent first, and its traceback
follows. A task's exception and its traceback may come in either order.
"""

import json
from collections.abc import Callable, Sequence
from itertools import takewhile

from holter.evidence import events
from holter.evidence.events import Event
from holter.judge.causes import Cause
from holter.judge.crash_text import Crash, CrashFinder
from holter.judge.step_judge import StepJudge

MAX_EVENTS_AHEAD = 1000  # that are searched for a task's exception
_MAX_HELD = 100
_MAX_EXAMPLE_CHARS = 60

# When one of these comes, no event from before the text is still on its way.
_CaughtUp = events.Idled | events.Attached | events.ResetAnnounced | events.Interrupted


class ConsoleCrashes:
    """Turns crashes in the console's text into failures, without counting one twice."""

    def __init__(self, judge: StepJudge, warn: Callable[[str], None]) -> None:
        self.journals = False  # then events tell of other times than the text does
        self._judge = judge
        self._warn = warn
        self._finder = CrashFinder()
        self._held: list[Crash] = []
        self._placed = 0  # so many of the first held are known to be of the step in progress
        self._excused = 0
        self.advised = False  # of how a model can excuse a crash
        self._boots_at_attach = 0
        self._unprinted_exceptions = 0  # that the agent has reported in this boot
        self._failed_in_boot: int | None = None  # of a fatal failure whose text has not come
        self._ended_in_boot: int | None = None  # of a program that has left the REPL to answer

    @property
    def waiting(self) -> bool:
        return bool(self._held) or self._finder.in_crash

    def add(self, text: bytes) -> list[Cause]:
        """Take console text. Return the crashes for which there is no more room."""
        self._hold(self._finder.feed(text))
        return self._release(self._held[:-_MAX_HELD])

    def end_text(self) -> None:
        self._hold(self._finder.finish())

    def begin_text(self) -> None:
        """What is printed next is no part of an earlier crash."""
        boots, self._finder = self._finder.boots, CrashFinder()
        self._finder.boots = boots

    def forget(self) -> None:
        """What has been printed so far is from before the run began."""
        self.end_text()
        if stale := [crash for crash in self._held if not self._is_excused(crash)]:
            self._warn(
                "A crash on the console from before the agent was first heard is not counted: "
                + _first_line(stale[-1])
            )
        self._held, self._placed = [], 0

    def caught_up(self) -> None:
        if not self.journals:
            self._hold(self._finder.take_open())
            self._placed = len(self._held)

    def program_ended(self) -> None:
        self.end_text()
        self._ended_in_boot = self._finder.boots

    def program_runs(self) -> None:
        self._failed_in_boot = self._ended_in_boot = None

    def attached(self) -> None:
        self.program_runs()
        self._unprinted_exceptions = 0
        self._boots_at_attach = self._finder.boots

    def awaits_exception(self, ahead: Sequence[Event]) -> bool:
        """Whether more events must come to show if the agent has recorded a task's crash."""
        if self.journals or len(ahead) >= MAX_EVENTS_AHEAD:
            return False
        tasks = sum(crash.in_task for crash in self._held[self._placed :])
        caught_up = any(isinstance(event, _CaughtUp) for event in ahead)
        return not caught_up and tasks > sum(map(_is_exception, ahead))

    def take_all(self) -> list[Cause]:
        self._hold(self._finder.take_open())
        return self._release(self._held)

    def take_placed(self) -> list[Cause]:
        return self._release(self._held[: self._placed])

    def take_for_step(self, ahead: Sequence[Event]) -> list[Cause]:
        """Return the crashes of a step that ends now, given the events known to follow it."""
        self._hold(self._finder.take_open())
        if not self.journals:
            ahead = list(takewhile(lambda event: not isinstance(event, _CaughtUp), ahead))
        due = self._held[:]
        for crash in [crash for crash in due if crash.in_task][: sum(map(_is_exception, ahead))]:
            due.remove(crash)
        if self.journals and due and due[-1].may_end_program:
            due.pop()  # a later segment will tell of the exception or the reset
        before_more_text = takewhile(lambda event: not isinstance(event, events.Console), ahead)
        later_steps = sum(isinstance(event, events.Transition) for event in before_more_text)
        counted = [crash for crash in due if not self._is_excused(crash)]
        excused = [crash for crash in due if self._is_excused(crash)]
        return self._release(excused + counted[: max(1, len(counted) - later_steps)])

    def take_of_last_boot(self, as_signs: bool = False) -> list[Cause]:
        """Return the crashes held, but for those printed after the boot's first line."""
        self.end_text()
        boots = self._finder.boots
        boot_seen = boots > self._boots_at_attach
        ended = [crash for crash in self._held if crash.boots_before < boots or not boot_seen]
        return self._release(ended, as_signs)

    def take_signs_of(self, cause: Cause) -> list[Cause]:
        """Return the crashes to be judged together with a failure that is known another way."""
        if cause.kind == "reset":
            return self.take_of_last_boot(as_signs=True)
        others = [crash for crash in self._held if not crash.in_task]
        if not cause.fatal:
            return self._release(others[:1]) if cause.reported else []
        self.end_text()
        is_exception = cause.reported and cause.crash
        if is_exception and (task := next((c for c in self._held if c.in_task), None)):
            self._remove(task)  # the agent sends the same traceback
            return []
        text_may_follow = is_exception or (not self._held and (cause.crash or cause.reported))
        if text_may_follow and not self.journals:
            self._unprinted_exceptions += is_exception
            self._failed_in_boot = self._finder.boots
        return self._release(self._held, as_signs=True)

    def enter_in(self, fork: StepJudge) -> None:
        """Add what is held to a copy of the judge, and say how many crashes were excused."""
        crashes = [*self._held, *filter(self._is_new, self._finder.peek())]
        causes = [self._cause(crash) for crash in crashes if not self._is_excused(crash)]
        fork.causes += causes
        if excused := self._excused + len(crashes) - len(causes):
            counted = "1 crash" if excused == 1 else f"{excused:,} crashes"
            fork.evidence.warnings.append(f"The model excused {counted} on the console.")

    def _hold(self, crashes: list[Crash]) -> None:
        for crash in crashes:
            if crash.in_task and self._unprinted_exceptions:
                self._unprinted_exceptions -= 1
                self._failed_in_boot = None
            elif self._is_new(crash):
                self._held.append(crash)
            else:
                self._failed_in_boot = None

    def _is_new(self, crash: Crash) -> bool:
        return crash.boots_before not in (self._failed_in_boot, self._ended_in_boot)

    def _remove(self, crash: Crash) -> None:
        index = self._held.index(crash)
        self._placed -= index < self._placed
        del self._held[index]

    def _release(self, crashes: list[Crash], as_signs: bool = False) -> list[Cause]:
        """Signs are of a failure that counts whatever is excused."""
        causes = []
        for crash in crashes[:]:
            self._remove(crash)
            if self._is_excused(crash):
                self._excused += not as_signs
                continue
            causes.append(self._cause(crash))
            if not (as_signs or self.advised):
                self.advised = True
                example = json.dumps(_first_line(crash)[:_MAX_EXAMPLE_CHARS], ensure_ascii=False)
                self._warn(
                    "A crash on the console counts as a failure. If the firmware prints it on"
                    f" purpose, put excuse = [{example}] at the top of a TOML model."
                )
        return causes

    def _is_excused(self, crash: Crash) -> bool:
        return any(text in line for text in self._judge.model.excused for line in crash.lines)

    def _cause(self, crash: Crash) -> Cause:
        severity = self._judge.model.crash_severity
        return Cause(crash.kind, crash.message, severity, crash=True, printed=True)


def _is_exception(event: Event) -> bool:
    return isinstance(event, events.Failed) and event.exception


def _first_line(crash: Crash) -> str:
    """Return the line that the message begins with."""
    return next(line.strip() for line in crash.lines if crash.message.startswith(line.strip()))
