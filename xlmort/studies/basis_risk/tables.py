"""The tables of a hedge study."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from xlmort.arrays import Floats, Ints, inclusive, ratio
from xlmort.models.books.fitted import BookFit
from xlmort.models.books.paths import BookPaths, with_reference
from xlmort.models.books.survival import modelled_q, observed_q
from xlmort.parallel import Chunk, map_chunks
from xlmort.projection.process import BLOCK, Cells
from xlmort.quantiles import FAN, headed
from xlmort.studies.basis_risk.hedge import CASH_FLOW, Hedge, payments
from xlmort.studies.basis_risk.measures import measures
from xlmort.studies.basis_risk.outcomes import PROCESS, RISKS, Draws, Outcome, whole_block

Outcomes = Mapping[str, Outcome]

_LEVELS = sorted((*FAN, 0.5))
_MOST_IN_A_FAN = 8 * BLOCK
_PERCENTS = np.arange(1, 100) / 100


def expectancies(p: Floats) -> Floats:
    """Curtailed life expectancies, from 1 - q as years by ages and any further axes."""
    return payments(p.swapaxes(0, 1), np.ones(p.shape[1]))


def effectiveness(outcomes: Outcomes, given: float | None) -> pd.DataFrame:
    """The hedge's effectiveness, with a row for each model and source of risk."""
    return pd.DataFrame(
        {"model": label} | row for label, o in outcomes.items() for row in by_risk(o, given)
    )


def by_risk(outcome: Outcome, given: float | None) -> list[dict[str, Any]]:
    """One model's rows of the table of effectiveness."""
    index = outcome.index
    return [
        {"risk": risk}
        | measures(values, index, index.size if risk == PROCESS else outcome.replicates, given)
        for risk, values in zip(RISKS, outcome.liabilities, strict=True)
    ]


def comparison(outcomes: Outcomes) -> pd.DataFrame:
    """The models' parameter counts and likelihoods, for the book alone.

    Only fits to the same cells are ranked.
    """
    frame = pd.DataFrame(
        {
            "model": label,
            "reference": o.fit.reference.model,
            "observations": o.fit.n_observations,
            "parameters": o.fit.n_parameters,
            "deviance": o.fit.deviance,
            "aic": o.fit.aic,
        }
        for label, o in outcomes.items()
    )
    first = next(iter(outcomes.values())).fit
    alike = all(
        o.fit.link == first.link
        and np.array_equal(o.fit.window.exposure > 0, first.window.exposure > 0)
        for o in outcomes.values()
    )
    return frame.assign(rank=frame["aic"].rank(method="min").astype(int) if alike else np.nan)


def _series(outcomes: Outcomes) -> Iterator[tuple[dict[str, str], Floats]]:
    for label, o in outcomes.items():
        yield {"model": label, "risk": PROCESS, "series": "reference"}, o.index
        for risk, values in zip(RISKS, o.liabilities, strict=True):
            yield {"model": label, "risk": risk, "series": "book"}, values
            yield {"model": label, "risk": risk, "series": "difference"}, values - o.index


def _quantiles(values: Floats, levels: Any) -> Floats:
    # One sort is quicker than NumPy's selection of many levels.
    ordered, places = np.sort(values), np.multiply(levels, values.shape[-1] - 1)
    below = places.astype(np.int64)
    low, high = ordered[..., below], ordered[..., below + 1]
    return np.asarray(low + (places - below) * (high - low)).T


def _described(values: Floats) -> dict[str, Any]:
    """The mean, variance and quantiles of the values, along the last axis."""
    moments = {"mean": values.mean(axis=-1), "variance": values.var(axis=-1, ddof=1)}
    return moments | headed(_LEVELS, _quantiles(values, _LEVELS))


def metrics(outcomes: Outcomes) -> pd.DataFrame:
    """The hedged value, for the reference, the book and their difference."""
    return pd.DataFrame(labels | _described(values) for labels, values in _series(outcomes))


def distribution(outcomes: Outcomes) -> pd.DataFrame:
    """The percentiles of the hedged value, for the reference, the book and their difference."""
    parts = (
        pd.DataFrame(labels | {"probability": _PERCENTS, "value": _quantiles(values, _PERCENTS)})
        for labels, values in _series(outcomes)
    )
    return pd.concat(parts, ignore_index=True)


def path_pairs(outcomes: Outcomes) -> pd.DataFrame:
    """A row per model and path: the index, and the liability under each source of risk."""
    parts = (
        pd.DataFrame(
            {"model": label, "path": np.arange(1, o.index.size + 1), "index": o.index}
            | dict(zip(RISKS, o.liabilities, strict=True))
        )
        for label, o in outcomes.items()
    )
    return pd.concat(parts, ignore_index=True)


def fans(outcomes: Outcomes, hedge: Hedge, draws: Draws) -> pd.DataFrame:
    """Period life expectancy and cohort survival by year, with process and parameter risk."""
    ages, cohort = hedge.ages - hedge.first_age, replace(hedge, kind=CASH_FLOW)
    years = inclusive(hedge.last_year + 1, hedge.last_year + hedge.horizon)
    cells = Cells.grid(years, ages)

    last_year, total = int(max(years[-1], cohort.years[-1])), min(draws.paths, _MOST_IN_A_FAN)

    def courses(paths: BookPaths, chunk: Chunk) -> Floats:
        block, by_population = whole_block(chunk), []
        for process in with_reference([paths], last_year, block):
            p = np.exp(-process.rates(0, cells, block)).reshape(years.size, ages.size, -1)
            survival = np.cumprod(np.exp(-process.rates(0, cohort.cells, block)), axis=0)
            by_population.append(np.vstack([expectancies(p), survival]))
        return np.array(by_population)[..., : chunk.size]

    parts = []
    for label, outcome in outcomes.items():
        work = partial(courses, outcome.future)
        drawn = np.dstack(list(map_chunks(work, total, BLOCK, draws.seed, "Drawing fans")))
        lives, survival = np.split(drawn, [years.size], axis=1)
        for measure, when, both, contrast in (
            ("life expectancy", years, lives, {"difference": lives[1] - lives[0]}),
            ("survival", cohort.years, survival, {"ratio": ratio(survival[1], survival[0])}),
        ):
            for series, values in ({"reference": both[0], "book": both[1]} | contrast).items():
                labels = {"model": label, "measure": measure, "series": series, "year": when}
                parts.append(pd.DataFrame(labels | _described(values)))
    return pd.concat(parts, ignore_index=True)


def past_expectancies(
    fit: BookFit, years: Ints, ages: Ints, observed: bool
) -> tuple[Floats, Floats]:
    """The book's life expectancies, and their excess over the reference's.

    They are observed, or else modelled.
    """
    q = observed_q if observed else modelled_q
    book, reference = (
        expectancies(1 - q(source, 0, years, ages)) for source in (fit, fit.reference)
    )
    return book, book - reference


def gap(label: str, fit: BookFit, hedge: Hedge, all_fans: pd.DataFrame) -> pd.DataFrame:
    """One model's fan of the gap in life expectancy, after its history."""
    years = fit.window.weighted_years
    past = {
        name: past_expectancies(fit, years, hedge.ages, name == "observed")[1]
        for name in ("observed", "fitted")
    }
    gap_fan = all_fans[(all_fans["model"] == label) & (all_fans["series"] == "difference")]
    future = gap_fan.drop(columns=["model", "measure", "series"])
    return pd.concat([pd.DataFrame({"year": years} | past), future], ignore_index=True)
