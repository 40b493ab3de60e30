"""Whether lives grow longer because deaths come later, or because they come closer together."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import Protocol, runtime_checkable

import numpy as np
import pandas as pd

from xlmort.actuarial.stepwise import split_change
from xlmort.actuarial.values import annuity, life_expectancy
from xlmort.arguments import whole_number
from xlmort.arrays import Floats, Ints
from xlmort.charts.colours import AMBER, NAVY, TEAL
from xlmort.charts.declaration import Axis, Bars, Chart
from xlmort.errors import InputError
from xlmort.limits import FIRST_YEAR, LONGEST_HORIZON
from xlmort.models.contract import Fit
from xlmort.names import runs
from xlmort.projection.basis import Basis
from xlmort.projection.extent import LAST_AGE, Extent
from xlmort.report import Report
from xlmort.strata import Stratum, by_stratum
from xlmort.studies.bands_and_periods import period_ends, period_names
from xlmort.types import Interest, YearList

_LABELS = {"compression_below": "Below the mode", "compression_above": "Above the mode"}


@runtime_checkable
class Parametric(Protocol):
    """A Fit whose rates in a year follow from a few parameters."""

    @property
    def effects(self) -> Sequence[str]:
        """The name of each parameter's effect, such as "shift". The last name covers all the
        remaining parameters.
        """

    def parameters_in(self, stratum: int, years: Ints) -> Floats:
        """The parameters, fitted or forecast, with a row for each year."""

    def rates_of(self, stratum: int, parameters: Floats) -> Floats:
        """The rates from the fit's first age to 120, for each row of parameters."""


def shift_compression(
    fit: Fit,
    age: int | None = None,
    periods: YearList | None = None,
    interest: Interest | None = None,
) -> Report:
    """A change in period life expectancy, or in an annuity, split into the part from deaths coming
    later (shift) and the part from their coming closer together (compression).

    fit: A fitted law, such as "gompertz", or a "stad" with no reference.
    age: The whole age that the value is taken at. By default, the first that was fitted.
    periods: The years that bound the periods, such as "1980, 2000, 2020". They may be forecast
        years. By default, decades.
    interest: With a rate or a curve, it splits a period annuity paid annually in advance.
    """
    if not isinstance(fit, Fit) or not isinstance(model := fit, Parametric):
        given = fit.model if isinstance(fit, Fit) else f"a {type(fit).__name__}"
        raise InputError(
            f"this needs a fit with a location and a scale, such as gompertz, not {given}."
        )
    age = fit.first_age if age is None else whole_number(age, "age", fit.first_age, LAST_AGE)
    ends, strata = _ends(fit, periods), fit.window.data.strata
    # This refuses a fit that has failed.
    basis = fit.central_basis(int(ends[-1]))

    def value(stratum: int, parameters: Floats) -> Floats:
        return _values(model.rates_of(stratum, parameters), fit.first_age, age, interest)

    def by_period(stratum: int) -> pd.DataFrame:
        rows = model.parameters_in(stratum, ends)
        parts = [split_change(partial(value, stratum), *pair) for pair in pairwise(rows)]
        *named, last = model.effects
        shares = dict(zip(named, np.transpose(parts), strict=False))
        shares[last] = np.array(parts)[:, len(named) :].sum(axis=1)
        values = value(stratum, rows)
        totals = {"before": values[:-1], "after": values[1:], "change": np.diff(values)}
        return pd.DataFrame({"period": period_names(ends), **totals, **shares})

    def total(frame: pd.DataFrame) -> pd.DataFrame:
        row = {"period": period_names(ends[[0, -1]]), **frame.drop(columns="period").sum()}
        return pd.DataFrame(row | {"before": frame["before"][0], "after": frame["after"].iloc[-1]})

    frames = list(map(by_period, range(len(strata))))
    what = f"{'life expectancy' if interest is None else 'annuity'} at {age}"
    headlines = {"model": f"{fit.model} on {fit.window.data.name}", "value": f"period {what}"}
    return Report(
        f"Shift and compression in the {what}",
        headlines | {"from": int(ends[0]), "to": int(ends[-1])},
        {"totals": by_stratum(strata, map(total, frames)), "by_period": by_stratum(strata, frames)},
        basis.warnings if ends[-1] > fit.last_data_year else fit.notes,
        declared_charts=(split_chart(model.effects),),
    )


def split_chart(effects: Sequence[str]) -> Chart:
    """The chart of the change in each period, for a model that splits it into these effects."""
    return Chart(
        "by_period",
        "Shift and compression, by period",
        "The change in each period, split into the shift and the compression of deaths.",
        "by_period",
        "period",
        Axis("Period", named=True),
        Axis("Change", "0.0"),
        tuple(
            Bars(effect, _LABELS.get(effect, effect.capitalize()), colour)
            for effect, colour in zip(effects, (NAVY, TEAL, AMBER), strict=True)
        ),
        room=16,
        stacked=True,
        horizontal=True,
    )


def _ends(fit: Fit, periods: YearList | None) -> Ints:
    years = fit.window.weighted_years
    first, last = int(years[0]), int(years[-1])
    if (fit.fitted == fit.fitted[:, :1]).all():
        raise InputError(
            f"{fit.model} has one curve for {runs(years)}, so there is no change to split. Fit two "
            "years or more, one by one."
        )
    ends = period_ends(periods, first, last, last)
    unfitted = np.setdiff1d(ends[ends <= fit.last_data_year], years)
    if periods is None:
        return np.setdiff1d(ends, unfitted)
    if unknown := [*unfitted, *ends[ends > fit.last_data_year + LONGEST_HORIZON]]:
        raise InputError(
            f"periods lists {runs(unknown)}, but {fit.model} is fitted to {runs(years)}. Choose "
            "among those years, or ones that can be forecast."
        )
    return ends


def _values(rates: Floats, first_age: int, age: int, interest: Interest | None) -> Floats:
    """The life expectancy or the annuity on each row of rates, taken as one year of a table."""
    extent = Extent((Stratum(),), first_age, FIRST_YEAR, FIRST_YEAR + len(rates) - 1)
    padded = np.pad(rates, ((0, extent.years.size - len(rates)), (0, 0)), mode="edge")
    basis, years = Basis(extent, padded[None], ""), extent.years[: len(rates)]
    if interest is None:
        return life_expectancy(basis, age, years)
    return annuity(basis, age, years, interest=interest, kind="period")
