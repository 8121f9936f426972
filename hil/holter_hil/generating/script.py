"""Uses written by hand: a table of stimuli, checked against the model before any is run."""

import random
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from holter.core.times import time_text
from holter.model.formats.toml_details import MAX_DATA_FIELDS, data_value
from holter.model.times import cell_time, parse_ms
from holter.model.timing import first_timer_ms
from holter.model.usage import DataClass, UsageModel
from holter.tables.columns import Layout
from holter.tables.doubts import REPEATS, Doubt
from holter.tables.encoding import Warn
from holter.tables.names import quoted, suggestion
from holter.tables.table import open_table
from holter.tables.words import unmarked
from holter_hil.generating.generators import Choice, RandomUses, drawn_from

_DOUBTS = (
    Doubt("delay|pause|sleep", "it may give the wait before a step", role="wait"),
    Doubt("values?|payload|arguments?|parameters?", "it may give a step's data", role="data"),
    REPEATS,
)
SCRIPT = Layout("script", ("use", "stimulus"), ("to", "data", "class", "wait"), _DOUBTS)
MAX_SCRIPT_STEPS = 1_000_000
# A generated table is a script too. These of its columns only repeat what the model says.
_GENERATED = ("from", "result", "origin", "after", "probability", "total_probability")


class ScriptStep(NamedTuple):
    """One step of a use that the user wrote down."""

    stimulus: str
    data: tuple[int, ...] | None  # None if it is to be drawn
    data_class: str
    wait_ms: int | None = None  # None if it is to be drawn


Script = Sequence[Sequence[ScriptStep]]


def read_script(path: Path, model: UsageModel, warn: Warn) -> Script:
    """Return the uses in the order of their first rows."""
    table = open_table(path, [SCRIPT], warn)
    if unused := [column for column in table.extra_columns if column not in _GENERATED]:
        table.warn(f"columns not used: {', '.join(map(quoted, unused[:12]))}")
    uses: dict[str, list[ScriptStep]] = {}
    states: dict[str, set[str]] = {}  # where each use may be, if it has not ended
    for number, (line, cells) in enumerate(table):
        label, stimulus, target, data, data_class, wait = map(unmarked, cells)
        try:
            if number >= MAX_SCRIPT_STEPS:
                raise ValueError(f"a script has at most {MAX_SCRIPT_STEPS:,} steps")
            if not label:
                raise ValueError("the cell 'use' is blank")
            wait_ms = parse_ms(cell_time(wait, table.unit("wait")), "wait") if wait else None
            step = ScriptStep(stimulus, _parse_data(data), data_class, wait_ms)
            states[label] = _after(model, states.get(label, {model.start}), step, target)
        except ValueError as error:
            raise table.error(error, line) from None
        uses.setdefault(label, []).append(step)
    if not uses:
        raise table.error("the script has no rows")
    return list(uses.values())


def choice_of(step: ScriptStep, state: str, drawn: RandomUses, generator: random.Random) -> Choice:
    """Draw what the step leaves open. Data with no class takes the first that holds it."""
    if step.data is None and not step.data_class:
        choice = drawn.with_data(state, step.stimulus, generator)
    else:
        choice = _with_stated_data(step, state, drawn.model, generator)
        choice = choice._replace(wait_ms=drawn.wait_ms(state, step.stimulus, generator))
    return choice if step.wait_ms is None else choice._replace(wait_ms=step.wait_ms)


def _with_stated_data(
    step: ScriptStep, state: str, model: UsageModel, generator: random.Random
) -> Choice:
    fitting = _fitting_classes(model, state, step)
    if step.data is not None:
        return Choice(step.stimulus, step.data, fitting[0].name if fitting else None)
    return drawn_from(step.stimulus, fitting[0] if fitting else None, generator)


def _after(model: UsageModel, states: set[str], step: ScriptStep, target: str) -> set[str]:
    if not states:
        raise ValueError("this use has already ended; give the next one a label of its own")
    sources = sorted(state for state in states if step.stimulus in model.outcomes[state])
    if not sources:
        allowed = sorted({stimulus for state in states for stimulus in model.outcomes[state]})
        raise ValueError(
            f"{' or '.join(map(quoted, sorted(states)))} has no stimulus {quoted(step.stimulus)}"
            f"{suggestion(step.stimulus, allowed)}"
        )
    for source in sources:
        _check_data(model, source, step)
        _check_times(model, source, step)
    targets = {arc.target for source in sources for arc in model.outcomes[source][step.stimulus]}
    named = {state for state in targets if target in (state, model.shown(state))}
    if target and not named:
        hint = suggestion(target, sorted(map(model.shown, targets)))
        raise ValueError(f"{quoted(step.stimulus)} does not lead to {quoted(target)}{hint}")
    return (named or targets) - model.use_ends


def _check_times(model: UsageModel, state: str, step: ScriptStep) -> None:
    """A wait may lie outside the model's range, but it must not race the state's timer."""
    if model.details_of(model.outcomes[state][step.stimulus][0]).after:
        if step.wait_ms or step.data:
            raise ValueError(
                f"the device takes {quoted(step.stimulus)} by itself; leave its wait and data blank"
            )
    elif step.wait_ms and (timer_ms := first_timer_ms(model, state)) and step.wait_ms >= timer_ms:
        raise ValueError(
            f"the wait is {time_text(step.wait_ms)}, but {quoted(model.shown(state))} may be left"
            f" by itself after {time_text(timer_ms)}; make the wait shorter than that"
        )


def _check_data(model: UsageModel, state: str, step: ScriptStep) -> None:
    classes = _classes(model, state, step.stimulus)
    names = [each.name for each in classes]
    if step.data_class and step.data_class not in names:
        hint = suggestion(step.data_class, names)
        raise ValueError(f"{quoted(step.stimulus)} has no class {quoted(step.data_class)}{hint}")
    if step.data_class and not _fitting_classes(model, state, step):
        raise ValueError(f"the data is not of class {quoted(step.data_class)}; leave that blank")
    widths = sorted({len(each.fields) for each in classes})
    if step.data is not None and widths and len(step.data) not in widths:
        raise ValueError(
            f"the data has {len(step.data)} fields, and {quoted(step.stimulus)} takes"
            f" {' or '.join(map(str, widths))}"
        )


def _classes(model: UsageModel, state: str, stimulus: str) -> tuple[DataClass, ...]:
    name = model.data_name(state, stimulus)
    return () if name is None else model.data[name]


def _fitting_classes(model: UsageModel, state: str, step: ScriptStep) -> list[DataClass]:
    return [
        each
        for each in _classes(model, state, step.stimulus)
        if step.data_class in ("", each.name) and (step.data is None or _holds(each, step.data))
    ]


def _holds(data_class: DataClass, data: tuple[int, ...]) -> bool:
    fields = data_class.fields
    return len(fields) == len(data) and all(v in f for v, f in zip(data, fields, strict=True))


def _parse_data(text: str) -> tuple[int, ...] | None:
    if not text:
        return None
    # Outside brackets, 1,234 might be one number or two.
    listed = text.startswith("[") and text.endswith("]")
    parts = (text[1:-1].replace(",", " ") if listed else text).split()
    words = [part.removesuffix(".0") for part in parts]  # as pandas saves a column with blanks
    if len(words) > MAX_DATA_FIELDS or not all(re.fullmatch(r"[+-]?\d{1,20}", w) for w in words):
        raise ValueError(
            f"data is up to {MAX_DATA_FIELDS} whole numbers, as in 1 2 3 or [1, 2, 3],"
            f" not {quoted(text)}"
        )
    return tuple(data_value(int(word)) for word in words)
