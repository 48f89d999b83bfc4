"""An output in a folder that a team shares, perhaps over a network."""

import ctypes
import errno
import fcntl
import os
import stat
from pathlib import Path

import pytest

from processes import assert_same_numbers
from ruinlib import InputError
from ruintasks.checkpoint import Cell, Checkpoint
from ruintasks.lock import claimed, in_use

RUN = ("run", "small.yaml", "--local")
LOCK, CHECKPOINT = Path(".small.nc.lock"), Path("small.nc.checkpoint")


@pytest.fixture
def bound_by_modes(cli):
    """Makes one run, after which permissions bind this process even if it is the superuser's."""
    cli(*RUN)
    if os.geteuid() != 0:
        yield
        return
    # Linux's capset(2), version 3. The first of the six masks holds the capabilities in effect.
    libc, header, masks = ctypes.CDLL(None), (ctypes.c_uint32 * 2)(0x20080522, 0), (ctypes.c_uint32 * 6)()
    assert libc.capget(header, masks) == 0
    before, masks[0] = masks[0], 0
    assert libc.capset(header, masks) == 0
    yield
    masks[0] = before
    assert libc.capset(header, masks) == 0


def without_flock(monkeypatch, number):
    def flock(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(fcntl, "flock", flock)


@pytest.mark.parametrize("mask", [0o002, 0o077], ids=oct)
def test_every_file_follows_the_umask(cli, mask):
    before = os.umask(mask)
    try:
        cli(*RUN)
    finally:
        os.umask(before)
    assert {stat.S_IMODE(os.stat(x).st_mode) for x in (LOCK, CHECKPOINT, "small.nc")} == {0o666 & ~mask}


@pytest.mark.parametrize("file", [LOCK, CHECKPOINT], ids=str)
def test_a_colleague_resumes_from_files_that_they_may_only_read(cli, expected, bound_by_modes, file):
    file.chmod(0o444)
    assert cli(*RUN).err == "Reused 4 of 4 cells.\n"
    assert_same_numbers(Path("small.nc"), expected)


def test_a_lock_that_may_only_be_read_still_excludes(cli, bound_by_modes):
    with LOCK.open() as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        LOCK.chmod(0o444)
        assert "being written by another run" in cli(*RUN, status=2).err


@pytest.mark.parametrize("file", [LOCK, CHECKPOINT], ids=str)
def test_a_file_that_may_not_be_read_is_named_and_kept(cli, bound_by_modes, file):
    file.chmod(0)
    errors = cli(*RUN, status=2).err
    assert errors.startswith(f"{file.resolve()}: ")
    assert "Permission denied" in errors
    file.chmod(0o644)
    assert cli(*RUN).err == "Reused 4 of 4 cells.\n"


def test_without_flock_a_leftover_lock_file_stops_nothing(cli, monkeypatch):
    cli(*RUN)
    without_flock(monkeypatch, errno.ENOSYS)
    assert cli(*RUN).err == "Reused 4 of 4 cells.\n"


def test_without_flock_a_run_that_may_be_dead_is_not_called_alive(cli, folder, monkeypatch):
    without_flock(monkeypatch, errno.ENOSYS)
    with claimed(folder / "small.nc", "held"):
        assert in_use(folder / "small.nc")
        errors = cli(*RUN, status=2).err
    assert errors.startswith(f"{folder / LOCK}.owner: ")
    assert "has no file locks" in errors
    assert not in_use(folder / "small.nc")
    cli(*RUN)


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.EOPNOTSUPP], ids=errno.errorcode.get)
def test_a_lock_service_that_fails_is_named(cli, folder, monkeypatch, number):
    without_flock(monkeypatch, number)
    errors = cli(*RUN, status=2).err
    assert errors.startswith(f"{folder / LOCK}: ")
    assert os.strerror(number) in errors


def test_a_checkpoint_opens_on_a_windows_share(monkeypatch):
    r"""The URI of \\server\share\file has an authority, which SQLite refuses."""
    monkeypatch.setattr(Path, "as_uri", lambda path: f"file://server{path}")
    checkpoint, cell = Checkpoint(Path("50% #1?.checkpoint")), Cell(b"m", b"q", b"p")
    assert not list(checkpoint.cells())
    assert not checkpoint.path.exists()
    checkpoint.prepare(fresh=False)
    checkpoint.save([cell])
    assert list(checkpoint.cells()) == [(1, cell)]


def test_a_checkpoint_that_cannot_be_emptied_is_named():
    CHECKPOINT.mkdir()
    with pytest.raises(InputError, match=f"^{CHECKPOINT}: "):
        Checkpoint(CHECKPOINT).prepare(fresh=True)


def test_a_run_whose_output_is_open_on_windows_says_where_its_result_is(cli, folder, monkeypatch, expected):
    def refuse(*_):
        raise PermissionError(errno.EACCES, "Access is denied")

    cli(*RUN, "--set", "capital=[7]")
    monkeypatch.setattr(os, "replace", refuse)
    assert f"kept as {folder / 'small.new.nc'}" in cli(*RUN, status=2).err
    assert_same_numbers(Path("small.new.nc"), expected)
