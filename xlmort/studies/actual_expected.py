"""A population's deaths against those that a basis expects."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from xlmort.arguments import whole_number
from xlmort.arrays import Floats, Ints, ratio
from xlmort.data.checks import missing_cells
from xlmort.data.experience import Experience
from xlmort.data.records import ZEROED_AT_DEATH, RecordedExperience
from xlmort.errors import InputError
from xlmort.findings import LEFT_OUT, doubtful, note
from xlmort.models.window import closed_ages
from xlmort.names import runs
from xlmort.projection.basis import Basis
from xlmort.projection.source import as_source
from xlmort.report import Report
from xlmort.strata import Stratum, by_stratum, labels
from xlmort.studies.fsa_test import fsa_test

_LEVEL = 0.95


@dataclass(frozen=True, eq=False)
class _Counts:
    """One stratum's deaths and expected deaths, years by ages; by amounts with their variance."""

    deaths: Floats
    expected: Floats
    amounts: tuple[Floats, Floats, Floats] | None


def actual_expected(
    data: Experience, basis: Any, band: int = 5, amounts: Experience | None = None
) -> Report:
    """Actual against expected deaths by age and year, with the Danish FSA's test of the basis.

    data: Deaths and exposures by lives. Those from exposures bring their amounts with them.
    basis: A Basis or a Fit.
    band: The width of the age bands.
    amounts: The same deaths and exposures, weighted by pension.
    """
    if not isinstance(data, Experience) or not isinstance(amounts, Experience | None):
        raise InputError("data and amounts must come from read or from exposures.")
    band, source = whole_number(band, "band", 1, 130), as_source(basis, data.years[-1])
    if not isinstance(source, Basis):
        raise InputError("expected deaths need one basis, not a Simulation.")
    whole, extent = data, source.extent
    years = None if extent.by_age_alone else (extent.first_year, int(extent.years[-1]))
    if years and data.years[-1] < years[0]:
        raise InputError(f"{source.name} starts in {years[0]}, after the last of the data.")
    data = data.select((max(extent.first_age, closed_ages(data)[0]), closed_ages(data)[1]), years)
    certain = np.array([np.isinf(_rates(data, stratum, source)) for stratum in data.strata])
    gaps = missing_cells(data)
    data = replace(data, deaths=np.where(certain, np.nan, data.deaths))
    recorded = (
        (data.amounts, data.squares) if isinstance(data, RecordedExperience) else (None, None)
    )
    weighted = (amounts, None) if amounts else recorded
    counts = [_counts(data, i, source, *weighted) for i in range(len(data.strata))]

    if weighted[0] is not None:
        _refuse_zeroed_amounts(weighted[0], counts)

    starts = data.ages // band * band
    groupings = {
        "totals": np.zeros((1, 1), dtype=np.int64),
        "by_age": np.maximum(starts, data.ages[0])[None],
        "by_year": data.years[:, None],
    }
    frames = {}
    for name, keys in groupings.items():
        tables = [_table(own, np.broadcast_to(keys, own.deaths.shape)) for own in counts]
        frames[name] = by_stratum(
            data.strata, (_labelled(table, name, data, band) for table in tables)
        )
    tests = [
        fsa_test(data.ages, own.deaths.sum(axis=0), own.expected.sum(axis=0)) for own in counts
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
    headlines: dict[str, object] = {"actual against expected": f"{data.name}, on {source.name}"}
    headlines |= {"ages": data.age_range, "years": runs(data.years)}
    for stratum, share in zip(data.strata, frames["totals"]["ratio"], strict=True):
        headlines[f"actual over expected, {stratum}"] = float(share)
    return Report("Actual against expected deaths", headlines, frames, tuple(warnings))


def _refuse_zeroed_amounts(amounts: Experience, counts: list[_Counts]) -> None:
    """Many systems set a pension to zero at death, and then nobody seems to die by amounts."""
    if zeroed := [warning for warning in amounts.warnings if warning.code == ZEROED_AT_DEATH]:
        raise InputError(zeroed[0])
    deaths = sum(own.deaths.sum() for own in counts)
    unweighted = sum(own.deaths[own.amounts[0] == 0].sum() for own in counts if own.amounts)
    if unweighted > deaths / 2:
        raise InputError(
            f"{unweighted:,.0f} of the {deaths:,.0f} deaths have an amount of zero in "
            f"{amounts.name}. Give each death the pension that was paid before it, or leave the "
            "amounts out to count lives alone."
        )


def _rates(data: Experience, stratum: Stratum, basis: Basis) -> Floats:
    split = {f: getattr(stratum, f) for f in ("group", "cause") if labels(basis.extent.strata, f)}
    return basis.rate(data.ages, data.years[:, None], stratum.sex, **split)


def _counts(
    data: Experience, i: int, basis: Basis, amounts: Experience | None, squares: Experience | None
) -> _Counts:
    stratum, used = data.strata[i], data.observed[i]
    rates = np.where(used, _rates(data, stratum, basis), 0.0)

    def cells(other: Experience) -> tuple[Floats, Floats]:
        own = other.select((data.ages[0], data.ages[-1]), (data.years[0], data.years[-1]), *stratum)
        if own.deaths.shape != (1, *used.shape) or own.missing[0, used].any():
            raise InputError(
                f"{other.name} must have the same ages, years and sexes as {data.name}."
            )
        return np.where(used, own.deaths[0], 0.0), np.where(used, own.exposure[0] * rates, 0.0)

    by_amounts = amounts and (
        *cells(amounts),
        cells(squares)[1] if squares else np.full(used.shape, np.nan),
    )
    return _Counts(*cells(data), by_amounts or None)


def _table(counts: _Counts, keys: Ints) -> pd.DataFrame:
    from scipy.stats import gamma, norm

    groups, index = np.unique(keys.ravel(), return_inverse=True)
    arrays = counts.deaths, counts.expected, *(counts.amounts or ())
    deaths, expected, *amounts = (
        np.bincount(index, values.ravel()).astype(np.float64) for values in arrays
    )
    # Garwood's (1936) exact interval for a Poisson mean.
    low = np.where(deaths > 0, gamma.ppf((1 - _LEVEL) / 2, np.maximum(deaths, 1e-9)), 0.0)
    high = gamma.ppf((1 + _LEVEL) / 2, deaths + 1)
    columns = {
        "key": groups,
        "deaths": deaths,
        "expected": expected,
        "ratio": ratio(deaths, expected),
    }
    columns |= {"low_95": ratio(low, expected), "high_95": ratio(high, expected)}
    if amounts:
        share, margin = (
            ratio(amounts[0], amounts[1]),
            norm.ppf((1 + _LEVEL) / 2) * ratio(np.sqrt(amounts[2]), amounts[1]),
        )
        columns |= {"amounts": amounts[0], "expected_amounts": amounts[1], "amounts_ratio": share}
        columns |= {
            "amounts_low_95": np.maximum(share - margin, 0),
            "amounts_high_95": share + margin,
        }
    return pd.DataFrame(columns)


def _labelled(table: pd.DataFrame, name: str, data: Experience, band: int) -> pd.DataFrame:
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
