"""Gives a device orders, and tells a device that fails to answer from a link that fails it."""

import time
from collections.abc import Callable

from holter.errors import BenchError, InputError
from holter.following.driven import DrivenWalk, Step
from holter.following.tracker import Excuse
from holter.link.events import Description
from holter.link.messages import RESTART
from holter.live.diagnosis import GarbledError, await_agent
from holter.live.recorder import Recorder
from holter.recording import entries
from holter.severity import DEFAULT_SEVERITY
from holter_hil.bench import Bench, call_hook
from holter_hil.driving.recovery import Silence, explain_silence, probe, pump_until, reboot
from holter_hil.generating.generators import Choice

_HOME_TRIES = 5


class Driver:
    def __init__(self, recorder: Recorder, bench: Bench) -> None:
        walk = recorder.follower.walk
        assert isinstance(walk, DrivenWalk)
        self.walk = walk
        self._recorder = recorder
        self._tracker = recorder.follower.tracker
        self._bench = bench
        self._numbers: tuple[Description | None, dict[str, int]] = (None, {})

    def attach(self) -> None:
        """Wait for the device, and bring it to its start."""
        recorder = self._recorder
        try:
            await_agent(recorder, self._bench.boot_timeout_s)
        except GarbledError:
            raise
        except BenchError as no_agent:
            # An earlier run, or mpremote, may have left it hung or at the REPL.
            try:
                reboot(recorder, self._bench)
            except BenchError:
                raise no_agent from None
        self.await_ready()
        self._check_names()
        self.go_home()

    def apply(self, choice: Choice) -> Step:
        """Apply a stimulus, and wait until it is answered or never will be."""
        recorder, hook = self._recorder, self._bench.apply
        recorder.note(entries.Stimulated(*choice))
        step, boot = self.walk.step, recorder.receiver.boot
        assert step
        command = None
        if not hook or call_hook("apply", lambda: hook(choice.stimulus, choice.data)) is False:
            command = recorder.order(self._number_of(choice.stimulus), choice.data)

        def answered() -> bool:
            if step.fatal or step.spoiled:
                return True
            # After a planned reset, the handler that asked for it never returns.
            returned = command is None or recorder.receiver.boot is not boot
            return bool(step.transitions) and (returned or self._handled(command))

        self._await(answered, choice.stimulus)
        more_may_come = command is None or self._tracker.crashes.waiting
        if more_may_come and not (step.fatal or step.spoiled):
            self._settle(choice.stimulus)  # responses and failures may follow the transition
        handled = self.walk.handled
        if handled and self._handled(command) and handled.took_ms > self._bench.timeout_s * 1000:
            self._found("time-out", f"{choice.stimulus} took {handled.took_ms} ms")
        return step

    def go_home(self) -> None:
        """Return the device to its start state."""
        recorder = self._recorder
        for _ in range(_HOME_TRIES):
            self.await_ready()
            description, boot = self._tracker.description, recorder.receiver.boot
            if self._stopped():
                reboot(recorder, self._bench)
            elif description and description.can_restart:
                command = recorder.order(RESTART, ())
                self._await(
                    lambda: self._handled(command) or self._upset(boot),  # noqa: B023
                    "the return to the start",
                )
                if self._handled(command) and self._tracker.crashes.waiting:
                    self._settle("the return to the start")  # the agent may report the same crash
                if self._handled(command) and self.walk.at_start and not self._stopped():
                    return
            else:
                self._settle("the end of the use")  # or a reset would hide a hang
                if self.walk.at_start and not self._stopped():
                    return
                reboot(recorder, self._bench, switch_first=True)
        raise BenchError(f"the device did not get back to its start in {_HOME_TRIES} tries")

    def _await(self, answered: Callable[[], bool], what: str) -> None:
        """Pump until the answer has come, or until a failure or trouble has been noted."""
        recorder, timeout_s = self._recorder, self._bench.timeout_s
        began_s, boot = time.monotonic(), recorder.receiver.boot
        deadline_s = began_s + timeout_s
        while not answered():
            recorder.pump()
            rebooted = recorder.receiver.boot is not boot
            if (rebooted or not recorder.caller.ready) and not self._stopped():
                self.await_ready()
                deadline_s, boot = time.monotonic() + timeout_s, recorder.receiver.boot
            elif time.monotonic() > max(deadline_s, recorder.caller.order_sent_s + timeout_s):
                if self._give_up(answered, what):
                    break
            elif time.monotonic() - began_s > timeout_s + self._bench.reconnect_timeout_s:
                raise self._trouble(f"the link is too poor to get {what} through")
        recorder.caller.withdraw_order()

    def _give_up(self, answered: Callable[[], bool], what: str) -> bool:
        """The time is up: find out whose fault that is. Return False if it is the link's."""
        recorder, timeout_s = self._recorder, self._bench.timeout_s
        alive = probe(recorder)
        if answered() or not recorder.caller.ready:
            return False
        if alive:
            if not (recorder.caller.order_accepted and self._caught_up()):
                return False
            self._found("time-out", f"no answer to {what} in {timeout_s:g} s")
            return True
        return self._judge_silence(what)

    def _judge_silence(self, what: str) -> bool:
        """Count a hang and bring the device back. Return False if it comes back by itself."""
        recorder, bench, step = self._recorder, self._bench, self.walk.step
        boot, announced = recorder.receiver.boot, self._tracker.excuse is Excuse.ANNOUNCED
        counted_already = not self._tracker.description or (self._tracker.excuse and not announced)
        if announced and pump_until(
            recorder, lambda: recorder.receiver.boot is not boot, bench.boot_timeout_s
        ):
            return False
        try:
            silence = explain_silence(recorder, bench)
        except BenchError as error:
            raise self._trouble(str(error)) from error
        done = step is None or bool(step.transitions)
        asleep = announced and done and not self._tracker.interrupted
        if silence is Silence.HUNG and not (counted_already or asleep):
            self._found("hang", f"silent after {what}")
        elif silence in (Silence.DEAD_LINE, Silence.UNEXPLAINED):
            doubt = silence is Silence.UNEXPLAINED and not counted_already
            recorder.note(entries.Trouble("the line was dead for a while", gap=doubt))
        if silence is not Silence.OVER and recorder.receiver.boot is boot:
            reboot(recorder, bench)
        return silence is not Silence.OVER

    def await_ready(self) -> None:
        """Wait out a disconnect, or the boot that follows a reset."""
        recorder, bench = self._recorder, self._bench
        began_s = time.monotonic()  # of the whole wait: a port may open and close again and again
        while not (recorder.connected and (recorder.caller.ready or self._stopped())):
            left_s = began_s + bench.reconnect_timeout_s - time.monotonic()
            if not pump_until(recorder, lambda: recorder.connected, left_s):
                waited = f"{bench.reconnect_timeout_s:g} s"
                raise self._trouble(f"{recorder.port.name} went away, and is not back in {waited}")
            frames = recorder.receiver.frames
            if pump_until(recorder, self._ready_or_gone, bench.boot_timeout_s):
                continue
            if recorder.receiver.frames != frames and self._still_talking():
                raise self._trouble(f"the device on {recorder.port.name} talks, but cannot hear us")
            self._judge_silence("a reset or a disconnect")
            began_s = time.monotonic()

    def _ready_or_gone(self) -> bool:
        return self._recorder.caller.ready or self._stopped() or not self._recorder.connected

    def _still_talking(self) -> bool:
        return time.monotonic() - self._recorder.last_frame_s < 2

    def _settle(self, what: str) -> None:
        """Wait until the device has shown that it lives, and all that it recorded has arrived."""
        receiver = self._recorder.receiver
        statuses, boot = receiver.statuses, receiver.boot
        self._recorder.write(self._recorder.caller.probe())
        self._await(
            lambda: self._upset(boot) or (receiver.statuses != statuses and self._caught_up()), what
        )

    def _caught_up(self) -> bool:
        boot = self._recorder.receiver.boot
        return bool(boot and boot.sequencer and boot.sequencer.caught_up)

    def _handled(self, command: int | None) -> bool:
        return self.walk.handled is not None and self.walk.handled.command == command

    def _stopped(self) -> bool:
        """Whether the program is known to have ended, in the boot that is the latest."""
        boot = self._recorder.receiver.boot
        ended = self._tracker.halted or bool(self._tracker.interrupted)
        return ended and not (boot and not boot.description and not self._recorder.echoes)

    def _upset(self, boot: object) -> bool:
        return self._stopped() or self._recorder.receiver.boot is not boot

    def _found(self, kind: str, message: str) -> None:
        self._recorder.note(entries.Found(kind, message, DEFAULT_SEVERITY, fatal=True))

    def _trouble(self, message: str) -> BenchError:
        self._recorder.note(entries.Trouble(message, gap=True))
        return BenchError(message)

    def _number_of(self, stimulus: str) -> int:
        description = self._tracker.description
        if description and not description.takes_stimuli:
            raise BenchError(f"apply left {stimulus!r} to the agent, which has no on_stimulus")
        if self._numbers[0] is not description and description:
            self._numbers = (description, {n: i for i, n in enumerate(description.stimuli, 1)})
        if stimulus not in self._numbers[1]:
            raise BenchError(f"the firmware does not declare the stimulus {stimulus!r}")
        return self._numbers[1][stimulus]

    def _check_names(self) -> None:
        description, model = self._tracker.description, self.walk.ledger.model
        if description is None:
            return
        if description.journals:
            raise InputError("a JournalAgent cannot be driven: use Agent on the bench")
        if not (description.takes_stimuli or self._bench.apply):
            raise InputError("the firmware's agent has no on_stimulus, and the bench no apply")
        expected = {each.response for details in model.details.values() for each in details.expect}
        for kind, ours, theirs in (
            ("stimuli", {arc.stimulus for arc in model.arcs}, description.stimuli),
            ("states", {arc.target for arc in model.arcs}, description.states),
            ("responses", expected, description.responses),
        ):
            if missing := sorted(ours.difference(theirs)):
                raise InputError(
                    f"the firmware does not declare these {kind} of model {model.name!r}:"
                    f" {', '.join(missing[:10])}"
                )
