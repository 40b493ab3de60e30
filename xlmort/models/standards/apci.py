"""A penalised age-period-cohort improvement model, in the manner of the UK's CMI.

It follows public descriptions. It is not the CMI Model, is not endorsed by the CMI, and will not
give its numbers.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from xlmort.arguments import number, yes_or_no
from xlmort.arrays import Floats, inclusive
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.findings import CLOSING_RULE, Finding, doubtful, note
from xlmort.models.description import mortality_model
from xlmort.models.diagnostics import Diagnostics
from xlmort.models.options import YesOrNo
from xlmort.models.standards import apci_projection as projection
from xlmort.models.standards.apci_estimation import (
    ApciEquations,
    ApciEstimate,
    Smoothing,
    cleaned_exposure,
)
from xlmort.models.standards.assumptions import (
    age_curve,
    amount,
    calendar_year,
    checked_version,
    improvement_curve,
    labelled_values,
)
from xlmort.models.standards.improvement_fit import (
    PANDEMIC_YEARS,
    BaseLike,
    ImprovementFit,
    base_table,
    smoothing_window,
)
from xlmort.models.window import Window
from xlmort.names import counted, key, runs
from xlmort.projection.extent import LAST_AGE
from xlmort.projection.simulation import DEFAULT_HORIZON
from xlmort.strata import by_stratum
from xlmort.tables import TableMakers
from xlmort.types import Ages, ByAge, Labelled, YearList, Years


class _Version(NamedTuple):
    """The S of kappa, and the years whose weight is not 1."""

    kappa_smoothing: float
    weights: Mapping[int, float]


_NO_PANDEMIC = dict.fromkeys(PANDEMIC_YEARS, 0.0)
_VERSIONS = {
    **dict.fromkeys((2016, 2017), _Version(7.5, {})),
    **dict.fromkeys((2018, 2019), _Version(7, {})),
    **dict.fromkeys((2020, 2021), _Version(7, _NO_PANDEMIC)),
    2022: _Version(7, {**_NO_PANDEMIC, 2022: 0.25}),
    2023: _Version(7, {**_NO_PANDEMIC, 2022: 0.15, 2023: 0.15}),
}
_USUAL_AGES, USUAL_YEARS = (20, 100), 41
_MOST_SMOOTHING, _LONGEST_CONVERGENCE = 12, 100
_FEWEST_WEIGHTED_YEARS = 10
# From this weight on, a year of the pandemic bends the trend much as it does at full weight.
_HEAVY = 0.5
# Roughly the yearly deaths of one sex in England and Wales, for which the smoothing was chosen.
_ENGLISH_DEATHS = 250_000
# As shares of those deaths: fewer than the first are refused, and fewer than the second doubted.
_SMALLEST_SIZE, _DOUBTFUL_SIZE = 0.002, 0.05

_NOT_THE_CMI = note(
    "This model follows public descriptions of the CMI's method, and some of its settings are "
    "only recalled. It is not the CMI Model, is not endorsed, and will not give its numbers."
)


@mortality_model()
def apci(
    data: Experience,
    ages: Ages | None = None,
    years: Years | None = None,
    exclude_years: YearList | None = None,
    long_term_rate: ByAge | None = None,
    version: int = 2023,
    weights: Labelled | None = None,
    clean: YesOrNo = True,
    addition: ByAge = 0.0,
    slope: ByAge = 0.0,
    age_convergence: ByAge | None = None,
    cohort_convergence: ByAge | None = None,
    kappa_smoothing: float | None = None,
    alpha_smoothing: float = 7.0,
    beta_smoothing: float = 9.0,
    gamma_smoothing: float = 7.0,
    size_ratio: float | None = None,
    half_life: float | None = None,
    base: BaseLike | None = None,
    base_year: int | None = None,
) -> "ApciFit":
    """Fit a penalised age-period-cohort improvement model, and converge it to a long-term rate.

    It is in the manner of the UK's CMI, from public descriptions. It is not the CMI Model, is not
    endorsed, and will not give its numbers. It needs single ages, ten years or more, and a large
    population.

    The fit minimises the Poisson deviance plus 10^S times each series' sum of squared differences:
    second differences for kappa, and third for the others. The last year's fall in log m is split
    into an age-period part, which converges by age to the long-term rate, and a cohort part, which
    converges along each cohort to zero. There is no random part, so it cannot be simulated.

    Formula:
        log m(x, t) = alpha(x) + beta(x) (t - mean t) + kappa(t) + gamma(t - x)

    Constraints: kappa has no level or slope, and gamma has no level, slope or curvature, by
        unweighted sums over all the years and cohorts.

    Source: Richards and others (2019), British Actuarial Journal 24, e13, and the public summaries
        of the CMI's working papers.

    ages: The ages to fit. By default 20-100, as far as the data have single ages.
    years: The years to fit. By default the last 41.
    long_term_rate: The annual fall in log m in the long term, 0.015 for 1.5%. It must be given. One
        number holds to age 85 and falls to 0 at 110. Values by age, as a dict or as
        "85: 0.015, 110: 0", are joined by straight lines.
    version: The year, from 2016 to 2023, whose settings give kappa's smoothing and the years'
        weights. It does not choose the years of data.
    weights: The weights of the years that do not count in full, as a dict or as
        "2020: 0, 2022: 0.25". They replace the version's, and "full" gives every year full weight.
    clean: Whether to replace the exposure of a cell whose crude rate is far from its neighbours'.
    addition: What is added to the initial age-period improvement. It takes the forms of
        long_term_rate.
    slope: The annual change with which the age-period improvement sets out. It takes the forms of
        long_term_rate.
    age_convergence: The years that the age-period part takes to converge, as one number or by age.
        By default 10 to age 50, 20 at 60-80, and 5 from 95.
    cohort_convergence: The years that the cohort part takes to converge, as one number or by age in
        the last year. By default 10 at age 20, 40 at 50-60, 5 at 95-105, and 0 at 110.
    kappa_smoothing: The S of kappa, which matters most. By default the version's: 7.5 to 2017, and
        then 7.
    alpha_smoothing: The S of alpha, and of any overlay.
    beta_smoothing: The S of beta.
    gamma_smoothing: The S of gamma.
    size_ratio: The population's deaths over those of England and Wales. Its log10 is added to every
        S, so that the smoothing is as strong as it is there. By default nothing is added.
    half_life: The years in which a pandemic overlay halves. The overlay adds
        omega(x) 2^(-(t - 2020) / half_life) to log m from 2020. By default there is none.
    base: A table to apply the improvements to, in place of the model's own rates: a Basis, a Fit,
        or q by age.
    base_year: The year that the base table is for.
    """
    version = _checked_version(version)
    convergence = _convergence(long_term_rate, addition, slope, age_convergence, cohort_convergence)
    if kappa_smoothing is None:
        kappa_smoothing = _VERSIONS[version].kappa_smoothing
    smoothing = _smoothing(
        Smoothing(alpha_smoothing, beta_smoothing, kappa_smoothing, gamma_smoothing), size_ratio
    )
    half_life = None if half_life is None else number(half_life, "half_life", 0.1, 20)

    last_year = int(data.years[data.observed.any(axis=(0, 2))].max(initial=data.years[0]))
    usual_years = last_year - USUAL_YEARS + 1, last_year
    observed = smoothing_window("apci", data, ages, years, exclude_years, _USUAL_AGES, usual_years)
    warnings = [*observed.warnings, *_size_warnings(observed, size_ratio)]
    window, notes = _weighted(observed, version, weights)
    warnings += [*notes, *_pandemic_warnings(window, half_life)]
    if cleaned := yes_or_no(clean, "clean"):
        exposure, replaced = cleaned_exposure(window.deaths, window.exposure)
        window = replace(window, exposure=exposure)
        if count := int(replaced.sum()):
            warnings.append(
                note(
                    f"The exposure is replaced in {counted(count, 'cell')} whose crude rate is far "
                    "from its neighbours'. The deviance is measured on the cleaned exposure."
                )
            )
    table = base_table(base, base_year, window)

    overlay = projection.overlay_shares(window.data.years, half_life)
    estimates = _estimates(window, smoothing, None if half_life is None else overlay)
    log_rates = np.array([e.log_rates + overlay[:, None] * e.omega for e in estimates])
    warnings += table.warnings if table else _extension_warnings(window, estimates)
    return ApciFit(
        model=f"APCI ({version} settings)",
        window=window,
        fitted=np.exp(log_rates[:, : window.years.size]),
        parameter_counts=tuple(round(estimate.dimension) for estimate in estimates),
        converged=all(estimate.converged for estimate in estimates),
        notes=(*warnings, _NOT_THE_CMI),
        reference=None,
        base=table,
        estimates=estimates,
        convergence=convergence,
        smoothing=smoothing,
        half_life=half_life,
        cleaned=cleaned,
        observed_window=observed,
    )


@dataclass(frozen=True, eq=False, repr=False)
class ApciFit(ImprovementFit):
    """The fit of apci, with an estimate for each stratum.

    ``window`` has the years' weights and any cleaned exposure, and ``observed_window`` has neither.
    """

    estimates: tuple[ApciEstimate, ...]
    convergence: projection.Convergence
    smoothing: Smoothing
    half_life: float | None
    cleaned: bool
    observed_window: Window

    @property
    def comparable_diagnostics(self) -> Diagnostics:
        return Diagnostics(self.observed_window, self.link, self.fitted, self.parameter_counts)

    def model_q(self, stratum: int, last_year: int) -> Floats:
        estimate, ages = self.estimates[stratum], self.window.ages
        horizon = max(last_year - self.last_data_year, 0)
        log_rates = projection.projected_log_rates(estimate, ages, self.convergence, horizon)
        years = self.window.data.years[0] + np.arange(len(log_rates))
        overlay = projection.overlay_shares(years, self.half_life)[:, None]
        return -np.expm1(-np.exp(log_rates + overlay * projection.faded(estimate.omega, ages)))

    @property
    def long_term_rate(self) -> float:
        return self.convergence.long_term_rate.values[0]

    def _converging_to(self, long_term_rate: ByAge) -> Self:
        curve = improvement_curve(long_term_rate, "long_term_rate", projection.TAPER)
        return replace(self, convergence=replace(self.convergence, long_term_rate=curve))

    def describe(self) -> Mapping[str, object]:
        convergence, weights = self.convergence, _year_weights(self.window)
        partial = [f"{year}: {weight:g}" for year, weight in weights.items() if weight != 1]
        return {
            "long-term rate": convergence.long_term_rate.in_words(per_cent=True),
            "initial addition": convergence.addition.in_words(per_cent=True),
            "initial slope": convergence.slope.in_words(per_cent=True),
            "years to converge, by age": convergence.age_periods.in_words(),
            "years to converge, by cohort": convergence.cohort_periods.in_words(),
            "smoothing S": ", ".join(f"{k} {s:.4g}" for k, s in self.smoothing._asdict().items()),
            "weights other than 1": ", ".join(partial) or "none",
            "exposure cleaned": "yes" if self.cleaned else "no",
            "half-life of the overlay": self.half_life or "no overlay",
            **self._base_lines(),
            "penalty": sum(estimate.penalty for estimate in self.estimates),
        }

    def _model_tables(self) -> TableMakers:
        strata = self.window.data.strata
        return {
            "parameters": lambda: by_stratum(strata, map(self._parameters, self.estimates)),
            "initial_improvements": lambda: by_stratum(strata, map(self._initial, self.estimates)),
            "age_period_improvements": lambda: self._projected_part(0),
            "cohort_improvements": lambda: self._projected_part(1),
        }

    def _parameters(self, estimate: ApciEstimate) -> pd.DataFrame:
        ages, years = self.window.ages, self.window.data.years
        series = {
            "alpha": (ages, estimate.alpha),
            "beta": (ages, estimate.beta),
            "kappa": (years, estimate.kappa),
            "gamma": (inclusive(years[0] - ages[-1], years[-1] - ages[0]), estimate.gamma),
        }
        if self.half_life is not None:
            series["omega"] = ages, estimate.omega
        return pd.concat(
            [
                pd.DataFrame({"parameter": name, "index": index, "value": values})
                for name, (index, values) in series.items()
            ],
            ignore_index=True,
        )

    def _initial(self, estimate: ApciEstimate) -> pd.DataFrame:
        """The last year's falls in log m by age, with the assumptions that take over from them."""
        ages, convergence = inclusive(self.window.ages[0], LAST_AGE), self.convergence
        age_period, cohort = projection.initial_improvements(estimate, self.window.ages)
        return pd.DataFrame(
            {
                "age": ages,
                "age_period": age_period,
                "cohort": cohort,
                "addition": convergence.addition.at(ages),
                "long_term_rate": convergence.long_term_rate.at(ages),
                "age_convergence": convergence.age_periods.at(ages),
                "cohort_convergence": convergence.cohort_periods.at(ages),
            }
        )

    def _projected_part(self, part: int) -> pd.DataFrame:
        """One part of the projected falls in log m, with ages down and years across."""
        ages = pd.Index(inclusive(self.window.ages[0], LAST_AGE), name="age")
        years = (self.last_data_year + inclusive(1, DEFAULT_HORIZON)).tolist()
        parts = (
            projection.projected_improvements(e, self.window.ages, self.convergence, len(years))
            for e in self.estimates
        )
        frames = (pd.DataFrame(both[part].T, ages, years).reset_index() for both in parts)
        return by_stratum(self.window.data.strata, frames)


