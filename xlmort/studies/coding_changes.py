"""Standardised rates across changes of coding: observed, fitted, adjusted and forecast."""

from typing import Any

import numpy as np
import pandas as pd

from xlmort.arguments import whole_number
from xlmort.arrays import Floats, inclusive, ratio
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.limits import LONGEST_HORIZON, MOST_PATHS
from xlmort.models.causes.lee_carter import CodingFactors
from xlmort.models.contract import Fit
from xlmort.models.factor_model.fit import FactorFit
from xlmort.projection.basis import Basis
from xlmort.projection.simulation import DEFAULT_PATHS, Simulation
from xlmort.quantiles import sample_quantiles
from xlmort.report import Report
from xlmort.strata import Stratum, by_stratum, labels, matching
from xlmort.studies.causes.charts import CODING
from xlmort.studies.causes.standard import Standard
from xlmort.studies.groups.chosen_groups import Groups
from xlmort.studies.input_tables import InputTable
from xlmort.types import JumpOff, NumbersByLabel, Sex

ASSUMPTION = (
    "Whatever changes suddenly at a break is taken to be coding, a real change of trend included. "
    "Recoding that is gradual stays in the trend."
)


def coding_changes(
    fit: Fit,
    sex: Sex | None = None,
    cause: str | None = None,
    standard: InputTable | NumbersByLabel | None = None,
    horizon: int = 25,
    paths: int = DEFAULT_PATHS,
    seed: int = 1,
    jump_off: JumpOff = "fitted",
    low: str | None = None,
    high: str | None = None,
) -> Report:
    """A cause's standardised rate on the latest coding, its jump at each break, and its forecast.

    fit: A fit of lc-coding.
    sex: Keep only this sex. By default, all.
    cause: Keep only this cause. By default, all.
    standard: A table of age and weight. By default, the European Standard Population of 2013.
    horizon: The years past the last of the data that are forecast.
    paths: How many simulations the intervals rest on.
    seed: The same seed gives the same intervals.
    jump_off: "fitted", "filtered" or "observed", as for forecast.
    low: With groups, the one under the gaps. By default, that with the lowest last rate.
    high: The other group of the gaps. By default, that with the highest last rate.
    """
    if not (isinstance(fit, FactorFit) and isinstance(fit.factors, CodingFactors)):
        given = fit.model if isinstance(fit, Fit) else f"a {type(fit).__name__}"
        raise InputError(f"coding_changes needs a fit of lc-coding, not {given}.")
    data, population = fit.window.data, Standard.of(standard)
    weights, kept = _weights(population, data), matching(data.strata, sex=sex, cause=cause)
    horizon = whole_number(horizon, "horizon", 1, LONGEST_HORIZON)
    basis = fit.forecast(horizon, jump_off)
    futures = fit.simulate(whole_number(paths, "paths", 2, MOST_PATHS), horizon, seed, jump_off)
    rates = {data.strata[i]: _standardised(fit, i, weights, basis, futures) for i in kept}
    frames = {"standardised": by_stratum(list(rates), rates.values())}

    nation = fit.reference or fit
    assert isinstance(nation, FactorFit)
    national_strata = nation.window.data.strata
    chosen = matching(
        national_strata, sex=sex if labels(national_strata, "sex") else None, cause=cause
    )
    frames["breaks"] = by_stratum(
        [national_strata[i] for i in chosen], (_breaks(nation, i, weights) for i in chosen)
    )
    if len(labels(data.strata, "group")) > 1:
        frames["gaps"] = _gaps(rates, fit.window.years.size - 1, low, high)
    elif low is not None or high is not None:
        raise InputError("these data are not split into groups; leave low and high out.")
    headlines = {
        "source": basis.name,
        "answer": _answer(nation, chosen, frames["breaks"]),
        "ages": data.age_range,
        "standard": population.name,
        "horizon": basis.extent.horizon_year,
        "assumption": ASSUMPTION,
    }
    title = f"Coding changes in {data.name}"
    return Report(title, headlines, frames, basis.warnings, declared_charts=(CODING,))


def _weights(standard: Standard, data: Experience) -> Floats:
    """The standard population's weight for each age or band of the data.

    Within a band of the standard, every year of age weighs the same.
    """
    firsts, shares = standard.weights(data)
    band = firsts.searchsorted(np.arange(data.ages.size), "right") - 1
    return shares[band] * data.widths / np.add.reduceat(data.widths, firsts)[band]


