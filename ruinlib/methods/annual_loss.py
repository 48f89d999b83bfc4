"""The net claims of one year: their mean, value at risk and tail value at risk.

Under Poisson arrivals they are read from the compound law of the year's total. Otherwise, and where that
falls short of the precision, they are simulated by the conditional estimator, which serves heavy tails whose
sample averages would never settle.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from ruinlib.methods.estimate import Estimate, Estimator
from ruinlib.methods.inversion import invert, on_a_lattice
from ruinlib.methods.mean_claims import expected_claims
from ruinlib.methods.numeric.compound import Total
from ruinlib.methods.numeric.measure import LevyMeasure
from ruinlib.methods.query import Query
from ruinlib.methods.request import AnnualLoss
from ruinlib.methods.simulation.finite import simulate_year
from ruinlib.methods.status import Status
from ruinlib.model import Model

_NAMES = "expected_loss", "value_at_risk", "tail_value_at_risk", "solvency_capital"


def annual_loss(model: Model, query: Query, settings: AnnualLoss) -> dict[str, Estimate]:
    results, beyond = Estimate.missing((len(_NAMES), len(settings.years)), Status.PENDING), 1 - settings.level
    for place, year in enumerate(settings.years):
        if model.arrivals.is_poisson:
            results[:, place] = _from_the_law(model, year, beyond, query.precision)
        if np.any(results.status[:, place] != Status.OK):
            for row, simulated in enumerate(_simulated(model, query, year, beyond)):
                status, error = results.status[row, place], results.error[row, place]
                if status != Status.OK and (simulated.error < error or not np.isfinite(error)):
                    results[row, place] = simulated
    return {name: results[row] for row, name in enumerate(_NAMES)}


def _from_the_law(model: Model, year: float, beyond: float, precision: float) -> Estimate:
    """In the order of _NAMES."""
    total = Total(LevyMeasure([book.undiscounted for book in model.books], year - 1, year))
    (at_risk, tail), (error, tail_error) = total.risk_measures(beyond, precision)
    solvency = (at_risk - total.mean, error + total.mean_error) if total.mean < math.inf else (math.inf, 0.0)
    values, errors = np.transpose(
        [(total.mean, total.mean_error), (at_risk, error), (tail, tail_error), solvency]
    )
    return Estimate.judged(values, errors, precision, [Estimator.EXACT, *[Estimator.LATTICE] * 3])


def _simulated(model: Model, query: Query, year: float, beyond: float) -> list[Estimate]:
    """In the order of _NAMES."""
    mean, doubt = expected_claims(model, year - 1, year)
    expected = Estimate.judged(mean, doubt, query.precision, Estimator.EXACT)

    def exceeded(amount: float, precision: float, share: float) -> Estimate:
        asked = replace(query, precision=precision, max_claims=share * query.max_claims)
        return simulate_year(model, asked, year, amount)

    def tolerance(amount: float) -> float:
        return query.precision * min(amount, max(abs(amount - mean), amount / 1000))

    largest = max(sum(float(book.net_claim(year).inverse_survival(beyond)) for book in model.books), 1e-9)
    guess = largest + (mean if mean < math.inf else 0.0)
    at_risk = invert(exceeded, beyond, guess, (0.0, 1e60 * guess), tolerance, on_a_lattice(model))
    if mean == math.inf:
        return [expected, at_risk, expected, expected]
    if np.isnan(at_risk.value):
        return [expected, at_risk, at_risk, at_risk]
    judged = partial(Estimate.judged, precision=query.precision, estimator=Estimator.CONDITIONAL)
    amount, error = float(at_risk.value), float(at_risk.error)
    if amount == error == 0:  # the worst years hold every claim
        tail = judged(mean / beyond, doubt / beyond, estimator=Estimator.EXACT)
    else:  # VaR + E[(claims − VaR)⁺]/(1 − level) is stationary in VaR, so that its error hardly enters
        unit = max(amount, guess)
        excess = simulate_year(model, query, year, amount, unit, plus=amount * beyond / unit)
        above = float(excess.value) * unit / beyond
        inherited = error * min(1.0, error / (above + error)) if error else 0.0
        tail = judged(amount + above, excess.error * unit / beyond + inherited)
    return [expected, judged(amount, error), tail, judged(amount - mean, math.hypot(error, doubt))]
