"""The national and the fund spread, each written as a state-space model for one Kalman filter.

In both, the log spread of a sex is (z + x + w) . r(age). z is the lasting level, x the excess that
shock years leave, and w a year's passing noise. The national z also has a slope in time, s.
"""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, TypeAlias

import numpy as np

from xlmort.arguments import number, numbers
from xlmort.arrays import Floats, Ints, freeze_arrays
from xlmort.errors import InputError
from xlmort.projection.extent import LAST_AGE
from xlmort.timeseries.bridging import lines_between
from xlmort.timeseries.shock_filter import Shocks

KNOTS = (20, 40, 60, 80, 100)
_PERSISTENCE = 0.97
# The share of the gap to the knot 20 years younger that a level from 60 on closes in a year.
_AGEING = 0.025
_SLOPE_SD = 0.0006
# The standard deviations, at each knot, of a year's passing noise and of a shock.
PASSING_SD, _SHOCK_SD = 0.01, 0.05


def _between_sexes(correlation: float, sexes: int) -> Floats:
    return np.where(np.eye(sexes), 1.0, correlation)


def _correlation(sexes: int, between_sexes: float, length: float) -> Floats:
    """The correlation of the knots, which is exp(-distance in age / length) within a sex."""
    distances = np.abs(np.subtract.outer(KNOTS, KNOTS))
    within = np.exp(-distances / length)
    return np.asarray(np.kron(_between_sexes(between_sexes, sexes), within), dtype=np.float64)


class _Lasting(NamedTuple):
    """The part of a state that lasts, whose first elements are z.

    ``start`` is its covariance before any data, ``noise`` that of an annual step, and ``passing``
    that of w. ``common`` is the correlation, in z's terms, of an event that affects all ages.
    """

    transition: Floats
    start: Floats
    noise: Floats
    passing: Floats
    common: Floats


@dataclass(frozen=True)
class NationalSpread:
    """A country's spread over a pool, which ages with its cohorts, keeps moving and fades."""

    name: ClassVar[str] = "national"
    terms: ClassVar[tuple[str, ...]] = tuple(f"age_{knot}" for knot in KNOTS)
    # Every simulated standard deviation, the trend's too, is multiplied by this.
    widening: ClassVar[float] = 1.15

    def loadings(self, ages: Ints) -> Floats:
        """r(age), as terms by ages: linear between the knots, level below them and zero at 120."""
        return lines_between(np.array([*KNOTS, LAST_AGE]), ages).T[:-1].copy()

    def lasting(self, sexes: int) -> _Lasting:
        """The level and its slope in time."""
        older = np.array([knot >= 60 for knot in KNOTS])[:, None]
        same = np.eye(len(KNOTS))
        ageing = same + _AGEING * older * (np.eye(len(KNOTS), k=-1) - same)
        step = _PERSISTENCE * np.kron(np.eye(sexes), ageing)
        none, steps = np.zeros_like(step), _correlation(sexes, 0.5, 30)
        slope, common = _SLOPE_SD**2 * steps, _correlation(sexes, 0.9, 100)
        first_level = 0.2**2 * _correlation(sexes, 0.7, 40)
        return _Lasting(
            transition=np.block([[step, np.eye(len(step))], [none, step]]),
            start=np.block([[first_level, none], [none, slope / (1 - _PERSISTENCE**2)]]),
            noise=np.block([[0.005**2 * steps, none], [none, slope]]),
            passing=PASSING_SD**2 * common,
            common=common,
        )

    def describe(self) -> dict[str, object]:
        """The lines of a fit's summary."""
        return {"spread": f"national, with knots at {', '.join(map(str, KNOTS))}"}


