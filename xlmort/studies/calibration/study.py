"""A standard table adjusted to a scheme's own experience."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from xlmort.arguments import span
from xlmort.data.extracts.reading import read_records
from xlmort.data.extracts.records import Records
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note, serious, worst_first
from xlmort.models.contract import Fit
from xlmort.names import choose, key
from xlmort.projection.basis import Basis
from xlmort.projection.rating import Rating
from xlmort.projection.simulation import Simulation
from xlmort.projection.source import as_source
from xlmort.strata import SEXES
from xlmort.studies.calibration import altered_records, checks
from xlmort.studies.calibration.adjustment import Adjustment, fading_weights
from xlmort.studies.calibration.classical import FULL_CREDIBILITY, WEIGHTS, classical_table
from xlmort.studies.calibration.exposure import Study, chosen_lives, count_experience
from xlmort.studies.calibration.factors import Factor, as_number, listed, rating_factors
from xlmort.studies.calibration.methods import (
    Level,
    as_stated,
    by_credibility,
    by_regression,
    levels_of,
)
from xlmort.studies.calibration.period import study_period
from xlmort.studies.calibration.regression import Priors
from xlmort.studies.calibration.result import Calibration
from xlmort.studies.calibration.standard import covered_ages, rates_in
from xlmort.studies.calibration.tables import experience_tables
from xlmort.studies.calibration.tails import poisson_tails
from xlmort.types import (
    Ages,
    Frequency,
    Interest,
    Names,
    RateSourceLike,
    TableOrPath,
    Time,
    YearList,
    Years,
)

DEFAULT_FADE = (65, 105)
# A level further from the standard than this multiple suggests a fault in the data.
_FAR = 2.0
# Deaths by amounts that are less than this share of those fitted by lives show a basis too heavy.
_NEAR_BY_AMOUNTS = 0.95


def calibrate(
    records: Records | TableOrPath,
    standard: RateSourceLike,
    years: Years | tuple[Time, Time] | None = None,
    exclude_years: YearList | None = None,
    factors: Names | None = None,
    spouse_factors: Names | None = None,
    weights: Literal["amounts", "lives"] = "amounts",
    fade: Ages | None = None,
    bands: str | Iterable[float] | Mapping[str, str | Iterable[float]] | None = None,
    ordered: Names | None = None,
    unordered: Names | None = None,
    priors: str | Mapping[str, float] | None = None,
    statuses: Names | None = None,
    ages: Ages | None = None,
    percentage: float | str | Mapping[str, float] | None = None,
    full_credibility: float = FULL_CREDIBILITY,
    band_increase: float | None = None,
    interest: Interest | None = None,
    frequency: Frequency | None = None,
    tranches: TableOrPath | None = None,
    married: float | None = None,
    age_gap: float | None = None,
    inflation: Interest | None = None,
) -> Calibration:
    """Adjust a standard table to a scheme's experience. The result serves wherever a basis does.

    With factors, it is a Poisson regression on the records, with normal priors for credibility:
    rate = standard x exp(w(age) x (level of the sex + the effect of each factor's level)).
    With none, it is actual over expected deaths by sex, with limited-fluctuation credibility.

    records: Member records from read_records, which include those who have died.
    standard: A table with its improvements, or a fitted model, with rates for each sex.
    years: The period for which every death is recorded, such as "2015-2024" or "2015-04-01 to
        2025-03-31". It must be given.
    exclude_years: Calendar years to leave out, such as "2020-21".
    factors: The columns that mortality is rated by, such as "pension, postcode_group". "sex" alone
        gives the regression with no other factor.
    spouse_factors: The factors in which a spouse has the member's level. In the others, a spouse
        is average.
    weights: Whether actual over expected is by "amounts" or by "lives". With factors, it is only
        shown beside the regression.
    fade: The ages between which w falls from 1 to 0, "65-105" by default, or "none".
    bands: Where a number is cut: at shares of the total pension, by default "5%, 20%, 45%, 70%", or
        at values, as in "pension=3000, 10000".
    ordered: Factors whose levels have an order that their names do not show, such as "grade: works
        < staff < executive".
    unordered: Factors whose levels are to have no order, though they look like A-E or 1-10.
    priors: Standard deviations in place of any of "level=0.5; slope=0.5; departure=0.05; yes_no=1;
        unordered=0.2", or "none" for no credibility.
    statuses: Whose experience is studied, such as "pensioner, dependant". By default, everyone's.
    ages: The ages that are studied, such as "60-100". By default, all.
    percentage: A stated multiple of the table, such as 0.96 or "male=96%; female=101%". Nothing is
        then estimated, and the experience is shown against it.
    full_credibility: The deaths by lives at which actual over expected is fully credible.
    band_increase: The annual rise of the bands of pension, for later extracts. By default, they
        rise as the pensions of the same lives do.
    interest: The rate or curve at which the records are valued, at their own date, for the tables
        equivalent_percentages and misestimation. It does not change the basis.
    frequency: Payments a year in that valuation, such as 12 or "monthly". By default, 1.
    tranches: The increase and revaluation of each tranche in that valuation, as for value.
    married: The proportion married in that valuation.
    age_gap: The years by which a man is older than his wife in that valuation.
    inflation: The rate or curve of inflation in that valuation.

    >>> import xlmort as xm
    >>> table, scale = xm.sample("standard table"), xm.sample("improvement scale")
    >>> standard = xm.basis(mu=table, improvements=scale, year=2010)
    >>> fit = xm.calibrate(xm.sample("extract"), standard, "2003-2012", factors="pension")
    >>> fit.table("factor_tests")["degrees_of_freedom"].item()
    4
    """
    terms: dict[str, Any] = {"frequency": frequency, "tranches": tranches, "married": married}
    terms |= {"age_gap": age_gap, "inflation": inflation, "interest": interest}
    valuation = {name: term for name, term in terms.items() if term is not None}
    if valuation and interest is None:
        raise InputError(f"{next(iter(valuation))} is for a valuation, so give interest too.")
    records = read_records(records)
    period, warnings = study_period(years, exclude_years, records)
    given = _standard(standard)
    central = as_source(given, period.last.year + 1).central()
    rates, about_standard = rates_in(central, period.years)
    chosen = chosen_lives(records, listed(statuses, "statuses"))
    study = Study(records, period, chosen, *covered_ages(central, records, ages), rates)
    if not study.observed.any():
        raise InputError(f"nobody in {records.name} was observed in {period}.")

    weights = choose(weights, WEIGHTS, "weights")
    full_credibility = as_number(full_credibility, "full_credibility", 1e-9)
    names = listed(factors, "factors")
    regressing = bool(names) and percentage is None
    for_factors = {"spouse_factors": spouse_factors, "ordered": ordered, "unordered": unordered}
    if not regressing:
        for_regression = {"fade": fade, "priors": priors, "bands": bands, **for_factors}
        _refuse_unused(for_regression | {"band_increase": band_increase}, names, percentage)
    rated = rating_factors(
        records,
        study.observed,
        [name for name in names if key(name) != "sex"],
        listed(spouse_factors, "spouse_factors"),
        bands,
        ordered,
        unordered,
    )
    rating = _rating(rated, band_increase)
    groups = rating.groups_of(records).members if rating else np.zeros(len(records), np.int64)

    cells, left_out = count_experience(study, groups)
    if not cells["expected"].sum() > 0:
        raise InputError(f"nobody in {records.name} was observed at those ages in {period}.")
    by_pension = any(factor.rated.name.startswith("pension") for factor in rated)
    by_amounts = not regressing and percentage is None and weights == "amounts"
    warnings += about_standard + checks.about_first_death(study, cells)
    warnings += checks.about_pensions_of_the_dead(study, by_pension or by_amounts)
    warnings += checks.about_pensions_of_leavers(study, by_pension or by_amounts)
    warnings += checks.about_ages_left_out(study, cells, left_out)
    warnings += checks.about_years_before_retirement(study, cells)

    classical = classical_table(cells, full_credibility)
    weighted = classical[classical["weights"] == weights]
    if regressing:
        level = by_regression(study, cells, groups, rated, rating, _fade(fade), Priors.of(priors))
    elif percentage is None:
        level = by_credibility(study, weighted, full_credibility, Priors())
    else:
        level = Level(as_stated(percentage), {})
    levels = levels_of(cells["group"].to_numpy(), rated)
    tables = experience_tables(
        _with_fitted(cells, level.adjustment), [factor.rated for factor in rated], levels
    )
    for factor, of_cells, of_lives in zip(rated, levels, levels_of(groups, rated), strict=True):
        warnings += altered_records.about_factor(study, cells, factor.rated, of_cells, of_lives)
        warnings += checks.about_order(factor)
    warnings += _about_estimates(level, cells, records, tables)
    if percentage is None:
        actual, fitted = tables["totals"][["amounts", "fitted_amounts"]].sum()
        # Other factors, such as the postcode, may allow for wealth in place of the pension.
        by_proxy = bool(rated) and actual >= _NEAR_BY_AMOUNTS * fitted
        warnings += _about_weighting(classical, by_amounts or by_pension, regressing, by_proxy)
    adjustment = replace(
        level.adjustment, warnings=worst_first([*warnings, *serious(records.warnings)])
    )

    deaths = round(cells["deaths"].sum())
    method = _method(adjustment, regressing, weights, deaths, str(period))
    headlines: dict[str, object] = {"records": records.name, "standard": central.name}
    headlines |= {"study": str(period), "method": method, "lives": int(study.observed.sum())}
    headlines |= {"deaths": deaths, "years of exposure": float(cells["exposure"].sum())}
    for by, sex, share in zip(*(classical[c] for c in ("weights", "sex", "ratio")), strict=True):
        if not np.isnan(share):
            headlines[f"actual over expected by {by}, {sex}"] = float(share)
    calibration = Calibration(
        f"Calibration to {records.name}",
        headlines,
        {**level.tables, "classical": classical, **tables, "groups": _groups(adjustment)},
        worst_first([*adjustment.warnings, *records.warnings, *central.warnings]),
        records=records,
        standard=given,
        period=period,
        adjustment=adjustment,
        method=method,
    )
    return calibration.valued(**valuation) if valuation else calibration


def _standard(standard: object) -> Basis | Simulation | Fit:
    if isinstance(standard, Basis | Simulation | Fit):
        return standard
    return as_source(standard, None).central()


def _refuse_unused(options: Mapping[str, object], factors: list[str], percentage: object) -> None:
    """Refuse the options of the regression if there is none."""
    if factors:
        raise InputError("give either factors, to estimate the level, or a stated percentage.")
    # To switch off what there is none of changes nothing, except for credibility.
    unused = [
        name
        for name, option in options.items()
        if option is not None and (name == "priors" or key(option) not in ("", "none", "[]", "()"))
    ]
    if unused:
        advice = "Leave it out."
        if percentage is None:
            advice = 'Give factors, which may be just "sex", or leave it out.'
        raise InputError(f"{unused[0]} is an option of the regression on rating factors. {advice}")


def _fade(fade: Ages | None) -> tuple[int, int] | None:
    if fade is None:
        return DEFAULT_FADE
    if fade is False or key(fade) in ("none", "no", "off"):
        return None
    first, last = span(fade, "the ages of fade")
    if not 0 <= first < last <= 150:
        raise InputError(f'fade must be two ages, such as "65-105", or "none", not {fade!r}.')
    return first, last


def _rating(factors: list[Factor], band_increase: float | None) -> Rating | None:
    if band_increase is not None:
        band_increase = as_number(band_increase, "band_increase", -0.1, 0.25)
        if not any(factor.rated.money for factor in factors):
            raise InputError("band_increase is for bands of money, and no factor has any.")
    return Rating(tuple(factor.rated for factor in factors), band_increase) if factors else None


def _with_fitted(cells: pd.DataFrame, adjustment: Adjustment) -> pd.DataFrame:
    """The cells, with the deaths that the scheme's basis expects by lives and by amounts."""
    effects = adjustment.effects[cells["sex"], cells["group"]]
    multiples = np.exp(fading_weights(cells["age"].to_numpy(), adjustment.fade) * effects)
    return cells.assign(
        fitted=multiples * cells["expected"], fitted_amounts=multiples * cells["expected_amounts"]
    )


def _about_estimates(
    level: Level,
    cells: pd.DataFrame,
    records: Records,
    tables: dict[str, pd.DataFrame],
) -> list[Finding]:
    warnings = checks.about_fit(tables)
    deaths, expected, fitted = tables["totals"][["deaths", "expected", "fitted"]].sum()

    def is_far(mean: float, multiple: float) -> bool:
        chance = np.min(poisson_tails(deaths, mean))
        return bool(chance < 0.001 and not mean / multiple < deaths < mean * multiple)

    if is_far(expected, _FAR):
        text = (
            f"The study has {deaths:,.0f} deaths where the standard expects {expected:,.0f}. Check "
            "that the standard suits the scheme, and that the records hold all the deaths and all "
            "the living."
        )
        warnings.append(doubtful(text))
    if "effects" in level.tables:
        with_spouses = (records.columns["spouse_share"] > 0).any()
        sexes = SEXES if with_spouses else [SEXES[sex] for sex in np.unique(records.columns["sex"])]
        return warnings + checks.about_few_deaths(level.tables["effects"], sexes)
    amounts = tables["totals"][["amounts", "fitted_amounts"]].sum()
    spread = np.sqrt(cells["expected_squares"].sum() * fitted / expected)
    if abs(amounts["amounts"] - amounts["fitted_amounts"]) > 3 * spread:
        share = amounts["amounts"] / amounts["fitted_amounts"]
        text = (
            f"By amounts, the study's deaths are {share:.0%} of those at the stated percentage, "
            "which is further from it than chance would explain."
        )
        warnings.append(doubtful(text))
    return warnings


def _about_weighting(
    classical: pd.DataFrame, by_money: bool, regressing: bool, by_proxy: bool
) -> list[Finding]:
    """Warn if nothing in the basis allows for the longer lives of those with large pensions."""
    if by_money:
        partial = classical[(classical["weights"] == "amounts") & (classical["credibility"] < 1)]
        if regressing or partial.empty:
            return []
        shares = " and ".join(
            f"{weight:.0%} for {sex} lives"
            for sex, weight in zip(partial["sex"], partial["credibility"], strict=True)
        )
        return [note(f"The experience has a credibility of {shares}; the standard has the rest.")]
    advice = "Add pension to the factors." if regressing else "Set weights=amounts."
    text = (
        "The basis takes no account of the size of pensions. Those with large pensions tend to "
        f"live longer, so a liability may be too low, often by about 3%. {advice}"
    )
    return [note(text) if by_proxy else doubtful(text)]


def _method(
    adjustment: Adjustment, regressing: bool, weights: str, deaths: int, period: str
) -> str:
    """How the level was set, in words."""
    if not adjustment.is_random:
        return "The percentage is stated, and not estimated from the scheme's deaths."
    source = f"the scheme's {deaths:,} deaths in {period}"
    if not regressing:
        return f"It is set from {source}, by {weights}, as far as they are credible."
    names = (
        [f.name.replace("_", " ") for f in adjustment.rating.factors] if adjustment.rating else []
    )
    varying = " and ".join([", ".join(["sex", *names[:-1]]), *names[-1:]])
    text = f"It is fitted to {source}, and varies by {varying}"
    if adjustment.fade is None:
        return f"{text}."
    first, last = adjustment.fade
    return f"{text}; differences from the standard fade between ages {first} and {last}."


def _groups(adjustment: Adjustment) -> pd.DataFrame:
    """Each sex and group's multiple of the standard, at ages where w is 1."""
    groups = adjustment.rating.groups if adjustment.rating else ("all",)
    labels = [(sex, group) for sex in SEXES for group in groups]
    multipliers = np.exp(adjustment.effects).ravel()
    return pd.DataFrame(labels, columns=["sex", "group"]).assign(multiplier=multipliers)
