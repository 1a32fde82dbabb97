"""The scheduler's types and arrays for the interpreter. `memory.pxd` is the C twin: keep the two in step."""

from __future__ import annotations

from typing import TypeAlias

Long: TypeAlias = int  # 64 bits
Real: TypeAlias = float
Flag: TypeAlias = bool
Longs: TypeAlias = list[Long]

NONE = -1
FAR = 1 << 60  # stands for infinity; a sum of a few of these still fits

# How an operation stands to another on its machine. FREE: they can never overlap.
AFTER, OPEN, BEFORE, FREE = -1, 0, 1, 2


def longs(owner: list[object], count: Long, fill: Long) -> Longs:
    """An array that lasts as long as the list `owner`."""
    return [fill] * count
