"""The parts of a TOML model that a table cannot hold: arc details and stimulus data.

Each has a function that reads it, raising ValueError, and one that gives it back as plain values.
"""

from collections.abc import Sequence
from typing import Any

from holter.core.times import time_text
from holter.model.probabilities import normalized
from holter.model.times import parse_after, parse_ms, parse_range, range_entry
from holter.model.usage import ArcDetails, DataClass, Expectation
from holter.tables.names import quoted
from holter.tables.toml_file import as_integer, as_list, as_name, as_number, as_table, check_keys
from holter.tables.words import parse_severity

_TIME_KEYS = ("wait", "after", "silent", "restarts_clock")
DETAIL_KEYS = ("expect", "data", "severity", "requirements", "prior", *_TIME_KEYS)
MAX_DATA_FIELDS = 8
MAX_EXCUSES = 1000

_DEFAULTS = ArcDetails()


def parse_details(entry: dict[str, Any], prior: tuple[float, float] | None) -> ArcDetails | None:
    if prior is None and entry.keys().isdisjoint(DETAIL_KEYS):
        return None
    expect = as_table(entry.get("expect", {}), "expect")
    requirements = as_list(entry.get("requirements", []), "requirements")
    silent = _as_flag(entry.get("silent", False), "silent")
    restarts_clock = _as_flag(entry.get("restarts_clock", not silent), "restarts_clock")
    if silent and restarts_clock:
        raise ValueError("the device ignores a 'silent' stimulus, so it cannot restart the clock")
    return ArcDetails(
        expect=tuple(_parse_expectation(name, limits) for name, limits in expect.items()),
        data=as_name(entry["data"], "data") if "data" in entry else None,
        severity=parse_severity(
            as_name(entry.get("severity", str(_DEFAULTS.severity)), "severity")
        ),
        requirements=tuple(as_name(name, "a requirement") for name in requirements),
        prior=parse_prior(entry["prior"]) if "prior" in entry else prior or _DEFAULTS.prior,
        wait=parse_range(entry["wait"], "wait") if "wait" in entry else None,
        after=parse_after(entry["after"]) if "after" in entry else None,
        silent=silent,
        restarts_clock=restarts_clock,
    )


def details_entry(details: ArcDetails) -> dict[str, object]:
    entry = {
        "expect": {expected.response: _limits_entry(expected) for expected in details.expect},
        "data": details.data,
        "severity": str(details.severity),
        "requirements": details.requirements,
        "prior": details.prior if details.prior != _DEFAULTS.prior else None,
        "wait": details.wait and range_entry(details.wait),
        "after": details.after and range_entry(details.after),
        "silent": details.silent,
    }
    stated: dict[str, object] = {key: value for key, value in entry.items() if value}
    if not details.restarts_clock and not details.silent:
        stated["restarts_clock"] = False
    return stated


def parse_prior(value: object) -> tuple[float, float]:
    numbers = [as_number(number, "a prior's part") for number in as_list(value, "prior")]
    if len(numbers) != 2 or min(numbers) <= 0:
        raise ValueError("a prior is two numbers above 0, [passes, failures], such as [1, 1]")
    return numbers[0], numbers[1]


def parse_excuses(value: object) -> tuple[str, ...]:
    excuses = as_list(value, "excuse")
    if len(excuses) > MAX_EXCUSES:
        raise ValueError(f"a model has at most {MAX_EXCUSES} excuses, not {len(excuses)}")
    for excuse in excuses:
        if not isinstance(excuse, str):
            raise ValueError('an excuse is text in quotes, such as excuse = ["ETIMEDOUT"]')
        if not excuse.strip():
            raise ValueError("an excuse must not be empty: it would excuse every crash")
        if "\n" in excuse or "\r" in excuse:
            raise ValueError("an excuse is looked for in one line, so it cannot hold a line end")
    return tuple(excuses)


