"""The conditional estimator against plain counting, where ruin is common enough to count."""

import numpy as np
import pytest

from counting import count
from models import ARRIVALS, ask, climate
from ruinlib.methods.query import Event
from ruinlib.methods.simulation.finite import estimate_finite
from ruinlib.model import (
    Burr,
    Constant,
    Empirical,
    Gamma,
    GeneralisedPareto,
    Lognormal,
    Lomax,
    Mixture,
    Model,
    Pareto,
    Renewal,
    Spliced,
    Weibull,
)

LINES = {
    "property": {"claims": Lomax(shape=1.8, scale=2), "premium": {"loading": 0.2}, "capital_share": 0.7},
    "motor": {
        "claims": Lognormal(mu=0, sigma=1),
        "premium": {"loading": 0.1, "basis": "policy"},
        "capital_share": 0.3,
    },
}
PATHWAY = {"pathway": "ssp585", "start_year": 2030, "severity_per_degree": 0.5, "frequency_per_degree": 0.6}
LAWS = [
    Pareto(shape=1.8, scale=1),
    Weibull(shape=0.5, scale=1),
    Gamma(shape=0.5, scale=8),
    Burr(c=2, d=0.9, scale=2),
    Constant(value=4),
    Empirical(values=[0, 1, 1, 2, 14]),
    Mixture(
        weights=[0.5, 0.3, 0.2], parts=[Constant(value=1), Gamma(shape=2, scale=1), Lomax(shape=2, scale=6)]
    ),
    Spliced(
        body=Lognormal(mu=0, sigma=1), tail=GeneralisedPareto(xi=0.6, scale=4, threshold=3), tail_weight=0.2
    ),
]
MODELS = {
    **{name: climate(name, premium={"loading": 0.2}) for name in ARRIVALS},
    **{law.kind: climate("hawkes", claims=law, premium={"loading": 0.1, "lag": 3}) for law in LAWS},
    **{rule: Model(arrivals=ARRIVALS["hawkes"], lines=LINES, ruin=rule) for rule in ("sum", "any", "all")},
    "shape": climate(worsening={"kind": "shape", "speed": 0.2, "frequency_speed": 0.1}),
    "pathway": climate("shot_noise", worsening=PATHWAY),
    "policy": climate("renewal", premium={"loading": 0.2, "basis": "policy"}),
    "timetable": climate(Renewal(waiting=Constant(value=0.3)), premium={"loading": 0.1}),
    "infinite mean": climate(claims=Lomax(shape=0.7, scale=1), premium={"rate": 3, "exponent": 2}),
    "treaty": climate(
        "hawkes", reinsurance={"retention": 5, "limit": 10, "quota": 0.2, "loading": 0.5}, interest=0.05
    ),
    "income falls, then rises": climate(
        worsening={}, premium={"rate": 0.5, "exponent": 2}, reinsurance={"retention": 1, "loading": 3}
    ),
    "income only falls": climate(premium={"loading": 0}, reinsurance={"retention": 2, "loading": 0.3}),
}


@pytest.mark.parametrize("event", [Event.RUIN, Event.DEFICIT])
@pytest.mark.parametrize("name", MODELS)
def test_agrees_with_counting(name, event):
    horizon = 6.0 if name == "income falls, then rises" and event is Event.DEFICIT else 12.0
    found = estimate_finite(MODELS[name], ask([20, 22], [3, horizon], 0.02, event=event, max_claims=3e6))
    share, error = count(MODELS[name], horizon, 20_000, 100).share(event, 20)
    assert share > 0.002
    assert abs(found.value[0, 1] - share) < 4 * np.hypot(error, found.error[0, 1])
