"""The algorithms of Isli's paper on bdArc-consistency, written to be read beside it.

They share the engine's set algebra (`monitor.TimeSet`) and none of its speed. docs/algorithms.md says what
each guarantees and where it departs from the paper. The names below are public; the modules may change.
"""

from monitor.algorithms.family import (
    ALGORITHMS,
    bdac1,
    bdac1stp,
    bdac3,
    bdac3stp,
    lbdac3,
    lpc2,
    pc1,
    pc2,
    wbdac3,
    wpc2,
)
from monitor.algorithms.graphs import from_distance_graph, to_distance_graph
from monitor.algorithms.outcome import Outcome, Revision
from monitor.algorithms.path_bounds import path_lb, path_range, path_ub
from monitor.algorithms.shortest_paths import Length, ShortestPaths, bellman_ford
from monitor.algorithms.solutions import backtrack_free, connect_x0
from monitor.algorithms.tcsp import Tcsp

__all__ = [
    "ALGORITHMS",
    "Length",
    "Outcome",
    "Revision",
    "ShortestPaths",
    "Tcsp",
    "backtrack_free",
    "bdac1",
    "bdac1stp",
    "bdac3",
    "bdac3stp",
    "bellman_ford",
    "connect_x0",
    "from_distance_graph",
    "lbdac3",
    "lpc2",
    "path_lb",
    "path_range",
    "path_ub",
    "pc1",
    "pc2",
    "to_distance_graph",
    "wbdac3",
    "wpc2",
]
