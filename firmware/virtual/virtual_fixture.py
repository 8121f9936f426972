"""Starts the fixture on a virtual board, where a wire carries PWM only as its mean voltage.

The fixture measures a duty by timing pulses, so here a voltage on a pad stands for a wave of 1 kHz.
"""

import sys
from time import sleep_us

import machine
from virtual_pins import SUPPLY_MV, pad

import holter_agent

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PERIOD_US = 1000
_time_real_pulse_us = machine.time_pulse_us


def _time_pulse_us(pin: "Any", level: int, timeout_us: int) -> int:
    waited_us = 0
    while not 0 < (pad(pin).outside_mv or 0) < SUPPLY_MV:
        length_us = _time_real_pulse_us(pin, level, min(_PERIOD_US, timeout_us))
        waited_us += _PERIOD_US
        if length_us >= 0:
            return _PERIOD_US  # it ended at some time in this period
        if waited_us >= timeout_us:
            return length_us
    high_us = round(_PERIOD_US * (pad(pin).outside_mv or 0) / SUPPLY_MV)
    sleep_us(_PERIOD_US // 2)
    return high_us if level else _PERIOD_US - high_us


machine.time_pulse_us = _time_pulse_us  # type: ignore[assignment]
sys.path.insert(0, holter_agent.__file__.rpartition("holter_agent")[0] + "fixture")
__import__("main")
