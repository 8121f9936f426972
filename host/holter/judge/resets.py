"""Decides which of a device's resets and halts are failures.

- A reset is no new failure if it has an excuse: it ends a fatal failure, the firmware announced
  it, the bench or a Ctrl-C caused it, or the host was away after a good ending.
- A crash that the next boot reports is one failure with its reset. Only a fatal failure excuses it.
- An excuse lapses at the next transition, or once the device has run on for ten seconds.
- A program that ends at the REPL without an excuse has crashed.
"""

import re
from collections.abc import Callable

from holter.evidence import entries
from holter.judge.before_run import BeforeRun
from holter.judge.causes import Cause
from holter.judge.console import ConsoleLog
from holter.judge.excuses import Excuse, Excuses
from holter.judge.power_loss import is_crash_record, power_loss_warning, reset_message
from holter.judge.walk import Walk

_PYTHON_ERROR = re.compile(r"^\w+(?:Error|Exception)\b.*", re.MULTILINE)
_INTERRUPT_CHARS = 500  # a Ctrl-C that ended the program shows within so many of the last


class Resets:
    """Each method named `judge_` returns the cause of a failure, or None if there was none."""

    def __init__(
        self, walk: Walk, console: ConsoleLog, before_run: BeforeRun, warn: Callable[[str], None]
    ) -> None:
        self._walk, self._console, self._before_run, self._warn = walk, console, before_run, warn
        self.excuses = Excuses()
        self._power_may_have_failed = False
        self._bench_starts_device = False  # so nothing that it does is from before the recording

    def take_entry(self, entry: entries.Entry) -> None:
        match entry:
            case entries.Opened():
                self._power_may_have_failed = True
                self._bench_starts_device |= entry.starts_program
            case entries.Disconnected():
                self._power_may_have_failed = True
            case entries.Closed():
                self.excuses.give(Excuse.HOST_AWAY)
            case entries.Resetting():
                self.excuses.give(Excuse.STOPPED)

    def begin_boot(self) -> None:
        self.excuses.lapse()
        self._power_may_have_failed = False

    def boot_lives_on(self) -> None:
        """The boot that was known has spoken again, so it has lived through the host's absence."""
        self._power_may_have_failed = False
        if self.excuses.latest is Excuse.HOST_AWAY:
            self.excuses.lapse()

    def stopped_by_ctrl_c(self) -> None:
        if not (self.excuses.latest is Excuse.STOPPED or self._before_run.bench_has_interrupted):
            self._warn(
                "A Ctrl-C that was not the bench's, perhaps line noise, stopped the program."
            )
        self.excuses.give(Excuse.STOPPED)
        self._walk.lose_track(gap=False)

    def judge_halt(self, has_traceback: bool) -> Cause | None:
        """A traceback is added to the failure whole, so then its error is not named here."""
        if self.excuses.latest:
            return None
        recent = self._console.since_boot()
        if "KeyboardInterrupt" in recent[-_INTERRUPT_CHARS:]:
            self.stopped_by_ctrl_c()
            return None
        errors = [] if has_traceback else _PYTHON_ERROR.findall(recent)
        message = "; ".join(["the program ended, and the board is at the REPL", *errors[-1:]])
        return Cause("halt", message.strip(), fatal=True)

    def judge_first_boot(self, reset_cause: str) -> Cause | None:
        """The first boot that is heard may tell of a crash before it."""
        if not is_crash_record(reset_cause):
            return None
        if self._bench_starts_device:
            return Cause("reset", reset_message(reset_cause, ""))
        self._warn(
            f"The device had crashed before it was first heard ({reset_cause}): not counted."
        )
        return None

    def judge_reset(self, reset_cause: str, unattended: bool) -> Cause | None:
        crashed = is_crash_record(reset_cause)
        if self.excuses.cover_reset(crashed):
            if crashed:
                self._warn(f"A fatal failure ended in a crash: {reset_cause}.")
            return None
        if link := self._walk.judge.evidence.link:
            link.gaps += 1  # the reset may have wiped events from the ring
        if unattended:
            self._walk.lose_track(gap=True)  # the last batch went with the reset
        console, unwatched = self._console.since_boot(), self._power_may_have_failed or unattended
        if unwatched and (warning := power_loss_warning(reset_cause, console)):
            self._warn(warning)
            self._walk.lose_track(gap=True)
            return None
        return Cause("reset", reset_message(reset_cause, console), fatal=True)
