"""The user's causal diagram: arrows between variables, or between bundles of them."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from xlmort.errors import InputError
from xlmort.limits import check_limit
from xlmort.names import key
from xlmort.studies.causal.input_lists import is_empty, joined, label, listed

MOST_NODES = 60
Nodes = frozenset[int]
_ALIASES = dict.fromkeys(("cause", "parent", "source"), "from")
_ALIASES |= dict.fromkeys(("effect", "child", "target"), "to")


@dataclass(frozen=True)
class Diagram:
    """A causal diagram, whose nodes are numbered so that every arrow runs to a higher number.

    Each node lists its variables. It has several if they are a bundle, whose inner order is
    unknown. A node counts as one of its own ``ancestors``.
    """

    nodes: tuple[tuple[str, ...], ...]
    parents: tuple[Nodes, ...]
    ancestors: tuple[Nodes, ...]

    @property
    def everything(self) -> Nodes:
        """Every node."""
        return frozenset(range(len(self.nodes)))

    def parents_of(self, nodes: Nodes) -> Nodes:
        """The parents of some nodes, other than those nodes themselves (Pa in the source)."""
        return union(self.parents[node] for node in nodes) - nodes

    def ancestors_of(self, nodes: Nodes) -> Nodes:
        """Some nodes and all their ancestors (An in the source)."""
        return union(self.ancestors[node] for node in nodes)

    def variables(self, nodes: Iterable[int]) -> tuple[str, ...]:
        """The variables in some nodes, in order."""
        return tuple(variable for node in sorted(nodes) for variable in self.nodes[node])

    def name(self, nodes: Iterable[int]) -> str:
        """The name of the joint table of some nodes."""
        return joined(self.variables(nodes))

    def node_of(self, variable: str) -> int:
        """The node that holds a variable."""
        return next(node for node, variables in enumerate(self.nodes) if variable in variables)


def union(sets: Iterable[Nodes]) -> Nodes:
    """The union of some sets of nodes."""
    return frozenset[int]().union(*sets)


def read_arrows(arrows: Any) -> Diagram:
    """Read a diagram from rows of from and to, or from text such as "a -> b -> c; d -> c"."""
    if isinstance(arrows, str):
        chains = [part.split("->") for part in re.split(r"[;,\n]", arrows) if part.strip()]
    else:
        rows = listed(arrows, "arrows", ("from", "to"), _ALIASES)
        chains = [[label(cell) for cell in row if not is_empty(cell)] for _, row in rows]
    return diagram_of([[[name.strip() for name in end.split("+")] for end in c] for c in chains])


def diagram_of(chains: Sequence[Sequence[Sequence[str]]]) -> Diagram:
    """Make a diagram from chains of nodes, each with an arrow from one node to the next."""
    import networkx as nx

    graph, homes = nx.DiGraph(), dict[str, tuple[str, ...]]()
    for chain in chains:
        nx.add_path(graph, [_node(tuple(names), homes) for names in chain])
    if not graph:
        raise InputError("there are no arrows. Give a row for each: where it is from, and to.")
    check_limit(len(graph), MOST_NODES, "the diagram", "variables")
    if not nx.is_directed_acyclic_graph(graph):
        cycle = [joined(start) for start, _ in nx.find_cycle(graph)]
        raise InputError(
            f"the arrows form a cycle: {' -> '.join([*cycle, cycle[0]])}. Remove one of them, or "
            "bundle the variables, as in 'smoking + obese'."
        )
    appearance = {node: i for i, node in enumerate(graph)}
    nodes = tuple(nx.lexicographical_topological_sort(graph, appearance.get))
    parents = [frozenset(map(nodes.index, graph.predecessors(node))) for node in nodes]
    ancestors: list[Nodes] = []
    for node, node_parents in enumerate(parents):
        ancestors.append(union(ancestors[parent] for parent in node_parents) | {node})
    return Diagram(nodes, tuple(parents), tuple(ancestors))


def _node(names: tuple[str, ...], homes: dict[str, tuple[str, ...]]) -> tuple[str, ...]:
    """A node as it was first spelt."""
    keys = sorted(map(key, names))
    if not all(keys) or len(set(keys)) < len(keys) or re.search("[=,;]|->", joined(names)):
        raise InputError(
            f"cannot read {joined(names)!r} in the arrows. Each end is a variable's name, or "
            "several joined by '+'."
        )
    for name in names:
        if sorted(map(key, home := homes.setdefault(key(name), names))) != keys:
            raise InputError(
                f"{name} is both in {joined(home)!r} and in {joined(names)!r}. Write its bundle "
                "the same way in every arrow."
            )
    return home
