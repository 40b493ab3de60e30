"""What the user knows of a diagram's variables: tables of shares, and typed conditionals."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations, product
from math import prod
from typing import Any

import numpy as np

from xlmort.arrays import Flags, Floats, ratio
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note
from xlmort.names import key
from xlmort.studies.causal.diagram import Diagram
from xlmort.studies.causal.input_lists import (
    Combination,
    amount,
    combination,
    is_empty,
    joined,
    listed,
    written,
)
from xlmort.studies.causal.shares import ROUNDING, Shares, ShareTable, some
from xlmort.studies.causal.states import States

MOST_STATES = 2**20
AGREEMENT = 1e-9
# A typed row: where it is, its outcome, what is given, and the probability.
Row = tuple[str, Combination, Combination, float]


@dataclass(frozen=True, eq=False)
class Observed:
    """A table over some variables, with the populations on a first axis."""

    variables: frozenset[str]
    values: Floats
    present: Flags


@dataclass(frozen=True, eq=False)
class Conditional:
    """P(outcome | given), undefined for what was not typed."""

    outcome: frozenset[str]
    given: frozenset[str]
    values: Floats


def typed_rows(source: Any, what: str) -> list[Row]:
    """Rows of outcome, given and probability."""
    return [
        (
            place,
            combination(outcome, place),
            () if is_empty(given) else combination(given, place),
            amount(chance, f"the probability in {place}", 1),
        )
        for place, (outcome, given, chance) in listed(
            source, what, ("outcome", "given", "probability")
        )
    ]


def states_of(diagram: Diagram, tables: Sequence[ShareTable], rows: Sequence[Row]) -> States:
    """The diagram's variables, with the levels that the tables name, or else the typed rows."""
    levels_by_key: dict[str, dict[str, str]] = {}
    for source in ([c for table in tables for c in table.columns], [row[1] for row in rows]):
        settled = set(levels_by_key)
        for name, level in (
            pair for column in source for pair in column if key(pair[0]) not in settled
        ):
            levels_by_key.setdefault(key(name), {}).setdefault(key(level), level)
    levels = {}
    for name in diagram.variables(diagram.everything):
        levels[name] = tuple(levels_by_key.get(key(name), {}).values())
        if len(levels[name]) < 2:
            raise InputError(
                f"{name} needs two levels or more, and the shares name {len(levels[name])}. Add "
                f"columns headed as in '{name}=yes', or check its spelling in the arrows."
            )
    if (size := prod(map(len, levels.values()))) > MOST_STATES:
        raise InputError(
            f"the variables have {size:,} combinations of levels, and the limit is "
            f"{MOST_STATES:,}. Merge levels, or leave variables out."
        )
    return States(levels)


def observed_of(shares: Shares, states: States) -> tuple[list[Observed], list[Finding]]:
    """The tables, summed over variables that are not in the diagram, and warnings about them."""
    known = {key(name): name for name in states.levels}
    observed = [
        _observed(table, variables, states)
        for table in shares.tables
        if (variables := frozenset(known[key(v)] for v in table.variables if key(v) in known))
    ]
    spare = dict.fromkeys(v for t in shares.tables for v in t.variables if key(v) not in known)
    warnings = [note(f"No arrow names {some(spare)}: left out.")] if spare else []
    for one, other in combinations(observed, 2):
        shared, both = one.variables & other.variables, one.present & other.present
        gaps = np.abs(states.margin(one.values, shared) - states.margin(other.values, shared))
        worst = np.where(both, gaps.reshape(len(gaps), -1).max(axis=1), 0)
        if worst.max() > AGREEMENT:
            warnings.append(
                doubtful(
                    f"Two tables disagree on the shares of {joined(sorted(shared))}, by up to "
                    f"{worst.max():.2g} in {shares.populations[worst.argmax()]}. The first is used."
                )
            )
    return observed, warnings


def _observed(table: ShareTable, variables: frozenset[str], states: States) -> Observed:
    values, kept = np.zeros((len(table.values), *states.shape(variables))), set(map(key, variables))
    place, seen = f"the table of {table.name}", set()
    for column, shares in zip(table.columns, table.values.T, strict=True):
        seen.add(index := states.index(tuple(p for p in column if key(p[0]) in kept), place))
        np.moveaxis(values, 0, -1)[index] += shares
    for index in product(*map(range, values.shape[1:])):
        if index not in seen:
            raise InputError(
                f"{place} has no column for {states.described(index, variables)}. Add it, with "
                "zeros if there is nobody, or spell its levels as the other tables do."
            )
    return Observed(variables, values, table.present)


def covering(tables: Sequence[Observed], wanted: Iterable[str], states: States) -> Observed | None:
    """The joint table of some variables: in each population, from the first that holds them."""
    variables = frozenset(wanted)
    if not (holders := [table for table in tables if variables <= table.variables]):
        return None
    values = states.margin(holders[-1].values, variables)
    for table in holders[-2::-1]:
        values[table.present] = states.margin(table.values, variables)[table.present]
    return Observed(variables, values, np.any([table.present for table in holders], axis=0))


def conditionals_of(rows: Sequence[Row], states: States) -> list[Conditional]:
    """Make a Conditional for each set of outcome variables. An outcome not typed has chance 0."""
    by_outcome: dict[frozenset[str], Conditional] = {}
    for place, outcome, given, chance in rows:
        of, on = (frozenset(states.variable(v, place) for v, _ in p) for p in (outcome, given))
        if of not in by_outcome:
            by_outcome[of] = Conditional(of, on, np.full(states.shape(of | on), np.nan))
        index = states.index((*outcome, *given), place)
        if by_outcome[of].given != on or of & on:
            raise InputError(
                f"{place} must be given the same variables as the other rows for "
                f"{joined(sorted(of))}, and none of its own."
            )
        if not np.isnan(by_outcome[of].values[index]):
            raise InputError(f"{written(outcome)} is there twice ({place}). Keep one.")
        by_outcome[of].values[index] = chance
    return [_closed(conditional, states) for conditional in by_outcome.values()]


def _closed(conditional: Conditional, states: States) -> Conditional:
    values = np.nan_to_num(conditional.values)
    sums, typed = (
        states.total(a, conditional.outcome) for a in (values, conditional.values * 0 == 0)
    )
    if len(wrong_sums := np.argwhere((typed > 0) & (np.abs(sums - 1) > ROUNDING))):
        index = wrong_sums[0]
        given = f" given {states.described(index, conditional.given)}" if conditional.given else ""
        raise InputError(
            f"the probabilities of {joined(sorted(conditional.outcome))}{given} sum to "
            f"{sums[*index]:.6g}, not 1. Give a row for every level."
        )
    return Conditional(conditional.outcome, conditional.given, ratio(values, sums))
