"""The forms in which the public functions take models, paths and limits."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path

from holter.core.errors import InputError
from holter.model.read import read_model
from holter.model.usage import UsageModel

FilePath = str | PathLike[str]


def as_model(model: UsageModel | FilePath) -> UsageModel:
    return model if isinstance(model, UsageModel) else read_model(Path(model))


def model_path(model: UsageModel | FilePath | None) -> Path | None:
    return None if model is None or isinstance(model, UsageModel) else Path(model)


def evidence_paths(evidence: FilePath | Iterable[FilePath]) -> list[Path]:
    names = [evidence] if isinstance(evidence, str | PathLike) else list(evidence)
    if not names:
        raise InputError("there is no evidence to analyse")
    return [Path(name) for name in names]


def check_uses(uses: int | None) -> None:
    if uses is not None and uses < 1:
        raise InputError(f"the number of uses must be at least 1, not {uses}")
