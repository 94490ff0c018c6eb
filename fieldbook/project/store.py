"""The project file. All SQL is here."""

import datetime
import hashlib
import json
import os
import sqlite3
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import astuple, dataclass, fields
from itertools import chain
from pathlib import Path
from typing import Any, Literal

from fieldbook.errors import InputError
from fieldbook.pipeline.inputs import StoredFile
from fieldbook.pipeline.versions import Succession

APPLICATION_ID = int.from_bytes(b"FLDB")
_SQLITE_MAGIC = b"SQLite format 3\x00"
_WAIT_FOR_OTHERS_S = 1800
_HEAD_BYTES = 512
_SOURCE_COLUMNS = [field.name for field in fields(StoredFile)]

# The statements that take a project from each format version to the next. Add to this list; never change it.
MIGRATIONS: list[list[str]] = [
    [
        """CREATE TABLE sources (id INTEGER PRIMARY KEY, name TEXT NOT NULL, format TEXT NOT NULL,
            sha256 TEXT NOT NULL UNIQUE, size_bytes INTEGER NOT NULL, rows INTEGER NOT NULL, date TEXT NOT NULL,
            date_from TEXT NOT NULL, imported_at TEXT NOT NULL, head BLOB NOT NULL)""",
        "CREATE TABLE contents (source INTEGER PRIMARY KEY REFERENCES sources, zlib BLOB NOT NULL)",
        """CREATE TABLE beginnings (part INTEGER NOT NULL REFERENCES sources,
            whole INTEGER NOT NULL REFERENCES sources, PRIMARY KEY (part, whole))""",
        "CREATE TABLE settings (key TEXT PRIMARY KEY, json TEXT NOT NULL)",
        """CREATE TABLE edits (number INTEGER PRIMARY KEY, text TEXT NOT NULL, source INTEGER REFERENCES sources,
            made_at TEXT NOT NULL, undone_at TEXT)""",
        "CREATE TABLE derived (key TEXT PRIMARY KEY, content BLOB NOT NULL)",
    ],
    [
        # The sheets of a workbook have the same SHA-256, and SQLite cannot drop UNIQUE from a column.
        """CREATE TABLE new_sources (id INTEGER PRIMARY KEY, name TEXT NOT NULL, format TEXT NOT NULL,
            sha256 TEXT NOT NULL, size_bytes INTEGER NOT NULL, rows INTEGER NOT NULL, date TEXT NOT NULL,
            date_from TEXT NOT NULL, imported_at TEXT NOT NULL, head BLOB NOT NULL, holder INTEGER NOT NULL,
            location TEXT, sheet TEXT, is_further_sheet INTEGER NOT NULL, foot TEXT, encoding TEXT, layout TEXT)""",
        # In format 1, the foot and the encoding of the project applied to all its files.
        """INSERT INTO new_sources SELECT id, name, format, sha256, size_bytes, rows, date, date_from, imported_at,
            head, id, NULL, NULL, 0,
            (SELECT trim(json, '"') FROM settings WHERE key = 'foot' AND json != 'null'),
            (SELECT trim(json, '"') FROM settings WHERE key = 'encoding' AND json != 'null'), NULL FROM sources""",
        "DROP TABLE sources",
        "ALTER TABLE new_sources RENAME TO sources",
        """CREATE TABLE successions (source INTEGER NOT NULL REFERENCES sources, row INTEGER NOT NULL,
            later_source INTEGER NOT NULL REFERENCES sources, later_row INTEGER, keeps_edits INTEGER NOT NULL)""",
    ],
]


@dataclass(frozen=True)
class LoggedEdit:
    """An edit in a project's log. `source` is the id of the file that it is about, and the times are ISO 8601."""

    number: int
    text: str
    source: int | None
    made_at: str
    undone_at: str | None


def is_database(path: str) -> bool:
    """Return whether the path is an SQLite file. A pipe is not read, because that would use up its first bytes."""
    try:
        return Path(path).is_file() and _header(Path(path)).startswith(_SQLITE_MAGIC)
    except OSError:
        return False


def now() -> str:
    """Return the local time in ISO 8601, with its time zone."""
    return datetime.datetime.now().astimezone().isoformat(timespec="seconds")


