"""Turns what was seen of a device that does not speak, or answer, into a likely cause and cure."""

import re

from holter.core.errors import BenchError
from holter.core.times import time_text
from holter.judge.driven_step import Step
from holter.live.recorder import PROMPT, Recorder
from holter.ports.open_errors import other_holders

_AGENT_TIMEOUT_S = 5.0
_REPL_TIMEOUT_S = 1.2  # an agent speaks every second, so an echo this lonely is the REPL's
_NOT_TEXT = re.compile("[\0-\x07\x0b\x0c\x0e-\x1a\x1c-\x1f\x7f-\x9f\ufffd]")
_GARBAGE_SHARE = 0.15
_FEWEST_GARBAGE_BYTES = 3  # plugging in can make one or two
_ERROR_LINE = re.compile(rb"Traceback \(most.*?\n(?! )([^\r\n]+)", re.DOTALL)
NEEDS_LOOP = "It needs a main loop that keeps calling agent.poll()"


class GarbledError(BenchError):
    """The device talks and cannot be understood, which no reset will cure."""


class NoProgramError(BenchError):
    """The device is at the REPL: its program has ended, or it has none."""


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
            raise BenchError(f"{recorder.port.label} printed no line: is the board on?")
        recorder.pump()


def diagnose(recorder: Recorder) -> BenchError:
    name, heard = recorder.port.label, recorder.since_frame
    if not recorder.connected:
        return BenchError(f"{name} went away, and has not come back")
    if recorder.port.is_program:
        does = "prints text, but no agent answers" if heard else "is silent"
        return BenchError(
            f"{name} {does}: does it call holter_poll(), and write to standard output unbuffered?"
        )
    if recorder.echoes or PROMPT in heard:
        return NoProgramError(
            f"{name} is at the REPL, with no agent running: its program has ended, or it has none."
            f" {NEEDS_LOOP}. `holter deploy` copies a program to a real board"
        )
    if holders := other_holders(recorder.port.name):
        return BenchError(f"no agent is heard on {name}, which is busy: close {holders}")
    if is_garbage(heard):
        return GarbledError(
            f"{name} sends garbage: the baud rate is probably not {recorder.port.baud} (--baud)"
        )
    question = "does its program call agent.poll()? For firmware with no agent, give --no-agent"
    if len(heard) < _FEWEST_GARBAGE_BYTES:
        return BenchError(f"{name} is silent: is the board on, and {question}")
    return BenchError(f"{name} prints text, but no agent answers: {question}")


def diagnose_start(name: str, console: bytes) -> NoProgramError:
    """Explain a program that was started again, and had printed this when it reached the REPL."""
    if errors := _ERROR_LINE.findall(console):
        error = errors[-1].decode(errors="replace")
        return NoProgramError(f"the program on {name} stops as it starts, with {error!r}")
    return NoProgramError(
        f"the program on {name} ends as soon as it starts. {NEEDS_LOOP}."
        " If the board has no program yet, `holter deploy` copies one to it"
    )


def never_polls(name: str) -> BenchError:
    return BenchError(
        f"the program on {name} has an agent, which spoke only when the bench stopped it:"
        " its main loop must call agent.poll()"
    )


def why_silent(recorder: Recorder, timeout_s: float) -> str:
    """Return what to add to the message of a hang."""
    stop = recorder.builder.tracker.interrupted
    known = stop and stop.since_poll_ms and not recorder.port.is_stepped
    seen = f": no agent.poll() for {time_text(stop.since_poll_ms)}" if stop and known else ""
    return f"{seen}. If it is only slow, poll more often or raise --timeout from {timeout_s:g} s"


def why_unanswered(recorder: Recorder, step: Step | None) -> str:
    """Return what to add to the message of a stimulus that a live device has not answered."""
    tracker = recorder.builder.tracker
    judge = tracker.judge
    if not (step and step.handled and judge.state) or step.transitions:
        return ""
    seen = ": its handler returned, but recorded no transition"
    arcs = judge.model.outcomes[judge.state].get(step.stimulus, ())
    if any(judge.model.shown(arc.target) == judge.model.shown(arc.source) for arc in arcs):
        return f"{seen}. Record one even if the state stays, or give the arc `silent = true`"
    has_answered = any(tally.passed_steps for tally in judge.evidence.tallies.values())
    if has_answered or judge.responses.latest or not recorder.may_have_repl:
        return seen
    return f"{seen}. It must call agent.transition(), and an `async def` handler is never run"


def why_not_at_start(recorder: Recorder) -> str:
    """Return what to add to the message of a device that no reset brings to its start."""
    failures = recorder.builder.tracker.judge.evidence.failures
    ends = failures and failures[-1].kind == "halt"
    return f": its program keeps ending. {NEEDS_LOOP}" if ends else ""


def why_no_timer(recorder: Recorder, state: str) -> str:
    """Return what to add to the message of a timer that has not fired, if none ever has."""
    tracker = recorder.builder.tracker
    model, tallies = tracker.judge.model, tracker.judge.evidence.tallies.values()
    has_fired = any(tally.passed_steps[arc] for tally in tallies for arc in model.timed_arcs[state])
    if has_fired or not (tracker.description and tracker.description.takes_stimuli):
        return ""
    return ". The bench sends nothing for `after`: for a pause before a stimulus, write `wait`"


def is_garbage(heard: bytes) -> bool:
    """Whether bytes look sampled at the wrong rate, and not like text in any language."""
    text = heard.decode(errors="replace")
    strange = len(_NOT_TEXT.findall(text))
    return strange >= _FEWEST_GARBAGE_BYTES and strange > _GARBAGE_SHARE * len(text)
