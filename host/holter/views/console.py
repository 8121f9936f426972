"""The one way to make a terminal console, so that text from a device stays text."""

import io
import sys

from rich.console import Console


def console(stderr: bool = False) -> Console:
    """Return a console that interprets no markup, and escapes what its stream cannot encode."""
    stream = sys.stderr if stderr else sys.stdout
    if isinstance(stream, io.TextIOWrapper) and stream.errors != "backslashreplace":
        stream.reconfigure(errors="backslashreplace")
    # Off a terminal rich assumes 80 columns, and would fold lines that a log can hold whole.
    width = None if stream.isatty() else 100
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, width=width)
