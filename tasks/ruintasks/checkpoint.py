"""Finished cells, saved in an SQLite file beside the output as they arrive.

A row is found by what was computed, not by its place in a grid, and carries a checksum of its key and
content. Rows are only appended and read in order, so saving costs the same however many there are. The
journal is SQLite's plain one: unlike the write-ahead log, it works on network file systems.
"""

import hashlib
import os
import shutil
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from ruinlib.files.errors import InputError

FORMAT_VERSION = 1
_ROWS_AT_ONCE = 500  # reading holds up the writer, so it is done in short turns
_SCHEMA = f"""
    BEGIN;
    CREATE TABLE IF NOT EXISTS cells (model BLOB, question BLOB, payload BLOB, checksum BLOB);
    CREATE TABLE IF NOT EXISTS notes (name TEXT PRIMARY KEY, text BLOB, checksum BLOB);
    PRAGMA user_version = {FORMAT_VERSION};
    COMMIT;
"""


class Cell(NamedTuple):
    model: bytes  # digest of the model
    question: bytes  # digest of the job, its request and the algorithm
    payload: bytes


def digest(content: bytes) -> bytes:
    return hashlib.sha256(content).digest()[:16]


def _checksum(cell: Cell) -> bytes:
    return digest(b"".join(cell))


class Checkpoint:
    """Call `prepare` before writing, and only while holding the output's lock."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.damaged = False

    @contextmanager
    def _open(self) -> Iterator[sqlite3.Connection]:
        """Never creates the file. SQLite is given a path, since it refuses the URI of a Windows share."""
        if not os.path.exists(self.path):
            raise sqlite3.OperationalError("there is no such file")
        with closing(sqlite3.connect(self.path.absolute(), timeout=60)) as database, database:
            yield database

    @contextmanager
    def _writing(self) -> Iterator[sqlite3.Connection]:
        try:
            with self._open() as database:
                yield database
        except sqlite3.Error as error:
            raise InputError(
                f"{self.path}: cannot save finished cells: {error}. Those saved before are kept."
            ) from error

    def prepare(self, fresh: bool) -> None:
        """Creates the file, empties it if `fresh`, and rebuilds a damaged one from the rows still sound."""
        self.damaged, rescued = False, []
        try:
            if not fresh and self.path.exists():
                self._take_over()
                if not self._sound():
                    self.damaged = True
                    rescued = [cell for _, cell in self.cells() if cell]
            if fresh or self.damaged:
                for file in self._files():
                    file.unlink(missing_ok=True)
            if not self.path.exists():
                self.path.touch()  # SQLite would deny the group the right to write, whatever the umask
        except OSError as error:
            raise InputError(
                f"{self.path}: cannot use this checkpoint: {error.strerror or error}. "
                "Have it made writable or deleted, or choose another output."
            ) from error
        with self._writing() as database:
            database.executescript(_SCHEMA)
        self.save(rescued)

    def _files(self) -> tuple[Path, Path]:
        """A killed run may have left a journal."""
        return Path(f"{self.path}-journal"), self.path

    def _take_over(self) -> None:
        """Replaces a colleague's files, if they may only be read, by copies of our own."""
        for file in self._files():
            try:
                file.open("rb+").close()
            except FileNotFoundError:
                continue
            except PermissionError:
                draft = file.with_name(f".{file.name}.tmp")
                try:
                    shutil.copyfile(file, draft)
                    with draft.open("rb+") as written:
                        os.fsync(written.fileno())
                    os.replace(draft, file)
                finally:
                    draft.unlink(missing_ok=True)

    def _sound(self) -> bool:
        try:
            with self._open() as database:
                (found,) = database.execute("PRAGMA user_version").fetchone()
                sound = database.execute("PRAGMA quick_check").fetchall() == [("ok",)]
                if found == FORMAT_VERSION:
                    database.execute("SELECT model, question, payload, checksum FROM cells LIMIT 0")
                    database.execute("SELECT name, text, checksum FROM notes").fetchall()
        except (sqlite3.Error, UnicodeDecodeError) as error:
            # Not being able to open a file says nothing against its content.
            if getattr(error, "sqlite_errorname", "").startswith(
                ("SQLITE_CANTOPEN", "SQLITE_BUSY", "SQLITE_IOERR", "SQLITE_READONLY", "SQLITE_FULL")
            ):
                raise InputError(f"{self.path}: cannot read the saved cells: {error}.") from error
            return False
        if sound and found > FORMAT_VERSION:
            raise InputError(
                f"{self.path} has format {found}, from a later ruinflow. Upgrade, or discard it with --fresh."
            )
        return sound

    def save(self, cells: Iterable[Cell]) -> None:
        """The cells are on the disk when this returns."""
        with self._writing() as database:
            database.executemany("INSERT INTO cells VALUES (?, ?, ?, ?)", ((*x, _checksum(x)) for x in cells))

    def cells(self) -> Iterator[tuple[int, Cell | None]]:
        """Each row's number and its cell, or None if it is damaged. Ends where the file is unreadable."""
        query = "SELECT rowid, model, question, payload, checksum FROM cells WHERE rowid > ? LIMIT ?"
        last = 0
        with suppress(sqlite3.Error, UnicodeDecodeError), self._open() as database:
            database.text_factory = bytes
            database.execute("PRAGMA writable_schema = ON")  # lets SQLite read a file that was cut short
            while rows := database.execute(query, (last, _ROWS_AT_ONCE)).fetchall():
                for number, *parts, checksum in rows:
                    cell = Cell(*parts)
                    sound = all(isinstance(part, bytes) for part in cell) and _checksum(cell) == checksum
                    self.damaged |= not sound
                    yield number, cell if sound else None
                last = max(rows[-1][0], last + 1)

    def forget(self, rows: Iterable[int]) -> None:
        with self._writing() as database:
            database.executemany("DELETE FROM cells WHERE rowid = ?", ((row,) for row in rows))

    def note(self, name: str, text: str) -> None:
        content = text.encode()
        with self._writing() as database:
            database.execute("REPLACE INTO notes VALUES (?, ?, ?)", (name, content, digest(content)))

    def noted(self, name: str) -> str:
        """The note of that name, or an empty text if it is absent or damaged."""
        with suppress(sqlite3.Error, UnicodeDecodeError), self._open() as database:
            for text, checksum in database.execute("SELECT text, checksum FROM notes WHERE name = ?", [name]):
                if isinstance(text, bytes) and digest(text) == checksum:
                    return text.decode()
        return ""
