"""Models of several groups side by side: their fit to all the groups, and a backtest."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from xlmort.arguments import whole_number
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.findings import doubtful, note
from xlmort.limits import MOST_PATHS
from xlmort.models.contract import Fit
from xlmort.models.window import checked_data, closed_ages
from xlmort.names import counted, key, runs
from xlmort.parallel import report_progress
from xlmort.projection.simulation import DEFAULT_PATHS
from xlmort.studies.comparison.compare import Comparison
from xlmort.studies.comparison.entrants import entrants_of, fit_all, refuse_mixed
from xlmort.studies.comparison.group_backtest import Outcomes, cut_off, scores
from xlmort.studies.groups.charts import OF_COMPARISON
from xlmort.studies.groups.chosen_groups import Groups
from xlmort.types import Ages, Model, Sex, YearList, Years

MODELS = (
    "independent",
    "stratified",
    "common-factor",
    "joint-kappa",
    "three-way",
    "common-age-effect",
    "augmented-common-factor",
)
_FIGURES = ["log_likelihood", "parameters", "deviance", "dispersion", "bic"]
_SCORES = ["rmse", "coverage", "ratio_rmse", "ratio_coverage"]


def compare_groups(
    models: str | Iterable[Model] | Mapping[str, Model],
    data: Experience,
    ages: Ages | None = None,
    years: Years | None = None,
    reference: Experience | None = None,
    exclude_years: YearList | None = None,
    sex: Sex | None = None,
    origin: int | None = None,
    paths: int = DEFAULT_PATHS,
    seed: int = 1,
    low: str | None = None,
    high: str | None = None,
    cause: str | None = None,
    **options: object,
) -> Comparison:
    """A league table of models over all the groups together, and a backtest of their gaps.

    models: Their names; or "all" for every group model, with relative if there is a reference.
    data: Deaths and exposures by group.
    ages: The ages to fit, as "50-84". By default, all.
    years: The years to fit, as "1990-2019". By default, all.
    reference: A large population by single age, for the relative model.
    exclude_years: Years that get no weight and are not scored, as "2020-21".
    origin: The backtest refits to the years up to this. By default the last seven are held back.
    paths: How many simulations the backtest's intervals rest on.
    seed: The same seed gives the same intervals.
    low: The group under the backtest's ratio. By default, that with the lowest mortality.
    high: The group over it. By default, that with the highest.
    options: Options for the models that take them, such as "method=two-stage".
    """
    data = checked_data(data)
    paths, seed = whole_number(paths, "paths", 2, MOST_PATHS), whole_number(seed, "seed", 0)
    data = data.select(**Groups.of(data.strata, sex, cause).whose._asdict())
    if ages is None:
        closed = data.select(closed_ages(data, bands=True))
        ages = int(closed.ages[0]), int(closed.ages[-1] + closed.widths[-1] - 1)
    if isinstance(models, str) and key(models) == "all":
        models = [*MODELS, *(["relative"] if reference is not None else [])]
    window = {"ages": ages, "years": years, "reference": reference, "exclude_years": exclude_years}
    entrants, fits = fit_all(entrants_of(models, data, window, options))
    fitted = {label: fit for label, fit in fits.items() if isinstance(fit, Fit)}
    refuse_mixed(fitted)
    cells = next(iter(fitted.values())).window
    outcomes = Outcomes.of(cells, Groups.of(data.strata, None, None))
    pairs = _pairs(outcomes, low, high)

    notes = [*cells.warnings]
    notes += [
        doubtful(f"{label} has no fit: {fit}")
        for label, fit in fits.items()
        if isinstance(fit, str)
    ]
    backtests: dict[str, pd.DataFrame] = {}
    try:
        origin = cut_off(cells, origin)
    except InputError as error:
        if origin is not None:
            raise
        notes.append(note(f"There is no backtest: {error}"))
    for done, entrant in enumerate(e for e in entrants if e.label in fitted):
        report_progress("Backtesting", done, len(fitted))
        try:
            if origin is not None:
                refit = entrant.fit(origin)
                backtests[entrant.label] = outcomes.against(refit, origin, pairs, paths, seed)
        except InputError as error:
            notes.append(doubtful(f"{entrant.label} has no backtest: {error}"))
    if with_reference := [label for label, fit in fitted.items() if fit.reference]:
        notes.append(
            note(f"{', '.join(with_reference)}: the reference's parameters are not counted.")
        )

    league, data = _league(fits, backtests), cells.data
    frames = {"league": league}
    if backtests:
        frames["backtest"] = (
            pd.concat(backtests, names=["model"]).reset_index(0).reset_index(drop=True)
        )
        frames["backtest_ratio"] = _first_ratio(backtests)
    names = [outcomes.groups.names[g] for g in pairs[0]]
    headlines = {
        "population": str(outcomes.groups.whose),
        "comparison": f"{counted(len(fits), 'model')} on {data.name}",
        "ages": data.age_range,
        "years": runs(data.years),
        "best by BIC": league["model"][0] if league["bic_rank"].notna().any() else "none",
        "backtest origin": origin or "none",
        "measure": outcomes.measure,
        "ratio": f"{names[1]} / {names[0]}",
    }
    title = f"Comparison of {headlines['comparison']}"
    if reference is None:
        fits.setdefault("relative", "it needs a reference: a large population by single age.")
    return Comparison(
        title, headlines, frames, tuple(notes), fits=fits, declared_charts=OF_COMPARISON
    )


def _pairs(outcomes: Outcomes, low: Any, high: Any) -> list[tuple[int, int]]:
    """The pairs of groups whose ratios are tested: the two extremes, then those of the rest."""
    outer = outcomes.groups.extremes(low, high, outcomes.mortality)
    rest = [int(g) for g in np.argsort(outcomes.mortality, kind="stable") if g not in outer]
    return [outer, (rest[0], rest[-1])] if len(rest) > 1 else [outer]


def _league(fits: Mapping[str, Fit | str], backtests: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    rows = []
    for label, fit in fits.items():
        row: dict[str, object] = {"model": label, "status": "refused"}
        if isinstance(fit, Fit):
            figures = fit.log_likelihood, fit.n_parameters, fit.deviance, fit.dispersion, fit.bic
            row |= {"status": fit.status, **dict(zip(_FIGURES, figures, strict=True))}
        rows.append(row | (scores(backtests[label]) if label in backtests else {}))
    table = pd.DataFrame(rows, columns=["model", "status", *_FIGURES, *_SCORES])
    usable = table["status"].isin(["converged", "flat"])
    table.insert(2 + len(_FIGURES), "bic_rank", table["bic"].where(usable).rank(method="min"))
    return table.sort_values("bic_rank", kind="stable", ignore_index=True)


def _first_ratio(backtests: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The ratio of the extremes by year, with columns for each model."""
    parts: list[pd.Series | pd.DataFrame] = []
    for label, frame in backtests.items():
        ratios = frame[frame["kind"] == "ratio"]
        by_year = ratios[ratios["series"] == ratios["series"].iloc[0]].set_index("year")
        if not parts:
            parts.append(by_year["observed"])
        forecasts = by_year.filter(like="forecast")
        names = [name.replace("forecast", label) for name in forecasts.columns]
        parts.append(forecasts.set_axis(names, axis=1))
    return pd.concat(parts, axis=1).reset_index()
