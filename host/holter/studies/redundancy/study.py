"""What `holter system` does, as a function: a file in, reliability and availability out."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

from holter.core.errors import InputError
from holter.estimate.bounds import check_fraction
from holter.studies.redundancy.components import Component
from holter.studies.redundancy.diagram import DiagramSolver
from holter.studies.redundancy.diagram_file import read_diagram
from holter.studies.redundancy.figures import (
    CURVE_SPAN,
    HOURS_A_YEAR,
    Figures,
    Importance,
    Moment,
    chain_figures,
    diagram_figures,
    importance,
)
from holter.studies.redundancy.rate_table import read_rates
from holter.tables.names import quoted
from holter.tables.selection import ColumnsRead, Pairs, Selection

MAX_TIMES = 1000
LEAST_HOURS, MOST_HOURS = 1e-9, 1e12


@dataclass(frozen=True)
class SystemStudy:
    """Times are hours, and rates are per hour."""

    name: str
    figures: Figures
    confidence: float
    warnings: tuple[str, ...]
    # Of a block diagram:
    lower: Figures | None = None  # with every recorded rate at its upper bound
    components: Mapping[str, Component] = field(default_factory=dict, repr=False)
    rates_upper: Mapping[str, float] = field(default_factory=dict)  # of those recorded
    importance: Importance | None = None
    # Of a table of rates:
    states: Sequence[str] = field(default=(), repr=False)
    down_shares: Mapping[str, float | None] = field(default_factory=dict, repr=False)
    closed_classes: int | None = None
    tables: tuple[ColumnsRead, ...] = ()

    @property
    def clock(self) -> str | None:
        """Whether the recordings' hours are real, simulated or mixed."""
        clocks = {each.recording.clock for each in self.components.values() if each.recording}
        return "mixed" if len(clocks) > 1 else next(iter(clocks), None)

    @property
    def damaged(self) -> bool:
        """Whether failures may be missing from a recording, so that no bound is sure."""
        return any(each.recording and each.recording.damaged for each in self.components.values())

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        return {
            "version": 1,
            "name": self.name,
            **_figures_dict(self.figures),
            "lower": self.lower and _figures_dict(self.lower) | {"confidence": self.confidence},
            "clock": self.clock,
            "flawed": self.damaged,
            "components": {
                name: _component_dict(each) | {"failure_rate_upper": self.rates_upper.get(name)}
                for name, each in self.components.items()
            },
            "importance": self.importance and self.importance._asdict(),
            "states": len(self.states) or None,
            "down_states": dict(self.down_shares),
            "closed_classes": self.closed_classes,
            "tables": [table.to_dict() for table in self.tables],
            "warnings": list(self.warnings),
        }


def _component_dict(component: Component) -> dict[str, Any]:
    found = asdict(component)
    if component.recording:  # the key has been released under both names
        found["recording"]["flawed"] = component.recording.damaged
    return found


def _figures_dict(figures: Figures) -> dict[str, Any]:
    return {
        "mttf": figures.mttf,
        "availability": figures.availability,
        "unavailability": figures.unavailability,
        "down_hours_a_year": figures.down_hours_a_year,
        "at": [moment._asdict() for moment in figures.at],
        "curve": [moment._asdict() for moment in figures.curve],
        "undefined": dict(figures.undefined),
    }


def redundancy(
    path: str | PathLike[str],
    *,
    down: str | Iterable[str] = (),
    at_hours: Iterable[float] = (),
    confidence: float = 0.95,
    sheet: str | None = None,
    columns: Pairs | None = None,
    where: Pairs | None = None,
) -> SystemStudy:
    """Solve a table of rates, or a block diagram in TOML. The default time is one year."""
    check_fraction("confidence", confidence)
    path, times = Path(path), [float(hours) for hours in at_hours] or [HOURS_A_YEAR]
    down = [down] if isinstance(down, str) else list(down)
    if len(times) > MAX_TIMES or not all(LEAST_HOURS <= hours <= MOST_HOURS for hours in times):
        raise InputError(
            f"give at most {MAX_TIMES:,} times, from {LEAST_HOURS:g} to {MOST_HOURS:g} hours"
        )
    selection = Selection.of(columns, where)
    if path.suffix.lower() != ".toml":
        return _of_table(path, down, times, confidence, sheet, selection)
    if down or sheet:
        raise InputError("--down and --sheet are for a table of rates, not for blocks", path)
    return replace(_of_diagram(path, times, confidence), tables=selection.tables())


def _of_table(
    path: Path,
    down: list[str],
    times: list[float],
    confidence: float,
    sheet: str | None,
    selection: Selection,
) -> SystemStudy:
    warnings: list[str] = []
    names, chain = read_rates(path, down, warnings.append, sheet, selection)
    figures = chain_figures(chain, times)
    shares = {
        names[state]: None if figures.availability is None else float(chain.shares[state])
        for state in chain.down.nonzero()[0]
    }
    return SystemStudy(
        path.stem,
        figures,
        confidence,
        tuple(warnings),
        states=names,
        down_shares=dict(sorted(shares.items(), key=lambda item: -(item[1] or 0))),
        closed_classes=len(chain.closed_classes),
        tables=selection.tables(),
    )


def _of_diagram(path: Path, times: list[float], confidence: float) -> SystemStudy:
    warnings: list[str] = []
    name, components, top = read_diagram(path, warnings.append)
    solver = DiagramSolver(min(times) / CURVE_SPAN)
    recorded = [key for key, part in components.items() if part.recording]
    # Bonferroni: the bounds then hold together, even if two come from one recording.
    each_confidence = 1 - (1 - confidence) / max(1, len(recorded))
    uppers = {key: part.rate_upper(each_confidence) for key, part in components.items()}
    estimates = {key: part.failure_rate for key, part in components.items() if part.failure_rate}
    at_worst = top.with_rates(uppers)
    worst = diagram_figures(solver, at_worst, times)
    if unfailed := [key for key in components if key not in estimates]:
        why = f"no failure of {quoted(unfailed[0])} was recorded, so there is only a bound"
        undefined = dict.fromkeys(
            ("mttf", "availability", "at.reliability", "at.availability"), why
        )
        figures = Figures(None, None, None, tuple(map(Moment, times)), (), undefined)
        ranking = importance(solver, at_worst, worst)
    else:
        estimated = top.with_rates(estimates)
        figures = diagram_figures(solver, estimated, times) if recorded else worst
        ranking = importance(solver, estimated, figures)
    return SystemStudy(
        name,
        figures,
        confidence,
        tuple(dict.fromkeys(warnings)),
        lower=worst if recorded else None,
        components=components,
        rates_upper={key: uppers[key] for key in recorded},
        importance=ranking,
    )