def _checked_version(version: int) -> int:
    first, last = min(_VERSIONS), max(_VERSIONS)
    if isinstance(version, int | float) and version > last:
        raise InputError(
            f"apci has no settings for {version:g}: the method changed after {last}, and xlmort "
            f"does not have its new formulas. Use a version from {first} to {last}. For a pandemic "
            "overlay of xlmort's own, set half_life, with weights=full."
        )
    return checked_version(version, "apci", _VERSIONS)


def _convergence(
    long_term_rate: ByAge | None,
    addition: ByAge,
    slope: ByAge,
    age_convergence: ByAge | None,
    cohort_convergence: ByAge | None,
) -> projection.Convergence:
    if long_term_rate is None:
        raise InputError(
            "apci needs a long-term rate of improvement, which is your own assumption and has no "
            "default. Set the option long_term_rate, such as long_term_rate=0.015 for 1.5% a year."
        )
    age_periods, cohort_periods = projection.AGE_CONVERGENCE, projection.COHORT_CONVERGENCE
    if age_convergence is not None:
        age_periods = age_curve(age_convergence, "age_convergence", 0, _LONGEST_CONVERGENCE)
    if cohort_convergence is not None:
        cohort_periods = age_curve(
            cohort_convergence, "cohort_convergence", 0, _LONGEST_CONVERGENCE
        )
    return projection.Convergence(
        improvement_curve(long_term_rate, "long_term_rate", projection.TAPER),
        improvement_curve(addition, "addition", projection.TAPER),
        age_curve(slope, "slope", -0.01, 0.01, projection.TAPER),
        age_periods,
        cohort_periods,
    )


