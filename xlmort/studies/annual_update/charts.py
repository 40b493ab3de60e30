"""The charts of an annual update, which its workbook and ``plot`` both draw.

A workbook's charts cannot be added or removed, so most of these hold both sexes. Their titles are
true of any data, and whatever depends on the data is in the note of each one's table. Where an
update has no model's forecast to show, they show its basis.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np
import pandas as pd

from xlmort.actuarial.values import annuity
from xlmort.arrays import ratio
from xlmort.charts.colours import AMBER, INK, NAVY, RED, TEAL
from xlmort.charts.declaration import AGE, YEAR, Axis, Bars, Chart, Each, Fan, Line, Points
from xlmort.models.contract import Fit
from xlmort.names import runs
from xlmort.projection.extent import LAST_AGE
from xlmort.studies.annual_update import basis_points
from xlmort.studies.annual_update.basis_points import PEOPLE
from xlmort.studies.annual_update.chart_tables import second_age
from xlmort.studies.annual_update.money import Millions
from xlmort.studies.annual_update.position import ANNUITY, LIABILITY
from xlmort.studies.annual_update.record import Record
from xlmort.studies.annual_update.steps import (
    BARS,
    FIGURES,
    MOST_STEPS,
    bar_name,
    steps_by_figure,
    waterfall_rows,
)
from xlmort.studies.fit_tables import recent_years

_PER_MILLE = Axis("Deaths per 1,000 person-years", log=True)
_AGAINST_TREND = Axis("Above or below the trend", "+0%;-0%;0%")
_OLD_AGES = Axis("Age", "0", low=50, high=110)
_NOT_THE_MODELS = "The basis is not a model's own forecast."
# The fan shows this many years of data before the forecast.
_PAST_YEARS = 30
# With fewer expected deaths than this, an observed ratio is mostly chance, and is not drawn.
_FEWEST_EXPECTED = 10
_BAND = 5
_SPREAD_YEARS = 40


class Update(Protocol):
    """What the charts need of an annual update."""

    @property
    def frames(self) -> Mapping[str, pd.DataFrame]:
        """Its tables."""

    @property
    def fit(self) -> Fit | None:
        """Its model's fit."""

    @property
    def record(self) -> Record:
        """Its record."""


@dataclass(frozen=True, eq=False)
class Recorded:
    """A record and the one that it opened from, for the charts that need nothing else."""

    record: Record
    opening: Record | None = None


def _of_basis(table: Callable[[Record], pd.DataFrame]) -> Callable[[Update], pd.DataFrame]:
    return lambda update: table(update.record)


def _noted(frame: pd.DataFrame, note: str) -> pd.DataFrame:
    frame = frame.copy()
    frame.attrs["note"] = note
    return frame


def _own_fit(update: Update) -> Fit | None:
    """The fit, if the basis is its forecast."""
    return update.fit if "headline_fan" in update.frames else None


def _fan(update: Update, at_headline_age: bool) -> pd.DataFrame | None:
    record, age = update.record, update.record.position.age
    if not _own_fit(update):
        if at_headline_age:
            return basis_points.period_life_expectancy(record, age)
        other = second_age(age, record.basis.extent.first_age)
        alone = len(record.position.sexes) == 1 and other < LAST_AGE
        return basis_points.period_life_expectancy(record, other) if alone else None
    fans = update.frames["headline_fan"]
    chosen = (fans["age"] == age) == at_headline_age
    fan = fans[chosen & (fans["year"] > record.year - _PAST_YEARS)]
    if fan.empty:
        return None
    shown = f"At age {fan['age'].iloc[0]}, from {fan['year'].min()}."
    return _noted(fan, f"{shown} The bands are the intervals of the simulations.")


def _rates_by_age(update: Update) -> pd.DataFrame | None:
    if not (fit := _own_fit(update)):
        return basis_points.rates_by_age(update.record)
    rates = 1000 * update.frames["rates_by_age"].set_index(["sex", "age"])
    dashed = ", and dashed lines are the reference's" if fit.reference else ""
    note = f"In {runs(recent_years(fit))}. Points are observed and lines are fitted{dashed}."
    return _noted(rates.reset_index(), note)


def _rates_by_year(update: Update) -> pd.DataFrame | None:
    if not _own_fit(update):
        return basis_points.rates_by_year(update.record)
    table = update.frames["rates_by_year"]
    rates = (1000 * table[["observed", "fitted"]]).assign(
        year=table["year"], band=table["sex"].map(PEOPLE) + " " + table["ages"]
    )
    return _noted(rates, "Points are observed and lines are fitted, in three bands of age.")


