import netCDF4
import numpy as np
import pytest

from ruinlib.files.errors import InputError
from ruinlib.files.temperature import read_temperatures
from ruinlib.model.pathways import PATHWAYS

SERIES = {2000: -0.19, 2001: 1.234, 2002: 1.5}


def from_text(tmp_path, text, column=None):
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    return read_temperatures(tmp_path / "t.csv", column)


def from_netcdf(tmp_path, times, values, *, bounds=None, about="", unit="degC", **time_attributes):
    with netCDF4.Dataset(tmp_path / "t.nc", "w") as file:
        file.comment = about
        file.createDimension("time", len(times))
        time = file.createVariable("time", "f8", ("time",))
        time[:] = times
        time.setncatts(time_attributes)
        series = file.createVariable("tas", "f8", ("time",), fill_value=1e20)
        series[:], series.units = values, unit
        if bounds is not None:
            file.createDimension("side", 2)
            time.bounds = "time_bnds"
            file.createVariable("time_bnds", "f8", ("time", "side"))[:] = bounds
    return read_temperatures(tmp_path / "t.nc")


@pytest.mark.parametrize(
    "text",
    [
        "Global means\nYear,Anomaly\n2000,-.19\n2001,1.234\n2002,1.5\n2003,***\n",
        "time,timebound_lower,T,\n2000.5,2000,-0.19,\n2001.5,2001,1.234,\n2002.5,2002,1.5,\n",
        "Jahr;Grad\n2002;1,5\n2001;1,234\n2000;-0,19\n1999;-999\nMean;0,85\n",
        "date,kelvin\n2000-12-31,272.96\n2001-12-31,274.384\n2002-12-31,274.65\n",
        "year,anomaly (°F)\n2000,-0.342\n2001,2.2212\n2002,2.7\n",
        "2000  -0.19\n2001   1.234\n2002   1.5\n",
    ],
)
def test_tables_give_degrees_by_calendar_year(tmp_path, text):
    assert from_text(tmp_path, text) == pytest.approx(SERIES)


@pytest.mark.parametrize("header", ["month,t", "year,month,t"])
def test_months_are_averaged_and_a_partial_year_is_dropped(tmp_path, header):
    mark = "," if "year" in header else "-"
    rows = [f"{2000 + k // 12}{mark}{k % 12 + 1:02},{k}" for k in range(30)]
    assert from_text(tmp_path, "\n".join([header, *rows])) == {2000: 5.5, 2001: 17.5}


@pytest.mark.parametrize(
    ("text", "column", "cause"),
    [
        ("year,low,high\n2000,1,2\n2001,1,2\n", None, 'several columns.*"low", "high"'),
        ("year,t\n2000,1\n2001,2\n", "mean", 'no column "mean"'),
        ("year,t\n2000,1\n2000,2\n2001,2\n", None, "2000 comes twice"),
        ("year,t\n2000,1\n2001,1.2?\n2002,2\n2003,3\n", None, r"t\.csv:3"),
        ("year,t\n2000,61\n2001,102\n", None, "cannot be a temperature"),
        ("year,t\n2000,1\n", None, "two whole years"),
    ],
)
def test_doubtful_tables_are_refused(tmp_path, text, column, cause):
    with pytest.raises(InputError, match=cause):
        from_text(tmp_path, text, column)


@pytest.mark.parametrize(
    ("times", "attributes"),
    [
        ([2000, 2001, 2002], {}),
        ([0, 366, 731], {"units": "days since 2000-01-31"}),
        ([54180, 54540, 54900], {"units": "days since 1850-01-01", "calendar": "360_day"}),
        ([150, 151, 152], {"units": "years since 1850-01-01"}),
        ([6, 18, 30], {"units": "months since 2000-01"}),
    ],
)
def test_netcdf_time_encodings(tmp_path, times, attributes):
    assert from_netcdf(tmp_path, times, list(SERIES.values()), **attributes) == SERIES


def test_netcdf_months_in_kelvin_with_a_gap(tmp_path):
    values = np.ma.masked_equal(np.repeat([287.15, 288.15, 289.15], 12) * (np.arange(36) != 20), 0)
    found = from_netcdf(
        tmp_path, 15 + 30 * np.arange(36), values, unit="K", units="days since 2000-1-1", calendar="360_day"
    )
    assert found == pytest.approx({2000: 14, 2002: 16})


def test_a_long_mean_stands_at_its_middle_year(tmp_path):
    middle = {2009.5: 1, 2010.5: 2}
    assert from_netcdf(tmp_path, [2000, 2001], [1, 2], about="20-year means, by their first year") == middle
    assert from_netcdf(tmp_path, [2019, 2020], [1, 2], about="20-year means, by their last year") == middle
    assert from_netcdf(tmp_path, [2000, 2001], [1, 2], bounds=[[2000, 2020], [2001, 2021]]) == middle


def test_a_field_or_a_broken_file_is_refused(tmp_path):
    from_netcdf(tmp_path, [2000, 2001], [1, 2])
    with netCDF4.Dataset(tmp_path / "t.nc", "a") as file:
        file.createDimension("lat", 3)
        file.createVariable("field", "f8", ("time", "lat"))
    with pytest.raises(InputError, match="runs over time, lat"):
        read_temperatures(tmp_path / "t.nc", "field")
    (tmp_path / "cut.nc").write_bytes((tmp_path / "t.nc").read_bytes()[:200])
    with pytest.raises(InputError, match="cannot be read"):
        read_temperatures(tmp_path / "cut.nc")


@pytest.mark.parametrize("name", PATHWAYS)
def test_the_ipcc_files_agree_with_the_named_pathways(real_data, name):
    series = read_temperatures(real_data / f"tas_global_SSP{'_'.join(name[3:])}.csv", "mean")
    assert list(series) == list(range(2015, 2100))
    assert {year: series[year] for year in PATHWAYS[name]} == pytest.approx(PATHWAYS[name], abs=0.0051)


def test_the_observed_records(real_data):
    nasa = read_temperatures(real_data / "GLB.Ts+dSST.csv", "J-D")
    assert (len(nasa), nasa[1880], nasa[2024], max(nasa)) == (146, -0.18, 1.28, 2025)
    indicators = read_temperatures(real_data / "IGCC_annual_averages.csv", "GMST")
    assert (len(indicators), indicators[1850], indicators[2024]) == (175, -0.052, 1.523)


def test_the_assessed_twenty_year_means(real_data):
    """The file's windows run from 2000-2019 to 2081-2100. Centred, they warm as the named pathway does."""
    series = read_temperatures(real_data / "assessed_GSAT_ssp245.nc", "Q50")
    assert (min(series), max(series)) == (2009.5, 2090.5)
    named = PATHWAYS["ssp245"]
    assert series[2090.5] - series[2030.5] == pytest.approx(named[2090] - named[2030], abs=0.02)
