"""A new file takes the old one's place in a single step, or not at all."""

import itertools
import os
import stat
import time
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from ruinlib.files.errors import InputError
from ruinlib.files.text import printable

# Seconds before each further try. On Windows a virus scanner or an indexer opens new files for a moment.
_PAUSES = (0.05, 0.25, 1)


class NotReplacedError(OSError):
    """The new file is complete, but lies beside the old one. The text says where."""


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Gives a draft beside `path` to write. If the block ends well, the draft becomes `path`.

    If the system will not let it, the draft is kept under another name, and NotReplacedError is raised.
    """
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
        with suppress(FileNotFoundError, PermissionError):  # some network shares have no modes to set
            draft.chmod(stat.S_IMODE(target.stat().st_mode))
        _replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def _replace(draft: Path, target: Path) -> None:
    for pause in _PAUSES:
        with suppress(PermissionError):
            return os.replace(draft, target)
        time.sleep(pause)
    try:
        return os.replace(draft, target)
    except PermissionError as error:
        marks = itertools.chain(["new"], (f"new-{number}" for number in itertools.count(2)))
        names = (target.with_name(f"{target.stem}.{mark}{target.suffix}") for mark in marks)
        kept = draft.rename(next(name for name in names if not os.path.lexists(name)))
        raise NotReplacedError(
            f"{target} could not be replaced ({error.strerror}): a program has it open, or it is someone "
            f"else's. It is unchanged, and the new file is kept as {kept}"
        ) from error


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
    except NotReplacedError as error:
        raise InputError(f"{printable(str(error))}.") from None
    except OSError as error:
        raise InputError(f"{name}: cannot be written: {error.strerror or printable(str(error))}.") from None
