"""Standard output and error that never raise, so that no work is lost for want of a reader.

A stream that fails is silent from then on. A closed pipe or a vanished terminal is the reader's
choice, and no error. Anything else, such as a full disk, has lost output that was wanted.
"""

import contextlib
import errno
import io
import os
import sys
from collections.abc import Iterator
from typing import Any, TextIO

# Windows reports a closed pipe as EINVAL.
_READER_GONE = (errno.EPIPE, errno.ECONNRESET, errno.EINVAL)


class GuardedStream:
    """An output stream that notes a failed write instead of raising it."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream or io.StringIO()  # None if it was closed before we started
        self._was_terminal = self._stream.isatty()
        self._has_failed = stream is None
        self.loss: OSError | None = None
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            if not self._has_failed:
                self._stream.write(text)
        except OSError as error:
            self._give_up(error)
        return len(text)

    def flush(self) -> None:
        try:
            self._stream.flush()
        except OSError as error:
            self._give_up(error)

    def _give_up(self, error: OSError) -> None:
        self._has_failed = True
        if not (self._was_terminal or error.errno in _READER_GONE):
            self.loss = error
        # Python flushes once more as it exits, and would complain and change the status.
        with contextlib.suppress(OSError), open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), self._stream.fileno())


@contextlib.contextmanager
def guarded_streams() -> Iterator[GuardedStream]:
    """Guard both streams, and give standard output."""
    before = sys.stdout, sys.stderr
    out, err = map(GuardedStream, before)
    sys.stdout, sys.stderr = out, err
    try:
        yield out
    finally:
        out.flush()
        err.flush()
        sys.stdout, sys.stderr = before
