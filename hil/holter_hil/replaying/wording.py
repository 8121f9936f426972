"""A replay in words."""

from collections.abc import Iterator

from holter.assess.wording import gist
from holter.core.text import counted, printable
from holter.core.times import time_text
from holter_hil.replaying.replay import Replay
from holter_hil.replaying.shrink import Shrunk
from holter_hil.replaying.trace import Trace

_MOST_STEPS = 60  # shown of one use, around its first failure


def replay_text(replay: Replay, shrink: bool) -> str:
    recorded, shown = replay.recorded, replay.shrunk.trace if replay.shrunk else replay.replayed
    lines = [_headline(replay), ""]
    for label, trace in (("Recorded", recorded), ("Replayed", replay.replayed)):
        lines.append(f"{label}: {counted(len(trace.steps), 'step')} on {trace.build or 'no build'}")
        lines += [
            f"  step {number}: {group.kind} ({group.severity}), {group.site}"
            for group, number in trace.as_written().first_steps.items()
        ]
    if replay.shrunk:
        lines += ["", *_shrinking(replay.shrunk, replay.attempts)]
    elif shrink and recorded.failures:
        why = f"it did not fail in the same way in {counted(replay.attempts, 'attempt')}"
        lines += ["", f"Not shrunk: {why}. It is mended, or is not repeatable by this use alone."]
    elif shrink:
        lines += ["", "Not shrunk: the recorded use has no failure."]
    return "\n".join(map(printable, [*lines, "", *_steps(shown.as_written())]))


def _headline(replay: Replay) -> str:
    failed_before = bool(replay.recorded.failures)
    followed = f"{replay.steps_followed:,} of its {counted(len(replay.recorded.steps), 'step')}"
    words = {
        "same_failure": "failed again, in the same way",
        "other_failure": "failed in another way" if failed_before else "failed this time",
        "passed": "passed this time" if failed_before else "passed",
        "diverged": f"could not be followed: the device went another way after {followed}",
        "incomplete": "neither passed nor failed: events were lost",
    }[replay.result]
    if replay.result == "passed" and replay.steps_followed < len(replay.recorded.steps):
        words += f", and left the path of the failure after {followed}"
    return f"Use {replay.recorded.use} {words}."


def _shrinking(shrunk: Shrunk, attempts: int) -> Iterator[str]:
    tries = "1 try" if shrunk.tries == 1 else f"{shrunk.tries:,} tries"
    rest = "" if shrunk.exhausted else " More --tries may find a simpler use."
    yield f"Shrunk to {counted(len(shrunk.trace.steps), 'step')} in {tries}.{rest}"
    if shrunk.checks:
        yield f"It failed in the same way in {shrunk.repeats} of {counted(shrunk.checks, 'check')}."
    if shrunk.repeats < shrunk.checks or attempts > 1:
        yield "The failure is not repeatable: it depends on more than these steps."


def _steps(trace: Trace) -> Iterator[str]:
    last = trace.failures[0][0] if trace.failures else 0
    begin = max(0, min(last - _MOST_STEPS // 2, len(trace.steps) - _MOST_STEPS))
    if begin:
        yield f"  ({counted(begin, 'earlier step')}: see --json)"
    for number, step in enumerate(trace.steps[begin : begin + _MOST_STEPS], begin + 1):
        data = f"({', '.join(map(str, step.choice.data))})" if step.choice.data else ""
        wait = f"wait {time_text(step.choice.wait_ms)}" if step.choice.wait_ms else ""
        action = ", ".join(filter(None, (wait, f"{step.choice.stimulus}{data}")))
        yield f"{number:4}  {step.source} --{action}--> {step.target or '?'}"
        for failure in (failure for at, failure in trace.failures if at == number):
            yield f"        FAILED {failure.kind}: {gist(failure.message)}".removesuffix(": ")
    if later := len(trace.steps[begin + _MOST_STEPS :]):
        yield f"  ({counted(later, 'later step')}: see --json)"
