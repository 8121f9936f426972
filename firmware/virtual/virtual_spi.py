"""`SPI` and `SoftSPI`, which talk to the devices of `virtual_devices.attach_spi`.

A transfer takes its time on the clock, but makes no edges on the pins. Where no device is
selected, it reads zeros.
"""

import virtual_clock
from virtual_heap import unlocked_heap
from virtual_pins import integer, pad, peripherals

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PIN_ROLES = ("MISO", "CS", "SCK", "MOSI")  # by the pin's number, modulo 4


class _Bus:
    MSB = 1
    LSB = 0

    def init(
        self,
        baudrate: int = 0,
        *,
        polarity: int = 0,
        phase: int = 0,
        bits: int = 8,
        firstbit: int = MSB,
    ) -> None:
        if baudrate:
            self._baudrate = integer(baudrate)

    def deinit(self) -> None:
        """As on the rp2 port, the bus goes on working."""

    def write(self, data: "Any") -> None:
        with unlocked_heap:
            self._transfer(bytes(memoryview(data)))

    def read(self, size: int, write: int = 0) -> bytes:
        return self._transfer(bytes([write & 0xFF]) * size)

    def readinto(self, buffer: "Any", write: int = 0) -> None:
        with unlocked_heap:
            buffer[:] = self.read(len(buffer), write)

    def write_readinto(self, data: "Any", buffer: "Any") -> None:
        with unlocked_heap:
            if len(data) != len(buffer):
                raise ValueError("buffers must be the same length")
            buffer[:] = self._transfer(bytes(memoryview(data)))

    def _transfer(self, data: bytes) -> bytes:
        answer = b""
        for select, device in peripherals.get("SPI devices", ()):
            if select is None or (select.function == "OUT" and not select.level):
                answer = bytes(device.transfer(data) or b"")
        virtual_clock.sleep_us(len(data) * 8_000_000 // self._baudrate)
        return (answer + bytes(len(data)))[: len(data)]


class SPI(_Bus):
    """Bus 0 or 1, on the pins that the chip allows."""

    def __init__(
        self,
        id: int = 0,
        baudrate: int = 1_000_000,
        *,
        sck: "Any" = None,
        mosi: "Any" = None,
        miso: "Any" = None,
        **settings: int,
    ) -> None:
        if id not in (0, 1):
            raise ValueError("SPI(%d) doesn't exist" % id)
        if settings.get("firstbit") == SPI.LSB:
            raise NotImplementedError("LSB")
        for role, pin in (("SCK", sck), ("MOSI", mosi), ("MISO", miso)):
            if pin is not None:
                target = pad(pin)
                if _PIN_ROLES[target.number % 4] != role or target.number // 8 % 2 != id:
                    raise ValueError("bad %s pin" % role)
                target.select("SPI")
        self.init(baudrate, **settings)


class SoftSPI(_Bus):
    """A bus on any three pins."""

    def __init__(
        self, baudrate: int = 500_000, *, sck: "Any", mosi: "Any", miso: "Any", **settings: int
    ) -> None:
        self.init(baudrate, sck=sck, mosi=mosi, miso=miso, **settings)

    def init(self, baudrate: int = 0, **settings: "Any") -> None:
        for role in ("sck", "mosi", "miso"):
            if role in settings:
                pad(settings.pop(role)).select("SPI")
        super().init(baudrate, **settings)
