"""How well models would have forecast the years that have since been observed."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from itertools import pairwise

from xlmort.actuarial.interest import yearly_rate
from xlmort.arguments import whole_number
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note
from xlmort.models.contract import Fit
from xlmort.models.forecasting.jump_off import JUMP_OFFS
from xlmort.models.window import Window, excluded_years
from xlmort.names import choose, counted, runs
from xlmort.parallel import Chunk, map_chunks
from xlmort.report import Report
from xlmort.studies.comparison.charts import BACKTEST_CHARTS
from xlmort.studies.comparison.entrants import Entrant, entrants_of, fit_all
from xlmort.studies.comparison.scores import backtest_tables
from xlmort.studies.comparison.standard_windows import (
    common_window_warnings,
    short_refit_warnings,
    with_own_lookback,
)
from xlmort.studies.comparison.trial import LEVEL, Terms, Trial, run_trial
from xlmort.types import Ages, JumpOff, Models, YearList, Years

DEFAULT_HORIZON = 10
_FIRST_FITTED_YEARS = 10
_AGE = 65
# The options that show that a model is given mortality from outside its data, and what that is.
_HINDSIGHT = {
    "offset": "offset",
    "base_year": "base table",
    "loads": "schedule of loads",
    "excess": "excess term",
}


def backtest(
    models: Models,
    data: Experience | None = None,
    ages: Ages | None = None,
    years: Years | None = None,
    reference: Experience | None = None,
    exclude_years: YearList | None = None,
    interest: float | None = None,
    age: int | None = None,
    origins: YearList | None = None,
    horizon: int = DEFAULT_HORIZON,
    jump_off: JumpOff = "fitted",
    executor: Executor | None = None,
    **options: object,
) -> Report:
    """Refit models as of earlier years, and score their forecasts against what then happened.

    models: Names such as "lc, cbd, saint"; a list or range of them, each with any options after a
        semicolon; or fitted models.
    data: The population to model. Leave it and the next four out if the models are fitted.
    ages: The ages to fit and score. By default 50-100, as far as the data reach.
    years: The first year to fit and the last to score. By default all.
    reference: A large population, for the models that take one.
    exclude_years: Years that are neither fitted nor scored, such as "2020-21".
    interest: The annual effective rate for the annuity, 0.02 for 2%. It must be given.
    age: The age of the life expectancy and the annuity. By default 65.
    origins: The last year of each refit, such as "1995-2004". By default the ten before the last.
    horizon: The most years ahead that are scored.
    jump_off: "fitted", "filtered" or "observed", as for forecast.
    options: Model options, each for all the models that take it, such as "link=logit; clip=3".
    """
    window = {"ages": ages, "years": years, "reference": reference, "exclude_years": exclude_years}
    interest = yearly_rate(interest)
    entrants, fits = fit_all(with_own_lookback(entrants_of(models, data, window, options)))
    terms = checked_terms(fits, horizon, jump_off, age, interest)
    report = run_backtest(entrants, origins, terms, executor)
    warnings = (*report.warnings, *common_window_warnings(entrants, fits, terms))
    return replace(report, warnings=warnings)


def checked_terms(
    fits: Mapping[str, Fit | str], horizon: int, jump_off: JumpOff, age: int | None, interest: float
) -> Terms:
    """Check what is to be forecast and valued. The age must be one that every model covers."""
    fitted = [fit for fit in fits.values() if isinstance(fit, Fit)]
    first = max(max(int(fit.window.ages[0]), fit.first_age) for fit in fitted)
    # Above the fitted ages both sides of a backtest are the forecast, and would always agree.
    last = min(int(fit.window.ages[-1]) for fit in fitted)
    age = (
        min(max(_AGE, first), last)
        if age is None
        else whole_number(age, "age", first, max(first, last))
    )
    horizon = whole_number(horizon, "horizon", 1, 100)
    return Terms(horizon, choose(jump_off, JUMP_OFFS, "jump-off"), age, interest)


def run_backtest(
    entrants: Sequence[Entrant], origins: YearList | None, terms: Terms, executor: Executor | None
) -> Report:
    """Refit each entrant at each origin, and report the scores.

    The arguments are already checked.
    """
    scored = [entrant.cells_to_score() for entrant in entrants]
    data, chosen = scored[0].data, _origins(origins, scored[0], terms.horizon)
    for entrant, window in zip(entrants, scored, strict=True):
        if _scored_cells(window, chosen[0]) != _scored_cells(scored[0], chosen[0]):
            raise InputError(
                f"{entrants[0].label} and {entrant.label} would be scored on different cells. Give "
                "them the same data, ages, last year, excluded years and weights."
            )
    tasks = [
        (*pair, origin, terms) for pair in zip(entrants, scored, strict=True) for origin in chosen
    ]
    trials = list(map_chunks(partial(_run, tasks), len(tasks), 1, 0, "Backtesting", executor))
    if not (sound := [trial for trial in trials if not trial.fault]):
        raise InputError(f"{trials[0].label}, fitted to {trials[0].origin}: {trials[0].fault}")

    warnings = _refit_warnings(trials) + short_refit_warnings(entrants, chosen[0])
    warnings += [
        doubtful(
            f"{entrant.label}'s {noun} is not refitted, so it may know the years that are scored."
        )
        for entrant in entrants
        for option, noun in _HINDSIGHT.items()
        if _is_given(option, entrant.options.get(option))
    ]
    warnings += [
        note(
            f"{label} has no random part, so it has no intervals and its coverage is blank. For "
            "intervals, use a stochastic model such as saint, lc, m7 or ag."
        )
        for label in dict.fromkeys(trial.label for trial in sound if not trial.has_intervals)
    ]
    later = scored[0].years > chosen[0]
    if empty := int(((scored[0].deaths == 0) & (scored[0].exposure > 0))[:, later].sum()):
        warnings.append(
            note(
                f"A rate of zero has no log, so in {counted(empty, 'scored cell')} half a death "
                "stands in for none. With so few deaths, judge by the deviance and the coverage "
                "with noise."
            )
        )
    headlines = {
        "backtest": f"{counted(len(entrants), 'model')} on {data.name}",
        "ages": data.age_range,
        "fitted from": int(data.years[0]),
        "origins": runs(chosen),
        "years ahead": terms.horizon,
        "jump-off": terms.jump_off,
        "intervals": f"{LEVEL:.0%}",
        "values": f"at age {terms.age}; the annuity is due yearly, at {100 * terms.interest:.4g}%",
    }
    tables = backtest_tables(data.strata, sound)
    return Report(
        f"Backtest of {headlines['backtest']}",
        headlines,
        tables,
        tuple(warnings),
        declared_charts=BACKTEST_CHARTS,
    )


def _is_given(option: str, value: object) -> bool:
    """Whether an option holds mortality. An excess term that is estimated is refitted."""
    return value is not None and not (option == "excess" and isinstance(value, str | bool))


def _scored_cells(window: Window, origin: int) -> tuple[object, ...]:
    later = window.years > origin
    arrays = window.ages, window.years[later], window.deaths[:, later], window.exposure[:, later]
    return window.data.strata, *(array.tobytes() for array in arrays)


def _run(tasks: Sequence[tuple[Entrant, Window, int, Terms]], chunk: Chunk) -> Trial:
    return run_trial(*tasks[chunk.number])


def _origins(asked: YearList | None, scored: Window, horizon: int) -> list[int]:
    """The last year of each refit: those asked for, or by default the latest that can be scored."""
    years = scored.weighted_years.tolist()
    usable = [year for year, following in pairwise(years) if following - year <= horizon]
    if asked is None:
        late_enough = [year for year in usable if year in years[_FIRST_FITTED_YEARS - 1 :]]
        if not (chosen := late_enough[-DEFAULT_HORIZON:]):
            raise InputError(
                f"too few years for a backtest: {scored.data.name} has {len(years)}, and the first "
                f"refit takes {_FIRST_FITTED_YEARS}. Name earlier origins if you want fewer."
            )
        return chosen
    listed = excluded_years(asked, "origins")
    chosen = [year for year in listed if year not in scored.excluded]
    if not chosen or set(chosen) - set(usable):
        raise InputError(
            f"origins must be years of data that have later ones to score: {runs(usable)}, not "
            f"{runs(set(listed) - set(usable))}."
        )
    return chosen


def _refit_warnings(trials: Sequence[Trial]) -> list[Finding]:
    """Warn of each model's refits that failed or did not converge."""
    warnings = []
    for label in dict.fromkeys(trial.label for trial in trials):
        trials_of_model = [trial for trial in trials if trial.label == label]
        if failed := [trial for trial in trials_of_model if trial.fault]:
            warnings.append(
                doubtful(
                    f"{label} has no forecast from {runs(t.origin for t in failed)}, so its "
                    f"scores are not on a par with the others'. From {failed[0].origin}: "
                    f"{failed[0].fault}"
                )
            )
        if unconverged := [trial.origin for trial in trials_of_model if not trial.converged]:
            warnings.append(
                note(f"{label} did not quite converge when fitted to {runs(unconverged)}.")
            )
    return warnings
