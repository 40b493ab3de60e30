"""The method of the Danish FSA's benchmark: a level and a yearly improvement at each age."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from xlmort.arguments import Span, number, span, whole_number
from xlmort.arrays import Floats, Ints, inclusive
from xlmort.data.checks import name_cells
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.findings import CLOSING_RULE, Finding, doubtful, note, serious
from xlmort.models.description import mortality_model
from xlmort.models.standards.deterministic import DeterministicFit
from xlmort.models.window import Window, checked_data, coverage_notes, excluded_years, make_window
from xlmort.names import choose, counted, runs
from xlmort.projection.closing import close
from xlmort.projection.exact_ages import over_years_of_age
from xlmort.projection.extent import LAST_AGE
from xlmort.projection.rate_tables import RateTable
from xlmort.strata import Stratum, by_stratum
from xlmort.tables import TableMakers
from xlmort.types import Ages, YearList, Years

_NAME = "FSA-style benchmark"
TOP_AGE = 110
# Kannisto's law is fitted from the first of these ages, and replaces the rates from the second.
_LAW_FROM, _REPLACED_FROM = 90, 100
_FEWEST_LAW_AGES, _YOUNGEST_LAST_AGE = 9, 80
_MOST_LAW_STEPS = 100
# The smoother has this many weights on each side of an exact age.
_REACH = 4
IMPROVEMENT_YEARS, _EARLIER_IMPROVEMENT_YEARS, _LEVEL_YEARS = 20, 30, 5
_FEWEST_IMPROVEMENT_YEARS, _FEWEST_LEVEL_YEARS = 10, 3
# The log of a count of n deaths is too low by about 1 / (2 n). These are the typical deaths in a
# cell at pension ages below which the data are refused, and below which the level is doubtful.
_PENSION_AGES, _FEWEST_DEATHS, _FEW_DEATHS = (60, 89), 5, 25
# A cell with no deaths is doubtful at these ages, which carry nearly all of a pension's value.
_VALUED_AGES = 50, 95


@mortality_model()
def fsa_benchmark(
    data: Experience,
    ages: Ages | None = None,
    years: Years | None = None,
    exclude_years: YearList | None = None,
    lookback: int | None = None,
    level_years: Years | None = None,
    level_data: Experience | None = None,
    floor: float | str | None = 0.0,
) -> "FsaBenchmarkFit":
    """Fit a current level and annual improvements by the method of the Danish FSA's benchmark.

    At each age an unweighted least-squares line is fitted to the log death rates over the years.
    Its slope gives the improvement, and a second line over fewer years gives the level. Both are
    smoothed over eight ages, which puts them at exact ages. From age 100, and past the data's last
    age, the death rates come from Kannisto's law, fitted year by year from age 90. The method needs
    a large population by single age, and has no random part. A refit is not the published
    benchmark, whose level rests on insured lives.

    Formula:
        mu(x, t) = level(x) (1 - R(x))^(t - T), with T the last year of the level
        level(x) and R(x) are each the mean of their values at exact ages x and x + 1

    Constraints: No improvement R is below the floor.

    Source: Finanstilsynet, "Levetidsmodel", with the details recovered from the benchmark of 2019.

    ages: The ages to fit, by default 0-110. They must reach 80, and should reach 98.
    years: The years that the improvements are fitted to. By default they are the last 20.
    lookback: How many of the latest years the improvements are fitted to, among any years given.
        The FSA took 30 until 2018, and 20 since.
    level_years: The years that the level is fitted to, as a range or as a count of the latest. By
        default they are the last 5 to the end of the improvements' years.
    level_data: Other deaths and exposures for the level, such as insured lives'. Below their first
        age the level comes from the data.
    floor: The lowest annual improvement, applied after smoothing; or "none" to keep any that is
        negative.
    """
    lowest = _lowest_improvement(floor)
    age_span = (0, TOP_AGE) if ages is None else span(ages, "ages")
    age_span = age_span[0], min(age_span[1], TOP_AGE)
    excluded = excluded_years(exclude_years)
    asked = (0, int(data.years[-1])) if years is None else span(years, "years")
    trend = make_window(data, age_span, asked, excluded, _FEWEST_IMPROVEMENT_YEARS)
    notes = [] if years is None else coverage_notes("years", asked, _ends(data.years))
    notes += [] if ages is None else coverage_notes("ages", span(ages, "ages"), _ends(trend.ages))
    window, count = trend, None
    if lookback is not None or years is None:
        count = IMPROVEMENT_YEARS if lookback is None else lookback
        count = whole_number(count, "lookback", _FEWEST_IMPROVEMENT_YEARS)
        latest = int(trend.weighted_years[-count:][0]), asked[1]
        trend = make_window(data, age_span, latest, excluded, _FEWEST_IMPROVEMENT_YEARS)
        window = trend if years is None else window
    notes += _about_length(trend, count)

    source = data if level_data is None else _matching(level_data, data)
    level_ages = int(trend.ages[0]), age_span[1]
    base = _level_window(source, level_ages, level_years, int(trend.years[-1]), excluded)
    if level_data is None:
        # The window spans the level's years too, so that a refit of its data finds them again.
        both = _ends(np.concatenate([window.data.years, base.data.years]))
        window = make_window(data, age_span, both, excluded, _FEWEST_IMPROVEMENT_YEARS)
    else:
        notes += [*base.warnings, *_about_level_data(base, trend, level_years)]

    raw_levels, raw_improvements, borrowed = _unsmoothed(data, trend, base, excluded)
    notes += borrowed
    notes += _about_data(trend, "improvements") + _about_data(base, "level")

    first_age, base_year = int(trend.ages[0]), int(base.years[-1])
    levels = _smoothed(raw_levels, first_age)
    improvements = np.maximum(_smoothed(raw_improvements, first_age), lowest)
    rates, falls = _over_years_of_age(levels, improvements, first_age)
    projected = rates[:, None] * (1 - falls[:, None]) ** (window.years - base_year)[:, None]
    # Only the improvements' window knows of any latest years that were dropped as incomplete.
    data_warnings = dict.fromkeys([*window.warnings, *serious(trend.warnings)])
    filled = f"Ages {TOP_AGE + 1}-{LAST_AGE} continue the level, and improve as age {TOP_AGE}."
    return FsaBenchmarkFit(
        model=_NAME,
        window=window,
        fitted=projected[..., : window.ages.size],
        parameter_counts=(2 * window.ages.size,) * len(levels),
        converged=True,
        notes=(*data_warnings, *notes, note(filled, CLOSING_RULE)),
        reference=None,
        base_year=base_year,
        exact_levels=levels,
        exact_improvements=improvements,
        levels=rates,
        improvements=falls,
        settings={
            "years of the improvements": runs(trend.weighted_years),
            "years of the level": runs(base.weighted_years),
            "data of the level": source.name,
            "year of the level": base_year,
            "floor of the improvements": lowest if np.isfinite(lowest) else "none",
        },
    )


@dataclass(frozen=True, eq=False, repr=False)
class FsaBenchmarkFit(DeterministicFit):
    """A level in ``base_year`` and its yearly improvements, each as strata by ages.

    The exact ones are at exact ages to 110, as the FSA publishes them. The others hold over each
    year of age, to 120. ``settings`` are lines of the summary.
    """

    base_year: int
    exact_levels: Floats
    exact_improvements: Floats
    levels: Floats
    improvements: Floats
    settings: Mapping[str, object]

    def projected_rates(self, stratum: int, last_year: int) -> Floats:
        elapsed = inclusive(self.window.data.years[0], last_year) - self.base_year
        return self.levels[stratum] * (1 - self.improvements[stratum]) ** elapsed[:, None]

    def describe(self) -> Mapping[str, object]:
        return {"formula": "mu = level(x) (1 - R(x))^(t - T)", **self.settings}

    def _model_tables(self) -> TableMakers:
        strata, first_age = self.window.data.strata, self.first_age
        return {
            "parameters": self._parameters,
            "level": lambda: exact_age_table(strata, first_age, self.exact_levels, "mu"),
            "improvements": lambda: exact_age_table(
                strata, first_age, self.exact_improvements, "improvement"
            ),
        }

    def _parameters(self) -> pd.DataFrame:
        ages = inclusive(self.first_age, TOP_AGE)
        frames = (
            pd.DataFrame({"exact_age": ages, "mu": level, "improvement": improvement})
            for level, improvement in zip(self.exact_levels, self.exact_improvements, strict=True)
        )
        return by_stratum(self.window.data.strata, frames)


def exact_age_table(
    strata: Sequence[Stratum], first_age: int, values: Floats, measure: str
) -> pd.DataFrame:
    """Exact ages down and strata across, under headings that tell read_basis what they are."""
    headings = [f"{measure} {stratum}" if any(stratum) else measure for stratum in strata]
    ages = pd.Index(inclusive(first_age, TOP_AGE), name="exact age")
    return pd.DataFrame(values.T, ages, headings).reset_index()


def _ends(values: Ints) -> Span:
    return int(values.min()), int(values.max())


def _lowest_improvement(floor: object) -> float:
    """The floor as a number, which is minus infinity if there is none."""
    if isinstance(floor, str):
        floor = choose(floor, ("none", "yes"), "floor", {"no": "none"}) == "yes"
    if floor is None or floor is False:
        return -np.inf
    return 0.0 if floor is True else number(floor, "floor", -0.1, 0.1)


def _matching(level_data: object, data: Experience) -> Experience:
    """The level's own data, with just the sexes of the data that give the improvements."""
    source = checked_data(level_data, "level_data").named_if_nameless("the level's data")
    if len(data.sexes) == 1 and data.sexes[0] in source.sexes:
        source = source.select(sex=data.strata[0].sex)
    # Two single populations may have different labels, such as a group's name.
    by_sex_alone = all(len(p.strata) == max(len(p.sexes), 1) for p in (source, data))
    if source.strata != data.strata and not (by_sex_alone and source.sexes == data.sexes):
        wanted, held = ("; ".join(map(str, p.strata)) for p in (data, source))
        raise InputError(
            f"level_data must have the same sexes and groups as the data ({wanted}), but "
            f"{source.name} has ({held})."
        )
    return source


