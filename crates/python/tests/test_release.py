"""Programs and files of release 0.1.0 keep working. Files may gain keys and columns."""

import json
import pickle
import shutil
import subprocess
import sys

import multistatic
import numpy as np
import pandas
import pytest
import scipy.io
from conftest import COMMAND, ROOT

RELEASE = ROOT / "crates/compatibility/0.1.0"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RELEASE / "files", tmp_path / "files"))


def run(*arguments):
    done = subprocess.run([COMMAND, *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def assert_holds(new, old):
    """`new` has all of `old`, within the fast path's tolerance."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert_holds(new[key], value)
    elif isinstance(old, list):
        for pair in zip(new, old, strict=True):
            assert_holds(*pair)
    elif isinstance(old, float):
        assert new == pytest.approx(old, rel=1e-3, abs=1e-3, nan_ok=True)
    else:
        assert new == old


def read(name):
    if name.endswith(".csv"):
        return pandas.read_csv(name).to_dict("list")
    if name.endswith(".mat"):
        variables = scipy.io.loadmat(name, simplify_cells=True).items()
        return {key: np.ravel(value).tolist() for key, value in variables if key[0] != "_"}
    with open(name) as file:
        return json.load(file)


def assert_holds_results(folder, released):
    """Only `msd-is` must give the same numbers: the others may be corrected."""
    for name in ("results.csv", "results.mat"):
        new, old = (pandas.DataFrame(columns(f"{own}/{name}")) for own in (folder, released))
        assert_holds(new.to_dict("list"), old[["detector", "snr_db", "trials"]].to_dict("list"))
        assert_holds(*(own[own.detector == "msd-is"].to_dict("list") for own in (new, old)))


def columns(name):
    return {key: value for key, value in read(name).items() if key != "format_version"}


def test_a_script_that_uses_every_name_runs(tmp_path):
    subprocess.run([sys.executable, RELEASE / "python/every_name.py"], cwd=tmp_path, check=True)


@pytest.mark.parametrize("name", ["starter.toml", "site.toml", "whole/resolved.toml"])
def test_scenarios_load(name):
    assert "2 transmitters, 2 receivers" in run("describe", name)


@pytest.mark.parametrize("data", ["data.npy", "data.mat", "data.sigmf"])
def test_recordings_give_the_same_reports(data):
    with open("found.jsonl") as old:
        new = run("detect", "site.toml", data, "--json").splitlines()
        assert_holds(list(map(json.loads, new)), list(map(json.loads, old)))


@pytest.mark.parametrize("format", ["csv", "mat", "geojson"])
def test_detections_keep_their_layout(format):
    run("detect", "site.toml", "data.npy", "--out", f"new.{format}")
    assert_holds(read(f"new.{format}"), read(f"found.{format}"))


def test_a_seed_gives_the_same_draws():
    run("simulate", "site.toml", "--out", "new.npy", "--snapshots", "2", "--seed", "3")
    np.testing.assert_allclose(np.load("new.npy"), np.load("data.npy"), atol=1e-6)


@pytest.mark.parametrize("scenario", ["study.toml", "first-half/resolved.toml"])
def test_a_half_finished_study_resumes(scenario):
    run("study", scenario, "--out", "first-half")
    assert_holds_results("first-half", "whole")


def test_halves_merge():
    run("merge", "first-half", "second-half", "--out", "merged")
    assert_holds_results("merged", "whole")


def test_a_pickle_loads():
    with open("objects.pickle", "rb") as file:
        scenario, report, calibration, results = pickle.load(file)
    found = scenario.detect(np.load("data.npy")[0]).detections
    assert len(found) == 2
    for new, old in zip(found, report.detections, strict=True):
        assert_holds([*new.position, new.score], [*old.position, old.score])
    assert isinstance(calibration, multistatic.Calibration) and calibration.penalty > 0
    assert report.plot().axes and results.plot().axes
