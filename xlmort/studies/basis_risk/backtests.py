"""How well the book models would have forecast life expectancy, and its gap to the reference."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from xlmort.arguments import whole_number
from xlmort.arrays import Floats, Ints
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful
from xlmort.models.books.fitted import BookFit
from xlmort.models.books.model import fit_over
from xlmort.models.books.survival import modelled_q
from xlmort.models.gapc.fitted import GapcFit
from xlmort.names import runs
from xlmort.parallel import Chunk, map_chunks
from xlmort.report import Report
from xlmort.studies.basis_risk.charts import GAP_ERRORS
from xlmort.studies.basis_risk.grid import listed
from xlmort.studies.basis_risk.study import BENCHMARK, checked_study
from xlmort.studies.basis_risk.tables import expectancies, past_expectancies
from xlmort.types import ArrayLike

_SHORTEST, _LONGEST = 5, 20
_MEASURES = "life_expectancy", "gap"


@dataclass(frozen=True, eq=False)
class _Plan:
    """What to backtest: each window of the book from ``first`` on is forecast to the later
    ``years``.
    """

    fits: Mapping[str, BookFit]
    ages: Ints
    first: int
    years: Ints
    origins: Sequence[int]
    lengths: Sequence[int]


def hedge_backtest(
    study: Report,
    histories: int | str | Sequence[int] | ArrayLike | None = None,
    horizon: int = 15,
    target_year: int | None = None,
    model: str | None = None,
    executor: Executor | None = None,
) -> Report:
    """Refit a hedge study's models to earlier windows of the book, and score what they forecast.

    study: A study from hedge_effectiveness, whose models and ages are used.
    histories: The lengths of the rolling windows, such as "8, 12". By default 5 to 20 years.
    horizon: The most years ahead that are scored.
    target_year: The year that is forecast from each earlier one. By default the book's last.
    model: Only this one of the study's models.
    """
    study = checked_study(study)
    # Nothing is sampled here, so the benchmark goes by its model's name.
    fits = {f.model if key == BENCHMARK else key: f for key, f in study.chosen(model).items()}
    benchmark = study.fits[BENCHMARK]
    window, horizon = benchmark.window, whole_number(horizon, "horizon", 1, 100)
    years, longest = window.weighted_years, window.years.size - 1
    if histories is None and longest < _SHORTEST:
        raise InputError(
            f"too few years for a backtest: {window.data.name} has {years.size}, and needs "
            f"{_SHORTEST + 1}."
        )
    usual = range(_SHORTEST, min(_LONGEST, longest) + 1)
    lengths = listed(usual if histories is None else histories, "histories", 3, longest)
    origins = [int(year) for year in years[:-1] if year - years[0] + 1 >= lengths[0]]
    target = int(years[-1]) if target_year is None else whole_number(target_year, "target_year")
    if not origins or target not in years[years > origins[0]]:
        raise InputError(
            f"target_year must be a year of the book, {runs(years)}, that comes after a window of "
            f"{lengths[0]} years. Give another, or shorter histories."
        )
    plan = _Plan(fits, study.hedge.ages, int(years[0]), years, origins, lengths)
    results = list(map_chunks(partial(_origin, plan), len(origins), 1, 0, "Backtesting", executor))
    faults = [fault for _, origin_faults in results for fault in origin_faults]
    if not (rows := [row for origin_rows, _ in results for row in origin_rows]):
        raise InputError(faults[0][2])

    table = pd.DataFrame(rows)
    table = pd.concat([table[table["model"] == label] for label in fits], ignore_index=True)
    actual = past_expectancies(benchmark, years, plan.ages, observed=True)
    for measure, values in zip(_MEASURES, actual, strict=True):
        table[f"actual_{measure}"] = values[years.searchsorted(table["year"])]
        table[f"error_{measure}"] = table[f"actual_{measure}"] - table[f"forecast_{measure}"]
    rolling = table[table["history"].isin(lengths) & (table["ahead"] <= horizon)]
    whole = table["history"] == table["origin"] - plan.first + 1
    frames = {
        "by_history": _scores(rolling, "history"),
        "by_years_ahead": _scores(rolling, "ahead"),
        "contracting_horizon": table[whole & (table["year"] == target)].reset_index(drop=True),
        "forecasts": rolling.reset_index(drop=True),
    }
    headlines = {
        "backtest of book models": study.headlines["basis risk"],
        "measure": f"period life expectancy for {plan.ages.size} years from age {plan.ages[0]}",
        "histories": runs(lengths),
        "origins": runs(origins),
        "years ahead": horizon,
        "target year": target,
    }
    title = f"Backtest of {study.headlines['basis risk']}"
    return Report(
        title, headlines, frames, _failure_warnings(faults), declared_charts=(GAP_ERRORS,)
    )


def _origin(plan: _Plan, chunk: Chunk) -> tuple[list[dict[str, Any]], list[tuple[str, int, str]]]:
    """One origin's forecasts, and the model, length and reason of each that failed.

    Each reference model is fitted once, to all of its years up to the origin.
    """
    origin = plan.origins[chunk.number]
    later, whole = plan.years[plan.years > origin], origin - plan.first + 1
    references: dict[str, GapcFit] = {}
    of_references: dict[str, Floats] = {}
    rows, faults = [], []

    def forecast(fit: BookFit | GapcFit) -> Floats:
        return expectancies(1 - modelled_q(fit, 0, later, plan.ages))

    for label, like in plan.fits.items():
        key = repr((like.reference.recipe.model, like.reference.recipe.options))
        for length in sorted({whole, *(n for n in plan.lengths if n <= whole)}):
            try:
                if key not in references:
                    large = like.reference.window.data
                    refit = like.reference.refit(large, years=(int(large.years[0]), origin))
                    assert isinstance(refit, GapcFit)
                    references[key] = refit
                book = like.window.data.select(years=(origin - length + 1, origin))
                fit = fit_over(like.book_model, book, references[key], like.kind)
                if not fit.converged:
                    raise InputError("the fit DID NOT CONVERGE.")
                of_book = forecast(fit)
                if key not in of_references:
                    of_references[key] = forecast(references[key])
            except InputError as error:
                faults.append((label, length, str(error)))
                continue
            gaps = of_book - of_references[key]
            rows += [
                {"model": label, "history": length, "origin": origin, "year": year}
                | {"ahead": year - origin, "forecast_life_expectancy": value, "forecast_gap": gap}
                for year, value, gap in zip(later.tolist(), of_book, gaps, strict=True)
            ]
    return rows, faults


def _scores(table: pd.DataFrame, by: str) -> pd.DataFrame:
    """The mean errors and absolute errors, by model and one other column.

    An error is actual less forecast.
    """
    errors = {f"absolute_{m}": np.abs(table[f"error_{m}"]) for m in _MEASURES}
    means = {
        f"mean_{name}_{m}": (f"{column}_{m}", "mean")
        for m in _MEASURES
        for name, column in (("error", "error"), ("absolute_error", "absolute"))
    }
    groups = table.assign(**errors).groupby(["model", by], sort=False)
    return groups.agg(forecasts=("year", "size"), **means).reset_index()


def _failure_warnings(faults: Sequence[tuple[str, int, str]]) -> tuple[Finding, ...]:
    by_model = (
        [f for f in faults if f[0] == label] for label in dict.fromkeys(f[0] for f in faults)
    )
    return tuple(
        doubtful(
            f"{model_faults[0][0]} has no forecast from {len(model_faults)} of the windows of "
            f"{runs(length for _, length, _ in model_faults)} years. The first: "
            f"{model_faults[0][2]}"
        )
        for model_faults in by_model
    )
