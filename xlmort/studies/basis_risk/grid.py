"""Hedge effectiveness by the size of the book and the length of its history."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from xlmort.arguments import span, whole_numbers
from xlmort.data.experience import Experience
from xlmort.data.synthetic import Mix, synthetic_book
from xlmort.errors import InputError
from xlmort.findings import NOT_CONVERGED, Finding, doubtful, note
from xlmort.models.books.checks import lives_a_year
from xlmort.models.books.fitted import BookFit
from xlmort.models.books.model import fit_over
from xlmort.models.books.survival import modelled_q
from xlmort.models.engine import Design, Term
from xlmort.models.window import checked_data
from xlmort.parallel import Chunk, map_chunks
from xlmort.report import Report
from xlmort.studies.basis_risk.charts import of_grid
from xlmort.studies.basis_risk.hedge import Hedge
from xlmort.studies.basis_risk.outcomes import RISKS, SAMPLING, Draws, IndexPaths, simulate
from xlmort.studies.basis_risk.smoothing import additive_fit
from xlmort.studies.basis_risk.study import BENCHMARK, checked_study
from xlmort.studies.basis_risk.tables import by_risk
from xlmort.types import ArrayLike

SIZES = tuple(int(1000 * size) for size in (5, 7.5, 10, 15, 20, 25, 30, 40, 50, 75, 100))
HISTORIES = (5, 6, 7, 8, 9, 10, 12, 15, 20, 25, 30)
_MOST_LISTED = 40
_KEYS = ["model", "lives", "years"]


def hedge_grid(
    study: Report,
    sizes: int | str | Sequence[int] | ArrayLike | None = None,
    histories: int | str | Sequence[int] | ArrayLike | None = None,
    model: str | None = None,
    paths: int = 2000,
    data: Experience | None = None,
    mix: Mix | None = None,
    executor: Executor | None = None,
) -> Report:
    """A hedge study again, for books of other sizes or with other lengths of history.

    study: A study from hedge_effectiveness, whose models, hedge and seed are used.
    sizes: Lives a year of simulated books, such as "5000, 25000, 100000".
    histories: Years of the book's data, such as "8, 12, 20". Given alone, they cut the study's own
        book. With neither, the grid is 5,000 to 100,000 lives by 5 to 30 years.
    model: Only this one of the study's models.
    paths: How many simulations for each book, with a bootstrap refit for each 20.
    data: The population that books are drawn from. By default the reference, scaled to the level
        of the study's book; such books have no true basis risk.
    mix: For data by group, as for synthetic_book.
    """
    study = checked_study(study)
    fits, draws = study.chosen(model), Draws.from_options(paths, None, study.draws.seed)
    fit = fits[BENCHMARK]
    study_size, uses_study_book = lives_a_year(fit.window, 0), sizes is None and data is None
    uses_study_book &= histories is not None and mix is None
    source = (
        fit.window.data
        if uses_study_book
        else _lookalike(fit)
        if data is None
        else _part(data, fit)
    )
    if sizes is None and histories is None:
        sizes, histories = SIZES, [h for h in HISTORIES if h <= source.years.size] or None
    lengths = (
        [min(fit.window.data.years.size, source.years.size)]
        if histories is None
        else listed(histories, "histories", 3, source.years.size)
    )
    last, cases = int(source.years[-1]), []
    for size in [round(study_size)] if sizes is None else listed(sizes, "sizes", 500, 10**8):
        book = (
            source if uses_study_book else synthetic_book(source, size, mix, seed=draws.seed + size)
        )
        # A cohort that the user has counted grows with the book.
        lives = study.hedge.lives and max(round(study.hedge.lives * size / study_size), 1)
        hedge = replace(study.hedge, lives=lives)
        cases += [(size, n, book.select(years=(last - n + 1, last)), hedge) for n in lengths]

    indices = {label: IndexPaths(like, study.hedge) for label, like in fits.items()}
    work = partial(_case, indices, cases, draws)
    results = list(map_chunks(work, len(cases), 1, 0, "Studying books", executor))
    faults = [fault for _, case_faults in results for fault in case_faults]
    rows = [row for case_rows, _ in results for row in case_rows]
    if all(row["model"] == BENCHMARK for row in rows):
        raise InputError(faults[0])
    table = pd.DataFrame(rows).dropna(axis="columns", how="all")
    frames = {"r2": _wide(table, list(fits)), "effectiveness": table}
    if min(table["lives"].nunique(), table["years"].nunique()) >= 3:
        frames |= _smoothed(frames["r2"])
    notes = [] if uses_study_book else [_SIMULATED if data is None else book.warnings[0], _ONE_DRAW]
    headlines = {
        "hedge by size and history": study.headlines["basis risk"],
        "hedge": str(study.hedge),
        "books": "the study's own" if uses_study_book else f"simulated from {source.name}",
        "paths": draws.paths,
        "seed": draws.seed,
        "lives a year of the study's book": round(study_size),
        "R2 of the study's book": study.headlines[f"R2, {frames['r2']['model'].iloc[0]}"],
    }
    notes += [
        warning for book_fit in fits.values() for warning in book_fit.reference.incredible.values()
    ]
    title = f"Hedges of {len(cases)} books" + ("" if uses_study_book else " (simulated)")
    warnings = tuple(dict.fromkeys([*notes, *faults]))
    return Report(title, headlines, frames, warnings, declared_charts=of_grid(table))


_SIMULATED = note(
    "The books are simulated at the reference's observed rates, times a ratio by age that never "
    "changes. They have no true basis risk, so they show what size and history alone allow."
)
_ONE_DRAW = note(
    "Each size of book has one random draw of deaths, and the standard errors do not allow for "
    "that."
)


def listed(value: Any, what: str, low: int, high: int) -> list[int]:
    """Whole numbers from a list, or from text such as "5-10, 15", in order."""
    if isinstance(value, str):
        spans = [span(part, what) for part in value.split(",") if part.strip()]
        value = [n for a, b in spans for n in range(a, min(b, a + _MOST_LISTED) + 1)]
    numbers = np.unique(whole_numbers(value, what)).tolist()
    if not 0 < len(numbers) <= _MOST_LISTED or numbers[0] < low or numbers[-1] > high:
        raise InputError(
            f"{what} must be 1 to {_MOST_LISTED} whole numbers from {low:,} to {high:,}, with "
            "commas only between them."
        )
    return numbers


def _part(data: Experience, fit: BookFit) -> Experience:
    """The part of a population that books are drawn from: the study's sex and ages."""
    data = checked_data(data)
    large, ages = fit.reference.window.data, fit.window.ages[[0, -1]]
    sex = fit.window.data.strata[0].sex or large.strata[0].sex
    part = data.select(ages, large.years[[0, -1]], sex if data.sexes else None)
    if len(part.sexes) > 1 or not np.array_equal(part.ages, fit.window.ages):
        raise InputError(
            f"books must be drawn from one sex at the study's single ages, "
            f"{fit.window.data.age_range}, and {data.name} has {part.age_range}. Select one sex, "
            "and read any age bands with the option ungroup=yes."
        )
    return part


