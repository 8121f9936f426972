"""What the board can say of itself. Ports differ in which of these modules they have."""


def _ask(module: str, function: str, *arguments: int) -> "object":
    try:
        return getattr(__import__(module), function)(*arguments)
    except (ImportError, AttributeError, OSError):
        return None


def _boot_number() -> int:
    seed = _ask("os", "urandom", 4) or _ask("random", "getrandbits", 30) or _ask("time", "ticks_us")
    number = 0
    for char in repr(seed):
        number = (number * 31 + ord(char)) & 0xFFFFFF
    return number


def _device_name() -> str:
    unique = _ask("machine", "unique_id")
    return "".join("%02x" % byte for byte in unique) if isinstance(unique, bytes) else ""


def _reset_cause() -> str:
    """The numbers differ by port, so find the name."""
    cause = _ask("machine", "reset_cause")
    if cause is not None:
        machine = __import__("machine")
        for name in dir(machine):
            if name.endswith("_RESET") and getattr(machine, name) == cause:
                return name
    return ""
