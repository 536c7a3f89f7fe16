"""Times the `multistatic` command against dense NumPy, and against itself at other scales.

    python benches/compare.py [SECTION ...]     sections: numpy waveforms threads growth memory

It builds the release binary, and needs NumPy and SciPy on Linux or macOS. Each ratio comes from
runs that follow each other directly. Times are of the whole command, preparation included.
"""

import json
import os
import subprocess
import sys
import tempfile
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


def run(*arguments: object) -> tuple[float, float]:
    """The seconds and the peak mebibytes of one command."""
    command = [sys.executable, "-S", "-c", MEASURE, BINARY, *map(str, arguments)]
    seconds, memory = subprocess.check_output(command).split()
    return float(seconds), float(memory)


def prepare(snapshots: int, **tables: Any) -> None:
    Path("scenario.json").write_text(json.dumps({**PAPER, **tables}))
    run("simulate", "scenario.json", "--out", "data.npy", "--snapshots", snapshots)


def detect(threads: int = 1, repeats: int = 2) -> tuple[float, float]:
    arguments = "detect", "scenario.json", "data.npy", "--json", "--threads", threads
    return min(run(*arguments) for _ in range(repeats))


def grid(cells: float) -> dict[str, Any]:
    return {**PAPER["grid"], "spacing": 1000 / (round(cells**0.5) - 1)}


def code(chips: int) -> dict[str, Any]:
    return {"type": "coded-pulse-train", "duration": chips * 1e-7, "phases": 4, "chips": chips}


def numpy() -> None:
    prepare(2000)
    np.save("one.npy", np.load("data.npy")[0])
    one_thread = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL")}
    command = [
        sys.executable,
        str(HERE / "dense.py"),
        str(HERE / "paper.toml"),
        "one.npy",
        "--time",
    ]
    dense = float(subprocess.check_output(command, env=os.environ | one_thread))
    seconds, memory = detect()
    print(f"dense.py {dense:.2f} s a snapshot; msd-is {seconds / 2:.2f} ms in {memory:.0f} MiB")
    print(f"msd-is over dense.py: {dense / seconds * 2000:.0f} times the snapshots a second")
    prepare(2000, detector={"type": "msd-is-refined", "penalty": 5.85})
    print(f"msd-is-refined over msd-is: {detect()[0] / seconds:.2f} times the time")


def waveforms() -> None:
    codes = np.exp(0.5j * np.pi * np.array(PAPER["waveform"]["codes"]))
    times = np.arange(131) / 2
    np.save("train.npy", [np.interp(times, np.arange(66), np.r_[0, row, 0]) for row in codes])
    others = {
        "linear-fm": {"type": "linear-fm", "duration": 6.4e-6, "bandwidth": 1e7},
        "sampled": {"type": "sampled", "file": "train.npy", "period": 5e-8, "bandwidth": 1e7},
    }
    for name, waveform in others.items():
        prepare(400)
        coded = detect()[0]
        prepare(400, waveform=waveform)
        print(f"{name} over the coded train: {detect()[0] / coded:.2f} times the time")


def threads() -> None:
    prepare(1, study={"trials": 2000, "snr_db": [13]})
    one, two = (run("study", "scenario.json", "--out", f"{n}", "--threads", n)[0] for n in (1, 2))
    print(f"two threads over one, a study: {one / two:.2f} times the speed")
    prepare(1, grid=grid(1e6))
    one, two = detect(1, 5)[0], detect(2, 5)[0]
    print(f"two threads over one, a million cells: {one / two:.2f} times the speed ({two:.2f} s)")


def growth() -> None:
    pairs = {
        "100,000 to a million cells": [{"grid": grid(1e5)}, {"grid": grid(1e6)}],
        "64 to 640 chips": [{"waveform": code(64)}, {"waveform": code(640)}],
        "640 to 6400 chips": [{"waveform": code(640)}, {"waveform": code(6400)}],
    }
    for name, scenarios in pairs.items():
        costs = []
        for tables in scenarios:
            prepare(10, **tables)
            costs.append(detect(repeats=3))
        seconds, memory = np.divide(costs[1], costs[0])
        print(f"{name}: {seconds:.1f} times the time, {memory:.1f} times the memory")


def memory() -> None:
    prepare(1, waveform=code(50_000))
    print("100,000 samples a receiver: {:.1f} s in {:.0f} MiB".format(*detect(2, 1)))
    angles = np.arange(16) * np.pi / 8
    ring = (np.c_[np.cos(angles), np.sin(angles)] * 4000 + [4000, 3750]).tolist()
    places = np.random.default_rng(1).uniform([3550, 3300], [4450, 4200], (10, 2))
    prepare(
        1,
        geometry={"type": "bistatic", "transmitters": ring[::2], "receivers": ring[1::2]},
        waveform=code(256),
        grid=grid(1e6),
        detector={**PAPER["detector"], "max_targets": 10},
        targets=[{"position": place.tolist(), "snr_db": 15} for place in places],
    )
    print("8 x 8 sites, a million cells, 10 targets: {:.1f} s in {:.0f} MiB".format(*detect(2, 1)))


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
