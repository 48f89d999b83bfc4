"""The net claims of one year: their mean, value at risk and tail value at risk.

The tail comes from the conditional estimator, so it serves every arrival process and heavy tails whose
sample averages would never settle.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from ruinlib.methods.estimate import Estimate, Estimator
from ruinlib.methods.inversion import invert, on_a_lattice
from ruinlib.methods.mean_claims import expected_claims
from ruinlib.methods.query import Query
from ruinlib.methods.request import AnnualLoss
from ruinlib.methods.simulation.finite import year_exceeds, year_excess
from ruinlib.methods.simulation.sampler import MOST_CLAIMS
from ruinlib.methods.status import Status
from ruinlib.model import Model

_NAMES = "expected_loss", "value_at_risk", "tail_value_at_risk", "solvency_capital"


def annual_loss(model: Model, query: Query, settings: AnnualLoss) -> dict[str, Estimate]:
    results = {name: Estimate.missing((len(settings.years),), Status.TOO_MANY_CLAIMS) for name in _NAMES}
    for place, year in enumerate(settings.years):
        for name, found in zip(_NAMES, _one_year(model, query, year, 1 - settings.level), strict=False):
            results[name][place] = found
    return results


def _one_year(model: Model, query: Query, year: float, beyond: float) -> list[Estimate]:
    """In the order of _NAMES, and only the first if the year cannot be simulated."""
    mean, doubt = expected_claims(model, year - 1, year)
    expected = Estimate.judged(mean, doubt, query.precision, Estimator.EXACT)
    if len(model.books) * model.arrivals.claim_rate * model.worsening.clock(year) > MOST_CLAIMS:
        return [expected]

    def tolerance(amount: float) -> float:
        return query.precision * min(amount, max(abs(amount - mean), amount / 1000))

    largest = max(sum(float(book.net_claim(year).inverse_survival(beyond)) for book in model.books), 1e-9)
    guess = largest + (mean if mean < math.inf else 0.0)
    at_risk = invert(
        partial(_exceeded, model, year, query),
        beyond,
        guess,
        (0.0, 1e60 * guess),
        tolerance,
        on_a_lattice(model),
    )
    if mean == math.inf:
        return [expected, at_risk, expected, expected]
    if np.isnan(at_risk.value):
        return [expected, at_risk, at_risk, at_risk]
    judged = partial(Estimate.judged, precision=query.precision, estimator=Estimator.CONDITIONAL)
    solvency = judged(at_risk.value - mean, np.hypot(at_risk.error, doubt))
    if at_risk.value == 0 and at_risk.error == 0:  # the worst years hold every claim
        tail = judged(mean / beyond, doubt / beyond, estimator=Estimator.EXACT)
    else:
        tail = _tail_value(model, year, query, at_risk, beyond, unit=max(float(at_risk.value), guess))
    return [expected, judged(at_risk.value, at_risk.error), tail, solvency]


def _exceeded(
    model: Model, year: float, query: Query, amount: float, precision: float, share: float
) -> Estimate:
    asked = replace(query, precision=precision, max_claims=share * query.max_claims)
    return year_exceeds(model, asked, year, amount)


def _tail_value(
    model: Model, year: float, query: Query, at_risk: Estimate, beyond: float, unit: float
) -> Estimate:
    """VaR + E[(claims − VaR)⁺]/(1 − level), which is stationary in VaR, so that its error hardly enters."""
    excess = year_excess(model, query, year, float(at_risk.value), unit, float(at_risk.value) * beyond / unit)
    value, error = at_risk.value + excess.value * unit / beyond, excess.error * unit / beyond
    if at_risk.error:
        error = error + at_risk.error * min(
            1.0, float(at_risk.error / (value - at_risk.value + at_risk.error))
        )
    return Estimate.judged(value, error, query.precision, Estimator.CONDITIONAL)
