"""The aggregated model: a conditional distribution for each node, carried from table to table."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from xlmort.arrays import Floats
from xlmort.errors import InputError
from xlmort.studies.causal.diagram import Diagram, Nodes, union
from xlmort.studies.causal.evidence import AGREEMENT
from xlmort.studies.causal.states import States, times


@dataclass(frozen=True)
class CausalStructure:
    """A causal diagram, its clusters and its variables' levels.

    ``clusters`` gives each cluster's parent clusters, with parents before their children.
    """

    diagram: Diagram
    clusters: Mapping[Nodes, tuple[Nodes, ...]]
    states: States

    def upstream(self, cluster: Nodes) -> Nodes:
        """The nodes of a cluster's parent clusters (U in the source)."""
        return union(self.clusters[cluster])

    def new(self, cluster: Nodes) -> Nodes:
        """The nodes that a cluster does not inherit (N in the source)."""
        return cluster - self.upstream(cluster)

    def names(self, nodes: Nodes) -> frozenset[str]:
        """The variables in some nodes."""
        return frozenset(self.diagram.variables(nodes))

    def carried(self, cluster: Nodes, kernel: Floats, tables: Mapping[Nodes, Floats]) -> Floats:
        """The joint table of a cluster and its parent clusters, which are independent."""
        return times(kernel, *(tables[parent] for parent in self.clusters[cluster]))


@dataclass(frozen=True, eq=False)
class Model:
    """A conditional distribution for each node of a causal structure.

    A cluster's kernel is the product of its new nodes' ``factors``. Where a table or a kernel has
    been ``replaced``, its cluster has factors of its own.
    """

    structure: CausalStructure
    factors: Mapping[int, Floats]
    replaced: Mapping[Nodes, Mapping[int, Floats]]

    def kernel(self, cluster: Nodes) -> Floats:
        """The distribution of a cluster's new variables given its parents' (K in the source)."""
        factors = self.replaced.get(cluster, self.factors)
        return times(*(factors[node] for node in sorted(self.structure.new(cluster))))

    def tables(self) -> dict[Nodes, Floats]:
        """Each cluster's table, from its parents' (the source's 6.4.4)."""
        structure, tables = self.structure, dict[Nodes, Floats]()
        for cluster in structure.clusters:
            both = structure.carried(cluster, self.kernel(cluster), tables)
            tables[cluster] = structure.states.margin(both, structure.names(cluster))
        return tables

    def joint(self, what: str = "the intervention") -> Floats:
        """The distribution of all the variables. ``what`` is blamed for anything undefined."""
        factors = dict(self.factors)
        for replacements in self.replaced.values():
            factors |= replacements
        joint = times(*(factors[node] for node in sorted(factors)))
        if (undefined := np.isnan(joint)).any():
            index = np.unravel_index(undefined.argmax(), joint.shape)
            for node, factor in sorted(factors.items()):
                if np.isnan(np.broadcast_to(factor, joint.shape)[index]):
                    raise self._undefined(what, node, factor, index)
        return joint

    def _undefined(
        self, what: str, node: int, factor: Floats, index: tuple[np.intp, ...]
    ) -> InputError:
        diagram, states = self.structure.diagram, self.structure.states
        where = states.described(index, states.varying(factor))
        return InputError(
            f"{what} reaches {where}, where the chance of {diagram.name([node])} is undefined: "
            "the shares have nobody to tell it from. Type it in conditionals, or merge levels."
        )

    def with_factor(self, node: int, factor: Floats) -> "Model":
        """The model with one node's conditional distribution changed, wherever the node is new."""
        replaced = {
            cluster: {n: factor if n == node else f for n, f in replacements.items()}
            for cluster, replacements in self.replaced.items()
        }
        return Model(self.structure, {**self.factors, node: factor}, replaced)

    def factor(self, node: int) -> Floats:
        """A node's conditional distribution, as the joint has it."""
        for replacements in reversed(list(self.replaced.values())):
            if node in replacements:
                return replacements[node]
        return self.factors[node]

    def with_kernel(self, cluster: Nodes, kernel: Floats) -> "Model":
        """The model with a cluster's kernel replaced.

        The kernel is kept as given, so it is factorised by the chain rule and not by the arrows.
        """
        states, factors = self.structure.states, {}
        for node in sorted(self.structure.new(cluster), reverse=True):
            variables = self.structure.diagram.nodes[node]
            factors[node], kernel = states.given(kernel, variables), states.total(kernel, variables)
        return replace(self, replaced={**self.replaced, cluster: factors})

    def check_agreement(self, wanted: Mapping[Nodes, Floats]) -> None:
        """Refuse tables that no one population could have. Some are ``wanted`` as they are."""
        structure, joint, tables = self.structure, self.joint(), self.tables()
        name, margin = structure.diagram.name, structure.states.margin
        for (one, left), (other, right) in combinations({**tables, **wanted}.items(), 2):
            shared = structure.names(one & other)
            if (gap := np.abs(margin(left, shared) - margin(right, shared)).max()) > AGREEMENT:
                raise InputError(
                    f"after the intervention, the tables of {name(one)} and of {name(other)} "
                    f"disagree on {name(one & other)} by {gap:.2g}. Replace both alike, or change "
                    "a variable and not a table."
                )
        for cluster, table in tables.items():
            if not np.abs(margin(joint, structure.names(cluster)) - table).max() <= AGREEMENT:
                raise InputError(
                    f"the new table links variables that the table of {name(cluster)} takes to be "
                    "independent. Add an arrow between them, or bundle them."
                )
