"""Filling the charts of a workbook that the first release made.

Such a workbook can still be updated, and no update can change its charts. So the tables that they
read must keep these shapes.
"""

import datetime
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import pandas as pd

from xlmort.names import runs
from xlmort.sheet.annual_update.balance_sheet import Steps
from xlmort.sheet.annual_update.first_edition import BAR_NAMES
from xlmort.sheet.changes import to_grid
from xlmort.sheet.layout.tables import Column, Table
from xlmort.sheet.port import Grid
from xlmort.strata import SEXES
from xlmort.studies.annual_update.change import METHOD_STEP
from xlmort.studies.annual_update.chart_tables import FAN_AGE, SPREAD_YEARS
from xlmort.studies.annual_update.record import Record
from xlmort.studies.annual_update.steps import (
    BARS,
    FIGURES,
    bar_name,
    steps_by_figure,
    waterfall_rows,
)
from xlmort.studies.annual_update.study import AnnualUpdate
from xlmort.studies.fit_tables import AGE_BANDS, recent_years

_AGES = 121
_YEARS = 130
_FAN_SPAN = 80
_PAYMENT_YEARS = 60
_DAY_ZERO = datetime.date(1899, 12, 30)
BANDS = tuple(f"{first}-{last}" for first, last in AGE_BANDS)
DECADES = tuple(f"Decade {number}" for number in range(1, 6))
FRAILTY_YEARS = ("First year", "Last year")
LEE_CARTER = ("Lee-Carter", "Lee-Carter 2.5%", "Lee-Carter 97.5%")
FAN_LAYERS = ("2.5% point", "Up to 10%", "Up to 90%", "Up to 97.5%")


def _feed(name: str, x: str, headings: Sequence[str], rows: int) -> Table:
    return Table(f"chart_{name}", [Column(heading) for heading in (x, *headings)], rows)


def _for_each_sex(name: str, *shape: Any) -> dict[str, Table]:
    return {sex: _feed(f"{name}_{sex}", *shape) for sex in SEXES}


_BY_BAND = [f"{kind} {band}" for band in BANDS for kind in ("Observed", "Fitted")]
_BOTH = [sex.title() for sex in SEXES]
FAN = _for_each_sex("fan", "Date", ("Observed", "Central", *FAN_LAYERS, *LEE_CARTER), _FAN_SPAN + 1)
BY_AGE = _for_each_sex("by_age", "Age", ("Observed", "Fitted", "Reference"), _AGES)
BY_YEAR = _for_each_sex("by_year", "Year", _BY_BAND, _YEARS)
IMPROVEMENT = _for_each_sex("improvement", "Age", DECADES, _AGES)
FRAILTY = _for_each_sex("frailty", "Age", FRAILTY_YEARS, _AGES)
SPREAD = _feed("spread", "Age", _BOTH, _AGES)
FADING = _feed("fading", "Year", _BOTH, SPREAD_YEARS)
PARAMETERS = {
    name: _feed(name, "Year", _BOTH, _YEARS) for name in ("alpha", "beta", "kappa", "background")
}

_FEEDS = (
    *(feeds[sex] for feeds in (FAN, BY_AGE, BY_YEAR, IMPROVEMENT, FRAILTY) for sex in SEXES),
    *(SPREAD, FADING, *PARAMETERS.values()),
)
# Chart titles that change with the data, and their words before the first update.
_SEX_TITLES = {
    "fan": f"Period life expectancy at {FAN_AGE}",
    "by_age": "By age",
    "by_year": "By year",
    "improvement": "Improvement by decade",
    "frailty": "Mean frailty",
}
TITLES = {
    **{
        f"title_{name}_{sex}": f"{title}: {sex}"
        for name, title in _SEX_TITLES.items()
        for sex in SEXES
    },
    "title_alpha": "Level (alpha)",
    "title_beta": "Slope (beta)",
    "title_kappa": "Kappa",
    "title_background": "Background mortality",
    "title_spread": "The spread by age",
    "title_fading": "The spread fades",
}


def recorded_steps(record: Record) -> Steps:
    """The analysis of change. To make room for a change of method, two other steps are joined."""
    steps = steps_by_figure(record)
    for figure, values in steps.items():
        if METHOD_STEP in values:
            values["New reference data"] += values.pop("Revised history")
            names = {"New reference data": "Revisions and new reference data"}
            steps[figure] = {names.get(step, step): value for step, value in values.items()}
    return steps


def recorded_feeds(record: Record) -> dict[str, Grid]:
    """What the charts of the payments and of the analysis of change read."""
    steps, title, rows = recorded_steps(record), "No earlier sign-off", []
    if figure := next((figure for figure in FIGURES if figure in steps), None):
        title = f"The change in the {figure[0].lower()}{f', {figure[1]}' if figure[1] else ''}"
        name = BAR_NAMES.__getitem__ if record.edition == 1 else partial(bar_name, record)
        rows = waterfall_rows({name(step): v for step, v in list(steps[figure].items())[1:-1]})
    flows = record.tables.get("cash_flows", ())[:_PAYMENT_YEARS]
    payments = ([row["year"], row["payments"], row["present_value"]] for row in flows)
    return {
        "chart_cash_flows": to_grid([["Year", "Payments", "Present value"], *payments]),
        "chart_waterfall": to_grid([["Step", *BARS], *rows]),
        "title_waterfall": [[title]],
    }


