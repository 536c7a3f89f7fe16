import _thread
import pickle
import signal
import subprocess
import threading

import multistatic
import numpy as np
import pandas
import pytest
from conftest import CASES, COMMAND, detections


class Published:
    """MSD-IS, from the maps of the scan engine."""

    def test(self, search):
        energy, rank = search.scan()
        search.state["tests"] = search.state.get("tests", 0) + 1
        return search.best_by(energy - search.penalty * rank)

    def accept(self, search, candidate):
        assert search.state["tests"] >= 1
        search.exclude_unresolved(candidate.position)
        search.reject(candidate.position)

    def thresholds(self, paths, penalty):
        return penalty * np.arange(paths + 1)


@pytest.mark.parametrize("case", [path for path in CASES.iterdir() if path.is_dir()], ids=str)
def test_the_command_finds_the_same(case):
    files = case / "scenario.toml", case / "data.npy"
    report = multistatic.Scenario.load(files[0]).detect(np.asfortranarray(np.load(files[1])))
    ours = [(own.position.tolist(), own.score, own.rank) for own in report.detections]
    assert ours == [(own["position"], own["score"], own["rank"]) for own in detections(*files)]
    assert (np.isnan(report.maps) == np.isnan(np.load(case / "maps.npy"))).all()


def test_a_batch_gives_the_reports_of_its_snapshots_also_after_pickling(scenario):
    batch = scenario.simulate(seed=3, snapshots=4)
    assert batch.shape == (4, 2, len(scenario.times))
    copy = pickle.loads(pickle.dumps(scenario))
    for report, snapshot in zip(scenario.detect(batch), batch, strict=True):
        assert report.detections[0].score == copy.detect(snapshot).detections[0].score


def test_errors_are_the_commands(scenario, tmp_path):
    path = tmp_path / "s.toml"
    path.write_text(scenario.to_toml().replace("power", "powr"))
    with pytest.raises(multistatic.Error, match="did you mean `power`") as raised:
        multistatic.Scenario.load(path)
    printed = subprocess.run([COMMAND, "describe", path], capture_output=True, text=True).stderr
    assert printed == f"error: {raised.value}\n"
    with pytest.raises(ValueError, match="must have shape"):
        scenario.detect(scenario.simulate().T)
    with pytest.raises(ValueError, match="must be finite"):
        scenario.detect(np.nan * scenario.simulate())
    with pytest.raises(ValueError, match="`noise.power` must be a finite number"):
        scenario.replace(noise={"power": np.nan})
    with pytest.warns(multistatic.SetupWarning, match="times the stated one"):
        scenario.detect(scenario.simulate() / 1000)


def test_a_waveform_is_a_function_or_an_array(scenario):
    def chirp(transmitter, times):
        place = times / 6.4e-6
        envelope = np.sin(np.pi * place.clip(0, 1)) ** 2
        return envelope * np.exp(1j * (-1) ** transmitter * np.pi * 64 * (place - 0.5) ** 2)

    values = np.array([chirp(n, 5e-8 * np.arange(129)) for n in (0, 1)])
    window = {"start": scenario.times[0], "samples": len(scenario.times)}
    refined = scenario.replace(detector={"type": "msd-is-refined", "penalty": 7}, sampling=window)
    function = refined.replace(waveform={"type": chirp, "duration": 6.4e-6, "bandwidth": 1e7})
    array = refined.replace(
        waveform={"type": "sampled", "values": values, "period": 5e-8, "bandwidth": 1e7}
    )
    data = function.simulate()
    first, second = ([own.position for own in s.detect(data).detections] for s in (function, array))
    assert len(first) == 2
    np.testing.assert_allclose(first, second, atol=0.05)


def test_a_large_array_survives_replacing_and_pickling(scenario):
    values = 2 * np.eye(len(scenario.times))
    large = scenario.replace(noise={"type": "covariance", "values": values})
    copy = pickle.loads(pickle.dumps(large.replace(detector={"penalty": 7})))
    assert copy.to_dict()["noise"]["values"]["hex"] == values.astype(">c16").tobytes().hex()
    white = scenario.replace(noise={"type": "white", "power": 2})
    np.testing.assert_allclose(copy.simulate(), white.simulate(), atol=1e-9)


def test_a_python_detector_matches_the_built_in_in_a_study(scenario):
    both = {"python": {"type": Published(), "pfa": 0.01}, "rust": {"type": "msd-is", "pfa": 0.01}}
    results = scenario.replace(study={"trials": 30, "snr_db": [-20, 9], "detectors": both}).study()
    table = pandas.DataFrame(results).set_index(["detector", "snr_db"])
    pandas.testing.assert_frame_equal(table.loc["python"], table.loc["rust"])
    assert np.isnan(table.loc["rust", "rmse_m"].iloc[0]) and table.loc["rust", "pd"].iloc[1] > 0.5
    assert table.loc["rust", "all_right"].iloc[0] == 0 < table.loc["rust", "all_right"].iloc[1]
    labels = [axes.get_ylabel() for axes in results.plot().axes]
    assert labels[1::2] == ["RMSE (m)", "Share of scenes all right"]


