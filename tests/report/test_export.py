"""Tidy tables, in memory, as CSV and as xlsx."""

import csv
import math

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from report_results import HOSTILE, MODEL, awkward_result, made_up, made_up_ruin, plain_result
from ruinflow.cli import main
from ruinlib import InputError
from ruinlib.results import export, write_result
from ruinlib.results.export import tidy, write_table
from ruinlib.results.variables import estimated


def test_each_row_holds_the_value_at_its_labels(monkeypatch):
    monkeypatch.setattr(export, "_ROWS_AT_ONCE", 50)
    table = tidy(plain_result())
    assert len(table.drop_duplicates(list(table.columns[:6]))) == len(table) == 144
    for row in table.itertuples():
        truth = made_up_ruin(
            row.worsening_speed, row.premium_loading, row.arrivals == "hawkes", row.capital, row.horizon
        )
        assert row.value == pytest.approx(truth * (1 if row.method == "best" else 0.8))
        assert (row.error, row.upper) == pytest.approx((0.005 * row.value, 1.0098 * row.value), rel=1e-6)
        assert (row.variable, row.status) == ("ruin_probability", "ok")


def test_every_variable_comes_with_its_unit_status_and_cause():
    result = awkward_result()
    table = tidy(result)
    assert table.variable.value_counts().to_dict() == {name: result[name].size for name in estimated(result)}
    capital = table[table.variable == "required_capital"]
    assert set(capital.unit) == {"<b>$</b>"}
    assert capital.capital.isna().all()
    assert set(capital[capital.horizon == math.inf].status) == {"target_unreachable"}
    failed = table[table.cause != ""]
    assert failed.index.equals(table[table.status == "failed"].index)
    assert set(zip(failed["sweep.status"], failed.worsening_speed, failed.method, strict=True)) == {
        ("=1+1", 0.1, "best")
    }


def test_a_part_of_a_result_gives_its_rows():
    result = awkward_result()
    part, whole = tidy(result.sel({"status": "=1+1", "worsening_speed": 0.1})), tidy(result)
    expected = whole[(whole["sweep.status"] == "=1+1") & (whole.worsening_speed == 0.1)]
    pd.testing.assert_frame_equal(part, expected.reset_index(drop=True))


def test_csv_keeps_every_digit_and_defuses_formulas(tmp_path):
    result = awkward_result()
    write_table(result, tmp_path / "table.csv")
    table = pd.read_csv(tmp_path / "table.csv", dtype=str)
    for column in ("value", "error", "horizon"):
        np.testing.assert_array_equal(table[column].map(float), tidy(result)[column])
    assert list(table["sweep.status"].unique()) == [HOSTILE[0], "'=1+1", *HOSTILE[2:]]
    assert set(table.cause.dropna()) == {"'-<script>alert(4)</script> é"}
    assert (tmp_path / "table.csv").read_bytes().startswith(b"\xef\xbb\xbf")


@settings(max_examples=20)
@given(st.text('=+-@;," a1', min_size=1, max_size=6).filter(lambda label: label == label.strip()))
def test_no_label_starts_a_formula_however_the_fields_are_split(tmp_path_factory, label):
    path = tmp_path_factory.mktemp("labels") / "table.csv"
    write_table(made_up(sweep={"case": {label: {"interest": 0}}}), path)
    for delimiter in ",;":
        for field in list(csv.reader(path.read_text().splitlines(), delimiter=delimiter))[1]:
            start = field.lstrip('" ').partition(",")[0]
            assert not start.startswith(("=", "+", "-", "@")) or start[1:].isdigit()
    assert pd.read_csv(path, dtype=str).case[0].replace("'", "") == label


def test_a_workbook_holds_numbers_and_text_but_no_formula(tmp_path):
    result = awkward_result().sel({"capital": [0], "year": [1]})
    write_table(result, tmp_path / "table.xlsx")
    book = openpyxl.load_workbook(tmp_path / "table.xlsx")
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"n", "s"}
    heading, *rows = book["values"].values
    table = pd.DataFrame(rows, columns=heading)
    assert list(table["sweep.status"].unique()) == HOSTILE
    assert "inf" in set(table.horizon)
    np.testing.assert_allclose(table.value.astype(float), tidy(result).value, rtol=1e-15)
    assert ("comment", result.comment) in list(book["run"].values)
    assert ("required_capital", 0.005) in [(row[0], row[3]) for row in book["variables"].values]


def test_more_rows_than_a_sheet_holds_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(export, "_EXCEL_ROWS", 144)  # one too few, with the heading
    with pytest.raises(InputError, match=r"144 rows.*\.csv"):
        write_table(plain_result(), tmp_path / "table.xlsx")
    assert list(tmp_path.iterdir()) == []


def test_a_fault_in_writing_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(*_, **__):
        raise OSError(28, "No space left on device")

    (tmp_path / "table.csv").write_text("old")
    monkeypatch.setattr(pd.DataFrame, "to_csv", full_disk)
    with pytest.raises(InputError, match="No space left"):
        write_table(plain_result(), tmp_path / "table.csv")
    assert [x.read_text() for x in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("command", "suffix"), [("export", ".csv"), ("export", ".xlsx"), ("report", ".html")]
)
def test_the_result_is_never_overwritten(tmp_path, capsys, command, suffix):
    result, link = tmp_path / "grid.nc", tmp_path / f"link{suffix}"
    write_result(plain_result(), result)
    link.symlink_to(result)
    before = result.read_bytes()
    for output, message in (
        (result, "must end in"),
        (link, "would be lost"),
        (tmp_path / f"no/a{suffix}", "No such"),
    ):
        assert main([command, str(result), "-o", str(output)]) == 2
        assert message in capsys.readouterr().err
    assert result.read_bytes() == before


def test_the_command_selects_labels_and_variables(tmp_path):
    write_result(awkward_result(), tmp_path / "grid.nc")
    assert (
        main(
            [
                "export",
                str(tmp_path / "grid.nc"),
                "--select",
                "variable=required_capital",
                "--select",
                "horizon=1,5",
            ]
        )
        == 0
    )
    table = pd.read_csv(tmp_path / "grid.csv")
    assert (set(table.variable), set(table.horizon), len(table)) == ({"required_capital"}, {1, 5}, 24)


def test_a_result_of_one_cell_has_a_row_for_each_measure():
    model = MODEL | {"premium": {"loading": 1, "cap": 9}}
    table = tidy(made_up(model=model)).set_index("variable")
    assert (len(table), table.value["uninsurable_time"], table.unit["uninsurable_time"]) == (3, 20, "year")


@pytest.mark.parametrize(
    "cut",
    [
        lambda result: result.where(result.capital > 100),
        lambda result: result.sel(arrivals="hawkes", drop=True),
        lambda result: result.assign_coords(arrivals=["a", "b"]),
        lambda result: result[["ruin_probability"]],
    ],
)
def test_a_dataset_that_no_longer_matches_its_scenario_is_refused(cut):
    with pytest.raises(InputError):
        tidy(cut(plain_result()))
