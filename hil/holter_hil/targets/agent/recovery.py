"""Brings a device back: by interrupt and soft reset, by DTR and RTS, or by the user's switch.

A device that has no REPL is never sent Ctrl-C. Nothing can then tell its hang from a dead line, so
its silence counts as a hang.
"""

import itertools
from collections.abc import Callable
from enum import Enum, auto

from holter.core.errors import BenchError
from holter.evidence import entries, events
from holter.live.diagnosis import NoProgramError, diagnose_start, never_polls
from holter.live.recorder import PROMPT, Recorder
from holter.sources.agent.source import AgentSource
from holter_hil.bench import Bench, call_hook
from holter_hil.virtual.stepped_port import SteppedPort

_INTERRUPT = b"\x03"
_LEAVE_RAW_REPL = b"\x02"
_SOFT_RESET = b"\x04"
_SOFT = "soft reset"
_REACTION_S = 1.5  # longer than the time between an agent's statuses
_SOFT_RESET_TRIES = 4
_INTERRUPTS_BEFORE_RESET = 2  # noise may eat one
_BURST = 4  # more Ctrl-Cs, of which one may come while the program handles the one before
_BURST_GAP_S = 0.005
_BOOT_TEXTS = (b"soft reboot", b"rst:0x")
_NONCES = 1 << 20
_PROBES = 5
_PROBE_S = 0.1
# How much of a silence the program has spent since its last poll, if it is stuck and if it is not.
_STUCK_SHARE = 0.5
_POLLING_SHARE = 0.1

_Means = tuple[str, Callable[[], bool]]  # its name, and an act that says whether it could be tried


class Silence(Enum):
    """What a silence turned out to be."""

    OVER = auto()  # the agent is running, and speaks again
    SURVIVED = auto()  # likewise, though our Ctrl-C reached it: that may have ended a hang
    DEAD_LINE = auto()  # the program was running well until our Ctrl-C stopped it
    HUNG = auto()
    TOO_SHORT = auto()  # by the device's clock, to tell a hang from a dead line
    UNEXPLAINED = auto()  # the program is found stopped, and nothing shows why


