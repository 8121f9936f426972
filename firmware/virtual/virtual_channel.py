"""Messages to the board outside. They travel among the program's output, to keep their order."""

import json
import sys

# The board's id is random, so no program prints this by chance.
_MARK = "\x1e" + sys.argv[1]


def tell(*message: object) -> None:
    sys.stdout.write(_MARK + json.dumps(message) + "\n")
