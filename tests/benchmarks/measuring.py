"""What the benchmarks share."""

import subprocess
import sys

# A child's peak memory begins at its parent's, so the parent must be a small process.
_LAUNCHER = """
import resource, subprocess, sys, time
began_s = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - began_s, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def outcome(target, met):
    return f"{target}: {'met' if met else '**not met**'}"


def cost_of(*command, **options):
    """Run a command. Return its seconds and its peak memory in MB."""
    launch = [sys.executable, "-S", "-c", _LAUNCHER, *map(str, command)]
    done = subprocess.run(launch, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    seconds, kilobytes = map(float, done.stdout.split())
    return seconds, kilobytes / 1024


def median_pair(ours, theirs, count=5):
    """Measure each several times, by turns, and return the pair with the middle ratio."""
    pairs = [(ours(), theirs()) for _ in range(count)]
    return sorted(pairs, key=lambda pair: pair[0] / pair[1])[count // 2]
