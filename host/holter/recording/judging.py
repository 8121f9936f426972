"""One recording in, its evidence out. This is the work that a cluster shares out."""

from collections.abc import Callable, Iterable, Sequence, Set
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from holter.core.errors import InputError
from holter.evidence.evidence import (
    OTHER_ARCS,
    UNNAMED_ORACLE,
    Evidence,
    EvidenceFile,
    Origin,
    SegmentName,
)
from holter.evidence.listener import Listener
from holter.model.digests import model_digest, profile_digest
from holter.model.formats.toml import parse_model
from holter.model.unwritten import open_model
from holter.model.usage import UsageModel
from holter.recording.board_names import named_by_board
from holter.recording.evidence_builder import EvidenceBuilder
from holter.recording.file import Header, RecordingReader
from holter.recording.salvage import salvaged_evidence
from holter.recording.settings import Settings
from holter.sources.agent.source import AgentSource
from holter.sources.source import Source
from holter.sources.text.log_source import LogSource
from holter.sources.text.rules import Rules, SlowRuleError
from holter.sources.text.source import TextSource

# Gives a result for each recording, in the order of the paths.
JudgeAll = Callable[
    [Sequence[Path], UsageModel, str, Rules | None], Iterable[Evidence | InputError]
]


def judge_all(
    paths: Sequence[Path],
    model: UsageModel,
    profile: str,
    rules: Rules | None = None,
) -> Iterable[Evidence | InputError]:
    for path in paths:
        try:
            yield judge(path, model, profile, rules=rules)
        except SlowRuleError:
            raise
        except InputError as refusal:
            yield refusal


def judge(
    path: Path,
    model: UsageModel,
    profile: str,
    counted_segments: Set[SegmentName] = frozenset(),
    listener: Listener | None = None,
    rules: Rules | None = None,
) -> Evidence:
    reader = RecordingReader(path)
    reader.header = read_by(rules, reader.header)
    header, own_model, own_profile = reader.header, model, profile
    if header.driven:
        # The harness chose its steps by the model that it had, so that one must judge them.
        own_model, own_profile = recorded_model(reader), header.profile
        if (own_model.start, set(own_model.arcs)) != (model.start, set(model.arcs)):
            cause = f"it was run with {OTHER_ARCS} than {model.name!r} has"
            raise InputError(f"{cause}: analyze the recordings of each version apart", path)
        if more_excused := tuple(text for text in model.excused if text not in own_model.excused):
            own_model = replace(own_model, excused=own_model.excused + more_excused)
    builder = builder_for(reader, own_model, own_profile, counted_segments)
    builder.tracker.judge.listener = listener
    evidence = named_by_board(salvaged_evidence(reader, builder), header)
    evidence.sources = [file_of(path, header, reader.digest)]
    if header.driven:
        other_model = own_model != model and model_digest(own_model) != model_digest(model)
        other_profile = profile_digest(own_model, own_profile) != profile_digest(model, profile)
        if other_model or other_profile:
            evidence.regroup(
                lambda group: group._replace(
                    other_model=other_model,
                    other_profile=other_profile and group.origin is Origin.DRAWN,
                )
            )
    return evidence


def read_by(rules: Rules | None, header: Header) -> Header:
    """Give monitored text other rules. A driven run keeps its own, by which the bench acted."""
    if header.driven or not header.settings.no_agent:
        return header
    return replace(header, settings=header.settings.with_rules(rules))


def builder_for(
    reader: RecordingReader,
    model: UsageModel,
    profile: str,
    counted_segments: Set[SegmentName] = frozenset(),
) -> EvidenceBuilder:
    """Return an evidence builder that is ready for the recording's first entry."""
    header = reader.header
    source = source_for(header, counted_segments)
    wired = bool(header.settings.wiring)
    builder = EvidenceBuilder(model, profile, header.driven, str(reader.path), source, wired)
    builder.follow_settings(header.settings)
    judge = builder.tracker.judge
    judge.group = judge.group._replace(oracle=oracle_of(header.settings))
    return builder


def source_for(header: Header, counted_segments: Set[SegmentName] = frozenset()) -> Source:
    """Return the kind of source that the recording's settings ask for."""
    settings = header.settings
    if not settings.no_agent:
        return AgentSource(counted_segments)
    return (TextSource if header.driven else LogSource)(settings.parsed_rules())


def oracle_of(settings: Settings) -> str:
    """Return such as `bench.py 1f2e3d4c`, which tells one oracle from another; or nothing."""
    if "oracle" not in settings.hooks:
        return ""
    name, digest = settings.oracle_name, settings.oracle_sha256 or ""
    return f"{name} {digest[:8]}".strip() if name else UNNAMED_ORACLE


def file_of(path: Path, header: Header, digest: bytes) -> EvidenceFile:
    return EvidenceFile(str(path), digest.hex(), header.settings.seed, header.settings.tool_version)


def model_of(header: Header, path: Path) -> UsageModel:
    if header.model_toml or header.driven:
        return parse_model(header.model_toml, path)
    return open_model()


def recorded_model(reader: RecordingReader) -> UsageModel:
    if not (reader.header.model_toml or reader.header.driven):
        return open_model()
    try:
        return _parsed_model(reader.header.model_toml)
    except InputError as error:
        raise InputError("the model in its header is damaged", reader.path) from error


@lru_cache(maxsize=8)  # a fleet's recordings hold the same few
def _parsed_model(text: str) -> UsageModel:
    return parse_model(text, "the recorded model")
