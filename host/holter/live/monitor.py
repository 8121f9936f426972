"""Listening to a device that goes its own way."""

import time

from holter.evidence import entries
from holter.live.diagnosis import await_agent
from holter.live.recorder import Recorder
from holter.severity import DEFAULT_SEVERITY

MIN_SILENCE_S = 1.5  # an idle agent speaks only once a second


def listen(
    recorder: Recorder, uses: int | None, duration_s: float | None, silence_s: float | None
) -> None:
    """Listen until enough uses or time have passed. Silence for `silence_s` is a hang."""
    began_s = time.monotonic()
    await_agent(recorder, duration_s)
    tracker = recorder.follower.tracker
    frames_at_hang = None
    while duration_s is None or time.monotonic() - began_s < duration_s:
        recorder.pump()
        if uses is not None and tracker.ledger.settled_uses >= uses:
            return
        silent = silence_s is not None and time.monotonic() - recorder.last_frame_s > silence_s
        new = recorder.receiver.frames != frames_at_hang
        if silent and new and recorder.connected and not tracker.excuse:
            frames_at_hang = recorder.receiver.frames
            message = f"silent for {silence_s:g} s"
            recorder.note(entries.Found("hang", message, DEFAULT_SEVERITY, fatal=True))
