"""The tracker for a device that is known only by its text.

Text comes in the order in which things happened, so a crash is entered as soon as it is over. It
keeps its own name if a reset ends it. A reset wipes nothing that was waiting to be sent.
"""

import re

from holter.evidence import events
from holter.evidence.events import Description, Event
from holter.judge.causes import Cause
from holter.judge.power_loss import reset_message
from holter.judge.tracker import Tracker

# What tells one cause from another of its kind. Addresses do not, since they move with each build.
_DETAILS = tuple(
    map(
        re.compile,
        (
            r"panic'ed \(([^)]{1,60})\)",
            r"(?:[Aa]ssert|ASSERT).{0,300}?([\w.-]{1,60}\.\w{1,3}:\d+)",
            r"ZEPHYR FATAL ERROR \d+: (.{1,40}?)(?: on CPU|;|$)",
            r"FaultType: (\w{1,40})",
            r"stack overflow in task (\S{1,40})",
            r"^(\w{1,60}(?:Error|Exception))\b",
        ),
    )
)


class LogTracker(Tracker):
    """Follows the events of a log."""

    def take_event(self, event: Event) -> None:
        if isinstance(event, events.CrashEnded):
            self._end_crash(event.fatal)
            return
        super().take_event(event)
        if self._walk.needs_host:
            return
        if isinstance(event, events.Attached):
            if self.judge.use and self.judge.use.ending:
                self._walk.cut(self.judge)
            self.console.move_on()
        elif isinstance(event, events.Idled):
            self.console.move_on()
            if not self.judge.model.written:  # no transition is due, so any line shows life
                self.judge.confirm_time()

    def _end_crash(self, fatal: bool) -> None:
        self.crashes.advised |= not self.judge.model.written
        self.crashes.end_text()
        causes = self.crashes.take_all()
        self.crashes.begin_text()
        for number, cause in enumerate(causes, 1):
            is_fatal = fatal and number == len(causes)
            self._blame(cause._replace(kind=_kind_in_detail(cause), fatal=is_fatal))
        self.crashes.program_runs()
        if causes and not self._walk.needs_host:
            self.judge.fail_in_state()
        self._attach_console()
        self.console.move_on()

    def _rebooted(self, description: Description, unattended: bool) -> None:
        if not self.excuse:
            message = reset_message(description.reset_cause, console="")
            kind = f"reset ({description.reset_cause[:40] or 'cause not known'})"
            self._blame(self._as_crash(Cause(kind, message, fatal=True)))


def _kind_in_detail(cause: Cause) -> str:
    matches = (pattern.search(cause.message) for pattern in _DETAILS)
    return next((f"{cause.kind} ({match[1]})" for match in matches if match), cause.kind)
