"""Actual and expected deaths, counted from the records of a scheme."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from xlmort.arrays import Flags, Floats, Ints
from xlmort.data.extracts.records import Records
from xlmort.data.intake.member_lists.status_words import NO_STATUS, Status
from xlmort.data.records import year_of_experience
from xlmort.dates import Days
from xlmort.errors import InputError
from xlmort.names import choose, runs
from xlmort.projection.extent import LAST_AGE
from xlmort.strata import SEXES
from xlmort.studies.calibration.period import Period

STATUSES = {
    "active": Status.ACTIVE,
    "deferred": Status.DEFERRED,
    "pensioner": Status.PENSIONER,
    "dependant": Status.DEPENDANT,
}
_AGES = LAST_AGE + 1
_NO_DATE = np.datetime64("NaT", "D")


@dataclass(frozen=True, eq=False)
class Study:
    """The lives of some records that are studied, with the standard's rates for the period.

    ``chosen`` marks the lives, and ``rates`` is sexes by the period's years by ages.
    """

    records: Records
    period: Period
    chosen: Flags
    first_age: int
    last_age: int | None
    rates: Floats

    @cached_property
    def spells(self) -> tuple[Days, Days, Days]:
        """When each life enters and leaves the study, and its date of death if that is in it."""
        entry, end, died = self.records.observed()
        opens, closes = np.datetime64(self.period.first), np.datetime64(self.period.last) + 1
        counted = died & (end >= opens) & (end < closes)
        return np.maximum(entry, opens), np.minimum(end, closes), np.where(counted, end, _NO_DATE)

    @cached_property
    def observed(self) -> Flags:
        """Marks the lives that are at risk at some time between the period's dates."""
        start, stop, death = self.spells
        return self.chosen & ((start < stop) | ~np.isnat(death))

    def until(self, period: Period) -> "Study":
        """The same study, over a period that starts on the same day and ends earlier."""
        return replace(self, period=period, rates=self.rates[:, : len(period.years)])


def chosen_lives(records: Records, statuses: list[str]) -> Flags:
    """Marks the lives that have one of the statuses, or had it when they died or left."""
    if not statuses:
        return np.ones(len(records), dtype=np.bool_)
    aliases = {f"{name}s": name for name in STATUSES} | {"dependent": "dependant"}
    codes = [STATUSES[choose(name, STATUSES, "status", aliases)] for name in statuses]
    last_status, (_, _, died) = records.columns["last_status"], records.observed()
    if unknown := int((died & (last_status == NO_STATUS)).sum()):
        raise InputError(
            f"{records.name} does not say what status {unknown:,} of the dead had, so statuses "
            "cannot choose among them. To leave out the years before retirement, set ages, such "
            "as ages=60-120."
        )
    return np.isin(last_status, codes)


def count_experience(study: Study, groups: Ints) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The cells of the experience, and the cells that are left out because of their age.

    A cell is a sex, group, status, year and age. It has the deaths and central exposure of its
    lives, the same weighted by pension, and the exposure weighted by the pension's square. Those
    that are studied also have what the standard expects of each of the three.
    """
    columns, observed = study.records.columns, np.flatnonzero(study.observed)
    start, stop, death = (days[observed] for days in study.spells)
    born, pension = columns["birth_date"][observed], np.nan_to_num(columns["pension"][observed])
    labels = (
        groups[observed],
        columns["sex"][observed],
        columns["last_status"][observed] - NO_STATUS,
    )
    shape = tuple(int(label.max(initial=0)) + 1 for label in labels)
    profile, profiles = pd.factorize(np.ravel_multi_index(labels, shape), sort=True)
    size = profiles.size * _AGES
    yearly = []
    for place, year in enumerate(study.period.years):
        totals = np.zeros((2, 3, size))
        for kind, ages, counts in year_of_experience(year, born, start, stop, death):
            held = np.flatnonzero(counts > 0)
            cells = profile[held] * _AGES + np.clip(ages[held], 0, LAST_AGE)
            weighted, weights = counts[held], pension[held]
            for total in totals[kind]:
                total += np.bincount(cells, weighted, size)
                weighted = weighted * weights
        used = np.flatnonzero(totals[1, 0])
        group, sex, status = np.unravel_index(profiles[used // _AGES], shape)
        age = used % _AGES
        yearly.append(
            pd.DataFrame(
                {
                    "sex": sex,
                    "group": group,
                    "status": status + NO_STATUS,
                    "year": year,
                    "age": age,
                    "rate": study.rates[sex, place, age],
                    "deaths": totals[0, 0, used],
                    "amounts": totals[0, 1, used],
                    "exposure": totals[1, 0, used],
                    "expected_amounts": totals[1, 1, used],
                    "expected_squares": totals[1, 2, used],
                }
            )
        )
    every_cell = pd.concat(yearly, ignore_index=True)
    within = every_cell["age"].between(study.first_age, study.last_age or LAST_AGE)
    studied = every_cell[within].reset_index(drop=True)
    _refuse_impossible_rates(studied)
    studied["expected"] = studied["exposure"] * studied["rate"]
    for name in ("expected_amounts", "expected_squares"):
        studied[name] *= studied["rate"]
    return studied, every_cell.loc[~within, ["age", "deaths", "exposure"]]


def _refuse_impossible_rates(cells: pd.DataFrame) -> None:
    """Refuse ages at which the standard says that what was seen cannot happen."""
    for impossible, problem in (
        (~np.isfinite(cells["rate"]), "has a q of 1 at {}, where members were alive"),
        ((cells["rate"] == 0) & (cells["deaths"] > 0), "has a rate of 0 at {}, where members died"),
    ):
        if impossible.any():
            sex = cells.loc[impossible, "sex"].iloc[0]
            ages = runs(set(cells.loc[impossible & (cells["sex"] == sex), "age"]))
            raise InputError(
                f"the {SEXES[sex]} standard {problem.format(f'age {ages}')}. Check those members' "
                "dates, give a table that covers them, or set ages to leave those ages out."
            )
