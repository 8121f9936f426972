"""Moved to `formats/graph_writer.py`."""

from holter.model.formats.graph_writer import model_graph

__all__ = ["model_graph"]
