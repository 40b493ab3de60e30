"""Finding each node's conditional distribution: as typed, from a real table, or by regression."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from xlmort.arrays import Floats
from xlmort.errors import InputError
from xlmort.findings import Finding, note
from xlmort.limits import check_request
from xlmort.names import counted
from xlmort.studies.causal.diagram import Nodes
from xlmort.studies.causal.evidence import Conditional, Observed, covering
from xlmort.studies.causal.input_lists import joined, written
from xlmort.studies.causal.links import MOST_PROBABILITIES, Link
from xlmort.studies.causal.model import CausalStructure, Model
from xlmort.studies.causal.states import times

_MOST_ROWS = 100_000


@dataclass
class Estimation:
    """The model of the population in ``row``, and a record of how it was found."""

    structure: CausalStructure
    observed: Sequence[Observed]
    typed: Sequence[Conditional]
    populations: Sequence[str]
    row: int
    penalty: float
    sources: dict[int, str] = field(default_factory=dict)
    regressions: list[tuple[Link, Floats, list[str]]] = field(default_factory=list)
    warnings: list[Finding] = field(default_factory=list)

    def model(self) -> Model:
        """Find every node's distribution.

        A node that is new in several clusters is found once, so that they agree.
        """
        structure, factors, tables = self.structure, dict[int, Floats](), dict[Nodes, Floats]()
        self._check_typed()
        for cluster in structure.clusters:
            new, kernel = sorted(structure.new(cluster)), None
            whole = self._typed(structure.new(cluster), structure.upstream(cluster))
            for node in (node for node in new if node not in factors):
                factor = self._typed(frozenset([node]), structure.diagram.parents[node])
                self.sources[node] = "typed"
                if factor is None and whole is None:
                    factor = self._from_a_table(node)
                if factor is None:
                    if whole is None:
                        self.sources[node] = "regression"
                        kernel = self._regressed(cluster) if kernel is None else kernel
                    factor = self._factor(
                        node, cluster, whole if kernel is None else kernel, tables
                    )
                factors[node] = factor
            both = structure.carried(cluster, times(*(factors[node] for node in new)), tables)
            tables[cluster] = structure.states.margin(both, structure.names(cluster))
        return Model(structure, factors, {})

    def _typed(self, outcome: Nodes, given: Nodes) -> Floats | None:
        of, on = self.structure.names(outcome), self.structure.names(given)
        return next((t.values for t in self.typed if t.outcome == of and t.given <= on), None)

    def _check_typed(self) -> None:
        structure = self.structure
        places = [
            (frozenset([node]), parents) for node, parents in enumerate(structure.diagram.parents)
        ]
        places += [
            (structure.new(cluster), structure.upstream(cluster)) for cluster in structure.clusters
        ]
        used = [self._typed(*place) for place in places]
        if unused := [t for t in self.typed if not any(t.values is values for values in used)]:
            typed = unused[0]
            raise InputError(
                f"conditionals has {joined(sorted(typed.outcome))} given "
                f"{joined(sorted(typed.given)) or 'nothing'}, which the arrows do not allow. Give "
                "a variable given its parents, or what a table adds given what it depends on."
            )

    def _from_a_table(self, node: int) -> Floats | None:
        diagram, states = self.structure.diagram, self.structure.states
        family = diagram.parents[node] | {node}
        if (table := covering(self.observed, diagram.variables(family), states)) is None:
            return None
        values, here = table.values[self.row], self.populations[self.row]
        if not table.present[self.row]:
            if len(family) == 1:
                raise InputError(
                    f"the table of {diagram.name(family)} is blank in {here}. Choose another "
                    "population, or fill it in: share_trend fills gaps in the years."
                )
            values = table.values[table.present].mean(axis=0)
            self.warnings.append(
                note(
                    f"The table of {diagram.name(family)} is blank in {here}, so its link is "
                    "taken from the mean of the "
                    f"{counted(int(table.present.sum()), 'population')} it covers."
                )
            )
        self.sources[node] = "table"
        return states.given(values, diagram.nodes[node])

    def _factor(
        self, node: int, cluster: Nodes, kernel: Floats | None, tables: dict[Nodes, Floats]
    ) -> Floats:
        """A node given its own parents, out of its cluster's kernel."""
        assert kernel is not None
        structure, states = self.structure, self.structure.states
        variables = structure.diagram.nodes[node]
        family = structure.names(structure.diagram.parents[node] | {node})
        weighted = states.margin(structure.carried(cluster, kernel, tables), family)
        # A kernel can be known for parents that this population happens not to have.
        shape = states.shape(structure.names(cluster | structure.upstream(cluster)))
        even = states.margin(np.broadcast_to(np.nan_to_num(kernel), shape), family)
        return states.given(
            np.where(states.total(weighted, variables) == 0, even, weighted), variables
        )

    def _collected(self, cluster: Nodes) -> Observed:
        structure = self.structure
        if (table := covering(self.observed, structure.names(cluster), structure.states)) is None:
            raise InputError(
                f"shares has no joint table of {structure.diagram.name(cluster)}, which the arrows "
                "need. aggregated_graph lists the tables to collect."
            )
        return table

    def _regressed(self, cluster: Nodes) -> Floats:
        """One regression for each combination of the variables that the cluster inherits."""
        structure, states, names = self.structure, self.structure.states, self.structure.names
        child, *parents = map(self._collected, (cluster, *structure.clusters[cluster]))
        new, upstream = structure.new(cluster), structure.upstream(cluster)
        name = f"{structure.diagram.name(new)} given {structure.diagram.name(upstream)}"
        if not (used := np.all([table.present for table in (child, *parents)], axis=0)).any():
            raise InputError(f"no population has all the tables for {name}. Label them alike.")
        kernel = np.full(states.shape(names(cluster | upstream)), np.nan)
        check_request(kernel.size, 10 * MOST_PROBABILITIES, f"probabilities for {name}")
        above = np.moveaxis(times(*(table.values[used] for table in parents)), 0, -1)
        below = np.moveaxis(child.values[used], 0, -1)
        outcomes = states.combinations(names(new))
        for inherited in states.combinations(names(cluster - new)):
            given = [c for c in states.combinations(names(upstream)) if set(inherited) <= set(c)]
            given = [c for c in given if above[states.index(c, name)].any()]
            y = np.column_stack([below[states.index(inherited + c, name)] for c in outcomes])
            if not given or not y.any():
                continue
            link = Link(
                name + (f", among {written(inherited)}" if inherited else ""),
                [written(state) for state in given],
                [written(state) for state in outcomes],
                np.column_stack([above[states.index(state, name)] for state in given]),
                y,
                np.ones(len(y)),
                self.penalty,
            )
            estimate = link.estimate()
            self.regressions.append((link, estimate, np.array(self.populations)[used].tolist()))
            self.warnings += link.findings(estimate)
            for (i, j), chance in np.ndenumerate(estimate):
                kernel[states.index(given[i] + outcomes[j], name)] = chance
        return kernel

    def frames(self, model: Model) -> dict[str, pd.DataFrame]:
        """The links as the model uses them, and the regressions behind any of them."""
        diagram, states, rows = self.structure.diagram, self.structure.states, []
        for node, factor in sorted(model.factors.items()):
            variables, source = diagram.nodes[node], self.sources[node]
            if factor.size > _MOST_ROWS:
                self.warnings.append(
                    note(f"The links of {joined(variables)} are too many to list.")
                )
                continue
            pairs = zip(states.combinations(states.varying(factor)), factor.ravel(), strict=True)
            for state, chance in (pair for pair in pairs if not np.isnan(pair[1])):
                outcome, given = (
                    [p for p in state if (p[0] in variables) == k] for k in (True, False)
                )
                rows.append((written(outcome), written(given), chance, source))
        frames = {
            "links": pd.DataFrame(rows, columns=["outcome", "given", "probability", "source"])
        }
        if done := self.regressions:
            frames["conditionals"] = _stacked([link.table(estimate) for link, estimate, _ in done])
            frames["parent_shares"] = _stacked([link.spread() for link, _, _ in done])
            frames["residuals"] = _stacked([link.residuals(b, used) for link, b, used in done])
            frames["regressions"] = pd.DataFrame(
                [{"link": link.name} | link.diagnostics(estimate) for link, estimate, _ in done]
            )
        return frames


def _stacked(frames: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(frames, ignore_index=True)
