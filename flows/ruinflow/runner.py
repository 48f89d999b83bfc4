"""Serves the deployment of a schedule, as the service of a child process.

Prefect starts each flow run in a process under this one, so those too end with `ruinflow schedule`.
"""

import asyncio
import os
import threading
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ruintasks.child import end_process


@contextmanager
def serve_schedule(
    api: str, name: str, cron: str, timezone: str, parameters: dict[str, Any], scratch: Path
) -> Iterator[str]:
    """Yields the deployment's identifier. Stopping pauses its schedule, and serving again resumes it."""
    os.environ["PREFECT_API_URL"] = api
    os.environ["PYTHONSAFEPATH"] = "1"  # flow runs must not import modules from the current folder
    from prefect.runner import Runner
    from prefect.schedules import Cron
    from prefect.types.entrypoint import EntrypointType

    from ruinflow.flows import scheduled_sweep

    runner = Runner(name=name, limit=1)  # a run that is due waits for the one before it
    deployment = scheduled_sweep.to_deployment(
        name,
        schedule=Cron(cron, timezone=timezone),
        parameters=parameters,
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    identifier = runner.add_deployment(deployment)  # type: ignore[arg-type]

    def poll() -> None:
        try:
            asyncio.run(runner.start())
        except Exception:
            traceback.print_exc()
            end_process(scratch)  # a schedule that no longer fires must not look alive

    polling = threading.Thread(target=poll, daemon=True)
    polling.start()
    while not runner.started:
        time.sleep(0.05)
    yield str(identifier)
    runner.execute_in_background(runner.astop)
    polling.join()
