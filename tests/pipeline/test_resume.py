"""What is reused, what never is, and what a damaged checkpoint costs."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import ruinlib
from processes import SCENARIO, assert_same_numbers
from ruinflow.signals import Stopped
from ruinlib.methods.status import Status
from ruintasks import checkpointed_grid, dispatch, fingerprint, run
from ruintasks.checkpoint import Cell, Checkpoint

RUN = ("run", "small.yaml", "--local")
RESULT, CHECKPOINT = Path("small.nc"), Path("small.nc.checkpoint")


def test_the_same_command_computes_nothing(cli, computed, expected):
    assert "Reused 0 of 4 cells." in cli(*RUN).err
    assert len(computed) == 8
    assert "Reused 4 of 4 cells." in cli(*RUN).err
    assert len(computed) == 8
    assert_same_numbers(RESULT, expected)


def test_a_reordered_and_extended_axis_reuses_its_cells_and_changes_no_number(cli, computed, expected):
    cli(*RUN)
    computed.clear()
    Path("small.yaml").write_text(SCENARIO.replace("0.01, 0.02, 0.05, 0.1", "0.2, 0.1, 0.05, 0.02, 0.01"))
    assert "Reused 4 of 5 cells." in cli(*RUN).err
    assert computed == [(0.2, "simulation"), (0.2, "big_jump")]
    resumed = xr.load_dataset(RESULT)
    assert_same_numbers(resumed.sel(worsening_speed=expected.worsening_speed), expected)
    assert "Reused 0 of 5 cells." in cli(*RUN, "--fresh").err
    assert len(computed) == 12
    assert_same_numbers(RESULT, resumed)


def test_another_method_or_measure_reuses_the_rest(cli, computed):
    cli(*RUN)
    computed.clear()
    changes = ["methods=[asymptotic, big_jump, simulation]", "measures={ruin_bounds: {}}", "description=new"]
    printed = cli(*RUN, *(f"--set={change}" for change in changes))
    assert "Reused 0 of 4 cells, and part of 4 more." in printed.err
    assert {job for _, job in computed} == {"asymptotic", "ruin_bounds"}
    assert_same_numbers(RESULT, ruinlib.evaluate("small.yaml", changes))


@pytest.mark.parametrize(
    "change",
    [
        "model.claims.shape=1.5000000000000002",
        "model.claims.kind=pareto",
        "model.premium.lag=1",
        "precision=0.04",
        "seed=4",
        "max_claims=1e6",
        "capital=[100, 20]",
        "horizon=[2, 6]",
        "measures={deficit_probability: {}}",
    ],
)
def test_a_changed_question_is_never_served(cli, change):
    cli(*RUN, "--set", "methods=[big_jump]")
    assert "Reused 0 of 4 cells." in cli(*RUN, "--set", "methods=[big_jump]", "--set", change).err


def test_a_changed_input_file_is_never_served(cli):
    worsening = "{pathway: {file: warming.csv}, start_year: 2020, severity_per_degree: 0.1}"
    text = SCENARIO.replace("{kind: scale, speed: 0.1}", worsening)
    Path("small.yaml").write_text(text.replace("worsening.speed", "premium.loading"))
    for degrees, reused in [(2, 0), (2, 4), (3, 0)]:
        Path("warming.csv").write_text(f"year,warming\n2020,1\n2030,1.5\n2040,{degrees}\n")
        assert f"Reused {reused} of 4 cells." in cli(*RUN).err


def test_a_changed_algorithm_is_never_served(cli, monkeypatch):
    cli(*RUN)
    monkeypatch.setattr(run, "algorithm", lambda: "another")
    assert "Reused 0 of 4 cells." in cli(*RUN).err


def test_the_source_digest_follows_edits_but_not_line_endings(folder):
    def digest(source):
        (folder / "inner").mkdir(exist_ok=True)
        (folder / "inner" / "method.py").write_bytes(source)
        return fingerprint._source_digest(folder)

    assert digest(b"a = 1\n") == digest(b"a = 1\r\n") != digest(b"a = 2\n")


def test_a_failing_cell_is_retried_marked_and_not_reused(cli, computed, expected):
    computed.faults[0.05] = ArithmeticError("no root\x1b[2J")
    printed = cli(*RUN, status=1)
    assert computed.count((0.05, "simulation")) == 2
    assert "1 of 4 cells failed" in printed.err
    assert "worsening.speed = 0.05: ArithmeticError: no root" in printed.err
    assert "\x1b" not in printed.err + printed.out
    result = xr.load_dataset(RESULT)
    assert (result.ruin_probability_status.sel(worsening_speed=0.05) == Status.FAILED).all()
    assert "no root" in result.failures
    assert_same_numbers(result.drop_sel(worsening_speed=0.05), expected.drop_sel(worsening_speed=0.05))
    computed.faults.clear()
    assert "Reused 3 of 4 cells." in cli(*RUN).err
    assert_same_numbers(RESULT, expected)


def test_show_reads_an_interrupted_run(cli, computed, monkeypatch):
    monkeypatch.setattr(dispatch, "_LARGEST_BATCH", 1)
    computed.faults[0.1] = Stopped(2)
    cli(*RUN, "--set", "methods=[big_jump]", status=130)
    printed = cli("show", RESULT)
    assert "was interrupted, with 3 of 4 cells finished" in printed.err
    assert "pending (4 of 16 values)" in printed.out

    computed.faults.clear()
    cli(*RUN, "--set", "methods=[big_jump]")
    assert cli("show", RESULT).err == ""
    computed.faults[0.1] = Stopped(2)
    cli(*RUN, status=130)
    printed = cli("show", RESULT)
    assert "last complete result" in printed.err
    assert "pending" not in printed.out
    assert "pending (4 of 32 values)" in cli("show", CHECKPOINT).out


def execute(statement):
    with closing(sqlite3.connect(CHECKPOINT)) as database, database:
        return database.execute(statement).fetchall()


@pytest.mark.parametrize(
    ("statement", "lost"),
    [
        ("UPDATE cells SET payload = (SELECT payload FROM cells WHERE rowid = 2) WHERE rowid = 1", 1),
        ("UPDATE cells SET model = (SELECT model FROM cells WHERE rowid = 2) WHERE rowid = 1", 1),
        ("UPDATE cells SET payload = NULL WHERE rowid > 6", 2),
        ("ALTER TABLE cells DROP COLUMN checksum", 8),
    ],
)
def test_damaged_rows_are_computed_again(cli, computed, expected, statement, lost):
    cli(*RUN)
    execute(statement)
    assert "was damaged" in cli(*RUN).err
    assert len(computed) == 8 + lost
    assert_same_numbers(RESULT, expected)
    assert cli(*RUN).err == "Reused 4 of 4 cells.\n"


@pytest.mark.parametrize("damage", [lambda x: x[: len(x) // 2], lambda x: b"junk" * 2000])
def test_a_damaged_file_is_replaced(cli, expected, damage):
    cli(*RUN)
    CHECKPOINT.write_bytes(damage(CHECKPOINT.read_bytes()))
    assert "was damaged" in cli(*RUN).err
    assert_same_numbers(RESULT, expected)
    assert cli(*RUN).err == "Reused 4 of 4 cells.\n"


CELLS = [Cell(bytes([n]) * 16, b"q" * 16, bytes([n]) * 200) for n in range(100)]


@given(st.lists(st.tuples(st.integers(0, 8), st.integers(0, 200), st.integers(1, 255)), max_size=4))
def test_no_flipped_byte_is_served_or_stops_the_saving(flips):
    """The flips are at the start of pages, where SQLite keeps its structure."""
    Checkpoint(CHECKPOINT).prepare(fresh=True)
    Checkpoint(CHECKPOINT).save(CELLS)
    content = bytearray(CHECKPOINT.read_bytes())
    for page, offset, mask in flips:
        content[page * 4096 + offset] ^= mask
    CHECKPOINT.write_bytes(content)
    checkpoint, new = Checkpoint(CHECKPOINT), Cell(b"m", b"q", b"p")
    checkpoint.prepare(fresh=False)
    checkpoint.save([new])
    found = {cell for _, cell in checkpoint.cells() if cell}
    assert new in found
    assert found <= {*CELLS, new}


def test_the_cells_before_a_cut_are_rescued():
    checkpoint = Checkpoint(CHECKPOINT)
    checkpoint.prepare(fresh=True)
    checkpoint.save(CELLS * 30)
    content = CHECKPOINT.read_bytes()
    CHECKPOINT.write_bytes(content[: len(content) * 3 // 4])
    checkpoint.prepare(fresh=False)
    assert checkpoint.damaged
    assert 1500 < len(list(checkpoint.cells())) < 3000


def test_a_stored_checkpoint_of_format_1_opens_whole(cli):
    """format-1.sqlite is the checkpoint of a run that was stopped before it published. Never make it again.

    Its model is Cramér–Lundberg with exponential claims of mean 1, so R = θ/(1 + θ), ψ(u) = exp(−Ru)/(1 + θ).
    """
    shutil.copy(Path(__file__).with_name("format-1.sqlite"), CHECKPOINT)
    assert "with 2 of 2 cells finished" in cli("show", CHECKPOINT).err
    checkpoint = Checkpoint(CHECKPOINT)
    checkpoint.prepare(fresh=False)
    dataset = run.unfinished(checkpoint).grid.dataset()
    assert not checkpoint.damaged
    rate = dataset.premium_loading / (1 + dataset.premium_loading)
    ruin = np.exp(-rate * dataset.capital) / (1 + dataset.premium_loading)
    best = dataset.sel({"method": "best", "horizon": np.inf})
    np.testing.assert_allclose(dataset.adjustment_coefficient, rate, rtol=1e-9)
    assert (abs(best.ruin_probability - ruin) <= best.ruin_probability_error).all()
    assert (best.ruin_probability_error < 1e-3 * ruin).all()
    assert (dataset.ruin_probability_status.sel({"method": "big_jump"}) == Status.NEEDS_HEAVY_TAIL).all()


def test_a_later_format_is_refused_and_kept(cli):
    cli(*RUN)
    execute("PRAGMA user_version = 2")
    assert "from a later ruinflow" in cli(*RUN, status=2).err
    assert execute("SELECT count(*) FROM cells") == [(8,)]
    cli(*RUN, "--fresh")


def test_cells_of_other_scenarios_are_kept_only_while_there_is_room(cli, monkeypatch):
    cli(*RUN)
    cli(*RUN, "--set", "seed=4")
    assert "Reused 4 of 4" in cli(*RUN).err
    monkeypatch.setattr(checkpointed_grid, "_SPARE_BYTES", 0)
    assert "Reused 4 of 4" in cli(*RUN).err
    assert execute("SELECT count(*) FROM cells") == [(8,)]
