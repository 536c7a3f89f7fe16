import json
import os
import signal

import multistatic
import pytest
from distributed import Client, LocalCluster


def local_cluster(workers):
    options = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    serve_locally = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    return LocalCluster(
        n_workers=workers, threads_per_worker=1, scheduler_kwargs=serve_locally, **options
    )


@pytest.fixture
def client():
    with local_cluster(2) as cluster, Client(cluster) as client:
        yield client


class Stop(Exception):
    pass


def test_a_killed_worker_and_a_stopped_run_change_no_byte(scenario, client, tmp_path):
    class Greedy:
        def test(self, search):
            return search.best_cell()

        def accept(self, search, candidate):
            search.reject(candidate.position, {"type": "on-grid"})

    detectors = {
        "rust": {"type": "msd-is", "pfa": 0.01},
        "python": {"type": Greedy(), "penalty": 6},
    }
    study = scenario.replace(study={"trials": 200, "snr_db": [7, 13], "detectors": detectors})
    study.study(tmp_path / "local")
    victims = list(client.run(os.getpid).values())[:1]

    def meddle(stage, done, total):
        if stage == "Running trials" and victims:
            os.kill(victims.pop(), signal.SIGKILL)
        if stage == "Running trials" and done > total / 2:
            raise Stop

    with pytest.raises(Stop):
        study.study(tmp_path / "dask", client=client, chunk=10, progress=meddle)
    totals = set()
    study.study(tmp_path / "dask", client=client, progress=lambda *step: totals.add(step[2]))
    assert not victims and totals == {90}
    local, dask = ((tmp_path / name / "results.csv").read_bytes() for name in ("local", "dask"))
    assert dask == local


def test_a_huge_study_saves_as_it_goes(scenario, client, tmp_path):
    def stop(stage, done, total):
        if stage == "Running trials":
            assert len(client.futures) < 100
            raise Stop

    with pytest.raises(Stop):
        scenario.replace(study={"trials": 10**8}).study(
            tmp_path, client=client, chunk=2, progress=stop
        )
    checkpoint = json.loads((tmp_path / "checkpoint.json").read_text())
    assert checkpoint["tally"]["cases"][0]["points"][0]["done"]


@pytest.mark.filterwarnings("error::multistatic.SetupWarning")
def test_a_cluster_without_workers_is_named(scenario):
    with local_cluster(0) as cluster, Client(cluster) as client:
        with pytest.raises(multistatic.SetupWarning, match="no workers"):
            scenario.replace(study={"trials": 5}).study(client=client)
