"""Turns what the judge counts into rows of steps and failures, holding back what may change."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from holter.evidence.evidence import Failure, Group
from holter.evidence.listener import UseName
from holter.evidence.tally import FailedStep, Site, Tally, UseOutcome
from holter.model.usage import Arc
from holter.sources.table.exported import wiring_text

Row = dict[str, object]
Write = Callable[[Row], None]

FAILURE_COLUMNS: dict[str, type] = {
    "failure": int,
    "use": int,
    **dict.fromkeys(("label", "from", "stimulus", "to", "kind", "severity"), str),
    "fatal": bool,
    "message": str,
    "time_ms": float,
    **dict.fromkeys(("device", "build", "origin", "file"), str),
}


class _Struck(NamedTuple):
    failure: Failure
    timed: bool


@dataclass
class _OpenUse:
    number: int | None
    held: Row | None = None  # its latest row: a late failure or the use's end may change it
    held_failure: _Struck | None = None  # in that row
    held_group: Group = field(default_factory=Group)
    unplaced: list[_Struck] = field(default_factory=list)  # their step is yet to come


class RowMaker:
    """A listener for one file. Uses and failures are numbered across files."""

    def __init__(
        self,
        write_step: Write,
        write_failure: Write,
        numbers: tuple[Iterator[int], Iterator[int]],
        regroup: Callable[[Group], Group],
    ) -> None:
        self.rows = 0
        self._write_step, self._write_failure = write_step, write_failure
        self._use_numbers, self._failure_numbers = numbers
        self._regroup = regroup
        self._open: dict[int, _OpenUse] = {}
        self._unwritten_ms: defaultdict[Group, list[float]] = defaultdict(lambda: [0.0, 0.0])
        self._latest: tuple[Failure, int | None] | None = None  # its traceback may be on its way

    def credited(self, group: Group, duration_ms: float, simulated: bool) -> None:
        self._unwritten_ms[group][simulated] += duration_ms

    def failed(self, use: object, failure: Failure, timed: bool = True) -> None:
        own = self._use(use)
        self._write_latest_failure()
        self._latest = failure, own.number
        if failure.site.source is None:
            self._hold_failure(own, _Struck(failure, timed))
        else:
            own.unplaced.append(_Struck(failure, timed))
        if use is None:
            self._release(own)

    def stepped(self, use: object, group: Group, step: Arc | FailedStep) -> None:
        own = self._use(use)
        if isinstance(step, Arc):
            self._hold(own, self._row(own, group) | _place(step) | {"result": "pass"})
            cells: Row = {"is_step": True}
        else:
            # The step's row shows its worst failure, and the others have rows of their own.
            for struck in sorted(own.unplaced, key=lambda each: each.failure.severity):
                self._hold_failure(own, struck)
            own.unplaced.clear()
            cells = {"is_step": True, "resumed_at": step.resumed_at}
        assert own.held
        own.held |= cells

    def carried(self, use: object, data_class: str) -> None:
        held = self._use(use).held
        assert held
        held["class"] = data_class

    def withdrew_step(self, use: object) -> None:
        own = self._use(use)
        assert own.held
        if own.held_failure:
            own.unplaced.append(own.held_failure)
        for simulated, column in enumerate(("real_ms", "simulated_ms")):
            self._unwritten_ms[own.held_group][simulated] += float(str(own.held[column]))
        own.held = own.held_failure = None

    def ended(self, use: object, group: Group, outcome: UseOutcome, name: UseName) -> None:
        own = self._use(use)
        own.held = own.held or self._row(own, group)
        own.held |= {"ending": str(outcome.ending), "gap": outcome.gap}
        label = None if name.label is None else str(name.label)
        own.held |= {"use_label": label, "use_began_s": name.began_s, "use_ended_s": name.ended_s}
        self._release(own)
        del self._open[id(use)]

    def finish(self, tallies: Mapping[Group, Tally]) -> None:
        """Write the last failure, the time that no step followed, and what is unconfirmed."""
        self._write_latest_failure()
        for group in [group for group, ms in self._unwritten_ms.items() if any(ms)]:
            between = _OpenUse(None)
            between.held = self._row(between, group)
            self._release(between)
        for group, tally in tallies.items():
            if tally.unconfirmed_ms:
                self._release(
                    _OpenUse(None, _named(group) | {"unconfirmed_ms": tally.unconfirmed_ms})
                )

    def _use(self, use: object) -> _OpenUse:
        if id(use) not in self._open:
            self._open[id(use)] = _OpenUse(None if use is None else next(self._use_numbers))
        return self._open[id(use)]

    def _row(self, own: _OpenUse, group: Group) -> Row:
        real_ms, simulated_ms = self._unwritten_ms.pop(group, (0.0, 0.0))
        own.held_group = group
        times = {"real_ms": real_ms, "simulated_ms": simulated_ms}
        return {"use": own.number, **times, **self._group(group)}

    def _group(self, group: Group) -> Row:
        return _named(self._regroup(group))

    def _hold(self, own: _OpenUse, row: Row) -> None:
        self._release(own)
        own.held = row

    def _hold_failure(self, own: _OpenUse, struck: _Struck) -> None:
        failure = struck.failure
        result: Row = {"result": "fatal" if failure.fatal else "fail", "untimed": not struck.timed}
        result["incident"] = failure.incident
        self._hold(own, self._row(own, failure.group) | _described(failure) | result)
        own.held_failure = struck

    def _release(self, own: _OpenUse) -> None:
        if own.held:
            self._write_step(own.held)
            self.rows += 1
        own.held = own.held_failure = None

    def _write_latest_failure(self) -> None:
        if self._latest:
            (failure, use), self._latest = self._latest, None
            row: Row = {"failure": next(self._failure_numbers), "use": use, "fatal": failure.fatal}
            row |= {"message": failure.message, "time_ms": failure.time_ms}
            row["label"] = None if failure.use is None else str(failure.use)
            self._write_failure(row | _described(failure) | self._group(failure.group))


def _named(group: Group) -> Row:
    names: Row = {"device": group.device, "build": group.build, "origin": str(group.origin)}
    return names | {"oracle": group.oracle, "wiring": wiring_text(group.wiring)}


def _place(site: Arc | Site) -> Row:
    return dict(zip(("from", "stimulus", "to"), site, strict=True))


def _described(failure: Failure) -> Row:
    return _place(failure.site) | {"kind": failure.kind, "severity": str(failure.severity)}
