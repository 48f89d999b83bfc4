"""Measures where the approximations can be trusted, for docs/choosing-a-method.md.

    python benchmarks/asymptotics.py

It needs matplotlib, prints the page's two tables and redraws its picture.
"""

import math
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr

import ruinlib
from ruinlib.methods.status import Status

PICTURE = Path(__file__).resolve().parents[1] / "docs" / "images" / "asymptotics.png"
PRECISION, BAND = 0.02, 0.1
LOADINGS = {0.1: "#c2410c", 1.0: "#1d4ed8"}
METHODS = {"asymptotic": "-", "big_jump": "--"}
POISSON = {"kind": "poisson", "rate": 1}
HAWKES = {"kind": "hawkes", "baseline": 0.2, "branching": 0.8, "delay": {"kind": "exponential", "mean": 0.1}}
LOMAX = {"kind": "lomax", "shape": 2.5, "scale": 1.5}
FAT_LOMAX = {"kind": "lomax", "shape": 1.5, "scale": 0.5}


class Case(NamedTuple):
    """Claims have mean 1 at first and come once a year in the long run."""

    title: str
    claims: dict[str, Any]
    most_capital: float
    horizon: float = math.inf
    arrivals: dict[str, Any] = POISSON
    worsening: str | None = None


CASES = [
    Case("Gamma, shape 0.5", {"kind": "gamma", "shape": 0.5, "scale": 2}, 400),
    Case("Lomax, index 2.5", LOMAX, 1e7),
    Case("Lognormal, sigma 1", {"kind": "lognormal", "mu": -0.5, "sigma": 1}, 3e3),
    Case("Weibull, shape 0.5", {"kind": "weibull", "shape": 0.5, "scale": 0.5}, 3e4),
    Case("Lomax 2.5, 20 years", LOMAX, 3e4, 20),
    Case("Lomax 2.5, 20 years, Hawkes 0.8", LOMAX, 3e4, 20, HAWKES),
    Case("Lomax 1.5, scale worsening", FAT_LOMAX, 1e9, worsening="scale"),
    Case("Lomax 1.5, shape worsening", FAT_LOMAX, 1e9, worsening="shape"),
]


def measure(case: Case, loading: float) -> xr.Dataset:
    model = {"arrivals": case.arrivals, "claims": case.claims, "premium": {"loading": loading}}
    if case.worsening:
        model["worsening"] = {"kind": case.worsening, "speed": 0.1}
    scenario = {
        "model": model,
        "capital": {"from": 1, "to": case.most_capital, "count": 25, "spacing": "log"},
        "horizon": case.horizon,
        "methods": ["best", *METHODS],
        "precision": PRECISION,
    }
    return ruinlib.evaluate(scenario).squeeze("horizon")


def ratios(result: xr.Dataset, method: str) -> tuple[np.ndarray, np.ndarray]:
    """The computed probabilities that met their precision, and the approximation over each."""
    ruin = result.ruin_probability.where(result.ruin_probability_status.sel({"method": "best"}) == Status.OK)
    truth = ruin.sel({"method": "best"}).dropna("capital")
    return truth.values, (ruin.sel({"method": method}) / truth).values


def trusted_below(truth: np.ndarray, ratio: np.ndarray) -> str:
    """The largest probability measured from which on the ratio stays within the band."""
    if np.isnan(ratio).all():
        return "does not apply"
    last_outside = np.flatnonzero(~(np.abs(ratio - 1) <= BAND)).max(initial=-1)
    if last_outside == truth.size - 1:
        return f"not by {truth[-1]:.0e}"
    return f"{truth[last_outside + 1]:.0e}" if last_outside >= 0 else "throughout"


def draw(axes: plt.Axes, case: Case) -> list[str]:
    """One panel, and its row of the table."""
    row, smallest = [case.title], 1.0
    for loading, colour in LOADINGS.items():
        result = measure(case, loading)
        for method, line in METHODS.items():
            truth, ratio = ratios(result, method)
            axes.loglog(truth, ratio, line, color=colour, label=f"{method}, loading {loading:g}")
            row.append(trusted_below(truth, ratio))
            smallest = min(smallest, truth.min())
    axes.axhspan(1 - BAND, 1 + BAND, color="0.88", zorder=0, label="within 10%")
    axes.set(xlim=(1, max(smallest, 1e-9)), ylim=(0.01, 10))
    axes.set_title(case.title, fontsize=11)
    axes.set_yticks([0.01, 0.1, 0.5, 1, 2, 10], ["0.01", "0.1", "0.5", "1", "2", "10"])
    axes.minorticks_off()
    return row


def bounds_rows() -> list[list[str]]:
    """Theorem 4.2 of Kortschak et al. at the parameters of their Table 1, with speed 0.1."""
    model = {
        "arrivals": POISSON,
        "claims": {"kind": "lomax", "shape": 1.5, "scale": 1},
        "worsening": {"kind": "shape", "speed": 0.1},
        "premium": {"loading": 1},
    }
    question = {"capital": [0, 5, 500, 5e4, 5e6], "horizon": math.inf, "precision": 1e-4}
    result = ruinlib.evaluate({"model": model, "measures": {"ruin_bounds": {}}, **question}).squeeze()
    columns = result.capital, result.ruin_lower_bound, result.ruin_probability, result.ruin_upper_bound
    return [[f"{x:.4g}" for x in row] for row in zip(*(column.values for column in columns), strict=True)]


def print_table(heads: list[str], rows: list[list[str]]) -> None:
    for row in heads, ["---"] * len(heads), *rows:
        print("| " + " | ".join(row) + " |")
    print()


def main() -> None:
    figure, grid = plt.subplots(2, 4, figsize=(12, 6), sharey=True, layout="constrained")
    rows = [draw(axes, case) for axes, case in zip(grid.flat, CASES, strict=True)]
    figure.legend(*grid[0, 1].get_legend_handles_labels(), loc="outside upper center", ncols=5, frameon=False)
    figure.supxlabel("Computed ruin probability (capital grows to the right)", fontsize=11)
    figure.supylabel("Approximation ÷ computed", fontsize=11)
    PICTURE.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(PICTURE, dpi=100)
    print_table(["Model", *(f"`{x}`, loading {y:g}" for y in LOADINGS for x in METHODS)], rows)
    print_table(["Capital", "Lower", "Computed", "Upper"], bounds_rows())


if __name__ == "__main__":
    main()
