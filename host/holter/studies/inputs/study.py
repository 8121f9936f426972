"""What `holter inputs` does, as a function."""

from collections.abc import Iterable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from holter.core.errors import InputError
from holter.estimate.bounds import check_fraction
from holter.estimate.code_coverage import CodeCoverage
from holter.studies.inputs.classes import Domain, read_domains
from holter.studies.inputs.domain import (
    InputClass,
    Reliability,
    brown_lipow,
    misdrawn_class,
    nelson,
    untested_probability,
)
from holter.studies.inputs.lcov import read_lcov
from holter.studies.inputs.seeding import Seeding, mills
from holter.tables.names import quoted
from holter.tables.numbers import MAX_COUNT
from holter.tables.selection import ColumnsRead, Pairs, Selection

if TYPE_CHECKING:
    import pandas as pd

FilePath = str | PathLike[str]

# Of the test that runs follow the profile. The bench does draw from it, unless the model changed.
_TABLE_LEVEL, _RECORDING_LEVEL = 0.01, 1e-6
_CLASS_KEYS = ("class", "probability", "runs", "failures", "unreliability")


@dataclass(frozen=True)
class DomainFigures:
    """The reliability figures of one set of input classes."""

    name: str
    classes: tuple[InputClass, ...]
    runs: int
    failures: int
    untested_probability: float
    nelson: Reliability
    brown_lipow: Reliability


@dataclass(frozen=True)
class InputStudy:
    """The results of `holter inputs`, from which its summary, page and JSON are made."""

    paths: tuple[Path, ...]
    confidence: float
    runs: int | None  # in a row, as asked for
    domains: tuple[DomainFigures, ...]
    seeding: Seeding | None
    code_coverage: CodeCoverage | None
    warnings: tuple[str, ...]
    tables: tuple[ColumnsRead, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        return {
            "version": 1,
            "confidence": self.confidence,
            "runs": self.runs,
            "domains": [self._domain_dict(domain) for domain in self.domains],
            "seeding": self.seeding._asdict() if self.seeding else None,
            "code_coverage": self.code_coverage.to_dict() if self.code_coverage else None,
            "tables": [table.to_dict() for table in self.tables],
            "warnings": list(self.warnings),
        }

    def classes_frame(self) -> "pd.DataFrame":
        """Return a row for each class."""
        import pandas as pd

        rows = [(d.name, *each, each.unreliability) for d in self.domains for each in d.classes]
        return pd.DataFrame(rows, columns=["domain", *_CLASS_KEYS])

    def _domain_dict(self, domain: DomainFigures) -> dict[str, Any]:
        rows = [(*each, each.unreliability) for each in domain.classes]
        return vars(domain) | {
            "classes": [dict(zip(_CLASS_KEYS, row, strict=True)) for row in rows],
            "nelson": self._reliability_dict(domain.nelson),
            "brown_lipow": self._reliability_dict(domain.brown_lipow),
        }

    def _reliability_dict(self, figures: Reliability) -> dict[str, Any]:
        over_runs = figures.over(self.runs)._asdict() if self.runs else None
        return {**figures._asdict(), "over_runs": over_runs}


def inputs(
    files: FilePath | Iterable[FilePath] = (),
    *,
    runs: int | None = None,
    seeded: int | None = None,
    seeded_found: int | None = None,
    others_found: int | None = None,
    lcov: FilePath | None = None,
    sheet: str | None = None,
    confidence: float = 0.95,
    columns: Pairs | None = None,
    where: Pairs | None = None,
) -> InputStudy:
    """Estimate reliability by class of input, from tables of classes or from recordings."""
    check_fraction("confidence", confidence)
    if runs is not None and not 1 <= runs <= MAX_COUNT:
        raise InputError(f"--runs is a whole number from 1 to 10^15, not {runs}")
    seeding = None
    if seeded is not None and seeded_found is not None and others_found is not None:
        seeding = mills(seeded, seeded_found, others_found, confidence)
    elif (seeded, seeded_found, others_found) != (None, None, None):
        raise InputError("--seeded, --seeded-found and --others-found go together")
    paths = tuple(map(Path, [files] if isinstance(files, str | PathLike) else files))
    if not paths and (runs or not seeding):
        raise InputError("give a table of classes or a recording; only seeding needs neither")
    coverage = None if lcov is None else read_lcov(Path(lcov))
    warnings: list[str] = []
    selection = Selection.of(columns, where)
    found = read_domains(paths, warnings.append, sheet, selection) if paths else []
    domains = tuple(_figures(domain, confidence) for domain in found)
    warnings += [
        f"The class {quoted(each.name)} fails, but has no probability, so it lowers no figure."
        for domain in domains
        for each in domain.classes
        if each.failures and not each.probability
    ]
    if coverage:
        methods = [each for domain in domains for each in (domain.nelson, domain.brown_lipow)]
        coverage = coverage.beside(value for each in methods for value in each[:2])
    return InputStudy(
        paths,
        confidence,
        runs,
        domains,
        seeding,
        coverage,
        tuple(dict.fromkeys(warnings)),
        selection.tables(),
    )


def _figures(domain: Domain, confidence: float) -> DomainFigures:
    classes = domain.classes
    runs, failures = sum(each.runs for each in classes), sum(each.failures for each in classes)
    pooled, weighted = nelson(runs, failures, confidence), brown_lipow(classes, confidence)
    if domain.chosen_failures:
        reason = "failed runs were chosen on purpose, not drawn from the profile"
        pooled = Reliability(undefined=reason)
        weighted = Reliability(lower=weighted.lower, undefined=reason)
    elif odd := misdrawn_class(classes, _RECORDING_LEVEL if domain.recorded else _TABLE_LEVEL):
        pooled = Reliability(
            undefined=f"the runs were not drawn from the profile: {quoted(odd.name)} has"
            f" {odd.runs / runs * 100:.3g}% of the runs and {odd.probability * 100:.3g}% of inputs"
        )
    unknown = untested_probability(classes)
    return DomainFigures(domain.name, classes, runs, failures, unknown, pooled, weighted)
