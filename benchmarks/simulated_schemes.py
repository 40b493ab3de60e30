"""Simulated pension schemes whose true mortality is known, for the calibration's checks.

The true rate is the standard's times exp(w(age) x effect). The weight w is 1 up to age 65 and
falls in a straight line to 0 at 105, and ``true_effects`` gives each life's effect.
"""

from typing import Any

import numpy as np
import pandas as pd

import xlmort as xm
from xlmort.arrays import Floats

FIRST_YEAR, LAST_YEAR, BASE_YEAR = 2012, 2024, 2018
POSTCODES = dict(zip("ABCDE", np.log([0.68, 0.80, 0.92, 1.08, 1.30]), strict=True))
PENSION_SLOPE, USUAL_PENSION, ILL_HEALTH = -0.10, 5000, np.log(2)
# All rates are higher by this multiple in these years.
PANDEMIC, PANDEMIC_YEARS = 1.12, (2020, 2021)
IMPROVEMENT = 0.0125
_DAY = np.timedelta64(1, "D")


def gompertz_table() -> pd.DataFrame:
    """Forces of mortality in the base year, with ages down and sexes across."""
    ages = np.arange(20, 121)
    male = np.minimum(0.0004 + 0.011 * np.exp(0.108 * (ages - 65)), 1.0)
    return pd.DataFrame(
        {"female": male * np.interp(ages, (60, 110), (0.65, 1)), "male": male}, ages
    )


def standard_of(table: pd.DataFrame, improvements: Any = IMPROVEMENT) -> xm.Basis:
    """The table as a basis that improves from the base year."""
    return xm.basis(mu=table, improvements=improvements, year=BASE_YEAR)


def lives(count: int, seed: int) -> pd.DataFrame:
    """Members as they were when they came under observation, with no deaths yet."""
    random = np.random.default_rng(seed)
    opens = np.datetime64(f"{FIRST_YEAR}-01-01")
    entry = opens + np.maximum(random.integers(-15_000, 4_700, count), 0) * _DAY
    age = random.triangular(25, 65, 98, count)
    leaving = entry + random.integers(1, 100_000, count) * _DAY
    return pd.DataFrame(
        {
            "sex": random.choice(["female", "male"], count),
            "birth_date": entry - (365.25 * age).astype(np.int64) * _DAY,
            "entry_date": entry,
            "exit_date": np.where(leaving < opens + 4_700 * _DAY, leaving, np.datetime64("NaT")),
            "start_age": 65.0,
            "pension": random.lognormal(np.log(USUAL_PENSION), 1.0, count).round(2),
            "postcode_group": random.choice(list(POSTCODES), count),
            "ill_health": np.where(random.random(count) < 0.05, "Y", "N"),
        }
    )


def true_effects(members: pd.DataFrame) -> Floats:
    """The log of each life's multiple of the standard, up to age 65."""
    effects = members["postcode_group"].map(POSTCODES) + ILL_HEALTH * (members["ill_health"] == "Y")
    return np.asarray(effects + PENSION_SLOPE * np.log(members["pension"] / USUAL_PENSION))


def with_deaths(
    members: pd.DataFrame, table: pd.DataFrame, seed: int, improvements: Any = IMPROVEMENT
) -> pd.DataFrame:
    """The extract at the end of the last year, with each life's death drawn from the true rates."""
    left_to_live = np.random.default_rng(seed).exponential(size=len(members))
    born, entry, leaving = (
        _in_years(members[name]) for name in ("birth_date", "entry_date", "exit_date")
    )
    effects, male = true_effects(members), (members["sex"] == "male").to_numpy(np.int64)
    falls = pd.Series(improvements, table.index).ffill().to_numpy()[:, None]
    death = np.full(len(members), np.nan)
    for year in range(FIRST_YEAR, LAST_YEAR + 1):
        rates = table[["female", "male"]].to_numpy() * (1 - falls) ** (year - BASE_YEAR)
        rates *= PANDEMIC if year in PANDEMIC_YEARS else 1
        birthday, turning = year + born % 1, year - np.floor(born).astype(np.int64)
        for opens, closes, age in ((year, birthday, turning - 1), (birthday, year + 1, turning)):
            start = np.fmax(entry, opens)
            rate = rates[np.clip(age - table.index[0], 0, len(table) - 1), male]
            rate = rate * np.exp(np.clip((105 - age) / 40, 0, 1) * effects)
            hazard = rate * np.maximum(np.fmin(leaving, closes) - start, 0)
            dies = np.isnan(death) & (hazard > left_to_live)
            death[dies] = (start + left_to_live / rate)[dies]
            left_to_live -= hazard
    dead = ~np.isnan(death)
    death_date = np.full(len(members), np.datetime64("NaT", "D"))
    death_date[dead] = _as_days(death[dead])
    retired = members["start_age"].isna() | (LAST_YEAR + 1 - born >= members["start_age"])
    alive = np.where(retired, "pensioner", "deferred")
    if "status" in members:
        alive = np.where(members["status"].isin(["deceased", "exited"]), alive, members["status"])
    return members.assign(
        id=np.arange(len(members)),
        status=np.select([dead, members["exit_date"].notna()], ["deceased", "exited"], alive),
        death_date=death_date,
        exit_date=members["exit_date"].mask(dead),
    )


def records_of(extract: pd.DataFrame) -> xm.Records:
    """An extract from ``with_deaths``, read as Records."""
    return xm.read_records(extract, date=f"{LAST_YEAR}-12-31", dead_amounts="revalued")


def _in_years(dates: pd.Series) -> Floats:
    return np.asarray(dates.dt.year + (dates.dt.day_of_year - 1) / (365 + dates.dt.is_leap_year))


def _as_days(times: Floats) -> Any:
    years = (np.floor(times).astype(np.int64) - 1970).astype("datetime64[Y]")
    opens, closes = years.astype("datetime64[D]"), (years + 1).astype("datetime64[D]")
    return opens + (times % 1 * ((closes - opens) / _DAY) + 1e-9).astype(np.int64) * _DAY
