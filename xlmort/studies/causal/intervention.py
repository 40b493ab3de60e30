"""What an intervention does to every variable's shares, and to deaths by cause."""

from collections.abc import Iterable, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from xlmort.arguments import number
from xlmort.arrays import Floats
from xlmort.data.columns import as_number
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note
from xlmort.report import Report
from xlmort.studies.causal import assumptions, evidence
from xlmort.studies.causal.changes import Plan, plan_of, read_scalings
from xlmort.studies.causal.charts import IMPACT
from xlmort.studies.causal.compositions import components_of
from xlmort.studies.causal.diagram import Diagram, Nodes, diagram_of, read_arrows
from xlmort.studies.causal.estimation import Estimation
from xlmort.studies.causal.graph import WIDE, clusters_of
from xlmort.studies.causal.impact import impact_frames, read_risks
from xlmort.studies.causal.input_lists import RowList, written
from xlmort.studies.causal.model import CausalStructure, Model
from xlmort.studies.causal.shares import (
    PopulationName,
    Shares,
    SharesInput,
    ShareTable,
    read_shares,
    some,
)
from xlmort.studies.causal.trend import MOST_YEARS

# A model that misses an observed share by more than this is worth a warning.
_MISFIT = 0.005
_MOST_JOINT_ROWS = 100_000


def intervention(
    shares: SharesInput | None = None,
    arrows: str | RowList | None = None,
    changes: RowList | None = None,
    risks: RowList | None = None,
    trend_years: float = 0.0,
    trend_of: str | None = None,
    population: PopulationName | None = None,
    conditionals: RowList | None = None,
    replacements: RowList | None = None,
    penalty: float = 0.0,
) -> Report:
    """Every variable's shares before and after an intervention, carried along a causal diagram,
    and the share of each cause's deaths that it avoids. Associations are not effects: it is only
    as causal as its inputs.

    shares: Tables side by side, with populations down and combinations of levels across, headed
        as in "smoking=never, obese=yes". A first column may name the populations.
    arrows: Two columns, from and to, as for aggregated_graph. With none, a change only reweights
        its own table.
    changes: Rows of variable, level and factor: 0.5 halves that level's share, and "all" gives it
        to everybody.
    risks: Rows of cause, variable, level and relative risk. What is not listed is 1. A
        variable's must be adjusted for any mediator that has its own.
    trend_years: Move one table along its first principal component by this many years.
    trend_of: A variable of that table. By default, the first in shares.
    population: The one to intervene in. By default the latest year, or the last row.
    conditionals: Known links, as rows of outcome, given and probability, such as "diabetes=yes",
        "obese=no", 0.07. They take the place of a regression.
    replacements: A new distribution for a variable, or a new table or kernel, in the same rows.
    penalty: For any regression, as in aggregated_regression.
    """
    years = number(trend_years, "trend_years", -MOST_YEARS, MOST_YEARS)
    known = evidence.typed_rows(conditionals, "conditionals")
    if shares is None and (arrows is None or not known):
        raise InputError("give shares; or arrows, with conditionals for every variable.")
    given = Shares(("as typed",), (), False) if shares is None else read_shares(shares, "shares")
    diagram = _unlinked(given) if arrows is None else read_arrows(arrows)
    states = evidence.states_of(diagram, given.tables, known)
    clusters, wide = clusters_of(diagram)
    structure = CausalStructure(diagram, clusters, states)
    observed, notes = evidence.observed_of(given, states)
    row = _latest(given) if population is None else given.row_of(population)
    typed = evidence.conditionals_of(known, states)
    penalty = number(penalty, "penalty", 0, 1e9)
    estimation = Estimation(structure, observed, typed, given.populations, row, penalty)
    model = estimation.model()
    before = model.joint("the model")

    tilts, trend_notes = _trend(structure, given, observed, years, trend_of) if years else ({}, [])
    new = evidence.conditionals_of(evidence.typed_rows(replacements, "replacements"), states)
    plan = plan_of(structure, read_scalings(changes, states), new, tilts)
    if plan.tables or plan.kernels or tilts:
        Plan({}, {}, plan.kernels, plan.tables, tilts).applied(model).check_agreement(
            plan.new_tables(model)
        )
    changed = plan.applied(model)
    changed.check_agreement({})
    after = changed.joint()

    named = [v for v in states.levels if v in plan.scalings or v in plan.replaced(structure)]
    by_cause, risk_notes = read_risks(risks, structure, given.simulated)
    title = given.titled(f"An intervention on {some(named) or 'nothing'}")
    headlines: dict[str, object] = {"study": title, "population": given.populations[row]}
    levels = [
        (variable, level) for variable, its_levels in states.levels.items() for level in its_levels
    ]
    margins = _compared(structure, before, after, ([variable] for variable in states.levels))
    frames = {"shares": _labelled(levels, ["variable", "level"], margins)}
    if by_cause:
        frames |= impact_frames(model, plan, by_cause)
        for cause, fraction in frames["impact"][["cause", "impact_fraction"]].to_numpy():
            headlines[f"impact fraction, {cause}"] = float(fraction)
    frames["tables"] = _compared(structure, before, after, map(structure.names, clusters))
    if before.size <= _MOST_JOINT_ROWS:
        joint = _compared(structure, before, after, [states.levels])
        frames["joint"] = _labelled(product(*states.levels.values()), list(states.levels), joint)
    frames["seeing_and_doing"], unseen = _seeing_and_doing(model, before, named)
    frames |= estimation.frames(model)

    warnings = [*given.warnings, *estimation.warnings, *notes, *trend_notes]
    if wide:
        warnings.append(WIDE)
    warnings += [*_misfits(structure, before, observed, row), *_cautions(structure, plan), *unseen]
    if arrows is None and len(diagram.nodes) > 1:
        warnings.append(
            note("With no arrows, the tables are taken to be independent of each other.")
        )
    warnings += risk_notes
    if tilts:
        warnings.append(assumptions.TREND)
    if estimation.regressions:
        warnings.append(assumptions.REGRESSION)
    warnings.append(assumptions.ASSOCIATION)
    return Report(
        title, headlines, frames, tuple(dict.fromkeys(warnings)), declared_charts=(IMPACT,)
    )


