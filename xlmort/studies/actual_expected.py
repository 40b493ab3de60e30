"""A population's deaths against those that a basis expects."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from xlmort.arguments import whole_number, yes_or_no
from xlmort.arrays import Floats, Ints, ratio
from xlmort.data.checks import missing_cells
from xlmort.data.experience import Experience
from xlmort.data.records import ZEROED_AT_DEATH, RecordedExperience
from xlmort.errors import InputError
from xlmort.findings import LEFT_OUT, doubtful, note
from xlmort.models.window import closed_ages
from xlmort.names import runs
from xlmort.projection.basis import Basis
from xlmort.report import Report
from xlmort.strata import Stratum, by_stratum, labels, only
from xlmort.studies.experience_charts import CHARTS
from xlmort.studies.fsa_test import fsa_test
from xlmort.studies.yearly_benchmarks import benchmark_for
from xlmort.types import Benchmarks

_LEVEL = 0.95


class _Amounts(NamedTuple):
    """Deaths and expected deaths weighted by pension, and the variance of the first."""

    deaths: Floats
    expected: Floats
    variance: Floats


@dataclass(frozen=True, eq=False)
class _Counts:
    """One stratum's deaths and expected deaths as years by ages, by lives and by any amounts."""

    deaths: Floats
    expected: Floats
    amounts: _Amounts | None


def actual_expected(
    data: Experience,
    basis: Benchmarks,
    band: int = 5,
    amounts: Experience | None = None,
    project_backwards: bool = False,
) -> Report:
    """Actual against expected deaths by age and year, with the Danish FSA's test of the basis.

    data: Deaths and exposures by lives. Those from exposures bring their amounts with them.
    basis: A Basis or a Fit. Or give several benchmarks, as a list or under their years, and each
        year of data takes the latest that is not after it.
    band: The width of the age bands.
    amounts: The same deaths and exposures, weighted by pension.
    project_backwards: Whether years before the basis starts are set against its first year,
        projected backwards. That is an approximation. By default those years are left out.
    """
    if not isinstance(data, Experience) or not isinstance(amounts, Experience | None):
        raise InputError("data and amounts must come from read or from exposures.")
    band = whole_number(band, "band", 1, 130)
    source = benchmark_for(
        data.years, basis, yes_or_no(project_backwards, "project_backwards")
    ).basis
    whole, extent = data, source.extent
    years = None if extent.by_age_alone else (extent.first_year, int(extent.years[-1]))
    if years and data.years[-1] < years[0]:
        raise InputError(f"{source.name} starts in {years[0]}, after the last of the data.")
    data = data.select((max(extent.first_age, closed_ages(data)[0]), closed_ages(data)[1]), years)
    certain = np.array([np.isinf(_rates(data, stratum, source)) for stratum in data.strata])
    gaps = missing_cells(data)
    data = replace(data, deaths=np.where(certain, np.nan, data.deaths))
    squares = None
    if amounts is None and isinstance(data, RecordedExperience):
        amounts, squares = data.amounts, data.squares
    counts = [_counts(data, i, source, amounts, squares) for i in range(len(data.strata))]
    if amounts is not None:
        _refuse_zeroed_amounts(amounts, counts)

    starts = data.ages // band * band
    groupings = {
        "totals": np.zeros((1, 1), dtype=np.int64),
        "by_age": np.maximum(starts, data.ages[0])[None],
        "by_year": data.years[:, None],
    }
    frames = {}
    for name, keys in groupings.items():
        tables = [_table(cells, np.broadcast_to(keys, cells.deaths.shape)) for cells in counts]
        frames[name] = by_stratum(
            data.strata, (_labelled(table, name, data, band) for table in tables)
        )
    tests = [
        fsa_test(data.ages, cells.deaths.sum(axis=0), cells.expected.sum(axis=0))
        for cells in counts
    ]
    frames["fsa_test"] = by_stratum(data.strata, (test.steps for test in tests))
    frames["fsa_result"] = by_stratum(data.strata, (test.result for test in tests))

    warnings = [*data.warnings, *gaps, *source.warnings]
    if lost := np.nansum(whole.deaths) - np.nansum(data.deaths):
        text = (
            f"{lost:,.0f} deaths are left out: they are outside the basis's ages and years, at an "
            "age where its q is 1, or in an open age group."
        )
        grade = doubtful if lost > np.nansum(whole.deaths) / 2 else note
        warnings.insert(0, grade(text, LEFT_OUT))
    if whole.years[0] < data.years[0] and extent.last_data_year is None:
        warnings.append(
            note(
                f"To include the years before {data.years[0]}, give a benchmark for each year, or "
                "set project_backwards=yes for an approximation."
            )
        )
    headlines: dict[str, object] = {"actual against expected": f"{data.name}, on {source.name}"}
    headlines |= {"ages": data.age_range, "years": runs(data.years)}
    for stratum, share in zip(data.strata, frames["totals"]["ratio"], strict=True):
        headlines[f"actual over expected, {stratum}"] = float(share)
    return Report(
        "Actual against expected deaths", headlines, frames, tuple(warnings), declared_charts=CHARTS
    )


