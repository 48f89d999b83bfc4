"""The figures, as Python offers them, on results whose every number is known."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from report_results import (
    HOSTILE,
    MODEL,
    SWEEP,
    awkward_result,
    made_up,
    made_up_ruin,
    plain_result,
)
from ruinlib import InputError
from ruinlib.results.figures import figures

AT = {"worsening_speed": 0.2, "premium_loading": 0.1, "arrivals": "hawkes", "capital": 500, "horizon": 5}


@pytest.fixture(scope="module")
def plain():
    return figures(plain_result(), **AT)


@pytest.fixture(scope="module")
def awkward():
    return figures(awkward_result())


def marks(figure, panel=None):
    return [x for x in figure.data if x.hoverinfo == "text" and x.type == "scatter" and x.xaxis == panel]


def said(figure):
    return figure.layout.title.subtitle.text.replace("<br>", " ")


def test_curves_show_the_chosen_slice(plain):
    for trace, horizon in zip(marks(plain["ruin_by_capital"]), (5, 20), strict=True):
        assert trace.x == (100, 200, 500)
        assert trace.y == pytest.approx([made_up_ruin(0.2, 0.1, True, u, horizon) for u in trace.x])
    assert marks(plain["ruin_by_horizon"])[0].y == pytest.approx(
        [made_up_ruin(0.2, 0.1, True, 100, t) for t in (5, 20)]
    )
    assert "arrivals: hawkes" in said(plain["ruin_by_capital"])


def test_bands_are_95_percent_intervals(plain):
    band = next(x for x in plain["ruin_by_capital"].data if x.fill == "toself")
    first, second = (made_up_ruin(0.2, 0.1, True, u, 5) for u in (100, 200))
    low, high = 1 - 1.96 * 0.005, 1 + 1.96 * 0.005
    assert band.x[:4] == (100, 200, 200, 100)
    assert band.y[:4] == pytest.approx([first * low, second * low, second * high, first * high])


def test_heat_map_has_speed_across_and_loading_up(plain):
    expected = [[made_up_ruin(c, loading, True, 500, 5) for c in (0.01, 0.1, 0.2)] for loading in (0.1, 1)]
    assert 10 ** np.array(plain["heat_map"].data[0].z) == pytest.approx(np.array(expected))
    frame = plain["heat_map"].layout.shapes[0]
    assert (frame.x0, frame.y0) == (1.5, -0.5)


def test_arrival_models_stand_side_by_side(plain):
    figure = plain["ruin_by_arrivals"]
    assert figure.layout.yaxis.ticktext == ("poisson", "hawkes")
    assert marks(figure)[0].x == pytest.approx([made_up_ruin(0.2, 0.1, x, 500, 5) for x in (False, True)])


def test_axes_are_ranked_by_how_far_they_move_ruin():
    sweep = dict(reversed(SWEEP.items()))
    side = figures(made_up(sweep=sweep))["influence"].layout.yaxis
    ranked = [text for _, text in sorted(zip(side.tickvals, side.ticktext, strict=True))]
    assert ranked == [
        "<b>Worsening speed</b><br>0.0399% to 0.799%",
        "<b>Premium loading</b><br>0.399% to 0.726%",
        "<b>Arrivals</b><br>0.399% to 0.599%",
    ]


def test_an_approximation_is_divided_by_the_computed_value(plain):
    for name in ("big_jump_ratio", "big_jump_ratio_by_scenario"):
        assert [y for trace in marks(plain[name]) for y in trace.y] == pytest.approx([0.8] * 6)


def test_an_approximation_has_no_band_and_says_what_it_is():
    figure = figures(made_up(capital=[1, 2], methods=["big_jump"]))["ruin_by_capital"]
    assert np.isnan(next(x for x in figure.data if x.fill == "toself").y).all()
    assert "approximations of unknown error" in said(figure)


def test_values_in_doubt_are_hollow_and_explained(awkward):
    figure = awkward["ruin_by_capital"]
    five_years = marks(figure)[1]
    assert [colour == "white" for colour in five_years.marker.color] == [False, True, False, False]
    assert "Status: imprecise" in five_years.hovertext[1]
    solid = next(x for x in figure.data if x.name == "5 years" and x.showlegend)
    assert np.isnan(solid.y).tolist() == [False, True, False, False]
    assert "larger than the precision" in said(figure)


def test_a_zero_sits_at_the_edge_of_a_log_scale_with_its_upper_limit(awkward):
    figure = awkward["ruin_by_capital"]
    one_year = marks(figure)[0]
    assert figure.layout.yaxis.type == "log"
    assert one_year.marker.symbol[-1] == "triangle-down"
    assert figure.layout.yaxis.range[0] < math.log10(one_year.y[-1]) < math.log10(1.96e-5)
    assert one_year.y[-1] + one_year.error_y.array[-1] == pytest.approx(1.96e-5)


def test_capital_0_and_the_unlimited_horizon_stand_apart(awkward):
    assert marks(awkward["ruin_by_capital"], "x2")[0].y == pytest.approx([made_up_ruin(0.1, 1, False, 0, 1)])
    forever = marks(awkward["ruin_by_horizon"], "x3")[1]
    assert forever.y == pytest.approx([made_up_ruin(0.1, 1, False, 10, math.inf)])
    assert awkward["ruin_by_horizon"].layout.xaxis3.ticktext == ("∞",)


def test_never_uninsurable_is_drawn_and_named(awkward):
    trace = marks(awkward["uninsurable_time"])[0]
    assert (trace.marker.symbol[0], trace.y[1:]) == ("triangle-up", (20, 10))
    assert "never" in trace.hovertext[0]


def test_failed_and_pending_cells_have_no_colour_and_a_reason(awkward):
    assert np.argwhere(np.isnan(awkward["heat_map"].data[0].z)).tolist() == [[1, 1], [3, 2]]
    assert "broke down" in said(awkward["heat_map"])
    assert "not been computed" in said(awkward["heat_map"])


def test_every_measure_that_varies_has_a_figure(awkward):
    measures = {"required_capital", "required_loading", "annual_loss", "ruin_bounds", "aggregate_tail"}
    assert measures | {"deficit_probability", "ruin_before_uninsurable"} <= awkward.keys()
    assert [x.y[0] for x in marks(awkward["annual_loss"])] == pytest.approx([1.1, 2.2, 3.3, 4.4])


def test_labels_are_no_markup_template_or_tex():
    everything = "".join(x.to_json() for x in figures(awkward_result(), status=HOSTILE[2]).values())
    everything = everything.replace("\\u003c", "<")
    assert "&lt;script&gt;" in everything
    assert not [x for x in ("<script", "<a ", "%{", "$") if x in everything]


def test_a_pathway_axis_takes_the_place_of_speed():
    worsening = {"pathway": "ssp245", "start_year": 2025, "severity_per_degree": 0.1}
    sweep = {
        "interest": [0, 0.01, 0.02, 0.03],
        "premium.loading": [0.1, 1],
        "worsening.pathway": ["ssp119", "ssp585"],
    }
    layout = figures(made_up(model=MODEL | {"worsening": worsening}, sweep=sweep))["heat_map"].layout
    assert (layout.xaxis.ticktext, layout.yaxis.title.text) == (("ssp119", "ssp585"), "Premium loading")


def test_many_draws_make_a_histogram():
    draws = {f"d{i}": {"worsening.speed": i / 100} for i in range(1, 42)}
    sound = figures(made_up(sweep={"draw": draws}))["ruin_by_draw"].data[0]
    assert sound.type == "histogram"
    assert sound.x == pytest.approx([made_up_ruin(i / 100, 1, False, 100, 20) for i in range(1, 42)])


def test_one_cell_has_only_its_paths():
    assert list(figures(made_up())) == ["surplus_paths", "rescaled_paths"]


def test_a_part_of_a_result_gives_the_figures_of_that_slice(plain):
    part = plain_result().sel({"arrivals": "hawkes", "worsening_speed": [0.2], "method": "best"})
    found = figures(part, **AT)
    assert marks(found["ruin_by_capital"])[0].y == marks(plain["ruin_by_capital"])[0].y
    np.testing.assert_array_equal(found["surplus_paths"].data[0].y, plain["surplus_paths"].data[0].y)


@pytest.mark.parametrize(
    ("at", "message"),
    [
        ({"arrival": "hawkes"}, "arrivals"),
        ({"capital": 7}, "no label 7"),
        ({"capital": [100, 200]}, "one value"),
    ],
)
def test_a_slice_that_does_not_exist_is_refused(at, message):
    with pytest.raises(InputError, match=message):
        figures(plain_result(), **at)


@settings(max_examples=15)
@given(st.lists(st.one_of(st.sampled_from([0, math.nan, 1]), st.floats(1e-300, 1)), min_size=3, max_size=3))
def test_every_value_lies_inside_its_figure(values):
    result = made_up(capital=[500, 0, 10])
    result["ruin_probability"][0, :, 0] = values
    result["ruin_probability_error"][0, :, 0] = 0.3 * np.array(values)
    figure = figures(result)["ruin_by_capital"]
    drawn = np.array([y for panel in (None, "x2") for trace in marks(figure, panel) for y in trace.y])
    drawn = drawn[~np.isnan(drawn)]
    places = np.log10(drawn) if figure.layout.yaxis.type == "log" else drawn
    low, high = figure.layout.yaxis.range
    assert low < high
    assert drawn.size == np.count_nonzero(~np.isnan(values))
    assert ((low < places) & (places < high)).all()
