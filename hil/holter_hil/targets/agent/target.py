"""Gives a device orders, and tells a device that fails to answer from a link that fails it."""

from collections.abc import Callable, Sequence

from holter.core.errors import BenchError, InputError
from holter.core.severity import DEFAULT_SEVERITY
from holter.evidence import entries
from holter.evidence.events import Description
from holter.judge.driven import DrivenWalk
from holter.judge.driven_step import Step
from holter.judge.excuses import Excuse
from holter.live.diagnosis import (
    GarbledError,
    await_agent,
    why_not_at_start,
    why_silent,
    why_unanswered,
)
from holter.live.recorder import Recorder
from holter.sources.agent.messages import REPORT_HEAP, RESTART
from holter.sources.agent.source import AgentSource
from holter_hil.bench import Bench, call_hook
from holter_hil.generating.generators import Choice
from holter_hil.targets.agent.patience import Patience
from holter_hil.targets.agent.recovery import Recovery, Silence

_HOME_TRIES = 5
_ASK_S = 0.5  # for the device's clock, at least this often in a wait


class AgentTarget:
    """Sends stimuli as commands to the agent, unless the user's `apply` takes them."""

    def __init__(self, recorder: Recorder, bench: Bench) -> None:
        walk = recorder.builder.walk
        assert isinstance(walk, DrivenWalk)
        assert isinstance(recorder.source, AgentSource)
        self.walk, self._agent = walk, recorder.source
        self._recovery = Recovery(recorder, recorder.source, bench)
        self._recorder, self._now_s = recorder, recorder.port.now_s
        self._tracker = recorder.builder.tracker
        self._bench = bench
        self._patience = Patience()
        self._survived_ctrl_c = False  # in the present wait for an answer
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
            self._recovery.start(no_agent)
        self.wait_until_ready()
        self._check_names()
        if not self._tracker.before_run.is_over:
            self._settle("the bench connected")  # to tell its earlier failures from the run's
        can_reset = recorder.may_have_repl or recorder.port.is_program or self._bench.reset
        if self._tracker.before_run.needs_reset and can_reset:
            self._recovery.reboot()  # if it fails whenever it starts, that must be counted
        self.reset()

    @property
    def clock_runs(self) -> bool:
        description = self._tracker.description
        return not (description and description.simulated)

    def apply(self, choice: Choice, step: Step) -> None:
        """Apply a stimulus, and wait until it is answered or never will be."""
        hook, boot = self._bench.apply, self._agent.boots
        command = None
        if not hook or call_hook("apply", lambda: hook(choice.stimulus, choice.data)) is False:
            command = self._order(self._number_of(choice.stimulus), choice.data)

        def answered() -> bool:
            if step.fatal or step.spoiled:
                return True
            # After a planned reset, the handler that asked for it never returns.
            returned = command is None or self._agent.boots != boot
            return bool(step.transitions or step.may_be_silent) and (
                returned or self._handled(command)
            )

        self._await(answered, choice.stimulus, order_follows=not hook)
        more_may_come = command is None or self._tracker.crashes.waiting
        if more_may_come and not (step.fatal or step.spoiled):
            self._settle(choice.stimulus)  # responses and failures may follow the transition
        handled = self.walk.handled
        if handled and self._handler_was_late() and self._handled(command):
            self._found("time-out", f"{choice.stimulus} took {handled.took_ms} ms")

    def wait(self, until_ms: int, done: Callable[[], object]) -> None:
        """The host's clock only says when to ask again. The device's says when the time is up."""
        timer, boot = self.walk.judge.timer, self._agent.boots
        moved_s, seen_ms = self._now_s(), timer.now_ms

        def is_over() -> bool:
            return bool(done()) or timer.now_ms >= until_ms or self._rebooted_or_stopped(boot)

        while True:
            self._recorder.pump_until(is_over, min((until_ms - timer.now_ms) / 1000, _ASK_S))
            step = self.walk.step
            if not (step and (step.fatal or step.spoiled)):
                self._settle("a wait")
            if is_over() or (step and (step.fatal or step.spoiled)):
                return
            if timer.now_ms != seen_ms:
                moved_s, seen_ms = self._now_s(), timer.now_ms
            elif self._now_s() - moved_s > max(self._bench.timeout_s, _ASK_S):
                raise BenchError(
                    "the device's clock stands still while it is left alone, so the model's"
                    " `wait` and `after` cannot be used with it"
                )

    def reset(self) -> None:
        """Return the device to its start state."""
        for _ in range(_HOME_TRIES):
            self.wait_until_ready()
            description = self._tracker.description
            if self._stopped():
                self._recovery.reboot()
            elif description and description.can_restart:
                if self._restart() and self.walk.at_start and not self._stopped():
                    return
            else:
                self._settle("the end of the use")  # or a reset would hide a hang
                if self.walk.at_start and not self._stopped() and self._heap_is_due():
                    self._ask_for_heap()  # it came back by itself, so a leak can build up
                if self.walk.at_start and not self._stopped():
                    return
                self._recovery.reboot(switch_first=True)
        why = why_not_at_start(self._recorder)
        raise BenchError(f"the device did not get back to its start in {_HOME_TRIES} tries{why}")

    def _restart(self) -> bool:
        """Order a return to the start. Return whether it was made, if only by a reset."""
        what, boot = "the return to the start", self._agent.boots
        command = self._order(RESTART, REPORT_HEAP if self._heap_is_due() else ())
        self._await(
            lambda: self._handled(command) or self._rebooted_or_stopped(boot),
            what,
            order_follows=not self._bench.apply,
        )
        if self._handled(command):
            if self._tracker.crashes.waiting:
                self._settle(what)  # the agent may report the same crash
            return self._handled(command)
        if self._agent.boots == boot:
            return False
        self.wait_until_ready()
        self._settle(what)  # by then the reset has been counted, unless it was planned
        return True

    def check_alive(self, what: str) -> None:
        """Count a hang, and bring the device back, if it does not answer."""
        self._settle(what)

    def _heap_is_due(self) -> bool:
        description = self._tracker.description
        return bool(description and description.reports_heap and self._tracker.heap.is_due)

    def _ask_for_heap(self) -> None:
        """An agent that cannot restart answers a restart with its heap alone."""
        self.wait_until_ready()
        if self._stopped():
            return
        boot, command = self._agent.boots, self._order(RESTART, REPORT_HEAP)
        self._await(
            lambda: self._handled(command) or self._rebooted_or_stopped(boot), "the end of the use"
        )

    def _await(self, answered: Callable[[], bool], what: str, order_follows: bool = False) -> None:
        """Pump until the answer has come, or until a failure or trouble has been noted.

        `order_follows` says that the agent's next stimulus or restart will acknowledge the answer.
        """
        recorder, sender, timer = self._recorder, self._agent.sender, self.walk.judge.timer
        began_s, boot = self._now_s(), self._agent.boots
        asked_s, asked_ms = began_s, timer.now_ms
        self._survived_ctrl_c = False
        while not answered():
            timeout_s = self._host_timeout_s()
            recorder.pump(order_follows=answered if order_follows else None)
            overdue = self._now_s() - began_s > timeout_s + self._bench.reconnect_timeout_s
            if (self._agent.boots != boot or not sender.ready) and not self._stopped():
                self.wait_until_ready()
                asked_s, asked_ms, boot = self._now_s(), timer.now_ms, self._agent.boots
            elif answered():
                break
            elif self._now_s() > max(asked_s, sender.order_sent_s) + timeout_s:
                if self._give_up(answered, what, None if overdue else asked_ms):
                    break
            elif overdue:
                raise self._trouble(f"the link is too poor to get {what} through")
        sender.withdraw_order()
        if self._survived_ctrl_c and answered() and not self._handler_was_late():
            message = f"the device may have hung before {what}: it went on only after a Ctrl-C"
            recorder.note(entries.Trouble(message, gap=True))

    def _handler_was_late(self) -> bool:
        handled = self.walk.handled
        return handled is not None and handled.took_ms > self._bench.timeout_s * 1000

    def _host_timeout_s(self) -> float:
        if self.clock_runs and self._agent.sender.ready and self._agent.caught_up:
            now_ms = self.walk.judge.timer.now_ms
            self._patience.observe(self._agent.boots, self._recorder.last_frame_s, now_ms)
        return self._patience.host_s(self._bench.timeout_s)

    def _give_up(self, answered: Callable[[], bool], what: str, asked_ms: int | None) -> bool:
        """Our time is up: find out whose fault that is. Return False if it is not the device's.

        A device that answers probes has until its own clock is a time-out past `asked_ms`.
        """
        timeout_s = self._bench.timeout_s
        alive = self._recovery.probe()
        if answered() or not self._agent.sender.ready:
            return False
        if alive:
            if not (self._agent.sender.order_accepted and self._agent.caught_up):
                return False
            now_ms = self.walk.judge.timer.now_ms
            if self.clock_runs and asked_ms is not None and now_ms - asked_ms < timeout_s * 1000:
                return False
            self._survived_ctrl_c = False
            why = why_unanswered(self._recorder, self.walk.step)
            self._found("time-out", f"no answer to {what} in {timeout_s:g} s{why}")
            return True
        return self._judge_silence(what)

    def _judge_silence(self, what: str) -> bool:
        """Count a hang and bring the device back. Return False if it comes back by itself."""
        recorder, bench, step = self._recorder, self._bench, self.walk.step
        boot, announced = self._agent.boots, self._tracker.excuse is Excuse.ANNOUNCED
        counted_already = not self._tracker.description or (self._tracker.excuse and not announced)
        if announced and recorder.pump_until(
            lambda: self._agent.boots != boot, bench.boot_timeout_s
        ):
            return False
        try:
            silence = self._recovery.explain_silence()
        except BenchError as error:
            raise self._trouble(str(error)) from error
        if silence in (Silence.OVER, Silence.SURVIVED):
            self._survived_ctrl_c |= silence is Silence.SURVIVED and not announced
            return False
        done = step is None or bool(step.transitions)
        asleep = announced and done and not self._tracker.interrupted
        if silence is Silence.HUNG and not (counted_already or asleep):
            self._found("hang", f"silent after {what}{why_silent(recorder, bench.timeout_s)}")
        elif silence is Silence.TOO_SHORT and not counted_already:
            raise self._trouble(
                f"the device may have hung after {what}, but too little time passed on its own"
                " clock to tell: give a longer --timeout"
            )
        elif silence is Silence.UNEXPLAINED and not counted_already:
            message = f"the device may have hung after {what}: it was found at the REPL"
            recorder.note(entries.Trouble(message, gap=True))
        elif silence is not Silence.HUNG:
            recorder.note(entries.Trouble("the line was dead for a while", gap=False))
        if self._agent.boots == boot:
            self._recovery.reboot()
        return True

    def wait_until_ready(self) -> None:
        """Wait out a disconnect, or the boot that follows a reset."""
        recorder, bench = self._recorder, self._bench
        began_s = self._now_s()  # of the whole wait: a port may open and close again and again
        while not (recorder.connected and (self._agent.sender.ready or self._stopped())):
            left_s = began_s + bench.reconnect_timeout_s - self._now_s()
            if not recorder.pump_until(lambda: recorder.connected, left_s):
                waited = f"{bench.reconnect_timeout_s:g} s"
                raise self._trouble(f"{recorder.port.label} went away, and is not back in {waited}")
            frames = self._agent.frames
            if recorder.pump_until(self._ready_or_gone, bench.boot_timeout_s):
                continue
            if self._agent.frames != frames and self._still_talking():
                raise self._trouble(
                    f"the device on {recorder.port.label} talks, but cannot hear us"
                )
            self._judge_silence("a reset or a disconnect")
            began_s = self._now_s()

    def _ready_or_gone(self) -> bool:
        return self._agent.sender.ready or self._stopped() or not self._recorder.connected

    def _still_talking(self) -> bool:
        return self._now_s() - self._recorder.last_frame_s < 2

    def _settle(self, what: str) -> None:
        """Wait until the device has shown that it lives, and all that it recorded has arrived."""
        statuses, boot = self._agent.statuses, self._agent.boots
        self._recorder.write(self._agent.sender.probe())
        self._await(
            lambda: (
                self._rebooted_or_stopped(boot)
                or (self._agent.statuses != statuses and self._agent.caught_up)
            ),
            what,
        )

    def _order(self, stimulus: int, data: Sequence[int]) -> int:
        """Have the device apply a stimulus, exactly once. Return the command's number."""
        sender = self._agent.sender
        command, frame = sender.order(stimulus, data, self._now_s())
        self._recorder.send_order(frame, another_follows=not self._bench.apply)
        return command

    def _handled(self, command: int | None) -> bool:
        return self.walk.handled is not None and self.walk.handled.command == command

    def _stopped(self) -> bool:
        """Whether the program is known to have ended, in the boot that is the latest."""
        boot = self._agent.boot
        ended = self._tracker.halted or bool(self._tracker.interrupted)
        return ended and not (boot and not boot.description and not self._recorder.echoes)

    def _rebooted_or_stopped(self, boot: int) -> bool:
        return self._stopped() or self._agent.boots != boot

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
        description, model = self._tracker.description, self.walk.judge.model
        if description is None:
            return
        if description.journals:
            raise InputError("a JournalAgent cannot be driven: use Agent on the bench")
        if not (description.takes_stimuli or self._bench.apply):
            raise InputError("the firmware's agent has no on_stimulus, and the bench no apply")
        expected = {each.response for details in model.details.values() for each in details.expect}
        expected -= self.walk.judge.responses.measured
        for kind, ours, theirs in (
            ("stimuli", {arc.stimulus for arc in model.arcs}, description.stimuli),
            ("states", {model.shown(arc.target) for arc in model.arcs}, description.states),
            ("responses", expected, description.responses),
        ):
            if missing := sorted(ours.difference(theirs)):
                cure = "" if description.has_repl else ". Write model.h again, and rebuild"
                raise InputError(
                    f"the firmware does not declare these {kind} of model {model.name!r}:"
                    f" {', '.join(missing[:10])}{cure}"
                )
