"""What the benchmarks share."""

import os
import subprocess
import time


def outcome(target, met):
    return f"{target}: {'met' if met else '**not met**'}"


def cost_of(*command, **options):
    """Run a command. Return its seconds and its peak memory in MB."""
    began_s = time.perf_counter()
    process = subprocess.Popen([*map(str, command)], stdout=subprocess.DEVNULL, **options)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    assert process.returncode == 0, command
    return time.perf_counter() - began_s, usage.ru_maxrss / 1024
