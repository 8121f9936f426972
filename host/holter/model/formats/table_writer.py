"""A model as CSV, TSV or xlsx. Names stay text, and read back unchanged."""

import csv
import io
import re

from holter.model.formats.table_kinds import MARKED
from holter.model.formats.table_times import TIME_COLUMNS, time_cells
from holter.model.usage import UsageModel
from holter.tables.names import quoted

_Row = tuple[str | float, ...]

_HEADER = ("from", "stimulus", "to", "probability")
_FORMULA_STARTS = tuple("=+-@＝＋－＠")
_SHEET_ROWS, _CELL_CHARACTERS = 1 << 20, 32_767
_UNFIT = re.compile(r"[\x00-\x1f\ufffe\uffff]|^[\s\u200b\ufeff]|[\s\u200b\ufeff]$")


def csv_text(model: UsageModel, profile: str, delimiter: str = ",") -> str:
    """If a spreadsheet would run a name as a formula, every name gets an apostrophe."""
    header, rows = _table(model, profile)
    if any(name.startswith(_FORMULA_STARTS) for arc in model.arcs for name in arc):
        header = (f"from ({MARKED})", *header[1:])
        rows = [(*(f"'{name}" for name in row[:3]), *row[3:]) for row in rows]
    file = io.StringIO()
    file.write(delimiter.join(header) + "\n")
    writer = csv.writer(
        file, delimiter=delimiter, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n"
    )
    writer.writerows(rows)
    text = file.getvalue()
    return text if text.isascii() else "\ufeff" + text  # or Excel assumes a Windows code page


def tsv_text(model: UsageModel, profile: str) -> str:
    return csv_text(model, profile, "\t")


def workbook(model: UsageModel, profile: str) -> bytes:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell

    if len(model.arcs) >= _SHEET_ROWS:
        raise ValueError(f"a worksheet holds {_SHEET_ROWS - 1:,} arcs; write CSV")
    header, rows = _table(model, profile)
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("Model")
    sheet.append(header)
    for row in rows:
        # Given a float, openpyxl would drop its last digit.
        cells = [WriteOnlyCell(sheet, str(value)) for value in row]
        for cell in cells:
            cell.data_type, cell.number_format = "s", "@"
        probability = cells[_HEADER.index("probability")]
        probability.data_type, probability.number_format = "n", "General"
        sheet.append(cells)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def _table(model: UsageModel, profile: str) -> tuple[tuple[str, ...], list[_Row]]:
    """Return the header and the rows. A column of times is there only if some arc needs it."""
    for name in dict.fromkeys(name for arc in model.arcs for name in arc):
        if not 0 < len(name) <= _CELL_CHARACTERS or _UNFIT.search(name):
            raise ValueError(f"a table would change the name {quoted(name)}; write TOML")
    weighted = zip(model.arcs, model.probabilities(profile), strict=True)
    times = {arc: time_cells(details) for arc, details in model.details.items()}
    columns = [name for name in TIME_COLUMNS if any(name in cells for cells in times.values())]
    rows: list[_Row] = [
        (*arc, float(p), *(times.get(arc, {}).get(name, "") for name in columns))
        for arc, p in weighted
    ]
    first = next(number for number, row in enumerate(rows) if row[0] == model.start)
    rows.insert(0, rows.pop(first))  # the first row names the start
    return (*_HEADER, *columns), rows
