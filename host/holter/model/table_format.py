"""A usage model as a table: from, stimulus, to, probability."""

from pathlib import Path

from holter.model.build import build_model
from holter.model.draft import Draft, DraftArc, Findings
from holter.model.probabilities import UNREADABLE, checked_probability
from holter.model.usage import DEFAULT_PROFILE, Arc, UsageModel
from holter.tables.columns import Layout
from holter.tables.names import quoted
from holter.tables.numbers import parse_probability
from holter.tables.table import open_table

MAX_ARCS = 5_000_000
MARKED = "marked"  # as in "from (marked)": an apostrophe before each name keeps it text

_MODEL = Layout("model table", ("from", "stimulus", "to"), ("probability",))


def read_model_table(path: Path) -> UsageModel:
    findings = Findings(path)
    draft = Draft(path.stem, findings)
    table = open_table(path, [_MODEL], findings.warnings.append)
    percent = table.unit("probability") in ("%", "percent", "in %")
    if "probability" not in table.headings and table.extra_columns:
        ignored = ", ".join(map(quoted, table.extra_columns[:5]))
        table.warn(
            f"no column 'probability', so a state's arcs are equally likely; not read: {ignored}"
        )
    mark = "'" if table.unit("from") == MARKED else ""
    for line, (*names, text) in table:
        if len(draft.arcs) + len(findings.errors) >= MAX_ARCS:
            raise table.error(f"a model may have at most {MAX_ARCS:,} arcs", line)
        arc = Arc(*(name.removeprefix(mark) for name in names))
        if not all(arc):
            findings.error(f"the cell '{_MODEL.required[arc.index('')]}' is blank", line)
            continue
        try:
            stated = (
                {DEFAULT_PROFILE: checked_probability(parse_probability(text, percent))}
                if text
                else {}
            )
        except ValueError as error:
            findings.error(error, line)
            stated = {DEFAULT_PROFILE: UNREADABLE}
        draft.arcs.append(DraftArc(arc, line, stated))
    return build_model(draft)
