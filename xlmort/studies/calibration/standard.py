"""The standard's rates in the years of a study, and whether it covers the members."""

import numpy as np

from xlmort.arguments import span
from xlmort.arrays import Floats
from xlmort.data.extracts.records import Records
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note
from xlmort.names import counted, runs
from xlmort.projection.basis import Basis
from xlmort.projection.extent import LAST_AGE, Extent
from xlmort.projection.improvements import LONGEST_ROLLBACK
from xlmort.strata import SEXES, ULTIMATE, labels, only
from xlmort.types import Ages, Sex

# Improvements are taken to be the same in every year if they differ by less than this.
_STEADY = 5e-4


def strata_by_sex(extent: Extent, name: str) -> dict[Sex, int]:
    """The position of each sex's rates in a standard. A table of no sex serves both."""
    groups, causes = labels(extent.strata, "group"), labels(extent.strata, "cause")
    if (len(groups) > 1 and groups[0] != ULTIMATE) or len(causes) > 1:
        raise InputError(
            f"a standard must have one table for each sex, but {name} is split by "
            f"{'cause' if len(causes) > 1 else 'group'}. Make it from one of them, or their total."
        )
    if extent.banded:
        raise InputError(
            f"{name} is by age band, and a standard needs single ages. Read its data with the "
            "option ungroup=yes, and fit again."
        )
    sexes = labels(extent.strata, "sex") or SEXES
    return {sex: only(extent.strata, sex, None, None) for sex in SEXES if sex in sexes}


def covered_ages(standard: Basis, records: Records, ages: Ages | None) -> tuple[int, int | None]:
    """The first and any last age of the study. The standard must cover the members in force."""
    first_age = standard.extent.first_age
    for place, sex in enumerate(SEXES):
        lives = int((records.columns["sex"] == place).sum())
        if lives and sex not in strata_by_sex(standard.extent, standard.name):
            raise InputError(
                f"the standard, {standard.name}, has no {sex} rates, but {records.name} has "
                f"{counted(lives, f'{sex} member')}. Give a table for each sex."
            )
    if ages is not None:
        first, last = span(ages, "ages")
        if first < first_age:
            raise InputError(
                f"ages start at {first}, but the standard, {standard.name}, starts at {first_age}."
            )
        return first, last
    present = records.ages_at(records.time)[records.in_force_flags()]
    if (young := present[present < first_age]).size:
        raise InputError(
            f"the standard, {standard.name}, starts at age {first_age}, so it does not cover "
            f"{counted(young.size, 'member')} of {records.name}, the youngest aged "
            f"{int(young.min())}. Give a table that starts earlier. Or set ages={first_age}-"
            f"{LAST_AGE} to study the others, and value the young, such as children, separately."
        )
    return first_age, None


def rates_in(standard: Basis, years: list[int]) -> tuple[Floats, list[Finding]]:
    """The standard's rates as sexes by the years by ages 0 to 120, and NaN where it has none."""
    extent, warnings = standard.extent, []
    held, first_year = standard.rates, extent.first_year
    if extent.by_age_alone:
        text = (
            f"The standard, {standard.name}, is a table by age alone, so the basis allows for no "
            "improvement in mortality, during the study or after it. Give it improvements and the "
            "year that it is for."
        )
        warnings.append(doubtful(text))
    elif years[-1] > extent.horizon_year:
        raise InputError(
            f"the standard, {standard.name}, ends in {extent.horizon_year}, before the study does."
        )
    elif years[0] < first_year:
        earlier, warnings = _rolled_back(standard, years[0])
        held, first_year = np.concatenate([earlier, held], axis=1), years[0]
    rows = np.zeros(len(years), np.int64) if extent.by_age_alone else np.array(years) - first_year
    rates = np.full((len(SEXES), len(years), LAST_AGE + 1), np.nan)
    for sex, stratum in strata_by_sex(extent, standard.name).items():
        rates[SEXES.index(sex), :, extent.first_age :] = held[stratum, rows]
    if extent.strata[0].group == ULTIMATE:
        warnings.append(note("The standard is a select table, and its ultimate rates are used."))
    return rates, warnings


def _rolled_back(standard: Basis, first_year: int) -> tuple[Floats, list[Finding]]:
    """The rates from ``first_year`` until the standard starts, as strata by years by ages."""
    extent = standard.extent
    count = extent.first_year - first_year
    if extent.last_data_year is not None or count > LONGEST_ROLLBACK:
        raise InputError(
            f"the standard, {standard.name}, starts in {extent.first_year}, so it does not cover "
            f"a study from {first_year}. Start the study later, or give a standard that starts "
            "earlier."
        )
    years = runs(range(first_year, extent.first_year))
    if standard.earlier_rates is not None and standard.earlier_rates.shape[1] >= count:
        text = f"The standard is rolled back from {extent.first_year} to {years} with its scale."
        return standard.earlier_rates[:, -count:], [note(text)]
    before, after = standard.rates[:, :-1][:, :10], standard.rates[:, 1:][:, :10]
    usable = np.isfinite(before) & np.isfinite(after) & (after > 0)
    rises = np.divide(before, after, out=np.ones_like(before), where=usable)
    earlier = standard.rates[:, :1] * rises[:, :1] ** np.arange(count, 0, -1)[:, None]
    text = (
        f"The standard is rolled back from {extent.first_year} to {years} with its improvements "
        f"of {extent.first_year + 1}."
    )
    if np.median(np.ptp(rises, axis=1)) < _STEADY:
        return earlier, [note(text)]
    advice = (
        " They change from year to year, so that is an approximation. Give a scale that covers "
        f"the years from {first_year + 1}, or start the study in {extent.first_year}."
    )
    return earlier, [doubtful(text + advice)]