def _level_window(
    source: Experience, ages: Span, asked: Years | None, last_year: int, excluded: tuple[int, ...]
) -> Window:
    """The cells of the level: the years asked for, or so many of the latest to ``last_year``."""
    first, last = (_LEVEL_YEARS,) * 2 if asked is None else span(asked, "level_years")
    if first == last and first < 1000:
        count = whole_number(first, "level_years", _FEWEST_LEVEL_YEARS)
        available = make_window(source, ages, (0, last_year), excluded, _FEWEST_LEVEL_YEARS)
        if available.weighted_years.size < count and asked is not None:
            raise InputError(
                f"level_years is {count}, but {source.name} has only "
                f"{counted(available.weighted_years.size, 'year')} to {last_year}."
            )
        first, last = _ends(available.weighted_years[-count:])
    elif first < source.years[0] or last > source.years[-1]:
        raise InputError(
            f"level_years is {first}-{last}, but {source.name} has {runs(source.years)}."
        )
    return make_window(source, ages, (first, last), excluded, _FEWEST_LEVEL_YEARS)


def _unsmoothed(
    data: Experience, trend: Window, base: Window, excluded: tuple[int, ...]
) -> tuple[Floats, Floats, list[Finding]]:
    """The raw level and improvements, as strata by ages, and a note of any borrowed level."""
    trend_logs, trend_slopes = _lines(trend)
    ages, base_year = inclusive(trend.ages[0], TOP_AGE), base.years[-1]
    if (sparse := np.isnan(trend_slopes).any(axis=0)).any():
        raise InputError(
            f"{data.name} has exposure in under {_FEWEST_LEVEL_YEARS} of the years "
            f"{runs(trend.years)} at ages {runs(ages[sparse])}, so no line can be fitted there. "
            "Fit a narrower range of ages."
        )
    logs, notes = _lines(base)[0], []
    if (younger := int(base.ages[0] - trend.ages[0])) > 0:
        national = make_window(
            data, _ends(trend.ages), _ends(base.years), excluded, _FEWEST_LEVEL_YEARS
        )
        national_logs, slopes = _lines(national)
        carried = national_logs + slopes * (base_year - national.years[-1])
        logs = np.hstack([carried[:, :younger], logs])
    if (sparse := np.isnan(logs)).any():
        logs = np.where(sparse, trend_logs + trend_slopes * (base_year - trend.years[-1]), logs)
        concerned = ages[sparse.any(axis=0)]
        grade = note if concerned.size <= _REACH else doubtful
        notes.append(
            grade(
                f"Ages {runs(concerned)} have exposure in under {_FEWEST_LEVEL_YEARS} of the "
                f"level's years, so their level is read from the improvements' line in {data.name}."
            )
        )
    return np.exp(logs), -np.expm1(trend_slopes), notes


