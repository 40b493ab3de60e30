"""Each risk group's relative risk of each cause, by single age."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from xlmort import limits
from xlmort.arrays import Floats, Ints
from xlmort.errors import InputError
from xlmort.findings import Finding, note
from xlmort.names import choose, key
from xlmort.projection.extent import LAST_AGE
from xlmort.studies.input_tables import Rows, distinct_bands, overlapping
from xlmort.studies.scenarios.factors import Factors
from xlmort.timeseries.bridging import lines_between
from xlmort.types import Sex

HEADINGS = {
    "factor": "risk factor",
    "level": "",
    "cause": "cause of death",
    "relative_risk": "rr, risk",
    "note": "",
    "source": "",
}
MOST_RISK = 1e4


def read_risks(
    rows: Rows | None, factors: Factors, causes: Sequence[str], sex: Sex | None, ages: Ints
) -> tuple[Floats, list[Finding]]:
    """Read the relative risks, as ages by causes by groups, with any warnings.

    The risks of different factors multiply, and a risk that is not listed is 1.
    """
    shape = ages.size, len(causes), factors.groups
    limits.check_limit(
        math.prod(shape), limits.MOST_CELLS_READ, "risks", "ages by causes by groups"
    )
    if rows is None:
        return np.ones(shape), []
    rows = _by_cause(rows, factors, causes).for_sex(sex)
    if not len(rows):
        raise InputError(f"risks has no {sex} rows. Add them, or choose the other sex.")
    if "factor" not in rows:
        columns = {choose(name, factors.names, "factor"): name for name in rows.others}
        if lacking := [name for name in factors.names if name not in columns]:
            raise InputError(
                f"risks needs a column for {lacking[0]}, or ones for factor and level."
            )
        levels = [factors.levels_in(rows, columns[name], i) for i, name in enumerate(factors.names)]
        group = np.ravel_multi_index(levels, factors.shape).astype(np.int64)
        return _listed(rows, group, factors.groups, "risk groups", causes, ages)
    rows.allow("age", "age_from", "age_to", "sex", "factor", "level", "cause", "relative_risk")
    risks, notes, codes = np.ones(shape), [], rows.among("factor", factors.names, "factor")
    for i, name in enumerate(factors.names):
        if len(factor_rows := rows.only(codes == i)):
            level = factors.levels_in(factor_rows, "level", i)
            part, factor_notes = _listed(
                factor_rows, level, factors.shape[i], f"levels of {name}", causes, ages
            )
            factors.along(risks.reshape(-1, factors.groups), i)[:] *= part.reshape(
                -1, 1, factors.shape[i], 1
            )
            notes += factor_notes
        else:
            notes.append(note(f"There is no relative risk for {name}, so it changes no rate."))
    return risks, notes


def _by_cause(rows: Rows, factors: Factors, causes: Sequence[str]) -> Rows:
    """Turn a table with a column for each cause into one with a row for each of its cells."""
    if "year" in rows:
        raise InputError("relative risks cannot change with the year. Leave that column out.")
    if "cause" in rows or "relative_risk" in rows:
        rows.need("cause", "relative_risk")
        return rows
    named = set(map(key, factors.names)) if "factor" not in rows else set()
    if not (wide := [heading for heading in rows.others if key(heading) not in named]):
        raise InputError("risks needs the columns cause and relative_risk, or one for each cause.")
    for heading in wide:
        choose(heading, causes, "cause in the headings of risks,")
    rows = rows.stacked(wide, "cause", "relative_risk")
    return rows.only(rows.frame["relative_risk"].notna().to_numpy())


def _listed(
    rows: Rows, level: Ints, levels: int, what: str, causes: Sequence[str], ages: Ints
) -> tuple[Floats, list[Finding]]:
    values = rows.numbers("relative_risk")
    rows.refuse(
        (values < 1 / MOST_RISK) | (values > MOST_RISK),
        "a relative risk must be above 0, and within a factor of 10,000 of 1",
        "Give the ratio itself, not its log: 1 is no effect.",
    )
    series = rows.among("cause", causes, "cause") * levels + level
    risks = over_ages(rows, series, len(causes) * levels, values, ages)
    risks = risks.reshape(ages.size, len(causes), levels)
    absent = np.isnan(risks[0]).sum(axis=1)
    # One level with no row is the base.
    unstated = [cause for cause, n in zip(causes, absent, strict=True) if 1 < n < levels]
    warning = note(f"Several {what} have no relative risk of {', '.join(unstated)}, and so take 1.")
    return np.nan_to_num(risks, copy=False, nan=1.0), ([warning] if unstated else [])


def middles_of(starts: Floats, ends: Floats) -> Floats:
    """The ages that bands of relative risks stand for. An open band runs to 120."""
    return (starts + np.minimum(ends, np.maximum(starts, LAST_AGE))) / 2


def over_ages(rows: Rows, series: Ints, count: int, values: Floats, ages: Floats | Ints) -> Floats:
    """Interpolate values by age band to given ages, as ages by series.

    The lines are straight between the middles of bands. A series with no rows is NaN.
    """
    band, starts, ends = distinct_bands(*rows.bands())
    rows.refuse_repeats(series, band)
    given = np.full((starts.size, count), np.nan)
    given[band, series] = values
    present, result = ~np.isnan(given), np.full((ages.size, count), np.nan)
    pattern = pd.factorize(np.array([column.tobytes() for column in present.T], dtype=object))[0]
    for alike in (np.flatnonzero(pattern == code) for code in range(pattern.max() + 1)):
        if (given_bands := present[:, alike[0]]).any():
            if (twice := overlapping(starts[given_bands], ends[given_bands])) is not None:
                rows.refuse(
                    (series == alike[0]) & (starts[band] == twice),
                    f"age {twice:g} is in two bands of one relative risk",
                    "Keep one of them.",
                )
            weights = lines_between(middles_of(starts[given_bands], ends[given_bands]), ages)
            result[:, alike] = weights @ given[np.ix_(given_bands, alike)]
    return result
