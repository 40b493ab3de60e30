"""The aggregated graph: clusters of variables, each a joint table to collect, and its checker.

Jallbjørn (2022), section 6.4 and appendix 6.B. The joining of trees follows the proof of its
Proposition 6.4.13, as the listing of Algorithm 4 skips clusters.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations, count, permutations

import networkx as nx

from xlmort.studies.causal.diagram import Diagram, Nodes, union

MOST_REPAIRS = 200
# Each cluster with its parent clusters, parents first.
Clusters = dict[Nodes, tuple[Nodes, ...]]


def broken_properties(diagram: Diagram, graph: nx.DiGraph) -> list[str]:
    """The names of the properties that a graph of clusters lacks: acyclic, and P1 to P5."""
    if not nx.is_directed_acyclic_graph(graph):
        return ["acyclic"]
    inherited = {cluster: union(graph.predecessors(cluster)) for cluster in graph}
    holds = {
        "P1": union(graph) == diagram.everything and all(graph),
        "P2": all(
            diagram.parents_of(cluster - above) <= above for cluster, above in inherited.items()
        ),
        "P3": all(
            union(nx.ancestors(graph, cluster)) & union(nx.descendants(graph, cluster)) <= cluster
            for cluster in graph
        ),
        "P4": not any(one <= other for one, other in permutations(graph, 2)),
        "P5": not any(
            diagram.ancestors_of(one) & diagram.ancestors_of(other)
            for cluster in graph
            for one, other in combinations(graph.predecessors(cluster), 2)
        ),
    }
    return [name for name, held in holds.items() if not held]


def aggregate(diagram: Diagram) -> tuple[Clusters, bool]:
    """Clusters that pass the checker, and whether they are the wider ones of last resort."""
    sinks = diagram.everything - union(diagram.parents)
    for wide in (False, True):
        forest = _Forest.empty(diagram)
        for top in _split(diagram, sinks) if wide else [frozenset([s]) for s in sorted(sinks)]:
            forest.grow(top)
        if wide or forest.reduce():
            graph = nx.relabel_nodes(forest.graph, forest.members)
            if not broken_properties(diagram, graph):
                order = list(nx.lexicographical_topological_sort(graph, sorted))
                return {c: tuple(sorted(graph.pred[c], key=order.index)) for c in order}, wide
    raise RuntimeError("no aggregated graph passed the checker")


def _split(diagram: Diagram, nodes: Nodes) -> list[Nodes]:
    """The independent parts: two nodes are together if they have an ancestor in common."""
    parts: list[Nodes] = []
    for node in sorted(nodes):
        linked = [part for part in parts if diagram.ancestors_of(part) & diagram.ancestors[node]]
        parts = [part for part in parts if part not in linked] + [union(linked) | {node}]
    return sorted(parts, key=min)


@dataclass
class _Forest:
    """Clusters by their order of creation, as two may hold the same nodes until it is reduced."""

    diagram: Diagram
    graph: nx.DiGraph
    members: dict[int, Nodes]
    numbers: "count[int]"

    @classmethod
    def empty(cls, diagram: Diagram) -> "_Forest":
        return cls(diagram, nx.DiGraph(), {}, count())

    def grow(self, nodes: Nodes) -> int:
        """Add a cluster, under the tree of all that it depends on."""
        self.members[number := next(self.numbers)] = nodes
        self.graph.add_node(number)
        inherited = nodes & self.diagram.ancestors_of(self.diagram.parents_of(nodes))
        for part in _split(self.diagram, self.diagram.parents_of(nodes - inherited) | inherited):
            self.graph.add_edge(self.grow(part), number)
        return number

    def reduce(self) -> bool:
        """Remove every cluster that is inside another. False if that does not come to an end."""
        repairs = 0
        while repairs <= MOST_REPAIRS and nx.is_directed_acyclic_graph(self.graph):
            order = self._lineage()
            pairs = ((i, j) for i in reversed(order) for j in order if i != j)
            pair = next(((i, j) for i, j in pairs if self.members[i] <= self.members[j]), None)
            if pair is None:
                return True
            # A plain merge leaves one cluster fewer, so only repairs can go on for ever.
            repairs += self._absorb(*pair)
        return False

    def _lineage(self) -> list[int]:
        """The clusters in order. At the first node on which two differ, its holder is first."""
        end = len(self.diagram.nodes)
        return sorted(
            self.members, key=lambda number: ([*sorted(self.members[number]), end], number)
        )

    def _held(self, clusters: Iterable[int]) -> Nodes:
        return union(self.members[number] for number in clusters)

    def _above(self, *clusters: int) -> set[int]:
        return set(clusters).union(*(nx.ancestors(self.graph, number) for number in clusters))

    def _absorb(self, inner: int, outer: int) -> bool:
        """Merge one cluster into another; or, if that would break P3 or P5, repair and say so."""
        below, upstream = nx.descendants(self.graph, inner), self._held(self._above(outer))
        shared = upstream & self._held(below)
        running = shared <= self.members[outer] & self._held(self.graph.successors(inner))
        apart = not upstream & self._held(self._above(*below) - self._above(inner) - below)
        if running and apart:
            self._hand_over(inner, outer)
            return False
        if not running:
            inner = self._replace(inner, self.members[inner] | shared)
        if not apart:
            self._replace(inner, self._cut_side_links(inner, upstream))
        return True

    def _cut_side_links(self, top: int, upstream: Nodes) -> Nodes:
        """Cut the dependent parents of ``top``'s descendants. Gives what it must now hold."""
        family, wanted = nx.descendants(self.graph, top) | {top}, self.members[top]
        upstream |= self._held(self._above(top))
        for child in sorted(family - {top}):
            parents = sorted(self.graph.predecessors(child))
            carrier = next(parent for parent in parents if parent in family)
            for side in (parent for parent in parents if parent not in family):
                if self._held(self._above(side)) & upstream:
                    self.graph.remove_edge(side, child)
                    of_child, cut = self.members[child], self.members[side]
                    left = self._held(self.graph.predecessors(child))
                    carried = (self.diagram.parents_of(of_child - left - cut) - left) | (
                        of_child & cut
                    )
                    self.members[carrier] |= carried
                    wanted |= carried
        return wanted

    def _replace(self, old: int, nodes: Nodes) -> int:
        """Put a cluster that holds these nodes in the place of ``old``."""
        below = nx.descendants(self.graph, old)
        others = (number for number in self._lineage() if number != old and number not in below)
        new = next((number for number in others if nodes <= self.members[number]), None)
        new = self.grow(nodes) if new is None else new
        self._hand_over(old, new)
        for end in sorted(below):
            for between in nx.ancestors(self.graph, end) & nx.descendants(self.graph, new):
                self.members[between] |= self.members[new] & self.members[end]
        return new

    def _hand_over(self, old: int, new: int) -> None:
        self.graph.add_edges_from(
            [(new, child) for child in self.graph.successors(old) if child != new]
        )
        self.graph.remove_node(old)
        del self.members[old]