def _unlinked(shares: Shares) -> Diagram:
    """Each table is a bundle, unless it is the margin of another."""
    every = [table.variables for table in shares.tables]
    widest = [
        variables for variables in every if not any(set(variables) < set(other) for other in every)
    ]
    if (
        again := pd.Index(names := [v for variables in widest for v in variables]).duplicated()
    ).any():
        raise InputError(f"{names[again.argmax()]} is in two tables. Give arrows that link them.")
    return diagram_of([[variables] for variables in widest])


def _latest(shares: Shares) -> int:
    covered = np.any([table.present for table in shares.tables], axis=0)
    rows = np.flatnonzero(covered).tolist() or [0]
    years = [as_number(shares.populations[row]) for row in rows]
    return rows[-1] if None in years else rows[int(np.argmax(np.array(years)))]


def _trend(
    structure: CausalStructure,
    shares: Shares,
    observed: Sequence[evidence.Observed],
    years: float,
    variable: str | None,
) -> tuple[dict[Nodes, Floats], list[Finding]]:
    """What so many years add to the logs of one cluster's table."""
    states, diagram = structure.states, structure.diagram
    if not observed:
        raise InputError("a trend needs shares, with a row for each year.")
    first = next(v for v in states.levels if v in observed[0].variables)
    node = diagram.node_of(first if variable is None else states.variable(variable, "trend_of"))
    cluster = next(
        candidate for candidate in structure.clusters if node in structure.new(candidate)
    )
    names = structure.names(cluster)
    if (table := evidence.covering(observed, names, states)) is None:
        raise InputError(f"a trend needs the joint table of {diagram.name(cluster)} in shares.")
    flat = table.values.reshape(len(table.values), -1)
    principal = components_of(shares, ShareTable(tuple(states.combinations(names)), flat))
    tilt = years * principal.slope * principal.loadings[0].reshape(states.shape(names))
    return {cluster: tilt}, principal.findings(diagram.name(cluster))


