"""A Dask preload that makes cells misbehave on request, and records what workers do.

A file named hold-0.1 or die-0.1 in the folder $FAULTS acts on the cell whose worsening speed is 0.1.
Each file named fail-0.1-* makes it raise an error once.
"""

import os
import sys
import time
from pathlib import Path


def dask_setup(worker):
    from ruinlib.methods import jobs
    from ruintasks import worker as sharing

    folder, compute, run_item = Path(os.environ["FAULTS"]), jobs.compute, sharing._run_item

    def faulty(model, request, job, spread):
        speed = model.worsening.speed
        if "prefect" in sys.modules:
            raise AssertionError("a worker has imported Prefect")
        while (folder / f"hold-{speed}").exists():
            (folder / f"holding-{os.getpid()}").touch()
            time.sleep(0.05)
        if (folder / f"die-{speed}").exists():
            os._exit(1)
        if failure := next(folder.glob(f"fail-{speed}-*"), None):
            failure.unlink()
            raise MemoryError
        return compute(model, request, job, spread)

    def recorded(item, function):
        (folder / f"shared-{os.getpid()}").touch()
        return run_item(item, function)

    jobs.compute, sharing._run_item = faulty, recorded
    recorded.__module__, recorded.__qualname__ = run_item.__module__, run_item.__qualname__
