"""An operational profile as a usage model: a use is a mode, then a function, then an operation."""

from collections import defaultdict
from decimal import Decimal

from holter.model.draft import Draft, DraftArc, Findings
from holter.model.formats.shares import in_percent, read_share
from holter.model.usage import DEFAULT_PROFILE, Arc
from holter.tables.columns import Layout, match_headings
from holter.tables.names import folded, quoted
from holter.tables.table import Table

START, END = "(start)", "(end)"
_LEVELS = ("mode", "function", "operation")
OPERATIONS = Layout(
    "operational profile",
    ("operation",),
    ("mode", "function", "probability", *(f"{level} probability" for level in _LEVELS)),
)

_Branch = tuple[str, ...]  # a mode, a mode and a function, or these and an operation


def is_profile(table: Table) -> bool:
    """A table of arcs that calls its stimuli operations must not pass for a profile."""
    return not match_headings(table.extra_columns, Layout("arcs", ("from", "to")))


def read_operations(table: Table, draft: Draft) -> Draft:
    columns = _share_columns(table)
    lines, weights = _read_rows(table, columns, draft.findings)
    _check_spelling(lines, draft.findings)
    draft.findings.raise_errors()
    children: dict[_Branch, list[_Branch]] = defaultdict(list)
    for branch in lines:
        children[branch[:-1]].append(branch)
    # A level with no column of its own has the sum of what lies under it.
    for parent in sorted(children, key=len, reverse=True):
        if parent and parent not in weights:
            total = weights[parent] = sum((weights[c] for c in children[parent]), Decimal(0))
            for child in children[parent]:
                weights[child] = (
                    weights[child] / total if total else Decimal(1) / len(children[parent])
                )
    states = {(): START} | {parent: "/".join(parent) for parent in children if parent}
    if len({END, *states.values()}) <= len(states):
        raise table.error("two modes or functions would get the same name; rename one with a '/'")
    for branch, line in lines.items():
        arc = Arc(states[branch[:-1]], branch[-1], states.get(branch, END))
        draft.arcs.append(DraftArc(arc, line, {DEFAULT_PROFILE: float(weights[branch])}))
    draft.ends = frozenset([END])
    return draft


def _check_spelling(lines: dict[_Branch, int], findings: Findings) -> None:
    """`Day` and `DAY` would split one mode in two."""
    first: dict[_Branch, str] = {}
    for (*parent, name), line in lines.items():
        twin = first.setdefault((*parent, folded(name)), name)
        if twin != name and any(map(str.isalpha, name)):
            findings.error(f"is {quoted(name)} {quoted(twin)}? If not, name it less alike", line)


def _share_columns(table: Table) -> dict[str, str]:
    """Return each level that the table has, and the column of its probability or else ""."""
    own = [name for name in ("probability", "operation probability") if name in table.headings]
    if len(own) != 1:
        raise table.error(
            "an operational profile needs one column 'probability' or 'operation probability'"
        )
    columns = {}
    for level in _LEVELS[:2]:
        column = f"{level} probability"
        if level in table.headings:
            columns[level] = column if column in table.headings else ""
        elif column in table.headings:
            raise table.error(f"there is a column '{column}', but no column '{level}'")
    return columns | {"operation": own[0]}


def _read_rows(
    table: Table, columns: dict[str, str], findings: Findings
) -> tuple[dict[_Branch, int], dict[_Branch, Decimal]]:
    lines: dict[_Branch, int] = {}
    weights: dict[_Branch, Decimal] = {}
    above: _Branch = ()
    for line, cells in table:
        row = dict(zip(OPERATIONS.columns, cells, strict=True))
        branch: _Branch = ()
        for level, column in columns.items():
            # A blank mode or function is the one above, as merged cells are saved.
            carries = level != "operation" and above and above[: len(branch)] == branch
            branch += (row[level] or (above[len(branch)] if carries else ""),)
            name, is_new = branch[-1], branch not in lines
            lines.setdefault(branch, line)
            if not name:
                findings.error(f"the cell '{level}' is blank", line)
            elif level == "operation" and not is_new:
                findings.error(
                    f"{quoted(name)} is given twice, first on line {lines[branch]}", line
                )
            elif column and row[column]:
                share = read_share(row[column], findings, line, in_percent(table, column))
                weight = Decimal(repr(share))
                if weights.setdefault(branch, weight) != weight and not weight.is_nan():
                    cause = f"{quoted(name)} has another probability on line {lines[branch]}"
                    findings.error(cause, line)
            elif column and is_new:
                findings.error(f"the cell '{column}' is blank", line)
        above = branch
    return lines, weights