def _smoothing(given: Smoothing, size_ratio: float | None) -> Smoothing:
    """Each S, checked, and adjusted for the size of the population."""
    shift = 0.0 if size_ratio is None else math.log10(number(size_ratio, "size_ratio", 1e-4, 100))
    return Smoothing(
        *(
            number(value, f"{name}_smoothing", 0, _MOST_SMOOTHING) + shift
            for name, value in given._asdict().items()
        )
    )


def _size_warnings(window: Window, size_ratio: float | None) -> list[Finding]:
    """Refuse a tiny population, and warn of one whose size the smoothing was not chosen for."""
    data, yearly = window.data, window.deaths.sum(axis=(1, 2)) / window.weighted_years.size
    smallest = int(yearly.argmin())
    size = yearly[smallest] / _ENGLISH_DEATHS
    whose = f"{data.name} ({data.strata[smallest]}) has {yearly[smallest]:,.0f} deaths a year"
    if size < _SMALLEST_SIZE:
        raise InputError(
            f"too few deaths: {whose}, and apci needs {_SMALLEST_SIZE * _ENGLISH_DEATHS:,.0f} to "
            "tell period from cohort effects. Fit it to a nation and give your own table as base, "
            "or use saint with a reference."
        )
    if size_ratio is not None or 0.5 <= size <= 2:
        return []
    grade = doubtful if size < _DOUBTFUL_SIZE else note
    return [
        grade(
            f"{whose}, about {size:.2g} times those of one sex in England and Wales. The same S "
            "smooths a smaller population more, and a tenth of the size can move life expectancy "
            "by half a year. Set size_ratio to smooth as strongly as there."
        )
    ]


