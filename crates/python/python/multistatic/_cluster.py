"""A study's trials as Dask tasks. Dask schedules them, and runs those of a lost worker again."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from ._native import Error, Run

if TYPE_CHECKING:
    from distributed import Client

    from ._scenario import Scenario

# Enough chunks to even out the workers' loads, yet each far longer than preparing a radar.
CHUNKS_PER_THREAD = 8
LARGEST_CHUNK = 250


def run_chunk(job: tuple[Scenario, str], first: int, end: int) -> str:
    scenario, tally = job
    # Dask runs a task on each of a worker's threads already.
    return scenario._engine().complement(tally, first, end, (1, None))


def run_trials(
    client: Client,
    scenario: Scenario,
    run: Run,
    chunk: int | None,
    progress: Callable[[str, int, int], object] | None,
) -> None:
    from distributed import as_completed

    missing = run.missing()
    total, done = sum(end - first for first, end in missing), 0
    if chunk is None:
        threads = max(1, sum(client.nthreads().values()))
        chunk = min(LARGEST_CHUNK, total // (CHUNKS_PER_THREAD * threads) + 1)
    elif chunk < 1:
        raise Error(f"`chunk` must be at least 1, but is {chunk}")
    # As a task's result the job is sent once, and unlike scattered data outlives any worker.
    job = client.submit(tuple, (scenario, run.to_json()), pure=False)
    sizes = {}
    for start, stop in missing:
        for first in range(start, stop, chunk):
            end = min(first + chunk, stop)
            sizes[client.submit(run_chunk, job, first, end, pure=False)] = end - first
    try:
        for future in as_completed(list(sizes)):
            run.add(future.result())
            done += sizes.pop(future)
            if progress is not None:
                progress("Running trials", done, total)
    finally:
        client.cancel([job, *sizes])
