"""What the board can say of itself. Ports differ in which of these modules they have."""

import sys

from micropython import const

_BOOT_MASK = const(0xFFFFFF)
_HASH_FACTOR = const(31)

# The numbers of the causes differ by port, so they go by these names, with _RESET after each.
_CAUSES = "PWRON WDT HARD SOFT DEEPSLEEP LOCKUP LPCOMP DEBUG_IF NFC"
_POWER_ON = "PWRON_RESET"
_UNKNOWN = "UNKNOWN"  # a loss of power or a reset: the board cannot tell which

# The watchdog's register SCRATCH3, which only a loss of power or the RUN pin clears.
_RP2040_SCRATCH = 0x40058018
_RP2350_SCRATCH = 0x400D8018
_MARKER = const(0x486F6C)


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
    for byte in bytes(repr(seed), "utf8"):  # each character of a string would stay in the heap
        number = (number * _HASH_FACTOR + byte) & _BOOT_MASK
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
    """Return PWRON_RESET only if the power was off. docs/deploy.md has the table of ports."""
    cause, port = _reported_cause(), sys.platform
    if port == "rp2":
        return _rp2_cause(cause)
    if port.startswith("nrf"):  # its HARD_RESET is also a power-on, and its PWRON_RESET a wake-up
        return {"HARD_RESET": _UNKNOWN, _POWER_ON: "DEEPSLEEP_RESET"}.get(cause, cause)
    if cause == _POWER_ON and port in ("samd", "mimxrt", "esp8266"):
        return _UNKNOWN  # a soft reset leaves their cause as it was
    return cause


def _reported_cause() -> str:
    number = _call_if_present("machine", "reset_cause")
    if number is None:
        return _UNKNOWN
    machine = __import__("machine")
    for name in _CAUSES.split():
        if getattr(machine, name + "_RESET", None) == number:
            return name + "_RESET"
    return ""


def _rp2_cause(cause: str) -> str:
    """rp2 calls a soft reset a power-on, so leave a marker that only a real one wipes."""
    is_rp2350 = "RP2350" in getattr(sys.implementation, "_machine", "")
    address = _RP2350_SCRATCH if is_rp2350 else _RP2040_SCRATCH
    memory = __import__("machine").mem32
    found = memory[address]
    if not found:  # any other value is the marker, or the program's own
        memory[address] = _MARKER
    elif cause == _POWER_ON:
        return "SOFT_RESET" if found == _MARKER else _UNKNOWN
    return cause
