"""The course of one figure over a whole run, in bounded memory, drawn as a line of text."""

BLOCKS = "▁▂▃▄▅▆▇█"
ASCII_BLOCKS = "_.-=*#"
_POINTS = 128


class Trend:
    """A bounded series of a figure's values during a run, for the live view."""

    def __init__(self) -> None:
        self._points: list[float] = []
        self._latest: float | None = None
        self._seen = 0
        self._stride = 1

    def add(self, value: float | None) -> None:
        if value is None:
            return
        self._latest = value
        if self._seen % self._stride == 0:
            self._points.append(value)
        self._seen += 1
        if len(self._points) == _POINTS:
            del self._points[1::2]
            self._stride *= 2

    def sparkline(self, width: int, blocks: str = BLOCKS) -> str:
        """Return the run from its first value to its latest, scaled from least to greatest."""
        if self._latest is None or self._seen < 2:
            return ""
        count = min(width, self._seen)
        earlier = [self._points[n * len(self._points) // count] for n in range(count - 1)]
        values = [*earlier, self._latest]
        low, high = min(values), max(values)
        if high - low <= 1e-12 * abs(high):
            return blocks[len(blocks) // 2] * count
        return "".join(blocks[round((v - low) / (high - low) * (len(blocks) - 1))] for v in values)
