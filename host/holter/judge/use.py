"""One use, while it is being judged."""

from collections import deque
from dataclasses import dataclass, field, replace

from holter.core.severity import Severity
from holter.evidence.listener import UseName
from holter.evidence.tally import ClassStep, Ending, FailedStep, Site, UseOutcome
from holter.model.usage import Arc

# The failures of a use are one incident. In a very long use that would hide failures, so there a
# failure begins a new incident if it comes more than this long after the last one began.
INCIDENT_STEPS = 100
INCIDENT_MS = 3_600_000

STEPS_SHOWN = 12
_NOWHERE = Site()
_NAMELESS = UseName()


@dataclass(slots=True)
class Use:
    """What is known of the use in progress."""

    name: UseName = _NAMELESS
    from_start: bool = True
    ending: Ending | None = None
    worst: Severity | None = None
    gap: bool = False
    steps: deque[Arc | Site] = field(default_factory=lambda: deque(maxlen=STEPS_SHOWN))
    step_count: int = 0
    elapsed_ms: float = 0  # of operating time, the wait in an end state included
    idle_at_end_ms: float = 0
    # Where a failure belongs once the use has ended: a step that passed, failed or was not judged.
    last: Arc | FailedStep | Site = _NOWHERE
    worst_before_last: Severity | None = None
    carried: ClassStep | None = None  # by the step being judged, or the one that ended the use
    carried_entered: bool = False
    incidents: dict[int, Severity] = field(default_factory=dict)  # the worst failure of each
    incident_began: tuple[int, float] = (0, 0)  # the step and time of the latest

    @property
    def outcome(self) -> UseOutcome:
        joined_late = self.ending is Ending.WHOLE and not self.from_start
        ending = Ending.CUT if joined_late or not self.ending else self.ending
        return UseOutcome(ending, self.worst, self.gap)

    def copy(self) -> "Use":
        return replace(self, steps=self.steps.copy(), incidents=dict(self.incidents))

    def incident_at(self, use_ms: float) -> int:
        """Return the number of the incident to which a failure at this time belongs."""
        began_step, began_ms = self.incident_began
        apart = self.step_count - began_step > INCIDENT_STEPS or use_ms - began_ms > INCIDENT_MS
        if self.incidents and not apart:
            return len(self.incidents)
        self.incident_began = (self.step_count, use_ms)
        return len(self.incidents) + 1
