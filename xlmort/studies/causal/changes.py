"""Interventions: new tables or kernels, new conditionals, and levels scaled by a factor."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from xlmort.arrays import Floats, ratio
from xlmort.errors import InputError
from xlmort.names import key
from xlmort.studies.causal.diagram import Nodes
from xlmort.studies.causal.evidence import Conditional
from xlmort.studies.causal.input_lists import amount, joined, listed
from xlmort.studies.causal.model import CausalStructure, Model
from xlmort.studies.causal.states import States, times

# For each variable, the factors of some of its levels, by their numbers.
Scalings = Mapping[str, Mapping[int, float]]


def read_scalings(changes: Any, states: States) -> Scalings:
    """Rows of variable, level and factor. The factor "all" gives everybody that level."""
    scalings: dict[str, dict[int, float]] = {}
    fixed = set()
    for place, (name, level, factor) in listed(changes, "changes", ("variable", "level", "factor")):
        variable = states.variable(name, place)
        factors, at = scalings.setdefault(variable, {}), states.level(variable, level, place)
        if at in factors or variable in fixed or (factors and key(factor) == "all"):
            raise InputError(f"{place} clashes with an earlier change to {variable}. Keep one.")
        if key(factor) == "all":
            fixed.add(variable)
            factors |= {other: 0.0 for other in range(len(states.levels[variable])) if other != at}
        else:
            factors[at] = amount(factor, f"the factor in {place}")
        if len(factors) == len(states.levels[variable]):
            raise InputError(
                f"changes scales every level of {variable}. Leave one to take up the difference."
            )
    return scalings


def scaled(chances: Floats, variable: str, factors: Mapping[int, float], states: States) -> Floats:
    """Some levels' chances times their factors, and the others' in proportion to fill the rest."""
    levels, shape = range(len(states.levels[variable])), states.shape([variable])
    named = times(chances, np.reshape([factors.get(level, 0.0) for level in levels], shape))
    others = np.reshape([float(level not in factors) for level in levels], shape)
    rest = 1 - states.total(named, [variable])
    if len(above_one := np.argwhere(rest < -1e-12)):
        index = above_one[0]
        where = states.described(index, states.varying(rest))
        among = f" where {where}" if where else ""
        raise InputError(
            f"the change takes a share of {variable} to {1 - rest[*index]:.4g}"
            f"{among}, which is above 1. Use a smaller factor."
        )
    if others.sum() > 1:
        others = times(others, states.given(times(chances, others), [variable]))
    return named + times(np.where(rest < 1e-15, 0, rest), others)


@dataclass(frozen=True, eq=False)
class Plan:
    """One intervention. ``tilts`` are added to the logs of clusters' tables.

    Tables and kernels are replaced first, then ``conditionals``, and then levels are scaled.
    """

    scalings: Scalings = field(default_factory=dict)
    conditionals: Mapping[frozenset[str], Floats] = field(default_factory=dict)
    kernels: Mapping[Nodes, Floats] = field(default_factory=dict)
    tables: Mapping[Nodes, Floats] = field(default_factory=dict)
    tilts: Mapping[Nodes, Floats] = field(default_factory=dict)

    def replaced(self, structure: CausalStructure) -> set[str]:
        """The variables that it replaces a distribution of."""
        clusters = (*self.kernels, *self.tables, *self.tilts)
        return set[str]().union(
            *self.conditionals, *(structure.names(structure.new(cluster)) for cluster in clusters)
        )

    def new_tables(self, model: Model, size: float = 1.0) -> dict[Nodes, Floats]:
        """The clusters' tables that it sets."""
        tables, before = dict(self.tables), model.tables() if self.tilts else {}
        for cluster, tilt in self.tilts.items():
            logs = size * np.where(before[cluster] > 0, tilt, 0)
            moved = before[cluster] * np.exp(logs - logs.max())
            tables[cluster] = moved / moved.sum()
        return tables

    def applied(self, model: Model, size: float = 1.0) -> Model:
        """The model after it, or after that part of it."""
        structure, states = model.structure, model.structure.states
        kernels = dict(self.kernels)
        for cluster, table in self.new_tables(model, size).items():
            kernels[cluster] = states.given(table, structure.names(structure.new(cluster)))
        for cluster, kernel in kernels.items():
            part = 1.0 if cluster in self.tilts else size
            model = model.with_kernel(cluster, _between(model.kernel(cluster), kernel, part))
        for variables, new in self.conditionals.items():
            model = _set(model, variables, _between(_chances(model, variables), new, size))
        for variable, factors in self.scalings.items():
            alone, partly = (
                frozenset([variable]),
                {k: 1 + size * (f - 1) for k, f in factors.items()},
            )
            model = _set(model, alone, scaled(_chances(model, alone), variable, partly, states))
        return model


