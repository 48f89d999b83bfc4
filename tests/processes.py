"""Helpers for tests that run real processes. They wait for conditions, never for a length of time."""

import os
import subprocess
import sys
import time
import uuid
from contextlib import suppress
from pathlib import Path

import psutil
import xarray as xr

PATIENCE = 600  # seconds; only a failing test waits this long

SCENARIO = """\
name: small
seed: 3
model:
  arrivals: {kind: poisson, rate: 1}
  claims: {kind: lomax, shape: 1.5, scale: 1}
  worsening: {kind: scale, speed: 0.1}
  premium: {loading: 1.0}
sweep:
  worsening.speed: [0.01, 0.02, 0.05, 0.1]
capital: [20, 100]
horizon: [2, 5]
methods: [simulation, big_jump]
precision: 0.05
"""


def until(condition, *alive):
    """The first true value of `condition`. Fails at once if one of the `alive` commands ends."""
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        for command in alive:
            assert command.process.poll() is None, command.errors
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.1)
    return value


def assert_same_numbers(found, expected):
    """Every value, error, status and path count, to the last bit."""
    found, expected = (xr.load_dataset(x) if isinstance(x, Path) else x for x in (found, expected))
    xr.testing.assert_equal(found, expected)


class Command:
    """A program from this environment, in a session of its own. It marks every process that it starts."""

    def __init__(self, folder, program, *words, env=None, **options):
        self._mark = uuid.uuid4().hex
        self._logs = [folder / f"{self._mark}.{stream}" for stream in ("out", "err")]
        with self._logs[0].open("w") as out, self._logs[1].open("w") as err:
            self.process = subprocess.Popen(
                [Path(sys.executable).with_name(program), *map(str, words)],
                cwd=folder,
                env={**os.environ, **(env or {}), "RUINFLOW_TEST_MARK": self._mark},
                stdout=out,
                stderr=err,
                start_new_session=True,
                **options,
            )

    @property
    def output(self):
        return self._logs[0].read_text()

    @property
    def errors(self):
        return self._logs[1].read_text()

    def finish(self, status=0):
        assert self.process.wait(PATIENCE) == status, self.errors
        until(lambda: not self.processes())
        return self

    def processes(self):
        found = []
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                if process.environ().get("RUINFLOW_TEST_MARK") == self._mark:
                    found.append(process)
        return found

    def listening_hosts(self):
        sockets = [socket for process in self.processes() for socket in process.net_connections()]
        return {socket.laddr.ip for socket in sockets if socket.status == psutil.CONN_LISTEN}

    def kill(self):
        for process in self.processes():
            with suppress(psutil.Error):
                process.kill()
        self.process.wait()
