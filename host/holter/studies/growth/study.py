"""Reliability growth, from files to figures."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from holter.core.errors import InputError
from holter.fleet.folders import logs_among, with_folders_opened
from holter.recording.file import is_recording
from holter.sources.text.rules import Rules, as_rules
from holter.studies.growth.data import FailureTimes
from holter.studies.growth.fitting import fit_growth
from holter.studies.growth.layouts import read_failure_table
from holter.studies.growth.log import FailureLog
from holter.studies.growth.recordings import read_recordings
from holter.studies.growth.results import GrowthFits
from holter.tables.encoding import Warn
from holter.tables.selection import ColumnsRead, Pairs, Selection

if TYPE_CHECKING:
    import pandas as pd

JSON_VERSION = 1


@dataclass(frozen=True)
class GrowthStudy:
    """What `growth` found. Every time is in `log.unit`."""

    paths: tuple[Path, ...]
    sheet: str | None
    log: FailureLog
    fits: GrowthFits
    objective_mtbf: float | None
    warnings: tuple[str, ...]
    tables: tuple[ColumnsRead, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """Return what `holter growth --json` prints."""
        return {
            "version": JSON_VERSION,
            **self.fits.to_dict(),
            "unit": self.log.unit,
            "clock": self.log.clock,
            "objective_mtbf": self.objective_mtbf,
            "recordings": [
                asdict(each) | {"builds": [*each.builds]} for each in self.log.stretches
            ],
            "tables": [table.to_dict() for table in self.tables],
            "warnings": list(self.warnings),
        }

    def models_frame(self) -> "pd.DataFrame":
        """Return a row for each model, with the keys of its JSON as columns."""
        import pandas as pd

        models = self.fits.to_dict()["models"]
        return pd.json_normalize(list(models.values())).set_axis(pd.Index(models, name="model"))

    def failures_frame(self) -> "pd.DataFrame":
        """Return the failures up to each failure time, or up to each interval's end."""
        import pandas as pd

        return pd.DataFrame(self.log.steps, columns=["time", "cumulative"])


def growth(
    paths: str | PathLike[str] | Sequence[str | PathLike[str]],
    *,
    end: float | str | None = None,
    sheet: str | None = None,
    mission: float | str | None = None,
    objective: float | str | None = None,
    confidence: float = 0.95,
    rules: str | PathLike[str] | None = None,
    columns: Pairs | None = None,
    where: Pairs | None = None,
) -> GrowthStudy:
    """Test recordings, logs or one table of failure data, for growth, and fit the growth models.

    `end`, `mission` and `objective` (an MTBF) are numbers in the data's unit, or such as "500h".
    """
    files = tuple(map(Path, [paths] if isinstance(paths, str | PathLike) else paths))
    warnings: list[str] = []
    text_rules = as_rules(rules)
    opened = with_folders_opened(files, warnings.append, text_rules)
    selection = Selection.of(columns, where)
    log = _read(opened, sheet, end, warnings.append, text_rules, selection)
    length = None if mission is None else log.time(mission, "--mission")
    mtbf = None if objective is None else log.time(objective, "--objective")
    fits = fit_growth(
        log.data,
        confidence=confidence,
        mission=length,
        objective_intensity=mtbf and 1 / mtbf,
        predictive=True,
    )
    return GrowthStudy(files, sheet, log, fits, mtbf, tuple(warnings), selection.tables())


def _read(
    paths: Sequence[Path],
    sheet: str | None,
    end: float | str | None,
    warn: Warn,
    rules: Rules | None,
    selection: Selection,
) -> FailureLog:
    if not paths:
        raise InputError("growth needs recordings, or a table of failure data")
    logs = logs_among(paths, rules)
    tables = [path for path in paths if not (is_recording(path) or path in logs)]
    if not tables:
        if end is not None or sheet is not None:
            raise InputError("--end and --sheet are for a table: a recording knows its own end")
        return read_recordings(paths, warn, logs, rules)
    if rules:
        raise InputError("--rules is for logs and recordings of text, not for a table", tables[0])
    if paths[1:]:
        raise InputError("a table has a time axis of its own, so give it alone", tables[0])
    log = read_failure_table(tables[0], sheet, warn, selection)
    if end is not None:
        return log.until(log.time(end, "--end"))
    if not log.end:
        raise InputError("it spans no time: give the time observed with --end", tables[0])
    if isinstance(log.data, FailureTimes) and log.end in log.data.times:
        warn("observation is taken to end at the last failure; if it went on, give --end")
    return log
