"""Rows out to CSV or Parquet, a few at a time."""

import csv
import importlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from holter.core.errors import InputError
from holter.fleet.export_rows import Row, Write
from holter.tables.words import harmless

_ROWS_AT_ONCE = 20_000


@contextmanager
def csv_rows(path: Path, columns: Mapping[str, type]) -> Iterator[Write]:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
        writer.writerow(columns)
        yield lambda row: writer.writerow([harmless(row.get(name)) for name in columns])


def require_parquet() -> tuple[Any, Any]:
    try:
        return importlib.import_module("pyarrow"), importlib.import_module("pyarrow.parquet")
    except ImportError:
        raise InputError("Parquet needs pyarrow: pip install 'holter[fleet]'") from None


@contextmanager
def parquet_rows(path: Path, columns: Mapping[str, type]) -> Iterator[Write]:
    arrow, parquet = require_parquet()
    types = {int: arrow.int64(), float: arrow.float64(), bool: arrow.bool_(), str: arrow.string()}
    schema = arrow.schema([(name, types[kind]) for name, kind in columns.items()])
    rows: list[Row] = []

    def flush() -> None:
        writer.write_table(arrow.Table.from_pylist(rows, schema))
        rows.clear()

    def write(row: Row) -> None:
        rows.append({name: _encodable(value) for name, value in row.items()})
        if len(rows) >= _ROWS_AT_ONCE:
            flush()

    with parquet.ParquetWriter(path, schema) as writer:
        yield write
        flush()


def _encodable(value: object) -> object:
    """A file's name may hold bytes that are no UTF-8."""
    return value.encode(errors="backslashreplace").decode() if isinstance(value, str) else value