def test_a_python_detectors_exception_reaches_the_caller(scenario):
    class Broken(Published):
        def accept(self, search, candidate):
            raise ZeroDivisionError("mine")

    with pytest.raises(ZeroDivisionError, match="mine"):
        scenario.replace(detector={"type": Broken(), "penalty": 6}).detect(scenario.simulate())


def test_results_without_intervals_or_false_targets_are_drawn(scenario):
    results = scenario.replace(study={"trials": 1, "snr_db": [20]}).study()
    assert np.isnan(results["false_targets_high"]).all() and not results["false_targets"].any()
    low, high = results.plot().axes[2].get_ylim()
    assert low < 0 < high


def test_a_report_draws_each_scan(scenario):
    figure = scenario.detect(scenario.simulate()).plot()
    assert [axes.get_title() for axes in figure.axes if axes.images] == [
        "Scan 1",
        "Scan 2",
        "Scan 3",
    ]


def test_another_thread_runs_during_work_and_ctrl_c_stops_it(scenario):
    done = []
    # A process that was started in the background ignores Ctrl-C.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.3, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        long = scenario.replace(study={"trials": 20_000})
        long.study(progress=lambda stage, count, total: done.append(count))
    signal.signal(signal.SIGINT, before)
    assert max(done, default=0) < 20_000


def test_a_detector_sees_each_paths_echo_at_its_delay(scenario):
    class Listener:
        def test(self, search):
            self.paths, self.echoes = search.paths, search.echoes(50)
            return multistatic.Candidate([0, 0], -1, 0)

        def accept(self, search, candidate):
            raise AssertionError("no score was positive")

    listener, target = Listener(), np.array([4003, 3646, 0])
    scenario = scenario.replace(
        targets=[{"position": target, "snr_db": 30}], detector={"type": listener, "penalty": 6}
    )
    scenario.detect(scenario.simulate())
    geometry = scenario.to_dict()["geometry"]
    out, back = (
        np.linalg.norm(geometry[sites] - target, axis=1) for sites in ("transmitters", "receivers")
    )
    delays = [(out[tx] + back[rx]) / geometry["speed"] for tx, rx in listener.paths]
    assert list(listener.echoes["path"]) == [0, 1, 2, 3]
    assert (abs(listener.echoes["delay"] - delays) < 5 * listener.echoes["standard_error"]).all()


def test_each_scan_is_marked_at_its_own_peak(scenario):
    scenario = scenario.replace(detector={"type": "msd-is-refined", "penalty": 6})
    report = scenario.detect(scenario.simulate(seed=1))
    marks = [
        [line.get_xydata()[0] for line in axes.lines if line.get_label() == "Estimate"]
        for axes in report.plot().axes
        if axes.get_title()
    ]
    assert report.peaks[-1] is None and marks[-2] == []
    np.testing.assert_array_equal(marks[0], [report.peaks[0][:2]])
    np.testing.assert_array_equal(marks[-1], [own.position[:2] for own in report.detections])


def test_a_sweep_may_have_the_name_of_a_later_column(scenario):
    sweep = {"key": "study.gate", "name": "all_right", "values": [40, 50]}
    results = scenario.replace(study={"trials": 2, "sweep": [sweep]}).study()
    assert list(results["all_right"]) == [40, 50]
    drawn = results.plot().axes[3].lines[0].get_ydata()
    assert list(drawn) == list(results["result_all_right"])


def test_a_fault_is_warned_of_by_code_and_cured(scenario, tmp_path):
    data = scenario.simulate(seed=1)
    sound = scenario.detect(data)
    assert sound.warnings == [] and sound.detections[0].confirmed
    assert sound.detections[0].paths_seen == 4
    assert "nothing found" in str(scenario.diagnose(data))

    data[1, 40] += 500
    with pytest.warns(multistatic.SetupWarning, match="spike at sample 40"):
        report = scenario.detect(data)
    first = pickle.loads(pickle.dumps(report)).warnings[0]
    assert (first.code, first.receiver) == ("spike", 1)
    diagnosis = scenario.diagnose(data)
    cause = diagnosis.faults[0].causes[0]
    assert (cause.code, cause.cure) == ("spike", ["recording.blank_spikes = true"])
    assert len(diagnosis.scenario.detect(data).detections) == len(sound.detections)
    diagnosis.save_scenario(tmp_path / "fixed.toml")
    diagnosis.save_figure(tmp_path / "paths.svg")
    assert multistatic.Scenario.load(tmp_path / "fixed.toml").to_dict()["recording"]["blank_spikes"]
    assert "Matched filter" in (tmp_path / "paths.svg").read_text()
