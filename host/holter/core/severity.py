"""How much a failure matters."""

from enum import IntEnum


class Severity(IntEnum):
    """Ordered from least to worst. The numbers are those of the wire protocol."""

    MINOR = 0
    MARGINAL = 1
    CRITICAL = 2
    CATASTROPHIC = 3

    def __str__(self) -> str:
        return self.name.lower()

    def __format__(self, spec: str) -> str:
        return format(str(self), spec)


DEFAULT_SEVERITY = Severity.CRITICAL
