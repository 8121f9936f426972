"""A kill or a full disk stops each of SQLite's writes in turn, by its hook for system calls."""

import contextlib
import ctypes
import os
import random
import signal
import sys
from itertools import count

import pytest

from holter.evidence.entries import Received
from holter.recording import file

HEADER = file.Header("", "default", driven=False)
KERNEL_PAGE_BYTES = 4096  # a kill can end a write at the edge of one
SIZES = (9000, 10, 5000, 20)
POINTER = ctypes.c_void_p
WRITE = ctypes.CFUNCTYPE(ctypes.c_ssize_t, ctypes.c_int, POINTER, ctypes.c_size_t, ctypes.c_int64)
SET_CALL = ctypes.CFUNCTYPE(ctypes.c_int, POINTER, ctypes.c_char_p, WRITE)


class Vfs(ctypes.Structure):
    _fields_ = (("sizes", ctypes.c_int * 3), ("others", POINTER * 16), ("set_call", SET_CALL))


@pytest.fixture
def vfs():
    library = ctypes.CDLL(getattr(sys.modules["_sqlite3"], "__file__", None))
    if not hasattr(library, "sqlite3_vfs_find"):
        pytest.skip("this Python hides SQLite's own functions")
    library.sqlite3_vfs_find.restype = ctypes.POINTER(Vfs)
    return library.sqlite3_vfs_find(None)


def write_until_stopped(vfs, path, fatal_write, cause):
    """Add a block of each size. Return how many were committed, and whether it was stopped."""
    near, far = os.pipe()
    if child := os.fork():
        os.close(far)
        with open(near, "rb") as pipe:
            return len(pipe.read()), os.waitpid(child, 0)[1] != 0
    numbers = count()

    @WRITE
    def write(descriptor, data, size, offset):
        number = next(numbers)
        if number >= fatal_write:
            size = -offset % KERNEL_PAGE_BYTES % size if number == fatal_write else 0
        written = os.pwrite(descriptor, ctypes.string_at(data, size), offset)
        if number == fatal_write and cause == "kill":
            os.kill(os.getpid(), signal.SIGKILL)
        return written

    try:
        reader = file.RecordingReader(path)
        list(reader.entries())
        for name in b"pwrite", b"pwrite64":
            vfs.contents.set_call(vfs, name, write)
        file.CHECKPOINT_S = 0  # so the log is used again, and a cut write has old bytes behind it
        with contextlib.closing(file.RecordingWriter(path, reader.blocks, reader.digest)) as writer:
            for size in SIZES:
                writer.append(0, Received(random.Random(size).randbytes(size).hex()))
                writer.commit()
                os.write(far, b".")
    finally:
        os._exit(next(numbers) > fatal_write)


def blocks_in(path):
    reader = file.RecordingReader(path)
    blocks = len(list(reader.entries()))
    assert reader.problems == []
    return blocks


@pytest.mark.parametrize("cause", ["kill", "full disk"])
def test_it_opens_whole_and_goes_on_after_a_stop_at_any_write(vfs, tmp_path, cause):
    generator = random.Random(1)
    for first_stop in count():
        path, blocks = tmp_path / f"{first_stop}.holter", 0
        file.RecordingWriter.create(path, HEADER).close()
        stops = []
        for fatal_write in first_stop, generator.randrange(40), 10**6:
            committed, stopped = write_until_stopped(vfs, path, fatal_write, cause)
            before, blocks = blocks, blocks_in(path)
            assert 0 <= blocks - before - committed <= stopped  # one may be saved, and not yet told
            stops.append(stopped)
        assert committed == 4
        if not stops[0]:
            break
    assert first_stop > 50
