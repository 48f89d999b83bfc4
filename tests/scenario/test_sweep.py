"""Which model each cell of a grid gets."""

import hashlib
import pickle

import pytest

from ruinlib import Exponential, Lomax, Pareto, load_scenario
from ruinlib.model.pathways import PATHWAYS
from ruinlib.scenario import describe
from scenario_texts import LOMAX, POISSON, changed, load, models, refusal, swept

LINES = f"""\
model:
  arrivals: {POISSON}
  lines:
    motor: {{claims: {LOMAX}, premium: {{loading: 0.1}}, capital_share: 0.5}}
    Gebäude:
      claims: {{kind: mixture, weights: [0.5, 0.5], parts: [{LOMAX}, {{kind: exponential, mean: 1}}]}}
      premium: {{loading: 0.2}}
      capital_share: 0.5
capital: 1
horizon: 1
"""
WARMING = changed("  premium:", "  worsening: {start_year: 2030, severity_per_degree: 10%}\n  premium:")


def test_the_last_axis_changes_fastest_and_may_name_absent_keys(tmp_path):
    scenario = load(tmp_path, swept("worsening.speed: [0.1, 0.2]", "premium.lag: [0, 1, 2]"))
    assert [axis.name for axis in scenario.axes] == ["worsening_speed", "premium_lag"]
    cells = [(x.worsening.speed, x.premium.lag, x.premium.loading) for x in models(scenario)]
    assert cells == [(speed, lag, 0.2) for speed in (0.1, 0.2) for lag in (0, 1, 2)]
    assert scenario.label(5) == "worsening.speed = 0.2, premium.lag = 2"
    assert models(pickle.loads(pickle.dumps(scenario))) == models(scenario)
    with pytest.raises(IndexError):
        scenario.model(6)


def test_blocks_are_replaced_before_paths_whatever_the_order(tmp_path):
    blocks = f"claims: [{LOMAX}, {{kind: pareto, shape: 9, scale: 2}}]"
    scenario = load(tmp_path, swept("claims.shape: [2, 3]", blocks))
    assert scenario.axes[1].values == ("lomax", "pareto")
    expected = [
        law for shape in (2, 3) for law in (Lomax(shape=shape, scale=1), Pareto(shape=shape, scale=2))
    ]
    assert [x.claims for x in models(scenario)] == expected


def test_a_label_sets_several_paths_and_leaves_the_others(tmp_path):
    points = [
        "2030-01-01: {premium.lag: 5, premium.cap: 9}",
        "no:",
        "1.50: {premium.loading: null, premium.rate: 3}",
    ]
    scenario = load(tmp_path, swept("repricing:", *(f"  {point}" for point in points)))
    assert scenario.axes[0].values == ("2030-01-01", "no", "1.50")
    premiums = [x.premium.model_dump(exclude_defaults=True) for x in models(scenario)]
    assert premiums == [{"loading": 0.2, "lag": 5, "cap": 9}, {"loading": 0.2}, {"rate": 3}]
    assert scenario.capped


def test_an_optional_block_can_be_swept_away(tmp_path):
    scenario = load(tmp_path, swept("reinsurance: {none: , layer: {retention: 5, loading: 1}}"))
    assert [x.reinsurance and x.reinsurance.retention for x in models(scenario)] == [None, 5]
    assert not scenario.capped


def test_numbers_out_of_order_are_sorted_with_their_models(tmp_path):
    scenario = load(tmp_path, swept("premium.lag: [5, 1, 3]"))
    assert list(scenario.axes[0].values) == [x.premium.lag for x in models(scenario)] == [1, 3, 5]


def test_paths_reach_into_lines_and_lists(tmp_path):
    axes = "lines.Gebäude.claims.parts[1].mean: [2, 4]", "lines.motor.premium.loading: 0.7"
    scenario = load(tmp_path, swept(*axes, base=LINES))
    assert scenario.axes[0].name == "lines_Gebaude_claims_parts_1_mean"
    lines = scenario.model(1).lines
    assert lines["Gebäude"].claims.parts == (Lomax(shape=1.5, scale=1), Exponential(mean=4))
    assert (lines["motor"].premium.loading, lines["Gebäude"].premium.loading) == (0.7, 0.2)
    assert "did you mean motor?" in refusal(tmp_path, swept("lines.motr.capital_share: 1", base=LINES))
    assert "from 0 to 1" in refusal(tmp_path, swept("lines.Gebäude.claims.parts.2.mean: 1", base=LINES))


