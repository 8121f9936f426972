"""Messages to and from the board outside.

Ours travel among the program's output, which keeps the two in order. Theirs come on standard input,
each after its length. While a probe is attached, the program's own input comes inside them.
"""

import json
import sys

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_LENGTH_DIGITS = const(8)
# The board's id is random, so no program prints this by chance.
_MARK = "\x1e" + sys.argv[1]


def tell(*message: object) -> None:
    sys.stdout.write(_MARK + json.dumps(message) + "\n")


def receive() -> "Any":
    """Wait for the next message."""
    read = sys.stdin.buffer.read
    return json.loads(read(int(read(_LENGTH_DIGITS))))
