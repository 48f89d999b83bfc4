"""A kernel runs whatever state its cache on disk is in."""

import builtins
import errno
import importlib.util
import sys

import numba
import numpy as np
import pytest

SOURCE = """\
from ruinlib.model.arrays import kernel

@kernel
def advance(counts):
    counts[0] += STEP
    if counts[0] < 0:
        raise OSError("negative")

STEP = {step}
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Imports the kernel anew, as another process would. Its cache is in the folder `cache`."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    path = tmp_path / "loops.py"

    def load(step=None):
        if step:
            path.write_text(SOURCE.format(step=step))
        spec = importlib.util.spec_from_file_location("loops", path)
        monkeypatch.setitem(sys.modules, "loops", module := importlib.util.module_from_spec(spec))
        spec.loader.exec_module(module)
        return module.advance

    return load


def advanced(kernel):
    kernel(counts := np.zeros(1))
    return counts[0]


def refuse_to_open(patch, ending, number):
    plain = open

    def refusing(file, *arguments, **options):
        if ending in str(file):
            raise OSError(number, "refused")
        return plain(file, *arguments, **options)

    patch.setattr(builtins, "open", refusing)


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
@pytest.mark.parametrize("content", [b"", b"junk"])
def test_a_damaged_cache_is_passed_over_and_then_written_again(load, tmp_path, ending, content):
    assert advanced(load(step=1)) == 1
    (file,) = tmp_path.rglob(f"*.{ending}")
    file.write_bytes(content)
    assert advanced(load()) == 1
    assert advanced(load()) == 1
    assert file.read_bytes() != content


def test_an_unreadable_cache_is_passed_over(load, monkeypatch):
    assert advanced(load(step=1)) == 1
    refuse_to_open(monkeypatch, ".nbi", errno.EACCES)
    assert advanced(load()) == 1


def test_a_full_disk_leaves_no_older_code_to_be_taken_for_the_new(load, monkeypatch):
    """numba writes its index first, which then points to the machine code of the previous source."""
    assert advanced(load(step=1)) == 1
    with monkeypatch.context() as patch:
        refuse_to_open(patch, ".nbc.tmp", errno.ENOSPC)
        assert advanced(load(step=20)) == 20
    assert advanced(load()) == 20


def test_a_kernel_that_raises_is_not_run_twice(load):
    counts = np.zeros(1)
    with pytest.raises(OSError, match="negative"):
        load(step=-1)(counts)
    assert counts[0] == -1
