"""The virtual board's one clock, with its alarms and its interrupts.

Times are in microseconds since the boot. An alarm is hardware: it goes off even while interrupts
are disabled. An interrupt waits until they are enabled, and until no other is running.

A real clock is the computer's. A stepped clock jumps while the program sleeps, creeps while it
reads pins or the time, and otherwise stands still. It never passes `limit_us`, which the probe
moves on. Where the probe stops it makes no difference to what the program sees.
"""

import sys
import time

from micropython import const, heap_lock, heap_unlock, schedule
from virtual_channel import tell

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, NoReturn

    Alarm = tuple[int, int, Callable[[], object]]

FOR_EVER_US = 1 << 60
_SHORTEST_CREEP_US = const(2)
_LONGEST_CREEP_US = const(1000)
_CREEP_SHIFT = const(7)  # a step is 1/128 of the time that the program has been spinning
_QUICK_STEPS = const(50)
_TICKS_MASK: int = time.ticks_add(0, -1)
_WAKE_CHECK_US = const(1000)
_LONGEST_WAIT_US = const(100_000)
_JUMPS_PER_CHECK = const(100)
_HANDLER_TURN_US = const(10_000)

stepped = False
limit_us = 0
probe: "Any" = None  # the module virtual_probe, while a probe is attached
has_handlers = False  # a pin, timer or UART has been given one, in this boot

_now_us = 0
_ticks_us = time.ticks_us()  # of the real clock, at `_now_us`
_spun_us = 0
_quick_steps_left = 0  # before the probe must be shown that the program lives
_alarms: "list[Alarm]" = []  # the soonest first
_alarms_set = 0
_interrupts: "list[tuple[Callable[[Any], object], object]]" = []
_enabled = True
_in_interrupt = False
_busy = False  # the alarms or the time are being changed, so `_preempt` must keep out
_preempting = False
_alarm_began_us: "int | None" = None  # in ticks, while an alarm goes off on the real clock
_jumps_left = 0
_ctrl_c = False


def now_us() -> int:
    """Return the time, without making a stepped clock creep."""
    global _now_us, _ticks_us, _busy
    if not stepped:
        was_busy, _busy = _busy, True
        ticks_us = time.ticks_us()
        _now_us += time.ticks_diff(ticks_us, _ticks_us)
        _ticks_us = ticks_us
        _busy = was_busy
    return _now_us


def set_now(time_us: int) -> None:
    global _now_us, _ticks_us
    _now_us, _ticks_us = time_us, time.ticks_us()


def press_ctrl_c() -> None:
    """Raise KeyboardInterrupt in the program, when it next sleeps or reads the time."""
    global _ctrl_c
    _ctrl_c = True


def _raise_ctrl_c() -> None:
    global _ctrl_c
    _ctrl_c = False
    raise KeyboardInterrupt


def call_at(time_us: int, function: "Callable[[], object]") -> "Alarm":
    """Call `function()` at that time. Return a handle for `cancel`."""
    global _alarms_set, _busy
    was_busy, _busy = _busy, True
    _alarms_set += 1
    alarm = (time_us, _alarms_set, function)
    index = len(_alarms)
    while index and _alarms[index - 1][0] > time_us:
        index -= 1
    _alarms.insert(index, alarm)
    _busy = was_busy
    if not (stepped or _preempting):
        start_preempting()
    return alarm


def cancel(handle: "Alarm | None") -> None:
    """It does no harm to cancel an alarm that has gone off."""
    try:
        _alarms.remove(handle)  # type: ignore[arg-type]
    except ValueError:
        pass


def has_work() -> bool:
    """Whether anything can happen while the program waits."""
    return bool(probe or _alarms)


def interrupt(function: "Callable[[Any], object]", argument: object) -> None:
    """Call `function(argument)` as soon as interrupts are enabled."""
    _interrupts.append((function, argument))
    _run_interrupts()


def disable() -> bool:
    global _enabled
    state, _enabled = _enabled, False
    return state


def enable(state: object = True) -> None:
    global _enabled
    _enabled = bool(state)
    _run_interrupts()


def _run_interrupts() -> None:
    global _in_interrupt
    while _interrupts and _enabled and not _in_interrupt:
        _in_interrupt = True
        try:
            if _interrupts:  # `_preempt` may have come first
                function, argument = _interrupts.pop(0)
                function(argument)
        except Exception as error:
            sys.print_exception(error, sys.stdout)  # type: ignore[arg-type]
        finally:
            _in_interrupt = False


def reset(cause: str, delay_us: int = 0) -> "NoReturn":
    """Stop now, and boot after the delay. `cause` is a name such as "WDT_RESET"."""
    with_heap(_ask_for_reset, (cause, delay_us))
    while True:  # no `finally` of the program may run, so the board outside ends us
        time.sleep(60)


def _ask_for_reset(request: "tuple[str, int]") -> None:
    global _busy
    _busy = True
    tell("reset", now_us(), *request)


def with_heap(function: "Callable[[Any], Any]", argument: object) -> "Any":
    """Call a function that stands for hardware, and so may allocate where the program may not."""
    heap_lock()
    if not heap_unlock():
        return function(argument)
    heap_unlock()
    try:
        return with_heap(function, argument)
    finally:
        heap_lock()


