"""The board's half of its built-in probe. holter_hil/virtual/built_in_probe.py is the other half.

It works the pads when it is told to, and reports the changes of those that it watches. Each `run`
is answered by one `paused`, after which a stepped clock stands still until the next.
"""

import select
import sys
from binascii import unhexlify
from time import ticks_diff, ticks_ms, time_ns

import virtual_clock as clock
import virtual_pins as pins
import virtual_sys
from micropython import const
from virtual_channel import receive as next_message
from virtual_channel import tell

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PROGRESS_MS = const(50)

_messages = select.poll()
_messages.register(sys.stdin, select.POLLIN)
_watched: "dict[int, list[list[Any]]]" = {}  # by pad: the kind, the pin's name, its last value
_driven: "dict[int, Any]" = {}  # the name of each pad that is driven from outside
_running = False
_stop_at_change = False
_stop_at_output = False
_progress_ms = ticks_ms()
_end: "Any" = None


def attach(settings: "dict[str, Any]") -> None:
    if not clock.stepped:
        clock.set_now(max(0, time_ns() // 1000 - settings["wall_us"]))
    for action in settings["inputs"]:
        _act(*action)
    for kind, name in settings["watched"]:
        pad = _pad(name)
        if pad:
            _watched.setdefault(pad.number, []).append([kind, name, None])
            if kind == "drive":
                _report_every_update(pad)
    pins.on_change = _report
    for number in sorted(_watched):
        _report(number)
    _play(settings["actions"])
    virtual_sys.on_output = _note_output
    tell("alive")
    if not clock.stepped:
        clock.start_preempting()


def _report_every_update(pad: "Any") -> None:
    """An open drain can take hold or let go with no change of its own pad's level."""

    def update() -> None:
        pins.Pad.update(pad)
        _report(pad.number)

    pad.update = update


def pause() -> None:
    """The stepped clock is at its limit: say so, and wait for orders."""
    _finish_run()
    while not _running:
        _obey(next_message())


def show_progress() -> None:
    """Tell a long run from a hang."""
    global _progress_ms
    if ticks_diff(ticks_ms(), _progress_ms) > _PROGRESS_MS:
        _progress_ms = ticks_ms()
        tell("alive")


def wait_ms(timeout_ms: int) -> None:
    _messages.poll(timeout_ms)


def receive() -> None:
    while _messages.poll(0):
        _obey(next_message())


def _obey(message: "list[Any]") -> None:
    global _running, _stop_at_change, _stop_at_output, _end
    _play(message[0])
    if len(message) > 1:
        _, clock.limit_us, _stop_at_change, _stop_at_output = message
        _running = True
        if not clock.stepped:
            _end = clock.call_at(clock.limit_us, _finish_run)


def _finish_run() -> None:
    global _running
    if _running:
        _running = False
        clock.cancel(_end)
        tell("paused", clock.now_us())


def _stop() -> None:
    if clock.stepped:
        clock.limit_us = clock.now_us()
    else:
        _finish_run()


def _note_output() -> None:
    if _stop_at_output:
        _stop()


def _play(actions: "list[list[Any]]") -> None:
    for action in actions:
        clock.call_at(action[0], lambda action=action: _act(*action[1:]))  # type: ignore[misc]


def _act(kind: str, name: "Any", value: "Any") -> None:
    clock.creep_slowly()
    if kind == "send":
        virtual_sys.receive(unhexlify(value))
        return
    pad = _pad(name)
    if not pad:
        return
    if value is None:
        _driven.pop(pad.number, None)
    else:
        _driven[pad.number] = name
    _check_conflict(pad)
    if kind == "level":
        pins.drive(name, value)
    else:
        pins.set_millivolts(name, value)


def _pad(name: "int | str") -> "pins.Pad | None":
    try:
        return pins.pad(name)
    except ValueError:
        tell("no pin", name)
        return None


def _check_conflict(pad: pins.Pad) -> None:
    if pad.is_output and pad.number in _driven:
        _tell_change("conflict", _driven.pop(pad.number), "output")


def _report(number: int) -> None:
    clock.creep_slowly()
    if number in _watched or number in _driven:
        clock.with_heap(_report_pad, pins.pad(number))


def _report_pad(pad: pins.Pad) -> None:
    _check_conflict(pad)
    for watch in _watched.get(pad.number, ()):
        kind, name, last = watch
        value = pad.level if kind == "level" else pad.duty if kind == "duty" else _drive_of(pad)
        if value != last:
            watch[2] = value
            _tell_change(kind, name, value)


def _drive_of(pad: pins.Pad) -> "list[Any]":
    """Return the action by which this pad works one that is joined to it."""
    if pad.function == "PWM":
        return ["millivolts", pad.duty * pins.SUPPLY_MV / 100]
    if pad.is_output or (pad.function == "OPEN_DRAIN" and not pad.latch):
        return ["level", pad.level]
    return ["level", None]


def _tell_change(kind: str, name: object, value: object) -> None:
    tell("change", clock.now_us(), kind, name, value)
    if _stop_at_change:
        _stop()
