"""A usage model's statistics, for the terminal: in plain words, and short however large it is."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from rich import box
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from holter.model.statistics import MAX_STATES_IN_FULL, Figures, ModelStatistics
from holter.text import counted, printable

_MAX_ROWS = 25
_ROWS_AT_EACH_END = 6  # of a table that is too long to show whole

_Columns = Mapping[str, tuple[str, Callable[[float], str]]]  # heading: figure, how to write it


def model_summary(statistics: ModelStatistics) -> RenderableType:
    model = statistics.model
    states: _Columns = {
        "Share of\nall visits": ("occupancy", _percent),
        "Visits\nper use": ("visits_per_use", _number),
    }
    if statistics.full:
        states = {**states, "Uses that\nreach it": ("probability_per_use", _percent)}
    steps: _Columns = {
        "Share of\nall steps": ("occupancy", _percent),
        "Times\nper use": ("visits_per_use", _number),
    }
    arcs: _Columns = {"Chance in\nits state": ("probability", _percent), **steps}
    return Group(
        Text(printable(model.name), style="bold"),
        *map(Text, _overview(statistics)),
        *_section("State", model.states, statistics.state_figures, states),
        *_section("Stimulus", statistics.stimuli, statistics.stimulus_figures, steps),
        *_section("Arc", model.arcs, statistics.arc_figures, arcs),
        Text(),
        *map(Text, _notes(statistics)),
    )


def _overview(statistics: ModelStatistics) -> list[str]:
    model = statistics.model
    stimuli = len(statistics.stimuli)
    ends = _some([state for state in model.states if state in model.ends], " or ")
    others = _some([name for name in model.profiles if name != statistics.profile], ", ")
    finish = f"at {ends}" if ends else "on its return"
    return [
        f"{counted(len(model.states), 'state')}, {counted(len(model.arcs), 'arc')},"
        f" {stimuli:,} {'stimulus' if stimuli == 1 else 'stimuli'}. The checks found no error.",
        f"Profile: {printable(statistics.profile)}"
        + (f" (--profile picks another: {others})." if others else "."),
        "",
        f"A use starts at {printable(model.start)} and ends {finish}."
        " Each step is one stimulus, along one arc.",
        f"Steps in a use: {_number(statistics.use_length_mean)} on average, with a standard"
        f" deviation of {_number(round(math.sqrt(statistics.use_length_variance), 6))}.",
        f"Variety (entropy): {_number(statistics.entropy_bits_per_use)} bits a use, like that many"
        " tosses of a coin; at 0, all uses are the same.",
    ]


def _notes(statistics: ModelStatistics) -> list[str]:
    waits = statistics.arc_figures["uses_until_visit"]
    never = int(np.isinf(waits).sum())
    rarest = int(np.where(np.isinf(waits), 0, waits).argmax())
    notes = []
    if waits[rarest] > 1.001:
        notes.append(
            f"The rarest arc, {printable(str(statistics.model.arcs[rarest]))}, comes up once in"
            f" {_number(waits[rarest])} uses on average: random testing needs about that many"
            " or more to try every arc."
        )
    if never:
        notes.append(f"Random testing with this profile never takes {counted(never, 'arc')}.")
    if not statistics.full:
        notes.append(
            f"The share of uses that reach each state is slow to find above {MAX_STATES_IN_FULL:,}"
            " states; --full adds it."
        )
    return [*notes, "These figures follow from the model alone. --json has them all, and more."]


def _section(
    heading: str, names: Sequence[object], figures: Figures, columns: _Columns
) -> list[RenderableType]:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    table.add_column(heading, overflow="fold")
    for title in columns:
        table.add_column(title, justify="right", no_wrap=True)

    def add_rows(indices: Sequence[int]) -> None:
        for index in indices:
            cells = (write(figures[key][index]) for key, write in columns.values())
            table.add_row(Text(printable(str(names[index]))), *cells)

    if len(names) <= _MAX_ROWS:
        add_rows(range(len(names)))
    else:
        commonest_first = np.argsort(-figures["occupancy"], kind="stable").tolist()
        add_rows(commonest_first[:_ROWS_AT_EACH_END])
        table.add_row(f"... {len(names) - 2 * _ROWS_AT_EACH_END:,} more, then the rarest")
        add_rows(commonest_first[-_ROWS_AT_EACH_END:])
    return [Text(), table]


def _some(names: list[str], joint: str) -> str:
    more = [f"{len(names) - 4:,} more"] if len(names) > 4 else []
    return joint.join([*map(printable, names[:4]), *more])


def _number(value: float) -> str:
    return f"{value:,.0f}" if 100 <= value < 1e9 else f"{value:.3g}"


def _percent(share: float) -> str:
    """What is not certain is not shown as 100%."""
    return ">99.9%" if 0.9995 <= share < 1 - 1e-12 else f"{_number(100 * share)}%"
