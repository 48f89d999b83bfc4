"""The flows. Their parameters are paths and words, never a grid: Prefect serialises them again and again."""

from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from prefect import flow, get_run_logger

from ruinlib.scenario import load_scenario
from ruintasks import stages
from ruintasks.cluster import Cluster
from ruintasks.cluster_settings import cluster_settings
from ruintasks.dispatch import Pool
from ruintasks.output import file_stem
from ruintasks.run import CellsFailedError, Run, opened

__all__ = ["CellsFailedError", "scheduled_sweep", "sweep", "sweep_opened"]


@flow(name="ruinflow-sweep")
def sweep(
    scenario: str | Path | dict[str, Any],
    output: str | Path | None = None,
    overrides: Sequence[str] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    cluster: str | Path | None = None,
    wait: float | None = None,
    fresh: bool = False,
) -> Path:
    """Computes a scenario's grid on Dask, reusing saved cells, and returns the path of the NetCDF file.

    The parameters are those of `ruinflow run`; `overrides` is its --set. Raises ruinlib.InputError for bad
    input, and CellsFailedError, after writing the file, if any cell failed.
    """
    settings = cluster_settings(cluster, workers=workers, scheduler=scheduler, wait=wait)
    with opened(load_scenario(scenario, overrides), output, fresh, _log) as run, Cluster(settings) as pool:
        return _perform(run, pool)


@flow(name="ruinflow-scheduled-sweep")
def scheduled_sweep(
    scenario: str,
    folder: str,
    overrides: Sequence[str] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    cluster: str | None = None,
    wait: float | None = None,
) -> Path:
    """Reads the scenario afresh, writes a dated file in the folder, and updates latest.nc."""
    settings = cluster_settings(cluster, workers=workers, scheduler=scheduler, wait=wait)
    grid = load_scenario(scenario, overrides)
    dated = Path(folder, f"{file_stem(grid.name)}-{datetime.now(UTC):%Y-%m-%dT%H%M%SZ}.nc")
    with opened(grid, Path(folder, "latest.nc"), False, _log) as run, Cluster(settings) as pool:
        return _perform(run, pool, dated)


def sweep_opened(run: Run, pool: Pool, scenario: str, overrides: Sequence[str]) -> None:
    """`sweep` for the command line, which has opened the run and started its workers ahead of Prefect."""

    @flow(name=sweep.name, description=sweep.description)
    def started(scenario: str, output: Path, overrides: Sequence[str]) -> Path:
        return _perform(run, pool)

    started(scenario, run.output, overrides)


def _perform(run: Run, pool: Pool, dated: Path | None = None) -> Path:
    with stages.progress_artifact(run):
        stages.plan(run, pool)
        for job in run.jobs:
            stages.compute.with_options(task_run_name=f"compute-{job}")(run, job)
    stages.publish(run, dated)
    run.raise_failures()
    return dated or run.output


def _log(text: str) -> None:
    get_run_logger().info(text)
