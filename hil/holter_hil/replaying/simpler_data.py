"""Moves the data of one step towards zero, without leaving the model's classes of data."""

from bisect import bisect_left
from collections.abc import Callable, Sequence

from holter.model.usage import DataClass
from holter_hil.generating.generators import Choice


def simplify_data(
    choice: Choice, classes: Sequence[DataClass], still_fails: Callable[[Choice], bool]
) -> None:
    """Offer ever simpler data to `still_fails`. The last that it accepts is the simplest found."""
    for other in sorted((_simplest_of(each, choice) for each in classes), key=_magnitudes):
        if _magnitudes(other) < _magnitudes(choice) and still_fails(other):
            choice = other
            break
    fields = next((each.fields for each in classes if each.name == choice.data_class), ())
    for index, field in enumerate(fields):
        values = _nearer_zero(field, choice.data[index])
        low, high = 0, len(values)  # halve the way between what passes and what fails
        while low < high:
            middle = (low + high) // 2 if low else 0
            data = (*choice.data[:index], values[middle], *choice.data[index + 1 :])
            if still_fails(choice._replace(data=data)):
                choice, high = choice._replace(data=data), middle
            else:
                low = middle + 1


def _magnitudes(choice: Choice) -> tuple[int, ...]:
    return tuple(map(abs, choice.data))


def _simplest_of(data_class: DataClass, choice: Choice) -> Choice:
    data = tuple(
        field[_index_nearest_zero(field)] if isinstance(field, range) else min(field, key=abs)
        for field in data_class.fields
    )
    return choice._replace(data=data, data_class=data_class.name)


def _index_nearest_zero(field: range) -> int:
    return min(bisect_left(field, 0), len(field) - 1)


def _nearer_zero(field: Sequence[int], value: int) -> Sequence[int]:
    """Return the field's values that are simpler than this one, the simplest first."""
    if not isinstance(field, range):
        return sorted({each for each in field if abs(each) < abs(value)}, key=abs)
    nearest, index = _index_nearest_zero(field), field.index(value)
    return field[nearest : index : 1 if index >= nearest else -1]
