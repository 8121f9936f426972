"""Runs on MicroPython: an agent with a clock and a UART that the test works, a line at a time."""

import json
import sys


class Time:
    """Ticks that wrap as on a 32-bit board, and pass only when told to."""

    now_ms = 0

    def ticks_ms():
        return Time.now_ms & 0x3FFFFFFF

    def ticks_diff(later, earlier):
        return (later - earlier + 0x20000000 & 0x3FFFFFFF) - 0x20000000

    def sleep_ms(duration_ms):
        Time.now_ms += duration_ms


class Uart:
    incoming = outgoing = b""
    takes = (10_000,)  # bytes at each write, in turn
    writes = 0

    def read(self, size):
        data, self.incoming = self.incoming[:size], self.incoming[size:]
        return data or None

    def write(self, data):
        self.writes += 1
        size = self.takes[self.writes % len(self.takes)]
        self.outgoing += data[: size or 0]
        return size and min(size, len(data))


sys.modules["time"] = Time
sys.path.insert(0, sys.argv[1])
uart = Uart()
names = {"Time": Time, "uart": uart}
exec("from holter_agent import *", names)
for line in sys.stdin:
    source, incoming = json.loads(line)
    uart.incoming += incoming.encode()
    names["result"] = error = None
    try:
        exec(source, names)
    except BaseException as raised:
        error = repr(raised)
    print(json.dumps([names["result"], error, uart.outgoing.hex(), Time.now_ms]))
    uart.outgoing = b""
