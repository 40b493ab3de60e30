"""Forecasts of each country and sex, from windows that end in 1989-2019, of the years to 2019."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

import xlmort as xm
from benchmarks.scoreboard.method import (
    AGES,
    COUNTRIES,
    Method,
    Scores,
    country,
    crude_e60,
    e60,
    pool,
    revision,
    rms,
)
from xlmort.findings import has, serious
from xlmort.models.registry import specified
from xlmort.models.spread.shock_years import UNLISTED_SHOCK
from xlmort.models.spread.state_space import NationalSpread

LAST_YEAR, HORIZONS = 2019, (1, 5, 10, 20)
ORIGINS, REVISED = range(1989, LAST_YEAR), range(2000, LAST_YEAR + 1)
# The standard deviation of the passing noise in a year's e60, beyond that of its Poisson deaths.
_PASSING_SD = 0.1


def interval_score(low: float, high: float, actual: float, level: float = 0.95) -> float:
    """The interval's width, plus 2 / (1 - level) times any miss (Gneiting and Raftery, 2007)."""
    return high - low + 2 / (1 - level) * max(low - actual, actual - high, 0.0)


def scores(
    method: Method,
    codes: Sequence[str] = COUNTRIES,
    paths: int = 1000,
    origins: Sequence[int] = ORIGINS,
) -> Scores:
    """The errors in e60, the simulated intervals' coverage and scores, and the annuity's revisions.

    With no ``paths`` there are no intervals.
    """
    found: dict[str, dict[int, list[float]]] = defaultdict(lambda: defaultdict(list))
    revisions, warned, random = [], [], np.random.default_rng(1)
    # The national spread widens all its standard deviations, so the passing noise is widened too.
    national = specified(method.model)[1].get("spread") == NationalSpread.name
    widening = NationalSpread.widening if national else 1.0
    for code in codes:
        data = country(code)
        years = sorted({*origins, REVISED[0] - 1, *REVISED})
        fits = {year: method.fit(data, pool(), year) for year in years}
        bases = {year: fit.forecast(max(HORIZONS), method.jump_off) for year, fit in fits.items()}
        revisions += [[revision(bases[t - 1], bases[t], t, s) for t in REVISED] for s in data.sexes]
        warned += [_warns_of_shock(bases[origin]) for origin in origins]
        for origin in origins:
            targets = np.array([origin + h for h in HORIZONS if origin + h <= LAST_YEAR])
            seed = int(random.integers(2**31))
            futures = paths and fits[origin].simulate(paths, max(HORIZONS), seed, method.jump_off)
            for sex in data.sexes:
                central = e60(bases[origin].rate(AGES, targets[:, None], sex))
                simulated = e60(futures.rate(AGES, targets[:, None], sex)) if paths else None
                for i, year in enumerate(targets.tolist()):
                    actual, variance = crude_e60(code, year, sex)
                    measures = {"error in e60": abs(central[i] - actual)}
                    measures["share of forecasts too high"] = central[i] > actual
                    if simulated is not None:
                        noise = random.normal(
                            0, widening * (_PASSING_SD**2 + variance) ** 0.5, paths
                        )
                        measures |= _intervals(simulated[:, i], noise, actual)
                    for name, value in measures.items():
                        found[name][year - origin].append(value)
    moves = np.array(revisions)
    return {
        **{
            f"{name}, horizon {horizon}": float(np.mean(values))
            for name, by_horizon in found.items()
            for horizon, values in by_horizon.items()
        },
        "share of forecasts in doubt over a shock": float(np.mean(warned)),
        "RMS revision": rms(moves),
        "correlation of successive revisions": float(
            np.corrcoef(moves[:, 1:].ravel(), moves[:, :-1].ravel())[0, 1]
        ),
    }


def _warns_of_shock(basis: xm.Basis) -> bool:
    return has(serious(basis.warnings), UNLISTED_SHOCK)


def _intervals(simulated: np.ndarray, noise: np.ndarray, actual: float) -> Scores:
    """Whether the 95% interval holds the crude value, without and with passing noise; its score."""
    (low, wide_low), (high, wide_high) = np.quantile(
        [simulated, simulated + noise], [0.025, 0.975], axis=1
    )
    return {
        "95% coverage": low <= actual <= high,
        "95% coverage with passing noise": wide_low <= actual <= wide_high,
        "95% interval score": interval_score(low, high, actual),
        "95% interval score with passing noise": interval_score(wide_low, wide_high, actual),
    }
