"""Times the `multistatic` command against dense NumPy, and against itself at other scales.

    python benches/compare.py [SECTION ...]     sections: numpy waveforms threads growth memory

It builds the release binary, and needs NumPy and SciPy on Linux or macOS. Times are of the whole
command, preparation included. The two sides of a ratio take turns, so that other load on the
machine cancels as far as it can. It prints the median of the rounds' ratios, and their quartiles.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import tomllib

HERE = Path(__file__).parent
BINARY = os.environ.get("MULTISTATIC", str(HERE.parent / "target/release/multistatic"))
PAPER = tomllib.loads((HERE / "paper.toml").read_text())
# `wait4` would count this process's own memory at the fork, so a small one measures.
MEASURE = """import os, subprocess, sys, time
started = time.perf_counter()
child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL)
_, status, usage = os.wait4(child.pid, 0)
mebibytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
print(time.perf_counter() - started, mebibytes)
sys.exit(status != 0)"""


Cost = tuple[float, float]
"""Seconds and peak mebibytes."""
Job = Callable[[], Cost]


def run(*arguments: object) -> Cost:
    command = [sys.executable, "-S", "-c", MEASURE, BINARY, *map(str, arguments)]
    seconds, memory = subprocess.check_output(command).split()
    return float(seconds), float(memory)


def in_turns(rounds: int, *jobs: Job) -> np.ndarray:
    """The costs, by job, then seconds or memory, then round."""
    return np.array([[job() for job in jobs] for _ in range(rounds)]).transpose(1, 2, 0)


def times(ratios: np.ndarray, digits: int = 2) -> str:
    low, median, high = np.percentile(ratios, [25, 50, 75])
    return f"{median:.{digits}f} times ({low:.{digits}f} to {high:.{digits}f})"


def twice_at_once(job: Job) -> Job:
    """Two processes share nothing, so this shows what a second core can give at all."""

    def both() -> Cost:
        with ThreadPoolExecutor(2) as pool:
            return max(pool.map(lambda _: job(), range(2)))

    return both


def prepare(name: str, snapshots: int, **tables: Any) -> str:
    Path(f"{name}.json").write_text(json.dumps({**PAPER, **tables}))
    run("simulate", f"{name}.json", "--out", f"{name}.npy", "--snapshots", snapshots)
    return name


def detect(name: str, threads: int = 1) -> Job:
    return lambda: run("detect", f"{name}.json", f"{name}.npy", "--json", "--threads", threads)


def study(name: str, threads: int) -> Job:
    return lambda: run(
        "study", f"{name}.json", "--out", tempfile.mkdtemp(dir="."), "--threads", threads
    )


def grid(cells: float) -> dict[str, Any]:
    return {**PAPER["grid"], "spacing": 1000 / (round(cells**0.5) - 1)}


def code(chips: int) -> dict[str, Any]:
    return {"type": "coded-pulse-train", "duration": chips * 1e-7, "phases": 4, "chips": chips}


def numpy() -> None:
    snapshots = 2000
    published = prepare("published", snapshots)
    refined = prepare("refined", snapshots, detector={"type": "msd-is-refined", "penalty": 5.85})
    np.save("one.npy", np.load("published.npy")[0])

    def dense() -> Cost:
        one_thread = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL")}
        command = [sys.executable, f"{HERE}/dense.py", f"{HERE}/paper.toml", "one.npy", "--time"]
        return float(subprocess.check_output(command, env=os.environ | one_thread)), 0

    (slow, _), (fast, memory), (other, _) = in_turns(5, dense, detect(published), detect(refined))
    each = fast / snapshots
    print(
        f"dense.py {np.median(slow):.2f} s a snapshot;"
        f" msd-is {1e3 * np.median(each):.2f} ms in {memory.max():.0f} MiB"
    )
    print(f"snapshots a second, msd-is over dense.py: {times(slow / each, 0)}")
    print(f"time of msd-is-refined over msd-is: {times(other / fast)}")


def waveforms() -> None:
    codes = np.exp(0.5j * np.pi * np.array(PAPER["waveform"]["codes"]))
    chips = np.arange(131) / 2
    np.save("train.npy", [np.interp(chips, np.arange(66), np.r_[0, row, 0]) for row in codes])
    tables = {
        "coded": PAPER["waveform"],
        "linear-fm": {"type": "linear-fm", "duration": 6.4e-6, "bandwidth": 1e7},
        "sampled": {"type": "sampled", "file": "train.npy", "period": 5e-8, "bandwidth": 1e7},
    }
    jobs = [detect(prepare(name, 400, waveform=table)) for name, table in tables.items()]
    (coded, _), *others = in_turns(15, *jobs)
    for name, (seconds, _) in zip(list(tables)[1:], others, strict=True):
        print(f"time of {name} over the coded train: {times(seconds / coded)}")


def threads() -> None:
    trials = prepare("trials", 1, study={"trials": 2000, "snr_db": [13]})
    million = prepare("million", 1, grid=grid(1e6))
    for name, rounds, one, two in [
        ("a study", 7, study(trials, 1), study(trials, 2)),
        ("a million cells", 41, detect(million, 1), detect(million, 2)),
    ]:
        (alone, _), (shared, _), (apart, _) = in_turns(rounds, one, two, twice_at_once(one))
        print(
            f"speed of two threads over one, {name}: {times(alone / shared)}"
            f" in {np.median(shared):.2f} s; two processes give {times(2 * alone / apart)}"
        )


def growth() -> None:
    pairs = {
        "100,000 to a million cells": [{"grid": grid(1e5)}, {"grid": grid(1e6)}],
        "64 to 640 chips": [{"waveform": code(64)}, {"waveform": code(640)}],
        "640 to 6400 chips": [{"waveform": code(640)}, {"waveform": code(6400)}],
    }
    for name, (small, large) in pairs.items():
        jobs = detect(prepare("small", 10, **small)), detect(prepare("large", 10, **large))
        before, after = in_turns(5, *jobs)
        seconds, memory = np.median(after / before, axis=1)
        print(f"{name}: {seconds:.1f} times the time, {memory:.1f} times the memory")


def memory() -> None:
    long = prepare("long", 1, waveform=code(50_000))
    print("100,000 samples a receiver: {:.1f} s in {:.0f} MiB".format(*detect(long, 2)()))
    angles = np.arange(16) * np.pi / 8
    ring = (np.c_[np.cos(angles), np.sin(angles)] * 4000 + [4000, 3750]).tolist()
    places = np.random.default_rng(1).uniform([3550, 3300], [4450, 4200], (10, 2))
    wide = prepare(
        "wide",
        1,
        geometry={"type": "bistatic", "transmitters": ring[::2], "receivers": ring[1::2]},
        waveform=code(256),
        grid=grid(1e6),
        detector={**PAPER["detector"], "max_targets": 10},
        targets=[{"position": place.tolist(), "snr_db": 15} for place in places],
    )
    seconds, peak = detect(wide, 2)()
    print(f"8 x 8 sites, a million cells, 10 targets: {seconds:.1f} s in {peak:.0f} MiB")


def main() -> None:
    sections = {
        section.__name__: section for section in (numpy, waveforms, threads, growth, memory)
    }
    if unknown := set(sys.argv[1:]) - set(sections):
        sys.exit(f"unknown sections {sorted(unknown)}; choose from {list(sections)}")
    if "MULTISTATIC" not in os.environ:
        subprocess.run(["cargo", "build", "--release"], cwd=HERE.parent, check=True)
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        for name in sys.argv[1:] or sections:
            sections[name]()


if __name__ == "__main__":
    main()
