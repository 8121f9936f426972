"""Reading a usage model from a file of any format."""

from os import PathLike
from pathlib import Path

from holter.model.table_format import read_model_table
from holter.model.toml_format import read_model_toml
from holter.model.usage import UsageModel


def read_model(path: str | PathLike[str]) -> UsageModel:
    """Read and check a model: TOML if the file's name says so, or else CSV, TSV or xlsx.

    Raises InputError, which lists every error found. Doubts are in the model's `warnings`.
    """
    path = Path(path)
    return read_model_toml(path) if path.suffix.lower() == ".toml" else read_model_table(path)
