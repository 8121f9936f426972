"""One device's log files in, their evidence out."""

from collections.abc import Iterator

from holter.core.text import counted
from holter.evidence.evidence import Evidence, EvidenceFile
from holter.evidence.listener import Listener
from holter.model.usage import UsageModel
from holter.recording.evidence_builder import EvidenceBuilder
from holter.sources.table.read import file_sha256
from holter.sources.text.log_file import Life, rotation, text_blocks
from holter.sources.text.log_source import LogSource
from holter.sources.text.rules import Rules


def judge_log(
    life: Life,
    model: UsageModel,
    profile: str,
    rules: Rules | None = None,
    listener: Listener | None = None,
) -> Evidence:
    name = str(rotation(life[-1].path).family)
    source = LogSource(rules, device=name, live=False)
    builder = EvidenceBuilder(model, profile, False, name, source)
    tracker = builder.tracker
    tracker.judge.listener = listener
    for piece in life:
        if piece.after_break:
            tracker.take_events(source.interrupt())
        tracker.judge.path, to_skip = str(piece.path), piece.skipped_bytes
        for block in text_blocks(piece.path):
            tracker.take_events(source.feed(block[to_skip:], host_ms=0))
            to_skip = max(0, to_skip - len(block))
    evidence = builder.finish()
    evidence.link = None
    evidence.sources = [EvidenceFile(str(each.path), file_sha256(each.path)) for each in life]
    evidence.warnings += [f"{name}: {warning}" for warning in _warnings(source)]
    if not (model.written or evidence.total().step_count):
        for tally in evidence.tallies.values():
            tally.uses.clear()  # only those that failed would be known
    if not source.clock.now_ms:
        for tally in evidence.tallies.values():
            for failure, count in tally.failures.items():
                tally.untimed_failures[failure.severity] += count
        for each in evidence.failures:
            each.time_ms = None
    return evidence


def _warnings(source: LogSource) -> Iterator[str]:
    if not source.clock.now_ms:
        yield "it gives counts and no hours. Turn on the terminal program's time stamps."
    if leaps := source.clock.leaps:
        yield f"its time leaps or goes back in {counted(leaps, 'place')}, which earn no hours."
    if source.power_ons:
        yield (
            f"{counted(source.power_ons, 'power-on')} in mid-capture counted among the failures."
            " If that was done by hand, give a rule with match = 'POWERON' and"
            " planned_reset = true."
        )
