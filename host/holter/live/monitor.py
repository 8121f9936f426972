"""Listening to a device that goes its own way."""

import time

from holter.live.diagnosis import await_agent
from holter.live.recorder import Recorder
from holter.recording import entries
from holter.severity import DEFAULT_SEVERITY
from holter.target import Target
from holter.verdict import run_is_over

_LOOK_S = 0.25  # at the verdict
MIN_SILENCE_S = 1.5  # an idle agent speaks only once a second


def listen(
    recorder: Recorder,
    target: Target,
    uses: int | None,
    duration_s: float | None,
    silence_s: float | None,
    collect: bool = False,
) -> None:
    """Listen until there is a verdict, or a limit is reached. Silence for `silence_s` is a hang."""
    began_s = time.monotonic()
    await_agent(recorder, duration_s)
    tracker = recorder.follower.tracker
    frames_at_hang, next_look_s = None, 0.0
    while duration_s is None or time.monotonic() - began_s < duration_s:
        recorder.pump()
        if recorder.receiver.journals and not recorder.receiver.journal.is_empty:
            continue  # what is still on the device may hold a failure
        if collect and tracker.description:
            return
        if uses is not None and tracker.ledger.settled_uses >= uses:
            return
        if target.asks and time.monotonic() >= next_look_s:
            next_look_s = time.monotonic() + _LOOK_S
            if run_is_over(tracker.evidence(), target, limited=bool(uses or duration_s)):
                return
        silent = silence_s is not None and time.monotonic() - recorder.last_frame_s > silence_s
        new = recorder.receiver.frames != frames_at_hang
        if silent and new and recorder.connected and not tracker.excuse:
            frames_at_hang = recorder.receiver.frames
            message = f"silent for {silence_s:g} s"
            recorder.note(entries.Found("hang", message, DEFAULT_SEVERITY, fatal=True))
