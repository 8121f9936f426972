"""`os` for a stepped clock, on which even `urandom` follows from the seed."""

from os import *  # noqa: F403

seed = 0
_draws = 0


def urandom(size: int) -> bytes:  # type: ignore[no-redef]
    global _draws
    sha256, data = __import__("hashlib").sha256, b""
    while len(data) < size:
        _draws += 1
        data += sha256(("%d %d" % (seed, _draws)).encode()).digest()
    return data[:size]