def _compared(
    structure: CausalStructure, before: Floats, after: Floats, tables: Iterable[Iterable[str]]
) -> pd.DataFrame:
    states, parts = structure.states, []
    for variables in tables:
        joints = {"before": before, "after": after}
        columns = {name: states.margin(joint, variables).ravel() for name, joint in joints.items()}
        outcomes = list(map(written, states.combinations(variables)))
        parts.append(pd.DataFrame({"outcome": outcomes} | columns))
    return pd.concat(parts, ignore_index=True)


def _labelled(rows: Iterable[Any], columns: list[str], compared: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([pd.DataFrame(rows, columns=columns), compared[["before", "after"]]], axis=1)


def _seeing_and_doing(
    model: Model, joint: Floats, variables: list[str]
) -> tuple[pd.DataFrame, list[Finding]]:
    """P(y | x) beside P(y | do(x)), before the intervention. Within a bundle there is no do."""
    states, diagram, rows, undefined = model.structure.states, model.structure.diagram, [], []
    for variable in (name for name in variables if (name,) in diagram.nodes):
        for at, level in enumerate(states.levels[variable]):
            point = np.zeros(states.shape([variable]))
            point.flat[at], given = 1, written([(variable, level)])
            try:
                done = model.with_factor(diagram.node_of(variable), point).joint()
            except InputError:
                done = None
            if done is None or not (mass := (seen := joint * point).sum()):
                undefined.append(given)
                continue
            for other in (name for name in states.levels if name != variable):
                outcomes = map(written, states.combinations([other]))
                chances = (states.margin(table, [other]).ravel() for table in (seen / mass, done))
                rows += [(y, given, *two) for y, *two in zip(outcomes, *chances, strict=True)]
    warnings = (
        [note(f"Seeing or doing {some(undefined)} is undefined, and left out.")]
        if undefined
        else []
    )
    return pd.DataFrame(rows, columns=["outcome", "given", "seeing", "doing"]), warnings


def _misfits(
    structure: CausalStructure, joint: Floats, observed: Sequence[evidence.Observed], row: int
) -> Iterable[Finding]:
    for table in (candidate for candidate in observed if candidate.present[row]):
        gaps = np.abs(structure.states.margin(joint, table.variables) - table.values[row])
        if gaps.max() > _MISFIT:
            where = structure.states.described(np.argwhere(gaps == gaps.max())[0], table.variables)
            yield (
                doubtful(
                    f"Before any change, the model misses the share of {where} by "
                    f"{gaps.max():.3f}. A link does not fit this population, or an arrow is "
                    "missing."
                )
            )


def _cautions(structure: CausalStructure, plan: Plan) -> Iterable[Finding]:
    diagram = structure.diagram
    for variables in (*plan.conditionals, *({name} for name in plan.scalings)):
        if len(bundle := diagram.nodes[node := diagram.node_of(min(variables))]) > len(variables):
            yield (
                note(
                    f"The change to {some(sorted(variables))} is a reweighting of the table of "
                    f"{diagram.name([node])}, and no causal effect: with no arrows inside it, "
                    "those who move take on their new group's "
                    f"{some(sorted({*bundle} - variables))}."
                )
            )
    for cluster in (
        replaced for replaced in (*plan.tables, *plan.tilts) if structure.clusters[replaced]
    ):
        yield (
            note(
                f"The new table of {diagram.name(cluster)} no longer depends on "
                f"{diagram.name(structure.upstream(cluster))}, and that alone can move the results."
            )
        )
