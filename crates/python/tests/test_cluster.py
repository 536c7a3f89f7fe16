import os
import signal

import pytest
from distributed import Client, LocalCluster


@pytest.fixture
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    serve_locally = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, scheduler_kwargs=serve_locally, **options
    )
    with cluster, Client(cluster) as client:
        yield client


def test_a_killed_worker_and_a_stopped_run_change_no_byte(scenario, client, tmp_path):
    class Stop(Exception):
        pass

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
