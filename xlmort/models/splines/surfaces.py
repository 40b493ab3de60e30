"""Rates by age and year as a P-spline surface, or as a sum of several.

    mu = sum over the parts of exp(Y A X'),  minimising  deviance + each part's penalties

Y and X hold the B-splines in year and age. One part is the smoother of Currie, Durbán and Eilers
(2004); several are the sum of smooth exponentials of Camarda, Eilers and Gampe (2016).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement

import numpy as np

from xlmort.arrays import Floats
from xlmort.errors import InputError
from xlmort.models.likelihood import deviances
from xlmort.models.splines.axes import Axis, Shape, differences
from xlmort.models.splines.bands import Block, Product
from xlmort.models.splines.curves import HIGHEST_LOG_RATE

_MOST_STEPS = 500
_MOST_HALVINGS = 40
# The search ends when a step promises less than the first, plus the second times the objective.
_LEAST_GAIN, _TOLERANCE = 1e-8, 1e-11


@dataclass(frozen=True)
class Part:
    """The specification of one surface, whose rates are zero above ``last_age``.

    Its ``shapes`` hold along the ages, and ``age_order`` is the order of the differences that are
    penalised in age.
    """

    ages: Axis
    years: Axis
    age_smoothing: float
    year_smoothing: float
    shapes: tuple[Shape, ...] = ()
    age_order: int = 2
    ridge: float = 0.0
    last_age: float = np.inf


@dataclass(frozen=True, eq=False)
class Surface:
    """A part, and its coefficients with years down and ages across."""

    part: Part
    coefficients: Floats

    def log_rates(self, years: Floats, ages: Floats) -> Floats:
        """The log rates at any points on the axes, as years by ages."""
        return self.part.years.design(years) @ self.coefficients @ self.part.ages.design(ages).T


@dataclass(frozen=True, eq=False)
class _Penalty:
    """A penalty of weight |map - margin|^2. With a margin, only values under it count."""

    map: Product
    weight: float
    margin: float | None = None

    def terms(self, a: Floats) -> tuple[Floats, Floats]:
        """The amounts that are squared, and their weights."""
        values = self.map.of(a)
        if self.margin is None:
            return values, np.full(values.shape, self.weight)
        return values - self.margin, np.where(values < self.margin, self.weight, 0.0)


class Smoother:
    """Fits a sum of parts to deaths and exposure, which are both years by ages."""

    def __init__(
        self, deaths: Floats, exposure: Floats, years: Floats, ages: Floats, parts: Sequence[Part]
    ) -> None:
        seen = (exposure > 0) & np.isfinite(deaths)
        self.deaths, self.exposure = np.where(seen, deaths, 0.0), np.where(seen, exposure, 0.0)
        self.parts, self.converged = tuple(parts), False
        self._covered = np.array([ages <= part.last_age for part in parts])[:, None]
        # Ordered by the year where they peak, all parts' coefficients make one narrow band.
        peaks = np.concatenate([np.repeat(p.years.centres, p.ages.size) for p in parts])
        ends = np.cumsum([p.years.size * p.ages.size for p in parts])
        places = np.split(np.argsort(np.argsort(peaks, kind="stable")), ends[:-1])
        self._maps = [
            Product(p.years.design(years), p.ages.design(ages) * on.T, at.reshape(-1, p.ages.size))
            for p, on, at in zip(parts, self._covered, places, strict=True)
        ]
        self._blocks = {
            (k, j): Block(self._maps[k], self._maps[j])
            for k, j in combinations_with_replacement(range(len(parts)), 2)
        }
        self._penalties = [
            (penalty, Block(penalty.map, penalty.map))
            for part, product in zip(parts, self._maps, strict=True)
            for penalty in _penalties(part, product)
        ]
        blocks = [*self._blocks.values(), *(block for _, block in self._penalties)]
        self._depth = 1 + max(int(block.offsets.max(initial=0)) for block in blocks)
        self._a = np.zeros(ends[-1])

    @property
    def surfaces(self) -> list[Surface]:
        """Each part with its current coefficients."""
        return [Surface(p, self._a[m.places]) for p, m in zip(self.parts, self._maps, strict=True)]

    @property
    def rates(self) -> Floats:
        """The fitted rates, as parts by years by ages."""
        return self._rates(self._a)

    @property
    def deviance(self) -> float:
        """The deviance of the cells that have exposure."""
        return self._deviance(self._a)

    def fit(self, starts: Sequence[Floats] | None = None, half_steps: int = 0) -> "Smoother":
        """Fit by Fisher scoring from each part's ``starts``, which a single part does not need.

        The first ``half_steps`` steps are of half the usual length.
        """
        from scipy.linalg import cho_solve_banded

        for product, start in zip(self._maps, starts or [self._crude()], strict=True):
            self._a[product.places] = start
        before, self.converged = self._objective(self._a), False
        for done in range(_MOST_STEPS):
            factor, score = self._equations()
            step = cho_solve_banded((factor, True), score, check_finite=False)
            self.converged = bool(step @ score < _LEAST_GAIN + _TOLERANCE * before)
            step /= 2 if done < half_steps else 1
            for _ in range(_MOST_HALVINGS):
                if (after := self._objective(self._a + step)) <= before:
                    self._a, before = self._a + step, after
                    break
                step /= 2
            else:
                break
            if self.converged:
                break
        return self

    def covariance(self) -> Floats:
        """H^-1, where H is the information plus the penalties that bind."""
        from scipy.linalg import cho_solve_banded

        factor = self._equations()[0]
        return cho_solve_banded((factor, True), np.eye(self._a.size), True, False)

    def dimension(self) -> float:
        """The effective dimension, trace(H^-1 information)."""
        inverse, total = self.covariance(), 0.0
        for block, weights in self._information(self.rates):
            entries = inverse[block.columns + block.offsets, block.columns] * block.entries(weights)
            total += entries @ np.where(block.offsets > 0, 2.0, 1.0)
        return float(total)

    def _rates(self, a: Floats) -> Floats:
        logs = np.array([product.of(a) for product in self._maps])
        return np.exp(logs.clip(-200, HIGHEST_LOG_RATE)) * self._covered

    def _deviance(self, a: Floats) -> float:
        expected = self.exposure * self._rates(a).sum(axis=0)
        return float(deviances("log", self.deaths, self.exposure, expected).sum())

    def _objective(self, a: Floats) -> float:
        terms = (penalty.terms(a) for penalty, _ in self._penalties)
        return self._deviance(a) + sum(float((w * values**2).sum()) for values, w in terms)

    def _information(self, rates: Floats) -> list[tuple[Block, Floats]]:
        scale = self.exposure / rates.sum(axis=0)
        return [(block, scale * rates[k] * rates[j]) for (k, j), block in self._blocks.items()]

    def _equations(self) -> tuple[Floats, Floats]:
        """The Cholesky factor of H, and the score."""
        from scipy.linalg import cholesky_banded

        rates = self.rates
        band, score = np.zeros((self._depth, self._a.size), order="F"), np.zeros(self._a.size)
        for block, weights in self._information(rates):
            block.add(weights, band)
        for product, rate in zip(self._maps, rates, strict=True):
            product.add_transposed(rate * (self.deaths / rates.sum(axis=0) - self.exposure), score)
        for penalty, block in self._penalties:
            values, weights = penalty.terms(self._a)
            block.add(weights, band)
            penalty.map.add_transposed(-weights * values, score)
        try:
            return cholesky_banded(band, True, True, False), score
        except np.linalg.LinAlgError:
            raise InputError(
                "the deaths are too few to fix a surface by age and year. Use more years or ages, "
                "or more smoothing."
            ) from None

    def _crude(self) -> Floats:
        """The pooled log rate of the ages under each B-spline, in every year."""
        design = self._maps[0].ages
        deaths, exposure = self.deaths.sum(axis=0) @ design, self.exposure.sum(axis=0) @ design
        known = np.flatnonzero(deaths > 0)
        return np.interp(np.arange(deaths.size), known, np.log(deaths[known] / exposure[known]))


def _penalties(part: Part, product: Product) -> list[_Penalty]:
    """A part's penalties: on roughness in age and in year, the ridge, and each shape."""
    identity = Product(np.eye(part.years.size), np.eye(part.ages.size), product.places)
    return [
        _Penalty(
            replace(identity, ages=differences(part.ages.size, part.age_order)), part.age_smoothing
        ),
        _Penalty(replace(identity, years=differences(part.years.size, 2)), part.year_smoothing),
        _Penalty(identity, part.ridge),
        *(
            _Penalty(replace(identity, ages=s.rules(part.ages)), s.weight, s.margin)
            for s in part.shapes
        ),
    ]


