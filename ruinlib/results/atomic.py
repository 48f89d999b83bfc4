"""A new file takes the old one's place in a single step, or not at all."""

import os
import stat
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ruinlib.files.errors import InputError
from ruinlib.files.text import printable


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Gives a draft beside `path` to write. If the block ends well, the draft becomes `path`."""
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise OSError(f"{path} is not a regular file")
    draft = target.with_name(f".{target.name[:50]}.{uuid.uuid4().hex[:12]}.tmp")
    try:
        draft.touch()
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    try:
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            draft.chmod(stat.S_IMODE(target.stat().st_mode))
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def writing(path: str | os.PathLike[str], suffixes: Sequence[str]) -> Iterator[Path]:
    """A draft that takes the place of `path` once it is complete, but never the place of a result file."""
    name = printable(str(path))
    if Path(path).suffix.lower() not in suffixes:
        raise InputError(f"{name}: the name of the file to write must end in {' or '.join(suffixes)}.")
    try:
        if os.path.isfile(path):
            with open(path, "rb") as old:
                if old.read(4) in (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05"):
                    raise InputError(
                        f"{name}: this is a NetCDF file, which would be lost. Choose another name."
                    )
        with replacing(path) as draft:
            yield draft
    except OSError as error:
        raise InputError(f"{name}: cannot be written: {error.strerror or printable(str(error))}.") from None
