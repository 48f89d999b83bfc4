"""The rows of ratios.py that time whole processes."""

import os
import statistics
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

import ruintasks  # noqa: F401 (its import keeps Prefect, here and in every child, off the network)

REPEATS = 3
RUINFLOW = str(Path(sys.executable).with_name("ruinflow"))
EMPTY_FLOW = "from prefect import flow\n\n@flow\ndef empty(): ...\n\nempty()"
ONE_CELL = """
model:
  arrivals: {kind: hawkes, baseline: 0.5, branching: 0.5, delay: {kind: exponential, mean: 0.5}}
  claims: {kind: lomax, shape: 1.5, scale: 1}
  worsening: {speed: 0.1}
  premium: {loading: 1}
capital: 500
horizon: 20
"""


class Bench:
    """A scratch folder with a Prefect home of its own."""

    def __init__(self, folder):
        self.folder = Path(folder)
        self.environment = {key: value for key, value in os.environ.items() if key != "PREFECT_API_URL"}
        self.environment["PREFECT_HOME"] = str(self.folder / "prefect")

    def seconds(self, *command, watch=None):
        start = time.perf_counter()
        with (self.folder / "log").open("w+") as log:
            process = psutil.Popen(command, cwd=self.folder, env=self.environment, stdout=log, stderr=log)
            while watch and process.poll() is None:
                watch(process)
                time.sleep(0.2)
            if process.wait():
                log.seek(0)
                raise RuntimeError(log.read())
        return time.perf_counter() - start

    def run(self, extra, *flags, watch=None):
        (self.folder / "scenario.yaml").write_text(ONE_CELL + extra)
        return self.seconds(RUINFLOW, "run", "scenario.yaml", "--fresh", *flags, watch=watch)


def _medians(*works):
    """The works take turns, so that a drift in the machine's speed touches them alike."""
    return [
        statistics.median(times)
        for times in zip(*([work() for work in works] for _ in range(REPEATS)), strict=True)
    ]


def start():
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(folder)
        works = (lambda: bench.run("")), (lambda: bench.seconds(sys.executable, "-c", EMPTY_FLOW))
        for work in works:
            work()
        yield "one cell, whole process, against an empty flow", *_medians(*works), 1 / 1.3


def workers():
    def sweep(cells, count):
        extra = f"precision: 0.0005\nsweep: {{premium.loading: {{from: 1, to: 1.1, count: {cells}}}}}"
        return bench.run(extra, "--workers", str(count))

    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(folder)
        sweep(2, 1)
        idle = sweep(2, 1)
        cells = round(60 * 30 / (sweep(32, 1) - idle))
        two, one, idle_two, idle_one = _medians(
            lambda: sweep(cells, 2),
            lambda: sweep(cells, 1),
            lambda: bench.run("", "--workers", "2"),
            lambda: bench.run("", "--workers", "1"),
        )
        yield f"{cells} cells on two workers against one, less start-up", two - idle_two, one - idle_one, 1.8
        yield "the same, whole process", two, one, 1.8


def memory():
    def peak(max_claims):
        """Of the child process that used the processor most, which is the worker."""
        seen = {}

        def watch(process):
            with suppress(psutil.Error):
                for child in process.children(recursive=True):
                    resident = max(child.memory_info().rss, seen.get(child.pid, (0, 0))[1])
                    seen[child.pid] = child.cpu_times().user, resident

        bench.run(f"precision: 1e-6\nmax_claims: {max_claims}", "--workers", "1", watch=watch)
        return max(seen.values())[1] / 1e6

    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(folder)
        bench.run("")
        few, many = peak(1e8), peak(1e9)
        yield "a worker's peak MB at 1e9 claims, against 500 MB", many, 500, 1
        yield "the same, against its peak at 1e8 claims", many, few, 0.95
