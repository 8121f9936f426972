"""Reads recordings and tables into one body of evidence."""

from collections.abc import Sequence
from pathlib import Path

from holter.errors import InputError, located
from holter.evidence.board_names import named_by_board
from holter.evidence.evidence import Evidence, Origin, Source
from holter.evidence.follower import Follower
from holter.evidence.recording import Header, RecordingReader, is_recording
from holter.evidence.salvage import salvaged_evidence
from holter.evidence.table import read_evidence_table
from holter.model.toml_format import parse_model
from holter.model.unwritten import open_model
from holter.model.usage import DEFAULT_PROFILE, UsageModel


def load_evidence(
    paths: Sequence[Path], model: UsageModel | None = None, profile: str | None = None
) -> Evidence:
    """Read the files. The model and profile default to those of the first recording with one."""
    readers = [RecordingReader(path) for path in paths if is_recording(path)]
    first = min(readers, key=lambda reader: not reader.header.model_toml, default=None)
    if model is None:
        if first is None:
            raise InputError("a table needs a model: pass --model MODEL", paths[0])
        model = recorded_model(first)
    if profile is None:
        recorded = first.header.profile if first else DEFAULT_PROFILE
        profile = recorded if recorded in model.profiles else DEFAULT_PROFILE
    model.probabilities(profile)
    evidence = Evidence(model, profile, warnings=list(model.warnings))
    seeds_seen: set[tuple[int, str]] = set()
    for reader in _without_copies(readers, evidence.warnings):
        found = _recorded_evidence(reader, model, profile)
        _discount_repeated_draws(found, seeds_seen)
        evidence.add(found)
    for path in {path.resolve(): path for path in paths if not is_recording(path)}.values():
        read_evidence_table(path, evidence)
    return evidence


def source_of(path: Path, header: Header, digest: bytes) -> Source:
    settings = header.settings
    return Source(str(path), digest.hex(), settings.get("seed"), settings.get("tool_version"))


def _discount_repeated_draws(found: Evidence, seeds_seen: set[tuple[int, str]]) -> None:
    """The same seed draws the same uses, so a second run of a build with it is only a replay."""
    (source,) = found.sources
    if source.seed is None:
        return
    draws = {(source.seed, group.build) for group in found.tallies}
    if draws & seeds_seen:
        found.reclassify(Origin.DRAWN, Origin.CHOSEN)
        found.reclassify(Origin.OBSERVED, Origin.CHOSEN)
        found.warnings.append(
            f"{source.path} repeats an earlier run's uses (seed {source.seed}):"
            " its failures count, and its passes prove nothing new"
        )
    seeds_seen |= draws


def _without_copies(readers: list[RecordingReader], warnings: list[str]) -> list[RecordingReader]:
    """Of a recording and its copies, keep the one that went on longest."""
    kept: dict[str, RecordingReader] = {}
    for reader in readers:
        other = kept.setdefault(reader.header.identity, reader)
        if other is reader:
            continue
        ours, theirs = set(reader.block_digests()), set(other.block_digests())
        if not (ours <= theirs or theirs <= ours):
            how = (
                "are damaged differently" if reader.problems or other.problems else "went on apart"
            )
            cause = f"it and {other.path} began as one recording and {how}: analyse each"
            raise InputError(cause, reader.path)
        is_better = (len(ours), not reader.problems) > (len(theirs), not other.problems)
        longer, shorter = (reader, other) if is_better else (other, reader)
        warnings += [located(problem, shorter.path) for problem in shorter.problems]
        kept[reader.header.identity] = longer
        warnings.append(f"{shorter.path} is a copy of all or part of {longer.path}: counted once")
    return list(kept.values())


def model_of(header: Header, path: Path) -> UsageModel:
    if header.model_toml or header.driven:
        return parse_model(header.model_toml, path)
    return open_model()


def recorded_model(reader: RecordingReader) -> UsageModel:
    try:
        return model_of(reader.header, reader.path)
    except InputError as error:
        raise InputError("the model in its header is damaged", reader.path) from error


def replay(reader: RecordingReader, model: UsageModel, profile: str) -> Follower:
    """Return a follower that can go on with the recording, which must be whole."""
    follower = Follower(model, profile, reader.header.driven, str(reader.path))
    whole = True
    for block in reader.sound_blocks():
        whole &= block.follows_on
        for host_ms, entry in block.entries if whole else ():
            follower.take(host_ms, entry)
    if reader.problems:
        cure = "Analyse what it has, and record the rest under another name"
        raise InputError(f"it cannot be resumed, since {reader.problems[0]}. {cure}", reader.path)
    return follower


def _judged(reader: RecordingReader, model: UsageModel, profile: str) -> Evidence:
    follower = Follower(model, profile, reader.header.driven, str(reader.path))
    evidence = named_by_board(salvaged_evidence(reader, follower), reader.header)
    evidence.sources = [source_of(reader.path, reader.header, reader.digest)]
    return evidence


def _recorded_evidence(reader: RecordingReader, model: UsageModel, profile: str) -> Evidence:
    if not reader.header.driven:
        return _judged(reader, model, profile)
    # The harness chose its steps by the model that it had, so that one must judge them.
    own_model, own_profile = recorded_model(reader), reader.header.profile
    if (own_model.start, set(own_model.arcs)) != (model.start, set(model.arcs)):
        raise InputError(f"it was run with other arcs than model {model.name!r} has", reader.path)
    evidence = _judged(reader, own_model, own_profile)
    if _by_arc(own_model, own_profile) != _by_arc(model, profile):
        evidence.reclassify(Origin.DRAWN, Origin.OBSERVED)
        evidence.warnings.append(f"{reader.path}: its uses were drawn from another profile")
    return evidence


def _by_arc(model: UsageModel, profile: str) -> dict[tuple[str, ...], float]:
    return dict(zip(model.arcs, model.probabilities(profile), strict=True))
