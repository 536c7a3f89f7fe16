"""Holds `multistatic detect` against trains of pulses that `moving.py` simulates.

    python benches/motion.py BINARY TRIALS [SCENE ...]

The scenes are bound, strong, weak, noise, clutter and five. Velocities are random, and positions
lie anywhere within a cell of their nominal ones. A hit is within 30 m and 6 m/s: the resolutions.
"""

import json
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path

import numpy as np
import tomllib
from dense import Array, Table
from moving import Radar, Random, state_of

SCENARIO = tomllib.loads(Path(__file__).with_name("moving.toml").read_text())
FIRST, SECOND = (np.array(target["position"]) for target in SCENARIO.pop("targets"))
RADAR = Radar(SCENARIO)
BATCH = 250
# Noise alone is searched at this Pfa, to have false alarms to count.
NOISE_PFA = 0.04
Scene = Callable[[Random], list[Table]]


def target(rng: Random, snr_db: float, near: Array = None, speed: float | None = None) -> Table:
    """A steady target near a place, or a fading one anywhere."""
    region = SCENARIO["grid"]
    speed = region["max_speed"] * np.sqrt(rng.random()) if speed is None else speed
    velocity = speed * np.exp(2j * np.pi * rng.random())
    anywhere = rng.uniform(*np.transpose([region["x"], region["y"]]))
    return {
        "position": anywhere if near is None else near + rng.uniform(-5, 5, 2),
        "velocity": [velocity.real, velocity.imag],
        "snr_db": snr_db,
        "fluctuation": "rayleigh" if near is None else "steady",
    }


def pair(first_db: float, second_db: float) -> Scene:
    return lambda rng: [target(rng, first_db, FIRST), target(rng, second_db, SECOND)]


def scatterers(rng: Random) -> Array:
    """Fifty of 40 dB. They are at rest, so one pulse stands for all."""
    pulse = np.zeros((len(RADAR.rx), 1, len(RADAR.fast)), complex)
    for _ in range(50):
        position = np.r_[target(rng, 40)["position"], 0]
        for p, n in np.ndindex(len(RADAR.rx), len(RADAR.tx)):
            echo = RADAR.pulse(n, RADAR.fast - RADAR.delay(p, n, position))
            norm = np.linalg.norm(echo @ RADAR.whiten) * np.sqrt(len(RADAR.slow))
            pulse[p] += 100 * np.exp(2j * np.pi * rng.random()) * echo / norm
    return pulse


SCENES: dict[str, Scene] = {
    "bound": pair(20, 26),
    "strong": pair(20, 45),
    "weak": pair(11, 17),
    "noise": lambda _: [],
    "clutter": lambda rng: [target(rng, 15, FIRST, speed=20)],
    "five": lambda rng: [target(rng, snr_db) for snr_db in range(20, 30, 2)],
}


@cache
def calibrated(binary: str, pfa: float, static: bool) -> str:
    """The scenario's text, with the penalty that `pfa` gives."""
    tables = {**SCENARIO, "interference": {"static": static}}
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "scenario.json").write_text(json.dumps(tables))
        command = [binary, "calibrate", "scenario.json", "--pfa", str(pfa), "--json"]
        printed = subprocess.run(command, cwd=folder, check=True, capture_output=True).stdout
    penalty = json.loads(printed)["penalty"]
    return json.dumps(
        tables | {"detector": {"type": "msd-is-refined", "penalty": penalty, "max_targets": 20}}
    )


def detections(binary: str, name: str, trials: int) -> Iterator[tuple[list[Table], list[Table]]]:
    """Each trial's truth and detections."""
    rng = np.random.default_rng(list(SCENES).index(name))
    text = calibrated(binary, NOISE_PFA if name == "noise" else 1e-3, name == "clutter")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "scenario.json").write_text(text)
        for first in range(0, trials, BATCH):
            truths = [SCENES[name](rng) for _ in range(min(BATCH, trials - first))]
            data = [
                RADAR.simulate(own, rng) + (name == "clutter" and scatterers(rng)) for own in truths
            ]
            np.save(Path(folder, "data.npy"), np.array(data, "c8"))
            command = [binary, "detect", "scenario.json", "data.npy", "--json"]
            lines = subprocess.run(command, cwd=folder, check=True, capture_output=True).stdout
            found = (json.loads(line)["detections"] for line in lines.splitlines())
            yield from zip(truths, found, strict=True)


def report(binary: str, name: str, trials: int) -> None:
    bounds: list[Array] = []
    errors, false, right = [], 0, 0
    for truth, found in detections(binary, name, trials):
        left, hits = [np.r_[own["position"][:2], own["velocity"][:2]] for own in found], 0
        for index, own in enumerate(truth):
            apart = [np.hypot(*(state - state_of(own)).reshape(2, 2).T) for state in left]
            near = [at for at, error in enumerate(apart) if (error < [30, 6]).all()]
            if near:
                left.pop(near[0])
                hits += 1
                errors += [apart[near[0]]] * (index == 0)
        false += len(left)
        right += hits == len(truth) and not left
        if name in ("bound", "strong") and len(bounds) < 20:
            bounds.append(RADAR.bound(truth, np.random.default_rng(len(bounds)))[0])
    print(f"{name}: {right} of {trials} all right, with {false} false targets in all", flush=True)
    if errors:
        print(f"  the first target is found {len(errors)} times")
    if bounds:
        rmse, bound = (np.sqrt(np.mean(np.square(own), axis=0)) for own in (errors, bounds))
        print(
            f"  its RMSE in m and m/s is {rmse.round(3)}, {(rmse / bound).round(2)} times the bound"
        )


if __name__ == "__main__":
    for scene in sys.argv[3:] or SCENES:
        report(str(Path(sys.argv[1]).resolve()), scene, int(sys.argv[2]))
