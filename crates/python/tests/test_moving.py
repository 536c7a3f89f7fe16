"""Trains of pulses and moving targets, on data that NumPy makes."""

import pickle

import numpy as np
import pytest
from multistatic import Candidate, Error, Scenario

LIGHT, CENTRE, PULSES, INTERVAL = 299_792_458.0, 24e9, 16, 1e-4
TRANSMITTERS, RECEIVERS = np.array([[0, 0], [12, -2.0]]), np.array([[4, -3.0], [-2, 6], [15, 5]])
POSITION, VELOCITY = np.array([6.13, 8.52]), np.array([7.0, -11.0])
SLOPE, PERIOD, VALUES = 4e12, 1e-6, 64
SAMPLINGS = {
    "frequencies": {"frequencies": {"first": CENTRE - 126e6, "step": 4e6, "count": VALUES}},
    "slope": {"slope": SLOPE, "period": PERIOD, "samples": VALUES},
}


def scenario_of(kind="frequencies", detector="msd-is-refined", **more):
    return Scenario(
        geometry={"type": "bistatic", "transmitters": TRANSMITTERS, "receivers": RECEIVERS},
        sampling={**SAMPLINGS[kind], "centre_frequency": CENTRE, "paths": "separate"},
        pulses={"count": PULSES, "interval": INTERVAL},
        noise={"type": "white", "power": 1},
        grid={"x": [3, 9], "y": [5, 11], "spacing": 0.3, "max_speed": 20},
        detector={"type": detector, "penalty": 7},
        **more,
    )


def train(kind="frequencies", snr_db=25):
    """Receivers x transmitters x pulses x values. A sweep takes time, and a response does not."""
    steps = np.arange(VALUES)
    times = INTERVAL * (np.arange(PULSES) - (PULSES - 1) / 2)[:, None]
    times = times + (PERIOD * steps if kind == "slope" else 0)
    places = POSITION + times[..., None] * VELOCITY
    out, back = (
        np.linalg.norm(places - own[:, None, None], axis=-1) for own in (TRANSMITTERS, RECEIVERS)
    )
    frequencies = CENTRE + 4e6 * (steps - (VALUES - 1) / 2)
    echoes = np.exp(-2j * np.pi * frequencies * (back[:, None] + out) / LIGHT)
    noise = np.random.default_rng(1).standard_normal((*echoes.shape, 2)) @ [1, 1j] / np.sqrt(2)
    return echoes * 10 ** (snr_db / 20) / np.sqrt(PULSES * VALUES) + noise


@pytest.mark.parametrize("kind", SAMPLINGS)
def test_responses_give_position_and_velocity_within_their_covariance(kind):
    report = scenario_of(kind).detect(train(kind, snr_db=50))
    [found] = pickle.loads(pickle.dumps(report)).detections
    error = np.r_[found.position[:2] - POSITION, found.velocity[:2] - VELOCITY]
    covariance = found.state_covariance[np.ix_([0, 1, 3, 4], [0, 1, 3, 4])]
    assert error @ np.linalg.solve(covariance, error) < 20 and abs(error).max() < 0.5
    assert found.confirmed and not report.warnings
    assert "Motion in" in str([own.get_text() for own in report.plot().legends[0].get_texts()])


def test_each_map_peaks_at_the_echo_and_marks_it():
    maps = scenario_of().range_doppler(train())
    assert [own.path for own in maps] == [(n, p) for p in range(3) for n in range(2)]
    for own in maps:
        legs = POSITION - np.array([TRANSMITTERS[own.path[0]], RECEIVERS[own.path[1]]])
        lengths = np.linalg.norm(legs, axis=1)
        echo = np.array([lengths.sum(), -CENTRE * (legs @ VELOCITY / lengths).sum()]) / LIGHT
        row, column = np.unravel_index(own.energy.argmax(), own.energy.shape)
        for found in ([own.delays[row], own.dopplers[column]], own.detected[0]):
            assert (abs(found - echo) * [256e6, PULSES * INTERVAL] < 0.25).all()
    assert len(maps.plot().axes) == 7


class AtRest:
    def test(self, search):
        energy, rank = search.scan()
        return search.best_by(energy - search.penalty * rank)

    def accept(self, search, candidate):
        search.reject(candidate.position)


class Forgetful(AtRest):
    handles_velocity = True


class Moving(Forgetful):
    def accept(self, search, candidate):
        cell = search.scan()[0].argmax()
        assert search.velocities().reshape(-1, 3)[cell].tolist() == candidate.velocity
        assert search.range_doppler(0)[2].max() > 20 and search.echoes(20)["doppler"].any()
        search.exclude_unresolved(candidate.position, candidate.velocity)
        search.reject(candidate.position, velocity=candidate.velocity)


def test_a_detector_in_python_reaches_the_velocity_search_if_it_says_so():
    data = train(snr_db=18)
    [found] = scenario_of(detector=Moving()).detect(data).detections
    assert np.linalg.norm(found.velocity[:2] - VELOCITY) < 3
    with pytest.raises(Error, match="`AtRest` knows only targets at rest"):
        scenario_of(detector=AtRest()).detect(data)
    with pytest.raises(Error, match="give the target's `velocity`"):
        scenario_of(detector=Forgetful()).detect(data)
    assert Candidate([1, 2], 3, 4, [5, 6]).velocity == [5, 6, 0]


def test_a_study_has_the_velocitys_error_and_bound():
    target = {"position": POSITION, "velocity": VELOCITY, "snr_db": 20}
    scenario = scenario_of(targets=[target], study={"trials": 50})
    assert scenario.simulate(snapshots=2).shape == (2, 3, 2, PULSES, VALUES)
    results = scenario.study()
    # The root mean square of 50 errors has a standard error of at most 10%.
    assert results["velocity_rmse_m_s"] == pytest.approx(results["velocity_crlb_m_s"], rel=0.4)
    assert len(results.plot().axes) == 5
