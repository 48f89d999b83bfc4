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
from ruinlib.methods.query import Query
from ruinlib.methods.request import AnnualLoss
from ruinlib.methods.simulation.conditional import Conditional, Outcome
from ruinlib.methods.simulation.finite import settle
from ruinlib.methods.simulation.ledger import Ledger, expected_claims
from ruinlib.methods.simulation.paths import MOST_CLAIMS, Claims, ClaimSampler
from ruinlib.methods.status import Status
from ruinlib.model import Model
from ruinlib.model.arrays import Floats
from ruinlib.model.laws import Distribution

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
    ledger = Ledger.of_claims(model, year - 1, np.array([year]), np.zeros(1))
    if ClaimSampler(model, ledger.books, year - 1).cost(ledger.horizons)[0] > MOST_CLAIMS:
        return [expected]

    def tolerance(amount: float) -> float:
        return query.precision * min(amount, max(abs(amount - mean), amount / 1000))

    largest = max(sum(float(book.loss(year).inverse_survival(beyond)) for book in ledger.books), 1e-9)
    guess = largest + (mean if mean < math.inf else 0.0)
    at_risk = invert(
        partial(_exceeded, ledger, query), beyond, guess, (0.0, 1e60 * guess), tolerance, on_a_lattice(model)
    )
    if mean == math.inf:
        return [expected, at_risk, expected, expected]
    if np.isnan(at_risk.value):
        return [expected, at_risk, at_risk, at_risk]
    judged = partial(Estimate.judged, precision=query.precision, estimator=Estimator.CONDITIONAL)
    solvency = judged(at_risk.value - mean, np.hypot(at_risk.error, doubt))
    tail = _tail_value(ledger, query, at_risk, beyond, unit=max(float(at_risk.value), guess))
    return [expected, judged(at_risk.value, at_risk.error), tail, solvency]


def _exceeded(ledger: Ledger, query: Query, amount: float, precision: float, share: float) -> Estimate:
    asked = replace(query, precision=precision, max_claims=share * query.max_claims)
    return settle(Conditional(ledger, np.array([amount]), precision), asked)[0, 0]


def _tail_value(ledger: Ledger, query: Query, at_risk: Estimate, beyond: float, unit: float) -> Estimate:
    """VaR + E[(claims − VaR)⁺]/(1 − level), which is stationary in VaR, so that its error hardly enters."""
    experiment = _Excess(ledger, float(at_risk.value), unit, query.precision)
    excess = settle(experiment, query, plus=float(at_risk.value) * beyond / unit)[0, 0]
    value, error = at_risk.value + excess.value * unit / beyond, excess.error * unit / beyond
    if at_risk.error:
        error = error + at_risk.error * min(
            1.0, float(at_risk.error / (value - at_risk.value + at_risk.error))
        )
    return Estimate.judged(value, error, query.precision, Estimator.CONDITIONAL)


class _Excess(Conditional):
    """The experiment for E[(claims − amount)⁺]/unit."""

    def __init__(self, ledger: Ledger, amount: float, unit: float, precision: float) -> None:
        super().__init__(ledger, np.array([amount]), precision)
        self._unit = unit

    def _limit_sizes(self, claims: Claims, collected: Floats) -> None:
        """Here the size of a claim matters however large it is."""

    def _term(self, loss: Distribution, ruinous: Floats, to_beat: Floats) -> Floats:
        least = np.maximum(loss.inverse_survival(to_beat), ruinous)
        return (
            loss.stop_loss(least) + super()._term(loss, ruinous, to_beat) * (least - ruinous)
        ) / self._unit

    def columns(self, outcome: Outcome, active: np.ndarray) -> Floats:
        return super().columns(outcome._replace(indicator=0 * outcome.indicator), active)