class Recovery:
    """Finds out why a device is silent, and resets it."""

    def __init__(self, recorder: Recorder, agent: AgentSource, bench: Bench) -> None:
        self._recorder, self._agent, self._bench = recorder, agent, bench
        self._failed_start: NoProgramError | None = None

    def start(self, unheard: BenchError) -> None:
        """Start a device whose agent is not heard, or raise the likeliest cause of that."""
        try:
            self.reboot()
        except BenchError:
            if self._failed_start:
                raise self._failed_start from None
            if self._recorder.builder.tracker.interrupted:
                raise never_polls(self._recorder.port.label) from None
            raise unheard from None

    def probe(self) -> bool:
        """Return whether the device answers a request for its status."""
        statuses = self._agent.statuses
        for _ in range(_PROBES):
            self._recorder.write(self._agent.sender.probe())
            if self._recorder.pump_until(lambda: self._agent.statuses != statuses, _PROBE_S):
                return True
        return False

    def explain_silence(self) -> Silence:
        """Rouse a silent device. It has hung only if that is seen: a dead line is as silent."""
        if isinstance(port := self._recorder.port, SteppedPort) and port.has_hung:
            self._interrupt()  # only to show where: the clock has stood still since the last poll
            return Silence.HUNG
        if not self._recorder.may_have_repl:
            return self._listen_again()
        # A probe goes with the first Ctrl-C, to show whether that arrived.
        nonce = self._latest_nonce() % _NONCES + 1
        silence = self._rouse(self._agent.sender.marked_probe(nonce))
        arrived = self._latest_nonce() == nonce
        return Silence.SURVIVED if silence is Silence.OVER and arrived else silence

    def _listen_again(self) -> Silence:
        recorder, boot, frames = self._recorder, self._agent.boots, self._agent.frames
        spoke = recorder.pump_until(lambda: self._agent.frames != frames, _REACTION_S)
        if not recorder.connected:  # a port that has gone shows no hang
            if not recorder.pump_until(lambda: recorder.connected, self._bench.reconnect_timeout_s):
                raise BenchError(f"{recorder.port.label} went away, and has not come back")
            return Silence.OVER
        return Silence.OVER if spoke and self._agent.boots == boot else Silence.HUNG

    def _latest_nonce(self) -> int:
        boot = self._agent.boot
        return boot.status.nonce if boot and boot.status else 0

    def _rouse(self, probe: bytes) -> Silence:
        boot, deadline_s = (
            self._agent.boots,
            self._recorder.port.now_s() + self._bench.reconnect_timeout_s,
        )
        for attempt in itertools.count(1):
            if silence := self._interrupt(probe if attempt == 1 else b""):
                return silence
            if attempt == _INTERRUPTS_BEFORE_RESET and self._reset_by(self._hard_means()):
                return Silence.HUNG
            if self.probe():
                return Silence.OVER if self._agent.boots == boot else Silence.HUNG
            if attempt >= _INTERRUPTS_BEFORE_RESET and self._recorder.port.now_s() > deadline_s:
                break
        raise self._not_brought_back()

    def reboot(self, switch_first: bool = False) -> None:
        """Reset the device by the first means that works, and wait until it takes orders."""
        soft = (_SOFT, lambda: self._soft_reset())
        lines, switch = self._hard_means()
        means = [switch, soft, lines] if switch_first else [soft, lines, switch]
        if not self._recorder.may_have_repl:
            means.remove(soft)
        if not self._reset_by(means):
            raise self._not_brought_back()

    def _interrupt(self, probe: bytes = b"") -> Silence | None:
        """Send Ctrl-C, and return what the reaction shows, if there is one."""
        tracker = self._recorder.builder.tracker
        boot, frames = self._agent.boots, self._agent.frames
        heard_ms = tracker.judge.timer.now_ms
        # After a crash, a micro:bit scrolls the error, and shows its prompt only at a Ctrl-C.
        last_words = self._recorder.since_frame
        crashed = b"Traceback (most" in last_words and b"KeyboardInterrupt" not in last_words
        self._recorder.note(entries.Resetting("interrupt"))
        self._recorder.since_frame = b""
        self._recorder.write(probe + _INTERRUPT)

        def reacted() -> object:
            return (
                tracker.interrupted
                or PROMPT in self._recorder.since_frame
                or self._agent.boots != boot
            )

        self._recorder.pump_until(reacted, _REACTION_S)
        if self._agent.boots != boot:
            return Silence.HUNG  # until its watchdog ended that
        if tracker.interrupted:
            return self._judge_interrupted(tracker.interrupted, heard_ms)
        if PROMPT in self._recorder.since_frame:
            seen_to_stop = crashed or b"KeyboardInterrupt" in self._recorder.since_frame
            return Silence.HUNG if seen_to_stop else Silence.UNEXPLAINED
        return Silence.OVER if self._agent.frames != frames else None

    def _judge_interrupted(self, stop: events.Interrupted, heard_ms: int) -> Silence:
        """Judge by the device's clock alone, which may be far slower than ours."""
        if stop.since_poll_ms >= self._bench.timeout_s * 1000 / 2:
            return Silence.HUNG
        description = self._recorder.builder.tracker.description
        silence_ms = stop.time_ms - heard_ms
        if silence_ms <= 0 or (description and description.simulated):
            return Silence.TOO_SHORT  # its events' clock does not measure the silence
        if stop.since_poll_ms >= silence_ms * _STUCK_SHARE:
            return Silence.HUNG
        polling = stop.since_poll_ms <= silence_ms * _POLLING_SHARE
        return Silence.DEAD_LINE if polling else Silence.TOO_SHORT

    def _hard_means(self) -> list[_Means]:
        def switch() -> bool:
            if self._bench.reset:
                call_hook("reset", self._bench.reset)
            return bool(self._bench.reset)

        port = self._recorder.port
        how = "a new start" if port.is_program else "DTR and RTS"
        return [
            (how, lambda: self._recorder.connected and port.pulse_reset()),
            ("the bench's reset", switch),
        ]

    def _reset_by(self, means: list[_Means]) -> bool:
        boot = self._agent.boots

        def back() -> bool:
            # An agent that was first heard as our Ctrl-C stopped it has not started again.
            stopped = self._recorder.builder.tracker.interrupted and not boot
            return self._agent.boots != boot and self._agent.sender.ready and not stopped

        for how, act in means:
            self._recorder.note(entries.Resetting(how))
            self._recorder.commit()
            if act() and self._await_boot(back, is_soft=how == _SOFT):
                return True
        return False

    def _await_boot(self, back: Callable[[], bool], is_soft: bool) -> bool:
        """Wait longer for a board that is seen to be booting: its boot.py may be slow."""
        recorder, bench = self._recorder, self._bench

        def booting() -> bool:
            began_at = max(map(recorder.since_frame.rfind, _BOOT_TEXTS))
            return began_at >= 0 and PROMPT not in recorder.since_frame[began_at:]

        def ended_unheard() -> bool:
            _, began, console = recorder.since_frame.rpartition(b"soft reboot")
            ended = began and PROMPT in console and b"KeyboardInterrupt" not in console
            if is_soft and ended and not self._agent.boots:
                self._failed_start = diagnose_start(recorder.port.label, console)
                return True
            return False

        if not recorder.pump_until(lambda: back() or ended_unheard(), bench.boot_timeout_s):
            frames = self._agent.frames
            # Where no agent was ever heard, there may be none, and the user is waiting to be told.
            more_s = bench.reconnect_timeout_s if self._agent.boots else 2 * bench.boot_timeout_s
            recorder.pump_until(lambda: not booting(), more_s)
            if self._agent.frames != frames:
                recorder.pump_until(back, bench.boot_timeout_s)
        return back()

    def _not_brought_back(self) -> BenchError:
        name = self._recorder.port.label
        if self._recorder.port.is_program:
            return BenchError(f"{name} was started again, and its agent does not answer")
        if not self._recorder.may_have_repl:
            cure = "Give --bench a file with a function `reset`, such as one that cuts its power"
            return BenchError(
                f"the device on {name} must be reset, and has no REPL. "
                + ("The bench's `reset` does not bring it back" if self._bench.reset else cure)
            )
        tried = "Ctrl-C, DTR/RTS or the bench's reset" if self._bench.reset else "Ctrl-C or DTR/RTS"
        return BenchError(f"the device on {name} is not brought back by {tried}")

    def _soft_reset(self) -> bool:
        boot = self._agent.boots

        def prompt_again() -> bool:
            return self._agent.boots != boot or PROMPT in self._recorder.since_frame

        for attempt in range(_SOFT_RESET_TRIES):
            self._recorder.since_frame = b""
            self._recorder.write(_INTERRUPT + _LEAVE_RAW_REPL)
            if not self._recorder.pump_until(prompt_again, _REACTION_S):
                if attempt:
                    return False
                self._send_burst(prompt_again)
                if self._agent.boots == boot:
                    continue
            if self._agent.boots == boot:
                # Ctrl-D works only on an empty line, and our probes may have been typed into it.
                self._recorder.write(_INTERRUPT + _SOFT_RESET)
                self._recorder.pump_until(lambda: self._rebooting(boot), _REACTION_S)
            if self._rebooting(boot):
                return True
        return True

    def _send_burst(self, reacted: Callable[[], bool]) -> None:
        """Stop at the first reaction, or the rest would interrupt a program that is starting."""
        for _ in range(_BURST):
            self._recorder.write(_INTERRUPT)
            if self._recorder.pump_until(reacted, _BURST_GAP_S):
                return

    def _rebooting(self, boot: int) -> bool:
        return self._agent.boots != boot or b"soft reboot" in self._recorder.since_frame
