"""The gap in life expectancy between two populations: its course, its ages, and why it moved."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from xlmort.actuarial.decompositions import (
    Improvement,
    arriaga,
    pace_disparity_covariance,
    ratio_and_level,
)
from xlmort.actuarial.disparity import expectancy, weights
from xlmort.actuarial.period_rates import (
    OMEGA,
    PeriodRates,
    Source,
    checked_omega,
    first_age,
    one_table,
    strata_of,
    years_of,
)
from xlmort.arguments import span, whole_number, year_set
from xlmort.arrays import Ints, inclusive
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.findings import Finding
from xlmort.models.contract import Fit
from xlmort.names import runs
from xlmort.projection.simulation import Simulation
from xlmort.report import Report
from xlmort.studies.bands_and_periods import band_starts, by_age, by_band, period_ends, period_names
from xlmort.studies.gap import forecast_gap
from xlmort.studies.gap.charts import OF_GAP
from xlmort.studies.gap.decomposition import half_death_notes
from xlmort.studies.gap.pair import pair
from xlmort.types import RateSourceLike, Sex, YearList, Years


def sex_gap(
    basis: RateSourceLike | Experience,
    age: int | None = None,
    years: Years | None = None,
    periods: YearList | None = None,
    bands: str | Iterable[int] | None = None,
    data: Experience | None = None,
    low: str | None = None,
    high: str | None = None,
    omega: int = OMEGA,
    sex: Sex | None = None,
    group: str | None = None,
    cause: str | None = None,
) -> Report:
    """The gap in period life expectancy between women and men, or any two groups: by year, by
    age, and why it moved. A closing gap does not show that the rates are converging: it can close
    just because both fall.

    basis: Raw data, a Basis, a Fit, or a Simulation, which adds the gap's 95% interval.
    age: The whole age that life expectancy is taken at. By default, the first that there is.
    years: The years to show, as "1980-2050". By default, all.
    periods: The years that bound the periods, such as "1980, 2000, 2020". By default, decades.
    bands: The first age of each band shown. By default "0, 1, 20, 40, 65, 80".
    data: Deaths and exposures, to set the observed gap beside a forecast. A Fit brings its own.
    low: The sex or group with the lower mortality. By default female, or the first of two groups.
    high: The sex or group with the higher mortality.
    omega: Years lived past this age do not count.
    sex: The sex within which two groups are compared.
    group: The group within which the sexes are compared.
    """
    asked = None if years is None else span(years, "years")
    reach = [*(asked or ()), *year_set(periods, "periods")] or None
    source = one_table(basis.central() if isinstance(basis, Simulation) else basis, reach)
    two = pair(strata_of(source), low, high, sex, group, cause)
    fit = basis if isinstance(basis, Fit) else None
    # A two-stage model has rates at younger ages than its own data.
    youngest = first_age(fit.window.data if fit else source)
    age = youngest if age is None else whole_number(age, "age", 0)
    omega = checked_omega(omega, age)
    table_years, holes = _years(source, asked, periods), list[Finding]()
    if isinstance(source, Experience):
        table_years, holes = forecast_gap.whole_years(source, two.strata, age, table_years, omega)
    latest, ends = _period_ends(source, table_years, periods)
    tables = [PeriodRates.of(source, i, age, table_years, omega) for i in two.strata]
    lows, highs = (expectancy(table.mu) for table in tables)
    by_year = pd.DataFrame({"year": table_years, "low": lows, "high": highs, "gap": lows - highs})
    for name, table in zip(("low", "high"), tables, strict=True):
        by_year[f"{name}_disparity"] = weights(table.mu).sum(axis=1)

    now = by_year.iloc[int(table_years.searchsorted(latest))]
    warnings = [*two.reversed_notes(now["gap"]), *holes]
    warnings += [warning for table in tables for warning in table.warnings]
    if isinstance(basis, Simulation):
        by_year = by_year.assign(**forecast_gap.interval(basis, two, age, table_years, omega))
    if data is not None and (isinstance(basis, Experience) or not isinstance(data, Experience)):
        raise InputError("data are deaths and exposures, to set beside a fit or a forecast.")
    if not isinstance(source, Experience):
        observed, notes = forecast_gap.against_history(source, two, age, omega, data, fit)
        warnings = [*notes, *warnings]
        if observed is not None:
            by_year["observed"] = observed.reindex(table_years).to_numpy()

    ages, rows = tables[0].ages, table_years.searchsorted(ends)
    starts = band_starts(bands, ages)
    parts = arriaga(tables[1].mu[rows], tables[0].mu[rows], symmetric=True)
    frames = {
        "by_year": by_year,
        "gap_by_band": by_band({"year": ends}, parts, ages, starts),
        "gap_by_age": by_age("year", ends, ages, {"part": parts}),
    }
    headlines: dict[str, object] = {"source": source.name, "low": two.low, "high": two.high}
    headlines |= {"age": age, "omega": omega, "year": latest or "any"}
    headlines |= {f"life expectancy, {name}": float(now[name]) for name in ("low", "high")}
    headlines["gap"] = float(now["gap"])
    if ends.size > 1:
        frames |= _changes(tables, rows, starts)
        warnings += half_death_notes(tables, rows, frames["change"])
        totals = frames["change"][["change", "ratio_effect", "level_effect"]].sum()
        headlines["change over"] = f"{ends[0]}-{ends[-1]}"
        headlines |= {str(name).replace("_", " "): float(v) for name, v in totals.items()}
    if not latest:
        frames = {name: frame.assign(year="any") for name, frame in frames.items()}
    title = f"The gap in life expectancy at {age}: {two.low} less {two.high}"
    return Report(title, headlines, frames, tuple(dict.fromkeys(warnings)), declared_charts=OF_GAP)


def _years(source: Source, asked: tuple[int, int] | None, periods: Any) -> Ints:
    """The years to show. A table by age alone has the one year 0."""
    if (covered := years_of(source)) is None:
        if asked or periods is not None:
            raise InputError(f"{source.name} is by age alone; leave years and periods out.")
        return inclusive(0, 0)
    first, last = asked or (covered[0], covered[2])
    if first < covered[0] or last > covered[2]:
        raise InputError(
            f"{source.name} covers {covered[0]}-{covered[2]}, not {first}-{last}. Ask for fewer "
            "years."
        )
    return inclusive(first, last)


def _period_ends(source: Source, table_years: Ints, periods: Any) -> tuple[int, Ints]:
    """The latest year shown that is not forecast, and the years that bound the periods."""
    first, last = int(table_years[0]), int(table_years[-1])
    latest = min(max((years_of(source) or (0, 0))[1], first), last)
    ends = period_ends(periods, first, latest, last)
    if periods is not None and (outside := np.setdiff1d(ends, table_years)).size:
        raise InputError(f"periods must lie within {runs(table_years)}, unlike {runs(outside)}.")
    return latest, np.intersect1d(ends, table_years)


def _changes(tables: list[PeriodRates], rows: Ints, starts: Ints) -> dict[str, pd.DataFrame]:
    """Tables of the change in the gap over each period: in all, by band and by age."""
    ages, names = tables[0].ages, period_names(tables[0].years[rows])
    gaps = expectancy(tables[0].mu[rows]) - expectancy(tables[1].mu[rows])
    gains = [arriaga(table.mu[rows[:-1]], table.mu[rows[1:]], symmetric=True) for table in tables]
    falls = [Improvement.between(t.positive(rows[:-1]), t.positive(rows[1:])) for t in tables]
    ratio, level = ratio_and_level(*falls)
    change = {"period": names, "gap_before": gaps[:-1], "gap_after": gaps[1:]}
    change |= {"change": np.diff(gaps), "ratio_effect": ratio.sum(1), "level_effect": level.sum(1)}
    change["remainder"] = np.diff(gaps) - (ratio + level).sum(1)
    three = ("pace_effect", "disparity_effect", "covariance_effect")
    change |= dict(zip(three, pace_disparity_covariance(*falls), strict=True))
    parts = {"part": gains[0] - gains[1], "ratio_effect": ratio, "level_effect": level}
    return {
        "change": pd.DataFrame(change),
        "change_by_band": by_band({"period": names}, parts["part"], ages, starts),
        "change_by_age": by_age("period", names, ages, parts),
    }
