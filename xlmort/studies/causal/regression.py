"""The aggregated regression as a study."""

from dataclasses import replace
from functools import partial, reduce
from itertools import product
from math import prod
from typing import Any

import numpy as np
import pandas as pd

from xlmort.arguments import number, numbers, whole_number, yes_or_no
from xlmort.arrays import Floats
from xlmort.errors import InputError
from xlmort.findings import Finding, note
from xlmort.limits import check_request
from xlmort.names import choose, key
from xlmort.parallel import Chunk, map_chunks
from xlmort.report import Report
from xlmort.studies.causal import assumptions
from xlmort.studies.causal.input_lists import joined
from xlmort.studies.causal.links import METHODS, MOST_PROBABILITIES, Link
from xlmort.studies.causal.shares import Shares, SharesInput, read_shares, side_by_side, some
from xlmort.types import Array


def aggregated_regression(
    parents: SharesInput,
    child: SharesInput,
    method: str = "constrained",
    bounded: bool = False,
    weights: Array | None = None,
    penalty: float = 0.0,
    replicates: int = 0,
    seed: int = 1,
) -> Report:
    """The chance of each of a child's levels given its parents', from their separate tables in
    many populations. It can be badly wrong: use a real cross-table wherever there is one.

    parents: Shares, with populations down and combinations of levels across, headed as in
        "smoking=never, obese=yes". A first column may name the populations.
    child: The child's shares in the same populations.
    method: "constrained" keeps the chances from 0 to 1, "softmax" does so by logits, and
        "goodman" is plain least squares.
    bounded: Whether to keep the estimate within the Duncan-Davis bounds.
    weights: A weight for each population, in order. By default they are equal.
    penalty: How hard every row is drawn towards the child's mean shares.
    replicates: How often to resample the populations, for 95% intervals.
    seed: The same seed gives the same intervals.
    """
    method, bounded = choose(method, METHODS, "method"), yes_or_no(bounded, "bounded")
    if bounded and method != "constrained":
        raise InputError(f"only the constrained method can be bounded, not {method}.")
    replicates = whole_number(replicates, "replicates", 0, 100_000)
    seed = whole_number(seed, "seed", 0, 2**53)
    shares = _both(parents, child)
    link, used, warnings = _link(shares, weights, number(penalty, "penalty", 0, 1e9))
    estimate = link.estimate(method, bounded)
    conditionals = link.table(estimate)
    # Logits only approach the edge that the constrained estimate is on.
    warnings = [*link.findings(link.estimate() if method == "softmax" else estimate), *warnings]
    if replicates:
        work = partial(_resampled, link, method, bounded)
        chunks = map_chunks(work, replicates, 50, seed, "Resampling populations")
        draws = [draw for chunk in chunks for draw in chunk]
        if len(draws) < max(replicates / 2, 20):
            raise InputError(
                f"only {len(draws)} of {replicates} resamples identify {link.name}: too few for "
                "an interval. Ask for more replicates, add populations, or give a penalty."
            )
        if lost := replicates - len(draws):
            warnings.append(note(f"{lost} of {replicates} resamples identified nothing: left out."))
        ends = np.quantile(draws, [0.025, 0.975], axis=0).reshape(2, -1)
        conditionals = conditionals.assign(low_95=ends[0], high_95=ends[1])
    title = shares.titled(f"The aggregated regression of {link.name}")
    headlines: dict[str, object] = {"study": title, "method": method}
    headlines |= {k.replace("_", " "): value for k, value in link.diagnostics(estimate).items()}
    frames = {"conditionals": conditionals, "parent_shares": link.spread()}
    frames["residuals"] = link.residuals(estimate, used)
    return Report(title, headlines, frames, (*shares.warnings, *warnings, assumptions.REGRESSION))


def _row_products(left: Floats, right: Floats) -> Floats:
    """The joint shares of two independent tables, population by population."""
    return (left[:, :, None] * right[:, None, :]).reshape(len(left), -1)


def _both(parents: Any, child: Any) -> Shares:
    """The parents' tables, and last the child's."""
    parts = [read_shares(parents, "parents", "parent"), read_shares(child, "child", "child")]
    if len(parts[1].tables) > 1 or len(parts[1].tables[0].columns) < 2:
        names = some(table.name for table in parts[1].tables)
        raise InputError(f"child must be one table with two columns or more, but holds {names}.")
    shares = side_by_side(parts, "parents and child")
    variables = [variable for table in shares.tables for variable in table.variables]
    if (again := pd.Index(list(map(key, variables))).duplicated()).any():
        raise InputError(
            f"{variables[again.argmax()]} is in two of the tables. Give each variable once; "
            "intervention takes tables that overlap."
        )
    return shares


def _link(shares: Shares, weights: Any, penalty: float) -> tuple[Link, list[str], list[Finding]]:
    *parents, child = shares.tables
    count, warnings = len(shares.populations), []
    weights = np.ones(count) if weights is None else numbers(weights, "weights").ravel()
    if weights.size != count or weights.min() < 0:
        raise InputError(f"weights must be {count} numbers, one for each population, none below 0.")
    covered = np.all([table.present for table in shares.tables], axis=0)
    if not (used := covered & (weights > 0)).any():
        raise InputError(
            "no population has a weight and shares in both parents and child. Label the "
            "populations alike in both."
        )
    names = np.array(shares.populations)
    if not covered.all():
        warnings.append(
            note(f"Populations that a table lacks are left out: {some(names[~covered])}.")
        )
    if len(parents) > 1:
        warnings.append(
            note("The parents' tables are multiplied, which takes them to be independent.")
        )
    size = prod(len(table.columns) for table in shares.tables)
    check_request(size, MOST_PROBABILITIES, f"probabilities for {child.name}")
    relative = weights[used] / weights[used].max()
    link = Link(
        f"{child.name} given {joined(table.name for table in parents)}",
        [", ".join(parts) for parts in product(*(table.headings for table in parents))],
        child.headings,
        reduce(_row_products, (table.values[used] for table in parents)),
        child.values[used],
        relative / relative.mean(),
        penalty,
    )
    return link, names[used].tolist(), warnings


def _resampled(link: Link, method: str, bounded: bool, chunk: Chunk) -> list[Floats]:
    count, draws = len(link.parents), []
    for rows in chunk.generator().integers(count, size=(chunk.size, count)):
        weights = link.weights[rows] / link.weights[rows].mean()
        resample = replace(
            link, parents=link.parents[rows], child=link.child[rows], weights=weights
        )
        if resample.penalty or resample.rank == len(resample.given):
            draws.append(resample.estimate(method, bounded and link.bounds() is not None))
    return draws
