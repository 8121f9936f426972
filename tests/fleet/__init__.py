"""Many recordings made from one, and a Dask cluster on loopback."""

import json
import subprocess
import sys
import time
from contextlib import contextmanager

from holter.recording.file import Header, RecordingReader, RecordingWriter
from holter.recording.settings import Settings
from support import ROOT

SAMPLE = ROOT / "tests/data/recordings/door_v1.holter"  # 10 uses, 18 steps, 3 failures


def cloned(folder, count, source=SAMPLE, seeds=None):
    """Write recordings that hold the same entries, each as a board of its own."""
    reader = RecordingReader(source)
    old, entries = reader.header, list(reader.entries())
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / f"{number:04}.holter" for number in range(count)]
    for path, seed in zip(paths, seeds or range(count), strict=True):
        settings = {"board": path.stem} | ({"seed": seed} if old.driven else {})
        header = Header(old.model_toml, old.profile, old.driven, Settings.from_dict(settings))
        writer = RecordingWriter.create(path, header)
        for entry in entries:
            writer.append(*entry)
        writer.commit()
        writer.close()
    return paths


@contextmanager
def dask_cluster(scratch):
    """Yield the address of a scheduler, its process, and those of two workers."""
    from distributed import Client

    def start(program, *arguments):
        command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *map(str, arguments)]
        command += ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command += ["--scheduler-file", str(note)]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        processes.append(subprocess.Popen(command, cwd=scratch, **quiet))

    processes, note = [], scratch / "scheduler.json"
    try:
        start("scheduler", "--port", 0)
        for _ in range(2):
            start("worker", "--no-nanny", "--nthreads", 1, "--local-directory", scratch)
        while not (note.exists() and note.read_text().rstrip().endswith("}")):
            assert processes[0].poll() is None
            time.sleep(0.05)
        address = json.loads(note.read_text())["address"]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes[0], processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()
