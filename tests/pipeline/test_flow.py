"""`ruinflow run` and `ruinflow.sweep` as real processes, with Prefect and a local Dask cluster."""

import os
import shutil
import signal
import socket
from pathlib import Path

import pytest
import xarray as xr

from processes import PATIENCE, assert_same_numbers, until
from ruinflow.server import temporary_server
from ruintasks.checkpoint import Checkpoint
from ruintasks.child import Child

RUN = ("ruinflow", "run", "small.yaml")


def flow_runs(api, folder):
    """Those of this test, oldest first."""
    runs = api.post("flow_runs/filter", json={"sort": "START_TIME_ASC"}).json()
    return [run for run in runs if str(folder) in str(run["parameters"])]


def held(command, folder, faults):
    """Waits until all is saved but the cell that is held, and gives the id of a worker that holds it."""
    checkpoint = Checkpoint(folder / "small.nc.checkpoint")
    holder = until(lambda: next(faults.glob("holding-*"), None), command)
    until(lambda: list(checkpoint.cells()), command)
    return int(holder.name.split("-")[1])


def test_sigkill_leaves_nothing_running_and_the_same_command_finishes(
    start, cli, folder, faults, expected, proxies
):
    """With no set-up at all, from a folder whose own modules would shadow careless imports."""
    (folder / "flows").mkdir()
    for name in ("tasks.py", "flows/__init__.py", "psutil.py"):
        (folder / name).write_text("raise SystemExit('imported from the current folder')")
    (faults / "hold-0.1").touch()
    command = start(*RUN, "--workers", 2)
    held(command, folder, faults)
    assert command.listening_hosts() == {"127.0.0.1"}
    assert "is in progress" in cli("show", "small.nc").err
    assert "being written by another run" in cli(*RUN[1:], status=2).err
    command.process.kill()
    command.finish(-signal.SIGKILL)

    (faults / "hold-0.1").unlink()
    again = start(*RUN, "--workers", 2, env=proxies).finish()
    remarks = [line for line in again.errors.splitlines() if "% after" not in line]
    assert len(remarks) == 1
    assert remarks[0].startswith("Reused")
    assert remarks[0] != "Reused 0 of 4 cells."
    assert again.output.endswith(f"{folder / 'small.nc'}\n")
    assert_same_numbers(folder / "small.nc", expected)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_everything_in_order(start, api, folder, faults, number):
    (faults / "hold-0.1").touch()
    command = start(*RUN, "--workers", 1)
    held(command, folder, faults)
    os.killpg(command.process.pid, number)  # as a terminal sends Ctrl-C
    command.finish(128 + number)
    assert "Stopped. Finished cells are saved" in command.errors
    assert "Traceback" not in command.errors
    assert [run["state_type"] for run in flow_runs(api, folder)] == ["CRASHED"]


def test_the_next_run_closes_the_flow_run_of_a_killed_one(start, api, folder, faults, expected):
    (faults / "hold-0.1").touch()
    command = start(*RUN, "--workers", 1)
    held(command, folder, faults)
    command.process.kill()
    command.finish(-signal.SIGKILL)
    (faults / "hold-0.1").unlink()
    start(*RUN, "--workers", 1, "--fresh").finish()
    assert [run["state_type"] for run in flow_runs(api, folder)] == ["CRASHED", "COMPLETED"]
    assert_same_numbers(folder / "small.nc", expected)


def test_a_killed_worker_changes_nothing(start, api, folder, faults, expected):
    (faults / "hold-0.1").touch()
    command = start(*RUN, "--workers", 2)
    os.kill(held(command, folder, faults), signal.SIGKILL)
    (faults / "hold-0.1").unlink()
    command.finish()
    assert_same_numbers(folder / "small.nc", expected)

    (run,) = flow_runs(api, folder)
    of_run = {"flow_runs": {"id": {"any_": [run["id"]]}}}

    def completed():
        tasks = api.post("task_runs/filter", json=of_run).json()
        return {task["name"] for task in tasks if task["state_type"] == "COMPLETED"}

    until(lambda: len(completed()) == 4)
    assert {"compute-simulation", "compute-big_jump"} < completed()


