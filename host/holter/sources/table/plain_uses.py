"""Recognises the uses in a block of a step table that plainly passed. It enters nothing.

Such a use has rows that follow one another, from the start to an end. Each is marked as passed,
crosses an arc of the model and joins the one before it, and their times are in order. Nothing in it
calls for a warning. Whatever is not recognised is judged row by row, so a doubt only costs time.
"""

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from holter.evidence.evidence import Group
from holter.model.usage import Arc, UsageModel
from holter.sources.table.clock import LONGEST_PLAIN_S
from holter.sources.table.step_row import StepCells, has_origins, moment_of, origin_of
from holter.tables.blocks import Block
from holter.tables.plain_lines import Flags, Integers, as_bytes, changes
from holter.tables.sources import PADDING
from holter.tables.table import Table
from holter.tables.time_arrays import Floats, seconds_of
from holter.tables.times import TimeReader
from holter.tables.words import Result, parse_result, unmarked

_MOST_REMEMBERED_STEPS = 1 << 16
_START = 0  # its index in the model's states
_all_of_use = np.logical_and.reduceat  # of a flag for each row, given the first row of each use


class PlainUses(NamedTuple):
    """The recognised uses of a block, in order. Rows are the block's plain rows."""

    first_rows: Integers  # of each use
    end_rows: Integers  # likewise: the row after its last
    labels: list[str]  # likewise
    group_numbers: Integers  # likewise: an index into `groups`
    groups: list[Group]
    arcs: Integers  # for each row, the index of its arc in the model
    data_classes: NDArray[np.object_] | None  # likewise, if any row has one
    seconds: Floats  # likewise; NaN in a use with no times
    elapsed_s: Floats  # likewise, since the row before it in its use


class _Step(NamedTuple):
    arc_index: int  # -1 unless the step plainly passed
    ends_use: bool
    data_class: str
    next_state: str  # after the end of a use, or a doubt, the start is tried again


