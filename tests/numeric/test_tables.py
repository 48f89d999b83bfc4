"""The example scenarios against Tables 1 to 4 of Kortschak, Loisel and Ribereau (2014)."""

import math
from decimal import Decimal
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import ruinlib

# At speeds 0.01, 0.02, 0.05, 0.1 and 0.2: ruin before the cap, ruin by time 1000, and the asymptotic value.
PRINTED = {
    (1, "capped", "scale"): "0.0242 0.0166 0.00833 0.00491 0.00217",
    (1, "capped", "shape"): "0.0401 0.027 0.0134 0.0073 0.00422",
    (1, "limit", "scale"): "0.124 0.147 0.185 0.22 0.262",
    (1, "limit", "shape"): "0.497 0.351 0.222 0.157 0.111",
    (1, "long", "scale"): "0.0672 0.087 0.119 0.146 0.179",
    (1, "long", "shape"): "0.107 0.105 0.0918 0.0784 0.0643",
    (2, "capped", "scale"): "0.0512 0.0272 0.0103 0.00573 0.00255",
    (2, "capped", "shape"): "0.069 0.0381 0.0164 0.00804 0.00424",
    (2, "limit", "scale"): "2.2 2.62 3.3 3.92 4.66",
    (2, "limit", "shape"): "0.67 0.474 0.3 0.212 0.15",
    (2, "long", "scale"): "0.343 0.443 0.569 0.646 0.716",
    (2, "long", "shape"): "0.218 0.197 0.159 0.129 0.101",
    (3, "capped", "scale"): "0.00197 0.00225 0.00312 0.00471 0.00838",
    (3, "capped", "shape"): "0.00225 0.00287 0.00475 0.00748 0.0114",
    (4, "capped", "scale"): "0.0223 0.0172 0.018 0.0253 0.0445",
    (4, "capped", "shape"): "0.0323 0.0256 0.0251 0.0284 0.0326",
}
PATHS = 100_000
PAGE = Path(__file__).resolve().parents[2] / "docs" / "kortschak-tables.md"


@cache
def table(number):
    return ruinlib.evaluate(f"kortschak-table{number}").sel(capital=500)


def ours(number, column, kind):
    result = table(number).sel(
        {"worsening_kind": kind, "method": "asymptotic" if column == "limit" else "numeric"}
    )
    if column == "capped":
        return result.ruin_before_uninsurable.values
    return result.ruin_probability.sel(horizon=1000 if column == "long" else math.inf).values


def rounding(figure):
    return 0.5 * 10.0 ** Decimal(figure).as_tuple().exponent


@pytest.mark.parametrize("key", PRINTED, ids=str)
def test_a_printed_column_is_within_its_rounding_and_sampling_error(key):
    for figure, value in zip(PRINTED[key].split(), ours(*key), strict=True):
        sampling = 0 if key[1] == "limit" else 3 * math.sqrt(value * (1 - value) / PATHS)
        assert abs(float(figure) - value) <= rounding(figure) + sampling


@pytest.mark.parametrize("number", [1, 2, 3, 4])
def test_every_value_reaches_a_tenth_of_a_percent(number):
    result = table(number).sel({"method": "numeric"})
    for name in ("ruin_probability", "ruin_before_uninsurable"):
        assert (result[f"{name}_error"] <= 0.001 * result[name]).all()


def test_the_caps_are_reached_at_the_printed_times():
    np.testing.assert_allclose(table(2).uninsurable_time[0], [200, 100, 40, 20, 10])
    np.testing.assert_allclose(table(3).uninsurable_time, 20)
    np.testing.assert_allclose(table(4).uninsurable_time[0], [118, 77.3, 52.7, 44.5, 40.5], rtol=0.002)


def test_the_docs_page_shows_what_the_examples_give():
    sections = PAGE.read_text(encoding="utf-8").split("## Table ")[1:]
    for number, section in enumerate(sections, 1):
        columns = ["capped", "long", "forever"] if number < 3 else ["capped"]
        for kind in ("shape", "scale"):
            rows = [line for line in section.splitlines() if line.startswith(f"| {kind} |")]
            shown = [[float(text) for text in row.split("**")[1::2]] for row in rows]
            np.testing.assert_allclose(
                np.transpose(shown), [ours(number, x, kind) for x in columns], rtol=0.0015
            )
    assert len(sections) == 4