def _weighted(
    window: Window, version: int, weights: Labelled | None
) -> tuple[Window, list[Finding]]:
    """The window with the years' weights. A year with none stays on the grid, with no data."""
    years, notes = window.years.tolist(), []
    if weights is None:
        by_year = _VERSIONS[version].weights
        if later := [year for year in window.weighted_years if year > max(version, 2021)]:
            notes.append(note(f"The settings of {version} leave {runs(later)} with full weight."))
    else:
        by_year = _given_weights(weights)
        if outside := set(by_year) - set(window.data.years.tolist()):
            notes.append(note(f"The weights for {runs(outside)} are outside the years fitted."))
    factors = np.array([by_year.get(year, 1.0) for year in years])
    if (factors == 1).all():
        return window, notes
    counts = window.weighted & (factors > 0)
    if counts.sum() < _FEWEST_WEIGHTED_YEARS:
        raise InputError(
            f"too few years: the weights leave {counted(int(counts.sum()), 'year')} of "
            f"{window.data.name} to fit, and apci needs {_FEWEST_WEIGHTED_YEARS}."
        )
    weighted = replace(
        window,
        weighted=counts,
        deaths=window.deaths * counts[:, None],
        exposure=window.exposure * counts[:, None],
        excluded=tuple(sorted({*window.excluded, *window.years[factors == 0].tolist()})),
        weights=factors[:, None] * np.ones(window.ages.size),
    )
    return weighted, notes


