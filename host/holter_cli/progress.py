"""Says on stderr how far long work has come."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

QUIET_S = 2.0
_LOG_EVERY_S = 10.0


@contextmanager
def progress_line() -> Iterator[Callable[[str], None]]:
    """A terminal gets one line that changes; a log gets a line now and then."""
    if sys.stderr.isatty():
        from holter.views.console import console

        with console(stderr=True).status("Reading the evidence") as status:
            yield status.update
        return
    due_s = time.monotonic() + QUIET_S

    def log(text: str) -> None:
        nonlocal due_s
        if time.monotonic() >= due_s:
            due_s = time.monotonic() + _LOG_EVERY_S
            print(text, file=sys.stderr, flush=True)

    yield log