def smooth_surface(
    deaths: Floats,
    exposure: Floats,
    years: Floats,
    ages: Floats,
    part: Part,
    age_smoothings: Sequence[float] = (),
    year_smoothings: Sequence[float] = (),
) -> Smoother:
    """Fit one surface, at the part's smoothings or at the best on any rising grids given.

    The search starts from the points nearest the part's own, and moves to a neighbour while that
    lowers deviance + log(cells with weight) ED.
    """
    if not (age_smoothings or year_smoothings):
        return Smoother(deaths, exposure, years, ages, [part]).fit()
    initial = part.age_smoothing, part.year_smoothing
    grids = age_smoothings or initial[:1], year_smoothings or initial[1:]
    scores: dict[tuple[int, int], float] = {}

    def tried(at: tuple[int, int], near: Smoother | None) -> Smoother:
        moved = replace(part, age_smoothing=grids[0][at[0]], year_smoothing=grids[1][at[1]])
        fitted = Smoother(deaths, exposure, years, ages, [moved])
        fitted.fit([near.surfaces[0].coefficients] if near else None)
        scores[at] = fitted.deviance + np.log((fitted.exposure > 0).sum()) * fitted.dimension()
        return fitted

    i, j = (
        int(np.abs(np.log(np.divide(g, s))).argmin()) for g, s in zip(grids, initial, strict=True)
    )
    best, known = tried((i, j), None), 0
    while known < len(scores):
        known = len(scores)
        for di, dj in ((1, 0), (-1, 0), (0, 1), (0, -1)):
            while (at := (i + di, j + dj)) not in scores and all(
                0 <= n < len(grid) for n, grid in zip(at, grids, strict=True)
            ):
                fitted = tried(at, best)
                if scores[at] < scores[i, j]:
                    best, (i, j) = fitted, at
    return best
