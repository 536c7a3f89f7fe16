"""A study's trials as Dask tasks. Dask schedules them, and runs those of a lost worker again."""

from __future__ import annotations

import asyncio
import itertools
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Protocol

from ._native import Error, NativeScenario, Run
from ._warning import SetupWarning

if TYPE_CHECKING:
    from distributed import Client, Future

# Enough chunks to even out the workers' loads, yet each far longer than preparing a radar.
CHUNKS_PER_THREAD = 8
LARGEST_CHUNK = 250
# At least this many chunks are in flight, so that an adaptive cluster sees work to grow for.
LEAST_IN_FLIGHT = 64
# How long to wait for a chunk before counting the workers again.
POLL_SECONDS = 1


class Runnable(Protocol):
    """A scenario, as far as a worker needs it."""

    def _engine(self) -> NativeScenario: ...


def run_chunk(job: tuple[Runnable, str], first: int, end: int) -> str:
    scenario, tally = job
    # Dask runs a task on each of a worker's threads already.
    return scenario._engine().complement(tally, first, end, (1, None))


def run_trials(
    client: Client,
    scenario: Runnable,
    run: Run,
    chunk: int | None,
    progress: Callable[[str, int, int], object] | None,
) -> None:
    from distributed import wait

    missing = run.missing()
    total, done = sum(end - first for first, end in missing), 0
    if chunk is None:
        threads = max(1, sum(client.nthreads().values()))
        chunk = min(LARGEST_CHUNK, total // (CHUNKS_PER_THREAD * threads) + 1)
    elif chunk < 1:
        raise Error(f"`chunk` must be at least 1, but is {chunk}")
    # As a task's result the job is sent once, and unlike scattered data outlives any worker.
    job = client.submit(tuple, (scenario, run.to_json()), pure=False)
    chunks = (
        (first, min(first + chunk, stop))
        for start, stop in missing
        for first in range(start, stop, chunk)
    )
    sizes: dict[Future, int] = {}
    had_workers = True
    try:
        while done < total:
            threads = sum(client.nthreads().values())
            if had_workers and not threads:
                message = "the Dask cluster has no workers; the study waits until it gets one"
                warnings.warn(message, SetupWarning, stacklevel=3)
            had_workers = threads > 0
            room = max(LEAST_IN_FLIGHT, CHUNKS_PER_THREAD * threads) - len(sizes)
            for first, end in itertools.islice(chunks, max(room, 0)):
                sizes[client.submit(run_chunk, job, first, end, pure=False)] = end - first
            try:
                finished = wait(list(sizes), POLL_SECONDS, "FIRST_COMPLETED").done
            except (TimeoutError, asyncio.TimeoutError):
                continue
            for future in finished:
                run.add(future.result())
                done += sizes.pop(future)
                if progress is not None:
                    progress("Running trials", done, total)
    finally:
        client.cancel([job, *sizes])
