"""How long the device's uses, boots and silences were."""

from dataclasses import dataclass


@dataclass
class Spans:
    """Lengths in operating time. A zero means that the evidence does not tell."""

    finished_uses: int = 0  # of those that have times
    finished_uses_ms: float = 0
    longest_boot_ms: float = 0  # between two resets
    longest_boot_uses: int = 0
    longest_quiet_ms: float = 0  # with no transition

    def add(self, other: "Spans") -> None:
        self.finished_uses += other.finished_uses
        self.finished_uses_ms += other.finished_uses_ms
        self.longest_boot_ms = max(self.longest_boot_ms, other.longest_boot_ms)
        self.longest_boot_uses = max(self.longest_boot_uses, other.longest_boot_uses)
        self.longest_quiet_ms = max(self.longest_quiet_ms, other.longest_quiet_ms)
