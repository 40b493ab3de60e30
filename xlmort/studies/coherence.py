"""Whether two populations' forecast rates keep together, or drift apart for ever."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from xlmort.arguments import span
from xlmort.arrays import Floats, Ints, inclusive
from xlmort.errors import InputError
from xlmort.findings import doubtful
from xlmort.models.contract import Fit
from xlmort.names import runs
from xlmort.projection.basis import Basis
from xlmort.projection.extent import LAST_AGE
from xlmort.projection.query import Blocks, Query
from xlmort.projection.simulation import Simulation
from xlmort.projection.source import as_source
from xlmort.report import Report
from xlmort.strata import only
from xlmort.studies.coherence_charts import CHARTS
from xlmort.studies.gap.pair import pair
from xlmort.types import Ages, RateSourceLike, Sex

# Older ages are often filled by a closing rule, whose bend is no part of the model.
_OLDEST = 89
_FEWEST_YEARS = 3
_ROUNDING = 1e-9
# A yearly change that moves a ratio by under a thousandth in a century.
_NEGLIGIBLE = 1e-5
# The change must shrink to this share of itself each year. The slowest AR(1) fitted leaves 0.99.
_DYING = 0.995
# Long enough to hold the peak of a cycle that is dying away.
_LAST_YEARS = 25


def coherence(
    basis: RateSourceLike,
    ages: Ages | None = None,
    other: Basis | Fit | None = None,
    low: str | None = None,
    high: str | None = None,
    sex: Sex | None = None,
    group: str | None = None,
    cause: str | None = None,
) -> Report:
    """Whether the ratio of two populations' forecast rates settles at every age, or drifts.

    basis: A Fit, a Basis, or a Simulation, which adds the spread of the ratio.
    ages: The ages to judge, as "60-95". By default a Fit's own, and else those up to 89.
    other: A Fit or a Basis of the population with the higher mortality, if it is not in basis.
    low: The sex or group with the lower mortality. By default female, or the first of two groups.
    high: The sex or group with the higher mortality. The ratio is its rate over low's.
    sex: The sex within which two groups are compared.
    group: The group within which the sexes are compared.
    """
    tables = [
        as_source(source, None).central() for source in (basis, basis if other is None else other)
    ]
    if other is None:
        two = pair(tables[0].extent.strata, low, high, sex, group, cause)
        strata, names = two.strata, [two.low, two.high]
    else:
        if low is not None or high is not None:
            raise InputError("basis and other are the two populations; leave low and high out.")
        if isinstance(basis, Simulation) or isinstance(other, Simulation):
            raise InputError(
                "two separate simulations share no shocks, so their ratio has no meaning. Stack "
                "the populations and simulate one fit, or give two central forecasts."
            )
        one, another = (only(table.extent.strata, sex, group, cause) for table in tables)
        strata = one, another
        names = [f"{t.name} ({t.extent.strata[i]})" for t, i in zip(tables, strata, strict=True)]
    chosen, (start, horizon, end) = _ages(ages, tables, (basis, other)), _years(tables)
    years = inclusive(start, end)
    lows, highs = (_logs(t, i, chosen, years) for t, i in zip(tables, strata, strict=True))
    ratios, last = highs - lows, horizon - start
    changes = np.diff(ratios, axis=0)
    # A table may hold its last rates past the horizon, which says nothing of its trend.
    moving = np.flatnonzero(
        (np.diff(lows, axis=0) != 0).any(1) & (np.diff(highs, axis=0) != 0).any(1)
    )
    verdict = _verdict(np.abs(changes[1 : max(moving.max(initial=0) + 1, last)]).max(axis=1))

    final, worst = changes[last - 1], int(np.abs(changes[last - 1]).argmax())
    crossed = chosen[(ratios[0] * ratios[last] < 0) & (np.abs(ratios[0]) > _ROUNDING)]
    headlines: dict[str, object] = {"source": tables[0].name, "low": names[0], "high": names[1]}
    headlines |= {"ages": runs(chosen), "jump-off": start, "horizon": horizon, "verdict": verdict}
    headlines |= {"largest yearly change": abs(float(final[worst])), "at age": int(chosen[worst])}
    headlines["ages that change order"] = runs(crossed)
    forecast_years = years[: last + 1]
    by_age = {"age": chosen, "jump_off": ratios[0], "horizon": ratios[last], "change": final}
    by_year = {"year": forecast_years, "mean_log_ratio": ratios[: last + 1].mean(axis=1)}
    by_year["largest_change"] = np.append(np.nan, np.abs(changes[:last]).max(axis=1))
    grid = pd.DataFrame(ratios[: last + 1].T, pd.Index(chosen, name="age"), forecast_years.tolist())
    frames = {"by_age": pd.DataFrame(by_age), "by_year": pd.DataFrame(by_year)}
    frames["log_ratio"] = grid.reset_index()
    if isinstance(basis, Simulation):
        frames["spread"] = spread = _spread(basis, strata, chosen, start, horizon)
        widest = spread.groupby("year")["sd"].max()
        headlines["largest sd, half way"] = float(widest[start + last // 2])
        headlines["largest sd, at the horizon"] = float(widest[horizon])

    warnings = [warning for table in tables for warning in table.warnings]
    if verdict == "not coherent":
        warnings.insert(
            0,
            doubtful(
                f"The forecasts of {names[0]} and {names[1]} are not coherent: in {horizon} the "
                f"ratio of their rates at age {chosen[worst]} moves by {abs(final[worst]):.2%} a "
                "year, and is not settling. A model such as li-lee keeps them together."
            ),
        )
    title = f"Coherence of {names[1]} over {names[0]}"
    return Report(title, headlines, frames, tuple(dict.fromkeys(warnings)), declared_charts=CHARTS)


def _ages(asked: Any, tables: list[Basis], sources: tuple[Any, Any]) -> Ints:
    first = max(table.extent.first_age for table in tables)
    if asked is None:
        fitted = [int(source.window.ages[-1]) for source in sources if isinstance(source, Fit)]
        return inclusive(first, max(min(fitted, default=_OLDEST), first))
    youngest, oldest = span(asked, "ages")
    if youngest < first or oldest > LAST_AGE:
        raise InputError(f"ages must lie within {first}-{LAST_AGE}, not {youngest}-{oldest}.")
    return inclusive(youngest, oldest)


def _years(tables: list[Basis]) -> tuple[int, int, int]:
    """The jump-off, the horizon, and the last year that both tables hold."""
    extents = [table.extent for table in tables]
    start = max(extent.last_data_year or extent.first_year for extent in extents)
    horizon = min(extent.horizon_year for extent in extents)
    if horizon - start < _FEWEST_YEARS:
        raise InputError(
            f"coherence is judged on {_FEWEST_YEARS} or more years that both forecasts cover. "
            "Give a Fit, or forecast with a longer horizon."
        )
    return start, horizon, min(int(extent.years[-1]) for extent in extents)


def _logs(table: Basis, stratum: int, ages: Ints, years: Ints) -> Floats:
    extent = table.extent
    rates = table.rates[stratum][np.ix_(years - extent.first_year, ages - extent.first_age)]
    if len(unusable_cells := np.argwhere(~(np.isfinite(rates) & (rates > 0)))):
        t, x = unusable_cells[0]
        raise InputError(
            f"the rate at age {ages[x]} in {years[t]} of {table.name} is {rates[t, x]:g}, and has "
            "no log. Choose other ages."
        )
    return np.log(rates)


def _verdict(largest: Floats) -> str:
    """Judge coherence from each year's largest change in the log ratio, as far as the tables go.

    The step into the first forecast year is left out, as it holds any jump to observed rates.
    """
    if largest.max() < _ROUNDING:
        return "strongly coherent"
    years = min(_LAST_YEARS, largest.size // 2)
    before, last = largest[-2 * years :].reshape(2, years).max(axis=1)
    dying = last < max(_NEGLIGIBLE, _DYING**years * before)
    return "coherent" if dying else "not coherent"


def _spread(
    paths: Simulation, strata: tuple[int, int], ages: Ints, start: int, horizon: int
) -> pd.DataFrame:
    """The log ratio's distribution by age, in the first year, half way and at the horizon."""
    if paths.paths < 2:
        raise InputError("the spread of a ratio needs a Simulation of two or more paths.")
    extent, years = paths.extent, np.unique([start + 1, (start + horizon) // 2, horizon])
    places = np.ix_(years - extent.first_year, ages - extent.first_age)
    wanted = np.zeros(extent.shape, dtype=np.bool_)
    wanted[places] = True
    values = paths.answer(
        Query(extent, dict.fromkeys(strata, wanted), partial(_log_ratios, strata, places))
    )
    lower, upper = np.quantile(values, (0.025, 0.975), axis=0)
    columns = {"year": np.repeat(years, ages.size), "age": np.tile(ages, years.size)}
    return pd.DataFrame(columns | {"sd": values.std(axis=0, ddof=1), "2.5%": lower, "97.5%": upper})


def _log_ratios(strata: tuple[int, int], places: tuple[Ints, ...], blocks: Blocks) -> Floats:
    lows, highs = (blocks[i][0][blocks[i][1][places].ravel()] for i in strata)
    return np.log(highs / lows)
