"""A two-sided plan of 10,000 variables under additions and retractions, against tools that users would try.

SciPy and rustworkx keep their graphs between packs and recompute both bounds with Bellman-Ford. Z3 keeps one
incremental solver, with an assumption for each constraint that the stream adds or retracts, and gives only
the verdict. Loading the plan is not timed. Every verdict must agree, as must the first packs' domains.
"""

from __future__ import annotations

import statistics
import time

import numpy as np
import rustworkx as rx
import z3
from scipy.sparse import csgraph, csr_array

from benchmarks import plans
from benchmarks.harness import agree, duration, table, verdict

VARIABLES = 10_000
PACKS = 200
SCIPY_PACKS = 4  # it takes seconds over each


def number(name):
    return 0 if name == "X0" else int(name[1:]) + 1


def arcs(row):
    _, from_, to, low, high = row
    return [(number(from_), number(to), float(high)), (number(to), number(from_), float(-low))]


class Planwatch:
    def __init__(self):
        self.network = plans.loaded(VARIABLES)

    def apply(self, add, remove):
        return self.network.apply(plans.as_pack(add, remove)).status == "consistent"

    def bounds(self):
        return [(domain.min, domain.max) for domain in map(self.network.domain, NAMES)]


class Recomputing:
    """Applies a pack, solves from scratch, and takes the pack back if there is a negative cycle."""

    def __init__(self):
        for row in plans.rows(VARIABLES):
            self.add(row)

    def apply(self, add, remove):
        for id in remove:
            self.remove(id)
        for row in add:
            self.add(row)
        try:
            self.earliest, self.latest = self.solve()
        except (rx.NegativeCycle, csgraph.NegativeCycleError):
            self.remove(add[0][0])
            return False
        return True

    def bounds(self):
        return [(-self.earliest[node], self.latest[node]) for node in range(1, VARIABLES + 1)]


class Rustworkx(Recomputing):
    def __init__(self):
        self.graphs, self.edges = (rx.PyDiGraph(), rx.PyDiGraph()), {}
        for graph in self.graphs:
            graph.add_nodes_from(range(VARIABLES + 1))
        super().__init__()

    def add(self, row):
        backward = self.graphs[0].add_edges_from([(b, a, weight) for a, b, weight in arcs(row)])
        self.edges[row[0]] = backward, self.graphs[1].add_edges_from(arcs(row))

    def remove(self, id):
        for graph, edges in zip(self.graphs, self.edges.pop(id, ((), ())), strict=True):
            for edge in edges:
                graph.remove_edge_from_index(edge)

    def solve(self):
        return [rx.digraph_bellman_ford_shortest_path_lengths(graph, 0, float) for graph in self.graphs]


class Scipy(Recomputing):
    def __init__(self):
        self.rows = {}
        super().__init__()

    def add(self, row):
        self.rows[row[0]] = row

    def remove(self, id):
        self.rows.pop(id, None)

    def solve(self):
        every = sorted((arc for row in self.rows.values() for arc in arcs(row)), key=lambda arc: -arc[2])
        tightest = {arc[:2]: arc[2] for arc in every}
        ends = np.array(list(tightest), dtype=np.int32).T
        matrix = csr_array((list(tightest.values()), tuple(ends)))
        return [csgraph.bellman_ford(graph, indices=0) for graph in (matrix.T.tocsr(), matrix)]


class Z3:
    def __init__(self, stream):
        self.solver, self.assumed = z3.SolverFor("QF_IDL"), {}
        retracted = {id for _, remove in stream for id in remove}
        for row in plans.rows(VARIABLES):
            self.add(row, row[0] in retracted)
        self.solver.push()  # which selects the incremental solver
        assert self.solver.check(*self.assumed.values()) == z3.sat

    def add(self, row, retractable):
        id, from_, to, low, high = row
        gap = z3.Int(to) - z3.Int(from_)
        holds = z3.And(gap >= low, gap <= high)
        if retractable:
            self.assumed[id] = z3.Bool(f"has {id}")
            holds = z3.Implies(self.assumed[id], holds)
        self.solver.add(holds)

    def apply(self, add, remove):
        for id in remove:
            self.assumed.pop(id, None)
        for row in add:
            self.add(row, True)
        if not add or self.solver.check(*self.assumed.values()) == z3.sat:  # a retraction needs no check
            return True
        del self.assumed[add[0][0]]
        return False


NAMES = [f"v{index}" for index in range(VARIABLES)]


def per_pack(tool, stream):
    """The mean seconds a pack, and the verdicts."""
    start = time.perf_counter()
    verdicts = [tool.apply(add, remove) for add, remove in stream]
    return (time.perf_counter() - start) / len(stream), verdicts


def main():
    stream = list(plans.changes(VARIABLES, PACKS))
    ours, reference = Planwatch(), Rustworkx()
    for add, remove in stream[:40]:
        agree(ours.apply(add, remove), accepted := reference.apply(add, remove))
        if accepted:
            agree(ours.bounds(), reference.bounds())
    tools = {"planwatch": Planwatch, "rustworkx": Rustworkx, "Z3": lambda: Z3(stream), "SciPy": Scipy}
    times = {name: [] for name in tools}
    for _ in range(3):
        answers = {}
        for name, make in tools.items():
            tool = make()
            seconds, answers[name] = per_pack(tool, stream[:SCIPY_PACKS] if name == "SciPy" else stream)
            times[name].append(seconds)
            agree(answers[name], answers["planwatch"][: len(answers[name])])
    mine = statistics.median(times["planwatch"])
    rows = [["planwatch", duration(mine), "", "", ""]]
    for name, target in (("rustworkx", 100), ("SciPy", 100), ("Z3", 20)):
        other = statistics.median(times[name])
        rows.append(
            [name, duration(other), f"{other / mine:,.0f}×", f"{target}×", verdict(other / mine >= target)]
        )
    refused = answers["planwatch"].count(False)
    title = f"{PACKS} packs on {VARIABLES:,} variables, {refused} of them refused"
    table(title, ["tool", "per pack", "planwatch's speed", "target", ""], rows)


if __name__ == "__main__":
    main()
