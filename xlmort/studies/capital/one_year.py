"""One-year value at risk, by refitting (Richards, Currie and Ritchie, 2014)."""

from concurrent.futures import Executor
from functools import partial

import numpy as np

from xlmort.actuarial.payments import Payments
from xlmort.actuarial.portfolio.benefits import Benefits
from xlmort.arguments import number, whole_number, yes_or_no
from xlmort.arrays import Floats
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note
from xlmort.limits import MOST_TRIALS
from xlmort.models.contract import Fit
from xlmort.models.forecasting.jump_off import JUMP_OFFS
from xlmort.models.one_year import OneYearRefit
from xlmort.models.warning_codes import graded_for_risk
from xlmort.names import choose
from xlmort.parallel import Chunk, map_chunks
from xlmort.projection.query import Query
from xlmort.strata import Stratum
from xlmort.studies.calibration.result import Calibration
from xlmort.studies.capital.results import LEVEL, REFITS_FAILED, Capital, capital_from
from xlmort.studies.capital.targets import Target
from xlmort.types import Frequency, Interest, JumpOff, MemberList, Sex, TableOrPath, Time, Timing

_MOST_FAILURES = 0.05


def one_year_var(
    fit: Fit,
    age: float | None = None,
    year: Time | None = None,
    sex: Sex | None = None,
    interest: Interest | None = None,
    timing: Timing = "due",
    frequency: Frequency = 1,
    members: MemberList | None = None,
    trials: int = 2000,
    seed: int = 1,
    jump_off: JumpOff = "fitted",
    level: float = LEVEL,
    refit_frailty: bool = False,
    group: str | None = None,
    cause: str | None = None,
    executor: Executor | None = None,
    refit_gain: bool = False,
    tranches: TableOrPath | None = None,
    married: float | None = None,
    age_gap: float | None = None,
    inflation: Interest | None = None,
    death_before_retirement: bool = False,
) -> Capital:
    """How far one more year of data could move a value: simulate that year, refit, and revalue.

    age: The age of one annuity. Give it or members.
    year: The year or date of the valuation. By default, the date of Records, or else 1
        January after the data.
    members: Members or Records, in place of the one annuity.
    trials: How many simulated years, each with its own refit.
    seed: The same seed gives the same trials.
    jump_off: "fitted", "filtered" or "observed", for the simulated year and for each new forecast.
    level: The quantile, 0.995 for a value at risk at 99.5%.
    refit_frailty: Estimate SAINT's frailty variance again in each trial, instead of holding it.
    refit_gain: Choose SAINT's spread gain again in each trial, instead of holding it. The VaR then
        includes jumps of that choice, which can double it.
    """
    if isinstance(fit, Calibration):
        raise InputError(
            "one_year_var refits a model with one more year of data, which a calibration cannot "
            "do. Use run_off_var on its simulation, with risk=misestimation for that risk alone. "
            "For one year's trend risk, use one_year_var on the Fit that is its standard."
        )
    if not isinstance(fit, Fit):
        raise InputError(
            f"one_year_var refits a model, so it needs a Fit, not a {type(fit).__name__}."
        )
    payments = Payments.from_options(interest, timing, frequency)
    benefits = Benefits.from_options(tranches, married, age_gap, inflation, death_before_retirement)
    target = Target.from_options(
        fit.central_basis(0).extent,
        age,
        year,
        Stratum(sex, group, cause),
        members,
        payments,
        benefits,
    )
    trials, seed = whole_number(trials, "trials", 2, MOST_TRIALS), whole_number(seed, "seed", 0)
    next_year = fit.one_year_refit(
        choose(jump_off, JUMP_OFFS, "jump-off"), not yes_or_no(refit_frailty, "refit_frailty")
    )
    if yes_or_no(refit_gain, "refit_gain"):
        next_year = next_year.choosing_gain_again()
    return one_year(
        target, fit, next_year, trials, seed, number(level, "level", 0.5, 0.99999), executor
    )


def one_year(
    target: Target,
    fit: Fit,
    next_year: OneYearRefit,
    trials: int,
    seed: int,
    level: float = LEVEL,
    executor: Executor | None = None,
) -> Capital:
    """The one-year value at risk of a target, from arguments that are already checked."""
    horizon = max(int(target.time or 0) - fit.last_data_year, 1)
    basis = fit.forecast(horizon, next_year.jump_off)
    work = partial(_trials, next_year, target.query(basis))
    values = np.concatenate(
        list(map_chunks(work, trials, next_year.chunk_size, seed, "Refitting", executor))
    )
    failed = int(np.isnan(values).sum())
    if failed > _MOST_FAILURES * trials:
        raise InputError(
            f"{failed:,} of {trials:,} refits of {fit.model} failed, so the rest would understate "
            "the risk. Use a simpler model, or ages with more deaths."
        )
    notes = []
    if failed:
        # The trials that fail may be the extreme ones, so a few can empty the tail.
        graded_as = doubtful if failed > (1 - level) * trials / 2 else note
        text = f"{failed:,} of {trials:,} refits failed, and are left out."
        notes.append(graded_as(text, REFITS_FAILED))
    items = {"one-year VaR": f"{target}, under {basis.name}", "trials": trials, "seed": seed}
    items |= {"failed refits": failed, "value today": target.on(basis)}
    warnings = (
        *target.warnings(basis),
        *notes,
        *unseen_years(fit),
        *graded_for_risk(basis.warnings),
    )
    return capital_from("One-year VaR", values[~np.isnan(values)], level, items, warnings)


def unseen_years(fit: Fit) -> list[Finding]:
    """Warn if the simulated year follows years with no weight.

    It then brings their news as well as its own.
    """
    for window in (stage.window for stage in (fit.reference, fit) if stage):
        seen, new = int(window.weighted_years[-1]), int(window.data.years[-1]) + 1
        if new - seen > 1:
            return [
                note(
                    f"The last year with weight is {seen}, so the simulated year, {new}, brings "
                    f"{new - seen} years' news and this is more than a one-year VaR. For one "
                    f"year's, end the data in {seen}."
                )
            ]
    return []


def _trials(next_year: OneYearRefit, query: Query, chunk: Chunk) -> Floats:
    process, failed = next_year.refits(chunk, list(query.wanted))
    return np.where(failed, np.nan, query.on(process, chunk)[0])
