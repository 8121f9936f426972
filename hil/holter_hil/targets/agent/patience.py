"""How long to wait, by the host's clock, for a time to pass on a device whose clock is slow.

This only decides when to look. What is then found is judged by the device's clock alone.
"""

_SHORTEST_SAMPLE_S = 0.3
_SLOW = 2.0  # a smaller ratio may be only the link's delay
_LONGEST_S = 20.0


class Patience:
    """Learns how many of the host's seconds one of the device's takes, as in an emulator."""

    def __init__(self) -> None:
        self._slowness = 1.0
        self._first: tuple[int, float, int] | None = None

    def observe(self, boot: int, host_s: float, device_ms: int) -> None:
        """Note what the device's clock showed when it was last heard."""
        if self._first is None or self._first[0] != boot:
            self._first = (boot, host_s, device_ms)
        _, first_s, first_ms = self._first
        if host_s - first_s >= _SHORTEST_SAMPLE_S and device_ms > first_ms:
            self._slowness = (host_s - first_s) * 1000 / (device_ms - first_ms)

    def host_s(self, device_s: float) -> float:
        if self._slowness < _SLOW:
            return device_s
        return max(device_s, min(device_s * self._slowness, _LONGEST_S))
