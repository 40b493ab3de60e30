"""Fitting a sum of three smooth Lee-Carters (Camarda and Basellini, in Basellini 2020, chapter 6).

    mu(x, t) = sum over the parts of exp(alpha(x) + beta(x) kappa(t))

In each part beta has mean 1 and kappa sums to 0. The thesis leaves every part free at every age,
and the likelihood then puts the young parts to other uses. So childhood ends at 20 and the hump at
50, childhood's alpha falls, no beta is negative, and the hump's kappa is lightly smoothed.
"""

from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.models.distributions.three_component.parts import (
    CHILDHOOD,
    HUMP,
    first_guess,
    log_level,
)
from xlmort.models.likelihood import deviances
from xlmort.models.splines.axes import differences
from xlmort.models.splines.curves import HIGHEST_LOG_RATE

# The ages at which childhood and the hump end.
LAST_AGES = (20, 50)
_SHAPE_WEIGHT, _HUMP_KAPPA_WEIGHT = 1e6, 10.0
# The ages whose mean log rate gives each part's first kappa.
_TYPICAL_AGES = ((0, 9), (18, 26), (50, 89))
_MOST_ROUNDS, _TOLERANCE = 400, 1e-9
_FIRST_DAMPING, _LEAST_DAMPING, _MOST_DAMPING = 1e-3, 1e-12, 1e8


def part_rates(alpha: Floats, beta: Floats, kappa: Floats) -> Floats:
    """One part's rates exp(alpha + beta kappa), as years by ages, kept finite and positive."""
    return np.exp((alpha + kappa[:, None] * beta).clip(-200, HIGHEST_LOG_RATE))


@dataclass(frozen=True, eq=False)
class Solution:
    """The result of a fit. ``values`` holds each part's alpha, beta and kappa in turn."""

    values: Floats
    objective: float
    converged: bool


@dataclass(frozen=True, eq=False)
class _Penalty:
    """A penalty of weight |rows v|^2 on the values v at a ``place``.

    If it imposes a ``shape``, only the elements of rows v that are below zero count.
    """

    place: slice
    rows: Floats
    weight: float
    shape: bool = False

    def binding(self, values: Floats) -> tuple[Floats, Floats]:
        """The rows that count at these values, and the amount that each squares."""
        amounts = self.rows @ values[self.place]
        return (
            (self.rows[amounts < 0], amounts[amounts < 0]) if self.shape else (self.rows, amounts)
        )


