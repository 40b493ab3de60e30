"""A way of forecasting that is to be scored, the data that it is scored on, and the measures."""

from dataclasses import dataclass
from functools import cache

import numpy as np

import xlmort as xm
from benchmarks.populations import HMD, POOL
from xlmort.models.registry import option_names, specified

FIRST_YEAR, AGES = 1970, np.arange(60, 100)
COUNTRIES = tuple(POOL.split())
# The figures of a table by the names of its rows.
Scores = dict[str, float]


@dataclass(frozen=True)
class Method:
    """A model with its options, as "saint; spread=national", a jump-off and excluded years."""

    model: str
    jump_off: str = "filtered"
    exclude_years: str | None = None

    def fit(self, data: xm.Experience, reference: xm.Experience, last_year: int) -> xm.Fit:
        """Fit ages 20-100 from 1970. A model that takes no reference fits the data alone."""
        leans = "reference" in option_names(specified(self.model)[0])
        years = FIRST_YEAR, last_year
        return xm.fit(
            self.model, data, (20, 100), years, reference if leans else None, self.exclude_years
        )


@cache
def country(code: str) -> xm.Experience:
    data = xm.read(HMD / f"{code}.csv.gz")
    return data.select((20, 100), (FIRST_YEAR, int(data.years[-1])))


@cache
def pool(codes: tuple[str, ...] = COUNTRIES) -> xm.Experience:
    return xm.pool(map(country, codes))


def e60(mu: np.ndarray) -> np.ndarray:
    """The years lived between ages 60 and 100, on the rates along the last axis."""
    alive = np.exp(mu - np.cumsum(mu, axis=-1))
    return np.sum(alive * np.where(mu > 0, -np.expm1(-mu) / np.maximum(mu, 1e-300), 1), axis=-1)


@cache
def crude_e60(code: str, year: int, sex: str) -> tuple[float, float]:
    """e60 on a year's crude rates, and its Poisson variance. An age with no lives has no deaths."""
    cells = country(code).select((60, 99), year, sex)
    exposure = np.where(cells.exposure[0, 0] > 0, cells.exposure[0, 0], np.inf)
    mu, step = np.nan_to_num(cells.deaths[0, 0]) / exposure, 1e-6
    slopes = (e60(mu + step * np.eye(mu.size)) - e60(mu)) / step
    return float(e60(mu)), float(np.sum(slopes**2 * mu / exposure))


def annuity(rates: xm.Basis | xm.Simulation, year: int, sex: str) -> float | np.ndarray:
    """The annuity-due at 65, at 2% interest."""
    return xm.annuity(rates, 65, year, sex, 0.02)


def revision(old: xm.Basis, new: xm.Basis, last_year: int, sex: str) -> float:
    """How far the data of ``last_year`` move the annuity of the year after it."""
    return annuity(new, last_year + 1, sex) / annuity(old, last_year + 1, sex) - 1


def rms(values: object) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def shown(name: str, value: float) -> str:
    """A score as text: in years if it is about e60, and otherwise mostly as a percentage."""
    if "e60" in name or "score" in name or "correlation" in name:
        return f"{value:.3f}"
    return f"{value:.3%}" if "revision" in name else f"{value:.2%}"
