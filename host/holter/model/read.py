"""Reading a usage model from a file of any format."""

from collections.abc import Iterable
from dataclasses import replace
from os import PathLike
from pathlib import Path

from holter.core.errors import InputError
from holter.model.build import build_model
from holter.model.draft import Draft, DraftArc, Findings
from holter.model.formats import diagram_file
from holter.model.formats.choices import Choices, read_text, with_bounds
from holter.model.formats.graphml import read_graphml
from holter.model.formats.graphwalker import draft_of_graph
from holter.model.formats.graphwalker_json import read_graphwalker_json
from holter.model.formats.table_kinds import FLAGS_HINT, read_any_table
from holter.model.formats.toml import read_model_toml
from holter.model.formats.unread_kinds import refuse_unread_kind
from holter.model.usage import UsageModel
from holter.tables.encoding import first_bytes
from holter.tables.selection import Pairs, Selection

_GRAPH_READERS = {".json": read_graphwalker_json, ".graphml": read_graphml}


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
    selection = Selection.of(columns, where, FLAGS_HINT)
    ends = (ends,) if isinstance(ends, str) else tuple(ends)
    model = _read(path, Choices(ends, start, ignore_guards, sheet, selection))
    return replace(model, tables=tables) if (tables := selection.tables()) else model


def _read(path: Path, choices: Choices) -> UsageModel:
    start, sheet = choices.start, choices.sheet
    suffix = path.suffix.lower()
    if sheet is not None and first_bytes(path, 2) != b"PK":
        raise InputError("--sheet is for xlsx workbooks, and this is not one", path)
    if suffix in _GRAPH_READERS:
        findings = Findings(path)
        graph = _GRAPH_READERS[suffix](path, findings)
        return build_model(draft_of_graph(graph, path, findings, choices))
    if suffix == ".tml":
        from holter.model.formats.tml import read_tml  # lark is slow to load

        return build_model(with_bounds(read_tml(path), choices))
    if suffix == ".toml":
        model = read_model_toml(path)
        return _bounded(model, path, choices) if start or choices.ends else model
    opening = _opening(path)
    if suffix in diagram_file.SUFFIXES or diagram_file.opens_as_diagram(opening):
        return build_model(diagram_file.read_diagram(path, choices))
    if suffix in (".md", ".markdown"):
        return _read_markdown(path, choices)
    refuse_unread_kind(path, opening)
    return build_model(with_bounds(read_any_table(path, choices), choices))


def _read_markdown(path: Path, choices: Choices) -> UsageModel:
    """A page may hold its model as a table or as a diagram. A table that is a model comes first."""
    text = read_text(path, Findings(path))
    has_diagram = diagram_file.has_fenced_diagram(text)
    try:
        draft = with_bounds(read_any_table(path, choices), choices)
        if has_diagram:
            draft.findings.warn("read the table, not the diagram; to read that, copy it to a file")
        return build_model(draft)
    except InputError:
        if not has_diagram and "|" in text and "```" not in text:
            raise
    return build_model(diagram_file.read_diagram(path, choices))


def _opening(path: Path) -> str:
    """Return the first of the text, well enough to find keywords in it in any encoding."""
    return first_bytes(path, 4096).decode("ascii", "ignore").replace("\0", "").replace("\r", "")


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
