"""Starts a Dask cluster, as the service of a child process.

Apart from the driver, the scheduler does not compete for its interpreter, workers do not import its main
script, and the cluster is closed even when the driver is killed.
"""

import os
import pkgutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ruintasks.cluster_settings import ClusterSettings

_LOCAL_CONFIG = {
    # Dask's default makes the allocator give memory back at once, which slows array arithmetic.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
    "distributed.deploy.lost-worker-timeout": "365d",  # or a worker that is slow to restart is given up
    "distributed.scheduler.allowed-failures": 1,  # the dispatcher has further tries of its own
    "distributed.scheduler.work-stealing-interval": "100ms",
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
}


@contextmanager
def host_cluster(settings: ClusterSettings, scratch: Path) -> Iterator[tuple[str, Any]]:
    """Yields the scheduler's address and the credentials that it wants."""
    for library in ("OMP", "MKL", "OPENBLAS"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    import dask
    from distributed import LocalCluster

    make = pkgutil.resolve_name(settings.class_name) if settings.class_name else LocalCluster
    options: dict[str, Any] = {"security": settings.security()} if settings.tls else {}
    options |= settings.options
    if make is LocalCluster:
        dask.config.set(_LOCAL_CONFIG)
        options = _local_options(scratch) | options
        if settings.workers:
            options["n_workers"] = settings.workers
    with make(**options) as cluster:
        if settings.workers and make is not LocalCluster:
            cluster.scale(settings.workers)
        yield cluster.scheduler_address, getattr(cluster, "security", None) or None


def _local_options(scratch: Path) -> dict[str, Any]:
    """One single-threaded worker for each core, with every port on loopback."""
    return {
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
        "local_directory": str(scratch),
        "memory_limit": 0,  # a worker paused for its memory would have nothing to spill, and never resume
    }
