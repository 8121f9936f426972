"""Unwraps one boot's clock. Where the number of wraps is in doubt, the least time is taken."""

from holter.sources.agent.messages import TICKS_PERIOD_MS, nearest

_SLACK_MS = 60_000
_DRIFT = 0.001  # a poor crystal's, ten times over
STEADY_SPAN_MS = TICKS_PERIOD_MS // 8  # among times this close together, no wrap is in doubt


class Clock:
    """Turns the device's wrapping clock into milliseconds that keep counting."""

    def __init__(self) -> None:
        self._event_ms: int | None = None
        self._status_ms: int | None = None
        self._status_host_ms = 0

    @property
    def steady_ms(self) -> int | None:
        """The time of the latest event, if the latest status was near it."""
        if self._event_ms is None or self._status_ms is None:
            return None
        return self._event_ms if abs(self._event_ms - self._status_ms) < STEADY_SPAN_MS else None

    def at_status(self, ticks_ms: int, host_ms: int) -> int:
        """Return the device's present time. After a long silence, the host's counts the wraps."""
        if self._status_ms is None:
            now_ms = ticks_ms
        else:
            silence_ms = host_ms - self._status_host_ms
            expected_ms = self._status_ms + silence_ms
            now_ms = nearest(ticks_ms, expected_ms, TICKS_PERIOD_MS)
            if abs(now_ms - expected_ms) > _SLACK_MS + _DRIFT * silence_ms:
                # The clock is simulated, or one of the two has been set.
                latest_ms = self._status_ms if self._event_ms is None else self._event_ms
                now_ms = nearest(ticks_ms, latest_ms, TICKS_PERIOD_MS)
        self._status_ms, self._status_host_ms = now_ms, host_ms
        return now_ms

    def caught_up(self, now_ms: int) -> None:
        self._event_ms = now_ms

    def lose_track(self) -> None:
        """Events are missing, over who knows how long: time the next by the latest status."""
        if self._status_ms is not None:
            self._event_ms = None

    def at_event(self, ticks_ms: int) -> int:
        previous_ms = self._event_ms
        if previous_ms is None:
            previous_ms = ticks_ms if self._status_ms is None else self._status_ms
        time_ms = nearest(ticks_ms, previous_ms, TICKS_PERIOD_MS)
        ran_back = time_ms < previous_ms - _SLACK_MS
        if ran_back and time_ms + TICKS_PERIOD_MS <= (self._status_ms or 0) + _SLACK_MS:
            time_ms += TICKS_PERIOD_MS  # the status shows that over half a period has passed
        self._event_ms = time_ms
        return time_ms
