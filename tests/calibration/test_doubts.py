"""Catalogues that read without fault, but perhaps not as meant."""

import pytest

from ruinlib.calibration.catalogue import read_catalogue

LOSSES = [850.25 + 310 * row for row in range(20)]


def read(tmp_path, header, cells, **options):
    rows = [cells(row, loss) for row, loss in enumerate(LOSSES)]
    (tmp_path / "c.csv").write_text("\n".join([header, *rows]))
    return read_catalogue(tmp_path / "c.csv", **options)


@pytest.mark.parametrize(
    ("header", "cells", "said"),
    [
        ("Date,Loss,Note", lambda row, loss: f"{2000 + row}-03-25,{loss:,},", '"1,160.25" was read as two'),
        ("Date,Loss,Paid in", lambda row, loss: f"{2000 + row},{loss},{'EUR' if row else 'JPY'}", "EUR, JPY"),
        ("Date,Loss", lambda row, loss: f"{2000 + row},{-loss if row > 4 else loss}", "75% of the losses"),
        ("Year,Month,Day,Loss", lambda row, loss: f"{2000 + row},3,25,{loss}", "--date Year,Month,Day"),
        ("Year,Qtr,Loss", lambda row, loss: f"{2000 + row},3,{loss}", "--date Year,Qtr"),
        ("YearMonth,Day,Loss", lambda row, loss: f"{2000 + row}03,25,{loss}", "--date YearMonth,Day"),
        (
            "Year,Loss,In",
            lambda row, loss: f"{2000 + row},{loss},{['EUR', 'ITL', 'ZWL'][row % 3]}",
            "ITL, ZWL",
        ),
        ("Year,Loss,In", lambda row, loss: f"{2000 + row},{loss},{['€', '£', 'other'][row % 3]}", "EUR, GBP"),
        ("Year,Loss,Ccy", lambda row, loss: f"{2000 + row},{loss},{['Lira', 'Mark'][row % 2]}", "LIRA, MARK"),
        ("Year,Loss,Currency", lambda row, loss: f"{2000 + row},{loss},{[978, 840][row % 2]}", "840, 978"),
        ("Year,Loss,Exp", lambda row, loss: f"{2000 + row},{loss},{'KKM'[row % 3]}", "several magnitudes"),
    ],
)
def test_a_doubt_is_spoken(tmp_path, header, cells, said):
    (warning,) = read(tmp_path, header, cells, loss="Loss").warnings
    assert said in warning


def test_one_currency_and_a_column_of_codes_raise_no_doubt(tmp_path):
    catalogue = read(
        tmp_path, "Date,Loss,Code,Unit", lambda row, loss: f"{2000 + row},{loss},{100 + row},EUR"
    )
    assert not catalogue.warnings


def test_spellings_of_one_currency_and_codes_of_countries_raise_no_doubt(tmp_path):
    def cells(row, loss):
        return f"{2000 + row},{loss},{['EUR', '€', 'n/a'][row % 3]},{['ESP', 'FRA', 'DEU'][row % 3]}"

    assert not read(tmp_path, "Date,Loss,Currency,Country", cells).warnings


@pytest.mark.parametrize("first", [0, 1])
def test_an_unnamed_index_is_no_candidate_for_the_loss(tmp_path, first):
    catalogue = read(tmp_path, ",date,loss", lambda row, loss: f"{first + row},{2000 + row}-03-25,{loss}")
    assert catalogue.losses.tolist() == LOSSES
