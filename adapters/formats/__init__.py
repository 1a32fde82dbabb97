"""Plans in files: every supported format is read as a stream of packs.

`read_packs` is the public face. The modules `graphs` and `planning` convert Python objects.
"""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from adapters.formats.base import ReadError, ReadOptions

if TYPE_CHECKING:
    from monitor import Pack

__all__ = ["ReadError", "ReadOptions", "read_packs"]


def read_packs(name: str | os.PathLike[str], options: ReadOptions | None = None) -> list[Pack]:
    """The packs of a file, a folder or a bundled scenario. Raises ReadError at the first malformed one."""
    from adapters.formats.readers import open_source, read_entries

    with open_source(name, options or ReadOptions()) as source:
        return [entry.require() for entry in read_entries(source)]
