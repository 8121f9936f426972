"""How much of a boot a log has watched.

- A terminal's stamp is used where there is one, then the device's uptime, then the host's clock.
- Time is credited from one line to the next. A stamp that goes back or leaps an hour, and an
  uptime that leaps a day, credit nothing: nothing shows that anybody watched.
- A stamp with no date goes on past midnight, and an uptime goes on past its counter's wrap.
- An uptime that goes back tells of a reset.
- Line noise can change a digit, so an uptime that is far from the last one waits for the next.
"""

from holter.sources.text.prefixes import MS_PER_DAY, Times

MAX_STAMP_STEP_MS = 3_600_000  # less than the step at the start of summer time
_MAX_UPTIME_STEP_MS = MS_PER_DAY
_TRUSTED_STEP_MS = 60_000
_DISORDER_MS = 2000  # between the lines of two cores, or of a bootloader and its program
_WRAPS_MS = (2**32, 2**32 * 1000 // 32_768)  # 32 bits of milliseconds, or of a watch crystal


class LogClock:
    """Turns the times of lines into `now_ms`, which counts watched time and never goes back."""

    def __init__(self) -> None:
        self.now_ms = 0
        self.leaps = 0
        self.went_back = False  # the uptime did, since this was last cleared
        self.leapt = False  # likewise
        self.forget()

    def forget(self, booted: bool = False) -> None:
        """Credit nothing up to the next line, unless its uptime counts from a boot just seen."""
        self._stamp_ms: int | None = None
        self._host_ms: int | None = None
        self._uptime_ms: int | None = 0 if booted else None
        self._now_at_uptime_ms = self.now_ms
        self._doubted_ms: int | None = None
        self._stamped = False

    def read(self, times: Times, host_ms: int | None = None) -> None:
        if times.stamp_ms is not None:
            self._read_stamp(times.stamp_ms)
        if times.uptime_ms is not None:
            self._read_uptime(times.uptime_ms)
        elif host_ms is not None and self._host_ms is not None and not self._stamped:
            self.now_ms += max(0, host_ms - self._host_ms)
        self._host_ms = host_ms

    def skip(self, first: Times, last_but_one: Times, last: Times) -> bool:
        """Pass over lines whose times are in order, unless one of them might need a closer look."""
        if self._doubted_ms is not None:
            return False
        for ours, start, end in zip((self._stamp_ms, self._uptime_ms), first, last, strict=True):
            if start is None and end is None:
                continue
            if ours is None or start is None or end is None:
                return False
            if not ours <= start <= end < ours + MAX_STAMP_STEP_MS:
                return False
        if last.uptime_ms is not None:
            before_ms = last_but_one.uptime_ms if first != last else self._uptime_ms
            if last.uptime_ms - (before_ms or 0) > _TRUSTED_STEP_MS:
                return False
        self.read(last)
        self.settle()
        return True

    def settle(self, forwards_only: bool = False) -> None:
        """Believe an uptime that was waiting for the next."""
        doubted_ms, self._doubted_ms = self._doubted_ms, None
        if doubted_ms is not None and not (forwards_only and self._step_ms(doubted_ms) < 0):
            self._accept(doubted_ms)

    def _read_stamp(self, stamp_ms: int) -> None:
        before_ms, self._stamp_ms, self._stamped = self._stamp_ms, stamp_ms, True
        if before_ms is None:
            return
        step_ms = stamp_ms - before_ms
        if min(stamp_ms, before_ms) < MS_PER_DAY:
            step_ms = (step_ms + _DISORDER_MS) % MS_PER_DAY - _DISORDER_MS
        if -_DISORDER_MS <= step_ms < 0:
            self._stamp_ms = before_ms
        elif 0 <= step_ms < MAX_STAMP_STEP_MS:
            self.now_ms += step_ms
        else:
            self._leap()

    def _read_uptime(self, uptime_ms: int) -> None:
        if self._doubted_ms is not None and self._uptime_ms is not None:
            goes_on = 0 <= uptime_ms - self._uptime_ms <= _TRUSTED_STEP_MS
            in_order = self._uptime_ms < self._doubted_ms <= uptime_ms + _DISORDER_MS
            # Early in a boot, to go on from the old uptime may as well be to begin again.
            if goes_on and not in_order and self._uptime_ms > _DISORDER_MS:
                self._doubted_ms = None
            self.settle()
        if -_DISORDER_MS <= self._step_ms(uptime_ms) <= _TRUSTED_STEP_MS:
            self._accept(uptime_ms)
        else:
            self._doubted_ms = uptime_ms

    def _step_ms(self, uptime_ms: int) -> int:
        if self._uptime_ms is None:
            return 0
        step_ms = uptime_ms - self._uptime_ms
        for wrap_ms in _WRAPS_MS:
            if self._uptime_ms <= wrap_ms and 0 <= step_ms + wrap_ms <= 10 * _TRUSTED_STEP_MS:
                return step_ms + wrap_ms
        return step_ms

    def _accept(self, uptime_ms: int) -> None:
        step_ms = self._step_ms(uptime_ms)
        if -_DISORDER_MS <= step_ms < 0:
            return
        self.went_back |= step_ms < 0
        if step_ms > _MAX_UPTIME_STEP_MS and not self._stamped:
            self._leap()
        if self._uptime_ms is None or self._stamped or not 0 <= step_ms <= _MAX_UPTIME_STEP_MS:
            self._now_at_uptime_ms = self.now_ms
        else:
            self._now_at_uptime_ms += step_ms
            self.now_ms = max(self.now_ms, self._now_at_uptime_ms)
        self._uptime_ms = uptime_ms

    def _leap(self) -> None:
        self.leaps += 1
        self.leapt = True
