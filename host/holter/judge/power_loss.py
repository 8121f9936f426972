"""Decides whether a reset that has no excuse was a failure, or may have been a loss of power.

- The power can have failed only if the host was not watching: the port had just been opened or
  had vanished, or the boot is known from a journal.
- Such a boot is a gap, and no failure, if the device says that it was switched on, or that it
  cannot tell. The agent works that out for its port.
- A brownout that the console shows is a failure, whatever the device says.
"""

import re
from collections.abc import Iterator

from holter.evidence.events import POWER_ON, UNKNOWN_CAUSE, Description

_CLUE = re.compile(
    r"Guru Meditation Error.*|Brownout detector.*|rst:0x\w+ \(\w+\)|MPY: soft reboot"
)
_CRASH_RECORD = re.compile(r".* at 0x[0-9a-f]{8}", re.DOTALL)
_WARNINGS = {
    POWER_ON: (
        "The device lost power while the host was away: no failure, and no pass. "
        "On most boards a brownout looks the same."
    ),
    UNKNOWN_CAUSE: (
        "The device restarted while the host was away, and this board cannot tell a loss of power "
        "from a reset: no failure, and no pass. A crash may have gone uncounted."
    ),
}


def is_crash_record(cause: str) -> bool:
    """Whether a reset's cause is what a fault or assert handler left for the next boot."""
    return bool(_CRASH_RECORD.fullmatch(cause))


def power_loss_warning(cause: str, console: str) -> str | None:
    """Return the warning for an unwatched boot that may have followed a loss of power."""
    # esp32 calls a brownout a power-on, and a soft reboot shows that the power stayed on.
    clues = _clues(console)
    if any("Brownout" in clue for clue in clues):
        return None
    if cause == UNKNOWN_CAUSE and clues[-1:] == ["MPY: soft reboot"]:
        return None
    return _WARNINGS.get(cause)


def reset_message(cause: str, console: str) -> str:
    """Return the message of a reset that is a failure."""
    shown = "cause not known" if cause in ("", UNKNOWN_CAUSE) else cause
    return "; ".join([f"unannounced reset ({shown})", *_clues(console)])


def journal_warnings(description: Description) -> Iterator[str]:
    """Yield what this device's flash means for its journal."""
    if description.journal_on_fat:
        yield "The journal is on FAT, where a power cut can destroy it with the failures in it."
    if description.journal_stops_interrupts:
        yield (
            "This board stops interrupts while the journal writes to flash, so the firmware may "
            "have met inputs late or missed them."
        )


def _clues(console: str) -> list[str]:
    return [clue.strip() for clue in _CLUE.findall(console)[-3:]]
