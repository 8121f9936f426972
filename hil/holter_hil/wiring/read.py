"""Reads a wiring file, and finds the mistakes that show without a model."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from holter.core.errors import InputError
from holter.core.times import parse_time_ms
from holter.model.expressions import parse_expression
from holter.tables.names import quoted
from holter.tables.toml_file import (
    as_integer,
    as_list,
    as_table,
    check_keys,
    check_version,
    key_line,
    parse_toml,
    read_toml_text,
)
from holter_hil.probe import PinName
from holter_hil.wiring.wiring import Formula, Output, Stimulus, Wiring, WrittenAction

VERSION = 1
MAX_CHARACTERS = 200_000
MAX_ACTIONS = 1000  # of one stimulus
MAX_TIME_MS = 86_400_000

_KEYS = ("version", "settle", "boot", "rest", "stimuli", "responses", "fixture")
_LET_GO = "open"
_PIN_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_.]{0,31}")
_PIECE_OF_TEXT = re.compile(r"\{\{|\}\}|\{[^{}]*\}|[^{}]+|.")


def read_wiring(path: Path, warn: Callable[[str], None] = lambda _: None) -> Wiring:
    return parse_wiring(read_toml_text(path, warn), str(path))


def parse_wiring(text: str, path: str) -> Wiring:
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"a wiring file may have at most {MAX_CHARACTERS:,} characters", path)
    document = parse_toml(text, path)

    @contextmanager
    def at(*keys: str) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            cause = f"{quoted(keys[1])} in '{keys[0]}': {error}" if keys[1:] else str(error)
            raise InputError(cause, path, key_line(text, *keys)) from None

    def time_us(key: str, default: str) -> int:
        with at(key):
            return _time_us(document.get(key, default), key)

    def table(name: str, read_key: Callable[[str], Any], read: Callable[[Any], Any]) -> Any:
        with at(name):
            written = as_table(document.get(name, {}), f"'{name}'")
        values = {}
        for key, value in written.items():
            with at(name, key):
                if key in ("settle", "boot", "rest") and not isinstance(value, list | dict):
                    raise ValueError("it belongs at the top of the file, above every [table]")
                if read_key(key) in values:
                    raise ValueError("this pin is given twice")
                values[read_key(key)] = read(value)
        return values

    with at("version"):
        check_version(document, VERSION)
    for key in document:
        with at(key):
            check_keys({key: None}, (), _KEYS)
    fixture = table("fixture", _pin, _pin)
    wiring = Wiring(
        settle_us=time_us("settle", "50ms"),
        boot_us=time_us("boot", "1s"),
        rest=table("rest", _pin, _rest_level),
        stimuli=table("stimuli", str, _stimulus),
        responses=table("responses", str, _output),
        fixture={device: own for device, own in fixture.items() if device != "reset"},
        fixture_reset=fixture.get("reset"),
        text=text,
        path=path,
    )
    if not (wiring.stimuli or wiring.responses):
        raise InputError("it wires nothing: add a table [stimuli] or [responses]", path)
    _check_pins(wiring)
    return wiring


def _time_us(value: object, key: str) -> int:
    time_ms = parse_time_ms(value.strip()) if isinstance(value, str) else None
    if time_ms is None or not 0 <= time_ms <= MAX_TIME_MS:
        raise ValueError(
            f"'{key}' takes a time of up to a day, with its unit, such as \"50ms\","
            f" not {quoted(str(value))}"
        )
    return round(1000 * time_ms)


def _pin(value: object) -> PinName:
    if type(value) in (int, str) and re.fullmatch("[0-9]{1,4}", str(value)):
        return int(str(value))
    if isinstance(value, str) and _PIN_NAME.fullmatch(value):
        return value
    raise ValueError(f'a pin is a number, or a name such as "LED", not {quoted(str(value))}')


def _rest_level(value: object) -> int:
    if type(value) is not int or value not in (0, 1):
        raise ValueError(f"a level is 0 or 1, not {quoted(str(value))}")
    return value


def _output(value: object) -> Output:
    table = as_table(value, "a response")
    check_keys(table, (), ("pin", "duty"))
    if len(table) != 1:
        raise ValueError("give either { pin = N } for a level, or { duty = N } for a duty cycle")
    [(key, pin)] = table.items()
    return Output("level" if key == "pin" else "duty", _pin(pin))


def _stimulus(value: object) -> Stimulus:
    items = [value] if isinstance(value, dict) else as_list(value, "a stimulus")
    if len(items) > MAX_ACTIONS:
        raise ValueError(f"a stimulus may have at most {MAX_ACTIONS:,} actions")
    written: list[WrittenAction] = []
    offset_us = 0
    for item in items:
        table = as_table(item, "an action")
        if "wait" in table:
            if len(table) > 1:
                raise ValueError('a wait is an action of its own: { wait = "80ms" }')
            offset_us += _time_us(table["wait"], "wait")
            continue
        action = _action(table, offset_us)
        if action.bounce_us:
            # An odd number in all, or a toggle with no debounce would end up right by luck.
            action = action._replace(rebounds=2 if any(each.rebounds for each in written) else 1)
        if not any(isinstance(part, Formula) for part in action.parts):
            action.actions(())  # checks the value
        written.append(action)
        offset_us += action.bounce_us
    return Stimulus(tuple(written), offset_us)


def _action(table: dict[str, Any], offset_us: int) -> WrittenAction:
    if "send" in table:
        check_keys(table, ("send",))
        return WrittenAction(offset_us, "send", None, _text_parts(table["send"]))
    if "adc" in table or "millivolts" in table:
        check_keys(table, ("adc", "millivolts"))
        millivolts = _number(table["millivolts"], "'millivolts'")
        return WrittenAction(offset_us, "millivolts", _pin(table["adc"]), (millivolts,))
    check_keys(table, ("pin", "level"), ("bounce", "adc", "send", "wait"))
    bounce_us = _time_us(table.get("bounce", "0ms"), "bounce")
    if table["level"] != _LET_GO:
        level = _number(table["level"], "'level'")
        return WrittenAction(offset_us, "level", _pin(table["pin"]), (level,), bounce_us)
    if bounce_us:
        raise ValueError(f'a level of "{_LET_GO}" cannot bounce')
    return WrittenAction(offset_us, "level", _pin(table["pin"]), ())


def _number(value: object, what: str) -> int | Formula:
    return _formula(value) if isinstance(value, str) else as_integer(value, what)


def _formula(text: str) -> Formula:
    parse_expression(text).check_names(["data"])
    return Formula(text.strip())


def _text_parts(text: object) -> tuple[str | Formula, ...]:
    if not isinstance(text, str) or not text:
        raise ValueError("'send' takes text in quotes")
    parts: list[str | Formula] = []
    for piece in _PIECE_OF_TEXT.findall(text):
        if piece in ("{{", "}}"):
            parts.append(piece[0])
        elif piece[0] not in "{}":
            parts.append(piece)
        else:
            try:
                parts.append(_formula(piece[1:-1]))
            except ValueError as error:
                raise ValueError(f"{error}; to send a brace, write it twice") from None
    return tuple(parts)


def _check_pins(wiring: Wiring) -> None:
    measured: dict[PinName, str] = {}
    for name, (_, pin) in wiring.responses.items():
        if measured.setdefault(pin, name) != name:
            cause = f"pin {pin} is already measured as {quoted(measured[pin])}"
            raise wiring.error(cause, "responses", name)
    driven = [(pin, ("rest", str(pin))) for pin in wiring.rest]
    for name, stimulus in wiring.stimuli.items():
        driven += [(a.pin, ("stimuli", name)) for a in stimulus.written if a.pin is not None]
    for pin, keys in driven:
        if pin in measured:
            cause = f"pin {pin} is an output, measured as {quoted(measured[pin])}"
            raise wiring.error(f"{cause}, so the bench must not drive it", *keys)
    joined: dict[PinName | None, PinName] = {wiring.fixture_reset: "reset"}
    for pin, own in wiring.fixture.items():
        if joined.setdefault(own, pin) != pin:
            cause = f"the fixture's pin {own} is already joined to {joined[own]}"
            raise wiring.error(cause, "fixture", str(pin))
