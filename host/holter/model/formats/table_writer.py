"""A model as CSV, TSV or xlsx. Names stay text, and read back unchanged."""

import csv
import io
import re

from holter.model.formats.table_kinds import MARKED
from holter.model.usage import UsageModel
from holter.tables.names import quoted

_HEADER = ("from", "stimulus", "to", "probability")
_FORMULA_STARTS = tuple("=+-@＝＋－＠")
_SHEET_ROWS, _CELL_CHARACTERS = 1 << 20, 32_767
_UNFIT = re.compile(r"[\x00-\x1f\ufffe\uffff]|^[\s\u200b\ufeff]|[\s\u200b\ufeff]$")


def csv_text(model: UsageModel, profile: str, delimiter: str = ",") -> str:
    """If a spreadsheet would run a name as a formula, every name gets an apostrophe."""
    rows, header = _rows(model, profile), _HEADER
    if any(name.startswith(_FORMULA_STARTS) for arc in model.arcs for name in arc):
        header = (f"from ({MARKED})", *header[1:])
        rows = [(f"'{source}", f"'{name}", f"'{target}", p) for source, name, target, p in rows]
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
    rows = _rows(model, profile)
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("Model")
    sheet.append(_HEADER)
    for row in rows:
        # Given a float, openpyxl would drop its last digit.
        cells = [WriteOnlyCell(sheet, str(value)) for value in row]
        for cell in cells[:-1]:
            cell.data_type, cell.number_format = "s", "@"
        cells[-1].data_type = "n"
        sheet.append(cells)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def _rows(model: UsageModel, profile: str) -> list[tuple[str, str, str, float]]:
    for name in dict.fromkeys(name for arc in model.arcs for name in arc):
        if not 0 < len(name) <= _CELL_CHARACTERS or _UNFIT.search(name):
            raise ValueError(f"a table would change the name {quoted(name)}; write TOML")
    weighted = zip(model.arcs, model.probabilities(profile), strict=True)
    rows = [(arc.source, arc.stimulus, arc.target, float(p)) for arc, p in weighted]
    first = next(number for number, row in enumerate(rows) if row[0] == model.start)
    rows.insert(0, rows.pop(first))  # the first row names the start
    return rows
