"""Charts that show the terms of any model, for a template whose model the user may change.

A native chart has a fixed place and title, and models differ in their terms. So each chart here
shows the next term that the model has along one axis. When those run out, it shows a check of the
fit along the same axis, and no chart is left empty.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice

import pandas as pd

from xlmort.arrays import ratio
from xlmort.charts.declaration import Axis, Chart, Each, Line, PerStratum, fan, noted
from xlmort.charts.points import source_table
from xlmort.strata import Stratum, rows_of
from xlmort.studies import fit_charts
from xlmort.studies.fit_report import FitReport

Terms = Callable[[FitReport, Stratum], Iterator[pd.DataFrame]]


def _rows(chart: Chart, report: FitReport, stratum: Stratum) -> pd.DataFrame | None:
    """The table of one of the fit's own charts, for one stratum."""
    if isinstance(source := chart.source, PerStratum):
        return source_table(report, source.make, stratum, *[None] * source.takes_age)
    table = source_table(report, source)
    return None if table is None else noted(rows_of(table, stratum).copy(), _note(table))


def _note(table: pd.DataFrame) -> str:
    return str(table.attrs.get("note", ""))


def _term(table: pd.DataFrame, column: str, name: str, note: str) -> pd.DataFrame:
    """The table with a column and its quantiles renamed "term", and the name to show beside it."""
    parts = {c: c.rpartition(" ") for c in table.columns if c.endswith("%")}
    own = {c: f"term {level}" for c, (of, _, level) in parts.items() if of in (column, "")}
    return noted(table.rename(columns=own | {column: "term"}).assign(name=name), note)


def _mean_residuals(chart: Chart, report: FitReport, stratum: Stratum) -> Iterator[pd.DataFrame]:
    if (table := _rows(chart, report, stratum)) is not None:
        note = "The model has no term for this chart, so it shows the mean scaled residual."
        yield _term(table, "mean", "Mean residual", note)


def _by_year(report: FitReport, stratum: Stratum) -> Iterator[pd.DataFrame]:
    tables = (_rows(chart, report, stratum) for chart in fit_charts.PERIOD_INDICES)
    indices = [table for table in tables if table is not None]
    for number, table in enumerate(indices, 1):
        yield _term(table, "index", f"Period index {number}", _note(table))
    if (gains := _rows(fit_charts.LIFE_EXPECTANCY_GAIN, report, stratum)) is not None:
        note = f"This is the gain in period life expectancy. {_note(gains)}"
        yield _term(gains, "central", "Years gained", note)
    for table in indices[:1]:
        fitted = table[table["year"] <= report.fit.window.years[-1]]
        changes = fitted[["year"]].assign(change=fitted["index"].diff())
        note = "This is the change in period index 1 from the year before."
        yield _term(changes, "change", "Annual change", note)
    yield from _mean_residuals(fit_charts.RESIDUALS[1], report, stratum)


def _by_cohort(report: FitReport, stratum: Stratum) -> Iterator[pd.DataFrame]:
    if (table := _rows(fit_charts.COHORT_INDEX, report, stratum)) is not None:
        yield _term(table, "gamma", "Cohort index", f"This is gamma. {_note(table)}".strip())
    yield from _mean_residuals(fit_charts.RESIDUALS[2], report, stratum)


def _by_age(report: FitReport, stratum: Stratum) -> Iterator[pd.DataFrame]:
    for chart, column, name, note in (
        (fit_charts.AGE_LEVEL, "alpha", "Average level", ""),
        (fit_charts.AGE_RESPONSE, "index", "Response", "It is the response to period index 1."),
        (
            fit_charts.COHORT_RESPONSE,
            "beta0",
            "Response",
            "It is the response to the cohort index.",
        ),
    ):
        table = _rows(chart, report, stratum)
        # A response that is the same at every age is not worth a chart.
        if table is not None and column in table and table[column].nunique() > 1:
            said = "This is beta0." if column == "beta0" else _note(table)
            yield _term(table, column, name, f"{said} {note}".strip())
    window = report.fit.window
    first, last = report.fit.fitted[window.data.strata.index(stratum), [0, -1]]
    if years := window.years[-1] - window.years[0]:
        falls = 100 * (1 - ratio(last, first) ** (1 / years))
        table = pd.DataFrame({"age": window.ages, "fall": falls})
        note = "This is the average annual fall in the fitted rate, in per cent."
        yield _term(table, "fall", "Annual fall, %", note)
    yield from _mean_residuals(fit_charts.RESIDUALS[0], report, stratum)


def _at(terms: Terms, place: int, report: FitReport, stratum: Stratum) -> pd.DataFrame | None:
    return next(islice(terms(report, stratum), place, None), None)


def _strata(report: FitReport) -> list[Stratum]:
    return list(report.fit.window.data.strata)


def _charts(like: Chart, terms: Terms, count: int) -> tuple[Chart, ...]:
    """So many charts along the same axis as one of the charts of residuals."""
    along = like.x_axis.title.lower()
    return tuple(
        Chart(
            f"terms_by_{like.x}_{place + 1}",
            f"By {along}" + f", {place + 1} of {count}" * (count > 1),
            f"One of the model's terms by {along}, or a check of the fit if it has no more.",
            PerStratum(partial(_at, terms, place), _strata),
            like.x,
            like.x_axis,
            Axis("Value"),
            (Each("name", (fan("term ", labelled=False), Line("term")), 1),),
            listed=False,
        )
        for place in range(count)
    )


BY_AGE = _charts(fit_charts.RESIDUALS[0], _by_age, 3)
BY_YEAR = _charts(fit_charts.RESIDUALS[1], _by_year, 3)
BY_COHORT = _charts(fit_charts.RESIDUALS[2], _by_cohort, 1)
REPORT_CHARTS = (*fit_charts.CHARTS, *BY_YEAR, *BY_COHORT, *BY_AGE)
