"""Times the `multistatic` command against NumPy, an earlier release, and itself at other scales.

    python benches/compare.py [SECTION ...]

The sections are numpy, waveforms, moving, large, threads, growth and memory. With `RELEASE` naming
the binary of an earlier release there is `release` too, and with `MEASURED` naming the folder of
the public recordings there is `notch`. `ROUNDS` limits the rounds.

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
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import tomllib

HERE = Path(__file__).parent
BINARY = os.environ.get("MULTISTATIC", str(HERE.parent / "target/release/multistatic"))
PAPER = tomllib.loads((HERE / "paper.toml").read_text())
MOVING = tomllib.loads((HERE / "moving.toml").read_text())
CHIRP = {"type": "linear-fm", "duration": 6.4e-6, "bandwidth": 1e7}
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


def run(*arguments: object, binary: str = BINARY) -> Cost:
    command = [sys.executable, "-S", "-c", MEASURE, binary, *map(str, arguments)]
    seconds, memory = subprocess.check_output(command).split()
    return float(seconds), float(memory)


def in_turns(rounds: int, *jobs: Job) -> np.ndarray:
    """The costs, by job, then seconds or memory, then round."""
    rounds = min(rounds, int(os.environ.get("ROUNDS", rounds)))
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


def second_core(alone: np.ndarray, shared: np.ndarray, apart: np.ndarray) -> str:
    """From the seconds of one thread, of two, and of two processes at once."""
    return f"{times(alone / shared)}; two processes give {times(2 * alone / apart)}"


def prepare(name: str, snapshots: int, **tables: Any) -> str:
    Path(f"{name}.json").write_text(json.dumps({**PAPER, **tables}))
    run("simulate", f"{name}.json", "--out", f"{name}.npy", "--snapshots", snapshots)
    return name


def detect(name: str, threads: int = 1, binary: str = BINARY) -> Job:
    files = f"{name}.json", f"{name}.npy"
    return lambda: run("detect", *files, "--json", "--threads", threads, binary=binary)


def script(name: str, *arguments: object, key: str | None = None) -> Job:
    """The seconds that a NumPy baseline says it took, with one BLAS thread."""
    one_thread = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}
    command = [sys.executable, f"{HERE}/{name}", *map(str, arguments)]

    def job() -> Cost:
        printed = json.loads(subprocess.check_output(command, env=os.environ | one_thread))
        return printed if key is None else printed[key], 0

    return job


def dense() -> Job:
    np.save("one.npy", np.load(f"{prepare('one', 2)}.npy")[0])
    return script("dense.py", HERE / "paper.toml", "one.npy", "--time")


def study(name: str, threads: int) -> Job:
    return lambda: run(
        "study", f"{name}.json", "--out", tempfile.mkdtemp(dir="."), "--threads", threads
    )


def grid(cells: float) -> dict[str, Any]:
    return {**PAPER["grid"], "spacing": 1000 / (round(cells**0.5) - 1)}


def code(chips: int) -> dict[str, Any]:
    return {"type": "coded-pulse-train", "duration": chips * 1e-7, "phases": 4, "chips": chips}


def anywhere(count: int, snr_db: float, **keys: Any) -> list[dict[str, Any]]:
    return [{"position": "random", "snr_db": snr_db, **keys} for _ in range(count)]


def network(sites: int, metres: float) -> dict[str, Any]:
    """So many transmitters and receivers on a ring, around a square of 5 m cells."""
    angles = 0.08 + np.arange(2 * sites) * np.pi / sites
    ring = (6000 * np.c_[np.cos(angles), np.sin(angles)]).tolist()
    side = [-metres / 2, metres / 2 - 5]
    return {
        "geometry": {"type": "bistatic", "transmitters": ring[::2], "receivers": ring[1::2]},
        "waveform": code(256),
        "grid": {"x": side, "y": side, "spacing": 5},
        "detector": {"type": "msd-is-refined", "penalty": 1 + 9.6 / sites, "max_targets": 12},
        "targets": anywhere(10, 12),
    }


def train(pulses: int) -> dict[str, Any]:
    """`moving.toml` with so many pulses, and the penalty for its Pfa with 64."""
    return {
        **MOVING,
        "pulses": {**MOVING["pulses"], "count": pulses},
        "sampling": {**MOVING["sampling"], "snapshot_interval": 0.01},
        "detector": {"type": "msd-is-refined", "penalty": 8.2},
    }


def numpy() -> None:
    snapshots = 2000
    published = prepare("published", snapshots)
    refined = prepare("refined", snapshots, detector={"type": "msd-is-refined", "penalty": 5.85})
    (slow, _), (fast, memory), (other, _) = in_turns(9, dense(), detect(published), detect(refined))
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
        "linear-fm": CHIRP,
        "sampled": {"type": "sampled", "file": "train.npy", "period": 5e-8, "bandwidth": 1e7},
    }
    jobs = [detect(prepare(name, 400, waveform=table)) for name, table in tables.items()]
    (coded, _), *others = in_turns(15, *jobs)
    for name, (seconds, _) in zip(list(tables)[1:], others, strict=True):
        print(f"time of {name} over the coded train: {times(seconds / coded)}")


def moving() -> None:
    snapshots = 100
    name = prepare("moving", snapshots, **train(64))
    scan = script("moving.py", HERE / "moving.toml", "time", "moving.npy", key="scan")
    (slow, _), (fast, memory) = in_turns(5, scan, detect(name))
    each = fast / snapshots
    print(
        f"moving.py {np.median(slow):.2f} s a scan; msd-is-refined {1e3 * np.median(each):.1f} ms"
    )
    print(f"a whole detection's speed: {times(slow / each, 0)}, in {memory.max():.0f} MiB")


def large() -> None:
    tables = network(8, 5000)
    refined = prepare("refined", 1, **tables)
    tables["detector"]["type"] = "msd-is"
    published = prepare("published", 1, **tables)
    one = detect(refined, 1)
    jobs = dense(), detect(published, 2), detect(refined, 2), one, twice_at_once(one)
    (unit, _), *both, (alone, _), (apart, _) = in_turns(9, *jobs)
    for name, (seconds, memory) in zip(("msd-is", "msd-is-refined"), both, strict=True):
        print(f"8 x 8 sites, {name}: {np.median(seconds):.1f} s in {memory.max():.0f} MiB")
        print(f"  over a snapshot of dense.py: {times(seconds / unit, 1)}")
    print(f"speed of two threads over one: {second_core(alone, both[1][0], apart)}")


def notch() -> None:
    folder = Path(os.environ["MEASURED"], "aluminium-notch")
    files = folder / "scenario.toml", folder / "contact_notch_aluminium.mat"
    image = script("delay_and_sum.py", files[1], key="seconds")
    (unit, _), (seconds, _) = in_turns(5, image, lambda: run("detect", *files, "--threads", 2))
    print(f"notch, {np.median(seconds):.1f} s, over delay_and_sum.py: {times(seconds / unit, 1)}")


def release() -> None:
    binaries = os.environ["RELEASE"], BINARY
    crowd = [
        own | {"snr_db": 20 + 3 * k} for k, own in enumerate(anywhere(5, 0, fluctuation="rayleigh"))
    ]
    refined = {"type": "msd-is-refined", "penalty": 5.85, "max_targets": 20}
    scenes = {
        "the paper's scene": prepare("published", 500),
        "linear FM": prepare("chirp", 200, waveform=CHIRP),
        "five targets": prepare("five", 60, targets=crowd, detector=refined),
    }
    pairs = {what: [detect(name, 1, own) for own in binaries] for what, name in scenes.items()}
    if "MEASURED" in os.environ:
        folder = Path(os.environ["MEASURED"], "steel-pins/six-by-six")
        pins = tomllib.loads((folder / "scenario.toml").read_text())
        pins["waveform"]["file"] = str(folder / "pulse.npy")
        # The release calibrates only stated noise.
        Path("pins.json").write_text(json.dumps(pins | {"noise": {"type": "white", "power": 1}}))
        pairs["calibrating the pins"] = [
            partial(run, "calibrate", "pins.json", binary=own) for own in binaries
        ]
    for what, jobs in pairs.items():
        (before, _), (after, _) = in_turns(5, *jobs)
        print(f"speed over the release's, {what}: {times(before / after)}")


def threads() -> None:
    trials = prepare("trials", 1, study={"trials": 2000, "snr_db": [13]})
    million = prepare("million", 1, grid=grid(1e6))
    for name, rounds, one, two in [
        ("a study", 7, study(trials, 1), study(trials, 2)),
        ("a million cells", 41, detect(million, 1), detect(million, 2)),
    ]:
        (alone, _), (shared, _), (apart, _) = in_turns(rounds, one, two, twice_at_once(one))
        print(f"{name} takes {np.median(shared):.2f} s with two threads")
        print(f"  their speed over one: {second_core(alone, shared, apart)}")


def growth() -> None:
    crowd = {"detector": {"type": "msd-is-refined", "penalty": 5.85, "max_targets": 20}}
    pairs = {
        "100,000 to a million cells": [{"grid": grid(1e5)}, {"grid": grid(1e6)}],
        "64 to 640 chips": [{"waveform": code(64)}, {"waveform": code(640)}],
        "640 to 6400 chips": [{"waveform": code(640)}, {"waveform": code(6400)}],
        "a region of 500 m to one of 5 km": [network(3, 500), network(3, 5000)],
        "9 to 100 paths": [network(3, 1000), network(10, 1000)],
        "16 to 160 pulses": [train(16), train(160)],
        "1 to 10 targets": [crowd | {"targets": anywhere(count, 25)} for count in (1, 10)],
    }
    for name, (small, large) in pairs.items():
        jobs = detect(prepare("small", 10, **small)), detect(prepare("large", 10, **large))
        before, after = in_turns(5, *jobs)
        seconds, memory = np.median(after / before, axis=1)
        print(f"{name}: {seconds:.1f} times the time, {memory:.1f} times the memory")


def memory() -> None:
    long = prepare("long", 1, waveform=code(50_000))
    print("100,000 samples a receiver: {:.1f} s in {:.0f} MiB".format(*detect(long, 2)()))


def main() -> None:
    chosen = [numpy, waveforms, moving, large, threads, growth, memory]
    chosen += [own for key, own in (("RELEASE", release), ("MEASURED", notch)) if key in os.environ]
    sections = {section.__name__: section for section in chosen}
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
