"""Why a reset that comes now would be no new failure, and when that reason lapses."""

from enum import Enum, auto

# A reset is planned, or is the end of a fatal failure, only if the device does not run on.
_EXCUSE_MS = 10_000


class Excuse(Enum):
    """A reason for a reset."""

    FAILED = auto()  # it is the end of a fatal failure
    ANNOUNCED = auto()
    STOPPED = auto()  # by the bench, or by Ctrl-C
    HOST_AWAY = auto()  # between a good ending and the resumption


class Excuses:
    """Holds the latest excuse until it lapses."""

    def __init__(self) -> None:
        self.latest: Excuse | None = None
        self._began_with_failure = False  # also if another excuse has followed that one
        self._given_ms: int | None = None

    def give(self, excuse: Excuse, time_ms: int | None = None) -> None:
        """With no time, the excuse runs from the device's next event."""
        still_failed = bool(self.latest) and self._began_with_failure
        self._began_with_failure = excuse is Excuse.FAILED or still_failed
        self.latest, self._given_ms = excuse, time_ms

    def lapse(self) -> None:
        self.latest = None

    def device_ran_until(self, time_ms: int) -> None:
        if self._given_ms is None:
            self._given_ms = time_ms
        if time_ms - self._given_ms >= _EXCUSE_MS:
            self.lapse()

    def cover_reset(self, by_crash: bool) -> bool:
        """Only a fatal failure excuses a crash that the next boot reports."""
        return bool(self.latest) and (self._began_with_failure or not by_crash)