@contextmanager
def open_store(path: str | os.PathLike[str], mode: Literal["read", "write", "create", "rehearse"]) -> Iterator["Store"]:
    """Open a project for a `with` block. Raise InputError if it cannot be used.

    "write" and "create" lock the project, and other programs wait. "rehearse" works on a copy in memory.
    """
    file = Path(path)
    try:
        exists = _check_header(file)
        if not exists and mode in ("read", "write"):
            raise InputError(f"There is no project {file}. 'fieldbook import' makes one.")
        in_memory = mode == "rehearse" and not exists
        target = ":memory:" if in_memory else os.fspath(file.absolute())
        with closing(sqlite3.connect(target, timeout=_WAIT_FOR_OTHERS_S, isolation_level=None)) as connection:
            store = Store(connection, file)
            if mode == "rehearse" or (mode == "read" and store.version() < len(MIGRATIONS)):
                # Reading an old project must not change it, so a copy is migrated.
                with closing(sqlite3.connect(":memory:", isolation_level=None)) as copy:
                    connection.backup(copy)
                    yield Store(copy, file).migrated()
            elif mode == "read":
                connection.execute("BEGIN")
                yield store
            else:
                # The lock is taken first: a connection that kept a read lock while it waited could deadlock.
                connection.execute("BEGIN EXCLUSIVE")
                connection.execute("PRAGMA locking_mode = EXCLUSIVE")
                connection.execute("COMMIT")
                yield store.migrated()
    except sqlite3.Error as error:
        raise InputError(f"The project {file} cannot be used: {error}. {_hint(error)}") from error


def _header(file: Path) -> bytes:
    with file.open("rb") as stream:
        return stream.read(100)


def _check_header(file: Path) -> bool:
    """Return whether the project exists. A foreign or newer file is refused before SQLite can change it."""
    try:
        header = _header(file)
    except FileNotFoundError:
        return False
    except OSError as error:
        raise InputError(f"The project {file} cannot be read: {error.strerror}.") from error
    # A first import that was stopped, or is just starting, leaves a database that has never had a table.
    is_blank = not any(header[40:44] + header[60:64] + header[68:72])
    is_ours = is_blank or int.from_bytes(header[68:72]) == APPLICATION_ID
    if header and not (header.startswith(_SQLITE_MAGIC) and is_ours):
        raise InputError(f"{file} is not a Fieldbook project. It was left as it is.")
    _require_known(file, int.from_bytes(header[60:64]))
    return True


def _require_known(file: Path, version: int) -> None:
    if version > len(MIGRATIONS):
        raise InputError(f"{file} has project format {version}, which needs a newer Fieldbook. It was left as it is.")


def _hint(error: sqlite3.Error) -> str:
    name = getattr(error, "sqlite_errorname", "")
    if name.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
        return "Free some disk space and run this again. Each file is stored completely or not at all."
    if name.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")):
        return "Restore it from a backup."
    return "Check that its folder exists and can be written, and that no other program has it open."