def _given_weights(weights: Labelled) -> dict[int, float]:
    if isinstance(weights, str) and key(weights) == "full":
        return {}
    by_year: dict[int, float] = {}
    for label, weight in labelled_values(weights, "apci's weights by year", "2020: 0, 2022: 0.25"):
        if (year := calendar_year(label, "a year of weights")) in by_year:
            raise InputError(f"weights gives the year {year} twice.")
        by_year[year] = amount(weight, f"the weight of {year}", 0, 1)
    return by_year


def _year_weights(window: Window) -> dict[int, float]:
    """The weight of every year of the data, which is 0 for one that is excluded or missing."""
    factors = np.broadcast_to(window.weights, window.deaths.shape[1:])[:, 0] * window.weighted
    return dict.fromkeys(window.data.years.tolist(), 0.0) | dict(
        zip(window.years.tolist(), factors.tolist(), strict=True)
    )


def _pandemic_warnings(window: Window, half_life: float | None) -> list[Finding]:
    """Doubt a pandemic that is fitted as trend, and an overlay that cannot see the pandemic."""
    weights = _year_weights(window)
    if half_life is None:
        if not (heavy := [year for year in PANDEMIC_YEARS if weights.get(year, 0) >= _HEAVY]):
            return []
        least = min(weights[year] for year in heavy)
        weight = "full weight" if least == 1 else f"a weight of {least:g} or more"
        return [
            doubtful(
                f"The pandemic in {runs(heavy)} has {weight}, so it is projected as trend, "
                "which can take a year off life expectancy. Lower its weight, use a version from "
                "2020 on, or set half_life."
            )
        ]
    if not any(weights[year] for year in weights if year >= projection.OVERLAY_START):
        raise InputError(
            f"half_life fits an overlay to the years from {projection.OVERLAY_START}, and none of "
            "them has weight. Fit those years with weights=full, or leave half_life out."
        )
    if weights.get(projection.OVERLAY_START):
        return []
    return [
        doubtful(
            f"The overlay starts in {projection.OVERLAY_START}, but that year has no weight, so "
            "its size rests on the later years alone. Set weights=full."
        )
    ]


def _estimates(
    window: Window, smoothing: Smoothing, overlay: Floats | None
) -> tuple[ApciEstimate, ...]:
    """Each stratum's fit. The grid runs on through any excluded years at the end of the data."""
    data = window.data
    equations = ApciEquations(data.years.size, data.ages.size, smoothing, overlay)
    deaths, exposure = np.zeros((2, *data.deaths.shape))
    deaths[:, : window.years.size] = window.deaths * window.weights
    exposure[:, : window.years.size] = window.exposure * window.weights
    try:
        return tuple(map(equations.fit, deaths, exposure))
    except np.linalg.LinAlgError:
        raise InputError(
            f"{data.name} does not determine apci's parameters. Fit ages and years that have more "
            "data, or move the smoothing nearer to its defaults."
        ) from None


def _extension_warnings(window: Window, estimates: tuple[ApciEstimate, ...]) -> list[Finding]:
    """How the ages above those fitted are filled, with a doubt if their rates do not rise."""
    if (last := int(window.ages[-1])) >= LAST_AGE:
        return []
    faded_age = max(projection.FADED_AGE, last + 1)
    warnings = [
        note(
            f"Ages {last + 1}-{LAST_AGE} follow the line in log m through ages {last - 1} and "
            f"{last}, and their initial improvements fall to 0 at {faded_age}.",
            CLOSING_RULE,
        )
    ]
    for stratum, estimate in zip(window.data.strata, estimates, strict=True):
        if estimate.log_rates[-1, -1] <= estimate.log_rates[-1, -2]:
            warnings.append(
                doubtful(
                    f"The fitted rate ({stratum}) falls from age {last - 1} to {last}, and so do "
                    "all the older rates. Fit to a younger last age."
                )
            )
    return warnings
