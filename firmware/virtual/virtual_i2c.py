"""`I2C` and `SoftI2C`, which talk to the devices of `virtual_devices.attach_i2c`.

A transfer takes its time on the clock, but makes no edges on the pins.
"""

import errno

import virtual_clock
from virtual_heap import unlocked_heap
from virtual_pins import PULL_UP, integer, pad, peripherals

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_DEFAULT_PINS = ((5, 4), (7, 6))  # SCL and SDA, by bus
_BITS_PER_BYTE = 9  # with the acknowledgement


class _Bus:
    _no_answer = errno.ENODEV

    def _connect(self, scl: "Any", sda: "Any", frequency_hz: int) -> None:
        self._sda = pad(sda).number
        self._frequency_hz = integer(frequency_hz)
        for target in (pad(scl), pad(sda)):
            target.pull = PULL_UP
            target.select("I2C")

    def scan(self) -> "list[int]":
        self._take_time(0x78 - 0x08)
        return [address for address in range(0x08, 0x78) if self._find(address)]

    def writeto(self, address: int, data: "Any", stop: bool = True) -> int:
        with unlocked_heap:
            data = _as_bytes(data)
            self._write(address, data)
            self._take_time(len(data))
            return len(data)

    def writevto(self, address: int, parts: "Any", stop: bool = True) -> int:
        return self.writeto(address, b"".join(_as_bytes(part) for part in parts))

    def readfrom(self, address: int, size: int, stop: bool = True) -> bytes:
        data = bytes(self._device(address).read(size))
        self._take_time(size)
        return (data + b"\xff" * size)[:size]  # the line is high when nothing pulls it low

    def readfrom_into(self, address: int, buffer: "Any", stop: bool = True) -> None:
        with unlocked_heap:
            buffer[:] = self.readfrom(address, len(buffer))

    def writeto_mem(self, addr: int, memaddr: int, arg: "Any", *, addrsize: int = 8) -> None:
        with unlocked_heap:
            self.writeto(addr, _register_bytes(memaddr, addrsize) + _as_bytes(arg))

    def readfrom_mem(self, addr: int, memaddr: int, arg: int, *, addrsize: int = 8) -> bytes:
        # No time passes between the two halves, so that no handler can move the device's pointer.
        self._write(addr, _register_bytes(memaddr, addrsize))
        data = self.readfrom(addr, arg)
        self._take_time(addrsize // 8)
        return data

    def readfrom_mem_into(self, addr: int, memaddr: int, arg: "Any", *, addrsize: int = 8) -> None:
        with unlocked_heap:
            arg[:] = self.readfrom_mem(addr, memaddr, len(arg), addrsize=addrsize)

    def _write(self, address: int, data: bytes) -> None:
        device = self._device(address)
        if data:
            device.write(data)

    def _find(self, address: int) -> "Any":
        on_this_bus = peripherals.get(("I2C device", address, self._sda))
        return on_this_bus or peripherals.get(("I2C device", address, None))

    def _device(self, address: int) -> "Any":
        device = self._find(address)
        if device is None:
            self._take_time(0)
            _explain_once(address)
            raise OSError(self._no_answer)
        return device

    def _take_time(self, data_bytes: int) -> None:
        virtual_clock.sleep_us((1 + data_bytes) * _BITS_PER_BYTE * 1_000_000 // self._frequency_hz)


class I2C(_Bus):
    """Bus 0 or 1, on the pins that the chip allows."""

    _no_answer = errno.EIO

    def __init__(
        self,
        id: int = 0,
        freq: int = 400_000,
        *,
        scl: "Any" = None,
        sda: "Any" = None,
        timeout: int = 0,
    ) -> None:
        if id not in (0, 1):
            raise ValueError("I2C(%d) doesn't exist" % id)
        scl_before, sda_before = peripherals.get(("I2C pins", id), _DEFAULT_PINS[id])
        scl = scl_before if scl is None else pad(scl).number
        sda = sda_before if sda is None else pad(sda).number
        if scl % 4 != 2 * id + 1:
            raise ValueError("bad SCL pin")
        if sda % 4 != 2 * id:
            raise ValueError("bad SDA pin")
        peripherals[("I2C pins", id)] = scl, sda
        self._connect(scl, sda, freq)
        self._text = "I2C(%d, freq=%d, scl=%d, sda=%d)" % (id, freq, scl, sda)

    def __repr__(self) -> str:
        return self._text


class SoftI2C(_Bus):
    """A bus on any two pins."""

    def __init__(self, scl: "Any", sda: "Any", *, freq: int = 400_000, timeout: int = 0) -> None:
        self._connect(scl, sda, freq)

    init = __init__


def _as_bytes(data: "Any") -> bytes:
    return bytes(memoryview(data))


def _register_bytes(register: int, size_bits: int) -> bytes:
    if size_bits not in (8, 16, 24, 32):
        raise ValueError("invalid addrsize")
    return (register & ((1 << size_bits) - 1)).to_bytes(size_bits // 8, "big")


def _explain_once(address: int) -> None:
    """The error must be the port's own, which drivers catch. So the advice is printed beside it."""
    if "I2C advice" not in peripherals:
        from virtual_modules import missing

        peripherals["I2C advice"] = True
        device = "I2C device at 0x%02x" % address
        print(missing(device, "call attach_i2c in virtual/virtual_board.py"))
