"""From a catalogue to a fitted model: first the claims, then the arrivals on the clock that those imply."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic, Literal, TypeVar

import numpy as np

from ruinlib.calibration.arrivals import PROCESSES, ArrivalsFit, fit_best_shape, fit_process
from ruinlib.calibration.catalogue import Catalogue
from ruinlib.calibration.claims import (
    FEWEST_IN_PART,
    ClaimsFit,
    Sizes,
    apparent_floor,
    fit_smooth,
    fit_spliced,
)
from ruinlib.calibration.clock import Clock, bend, season
from ruinlib.calibration.events import Events, observed_events, unheaped
from ruinlib.calibration.laws import SMOOTH_LAWS
from ruinlib.calibration.optimum import Measured
from ruinlib.calibration.processes import Poisson
from ruinlib.calibration.trend import Climate, Trend, trend_in_warming, trends_in_time
from ruinlib.files.errors import InputError
from ruinlib.model.arrays import Floats, Values

_Fitted = TypeVar("_Fitted", ClaimsFit, ArrivalsFit)

_FEWEST = 5
_FEWEST_FOR_TREND, _SHORTEST_FOR_TREND = 10, 2.9
_FEWEST_FOR_CLUSTERING = 20
_SURE_OF_SHAPE = 50_000  # events from which the Poisson fit's shape of trend serves every process
_UNSEEN_MARGIN = 6  # of BIC: strong evidence, by Kass and Raftery (1995)
_LEAST_SHARE = {"chosen": 0.05, "asked for": 1e-4}  # of a law's claims that pass the floor


@dataclass(frozen=True)
class Options:
    """The flags of `ruinflow fit`. `start` and `end` are decimal years."""

    claims: str | None = None
    arrivals: str | None = None
    threshold: float | None = None
    floor: float | None = None
    trend: Literal["best", "linear", "compound", "none"] = "best"
    climate: Climate | None = None
    start: float | None = None
    end: float | None = None
    seed: int = 0


@dataclass(frozen=True, eq=False)
class Choice(Generic[_Fitted]):
    """The candidates that were fitted, why some kinds cannot be used, and the one that is."""

    chosen: _Fitted
    fits: dict[str, _Fitted]
    obstacles: dict[str, str]


@dataclass(frozen=True, eq=False)
class Fit:
    catalogue: Catalogue
    options: Options
    events: Events
    set_aside: dict[str, int]  # readable losses that were not fitted, by reason
    claims: Choice[ClaimsFit]
    arrivals: Choice[ArrivalsFit]
    log_season: Values
    notes: list[str]

    @cached_property
    def claims_figures(self) -> dict[str, Measured]:
        return self.claims.chosen.figures()

    @cached_property
    def arrivals_figures(self) -> dict[str, Measured]:
        """With errors that include the doubt over how many recorded events are due to the severity trend."""
        figures = self.arrivals.chosen.figures(self.options.seed)
        claims, clock = self.claims.chosen, self.arrivals.chosen.clock
        if not (claims.trend and claims.family.floor and clock.trend):
            return figures
        if np.isnan(claims.spread).any():
            return {name: Measured(x.value, math.nan) for name, x in figures.items()}

        def poisson(point: Floats) -> Floats:
            fit = fit_process(Poisson(), recording_clock(self.events, clock.trend, claims, point))
            return np.array(
                [math.log(fit.rate), fit.clock.trend.figure(fit.growth) if fit.clock.trend else 0]
            )

        shifts = [2 * (poisson(claims.point + x / 4) - poisson(claims.point - x / 4)) for x in claims.spread]
        relative, absolute = np.sqrt(np.sum(np.square(shifts), axis=0))
        extra = {
            name: relative * x.value
            for name, x in figures.items()
            if name in ("rate", "baseline", "shock_rate")
        }
        extra["trend"] = absolute
        return {
            name: Measured(x.value, math.hypot(x.error, extra.get(name, 0))) for name, x in figures.items()
        }

    @cached_property
    def log_linear_figures(self) -> dict[str, Measured]:
        """The recorded events alone, as a Poisson process with the rate `first`·exp(`growth`·years)."""
        clock = Clock(self.events, trends_in_time(self.events)[0])

        def figures(point: Floats) -> dict[str, float]:
            fit = ArrivalsFit(Poisson(), clock, point, None)
            return {"first": fit.rate * math.exp(-point[-1]), "growth": fit.growth}

        optimum = fit_process(Poisson(), clock).optimum
        assert optimum is not None
        return optimum.measure(figures)


def fit_catalogue(catalogue: Catalogue, options: Options) -> Fit:
    notes: list[str] = []
    watched = observed_events(catalogue, options.start, options.end, options.seed, notes)
    stated = options.floor if options.claims == "spliced" or options.threshold is None else options.threshold
    if options.threshold is not None and (options.floor or 0) > options.threshold:
        raise InputError(f"--threshold is {options.threshold:g} but must be at least --floor.")
    strict = options.threshold is not None and options.claims != "spliced"
    least = stated or 0.0
    events = watched.select(watched.losses > least if strict else watched.losses >= least)
    set_aside = {
        "outside --start and --end": catalogue.losses.size - watched.count,
        f"{'at or ' * strict}below {least:g}": watched.count - events.count,
    }
    if np.unique(events.losses).size < _FEWEST:
        above = f" above {stated:g} (the largest is {watched.losses.max():g})" if stated else ""
        raise InputError(f"{catalogue.path}: a fit needs at least {_FEWEST} different losses{above}.")
    trends, data = _trends(events, options, notes), Sizes.of(events)
    floor = _floor(data, events, stated, notes)
    claims = _choose_claims(catalogue.path, data, floor, trends, options, from_floor=False)
    arrivals, log_season = _choose_arrivals(catalogue.path, events, claims.chosen, trends, options, notes)
    if arrivals.chosen.block(claims.chosen.recorded_share) is None:
        kind = arrivals.chosen.process.kind
        if options.claims:
            raise InputError(
                f"{catalogue.path}: {kind} arrivals of the losses above {floor:g} cannot be extended to "
                f"the smaller ones of a {options.claims} law. Give --claims gpd, which starts there, or "
                "--arrivals poisson."
            )
        claims = _choose_claims(catalogue.path, data, floor, trends, options, from_floor=True)
        arrivals, log_season = _choose_arrivals(catalogue.path, events, claims.chosen, trends, options, [])
    set_aside = {reason: count for reason, count in set_aside.items() if count}
    return Fit(catalogue, options, events, set_aside, claims, arrivals, log_season, notes)


def _trends(events: Events, options: Options, notes: list[str]) -> list[Trend]:
    if options.trend == "none":
        return []
    years = np.ptp(events.starts) + events.resolution
    if events.count < _FEWEST_FOR_TREND or min(events.span, 1.5 * years) < _SHORTEST_FOR_TREND:
        cause = f"A trend cannot be fitted: that needs {_FEWEST_FOR_TREND} losses and three years."
        if options.climate:
            raise InputError(cause)
        notes.append(cause)
        return []
    if options.climate:
        return [trend_in_warming(events, options.climate)]
    return [trend for trend in trends_in_time(events) if options.trend in ("best", trend.shape)]


def _floor(data: Sizes, events: Events, stated: float | None, notes: list[str]) -> float:
    seen = apparent_floor(data, events.losses, stated or 0.0)
    if stated is None and seen:
        notes.append(
            f"The catalogue seems to record only losses from {seen:g} up, and was fitted so. If it "
            "holds every loss, give --floor 0."
        )
    elif stated is not None and seen > stated:
        notes.append(
            f"The losses seem to start at {seen:g}, not {stated:g}. If smaller ones went unrecorded, "
            "the fit is biased."
        )
    return seen if stated is None else stated


def _choose_claims(
    path: str, data: Sizes, floor: float, trends: list[Trend], options: Options, from_floor: bool
) -> Choice[ClaimsFit]:
    """`from_floor` admits only the laws that put no claims below the floor."""
    asked = options.claims
    fits = {
        kind: fit_smooth(kind, data, floor, trends)
        for kind in SMOOTH_LAWS
        if asked in (None, "spliced", kind)
    }
    obstacles = {}
    if asked in (None, "spliced"):
        guide = min(fits.values(), key=lambda fit: fit.criterion)
        fits = {} if asked else fits
        if spliced := fit_spliced(guide, options.threshold if asked else None):
            fits["spliced"] = spliced
        else:
            obstacles["spliced"] = f"needs {FEWEST_IN_PART} different losses on each side of the splice"
    least = 1.0 if from_floor else _LEAST_SHARE["asked for" if asked else "chosen"]
    for kind, fit in fits.items():
        if fit.optimum.height < -1e99:
            obstacles[kind] = "gives some losses no chance at all"
        elif fit.recorded_share < least:
            obstacles[kind] = (
                f"would leave only {100 * fit.recorded_share:.2g}% of its claims above {floor:g}"
            )
    usable = [fit for kind, fit in fits.items() if kind not in obstacles]
    if not usable:
        kind = asked or "gpd"
        raise InputError(f"{path}: --claims {kind} cannot be used: it {obstacles[kind]}. Try another law.")
    scores = [fit.criterion + _UNSEEN_MARGIN * (fit.recorded_share < 1) for fit in usable]
    chosen = next(fit for fit, score in zip(usable, scores, strict=True) if score < min(scores) + 0.02)
    for fit in usable:
        if fit.criterion < chosen.criterion - 0.02:
            obstacles[fit.family.kind] = f"must win by {_UNSEEN_MARGIN}, as it adds unseen claims"
    return Choice(chosen, fits, obstacles)


def recording_clock(
    events: Events, trend: Trend | None, claims: ClaimsFit, point: Floats | None = None
) -> Clock:
    """Growing claims pass the floor more often. That is put in the pace, so that the trend excludes it."""
    clock = Clock(events, trend)
    if claims.trend is None:
        return clock
    log_shares = claims.log_recorded(claims.severity(clock.middles, point), point)
    return clock.paced(np.clip(log_shares - claims.log_recorded(1.0, point), -15, 15))


def _choose_arrivals(
    path: str, events: Events, claims: ClaimsFit, trends: list[Trend], options: Options, notes: list[str]
) -> tuple[Choice[ArrivalsFit], Values]:
    shapes: list[Trend | None] = [*trends] or [None]
    plain = fit_best_shape(Poisson(), [recording_clock(events, trend, claims) for trend in shapes])
    blurred = unheaped(events, notes)
    log_season = season(replace(plain.clock, events=blurred).read(plain.point[-1]))
    shapes = shapes if events.count < _SURE_OF_SHAPE else [plain.clock.trend]
    clocks = [recording_clock(blurred, trend, claims).paced(log_season) for trend in shapes]
    fits, obstacles = {}, {}
    for kind, process in PROCESSES.items():
        if options.arrivals not in (None, kind) and kind != "poisson":
            continue
        few = options.arrivals is None and kind != "poisson" and events.count < _FEWEST_FOR_CLUSTERING
        if obstacle := process.obstacle(blurred) or (few and f"needs {_FEWEST_FOR_CLUSTERING} events"):
            obstacles[kind] = obstacle
        else:
            fits[kind] = fit_best_shape(process, clocks)
    if options.arrivals in obstacles:
        cause = f"--arrivals {options.arrivals} cannot be fitted: it {obstacles[options.arrivals]}"
        raise InputError(f"{path}: {cause}. Try --arrivals poisson.")
    kind = options.arrivals or _best_process(fits, notes)
    for other, fit in fits.items():
        if options.arrivals is None and fit.criterion < fits[kind].criterion:
            obstacles[other] = f"must beat poisson by {fit.process.margin:g}, even with a bent trend"
    # Seasons and heaped dates matter only where they could pass for clustering.
    return Choice(plain if kind == "poisson" else fits[kind], fits, obstacles), log_season


def _best_process(fits: dict[str, ArrivalsFit], notes: list[str]) -> str:
    poisson = fits["poisson"]
    clear = [kind for kind, fit in fits.items() if fit.criterion + fit.process.margin <= poisson.criterion]
    kind = min(clear, key=lambda kind: fits[kind].criterion)
    if poisson.clock.trend is None:
        return kind
    gain, more = bend(poisson.reading)
    bent = poisson.criterion - 2 * gain + more * math.log(poisson.clock.events.count)
    if bent > min(fits[kind].criterion + fits[kind].process.margin, poisson.criterion - 2):
        return kind
    rival = f" That explains the dates as well as {kind} does (BIC {bent:.1f})." * (kind != "poisson")
    notes.append(
        f"The rate of events bends away from the fitted trend.{rival} The rate at time 0 may be off: "
        "consider fitting recent years only, with --start."
    )
    return "poisson"
