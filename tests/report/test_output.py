import io
import json

import numpy as np

from holter.core.json_text import dumps
from holter.views.console import console


def test_json_is_strict_and_takes_numpy():
    text = dumps(
        {"a": [np.nan, -np.inf, np.float32(0.5)], "b": (np.int64(3), np.True_), "é": np.eye(1)}
    )
    assert text.isascii()
    assert json.loads(text) == {"a": [None, None, 0.5], "b": [3, True], "é": [[1.0]]}


def test_console_keeps_text_as_text_on_an_ascii_stream(monkeypatch):
    stream = io.TextIOWrapper(io.BytesIO(), encoding="ascii")
    monkeypatch.setattr("sys.stdout", stream)
    console().print("[bold]Zustände[/x] :smile:")
    stream.flush()
    assert stream.buffer.getvalue() == b"[bold]Zust\\xe4nde[/x] :smile:\n"
