"""A model's projection beside the professions' standard ones, each fitted in its own way."""

import textwrap
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from xlmort.actuarial.interest import yearly_rate
from xlmort.actuarial.values import annuity, life_expectancy
from xlmort.arguments import number, span, whole_number
from xlmort.arrays import Floats, Ints, inclusive
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.findings import Finding, note, serious, worst_first
from xlmort.models import registry
from xlmort.models.contract import Fit
from xlmort.models.forecasting.jump_off import JUMP_OFFS
from xlmort.models.standards.improvement_fit import ImprovementFit
from xlmort.models.weights import weighted_window
from xlmort.models.window import Window, checked_data, closed_ages
from xlmort.names import choose, counted, key, runs
from xlmort.projection.basis import Basis
from xlmort.report import Report
from xlmort.strata import Stratum, by_stratum, labels, rows_of
from xlmort.studies.comparison.backtest import DEFAULT_HORIZON, run_backtest
from xlmort.studies.comparison.charts import PROJECTION_CHARTS
from xlmort.studies.comparison.compare import Comparison
from xlmort.studies.comparison.entrants import Entrant, entrants_of, labelled_models
from xlmort.studies.comparison.long_term_rate import equivalent_long_term_rate
from xlmort.studies.comparison.trial import Terms
from xlmort.types import Ages, JumpOff, Model, YearList, Years

# The table of improvements has these ages, and this many years from the start of a decade.
MAPPED_AGES, MAPPED_YEARS = inclusive(50, 99), 70
# The tables by year run from this many years before the valuation to this many after it.
YEARS_BEFORE, YEARS_AFTER = 30, 40
_AVERAGED_AGES, _SCORED_AGES = inclusive(65, 89), (55, 90)
_LONGEST_REMARK = 180
_VALUES = ["life_expectancy", "period_life_expectancy", "annuity", "difference"]
_VALUES += ["long_term_rate", "equivalent_rate"]
_SCORES = ["origins", "rmse", "mean_error", "actual_over_expected", "life_expectancy_error"]
_SCORES += ["annuity_rmse", "revision_rms"]


@dataclass(frozen=True, eq=False)
class _OwnWindow(Entrant):
    """An entrant that is fitted to its method's own ages and years, and scored on common ones."""

    scored: Window | None = field(default=None, kw_only=True)

    def cells_to_score(self) -> Window:
        return self.scored or super().cells_to_score()


@dataclass(frozen=True, eq=False)
class _Projection:
    """One model's fit and forecast. ``method`` is the name that the tables give it."""

    method: str
    entrant: _OwnWindow
    fit: Fit
    basis: Basis
    jump_off: JumpOff