def stratum_in(basis: Basis, stratum: Stratum) -> int:
    """The position in the basis of the rates that a stratum of the data is set against."""
    strata = basis.extent.strata
    group = stratum.group if labels(strata, "group") else None
    cause = stratum.cause if labels(strata, "cause") else None
    return only(strata, stratum.sex, group, cause)


def _refuse_zeroed_amounts(amounts: Experience, counts: list[_Counts]) -> None:
    """Refuse amounts from a system that sets a pension to zero at death, where nobody would die."""
    if zeroed := [warning for warning in amounts.warnings if warning.code == ZEROED_AT_DEATH]:
        raise InputError(zeroed[0])
    deaths = sum(cells.deaths.sum() for cells in counts)
    unweighted = sum(
        cells.deaths[cells.amounts.deaths == 0].sum() for cells in counts if cells.amounts
    )
    if unweighted > deaths / 2:
        raise InputError(
            f"{unweighted:,.0f} of the {deaths:,.0f} deaths have an amount of zero in "
            f"{amounts.name}. Give each death the pension that was paid before it, or leave the "
            "amounts out to count lives alone."
        )


def _rates(data: Experience, stratum: Stratum, basis: Basis) -> Floats:
    """The basis's rates in one stratum's cells, as years by ages."""
    position = stratum_in(basis, stratum)
    ages, years = basis.extent.locate(data.ages, data.years[:, None])
    return basis.rates[position, years, ages]


def _counts(
    data: Experience, i: int, basis: Basis, amounts: Experience | None, squares: Experience | None
) -> _Counts:
    """The counts of stratum i. ``squares`` weights the data by the squares of the amounts."""
    stratum, used = data.strata[i], data.observed[i]
    rates = np.where(used, _rates(data, stratum, basis), 0.0)
    ages, years = (data.ages[0], data.ages[-1]), (data.years[0], data.years[-1])

    def deaths_and_expected(weighted: Experience) -> tuple[Floats, Floats]:
        cells = weighted.select(ages, years, *stratum)
        if cells.deaths.shape != (1, *used.shape) or cells.missing[0, used].any():
            raise InputError(
                f"{weighted.name} must have the same ages, years and sexes as {data.name}."
            )
        return np.where(used, cells.deaths[0], 0.0), np.where(used, cells.exposure[0] * rates, 0.0)

    by_amounts = None
    if amounts:
        deaths, expected = deaths_and_expected(amounts)
        variance = deaths_and_expected(squares)[1] if squares else np.full(used.shape, np.nan)
        by_amounts = _Amounts(deaths, expected, variance)
    return _Counts(*deaths_and_expected(data), by_amounts)


def _table(counts: _Counts, keys: Ints) -> pd.DataFrame:
    """The totals and ratios, with a row for each distinct key among the cells."""
    groups, index = np.unique(keys.ravel(), return_inverse=True)
    arrays = counts.deaths, counts.expected, *(counts.amounts or ())
    totals = (np.bincount(index, values.ravel()).astype(np.float64) for values in arrays)
    return pd.DataFrame({"key": groups, **ratio_columns(*totals)})


def ratio_columns(deaths: Floats, expected: Floats, *amounts: Floats) -> dict[str, Floats]:
    """Actual over expected with its interval, as the columns of a table.

    Any ``amounts`` are the deaths and expected deaths by pension, and the first's variance.
    """
    from scipy.special import gammaincinv, ndtri

    # Garwood's (1936) exact interval for a Poisson mean.
    low = np.where(deaths > 0, gammaincinv(np.maximum(deaths, 1e-9), (1 - _LEVEL) / 2), 0.0)
    high = gammaincinv(deaths + 1, (1 + _LEVEL) / 2)
    columns = {"deaths": deaths, "expected": expected, "ratio": ratio(deaths, expected)}
    columns |= {"low_95": ratio(low, expected), "high_95": ratio(high, expected)}
    if amounts:
        paid, expected_paid, variance = amounts
        share = ratio(paid, expected_paid)
        margin = ndtri((1 + _LEVEL) / 2) * ratio(np.sqrt(variance), expected_paid)
        columns |= {"amounts": paid, "expected_amounts": expected_paid, "amounts_ratio": share}
        columns |= {
            "amounts_low_95": np.maximum(share - margin, 0),
            "amounts_high_95": share + margin,
        }
    return columns


def _labelled(table: pd.DataFrame, name: str, data: Experience, band: int) -> pd.DataFrame:
    """The table with its column of keys named, or dropped from the totals."""
    if name == "by_age":
        ends = np.minimum(table["key"] // band * band + band - 1, data.ages[-1])
        table.insert(
            0, "ages", [f"{first}-{last}" for first, last in zip(table["key"], ends, strict=True)]
        )
    return (
        table.drop(columns="key")
        if name == "totals"
        else table.rename(columns={"key": name.removeprefix("by_")})
    )
