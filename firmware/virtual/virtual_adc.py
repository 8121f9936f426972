"""`ADC`, after the rp2 port's machine_adc.c: 12 bits over 3.3 V, with no noise."""

import virtual_clock
from virtual_heap import unlocked_heap
from virtual_pins import SUPPLY_MV, pad

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_FIRST_PIN = 26
_STEPS = 4096
_CORE_TEMP_MV = 706  # 27 °C, by the RP2040's data sheet


class ADC:
    """One of the inputs on pins 26 to 29, or the chip's thermometer."""

    CORE_TEMP = 4

    def __init__(self, source: "Any") -> None:
        if isinstance(source, int) and 0 <= source <= ADC.CORE_TEMP:
            self._channel = source
        else:
            self._channel = pad(source).number - _FIRST_PIN
            if self._channel < 0:
                raise ValueError("Pin doesn't have ADC capabilities")
        self._pad = None if self._channel == ADC.CORE_TEMP else pad(_FIRST_PIN + self._channel)
        if self._pad:
            self._pad.pull = 0
            self._pad.select("ADC")

    def read_u16(self) -> int:
        with unlocked_heap:
            virtual_clock.spin()
            raw = min(max(int(self._millivolts() * _STEPS // SUPPLY_MV), 0), _STEPS - 1)
            return raw << 4 | raw >> 8

    def __repr__(self) -> str:
        return "<ADC channel=%d>" % self._channel

    def _millivolts(self) -> float:
        if self._pad is None:
            return _CORE_TEMP_MV
        if self._pad.outside_mv is None:
            return self._pad.level * SUPPLY_MV
        return self._pad.outside_mv