def _lookalike(fit: BookFit) -> Experience:
    """The reference's observed rates times the book's ratio to them, whose log is straight in age.

    The book's own rates would hand its noise on to every book, however large.
    """
    window, ages = fit.window, fit.window.ages
    large = fit.reference.window.data.select(ages[[0, -1]], (0, window.data.years[-1]))
    rates = -np.log1p(-modelled_q(fit.reference, 0, large.years, ages))
    np.divide(large.deaths[0], large.exposure[0], out=rates, where=large.observed[0])
    expected = (window.exposure[0] * rates[window.years - large.years[0]]).sum(axis=0)
    seen, centred = expected > 0, (ages - ages.mean()) / ages.size
    zeros = np.zeros(int(seen.sum()), dtype=np.int64)
    line = Design({"a": 1, "b": 1}, [Term({"a": zeros}), Term({"b": zeros}, centred[seen])])
    coefficients = line.fit(window.deaths[0].sum(axis=0)[seen], expected[seen], {}).blocks
    profile = np.nansum(window.data.exposure[0], axis=0)
    exposure = np.tile(profile, (1, large.years.size, 1))
    deaths = exposure * rates * np.exp(coefficients["a"] + coefficients["b"] * centred)
    return replace(large, deaths=deaths, exposure=exposure, warnings=())


def _case(
    indices: Mapping[str, IndexPaths],
    cases: Sequence[tuple[int, int, Experience, Hedge]],
    draws: Draws,
    chunk: Chunk,
) -> tuple[list[dict[str, Any]], list[Finding]]:
    """The results of every model on one book, and warnings of those that failed."""
    size, length, book, hedge = cases[chunk.number]
    rows, faults = [], []
    for label, index in indices.items():
        try:
            fit = fit_over(index.fit.book_model, book, index.fit.reference, index.fit.kind)
            outcome = simulate(fit, hedge, draws, index=index)
            measured = by_risk(outcome, None)
        except InputError as error:
            faults.append(doubtful(f"{label} lacks results for {length} years: {error}"))
            continue
        if not fit.converged:
            text = f"{label} DID NOT CONVERGE on {size:,} lives and {length} years."
            faults.append(doubtful(text, NOT_CONVERGED))
        variances = (outcome.liabilities - outcome.index).var(axis=1, ddof=1)
        rescaled = outcome.future.rescaled / outcome.replicates
        rows += [
            {"model": label, "lives": size, "years": length}
            | row
            | {"variance_of_difference": variance, "share_rescaled": rescaled}
            for row, variance in zip(measured, variances, strict=True)
        ]
    return rows, faults


def _wide(table: pd.DataFrame, labels: list[str]) -> pd.DataFrame:
    """A row per model and book, with R2 under each source of risk and the benchmark's."""
    wide = table.pivot(index=_KEYS, columns="risk", values="r2")[list(RISKS)].reset_index()
    wide.columns.name = None
    by_model = pd.concat([wide[wide["model"] == label] for label in labels if label != BENCHMARK])
    benchmark = wide[wide["model"] == BENCHMARK][["lives", "years", SAMPLING]]
    return by_model.merge(benchmark.rename(columns={SAMPLING: "sampling only"}), "left")


def _smoothed(wide: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """R2 with all risks, sizes down and years across: raw, and with logit rho additive."""
    smooth = wide.copy()
    for _, model_rows in wide.groupby("model"):
        rho = np.sqrt(model_rows[SAMPLING].to_numpy().clip(1e-6, 1 - 1e-6))
        axes = (np.log(model_rows[axis].to_numpy(dtype=np.float64)) for axis in ("lives", "years"))
        fitted = additive_fit(next(axes), next(axes), np.log(rho / (1 - rho)))
        smooth.loc[model_rows.index, SAMPLING] = (1 + np.exp(-fitted)) ** -2.0
    return {
        name: table.pivot_table(SAMPLING, ["model", "lives"], "years", sort=False)
        .sort_index(axis=1)
        .rename_axis(columns=None)
        .reset_index()
        for name, table in (("heat_map", wide), ("smoothed_heat_map", smooth))
    }