def compare_projections(
    models: str | Iterable[Model] | Mapping[str, Model],
    data: Experience,
    reference: Experience | None = None,
    interest: float | None = None,
    long_term_rate: float | None = None,
    age: int = 65,
    year: int | None = None,
    last_year: int | None = None,
    exclude_years: YearList | None = None,
    ages: Ages | None = None,
    years: Years | None = None,
    jump_off: JumpOff = "fitted",
    origins: YearList | None = None,
) -> Comparison:
    """Projections side by side, and the long-term rate at which each standard matches the first.

    Unlike compare, it lets each method take its own ages and years, as a standard must. A model
    that refuses the data keeps its row, with the reason.

    models: Names such as "saint, apci, rpec"; or a list or range of them, each with any options
        after a semicolon. The others are measured against the first.
    data: One population's deaths and exposures.
    reference: A pool of populations, for the models that take one: ag needs it, and saint takes its
        trend from it.
    interest: The annual effective rate for the annuity, 0.02 for 2%. It must be given.
    long_term_rate: The long-term rate for apci, which has no default. A rate after a model's name
        takes its place. rpec keeps its version's own unless it has one after its name.
    age: The age of the life expectancy and the annuity.
    year: Values are on 1 January of this year. By default, the one after the data.
    last_year: The last year of data to use, such as 2019. By default the latest.
    exclude_years: Years that are neither fitted nor scored, such as "2020-21".
    ages: The ages that every model is to fit. By default each takes its own.
    years: The years that every model is to fit. By default each takes its own.
    jump_off: "fitted", "filtered" or "observed", for the models that are not standards. A standard
        starts as its method says.
    origins: The last year of each refit in the backtest, such as "2005-09", or "none" for no
        backtest. By default the ten before the last.
    """
    data, reference = _until(checked_data(data), last_year), _until(reference, last_year)
    if len(labels(data.strata, "group")) > 1 or len(labels(data.strata, "cause")) > 1:
        raise InputError(f"{data.name} has several groups or causes. Select one population.")
    if years is not None:
        data = data.select(years=(0, span(years, "years")[1]))
    after_data = int(data.years[-1]) + 1
    start = (
        after_data if year is None else whole_number(year, "year", after_data - 10, after_data + 50)
    )
    age, jump_off = whole_number(age, "age", 0, 100), choose(jump_off, JUMP_OFFS, "jump-off")
    terms = Terms(DEFAULT_HORIZON, jump_off, age, yearly_rate(interest))
    if long_term_rate is not None:
        long_term_rate = number(long_term_rate, "long_term_rate", -0.05, 0.1)
    window = {"ages": ages, "years": years, "reference": reference, "exclude_years": exclude_years}

    outcomes: dict[str, _Projection | str] = {}
    for label, model in labelled_models(models).items():
        try:
            entrant = _entrant(label, model, data, window, long_term_rate)
            outcomes[label] = _project(entrant, terms, start)
        except InputError as refusal:
            outcomes[label] = str(refusal)
    outcomes = _named_apart(outcomes)
    projections = [outcome for outcome in outcomes.values() if isinstance(outcome, _Projection)]
    if not projections:
        raise InputError("no model could be fitted. {}: {}".format(*next(iter(outcomes.items()))))

    warnings = _warnings(outcomes, reference, long_term_rate)
    backtests, backtest_warnings = _backtests(projections, data, exclude_years, origins, terms)
    values = [_values(outcomes, stratum, terms, start) for stratum in data.strata]
    methods = list(values[0]["method"])
    shown_years = inclusive(after_data - YEARS_BEFORE, after_data + YEARS_AFTER)
    by_method = dict(zip(methods, outcomes.values(), strict=True))
    makers = {
        "life_expectancy_by_year": lambda s: _expectancies(by_method, data, s, age, shown_years),
        "improvement_by_year": lambda s: _mean_improvements(by_method, s, shown_years),
        "improvements": lambda s: _improvements(by_method, s, after_data),
        "backtest": lambda s: _scores(backtests, methods, s),
        "rmse_by_horizon": lambda s: _errors_by_horizon(backtests, methods, s),
    }
    words = (
        pd.DataFrame({"text": [_in_words(table, stratum, terms, start)]})
        for table, stratum in zip(values, data.strata, strict=True)
    )
    frames = {"values": by_stratum(data.strata, values), "in_words": by_stratum(data.strata, words)}
    frames |= {
        name: by_stratum(data.strata, map(make, data.strata)) for name, make in makers.items()
    }
    tested = next((report.headlines for report in backtests.values()), {})
    pool = (
        ""
        if reference is None
        else f", with a reference of ages {reference.age_range}, {runs(reference.years)}"
    )
    made = sum(isinstance(outcome, _Projection) for outcome in outcomes.values())
    headlines = {
        "projections": f"{counted(made, 'projection')} of {data.name}{pool}",
        "last year of data": after_data - 1,
        "values": f"at age {age} on 1 January {start}, at {100 * terms.interest:.4g}%",
        "jump-off": jump_off,
        "backtest origins": tested.get("origins", "none"),
        "backtest ages": tested.get("ages", "none"),
    }
    fits = {k: v.fit if isinstance(v, _Projection) else v for k, v in outcomes.items()}
    return Comparison(
        str(headlines["projections"]),
        headlines,
        frames,
        worst_first([*warnings, *backtest_warnings]),
        fits=fits,
        declared_charts=PROJECTION_CHARTS,
    )


