"""What a user's `virtual/virtual_board.py` needs to attach devices to the virtual board."""

from virtual_pins import pad, peripherals

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any


def attach_i2c(address: int, device: "Any", sda: "int | None" = None) -> None:
    """The device has `write(data)` and `read(size)`. Without `sda`, it is on every bus."""
    peripherals[("I2C device", address, sda)] = device


def attach_spi(device: "Any", cs: "int | None" = None) -> None:
    """The device has `transfer(data)`, which returns its answer, and may have `select()`.

    It takes part while the program drives the pin `cs` low, or always if there is none.
    """
    select = None if cs is None else pad(cs)
    peripherals.setdefault("SPI devices", []).append((select, device))
    if select and hasattr(device, "select"):
        select.watchers.append(lambda level: level or device.select())


def attach_uart(uart_id: int, answer: "Callable[[bytes], bytes | None]") -> None:
    """`answer` is given the bytes of each write. What it returns is sent back."""
    peripherals[("UART device", uart_id)] = answer


class Registers:
    """A device that is a map of bytes, with a pointer that moves on after each.

    A value is a byte, or bytes for several registers in a row, or a function that returns either
    at each read. Other registers hold 0. `on_write(register, byte)` is called after each store.
    On SPI, the top bit of the first byte asks for a read, and the other seven are the register.
    """

    def __init__(
        self,
        values: "dict[int, Any] | None" = None,
        on_write: "Callable[[int, int], object] | None" = None,
        address_bytes: int = 1,
    ) -> None:
        self._bytes: dict[int, int] = {}
        self._functions: dict[int, Callable[[], Any]] = {}
        self._on_write = on_write
        self._address_bytes = address_bytes
        self._pointer = 0
        self._spi_command: int | None = None
        for register, value in (values or {}).items():
            self[register] = value

    def __getitem__(self, register: int) -> int:
        if register in self._functions:
            self[register] = self._functions[register]()
        return self._bytes.get(register, 0)

    def __setitem__(self, register: int, value: "Any") -> None:
        if callable(value):
            self._functions[register] = value
            return
        if isinstance(value, int) and not 0 <= value <= 0xFF:
            raise ValueError("register 0x%02x holds a byte: give more as bytes" % register)
        for offset, byte in enumerate([value] if isinstance(value, int) else value):
            self._bytes[register + offset] = byte

    def read(self, size: int) -> bytes:
        start = self._pointer
        self._pointer += size
        return bytes(self[register] for register in range(start, start + size))

    def write(self, data: bytes) -> None:
        self._pointer = int.from_bytes(data[: self._address_bytes], "big")
        self._store(data[self._address_bytes :])

    def select(self) -> None:
        self._spi_command = None

    def transfer(self, data: bytes) -> bytes:
        answer = b""
        if self._spi_command is None:
            if not data:
                return b""
            self._spi_command, self._pointer = data[0], data[0] & 0x7F
            answer, data = b"\0", data[1:]
        if self._spi_command & 0x80:
            return answer + self.read(len(data))
        self._store(data)
        return b""

    def _store(self, data: bytes) -> None:
        for byte in data:
            self._bytes[self._pointer] = byte
            if self._on_write:
                self._on_write(self._pointer, byte)
            self._pointer += 1
