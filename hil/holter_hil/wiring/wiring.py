"""A wiring as plain data, and the actions that it makes of a stimulus."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from holter.core.errors import InputError
from holter.evidence.wiring import WiringBasis
from holter.model.expressions import parse_expression
from holter.tables.toml_file import key_line
from holter_hil.probe import Action, PinName

MAX_MILLIVOLTS = 100_000


class Formula(NamedTuple):
    """An expression over a stimulus's data, such as `data[0]`."""

    text: str

    def value(self, data: Sequence[int]) -> int:
        return int(parse_expression(self.text).evaluate({"data": data}))


class WrittenAction(NamedTuple):
    """One action of a stimulus, before its data is known."""

    offset_us: int
    kind: Literal["level", "millivolts", "send"]
    pin: PinName | None
    parts: tuple[str | int | Formula, ...]  # of the text; or one number; or none, to let go
    bounce_us: int = 0
    rebounds: int = 0  # how often the contact goes back to its old level in that time

    def actions(self, data: Sequence[int]) -> list[Action]:
        """Raise ValueError if the data gives no value that can be applied."""
        values = [part.value(data) if isinstance(part, Formula) else part for part in self.parts]
        if self.kind == "send":
            return [Action(self.offset_us, "send", None, "".join(map(str, values)).encode())]
        if not values:
            return [Action(self.offset_us, "level", self.pin, None)]
        value, most = int(values[0]), 1 if self.kind == "level" else MAX_MILLIVOLTS
        if not 0 <= value <= most:
            raise ValueError(f"'{self.kind}' must be from 0 to {most:,}, not {value}")
        gaps = 2 * self.rebounds
        offsets_us = [self.offset_us + n * self.bounce_us // max(1, gaps) for n in range(gaps + 1)]
        return [
            Action(offset_us, self.kind, self.pin, 1 - value if index % 2 else value)
            for index, offset_us in enumerate(offsets_us)
        ]


class Stimulus(NamedTuple):
    """What is done to apply a stimulus, and how long that takes."""

    written: tuple[WrittenAction, ...]
    length_us: int


class Output(NamedTuple):
    """Where a response is measured: as a level of 0 or 1, or as a duty cycle in percent."""

    kind: Literal["level", "duty"]
    pin: PinName


@dataclass(frozen=True)
class Wiring:
    """All that a wiring file says. Pins go by the device's numbers or names."""

    settle_us: int  # outputs are read this long after the last action
    boot_us: int  # the device is ready this long after a reset
    rest: Mapping[PinName, int]
    stimuli: Mapping[str, Stimulus]
    responses: Mapping[str, Output]
    fixture: Mapping[PinName, PinName]  # the fixture's pin, for each of the device's
    fixture_reset: PinName | None  # the fixture's pin on the device's reset line
    text: str = field(default="", compare=False)
    path: str = field(default="", compare=False)

    @property
    def driven_pins(self) -> list[PinName]:
        written = (action for each in self.stimuli.values() for action in each.written)
        pins = (action.pin for action in written if action.pin is not None)
        return list(dict.fromkeys([*self.rest, *pins]))

    def basis(self, no_agent: bool) -> WiringBasis:
        levels, duties = (
            tuple(sorted(name for name, output in self.responses.items() if output.kind == kind))
            for kind in ("level", "duty")
        )
        return WiringBasis(self.digest, no_agent, levels, duties)

    def watched_pins(self, kind: Literal["level", "duty"]) -> list[PinName]:
        return [output.pin for output in self.responses.values() if output.kind == kind]

    @property
    def digest(self) -> str:
        """Tells one wiring from another. Comments, order and the fixture's pins do not count."""
        rest = {str(pin): level for pin, level in self.rest.items()}
        meaning = [self.settle_us, self.boot_us, rest, self.stimuli, self.responses]
        return hashlib.sha256(json.dumps(meaning, sort_keys=True).encode()).hexdigest()[:8]

    def actions(self, stimulus: str, data: Sequence[int]) -> list[Action]:
        try:
            return [one for each in self.stimuli[stimulus].written for one in each.actions(data)]
        except ValueError as error:
            cause = f"{stimulus} with data {list(data)}: {error}"
            raise self.error(cause, "stimuli", stimulus) from None

    def error_at_pin(self, cause: str, pin: PinName | None) -> InputError:
        """Return an error at a line that uses the pin."""
        for name, stimulus in self.stimuli.items():
            if any(action.pin == pin for action in stimulus.written):
                return self.error(cause, "stimuli", name)
        for name, output in self.responses.items():
            if output.pin == pin:
                return self.error(cause, "responses", name)
        return self.error(cause, "rest", str(pin))

    def error(self, cause: str, *keys: str) -> InputError:
        """Return an error at the line of these keys, or of as many of them as the file has."""
        lines = (key_line(self.text, *keys[:count]) for count in range(len(keys), 0, -1))
        return InputError(cause, self.path, next(filter(None, lines), None))