def _lines(window: Window) -> tuple[Floats, Floats]:
    """Each age's line in the log rates: its value in the last year, and its slope.

    Both are strata by ages to 110. A cell with no deaths is given half a death. An age with
    exposure in too few years has no line, and is NaN.
    """
    _refuse_thin_data(window)
    deaths, exposure = window.deaths[:, window.weighted], window.exposure[:, window.weighted]
    crude = int((window.ages < _REPLACED_FROM).sum())
    counts, exposed = deaths[..., :crude], exposure[..., :crude]
    rates = np.where(counts > 0, counts, 0.5) / np.where(exposed > 0, exposed, np.nan)
    old = window.ages >= _first_law_age(window)
    law_ages = inclusive(window.ages[crude - 1] + 1, TOP_AGE)
    by_law = _kannisto(window.ages[old], deaths[..., old], exposure[..., old], law_ages)
    if (unfitted := ~np.isfinite(by_law).all(axis=(0, 2))).any():
        raise InputError(
            f"Kannisto's law cannot be fitted to {window.data.name} from age {window.ages[old][0]} "
            f"in {runs(window.weighted_years[unfitted])}: the oldest ages have too few deaths. "
            "Exclude those years, or use a larger population."
        )
    logs = np.log(np.concatenate([rates, by_law], axis=2))
    known, times = ~np.isnan(logs), (window.weighted_years - window.years[-1])[:, None]
    count = np.where(known.sum(axis=1) >= _FEWEST_LEVEL_YEARS, known.sum(axis=1), np.nan)
    mean_time, mean_log = (known * times).sum(axis=1) / count, np.nansum(logs, axis=1) / count
    centred = known * (times - mean_time[:, None])
    slopes = np.nansum(centred * logs, axis=1) / (centred**2).sum(axis=1)
    return mean_log - slopes * mean_time, slopes


