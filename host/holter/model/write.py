"""Writing a usage model to a file, in the format that its suffix names."""

import os
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from holter.core.errors import InputError, located
from holter.core.severity import DEFAULT_SEVERITY
from holter.core.writable import check_writable
from holter.model.formats import c_header, checker_writer, graph_writer, table_writer
from holter.model.formats.tml_writer import model_to_tml
from holter.model.formats.toml import model_to_toml
from holter.model.timing import has_time_keys
from holter.model.usage import DEFAULT_PROFILE, ArcDetails, UsageModel
from holter.tables.names import quoted

_Writer = Callable[[UsageModel, str], str | bytes]  # from a model and a profile

_WRITERS: dict[str, _Writer] = {
    ".toml": lambda model, _: model_to_toml(model),
    ".csv": table_writer.csv_text,
    ".tsv": table_writer.tsv_text,
    ".xlsx": table_writer.workbook,
    ".tml": lambda model, _: model_to_tml(model, lambda loss: None),  # told by `_losses`
    ".dot": graph_writer.dot_text,
    ".gv": graph_writer.dot_text,
    ".mmd": graph_writer.mermaid_text,
    ".svg": graph_writer.svg_text,
    ".tra": checker_writer.prism_transitions,
    ".drn": checker_writer.storm_text,
    ".h": c_header.header_text,
}


class WrittenModel(NamedTuple):
    """The files that a model was written to, and what was lost on the way."""

    paths: tuple[Path, ...]
    warnings: tuple[str, ...]  # what the format could not hold


def write_model(
    model: UsageModel,
    path: str | PathLike[str],
    *,
    profile: str = DEFAULT_PROFILE,
    overwrite: bool = False,
) -> WrittenModel:
    """Write the model. A format that holds only one profile gets `profile`."""
    path = Path(path)
    model.probabilities(profile)  # an unknown profile is an error in every format
    if not model.written:
        raise InputError("this model only stands in for one; `holter learn` writes a real one")
    writers = planned_files(path, overwrite)
    try:
        contents = {each: _encoded(write(model, profile)) for each, write in writers.items()}
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"cannot be written: {error}", path) from None
    _save(contents)
    warnings = [located(loss, path, None) for loss in _losses(model, path.suffix.lower(), profile)]
    return WrittenModel(tuple(contents), tuple(warnings))


def planned_files(path: Path, overwrite: bool) -> dict[Path, _Writer]:
    """Return each file that would be written, or refuse before any work is done."""
    suffix = path.suffix.lower()
    if suffix not in _WRITERS:
        raise InputError(f"the name must end in one of {', '.join(_WRITERS)}", path)
    writers = {path: _WRITERS[suffix]}
    if suffix == ".tra":
        writers[path.with_suffix(".lab")] = checker_writer.prism_labels
    for each in writers:
        check_writable(each)
        if os.path.lexists(each) and not overwrite:
            raise InputError("exists: choose another name, or pass --overwrite", each)
    return writers


def _losses(model: UsageModel, suffix: str, profile: str) -> list[str]:
    lost: list[str] = []
    if suffix == ".h":  # it is meant to hold only the names
        return lost
    if suffix == ".tml":
        model_to_tml(model, lost.append)
    if model.as_written and suffix != ".toml":
        lost.append("the variables, and holds the chain that they unfold into; TOML holds them")
    if suffix in (".toml", ".tml"):
        return lost
    if len(model.profiles) > 1:
        lost.append(f"every profile but {quoted(profile)}")
    words = {"expect": "expected responses", "severity": "severities", "prior": "priors"}
    details, plain = model.details.values(), ArcDetails()
    kinds = [
        words.get(key, key)
        for key in ("expect", "severity", "requirements", "prior")
        if any(getattr(each, key) != getattr(plain, key) for each in details)
    ]
    kinds += ["stimulus data"] * bool(model.data) + ["learned counts"] * bool(model.counts)
    kinds += ["crash severity"] * (model.crash_severity is not DEFAULT_SEVERITY)
    if has_time_keys(model) and suffix in (".mmd", ".tra", ".drn"):
        kinds.append("waits, timers and silent arcs")
    kinds += ["excuses"] * bool(model.excused)
    if kinds:
        lost.append(f"the model's {', '.join(kinds)}; TOML holds them")
    if suffix in (".tra", ".drn"):
        lost.append("the stimuli, so arcs that join the same states are one transition")
    return [f"this format leaves out {what}" for what in lost]


def _encoded(content: str | bytes) -> bytes:
    return content.encode() if isinstance(content, str) else content


def _save(contents: dict[Path, bytes]) -> None:
    """No file is replaced until all are whole."""
    staged: dict[Path, Path] = {}
    try:
        for path, data in contents.items():
            draft = path.with_name(f".{path.name[:50]}{path.suffix}.{os.getpid()}")
            with draft.open("wb") as file:
                staged[path] = draft
                file.write(data)
        for path, draft in staged.items():
            draft.replace(path)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", path) from None
    finally:
        for draft in staged.values():
            draft.unlink(missing_ok=True)
