"""The result file, and the checkpoint that lies beside it."""

import hashlib
import os
import re
from collections.abc import Collection
from pathlib import Path

from ruinlib.files.errors import InputError
from ruinlib.results.netcdf import is_foreign

CHECKPOINT_SUFFIX = ".checkpoint"


def file_stem(name: str) -> str:
    """A scenario's name, made safe as the name of a file."""
    return re.sub(r"[^\w.-]+", "-", name).strip(".-")[:50] or "result"


def result_path(output: str | Path | None, name: str) -> Path:
    """The absolute path of the output, by default a file with the scenario's name in the current folder."""
    return Path(output or f"{file_stem(name)}.nc").expanduser().resolve()


def checkpoint_of(output: Path) -> Path:
    return output.with_name(output.name + CHECKPOINT_SUFFIX)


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
