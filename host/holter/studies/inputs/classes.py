"""Classes of input with their runs and failures, from tables or from recordings."""

import math
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from holter.assess.admission import builds_of
from holter.assess.caveats import source_caveats
from holter.core.errors import InputError
from holter.core.text import counted
from holter.estimate.data_classes import class_results
from holter.evidence.evidence import Origin
from holter.fleet.load import load_evidence
from holter.sources.table.read import file_sha256
from holter.studies.inputs.domain import InputClass
from holter.tables.columns import Layout
from holter.tables.doubts import other_failures
from holter.tables.encoding import Warn, first_bytes
from holter.tables.names import quoted
from holter.tables.numbers import NumberReader, parse_probability
from holter.tables.selection import Selection
from holter.tables.table import Table, open_table

MAX_CLASSES = 100_000
_ROUNDING = 0.001
_FIGURES = ("probability", "runs", "failures")
_DOUBTS = (other_failures("failures"),)
_LAYOUTS = (
    Layout("table of classes", (*_FIGURES, "class"), ("function", "mode"), _DOUBTS),
    Layout("profile of operations", (*_FIGURES, "operation"), ("function", "mode"), _DOUBTS),
)


class Domain(NamedTuple):
    """All the inputs of one kind. The probabilities of its classes sum to 1."""

    name: str
    classes: tuple[InputClass, ...]
    recorded: bool = False
    chosen_failures: int = 0  # of runs that were not drawn at random


def read_domains(
    paths: Sequence[Path], warn: Warn, sheet: str | None = None, selection: Selection | None = None
) -> list[Domain]:
    tables = [path for path in paths if not _holds_recordings(path)]
    if not tables:
        return _recorded_domains(paths, warn)
    if len(tables) < len(paths):
        raise InputError("give tables of classes or recordings, not both", tables[0])
    return [Domain(tables[0].stem, _added_tables(tables, warn, sheet, selection))]


def _holds_recordings(path: Path) -> bool:
    return path.is_dir() or path.suffix == ".holter" or first_bytes(path, 7) == b"SQLite "


def _recorded_domains(paths: Sequence[Path], warn: Warn) -> list[Domain]:
    """As in the bound on uses, a run chosen on purpose counts only if it failed."""
    evidence = load_evidence(paths)
    total = evidence.total()
    rows = class_results(evidence.model, total)
    if not rows:
        raise InputError("its model has no classes of data: see `data` in a TOML model", paths[0])
    chosen = {row[:2]: row for row in class_results(evidence.model, evidence.total(Origin.CHOSEN))}
    classes: defaultdict[str, list[InputClass]] = defaultdict(list)
    chosen_failures: defaultdict[str, int] = defaultdict(int)
    left_out = 0
    for row in rows:
        runs, failures = chosen[row[:2]][3:] if row[:2] in chosen else (0, 0)
        left_out += runs - failures
        chosen_failures[row.data] += failures
        counts = (row.runs - runs + failures, row.failures)
        classes[row.data].append(InputClass(row.data_class, row.probability or 0.0, *counts))
    for warning in (*source_caveats(evidence, builds_of(evidence)), *evidence.warnings):
        warn(warning)
    if left_out:
        warn(f"Left out: {counted(left_out, 'passing run')} chosen on purpose.")
    if (others := total.failures.total() - sum(row.failures for row in rows)) > 0:
        warn(
            f"Not in these figures: {counted(others, 'failure')} on steps with no class of data,"
            " or on steps that had failed already. `holter analyze` counts them."
        )
    for name in [name for name in classes if name not in evidence.model.data]:
        failed = counted(sum(each.failures for each in classes.pop(name)), "failed run")
        warn(f"Left out, with {failed}: {quoted(name)}, to which the model gives no classes.")
    return [Domain(name, tuple(classes[name]), True, chosen_failures[name]) for name in classes]


def _added_tables(
    paths: Sequence[Path], warn: Warn, sheet: str | None, selection: Selection | None
) -> tuple[InputClass, ...]:
    total: dict[str, InputClass] = {}
    first_with: dict[str, Path] = {}
    for path in paths:
        if (identity := file_sha256(path)) in first_with:
            warn(f"{path} is a copy of {first_with[identity]}: counted once")
            continue
        first_with[identity] = path
        classes = _read_classes(open_table(path, _LAYOUTS, warn, sheet, selection))
        if total and not _same_profile(total, classes):
            cause = f"its classes or probabilities differ from those of {paths[0]}"
            raise InputError(f"{cause}, so their runs cannot be added", path)
        for name, new in classes.items():
            old = total.get(name, new._replace(runs=0, failures=0))
            runs, failures = old.runs + new.runs, old.failures + new.failures
            total[name] = old._replace(runs=runs, failures=failures)
    return tuple(total.values())


def _same_profile(one: dict[str, InputClass], other: dict[str, InputClass]) -> bool:
    return one.keys() == other.keys() and all(
        math.isclose(one[name].probability, other[name].probability) for name in one
    )


def _read_classes(table: Table) -> dict[str, InputClass]:
    classes: dict[str, InputClass] = {}
    numbers = NumberReader(table.delimiter)
    for line, cells in table:
        try:
            row = _read_class(cells, numbers, table.unit("probability") == "%")
        except ValueError as error:
            raise table.error(error, line) from None
        if row.name in classes:
            raise table.error(f"the class {quoted(row.name)} is given twice", line)
        if len(classes) == MAX_CLASSES:
            raise table.error(f"a table may have at most {MAX_CLASSES:,} classes", line)
        classes[row.name] = row
    if not classes:
        raise table.error("there is no class below the header")
    whole = math.fsum(row.probability for row in classes.values())
    if abs(whole - 1) > _ROUNDING * 1.001:
        advice = "list untested inputs as a class with 0 runs, and write a third as 1/3"
        if whole > 1:
            advice = "each is a share of all inputs, and a row of totals is no class"
        raise table.error(f"the probabilities sum to {whole:.6g}, not 1: {advice}")
    if abs(whole - 1) > 1e-12:
        table.warn(f"the probabilities sum to {whole:.13g}; taken as rounding, and rescaled")
    return {key: row._replace(probability=row.probability / whole) for key, row in classes.items()}


def _read_class(cells: list[str], numbers: NumberReader, percent: bool) -> InputClass:
    share, runs, failures, *names = cells
    if not names[0]:
        raise ValueError("this row has no name")
    name = " / ".join(filter(None, reversed(names)))
    probability = parse_probability(share, percent)
    if not 0 <= probability <= 1:
        raise ValueError(f"the probability {quoted(share)} does not lie from 0 to 1")
    row = InputClass(name, probability, numbers.count(runs or "0"), numbers.count(failures or "0"))
    if row.runs and not failures:
        raise ValueError("the failures are blank; write 0 if there were none")
    if row.failures > row.runs:
        raise ValueError(f"there are {counted(row.failures, 'failure')} in only {row.runs:,} runs")
    return row
