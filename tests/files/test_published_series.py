"""One made-up series in the layouts and units of the bodies that publish temperatures."""

import calendar

import openpyxl
import pytest

from ruinlib.files.errors import InputError
from ruinlib.files.temperature import read_temperatures
from ruinlib.files.where import Between

SERIES = {2000: 0.25, 2001: 0.5, 2002: 1.0, 2003: 1.5}
# A seasonal cycle that adds up to nothing, so each year's mean is that of SERIES.
MONTHS = [(year, month, mean + (month - 6.5) / 10) for year, mean in SERIES.items() for month in range(1, 13)]
NAMES = [name[:3] for name in calendar.month_name[1:]]


def yearly(form, factor=1.0, base=0.0):
    return "".join(form.format(y=year, t=base + factor * mean) + "\n" for year, mean in SERIES.items())


def monthly(form):
    return "".join(
        form.format(y=y, m=m, t=t, name=NAMES[m - 1], time=y + (m - 0.5) / 12) + "\n" for y, m, t in MONTHS
    )


def read(tmp_path, text, column=None, **where):
    (tmp_path / "t.txt").write_text(text, encoding="utf-8")
    conditions = {name: x if isinstance(x, Between) else frozenset([x]) for name, x in where.items()}
    return read_temperatures(tmp_path / "t.txt", column, where=conditions)


PREAMBLE = '% Cite as: Doe, J., Roe, R., 12, 345-350, 2020\n% A "quote, never closed; 1951 | 1980\n%\n'
LAYOUTS = {
    "commented names with commas": (
        PREAMBLE
        + "%   12.1 12.4 13.0 13.9\n" * 9
        + "% Year, Month, Mean anomaly, Unc.\n\n"
        + monthly("  {y}  {m:2}  {t:6.3f}  0.05"),
        "Mean anomaly",
    ),
    "a comment mark before the names": ("# year anomaly error\n" + yearly("{y} {t} 0.05"), "anomaly"),
    "names of two words": ("Year   Global mean   Land\n" + yearly("{y}   {t}   9.9"), "Global mean"),
    "units after names": ("Year Globe (K) Land (K)\n" + yearly("{y} {t} 9.9"), "Globe (K)"),
    "a namelist": (
        "Run of 3 May 2011, version 6, final\n &SPECS\n FIRST = 2000,\n LAST = 2003,\n STEPS = 1,\n /\n"
        + " UNITS  K  K\n YEARS  GLOBAL  LAND\n"
        + yearly("   {y}   {t:.6E}   9.9E+00"),
        "GLOBAL",
    ),
    "tabs and spaces": ("year month\tt\n" + monthly("{y} {m}\t{t:.2f} "), None),
    "gaps and decimal commas": ("Jahr Wert\n" + yearly("{y} {t}").replace(".", ","), None),
    "prose with commas": ("# Doe, J., Roe, R., and Poe, E.\nYear,T\n" + yearly("{y},{t}"), "T"),
    "months without a header": (monthly("{y} {m:3} {t:9.6f} -999.000000"), "3"),
    "a title and no header": ("Global mean surface air temperature\n" + monthly("{y} {m} {t:.2f}"), None),
    "decimal years without a header": (monthly("{time:.2f} {t:.2f}"), None),
    "time, year and month": ("Time,Year,Month,T\n" + monthly("{y}-{m:02},{y},{m},{t:.2f}"), None),
    "year, month and decimal date": ("yr,mo,decimal date,T\n" + monthly("{y},{m},{time:.4f},{t:.2f}"), None),
    "month names": ("Jahr;Monat;T\n" + monthly("{y};{name};{t:.2f}"), None),
    "packed months": ("Date,T\n" + monthly("{y}{m:02},{t:.2f}"), None),
    "first of the month": ("Date,T\n" + monthly("01/{m:02}/{y},{t:.2f}"), None),
    "quarters": (
        "Year,Quarter,T\n" + "".join(yearly(f"{{y}},{k},{{t}}", base=k - 2.5) for k in (1, 2, 3, 4)),
        None,
    ),
    "months across": (
        f"Year,{','.join(NAMES)}\n"
        + "".join(
            f"{year}," + ",".join(f"{t:.2f}" for y, _, t in MONTHS if y == year) + "\n" for year in SERIES
        ),
        None,
    ),
    "years in a title": ("Base period,1951,1980\nYear,Month,T\n" + monthly("{y},{m},{t:.2f}"), None),
    "long prose with numbers": ("Run 7 of 20, with the seed 3\n" * 12 + "Year;T\n" + yearly("{y};{t}"), None),
    "names with digits": ("# Doe, J.\nYear,2t,low,high\n" + yearly("{y},{t},0,9"), "2t"),
    "years in a note": ("Note: 1950 is Dec 1949 to Nov 1950\n// Year T U\n" + yearly("{y} {t} 0.1"), "T"),
    "a blank column of notes": ("Year T U Notes\n" + yearly("{y} {t} 0.1") + "Trend 0.4 0.1", "T"),
    "one row with its unit": ("Year,2000,2001,2002,2003\nAnomaly (°F),0.45,0.9,1.8,2.7\n", None),
    "a declared code": ("# Missing: -9.99\nYear,T\n" + yearly("{y},{t}") + "2004,-9.99\n", None),
    "hundredths": ("Index in 0.01 degrees Celsius\nYear,T\n" + yearly("{y},{t:.0f}", 100), None),
    "a precision is no unit": ("Rounded to 0.01 °C, in 0.1 degree cells\nYear,T\n" + yearly("{y},{t}"), None),
    "a way to convert": ("In °C; multiply by 1.8 for °F\nYear,T\n" + yearly("{y},{t}"), None),
    "already converted": ("Converted from Fahrenheit\nYear,T\n" + yearly("{y},{t}"), None),
    "a name before a title": ("Units: Fahrenheit\nYear,anomaly_c\n" + yearly("{y},{t}"), None),
}


