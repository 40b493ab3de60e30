"""A Poisson regression of deaths on sex and rating factors, with a normal prior on each effect.

    deaths ~ Poisson(expected on the standard x exp(w(age) x design row . coefficients))

The estimate is the posterior mode, and its covariance is the inverse of the curvature there.
"""

import math
from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd

from xlmort.arrays import Floats, Ints
from xlmort.errors import InputError
from xlmort.names import choose, key
from xlmort.projection.rating import BLANK
from xlmort.strata import SEXES
from xlmort.studies.calibration.factors import Factor, as_number, named_parts

_MOST_STEPS = 100
_TOLERANCE = 1e-10
# A direction in which the curvature is a smaller share of the greatest is not identified.
_SINGULAR = 1e-11
# The tests of the factors use so wide a prior that it only keeps a level with no deaths finite.
_TEST_PRIOR = 100.0
_WITHOUT_PRIORS = (
    "without priors, these effects cannot all be estimated: a sex or level has no deaths, or two "
    "factors say the same. Leave priors at their default, or use fewer factors."
)


@dataclass(frozen=True)
class Priors:
    """The standard deviations of the priors, all of which have mean zero. Infinity means none."""

    level: float = 0.5
    slope: float = 0.5
    departure: float = 0.05
    yes_no: float = 1.0
    unordered: float = 0.2

    @classmethod
    def of(cls, given: object) -> "Priors":
        """The priors from a dict, from text such as "slope=0.3; departure=0.1", or "none"."""
        names = [field.name for field in fields(cls)]
        if given is None:
            return cls()
        if isinstance(given, str) and key(given) in ("none", "off", "no"):
            return cls(**dict.fromkeys(names, math.inf))
        if (parts := named_parts(given, "priors")) is None:
            raise InputError(
                f'priors must be "none", or standard deviations for any of {", ".join(names)}, '
                'such as "slope=0.3; departure=0.1".'
            )
        deviations = {
            choose(name, names, "prior"): math.inf
            if key(part) in ("none", "inf")
            else as_number(part, f"the prior {name}", 0, 100)
            for name, part in parts.items()
        }
        return cls(**deviations)


@dataclass(frozen=True, eq=False)
class Design:
    """How each level's effect follows from the coefficients.

    ``blocks`` has a matrix of levels by all the coefficients for sex, and then for each factor.
    ``terms`` gives each coefficient's factor and name, and ``prior`` its standard deviation.
    """

    blocks: tuple[Floats, ...]
    terms: tuple[tuple[str, str], ...]
    prior: Floats

    @classmethod
    def of(cls, factors: list[Factor], lives: list[Floats], priors: Priors) -> "Design":
        """Lay out the coefficients. ``lives`` counts the lives in each level of each factor."""
        columns: list[tuple[int, str, Floats, float]] = [
            (0, sex, row, priors.level) for sex, row in zip(SEXES, np.eye(2), strict=True)
        ]
        for place, (factor, counts) in enumerate(zip(factors, lives, strict=True), start=1):
            columns += [(place, *column) for column in _columns(factor, counts, priors)]
        columns = [column for column in columns if column[3] > 0]
        if not columns:
            raise InputError("priors of zero leave nothing to estimate.")
        names = ["sex", *(factor.rated.name for factor in factors)]
        sizes = [len(SEXES), *(len(factor.rated.levels) for factor in factors)]
        blocks = tuple(np.zeros((size, len(columns))) for size in sizes)
        for position, (place, _, by_level, _) in enumerate(columns):
            blocks[place][:, position] = by_level
        terms = tuple((names[place], term) for place, term, _, _ in columns)
        return cls(blocks, terms, np.array([column[3] for column in columns]))

    def rows(self, levels: list[Ints]) -> Floats:
        """The design rows of lives, given their sex and then their level in each factor."""
        return np.sum([b[places] for b, places in zip(self.blocks, levels, strict=True)], axis=0)


