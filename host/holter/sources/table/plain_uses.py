"""Recognises the uses in a block of a step table that plainly passed. It enters nothing.

The rows of such a use lead from the start to an end. Each is marked as passed, crosses an arc of
the model and joins the one before it, and their times are in order. Nothing in it calls for a
warning. The rows of other uses may lie among them, but no line that is not understood, which could
be one of its own. Whatever is not recognised is judged row by row, so a doubt only costs time.
"""

from collections.abc import Hashable, Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from holter.core.arrays import Booleans, Integers
from holter.evidence.evidence import Group, Origin
from holter.model.usage import Arc, UsageModel
from holter.sources.table.clock import LONGEST_PLAIN_S, credited_ms
from holter.sources.table.step_row import StepCells, UseKey, has_origins, moment_of, origin_of
from holter.tables.blocks import Block
from holter.tables.plain_lines import as_bytes, changes, distinct
from holter.tables.sources import PADDING
from holter.tables.table import Table
from holter.tables.time_arrays import Floats, seconds_of
from holter.tables.times import TimeReader
from holter.tables.words import Result, parse_result, unmarked

_MOST_REMEMBERED_STEPS = 1 << 16
_START = 0  # its index in the model's states
_all_of_use = np.logical_and.reduceat  # of a flag for each row, given the first row of each use


