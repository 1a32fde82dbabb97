"""The SQLite file: its tables, its format version, and how it is opened."""

from __future__ import annotations

import contextlib
import sqlite3
from collections.abc import Iterator
from pathlib import Path

from adapters.store.base import StoreError

FORMAT = 1
FILE_NAME = "planwatch.db"
_APPLICATION = 0x504C5741  # "PLWA"
_LARGEST_IDLE_WAL = 16 << 20

# `receipts` counts the ids ever remembered, and numbers them, so that the oldest go first.
_TABLES = f"""
BEGIN;
CREATE TABLE networks (
    id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, seq INTEGER NOT NULL DEFAULT 0,
    receipts INTEGER NOT NULL DEFAULT 0, history_bytes INTEGER NOT NULL DEFAULT 0,
    sent INTEGER NOT NULL DEFAULT 0, cleared INTEGER NOT NULL DEFAULT 0
);
CREATE TABLE state (
    network INTEGER NOT NULL, key TEXT NOT NULL, value BLOB NOT NULL, PRIMARY KEY (network, key)
) WITHOUT ROWID;
CREATE TABLE history (
    network INTEGER NOT NULL, seq INTEGER NOT NULL, pack BLOB NOT NULL, result BLOB NOT NULL,
    PRIMARY KEY (network, seq)
);
CREATE TABLE receipts (
    network INTEGER NOT NULL, number INTEGER NOT NULL, pack TEXT NOT NULL, fingerprint BLOB NOT NULL,
    seq INTEGER NOT NULL, status TEXT NOT NULL, minimal INTEGER NOT NULL, PRIMARY KEY (network, number)
) WITHOUT ROWID;
CREATE UNIQUE INDEX receipts_by_pack ON receipts (network, pack);
PRAGMA application_id = {_APPLICATION};
PRAGMA user_version = {FORMAT};
COMMIT;
"""


@contextlib.contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turns SQLite's and the system's errors into a `StoreError` that names the file."""
    try:
        yield
    except (sqlite3.Error, OSError) as error:
        hint = " (is the disk full?)" if "I/O error" in str(error) else ""
        raise StoreError(f"cannot use the store {path}: {error}{hint}") from error


def open_for_reading(path: Path) -> sqlite3.Connection:
    """A connection that never blocks the daemon's writer."""
    with explained(path):
        if not path.is_file():
            raise StoreError(f"there is no store in {path.parent}: give the daemon's directory with --data")
        return _connect(path, create=False)


def open_for_writing(path: Path) -> sqlite3.Connection:
    """Creates the file if need be. Only the holder of the directory's lock may call this."""
    with explained(path):
        return _connect(path, create=True)


def _connect(path: Path, *, create: bool) -> sqlite3.Connection:
    db = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
    try:
        blank = create and not db.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]
        if not blank:
            _check_format(db, path)
        if create:
            db.execute("PRAGMA journal_mode = WAL")
            db.execute("PRAGMA synchronous = FULL")
            db.execute("PRAGMA fullfsync = ON")  # on macOS a plain fsync stops at the drive's cache
            db.execute(f"PRAGMA journal_size_limit = {_LARGEST_IDLE_WAL}")
        else:
            db.execute("PRAGMA query_only = ON")
        if blank:
            db.executescript(_TABLES)
    except BaseException:
        db.close()
        raise
    return db


def _check_format(db: sqlite3.Connection, path: Path) -> None:
    if db.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION:
        raise StoreError(f"{path} is not a planwatch store")
    found = db.execute("PRAGMA user_version").fetchone()[0]
    if found > FORMAT:
        raise StoreError(
            f"{path} has format {found}, from a newer planwatch; this one reads up to format {FORMAT}. "
            "Upgrade planwatch. The store has not been changed."
        )
