"""Stands in for a probe where a wiring only sends text, and so needs no pins."""

import time
from collections.abc import Callable, Mapping, Sequence

from holter_hil.probe import Action, Change, PinName

_SLICE_US = 5000


class ConsoleProbe:
    """Keeps the host's time. It sees nothing, and cannot reset the device."""

    simulated = False

    def __init__(self, send: Callable[[bytes], object]) -> None:
        self.now_us = 0
        self._send = send
        self._began_s = time.monotonic()
        self._unsent: list[tuple[int, bytes]] = []

    def set_up(
        self, rest: Mapping[PinName, int], levels: Sequence[PinName], duties: Sequence[PinName]
    ) -> None:
        assert not (rest or levels or duties)

    def reset_device(self) -> None:
        self._unsent, self.now_us = [], self._present_us()

    def play(self, actions: Sequence[Action]) -> int:
        began_us = self._present_us()
        texts = ((action.offset_us, action.value) for action in actions)
        self._unsent += [(began_us + us, text) for us, text in texts if isinstance(text, bytes)]
        return began_us

    def run_until(self, time_us: int, stop_at_change: bool = False) -> list[Change]:
        wake_us = min([time_us, *(due_us for due_us, _ in self._unsent)])
        time.sleep(min(_SLICE_US, max(0, wake_us - self._present_us())) / 1e6)
        self.now_us = self._present_us()
        while self._unsent and self._unsent[0][0] <= self.now_us:
            self._send(self._unsent.pop(0)[1])
        return []

    def _present_us(self) -> int:
        return int((time.monotonic() - self._began_s) * 1e6)
