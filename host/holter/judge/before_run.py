"""Failures that a device was still holding when a new run first heard it.

They come from earlier use, so the run is not charged with them, and a warning names them instead.
This holds only for the first boot that is heard, and only until the device has caught up or has
carried out an order. So a run that is resumed counts all that it had missed. The bench then
resets the device, so firmware that fails whenever it starts does so again, and that is counted.
"""

from holter.core.text import counted
from holter.evidence import entries, events

_MOST_NAMED = 5
_MOST_TEXT_BYTES = 4000


class BeforeRun:
    """Takes those failures out of a driven device's events."""

    def __init__(self, is_driven: bool) -> None:
        self.is_over = not is_driven
        self.bench_has_interrupted = False  # an agent that it had not yet heard
        self.use_has_begun = not is_driven
        self._failures: list[str] = []
        self._traceback = b""
        self._warning = ""

    @property
    def needs_reset(self) -> bool:
        return bool(self._failures) and not self.use_has_begun

    def take_entry(self, entry: entries.Entry) -> None:
        if isinstance(entry, entries.UseBegan):
            self.is_over = self.use_has_begun = True
            self.bench_has_interrupted = False
        elif isinstance(entry, entries.Resetting) and not self.is_over:
            self.bench_has_interrupted = True

    def takes(self, event: events.Event) -> bool:
        """Return whether the event is such a failure, or is a part of its traceback."""
        match event:
            case events.Idled() | events.Handled() | events.Attached(first=False):
                self.is_over = True
            case events.Failed(_, code, severity, _, exception):
                self._failures.append("an exception" if exception else f"code {code} ({severity})")
                self._traceback = b""
                return True
            case events.Explained() if self._failures:
                self._traceback = (self._traceback + event.text)[-_MOST_TEXT_BYTES:]
                return True
        return False

    def put_warning_in(self, warnings: list[str]) -> None:
        """Add the warning, in place of its earlier wording."""
        if self._warning in warnings:
            warnings.remove(self._warning)
        named = ", ".join(list(dict.fromkeys(self._failures))[:_MOST_NAMED])
        error = self._traceback.decode(errors="replace").strip().rpartition("\n")[2]
        self._warning = (
            f"Not counted: {counted(len(self._failures), 'failure')} that the device recorded"
            f" before the run began: {named}{error and f' ({error})'}. The bench resets the device"
            " if it can, and counts whatever fails as it starts again."
        )
        warnings.append(self._warning)
