"""Frequency responses that NumPy makes."""

import pickle
import warnings

import multistatic
import numpy as np
import pytest

TRANSMITTERS = np.array([[0.0, 0.0], [9.0, -1.0]])
RECEIVERS = np.array([[-1.0, 8.0], [4.0, -2.0]])
TARGET = np.array([4.13, 4.71])
FREQUENCIES = np.fft.fftfreq(64, 1 / 640e6)


def scenario_at(frequencies):
    return multistatic.Scenario(
        geometry={"type": "bistatic", "transmitters": TRANSMITTERS, "receivers": RECEIVERS},
        sampling={"frequencies": frequencies, "paths": "separate"},
        noise={"type": "white", "power": 2},
        grid={"x": [3, 6], "y": [3, 6], "spacing": 0.2},
        detector={"type": "msd-is-refined", "penalty": 7},
    )


def test_one_scenario_takes_estimates_with_and_without_empty_subcarriers():
    out, back = (np.linalg.norm(sites - TARGET, axis=1) for sites in (TRANSMITTERS, RECEIVERS))
    delays = (back[:, None] + out) / 299792458
    noise = np.random.default_rng(1).normal(size=(2, 2, 64, 2)) @ [1, 1j]
    data = 100 * np.exp(-2j * np.pi * FREQUENCIES * delays[..., None]) + noise
    scenario = scenario_at(FREQUENCIES)
    for used in (True, (FREQUENCIES != 0) & (abs(FREQUENCIES) < 265e6)):
        with warnings.catch_warnings():
            warnings.simplefilter("error", multistatic.SetupWarning)
            (found,) = scenario.detect(data * used).detections
        assert np.linalg.norm(found.position[:2] - TARGET) < 0.005


def test_a_scenario_of_responses_has_frequencies_and_no_times():
    scenario = pickle.loads(pickle.dumps(scenario_at({"first": 1e9, "step": 1e7, "count": 40})))
    np.testing.assert_allclose(scenario.frequencies, 1e9 + 1e7 * np.arange(40))
    assert scenario.simulate().shape == (2, 2, 40) and "responses" in repr(scenario)
    with pytest.raises(multistatic.Error, match="over frequency"):
        _ = scenario.times
