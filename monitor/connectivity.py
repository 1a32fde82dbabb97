"""Reachability to and from the origin in the distance graph, by networkx.

networkx is imported on first use: it takes longer to load than a small plan takes to check.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING

from monitor.kernel.plan import Plan
from monitor.messages import Connectivity
from monitor.spans import INFINITE

if TYPE_CHECKING:
    from networkx import DiGraph


def floating_among(plan: Plan, nodes: Collection[int]) -> set[int]:
    """Those of the nodes that have no path to or from the origin, given the bounds of all other nodes.

    networkx sees only these nodes. A neighbour known to have a path from the origin, or to it, stands in for
    the origin on that side.
    """
    import networkx as nx

    view = plan.view
    graph: DiGraph[int] = nx.DiGraph()
    graph.add_node(0)
    region = set(nodes)
    edges = []
    for node in nodes:
        for other in view.successors(2 * node):
            if other in region:
                edges.append((node, other))
            elif view.bound(2 * other + 1) != INFINITE:
                edges.append((node, 0))
        for other in view.successors(2 * node + 1):
            if other not in region and view.bound(2 * other) != INFINITE:
                edges.append((0, node))
    graph.add_edges_from(edges)
    return region - nx.descendants(graph, 0) - nx.ancestors(graph, 0)


def survey(plan: Plan) -> Connectivity:
    import networkx as nx

    nodes = plan.nodes.values()
    graph: DiGraph[int] = nx.DiGraph()
    graph.add_nodes_from(nodes)
    graph.add_edges_from((node, other) for node in nodes for other in plan.view.successors(2 * node))
    to_origin, from_origin = nx.ancestors(graph, 0), nx.descendants(graph, 0)
    adrift = graph.subgraph(set(nodes) - to_origin - from_origin - {0}).to_undirected()
    # A constraint such as "at least 5 apart" has no arc, but it does tie two variables together.
    tied = (plan.view.ends(rule.link) for node in adrift for rule in plan.holed.get(node, ()))
    adrift.add_edges_from([ends for ends in tied if ends[0] in adrift and ends[1] in adrift])

    def named(found: Iterable[int]) -> tuple[str, ...]:
        return tuple(sorted(plan.names[node] for node in found))

    components = sorted(named(component) for component in nx.connected_components(adrift))
    return Connectivity(named(to_origin), named(from_origin), tuple(components))
