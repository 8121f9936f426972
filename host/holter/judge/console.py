"""The firmware's prints and boot noise, kept to be attached to the nearest failure."""

import codecs
import re

from holter.evidence.evidence import Failure

_KEPT_CHARS = 3000  # on each side of a failure
ECHOED_COMMAND = re.compile(r"![$-{]{6,}\|")


class ConsoleLog:
    """Keeps the device's recent console text, to be attached to failures."""

    def __init__(self) -> None:
        self._decoder = codecs.getincrementaldecoder("utf-8")(errors="replace")
        self._unattached = ""
        self._since_boot = ""
        self._failure: Failure | None = None  # the latest, until the device has moved on

    def add(self, data: bytes) -> None:
        text = ECHOED_COMMAND.sub("", self._decoder.decode(data).replace("\r", ""))
        self._since_boot = (self._since_boot + text)[-_KEPT_CHARS:]
        if self._failure and len(self._failure.console) < 2 * _KEPT_CHARS:
            self._failure.console += text[:_KEPT_CHARS]
        else:
            self._unattached = (self._unattached + text)[-_KEPT_CHARS:]

    def attach(self, failure: Failure) -> None:
        failure.console, self._unattached = self._unattached, ""
        self._failure = failure

    def move_on(self) -> None:
        self._failure = None

    def mark_boot(self) -> None:
        self._since_boot = ""

    def recent(self) -> str:
        return self._unattached

    def since_boot(self) -> str:
        return self._since_boot
