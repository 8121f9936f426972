"""Waits for a device's agent to speak, and says in one line why it does not."""

import time

from holter.errors import BenchError
from holter.live.recorder import PROMPT, Recorder

_AGENT_TIMEOUT_S = 5.0
_TEXT_BYTES = bytes(range(0x20, 0x7F)) + b"\r\n\t\x1b"


def await_agent(recorder: Recorder, timeout_s: float | None = None) -> None:
    """Return at the first sound frame, or raise a `BenchError` that names the likely cause."""
    frames = recorder.receiver.frames
    deadline_s = time.monotonic() + min(timeout_s or _AGENT_TIMEOUT_S, _AGENT_TIMEOUT_S)
    while recorder.receiver.frames == frames:
        if time.monotonic() > deadline_s:
            raise BenchError(diagnose(recorder))
        recorder.pump()


def diagnose(recorder: Recorder) -> str:
    name, heard = recorder.port.name, recorder.since_frame
    if not recorder.connected:
        return f"{name} went away, and has not come back"
    if recorder.echoes or PROMPT in heard:
        return f"{name} is at the REPL, with no agent running: `holter deploy` copies one to it"
    if not heard:
        return f"{name} is silent: is the board on, and does its program call agent.poll()?"
    if len(heard.translate(None, _TEXT_BYTES)) > 0.3 * len(heard):
        return f"{name} sends garbage: the baud rate is probably not {recorder.port.baud} (--baud)"
    return f"{name} prints text, but no agent answers: does its program call agent.poll()?"
