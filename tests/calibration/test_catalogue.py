"""However a catalogue is saved, the same losses come out, and every other row is accounted for."""

import datetime

import numpy as np
import openpyxl
import pytest

from ruinlib.calibration.catalogue import read_catalogue
from ruinlib.files.dates import day_at
from ruinlib.files.errors import InputError

DAYS = [datetime.date(2001, 3, 4) + datetime.timedelta(97 * k) for k in range(12)]
LOSSES = [1234.5, 20, 1.234, 1234567.25, 88.8, 5000, 61, 7.5, 310, 42, 9.75, 1999]
ROWS = list(zip(DAYS, LOSSES, strict=True))
EUROPEAN = str.maketrans(",.", ".,")


def lines(row, rows=ROWS):
    return "".join(row(day, loss) + "\n" for day, loss in rows)


PLAIN = lines(lambda day, loss: f"{day},{loss}")


def read(tmp_path, text, *columns, encoding="utf-8"):
    (tmp_path / "c.csv").write_text(text, encoding=encoding)
    return read_catalogue(tmp_path / "c.csv", *columns)


def assert_whole(catalogue):
    assert list(zip(map(day_at, catalogue.starts), catalogue.losses, strict=True)) == ROWS


SAVED = {
    "no header": PLAIN,
    "titles": "Losses, by date\nExported,2024-01-01\n\nDATE,LOSS\nyyyy-mm-dd,EUR\n" + PLAIN,
    "unsorted": "loss\tdate\n" + lines(lambda day, loss: f"{loss}\t{day:%Y%m%d}", ROWS[::-1]),
    "german": "sep=;\nDatum;Schäden\n"
    + lines(lambda d, x: f"{d:%d.%m.%Y};" + f"{x:,} €".translate(EUROPEAN)),
    "american": "Date,Paid,\n" + lines(lambda day, loss: f'"{day:%B %d, %Y}","${loss:,}",'),
    "serials": "EventID,Date,Cost,Deaths\n" + lines(lambda d, x: f"7,{d.toordinal() - 693594},{x},3"),
    "a sum with a date": f"date,loss\n{PLAIN}2004-12-31,{sum(LOSSES)}\n",
    "subtotals": "kind,date,loss\n"
    + "".join(
        lines(lambda day, loss: f"Storm,{day},{loss}", part)
        + f"Subtotal,{part[-1][0]},{sum(x for _, x in part)}\n"
        for part in (ROWS[:5], ROWS[5:])
    ),
}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("text", SAVED.values(), ids=SAVED)
def test_files_as_people_save_them(tmp_path, text, encoding):
    assert_whole(read(tmp_path, text, encoding=encoding))


def test_year_month_and_day_columns(tmp_path):
    text = "Y,M,D,loss\n" + lines(lambda day, loss: f"{day.year},{day.month},{day.day},{loss}")
    assert_whole(read(tmp_path, text, "y,m,d", "4"))


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes only"])
    for title, factor in (("Gross", 1), ("Net", 0.5)):
        sheet = book.create_sheet(title)
        for row in [
            ["A title"],
            [],
            ["Date", "Loss"],
            *([day, loss * factor] for day, loss in ROWS),
            ["Total", 9],
        ]:
            sheet.append(row)
    book.save(tmp_path / "c.xlsx")
    assert_whole(read_catalogue(tmp_path / "c.xlsx", sheet="gross"))
    with pytest.raises(InputError, match=r'--sheet.*"Gross", "Net"'):
        read_catalogue(tmp_path / "c.xlsx")


def test_every_row_left_out_is_counted_with_its_reason(tmp_path):
    extra = "\n,5\n2001-02-30,5\n2001-01-01,n/a\n2001-01-01,about 5\n2001-01-01,0\nTotal,99\nSource: us\n"
    catalogue = read(tmp_path, f"Title\ndate,loss\n{PLAIN}{extra}")
    assert_whole(catalogue)
    reasons = (
        "blank",
        "no date",
        "an unreadable date",
        "no loss",
        "an unreadable loss",
        "a loss of zero or less",
    )
    expected = {
        reason: [line] for line, reason in enumerate((*reasons, "totals", "neither a date nor a loss"), 15)
    }
    assert catalogue.left_out == {"above the header": [1], **expected}
    assert any('c.csv:19: "about 5"' in warning for warning in catalogue.warnings)


def test_a_total_loss_is_not_a_totals_row(tmp_path):
    text = "date,kind,loss\n" + lines(
        lambda day, loss: f"{day},{'Total' if loss > 1000 else 'Partial'},{loss}"
    )
    assert_whole(read(tmp_path, text))


def test_repeated_rows_are_kept_and_pointed_out(tmp_path):
    catalogue = read(tmp_path, "name,date,loss\n" + lines(lambda d, x: f"Storm,{d},{x}", [*ROWS, ROWS[0]]))
    assert np.count_nonzero(catalogue.losses == LOSSES[0]) == 2
    assert "line 14" in catalogue.warnings[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            "from,to,gross,net\n" + lines(lambda d, x: f"{d},{d},{x},{x}"),
            '"from", "to".\n.*--loss from: "gross", "net"',
        ),
        ("date,loss\n" + lines(lambda day, loss: f"{day},{loss:,}"), "c.csv:2: this row has 3 cells"),
        ("date,loss,note\n" + lines(lambda day, loss: f"{day},{loss:,},"), "c.csv:2: this row has 4 cells"),
        (f'date,loss\n2000-01-01,"5\n{PLAIN}', "c.csv:2: a quotation mark"),
        (
            "date,loss\n" + lines(lambda d, x: f"{d},{x}{' net' * (x > 1500)}"),
            "cannot be read as a loss, nor can 2",
        ),
        ("date,loss\n" + lines(lambda day, loss: f"{day},-{loss}"), "no row has"),
        ("date,loss\n", "no table"),
        ("", "empty"),
    ],
)
def test_what_could_be_misread_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)
