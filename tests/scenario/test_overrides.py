"""`--set`: what is set holds in every cell."""

import pytest

from ruinlib import Poisson, Premium
from scenario_texts import BASE, POISSON, load, models, refusal, swept

GRID = swept(
    "premium.lag: [1, 2]",
    f"arrivals: {{plain: {POISSON}, timed: {{kind: renewal, waiting: {{kind: constant, value: 1}}}}}}",
    "market: {calm: {interest: 0.1}, wild: {interest: 0.2, worsening.speed: 1}}",
)
AXES = {"premium_lag": (1, 2), "arrivals": ("plain", "timed"), "market": ("calm", "wild")}


@pytest.mark.parametrize(
    ("override", "changes"),
    [
        ("premium.lag=5", {"premium_lag": (5,)}),
        ("premium_lag=[3, 4]", {"premium_lag": (3, 4)}),
        ("model.premium.lag={from: 0, to: 1, count: 3}", {"premium_lag": (0, 0.5, 1)}),
        ("arrivals=timed", {"arrivals": ("timed",)}),
        ("arrivals={kind: poisson, rate: 3}", {"arrivals": ("poisson",)}),
        ("market=[wild, calm]", {"market": ("wild", "calm")}),
        ("premium.loading=[10%, 20%]", {"premium_loading": (0.1, 0.2)}),
        ("sweep.market=null", {"market": None}),
        ("premium={rate: 3, lag: 0}", {"premium_lag": None}),
        ("sweep=null", dict.fromkeys(AXES)),
    ],
)
def test_the_grid_after_an_override(tmp_path, override, changes):
    expected = {name: values for name, values in (AXES | changes).items() if values}
    assert {axis.name: axis.values for axis in load(tmp_path, GRID, override).axes} == expected


def test_a_value_is_not_undone_by_an_axis(tmp_path):
    found = models(load(tmp_path, GRID, "interest=3%", "arrivals.rate=7", "worsening=null"))
    assert {(x.interest, x.worsening.speed) for x in found} == {(0.03, 0)}
    assert {x.arrivals for x in found if x.arrivals.kind == "poisson"} == {Poisson(rate=7)}
    assert sum(x.arrivals.kind == "renewal" for x in found) == 4


def test_keys_at_the_top(tmp_path):
    overrides = (
        "capital=7",
        "seed=3",
        "name=a: b",
        "methods=best,big_jump",
        "measures.required_capital.target=1%",
    )
    scenario = load(tmp_path, BASE + "measures: {ruin_bounds: }", *overrides, "measures.ruin_bounds=null")
    request = scenario.request
    assert (scenario.name, request.capital, request.seed) == ("a: b", (7,), 3)
    assert request.methods == ("best", "big_jump")
    assert request.measures.model_dump(exclude_none=True) == {"required_capital": {"target": 0.01}}


def test_a_rate_takes_the_place_of_the_loading(tmp_path):
    for text in (BASE, swept("premium.loading: [1, 2]")):
        assert [x.premium for x in models(load(tmp_path, text, "premium.rate=3"))] == [Premium(rate=3)]


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("seed", "write PATH=VALUE"),
        ("lag=3", "did you mean premium.lag?"),
        ("premium.lodaing=1", "did you mean loading?"),
        ("worsening.sped=null", "did you mean worsening.speed?"),
        ("measures.ruin_bound=null", "did you mean ruin_bounds?"),
        ("premium.loading=-3", "model.premium.loading is -3 but must be above -1."),
        ("premium.loading=0,05", "decimal comma"),
        ("arrivals=plane", "did you mean plain?"),
        ("arrivals.branching=0.5", "none of the swept blocks has arrivals.branching"),
        ("claims.shape.x=1", "1.5 is a single value"),
    ],
)
def test_a_bad_override_is_named(tmp_path, override, words):
    message = refusal(tmp_path, GRID, override)
    assert message.startswith(f"--set {override}: ")
    assert words in message
