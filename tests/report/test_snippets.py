"""The snippets of the docs, run as they are printed, on a file with the example's grid."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from ruinlib import load_scenario
from ruinlib.methods.estimate import Estimate
from ruinlib.methods.status import Status
from ruinlib.results import write_result
from ruinlib.results.grid import ResultGrid

DOCS = Path(__file__).parents[2] / "docs"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Only the value that the snippets look up is 0.0123."""
    scenario = load_scenario("climate-grid")
    grid, request = ResultGrid(scenario), scenario.request
    values = np.full((len(request.capital), len(request.horizon)), 0.5)
    values[request.capital.index(500), request.horizon.index(20)] = 0.0123
    label = "worsening.kind = scale, worsening.speed = 0.1, premium.loading = 1, arrivals = hawkes"
    cell = list(map(scenario.label, range(scenario.size))).index(label)
    grid.put(cell, "best", {"ruin_probability": Estimate.of(values, 0.0045, Status.IMPRECISE)})
    path = tmp_path_factory.mktemp("snippets")
    write_result(grid.dataset(), path / "climate-grid.nc")
    return path


def snippet(page, language):
    (code,) = re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)
    return code


@pytest.mark.parametrize(
    ("language", "tool", "command", "expected"),
    [
        ("python", sys.executable, [sys.executable, "-"], "0.0123 0.0045 imprecise"),
        ("r", "Rscript", ["Rscript", "-"], "0.0123 0.0045 imprecise"),
        ("sh", "ncdump", ["sh", "-e"], "0.0123,"),
    ],
    ids=["xarray", "ncdf4", "ncdump"],
)
def test_analysts_find_the_value(folder, language, tool, command, expected):
    if shutil.which(tool) is None:
        pytest.skip(f"{tool} is not installed")
    code = snippet("analysts.md", language)
    done = subprocess.run(command, input=code, cwd=folder, capture_output=True, text=True, timeout=300)
    if "there is no package called" in done.stderr:
        pytest.skip("R lacks the package ncdf4")
    assert done.returncode == 0, done.stderr
    assert expected in done.stdout


def test_the_python_calls_write_their_files(folder, monkeypatch):
    monkeypatch.chdir(folder)
    names = {}
    exec(snippet("report.md", "python"), names)
    assert {"heat-map.html", "hawkes.html", "best.csv"} <= {path.name for path in folder.iterdir()}
    assert 0.0123 in set(names["table"].value)
