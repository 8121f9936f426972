"""The module that a program on the virtual board imports as `machine`.

Each peripheral is loaded when it is first asked for, so that a boot stays quick.
"""

import virtual_clock

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, NoReturn

_ALWAYS_LOADED = (
    "reset",
    "soft_reset",
    "reset_cause",
    "unique_id",
    "idle",
    "disable_irq",
    "enable_irq",
)
_MODULE_OF = {
    "Pin": "virtual_gpio",
    "Signal": "virtual_gpio",
    "time_pulse_us": "virtual_gpio",
    "ADC": "virtual_adc",
    "PWM": "virtual_pwm",
    "Timer": "virtual_timers",
    "WDT": "virtual_timers",
    "UART": "virtual_uart",
    "RTC": "virtual_rtc",
    "I2C": "virtual_i2c",
    "SoftI2C": "virtual_i2c",
    "SPI": "virtual_spi",
    "SoftSPI": "virtual_spi",
    "lightsleep": "virtual_power",
    "deepsleep": "virtual_power",
    "freq": "virtual_power",
}

PWRON_RESET = 1
HARD_RESET = 2
WDT_RESET = 3
DEEPSLEEP_RESET = 4
SOFT_RESET = 5

# Set before each boot.
board_id = ""  # in hexadecimal
cause_name = "PWRON_RESET"


def reset_cause() -> int:
    return int(globals()[cause_name])


def unique_id() -> bytes:
    return bytes(int(board_id[i : i + 2], 16) for i in range(0, len(board_id), 2))


def reset() -> "NoReturn":
    virtual_clock.reset("HARD_RESET")


def soft_reset() -> "NoReturn":
    virtual_clock.reset("SOFT_RESET")


def idle() -> None:
    virtual_clock.sleep_us(1000)


def disable_irq() -> int:
    """Return the state as the processor has it: 1 if interrupts were disabled already."""
    return 0 if virtual_clock.disable() else 1


def enable_irq(state: int) -> None:
    virtual_clock.enable(not state)


def __getattr__(name: str) -> "Any":
    if name in _MODULE_OF:
        globals()[name] = getattr(__import__(_MODULE_OF[name]), name)
        return globals()[name]
    if name == "__all__":  # for `from machine import *`
        return list(_ALWAYS_LOADED) + list(_MODULE_OF) + [n for n in globals() if "_RESET" in n]
    from virtual_modules import missing

    remedy = "set machine.%s in virtual/virtual_board.py" % name
    raise AttributeError(missing("machine." + name, remedy))
