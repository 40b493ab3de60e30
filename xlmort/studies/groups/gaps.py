"""Gaps between groups in rates, life expectancy and annuities (Villegas, 2015, section 2.3)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from xlmort.actuarial.values import annuity, life_expectancy
from xlmort.arguments import whole_number
from xlmort.arrays import Floats, Ints, inclusive, ratio
from xlmort.data.experience import age_label
from xlmort.errors import InputError
from xlmort.findings import note
from xlmort.limits import LONGEST_HORIZON, MOST_PATHS
from xlmort.models.contract import Fit
from xlmort.models.groups.expansion import Bands
from xlmort.projection.basis import Basis
from xlmort.projection.simulation import DEFAULT_PATHS
from xlmort.report import Report
from xlmort.strata import only
from xlmort.studies.groups.charts import OF_GAPS
from xlmort.studies.groups.chosen_groups import Groups, with_band
from xlmort.timeseries.random_walk import mean_drift
from xlmort.types import Interest, JumpOff, Sex, Timing

_AGE = 65
_ANNUITY_AGES = np.arange(50, 85, 5)
_WIDTH = 5
_TINY = 1e-300


@dataclass(frozen=True, eq=False)
class Benchmarked:
    """The groups' log rates beside a benchmark's, over the years and ages of ``basis``.

    The benchmark is the fit's reference or, if it has none, the groups' geometric mean.
    """

    basis: Basis
    groups: Groups
    name: str
    log_rates: Floats
    benchmark: Floats

    @classmethod
    def of(cls, fit: Fit, groups: Groups, horizon: int, jump_off: JumpOff) -> "Benchmarked":
        """Make it from a fit's central forecast.

        With the observed jump-off, only the groups start from observed rates, and the reference
        from fitted ones.
        """
        basis = fit.forecast(horizon, jump_off)
        extent, log_rates = basis.extent, np.log(np.maximum(basis.rates[groups.places], _TINY))
        if fit.reference is None:
            return cls(basis, groups, "the average group", log_rates, log_rates.mean(axis=0))
        large = fit.reference.forecast(
            extent.horizon_year - fit.reference.last_data_year,
            "fitted" if jump_off == "observed" else jump_off,
        )
        sex, _, cause = groups.whose
        stratum = large.extent.strata[only(large.extent.strata, sex, None, cause)]
        rates = large.rate(extent.ages, extent.years[:, None], *stratum)
        return cls(basis, groups, "the reference", log_rates, np.log(np.maximum(rates, _TINY)))

    def frozen(self, year: int, fitted: bool) -> Floats:
        """The groups' log rates if each kept, at every age, its ratio to the benchmark in a year.

        A forecast that does not start from the ``fitted`` rates has its ratio carried back there.
        """
        t, ratios = year - self.basis.extent.first_year, self.log_rates - self.benchmark
        kept = ratios[:, t] if fitted else 2 * ratios[:, t + 1] - ratios[:, t + 2]
        ratios[:, t + 1 :] = kept[:, None]
        return self.benchmark + ratios

    def annuities(
        self, logs: Floats, ages: Ints, year: int, interest: Interest | None, timing: Timing
    ) -> Floats:
        """Cohort annuities at some ages, for each of a stack of log rates."""
        extent = replace(self.basis.extent, strata=(self.groups.whose,))
        tables = (Basis(extent, np.exp(log_rates)[None], "") for log_rates in logs)
        return np.array([annuity(table, ages, year, None, interest, timing) for table in tables])


def group_gaps(
    fit: Fit,
    age: int | None = None,
    year: int | None = None,
    sex: Sex | None = None,
    interest: Interest | None = None,
    timing: Timing = "due",
    horizon: int = 25,
    paths: int = DEFAULT_PATHS,
    seed: int = 1,
    jump_off: JumpOff = "fitted",
    low: str | None = None,
    high: str | None = None,
    order: str | Sequence[str] | None = None,
    cause: str | None = None,
) -> Report:
    """How far apart groups are and will be: in rates, in life expectancy and in annuities.

    fit: Any model fitted to data with groups.
    age: The age of the gaps and the headline annuity. By default 65, or the nearest fitted.
    year: Annuities are valued on 1 January of it. By default the year after the groups' data.
    interest: The annual effective rate, or a curve. It must be given.
    timing: "due" pays annually in advance, and "immediate" in arrears; or "continuous".
    horizon: The years past the last of the data that the gaps are forecast for.
    paths: How many simulations the intervals rest on.
    seed: The same seed gives the same intervals.
    jump_off: "fitted", "filtered" or "observed", as for forecast.
    low: The group with the lower mortality. By default, that with the longest life expectancy.
    high: The other group of the gaps. By default, that with the shortest.
    order: All the groups, in the order to show them, as "A, B, C". By default the data's.
    """
    if not isinstance(fit, Fit):
        raise InputError(f"group_gaps needs a Fit, not a {type(fit).__name__}.")
    window, data = fit.window, fit.window.data
    groups = Groups.of(data.strata, sex, cause, order)
    youngest, oldest = int(data.ages[0]), int(data.ages[-1] + data.widths[-1] - 1)
    age = whole_number(
        np.clip(_AGE, youngest, oldest) if age is None else age, "age", youngest, oldest
    )
    horizon = whole_number(horizon, "horizon", 1, LONGEST_HORIZON)
    first, last, end = int(window.years[0]), int(window.years[-1]), fit.last_data_year + horizon
    year = whole_number(data.years[-1] + 1 if year is None else year, "year", first, end)
    futures = whole_number(paths, "paths", 2, MOST_PATHS), horizon, seed, jump_off

    smooth, years = Benchmarked.of(fit, groups, horizon, jump_off), inclusive(first, end)
    lives = np.array(
        [life_expectancy(smooth.basis, age, years, **s._asdict()) for s in groups.strata]
    )
    now = last - first
    pair = groups.extremes(low, high, -lives[:, now])
    annuities, by_group = _annuities(fit, smooth, age, year, interest, timing, jump_off)

    banded = fit.by_band()
    stepped = smooth if banded is fit else Benchmarked.of(banded, groups, horizon, jump_off)
    rates = np.array([stepped.basis.rate(age, years, *stratum) for stratum in groups.strata])
    gaps = _gaps(fit, groups, pair, age, years, rates, lives, futures)
    columns = {"group": groups.names, "life_expectancy": lives[:, now]}
    frames = {
        "by_group": pd.DataFrame(columns | {"life_expectancy_horizon": lives[:, -1]} | by_group),
        "gaps": gaps,
        **by_age(fit, stepped, pair, end),
        "rates": groups.wide(rates, year=years),
        "life_expectancy": groups.wide(lives, year=years),
        **annuities,
    }

    low, high = (groups.names[g] for g in pair)
    x, start, final = data.ages.searchsorted(age, "right") - 1, gaps.iloc[now], gaps.iloc[-1]
    headlines: dict[str, object] = {"source": smooth.basis.name, "population": str(groups.whose)}
    headlines |= {"low": low, "high": high, "age": age, "last year": last, "horizon": end}
    headlines |= {"gap": start["gap"], "gap at the horizon": final["gap"]}
    headlines |= {f"its {point} point": final[f"gap {point}"] for point in ("2.5%", "97.5%")}
    headlines["ages of the rates"] = age_label(data.ages[x], data.widths[x])
    for name in ("ratio", "difference"):
        headlines |= {name: start[name], f"{name} at the horizon": final[name]}
    values = by_group["annuity"]
    headlines |= {"valuation year": year, "timing": timing, "benchmark": smooth.name}
    headlines["annuity, low over high"] = float(values[pair[0]] / values[pair[1]] - 1)
    headlines["largest effect of freezing"] = float(np.abs(by_group["effect_of_freezing"]).max())
    warnings = list(smooth.basis.warnings)
    if start["gap"] < 0:
        warnings.append(
            note(f"The gap is negative: {high} live longer than {low}. Swap low and high.")
        )
    title = f"Gaps between {low} and {high}"
    return Report(title, headlines, frames, tuple(warnings), declared_charts=OF_GAPS)


def _annuities(
    fit: Fit,
    smooth: Benchmarked,
    age: int,
    year: int,
    interest: Any,
    timing: Timing,
    jump_off: JumpOff,
) -> tuple[dict[str, pd.DataFrame], dict[str, Floats]]:
    """The annuities with the groups' differentials projected, and with them frozen.

    Returns tables by age, and columns for the table by group.
    """
    data, groups = fit.window.data, smooth.groups
    covered = (data.ages[0] <= _ANNUITY_AGES) & (data.ages[-1] + data.widths[-1] > _ANNUITY_AGES)
    ages = np.append(_ANNUITY_AGES[covered] if covered.any() else age, age)
    last = fit.window.years[-1] if jump_off != "observed" else data.years[-1]
    stacks = (
        smooth.benchmark[None],
        smooth.log_rates,
        smooth.frozen(int(last), jump_off == "fitted"),
    )
    (common,), projected, frozen = (
        smooth.annuities(logs, ages, year, interest, timing) for logs in stacks
    )
    leading = {"age": ages[:-1], "benchmark": common[:-1]}
    frames = {
        name: groups.wide((values / common - 1)[:, :-1], **leading)
        for name, values in (("annuities", projected), ("annuities_frozen", frozen))
    }
    return frames, {
        "annuity": projected[:, -1],
        "over_benchmark": projected[:, -1] / common[-1] - 1,
        "annuity_frozen": frozen[:, -1],
        "effect_of_freezing": frozen[:, -1] / projected[:, -1] - 1,
    }


def _gaps(
    fit: Fit,
    groups: Groups,
    pair: tuple[int, int],
    age: int,
    years: Ints,
    rates: Floats,
    lives: Floats,
    futures: tuple[int, int, int, JumpOff],
) -> pd.DataFrame:
    """The gaps by year.

    Their intervals are worked out path by path, as the groups' shocks are joint.
    """
    ahead, two = years[years >= fit.window.years[-1]], [groups.strata[g] for g in pair]
    smooth, stepped = fit.simulate(*futures), fit.by_band().simulate(*futures)
    longer, shorter = (life_expectancy(smooth, age, ahead, **stratum._asdict()) for stratum in two)
    lower, higher = (stepped.rate(age, ahead, *stratum) for stratum in two)
    (low, high), data = pair, fit.window.data
    cells = [groups.places[g] for g in pair], slice(None), data.ages.searchsorted(age, "right") - 1
    seen = np.full((2, years.size), np.nan)
    known = data.observed[cells]
    np.divide(data.deaths[cells], data.exposure[cells], seen[:, : data.years.size], where=known)
    columns = {"year": years, **with_band("gap", lives[low] - lives[high], longer - shorter)}
    columns["observed_ratio"] = ratio(seen[1], seen[0])
    columns |= with_band("ratio", rates[high] / rates[low], higher / lower)
    columns["observed_difference"] = seen[1] - seen[0]
    return pd.DataFrame(columns | with_band("difference", rates[high] - rates[low], higher - lower))


def shown_bands(fit: Fit) -> Bands:
    """The age bands of the tables: those that were fitted, or single ages five at a time."""
    window = fit.window
    if window.banded:
        return Bands(window.ages, window.data.widths.astype(np.int64))
    ages = np.union1d(window.ages[:1], window.ages[window.ages % _WIDTH == 0])
    return Bands(ages, np.diff(np.append(ages, window.ages[-1] + 1)))


def by_age(
    fit: Fit, stepped: Benchmarked, pair: tuple[int, int], last_year: int
) -> dict[str, pd.DataFrame]:
    """Levels, improvements and gaps by band, from a forecast that is level within each."""
    bands, groups, extent = shown_bands(fit), stepped.groups, stepped.basis.extent
    ages = inclusive(bands.ages[0], bands.last_age) - extent.first_age
    by_group, benchmark = (
        bands.means(logs[..., ages]) for logs in (stepped.log_rates, stepped.benchmark)
    )
    years = fit.window.weighted_years
    past = (by_group - benchmark)[:, years - extent.first_year]
    common = -mean_drift(years, benchmark[years - extent.first_year])
    gaps = {"age": bands.ages}
    for when, year in (("last_year", years[-1]), ("horizon", last_year)):
        low, high = np.exp(by_group[list(pair), year - extent.first_year])
        gaps |= {f"ratio_{when}": high / low, f"difference_{when}": high - low}
    return {
        "levels": groups.wide(np.exp(past.mean(axis=1)), age=bands.ages),
        "improvements": groups.wide(
            -mean_drift(years, past.transpose(1, 0, 2)), age=bands.ages, benchmark=common
        ),
        "gaps_by_age": pd.DataFrame(gaps),
    }
