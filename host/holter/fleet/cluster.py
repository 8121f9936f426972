"""Judges recordings on a Dask cluster whose workers see the same files by the same paths."""

import logging
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

from holter.core.errors import BenchError, HolterError, InputError
from holter.evidence.evidence import Evidence
from holter.model.usage import UsageModel
from holter.recording.judging import JudgeAll, judge_all
from holter.sources.text.rules import Rules

CONNECT_S = 5
WORKERLESS_S = 60
_MOST_IN_BATCH = 16
_BATCHES_PER_THREAD = 4  # asked for ahead; this bounds the results that wait to be merged


@contextmanager
def cluster(address: str) -> Iterator[JudgeAll]:
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'holter[fleet]'") from None
    if not address.strip():  # Dask would start a cluster of its own
        raise InputError("--scheduler needs an address, such as tcp://127.0.0.1:8786")
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # it logs what it also raises
    connect: Any = distributed.Client
    try:
        client = connect(address, timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {_one_line(error)}") from None
    with client:
        yield partial(_judge_on, client)


def _judge_on(
    client: Any,
    paths: Sequence[Path],
    model: UsageModel,
    profile: str,
    rules: Rules | None,
) -> Iterator[Evidence | InputError]:
    ours = version("holter")
    waiting: deque[Any] = deque()
    try:
        threads = max(1, sum(client.nthreads().values()))
        ahead = _BATCHES_PER_THREAD * threads
        size = max(1, min(_MOST_IN_BATCH, len(paths) // ahead))
        for first in range(0, len(paths), size):
            # Bound beforehand, since Dask would search the arguments for keys of its own.
            task = partial(
                _judge_batch, Path.cwd(), paths[first : first + size], model, profile, rules
            )
            waiting.append(client.submit(task, ours, pure=False))
            if len(waiting) >= ahead:
                yield from _result(client, waiting.popleft())
        while waiting:
            yield from _result(client, waiting.popleft())
    except HolterError:
        raise
    except Exception as error:  # whatever a worker or the connection raised
        raise BenchError(f"the cluster failed: {_one_line(error)}") from error


def _result(client: Any, future: Any) -> list[Evidence | InputError]:
    """The scheduler gives a dead worker's tasks to others, but would wait for ever for one."""
    while True:
        try:
            return list(future.result(timeout=WORKERLESS_S))
        except TimeoutError:
            if not client.nthreads():
                raise BenchError("the cluster has no workers") from None


def _judge_batch(
    folder: Path,
    paths: Sequence[Path],
    model: UsageModel,
    profile: str,
    rules: Rules | None,
    client_version: str,
) -> list[Evidence | InputError]:
    if (ours := version("holter")) != client_version:
        raise BenchError(f"a worker has Holter {ours}, not {client_version}")
    results = []
    for path in paths:
        if not (folder / path).is_file():
            raise BenchError(f"a worker cannot see {folder / path}: all must share that folder")
        (found,) = judge_all([folder / path], model, profile, rules)
        results.append(_renamed(found, str(folder / path), str(path)))
    return results


def _renamed(found: Evidence | InputError, absolute: str, given: str) -> Evidence | InputError:
    """Name the file as the user did."""
    if isinstance(found, InputError):
        return InputError(str(found).replace(absolute, given))
    found.warnings = [text.replace(absolute, given) for text in found.warnings]
    found.problems = [text.replace(absolute, given) for text in found.problems]
    found.failures = [replace(failure, path=given) for failure in found.failures]
    found.sources = [replace(source, path=given) for source in found.sources]
    return found


def _one_line(error: Exception) -> str:
    return " ".join(str(error).split())[:200] or type(error).__name__
