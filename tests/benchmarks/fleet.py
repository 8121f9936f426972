"""What it costs to analyse 100 and 1,000 small recordings, here and on a Dask cluster."""

import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent))  # first: this file is named like a package

import holter
from door import MODEL, door_board
from fleet import cloned, dask_cluster

USES = 10  # of five steps, in each recording


def recorded(folder):
    observer = holter.Observer()
    observer.update = lambda now: now.link and now.link.events and (folder / "go").touch()
    with door_board(OWN_USES=USES, CAPACITY=1024, flash=folder) as board:
        out = folder / "one.holter"
        return out, holter.monitor(
            MODEL, board.port, out, uses=USES, duration_s=5, observer=observer
        )


def analysed(paths, address):
    """Run in a process of its own, so that the peak memory is this work's."""
    holter.analyze(paths[:2], scheduler=address)  # loads the libraries
    began_s, began_cpu_s = time.perf_counter(), time.process_time()
    steps = holter.analyze(paths, scheduler=address).steps
    wall_s, cpu_s = time.perf_counter() - began_s, time.process_time() - began_cpu_s
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return steps, wall_s, cpu_s, peak / (2**20 if sys.platform == "darwin" else 2**10)


def cpu_s_of(processes):
    import psutil  # comes with Dask

    return sum(sum(psutil.Process(process.pid).cpu_times()[:2]) for process in processes)


def measure() -> list[tuple[str, str, str]]:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        source, one = recorded(scratch)
        paths = cloned(scratch / "fleet", 1000, source)
        size = f"{paths[0].stat().st_size:,} bytes"
        rows = [("one recording", size, f"{one.steps} steps, {one.link.events} events")]
        with dask_cluster(scratch) as (address, scheduler, workers):
            holter.analyze(paths[:16], scheduler=address)  # the workers load Holter
            for count in (100, 1000):
                for place, where in (("locally", None), ("on two workers", address)):
                    before_s = cpu_s_of([scheduler, *workers])
                    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                        done = pool.submit(analysed, paths[:count], where).result()
                    steps, wall_s, cpu_s, peak_mb = done
                    assert steps == count * one.steps
                    theirs_s = cpu_s_of([scheduler, *workers]) - before_s
                    figures = f"{wall_s:.2f} s, {cpu_s:.2f} s of CPU, {peak_mb:.0f} MB"
                    remark = f"and {theirs_s:.2f} s of the cluster's CPU" if where else ""
                    rows.append((f"{count:,} recordings {place}", figures, remark))
        return rows


if __name__ == "__main__":
    for row in measure():
        print(*row, sep=" | ")
