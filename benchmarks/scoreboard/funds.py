"""Simulated funds, whose true mortality is 0.8 of the fitted Dutch rates in 2008-19.

A fund has the Dutch age profile, with half its lives of each sex. Its true basis is 0.8 times the
Dutch one, and its true futures are 0.8 times the Dutch simulations.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

import xlmort as xm
from benchmarks.scoreboard.method import (
    FIRST_YEAR,
    Method,
    Scores,
    annuity,
    country,
    pool,
    revision,
    rms,
)

SIZES, YEARS, RATIO = (2_000, 20_000, 200_000), (2008, 2019), 0.8
_NATION, _TRUE_PATHS = "NLD", 4000


@dataclass(frozen=True)
class Funds:
    """Funds of one size, with members from ``first_age`` to 100.

    If they are fitted ``against_pool``, the truth is the Dutch national spread over the pool.
    """

    lives: int
    first_age: int = 60
    against_pool: bool = False

    @property
    def reference(self) -> xm.Experience:
        return pool() if self.against_pool else country(_NATION)

    def drawn(self, count: int) -> Iterator[xm.Experience]:
        """Funds that differ only in their Poisson deaths."""
        nation = country(_NATION).select((self.first_age, 100), YEARS)
        exposure = nation.exposure * self.lives / 2 / nation.exposure.sum(axis=2, keepdims=True)
        truth = _national_fit(self.against_pool)
        rates = [truth.rate(nation.ages, nation.years[:, None], sex) for sex in nation.sexes]
        random = np.random.default_rng([self.lives, self.first_age])
        for _ in range(count):
            deaths = random.poisson(RATIO * np.array(rates) * exposure).astype(float)
            yield replace(nation, deaths=deaths, exposure=exposure, name="a simulated fund")


@cache
def _national_fit(against_pool: bool) -> xm.Fit:
    years = FIRST_YEAR, YEARS[1]
    if against_pool:
        return xm.fit("saint; spread=national", country(_NATION), years=years, reference=pool())
    return xm.fit("saint", country(_NATION), years=years)


def scores(method: Method, funds: Funds, count: int = 100, paths: int = 1000) -> Scores:
    """The errors, revisions and simulated 95% intervals of the annuity at 65 in 2020."""
    last, sexes, national = YEARS[1], ("female", "male"), _national_fit(funds.against_pool)
    true_basis = xm.adjust(national.forecast(jump_off="filtered"), RATIO)
    true_paths = xm.adjust(national.simulate(_TRUE_PATHS, seed=0, jump_off="filtered"), RATIO)
    truths = {sex: [annuity(t, last + 1, sex) for t in (true_basis, true_paths)] for sex in sexes}
    errors, revisions, covered, widths = [], [], [], []
    for seed, fund in enumerate(funds.drawn(count), 1):
        fits = {t: method.fit(fund, funds.reference, t) for t in range(last - 2, last + 1)}
        bases = {t: fit.forecast(3, method.jump_off) for t, fit in fits.items()}
        futures = fits[last].simulate(paths, 3, seed, method.jump_off)
        for sex, (truth, outcomes) in truths.items():
            value = annuity(bases[last], last + 1, sex)
            errors.append(value / truth - 1)
            revisions += [revision(bases[t - 1], bases[t], t, sex) for t in (last - 1, last)]
            low, high = np.quantile(annuity(futures, last + 1, sex), [0.025, 0.975])
            covered.append(np.mean((low <= outcomes) & (outcomes <= high)))
            widths.append((high - low) / 2 / value)
    return {
        "bias": float(np.mean(errors)),
        "RMS error": rms(errors),
        "RMS revision": rms(revisions),
        "95% coverage": float(np.mean(covered)),
        "95% half-width": float(np.mean(widths)),
    }


def values_at_risk(method: Method, funds: Funds, count: int = 20, trials: int = 2048) -> np.ndarray:
    """The one-year and the run-off VaR of a man's annuity at 65, with a column for each fund."""
    terms, found = {"age": 65, "sex": "male", "interest": 0.02}, []
    for fund in funds.drawn(count):
        fit = method.fit(fund, funds.reference, YEARS[1])
        one_year = xm.one_year_var(fit, trials=trials, jump_off=method.jump_off, **terms)
        run_off = xm.run_off_var(fit.simulate(trials, jump_off=method.jump_off), **terms)
        found.append((one_year.var, run_off.var))
    return np.transpose(found)


def capital_scores(method: Method, funds: Funds) -> Scores:
    """How far the capital of 20 funds differs, though their true rates are the same."""
    one_year, run_off = values_at_risk(method, funds)
    return {
        "mean one-year VaR": float(one_year.mean()),
        "range of one-year VaR, over its mean": float(np.ptp(one_year) / one_year.mean()),
        "mean run-off VaR": float(run_off.mean()),
        "range of run-off VaR, over its mean": float(np.ptp(run_off) / run_off.mean()),
        "highest share of one-year in run-off VaR": float((one_year / run_off).max()),
    }
