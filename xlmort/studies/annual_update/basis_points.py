"""Tables for an update's charts that need only its basis, so that any update has them."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from xlmort.actuarial.values import annuity, life_expectancy, survival
from xlmort.arrays import inclusive
from xlmort.charts.declaration import noted
from xlmort.projection.extent import LAST_AGE
from xlmort.studies.annual_update.record import Record

PEOPLE = {"female": "women", "male": "men"}
_YEARS_AHEAD, _DECADE, _OLDEST = 50, 10, 110


def _by_sex(record: Record, columns: Callable[[Any], dict[str, Any]], note: str) -> pd.DataFrame:
    frames = (pd.DataFrame({"sex": sex, **columns(sex)}) for sex in record.position.sexes)
    return noted(pd.concat(frames, ignore_index=True), note)


def _years(record: Record, ahead: int = _YEARS_AHEAD) -> Any:
    first = int(record.time)
    return inclusive(first, int(np.clip(record.basis.extent.horizon_year, first, first + ahead)))


def _ages(record: Record) -> Any:
    return inclusive(record.basis.extent.first_age, _OLDEST)


def period_life_expectancy(record: Record, age: int) -> pd.DataFrame:
    """Period life expectancy in each future year."""
    years = _years(record)
    return _by_sex(
        record,
        lambda sex: {
            "year": years,
            "central": life_expectancy(record.basis_by_sex, age, years, sex),
        },
        f"At age {age}. There are no intervals, as the basis is not a model's own forecast.",
    )


def values_by_year(record: Record) -> pd.DataFrame:
    """Four measures at the headline age, on 1 January of each future year."""
    basis, age, terms = record.basis_by_sex, record.position.age, record.position.payments
    years = _years(record)
    return _by_sex(
        record,
        lambda sex: {
            "year": years,
            "cohort": life_expectancy(basis, age, years, sex, "cohort"),
            "annuity": annuity(basis, age, years, sex, terms.curve, terms.timing, terms.frequency),
            "rate": 1000 * basis.rate(age, years, sex),
            "survival": 100 * survival(basis, age, years, sex, 2 * _DECADE),
        },
        f"On the basis, for those who are aged {age} on 1 January of each year.",
    )


def rates_by_age(record: Record) -> pd.DataFrame:
    """Deaths per 1,000 person-years in the year of the valuation."""
    ages, year = _ages(record), int(record.time)
    return _by_sex(
        record,
        lambda sex: {"age": ages, "fitted": 1000 * record.basis_by_sex.rate(ages, year, sex)},
        f"The rates of the basis in {year}.",
    )


def rates_by_year(record: Record) -> pd.DataFrame:
    """Deaths per 1,000 person-years at the headline age, and ten and twenty years older."""
    basis, years, first = record.basis_by_sex, _years(record), record.position.age
    frames = (
        pd.DataFrame({"year": years, "fitted": 1000 * basis.rate(age, years, sex)}).assign(
            band=f"{PEOPLE[str(sex)]} {age}"
        )
        for sex in record.position.sexes
        for age in range(first, min(first + 2 * _DECADE, LAST_AGE) + 1, _DECADE)
    )
    return noted(pd.concat(frames), "The rates of the basis, at ages ten years apart.")


def changes_by_age(record: Record) -> pd.DataFrame:
    """The change in mortality over the coming decade, in all and as an annual fall."""
    ages, years = _ages(record), _years(record, _DECADE)

    def columns(sex: Any) -> dict[str, Any]:
        now, then = (record.basis_by_sex.rate(ages, year, sex) for year in years[[0, -1]])
        fall = 1 - (then / now) ** (1 / max(years.size - 1, 1))
        return {"age": ages, "forecast": then / now - 1, "coming": fall}

    return _by_sex(record, columns, f"On the basis, from {years[0]} to {years[-1]}.")


def changes_by_year(record: Record) -> pd.DataFrame:
    """The change in mortality at the headline age since the year of the valuation."""
    age, years = record.position.age, _years(record)

    def columns(sex: Any) -> dict[str, Any]:
        rates = record.basis_by_sex.rate(age, years, sex)
        return {"year": years, "forecast": rates / rates[0] - 1}

    return _by_sex(record, columns, f"On the basis, at age {age}, since {years[0]}.")


def survivors(record: Record) -> pd.DataFrame:
    """The chance that a life of the headline age reaches each later age."""
    age = record.position.age
    terms = np.arange(max(_OLDEST - age, 1) + 1)
    return _by_sex(
        record,
        lambda sex: {
            "age": age + terms,
            "year": int(record.time) + terms,
            "last": survival(record.basis_by_sex, age, record.time, sex, terms),
        },
        f"On the basis, for those aged {age} on {record.valuation_date}.",
    )
