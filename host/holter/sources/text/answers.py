"""What the rules find in the console of a device that the bench drives.

- The device has no clock that can be read, so a line waits for the probe's next word on the time.
- What it prints while it boots answers no stimulus. Only its failures count, and its last state.
"""

from holter.evidence import events
from holter.evidence.events import Event
from holter.sources.text.prefixes import split_line, without_colour
from holter.sources.text.rules import Meaning, Rules

_MAX_LINE_BYTES = 65_536  # a longer line is read in pieces


class Answers:
    """Joins bytes into lines, and holds what they mean until their time is known."""

    def __init__(self) -> None:
        self.held: list[Meaning] = []
        self._partial_line = b""
        self._state_at_boot: str | None = None

    def meaning_of(self, piece: bytes, rules: Rules) -> Meaning | None:
        """Take text with at most one line end, at its end."""
        self._partial_line += piece
        if not piece.endswith((b"\n", b"\r")) and len(self._partial_line) < _MAX_LINE_BYTES:
            return None
        text, self._partial_line = self._partial_line.decode(errors="replace"), b""
        _, line = split_line(without_colour(text).rstrip())
        return rules.match(line) if line else None

    def hold(self, meaning: Meaning, booting: bool) -> None:
        if booting:
            self._state_at_boot = meaning.target or self._state_at_boot
            meaning = meaning._replace(target=None, responses=(), planned_reset=False)
        self.held.append(meaning)

    def begin_boot(self) -> None:
        self._partial_line, self._state_at_boot = b"", None

    def end_boot(self) -> None:
        if self._state_at_boot:
            self.held.append(Meaning(target=self._state_at_boot))

    def release(self, rules: Rules, time_ms: int) -> list[Event]:
        found: list[Event] = []
        for meaning in self.held:
            found += rules.events(meaning, time_ms)
            if meaning.planned_reset:
                found.append(events.ResetAnnounced(time_ms))
        self.held = []
        return found
