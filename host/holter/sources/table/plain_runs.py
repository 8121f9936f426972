"""Recognises the runs of rows that plainly passed in a block of a step table. It enters nothing.

A run is all of a use, or a part of one. Each of its rows is marked as passed, crosses an arc of the
model and joins the one before it, and their times are in order. Nothing in it calls for a warning.
The rows of other uses may lie among them, but no line that is not understood, which could be one of
its own. Whatever is not recognised is judged row by row, so a doubt only costs time.
"""

import math
from collections.abc import Hashable, Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple, TypeVar

import numpy as np

from holter.core.arrays import Booleans, Integers
from holter.evidence.evidence import Group, Origin
from holter.model.usage import Arc, UsageModel
from holter.sources.table.clock import LONGEST_PLAIN_S, each_credited_ms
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
_Array = TypeVar("_Array", Booleans, Integers, Floats)


class PlainStep(NamedTuple):
    """What some rows of a block say alike."""

    arc_index: int  # -1 unless the step plainly passed
    ends_use: bool
    data_class: str
    next_state: str  # after the end of a use, or a doubt, the start is tried again


class PlainRuns(NamedTuple):
    """The recognised runs of a block. Rows are the block's plain rows, of any use."""

    order: Integers  # the rows, with those of each use together
    arcs: Integers  # of the rows in that order: an index into the model's
    groups: list[Group]
    steps: list[PlainStep]
    # For each run:
    keys: list[UseKey]
    spans: list[slice]  # of `order`
    first_rows: Integers
    last_rows: Integers
    groups_of_runs: list[int]  # an index into `groups`
    is_whole: list[bool]  # it leads from the start to an end
    moments_s: list[tuple[float, ...]]  # of its first row and its last, or empty with no times
    lengths_ms: Floats
    # For each row:
    is_in_a_run: Booleans
    groups_of_rows: Integers
    steps_of_rows: Integers  # an index into `steps`
    elapsed_ms: Floats  # since the row before it in its run, or else 0

    def rows_of(self, run: int) -> Integers:
        return self.order[self.spans[run]]


class RunRecogniser:
    """Finds the plain runs in the blocks of one table."""

    def __init__(self, table: Table, model: UsageModel, times: TimeReader) -> None:
        self._table, self._model, self._times = table, model, times
        self._has_origins = has_origins(table)
        self._step = lru_cache(_MOST_REMEMBERED_STEPS)(self._find_step)
        self._no_step = PlainStep(-1, False, "", model.start)

    def runs_in(self, block: Block) -> PlainRuns:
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
        sources, targets = (states[arcs] for states in self._states_of_arcs)
        now_s, has_time = seconds[order], has_time[order]
        elapsed_s = now_s - _previous(now_s)
        is_timely = (elapsed_s >= 0) & (elapsed_s <= LONGEST_PLAIN_S)  # and so not NaN
        is_timely |= ~has_time & ~_previous(has_time)
        is_sound = (arcs >= 0) & ~(has_time & np.isnan(now_s))
        follows = ~is_apart & ~_previous(ends_use)  # another row of its use
        joins = _previous(is_sound) & (sources == _previous(targets)) & is_timely
        is_plain = is_sound & (joins | ~follows)

        goes_on = follows & is_plain & _previous(is_plain)
        firsts = np.flatnonzero(is_plain & ~goes_on)
        lasts = np.flatnonzero(is_plain & ~np.roll(goes_on, -1))
        elapsed_ms = each_credited_ms(np.where(goes_on & has_time, elapsed_s, 0))
        moments_s = zip(now_s[firsts].tolist(), now_s[lasts].tolist(), strict=True)

        in_file_order = np.empty_like(order)
        in_file_order[order] = np.arange(len(order))
        groups_of_runs = group_numbers[order[firsts]].tolist()
        named = zip(groups_of_runs, label_numbers[order[firsts]].tolist(), strict=True)
        return PlainRuns(
            order=order,
            arcs=arcs,
            groups=groups,
            steps=steps,
            keys=[(*groups[group][:2], labels[label]) for group, label in named],
            spans=[*map(slice, firsts.tolist(), (lasts + 1).tolist())],
            first_rows=order[firsts],
            last_rows=order[lasts],
            groups_of_runs=groups_of_runs,
            is_whole=((sources[firsts] == _START) & ends_use[lasts]).tolist(),
            moments_s=[() if math.isnan(pair[0]) else pair for pair in moments_s],
            lengths_ms=np.add.reduceat(elapsed_ms, firsts),  # rows in no run add 0
            is_in_a_run=is_plain[in_file_order],
            groups_of_rows=group_numbers,
            steps_of_rows=step_of_rows[in_file_order],
            elapsed_ms=elapsed_ms[in_file_order],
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
    ) -> tuple[list[PlainStep], Integers]:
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

    def _find_step(self, state: str, kind: tuple[str, ...]) -> PlainStep:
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
        return PlainStep(model.arc_index[arc], ends_use, cells.data_class, next_state)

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


def _previous(values: _Array) -> _Array:
    """Return for each row the value of the row before. That of the first row means nothing."""
    return np.roll(values, 1)


def _numbered(items: Sequence[Hashable]) -> Integers:
    """Number the different items from 0, in the order in which they first come."""
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(item, len(numbers)) for item in items])
