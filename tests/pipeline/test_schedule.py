"""`ruinflow schedule` with a server of its own."""

import re
import signal
import sqlite3
from contextlib import closing, suppress
from pathlib import Path

import httpx
import psutil
import pytest
import xarray as xr

from processes import PATIENCE, SCENARIO, assert_same_numbers, until

SCHEDULE = ("schedule", "small.yaml", "-o", "nightly", "--workers", 1)


def served(command):
    """A client of the server whose page the command names."""
    page = until(lambda: re.search(r"web page: (\S+)\n", command.output), command)[1]
    assert page.startswith("http://127.0.0.1:")
    return httpx.Client(base_url=page, timeout=PATIENCE, trust_env=False, follow_redirects=True)


def runs(server, state):
    wanted = {"flow_runs": {"state": {"type": {"any_": [state]}}}}
    return server.post("api/flow_runs/filter", json=wanted).json()


def test_a_schedule_fires_rereads_its_scenario_and_leaves_nothing_running(start, cli, faults, expected):
    Path("small.yaml").write_text(SCENARIO.replace("[20, 100]", "[1]"))
    command = start("ruinflow", *SCHEDULE, "--cron", "* * * * *", "--timezone", "Asia/Kolkata")
    until(lambda: Path("nightly").exists(), command)
    Path("small.yaml").write_text(SCENARIO)
    with served(command) as server:
        assert "<html" in server.get("/", headers={"accept": "text/html"}).text
        (deployment,) = server.post("api/deployments/filter").json()
        assert deployment["schedules"][0]["schedule"]["timezone"] == "Asia/Kolkata"
        assert command.listening_hosts() == {"127.0.0.1"}
        assert "another schedule" in start("ruinflow", *SCHEDULE, "--cron", "@daily").finish(2).errors

        run = until(lambda: runs(server, "COMPLETED"), command)[0]
        wanted = {"artifacts": {"flow_run_id": {"any_": [run["id"]]}}}
        artifacts = {x["type"]: x["data"] for x in server.post("api/artifacts/filter", json=wanted).json()}
        assert artifacts["progress"] == 100
        assert "ruin_probability" in artifacts["markdown"]
        dated = min(Path("nightly").glob("small-*.nc"))
        assert re.fullmatch(r"small-\d{4}-\d\d-\d\dT\d{6}Z\.nc", dated.name)
        assert_same_numbers(dated, expected)
        assert_same_numbers(Path("nightly/latest.nc"), expected)

        (faults / "hold-0.3").touch()
        Path("small.yaml").write_text(SCENARIO.replace("0.05, 0.1]", "0.05, 0.3]"))
        server.post(f"api/deployments/{deployment['id']}/create_flow_run", json={}).raise_for_status()
        until(lambda: list(faults.glob("holding-*")), command)
    command.process.kill()
    command.finish(-signal.SIGKILL)
    assert xr.load_dataset("nightly/latest.nc").worsening_speed[-1] == 0.1


def test_systemd_stops_a_schedule_in_order_and_a_restart_makes_up_one_run(
    start, folder, faults, proxies, prefect_home
):
    results = Path("50%41 up?")
    words = ("schedule", "small.yaml", "-o", results, "--workers", 1, "--set", "methods=[big_jump]")
    env = proxies | {"PREFECT_RUNNER_POLL_FREQUENCY": "1"}
    others = set(prefect_home.glob("*schedule*.db"))
    (faults / "hold-0.1").touch()
    command = start("ruinflow", *words, "--cron", "0 2 29 2 *", env=env)
    with served(command) as server:
        (deployment,) = server.post("api/deployments/filter").json()
        later = {"state": {"type": "SCHEDULED", "state_details": {"scheduled_time": "2200-01-01T00:00:00Z"}}}
        for name, state in [("stopped", {}), *((f"missed-{number}", later) for number in range(3))]:
            server.post(f"api/deployments/{deployment['id']}/create_flow_run", json={"name": name, **state})
        until(lambda: list(faults.glob("holding-*")), command)
    for process in command.processes():
        with suppress(psutil.NoSuchProcess):
            process.terminate()
    command.finish(128 + signal.SIGTERM)
    assert not [*folder.rglob("*.db*"), *folder.glob("50A*")]
    (history,) = set(prefect_home.glob("*schedule*.db")) - others
    with closing(sqlite3.connect(history)) as database, database:
        assert database.execute("SELECT paused FROM deployment").fetchall() == [(1,)]
        (state,) = database.execute("SELECT state_type FROM flow_run WHERE name = 'stopped'").fetchone()
        assert state in ("CRASHED", "CANCELLED")

        # As a power cut would leave it, some time later, and where release 0.1 kept it.
        database.executescript("""
            UPDATE deployment SET paused = 0;
            UPDATE flow_run SET state_type = 'RUNNING' WHERE name = 'stopped';
            UPDATE flow_run SET auto_scheduled = 1, next_scheduled_start_time = created
                WHERE name LIKE 'missed%';
        """)
    history.rename(results / ".prefect.db")
    (faults / "hold-0.1").unlink()
    command = start("ruinflow", *words, "--cron", "0 2 29 2 *", env=env)
    with served(command) as server:
        until(lambda: runs(server, "COMPLETED"), command)
        found = server.post("api/flow_runs/filter").json()
    assert [run["state_type"] for run in found if run["name"] == "stopped"] == ["CRASHED"]
    missed = sorted(run["state_type"] for run in found if run["name"].startswith("missed"))
    assert missed == ["CANCELLED", "CANCELLED", "COMPLETED"]


def test_stopping_pauses_the_deployment_on_the_users_server(start, api):
    command = start("ruinflow", *SCHEDULE, "--cron", "0 2 29 2 *", "--set", "name=paused")
    until(lambda: "web page" in command.output, command)
    assert "-02-29 02:00 UTC" in command.output
    command.process.terminate()
    assert "Traceback" not in command.finish(128 + signal.SIGTERM).errors
    (deployment,) = [x for x in api.post("deployments/filter").json() if x["name"].startswith("paused-")]
    assert deployment["paused"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--cron", "every night"], "--cron is 'every night'"),
        (["--cron", "0 0 2 * * *"], "--cron is"),
        (["--cron", "0 0 31 2 *"], "that occur"),
        (["--cron", "@daily", "--timezone", "Europe/Atlantis"], "--timezone is"),
        (["--cron", "@daily", "--port", 70_000], "--port is"),
        (["--cron", "@daily", "--set", "precision=2"], "precision is 2"),
    ],
)
def test_mistakes_are_refused_before_anything_is_served(cli, flags, message):
    assert message in cli(*SCHEDULE, *flags, status=2).err
    assert not Path("nightly").exists()
