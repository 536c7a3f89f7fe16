"""Our tracker beside Stone Soup's global nearest neighbour, on the same detections.

    python benches/tracking.py [RUNS [TUNING_RUNS]]

There are two scenes: `examples/tracks.toml`, and the same with targets that turn, appear and
vanish. Stone Soup is tuned for the least GOSPA, on runs of its own, by a search over its process
noise, its gate, the detections that start a track and the misses that end one. It is tuned once for
both scenes, as our tracker has one set of defaults, and once for each scene alone.
"""

import math
import sys
import time
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from multistatic import Scenario, Tracks
from multistatic.stonesoup import DetectionReader
from scipy.optimize import linear_sum_assignment
from stonesoup.dataassociator.neighbour import GNNWith2DAssignment
from stonesoup.deleter.time import UpdateTimeStepsDeleter
from stonesoup.hypothesiser.distance import DistanceHypothesiser
from stonesoup.initiator.simple import MultiMeasurementInitiator, SimpleMeasurementInitiator
from stonesoup.measures import Mahalanobis
from stonesoup.models.transition.linear import (
    CombinedLinearGaussianTransitionModel,
    ConstantVelocity,
)
from stonesoup.predictor.kalman import KalmanPredictor
from stonesoup.tracker.simple import MultiTargetTracker
from stonesoup.types.state import GaussianState
from stonesoup.updater.kalman import KalmanUpdater

SCENARIO = Scenario.load(Path(__file__).parents[1] / "examples/tracks.toml")
TABLES = SCENARIO.to_dict()
SNAPSHOTS = TABLES["study"]["snapshots"]
CUTOFF = 30.0  # c / W, in metres
COURSES: list[dict[str, Any]] = [
    {"turn": {"degrees": 60, "from": 9, "until": 14}},
    {"vanishes": 11},
    {"appears": 3, "turn": {"degrees": -45, "from": 6, "until": 12}},
    {"turn": {"degrees": 30, "from": 5, "until": 10}},
]
SCENES = {
    "straight": SCENARIO,
    "manoeuvres": SCENARIO.replace(
        targets=[own | course for own, course in zip(TABLES["targets"], COURSES, strict=True)]
    ),
}


class Settings(NamedTuple):
    noise: float = 1.0  # in m^2 / s^3
    gate: float = 6.0  # in standard errors
    points: int = 2
    misses: int = 12


CHOICES: dict[str, list[Any]] = {
    "noise": [0.01, 0.1, 1.0, 3.0, 10.0, 30.0],
    "gate": [4.0, 6.0, 10.0, 20.0],
    "points": [1, 2, 3],
    "misses": [3, 5, 8, 12, 20, 40],
}


def gospa(truth: Any, estimates: Iterable[Any]) -> float:
    """With p = 2 and alpha = 2, written apart from the library's."""
    truth, found = truth[~np.isnan(truth[:, 0]), :2], np.reshape(list(estimates), (-1, 2))
    costs = np.minimum(np.linalg.norm(truth[:, None] - found, axis=-1), CUTOFF) ** 2
    unpaired = abs(len(truth) - len(found))
    return math.sqrt(costs[linear_sum_assignment(costs)].sum() + unpaired * CUTOFF**2 / 2)


@cache
def penalty() -> float:
    return SCENARIO.calibrate().penalty


@cache
def ours(scene: str, seed: int, second_look: bool) -> Tracks:
    scenario = SCENES[scene].replace(
        detector={"penalty": penalty()}, tracker={"second_look": second_look}
    )
    return scenario.track(scenario.simulate(seed, SNAPSHOTS))


def our_gospa(scene: str, seed: int, second_look: bool) -> float:
    reports = ours(scene, seed, second_look)
    scores = [gospa(own.truth, (track.position[:2] for track in own.tracks)) for own in reports]
    return float(np.mean(scores))


@cache
def detections(scene: str, seed: int) -> list[Any]:
    """Unconfirmed ones lose the region's variance, since our tracker has the fit's own too."""
    series = list(DetectionReader([own.search for own in ours(scene, seed, False)]))
    grid = TABLES["grid"]
    added = [
        own for key in "xy" for own in (np.ptp(grid[key]) ** 2 / 12, grid["max_speed"] ** 2 / 3)
    ]
    for found in (own for _, snapshot in series for own in snapshot):
        if not found.metadata["confirmed"]:
            found.measurement_model.noise_covar -= np.diag(added)
    return series


@cache
def their_gospa(scene: str, seed: int, settings: Settings) -> float:
    motion = CombinedLinearGaussianTransitionModel([ConstantVelocity(settings.noise)] * 2)
    updater, deleter = KalmanUpdater(None), UpdateTimeStepsDeleter(settings.misses)
    associator = GNNWith2DAssignment(
        DistanceHypothesiser(KalmanPredictor(motion), updater, Mahalanobis(), settings.gate)
    )
    prior = GaussianState(np.zeros(4), np.diag([0, 30.0**2, 0, 30.0**2]))
    initiator = SimpleMeasurementInitiator(prior)
    if settings.points > 1:
        initiator = MultiMeasurementInitiator(
            prior, deleter, associator, updater, min_points=settings.points
        )
    tracker = MultiTargetTracker(initiator, deleter, detections(scene, seed), associator, updater)
    scores = [
        gospa(report.truth, (np.ravel(track.state_vector)[::2] for track in tracks))
        for report, (_, tracks) in zip(ours(scene, seed, False), tracker, strict=True)
    ]
    return float(np.mean(scores))


def tuned(scenes: list[str], seeds: range) -> Settings:
    """Takes the best choice for one setting after another, until none changes."""

    def cost(settings: Settings) -> float:
        return sum(their_gospa(scene, seed, settings) for scene in scenes for seed in seeds)

    best, last = Settings(), None
    while best != last:
        last = best
        for name, choices in CHOICES.items():
            changes: list[dict[str, Any]] = [{name: choice} for choice in choices]
            best = min([best, *(best._replace(**change) for change in changes)], key=cost)
    return best


def main(runs: int = 50, tuning_runs: int = 10) -> None:
    seeds, tuning = range(runs), range(runs, runs + tuning_runs)
    for_both = tuned(list(SCENES), tuning)
    for scene in SCENES:
        mine = {
            look: np.array([our_gospa(scene, own, look) for own in seeds]) for look in (False, True)
        }
        print(f"{scene}: ours {mine[False].mean():.2f} m, {mine[True].mean():.2f} m with the look")
        for scope, settings in ("both scenes", for_both), ("this scene", tuned([scene], tuning)):
            theirs = np.array([their_gospa(scene, seed, settings) for seed in seeds])
            print(f"  Stone Soup, tuned for {scope}: {theirs.mean():.2f} m, with {settings}")
            for look, own in mine.items():
                change = (own - theirs) / theirs.mean()
                error = change.std(ddof=1) / math.sqrt(runs)
                print(
                    f"    ours {'with' if look else 'without'}: {change.mean():+.1%} ± {error:.1%}",
                    flush=True,
                )
    print(f"{time.process_time():.0f} s of processor time")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
