"""What `ruinflow fit` makes of the rows that it does not fit. Rates and shares are counted by hand."""

import re

import pytest

from ruinflow.cli import main
from ruinlib.scenario import load_scenario

# Two losses a year from 2010 to 2019, which add up to 2,100.
STORMS = [f"{2010 + k // 2}-{3 + 6 * (k % 2):02}-{k + 2:02},Storm,{10 * (7 * k % 20 + 1)}" for k in range(20)]


@pytest.fixture
def fit(tmp_path, capsys):
    def run(rows, *flags, losses=STORMS):
        (tmp_path / "c.csv").write_text("\n".join(["Date,Kind,Loss", *losses, *rows]))
        quick = ["--claims", "lognormal", "--floor", "0", "--arrivals", "poisson", "--no-trend"]
        assert main(["fit", str(tmp_path / "c.csv"), "-o", str(tmp_path / "s.yaml"), *quick, *flags]) == 0
        return load_scenario(tmp_path / "s.yaml").model(0).arrivals.rate, *capsys.readouterr()

    return run


@pytest.mark.parametrize("loss", ["0.00", "", "-5"])
def test_dated_rows_without_a_loss_extend_the_period(fit, loss):
    rows = [f"2005-01-20,Storm,{loss}", f"2024-12-11,Storm,{loss}"]
    rate, _, said = fit(rows)
    assert rate == pytest.approx(20 / 20, rel=1e-3)
    assert "start in 2005, but the losses in 2010" in said
    assert "end in 2024, but the losses in 2019" in said
    rate, _, said = fit(rows, "--start", "2010", "--end", "2019")
    assert (rate, "Dated rows" in said) == (pytest.approx(2, rel=1e-3), False)


def test_a_year_without_loss_is_as_long_as_the_others(fit):
    new_years = [re.sub(r"-\d\d-\d\d", "-01-01", row) for row in STORMS]
    assert fit(["2020-01-01,Storm,0"], losses=new_years * 5)[0] == pytest.approx(100 / 11, rel=1e-3)


@pytest.mark.parametrize(
    ("rows", "flags", "line", "warned"),
    [
        ([",Storm,6300"], [], "no date (line 22): 75% of the money", True),
        (["spring,Storm,900"], [], "an unreadable date (line 22): 30% of the money", True),
        (["2012-05-05,Total loss,900", ",Total loss,1000"], [], "no date (line 23): 25% of the money", True),
        ([",Storm,10"], [], "no date (line 22): 0.47% of the money", False),
        (["2009-05-05,Storm,700"], ["--start", "2010"], "outside --start and --end: 25% of the money", False),
        ([], ["--threshold", "60"], "at or below 60: 10% of the money", False),
        (["2012-05-05,Hail,1400", ",Total,3500"], ["--where", "Kind=storm"], "23): 40% of the money", False),
    ],
)
def test_rows_left_out_come_with_their_share_of_the_money(fit, rows, flags, line, warned):
    _, printed, said = fit(rows, *flags)
    assert line in printed
    assert ("understates the risk" in said) == warned


@pytest.mark.parametrize(
    ("other", "where", "rate", "said"),
    [
        ("2009-02-14", "Kind=Storm", 20 / 11, "counted as having none"),
        ("1990-02-14", "Kind=Storm", 20 / 10, "taken as not recorded"),
        ("2009-02-14", "Date={from: 2010}", 20 / 10, ""),
    ],
)
def test_other_kinds_of_row_extend_the_period_if_the_gap_is_likely(fit, other, where, rate, said):
    found, _, warnings = fit([f"{other},Hail,55"], "--where", where)
    assert found == pytest.approx(rate, rel=1e-3)
    assert (said in warnings, "Dated rows" in warnings) == (True, bool(said))


def test_the_unit_does_not_depend_on_the_rows_chosen(fit):
    printed = fit(["2012-05-05,Quake,2M"], "--where", "Kind=Storm", losses=[f"{row}K" for row in STORMS])[1]
    assert "20 losses from 10000 to 200000" in printed


def test_the_limit_flag_reaches_the_fit(fit):
    assert "Censored: 3 rows" in fit([], "--limit", "180")[1]


def test_months_that_only_end_quarters_are_no_season(fit):
    rows = [f"{2000 + k // 12}-{3 * (k % 4 + 1):02},Storm,{k + 1}" for k in range(240)]
    said = fit([], losses=rows)[2]
    assert ("only the quarter was used" in said, "seasonality" in said) == (True, False)
