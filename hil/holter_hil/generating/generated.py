"""Generated uses, and their forms as a table and as JSON."""

import csv
import io
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from holter.core.errors import InputError
from holter.core.json_text import dumps
from holter.evidence.evidence import Origin
from holter.fleet.outputs import check_distinct
from holter.model.times import range_text
from holter.model.usage import Arc, TimeRange
from holter.tables.words import NOT_RUN, harmless

JSON_VERSION = 1
_COLUMNS = ("use", "from", "stimulus", "to", "data", "class", "result", "origin")
_TIME_COLUMNS = ("wait_ms", "after")
_LIKELY_COLUMNS = ("probability", "total_probability")


class GeneratedStep(NamedTuple):
    """One arc of a generated use, with the data to send with its stimulus."""

    arc: Arc
    data: tuple[int, ...]
    data_class: str | None
    wait_ms: int = 0  # before the stimulus
    after: TimeRange | None = None  # if the device is to take the step by itself


@dataclass(frozen=True)
class GeneratedUse:
    """One numbered test case: a path through the model."""

    number: int
    steps: tuple[GeneratedStep, ...]
    probability: float | None = None  # of likely uses only
    total_probability: float | None = None  # with those before it


@dataclass(frozen=True)
class Generated:
    """Test cases made without a device, and the settings that make them again."""

    model: str
    profile: str
    kind: str
    seed: int
    uses: tuple[GeneratedUse, ...]
    warnings: tuple[str, ...]
    _inputs: tuple[Path, ...] = field(default=(), repr=False, compare=False)
    _has_times: bool = field(default=False, repr=False)

    @property
    def origin(self) -> Origin:
        return Origin.DRAWN if self.kind == "random" else Origin.CHOSEN

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        return {
            "version": JSON_VERSION,
            "model": self.model,
            "profile": self.profile,
            "kind": self.kind,
            "seed": self.seed,
            "origin": str(self.origin),
            "uses": [_use_dict(use) for use in self.uses],
            "warnings": list(self.warnings),
        }

    def to_csv(self, delimiter: str = ",") -> str:
        text = io.StringIO()
        csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(self._rows())
        return text.getvalue()

    def write(self, out: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the whole file or none of it, in the form that its suffix names."""
        path = Path(out)
        forms = {
            ".csv": lambda: self.to_csv().encode(),
            ".tsv": lambda: self.to_csv("\t").encode(),
            ".json": lambda: f"{dumps(self.to_dict())}\n".encode(),
            ".xlsx": self._workbook,
        }
        if path.suffix.lower() not in forms:
            raise InputError(f"its name must end in one of {', '.join(forms)}", path)
        check_distinct([path], self._inputs)
        staged = path.with_name(f".{path.name}.{os.getpid()}")
        try:
            if path.exists() and not overwrite:
                raise InputError("exists, and may hold results; --overwrite replaces it", path)
            try:
                staged.write_bytes(forms[path.suffix.lower()]())
                staged.replace(path)
            finally:
                staged.unlink(missing_ok=True)
        except OSError as error:
            raise InputError(f"cannot be written: {error.strerror}", path) from error

    def _rows(self) -> Iterator[list[Any]]:
        more = _LIKELY_COLUMNS if self.kind == "likely" else ()
        yield [*_COLUMNS, *(_TIME_COLUMNS if self._has_times else ()), *more]
        for use in self.uses:
            figures = [float(f"{getattr(use, name):.12g}") for name in more]
            for arc, data, data_class, wait_ms, after in use.steps:
                times = (None, range_text(after)) if after else (wait_ms, None)
                last = (NOT_RUN, str(self.origin), *(times if self._has_times else ()), *figures)
                # In brackets, a spreadsheet takes it for neither a date nor a formula.
                cells = (use.number, *arc, str(list(data)) if data else None, data_class, *last)
                yield [harmless(cell) for cell in cells]

    def _workbook(self) -> bytes:
        from openpyxl import Workbook  # slow to load

        workbook, file = Workbook(write_only=True), io.BytesIO()
        sheet = workbook.create_sheet("steps")
        for row in self._rows():
            sheet.append(row)
        workbook.save(file)
        return file.getvalue()


def _use_dict(use: GeneratedUse) -> dict[str, Any]:
    return {
        "use": use.number,
        "probability": use.probability,
        "total_probability": use.total_probability,
        "steps": [
            dict(zip(_COLUMNS[1:6], (*arc, list(data), data_class), strict=True))
            | {"wait_ms": wait_ms, "after_ms": list(after) if after else None}
            for arc, data, data_class, wait_ms, after in use.steps
        ],
    }
