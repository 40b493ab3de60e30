"""The yearly moves between the levels of each factor: given, or estimated from the prevalence."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from xlmort.arrays import Floats
from xlmort.errors import InputError
from xlmort.names import key
from xlmort.studies.input_tables import Rows, number_in
from xlmort.studies.scenarios.factors import Factors
from xlmort.studies.scenarios.prevalence import SHARE_TOLERANCE
from xlmort.types import Sex

_HEADINGS = {"factor": "risk factor", "from": "", "to": "", "probability": "", "note": ""}
ESTIMATE = "estimate"
_MOST_ESTIMATED = 0.5


class Move(NamedTuple):
    """A yearly move between two levels of a factor.

    A probability of NaN is to be estimated. A move with no sex applies to both.
    """

    factor: int
    origin: int
    destination: int
    probability: float
    sex: Sex | None

    def is_for(self, sex: Sex | None) -> bool:
        """Whether the move applies to lives of this sex."""
        return self.sex in (None, sex)


def read_moves(table: Any, factors: Factors, sexes: Sequence[Sex | None]) -> list[Move]:
    """Read a table with a row for each move that is allowed. Whoever does not move stays."""
    if not (rows := Rows.of(table, "moves", _HEADINGS)):
        return []
    if not factors.names:
        raise InputError("moves are between the levels of risk factors. Give their prevalence.")
    rows.allow("factor", "from", "to", "probability", "sex")
    moves = [move for sex in sexes for move in _moves_in(rows.for_sex(sex), factors)]
    # NaN equals nothing, so a move that both sexes share is known by its other fields.
    return list({move._replace(probability=0): move for move in moves}.values())


def _moves_in(rows: Rows, factors: Factors) -> list[Move]:
    if not len(rows):
        return []
    codes, moves = rows.among("factor", factors.names, "factor"), []
    for factor in np.unique(codes).tolist():
        factor_rows = rows.only(codes == factor)
        origin, destination = (
            factors.levels_in(factor_rows, end, factor) for end in ("from", "to")
        )
        factor_rows.refuse_repeats(origin, destination)
        chance = factor_rows.each(
            "probability", lambda c: np.nan if key(c) == ESTIMATE else number_in(c, "probability")
        )
        factor_rows.refuse(
            (chance < 0) | (chance > 1), "a probability must be from 0 to 1", "3% is 0.03."
        )
        staying, totals = origin == destination, np.bincount(origin, chance)
        factor_rows.refuse(
            staying & ~(np.abs(totals[origin] - 1) <= SHARE_TOLERANCE),
            "the probabilities of staying and of moving do not sum to 1",
            "Leave out the row for staying.",
        )
        ends = zip(
            *(c.tolist() for c in (origin, destination, chance, factor_rows.sexes())), strict=True
        )
        moves += [Move(factor, i, j, p, sex or None) for i, j, p, sex in ends if i != j]
    return moves


def estimated(
    moves: Sequence[Move],
    factors: Factors,
    surviving: Floats,
    year_later: Floats,
    sexes: Sequence[Sex | None],
) -> list[Move]:
    """The moves, with their unknown probabilities estimated by least squares.

    ``surviving`` holds the shares among a year's survivors, and ``year_later`` the shares in the
    same cohorts a year later. Both are cells by levels, and ``sexes`` has the sex of each cell.
    """
    from scipy.optimize import lsq_linear

    completed, edges = list(moves), np.cumsum([0, *factors.shape])
    for factor in {move.factor for move in moves if np.isnan(move.probability)}:
        levels = slice(edges[factor], edges[factor + 1])
        gap, columns = year_later[:, levels] - surviving[:, levels], {}
        for i, move in ((i, move) for i, move in enumerate(moves) if move.factor == factor):
            column = np.zeros_like(gap)
            reached = [move.is_for(sex) for sex in sexes]
            if np.isnan(move.probability) and not any(reached):
                raise InputError(
                    f"a {move.sex} move cannot be estimated, as that sex's prevalence does not "
                    "cover several ages and years. Give its probability."
                )
            column[:, move.destination] = surviving[:, levels][:, move.origin] * reached
            column[:, move.origin] = -column[:, move.destination]
            if np.isnan(move.probability):
                columns[i] = column.ravel()
            else:
                gap -= move.probability * column
        design = np.column_stack(list(columns.values()))
        solution = lsq_linear(design, gap.ravel(), (0, _MOST_ESTIMATED), "bvls", tol=1e-14).x
        for i, probability in zip(columns, solution.clip(0).tolist(), strict=True):
            completed[i] = moves[i]._replace(probability=probability)
    return completed


def matrices(moves: Sequence[Move], factors: Factors) -> tuple[Floats | None, ...]:
    """Each factor's transition matrix, from row to column, or None if nobody moves."""
    by_factor: list[Floats | None] = [None] * len(factors.names)
    for factor in {move.factor for move in moves}:
        by_factor[factor] = matrix = np.zeros((factors.shape[factor],) * 2)
        for move in (move for move in moves if move.factor == factor):
            matrix[move.origin, move.destination] = move.probability
        leaving = matrix.sum(axis=1)
        if len(overdrawn := np.flatnonzero(leaving > 1 + 1e-9)):
            level = overdrawn[0]
            raise InputError(
                f"the moves out of {factors.names[factor]}: {factors.levels[factor][level]} sum "
                f"to {leaving[level]:.6g}. They can be 1 at most."
            )
        np.fill_diagonal(matrix, np.maximum(1 - leaving, 0))
    return tuple(by_factor)


def moves_table(moves: Sequence[Move], factors: Factors) -> pd.DataFrame:
    """The moves as a table in the layout that is read, so that it can be copied and edited."""
    rows = [
        (factors.names[f], factors.levels[f][i], factors.levels[f][j], p, sex or "both")
        for f, i, j, p, sex in moves
    ]
    return pd.DataFrame(rows, columns=["factor", "from", "to", "probability", "sex"])
