"""bdAC-3, bdAC-1 and their two forms for STPs. The arc (i, j) revises the domain of X_i from that of X_j."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Iterator

from monitor.algorithms.revision import Queue, Refuted, Reviser
from monitor.algorithms.tcsp import Matrix


def bdac3(run: Reviser, queue: Queue | None = None) -> None:
    """With weak revisions it is wbdAC-3, with loose ones lbdAC-3, and from a given queue ibdAC-3."""
    if queue is None:
        queue = OrderedDict.fromkeys(_arcs(run.matrix))
    while queue:
        i, j = run.take(queue)
        if run.revise(0, j, i):
            queue.update(dict.fromkeys(_unsettled(run, i, j)))


def bdac1(run: Reviser) -> None:
    arcs = _arcs(run.matrix)
    while _whole_pass(run, arcs):
        pass


def bdac1stp(run: Reviser) -> None:
    """ACSTP. A shortest path has at most n edges, so only a negative circuit changes pass n + 1."""
    arcs = _arcs(run.matrix)
    passes = 0
    while _whole_pass(run, arcs):
        passes += 1
        _guard_passes(run, passes)


def bdac3stp(run: Reviser) -> None:
    """bdAC-1stp whose passes hold only the arcs that a change has unsettled."""
    queue: Queue = OrderedDict.fromkeys(_arcs(run.matrix))
    passes = 0
    while queue:
        next_pass: Queue = OrderedDict()
        while queue:
            (i, j), _ = queue.popitem(last=False)
            if run.revise(0, j, i):
                _guard_passes(run, passes + 1)
                next_pass.update((arc, None) for arc in _unsettled(run, i, j) if arc not in queue)
        queue = next_pass
        passes += 1


def after_change(run: Reviser, i: int, j: int) -> Iterator[tuple[int, int]]:
    """The arcs that ibdAC-3 starts from once the entry (i, j) has been narrowed from outside."""
    return iter([(i, j), (j, i)]) if i and j else _unsettled(run, i or j, 0)


def _arcs(matrix: Matrix) -> list[tuple[int, int]]:
    return [(i, j) for i, row in enumerate(matrix.rows) for j in sorted(row) if i and j]


def _unsettled(run: Reviser, i: int, source: int) -> Iterator[tuple[int, int]]:
    """The arcs to revise again now that `source` has narrowed the domain of X_i."""
    for k in run.matrix.rows[i]:
        # What X_i lost supported no time of the source. But it may have held up the convex closure.
        if k and (k != source or run.is_weak):
            yield k, i
        # A loose revision checks only the ends of windows, and X_i has new ones.
        if k and k != source and run.is_loose:
            yield i, k


def _whole_pass(run: Reviser, arcs: list[tuple[int, int]]) -> bool:
    changed = False
    for i, j in arcs:
        changed |= run.revise(0, j, i)
    return changed


def _guard_passes(run: Reviser, passes_with_change: int) -> None:
    if passes_with_change == run.most_passes:
        raise Refuted("passes")