def _columns(factor: Factor, lives: Floats, priors: Priors) -> list[tuple[str, Floats, float]]:
    """A factor's coefficients, each with its name, its value at each level, and its prior."""
    levels, shares = factor.rated.levels, lives / lives.sum()
    indicators = np.eye(len(levels))
    if factor.shape == "yes/no":
        # The first level is "no", or else blank stands for it.
        reference = levels[0] if levels[0] in ("N", "0") else BLANK
        return [
            (level, indicators[place], priors.unordered if level == BLANK else priors.yes_no)
            for place, level in enumerate(levels)
            if level != reference
        ]
    # The other effects are measured from their average over the lives in the study.
    centred = indicators - shares[:, None]
    ranked = np.array([factor.shape == "ordered" and level != BLANK for level in levels])
    columns = [
        (f"departure of {level}", row, priors.departure)
        if in_order
        else (level, row, priors.unordered)
        for level, row, in_order in zip(levels, centred, ranked, strict=True)
    ]
    if np.count_nonzero(weights := shares * ranked) > 1:
        score = np.arange(len(levels)) - np.average(np.arange(len(levels)), weights=weights)
        score = ranked * score / math.sqrt(np.average(score**2, weights=weights))
        columns.insert(0, ("slope", score, priors.slope))
    return columns


@dataclass(frozen=True, eq=False)
class Estimate:
    """The coefficients with their covariance, and the log-likelihood up to a constant."""

    coefficients: Floats
    covariance: Floats
    log_likelihood: float

    def standard_errors(self, rows: Floats) -> Floats:
        """The standard error of the effect that each design row gives."""
        variances = np.einsum("ij,jk,ik->i", rows, self.covariance, rows)
        return np.sqrt(np.maximum(variances, 0))


@dataclass(frozen=True, eq=False)
class Regression:
    """Cells of experience, each with its design row already multiplied by its weight w."""

    rows: Floats
    deaths: Floats
    expected: Floats
    prior: Floats

    def estimate(self, wanted: Floats | None = None) -> Estimate:
        """Find the mode by Newton's method. Any ``wanted`` rows' effects must be identified."""
        precision = self.prior**-2.0
        coefficients = np.zeros(self.prior.size)
        for _ in range(_MOST_STEPS):
            fitted = self.expected * np.exp(self.rows @ coefficients)
            curvature = self.rows.T @ (fitted[:, None] * self.rows) + np.diag(precision)
            covariance = np.linalg.pinv(curvature, _SINGULAR, hermitian=True)
            step = covariance @ (self.rows.T @ (self.deaths - fitted) - precision * coefficients)
            if (size := np.abs(self.rows @ step).max(initial=0)) < _TOLERANCE**0.75:
                coefficients = coefficients + step
                break
            # The objective is concave, and a step that moves no log rate by more than 1 raises it.
            coefficients = coefficients + step / max(size, 1.0)
        else:
            raise InputError(_WITHOUT_PRIORS)
        if wanted is not None and not np.allclose(
            wanted @ covariance @ curvature, wanted, atol=1e-3
        ):
            raise InputError(_WITHOUT_PRIORS)
        logs = self.rows @ coefficients
        log_likelihood = float(self.deaths @ logs - self.expected @ np.exp(logs))
        return Estimate(coefficients, covariance.astype(np.float64), log_likelihood)

    def factor_tests(self, design: Design, factors: list[Factor]) -> pd.DataFrame:
        """A likelihood ratio test of each factor, given the others, with no priors."""
        from scipy.special import chdtrc

        free = replace(self, prior=np.full(self.prior.size, _TEST_PRIOR))
        whole, rank = free.estimate().log_likelihood, _rank(self.rows)
        tests = []
        for factor in factors:
            kept = np.array([name != factor.rated.name for name, _ in design.terms])
            without = replace(free, rows=free.rows[:, kept], prior=free.prior[kept])
            statistic = max(2 * (whole - without.estimate().log_likelihood), 0.0)
            freedom = rank - _rank(without.rows)
            chance = float(chdtrc(freedom, max(statistic, 0.0))) if freedom else math.nan
            tests.append((factor.rated.name, statistic, freedom, chance))
        return pd.DataFrame(tests, columns=["factor", "statistic", "degrees_of_freedom", "p_value"])


def _rank(rows: Floats) -> int:
    return int(np.linalg.matrix_rank(rows.T @ rows, hermitian=True)) if rows.size else 0
