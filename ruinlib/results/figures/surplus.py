"""Sample paths of the surplus, plain and rescaled, after Kortschak et al. (2014), Figures 1 to 4.

A result stores no paths, so they are simulated here from its scenario and seed. What is kept is the
discounted gain, which serves every capital. A page cannot hold paths for a very large grid: it gets a coarser
grid, shows the nearest scenario on that, and says which.
"""

import itertools
import math

import numpy as np
import xarray as xr

from ruinlib.methods.query import Event
from ruinlib.methods.simulation.accounts import Accounts
from ruinlib.methods.simulation.checkpoints import Checkpoints, with_checkpoints
from ruinlib.methods.simulation.sampler import Claims, PathSampler, Tilts
from ruinlib.methods.simulation.walk import walk
from ruinlib.model import Model
from ruinlib.model.arrays import Floats
from ruinlib.model.arrivals.tilted import SIMULTANEOUS
from ruinlib.model.sampling.streams import numbered_seeds
from ruinlib.results.figures import formula as f
from ruinlib.results.figures import style
from ruinlib.results.figures.style import Drawing
from ruinlib.results.figures.view import Axis, View

PATHS, _STEPS = 12, 160
_CLAIMS_PER_PATH = 5e4  # a busier path is cut short
_CLAIMS = 6e6  # in all the paths of a page


def sample(model: Model, end: float, seed: int) -> tuple[Floats, Floats, Floats]:
    """Times, and over (path, time) the discounted gain and what it would be without claims.

    Each time holds the low point of the step that it ends, so no ruin is lost between two times. When ruin
    is judged line by line, the gain is that of the deciding line over its share of the capital.
    """
    times = np.linspace(0, end, _STEPS + 1)
    accounts = Accounts.of(model, Event.RUIN, times[-1:])
    seeds, plain = numbered_seeds((seed,), 0, PATHS), np.zeros(PATHS, np.int64)
    claims, _ = PathSampler(accounts, Tilts.none(accounts)).draw(seeds, plain, end)
    claims = with_checkpoints(Checkpoints(accounts).added_to(claims, end), times)
    gain, income = (
        _gain(accounts, x) for x in (claims, claims._replace(losses=np.zeros(claims.losses.shape)))
    )
    path = np.repeat(np.arange(PATHS), np.diff(claims.starts))
    step = path * times.size + np.searchsorted(times * SIMULTANEOUS, claims.times)
    lowest = np.lexsort((gain, step))[np.searchsorted(step, np.arange(PATHS * times.size))].reshape(PATHS, -1)
    return times, gain[lowest], income[lowest]


def _gain(accounts: Accounts, claims: Claims) -> Floats:
    """After each event, and infinite in the middle of an instant."""
    gains = -walk(accounts, claims, accounts.horizons).deficits / accounts.shares[:, None]
    return gains.max(axis=0) if accounts.rule == "all" else gains.min(axis=0)


