"""Reads and writes as much of WebAssembly's binary format as the MicroPython build uses."""

from collections.abc import Iterator, Sequence

HEADER = b"\0asm\x01\0\0\0"
I32, NO_RESULT = 0x7F, 0x40
BLOCK, END, RETURN, CALL, CALL_INDIRECT, DROP = 0x02, 0x0B, 0x0F, 0x10, 0x11, 0x1A
LOCAL_GET, LOCAL_SET, LOCAL_TEE, GLOBAL_GET, GLOBAL_SET = 0x20, 0x21, 0x22, 0x23, 0x24
I32_STORE, I32_CONST, I32_ADD = 0x36, 0x41, 0x6A

_BR_TABLE, _TRY_TABLE, _PREFIX = 0x0E, 0x1F, 0xFC
_FLOAT_BYTES = {0x43: 4, 0x44: 8}
_PREFIXED_OPERANDS = {10: 2, 11: 1}  # memory.copy and memory.fill
_OPERANDS = {
    **dict.fromkeys([2, 3, 4, 8, 0x0C, 0x0D, CALL, *range(0x20, 0x25), *range(0x3F, 0x43)], 1),
    **dict.fromkeys([CALL_INDIRECT, *range(0x28, 0x3F)], 2),  # and loads and stores
}


class Reader:
    """Reads the values of a WebAssembly binary in order."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self._position = 0

    def take(self, size: int) -> bytes:
        self._position += size
        return self._data[self._position - size : self._position]

    def number(self) -> int:
        """Read an unsigned LEB128 number, or pass over a signed one."""
        number = shift = 0
        while True:
            byte = self._data[self._position]
            self._position += 1
            number |= (byte & 0x7F) << shift
            shift += 7
            if byte < 0x80:
                return number

    def sized(self) -> bytes:
        return self.take(self.number())

    def rest(self) -> bytes:
        return self._data[self._position :]

    def sections(self) -> Iterator[tuple[int, bytes]]:
        self.take(len(HEADER))
        while self._position < len(self._data):
            yield self.number(), self.sized()

    def instructions(self) -> Iterator[tuple[int, int, bytes]]:
        """Yield each one's opcode, its first operand if that is an index, and all its bytes."""
        while (start := self._position) < len(self._data):
            opcode = self._data[start]
            self._position += 1
            operands = [self.number() for _ in range(_OPERANDS.get(opcode, 0))]
            if not operands:
                self._pass_other_operands(opcode)
            yield opcode, operands[0] if operands else 0, self._data[start : self._position]

    def _pass_other_operands(self, opcode: int) -> None:
        if opcode in _FLOAT_BYTES:
            self.take(_FLOAT_BYTES[opcode])
        elif opcode == _PREFIX:
            self.take(_PREFIXED_OPERANDS[self.number()])
        elif opcode == _BR_TABLE:
            for _ in range(self.number() + 1):
                self.number()
        elif opcode == _TRY_TABLE:
            self.number()
            for _ in range(self.number()):
                if self.number() < 2:  # a catch of one tag, not of all
                    self.number()
                self.number()


def leb(number: int) -> bytes:
    """Write a signed LEB128 number. One that is not negative also reads as unsigned."""
    if -64 <= number < 64:
        return bytes([number & 0x7F])
    return bytes([number & 0x7F | 0x80]) + leb(number >> 7)


def op(opcode: int, *operands: int) -> bytes:
    return bytes([opcode]) + b"".join(map(leb, operands))


def sized(data: bytes) -> bytes:
    return leb(len(data)) + data


def vector(items: Sequence[bytes]) -> bytes:
    return leb(len(items)) + b"".join(items)
