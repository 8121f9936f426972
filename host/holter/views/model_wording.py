"""What the terminal and the page both say of a usage model."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from holter.assess.wording import duration
from holter.core.text import counted, printable
from holter.model.chain import UsageChain
from holter.model.folding import (
    by_written_arc,
    by_written_state,
    written_arcs,
    written_probabilities,
    written_state_names,
)
from holter.model.statistics import Figures, ModelStatistics

_MOST_SENSITIVE = 5

Columns = Mapping[str, tuple[str, Callable[[float], str]]]  # heading: figure, how to write it


class Listing(NamedTuple):
    """A titled table about a model, ready for the terminal or a page."""

    title: str
    headings: list[str]
    rows: list[list[str]]


def number(value: float) -> str:
    if not math.isfinite(value):
        return "-" if math.isnan(value) else "never"
    return f"{value:,.0f}" if 100 <= value < 1e9 else f"{value:.3g}"


def percent(share: float) -> str:
    """What is not certain is not shown as 100%."""
    if math.isnan(share):
        return "-"
    return ">99.9%" if 0.9995 <= share < 1 - 1e-12 else f"{number(100 * share)}%"


def listings(statistics: ModelStatistics, most_rows: int, rows_at_each_end: int) -> list[Listing]:
    """Return the tables of states, stimuli and arcs; of a long one, the commonest and rarest."""
    model = statistics.model
    common: Columns = {
        "Share\nof all": ("occupancy", percent),
        "Times\nper use": ("visits_per_use", number),
        "Its\nvariance": ("visits_variance", lambda value: number(round(value, 12))),
        "Uses\nwith it": ("probability_per_use", percent),
        "Steps\nto first": ("steps_to_first_visit", number),
        "Steps\nbetween": ("steps_between_visits", number),
    }
    states = dict(common)
    if statistics.passage_to is not None:
        states["Steps\nto target"] = ("steps_to_target", number)
    arcs: Columns = {"Chance\nin state": ("probability", percent), **common}

    def listing(
        title: str, heading: str, names: Sequence[object], figures: Figures, columns: Columns
    ) -> Listing:
        def row(index: int) -> list[str]:
            cells = (write(figures[key][index]) for key, write in columns.values())
            return [printable(str(names[index])), *cells]

        if len(names) <= most_rows:
            return Listing(title, [heading, *columns], [*map(row, range(len(names)))])
        order = np.argsort(-figures["occupancy"], kind="stable")
        gap = [f"... {len(names) - 2 * rows_at_each_end:,} more, then the rarest"]
        rows = [*map(row, order[:rows_at_each_end]), gap, *map(row, order[-rows_at_each_end:])]
        return Listing(title, [heading, *columns], rows)

    of_states, of_arcs = figures_as_written(statistics)
    states = {heading: column for heading, column in states.items() if column[0] in of_states}
    arcs = {heading: column for heading, column in arcs.items() if column[0] in of_arcs}
    return [
        listing("States", "State", written_state_names(model), of_states, states),
        listing("Stimuli", "Stimulus", statistics.stimuli, statistics.stimulus_figures, common),
        listing("Arcs", "Arc", written_arcs(model), of_arcs, arcs),
    ]


def duration_lines(statistics: ModelStatistics) -> list[str]:
    if statistics.use_duration_s is None:
        return []
    hours = statistics.use_duration_s / 3600
    return [
        f"Time in a use: {duration(hours)} on average, in waits and timers. So 1,000 uses take"
        f" about {duration(1000 * hours)} on one board; holter plan gives the time for a target."
    ]


def figures_as_written(statistics: ModelStatistics) -> tuple[Figures, Figures]:
    """Return the figures of the states and of the arcs. With variables, only those that add up."""
    model = statistics.model
    if not model.as_written:
        return statistics.state_figures, statistics.arc_figures
    keys = ("occupancy", "visits_per_use")
    of_states = {key: by_written_state(model, statistics.state_figures[key]) for key in keys}
    of_arcs = {key: by_written_arc(model, statistics.arc_figures[key]) for key in keys}
    of_arcs["probability"] = written_probabilities(UsageChain(model, statistics.profile))
    return of_states, of_arcs


def table_notes(statistics: ModelStatistics) -> list[str]:
    notes = ["Steps to first: the mean from the start, over as many uses as it takes."]
    if statistics.passage_to is not None:
        notes.append(f"Steps to target: the mean until {printable(statistics.passage_to)} is next.")
    if statistics.model.ends:
        notes.append("In the columns of steps, the restart between two uses counts as one.")
    if (model := statistics.model).as_written:
        notes.append(
            f"The variables unfold into {counted(len(model.states), 'state')} and"
            f" {counted(len(model.arcs), 'arc')}. The tables above add them up as written;"
            " what follows, and --json, show each with its values."
        )
    if not statistics.full:
        notes.append("Some figures are slow to find on a model this large; --full adds them.")
    return notes


def cover_lines(statistics: ModelStatistics) -> list[str]:
    cover, lines = statistics.cover, []
    if simulated := cover.simulated:
        lines.append(
            f"Random uses: about {number(simulated.mean)} on average (standard error"
            f" {simulated.standard_error:.2g}), and at most {simulated.quantile_95:,} in 95% of"
            f" {simulated.runs:,} simulated tests."
        )
    elif cover.mean_at_most and cover.quantile_95_at_most:
        lines.append(
            f"Random uses: from {number(cover.mean_at_least)} to {number(cover.mean_at_most)} on"
            f" average; {number(cover.quantile_95_at_most)} are enough at least 95% of the time."
            " These are bounds."
        )
    else:
        lines.append(f"Random uses: at least {number(cover.mean_at_least)} on average.")
    if cheapest := cover.cheapest:
        size = f"{counted(cheapest.uses, 'use')}, with {counted(cheapest.steps, 'step')} in all"
        lines.append(f"Chosen uses: {size}; no set has fewer steps.")
    waits = statistics.arc_figures["uses_until_visit"]
    rarest = int(np.where(np.isinf(waits), 0, waits).argmax())
    if waits[rarest] > 1.001:
        arc = printable(str(statistics.model.arcs[rarest]))
        lines.append(f"The rarest arc, {arc}, comes up once in {number(waits[rarest])} uses.")
    if never := len(waits) - cover.arcs:
        lines.append(f"This profile never takes {counted(never, 'arc')}; they are left out here.")
    return lines


def sensitive_arcs(statistics: ModelStatistics) -> Listing:
    """Return the arcs that move the use length most, and those that move a state's share most."""
    length = statistics.arc_figures["use_length_sensitivity"]
    share = statistics.arc_figures["occupancy_sensitivity"]
    # The two arcs of a choice matter equally, and the last digit must not decide their order.
    chosen = [
        index
        for sizes in (np.abs(length), np.abs(share))
        for index in np.argsort(-sizes.astype(np.float32), kind="stable")[:_MOST_SENSITIVE].tolist()
        if sizes[index] > 1e-12
    ]
    rows = []
    for index in dict.fromkeys(chosen):
        state = statistics.most_moved_states[index]
        moved = f"{printable(state)} {share[index]:+.2g} points" if state else "-"
        arc = printable(str(statistics.model.arcs[index]))
        rows.append([arc, f"{round(length[index], 12) + 0:+.2g}%", moved])
    headings = ["If the odds of this arc rise by 1%", "Use length", "Share that moves most"]
    return Listing("Which probabilities matter most", headings, rows)