def test_cells_share_one_copy_of_a_sample(tmp_path):
    tail = "{kind: gpd, xi: 0.5, scale: 1, threshold: 3}"
    law = f"{{kind: spliced, body: {{kind: empirical, values: [1, 2]}}, tail: {tail}, tail_weight: 0.1}}"
    first, second = models(load(tmp_path, swept("claims.tail.xi: [0.1, 0.2]", base=changed(LOMAX, law))))
    assert first.claims.body is second.claims.body
    assert (first.claims.tail_law.xi, second.claims.tail_law.xi) == (0.1, 0.2)


def test_named_inline_and_file_pathways_are_swept_together(tmp_path):
    table = tmp_path / "data" / "warming.csv"
    table.parent.mkdir()
    table.write_text("Year,Low,Mean\n2020,1.0,1.2\n2060,1.5,2.0\n2100,2.0,3.0\n")
    points = "named: SSP2-4.5", "inline: {2020: 1, 2100: 2}", "file: {file: data/warming.csv, column: Mean}"
    scenario = load(tmp_path, swept("worsening.pathway:", *(f"  {x}" for x in points), base=WARMING))
    expected = [PATHWAYS["ssp245"], {2020: 1, 2100: 2}, {2020: 1.2, 2060: 2, 2100: 3}]
    assert [x.worsening.pathway for x in models(scenario)] == expected
    assert scenario.input_hashes == {"data/warming.csv": hashlib.sha256(table.read_bytes()).hexdigest()}
    table.unlink()
    assert models(load(tmp_path, scenario.text)) == models(scenario)
    assert load_scenario(scenario, ["seed=2"]).input_hashes == scenario.input_hashes


@pytest.mark.parametrize("override", ["horizon=70", "horizon=inf", "measures.annual_loss.years=[1, 70]"])
def test_time_past_the_pathway_needs_hold(tmp_path, override):
    text = swept("worsening.pathway: [ssp119]", base=WARMING)
    assert load(tmp_path, text, "horizon=69").request.horizon == (69,)
    assert "the pathway ends in 2099, at time 69" in refusal(tmp_path, text, override)
    assert load(tmp_path, text, override, "worsening.beyond=hold").size == 1


def test_describe_says_where_a_method_does_not_apply(tmp_path):
    arrivals = f"arrivals: [{POISSON}, {{kind: renewal, waiting: {{kind: gamma, shape: 2, scale: 1}}}}]"
    text = describe(load(tmp_path, swept(arrivals), "methods=[numeric, simulation]", "name=\x1b[2J"))
    assert text.startswith("\\x1b[2J: 2 cells")
    assert "numeric applies in 1 of 2 cells\n    needs_poisson_arrivals in 1 of 2 cells" in text
    assert "simulation applies in every cell" in text


def test_where_chooses_a_series_of_one_file_for_each_label(tmp_path):
    (tmp_path / "iamc.csv").write_text("Scenario,Region,2020,2100\n1.50,NA,1,1.5\nNo,NA,1,4\nNo,EU,1,5\n")
    points = (
        "low: {file: iamc.csv, where: {Scenario: 1.5}}",
        "high: {file: iamc.csv, where: {Scenario: No, Region: [NA]}}",
    )
    text = swept("worsening.pathway:", *(f"  {x}" for x in points), base=WARMING)
    assert [x.worsening.pathway[2100] for x in models(load(tmp_path, text))] == [1.5, 4]
    assert "must give a value for each column" in refusal(tmp_path, text.replace("{Scenario: 1.5}", "low"))


@pytest.mark.parametrize("unit", ["day", "Months", "quarter", "half-year", "10 years", "decade", "Tag"])
def test_a_pathway_needs_time_in_years(tmp_path, unit):
    text = swept("worsening.pathway: [ssp119]", "worsening.severity_per_degree: [0, 0.2]", base=WARMING)
    assert f"units.time is {unit} but must be year" in refusal(tmp_path, text, f"units.time={unit}")
    assert load(tmp_path, changed("horizon: 20", f"horizon: 20\nunits: {{time: {unit}}}")).units.time == unit


@pytest.mark.parametrize("unit", ["Years", "yr", "a", "Jahre", "policy year", "years from 2030"])
def test_a_year_has_many_names(tmp_path, unit):
    text = swept("worsening.pathway: [ssp119]", "worsening.severity_per_degree: [0.2]", base=WARMING)
    assert load(tmp_path, text, f"units.time={unit}").units.time == unit
