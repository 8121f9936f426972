"""Prints a traceback as a board does. There our part is written in C, and so has no frames."""

import io
import sys

_FRAME = '  File "' + __file__.rpartition("virtual_traceback")[0]
_OWN_FRAMES = (_FRAME + "virtual_", _FRAME + "boot_main.py")


def print_exception(error: BaseException, heading: str = "") -> None:
    text = io.StringIO()
    sys.print_exception(error, text)
    lines = [line for line in text.getvalue().split("\n") if not line.startswith(_OWN_FRAMES)]
    sys.stdout.write(heading + "\n".join(lines))