def parse_classes(value: object) -> tuple[DataClass, ...]:
    entries = [as_table(entry, "a class") for entry in as_list(value, "its classes")]
    for entry in entries:
        check_keys(entry, ("class", "values"), ("weight",))
    names = [as_name(entry["class"], "class") for entry in entries]
    weights = [as_number(entry.get("weight", 1), "weight") for entry in entries]
    if not any(weights) or min(weights) < 0:
        raise ValueError("weights must not be negative, and at least one must be above 0")
    if len(set(names)) < len(names):
        raise ValueError("two classes have the same name")
    return tuple(
        DataClass(name, probability, _parse_fields(entry["values"]))
        for name, probability, entry in zip(names, normalized(weights), entries, strict=True)
    )


def class_entry(data_class: DataClass) -> dict[str, object]:
    values = [
        {"min": field[0], "max": field[-1]}
        if isinstance(field, range) and field.step == 1
        else list(field)
        for field in data_class.fields
    ]
    return {"class": data_class.name, "weight": data_class.probability, "values": values}


def _as_flag(value: object, key: str) -> bool:
    if not isinstance(value, bool):
        raise ValueError(f"'{key}' is true or false, without quotes")
    return value


def _parse_expectation(response: str, limits: object) -> Expectation:
    what = f"the expected {quoted(as_name(response, 'a response'))}"
    if limits is True:
        return Expectation(response)
    within_ms = None
    if isinstance(limits, dict):
        check_keys(limits, (), ("min", "max", "within"))
        within_ms = parse_ms(limits["within"], "within") if "within" in limits else None
        pair = [limits.get("min"), limits.get("max")]
    else:
        pair = limits if isinstance(limits, list) else [limits, limits]
    if len(pair) != 2 or limits is False:
        raise ValueError(f"{what} must be true, a number, [low, high] or {{ min = low }}")
    low, high = (None if limit is None else _parse_limit(limit, what) for limit in pair)
    if low is not None and high is not None and low > high:
        raise ValueError(f"{what} has its low limit, {low}, above its high limit, {high}")
    return Expectation(response, low, high, within_ms)


def _parse_limit(limit: object, what: str) -> float:
    """A whole number stays one, since a float could not hold all its digits."""
    return limit if type(limit) is int else as_number(limit, what)


def _limits_entry(expected: Expectation) -> object:
    within = None if expected.within_ms is None else time_text(expected.within_ms)
    limits = {"min": expected.low, "max": expected.high, "within": within}
    return {key: limit for key, limit in limits.items() if limit is not None} or True


def _parse_fields(value: object) -> tuple[Sequence[int], ...]:
    fields = as_list(value, "values")
    if len(fields) > MAX_DATA_FIELDS:
        raise ValueError(
            f"a stimulus carries at most {MAX_DATA_FIELDS} fields, not {len(fields)}; one field"
            " drawn from a list is written values = [[1, 2, 3]]"
        )
    return tuple(map(_parse_field, fields))


def _parse_field(value: object) -> Sequence[int]:
    field: Sequence[int]
    if isinstance(value, dict) and "boundary" in value:
        check_keys(value, ("boundary",))
        field = _boundary_values(value["boundary"])
    elif isinstance(value, dict):
        check_keys(value, ("min", "max"))
        field = range(data_value(value["min"]), data_value(value["max"]) + 1)
    else:
        field = tuple(map(data_value, value if isinstance(value, list) else [value]))
    if not field:
        raise ValueError("a field has no values: its list is empty, or its min is above its max")
    return field


def _boundary_values(value: object) -> tuple[int, ...]:
    """Return each limit, and its neighbour inside the range."""
    limits = [data_value(limit) for limit in as_list(value, "boundary")]
    if len(limits) != 2 or limits[0] > limits[1]:
        raise ValueError("a boundary is [low, high], such as [30, 175]")
    low, high = limits
    return tuple(sorted({low, min(low + 1, high), max(high - 1, low), high}))


def data_value(value: object) -> int:
    number = as_integer(value, "a data value")
    if not -(2**31) <= number < 2**31:
        raise ValueError(f"the data value {number} does not fit in 32 bits with a sign")
    return number
