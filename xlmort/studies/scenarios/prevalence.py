"""The share of each risk group, from a table of groups or of each factor by itself."""

from dataclasses import dataclass

import numpy as np

from xlmort import limits
from xlmort.arrays import Flags, Floats, Ints
from xlmort.data.experience import age_label
from xlmort.errors import InputError
from xlmort.findings import Finding, note
from xlmort.names import runs
from xlmort.studies.input_tables import Rows, distinct_bands, overlapping
from xlmort.studies.scenarios.factors import Factors
from xlmort.timeseries.bridging import lines_between
from xlmort.types import Sex

HEADINGS = {"factor": "risk factor", "level": "", "share": "prevalence", "note": "", "source": ""}
SHARE_TOLERANCE = 1e-3
MOST_GROUPS = 20_000
# A survey's open age group stands for lives this many years above its first age.
_OPEN_GROUP = 5


@dataclass(frozen=True, eq=False)
class Prevalence:
    """One sex's shares, ages by years by groups. Cells that are not ``surveyed`` are held flat."""

    shares: Floats
    surveyed: Flags
    warnings: tuple[Finding, ...] = ()


def factors_of(rows: Rows | None) -> Factors:
    """The factors and levels in a table of prevalence, in the table's order."""
    if rows is None:
        return Factors()
    rows.need("share")
    if "factor" in rows or "level" in rows:
        rows.allow("year", "age", "age_from", "age_to", "sex", "factor", "level", "share")
        codes, names = rows.labels("factor")
        levels = [rows.only(codes == i).labels("level")[1] for i in range(len(names))]
    elif names := rows.others:
        levels = [rows.labels(name)[1] for name in names]
    else:
        raise InputError("prevalence needs the columns factor and level, or one for each factor.")
    factors = Factors(names, tuple(levels))
    what = f"the prevalence of {', '.join(names)}"
    limits.check_limit(factors.groups, MOST_GROUPS, what, "risk groups")
    return factors


def read_prevalence(
    rows: Rows | None, factors: Factors, sex: Sex | None, ages: Ints, years: Ints
) -> Prevalence:
    """Read one sex's prevalence.

    Shares follow straight lines between the middles of age bands, and between years.
    """
    size = ages.size * years.size * factors.groups
    limits.check_limit(size, limits.MOST_CELLS_READ, "the prevalence", "ages by years by groups")
    if rows is None:
        return Prevalence(np.ones((ages.size, years.size, 1)), np.zeros((1, 1), dtype=np.bool_))
    rows, count = rows.for_sex(sex), len(factors.names)
    if not len(rows):
        raise InputError(f"prevalence has no {sex} rows. Add them, or choose the other sex.")
    if "factor" not in rows:
        levels = [factors.levels_in(rows, name, i) for i, name in enumerate(factors.names)]
        group = np.ravel_multi_index(levels, factors.shape).astype(np.int64)
        return _spread(rows, group, factors.groups, " and ".join(factors.names), sex, ages, years)
    codes = rows.among("factor", factors.names, "factor")
    shares, surveyed = np.ones((ages.size, years.size, 1)), np.ones((1, 1), dtype=np.bool_)
    notes = (
        [
            note(
                "Each factor's prevalence is given by itself, so the factors are taken to be "
                "independent. If risks go together in the same people, selection is understated."
            )
        ]
        if count > 1
        else []
    )
    for i, name in enumerate(factors.names):
        if not len(factor_rows := rows.only(codes == i)):
            raise InputError(f"prevalence has no {sex} rows for {name}. Add them.")
        level = factors.levels_in(factor_rows, "level", i)
        part = _spread(factor_rows, level, factors.shape[i], name, sex, ages, years)
        shares = (shares[..., None] * part.shares[:, :, None]).reshape(ages.size, years.size, -1)
        surveyed = surveyed & part.surveyed
        notes += part.warnings
    return Prevalence(shares, surveyed, tuple(notes))


def _spread(
    rows: Rows, group: Ints, groups: int, what: str, sex: Sex | None, ages: Ints, years: Ints
) -> Prevalence:
    share = rows.numbers("share")
    rows.refuse(share < 0, "a share is negative", "Correct it.")
    band, starts, ends = distinct_bands(*rows.bands())
    dates, date = np.unique(rows.years(blank=None if "year" in rows else 0), return_inverse=True)
    rows.refuse_repeats(date, band, group)
    size = dates.size * max(starts.size, ages.size) * groups
    limits.check_limit(size, limits.MOST_CELLS_READ, "the prevalence", "ages by years by groups")
    given, present = np.zeros((dates.size, starts.size, groups)), np.zeros((dates.size, ends.size))
    given[date, band, group], present[date, band] = share, 1
    totals = given.sum(axis=2)
    if len(wrong_totals := np.argwhere(present * np.abs(totals - 1) > SHARE_TOLERANCE + 1e-12)):
        t, x = wrong_totals[0]
        aged = starts[x] or np.isfinite(ends[x])
        age = f"age {age_label(int(starts[x]), ends[x] - starts[x] + 1)}" if aged else ""
        place = "".join(f", {part}" for part in (age, dates[t], sex) if part)
        hint = "Give fractions, not per cent." if totals[t, x] > 50 else "Give every level once."
        raise InputError(
            f"the shares of {what}{place} sum to {totals[t, x]:.6g}, not 1 (from "
            f"{rows.where(int(np.argmax((date == t) & (band == x))))}). {hint}"
        )
    middles = np.where(np.isinf(ends), starts + _OPEN_GROUP, (starts + ends) / 2)
    by_age, inside = np.empty((ages.size, dates.size, groups)), np.ones(ages.size, dtype=np.bool_)
    ages_outside: set[int] = set()
    for t, surveyed_bands in enumerate(present > 0):
        if (twice := overlapping(starts[surveyed_bands], ends[surveyed_bands])) is not None:
            raise InputError(f"prevalence has age {twice:g} in two bands of {what}. Keep one.")
        by_age[:, t] = lines_between(middles[surveyed_bands], ages) @ (
            given[t, surveyed_bands] / totals[t, surveyed_bands, None]
        )
        inside &= (ages >= middles[surveyed_bands][0]) & (ages <= middles[surveyed_bands][-1])
        ages_outside.update(
            ages[(ages < starts[surveyed_bands][0]) | (ages > ends[surveyed_bands][-1])].tolist()
        )
    within = (years >= dates[0]) & (years <= dates[-1]) | (dates[0] == 0)
    notes = (
        [note(f"Ages {runs(ages_outside)} take the nearest age's prevalence of {what}.")]
        if ages_outside
        else []
    )
    if not within.all():
        notes.append(
            note(f"The nearest year's prevalence of {what} serves {runs(years[~within])}.")
        )
    if dates[0] == 0 and years.size > 1:
        notes.append(
            note(
                f"The prevalence of {what} has no years, so its past changes stay in the "
                "baseline's trend."
            )
        )
    shares = lines_between(dates.astype(np.float64), years) @ by_age
    return Prevalence(shares, inside[:, None] & within, tuple(notes))
