"""`RTC`, after the rp2 port's machine_rtc.c."""

import errno
import time

import virtual_clock
from virtual_pins import integer, peripherals

_S_PER_DAY = 86400
_FIELD_RANGES = ((1970, 4095), (1, 12), (1, 31), None, (0, 23), (0, 59), (0, 59), None)


class RTC:
    """The calendar."""

    def datetime(self, fields: "tuple[int, ...] | None" = None) -> "tuple[int, ...] | None":
        """The fields are year, month, day, weekday, hour, minute, second and 0."""
        if fields is None:
            virtual_clock.spin()
            now_s = int(time.time()) + peripherals.get("RTC offset", 0)
            year, month, day, hour, minute, second, weekday = time.gmtime(now_s)[:7]
            return year, month, day, weekday, hour, minute, second, 0
        if len(fields) != len(_FIELD_RANGES):
            raise ValueError("requested length 8 but object has length %d" % len(fields))
        for field, limits in zip(fields, _FIELD_RANGES):
            if limits and not limits[0] <= integer(field) <= limits[1]:
                raise OSError(errno.EINVAL)
        year, month, day, _, hour, minute, second, _ = fields
        now_s = _days_since_1970(year, month, day) * _S_PER_DAY + hour * 3600 + minute * 60 + second
        offset_s = now_s - int(time.time())
        if virtual_clock.stepped:
            time.epoch_us += offset_s * 1_000_000  # type: ignore[attr-defined]
        else:
            peripherals["RTC offset"] = offset_s
        return None


def _days_since_1970(year: int, month: int, day: int) -> int:
    """`time.mktime` would use the computer's time zone."""
    if month < 3:  # count years from March, so that a leap day comes last
        year, month = year - 1, month + 12
    leap_days = year // 4 - year // 100 + year // 400
    days_to_1970 = 719469
    return 365 * year + leap_days + (153 * (month - 3) + 2) // 5 + day - days_to_1970