def _first_law_age(window: Window) -> int:
    """Age 90; or in data that stop early, the first of their nine oldest ages."""
    return min(_LAW_FROM, int(window.ages[-1]) - _FEWEST_LAW_AGES + 1)


def _kannisto(ages: Ints, deaths: Floats, exposure: Floats, wanted: Ints) -> Floats:
    """Kannisto's law at the wanted ages, fitted by Poisson likelihood along the last axis.

    It is NaN wherever Fisher scoring finds no maximum.
    """
    design, continued = (np.array([np.ones(x.size), (x - ages[0]) / 10]) for x in (ages, wanted))
    start = (deaths.sum(axis=-1) / np.maximum(exposure.sum(axis=-1), 1e-9)).clip(0.01, 0.6)
    line = np.stack([np.log(start / (1 - start)) - 0.3, np.ones_like(start)], axis=-1)
    for _ in range(_MOST_LAW_STEPS):
        rates = 1 / (1 + np.exp(-(line @ design).clip(-30, 30)))
        score = ((deaths - exposure * rates) * (1 - rates)) @ design.T
        weights = exposure * rates * (1 - rates) ** 2
        information = np.einsum("...x,ix,jx->...ij", weights, design, design) + 1e-9 * np.eye(2)
        step = np.linalg.solve(information, score[..., None])[..., 0]
        line += step / np.maximum(np.abs(step).max(axis=-1, keepdims=True), 1.0)
        if (settled := np.abs(step).max(axis=-1) < 1e-9).all():
            break
    usable = settled & ((deaths > 0).sum(axis=-1) > 1)
    return np.where(usable[..., None], 1 / (1 + np.exp(-(line @ continued).clip(-30, 30))), np.nan)


def _smoothed(values: Floats, first_age: int) -> Floats:
    """Values by year of age, as strata by ages, smoothed onto exact ages.

    Exact age x takes weights 1, 2, 3, 4, 4, 3, 2, 1 on ages x - 4 to x + 3, and fewer near an end.
    Infants are never mixed with other ages, and an age with none below it keeps its own value.
    """
    smoothed = values.copy()
    for i, age in enumerate(range(first_age, TOP_AGE + 1)):
        if (reach := min(_REACH, age - max(first_age, 1), TOP_AGE + 1 - age)) > 0:
            rising = np.arange(1.0, reach + 1)
            weights = np.append(rising, rising[::-1])
            smoothed[:, i] = values[:, i - reach : i + reach] @ weights / weights.sum()
    return smoothed


def _over_years_of_age(
    levels: Floats, improvements: Floats, first_age: int
) -> tuple[Floats, Floats]:
    """The level and improvements over each year of age to 120, as read_basis would make them."""
    ages, rows = inclusive(first_age, TOP_AGE), np.zeros(len(levels), dtype=np.int64)
    rates = over_years_of_age(RateTable("mu", ages, rows, levels)).values
    falls = over_years_of_age(RateTable("improvements", ages, rows, improvements)).values
    held = np.pad(falls, ((0, 0), (0, LAST_AGE - TOP_AGE)), mode="edge")
    return close(rates, first_age, "kannisto")[0], held


