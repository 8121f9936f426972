"""`_asyncio` for a stepped clock. The built-in one stamps a woken task with the computer's time."""

import sys

from virtual_time import ticks_diff, ticks_ms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class TaskQueue:
    """Tasks by the time at which each is due. Those due together keep their order."""

    def __init__(self) -> None:
        self._tasks: list[Task] = []

    def peek(self) -> "Task | None":
        return self._tasks[0] if self._tasks else None

    def push(self, task: "Task", due_ms: "Any" = None) -> None:
        task.data = None
        task.ph_key = due_ms = ticks_ms() if due_ms is None else due_ms
        index = len(self._tasks)
        while index and ticks_diff(self._tasks[index - 1].ph_key, due_ms) > 0:
            index -= 1
        self._tasks.insert(index, task)

    def pop(self) -> "Task":
        return self._tasks.pop(0)

    def remove(self, task: "Task") -> None:
        if task in self._tasks:
            self._tasks.remove(task)


class Task:
    """asyncio's core reads and writes these attributes, so their names and meanings are its own.

    `state` is True while the task runs, or else whatever waits for it. Once the task has ended it
    is None, and False when it has been awaited too. `data` is what the task waits on, or the
    exception that is to be thrown into it or that ended it.
    """

    def __init__(self, coro: "Any", context: object = None) -> None:
        self.coro = coro
        self.data: Any = None
        self.state: Any = True
        self.ph_key: Any = 0

    def done(self) -> bool:
        return not self.state

    def __iter__(self) -> "Task":
        if self.done():
            self.state = False
        elif self.state is True:
            self.state = TaskQueue()
        elif not isinstance(self.state, TaskQueue):
            raise RuntimeError("can't wait")
        return self

    def __next__(self) -> None:
        if self.done():
            raise self.data
        waiter = sys.modules["asyncio.core"].cur_task
        self.state.push(waiter)
        waiter.data = self

    def cancel(self) -> bool:
        core = sys.modules["asyncio.core"]
        if self.done():
            return False
        if self is core.cur_task:
            raise RuntimeError("can't cancel self")
        task = self
        while isinstance(task.data, Task):
            task = task.data
        if hasattr(task.data, "remove"):  # it waits for something other than the time
            task.data.remove(task)
            core._task_queue.push(task)
        elif ticks_diff(task.ph_key, ticks_ms()) > 0:
            core._task_queue.remove(task)
            core._task_queue.push(task)
        task.data = core.CancelledError
        return True
