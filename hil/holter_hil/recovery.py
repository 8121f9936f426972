"""Brings a device back: by interrupt and soft reset, by DTR and RTS, or by the user's switch."""

import time
from collections.abc import Callable

from holter.errors import BenchError
from holter.evidence import entries
from holter.live.recorder import PROMPT, Recorder
from holter_hil.bench import Bench, call_hook

_INTERRUPT = b"\x03"
_LEAVE_RAW_REPL = b"\x02"
_SOFT_RESET = b"\x04"
_REACTION_S = 1.5  # longer than the time between an agent's statuses
_SOFT_RESET_TRIES = 4


def pump_until(recorder: Recorder, done: Callable[[], object], timeout_s: float) -> bool:
    deadline_s = time.monotonic() + timeout_s
    while not done():
        if time.monotonic() > deadline_s:
            return False
        recorder.pump()
    return True


def interrupt(recorder: Recorder) -> bool:
    """Send Ctrl-C to a silent device. Return True if its agent turns out to be running."""
    tracker, receiver = recorder.follower.tracker, recorder.receiver
    boot, frames = receiver.boot, receiver.frames
    recorder.note(entries.Resetting("interrupt"))
    recorder.since_frame = b""
    recorder.write(_INTERRUPT)

    def stopped() -> bool:
        return bool(tracker.interrupted) or PROMPT in recorder.since_frame

    pump_until(recorder, lambda: stopped() or receiver.boot is not boot, _REACTION_S)
    return receiver.boot is boot and receiver.frames != frames and not stopped()


def reboot(recorder: Recorder, bench: Bench, switch_first: bool = False) -> None:
    """Reset the device by the first means that works, and wait until it takes orders."""
    boot = recorder.receiver.boot

    def back() -> bool:
        return recorder.receiver.boot is not boot and recorder.caller.ready

    def reset(how: str, act: Callable[[], bool]) -> bool:
        recorder.note(entries.Resetting(how))
        recorder.commit()
        return act() and pump_until(recorder, back, bench.boot_timeout_s)

    def switch() -> bool:
        if bench.reset:
            call_hook("reset", bench.reset)
        return bool(bench.reset)

    means = [
        ("soft reset", lambda: _soft_reset(recorder)),
        ("DTR and RTS", lambda: recorder.connected and recorder.port.pulse_reset()),
    ]
    means.insert(0 if switch_first else len(means), ("the bench's reset", switch))
    if not any(reset(how, act) for how, act in means):
        tried = "Ctrl-C, DTR/RTS or the bench's reset" if bench.reset else "Ctrl-C or DTR/RTS"
        raise BenchError(f"the device on {recorder.port.name} is not brought back by {tried}")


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
