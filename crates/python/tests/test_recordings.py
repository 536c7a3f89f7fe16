import multistatic
import numpy as np
import pytest

TARGET = [4003, 3646]
PATHS = [[1, 1], [0, 0], [1, 0]]


@pytest.fixture
def stated():
    return multistatic.Scenario(
        geometry={
            "type": "bistatic",
            "transmitters": [[0, 2000], [6000, 0]],
            "receivers": [[2000, 0], [8000, 5000]],
            "paths": PATHS,
        },
        waveform={
            "type": "sampled",
            "values": [0.1, 0.5, 1, 0.5, 0.1],
            "period": 5e-8,
            "bandwidth": 1e7,
            "time_zero": 1e-7,
        },
        sampling={"period": 2.5e-8, "start": 1.4e-5, "samples": 960, "paths": "separate"},
        noise={"type": "white", "power": 1},
        grid={"x": [3900, 4100], "y": [3550, 3750], "spacing": 10},
        targets=[{"position": TARGET, "snr_db": 35}],
    )


def test_an_array_may_have_a_row_for_each_listed_path(stated):
    full = stated.simulate(seed=1)
    listed = np.array([full[receiver, transmitter] for transmitter, receiver in PATHS])
    assert np.array_equal(stated.detect(listed).maps, stated.detect(full).maps, equal_nan=True)
    assert len(stated.detect(listed[None])) == 1


def test_an_estimated_pulse_serves_as_a_sampled_one(stated):
    data = stated.simulate(seed=1)
    scenario = stated.replace(waveform={"type": "estimated", "bandwidth": 1e7})
    report, pulse = scenario.detect(data), scenario.pulse(data)
    assert np.linalg.norm(report.detections[0].position[:2] - TARGET) < 3
    assert pulse.times[np.argmax(abs(pulse.values))] == pytest.approx(0, abs=1e-12)
    again = scenario.replace(waveform=pulse.to_dict()).detect(data)
    assert again.detections[0].score == pytest.approx(report.detections[0].score)
    assert scenario.calibrate(data=data).penalty == report.penalty
    assert len(pulse.plot().axes[0].lines) == 3
    with pytest.raises(multistatic.Error, match="needs a recording"):
        scenario.calibrate()


def test_static_echoes_are_rejected_and_reports_have_times(stated):
    wall = stated.simulate(seed=2)
    data = stated.replace(targets=[]).simulate(snapshots=3) + wall
    scenario = stated.replace(interference={"static": True}, sampling={"snapshot_interval": 0.5})
    reports = scenario.detect(data)
    assert [(own.time, len(own.detections)) for own in reports] == [(0, 0), (0.5, 0), (1, 0)]
    assert stated.detect(data)[1].detections
