"""The data directory's lock."""

from __future__ import annotations

import contextlib
import sqlite3
from collections.abc import Iterator
from pathlib import Path

from adapters.store.base import StoreError
from adapters.store.schema import explained


class DirectoryInUse(StoreError):
    """Another process holds the directory."""


@contextlib.contextmanager
def locked(directory: Path) -> Iterator[None]:
    """Creates the directory and holds it. The system lets go when the process ends, however it ends."""
    with explained(directory):
        directory.mkdir(mode=0o700, parents=True, exist_ok=True)
        lock = sqlite3.connect(directory / "lock", timeout=0, isolation_level=None)  # a portable file lock
    with contextlib.closing(lock):
        with explained(directory):
            try:
                lock.execute("PRAGMA journal_mode = OFF")
                lock.execute("BEGIN EXCLUSIVE")
            except sqlite3.OperationalError as error:
                if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                    raise
                raise DirectoryInUse(
                    f"another planwatch is using {directory}: stop it, or give this one its own --data"
                ) from None
        yield