@pytest.mark.parametrize(("text", "column"), LAYOUTS.values(), ids=LAYOUTS)
def test_layouts(tmp_path, text, column):
    assert read(tmp_path, text, column) == pytest.approx(SERIES)


@pytest.mark.parametrize(
    ("head", "row", "foot"),
    [
        *(
            (f"{title}\nYear,Anomaly", "{y},{t:.3f}", "")
            for title in (
                "# Units: Degrees Fahrenheit",
                "Units,F",
                "Anomalies (ºF)",
                "in deg. F, (C) 2024",
                "℉",
            )
        ),
        *((f"Year,{name}", "{y},{t:.3f}", "") for name in ("anomaly_f", "TempF", "T [F]", "T degF")),
        ("Year,Anomaly\n,°F", "{y},{t:.3f}", ""),
        (",degF\nYear,Anomaly", "{y},{t:.3f}", ""),
        ("Year,Anomaly,Unit", "{y},{t:.3f},F", ""),
        ("Year,Anomaly", "{y},{t:.3f}°F", ""),
        ("Year,Anomaly", "{y},{t:.3f}", "Note: values are in degrees Fahrenheit"),
        ("% Fahrenheit, from 1901\n% Year Anomaly", "{y} {t:.3f}", ""),
        ("Year Anomaly", "{y} {t:.3f}", "All values are in degrees Fahrenheit"),
    ],
)
def test_fahrenheit_wherever_it_is_stated(tmp_path, head, row, foot):
    assert read(tmp_path, f"{head}\n{yearly(row, 1.8)}{foot}") == pytest.approx(SERIES)


@pytest.mark.parametrize("factor", [1, 1.8])
def test_a_column_beside_one_in_fahrenheit_shows_its_unit(tmp_path, factor):
    rows = "".join(f"{year},{52 + 1.8 * t},{factor * t}\n" for year, t in SERIES.items())
    assert read(tmp_path, "Year,Mean (°F),Anomaly\n" + rows, "Anomaly") == pytest.approx(SERIES)