@dataclass(frozen=True)
class FundSpread:
    """A fund's lasting ratio to its nation: a + b (80 - age) / 20, with the age held to 60-100.

    a and b are random walks. ``prior_sd`` holds their standard deviations before any data, and
    ``volatility`` those of their annual steps. ``correlation`` is between the sexes.
    """

    prior_sd: tuple[float, float] = (0.2, 0.1)
    volatility: tuple[float, float] = (0.01, 0.005)
    correlation: float = 0.8

    name: ClassVar[str] = "fund"
    terms: ClassVar[tuple[str, ...]] = ("a", "b")
    widening: ClassVar[float] = 1.0

    @classmethod
    def from_options(
        cls, fund_prior_sd: Any, fund_volatility: Any, fund_correlation: Any
    ) -> "FundSpread":
        """Check the options of these names."""
        correlation = cls.correlation if fund_correlation is None else fund_correlation
        return cls(
            _pair(fund_prior_sd, "fund_prior_sd", cls.prior_sd, 2.0),
            _pair(fund_volatility, "fund_volatility", cls.volatility, 0.2),
            number(correlation, "fund_correlation", 0, 1),
        )

    def loadings(self, ages: Ints) -> Floats:
        """r(age), as terms by ages."""
        return np.array([np.ones(ages.size), (80 - np.clip(ages, 60, 100)) / 20])

    def lasting(self, sexes: int) -> _Lasting:
        """The two random walks. A fund has no passing noise beyond its reference's."""
        between = _between_sexes(self.correlation, sexes)
        # a is the spread at 80, and b is half of that at 60 less that at 100.
        from_knots = np.kron(np.eye(sexes), [[0, 0, 0, 1, 0], [0, 0, 0.5, 0, -0.5]])
        return _Lasting(
            transition=np.eye(2 * sexes),
            start=np.kron(between, np.diag(np.square(self.prior_sd))),
            noise=np.kron(between, np.diag(np.square(self.volatility))),
            passing=np.zeros((2 * sexes, 2 * sexes)),
            common=from_knots @ _correlation(sexes, 0.9, 100) @ from_knots.T,
        )

    def describe(self) -> dict[str, object]:
        """The lines of a fit's summary."""
        return {
            "spread": "fund, a + b (80 - age) / 20 at ages 60-100",
            "prior sd of a": self.prior_sd[0],
            "prior sd of b": self.prior_sd[1],
            "annual volatility of a": self.volatility[0],
            "annual volatility of b": self.volatility[1],
            "correlation between the sexes": self.correlation,
        }


def _pair(value: Any, what: str, default: tuple[float, float], most: float) -> tuple[float, float]:
    """The standard deviations of a fund's level and slope."""
    if value is None:
        return default
    if (given := numbers(value, what).ravel()).size != 2:
        raise InputError(
            f"{what} must be two numbers, for the level and for the slope in age, such as "
            f"{default[0]:g}, {default[1]:g}."
        )
    return number(given[0], what, 0, most), number(given[1], what, 0, most)


SpreadModel: TypeAlias = NationalSpread | FundSpread


@dataclass(frozen=True, eq=False)
class StateSpace:
    """The matrices of a spread's filter. The state is z, then any s, then any x, each sex by sex.

    ``observation`` gives z + x from the state. ``start`` is the state's covariance in the first
    year, ``noise`` that of an ordinary year's step, and ``shock`` what a shock year adds to that.
    ``passing`` is the covariance of w. After ``reference_year`` the reference's own noise is
    unknown and shows in the spread, so ``unseen`` is then added to the noise of both z and w.
    """

    transition: Floats
    observation: Floats
    start: Floats
    noise: Floats
    shock: Floats
    passing: Floats
    unseen: Floats
    shocks: Shocks
    reference_year: int

    def __post_init__(self) -> None:
        freeze_arrays(self)

    @classmethod
    def of(
        cls, model: SpreadModel, sexes: int, shocks: Shocks, first_year: int, reference_year: int
    ) -> "StateSpace":
        """The filter of data that start in ``first_year``. It has an excess if there are shocks."""
        lasting = model.lasting(sexes)
        size, known = len(lasting.common), len(lasting.transition)
        states = known + size * bool(shocks.years)
        transition, start, noise = np.zeros((3, states, states))
        transition[:known, :known] = lasting.transition
        start[:known, :known], noise[:known, :known] = lasting.start, lasting.noise
        transition[known:, known:] = shocks.decay * np.eye(states - known)
        level, excess = np.eye(size, states), np.eye(size, states, known)
        shares = shocks.kept * level + (1 - shocks.kept) * excess
        shock = _SHOCK_SD**2 * shares.T @ lasting.common @ shares
        # Data that start in or after a shock start with some of its excess.
        for year in (year for year in shocks.years if year <= first_year):
            faded = np.linalg.matrix_power(transition, first_year - year)
            start += faded @ shock @ faded.T
        unseen = PASSING_SD**2 * lasting.common
        return cls(
            transition,
            level + excess,
            start,
            noise,
            shock,
            lasting.passing,
            unseen,
            shocks,
            reference_year,
        )

    @property
    def size(self) -> int:
        """The number of elements of z."""
        return len(self.observation)

    def with_reference_year(self, year: int) -> "StateSpace":
        """The same filter, for a reference whose data end in another year."""
        return replace(self, reference_year=year)

    def noises(self, years: Ints) -> tuple[Floats, Floats]:
        """For each of the years, the covariance of the step into it, and of its passing noise."""
        unseen = (years > self.reference_year)[:, None, None] * self.unseen
        steps = self.noise + self.shocks.among(years)[:, None, None] * self.shock
        steps[:, : self.size, : self.size] += unseen
        return steps, self.passing + unseen