def _standardised(
    fit: FactorFit, i: int, weights: Floats, basis: Basis, futures: Simulation
) -> pd.DataFrame:
    """One stratum's standardised rates by year.

    ``at_break`` repeats the fitted rate in the year of each break, for a chart.
    """
    factors, window, data = fit.factors, fit.window, fit.window.data
    assert isinstance(factors, CodingFactors)
    past, ahead = window.years, inclusive(window.years[-1], basis.extent.horizon_year)
    crude = ratio(data.deaths[i], np.where(data.observed[i], data.exposure[i], 0))
    trend = factors.history[:, factors.uses[i, :1]] * factors.loadings[i, 0]
    fitted = fit.fitted[i] @ weights
    starts = np.append(factors.regimes.breaks, factors.regimes.bridges)
    cells = data.ages, ahead[:, None], *data.strata[i]
    points = sample_quantiles(futures.rate(*cells) @ weights)
    columns = {
        "observed": pd.Series(crude[:, weights > 0] @ weights[weights > 0], data.years),
        "fitted": pd.Series(fitted, past),
        "adjusted": pd.Series(np.exp(factors.static[i] + trend) @ weights, past),
        "at_break": pd.Series(np.where(np.isin(past, starts), fitted, np.nan), past),
        "forecast": pd.Series(basis.rate(*cells) @ weights, ahead),
        **{name: pd.Series(quantile, ahead) for name, quantile in points.items()},
    }
    return pd.DataFrame(columns).rename_axis("year").reset_index()


def _breaks(nation: FactorFit, i: int, weights: Floats) -> pd.DataFrame:
    """The standardised rate in each break's year, over what the coding before would have given."""
    jumps = nation.table("jumps", None, *nation.window.data.strata[i]).select_dtypes("float")
    years = jumps.columns.to_numpy(np.int64)
    new = nation.fitted[i, years - nation.window.years[0]]
    old = new / jumps.to_numpy().T
    return pd.DataFrame({"break": years, "ratio": (new @ weights) / (old @ weights)})


def _gaps(rates: dict[Stratum, pd.DataFrame], last: int, low: Any, high: Any) -> pd.DataFrame:
    """The gaps between two groups, for each sex and cause.

    They are given as observed, and on the latest coding with its forecast.
    """
    strata = list(rates)
    whose, frames = list(dict.fromkeys(stratum._replace(group=None) for stratum in strata)), []
    for sex, _, cause in whose:
        groups = Groups.of(strata, sex, cause)
        levels = np.array([rates[stratum]["adjusted"][last] for stratum in groups.strata])
        pair = groups.extremes(low, high, levels)
        under, over = (rates[groups.strata[g]] for g in pair)
        columns = {
            "year": under["year"],
            "low": groups.names[pair[0]],
            "high": groups.names[pair[1]],
        }
        modelled = (table["adjusted"].fillna(table["forecast"]) for table in (under, over))
        for prefix, (a, b) in ("observed_", (under["observed"], over["observed"])), ("", modelled):
            columns |= {f"{prefix}ratio": b / a.where(a > 0), f"{prefix}difference": b - a}
        frames.append(pd.DataFrame(columns))
    return by_stratum(whose, frames)


def _answer(nation: FactorFit, chosen: list[int], breaks: pd.DataFrame) -> str:
    """A sentence on the largest jump, and on the trend that is left."""
    if breaks.empty:
        return "No break is named, so this is plain Lee-Carter."
    row = int(np.abs(np.log(breaks["ratio"])).argmax())
    stratum = nation.window.data.strata[chosen[row // (len(breaks) // len(chosen))]]
    year, jump = breaks["break"][row], breaks["ratio"][row] - 1
    since, fall = nation.table("average_improvement", "since, improvement", *stratum).iloc[0]
    which = "The change of coding" if len(breaks) == 1 else "The largest change of coding"
    return (
        f"{which}, in {year}, {'raised' if jump > 0 else 'lowered'} the standardised rate "
        f"({stratum}) by {abs(jump):.1%}. On the latest coding, its rates have "
        f"{'fallen' if fall > 0 else 'risen'} by {abs(fall):.2%} a year since {since:.0f}."
    )