class UseRecogniser:
    """Finds the plain uses in the blocks of one table."""

    def __init__(self, table: Table, model: UsageModel, times: TimeReader) -> None:
        self._table, self._model, self._times = table, model, times
        self._has_origins = has_origins(table)
        self._step = lru_cache(_MOST_REMEMBERED_STEPS)(self._find_step)
        self._no_step = _Step(-1, False, "", model.start)

    def uses_in(self, block: Block) -> PlainUses:
        groups, group_of_rows = self._groups(block)
        is_apart = changes(block.words(["use"])) | changes(group_of_rows[np.newaxis])
        is_apart[1:] |= np.diff(block.row_numbers) != 1
        steps, step_of_rows = self._steps(block, is_apart)
        arcs = np.array([step.arc_index for step in steps])[step_of_rows]
        ends_use = np.array([step.ends_use for step in steps])[step_of_rows]
        begins_use = is_apart | np.roll(ends_use | (arcs < 0), 1)
        sources, targets = self._states_of_arcs
        joins = sources[arcs] == np.where(begins_use, _START, np.roll(targets[arcs], 1))

        first_rows = np.flatnonzero(begins_use)
        end_rows = np.append(first_rows[1:], len(arcs))
        is_plain = ends_use[end_rows - 1] & _all_of_use(joins, first_rows)
        is_plain &= group_of_rows[first_rows] >= 0
        seconds = elapsed_s = np.full(len(arcs), np.nan)
        if is_plain.any() and {"date", "time"} & self._table.places.keys():
            seconds, has_time = self._seconds(block)
            elapsed_s = seconds - np.where(begins_use, seconds, np.roll(seconds, 1))
            is_timely = (elapsed_s >= 0) & (elapsed_s <= LONGEST_PLAIN_S)  # and so not NaN
            is_plain &= _all_of_use(is_timely, first_rows) | _all_of_use(~has_time, first_rows)
        first_rows, end_rows = first_rows[is_plain], end_rows[is_plain]
        classes = np.array([step.data_class for step in steps], object)
        return PlainUses(
            first_rows,
            end_rows,
            self.texts(block, "use", first_rows),
            group_of_rows[first_rows],
            groups,
            arcs,
            classes[step_of_rows] if any(classes) else None,
            seconds,
            elapsed_s,
        )

    @cached_property
    def _states_of_arcs(self) -> tuple[Integers, Integers]:
        index = {state: number for number, state in enumerate(self._model.states)}
        sources = np.array([index[arc.source] for arc in self._model.arcs])
        return sources, np.array([index[arc.target] for arc in self._model.arcs])

    def texts(self, block: Block, column: str, rows: Integers) -> list[str]:
        texts = block.texts(column, rows)
        return [*map(unmarked, texts)] if self._has_origins else texts

    def cells_of(self, kind: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(map(unmarked, kind)) if self._has_origins else kind

    def _groups(self, block: Block) -> tuple[list[Group], Integers]:
        """Return the groups, and the index of each row's. That is -1 if its origin is unknown."""
        kinds = block.kinds_by(["device", "build", "origin"][: 2 + self._has_origins])
        groups: dict[Group, int] = {}
        numbers = []
        for device, build, *origin in map(self.cells_of, kinds.cells):
            try:
                group = Group(device, build, origin_of(*origin)) if origin else Group(device, build)
                numbers.append(groups.setdefault(group, len(groups)))
            except ValueError:
                numbers.append(-1)
        return list(groups), np.array(numbers)[kinds.of_rows]

    def _steps(self, block: Block, is_apart: Flags) -> tuple[list[_Step], Integers]:
        """Return the different steps that the rows make, and the index of each row's."""
        kinds, start = block.kinds, self._model.start
        sources = [self._sources(cells) for cells in kinds.cells]
        steps = [
            self._step(states[0], cells) if len(states) == 1 else self._no_step
            for states, cells in zip(sources, kinds.cells, strict=True)
        ]
        lacks_values = np.array([len(states) > 1 for states in sources])[kinds.of_rows]
        if not lacks_values.any():
            return steps, kinds.of_rows
        # Only the row before can tell the values of the model's variables.
        step_of_rows, begins = kinds.of_rows.tolist(), is_apart.tolist()
        known: dict[tuple[str, int], int] = {}
        for row in np.flatnonzero(lacks_values).tolist():
            state = start if begins[row] else steps[step_of_rows[row - 1]].next_state
            kind = step_of_rows[row]
            if (state, kind) not in known:
                known[state, kind] = len(steps)
                steps.append(self._step(state, kinds.cells[kind]))
            step_of_rows[row] = known[state, kind]
        return steps, np.array(step_of_rows)

    def _sources(self, kind: tuple[str, ...]) -> tuple[str, ...]:
        return self._model.unfolded(StepCells(*self.cells_of(kind)).source)

    def _find_step(self, state: str, kind: tuple[str, ...]) -> _Step:
        model, cells = self._model, StepCells(*self.cells_of(kind))
        arc = Arc(state, cells.stimulus, model.resolved(state, cells.stimulus, cells.target))
        joins = cells.source in (state, model.shown(state))
        if not (joins and arc in model.arc_index and self._says_passed(cells)):
            return self._no_step
        if cells.data_class:
            name = model.data_name(state, cells.stimulus)
            if name is None or all(each.name != cells.data_class for each in model.data[name]):
                return self._no_step
        ends_use = arc.target in model.use_ends
        next_state = model.start if ends_use else arc.target
        return _Step(model.arc_index[arc], ends_use, cells.data_class, next_state)

    def _says_passed(self, cells: StepCells) -> bool:
        if not cells.result:
            return not (cells.severity or self._has_origins)
        try:
            return parse_result(cells.result) is Result.PASS
        except ValueError:
            return False

    def _seconds(self, block: Block) -> tuple[Floats, Flags]:
        """Return the seconds of each row, and whether it may have a time."""
        times, dates = block.words(["time"]), block.words(["date"])
        has_time = np.zeros(len(block.lines), bool)
        has_time |= times.any(axis=0)
        if len(dates):
            has_time |= (as_bytes(dates) == ord(":")).any(axis=1)

        def moment(row: int, text: str) -> str:
            (text,) = self.cells_of((text.strip(PADDING),))
            if not len(times):
                return moment_of(text, "")
            return moment_of(self.texts(block, "date", np.array([row]))[0], text)

        words, others = (times, dates) if len(times) else (dates, times)
        return seconds_of(words, others, self._times, moment), has_time