def _expected_on_trend(fit: Fit) -> pd.DataFrame:
    """The deaths in each cell, and those that the reference's fit or else its own would give."""
    window, frames = fit.window, []
    ages, years = np.meshgrid(window.ages + window.data.widths // 2, window.years)
    for i, stratum in enumerate(window.data.strata):
        expected = fit.diagnostics.expected[i]
        if fit.reference:
            expected = window.exposure[i] * fit.reference.rate(ages, years, stratum.sex)
        columns = {"age": ages, "year": years, "deaths": window.deaths[i], "expected": expected}
        frames.append(
            pd.DataFrame({k: v.ravel() for k, v in columns.items()}).assign(sex=stratum.sex)
        )
    return pd.concat(frames)


def _observed_gap(cells: pd.DataFrame, by: str) -> pd.DataFrame:
    sums = cells.groupby(["sex", by], as_index=False)[["deaths", "expected"]].sum()
    sums = sums[sums["expected"] >= _FEWEST_EXPECTED]
    return sums[["sex", by]].assign(observed=sums["deaths"] / sums["expected"] - 1)


def _against_trend(update: Update, by: str) -> pd.DataFrame | None:
    """Mortality over the trend's, less 1, by "age" or by "year": observed, and as forecast."""
    if not (fit := _own_fit(update)):
        return None
    cells, recent, first = _expected_on_trend(fit), recent_years(fit), fit.last_data_year + 1
    latest = cells[cells["year"].isin(recent)]
    if by == "age":
        points = _observed_gap(latest.assign(age=latest["age"] // _BAND * _BAND + _BAND // 2), by)
        note = f"Points are observed in {runs(recent)}, in bands of {_BAND} ages"
    else:
        points, note = _observed_gap(cells, by), "Points are observed over all ages"
    note += f", where at least {_FEWEST_EXPECTED} deaths are expected."
    if "spread" not in update.frames:
        return _noted(points, f"There is no reference, so the trend is the data's own. {note}")
    spread = update.frames["spread"]
    if by == "age":
        lines = spread[(spread["year"] == first) & spread["age"].isin(fit.window.ages)]
        lines = lines.assign(forecast=lines["ratio"] - 1)
        note += f" Lines are the forecast for {first}."
    else:
        weights = latest.groupby(["sex", "age"], as_index=False)["expected"].sum()
        rows = spread[spread["year"] < first + _SPREAD_YEARS].merge(weights)
        rows = rows.assign(deaths=rows["ratio"] * rows["expected"])
        lines = rows.groupby(["sex", "year"], as_index=False)[["deaths", "expected"]].sum()
        lines["forecast"] = ratio(lines["deaths"].to_numpy(), lines["expected"].to_numpy()) - 1
        note += " Lines are the forecast for the same mix of ages."
    both = points.merge(lines[["sex", by, "forecast"]], how="outer")
    return _noted(both, f"The trend is the reference's. {note}")


def _improvements(update: Update) -> pd.DataFrame | None:
    if not _own_fit(update):
        changes = basis_points.changes_by_age(update.record)
        return _noted(_at_old_ages(changes), changes.attrs["note"])
    table = update.frames["improvements"]
    _, past, coming, _, distant = table["decade"].unique()
    falls = table.pivot(index=["sex", "age"], columns="decade", values="improvement")
    falls = falls[[past, coming, distant]].set_axis(["past", "coming", "distant"], axis=1)
    note = f"Dashed lines are the trend as fitted for {past}. "
    note += f"Thick lines are its forecast for {coming}, and "
    return _noted(_at_old_ages(falls.reset_index()), f"{note}thin lines that for {distant}.")


def _at_old_ages(frame: pd.DataFrame) -> pd.DataFrame:
    return frame[frame["age"].between(_OLD_AGES.low or 0, _OLD_AGES.high or LAST_AGE)]


def _frailty(update: Update) -> pd.DataFrame | None:
    if (table := update.frames.get("mean_frailty")) is None:
        return None
    first, *_, last = table.columns.drop(["sex", "age"])
    frailty = _at_old_ages(table.rename(columns={first: "first", last: "last"}))
    return _noted(frailty, f"Dashed lines are for {first}, and solid lines for {last}.")


def _parameters(update: Update) -> pd.DataFrame | None:
    if (table := update.frames.get("trend_parameters")) is None:
        return None
    table = table.rename(columns={"kappa1": "kappa"})
    if "background" in table:
        table["background"] = 1000 * table["background"] if table["background"].any() else np.nan
    fitted_to = "the reference" if update.fit and update.fit.reference else "your data"
    return _noted(table, f"A parameter of the trend, which is fitted to {fitted_to}.")


def _payments(update: Update | Recorded) -> pd.DataFrame:
    record = update.record
    if rows := record.tables.get("cash_flows"):
        flows = pd.DataFrame(rows).set_index("year")[["payments", "present_value"]]
        note = f"All the members' payments in each year, in {Millions.of(record).long_unit}."
        return _noted((flows / 1e6).reset_index(), note)
    return unit_payments(record)


def unit_payments(record: Record) -> pd.DataFrame:
    """The expected payments of a pension of 1 a year from the headline age."""
    position, sex = record.position, record.position.sexes[0]
    life, terms = (record.basis_by_sex, position.age, record.time, sex), position.payments
    years = np.arange(LAST_AGE - position.age)
    columns = {
        name: annuity(*life, interest, terms.timing, terms.frequency, deferred=years, term=1)
        for name, interest in (("payments", 0.0), ("present_value", terms.curve))
    }
    who = f"{PEOPLE[str(sex)]} aged {position.age}"
    note = f"No members are listed, so this is a pension of 1 a year for {who}."
    return _noted(pd.DataFrame({"year": years + 1, **columns}), note)


def _steps(update: Update | Recorded) -> pd.DataFrame:
    """The waterfall of the analysis of change or, in a first update, of the result's parts."""
    record, steps = update.record, steps_by_figure(update.record)
    unit, first = Millions.of(record).long_unit, "There is no earlier sign-off, so this shows"
    if figure := next((figure for figure in FIGURES if figure in steps), None):
        scale = 1e6 if figure == LIABILITY else 1.0
        moves = list(steps[figure].items())[1:-1]
        rows = waterfall_rows({bar_name(record, step): value / scale for step, value in moves})
        what = f"for {PEOPLE[figure[1]]}" if figure[1] else f"in {unit}"
        note = f"The change in the {figure[0].lower()}, {what}. A rise is red, and a fall green."
    elif split := record.tables.get("split"):
        parts = {f"{PEOPLE[r['sex']].title()} {r['ages']}": r["liability"] / 1e6 for r in split}
        rows = waterfall_rows(parts, "Liability")
        note = f"{first} how the liability is made up by sex and age, in {unit}."
    else:
        factors = (row for row in record.figures if row["measure"] == ANNUITY)
        rows = [[PEOPLE[row["sex"]].title(), 0, 0, 0, 0, 0, row["value"]] for row in factors]
        note = f"{first} the annuity factors that next year's analysis will start from."
    return _noted(pd.DataFrame(rows, columns=["step", *BARS]), note)


def _fan_chart(name: str, description: str, at_headline_age: bool) -> Chart:
    bands = (("low_95", "high_95", "95%"), ("low_80", "high_80", "80%"))
    return Chart(
        name,
        "Period life expectancy",
        description,
        partial(_fan, at_headline_age=at_headline_age),
        "year",
        YEAR,
        Axis("Years", "0.0"),
        (Fan(bands), Line("central", "Basis"), Points("observed", "Observed", INK)),
    )


def _trend_chart(by: str, axis: Axis) -> Chart:
    return Chart(
        f"spread_by_{by}",
        f"Your mortality against the trend, by {by}",
        f"How far mortality is above or below the reference's by {by}, observed and forecast.",
        partial(_against_trend, by=by),
        by,
        axis,
        _AGAINST_TREND,
        _POINTS_AND_LINE,
        absent=_NOT_THE_MODELS,
    )


def _parameter_chart(name: str, title: str, axis: Axis) -> Chart:
    return Chart(
        name,
        title,
        f"The trend's parameter {name} by year.",
        _parameters,
        "year",
        YEAR,
        axis,
        (Each("sex", (Line(name),)),),
        absent=f"The fitted model has no {name} by year.",
    )


def _value_chart(name: str, title: str, unit: str) -> Chart:
    return Chart(
        f"{name}_by_year",
        title,
        f"{title} at the headline age, in each future year.",
        _VALUES_BY_YEAR,
        "year",
        YEAR,
        Axis(unit),
        (Each("sex", (Line(name),)),),
    )


def _change_chart(by: str, axis: Axis, table: Callable[[Record], pd.DataFrame]) -> Chart:
    return Chart(
        f"change_by_{by}",
        "The change in mortality",
        f"The change in mortality that the basis assumes, by {by}.",
        _of_basis(table),
        by,
        axis,
        Axis("Change", _AGAINST_TREND.number_format),
        _POINTS_AND_LINE,
    )


_VALUES_BY_YEAR = _of_basis(basis_points.values_by_year)
_POINTS_AND_LINE = (Each("sex", (Points("observed"), Line("forecast"))),)
_TWO_YEARS = (Each("sex", (Line("last"), Line("first", style="dashed"))),)

LIFE_EXPECTANCY = _fan_chart(
    "life_expectancy",
    "Period life expectancy at the headline age, with intervals.",
    True,
)
AT_ANOTHER_AGE = _fan_chart(
    "life_expectancy_at_another_age", "The same at a second age, if the data have one sex.", False
)
PAYMENTS = Chart(
    "payments",
    "Expected payments in each year, and their present value",
    "The expected payments in each future year, and their present value.",
    _payments,
    "year",
    Axis("Years from the valuation date", "0", low=0),
    Axis("Amount"),
    (Line("payments", "Payments"), Line("present_value", "Present value", AMBER, "dashed")),
)
WATERFALL = Chart(
    "waterfall",
    "The result, step by step",
    "The analysis of change since the last sign-off, as a waterfall.",
    _steps,
    "step",
    Axis("Step", named=True),
    Axis("Amount"),
    tuple(
        Bars(name, colour=colour)
        for name, colour in zip(BARS, ("", RED, RED, TEAL, TEAL, NAVY), strict=True)
    ),
    room=MOST_STEPS + 1,
    stacked=True,
)
RATES_BY_AGE = Chart(
    "rates_by_age",
    "Mortality by age",
    "Observed, fitted and reference rates by age, in the last five years.",
    _rates_by_age,
    "age",
    AGE,
    _PER_MILLE,
    (Each("sex", (Points("observed"), Line("fitted"), Line("reference", style="dashed"))),),
)
RATES_BY_YEAR = Chart(
    "rates_by_year",
    "Mortality by year",
    "Observed and fitted rates by year, in three bands of age.",
    _rates_by_year,
    "year",
    YEAR,
    _PER_MILLE,
    (Each("band", (Points("observed"), Line("fitted")), room=6),),
)
SPREAD_BY_AGE, SPREAD_BY_YEAR = _trend_chart("age", AGE), _trend_chart("year", YEAR)
PARAMETERS = (
    _parameter_chart("alpha", "Level (alpha)", Axis("Log of baseline mortality at 75")),
    _parameter_chart("beta", "Slope (beta)", Axis("Rise in log mortality per year of age")),
    _parameter_chart("kappa", "Kappa", Axis("Coefficient")),
    _parameter_chart("kappa2", "The second kappa", Axis("Coefficient")),
    _parameter_chart("kappa3", "The third kappa", Axis("Coefficient")),
    _parameter_chart("background", "Background mortality", Axis("Deaths per 1,000")),
)
IMPROVEMENT = Chart(
    "improvement",
    "Improvement in mortality",
    "The annual fall in the trend's mortality by age, in the last decade and two future ones.",
    _improvements,
    "age",
    _OLD_AGES,
    Axis("Annual fall in mortality", "0.0%"),
    (Each("sex", (Line("coming"), Line("past", style="dashed"), Line("distant", style="thin"))),),
)
FRAILTY = Chart(
    "frailty",
    "Mean frailty",
    "The mean frailty of the survivors by age, in the first and the last year of the trend.",
    _frailty,
    "age",
    _OLD_AGES,
    Axis("Mean frailty of survivors", "0.0", low=0),
    _TWO_YEARS,
    absent="The fitted model has no frailty.",
)
SURVIVAL = Chart(
    "survival",
    "The chance of living to each age",
    "The chance that a life of the headline age reaches each later age.",
    _of_basis(basis_points.survivors),
    "age",
    _OLD_AGES,
    Axis("Probability", "0.0", low=0),
    _TWO_YEARS,
)
VALUES_BY_YEAR = (
    _value_chart("cohort", "Cohort life expectancy", "Years"),
    _value_chart("annuity", "The annuity factor", "Value of 1 a year"),
    _value_chart("rate", "Mortality", "Deaths per 1,000"),
    _value_chart("survival", "The chance of living 20 more years", "Per cent"),
)
CHANGE_BY_AGE = _change_chart("age", AGE, basis_points.changes_by_age)
CHANGE_BY_YEAR = _change_chart("year", YEAR, basis_points.changes_by_year)
CHARTS = (
    *(LIFE_EXPECTANCY, AT_ANOTHER_AGE, PAYMENTS, WATERFALL),
    *(RATES_BY_AGE, RATES_BY_YEAR, SPREAD_BY_AGE, SPREAD_BY_YEAR),
    *(*PARAMETERS, IMPROVEMENT, FRAILTY),
    *(SURVIVAL, *VALUES_BY_YEAR, CHANGE_BY_AGE, CHANGE_BY_YEAR),
)
