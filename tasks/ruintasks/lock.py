"""One process at a time for each output, by a lock on an empty file beside it.

The file stays when the lock is lifted, and may be a colleague's, so locking it needs only the right to read.
"""

import errno
import os
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import SoftFileLock, Timeout, lock_descriptor

from ruinlib.files.errors import InputError

_WAIT = 1.0  # seconds; `in_use` may hold the lock for an instant
_NO_LINKS = getattr(os, "O_NOFOLLOW", 0)


@contextmanager
def claimed(path: Path, refusal: str) -> Iterator[None]:
    """Holds `path` for this process alone. The system lets go of it however the process ends."""
    try:
        check_writable(path.parent)
    except OSError as error:
        raise InputError(f"{path.parent}: cannot write to this folder: {error.strerror}.") from error
    with ExitStack() as exits:
        exits.callback(os.close, descriptor := _open(_lock_of(path)))
        try:
            if not _lock_soon(descriptor):
                raise InputError(refusal)
        except OSError as error:
            if error.errno == errno.EBADF:  # NFS locks only a file that is open for writing
                raise InputError(
                    f"{_lock_of(path)}: there is no permission to write this lock file, which the file "
                    "system asks for. If no run is going, delete it."
                ) from error
            if error.errno != errno.ENOSYS:
                raise InputError(
                    f"{_lock_of(path)}: the file system would not lock this file: {error.strerror}. "
                    "Choose an output on another disk."
                ) from error
            exits.enter_context(_marked(path))
        yield


def in_use(path: Path) -> bool:
    """Whether a process holds `path` now."""
    try:
        with _lock_of(path).open("rb") as file:
            return not lock_descriptor(file.fileno(), blocking=False)
    except OSError as error:
        return error.errno == errno.ENOSYS and _marker_of(path).exists()


def check_writable(folder: Path) -> None:
    """Makes the folder if it is missing. Raises OSError unless a file can be written there."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryFile(dir=folder, buffering=0) as probe:
        probe.write(b"\0")


def _lock_of(path: Path) -> Path:
    return path.with_name(f".{path.name}.lock")


def _marker_of(path: Path) -> Path:
    return path.with_name(f".{path.name}.lock.owner")


def _open(lock: Path) -> int:
    try:
        try:
            return os.open(lock, os.O_RDWR | os.O_CREAT | _NO_LINKS, 0o666)
        except PermissionError:
            if not lock.exists():
                raise
            return os.open(lock, os.O_RDONLY | _NO_LINKS)
    except OSError as error:
        advice = " If no run is going, delete it." if os.path.lexists(lock) else ""
        raise InputError(f"{lock}: cannot write or read this lock file: {error.strerror}.{advice}") from error


def _lock_soon(descriptor: int) -> bool:
    deadline = time.monotonic() + _WAIT
    while not (locked := lock_descriptor(descriptor, blocking=False)) and time.monotonic() < deadline:
        time.sleep(_WAIT / 20)
    return locked


@contextmanager
def _marked(path: Path) -> Iterator[None]:
    """Where there is no flock, a file that exists while `path` is held, and names the process holding it."""
    marker = SoftFileLock(_marker_of(path), timeout=_WAIT, thread_local=False)
    try:
        marker.acquire()
    except Timeout:
        raise InputError(
            f"{marker.lock_file}: this marks {path.name} as in use. The file system has no file locks, so a "
            "run that was killed looks like one that is going. If none is going, delete this file."
        ) from None
    except OSError as error:
        raise InputError(f"{marker.lock_file}: cannot write this lock file: {error.strerror}.") from error
    try:
        yield
    finally:
        marker.release()
