"""Times as people write them, such as `20ms`, `1.5s` or `30d`."""

import re
from decimal import Decimal, DecimalException

UNIT_MS = {
    "us": Decimal("0.001"),
    "ms": Decimal(1),
    "s": Decimal(1000),
    "min": Decimal(60_000),
    "h": Decimal(3_600_000),
    "d": Decimal(86_400_000),
    "y": Decimal(31_557_600_000),  # 365.25 days
}


def parse_time_ms(text: str, bare_unit: str | None = None) -> Decimal | None:
    """Return the exact milliseconds, or None if the text is not a time of 0 or more.

    A number with no unit is a time only if `bare_unit` says which unit it has.
    """
    text = re.sub("[µμ]", "u", text.strip().lower())
    unit = next((unit for unit in UNIT_MS if text.endswith(unit)), None)
    number = text.removesuffix(unit or "")
    unit = unit or bare_unit
    if unit is None:
        return None
    try:
        time_ms = Decimal(number) * UNIT_MS[unit]
    except DecimalException:
        return None
    return time_ms if time_ms.is_finite() and time_ms >= 0 else None


def time_text(time_ms: int) -> str:
    """Return a short text that `parse_time_ms` reads as exactly this time."""
    for unit in ("d", "h", "min"):
        if time_ms and time_ms % UNIT_MS[unit] == 0:
            return f"{time_ms // UNIT_MS[unit]}{unit}"
    return f"{time_ms}ms" if time_ms < 1000 else f"{time_ms / UNIT_MS['s']}s"
