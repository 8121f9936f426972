"""Telling which kind of model a table holds: arcs, an operational profile or a matrix."""

from pathlib import Path

from holter.core.errors import InputError
from holter.model.draft import Draft, DraftArc, Findings
from holter.model.formats.choices import Choices, listed
from holter.model.formats.matrix import check_row_names, find_matrix, read_matrix
from holter.model.formats.operations import OPERATIONS, is_profile, read_operations
from holter.model.formats.shares import in_percent, read_share
from holter.model.formats.table_times import TIME_COLUMNS, TimeColumns, with_time_columns
from holter.model.usage import DEFAULT_PROFILE, Arc
from holter.tables.columns import Layout
from holter.tables.doubts import Doubt, amount
from holter.tables.encoding import first_bytes
from holter.tables.sources import DelimitedText, sources_of, worksheets
from holter.tables.table import MAX_HEADER_ROW, Table, has_header, open_table

MARKED = "marked"  # as in "from (marked)": an apostrophe before each name keeps it text


_DOUBTS = (
    Doubt(
        "(relative|usage)?freq(uency)?|counts?|usage|odds|occurrences",
        "it may say how likely each arc is",
        lambda text, _: amount(text.rstrip("% ")) is not None,
        role="probability",
    ),
    Doubt("guards?", "it may forbid an arc", cure="write the model in TOML, which has guards"),
)
_MODEL = Layout("model table", ("from", "stimulus", "to"), ("probability",), _DOUBTS)


def read_any_table(path: Path, choices: Choices) -> Draft:
    sheet, selection = choices.sheet, choices.selection
    if sheet is None and first_bytes(path, 4) == b"PK\x03\x04":
        sheet = _only_sheet(path, choices)
    draft = Draft(path.stem, Findings(path))
    warn = draft.findings.warnings.append
    if not has_header(path, sheet, _MODEL, selection=selection):
        if matrix := find_matrix(path, sheet, _unheard):
            sources_of(path, warn, sheet)  # for its warning of an assumed encoding
            return read_matrix(matrix, draft)
        if has_header(path, sheet, OPERATIONS, selection=selection):
            table = open_table(path, [OPERATIONS], warn, sheet, selection)
            if is_profile(table):
                return read_operations(table, draft)
        check_row_names(path, sheet)
    chosen = [role for role in TIME_COLUMNS if role in dict(selection.columns)]
    layout = _MODEL._replace(optional=(*_MODEL.optional, *chosen))
    layout = with_time_columns(open_table(path, [layout], _unheard, sheet, selection), warn)
    return _read_arcs(open_table(path, [layout], warn, sheet, selection), draft)


def _only_sheet(path: Path, choices: Choices) -> str | None:
    sheets = [
        sheet
        for sheet in (source.sheet for source in worksheets(path))
        if has_header(path, sheet, _MODEL, OPERATIONS, selection=choices.selection)
        or find_matrix(path, sheet, _unheard)
    ]
    if len(sheets) > 1:
        advice = choices.advice(path, "--sheet NAME")
        raise InputError(f"several sheets hold a model ({listed(sheets)}); {advice}", path)
    return sheets[0] if sheets else None


def _unheard(_: str) -> None:
    """The reader that is chosen gives the same warnings again."""


def _read_arcs(table: Table, draft: Draft) -> Draft:
    # Reading up to the limit would take minutes and gigabytes; counting lines does not.
    if isinstance(table.source, DelimitedText):
        draft.check_size(None, to_come=table.source.line_count() - MAX_HEADER_ROW)
    findings = draft.findings
    percent = in_percent(table, "probability")
    if "probability" not in table.headings and table.extra_columns:
        ignored = listed(table.extra_columns[:5])
        table.warn(
            f"no column 'probability', so a state's arcs are equally likely; not read: {ignored}"
        )
    mark = "'" if table.unit("from") == MARKED else ""
    times = TimeColumns(table)
    for line, cells in table:
        names, text = cells[:3], cells[3]
        arc = Arc._make((name.removeprefix(mark) for name in names) if mark else names)
        if all(arc):
            stated = {DEFAULT_PROFILE: read_share(text, findings, line, percent)} if text else {}
            details = None
            try:
                details = times.details(cells[4:])
            except ValueError as error:
                findings.error(error, line)
            draft.arcs.append(DraftArc(arc, line, stated, details))
        else:
            findings.error(f"the cell '{_MODEL.required[arc.index('')]}' is blank", line)
        draft.check_size(line)
    return draft
