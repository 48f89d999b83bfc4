"""The SQLite files of the Prefect servers that the commands start.

Prefect keeps a write-ahead log, which is unsafe on a network file system. So they lie in Prefect's home,
never in an output folder.
"""

import hashlib
import os
import shutil
import sqlite3
import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from importlib.metadata import version
from pathlib import Path

from ruintasks.lock import check_writable, claimed


def _home() -> Path:
    return Path(os.environ.get("PREFECT_HOME", "~/.prefect")).expanduser().absolute()


def empty_database() -> Path:
    """Building a database takes longer than all the rest of a start, so an empty one is kept for copying."""
    return _home() / f"ruinflow-empty-{version('prefect')}.db"


def copy_database(source: Path, target: Path) -> bool:
    """Whether there was a sound database to copy. The target appears whole or not at all."""
    draft = target.with_name(f"{target.name}.{os.getpid()}")
    with suppress(sqlite3.Error, OSError):
        source.stat()  # SQLite would create it
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with closing(sqlite3.connect(source)) as database:
                database.execute("SELECT * FROM alembic_version")
                database.execute("VACUUM INTO ?", [str(draft)])
            os.replace(draft, target)
            return True
        finally:
            draft.unlink(missing_ok=True)
    return False


@contextmanager
def schedule_history(folder: Path, say: Callable[[str], None]) -> Iterator[Path | None]:
    """Holds the database of the schedule that writes to `folder`. None if there is nowhere to keep one."""
    database = _home() / f"ruinflow-schedule-{hashlib.sha256(bytes(folder)).hexdigest()[:16]}.db"
    try:
        check_writable(database.parent)
        cause = None
    except OSError as error:
        cause = error.strerror
    if cause:
        say(
            f"{database.parent}: cannot write to this folder: {cause}. Prefect's history of the runs will "
            "end with this command. To keep it, set PREFECT_HOME."
        )
        yield None
        return
    with claimed(database, f"{database} is in use by a schedule on another machine. Set PREFECT_HOME."):
        if not database.exists():
            _start_history(folder / ".prefect.db", database, say)
        yield database


def _start_history(former: Path, database: Path, say: Callable[[str], None]) -> None:
    """Release 0.1 kept the history in the output folder, as `former`. That file is only read."""
    for suffix in ("-wal", "-shm"):  # of a database that was deleted; SQLite would apply them to the new one
        Path(f"{database}{suffix}").unlink(missing_ok=True)
    if former.exists():
        if _copy_with_log(former, database):
            say(f"Prefect's history is now kept in {database}. You may delete {former}*")
            return
        say(f"{former} cannot be read, so Prefect's history starts anew in {database}.")
    copy_database(empty_database(), database)


def _copy_with_log(source: Path, target: Path) -> bool:
    """The newest rows may be in the log alone. It is applied to a copy, since the folder may be remote."""
    with suppress(OSError), tempfile.TemporaryDirectory(dir=target.parent) as folder:
        copy = shutil.copyfile(source, Path(folder, source.name))
        with suppress(FileNotFoundError):
            shutil.copyfile(f"{source}-wal", f"{copy}-wal")
        return copy_database(copy, target)
    return False
