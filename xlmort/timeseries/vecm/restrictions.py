"""Linear restrictions beta = H phi and alpha = A psi, and which of them have a meaning."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from xlmort.arguments import numbers
from xlmort.arrays import Floats
from xlmort.errors import InputError
from xlmort.names import choose, counted, key
from xlmort.timeseries.vecm.regression import Regression
from xlmort.timeseries.vecm.series import IDENTIFIED, OWN_SCALE

_ZERO = 1e-12


@dataclass(frozen=True, eq=False)
class Restriction:
    """Orthonormal columns that span what is allowed: H for ``beta``, and A for ``alpha``."""

    beta: Floats
    alpha: Floats
    words: tuple[str, ...] = ()

    def degrees_of_freedom(self, rank: int) -> int:
        """How many parameters the restriction takes away."""
        return rank * sum(span.shape[0] - span.shape[1] for span in (self.beta, self.alpha))


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """Restrictions as a user states them: by the series' names, or as the columns of H and A."""

    exclude: Any = None
    exogenous: Any = None
    opposite: Any = None
    beta: Any = None
    alpha: Any = None

    def restriction(self, regression: Regression, rank: int) -> Restriction:
        """Combine the hypotheses, refusing any that the rank or the series cannot support."""
        terms, names = regression.terms, regression.series.names
        # Each row is a combination of coefficients that must be zero.
        on_beta, on_alpha, words = [np.empty((0, len(terms)))], [np.empty((0, len(names)))], []
        if named := positions(self.exclude, terms, "exclude"):
            on_beta.append(np.eye(len(terms))[named])
            words.append(f"{_joined(terms, named)} not in the relations")
        if named := positions(self.opposite, names, "opposite"):
            if len(named) != 2:
                raise InputError(f"opposite needs two series, such as '{names[0]}, {names[1]}'.")
            on_beta.append(np.eye(len(terms))[named].sum(axis=0, keepdims=True))
            words.append(f"{_joined(names, named)} equal and opposite")
        if self.beta is not None:
            on_beta.append(_outside(self.beta, "beta", names, terms))
            words.append("beta within the columns given")
        if named := positions(self.exogenous, names, "exogenous"):
            on_alpha.append(np.eye(len(names))[named])
            words.append(f"{_joined(names, named)} weakly exogenous")
        if self.alpha is not None:
            on_alpha.append(_outside(self.alpha, "alpha", names, names))
            words.append("alpha within the columns given")
        restriction = Restriction(
            null_space(np.vstack(on_beta)), null_space(np.vstack(on_alpha)), tuple(words)
        )
        _refuse_arbitrary(restriction, regression, rank)
        if words:
            _refuse_impossible(restriction, rank)
        return restriction


def positions(given: Any, names: Sequence[str], what: str) -> list[int]:
    """The positions among ``names`` of the series given in a list, or in text with commas."""
    if given is None:
        return []
    if isinstance(given, str) and key(given) not in map(key, names):
        given = [part.strip() for part in given.split(",") if part.strip()]
    listed = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    texts = (f"{name:.15g}" if isinstance(name, float) else name for name in listed)
    return list(dict.fromkeys(names.index(choose(t, names, f"series for {what}")) for t in texts))


def null_space(rows: Floats) -> Floats:
    """Orthonormal columns at right angles to the rows. What must be zero is exactly zero."""
    if not len(rows):
        return np.eye(rows.shape[1])
    _, sizes, right = np.linalg.svd(rows)
    columns = right[(sizes > 1e-10 * sizes.max(initial=0.0)).sum() :].T
    return np.where(np.abs(columns) > _ZERO, columns, 0.0)


def _joined(names: Sequence[str], chosen: Sequence[int]) -> str:
    return " and ".join(names[i] for i in chosen)


def _outside(given: Any, what: str, names: Sequence[str], terms: Sequence[str]) -> Floats:
    """Rows at right angles to the columns given. A constant or trend with no row is left free."""
    columns = np.atleast_2d(numbers(given, what))
    columns = columns.T if len(columns) == 1 else columns
    if columns.ndim != 2 or len(columns) not in (len(names), len(terms)):
        raise InputError(
            f"{what} has {counted(len(columns), 'row')}, and needs one for each of "
            f"{', '.join(terms)}."
        )
    lengths = np.linalg.norm(columns, axis=0)
    rows = null_space((columns / np.where(lengths > 0, lengths, 1.0)).T).T
    return np.pad(rows, ((0, 0), (0, len(terms) - len(columns))))


def _refuse_impossible(restriction: Restriction, rank: int) -> None:
    if not rank:
        raise InputError(
            "at rank 0 there is no relation to restrict. Set a rank of 1 or more, or leave the "
            "restrictions out."
        )
    size = len(restriction.alpha)
    for what, span in (("beta", restriction.beta[:size]), ("alpha", restriction.alpha)):
        if (left := size - null_space(span.T).shape[1]) < rank:
            raise InputError(
                f"the restrictions leave {what} {counted(left, 'direction')} among the series, "
                f"and rank {rank} needs {rank}. Restrict less, or lower the rank."
            )


def _refuse_arbitrary(restriction: Restriction, regression: Regression, rank: int) -> None:
    """Refuse a hypothesis that would only reflect the constraints on Lee-Carter indices.

    A hypothesis must hold or fail alike for y and for D (y + c), as both give the same rates. D is
    diagonal, or for a shared scale a multiple of the identity (Jarner and Jallbjorn, 2020). A span
    passes just when its projection links no two series that can be scaled separately.
    """
    origin, case, size = regression.series.origin, regression.case, regression.size
    if origin == IDENTIFIED:
        return
    on_beta, on_alpha = (span @ span.T for span in (restriction.beta, restriction.alpha))
    if (case.name == "NONE" and rank) or (case.inside == "constant" and on_beta[-1, -1] < 1 - 1e-9):
        raise InputError(
            "the zero of a Lee-Carter index is set by a constraint, not by the data, so a relation "
            "with no constant, or a given one, would only reflect that constraint. Use case NT, "
            "or leave the constant free."
        )
    if np.abs(on_beta[:size, size:]).max(initial=0.0) > 1e-9:
        raise InputError(
            "the scale of a Lee-Carter index is set by a constraint, not by the data, so a given "
            "trend in the relation has no meaning. Test for no trend, or leave it free."
        )
    for what, projection in (("beta", on_beta), ("alpha", on_alpha)):
        if origin == OWN_SCALE and np.abs(np.triu(projection, 1)).max() > 1e-9:
            raise InputError(
                "each Lee-Carter index has a scale of its own, set by a constraint and not by the "
                f"data, so a ratio within {what}, such as equal and opposite, would only reflect "
                "those constraints. Zeros can be tested. For a ratio, fit cointegrated with "
                "base=common-age-effect or base=cbd."
            )
