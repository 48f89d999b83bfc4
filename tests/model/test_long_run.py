"""Certain ruin, by the law of large numbers, the Chung-Fuchs theorem and the Borel-Cantelli lemma.

Claims come at rate 2 and, unless their mean is infinite, cost 6 a year.
"""

import pytest

from ruinlib.methods.long_run import ruin_is_certain
from ruinlib.model import Constant, Lomax, Model, Poisson, Renewal

LOMAX, WILD = Lomax(shape=2, scale=3), Lomax(shape=0.5, scale=3)
SCALE, SHAPE, FREQUENCY = {"speed": 0.1}, {"kind": "shape", "speed": 0.1}, {"frequency_speed": 0.1}
HELD = {"pathway": {0: 0, 10: 1}, "start_year": 0, "severity_per_degree": 1, "beyond": "hold"}
TIMETABLE = {"arrivals": Renewal(waiting=Constant(value=0.5)), "claims": Constant(value=3)}

CASES = {
    "profit": ({"loading": 1e-6}, {}, False),
    "break-even": ({"loading": 0}, {}, True),
    "break-even by rate": ({"rate": 6}, {}, True),
    "loss": ({"loading": -0.1}, {}, True),
    "no premium": ({"rate": 0}, {}, True),
    "loss, but interest": ({"loading": -0.1}, {"interest": 0.01}, False),
    "slowing premium": ({"rate": 1000, "exponent": 0.9}, {}, True),
    "quickening premium": ({"rate": 0.1, "exponent": 1.1}, {}, False),
    "barely slowing premium": ({"rate": 20, "exponent": 0.99}, {}, True),
    "barely quickening premium": ({"rate": 2, "exponent": 1.01}, {}, False),
    "break-even without risk": ({"loading": 0}, TIMETABLE, False),
    "loss without risk": ({"loading": -0.1}, TIMETABLE, True),
    "fixed policies": ({"loading": 0, "basis": "policy"}, {"claims": Constant(value=3)}, False),
    "fixed claims at random times": ({"loading": 0}, {"claims": Constant(value=3)}, True),
    "no risk, but a lag": ({"loading": 0, "lag": 1}, {**TIMETABLE, "worsening": SCALE}, True),
    "fair cover": ({"loading": 0.2}, {"reinsurance": {"quota": 0.5, "loading": 0.3}}, False),
    "dear cover": ({"loading": 0.2}, {"reinsurance": {"quota": 0.5, "loading": 0.5}}, True),
    "growing claims, repriced late": ({"loading": 0.1, "lag": 50}, {"worsening": SCALE}, False),
    "growing claims, fixed rate": ({"rate": 1000}, {"worsening": SCALE}, True),
    "growing claims, outgrown": ({"rate": 0.31, "exponent": 2}, {"worsening": SCALE}, False),
    "growing claims, not outgrown": ({"rate": 0.29, "exponent": 2}, {"worsening": SCALE}, True),
    "growing claims end in the layer": (
        {"loading": 0.2},
        {"worsening": SCALE, "reinsurance": {"retention": 500, "loading": 0.3}},
        True,
    ),
    "growing claims, layer at the same loading": (
        {"loading": 0.2},
        {"worsening": SCALE, "reinsurance": {"retention": 5, "loading": 0.2}},
        False,
    ),
    "fattening, layer at the same loading": (
        {"loading": 0.2},
        {"worsening": SHAPE, "reinsurance": {"retention": 5, "loading": 0.2}},
        False,
    ),
    "more claims, fixed rate": ({"rate": 1000}, {"worsening": FREQUENCY}, True),
    "held warming, enough": ({"rate": 12.1}, {"worsening": HELD}, False),
    "held warming, too little": ({"rate": 11.9}, {"worsening": HELD}, True),
    "fattening at a loss": ({"loading": -0.5}, {"worsening": SHAPE}, False),
    "fattening, fixed rate": ({"rate": 1000}, {"worsening": SHAPE}, True),
    "fattening, quickening rate": ({"rate": 1, "exponent": 1.5}, {"worsening": SHAPE}, False),
    "fattening, dear quota": (
        {"loading": 0.1},
        {"worsening": SHAPE, "reinsurance": {"quota": 0.8, "loading": 0.5}},
        True,
    ),
    "infinite mean": ({"rate": 1000}, {"claims": WILD}, True),
    "infinite mean, on the edge": ({"rate": 1, "exponent": 2}, {"claims": WILD}, True),
    "infinite mean, outgrown": ({"rate": 1, "exponent": 2.1}, {"claims": WILD}, False),
    "infinite and growing": ({"rate": 1, "exponent": 3}, {"claims": WILD, "worsening": SCALE}, True),
    "infinite, growing, outgrown": (
        {"rate": 1, "exponent": 3.1},
        {"claims": WILD, "worsening": SCALE},
        False,
    ),
    "infinite and more often": ({"rate": 1, "exponent": 4}, {"claims": WILD, "worsening": FREQUENCY}, True),
}


@pytest.mark.parametrize(("premium", "keys", "certain"), CASES.values(), ids=CASES)
def test_one_line(premium, keys, certain):
    model = Model(**{"arrivals": Poisson(rate=2), "claims": LOMAX, "premium": premium, **keys})
    assert ruin_is_certain(model) == certain


@pytest.mark.parametrize(
    ("loadings", "doomed"),
    [
        ((0.2, 0.1), set()),
        ((0.2, -0.1), {"any"}),
        ((0.1, -0.2), {"any", "sum"}),
        ((0.0, -0.2), {"any", "sum", "all"}),
        ((-0.1, -0.2), {"any", "sum", "all"}),
    ],
)
def test_rules_for_lines(loadings, doomed):
    lines = {
        name: {"claims": LOMAX, "premium": {"loading": loading}, "capital_share": 0.5}
        for name, loading in zip(("wind", "hail"), loadings, strict=True)
    }
    models = [Model(arrivals=Poisson(rate=2), lines=lines, ruin=rule) for rule in ("sum", "any", "all")]
    assert {model.ruin for model in models if ruin_is_certain(model)} == doomed
