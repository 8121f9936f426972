"""A recording's marks, added up by scenario. Only uses that were seen whole count.

Uses are those of the recording's own model. A mark belongs to the use of the step that it is in.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from itertools import takewhile
from pathlib import Path
from typing import Any

from holter.core.errors import InputError
from holter.evidence import events
from holter.evidence.evidence import Evidence
from holter.evidence.tally import Ending
from holter.judge.driven import DrivenWalk
from holter.judge.step_judge import StepJudge
from holter.judge.tracker import Tracker
from holter.judge.unmodelled import walk_for
from holter.recording.evidence_builder import EvidenceBuilder
from holter.recording.file import RecordingReader, is_recording
from holter.recording.judging import recorded_model
from holter.studies.risk.parts import Pair


@dataclass
class Activity:
    """What the components did in some uses."""

    uses: int = 0
    time_ms: int = 0
    transitions: set[tuple[str, ...]] = field(default_factory=set)
    messages: Counter[Pair] = field(default_factory=Counter)
    starts: Counter[str] = field(default_factory=Counter)
    ends: Counter[str] = field(default_factory=Counter)
    held_ms: Counter[str] = field(default_factory=Counter)

    def add_use(self, marks: list[events.Marked], ended_ms: int) -> None:
        """Control lies with the latest message's receiver; before the first, with its sender."""
        self.uses += 1
        self.transitions |= {mark.names for mark in marks if mark.kind == "transition"}
        since_ms = began_ms = marks[0].time_ms
        holder = None
        for mark in (mark for mark in marks if mark.kind == "message"):
            sender, receiver = mark.names
            self.messages[sender, receiver] += 1
            if holder is None:
                holder = sender
                self.starts[sender] += 1
            self.held_ms[holder] += max(0, mark.time_ms - since_ms)
            holder, since_ms = receiver, max(since_ms, mark.time_ms)
        ended_ms = max(ended_ms, since_ms, marks[-1].time_ms)
        self.time_ms += ended_ms - began_ms
        holder = holder or next((m.names[0] for m in marks if m.kind == "transition"), None)
        if holder:
            self.starts[holder] += all(mark.kind != "message" for mark in marks)
            self.ends[holder] += 1
            self.held_ms[holder] += ended_ms - since_ms


@dataclass
class Traces:
    """What the recorded uses did in each scenario, and which uses were left out."""

    by_scenario: dict[str | None, Activity] = field(default_factory=lambda: defaultdict(Activity))
    left_out: Counter[str] = field(default_factory=Counter)  # uses, by the reason
    warnings: list[str] = field(default_factory=list)


class _MarkJudge(StepJudge):
    def __init__(self, evidence: Evidence, path: str) -> None:
        super().__init__(evidence, path)
        self.traces = Traces()
        self.step_marks: list[events.Marked] = []
        self.transition_ms = 0
        self._use_marks: list[events.Marked] = []
        self._crossed_ms = 0

    def cross(self, *arguments: Any, **options: Any) -> None:
        self._use_marks += self.step_marks
        self.step_marks, self._crossed_ms = [], self.transition_ms
        super().cross(*arguments, **options)

    def end_use(self) -> None:
        use, marks = self.use, self._use_marks
        self._use_marks = []
        if use and (use.gap or use.ending is not Ending.WHOLE or not use.from_start):
            self.traces.left_out["gap" if use.gap else "unfinished"] += 1
            if use.ending is not Ending.WHOLE:
                self.step_marks = []
        elif use and marks:
            names = (mark.names[0] for mark in reversed(marks) if mark.kind == "scenario")
            self.traces.by_scenario[next(names, None)].add_use(marks, self._crossed_ms)
        elif use:
            self.traces.left_out["unmarked"] += 1
        super().end_use()


class _MarkTracker(Tracker):
    judge: _MarkJudge

    def take_event(self, event: events.Event) -> None:
        if isinstance(event, events.Marked):
            self.judge.step_marks.append(event)
        elif isinstance(event, events.Transition):
            self.judge.transition_ms = event.time_ms
        elif isinstance(event, events.Gap | events.Attached):
            self.judge.step_marks = []
        super().take_event(event)


def read_traces(path: Path) -> Traces:
    if not is_recording(path):
        raise InputError("is not a recording", path)
    reader = RecordingReader(path)
    header = reader.header
    builder = EvidenceBuilder(recorded_model(reader), header.profile, header.driven, str(path))
    judge = _MarkJudge(builder.tracker.judge.evidence, str(path))
    builder.walk = DrivenWalk(judge) if header.driven else walk_for(judge)
    builder.tracker = _MarkTracker(builder.walk)
    blocks = reader.sound_blocks()
    for block in takewhile(lambda block: block.follows_on, blocks):
        for host_ms, entry in block.entries:
            builder.take(host_ms, entry)
    for _ in blocks:  # the reader knows its problems only at the end
        pass
    for event in builder.source.finish():
        builder.tracker.take_event(event)
    builder.tracker.finish()
    builder.walk.cut(judge)
    judge.traces.warnings += [
        *(f"{path}: {problem}; only what came before is measured" for problem in reader.problems),
        *judge.evidence.warnings,
    ]
    return judge.traces
