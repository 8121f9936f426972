"""Listening to a device that goes its own way."""

import time

from holter.assess.verdict import run_is_over
from holter.core.severity import DEFAULT_SEVERITY
from holter.evidence import entries
from holter.live.diagnosis import await_agent, await_text
from holter.live.recorder import Recorder
from holter.recording.settings import Settings

_LOOK_S = 0.25  # at the verdict
MIN_SILENCE_S = 1.5  # an idle agent speaks only once a second


def listen(recorder: Recorder, settings: Settings) -> None:
    """Listen until there is a verdict, or a limit is reached. Silence for `silence_s` is a hang."""
    target, uses = settings.target, settings.uses
    duration_s, silence_s = settings.duration_s, settings.silence_s
    began_s = time.monotonic()
    (await_text if settings.no_agent else await_agent)(recorder, duration_s)
    tracker = recorder.builder.tracker
    frames_at_hang, next_look_s = None, 0.0
    while duration_s is None or time.monotonic() - began_s < duration_s:
        recorder.pump()
        if recorder.source.is_collecting:
            continue  # what is still on the device may hold a failure
        if settings.collect and tracker.description:
            return
        if uses is not None and tracker.judge.settled_uses >= uses:
            return
        if target.asks and time.monotonic() >= next_look_s:
            next_look_s = time.monotonic() + _LOOK_S
            if run_is_over(tracker.evidence(), target, limited=bool(uses or duration_s)):
                return
        silent = silence_s is not None and time.monotonic() - recorder.last_frame_s > silence_s
        new = recorder.source.frames != frames_at_hang
        if silent and new and recorder.connected and not tracker.excuse:
            frames_at_hang = recorder.source.frames
            message = f"silent for {silence_s:g} s"
            recorder.note(entries.Found("hang", message, DEFAULT_SEVERITY, fatal=True))