def test_a_cell_that_kills_its_workers_fails_alone(start, api, folder, faults, expected):
    (faults / "die-0.1").touch()
    command = start(*RUN, "--workers", 1, "--set", "methods=[big_jump]").finish(1)
    assert "1 of 4 cells failed" in command.errors
    result = xr.load_dataset(folder / "small.nc")
    assert "Every worker that took this cell died" in result.failures
    rest = {"worsening_speed": [0.01, 0.02, 0.05], "method": ["big_jump"]}
    assert_same_numbers(result.sel(rest), expected.sel(rest))
    assert [run["state_type"] for run in flow_runs(api, folder)] == ["FAILED"]


def test_sweep_is_a_subflow_in_a_plain_script(start, api, folder, faults, expected):
    (folder / "script.py").write_text(
        "import pathlib, ruinflow, prefect\n"
        "@prefect.flow\n"
        "def nightly():\n"
        "    return ruinflow.sweep('small.yaml', pathlib.Path('out.nc').absolute(), workers=1)\n"
        "print(nightly())\n"
    )
    assert start("python", "script.py").finish().output == f"{folder / 'out.nc'}\n"
    assert_same_numbers(folder / "out.nc", expected)
    (run,) = flow_runs(api, folder)
    assert run["parent_task_run_id"]


def test_a_silent_server_named_by_a_prefect_profile_gets_a_message(start, folder):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"http://127.0.0.1:{unused.getsockname()[1]}/api"
        (folder / "profiles.toml").write_text(
            f'active = "own"\n[profiles.own]\nPREFECT_API_URL = "{address}"'
        )
        profile = {"PREFECT_PROFILES_PATH": str(folder / "profiles.toml")}
        errors = start(*RUN, "--workers", 1, env=profile).finish(2).errors
    assert f"The Prefect server at {address} does not answer" in errors
    assert "Traceback" not in errors


def test_a_flow_retry_publishes_what_it_computed(start, api, folder, faults, expected):
    for attempt in (1, 2):
        (faults / f"fail-0.1-{attempt}").touch()
    flags = ("--workers", 1, "--set", "methods=[big_jump]", "--fresh")
    command = start(*RUN, *flags, env={"PREFECT_FLOWS_DEFAULT_RETRIES": "1"}).finish()
    assert_same_numbers(folder / "small.nc", expected.sel({"method": ["big_jump"]}))
    assert "Reused 3 of 4 cells." in command.errors
    assert [(run["state_type"], run["run_count"]) for run in flow_runs(api, folder)] == [("COMPLETED", 2)]


def test_a_run_outlives_its_prefect_server(start, folder, faults, expected):
    (faults / "hold-0.1").touch()
    with Child("A server to lose", temporary_server) as server:
        address = server.ready(PATIENCE)
        command = start(*RUN, "--workers", 1, env={"PREFECT_API_URL": address})
        held(command, folder, faults)
    (faults / "hold-0.1").unlink()
    command.finish()
    assert_same_numbers(folder / "small.nc", expected)
    assert command.output.endswith(f"{folder / 'small.nc'}\n")
    _, warning = (line for line in command.errors.splitlines() if "% after" not in line)
    assert warning.startswith(f"The Prefect server at {address} failed")


NOTEBOOK = """\
import os, pathlib, signal, time, prefect, ruinflow

def sweep():
    return ruinflow.sweep("small.yaml", workers=1, overrides=["methods=[big_jump]"])

def interrupted(cell):
    try:
        cell()
    except KeyboardInterrupt:
        print("interrupted")

signal.signal(signal.SIGINT, signal.default_int_handler)
interrupted(prefect.flow(sweep))
pathlib.Path("faults/hold-0.1").unlink()
interrupted(lambda: (os.killpg(0, signal.SIGINT), time.sleep(600)))
print(sweep())
"""


def test_sweep_works_after_interrupted_cells(start, folder, faults, expected, prefect_home, shared_server):
    """Jupyter interrupts the kernel's whole process group, which has Prefect's temporary server in it."""
    (faults / "hold-0.1").touch()
    Path("notebook.py").write_text(NOTEBOOK)
    shutil.copy(next(prefect_home.glob("ruinflow-empty-*.db")), "prefect.db")  # quicker than building one
    quick = {"PREFECT_HOME": str(folder), "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false"}
    command = start("python", "notebook.py", env=quick)
    held(command, folder, faults)
    os.killpg(command.process.pid, signal.SIGINT)
    assert command.finish().output == f"interrupted\ninterrupted\n{folder / 'small.nc'}\n"
    assert_same_numbers(folder / "small.nc", expected.sel({"method": ["big_jump"]}))
