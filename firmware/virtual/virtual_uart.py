"""`UART`, after the rp2 port's machine_uart.c.

Bytes arrive at the pace of the baud rate, and those that find the buffer full are lost.
Bytes that are written reach the other end at once, though `txdone` and `flush` keep the pace.
"""

import errno
import io

import virtual_clock
import virtual_pins
from virtual_heap import unlocked_heap
from virtual_irq import Irq
from virtual_pins import integer, pad, peripherals, single

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_FIFO_BYTES = 32
_DEFAULT_BUFFER_BYTES = 256
_IDLE_BITS = 32
_PIN_ROLES = ("tx", "rx", "cts", "rts")  # by the pin's number, modulo 4
_IOCTL_POLL = 3
_POLL_READ = 1
_POLL_WRITE = 4


class UART(io.IOBase):
    """UART 0 or 1. It can be polled, and used by asyncio's streams."""

    INV_TX = CTS = 1
    INV_RX = RTS = 2
    IRQ_TXIDLE = 32
    IRQ_RXIDLE = 64
    IRQ_BREAK = 512

    _is_open = False
    _baudrate = 115200
    _bits = 8
    _parity_bits = 0
    _stop_bits = 1
    _timeout_ms = 0
    _timeout_char_ms = 0

    def __new__(cls, id: int = -1, *_: "Any", **__: "Any") -> "Any":
        return single(cls, ("UART", id)) if cls is UART else object.__new__(cls)

    def __init__(self, id: int, *arguments: "Any", **settings: "Any") -> None:
        if id not in (0, 1):
            raise ValueError("UART(%d) doesn't exist" % id)
        if not hasattr(self, "_id"):
            self._id = id
            self._irq = Irq(self)
            self._on_line = b""
            self._line_start_us = self._sent_us = self._wake_us = 0
            peripherals[("UART", id)] = self
        if arguments or settings or not self._is_open:
            UART.init(self, *arguments, **settings)

    def init(
        self,
        baudrate: int = 0,
        bits: int = 0,
        parity: "int | None" = -1,
        stop: int = 0,
        *,
        timeout: int = -1,
        timeout_char: int = -1,
        invert: int = 0,
        flow: int = 0,
        txbuf: int = _DEFAULT_BUFFER_BYTES,
        rxbuf: int = _DEFAULT_BUFFER_BYTES,
        **pins: "Any",
    ) -> None:
        for role, pin in pins.items():
            self._take_pin(role, pin)
        self._baudrate = integer(baudrate) or self._baudrate
        self._bits = bits or self._bits
        self._stop_bits = stop or self._stop_bits
        if parity != -1:
            self._parity_bits = int(parity is not None)
        if integer(timeout) >= 0:
            self._timeout_ms = timeout
        if integer(timeout_char) >= 0:
            self._timeout_char_ms = timeout_char
        self._timeout_char_ms = max(self._timeout_char_ms, 13000 // self._baudrate + 1)
        frame_bits = 1 + self._bits + self._parity_bits + self._stop_bits
        self._byte_us = max(round(frame_bits * 1_000_000 / self._baudrate), 1)
        self._transmit_room = max(txbuf, _FIFO_BYTES) + _FIFO_BYTES
        self._receive_room = max(rxbuf, _FIFO_BYTES)
        self._received = b""
        self._is_open = True

    def deinit(self) -> None:
        self._is_open = False
        self._on_line = self._received = b""

    def any(self) -> int:
        with unlocked_heap:
            virtual_clock.spin()
            return self._collect()

    def read(self, size: "int | None" = -1) -> "bytes | None":
        return self._read(size, self._timeout_ms + self._timeout_char_ms, b"")

    def readline(self, size: "int | None" = -1) -> "bytes | None":
        # The port reads each byte as if it were the first, so a line may come in parts.
        return self._read(size, self._timeout_ms, b"\n")

    def readinto(self, buffer: "Any", size: "int | None" = None) -> "int | None":
        with unlocked_heap:
            data = UART.read(self, len(buffer) if size is None else min(size, len(buffer)))
            if data is None:
                return None
            buffer[: len(data)] = data
            return len(data)

    def write(self, data: "Any", size: "int | None" = None) -> "int | None":
        with unlocked_heap:
            data = (data.encode() if isinstance(data, str) else bytes(memoryview(data)))[:size]
            if not self._is_open:
                return None
            now_us = virtual_clock.now_us()
            self._sent_us = max(self._sent_us, now_us) + len(data) * self._byte_us
            virtual_clock.call_at(self._sent_us, self._check_sent)
            if virtual_pins.on_uart_write:
                virtual_pins.on_uart_write(self._id, data)
            device = peripherals.get(("UART device", self._id))
            if device:
                self.receive(device(data) or b"")
            blocked_us = self._sent_us - now_us - self._transmit_room * self._byte_us
            if blocked_us > 0:
                virtual_clock.sleep_us(blocked_us)
            return len(data)

    def txdone(self) -> bool:
        with unlocked_heap:
            virtual_clock.spin()
            return virtual_clock.now_us() >= self._sent_us

    def flush(self) -> None:
        virtual_clock.sleep_us(max(self._sent_us - virtual_clock.now_us(), 0))

    def sendbreak(self) -> None:
        virtual_clock.sleep_us(13_000_000 // self._baudrate + 1)

    def irq(
        self,
        handler: "Callable[[UART], object] | None" = None,
        trigger: int = -1,
        hard: bool = False,
    ) -> Irq:
        if handler or trigger != -1:
            self._irq.configure(handler, max(trigger, 0), hard)
        return self._irq

    def ioctl(self, request: int, flags: int) -> int:
        if request != _IOCTL_POLL:
            return -errno.EINVAL
        if self._collect():
            return flags & (_POLL_WRITE | _POLL_READ)
        next_byte_us = self._line_start_us + self._byte_us
        if self._on_line and next_byte_us != self._wake_us:
            self._wake_us = next_byte_us
            virtual_clock.call_at(next_byte_us, self._collect)  # a stepped clock must stop there
        return flags & _POLL_WRITE

    def receive(self, data: bytes) -> None:
        """Start to take bytes from the other end."""
        if not self._is_open or not data:
            return
        if not self._on_line or self._end_us() <= virtual_clock.now_us():
            self._collect()
            self._line_start_us = virtual_clock.now_us()
        self._on_line += data
        idle_us = _IDLE_BITS * 1_000_000 // self._baudrate
        virtual_clock.call_at(self._end_us() + idle_us, self._check_idle)

    def _collect(self) -> int:
        """Move the bytes that have arrived into the buffer, and say how many it holds."""
        now_us = virtual_clock.now_us()
        state = virtual_clock.disable()
        arrived = min((now_us - self._line_start_us) // self._byte_us, len(self._on_line))
        if arrived > 0:
            self._received = (self._received + self._on_line[:arrived])[: self._receive_room]
            self._on_line = self._on_line[arrived:]
            self._line_start_us += arrived * self._byte_us
        virtual_clock.enable(state)
        return len(self._received)

    def _end_us(self) -> int:
        return self._line_start_us + len(self._on_line) * self._byte_us

    def _check_idle(self) -> None:
        if self._end_us() <= virtual_clock.now_us():
            self._irq.signal(UART.IRQ_RXIDLE)

    def _check_sent(self) -> None:
        if virtual_clock.now_us() >= self._sent_us:
            self._irq.signal(UART.IRQ_TXIDLE)

    def _take_pin(self, role: str, pin: "Any") -> None:
        if role not in _PIN_ROLES:
            raise TypeError("extra keyword arguments given")
        if pin is not None:
            target = pad(pin)
            if _PIN_ROLES[target.number % 4] != role or (target.number + 4) // 8 % 2 != self._id:
                raise ValueError("bad %s pin" % role.upper())
            target.select("UART")

    def _read(self, size: "int | None", later_timeout_ms: int, end: bytes) -> "bytes | None":
        virtual_clock.spin()
        if size == 0:
            return b""
        data, timeout_ms = b"", self._timeout_ms
        while len(data) != size and self._await_byte(timeout_ms):
            timeout_ms = later_timeout_ms
            byte, self._received = self._received[:1], self._received[1:]
            data += byte
            if byte == end:
                break
        return data or None

    def _await_byte(self, timeout_ms: int) -> bool:
        deadline_us = virtual_clock.now_us() + timeout_ms * 1000
        while not self._collect():
            left_us = deadline_us - virtual_clock.now_us()
            if left_us <= 0:
                return False
            if self._on_line:
                virtual_clock.sleep_us(min(left_us, self._byte_us))
            else:
                virtual_clock.sleep_us(left_us, lambda: bool(self._on_line))
        return True
