"""Tables that show how any model fits and what it forecasts, a row per point of a chart."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from xlmort.actuarial.values import life_expectancy
from xlmort.arrays import Flags, Floats, Ints, inclusive, ratio
from xlmort.data.experience import Experience
from xlmort.models.contract import Fit
from xlmort.projection.basis import Basis
from xlmort.projection.extent import LAST_AGE
from xlmort.projection.simulation import Simulation
from xlmort.quantiles import FAN, headed
from xlmort.strata import Stratum, by_stratum, labels
from xlmort.studies.rate_quantiles import RateQuantiles
from xlmort.types import JumpOff

RECENT_YEARS = 5
AGE_BANDS = ((60, 69), (70, 79), (80, 89))
FAN_AGES = (65, 75, 85)
FAN_QUANTILES = {"low_95": 0.025, "low_80": 0.1, "high_80": 0.9, "high_95": 0.975}
# A crude life expectancy needs data for most of the ages that it spans.
_LEAST_OBSERVED_SHARE = 0.5


def _strata(fit: Fit) -> Iterator[tuple[int, dict[str, Any]]]:
    return enumerate(stratum._asdict() for stratum in fit.window.data.strata)


def recent_years(fit: Fit) -> Ints:
    """The last five years with weight, which together are steady enough to plot by age."""
    return fit.window.weighted_years[-RECENT_YEARS:]


def rates_by_age(fit: Fit) -> pd.DataFrame:
    """Observed, fitted and reference rates by age, pooled over the recent years.

    All three are weighted by the exposure of the fit's data.
    """
    window, years = fit.window, recent_years(fit)
    rows = years - window.years[0]

    def table(i: int, stratum: dict[str, Any]) -> pd.DataFrame:
        exposure = window.exposure[i, rows]
        deaths = {"observed": window.deaths[i, rows], "fitted": fit.diagnostics.expected[i, rows]}
        if fit.reference:
            deaths["reference"] = _rates_of(fit.reference, window.data, years, stratum) * exposure
        pooled = {name: ratio(d.sum(axis=0), exposure.sum(axis=0)) for name, d in deaths.items()}
        return pd.DataFrame({"age": window.ages, **pooled})

    return by_stratum(window.data.strata, (table(*stratum) for stratum in _strata(fit)))


def _rates_of(reference: Fit, data: Experience, years: Ints, stratum: dict[str, Any]) -> Floats:
    """The reference's rates, as years by the data's ages.

    A band has the geometric mean of its ages' rates.
    """
    reference_strata, first = reference.window.data.strata, data.ages[0]
    split = {
        field: label for field, label in stratum.items() if len(labels(reference_strata, field)) > 1
    }
    rates = reference.rate(first + np.arange(data.widths.sum()), years[:, None], **split)
    return np.exp(np.add.reduceat(np.log(rates), data.ages - first, axis=1) / data.widths)


def rates_by_year(fit: Fit) -> pd.DataFrame:
    """Observed and fitted rates in three ten-year age bands."""
    window = fit.window

    def band(i: int, first: int, last: int) -> pd.DataFrame:
        ages = (window.ages >= first) & (window.ages <= last)
        exposure = window.exposure[i][:, ages]
        deaths = {
            "observed": window.deaths[i][:, ages],
            "fitted": fit.diagnostics.expected[i][:, ages],
        }
        rates = {name: ratio(d.sum(axis=1), exposure.sum(axis=1)) for name, d in deaths.items()}
        return pd.DataFrame({"ages": f"{first}-{last}", "year": window.years, **rates})

    frames = (
        pd.concat([band(i, *ages) for ages in AGE_BANDS], ignore_index=True)
        for i, _ in _strata(fit)
    )
    return by_stratum(window.data.strata, frames)


def life_expectancy_fan(fit: Fit, basis: Basis, paths: Simulation, age: int) -> pd.DataFrame:
    """Period life expectancy by year: observed, central, and its simulated quantiles."""
    years = inclusive(basis.extent.first_year, paths.extent.horizon_year)
    observed = observed_life_expectancy(fit, basis, age)

    def table(i: int, stratum: dict[str, Any]) -> pd.DataFrame:
        simulated = life_expectancy(paths, age, years, **stratum)
        # NumPy sorts much faster than it finds several quantiles in unsorted draws.
        in_order = np.sort(np.ascontiguousarray(np.transpose(simulated)))
        quantiles = np.quantile(in_order, list(FAN_QUANTILES.values()), axis=-1)
        columns = {
            "year": years,
            "observed": np.append(observed[i], np.full(years.size - observed[i].size, np.nan)),
            "central": life_expectancy(basis, age, years, **stratum),
        }
        return pd.DataFrame(columns | dict(zip(FAN_QUANTILES, quantiles, strict=True)))

    return by_stratum(fit.window.data.strata, (table(*stratum) for stratum in _strata(fit)))


def central_life_expectancy(basis: Basis, stratum: Stratum, age: float) -> pd.DataFrame:
    """Period life expectancy in each year up to the horizon."""
    years = inclusive(basis.extent.first_year, basis.extent.horizon_year)
    central = life_expectancy(basis, age, years, **stratum._asdict())
    return pd.DataFrame({"year": years, "central": central})


def crude_basis(data: Experience, basis: Basis, cells: Flags) -> Basis:
    """A copy of the basis, with the data's crude rates in the marked cells.

    ``cells`` starts at the data's first year.
    """
    s, t, x = np.nonzero(cells & (data.ages < LAST_AGE))
    extent = basis.extent
    years, ages = data.years[t] - extent.first_year, data.ages[x] - extent.first_age
    in_basis = (years >= 0) & (years < extent.years.size) & (ages >= 0)
    rates = basis.rates.copy()
    rates[s[in_basis], years[in_basis], ages[in_basis]] = (
        data.deaths[s, t, x] / data.exposure[s, t, x]
    )[in_basis]
    return Basis(extent, rates, "crude rates")


def rate_fans(fit: Fit, basis: Basis, jump_off: JumpOff) -> pd.DataFrame:
    """The rates at 65, 75 and 85 by year: observed, central, and their 50, 80 and 95% intervals."""
    data, extent = fit.window.data, basis.extent
    years = inclusive(extent.first_year, extent.horizon_year)
    quantiles = RateQuantiles.of(fit, extent.horizon_year - fit.last_data_year, jump_off, FAN)
    ages = np.array([age for age in FAN_AGES if age >= extent.first_age], dtype=np.int64)

    def table(i: int, stratum: Stratum) -> pd.DataFrame:
        crude = pd.DataFrame(ratio(data.deaths[i], data.exposure[i]), data.years, data.ages)
        lines = {"observed": crude.reindex(index=years, columns=ages).to_numpy()}
        lines["central"] = basis.rate(ages, years[:, None], *stratum)
        lines |= headed(FAN, quantiles(ages, years[:, None], stratum))
        columns = {
            f"{age} {name}": line[:, j]
            for j, age in enumerate(ages)
            for name, line in lines.items()
        }
        return pd.DataFrame({"year": years, **columns})

    return by_stratum(extent.strata, (table(i, stratum) for i, stratum in enumerate(extent.strata)))


def observed_life_expectancy(fit: Fit, basis: Basis, age: float) -> Floats:
    """Period life expectancy from crude rates, as strata by years.

    Excluded years are shown too. The model's rates stand in at ages that have no data.
    """
    data = fit.window.data
    crude = crude_basis(data, basis, data.observed)
    values = np.array([life_expectancy(crude, age, data.years, **s) for _, s in _strata(fit)])
    covered = data.observed[..., (data.ages >= age) & (data.ages < age + 30)].sum(axis=2) / 30
    return np.where(covered >= _LEAST_OBSERVED_SHARE, values, np.nan)


def improvements(basis: Basis, last: int) -> pd.DataFrame:
    """The mean yearly fall in mu by age, over two decades up to ``last`` and three after."""
    extent = basis.extent
    starts = [last - 20, last - 10, last + 1, last + 11, last + 41]

    def decade(rates: Floats, start: int) -> pd.DataFrame:
        row = start - extent.first_year
        fall = 1 - (rates[row + 10] / rates[row]) ** 0.1 if row >= 0 else np.nan
        label = f"{start}-{start + 10}"
        return pd.DataFrame({"decade": label, "age": extent.ages, "improvement": fall})

    frames = (
        pd.concat([decade(rates, start) for start in starts], ignore_index=True)
        for rates in basis.rates
    )
    return by_stratum(extent.strata, frames)


def relative_mortality(basis: Basis, reference: Basis, years: Ints) -> pd.DataFrame:
    """One basis's rates over another's, by age and year."""
    ages, by_year = (axis.ravel() for axis in np.meshgrid(basis.extent.ages, years))
    frames = (
        pd.DataFrame(
            {
                "year": by_year,
                "age": ages,
                "ratio": basis.rate(ages, by_year, *stratum)
                / reference.rate(ages, by_year, stratum.sex),
            }
        )
        for stratum in basis.extent.strata
    )
    return by_stratum(basis.extent.strata, frames)
