"""Uses every public name of multistatic 0.1.0. Run it in an empty folder."""

import pickle
import subprocess
import sys
import warnings
from pathlib import Path

import matplotlib
import numpy as np

matplotlib.use("Agg")

from multistatic import (
    Calibration,
    Candidate,
    Detection,
    Error,
    Report,
    Scenario,
    Search,
    SequentialDetector,
    SetupWarning,
    StudyResults,
    __version__,
)

TRUTH = np.array([4003.0, 3646.0, 0.0])
TABLES = {
    "geometry": {
        "type": "bistatic",
        "transmitters": np.array([[0, 2000], [6000, 0]]),
        "receivers": [[2000, 0], [8000, 5000]],
    },
    "waveform": {"type": "gold", "duration": 6.3e-6, "chips": 63},
    "sampling": {"period": 5e-8},
    "noise": {"type": "white", "power": 1},
    "grid": {"x": [3900, 4100], "y": [3550, 3750], "spacing": 10},
    "detector": {"type": "msd-is-refined", "penalty": 8},
}


class Mine:
    """Every method of `Search` and `Candidate`."""

    def test(self, search):
        assert isinstance(search, Search) and search.paths == [(0, 0), (1, 0), (0, 1), (1, 1)]
        search.state["tests"] = search.state.get("tests", 0) + 1
        energy, rank = search.scan()
        alone, _ = search.scan_path(path=0)
        assert energy.shape == rank.shape == alone.shape == (21, 21)
        cell = search.best_cell(thresholds=list(self.thresholds(4, search.penalty)))
        best = search.best_by(scores=energy - search.penalty * rank, rank=4)
        assert search.state["tests"] > 1 or cell.position == best.position
        return best and Candidate(position=best.position, score=best.score, rank=best.rank)

    def accept(self, search, candidate):
        search.exclude(mask=np.zeros((21, 21), bool))
        search.exclude_unresolved(position=candidate.position)
        search.reject(position=candidate.position, subspace={"type": "fine-grid-svd"})

    def thresholds(self, paths, penalty):
        return penalty * np.arange(paths + 1)


def chirp(transmitter, times):
    place = times / 6.4e-6
    return np.sin(np.pi * place) ** 2 * np.exp((-1) ** transmitter * 64j * np.pi * (place - 0.5) ** 2)


def finds_the_target(report):
    return any(np.linalg.norm(found.position - TRUTH) < 10 for found in report.detections)


assert isinstance(__version__, str) and isinstance(Mine(), SequentialDetector)
scenario = Scenario(TABLES, targets=[{"position": TRUTH, "snr_db": 20}])
assert "gold" in repr(scenario) and scenario.to_dict()["waveform"]["chips"] == 63
Path("scenario.toml").write_text(scenario.to_toml())
assert Scenario.load(path="scenario.toml").to_dict() == scenario.to_dict()
assert pickle.loads(pickle.dumps(scenario)).to_dict() == scenario.to_dict()

stages = []
options = {"threads": 1, "progress": lambda stage, done, total: stages.append(stage)}
batch = scenario.simulate(seed=1, snapshots=2, **options)
assert batch.shape == (2, 2, len(scenario.times)) and stages

report = scenario.detect(data=batch[0], maps=True, **options)
assert isinstance(report, Report) and finds_the_target(report)
assert (report.stop_reason, report.penalty, report.noise_scale) == ("below-threshold", 8, 1)
assert report.maps.shape[1:] == (21, 21) and report.plot().axes
found = report.detections[0]
assert isinstance(found, Detection) and found.score > 0 and found.rank == 4
assert found.gains.shape == (4,) and found.covariance.shape == (3, 3) and found.geodetic is None
np.save("batch.npy", batch)
for data in (batch, "batch.npy", [Path("batch.npy")]):
    assert [finds_the_target(report) for report in scenario.detect(data)] == [True, True]

calibration = scenario.calibrate(pfa=0.01, **options)
assert isinstance(calibration, Calibration) and 3 < calibration.penalty < 6
assert calibration.relative_error < 0.1 and calibration.trials > 0
assert calibration.method == "importance-sampling"

times = np.arange(129) * 5e-8
for waveform in (
    {"type": chirp, "duration": 6.4e-6},
    {"type": "sampled", "values": np.array([chirp(0, times), chirp(1, times)]), "period": 5e-8},
):
    other = scenario.replace(waveform={**waveform, "bandwidth": 1e7})
    assert finds_the_target(other.detect(other.simulate()))

detectors = {"mine": {"type": Mine(), "penalty": 8}, "paper": {"type": "msd-is", "penalty": 8}}
sweep = [{"key": "noise.power", "values": [1, 2], "name": "power"}]
study = scenario.replace(study={"trials": 3, "detectors": detectors, "sweep": sweep})
results = study.study(out="study", client=None, chunk=None, **options)
assert isinstance(results, StudyResults) and isinstance(results, dict)
assert results.sweeps == ["power"] and list(results["detector"]) == ["mine", "paper"] * 2
assert list(results["pd"]) == [1] * 4 and list(results["trials"]) == [3] * 4
for metric in ("pd", "rmse_m", "false_targets", "right_count", "gospa_m", "ellipse_coverage"):
    assert {metric, f"{metric}_low", f"{metric}_high"} <= results.keys()
assert {"snr_db", "power", "crlb_m", "known_cell_pd", "penalty"} <= results.keys()
assert results.plot().axes and Path("study/results.csv").exists() and Path("study/curves.png").exists()

try:
    scenario.replace(noise={"power": -1})
    raise AssertionError("a negative power was taken")
except Error as error:
    assert isinstance(error, ValueError) and "noise.power" in str(error)
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    scenario.detect(batch[0] / 1000)
assert issubclass(SetupWarning, UserWarning)
assert any(issubclass(warning.category, SetupWarning) for warning in caught)

subprocess.run([sys.executable, "-m", "multistatic", "describe", "scenario.toml"], check=True)