def plan_of(
    structure: CausalStructure,
    scalings: Scalings,
    replacements: list[Conditional],
    tilts: Mapping[Nodes, Floats],
) -> Plan:
    """Make the plan of an intervention. Each replacement's variables say what it replaces."""
    diagram, names = structure.diagram, structure.names
    conditionals, kernels, tables = {}, dict[Nodes, Floats](), dict[Nodes, Floats]()
    for new in replacements:
        node = diagram.node_of(min(new.outcome))
        as_table = [c for c in structure.clusters if names(c) == new.outcome and not new.given]
        as_kernel = [
            c
            for c in structure.clusters
            if names(structure.new(c)) == new.outcome and new.given <= names(structure.upstream(c))
        ]
        if new.outcome <= set(diagram.nodes[node]) and new.given <= names(diagram.parents[node]):
            conditionals[new.outcome] = new.values
        elif as_table or as_kernel:
            tables |= dict.fromkeys(as_table, new.values)
            kernels |= dict.fromkeys([] if as_table else as_kernel, new.values)
        else:
            raise InputError(
                f"replacements has {joined(sorted(new.outcome))} given "
                f"{joined(sorted(new.given)) or 'nothing'}, which the arrows do not allow. Give a "
                "variable given its parents, or a table that aggregated_graph lists."
            )
    plan = Plan(scalings, conditionals, kernels, tables)
    if clashing := [tilted for tilted in tilts if names(tilted) & plan.replaced(structure)]:
        cluster = clashing[0]
        raise InputError(f"{diagram.name(cluster)} has both a trend and a replacement. Keep one.")
    return Plan(scalings, conditionals, kernels, tables, tilts)


def _between(old: Floats, new: Floats, size: float) -> Floats:
    return new if size == 1 else old if size == 0 else (1 - size) * old + size * new


def _chances(model: Model, variables: frozenset[str]) -> Floats:
    """Some of a node's variables, given its parents."""
    diagram = model.structure.diagram
    node = diagram.node_of(min(variables))
    return model.structure.states.total(model.factor(node), set(diagram.nodes[node]) - variables)


def _set(model: Model, variables: frozenset[str], chances: Floats) -> Model:
    """The model with new chances for some of a node's variables.

    For part of a bundle this reweights its table: the other variables keep their chances given that
    part.
    """
    diagram, states = model.structure.diagram, model.structure.states
    node = diagram.node_of(min(variables))
    for cluster, factors in model.replaced.items():
        for other, factor in factors.items():
            if node not in diagram.parents[other] | {other} and variables & {
                *states.varying(factor)
            }:
                raise InputError(
                    f"the new table of {diagram.name(cluster)} links {diagram.name([node])} to "
                    f"{diagram.name([other])}, and no arrow does. To change one of them as well, "
                    "add an arrow between them, or bundle them."
                )
    if len(variables) < len(diagram.nodes[node]):
        chances = times(chances, ratio(model.factor(node), _chances(model, variables)))
    return model.with_factor(node, chances)
