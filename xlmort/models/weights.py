"""Weights: the user's own, clipped and excluded cohorts, and cells that a link cannot hold."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from xlmort.arguments import Span, span
from xlmort.arrays import Floats
from xlmort.data.checks import name_cells
from xlmort.data.experience import Experience, age_label
from xlmort.errors import InputError
from xlmort.findings import note
from xlmort.models.window import Window, coverage_notes, excluded_years, make_window
from xlmort.names import counted, runs
from xlmort.types import Ages, YearList, Years

DEFAULT_CLIP = 3
PENSION_AGE = 50
_OLDEST = 100
_FEWEST_YEARS = 2


def default_ages(data: Experience, static: bool) -> Span:
    """The ages fitted by default, which run up to 100.

    They start at 50 for a model with no ``static`` term to give the curve its shape.
    """
    first = 0 if static or data.ages[-1] < PENSION_AGE + 10 else PENSION_AGE
    return first, _OLDEST if data.ages[0] < _OLDEST - 10 else int(data.ages[-1])


def weighted_window(
    data: Experience,
    ages: Ages | None,
    years: Years | None,
    exclude_years: YearList | None,
    weights: Any = None,
    clip: int = 0,
    exclude_cohorts: Any = None,
    link: str = "log",
    static: bool = True,
) -> Window:
    """The window, with no weight on the ``clip`` oldest and youngest cohorts that it observes."""
    window = _chosen_window(data, ages, years, excluded_years(exclude_years), weights, static)
    named = list(excluded_years(exclude_cohorts, "exclude_cohorts"))
    left_out = [[*_clipped_cohorts(window, exposure, clip), *named] for exposure in window.exposure]
    window = _without_cells(window, left_out, link)
    every = tuple(sorted({cohort for cohorts in left_out for cohort in cohorts}))
    return replace(window, clip=clip, cohorts_left_out=every) if every else window


def _chosen_window(
    data: Experience,
    ages: Ages | None,
    years: Years | None,
    excluded: tuple[int, ...],
    weights: Any,
    static: bool,
) -> Window:
    """The ages and years asked for, less any at the ends that have no exposure or no weight."""
    age_span = default_ages(data, static) if ages is None else span(ages, "ages")
    year_span = (0, int(data.years[-1])) if years is None else span(years, "years")
    window = make_window(data, age_span, year_span, excluded, _FEWEST_YEARS, bands=True)
    table = None if weights is None else weight_table(weights, data.select(age_span, year_span))
    used = window.exposure * _weights_on(table, window) > 0
    unweighted = window.years[window.weighted & ~used.any(axis=2).all(axis=0)].tolist()
    exposed = window.ages[used.any(axis=(0, 1))]
    if not exposed.size:
        raise InputError("the weights leave no cell to fit.")
    if unweighted or exposed[0] > window.ages[0] or exposed[-1] < window.ages[-1]:
        shorter = int(exposed[0]), int(exposed[-1])
        window = make_window(
            data, shorter, year_span, (*excluded, *unweighted), _FEWEST_YEARS, True
        )

    notes = []
    if ages is not None:
        last = int(window.ages[-1] + window.data.widths[-1] - 1)
        held = int(window.ages[0]), last
        notes += coverage_notes("ages", age_span, held) if not window.banded else []
        if window.banded and held != age_span:
            notes.append(
                note(
                    f"The age bands that start within the ages asked for cover {held[0]}-{held[1]}."
                )
            )
    if years is not None:
        notes += coverage_notes("years", year_span, (int(data.years[0]), int(data.years[-1])))
    if not notes and table is None:
        return window
    return replace(window, warnings=(*window.warnings, *notes), weights=_weights_on(table, window))


def _clipped_cohorts(window: Window, exposure: Floats, clip: int) -> list[int]:
    if not clip:
        return []
    born = (window.years[:, None] - window.ages)[exposure > 0]
    seen = np.flatnonzero(np.bincount(born - born.min())) + born.min()
    return [*seen[:clip].tolist(), *seen[-clip:].tolist()]


def _without_cells(window: Window, cohorts: list[list[int]], link: str) -> Window:
    """Take the weight from each stratum's cohorts, and from cells that the logit cannot take."""
    kept = np.broadcast_to(np.asarray(window.weights) > 0, window.deaths.shape)
    notes = []
    if any(cohorts):
        refuse_bands(window, "a cohort term, clip and exclude_cohorts need")
        born = window.years[:, None] - window.ages
        kept = kept & ~np.array([np.isin(born, left_out) for left_out in cohorts])
    if link == "logit" and (impossible := kept & (window.deaths > 2 * window.exposure)).any():
        kept = kept & ~impossible
        notes.append(
            note(
                f"In {counted(int(impossible.sum()), 'cell')}, more died than the initial exposure "
                "holds, so the logit link gives them no weight: "
                f"{name_cells(window.data, impossible)}."
            )
        )
    if kept.all():
        return window
    exposure = np.where(kept, window.exposure, 0.0)
    if (emptied := window.weighted & ~exposure.any(axis=2).all(axis=0)).any():
        raise InputError(
            f"the cohorts left out take every cell of {runs(window.years[emptied])}. Fit more "
            "ages, or lower clip."
        )
    deaths = np.where(kept, window.deaths, 0.0)
    return replace(window, deaths=deaths, exposure=exposure, warnings=(*window.warnings, *notes))


