"""A learned profile, for the terminal."""

from rich.console import Console
from rich.text import Text

from holter.assess.wording import one_line, percent
from holter.core.text import counted
from holter.model.times import range_text
from holter.model.usage import UsageModel
from holter.studies.learn.study import CONFIDENCE, Learned, LearnedArc
from holter.tables.selection import columns_lines
from holter.views.columns import columns

_ARCS_SHOWN = 25


def print_learned(learned: Learned, console: Console) -> None:
    model = learned.model
    title = (
        f"{model.name}, profile {learned.profile}, from {counted(learned.steps, 'step')}:"
        f" {counted(len(model.states), 'state')}, {counted(len(model.arcs), 'arc')},"
        f" starting in {model.start}"
    )
    console.print(Text(one_line(title, 500), "bold"), end="\n\n")
    console.print(columns([_row(each, model) for each in learned.arcs[:_ARCS_SHOWN]]))
    if rest := learned.arcs[_ARCS_SHOWN:]:
        console.print(f"and {len(rest):,} more; --json lists them all")
    console.print()
    for line in columns_lines(learned.tables):
        console.print(Text(line))
    for warning in learned.warnings:
        console.print(Text.assemble(("Warning  ", "yellow"), one_line(warning, 1000)))


def _row(each: LearnedArc, model: UsageModel) -> dict[str, str | None]:
    wait = model.details_of(each.arc).wait
    return {
        "Arc": one_line(str(each.arc)),
        "Probability": f"{each.probability:.4f}",
        "Steps": f"{each.steps:,} of {each.state_steps:,}",
        f"{percent(CONFIDENCE)} interval": "{:.4f} to {:.4f}".format(*each.interval),
        "Wait": range_text(wait) if wait else None,
    }