def _until(data: Any, last_year: int | None) -> Any:
    if data is None or last_year is None:
        return data
    return checked_data(data).select(years=(0, whole_number(last_year, "last_year")))


def _entrant(
    label: str, model: Model, data: Experience, window: Mapping[str, Any], rate: float | None
) -> _OwnWindow:
    if isinstance(model, Fit):
        raise InputError("give the model by its name, and not as a fit.")
    name, _ = registry.specified(model)
    reference = window["reference"] if "reference" in registry.option_names(name) else None
    (entrant,) = entrants_of({label: model}, data, {**window, "reference": reference}, {})
    options = {**entrant.options, "ages": window["ages"], "years": window["years"]}
    if name == "apci" and rate is not None:
        options.setdefault("long_term_rate", rate)
    return _OwnWindow(label, name, data, options, entrant.method_options)


def _project(entrant: _OwnWindow, terms: Terms, start: int) -> _Projection:
    fit = entrant.fit()
    jump_off = "fitted" if entrant.model in registry.models_of("standard") else terms.jump_off
    last_shown = max(start, int(entrant.data.years[-1]) + 1 + YEARS_AFTER)
    basis = fit.forecast(max(last_shown - fit.last_data_year, 0), jump_off)
    # A forecast that cannot be valued is refused here, where it costs only its own row.
    for stratum in basis.extent.strata:
        annuity(basis, terms.age, start, stratum.sex, terms.interest)
        life_expectancy(basis, terms.age, start, stratum.sex, "cohort")
    return _Projection(fit.model, entrant, fit, basis, jump_off)


def _named_apart(outcomes: Mapping[str, _Projection | str]) -> dict[str, _Projection | str]:
    """The outcomes, with its place in the list added to the name of a method that comes again."""
    named: dict[str, _Projection | str] = {}
    taken = {label for label, outcome in outcomes.items() if isinstance(outcome, str)}
    for place, (label, outcome) in enumerate(outcomes.items(), 1):
        named[label] = outcome
        if isinstance(outcome, _Projection):
            if outcome.method in taken:
                named[label] = replace(outcome, method=f"{outcome.method} [{place}]")
            taken.add(outcome.method)
    return named


def _warnings(
    outcomes: Mapping[str, _Projection | str], reference: Experience | None, rate: float | None
) -> list[Finding]:
    warnings = []
    options = []
    for label, outcome in outcomes.items():
        if isinstance(outcome, str):
            warnings.append(note(f"{label} has no projection: {outcome}"))
            continue
        warnings += [warning.prefixed(f"{outcome.method}: ") for warning in outcome.basis.warnings]
        options.append(outcome.entrant.options)
    if reference is not None and not any("reference" in chosen for chosen in options):
        warnings.append(note("None of these projections uses the reference."))
    if rate is not None and not any(chosen.get("long_term_rate") == rate for chosen in options):
        warnings.append(note(f"None of these projections uses the long-term rate of {rate:.2%}."))
    return warnings


