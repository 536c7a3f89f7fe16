import csv
import json
import subprocess

import multistatic
import numpy as np
import pytest
from conftest import COMMAND, ROOT
from multistatic.stonesoup import DetectionReader
from stonesoup.dataassociator.neighbour import GNNWith2DAssignment
from stonesoup.deleter.time import UpdateTimeStepsDeleter
from stonesoup.hypothesiser.distance import DistanceHypothesiser
from stonesoup.initiator.simple import SimpleMeasurementInitiator
from stonesoup.measures import Mahalanobis
from stonesoup.models.transition import linear
from stonesoup.predictor.kalman import KalmanPredictor
from stonesoup.tracker.simple import MultiTargetTracker
from stonesoup.types.state import GaussianState
from stonesoup.updater.kalman import KalmanUpdater

TARGET = {"position": [3950, 3650], "velocity": [8, 6], "snr_db": 25}
DETECTOR = {"type": "msd-is-refined", "penalty": 10}


@pytest.fixture
def moving(scenario):
    return scenario.replace(
        sampling={"snapshot_interval": 0.5}, targets=[TARGET], detector=DETECTOR
    )


def states(reports):
    return [[(own.id, *own.position, *own.velocity) for own in at.tracks] for at in reports]


def test_tracks_are_the_commands_and_are_written_and_drawn(moving, tmp_path):
    scenario, data = tmp_path / "s.toml", tmp_path / "data.npy"
    scenario.write_text(moving.to_toml())
    np.save(data, moving.simulate(1, 8))
    reports = moving.track(data, out=tmp_path / "tracks.csv")
    lines = subprocess.check_output([COMMAND, "track", scenario, data, "--json"]).splitlines()
    tracks = [json.loads(line)["tracks"] for line in lines]
    printed = [[(own["id"], *own["position"], *own["velocity"]) for own in at] for at in tracks]
    assert states(reports) == printed
    np.testing.assert_allclose(reports[-1].truth, [[3978, 3671, 0]])
    np.testing.assert_allclose(reports[-1].tracks[0].velocity, [8, 6, 0], atol=1)
    rows = list(csv.DictReader((tmp_path / "tracks.csv").read_text().splitlines()))
    assert float(rows[-1]["x_m"]) == pytest.approx(reports[-1].tracks[0].position[0])
    assert [len(axes.lines) for axes in reports.plot().axes] == [2, 2, 2]
    with pytest.raises(multistatic.Error, match="would be lost"):
        moving.track(data, out=data)


@pytest.mark.parametrize("static", [False, True])
def test_a_snapshot_at_a_time_gives_the_same(moving, static):
    scenario = moving.replace(interference={"static": static})
    data, tracking = scenario.simulate(1, 8), scenario.tracking()
    reports = [*tracking.update(data[:3]), tracking.update(data[3])]
    with pytest.raises(multistatic.Error, match="must have shape"):
        tracking.update(data[4, 0])
    reports += [tracking.update(snapshot) for snapshot in data[4:]]
    assert states(reports) == states(scenario.track(data)) and reports[-1].tracks
    with pytest.raises(multistatic.Error, match="must be finite"):
        tracking.update(np.nan * data[0])
    with pytest.raises(multistatic.Error, match="start again"):
        tracking.update(data[0])


def test_a_study_of_sequences_scores_the_tracks(moving):
    results = moving.replace(study={"trials": 3, "snapshots": 5}).study()
    assert results["held_0"][0] > 0.7 and results["false_tracks"][0] == 0
    assert list(results.over_time["time_s"]) == [0, 0.5, 1, 1.5, 2]
    assert results.over_time["gospa_m"].mean() == pytest.approx(results["track_gospa_m"][0])


@pytest.mark.parametrize("kind", ["pulses", "cells", "trains"])
def test_stone_soup_follows_our_detections(moving, kind):
    scenario = {
        "pulses": moving,
        "cells": moving.replace(detector={"type": "glrt", "penalty": 10}),
        "trains": multistatic.Scenario.load(ROOT / "examples/tracks.toml").replace(
            targets=[TARGET], detector=DETECTOR, sampling={"snapshot_interval": 0.5}
        ),
    }[kind]
    reports = scenario.detect(scenario.simulate(1, 12))
    motion = linear.CombinedLinearGaussianTransitionModel([linear.ConstantVelocity(0.01)] * 2)
    updater = KalmanUpdater(None)
    hypothesiser = DistanceHypothesiser(KalmanPredictor(motion), updater, Mahalanobis(), 6)
    tracker = MultiTargetTracker(
        SimpleMeasurementInitiator(GaussianState(np.zeros(4), 400 * np.eye(4))),
        UpdateTimeStepsDeleter(3),
        DetectionReader(reports),
        GNNWith2DAssignment(hypothesiser),
        updater,
    )
    *_, (_, (track,)) = tracker
    error = np.ravel(track.state_vector) - [3994, 8, 3683, 6]
    assert len(track) == 12 and error @ np.linalg.solve(track.covar, error) < 25
    model = track.hypothesis.measurement.measurement_model
    assert model.ndim_meas == (4 if kind == "trains" else 2)
    if kind != "cells":
        assert model.covar()[0, 0] == reports[-1].detections[0].covariance[0, 0]


def test_stone_soup_needs_times(scenario):
    with pytest.raises(multistatic.Error, match="snapshot_interval"):
        list(DetectionReader(scenario.detect(scenario.simulate(1, 2))))
