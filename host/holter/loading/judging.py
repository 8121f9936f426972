"""One recording in, its evidence out. This is the work that a cluster shares out."""

from collections.abc import Callable, Iterable, Sequence, Set
from functools import lru_cache
from pathlib import Path

from holter.errors import InputError
from holter.evidence.evidence import Evidence, Origin, Source
from holter.evidence.listener import Listener
from holter.following.follower import Follower
from holter.link.journal import SegmentName
from holter.loading.board_names import named_by_board
from holter.loading.salvage import salvaged_evidence
from holter.loading.stored import stored_evidence
from holter.model.formats.toml import parse_model
from holter.model.unwritten import open_model
from holter.model.usage import UsageModel
from holter.recording.file import Header, RecordingReader

# Gives a result for each recording, in the order of the paths.
JudgeAll = Callable[[Sequence[Path], UsageModel, str], Iterable[Evidence | InputError]]


def judge_all(
    paths: Sequence[Path], model: UsageModel, profile: str, recompute: bool = False
) -> Iterable[Evidence | InputError]:
    for path in paths:
        try:
            yield judge(path, model, profile, recompute=recompute)
        except InputError as refusal:
            yield refusal


def judge(
    path: Path,
    model: UsageModel,
    profile: str,
    counted_segments: Set[SegmentName] = frozenset(),
    listener: Listener | None = None,
    recompute: bool = False,
) -> Evidence:
    reader = RecordingReader(path)
    header, own_model, own_profile = reader.header, model, profile
    if header.driven:
        # The harness chose its steps by the model that it had, so that one must judge them.
        own_model, own_profile = recorded_model(reader), header.profile
        if (own_model.start, set(own_model.arcs)) != (model.start, set(model.arcs)):
            raise InputError(f"it was run with other arcs than model {model.name!r} has", path)
    evidence = None
    as_recorded = header.driven or (header.model_toml and recorded_model(reader) == model)
    if as_recorded and not (recompute or counted_segments or listener):
        evidence = stored_evidence(reader, own_model, own_profile)
    if evidence is None:
        follower = Follower(own_model, own_profile, header.driven, str(path), counted_segments)
        follower.tracker.ledger.listener = listener
        evidence = salvaged_evidence(reader, follower)
    evidence = named_by_board(evidence, header)
    evidence.sources = [source_of(path, header, reader.digest)]
    if header.driven and shares_by_arc(own_model, own_profile) != shares_by_arc(model, profile):
        evidence.reclassify(Origin.DRAWN, Origin.OBSERVED)
        evidence.warnings.append(f"{path}: its uses were drawn from another profile")
    return evidence


def source_of(path: Path, header: Header, digest: bytes) -> Source:
    settings = header.settings
    return Source(str(path), digest.hex(), settings.get("seed"), settings.get("tool_version"))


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


def shares_by_arc(model: UsageModel, profile: str) -> dict[tuple[str, ...], float]:
    return dict(zip(model.arcs, model.probabilities(profile), strict=True))
