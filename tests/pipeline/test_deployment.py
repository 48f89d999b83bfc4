"""`ruinflow.sweep` as a deployment of the user's own."""

from pathlib import Path

import pytest

from ruinlib import InputError


def test_a_process_worker_refuses_an_output_in_the_folder_that_it_deletes(start, api, folder):
    from prefect.workers.process import ProcessWorker

    pool = {"name": folder.name, "type": "process"}
    flow = api.post("flows/", json={"name": "ruinflow-sweep"}).json()
    api.post("work_pools/", json=pool | {"base_job_template": ProcessWorker.get_default_base_job_template()})
    deployment = {
        "name": "relative",
        "flow_id": flow["id"],
        "work_pool_name": pool["name"],
        "entrypoint": "ruinflow.flows.sweep",
        "path": str(folder),
        "parameters": {"scenario": str(folder / "small.yaml"), "output": "results/out.nc", "workers": 1},
    }
    identifier = api.post("deployments/", json=deployment).json()["id"]
    run = api.post(f"deployments/{identifier}/create_flow_run", json={}).json()
    start(
        "prefect", "worker", "start", "--pool", pool["name"], "--run-once", "--install-policy", "never"
    ).finish()
    state = api.get(f"flow_runs/{run['id']}").json()["state"]
    assert state["type"] == "FAILED"
    assert "results/out.nc would be lost" in state["message"]


def test_only_prefects_temporary_folders_are_refused():
    from ruinflow.deployment import check_lasting

    for folder in (
        "prefect-flow-run-a1b2_c3d/src",
        "runner_storage/0b5e7a52-4f0c-4a86-9d5e-0c1f4e6d7a88/src",
    ):
        with pytest.raises(InputError, match="would be lost"):
            check_lasting(Path("/tmp", folder, "out.nc"))
    for folder in ("/tmp/tmpa1b2_c3d", "/srv/prefect", "/tmp/prefect-flow-run-results-2027"):
        check_lasting(Path(folder, "out.nc"))
