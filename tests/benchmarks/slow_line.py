"""A simulated serial line in front of a port, as a process of its own.

It is full duplex. In each direction a byte takes ten bits' time once the line is free, and then
half of the latency. Each is handed on by itself when it is due, so a frame arrives in pieces.
"""

import contextlib
import json
import os
import select
import subprocess
import sys
import time
import tty
from collections import deque
from pathlib import Path

BYTE_S = 10 / 115200
ROUND_TRIP_S = 0.002


@contextlib.contextmanager
def slow_line(far_port):
    """Give the port at the near end, and a list that holds the traffic once the block has ended.

    An item is the time, whether the host wrote it, and the text, as it entered the line.
    """
    command = [sys.executable, "-I", __file__, far_port, str(ROUND_TRIP_S)]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe) as line, core_apart(line.pid):
        traffic = []
        yield line.stdout.readline().decode().strip(), traffic
        traffic += json.loads(line.communicate()[0])


@contextlib.contextmanager
def core_apart(pid):
    """Keep the host off the line's core: a real line does not stand still while the host works."""
    cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else set()
    if len(cores) < 2:
        yield
        return
    os.sched_setaffinity(pid, {max(cores)})
    os.sched_setaffinity(0, cores - {max(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


class Direction:
    def __init__(self, destination, delay_s):
        self.destination, self.delay_s = destination, delay_s
        self.under_way = deque()  # of each byte, when it is due and its value
        self.free_s = 0.0

    def take(self, data, now_s):
        for byte in data:
            self.free_s = max(self.free_s, now_s) + BYTE_S
            self.under_way.append((self.free_s + self.delay_s, byte))

    def deliver(self, now_s):
        data = bytearray()
        while self.under_way and self.under_way[0][0] <= now_s:
            data.append(self.under_way.popleft()[1])
        if data:
            os.write(self.destination, data)


def carry(host, device, round_trip_s):
    """Carry bytes both ways until our input ends, and return the traffic."""
    directions = {
        host: Direction(device, round_trip_s / 2),
        device: Direction(host, round_trip_s / 2),
    }
    traffic = []
    while True:
        due_s = [each.under_way[0][0] for each in directions.values() if each.under_way]
        wait_s = max(0, min(due_s) - time.monotonic()) if due_s else None
        readable = select.select([host, device, sys.stdin], [], [], wait_s)[0]
        if sys.stdin in readable:
            return traffic
        now_s = time.monotonic()
        for end in readable:
            data = os.read(end, 4096)
            directions[end].take(data, now_s)
            traffic.append((now_s, end == host, data.decode("latin-1")))
        for direction in directions.values():
            direction.deliver(now_s)


def main(far_port, round_trip_s):
    with contextlib.suppress(OSError):  # or Linux lets each wait run 50 µs over
        Path("/proc/self/timerslack_ns").write_text("1")
    host, near_end = os.openpty()
    tty.setraw(near_end)
    device = os.open(far_port, os.O_RDWR | os.O_NOCTTY)
    print(os.ttyname(near_end), flush=True)
    json.dump(carry(host, device, float(round_trip_s)), sys.stdout)


if __name__ == "__main__":
    main(*sys.argv[1:])
