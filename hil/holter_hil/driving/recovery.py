"""Brings a device back: by interrupt and soft reset, by DTR and RTS, or by the user's switch."""

import itertools
import time
from collections.abc import Callable
from enum import Enum, auto

from holter.errors import BenchError
from holter.live.recorder import PROMPT, Recorder
from holter.recording import entries
from holter_hil.bench import Bench, call_hook

_INTERRUPT = b"\x03"
_LEAVE_RAW_REPL = b"\x02"
_SOFT_RESET = b"\x04"
_REACTION_S = 1.5  # longer than the time between an agent's statuses
_SOFT_RESET_TRIES = 4
_INTERRUPTS_BEFORE_RESET = 2  # noise may eat one
_PROBES = 5
_PROBE_S = 0.1

_Means = tuple[str, Callable[[], bool]]  # its name, and an act that says whether it could be tried


class Silence(Enum):
    """What a silence turned out to be."""

    OVER = auto()  # the agent is running, and speaks again
    DEAD_LINE = auto()  # the program was running well until our Ctrl-C stopped it
    HUNG = auto()
    UNEXPLAINED = auto()  # the program is found stopped, and nothing shows why


def pump_until(recorder: Recorder, done: Callable[[], object], timeout_s: float) -> bool:
    deadline_s = time.monotonic() + timeout_s
    while not done():
        if time.monotonic() > deadline_s:
            return False
        recorder.pump()
    return True


def probe(recorder: Recorder) -> bool:
    """Return whether the device answers a request for its status."""
    statuses = recorder.receiver.statuses
    for _ in range(_PROBES):
        recorder.write(recorder.caller.probe())
        if pump_until(recorder, lambda: recorder.receiver.statuses != statuses, _PROBE_S):
            return True
    return False


def explain_silence(recorder: Recorder, bench: Bench) -> Silence:
    """Rouse a silent device. It has hung only if that is seen: a dead line is as silent."""
    boot, deadline_s = recorder.receiver.boot, time.monotonic() + bench.reconnect_timeout_s
    for attempt in itertools.count(1):
        if silence := _interrupt(recorder, bench):
            return silence
        if attempt == _INTERRUPTS_BEFORE_RESET and _reset_by(
            _hard_means(recorder, bench), recorder, bench
        ):
            return Silence.HUNG
        if probe(recorder):
            return Silence.OVER if recorder.receiver.boot is boot else Silence.HUNG
        if attempt >= _INTERRUPTS_BEFORE_RESET and time.monotonic() > deadline_s:
            break
    raise _not_brought_back(recorder, bench)


def reboot(recorder: Recorder, bench: Bench, switch_first: bool = False) -> None:
    """Reset the device by the first means that works, and wait until it takes orders."""
    soft = ("soft reset", lambda: _soft_reset(recorder))
    lines, switch = _hard_means(recorder, bench)
    means = [switch, soft, lines] if switch_first else [soft, lines, switch]
    if not _reset_by(means, recorder, bench):
        raise _not_brought_back(recorder, bench)


def _interrupt(recorder: Recorder, bench: Bench) -> Silence | None:
    """Send Ctrl-C, and return what the reaction shows, if there is one."""
    tracker, receiver = recorder.follower.tracker, recorder.receiver
    boot, frames = receiver.boot, receiver.frames
    # After a crash, a micro:bit scrolls the error, and shows its prompt only at a Ctrl-C.
    last_words = recorder.since_frame
    crashed = b"Traceback (most" in last_words and b"KeyboardInterrupt" not in last_words
    recorder.note(entries.Resetting("interrupt"))
    recorder.since_frame = b""
    recorder.write(_INTERRUPT)

    def reacted() -> object:
        return tracker.interrupted or PROMPT in recorder.since_frame or receiver.boot is not boot

    pump_until(recorder, reacted, _REACTION_S)
    if receiver.boot is not boot:
        return Silence.HUNG  # until its watchdog ended that
    if tracker.interrupted:
        stuck = tracker.interrupted.since_poll_ms >= bench.timeout_s * 1000 / 2
        return Silence.HUNG if stuck else Silence.DEAD_LINE
    if PROMPT in recorder.since_frame:
        seen_to_stop = crashed or b"KeyboardInterrupt" in recorder.since_frame
        return Silence.HUNG if seen_to_stop else Silence.UNEXPLAINED
    return Silence.OVER if receiver.frames != frames else None


def _hard_means(recorder: Recorder, bench: Bench) -> list[_Means]:
    def switch() -> bool:
        if bench.reset:
            call_hook("reset", bench.reset)
        return bool(bench.reset)

    return [
        ("DTR and RTS", lambda: recorder.connected and recorder.port.pulse_reset()),
        ("the bench's reset", switch),
    ]


def _reset_by(means: list[_Means], recorder: Recorder, bench: Bench) -> bool:
    boot = recorder.receiver.boot

    def back() -> bool:
        return recorder.receiver.boot is not boot and recorder.caller.ready

    for how, act in means:
        recorder.note(entries.Resetting(how))
        recorder.commit()
        if act() and pump_until(recorder, back, bench.boot_timeout_s):
            return True
    return False


def _not_brought_back(recorder: Recorder, bench: Bench) -> BenchError:
    tried = "Ctrl-C, DTR/RTS or the bench's reset" if bench.reset else "Ctrl-C or DTR/RTS"
    return BenchError(f"the device on {recorder.port.name} is not brought back by {tried}")


def _soft_reset(recorder: Recorder) -> bool:
    boot = recorder.receiver.boot

    def prompt_again() -> bool:
        return recorder.receiver.boot is not boot or PROMPT in recorder.since_frame

    for attempt in range(_SOFT_RESET_TRIES):
        recorder.since_frame = b""
        recorder.write(_INTERRUPT + _LEAVE_RAW_REPL)
        if not pump_until(recorder, prompt_again, _REACTION_S):
            if attempt:
                return False
            continue
        if recorder.receiver.boot is boot:
            # Ctrl-D works only on an empty line, and our probes may have been typed into it.
            recorder.write(_INTERRUPT + _SOFT_RESET)
            pump_until(recorder, lambda: _rebooting(recorder, boot), _REACTION_S)
        if _rebooting(recorder, boot):
            return True
    return True


def _rebooting(recorder: Recorder, boot: object) -> bool:
    return recorder.receiver.boot is not boot or b"soft reboot" in recorder.since_frame
