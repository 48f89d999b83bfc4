"""The index of theorems names only things that exist, and each paper's example runs."""

import pkgutil
import re
from pathlib import Path

import pytest

import ruinlib
from ruinlib.methods.status import Status

ROOT = Path(__file__).resolve().parents[2]
PAGE = (ROOT / "docs" / "theorems.md").read_text(encoding="utf-8")
ROWS = [line for line in PAGE.splitlines() if line.startswith("|") and "::" in line]


def test_the_index_has_a_table_for_each_paper():
    assert PAGE.count("| Result | Function | Scenario | Test |") == 5
    assert len(ROWS) >= 20


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row.split("|")[1].strip())
def test_a_rows_functions_and_tests_exist(row):
    _, _, functions, _, tests, _ = row.split("|")
    names, places = re.findall(r"`(.+?)`", functions), re.findall(r"`(.+?)::(.+?)`", tests)
    assert names
    assert places
    for name in names:
        assert pkgutil.resolve_name(f"ruinlib.{name}") is not None
    for file, test in places:
        assert f"\ndef {test}(" in (ROOT / "tests" / file).read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "example",
    ["zhu-clustered-claims", "wujns-two-lines", "ng-premium-by-policy", "kortschak-infinite-mean"],
)
def test_a_papers_example_runs_and_its_approximation_ends_near_the_computed_value(example):
    assert f"`{example}`" in PAGE
    result = ruinlib.evaluate(example).isel({"horizon": -1})
    assert (result.ruin_probability_status.isel({"method": 0}) == Status.OK).all()
    richest = result.ruin_probability.isel({"capital": -1})
    ratio = (richest.isel({"method": -1}) / richest.isel({"method": 0})).to_series().dropna()
    assert ratio.size >= 2
    assert ratio.between(0.85, 1.15).all()
