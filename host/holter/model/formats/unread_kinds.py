"""Naming a file that holds a model, or a picture of one, in a form that Holter does not read."""

import re
from pathlib import Path

from holter.core.errors import InputError

_KINDS = {  # the suffixes of each, and how its text begins a line
    "PRISM's language": (".pm .nm .sm .prism", r"(?:dtmc|ctmc|mdp|endmodule)\s*$"),
    "a model checker's explicit format": (".tra .lab .drn", r"@type: "),
    "JANI": (".jani", ""),
    "SCXML": (".scxml", r"<scxml\b"),
    "XMI": (".xmi .uml", r"<(?:xmi:XMI|XMI|uml:Model)\b"),
    "a draw.io drawing": (".drawio .dio", r"<(?:mxfile|mxGraphModel)\b"),
    "a Visio drawing": (".vsd .vsdx", ""),
    "a Simulink or Stateflow model": (".slx .mdl .sfx", ""),
    "an itemis CREATE statechart": (".sct .ysc", ""),
    "a QM model": (".qm", ""),
    "Promela": (".pml", ""),
    "GML": (".gml", ""),
    "YAML": (".yaml .yml", ""),
    "source code": (".py .c .h .cpp .java .js .ts", ""),
    "a picture": (".svg .png .jpg .jpeg .gif", r"<svg\b"),
    "a PDF or Word document": (".pdf .doc .docx", r"%PDF-"),
    "XML other than a .graphml file": ("", r"\A<\?xml(?![\s\S]*spreadsheet)"),
}
_READ = (
    "Holter reads TOML, tables (CSV, TSV, xlsx), TML, GraphWalker's JSON and GraphML,"
    " Mermaid, PlantUML and DOT"
)


def refuse_unread_kind(path: Path, opening: str) -> None:
    """Raise an error that names the kind, if the suffix or the opening text shows one."""
    for kind, (suffixes, mark) in _KINDS.items():
        is_marked = mark and re.search(rf"^[ \t]*{mark}", opening, re.MULTILINE)
        if is_marked or path.suffix.lower() in suffixes.split():
            raise InputError(f"this is {kind}, which is not read. {_READ}", path)
