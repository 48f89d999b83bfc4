"""Whether a catalogue has a reporting floor, and whether that moves, judged by the likelihood."""

import math
from dataclasses import replace

import numpy as np

from ruinlib.calibration.claims import Sizes, fit_smooth, fit_spliced
from ruinlib.calibration.events import Events
from ruinlib.calibration.floor import PRICE, MovingFloor, lower_edges
from ruinlib.calibration.trend import Trend, trends_in_time
from ruinlib.model.arrays import Floats

_FLOOR_GAIN = 6.0  # a floor at the least loss gains about 1 by chance, and this much once in 400 times
_EDGE_DENSITY = 0.05  # of the standardised log losses at their least: any lower, and they merely peter out
_MOVING_GAIN = 2.0  # beyond the price of its parameters, which chance alone seldom pays
_LEAST_MOVE = 1.05  # times: less is the rounding of the losses, and too little to matter


def _stop_sharply(losses: Floats) -> bool:
    logs = np.log(np.sort(losses))
    edge = min(max(losses.size // 10, 4), 20)
    return bool((logs[edge] - logs[0]) * _EDGE_DENSITY <= edge / losses.size * logs.std())


def _best_score(data: Sizes, floor: float, trends: list[Trend]) -> float:
    """The log-likelihood of the best law above a floor, less BIC's price for its parameters."""
    fits = [fit_smooth(kind, data, floor, trends) for kind in ("gpd", "lognormal", "weibull")]
    in_halves = fit_spliced(fits[0], data.unit)  # or an awkward tail could be helped by a floor
    return max(-fit.criterion / 2 for fit in (*fits, in_halves) if fit)


def apparent_floor(data: Sizes, losses: Floats, known: float) -> float:
    """A round figure just under the least loss, if the losses stop there sharply; else `known`."""
    if not _stop_sharply(losses):
        return known
    least, fifth = losses.min(), np.partition(losses, 4)[4]
    steps = 10.0 ** (math.floor(math.log10(least)) - np.arange(4))
    rounded = (float(f"{x:.6g}") for x in np.floor(least / steps + 1e-9) * steps)
    floor = next((x for x in rounded if 0 <= least - x <= fifth - least), float(least))
    if floor > known and _best_score(data, floor, []) > _best_score(data, known, []) + _FLOOR_GAIN:
        return floor
    return known


def moving_floor(events: Events, threshold: float) -> MovingFloor | None:
    """A floor that moves above `threshold`, if no trend in the claims explains the small losses as well."""
    edges = [x for x in lower_edges(events) if _stop_sharply(events.losses / x.at(events.middles))]
    if not any(_moves(edge, events, threshold) for edge in edges):
        return None
    trends, data = trends_in_time(events)[:1], Sizes.of(events)
    scores = {
        edge: _best_score(Sizes.of(events, moving=edge), float(edge.at(events.end)), trends)
        - PRICE * (edge.parameters - 1)
        for edge in edges
    }
    best, fixed = max(edges, key=scores.__getitem__), (0.0, float(events.losses.min()))
    if not _moves(best, events, threshold):
        return None
    clear = all(scores[best] > _best_score(data, level, trends) + _MOVING_GAIN for level in fixed)
    return replace(best, least=threshold) if clear else None


def _moves(edge: MovingFloor, events: Events, threshold: float) -> bool:
    levels = np.maximum(edge.at(events.middles), threshold)
    return bool(np.max(levels) >= _LEAST_MOVE * np.min(levels))
