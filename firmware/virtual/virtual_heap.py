"""Lets a peripheral allocate while the heap is locked, as it is in a hard interrupt.

On a board the peripherals are written in C, and need no heap.
"""

from micropython import heap_lock, heap_unlock


class _Unlocked:
    def __init__(self) -> None:
        self._depths: list[int] = []

    def __enter__(self) -> None:
        heap_lock()
        depth = heap_unlock()
        for _ in range(depth):
            heap_unlock()
        self._depths.append(depth)

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        for _ in range(self._depths.pop()):
            heap_lock()


unlocked_heap = _Unlocked()
