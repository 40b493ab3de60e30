"""Reduced-rank regression, as canonical correlations: safe however the series' scales differ."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.errors import InputError
from xlmort.names import counted, runs
from xlmort.timeseries.vecm.cases import Case
from xlmort.timeseries.vecm.series import Series

# What is left of a column after those before it, as a share of its length, if it is only rounding.
_ROUNDING = 1e-9


def usable_rows(years: Ints, lags: int) -> Ints:
    """The positions of the years that follow ``lags`` + 1 others with no gap."""
    rows = np.arange(lags + 1, years.size)
    return rows[years[rows] - years[rows - lags - 1] == lags + 1]


def regressors(years: Ints, values: Floats, lags: int, case: Case) -> tuple[Floats, Floats, Floats]:
    """The regression's changes dy(t), its levels z(t-1), and its other regressors.

    The others are the lagged changes and the free terms. ``values`` may have leading axes.
    """
    rows = usable_rows(years, lags)
    time = (years[rows] - years[0] + 1.0)[:, None] + np.zeros((*values.shape[:-2], 1, 1))
    one = np.ones_like(time)
    changes = [values[..., rows - i, :] - values[..., rows - i - 1, :] for i in range(lags + 1)]
    inside = {None: [], "constant": [one], "trend": [time - 1]}[case.inside]
    levels = np.concatenate([values[..., rows - 1, :], *inside], axis=-1)
    others = np.concatenate([one[..., :0], *changes[1:], *(one, time)[: case.free]], axis=-1)
    return changes[0], levels, others


def residuals_on(values: Floats, others: Floats) -> Floats:
    """The residuals of the values, after least squares on the other columns."""
    basis = np.linalg.qr(others)[0]
    return values - basis @ (basis.mT @ values)


@dataclass(frozen=True, eq=False)
class Canonical:
    """The squared canonical correlations, largest first, with the weights of each side.

    The weights give each side unit variance. The first r columns of ``of_levels`` are beta. The
    last p - r of ``of_changes`` are Gonzalo and Granger's (1995) weights of the common factors.
    """

    eigenvalues: Floats
    of_changes: Floats
    of_levels: Floats


def canonical(changes: Floats, levels: Floats) -> Canonical:
    """The canonical correlations of two sets of residuals, which may have leading axes."""
    (q0, u0), (q1, u1) = np.linalg.qr(changes), np.linalg.qr(levels)
    left, correlations, right = np.linalg.svd(q0.mT @ q1, full_matrices=False)
    root = np.sqrt(changes.shape[-2])
    return Canonical(
        correlations**2, root * np.linalg.solve(u0, left), root * np.linalg.solve(u1, right.mT)
    )


def rank_statistics(eigenvalues: Floats, rows: int) -> dict[str, Floats]:
    """The trace and maximum-eigenvalue statistics against each rank from 0 to p - 1."""
    maxeig = -rows * np.log1p(-eigenvalues)
    return {"trace": maxeig[..., ::-1].cumsum(axis=-1)[..., ::-1], "maxeig": maxeig}


@dataclass(frozen=True, eq=False)
class Regression:
    """The reduced-rank regression for one case and number of lags, which serves every rank."""

    series: Series
    lags: int
    case: Case
    changes: Floats
    levels: Floats
    others: Floats

    @classmethod
    def of(cls, series: Series, lags: int, case: Case) -> "Regression":
        """Set up the regression, refusing series that are too short or that have no randomness."""
        size, rows = len(series.names), usable_rows(series.years, lags).size
        needed = size * (lags + 2) + bool(case.inside) + case.free + 1
        if rows < needed:
            raise InputError(
                f"too few years: {size} series with {counted(lags, 'lag')} need "
                f"{needed + lags + 1} years in a row in case {case.name}, and there are "
                f"{series.years.size} ({runs(series.years)}). Add years, or use fewer series or "
                "lags."
            )
        regression = cls(series, lags, case, *regressors(series.years, series.values, lags, case))
        regression._refuse_collinear()
        return regression

    def _refuse_collinear(self) -> None:
        names = self.series.names
        size, lagged = len(names), len(names) * self.lags
        # With a constant even where the case has none, so that a constant series is always caught.
        fixed = np.hstack([np.ones((self.rows, 1)), self.others[:, lagged + 1 :]])
        if self.case.inside == "trend":
            fixed = np.hstack([fixed, self.levels[:, size:]])
        varying = np.hstack([self.levels[:, :size], self.others[:, :lagged], self.changes])
        left = np.abs(np.diag(np.linalg.qr(np.hstack([fixed, varying]), mode="r")))[
            fixed.shape[1] :
        ]
        lengths = np.tile(np.linalg.norm(self.levels[:, :size], axis=0), self.lags + 2)
        if (collinear := np.flatnonzero(left <= _ROUNDING * lengths)).size:
            j = collinear[0]
            raise InputError(
                f"{names[j % size]} is constant, a straight line, or follows exactly from the "
                "other series, so it has no randomness of its own. Leave it out; or if it holds "
                "the years, call it year."
            )

    @property
    def rows(self) -> int:
        """T, the number of annual changes that are explained."""
        return len(self.changes)

    @property
    def size(self) -> int:
        """p, the number of series."""
        return len(self.series.names)

    @property
    def years(self) -> Ints:
        """The year of each row."""
        return self.series.years[usable_rows(self.series.years, self.lags)]

    @property
    def terms(self) -> tuple[str, ...]:
        """The names of beta's rows."""
        return self.series.names + ((self.case.inside,) if self.case.inside else ())

    @cached_property
    def partial(self) -> tuple[Floats, Floats]:
        """The changes and the levels, each net of the other regressors."""
        return residuals_on(self.changes, self.others), residuals_on(self.levels, self.others)

    @cached_property
    def canonical(self) -> Canonical:
        """The canonical correlations of the changes and levels, with no restrictions."""
        return canonical(*self.partial)

    @cached_property
    def statistics(self) -> dict[str, Floats]:
        """The "trace" and "maxeig" statistics."""
        return rank_statistics(self.canonical.eigenvalues, self.rows)

    def log_likelihood(self, rank: int) -> float:
        """The highest log-likelihood at a rank, with no restrictions."""
        changes = self.partial[0]
        base = gaussian_log_likelihood(changes.T @ changes / self.rows, self.rows)
        return base + float(self.statistics["maxeig"][:rank].sum()) / 2


def gaussian_log_likelihood(covariance: Floats, rows: int) -> float:
    """The log-likelihood of ``rows`` normal errors whose mean square is ``covariance``."""
    size = len(covariance)
    return float(-rows / 2 * (size * np.log(2 * np.pi) + np.linalg.slogdet(covariance)[1] + size))
