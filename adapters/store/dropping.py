"""Deleting a network from outside the daemon: directly, or by leaving a request for a running one."""

from __future__ import annotations

import asyncio
import contextlib
import hashlib
from pathlib import Path

from adapters.store.base import StoreError
from adapters.store.directory import DirectoryInUse
from adapters.store.export import exporting
from adapters.store.schema import explained
from adapters.store.sqlite import open_store

_PATIENCE_SECONDS = 60


async def drop_network(directory: Path, network: str) -> bool:
    """Returns whether a running daemon did it."""
    with exporting(directory, network):
        pass  # it exists
    try:
        async with open_store(directory) as store:
            await store.drop(network)
    except DirectoryInUse:
        await _ask_daemon(directory, network)
        return True
    return False


def requests(directory: Path) -> dict[Path, str]:
    """The networks that the daemon is asked to drop. It deletes each file when it has."""
    found = {}
    for request in directory.glob("*.drop"):
        with contextlib.suppress(OSError, UnicodeDecodeError):  # withdrawn meanwhile, or not ours
            found[request] = request.read_bytes().decode()
    return found


async def _ask_daemon(directory: Path, network: str) -> None:
    request = directory / f"{hashlib.sha256(network.encode()).hexdigest()[:16]}.drop"
    with explained(directory):
        draft = request.with_suffix(".draft")
        draft.write_bytes(network.encode())
        draft.chmod(0o644)  # the daemon may be another user; the directory keeps it private
        draft.replace(request)
    try:
        for _ in range(_PATIENCE_SECONDS * 20):
            await asyncio.sleep(0.05)
            if not request.exists():
                return
    finally:
        request.unlink(missing_ok=True)
    raise StoreError(f"the daemon has not dropped {network!r} within {_PATIENCE_SECONDS} s: see its log")