def _typical_deaths(window: Window) -> Floats:
    """Each stratum's median deaths in a cell at pension ages."""
    ages = (window.ages >= _PENSION_AGES[0]) & (window.ages <= _PENSION_AGES[1])
    return np.asarray(np.median(window.deaths[:, window.weighted][..., ages], axis=(1, 2)))


def _refuse_thin_data(window: Window) -> None:
    """Refuse data that lack ages, or whose cells have too few deaths for a line in their logs."""
    data = window.data
    if (
        not window.ages[0] <= _YOUNGEST_LAST_AGE <= window.ages[-1]
        or window.ages.size < _FEWEST_LAW_AGES
    ):
        raise InputError(
            f"too few ages: fsa-benchmark needs {_FEWEST_LAW_AGES} or more that include "
            f"{_YOUNGEST_LAST_AGE}, and {data.name} has {data.age_range}."
        )
    for stratum, deaths in zip(data.strata, _typical_deaths(window), strict=True):
        if deaths < _FEWEST_DEATHS:
            raise InputError(
                f"{data.name} ({stratum}) is too small for fsa-benchmark, which takes the log of "
                f"each death rate: a typical year and pension age has {deaths:.2g} deaths, and it "
                f"needs {_FEWEST_DEATHS}. For a fund, use model_mortality, or saint with a "
                "reference."
            )


def _about_length(trend: Window, lookback: int | None) -> list[Finding]:
    """A warning if the improvements rest on another number of years than the FSA's."""
    count = trend.weighted_years.size
    if lookback not in (None, IMPROVEMENT_YEARS) and count < (lookback or 0):
        return [note(f"lookback is {lookback}, but the improvements have only {count} years.")]
    if count in (IMPROVEMENT_YEARS, _EARLIER_IMPROVEMENT_YEARS):
        return []
    text = f"The improvements rest on {count} years, where the FSA takes {IMPROVEMENT_YEARS}."
    if count < IMPROVEMENT_YEARS:
        return [note(text)]
    # A long range of years is more often meant to end the data than to lengthen the lines.
    grade = doubtful if lookback is None and count > _EARLIER_IMPROVEMENT_YEARS else note
    return [grade(f"{text} Set lookback={IMPROVEMENT_YEARS} to do as it does.")]


def _about_level_data(base: Window, trend: Window, asked: Years | None) -> list[Finding]:
    """What to know when the level comes from another population than the improvements."""
    level_name, name = base.data.name, trend.data.name
    text = (
        f"The level is that of {level_name} in {base.years[-1]}. The deviance and the residuals "
        f"still set it against the deaths of {name}."
    )
    if base.ages[0] > trend.ages[0]:
        text += f" Below age {base.ages[0]} it is that of {name}."
    if asked is None:
        text += f" Give level_years to use any years after {trend.years[-1]}."
    return [note(text)]


def _about_data(window: Window, purpose: str) -> list[Finding]:
    """The warnings about empty cells, small counts and missing old ages in one line's data."""
    data, last_age, warnings = window.data, int(window.ages[-1]), []
    empty = (window.deaths == 0) & (window.exposure > 0) & (window.ages < _REPLACED_FROM)
    if empty.any():
        adult = empty & (window.ages >= _VALUED_AGES[0]) & (window.ages <= _VALUED_AGES[1])
        grade, shown = (doubtful, adult) if adult.any() else (note, empty)
        warnings.append(
            grade(
                f"A rate of zero has no log, so for the {purpose} half a death stands in for none "
                f"in {counted(int(empty.sum()), 'cell')}: {name_cells(data, shown)}."
            )
        )
    if (deaths := float(_typical_deaths(window).min())) < _FEW_DEATHS and purpose == "level":
        warnings.append(
            doubtful(
                f"{data.name} has only about {deaths:.0f} deaths in a year at a pension age. A "
                f"line through such counts' logs puts the level about {0.5 / deaths:.0%} too low."
            )
        )
    if last_age < _REPLACED_FROM - 1:
        grade = doubtful if last_age < _LAW_FROM - 1 else note
        warnings.append(
            grade(
                f"The single ages of {data.name} end at {last_age}, so ages {last_age + 1}-"
                f"{TOP_AGE} come from Kannisto's law, fitted to ages {_first_law_age(window)}-"
                f"{last_age}. The FSA fits it to {_LAW_FROM}-{TOP_AGE}.",
                CLOSING_RULE,
            )
        )
    return warnings
