"""A usage model's statistics, for the terminal: in plain words, and short however large it is."""

import math

from rich import box
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from holter.core.text import counted, printable
from holter.model.folding import written_arcs, written_state_names
from holter.model.statistics import ModelStatistics
from holter.views import model_wording as wording
from holter.views.model_wording import Listing, number

_MAX_ROWS = 25
_ROWS_AT_EACH_END = 6  # of a table that is too long to show whole


def model_summary(statistics: ModelStatistics) -> RenderableType:
    parts: list[RenderableType] = [Text(printable(statistics.model.name), style="bold")]
    parts += map(Text, _overview(statistics))
    parts += [Text(str(table)) for table in statistics.model.tables]
    for listing in wording.listings(statistics, _MAX_ROWS, _ROWS_AT_EACH_END):
        parts += [Text(), _table(listing)]
    parts += map(Text, ["", *wording.table_notes(statistics), ""])
    parts += [Text("Crossing every arc", style="bold"), *map(Text, wording.cover_lines(statistics))]
    if (sensitive := wording.sensitive_arcs(statistics)).rows:
        parts += [Text(), Text(sensitive.title, style="bold"), _table(sensitive)]
    closing = "These figures follow from the model alone. --json has them all, and more."
    return Group(*parts, Text(), Text(closing))


def _overview(statistics: ModelStatistics) -> list[str]:
    model = statistics.model
    stimuli = len(statistics.stimuli)
    ends = _some([state for state in model.states if state in model.ends], " or ")
    others = _some([name for name in model.profiles if name != statistics.profile], ", ")
    finish = f"at {ends}" if ends else "on its return"
    if not ends and (values := model.values_text(model.start)):
        finish += f" with {values}"
    return [
        f"{counted(len(written_state_names(model)), 'state')},"
        f" {counted(len(written_arcs(model)), 'arc')},"
        f" {stimuli:,} {'stimulus' if stimuli == 1 else 'stimuli'}. The checks found no error.",
        f"Profile: {printable(statistics.profile)}"
        + (f" (--profile picks another: {others})." if others else "."),
        "",
        f"A use starts at {printable(model.shown(model.start))} and ends {finish}."
        " Each step is one stimulus, along one arc.",
        f"Steps in a use: {number(statistics.use_length_mean)} on average, with a standard"
        f" deviation of {number(round(math.sqrt(statistics.use_length_variance), 6))}.",
        *wording.duration_lines(statistics),
        f"Variety (entropy): {number(statistics.entropy_bits_per_use)} bits a use, like that many"
        " tosses of a coin; at 0, all uses are the same.",
    ]


def _table(listing: Listing) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=0)
    table.add_column(listing.headings[0], overflow="fold")
    for heading in listing.headings[1:]:
        table.add_column(heading, justify="right", overflow="fold")
    for row in listing.rows:
        table.add_row(*map(Text, row))
    return table


def _some(names: list[str], joint: str) -> str:
    more = [f"{len(names) - 4:,} more"] if len(names) > 4 else []
    return joint.join([*map(printable, names[:4]), *more])