class Store:
    """An open project."""

    def __init__(self, connection: sqlite3.Connection, path: Path) -> None:
        self._sql, self.path = connection, path

    def version(self) -> int:
        """Return the number of the project's format. Raise InputError if it is newer than this program knows."""
        version: int = self._sql.execute("PRAGMA user_version").fetchone()[0]
        _require_known(self.path, version)
        return version

    def migrated(self) -> "Store":
        """Bring the project to the newest format, and return it."""
        if steps := MIGRATIONS[self.version() :]:
            with self.transaction():
                self._sql.execute(f"PRAGMA application_id = {APPLICATION_ID}")
                self._sql.execute(f"PRAGMA user_version = {len(MIGRATIONS)}")
                for statement in chain.from_iterable(steps):
                    self._sql.execute(statement)
        return self

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Store all changes of a `with` block, or none of them."""
        self._sql.execute("BEGIN IMMEDIATE")
        with self._sql:
            yield

    def sources(self) -> list[StoredFile]:
        """Return the project's files, in the order of their import."""
        columns = ", ".join(_SOURCE_COLUMNS)
        return [StoredFile(*row) for row in self._sql.execute(f"SELECT {columns} FROM sources ORDER BY id")]

    def content(self, source: StoredFile) -> bytes:
        """Return the bytes of a file, exactly as they were imported."""
        query = "SELECT zlib FROM contents WHERE source = ?"
        (packed,) = self._sql.execute(query, (source.holder,)).fetchone() or (b"",)
        try:
            raw = zlib.decompress(packed)
        except zlib.error:
            raw = b""
        if hashlib.sha256(raw).hexdigest() != source.sha256:
            raise InputError(f"The copy of {source.name} in {self.path} is damaged. Restore the project from a backup.")
        return raw

    def beginning_alike(self, raw: bytes) -> set[int]:
        """Return the ids of the files whose first bytes agree with these, as far as both go."""
        query = "SELECT id FROM sources WHERE substr(head, 1, :size) = substr(:head, 1, length(head))"
        return {row[0] for row in self._sql.execute(query, {"head": raw[:_HEAD_BYTES], "size": len(raw)})}

    def put_file(
        self,
        sheets: Sequence[StoredFile],
        raw: bytes,
        beginnings: Iterable[tuple[int, int]] = (),
        successions: Iterable[Succession] = (),
    ) -> None:
        """Store a file or all sheets of a workbook, and how they follow on other files. A known id is written again."""
        places = ", ".join("?" * (len(_SOURCE_COLUMNS) + 1))
        statement = f"INSERT OR REPLACE INTO sources ({', '.join(_SOURCE_COLUMNS)}, head) VALUES ({places})"
        with self.transaction():
            self._sql.executemany(statement, [(*astuple(each), raw[:_HEAD_BYTES]) for each in sheets])
            self._sql.execute("INSERT OR IGNORE INTO contents VALUES (?, ?)", (sheets[0].holder, zlib.compress(raw, 3)))
            self._sql.executemany("INSERT INTO beginnings VALUES (?, ?)", beginnings)
            self._sql.executemany("INSERT INTO successions VALUES (?, ?, ?, ?, ?)", successions)

    def successions(self) -> list[Succession]:
        """Return the rows of tables that a later version has replaced, in the order of the imports."""
        return [Succession(*row) for row in self._sql.execute("SELECT * FROM successions ORDER BY rowid")]

    def redate(self, source: StoredFile) -> None:
        """Store the new date of a file."""
        self._sql.execute(
            "UPDATE sources SET date = ?, date_from = ? WHERE id = ?", (source.date, source.date_from, source.id)
        )

    def beginnings(self) -> list[tuple[int, int]]:
        """Return the pairs of files in which the first is, byte for byte, the beginning of the second."""
        return self._sql.execute("SELECT part, whole FROM beginnings").fetchall()

    def settings(self) -> dict[str, Any]:
        """Return the stored settings as JSON values, by their names."""
        return {key: json.loads(text) for key, text in self._sql.execute("SELECT key, json FROM settings")}

    def change_settings(self, given: Mapping[str, Any]) -> None:
        """Store these settings. The others stay as they are."""
        stored = self.settings()
        if changes := [(key, json.dumps(value)) for key, value in given.items() if stored.get(key) != value]:
            with self.transaction():
                self._sql.executemany("INSERT OR REPLACE INTO settings VALUES (?, ?)", changes)

    def edits(self) -> list[LoggedEdit]:
        """Return all edits, the oldest first. Undone edits are among them."""
        return [LoggedEdit(*row) for row in self._sql.execute("SELECT * FROM edits ORDER BY number")]

    def add_edit(self, text: str, source: int | None) -> None:
        """Add an edit to the log. `source` is the id of the file that it is about."""
        self._sql.execute("INSERT INTO edits (text, source, made_at) VALUES (?, ?, ?)", (text, source, now()))

    def undo_edit(self, number: int) -> None:
        """Mark an edit as undone."""
        self._sql.execute("UPDATE edits SET undone_at = ? WHERE number = ?", (now(), number))

    def derived_keys(self) -> list[str]:
        """Return the keys of the cached data, the oldest first."""
        return [row[0] for row in self._sql.execute("SELECT key FROM derived ORDER BY rowid")]

    def derived(self, key: str) -> bytes | None:
        """Return the cached data of a key, or None if there is none."""
        row = self._sql.execute("SELECT content FROM derived WHERE key = ?", (key,)).fetchone()
        return row[0] if row else None

    def change_derived(self, changes: Mapping[str, bytes | None]) -> None:
        """Store cached data. None removes a key. All of it can be computed again, so it is safe to delete."""
        with self.transaction():
            self._sql.executemany("DELETE FROM derived WHERE key = ?", [(key,) for key in changes])
            kept = [(key, content) for key, content in changes.items() if content is not None]
            self._sql.executemany("INSERT INTO derived VALUES (?, ?)", kept)
