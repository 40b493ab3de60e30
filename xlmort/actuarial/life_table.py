"""The life table."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from xlmort.actuarial.columns import lived, remaining, survivors
from xlmort.actuarial.lives import Lives, period_data
from xlmort.arguments import number, whole_number
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.limits import MOST_LIFE_TABLE_ROWS, check_request
from xlmort.names import choose
from xlmort.projection.crude import crude_rates
from xlmort.projection.extent import LAST_AGE
from xlmort.projection.simulation import Simulation
from xlmort.projection.source import as_source
from xlmort.types import Kind, RateSourceLike, Sex

RADIX = 100_000.0


def life_table(
    basis: RateSourceLike | Experience,
    age: int | None = None,
    year: int | None = None,
    sex: Sex | None = None,
    kind: Kind = "period",
    a0: float | None = None,
    open_age: int | None = None,
    group: str | None = None,
    cause: str | None = None,
) -> pd.DataFrame:
    """A life table to age 120, which is an open group: age, year, mu, q, l, d, L, T and e.

    basis: A Basis, a Fit, raw data, or a Simulation, which gives a table for each simulation.
    age: The age at which 100,000 lives start. By default, the table's first.
    year: They start on 1 January of this year. Leave it out for a table by age alone.
    sex: "female" or "male". Like group and cause, it may be left out when there is only one.
    kind: "period" stays in that year's rates; "cohort" follows the lives through later years.
    a0: The share of their first year that those who die in it have lived, such as 0.1.
    open_age: For raw data, the age from which all are pooled as one open group.
    """
    if isinstance(basis, Experience):
        year = int(basis.years[0]) if year is None and basis.years.size == 1 else year
        cohort = choose(kind, ("period", "cohort"), "kind") == "cohort"
        data = period_data(
            basis, None if year is None else whole_number(year, "year"), cohort, sex, group, cause
        )
        basis = crude_rates(
            data if age is None else data.select((whole_number(age, "age"), LAST_AGE + 10)),
            open_age,
            a0,
        )
    elif open_age is not None:
        raise InputError("open_age is for raw data; a basis runs to 120.")
    source = as_source(basis, year)
    extent = source.extent
    age = extent.first_age if age is None else whole_number(age, "age")
    year = None if year is None else whole_number(year, "year")
    start = Lives.on(source, age, year, sex, kind, group, cause)
    ages = np.arange(int(start.ages), extent.ages.size)
    if isinstance(source, Simulation):
        what = f"rows ({ages.size} ages on each of {source.paths:,} paths)"
        check_request(source.paths * ages.size, MOST_LIFE_TABLE_ROWS, what)
    lives = replace(start, ages=ages, years=start.years + start.year_step * (ages - ages[0]))
    mu = source.evaluate(
        lives.stratum, lives.cells(), lambda rates, rows: rates[rows[lives.years, ages]]
    )
    if (mu[..., -1] == 0).any():
        raise InputError("the rate at age 120 is zero, so the table never ends. End it with q = 1.")

    q, years, alive = -np.expm1(-mu), lived(mu), RADIX * survivors(mu)
    if a0 is not None:
        if age != 0:
            raise InputError(f"a0 is for age 0, and this table starts at {age}.")
        years[..., 0] = 1 - (1 - number(a0, "a0", 0, 1)) * q[..., 0]
    deaths = alive * q
    deaths[..., -1], years[..., -1] = alive[..., -1], 1 / mu[..., -1]
    expectation = remaining(mu, years)

    columns: dict[str, Any] = {"path": np.arange(len(mu))[:, None]} if mu.ndim == 2 else {}
    columns["age"] = extent.ages[ages]
    if not extent.by_age_alone:
        columns["year"] = extent.years[lives.years]
    columns |= {"mu": mu, "q": q, "l": alive, "d": deaths, "L": alive * years}
    columns |= {"T": alive * expectation, "e": expectation}
    return pd.DataFrame({k: np.broadcast_to(v, mu.shape).ravel() for k, v in columns.items()})
