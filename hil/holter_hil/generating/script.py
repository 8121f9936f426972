"""Uses written by hand: a table of stimuli, checked against the model before any is run."""

import random
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from holter.model.formats.toml_details import MAX_DATA_FIELDS, data_value
from holter.model.usage import DataClass, UsageModel
from holter.tables.columns import Layout
from holter.tables.encoding import Warn
from holter.tables.names import quoted, suggestion
from holter.tables.table import open_table
from holter.tables.words import unmarked
from holter_hil.generating.generators import Choice, RandomUses, drawn_from

SCRIPT = Layout("script", ("use", "stimulus"), ("to", "data", "class"))
MAX_SCRIPT_STEPS = 1_000_000


class ScriptStep(NamedTuple):
    """One step of a use that the user wrote down."""

    stimulus: str
    data: tuple[int, ...] | None  # None if it is to be drawn
    data_class: str


Script = Sequence[Sequence[ScriptStep]]


def read_script(path: Path, model: UsageModel, warn: Warn) -> Script:
    """Return the uses in the order of their first rows."""
    table = open_table(path, [SCRIPT], warn)
    uses: dict[str, list[ScriptStep]] = {}
    states: dict[str, set[str]] = {}  # where each use may be, if it has not ended
    for number, (line, cells) in enumerate(table):
        label, stimulus, target, data, data_class = map(unmarked, cells)
        try:
            if number >= MAX_SCRIPT_STEPS:
                raise ValueError(f"a script has at most {MAX_SCRIPT_STEPS:,} steps")
            if not label:
                raise ValueError("the cell 'use' is blank")
            step = ScriptStep(stimulus, _parse_data(data), data_class)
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
        return drawn.with_data(state, step.stimulus, generator)
    fitting = _fitting_classes(drawn.model, state, step)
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
    targets = {arc.target for source in sources for arc in model.outcomes[source][step.stimulus]}
    if target and target not in targets:
        hint = suggestion(target, sorted(targets))
        raise ValueError(f"{quoted(step.stimulus)} does not lead to {quoted(target)}{hint}")
    return ({target} if target else targets) - model.use_ends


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
