"""A forecast gap: its interval, and whether it turns against the observed trend."""

import numpy as np
import pandas as pd

from xlmort.actuarial.disparity import expectancy
from xlmort.actuarial.period_rates import PeriodRates, Source
from xlmort.actuarial.values import life_expectancy
from xlmort.arrays import Floats, Ints, inclusive
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note
from xlmort.models.contract import Fit
from xlmort.names import runs
from xlmort.projection.basis import Basis
from xlmort.projection.simulation import Simulation
from xlmort.strata import only
from xlmort.studies.gap.pair import Pair

_RECENT_YEARS = 10
# A movement of less than this many years is not worth a word.
_NOTICEABLE = 0.005
# Nor is a step at the jump-off of less than this.
_SMALL_STEP = 0.1


def whole_years(
    data: Experience, strata: tuple[int, ...], age: int, years: Ints, omega: int
) -> tuple[Ints, list[Finding]]:
    """The years in which both populations have a life table, and a warning about the others."""
    cells = np.ix_(np.array(strata), np.flatnonzero(np.isin(data.years, years)))
    suspect = (~data.observed[cells]).any(axis=(0, 2)) | ~data.deaths[cells].any(axis=2).all(axis=0)
    failures = {}
    for year in data.years[cells[1].ravel()][suspect].tolist():
        try:
            for i in strata:
                PeriodRates.of(data, i, age, [year], omega)
        except InputError as error:
            failures[year] = error
    if not failures:
        return years, []
    kept, first = np.setdiff1d(years, list(failures)), next(iter(failures.values()))
    if not kept.size:
        raise first
    return kept, [note(f"There is no observed gap in {runs(list(failures))}: {first}")]


def interval(paths: Simulation, two: Pair, age: int, years: Ints, omega: int) -> dict[str, Floats]:
    """The gap's standard deviation and 95% interval by year, taken path by path."""
    if paths.paths < 2:
        raise InputError("an interval for the gap needs a Simulation of two or more paths.")
    low, high = (
        life_expectancy(paths, age, years, term=omega - age, **paths.extent.strata[i]._asdict())
        for i in two.strata
    )
    lower, upper = np.quantile(low - high, (0.025, 0.975), axis=0)
    return {"sd": (low - high).std(axis=0, ddof=1), "2.5%": lower, "97.5%": upper}


def against_history(
    basis: Basis, two: Pair, age: int, omega: int, data: Experience | None, fit: Fit | None
) -> tuple[pd.Series | None, list[Finding]]:
    """The observed gap by year, if there are data, and any warning about the forecast."""

    def gaps(source: Source, strata: tuple[int, ...], years: Ints) -> pd.Series:
        low, high = (expectancy(PeriodRates.of(source, i, age, years, omega).mu) for i in strata)
        return pd.Series(low - high, years)

    notes: list[Finding] = []
    observed, extent = None, basis.extent
    if seen := data or (fit.window.data if fit else None):
        strata = tuple(only(seen.strata, *extent.strata[i]) for i in two.strata)
        try:
            if strata[0] == strata[1]:
                raise InputError(f"{seen.name} does not tell {two.low} from {two.high}.")
            years, notes = whole_years(seen, strata, age, seen.years, omega)
            observed = gaps(seen, strata, years)
        except InputError as error:
            # A model copes with holes that a crude life table does not.
            notes = [note(f"There is no observed gap: {error}")]
    if not (last := extent.last_data_year) or extent.horizon_year < last + 2:
        return observed, notes

    recent = inclusive(max(last - _RECENT_YEARS, extent.first_year), last)
    past = gaps(basis, two.strata, recent) if observed is None else observed.reindex(recent)
    past = past.dropna().drop(list(fit.window.excluded) if fit else [], errors="ignore")
    if len(past) < 3:
        return observed, notes
    # The forecast's first year, as the step into it holds any jump from fitted to observed rates.
    ends = np.array([last + 1, min(last + _RECENT_YEARS, extent.horizon_year)])
    ahead = gaps(basis, two.strata, ends)
    if observed is not None and past.index[-1] == last:
        notes += _step_notes(past, float(ahead.iloc[0]))
    ahead = ahead.abs()
    widened = np.polyfit(past.index - last, past.abs(), 1)[0] * np.ptp(past.index)
    if min(widened, narrowed := ahead.iloc[0] - ahead.iloc[1]) > _NOTICEABLE:
        notes.append(
            note(
                f"The {'fitted' if observed is None else 'observed'} gap widened by {widened:.2f} "
                f"years over {past.index[0]}-{past.index[-1]}, on its trend, but the forecast "
                f"narrows it by {narrowed:.2f} over {ends[0]}-{ends[1]}. The turn comes from the "
                "model, not from the recent data: coherent models nearly always close the gap."
            )
        )
    return observed, notes


def _step_notes(past: pd.Series, first: float) -> list[Finding]:
    """A warning if the forecast starts further from the last observed gap than chance explains."""
    usual = float(np.sqrt((past.diff() ** 2).mean()))
    if abs(first - past.iloc[-1]) <= max(_SMALL_STEP, 3 * usual):
        return []
    return [
        doubtful(
            f"The forecast gap starts at {first:.2f} years, but {past.iloc[-1]:.2f} was observed "
            f"in {past.index[-1]}, and it usually moves by {usual:.2f} a year. The observed "
            "jump-off removes such a step."
        )
    ]