def spin() -> None:
    """Note that the program has read a pin or the time, which makes a stepped clock creep."""
    global _now_us, _spun_us, _quick_steps_left
    if not stepped:
        return
    try:  # most steps are short and uneventful, and these take much of a run's time
        end_us = _now_us + _SHORTEST_CREEP_US
    except MemoryError:
        end_us = limit_us
    eventful = end_us >= limit_us or (_alarms and _alarms[0][0] <= end_us)
    if eventful or _spun_us >= _SHORTEST_CREEP_US << _CREEP_SHIFT or not _quick_steps_left:
        with_heap(_creep, None)
    else:
        _now_us = end_us
        _spun_us += _SHORTEST_CREEP_US
        _quick_steps_left -= 1


def ticks(unit_us: int) -> int:
    """Return a stepped clock's ticks, as `time` does."""
    spin()
    try:
        return _now_us // unit_us & _TICKS_MASK
    except MemoryError:
        return int(with_heap(ticks, unit_us))


def _creep(_: None) -> None:
    global _spun_us
    step_us = min(max(_spun_us >> _CREEP_SHIFT, _SHORTEST_CREEP_US), _LONGEST_CREEP_US)
    if step_us < _LONGEST_CREEP_US:
        _spun_us += step_us
    end_us = _now_us + step_us
    # A long step ends where something happens, so that the program answers it promptly.
    while _now_us < end_us and _spun_us:
        _step_towards(end_us)
    if _ctrl_c:
        _raise_ctrl_c()


def creep_slowly() -> None:
    """Something has happened, so the timing of what the program does next matters."""
    global _spun_us
    _spun_us = 0


def sleep_us(us: "int | None", wake: "Callable[[], object] | None" = None) -> None:
    """Let that long pass, or for ever with None, but only until `wake()` is true."""
    if us is not None and us <= 0:
        spin()
        return
    end_us = FOR_EVER_US if us is None else now_us() + us
    if stepped and not wake and _jump(end_us):
        return
    while not (wake and wake()) and now_us() < end_us:
        if stepped:
            _step_towards(end_us)
        else:
            _wait_towards(min(end_us, _now_us + (_WAKE_CHECK_US if wake else _LONGEST_WAIT_US)))
        if _ctrl_c:
            _raise_ctrl_c()
    creep_slowly()


def _jump(end_us: int) -> bool:
    """Move there at once if nothing happens on the way, as in most sleeps of a polling loop."""
    global _now_us, _spun_us, _quick_steps_left
    if end_us >= limit_us or (_alarms and _alarms[0][0] <= end_us) or not _quick_steps_left:
        return False
    _now_us, _spun_us = end_us, 0
    _quick_steps_left -= 1
    return True


def _step_towards(end_us: int) -> None:
    """Set off one alarm, or wait for the probe, or move to whichever of the three is next."""
    global _now_us, _quick_steps_left
    _quick_steps_left = _QUICK_STEPS
    if _alarms and _alarms[0][0] <= _now_us:
        _alarms.pop(0)[2]()
    elif _now_us >= limit_us:
        probe.pause()
    else:
        _now_us = min(end_us, limit_us, _alarms[0][0] if _alarms else end_us)
        probe.show_progress()
        while _alarms and _alarms[0][0] <= _now_us:
            _alarms.pop(0)[2]()


def _wait_towards(end_us: int) -> None:
    global _busy
    was_busy, _busy = _busy, True
    try:
        wait_us = max(0, min(end_us, _alarms[0][0] if _alarms else end_us) - now_us())
        if probe and wait_us >= 1000:
            probe.wait_ms(wait_us // 1000)
        else:
            time.sleep(wait_us / 1e6)
    finally:
        _busy = was_busy
    _serve(None)


def _serve(_: None) -> None:
    """Do all that is due on the real clock."""
    global _busy, _alarm_began_us
    if probe and not _busy:
        _busy = True
        try:
            probe.receive()
        finally:
            _busy = False
    until_us = now_us()
    while not _busy:
        _busy = True
        alarm = _alarms.pop(0) if _alarms and _alarms[0][0] <= until_us else None
        _busy = False
        if not alarm:
            break
        _alarm_began_us = time.ticks_us()
        try:
            alarm[2]()
        finally:
            _alarm_began_us = None


def _alarm_is_fresh() -> bool:
    """Alarms fall due together when the computer is late, and each one's handler needs its turn."""
    began_us = _alarm_began_us
    return began_us is not None and time.ticks_diff(time.ticks_us(), began_us) < _HANDLER_TURN_US


def start_preempting() -> None:
    """Have MicroPython's scheduler serve the real clock, even if the program never calls us."""
    global _preempting
    _preempting = True
    try:
        __import__("_thread").start_new_thread(_schedule_often, ())
    except ImportError:
        schedule(_count_jumps, None)


def _schedule_often() -> None:
    global _jumps_left
    while True:
        time.sleep_us(_WAKE_CHECK_US)
        if not (_busy or _jumps_left):
            _jumps_left = 1  # take only one place in the scheduler's short queue
            try:
                schedule(_preempt, None)
            except RuntimeError:
                _jumps_left = 0


def _count_jumps(_: None) -> None:
    """With no threads, stay in the scheduler's queue, which is served at each jump."""
    global _jumps_left
    schedule(_count_jumps, None)
    _jumps_left -= 1
    if _jumps_left < 0:
        _preempt(None)
        _jumps_left = _JUMPS_PER_CHECK


def _preempt(_: None) -> None:
    global _jumps_left, _ctrl_c
    try:
        _jumps_left = 0
        if not (_busy or _alarm_is_fresh()):
            with_heap(_serve, None)
    except KeyboardInterrupt:  # the scheduler would swallow it
        _ctrl_c = True
