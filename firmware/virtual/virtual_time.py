"""`time`, with sleeps during which alarms go off. On a stepped clock it tells that clock's time."""

import time as _native
from time import *  # noqa: F403

import virtual_clock as _clock

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

epoch_us = 0  # the stepped clock's date at this boot


def sleep(seconds: float) -> None:  # type: ignore[no-redef]
    _clock.with_heap(_sleep_s, seconds)


def sleep_ms(ms: int) -> None:  # type: ignore[no-redef]
    _clock.with_heap(_sleep_ms, ms)


def sleep_us(us: int) -> None:  # type: ignore[no-redef]
    _clock.with_heap(_clock.sleep_us, us | 0)


def _sleep_s(seconds: float) -> None:
    _clock.sleep_us(round(seconds * 1_000_000))


def _sleep_ms(ms: int) -> None:
    _clock.sleep_us((ms | 0) * 1000)  # as on a board, a float raises TypeError


def _date(unit_us: int) -> int:
    _clock.spin()
    return (epoch_us + _clock.now_us()) // unit_us


def _calendar(seconds: "int | None" = None) -> "Any":
    return _native.gmtime(_date(1_000_000) if seconds is None else seconds)


if _clock.stepped:
    globals().update(
        ticks_ms=lambda: _clock.ticks(1000),
        ticks_us=lambda: _clock.ticks(1),
        ticks_cpu=lambda: _clock.ticks(1),
        time=lambda: _date(1_000_000),
        time_ns=lambda: _date(1) * 1000,
        gmtime=_calendar,
        localtime=_calendar,
    )
