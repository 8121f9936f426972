"""The port of a virtual board whose clock is stepped.

The board runs only while the host waits to read, and stops as soon as it has written. What the
host writes arrives at that same moment, and the host's time-outs count the board's time. So the
speed of neither side has any bearing on a run.
"""

import random

from holter.ports.port import Port
from holter.ports.program import port_named
from holter_hil.probe import Action, ProgramHungError
from holter_hil.virtual.built_in_probe import BuiltInProbe

_INTERRUPT = b"\x03"
_SHORTEST_HANG_S = 2.0  # of real time, which a busy computer must not use up


class SteppedPort(Port):
    """Reads and writes in step with the board's clock."""

    is_stepped = True

    def __init__(self, name: str, baud: int, probe: BuiltInProbe) -> None:
        super().__init__(name, baud)
        self._probe = probe
        self._received = b""
        self._hung_s = 0.0  # the board's clock stands still in a hang, but time-outs must not
        probe.read_console = self._receive

    @property
    def has_hung(self) -> bool:
        return self._probe.has_hung

    def prepare(self, seed: str, timeout_s: float) -> None:
        """Call this before the first read."""
        self._probe.seed = random.Random(seed).getrandbits(30)
        self._probe.hang_timeout_s = max(timeout_s, _SHORTEST_HANG_S)

    def now_s(self) -> float:
        return self._probe.now_us / 1e6 + self._hung_s

    def read(self, timeout_s: float) -> bytes:
        self._receive()
        if timeout_s and not self._received:
            try:
                self._probe.run_until_output(self._probe.now_us + max(1, round(timeout_s * 1e6)))
            except ProgramHungError:
                self._hung_s += max(timeout_s, 1e-6)
            self._receive()
        data, self._received = self._received, b""
        return data

    def write(self, data: bytes) -> None:
        if not self.has_hung:
            self._probe.play([Action(0, "send", None, data)])
        elif _INTERRUPT in data:
            self._probe.press_ctrl_c()

    def pulse_reset(self) -> bool:
        self._probe.reset_device()
        return True

    def _receive(self) -> None:
        while data := super().read(0):
            self._received += data


def port_for(name: str, baud: int, probe: BuiltInProbe | None) -> Port:
    return SteppedPort(name, baud, probe) if probe and probe.simulated else port_named(name, baud)