class PlainUses(NamedTuple):
    """The recognised uses of a block. Rows are the block's plain rows, of any use."""

    order: Integers  # the rows, with those of each use together
    groups: list[Group]
    # For each use:
    keys: list[UseKey]
    spans: list[slice]  # of `order`
    first_rows: Integers
    last_rows: Integers
    lengths_ms: Floats  # NaN with no times
    # For each row:
    is_in_a_use: Booleans
    group_numbers: Integers  # an index into `groups`
    arcs: Integers  # an index into the model's
    data_classes: NDArray[np.object_] | None  # None if no row has one
    seconds: Floats  # NaN with no time
    elapsed_s: Floats  # since the row before it in its use

    def rows_of(self, use: int) -> Integers:
        return self.order[self.spans[use]]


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
        groups, group_numbers = self._groups(block)
        labels, label_numbers = self._labels(block)
        seconds, has_time = self._seconds(block)
        boards = _numbered([(group.device, group.build) for group in groups])[group_numbers]
        key_numbers = label_numbers * len(groups) + boards
        order = np.argsort(key_numbers, kind="stable")
        # A time that is not understood may change how the later ones are to be read.
        doubts_so_far = block.odd_lines_before + np.cumsum(has_time & np.isnan(seconds))
        same_in_a_use = np.stack((key_numbers, group_numbers, doubts_so_far))
        is_apart = changes(same_in_a_use.take(order, axis=1))

        # From here on, rows are in that order.
        steps, step_of_rows = self._steps(block.kinds.cells, block.kinds.of_rows[order], is_apart)
        arcs = np.array([step.arc_index for step in steps])[step_of_rows]
        ends_use = np.array([step.ends_use for step in steps])[step_of_rows]
        begins_use = is_apart | np.roll(ends_use | (arcs < 0), 1)
        sources, targets = self._states_of_arcs
        joins = sources[arcs] == np.where(begins_use, _START, np.roll(targets[arcs], 1))
        now_s = seconds[order]
        elapsed_s = now_s - np.where(begins_use, now_s, np.roll(now_s, 1))
        is_timely = (elapsed_s >= 0) & (elapsed_s <= LONGEST_PLAIN_S)  # and so not NaN

        begins = np.flatnonzero(begins_use)
        ends = np.append(begins[1:], len(order))
        is_plain = ends_use[ends - 1] & _all_of_use(joins, begins)
        is_plain &= _all_of_use(is_timely, begins) | _all_of_use(~has_time[order], begins)

        in_file_order = np.empty_like(order)
        in_file_order[order] = np.arange(len(order))
        first_rows = order[begins[is_plain]]
        their_groups = [groups[number] for number in group_numbers[first_rows].tolist()]
        their_labels = [labels[number] for number in label_numbers[first_rows].tolist()]
        named = zip(their_groups, their_labels, strict=True)
        classes = np.array([step.data_class for step in steps], object)
        return PlainUses(
            order=order,
            groups=groups,
            keys=[(group.device, group.build, label) for group, label in named],
            spans=[*map(slice, begins[is_plain].tolist(), ends[is_plain].tolist())],
            first_rows=first_rows,
            last_rows=order[ends[is_plain] - 1],
            lengths_ms=np.add.reduceat(credited_ms(elapsed_s), begins)[is_plain],
            is_in_a_use=np.repeat(is_plain, ends - begins)[in_file_order],
            group_numbers=group_numbers,
            arcs=arcs[in_file_order],
            data_classes=classes[step_of_rows[in_file_order]] if any(classes) else None,
            seconds=seconds,
            elapsed_s=elapsed_s[in_file_order],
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
        """A table with origins was generated, so its cells may be marked as harmless."""
        return tuple(map(unmarked, kind)) if self._has_origins else kind

    def _groups(self, block: Block) -> tuple[list[Group], Integers]:
        """Return the groups, and the index of each row's."""
        kinds = block.kinds_by(["device", "build", "origin"])
        groups = [
            Group(device, build, self._origin(origin) or Origin.OBSERVED)
            for device, build, origin in map(self.cells_of, kinds.cells)
        ]
        return list(dict.fromkeys(groups)), _numbered(groups)[kinds.of_rows]

    def _labels(self, block: Block) -> tuple[list[str], Integers]:
        kind_of_rows, examples = distinct(block.words(["use"]))
        labels = self.texts(block, "use", examples)
        return list(dict.fromkeys(labels)), _numbered(labels)[kind_of_rows]

    def _origin(self, text: str) -> Origin | None:
        try:
            return origin_of(text) if self._has_origins else Origin.OBSERVED
        except ValueError:
            return None

    def _steps(
        self, kinds: list[tuple[str, ...]], kind_of_rows: Integers, is_apart: Booleans
    ) -> tuple[list[_Step], Integers]:
        """Return the different steps that the rows make, and the index of each row's."""
        start = self._model.start
        sources = [self._sources(cells) for cells in kinds]
        steps = [
            self._step(states[0], cells) if len(states) == 1 else self._no_step
            for states, cells in zip(sources, kinds, strict=True)
        ]
        lacks_values = np.array([len(states) > 1 for states in sources])[kind_of_rows]
        if not lacks_values.any():
            return steps, kind_of_rows
        # Only the row before can tell the values of the model's variables.
        step_of_rows, begins = kind_of_rows.tolist(), is_apart.tolist()
        known: dict[tuple[str, int], int] = {}
        for row in np.flatnonzero(lacks_values).tolist():
            state = start if begins[row] else steps[step_of_rows[row - 1]].next_state
            kind = step_of_rows[row]
            if (state, kind) not in known:
                known[state, kind] = len(steps)
                steps.append(self._step(state, kinds[kind]))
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
        if self._origin(cells.origin) is None:
            return False
        if not cells.result:
            return not (cells.severity or self._has_origins)
        try:
            return parse_result(cells.result) is Result.PASS
        except ValueError:
            return False

    def _seconds(self, block: Block) -> tuple[Floats, Booleans]:
        """Return the seconds of each row, and whether it may have a time."""
        times, dates = block.words(["time"]), block.words(["date"])
        has_time = np.zeros(len(block.lines), bool)
        has_time |= times.any(axis=0)
        if len(dates):
            has_time |= (as_bytes(dates) == ord(":")).any(axis=1)
        if not has_time.any():
            return np.full(len(has_time), np.nan), has_time

        def moment(row: int, text: str) -> str:
            (text,) = self.cells_of((text.strip(PADDING),))
            if not len(times):
                return moment_of(text, "")
            return moment_of(self.texts(block, "date", np.array([row]))[0], text)

        words, others = (times, dates) if len(times) else (dates, times)
        return seconds_of(words, others, self._times, moment), has_time


def _numbered(items: Sequence[Hashable]) -> Integers:
    """Number the different items from 0, in the order in which they first come."""
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(item, len(numbers)) for item in items])
