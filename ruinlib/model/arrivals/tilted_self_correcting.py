"""Self-correcting arrivals, drawn by thinning, under a tilt.

Two Poisson sources drive the process. Events of the first, at the lowest intensity, are always claims. Those
of the second are claims with a chance that falls as the count runs ahead of time. A tilt speeds up the
sources.

The count can answer a factor z in two ways (Zhu 2013, section 3.3). It can break away for good, on the first
source alone. Or it keeps pace, and runs ahead only just before the tilt ends: extra claims before that would
be taken back. Whichever gives the larger cumulant is taken. Over a short time the truth lies between them, so
a boosted tilt always keeps pace.
"""

import math
from typing import NamedTuple

import numpy as np

from ruinlib.model.arrays import Floats, Integers, kernel
from ruinlib.model.arrivals.poisson_sources import Baseline, PoissonSources
from ruinlib.model.arrivals.tilted import CountTilts, Paths, TiltedArrivals, running_total
from ruinlib.model.sampling.likelihood import LogRatio
from ruinlib.model.sampling.streams import Seeds, substream, uniform


class Intensity(NamedTuple):
    """rate·(low + (high − low)/(1 + exp(−steepness·(rate·t − N))))."""

    rate: float
    low: float
    high: float
    steepness: float

    @property
    def memory(self) -> float:
        """About the time in which a lead of the count falls to 1/e: twice its variance, in mean gaps.

        The variance has a part from the slope of the intensity where that equals `rate`, and one from each
        side on which the intensity levels off.
        """
        below, above = 1 - self.low, self.high - 1
        slope = self.steepness * below * above / (below + above)
        return (1 / slope + self.low / below**2 / 2 + self.high / above**2 / 2) / self.rate


class TiltedSelfCorrecting(TiltedArrivals):
    def __init__(self, intensity: Intensity, tilts: CountTilts, mean_counts: Floats) -> None:
        """`mean_counts` is the mean number of claims in each period."""
        rate, low, high, _ = self._intensity = intensity
        lengths, log_factors = np.diff(tilts.edges), tilts.log_factors
        lasting = _lasting_part(log_factors, lengths / intensity.memory)
        with np.errstate(over="ignore", invalid="ignore"):
            keeping_pace = running_total(mean_counts * (log_factors - lasting + np.expm1(lasting)))
            extreme = np.where(log_factors > 0, low, high)
            breaking_away = running_total(rate * lengths * extreme * np.expm1(log_factors))
            breaks = breaking_away[:, -1:] > keeping_pace[:, -1:]
            self._cumulants = np.where(breaks, breaking_away, keeping_pace)
            breaks = breaks & ~tilts.boosted
            sure = np.expm1(np.where(breaks, log_factors, lasting))
        accepted = np.clip((mean_counts / (rate * lengths) - low) / (high - low), 0, 1)
        gains = np.stack([sure, sure * np.where(breaks, (log_factors < 0) * 1.0, accepted)], axis=-1)
        self._sources = PoissonSources(Baseline.steady(rate * low), rate * (high - low), tilts.edges, gains)

    @property
    def cumulants(self) -> Floats:
        return self._cumulants

    def draw(self, seeds: Seeds, tilts: Integers, horizon: float) -> tuple[Paths, list[LogRatio]]:
        events, rows, log_ratios = self._sources.draw(seeds, tilts, horizon)
        times, starts = _thin(self._intensity, *events, rows, substream(seeds, 1))
        return Paths(times[: starts[-1]], starts), log_ratios


def _lasting_part(log_factors: Floats, lengths: Floats) -> Floats:
    """What an extra claim adds to Σ log z once later claims have made up for it, averaged over each period.

    It is p in dp/dt = d(log z)/dt + p, with p = 0 after the end and time in units of the memory.
    """
    lasting = np.empty(log_factors.shape)
    at_start = later = np.zeros(len(log_factors))
    for period in range(lengths.size - 1, -1, -1):
        at_end, later = at_start + log_factors[:, period] - later, log_factors[:, period]
        at_start = at_end * math.exp(-lengths[period])
        lasting[:, period] = at_end * -math.expm1(-lengths[period]) / lengths[period]
    return lasting


@kernel
def _thin(
    intensity: Intensity, times: Floats, starts: Integers, rows: Integers, seeds: Seeds
) -> tuple[Floats, Integers]:
    """The events that are claims. Those with an odd row are from the second source."""
    claims, claim_starts, count = np.empty(times.size), np.zeros(starts.size, np.int64), 0
    for path in range(seeds.size):
        for event in range(starts[path], starts[path + 1]):
            lead = count - claim_starts[path] - intensity.rate * times[event]
            odds = (rows[event] & 1) * math.exp(min(intensity.steepness * lead, 700.0))
            claims[count] = times[event]
            count += uniform(seeds[path], event - starts[path]) * (1 + odds) <= 1
        claim_starts[path + 1] = count
    return claims, claim_starts