def chart_values(update: AnnualUpdate) -> dict[str, Grid]:
    """Every feed and title. A feed that the update has nothing for is emptied."""
    values: dict[str, Grid] = {table.name: table.grid([]) for table in _FEEDS}
    frames, fit, titles = update.frames, update.fit, dict(TITLES)
    assert fit is not None
    year = fit.last_data_year

    def put(table: Table, points: pd.DataFrame, headings: Sequence[str] = ()) -> None:
        """Fill a feed. ``points`` is indexed by the chart's x, and has a column for each series."""
        grid = table.grid(to_grid(points.tail(table.rows).reset_index().to_numpy().tolist()))
        values[table.name] = [[grid[0][0], *headings], *grid[1:]] if headings else grid

    for sex in set(SEXES) - set(fit.window.data.sexes):
        titles |= {f"title_{name}_{sex}": f"No {sex} data" for name in _SEX_TITLES}
    for sex in fit.window.data.sexes:
        of_sex = {
            name: frame[frame["sex"] == sex] for name, frame in frames.items() if "sex" in frame
        }
        put(FAN[sex], _fan(of_sex["fan"], of_sex.get("lee_carter_fan"), year))
        by_age = (
            of_sex["rates_by_age"]
            .set_index("age")
            .reindex(columns=["observed", "fitted", "reference"])
        )
        put(BY_AGE[sex], _per_mille(by_age))
        by_year = of_sex["rates_by_year"].pivot(index="year", columns="ages")
        pairs = [(kind, band) for band in BANDS for kind in ("observed", "fitted")]
        put(BY_YEAR[sex], _per_mille(by_year[pairs]))
        falls = of_sex["improvements"].pivot(index="age", columns="decade", values="improvement")
        put(IMPROVEMENT[sex], falls.loc[50:110], list(falls.columns))
        if "mean_frailty" in of_sex:
            frailty = of_sex["mean_frailty"].drop(columns="sex").set_index("age").iloc[:, [0, -1]]
            put(FRAILTY[sex], frailty.loc[50:110], [str(column) for column in frailty.columns])
        age = max(FAN_AGE, fit.first_age)
        titles[f"title_fan_{sex}"] = f"Period life expectancy at {age}: {sex}"
        titles[f"title_by_age_{sex}"] = f"By age, {runs(recent_years(fit))}: {sex}"

    trend = frames["trend_parameters"].rename(columns={"kappa1": "kappa"})
    titles |= {
        f"title_{name}": f"No {name} by year in this model"
        for name in PARAMETERS
        if name not in trend
    }
    for name in (name for name in PARAMETERS if name in trend):
        put(PARAMETERS[name], _by_sex(trend, "year", name) * (1000 if name == "background" else 1))
    if "spread" in frames:
        spread = frames["spread"]
        put(SPREAD, _by_sex(spread[spread["year"] == year + 1], "age", "ratio"))
        age = update.record.settings["headline_age"]
        put(FADING, _by_sex(spread[spread["age"] == age], "year", "ratio"))
        titles["title_spread"] = f"The spread by age in {year + 1}"
        titles["title_fading"] = f"The spread at {age}{_half_life(update.record.model_summary)}"
    else:
        titles["title_spread"] = titles["title_fading"] = "No reference population, so no spread"
    return values | {name: [[title]] for name, title in titles.items()}


def _half_life(summary: Mapping[str, Any]) -> str:
    years = summary.get("spread half-life in years")
    return f": half-life {years:.0f} years" if isinstance(years, float) else ""


def _by_sex(frame: pd.DataFrame, x: str, y: str) -> pd.DataFrame:
    return frame.pivot(index=x, columns="sex", values=y).reindex(columns=SEXES)


def _per_mille(rates: pd.DataFrame) -> pd.DataFrame:
    """Rates per 1,000, without the zeros, for which a log scale has no place."""
    return (1000 * rates).where(rates > 0)


def _fan(fan: pd.DataFrame, beside: pd.DataFrame | None, last_data_year: int) -> pd.DataFrame:
    """The fan chart's points, always for 80 years, since a stacked chart cannot skip rows."""
    first = (last_data_year - 25) // 10 * 10
    fan = fan.set_index("year").reindex(range(first, first + _FAN_SPAN + 1))
    points = fan[["low_95", "low_80", "high_80", "high_95"]]
    layers = points - points.shift(axis=1, fill_value=0.0)
    layers["low_95"] = layers["low_95"].bfill()
    feed = pd.concat([fan[["observed", "central"]], layers.fillna(0.0)], axis=1)
    if beside is not None:
        later = beside.set_index("year").loc[last_data_year:]
        feed = feed.join(later[["central", "low_95", "high_95"]].set_axis(LEE_CARTER, axis=1))
    return feed.set_axis([(datetime.date(year, 1, 1) - _DAY_ZERO).days for year in feed.index])
