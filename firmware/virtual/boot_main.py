"""Starts a program on an interpreter that is no board, as a board would start it.

Arguments: the board's id, the program, the folders to import from, and the reset's cause.
"""

import gc
import sys
import time


class _Machine:
    """As much of `machine` as has a meaning with no hardware."""

    PWRON_RESET = 1
    HARD_RESET = 2
    WDT_RESET = 3
    DEEPSLEEP_RESET = 4
    SOFT_RESET = 5

    @staticmethod
    def reset_cause() -> int:
        return int(getattr(_Machine, sys.argv[-1]))

    @staticmethod
    def unique_id() -> bytes:
        return bytes(int(sys.argv[1][i : i + 2], 16) for i in range(0, len(sys.argv[1]), 2))

    @staticmethod
    def reset() -> None:
        _await_reset("HARD_RESET")

    @staticmethod
    def soft_reset() -> None:
        _await_reset("SOFT_RESET")

    @staticmethod
    def idle() -> None:
        time.sleep_ms(1)


def _await_reset(cause: str) -> None:
    # No `finally` may run, so the board outside, which reads stderr, kills us.
    sys.stderr.write(cause + "\n")
    time.sleep(60)


def _run(path: str) -> None:
    try:
        with open(path) as file:
            code = compile(file.read(), "main.py", "exec")
        exec(code, {"__name__": "__main__"})
    except SystemExit:
        pass
    except BaseException as error:
        # A board has only the one stream.
        sys.print_exception(error, sys.stdout)  # type: ignore[arg-type]


# About as often as on a small board. Between rarer collections, each allocation searches far.
gc.threshold(128_000)
sys.modules["machine"] = _Machine  # type: ignore[assignment]
sys.path[:1] = sys.argv[3:-1]
_run(sys.argv[2])
