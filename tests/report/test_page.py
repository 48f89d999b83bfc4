"""What the page says before any script has run, and the command that writes it."""

import html
import math
import re

import pytest

from report_results import HAWKES, MODEL, SWEEP, awkward_result, made_up, plain_result
from ruinflow.cli import main
from ruinlib import InputError, load_scenario
from ruinlib.results import report, write_result
from ruinlib.results.figures.catalogue import sections
from ruinlib.results.figures.view import View
from ruinlib.results.grid import ResultGrid
from ruinlib.results.report import write_report
from ruinlib.scenario import examples


def words(path):
    body = path.read_text(encoding="utf-8").partition("<body")[2].partition("<script")[0]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())


@pytest.fixture
def read(tmp_path):
    def written(result, **at):
        write_report(result, tmp_path / "report.html", at)
        return words(tmp_path / "report.html")

    return written


def test_the_summary_gives_the_value_its_interval_and_what_moves_it(read):
    page = read(plain_result(), capital=100)
    # 0.1/2 · (1 − 0.9²⁰) · 10/110 = 0.003993, with an error of 0.5%
    assert (
        "within 20 years, from a capital of 100 0.399% about 1 in 250 95% interval: 0.395% to 0.403%" in page
    )
    assert "matters most here is worsening speed: over its range, ruin runs from 0.0399% to 0.799%" in page
    assert "Across all 12 scenarios, at this capital and horizon, it runs from 0.0399% to 2.18%" in page
    assert "within 10% in 0% of 72 comparisons, and runs from 0.8 to 0.8 times" in page
    assert "Time to uninsurability: the premium has no cap." in page


def test_differences_within_the_errors_are_not_ranked(read):
    page = read(made_up(sweep={"premium.loading": [1, 1.001]}))
    assert "no assumption that was varied moves ruin by more than its error" in page


def test_bootstrap_draws_give_a_range(read):
    page = read(made_up(sweep={"draw": {f"d{i}": {"worsening.speed": i / 100} for i in range(1, 22)}}))
    assert "Nine tenths of the 21 values lie between 0.0799% and 0.799%" in page


@pytest.mark.parametrize(
    ("at", "expected"),
    [
        ({"horizon": 5}, "0.4% Imprecise. The error is larger"),
        ({"status": "=1+1"}, "no value Failed. The computation broke down."),
        ({"method": "asymptotic", "capital": 0}, "250% Out of range."),
        ({"method": "asymptotic", "horizon": math.inf}, "at any time in the future"),
        ({"worsening_speed": 0.01}, "Time to uninsurability never"),
    ],
)
def test_no_value_is_given_without_its_status(read, at, expected):
    assert expected in read(awkward_result(), **at)


def test_every_variable_and_every_doubt_is_accounted_for(read):
    result = awkward_result()
    page, view = read(result), View(result, {})
    assert len(view.variables) == 14
    assert [
        x for x in view.variables if view.quantity(x).title not in page.partition("Assumptions Arrivals")[0]
    ] == []
    flagged = sum(int((result[f"{name}_status"] != 0).sum()) for name in view.variables)
    assert sum(map(int, re.findall(r" : (\d+) values?\.", page))) == flagged
    assert "Required capital for ruin of 0.5% at most" in page
    assert "This result is incomplete" in page
    assert "-<script>alert(4)</script> é" in page


def test_a_result_of_approximations_alone_warns(read):
    page = read(made_up(methods=["asymptotic"]))
    assert "Every probability of ruin here is an approximation" in page
    assert "95% interval:" not in page


def test_assumptions_follow_the_slice(read):
    page = read(made_up(sweep=SWEEP), arrivals="hawkes", worsening_speed=0.2, premium_loading=0.1)
    assert "each sets off 0.5 more, 0.5 years later" in page
    assert "every claim grows by 20% per year" in page
    assert "expected claims plus 10%" in page
    assert "averages 2, and 99 in 100 cost at most 20.54" in page  # 100^(2/3) − 1


LINE = {"claims": {"kind": "empirical", "values": [1, 3]}, "premium": {"rate": 3}, "capital_share": 0.5}
PATHWAY = {"pathway": "ssp585", "start_year": 2020, "frequency_per_degree": 0.1}
MIXTURE = {"kind": "mixture", "weights": [0.5, 0.5], "parts": [MODEL["claims"], LINE["claims"]]}
SPLICED = {"kind": "spliced", "body": LINE["claims"], "tail_weight": 0.1}
SPLICED |= {"tail": {"kind": "gpd", "xi": 0.5, "scale": 1, "threshold": 5}}


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"worsening": PATHWAY}, "changes by +3.48 °C by 2099"),
        (
            {"reinsurance": {"retention": 5, "quota": 0.2, "loading": 0.3}},
            "above 5, without limit, and 20% of the rest",
        ),
        (
            {"claims": None, "premium": None, "lines": {"a": LINE, "b": LINE}, "ruin": "all"},
            "every line's surplus",
        ),
        (
            {"claims": MODEL["claims"] | {"shape": 0.9}, "premium": {"rate": 1, "exponent": 2}},
            "no finite average",
        ),
        ({"claims": MIXTURE}, "one of 2 listed values with weight 0.5"),
        ({"claims": SPLICED}, "with the largest 10% generalised Pareto"),
        (
            {"premium": {"loading": -0.1, "basis": "policy"}},
            "less 10%, repriced without delay. It is collected policy",
        ),
        ({"arrivals": HAWKES | {"initial_intensity": 4}}, "The rate starts at 4 per year."),
    ],
)
def test_each_kind_of_assumption_has_words(read, change, expected):
    assert expected in read(made_up(model={key: x for key, x in (MODEL | change).items() if x}))


def test_a_result_with_nothing_computed_has_a_report(read):
    page = read(ResultGrid(load_scenario("climate-grid", ["sweep.worsening.speed=[0.1]"])).dataset())
    assert "no value Pending." in page


@pytest.mark.parametrize("name", sorted(examples()))
def test_every_example_has_its_figures(name):
    found = sections(View(ResultGrid(load_scenario(name)).dataset(), {}), cells_with_paths=2)
    assert len(found["Sample paths"]) == 2


def test_a_result_too_large_for_a_page_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(report, "_MOST_VALUES", 100)
    with pytest.raises(InputError, match=r"144 values.*--select"):
        write_report(plain_result(), tmp_path / "report.html")
    assert list(tmp_path.iterdir()) == []


def test_the_command_narrows_the_result_and_opens_at_a_slice(tmp_path):
    write_result(plain_result(), tmp_path / "grid.nc")
    assert (
        main(["report", str(tmp_path / "grid.nc"), "--select", "arrivals=hawkes", "--at", "capital=100"]) == 0
    )
    page = words(tmp_path / "grid.html")
    assert "capital of 100 0.599%" in page
    assert "6 scenarios, chosen from the 12 of the run" in page
