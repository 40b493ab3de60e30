"""The tables that the charts read, and filling them from an update."""

import datetime
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from xlmort.names import runs
from xlmort.sheet.changes import to_grid
from xlmort.sheet.layout.tables import Column, Table
from xlmort.sheet.port import Grid
from xlmort.strata import SEXES
from xlmort.studies.annual_update.chart_tables import FAN_AGE, SPREAD_YEARS
from xlmort.studies.annual_update.study import AnnualUpdate
from xlmort.studies.fit_tables import AGE_BANDS, recent_years

_AGES = 121
_YEARS = 130
_FAN_SPAN = 80
_DAY_ZERO = datetime.date(1899, 12, 30)
BANDS = tuple(f"{first}-{last}" for first, last in AGE_BANDS)
DECADES = tuple(f"Decade {number}" for number in range(1, 6))
FRAILTY_YEARS = ("First year", "Last year")
LEE_CARTER = ("Lee-Carter", "Lee-Carter 2.5%", "Lee-Carter 97.5%")
FAN_LAYERS = ("2.5% point", "Up to 10%", "Up to 90%", "Up to 97.5%")


def _feed(name: str, x: str, headings: Sequence[str], rows: int, number_format: str) -> Table:
    columns = [
        Column(x, "yyyy" if x == "Date" else "0"),
        *(Column(heading, number_format) for heading in headings),
    ]
    return Table(f"chart_{name}", columns, rows, ruled=False)


def _for_each_sex(name: str, *shape: Any) -> dict[str, Table]:
    return {sex: _feed(f"{name}_{sex}", *shape) for sex in SEXES}


_BY_BAND = [f"{kind} {band}" for band in BANDS for kind in ("Observed", "Fitted")]
_BOTH = [sex.title() for sex in SEXES]
FAN = _for_each_sex(
    "fan", "Date", ("Observed", "Central", *FAN_LAYERS, *LEE_CARTER), _FAN_SPAN + 1, "0.00"
)
BY_AGE = _for_each_sex("by_age", "Age", ("Observed", "Fitted", "Reference"), _AGES, "0.000")
BY_YEAR = _for_each_sex("by_year", "Year", _BY_BAND, _YEARS, "0.000")
IMPROVEMENT = _for_each_sex("improvement", "Age", DECADES, _AGES, "0.00%")
FRAILTY = _for_each_sex("frailty", "Age", FRAILTY_YEARS, _AGES, "0.000")
SPREAD = _feed("spread", "Age", _BOTH, _AGES, "0.0%")
FADING = _feed("fading", "Year", _BOTH, SPREAD_YEARS, "0.0%")
PARAMETERS = {
    name: _feed(name, "Year", _BOTH, _YEARS, "0.0000")
    for name in ("alpha", "beta", "kappa", "background")
}

CAPTIONED = {
    **{f"Life expectancy fan, {sex}: years": FAN[sex] for sex in SEXES},
    **{f"Rates by age, {sex}: per 1,000": BY_AGE[sex] for sex in SEXES},
    **{f"Rates by year, {sex}: per 1,000": BY_YEAR[sex] for sex in SEXES},
    "Own mortality over the reference's, by age": SPREAD,
    "Own mortality over the reference's, by year": FADING,
    **{f"Yearly improvement, {sex}": IMPROVEMENT[sex] for sex in SEXES},
    **{f"Mean frailty, {sex}": FRAILTY[sex] for sex in SEXES},
    **{f"Trend parameter: {name}": table for name, table in PARAMETERS.items()},
}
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


def chart_values(update: AnnualUpdate) -> dict[str, Grid]:
    """Every feed and title. A feed that the update has nothing for is emptied."""
    values: dict[str, Grid] = {table.name: table.grid([]) for table in CAPTIONED.values()}
    frames, fit, titles = update.frames, update.fit, dict(TITLES)
    if fit is None or "fan" not in frames:
        return values | {name: [["Not shown: the basis is not the model's own"]] for name in titles}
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
