"""Waits for a device's agent to speak, and says in one line why it does not."""

import re

from holter.core.errors import BenchError
from holter.live.recorder import PROMPT, Recorder
from holter.ports.open_errors import other_holders

_AGENT_TIMEOUT_S = 5.0
_REPL_TIMEOUT_S = 1.2  # an agent speaks every second, so an echo this lonely is the REPL's
_NOT_TEXT = re.compile("[\0-\x07\x0b\x0c\x0e-\x1a\x1c-\x1f\x7f-\x9f\ufffd]")
_GARBAGE_SHARE = 0.15
_FEWEST_GARBAGE_BYTES = 3  # plugging in can make one or two


class GarbledError(BenchError):
    """The device talks and cannot be understood, which no reset will cure."""


def await_agent(recorder: Recorder, timeout_s: float | None = None) -> None:
    """Return at the first sound frame, or raise a `BenchError` that names the likely cause."""
    frames, began_s = recorder.source.frames, recorder.port.now_s()
    timeout_s = min(timeout_s or _AGENT_TIMEOUT_S, _AGENT_TIMEOUT_S)
    while recorder.source.frames == frames:
        waited_s = recorder.port.now_s() - began_s
        if waited_s > timeout_s or (waited_s > _REPL_TIMEOUT_S and recorder.echoes):
            raise diagnose(recorder)
        recorder.pump()


def await_text(recorder: Recorder, timeout_s: float | None = None) -> None:
    """Return at the first line. Firmware with no agent may rightly be quiet for hours."""
    frames, began_s = recorder.source.frames, recorder.port.now_s()
    while recorder.source.frames == frames:
        if timeout_s is not None and recorder.port.now_s() - began_s > timeout_s:
            raise BenchError(f"{recorder.port.name} printed no line: is the board on?")
        recorder.pump()


def diagnose(recorder: Recorder) -> BenchError:
    name, heard = recorder.port.name, recorder.since_frame
    if not recorder.connected:
        return BenchError(f"{name} went away, and has not come back")
    if recorder.port.is_program:
        does = "prints text, but no agent answers" if heard else "is silent"
        return BenchError(
            f"{name} {does}: does it call holter_poll(), and write to standard output unbuffered?"
        )
    if recorder.echoes or PROMPT in heard:
        return BenchError(
            f"{name} is at the REPL, with no agent running: `holter deploy` copies one to it"
        )
    if holders := other_holders(name):
        return BenchError(f"no agent is heard on {name}, which is busy: close {holders}")
    if is_garbage(heard):
        return GarbledError(
            f"{name} sends garbage: the baud rate is probably not {recorder.port.baud} (--baud)"
        )
    if len(heard) < _FEWEST_GARBAGE_BYTES:
        return BenchError(
            f"{name} is silent: is the board on, and does its program call agent.poll()?"
        )
    return BenchError(
        f"{name} prints text, but no agent answers: does its program call agent.poll()?"
    )


def is_garbage(heard: bytes) -> bool:
    """Whether bytes look sampled at the wrong rate, and not like text in any language."""
    text = heard.decode(errors="replace")
    strange = len(_NOT_TEXT.findall(text))
    return strange >= _FEWEST_GARBAGE_BYTES and strange > _GARBAGE_SHARE * len(text)
