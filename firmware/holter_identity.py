"""What the board can say of itself. Ports differ in which of these modules they have."""

from micropython import const

_BOOT_MASK = const(0xFFFFFF)
_HASH_FACTOR = const(31)


def _call_if_present(module: str, function: str, *arguments: int) -> "object":
    try:
        return getattr(__import__(module), function)(*arguments)
    except (ImportError, AttributeError, OSError):
        return None


def _boot_number() -> int:
    """Return a hash of the most random thing that the port has."""
    seed = _call_if_present("os", "urandom", 4)
    seed = seed or _call_if_present("random", "getrandbits", 30)
    seed = seed or _call_if_present("time", "ticks_us")
    number = 0
    for char in repr(seed):
        number = (number * _HASH_FACTOR + ord(char)) & _BOOT_MASK
    return number


def _device_name() -> str:
    unique = _call_if_present("machine", "unique_id")
    return "".join("%02x" % byte for byte in unique) if isinstance(unique, bytes) else ""


def _heap_trait() -> str:
    """Return the letter that invites the bench to ask for the free heap, if the port can tell."""
    return "" if _call_if_present("gc", "mem_free") is None else "h"


def _free_heap() -> int:
    gc = __import__("gc")
    gc.collect()
    return int(gc.mem_free())


def _reset_cause() -> str:
    """The numbers differ by port, so find the name."""
    cause = _call_if_present("machine", "reset_cause")
    if cause is not None:
        machine = __import__("machine")
        for name in dir(machine):
            if name.endswith("_RESET") and getattr(machine, name) == cause:
                return name
    return ""