class SumOfLeeCarters:
    """The penalised deviance of one population, and its minimisation.

    Deaths and exposure are the years with weight by ages from 0. All the parameters are held in one
    vector of values, and ``places`` has the slices of each part's alpha, beta and kappa.
    """

    def __init__(self, deaths: Floats, exposure: Floats, years: Ints, smoothing: float) -> None:
        self.deaths, self.exposure = deaths, exposure
        self.widths = (*(last + 1 for last in LAST_AGES), deaths.shape[1])
        ends = np.cumsum([0, *(n for width in self.widths for n in (width, width, years.size))])
        places = [slice(int(start), int(end)) for start, end in pairwise(ends)]
        self.places, self.size = [places[k : k + 3] for k in (0, 3, 6)], int(ends[-1])
        self._constraints = np.zeros((6, self.size))
        for k, (_, beta, kappa) in enumerate(self.places):
            self._constraints[2 * k, beta] = self._constraints[2 * k + 1, kappa] = 1
        steps = differences(years.size, 1) / np.sqrt(np.diff(years))[:, None]
        self._penalties = [_Penalty(self.places[HUMP][2], steps, _HUMP_KAPPA_WEIGHT)]
        for k, (width, (alpha, beta, _)) in enumerate(zip(self.widths, self.places, strict=True)):
            # Infants stand apart from the curve of childhood.
            bends = differences(width, 2)[int(k == CHILDHOOD) :]
            shape = (-differences(width, 1), -bends, differences(width, 1))[k]
            self._penalties += [
                _Penalty(alpha, differences(width, 3) if k == HUMP else bends, smoothing),
                _Penalty(beta, bends, smoothing),
                _Penalty(alpha, shape, _SHAPE_WEIGHT, True),
                _Penalty(beta, np.eye(width), _SHAPE_WEIGHT, True),
            ]

    def parts(self, values: Floats) -> list[list[Floats]]:
        """Each part's alpha, beta and kappa."""
        return [[values[place] for place in places] for places in self.places]

    def best(self) -> Solution:
        """Fit from two starts and keep the better, as the likelihood can have several peaks."""
        solutions = [self.solve(self._start(*start)) for start in ((1.0, 0.0), (0.5, 1.0))]
        return min(solutions, key=lambda solution: (not solution.converged, solution.objective))

    def solve(self, values: Floats) -> Solution:
        """Fisher scoring with Levenberg's damping, from values that keep the constraints."""
        before, damping = self.objective(values), _FIRST_DAMPING
        for _ in range(_MOST_ROUNDS):
            information, score = self._likelihood(values)
            hessian, score = self._penalised(values, information, score)
            while True:
                step = self._constrained(hessian, score[:, None], damping)[:, 0]
                promised = float(step @ score)
                after, moved = self._after_step(values, step, before, promised)
                if after <= before:
                    break
                if (damping := 10 * damping) > _MOST_DAMPING:
                    return Solution(values, before, False)
            values, before = moved, after
            if promised < _TOLERANCE * (1 + before):
                return Solution(values, before, True)
            damping = max(damping / 10, _LEAST_DAMPING)
        return Solution(values, before, False)

    def objective(self, values: Floats) -> float:
        """The deviance plus the penalties."""
        expected = self.exposure * self._rates(values).sum(axis=0)
        penalties = sum(p.weight * (p.binding(values)[1] ** 2).sum() for p in self._penalties)
        return float(deviances("log", self.deaths, self.exposure, expected).sum() + penalties)

    def dimension(self, values: Floats) -> float:
        """The effective dimension: the trace of the hat matrix, within the constraints."""
        information, score = self._likelihood(values)
        hessian, _ = self._penalised(values, information.copy(), score)
        return float(np.trace(self._constrained(hessian, information, _LEAST_DAMPING)))

    def _after_step(
        self, values: Floats, step: Floats, before: float, promised: float
    ) -> tuple[float, Floats]:
        """The objective and the values after a step, which is shortened if it overshoots.

        Where the hump is weak, full steps swing from side to side for hundreds of rounds. The
        shorter step goes to the minimum of a parabola.
        """
        tried = [(self.objective(values + step), values + step)]
        if (gained := before - tried[0][0]) < promised / 2 and promised > 0:
            shorter = values + step * max(promised / (2 * promised - gained), 0.1)
            tried.append((self.objective(shorter), shorter))
        return min(tried, key=lambda trial: trial[0])

    def _start(self, pace: float, lower_hump: float) -> Floats:
        """Starting values. ``pace`` scales every kappa, and ``lower_hump`` lowers the hump."""
        values = np.ones(self.size)
        alphas = first_guess(self.deaths, self.exposure, np.arange(float(self.widths[-1])))
        alphas[HUMP] -= lower_hump
        alphas[CHILDHOOD, 0] = log_level(self.deaths.sum(0), self.exposure.sum(0), 0, 0)
        logs = np.log((self.deaths + 0.5) / np.where(self.exposure > 0, self.exposure, np.nan))
        for k, ((alpha, _, kappa), (first, last)) in enumerate(
            zip(self.places, _TYPICAL_AGES, strict=True)
        ):
            level = np.nanmean(logs[:, first : last + 1], axis=1)
            values[alpha], values[kappa] = (
                alphas[k, : self.widths[k]],
                pace * (level - level.mean()),
            )
        return values

    def _rates(self, values: Floats) -> Floats:
        """The rates as parts by years by ages, which are zero where a part has ended."""
        rates = np.zeros((3, *self.deaths.shape))
        for part, (alpha, beta, kappa) in zip(rates, self.parts(values), strict=True):
            part[:, : alpha.size] = part_rates(alpha, beta, kappa)
        return rates

    def _likelihood(self, values: Floats) -> tuple[Floats, Floats]:
        """Fisher's information, and the score."""
        rates, parts = self._rates(values), self.parts(values)
        total = rates.sum(axis=0)
        # The slopes of mu, years by ages, in each alpha, beta and kappa.
        slopes = [
            (place, by_age, rate[:, : beta.size] * factor)
            for rate, places, (_, beta, kappa) in zip(rates, self.places, parts, strict=True)
            for place, by_age, factor in zip(
                places, (True, True, False), (1.0, kappa[:, None], beta), strict=True
            )
        ]
        information, score = np.zeros((self.size, self.size)), np.zeros(self.size)
        excess, weights = self.deaths / total - self.exposure, self.exposure / total
        for place, by_age, slope in slopes:
            score[place] = (slope * excess[:, : slope.shape[1]]).sum(axis=0 if by_age else 1)
        for (rows, row_by_age, left), (columns, by_age, right) in product(slopes, repeat=2):
            shared, block = min(left.shape[1], right.shape[1]), information[rows, columns]
            cells = left[:, :shared] * right[:, :shared] * weights[:, :shared]
            if row_by_age == by_age:
                sums = cells.sum(axis=0 if by_age else 1)
                np.fill_diagonal(block[: sums.size, : sums.size], sums)
            else:
                (block if by_age else block.T)[:, :shared] = cells
        return information, score

    def _penalised(self, values: Floats, matrix: Floats, score: Floats) -> tuple[Floats, Floats]:
        """Add the penalties to the information matrix and to the score, in place."""
        for penalty in self._penalties:
            rows, amounts = penalty.binding(values)
            matrix[penalty.place, penalty.place] += penalty.weight * rows.T @ rows
            score[penalty.place] -= penalty.weight * amounts @ rows
        return matrix, score

    def _constrained(self, hessian: Floats, right: Floats, damping: float) -> Floats:
        """Solve the damped equations for each column of ``right``, within the constraints."""
        damped = hessian + np.diag(damping * (1 + np.diagonal(hessian)))
        border = self._constraints
        bordered = np.block([[damped, border.T], [border, np.zeros((6, 6))]])
        return np.linalg.solve(bordered, np.pad(right, ((0, 6), (0, 0))))[: self.size]
