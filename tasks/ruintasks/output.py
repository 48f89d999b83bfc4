"""The result file, and the checkpoint and lock that lie beside it."""

import hashlib
import os
import re
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from ruinlib.files.errors import InputError
from ruinlib.results.netcdf import is_foreign

CHECKPOINT_SUFFIX = ".checkpoint"


def file_stem(name: str) -> str:
    """A scenario's name, made safe as the name of a file."""
    return re.sub(r"[^\w.-]+", "-", name).strip(".-")[:50] or "result"


def checkpoint_of(output: Path) -> Path:
    return output.with_name(output.name + CHECKPOINT_SUFFIX)


def _lock_of(path: Path) -> Path:
    return path.with_name(f".{path.name}.lock")


@contextmanager
def claimed(path: Path, refusal: str) -> Iterator[None]:
    """Holds `path` for this process alone. The system lets go of it however the process ends."""
    lock = FileLock(_lock_of(path), timeout=1, thread_local=False)  # `in_use` may hold it for an instant
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=path.parent, buffering=0) as probe:
            probe.write(b"\0")
        lock.acquire()
    except Timeout:
        raise InputError(refusal) from None
    except OSError as error:
        raise InputError(f"{path.parent}: cannot write to this folder: {error.strerror}.") from error
    try:
        yield
    finally:
        lock.release()


def in_use(output: Path) -> bool:
    """Whether a run holds the output now."""
    if not os.path.exists(lock := _lock_of(output)):
        return False
    try:
        with FileLock(lock, timeout=0):
            return False
    except Timeout:
        return True
    except OSError:  # someone else's folder
        return False


def check_replaceable(output: Path, input_hashes: Collection[str]) -> None:
    """Refuses an output that cannot be replaced, or that holds something other than a result.

    A .nc file that does not open is taken for a damaged result, and may be replaced.
    """
    try:
        if not output.exists():
            return
        if not output.is_file():
            raise InputError(f"{output} is not a file. Name the result itself, such as {output / 'ruin.nc'}.")
        if not os.access(output, os.W_OK):
            raise InputError(f"{output} is read-only, so the result cannot replace it.")
        with output.open("rb") as file:
            other_kind = output.suffix != ".nc" and file.read(4) not in (b"", b"\x89HDF")
            file.seek(0)
            own = hashlib.file_digest(file, "sha256").hexdigest() if input_hashes else ""
    except OSError as error:
        raise InputError(f"{output}: cannot write the result here: {error.strerror}.") from error
    if own in input_hashes:
        raise InputError(f"{output} is an input of the scenario. Choose another output with -o.")
    if other_kind or is_foreign(output):
        raise InputError(f"{output} exists and is not a result, so it is left alone. Choose another.")
