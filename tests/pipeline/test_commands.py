"""The commands that need no server, and what all commands refuse."""

import os
from importlib.metadata import version
from pathlib import Path

import pytest

from processes import SCENARIO
from ruinlib import InputError
from ruinlib.scenario import examples
from ruintasks.cluster_settings import cluster_settings


def test_help_imports_nothing_heavy(start):
    command = start("ruinflow", "--help", env={"PYTHONPROFILEIMPORTTIME": "1"}).finish()
    imported = {line.split("|")[-1].strip() for line in command.errors.splitlines()}
    assert "argparse" in imported
    assert not imported & {"numpy", "pydantic", "prefect", "dask", "rich", "xarray"}
    assert "schedule" in command.output


def test_standard_output_on_a_full_disk_gets_a_message(start):
    def to_full_disk():
        os.dup2(os.open("/dev/full", os.O_WRONLY), 1)

    errors = start("ruinflow", "examples", preexec_fn=to_full_disk).finish(2).errors
    assert errors == "Standard output or a temporary file cannot be written: No space left on device.\n"


def test_version(start):
    assert start("ruinflow", "--version").finish().output == f"ruinflow {version('ruinflow')}\n"


def test_check_describes_the_grid_and_computes_nothing(cli, computed):
    printed = cli("check", "small.yaml", "--set", "capital=[33]").out
    assert "small: 4 cells" in printed
    assert "33" in printed
    assert not computed


def test_examples_are_listed_and_printed(cli):
    assert all(name in cli("examples").out for name in list(examples())[:2])
    assert cli("examples", "climate-grid").out == examples()["climate-grid"].read_text()
    assert "climate-grid" in cli("examples", "climate-gird", status=2).err


def test_show_and_compare(cli):
    table = cli("run", "small.yaml", "--local").out
    assert table.startswith(cli("show", "small.nc").out)
    assert "simulation" not in cli("show", "small.nc", "--select", "method=big_jump", "--all").out
    cli("run", "small.yaml", "--local", "-o", "new.nc", "--set", "model.claims.scale=2")
    assert "claims.scale" in cli("compare", "small.nc", "new.nc").out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("run missing.yaml", "no such file"),
        ("run small.yaml --set precision=-1", "precision is -1"),
        ("run small.yaml --workers 0", "workers is 0 but"),
        ("run small.yaml --wait nan", "wait is nan but"),
        ("run small.yaml --local --workers 2", "cannot go with --workers"),
        ("run small.yaml --scheduler tcp://127.0.0.1:1 --workers 2", "brings its own workers"),
        ("run small.yaml --cluster missing.yaml", "no such file"),
        ("show missing.nc", "no such result"),
        ("show small.yaml", "not a NetCDF result"),
        ("show .", "no such result"),
        ("compare small.yaml small.yaml", "not a NetCDF result"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_no_file(cli, words, message):
    printed = cli(*words.split(), status=2)
    assert message in printed.err
    assert printed.err.count("\n") == 1
    assert [path.name for path in Path().iterdir()] == ["small.yaml"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("clas: a.B", "clas is not a cluster setting"),
        ("class: SLURMCluster", "a module and a class"),
        ("workers: many", "workers is 'many' but"),
        ("tls: {ca_file: ca.pem}", "tls.cert must be given"),
        ("tls: {ca_file: ca.pem, cert: me.pem}", "which is not a file"),
        ("options: [", "not valid YAML"),
        ("options: !!python/name:builtins.print", "not valid YAML"),
        ("- 1", "must map keys"),
    ],
)
def test_a_bad_cluster_file_is_named(cli, text, message):
    Path("cluster.yaml").write_text(text)
    errors = cli("run", "small.yaml", "--cluster", "cluster.yaml", status=2).err
    assert errors.startswith("cluster.yaml:")
    assert message in errors


@pytest.mark.parametrize("use", ["[{}]", "{{<<: [{}]}}"], ids=["lists", "merged blocks"])
def test_a_cluster_file_has_the_limit_on_aliases(use):
    def settings(levels):
        lines = [f"  a{n + 1}: &a{n + 1} " + use.format(", ".join([f"*a{n}"] * 10)) for n in range(levels)]
        Path("cluster.yaml").write_text("\n".join(["options:", "  a0: &a0 {gpus: [0,1]}", *lines]))
        return cluster_settings("cluster.yaml")

    assert settings(2).options["a0"] == {"gpus": [0, 1]}
    with pytest.raises(
        InputError, match=r"^cluster.yaml:8: with its aliases the file has more than 1,000,000"
    ):
        settings(6)


@pytest.mark.parametrize("key", ["cluster", "class", "scheduler"])
def test_a_scenario_cannot_hold_cluster_settings(cli, key):
    Path("small.yaml").write_text(f"{SCENARIO}{key}: distributed.LocalCluster\n")
    assert key in cli("run", "small.yaml", status=2).err
