"""A writer is killed at each of SQLite's writes in turn, through SQLite's hook for system calls."""

import contextlib
import ctypes
import os
import random
import signal
import sys
from itertools import count

import pytest

from holter.recording import file
from holter.recording.entries import Received

HEADER = file.Header("", "default", driven=False)
KERNEL_PAGE_BYTES = 4096  # a kill can end a write at the edge of one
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


def write_until_killed(vfs, path, sizes, fatal_write):
    """Add a block of each size. Return how many were committed, and whether the kill came."""
    near, far = os.pipe()
    if child := os.fork():
        os.close(far)
        with open(near, "rb") as pipe:
            return len(pipe.read()), os.WIFSIGNALED(os.waitpid(child, 0)[1])
    numbers = count()

    @WRITE
    def write(descriptor, data, size, offset):
        content = ctypes.string_at(data, size)
        if next(numbers) == fatal_write:
            os.pwrite(descriptor, content[: -offset % KERNEL_PAGE_BYTES % size], offset)
            os.kill(os.getpid(), signal.SIGKILL)
        return os.pwrite(descriptor, content, offset)

    try:
        reader = file.RecordingReader(path)
        list(reader.entries())
        for name in b"pwrite", b"pwrite64":
            vfs.contents.set_call(vfs, name, write)
        file.CHECKPOINT_S = 0  # so the log is used again, and a cut write has old bytes behind it
        with contextlib.closing(file.RecordingWriter(path, reader.blocks, reader.digest)) as writer:
            for size in sizes:
                writer.append(0, Received(random.Random(size).randbytes(size).hex()))
                writer.commit()
                os.write(far, b".")
    finally:
        os._exit(0)


def blocks_in(path):
    reader = file.RecordingReader(path)
    blocks = len(list(reader.entries()))
    assert reader.problems == []
    return blocks


def test_it_opens_whole_and_goes_on_after_a_kill_at_any_write(vfs, tmp_path):
    generator = random.Random(1)
    for first_kill in count():
        path, blocks = tmp_path / f"{first_kill}.holter", 0
        file.RecordingWriter.create(path, HEADER).close()
        kills = []
        for fatal_write in first_kill, generator.randrange(40), 10**6:
            committed, killed = write_until_killed(vfs, path, (9000, 10, 5000, 20), fatal_write)
            before, blocks = blocks, blocks_in(path)
            assert 0 <= blocks - before - committed <= killed  # one may be saved, and not yet told
            kills.append(killed)
        assert committed == 4
        if not kills[0]:
            break
    assert first_kill > 50