def _values(
    outcomes: Mapping[str, _Projection | str], stratum: Stratum, terms: Terms, start: int
) -> pd.DataFrame:
    """A row for each model: its values, and how it differs from the first."""
    first = next(iter(outcomes.values()))
    life = terms.age, start, stratum.sex
    rows: list[dict[str, Any]] = []
    for label, outcome in outcomes.items():
        if isinstance(outcome, str):
            rows.append({"model": label, "method": label, "remark": f"Refused: {outcome}"})
            continue
        fit, basis, fitted = outcome.fit, outcome.basis, outcome.fit.window.data
        remarks = [f"Fitted to ages {fitted.age_range}, {runs(fitted.years)}."]
        row = {
            "model": label,
            "method": outcome.method,
            "life_expectancy": life_expectancy(basis, *life, "cohort"),
            "period_life_expectancy": life_expectancy(basis, *life),
            "annuity": annuity(basis, *life, terms.interest),
        }
        if isinstance(fit, ImprovementFit):
            row["long_term_rate"] = fit.long_term_rate
        if isinstance(fit, ImprovementFit) and isinstance(first, _Projection) and rows:
            try:
                row["equivalent_rate"] = equivalent_long_term_rate(
                    fit, first.basis, *life, terms.interest
                )
            except InputError:
                remarks.append(f"No long-term rate gives {first.method}'s annuity.")
        if doubts := serious(basis.warnings):
            remarks.append(f"{doubts[0].severity.capitalize()}: {doubts[0]}")
        rows.append(row | {"remark": " ".join(remarks)})
    table = pd.DataFrame(rows).reindex(columns=["model", "method", *_VALUES, "remark"])
    table["difference"] = table["annuity"] / table["annuity"][0] - 1
    table.loc[0, "difference"] = np.nan
    table["remark"] = [
        textwrap.shorten(remark, _LONGEST_REMARK, placeholder=" ... (see the warnings)")
        for remark in table["remark"]
    ]
    return table


def _in_words(values: pd.DataFrame, stratum: Stratum, terms: Terms, start: int) -> str:
    first, others = values.iloc[0], values.iloc[1:].dropna(subset="annuity")
    lead = f"For a {stratum.sex or 'person'} aged {terms.age} on 1 January {start}, "
    if np.isnan(first["annuity"]):
        return f"{lead}{first['method']} has no projection to set the others against."
    words = f"{lead}{first['method']} values a pension of 1 a year at {first['annuity']:.2f}."
    if others.empty:
        return f"{words} There is no other projection to set beside it."
    low, high = (others.loc[others["difference"].agg(end)] for end in ("idxmin", "idxmax"))
    if len(others) == 1:
        return f"{words} {low['method']} gives {_more_or_less(low['difference'])}."
    return (
        f"{words} The others range from {_more_or_less(low['difference'])}, for {low['method']}, "
        f"to {_more_or_less(high['difference'])}, for {high['method']}."
    )


def _more_or_less(difference: float) -> str:
    """A difference in words, since a line may break between a minus sign and its number.

    >>> _more_or_less(-0.034), _more_or_less(0.01)
    ('3.4% less', '1.0% more')
    """
    return f"{abs(difference):.1%} {'less' if difference < 0 else 'more'}"


def _log_rates(outcome: _Projection | str, stratum: Stratum, ages: Ints, years: Ints) -> Floats:
    """Log rates as ages by years, and NaN wherever the projection has none."""
    logs = np.full((ages.size, years.size), np.nan)
    if isinstance(outcome, _Projection):
        extent = outcome.basis.extent
        old, late = ages >= extent.first_age, years >= extent.first_year
        rates = outcome.basis.rate(ages[old, None], years[late], stratum.sex)
        logs[np.ix_(old, late)] = np.log(np.where(rates > 0, rates, np.nan))
    return logs


def _falls(outcome: _Projection | str, stratum: Stratum, ages: Ints, years: Ints) -> Floats:
    """The annual falls 1 - mu(t) / mu(t - 1), as ages by years."""
    return -np.expm1(np.diff(_log_rates(outcome, stratum, ages, np.append(years[0] - 1, years))))


def _improvements(
    outcomes: Mapping[str, _Projection | str], stratum: Stratum, after_data: int
) -> pd.DataFrame:
    """Every method's improvements, with the oldest age first, as a heat map shows them."""
    first_year = after_data // 10 * 10 - YEARS_BEFORE
    ages, years = MAPPED_AGES[::-1], inclusive(first_year, first_year + MAPPED_YEARS - 1)
    frames = {
        method: pd.DataFrame(_falls(outcome, stratum, ages, years), ages, years.tolist())
        for method, outcome in outcomes.items()
    }
    return pd.concat(frames, names=["method", "age"]).reset_index()


