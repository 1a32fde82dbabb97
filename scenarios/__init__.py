"""The bundled scenarios, shipped as package data."""

from __future__ import annotations

from pathlib import Path

_SUFFIXES = (".jsonl", ".json", ".yaml", ".csv")


def _files() -> list[Path]:
    return sorted(file for file in Path(__file__).parent.iterdir() if file.suffix in _SUFFIXES)


def names() -> list[str]:
    """The names that a command takes in place of a path."""
    return [file.stem for file in _files()]


def find(name: str) -> Path | None:
    """The file of the scenario with this name, with or without its ending."""
    return next((file for file in _files() if name in (file.stem, file.name)), None)


def path(name: str) -> Path:
    """The same, for a name that must exist."""
    file = find(name)
    if file is None:
        raise FileNotFoundError(f"There is no bundled scenario {name!r}. Choose from {', '.join(names())}.")
    return file
