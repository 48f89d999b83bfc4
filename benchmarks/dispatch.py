"""What the pipeline itself costs, on grids of cells that are almost free to compute.

    python benchmarks/dispatch.py [CELLS]

Runs `ruinflow run` on CELLS cells (default 10,000) and on ten times as many, each a whole process with
Prefect's temporary server and two workers. Then measures how fast the driver can hand out work.
"""

import json
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any
from unittest.mock import patch

import psutil

from ruinlib.methods.jobs import compute
from ruinlib.scenario import load_scenario
from ruintasks import dispatch
from ruintasks.cluster import Cluster
from ruintasks.cluster_settings import cluster_settings
from ruintasks.run import opened
from ruintasks.warm_up import warm_up

WORKERS = 2


def grid(cells: int) -> dict[str, Any]:
    """A closed formula in every cell."""
    return {
        "model": {
            "arrivals": {"kind": "poisson", "rate": 1},
            "claims": {"kind": "lomax", "shape": 1.5, "scale": 1},
            "premium": {"loading": 1},
        },
        "sweep": {
            "claims.shape": {"from": 1.5, "to": 3, "count": cells // 100},
            "premium.loading": {"from": 0.1, "to": 1, "count": 100},
        },
        "capital": 1e6,
        "horizon": "inf",
        "methods": ["asymptotic"],
    }


def whole_run(cells: int, folder: Path) -> tuple[float, float, float]:
    """Seconds from start to exit, and the driver's own CPU seconds and peak megabytes."""
    (folder / "grid.json").write_text(json.dumps(grid(cells)))
    command = [
        Path(sys.executable).with_name("ruinflow"),
        "run",
        "grid.json",
        "--fresh",
        f"--workers={WORKERS}",
    ]
    start, busy, peak = time.perf_counter(), 0.0, 0
    with psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as driver:
        while driver.poll() is None:
            with suppress(psutil.Error):
                busy, peak = sum(driver.cpu_times()[:2]), max(peak, driver.memory_info().rss)
            time.sleep(0.02)
    if driver.returncode:
        sys.exit(f"the run ended with status {driver.returncode}")
    return time.perf_counter() - start, busy, peak / 1e6


def seconds_to_compute() -> float:
    """Of one cell, with no pipeline."""
    scenario = load_scenario(grid(1000))
    first, *models = map(scenario.model, range(scenario.size))
    compute(first, scenario.request, "asymptotic")
    start = time.process_time()
    for model in models:
        compute(model, scenario.request, "asymptotic")
    return (time.process_time() - start) / len(models)


def dispatch_rate(cells: int, pool: Cluster, folder: Path) -> float:
    """Cells sent, received and saved in a second of the busier of the driver and the scheduler."""
    with opened(load_scenario(grid(cells)), folder / "rate.nc", True, lambda _: None) as run:
        warm_up(pool, run.scenario)
        (scheduler,) = psutil.Process().children()
        run.plan(pool)
        ours, its = time.process_time(), sum(scheduler.cpu_times()[:2])
        run.compute("asymptotic")
        return cells / max(time.process_time() - ours, sum(scheduler.cpu_times()[:2]) - its)


def main(cells: int) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        whole_run(200, folder)  # leaves behind what only a first run has to build
        small, small_busy, _ = whole_run(cells, folder)
        large, large_busy, peak = whole_run(10 * cells, folder)
        with Cluster(cluster_settings(workers=WORKERS)) as pool:
            cell_rate = dispatch_rate(cells, pool, folder)
            with patch.object(dispatch, "_LARGEST_BATCH", 1):
                batch_rate = dispatch_rate(1000, pool, folder)
    added, computing = (large - small) / (9 * cells), seconds_to_compute()
    print(f"{cells:,} cells: {small:.1f} s; {10 * cells:,} cells: {large:.1f} s; ratio {large / small:.1f}")
    print(f"driver's peak memory: {peak:.0f} MB")
    print(f"each added cell: {1e3 * added:.2f} ms, of which computing {1e3 * computing / WORKERS:.2f} ms")
    print(f"overhead a cell: {1e3 * (added - computing / WORKERS):.2f} ms")
    print(f"driver's CPU time a cell: {1e3 * (large_busy - small_busy) / (9 * cells):.2f} ms")
    print(f"dispatch rate: {cell_rate:,.0f} cells/s in full batches, {batch_rate:,.0f} batches/s of one cell")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 10_000)