def iamc(years="2000,2001,2002,2003", separator=","):
    rows = [
        f"Model,Scenario,Region,Variable,Unit,{years}",
        "Toy 2.1,Low,World,Emissions|CO2,Mt CO2/yr,2500.5,2400,1800,900",
        "Toy 2.1,Low,World,Forcing,W/m2,2.1,2.2,2.3,2.4",
        "Toy 2.1,Low,World,Temperature|Median,K,0.25,0.5,1,1.5",
        "Toy 2.1,High,World,Temperature|Median,°F,0.45,,3.6,5.4",
    ]
    return "\n".join(rows).replace(",", separator)


@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize("form", ["{}", "X{}", "{}.0", "{}-01-01 00:00:00", "{0} [YR{0}]"])
def test_years_across_the_columns(tmp_path, form, separator):
    text = "Release,2020,2024\n" + iamc(",".join(map(form.format, SERIES)), separator)
    assert read(tmp_path, text, scenario="low", variable="Temperature|Median") == SERIES
    assert read(tmp_path, text, Scenario="High") == pytest.approx({2000: 0.25, 2002: 2, 2003: 3})


def test_temperatures_with_three_decimals_are_not_years(tmp_path):
    text = "Run,2000,2010\na,1.950,2.010\nb,1.960,2.020\nc,1.970,2.030\n"
    assert read(tmp_path, text, Run="b") == {2000: 1.96, 2010: 2.02}


def test_an_iamc_workbook_is_read_from_its_data_sheet(tmp_path):
    book = openpyxl.Workbook()
    for row in [["Scenario", "Peak", "Year of peak"], ["Low", 1.5, 2050], ["High", 3.1, 2100]]:
        book.active.append(row)
    sheet = book.create_sheet("data")
    for row in [["Scenario", *SERIES, "Notes"], ["Low", *SERIES.values()], ["High", 1, 2, 3, 4, "draft"]]:
        sheet.append(row)
    book.save(tmp_path / "t.xlsx")
    assert read_temperatures(tmp_path / "t.xlsx", where={"Scenario": frozenset(["Low"])}) == SERIES


SOURCES = (
    "Source,Member,Year,Mean\n" + yearly("A,1,{y},{t}") + yearly("A,2,{y},{t}", 2) + yearly("B,1,{y},{t}", 3)
)


def test_where_chooses_among_series_down_the_rows(tmp_path):
    assert read(tmp_path, SOURCES, Source="A", Member="1") == SERIES
    assert read(tmp_path, SOURCES, "Mean", Source="B", Year=Between(2002, None)) == {2002: 3, 2003: 4.5}


@pytest.mark.parametrize(
    ("text", "column", "where", "cause"),
    [
        (
            SOURCES,
            "Mean",
            {},
            r'lines 2 and 6. "Source" is "A", "B"; "Member" is "1", "2".*where: \{"Source"',
        ),
        (SOURCES, "Mean", {"Source": "C"}, 'keeps no row.*"A", "B"'),
        (iamc(), None, {}, '4 rows each hold a series. "Scenario" is "Low", "High"; "Variable".*where'),
        (iamc(), None, {"Variable": "Forcing"}, '"W/m2", which is not a unit of temperature'),
        (iamc().replace("2500.5", "?5"), None, {"Variable": "Emissions|CO2"}, r'txt:2: "\?5"'),
        (iamc(), "2001", {"Scenario": "High"}, "leave `column` out"),
        ("Units: Inches\nYear,Value\n" + yearly("{y},{t}"), None, {}, "not a unit of temperature"),
        ("In °C or °F\nYear,T\n" + yearly("{y},{t}"), None, {}, "both Celsius and Fahrenheit"),
        ("Year,Land (°F),Sea\n" + yearly("{y},{t},0.5"), "Sea", {}, 'unit of "Sea" is not stated'),
        ("Year,Run,T\n" + monthly("{y},{m},{t:.2f}"), "T", {}, '"Run" is "1", "2"'),
        ("Year Global mean Land Sea\n" + yearly("{y} {t} 8.8 9.9"), "Land", {}, 'no column "Land"'),
        ("Year,Date,T\n" + yearly("{y},1990-01-01,{t}"), "T", {}, "which column holds the time"),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "",
)
def test_what_could_be_misread_is_refused(tmp_path, text, column, where, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text, column, **where)
