"""Reading a usage model that is not in Holter's own TOML."""

from pathlib import Path

from holter.core.errors import InputError
from holter.model.build import build_model
from holter.model.draft import Findings
from holter.model.formats import diagram_file
from holter.model.formats.choices import Choices, read_text, with_bounds
from holter.model.formats.graphml import read_graphml
from holter.model.formats.graphwalker import draft_of_graph
from holter.model.formats.graphwalker_json import read_graphwalker_json
from holter.model.formats.table_kinds import read_any_table
from holter.model.formats.unread_kinds import refuse_unread_kind
from holter.model.usage import UsageModel
from holter.tables.encoding import first_bytes

_GRAPH_READERS = {".json": read_graphwalker_json, ".graphml": read_graphml}


def read_other_format(path: Path, choices: Choices) -> UsageModel:
    suffix = path.suffix.lower()
    if suffix in _GRAPH_READERS:
        findings = Findings(path)
        graph = _GRAPH_READERS[suffix](path, findings)
        return build_model(draft_of_graph(graph, path, findings, choices))
    if suffix == ".tml":
        from holter.model.formats.tml import read_tml  # lark is slow to load

        return build_model(with_bounds(read_tml(path), choices))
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
