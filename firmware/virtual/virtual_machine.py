"""The module that a program on the virtual board imports as `machine`.

Each peripheral is loaded when it is first asked for, so that a boot stays quick.
"""

import sys
import time

PWRON_RESET = 1
HARD_RESET = 2
WDT_RESET = 3
DEEPSLEEP_RESET = 4
SOFT_RESET = 5

# Set before each boot.
board_id = ""  # in hexadecimal
cause_name = "PWRON_RESET"


def reset_cause() -> int:
    return int(globals()[cause_name])


def unique_id() -> bytes:
    return bytes(int(board_id[i : i + 2], 16) for i in range(0, len(board_id), 2))


def reset() -> None:
    _await_reset("HARD_RESET")


def soft_reset() -> None:
    _await_reset("SOFT_RESET")


def idle() -> None:
    time.sleep_ms(1)


def _await_reset(cause: str) -> None:
    # No `finally` may run, so the board outside, which reads stderr, kills us.
    sys.stderr.write(cause + "\n")
    time.sleep(60)