class SurplusPaths:
    """Simulates paths for at most `most` scenarios, among them the opening one, into the view's arrays."""

    def __init__(self, view: View, most: int) -> None:
        self.view = view
        horizons = np.asarray(view.axes["horizon"].numbers)
        self._horizon = horizons[np.isfinite(horizons)].max(initial=0.0)
        grid, models = self._affordable(most)
        self._count = len(models)
        self._cell, self._shown = f.total(0), dict[Axis, f.Formula]()
        for axis, kept in zip(view.sweep, grid, strict=True):
            place = f.pick(axis.nearest(kept), f.chosen(axis.name))
            self._cell, self._shown[axis] = self._cell * kept.size + place, f.pick(kept, place)
        samples, remarks = zip(*map(self._simulate, models), strict=True)
        self._remark = f.pick(remarks, self._cell)
        times, gains, incomes = map(np.array, zip(*samples, strict=True))
        growth = np.exp(np.minimum(np.array([[x.interest] for x in models]) * times, 600))
        for name, array in {"time": times, "growth": growth, "gain": gains, "income": incomes}.items():
            dimensions = (".cell", ".step") if array.ndim == 2 else (".cell", ".path", ".step")
            view.arrays[f".{name}"] = xr.DataArray(array, dims=dimensions)  # no axis has a dot in its name

    def _affordable(self, most: int) -> tuple[list[np.ndarray], list[Model]]:
        grid = _coarse_grid(self.view, most)
        models = [self.view.model(cell) for cell in itertools.product(*grid)]
        claims = sum(min(_claims(x, self._wanted_end(x)), _CLAIMS_PER_PATH) for x in models)
        return (grid, models) if most == 1 or PATHS * claims <= _CLAIMS else self._affordable(most // 2)

    def _wanted_end(self, model: Model) -> float:
        """The longest finite horizon; without one, the time that 200 claims take."""
        return self._horizon or _time_for(model, 200)

    def _simulate(self, model: Model) -> tuple[tuple[Floats, Floats, Floats], str]:
        """A sample, and what the reader must know of it."""
        wanted = self._wanted_end(model)
        try:
            end = min(wanted, _time_for(model, _CLAIMS_PER_PATH))
            while model.arrivals.expected_count(model.worsening.clock(end)) > 2 * _CLAIMS_PER_PATH:
                end /= 2  # claims start far above their long-run rate
            found = sample(model, end, self.view.scenario.request.seed)
        except Exception as error:  # a model that failed in the run must not cost the others their report
            blank = np.full((PATHS, _STEPS + 1), np.nan)
            return (blank[0], blank, blank), f"No paths could be simulated: {type(error).__name__}: {error}"
        remarks = (
            [f"Claims are so many that the paths stop early, at {end:.3g} {self.view.time}."]
            if end < wanted
            else []
        )
        if line := {"any": "weakest", "all": "strongest"}.get(model.ruin):
            remarks.append(
                f"Each path follows the {line} line of the moment: its surplus over its share of the capital."
            )
        return found, " ".join(remarks)

    @property
    def held(self) -> f.Formula:
        """The scenario whose paths are drawn."""
        named = [x.named(at) for x, at in self._shown.items() if x.size > 1]
        return f.joined([*named, self.view.axes["capital"].named()], " · ")

    def _note(self) -> f.Formula:
        """Says so when the paths are not those of the chosen scenario."""
        others = [
            f.where(
                f.equal(at, f.chosen(x.name)), "", f.text(f"{x.title} is ", f.pick(x.labels, at), " here.")
            )
            for x, at in self._shown.items()
        ]
        other = f.distinct(f.join("", *others))
        warning = f"These are not the chosen scenario's paths, but the nearest of {self._count} in the page. "
        return f.distinct(f.join(f.where(f.equal(other, ""), "", f.text(warning, other)), self._remark))

    def draw(self, rescaled: bool) -> Drawing:
        view, steps, data = self.view, np.arange(_STEPS + 1), []
        capital = f.pick(view.axes["capital"].numbers, f.chosen("capital"))
        at = {".cell": self._cell, ".step": steps}
        times = f.values(".time", at)
        for path in range(PATHS):
            surplus, clear = (capital + f.values(name, at | {".path": path}) for name in (".gain", ".income"))
            below = surplus < 0
            ended = f.running_total(below) - f.where(below, 1, 0) > 0
            height = (
                f.where(clear > 0, surplus / clear, math.nan)
                if rescaled
                else surplus * f.values(".growth", at)
            )
            height = f.where(ended, math.nan, f.where(below, 0.0, height))
            ruined = f.total(below) > 0
            line = {"color": f.where(ruined, style.VERMILION, style.BLUE), "width": f.where(ruined, 1.6, 1)}
            trace = {"type": "scatter", "hoverinfo": "skip"}
            data.append(trace | {"x": times, "y": height, "mode": "lines", "line": line, "opacity": 0.65})
            cross = {"symbol": "x", "size": 9, "color": style.VERMILION}
            ruin = f.least(f.where(below, times, math.nan))
            data.append(
                trace | {"x": [ruin], "y": [0], "mode": "markers", "marker": cross, "cliponaxis": False}
            )
        money, time = (f" ({style.plain(unit, 20)})" if unit else "" for unit in (view.money, view.time))
        yaxis = style.ruler(f"Surplus{money}", rangemode="tozero", tickformat=",.9~g")
        if rescaled:
            yaxis = style.ruler("Surplus over capital plus premium", range=[0, 1.03], tickformat=".0%")
        xaxis = style.ruler(f"Time{time}", showgrid=False, ticks="outside", range=[0, f.most(times)])
        return Drawing(data, style.layout(320, xaxis=xaxis, yaxis=yaxis), self._note())


def _claims(model: Model, time: float) -> float:
    return model.arrivals.claim_rate * model.worsening.clock(time)


def _time_for(model: Model, claims: float) -> float:
    return float(model.worsening.time_at(claims / model.arrivals.claim_rate))


def _coarse_grid(view: View, most: int) -> list[np.ndarray]:
    """For each sweep axis some positions, the opening one among them, with at most `most` combinations."""
    counts = [1] * len(view.sweep)
    while growing := [
        i
        for i, axis in enumerate(view.sweep)
        if counts[i] < axis.size and math.prod(counts) // counts[i] * (counts[i] + 1) <= most
    ]:
        counts[min(growing, key=counts.__getitem__)] += 1
    grid = [axis.spaced(count) for axis, count in zip(view.sweep, counts, strict=True)]
    for axis, kept in zip(view.sweep, grid, strict=True):
        opening = view.choice[axis.name]
        kept[axis.nearest(kept)[opening]] = opening
    return grid
