"""Reading a usage model from a file of any format."""

from collections.abc import Iterable
from dataclasses import replace
from os import PathLike
from pathlib import Path

from holter.core.errors import InputError
from holter.model.build import build_model
from holter.model.draft import Draft, DraftArc, Findings
from holter.model.formats.choices import Choices, with_bounds
from holter.model.formats.toml import read_model_toml
from holter.model.usage import UsageModel
from holter.tables.encoding import first_bytes
from holter.tables.selection import Pairs, Selection

_FLAGS_HINT = " (to `holter model`, which can --write the model for the other commands)"


def read_model(
    path: str | PathLike[str],
    *,
    ends: Iterable[str] = (),
    start: str | None = None,
    ignore_guards: bool = False,
    sheet: str | None = None,
    columns: Pairs | None = None,
    where: Pairs | None = None,
) -> UsageModel:
    """Read and check a model: TOML, a table, TML, GraphWalker, Mermaid, PlantUML or DOT.

    `start` and `ends` name the states between which a use runs. `ignore_guards` takes a
    GraphWalker model as drawn, and `sheet` picks one from a workbook.
    Raises InputError, which lists every error found. Doubts are in the model's `warnings`.
    """
    path = Path(path)
    selection = Selection.of(columns, where, _FLAGS_HINT)
    ends = (ends,) if isinstance(ends, str) else tuple(ends)
    model = _read(path, Choices(ends, start, ignore_guards, sheet, selection))
    return replace(model, tables=tables) if (tables := selection.tables()) else model


def _read(path: Path, choices: Choices) -> UsageModel:
    start, sheet = choices.start, choices.sheet
    if sheet is not None and first_bytes(path, 2) != b"PK":
        raise InputError("--sheet is for xlsx workbooks, and this is not one", path)
    if path.suffix.lower() == ".toml":
        model = read_model_toml(path)
        return _bounded(model, path, choices) if start or choices.ends else model
    from holter.model.other_formats import read_other_format  # slow to load

    return read_other_format(path, choices)


def _bounded(model: UsageModel, path: Path, choices: Choices) -> UsageModel:
    findings = Findings(path)
    findings.warnings += model.warnings
    arcs = [
        DraftArc(
            arc, None, {name: p[n] for name, p in model.profiles.items()}, model.details.get(arc)
        )
        for n, arc in enumerate(model.arcs)
    ]
    draft = Draft(model.name, findings, arcs, model.start, model.ends, model.data)
    if written := model.as_written:
        draft.arcs = [DraftArc(each.arc, None, *each[1:]) for each in written.arcs]
        draft.start, draft.variables = model.shown(model.start), written.variables
    cut = build_model(with_bounds(draft, choices))
    return replace(cut, counts={arc: model.counts[arc] for arc in cut.arcs if arc in model.counts})
