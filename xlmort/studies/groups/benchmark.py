"""What the groups are set against: a fit's reference, or else their own geometric mean."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from xlmort.actuarial.values import annuity
from xlmort.arrays import Floats, Ints, inclusive
from xlmort.models.contract import Fit
from xlmort.models.groups.expansion import Bands
from xlmort.projection.basis import Basis
from xlmort.strata import only
from xlmort.studies.groups.chosen_groups import Groups
from xlmort.timeseries.random_walk import mean_drift
from xlmort.types import JumpOff, Timing

_WIDTH = 5
_TINY = 1e-300


@dataclass(frozen=True, eq=False)
class Benchmarked:
    """The groups' log rates beside the benchmark's, over the years and ages of ``basis``."""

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
        self, logs: Floats, ages: Ints, year: int, interest: object, timing: Timing
    ) -> Floats:
        """Cohort annuities at some ages, for each of a stack of log rates."""
        extent = replace(self.basis.extent, strata=(self.groups.whose,))
        tables = (Basis(extent, np.exp(log_rates)[None], "") for log_rates in logs)
        return np.array([annuity(table, ages, year, None, interest, timing) for table in tables])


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
