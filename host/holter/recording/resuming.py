"""Brings an evidence builder to where a recording ends, so that a run can go on from there."""

from holter.core.errors import InputError
from holter.model.usage import UsageModel
from holter.recording.digests import joined
from holter.recording.evidence_builder import EvidenceBuilder
from holter.recording.file import RecordingReader
from holter.recording.judging import builder_for


def resumed_builder(reader: RecordingReader, model: UsageModel, profile: str) -> EvidenceBuilder:
    """Return an evidence builder that can go on with the recording, which must be whole."""
    builder = builder_for(reader, model, profile)
    whole = True
    for columns, follows_on in joined(reader.sound_blocks()):
        whole &= follows_on
        if whole:
            builder.take_all(columns)
    if reader.problems:
        cure = "Analyse what it has, and record the rest under another name"
        raise InputError(f"it cannot be resumed, since {reader.problems[0]}. {cure}", reader.path)
    return builder