def _mean_improvements(
    outcomes: Mapping[str, _Projection | str], stratum: Stratum, years: Ints
) -> pd.DataFrame:
    """The projected improvements, averaged over the ages that most of a pension is paid at."""
    projected = years[YEARS_BEFORE + 1 :]
    means = {
        method: _falls(outcome, stratum, _AVERAGED_AGES, projected).mean(axis=0)
        for method, outcome in outcomes.items()
    }
    return pd.DataFrame({"year": projected, **means})


def _expectancies(
    outcomes: Mapping[str, _Projection | str],
    data: Experience,
    stratum: Stratum,
    age: int,
    years: Ints,
) -> pd.DataFrame:
    """Period life expectancy: as observed, and as projected from the last year of data."""
    table = pd.DataFrame(np.nan, pd.Index(years, name="year"), ["observed", *outcomes])
    for year in np.intersect1d(years, data.years):
        # A year whose crude rates make no life table is left blank.
        with suppress(InputError):
            table.loc[year, "observed"] = life_expectancy(data, age, int(year), stratum.sex)
    projected = years[years >= data.years[-1]]
    for method, outcome in outcomes.items():
        if isinstance(outcome, _Projection):
            table.loc[projected, method] = life_expectancy(
                outcome.basis, age, projected, stratum.sex
            )
    return table.reset_index()


def _backtests(
    projections: Sequence[_Projection],
    data: Experience,
    exclude_years: YearList | None,
    origins: YearList | None,
    terms: Terms,
) -> tuple[dict[str, Report], list[Finding]]:
    """Each method's backtest, on the same cells, and the warnings of them all."""
    if isinstance(origins, str) and key(origins) == "none":
        return {}, []
    youngest, oldest = closed_ages(data, bands=True)
    youngest = max(youngest, *(projection.basis.extent.first_age for projection in projections))
    ages = (
        max(min(_SCORED_AGES[0], terms.age), youngest),
        min(max(_SCORED_AGES[1], terms.age), oldest),
    )
    years = int(data.years[0]), int(data.years[-1])
    scored = weighted_window(data, ages, years, exclude_years, weights=None, clip=0)
    reports, warnings = {}, []
    for projection in projections:
        entrant = replace(projection.entrant, label=projection.method, scored=scored)
        try:
            report = run_backtest(
                [entrant], origins, replace(terms, jump_off=projection.jump_off), None
            )
        except InputError as refusal:
            warnings.append(note(f"{projection.method} has no backtest: {refusal}"))
            continue
        reports[projection.method] = report
        # These tables show no intervals, so the notes on those do not apply.
        warnings += serious(report.warnings)
    if origins is not None and not reports:
        raise InputError(warnings[0])
    return reports, warnings


def _scores(backtests: Mapping[str, Report], methods: list[str], stratum: Stratum) -> pd.DataFrame:
    rows = {
        method: rows_of(report.frames["scores"], stratum).iloc[0]
        for method, report in backtests.items()
    }
    table = pd.DataFrame.from_dict(rows, orient="index").reindex(index=methods, columns=_SCORES)
    return table.astype(float).rename_axis("method").reset_index()


def _errors_by_horizon(
    backtests: Mapping[str, Report], methods: list[str], stratum: Stratum
) -> pd.DataFrame:
    errors = {
        method: rows_of(report.frames["by_horizon"], stratum).set_index("horizon")["rmse"]
        for method, report in backtests.items()
    }
    table = pd.DataFrame(errors).reindex(index=range(1, DEFAULT_HORIZON + 1), columns=methods)
    return table.astype(float).rename_axis("horizon").reset_index()
