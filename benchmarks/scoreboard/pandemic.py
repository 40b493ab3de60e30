"""Forecasts of each country and sex from data that end in 2020-24, as far as its data reach.

The pool's own data end in 2020, so later years are measured against its forecast.
"""

from collections.abc import Sequence

import numpy as np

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

_FIRST_ORIGIN, _FIRST_TARGET = 2020, 2022


def scores(
    method: Method, codes: Sequence[str] = COUNTRIES, pooled: tuple[str, ...] = COUNTRIES
) -> Scores:
    """The errors in e60 one and two years ahead, and the annuity's revisions from 2020 on."""
    errors, revisions = [], []
    for code in codes:
        data = country(code)
        last = int(data.years[-1])
        bases = {
            year: method.fit(data, pool(pooled), year).forecast(5, method.jump_off)
            for year in range(_FIRST_ORIGIN - 1, last + 1)
        }
        for sex in data.sexes:
            for origin in range(_FIRST_ORIGIN, last + 1):
                revisions.append(revision(bases[origin - 1], bases[origin], origin, sex))
                for year in range(max(origin + 1, _FIRST_TARGET), min(origin + 2, last) + 1):
                    forecast = e60(bases[origin].rate(AGES, year, sex))
                    errors.append((origin, abs(forecast - crude_e60(code, year, sex)[0])))
    origins, sizes = np.transpose(errors)
    return {
        "error in e60 of 2022-24": float(sizes.mean()),
        "error in e60 from data to 2022": float(sizes[origins == _FIRST_TARGET].mean()),
        "RMS revision": rms(revisions),
        "worst revision": float(np.abs(revisions).max()),
    }
