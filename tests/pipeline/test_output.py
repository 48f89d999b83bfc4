"""The last good result survives, and an output that cannot be written is refused before any work."""

import os
import resource
from pathlib import Path

import netCDF4
import pytest
import xarray as xr

from processes import SCENARIO, assert_same_numbers
from ruintasks.lock import claimed

RUN = ("run", "small.yaml", "--local")


@pytest.mark.parametrize(
    ("output", "message"),
    [
        (".", "is not a file"),
        ("small.yaml", "is not a result"),
        ("small.yaml/inside.nc", "cannot write"),
        ("x" * 250 + ".nc", "cannot write"),
    ],
    ids=["folder", "scenario", "under a file", "long name"],
)
def test_an_impossible_output_is_refused_before_any_work(cli, computed, output, message):
    assert message in cli(*RUN, "-o", output, status=2).err
    assert not computed
    assert Path("small.yaml").read_text() == SCENARIO


@pytest.mark.skipif(os.geteuid() == 0, reason="permissions do not bind the superuser")
def test_a_read_only_output_is_refused(cli, folder):
    (folder / "closed").mkdir(mode=0o555)
    (folder / "kept.nc").touch(mode=0o444)
    assert "cannot write" in cli(*RUN, "-o", "closed/out.nc", status=2).err
    assert "read-only" in cli(*RUN, "-o", "kept.nc", status=2).err


def test_an_input_is_never_overwritten(cli):
    series = xr.Dataset({"warming": ("year", [1.0, 1.5, 2.0])}, {"year": [2020, 2030, 2040]})
    series.to_netcdf("small.nc")
    worsening = "{pathway: {file: small.nc}, start_year: 2020}"
    text = SCENARIO.replace("{kind: scale, speed: 0.1}", worsening)
    Path("small.yaml").write_text(text.replace("worsening.speed", "premium.loading"))
    assert "is an input of the scenario" in cli(*RUN, status=2).err
    assert_same_numbers(Path("small.nc"), series)


def test_other_netcdf_files_are_left_alone_but_a_damaged_result_is_replaced(cli, expected):
    series = xr.Dataset({"rain": ("year", [1.0, 1.5])})
    series.to_netcdf("small.nc")
    assert "is not a result" in cli(*RUN, status=2).err
    assert_same_numbers(Path("small.nc"), series)
    Path("small.nc").write_bytes(Path("small.nc").read_bytes()[:100])
    cli(*RUN)
    assert_same_numbers(Path("small.nc"), expected)


def test_export_does_not_by_default_replace_a_catalogue_of_the_same_name(cli):
    cli(*RUN)
    Path("small.csv").write_text("date,loss\n")
    assert "Name the file to write with -o" in cli("export", "small.nc", status=2).err
    assert Path("small.csv").read_text() == "date,loss\n"
    cli("export", "small.nc", "-o", "small.csv")
    cli("export", "small.nc", "--select", "capital=20")
    assert len(Path("small.csv").read_text().splitlines()) == 1 + 4 * 2 * 2


def test_a_name_cannot_lead_the_default_output_elsewhere(cli, folder):
    assert cli(*RUN, "--set", "name=../../up and away").out.endswith(f"{folder / 'up-and-away.nc'}\n")


def test_missing_folders_are_made(cli, expected):
    cli(*RUN, "-o", "new/deep/out.nc")
    assert_same_numbers(Path("new/deep/out.nc"), expected)


def test_a_second_run_on_one_output_is_refused_even_through_a_link(cli, folder):
    Path("link.nc").symlink_to("small.nc")
    with claimed(folder / "small.nc", "held"):
        assert "being written by another run" in cli(*RUN, "-o", "link.nc", status=2).err
    cli(*RUN, "-o", "link.nc")


def test_a_reader_keeps_the_old_file(cli, expected):
    cli(*RUN)
    with netCDF4.Dataset("small.nc") as old:
        cli(*RUN, "--set", "capital=[7]")
        assert (old["ruin_probability"][:] == expected.ruin_probability.values).all()
    assert xr.load_dataset("small.nc").capital.values.tolist() == [7]


@pytest.mark.parametrize(
    ("capitals", "message"), [(2, "could not be written"), (200, "cannot save finished cells")]
)
def test_a_full_disk_harms_no_result(cli, start, expected, capitals, message):
    """A limit on the size of files stands in for the disk. It stops the result, or else the checkpoint."""
    cli(*RUN)

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000))

    changes = ["--set", "methods=[big_jump]", "--set", f"capital={{from: 10, to: 20, count: {capitals}}}"]
    errors = start("ruinflow", *RUN, *changes, preexec_fn=limit).finish(2).errors
    assert message in errors
    assert "Traceback" not in errors
    assert not list(Path().glob(".*.tmp"))
    assert_same_numbers(Path("small.nc"), expected)
    assert cli(*RUN).err == "Reused 4 of 4 cells.\n"
