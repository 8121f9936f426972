"""How fast a log is read with no rules, and whether memory stays level."""

import sys
import tempfile
from pathlib import Path

from benchmarks.measuring import cost_of, outcome

_BOOT = "rst:0xc (SW_CPU_RESET),boot:0x13 (SPI_FAST_FLASH_BOOT)\r\n"
_LINE = "\x1b[0;32mI ({}) sensor: temperature 21.{} C, humidity 40 %, heap 182344\x1b[0m\r\n"
_PANIC = "Guru Meditation Error: Core  1 panic'ed (LoadProhibited).\r\nRebooting...\r\n"


def write_log(path, megabytes):
    """An ESP-IDF log in colour, with a panic and a boot in each 4 MB."""
    life = "".join([_BOOT, *(_LINE.format(100 * n, n % 10) for n in range(50_000)), _PANIC])
    with path.open("wb") as file:
        while file.tell() < megabytes * 1e6:
            file.write(life.encode())
    return path.stat().st_size / 1e6


def measure(small_mb=50, large_mb=1000):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "capture.log")
        command = (sys.executable, "-c", "import holter, sys; holter.analyze(sys.argv[1])", path)
        write_log(path, small_mb)
        _, small_peak_mb = cost_of(*command)
        size_mb = write_log(path, large_mb)
        seconds, peak_mb = cost_of(*command)
    rate = size_mb / seconds
    yield f"Read a log of {size_mb:,.0f} MB", f"{rate:.0f} MB/s", outcome("20 MB/s", rate >= 20)
    figures = f"{peak_mb:.0f} MB, and {small_peak_mb:.0f} MB for a log of {small_mb} MB"
    yield "Its peak memory", figures, outcome("level", peak_mb < 1.2 * small_peak_mb)
