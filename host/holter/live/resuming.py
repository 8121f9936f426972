"""Brings a follower to where a recording ends, so that a run can go on from there."""

from holter.errors import InputError
from holter.following.follower import Follower
from holter.loading.judging import follower_of
from holter.model.usage import UsageModel
from holter.recording.file import RecordingReader


def resumed_follower(reader: RecordingReader, model: UsageModel, profile: str) -> Follower:
    """Return a follower that can go on with the recording, which must be whole."""
    follower = follower_of(reader, model, profile)
    whole = True
    for block in reader.sound_blocks():
        whole &= block.follows_on
        for host_ms, entry in block.entries if whole else ():
            follower.take(host_ms, entry)
    if reader.problems:
        cure = "Analyse what it has, and record the rest under another name"
        raise InputError(f"it cannot be resumed, since {reader.problems[0]}. {cure}", reader.path)
    return follower
