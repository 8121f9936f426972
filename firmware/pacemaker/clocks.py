"""The two clocks on which the pacemaker can run. Both give ticks in ms, which wrap."""

from time import ticks_diff, ticks_ms

_IDLE_WAIT_MS = 100


class RealClock:
    """The board's own time."""

    simulated = False

    def now(self) -> int:
        return ticks_ms()

    def skip_to(self, tick: int) -> bool:
        """Return whether the tick has come. Real time cannot be hurried."""
        return ticks_diff(tick, ticks_ms()) <= 0

    def wait_ms(self, tick: int | None) -> int:
        """Return how long the main loop may wait for input, with work due at the tick."""
        if tick is None:
            return _IDLE_WAIT_MS
        return max(0, min(ticks_diff(tick, ticks_ms()), _IDLE_WAIT_MS))


class SteppedClock:
    """Time passes only when a stimulus needs it to, and then at once."""

    simulated = True

    def __init__(self) -> None:
        self.tick = 0

    def now(self) -> int:
        return self.tick

    def skip_to(self, tick: int) -> bool:
        if ticks_diff(tick, self.tick) > 0:
            self.tick = tick
        return True

    def wait_ms(self, tick: int | None) -> int:
        return _IDLE_WAIT_MS