def refuse_bands(window: Window, needing: str) -> None:
    """Refuse age bands where cohorts are needed, as a band has no single year of birth."""
    if window.banded:
        x = (window.data.widths != 1).argmax()
        band = age_label(window.ages[x], window.data.widths[x])
        raise InputError(
            f"{window.data.name} has age bands such as {band}, which hold several years of birth, "
            f"and {needing} single ages. Use lc or cbd, or read it with the option ungroup=yes."
        )


def weight_table(weights: Any, data: Experience) -> pd.DataFrame:
    """Check the user's weights, and give them as a table with ages down and years across.

    They may be a DataFrame with those labels, or an array of that size.
    """
    try:
        values = np.asarray(weights, dtype=np.float64)
    except (TypeError, ValueError):
        values = np.empty(0)
    ages: pd.Index
    years: pd.Index
    if isinstance(weights, pd.DataFrame) and values.size:
        ages, years = (
            pd.Index(pd.to_numeric(axis.to_numpy(), errors="coerce")) for axis in weights.axes
        )
    elif values.shape == (data.ages.size, data.years.size):
        ages, years = pd.Index(data.ages), pd.Index(data.years)
    else:
        raise InputError(
            "weights must be a table of numbers with ages down and years across: a DataFrame, or "
            f"an array of {data.ages.size} by {data.years.size}."
        )
    for axis, labels, wanted in (("ages", ages, data.ages), ("years", years, data.years)):
        if labels.hasnans or not labels.is_unique or not labels.isin(wanted).any():
            raise InputError(
                f"weights needs ages down and years across, each once, but its {axis} do not match "
                f"the data's {runs(wanted)}."
            )
    if (invalid := ~(np.isfinite(values) & (values >= 0))).any():
        x, t = np.argwhere(invalid)[0]
        shown = "blank" if np.isnan(values[x, t]) else f"{values[x, t]:g}"
        raise InputError(
            f"the weight at age {ages[x]:g} in {years[t]:g} is {shown}; it must be 0 or more."
        )
    return pd.DataFrame(values, ages, years)


def _weights_on(table: pd.DataFrame | None, window: Window) -> Floats | float:
    """The window's weights, years by ages. A cell that the table does not list has weight 1."""
    if table is None:
        return 1.0
    return table.reindex(index=window.ages, columns=window.years, fill_value=1.0).to_numpy().T
