"""Starts a program on an interpreter that is no board, as a board would start it.

Arguments: the board's id, the program, the folders to import from, and the reset's cause.
"""

import gc
import sys

import virtual_machine
import virtual_modules


def _run(path: str) -> None:
    try:
        virtual_modules.install(path)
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
virtual_machine.board_id, virtual_machine.cause_name = sys.argv[1], sys.argv[-1]
sys.path[:0] = sys.argv[3:-1]
_run(sys.argv[2])
