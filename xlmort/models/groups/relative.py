"""The relative model (Villegas and Haberman, 2014): groups as ratios to a large population."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from xlmort.arguments import number, span, whole_number, yes_or_no
from xlmort.arrays import Floats
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.findings import NOT_CONVERGED, Finding, doubtful, note, unusable
from xlmort.models.contract import Fit
from xlmort.models.description import mortality_model
from xlmort.models.factor_model.fit import fit_factor_model
from xlmort.models.forecasting.factors import worst_status
from xlmort.models.forecasting.jump_off import observed_factors
from xlmort.models.forecasting.linear_rates import LinearRates
from xlmort.models.gapc.fitted import GapcFit
from xlmort.models.gapc.grid import Parameters
from xlmort.models.groups import reference as large
from xlmort.models.groups.estimation import GroupEstimate
from xlmort.models.groups.expansion import Bands
from xlmort.models.groups.fitted import GroupFit, shared_fields
from xlmort.models.groups.fitting import group_window
from xlmort.models.groups.forecaster import GroupForecaster
from xlmort.models.groups.joint import jointly
from xlmort.models.groups.model import GroupModel
from xlmort.models.groups.relative_paths import RelativePaths
from xlmort.models.groups.structures import RELATIVE
from xlmort.models.groups.topping import Top
from xlmort.models.options import YesOrNo
from xlmort.models.window import Window
from xlmort.names import choose, runs
from xlmort.projection.closing import CLOSING_RULES
from xlmort.projection.extent import LAST_AGE
from xlmort.projection.process import RateProcess
from xlmort.timeseries.bridging import lines_between
from xlmort.types import Ages, JumpOff, YearList, Years

_CONVERGENCE_AGE = 100
# Groups with this share of the reference's exposure may well be most of its people.
_MOST_OF_IT = 0.5, 1.1


@mortality_model()
def relative(
    data: Experience,
    ages: Ages | None = None,
    years: Years | None = None,
    exclude_years: YearList | None = None,
    reference: Experience | None = None,
    method: str = "joint",
    cohort: YesOrNo = True,
    reference_ages: Ages | None = None,
    reference_years: Years | None = None,
    reference_clip: int = 5,
    trend_start: int | None = None,
    convergence_age: int | None = None,
    expand: YesOrNo = True,
    closing: str = "quadratic",
    top_age: int = 110,
    top_rate: float = 0.7,
) -> Fit:
    """Fit the relative model: each group's mortality as a ratio to that of a large population.

    The groups may have age bands and a short history. The reference needs single ages, and every
    age and year that the groups have. Its kappa is forecast as a random walk with drift, and its
    cohort effect as an ARIMA(1, 1, 0). The groups' kappas are forecast as a multivariate random
    walk with drift that is independent of the reference's. Above the fitted ages, each group's
    ratio to the reference fades to 1.

    Formula:
        log mu'(x, t) = alpha'(x) + beta'(x) kappa'(t) + gamma'(t - x)
        log mu(x, t, g) = mean of log mu' over the band x + alpha(x, g) + beta(x) kappa(t, g)
        where a prime marks the reference, x is the age or age band, t the year and g the group

    Constraints: beta' and beta each sum to 1 over the ages. kappa', and each group's kappa, sum
        to 0 over the years. gamma' sums to 0 over the cohorts, and has no linear trend.

    Source: Villegas and Haberman (2014), and Villegas (2015, chapter 2).

    ages: The groups' ages or age bands to fit, as (50, 84) or "50-84". By default they run up to
        100.
    years: The groups' years to fit, as (2001, 2015) or "2001-2015". By default all are fitted.
    reference: The large population that the groups are ratios to. It must be given.
    method: "joint" fits the reference and the groups in one likelihood, which counts deaths twice
        if the groups make up the reference. "two-stage" fits the reference first, and holds it.
    cohort: Whether the reference has a cohort effect. Without one it is Lee-Carter.
    reference_ages: The reference's ages to fit. By default they are those that it has from 10 to
        99, widened if need be to cover the groups.
    reference_years: The reference's years to fit. By default they are all its years up to the end
        of the option years.
    reference_clip: How many of the reference's oldest and youngest cohorts get no weight. A cohort
        that the groups' cells lie in always keeps its weight.
    trend_start: The first year from which the reference's random walk is estimated. By default it
        is the year, ten or more from the end, from which kappa' is straightest by R squared.
    convergence_age: The age from which every group has the reference's rates. By default it is
        100, or six years past the last fitted age if that is later.
    closing: The rule that continues the reference's rates from its last fitted age to 120.
        "quadratic" makes log q a quadratic along each cohort, up to top_rate at top_age. The others
        are "kannisto", "gompertz", "beard", and "hold", which repeats the last rate.
    top_age: The age at which the quadratic extension reaches top_rate.
    top_rate: The force of mortality that the quadratic extension holds from top_age on.
    """
    if reference is None:
        raise InputError(
            "the relative model needs a reference: a large population by single age. Without one, "
            "use common-age-effect."
        )
    method = choose(method, ("joint", "two-stage"), "method")
    closing = choose(closing, (*CLOSING_RULES, "quadratic"), "extension to high ages")
    top = Top(whole_number(top_age, "top_age", 1, LAST_AGE), number(top_rate, "top_rate", 0.1, 5))
    if closing != "quadratic" and top != Top(110, 0.7):
        raise InputError("top_age and top_rate apply to closing=quadratic.")
    sets, window = group_window(RELATIVE.name, data, ages, years, exclude_years)
    bands = Bands.of(window)
    converging = max(_CONVERGENCE_AGE, bands.last_age + 6)
    if convergence_age is not None:
        converging = whole_number(convergence_age, "convergence_age", bands.last_age + 2, 150)
    if reference_years is None and years is not None:
        reference_years = 0, span(years, "years")[1]
    elif reference_years is not None:
        reference_years = span(reference_years, "reference_years")

    reference, follows = large.matched(reference, window.data)
    rule = "kannisto" if closing == "quadratic" else closing
    spans = reference_ages, reference_years, exclude_years
    alone, notes = large.fit_reference(
        reference, window, bands, *spans, yes_or_no(cohort, "cohort"), reference_clip, rule
    )
    offset = _band_logs(alone, follows, window, bands)
    model, parameters, status = GroupModel(RELATIVE, sets, offset=offset), None, alone.status
    if method == "joint":
        parameters, starts = _jointly(model, alone, follows, window, bands)
        model, status = replace(model, start=starts), worst_status(s.status for s in starts)
        notes += _counted_twice(reference, follows, window, bands)
    leant_on = large.finished(
        alone, parameters, trend_start, top if closing == "quadratic" else None
    )
    offset = _band_logs(leant_on, follows, window, bands)
    model = replace(model, offset=offset)

    terms = fit_factor_model(RELATIVE.name, model, window, "hold")
    notes += [warning.prefixed("Of the reference: ") for warning in leant_on.notes]
    parts: dict[str, Any] = shared_fields(terms) | {"reference": leant_on}
    if status != "converged":
        nearly = ", though it had all but stopped" if status == "flat" else ""
        notes.append(
            unusable(
                f"The {RELATIVE.name} DID NOT CONVERGE on {data.name} and its reference{nearly}. "
                "Try method=two-stage, or cohort=no.",
                NOT_CONVERGED,
            )
        )
        parts |= {"converged": False} | ({"failure": notes[-1]} if status == "failed" else {})
    parts["notes"] = (*terms.notes, *notes)
    across_gaps = lines_between(window.weighted_years, window.years)
    parts["fitted"] = terms.fitted * np.exp(across_gaps @ offset)
    return RelativeFit(
        **parts,
        groups=model,
        terms=terms,
        expanded=yes_or_no(expand, "expand") and window.banded,
        follows=follows,
        method=method,
        convergence_age=converging,
    )


def _band_logs(reference: GapcFit, follows: Sequence[int], window: Window, bands: Bands) -> Floats:
    """The reference's mean log rate in each band: strata by weighted years by bands."""
    theirs, years = reference.window, window.weighted_years
    first = int(bands.ages[0] - theirs.ages[0])
    if lacking := np.setdiff1d(years, theirs.weighted_years).tolist():
        raise large.uncovered(theirs.data, window, f"lacks too much of {runs(lacking)}")
    if first < 0 or theirs.ages[-1] < bands.last_age:
        raise large.uncovered(theirs.data, window, f"has exposure at {theirs.data.age_range}")
    rates = reference.fitted[:, years - theirs.years[0], first : first + int(bands.widths.sum())]
    if (missing := np.argwhere(np.isnan(rates))).size:
        _, t, x = missing[0]
        fault = f"has nothing to give a rate at age {bands.ages[0] + x} in {years[t]}"
        raise large.uncovered(theirs.data, window, fault)
    return bands.means(np.log(rates))[list(follows)]


def _jointly(
    model: GroupModel, reference: GapcFit, follows: Sequence[int], window: Window, bands: Bands
) -> tuple[list[Parameters], list[GroupEstimate]]:
    """Fit the reference and the groups together, starting from the two-stage fit.

    It returns the reference's parameters, and an estimate for each set of groups.
    """
    parameters, estimates = [alone.parameters for alone in reference.estimates], []
    for members, start in zip(model.ties, model.estimate(window, None).estimates, strict=True):
        used = sorted({follows[i] for i in members})
        of_references, estimate = jointly(
            [reference.estimates[r] for r in used],
            [used.index(follows[i]) for i in members],
            model.panel(window, members),
            window.weighted_years,
            bands,
            start,
        )
        estimates.append(estimate)
        for r, of_reference in zip(used, of_references, strict=True):
            parameters[r] = of_reference
    return parameters, estimates


def _counted_twice(
    reference: Experience, follows: Sequence[int], window: Window, bands: Bands
) -> list[Finding]:
    theirs = reference.select((int(bands.ages[0]), bands.last_age), int(window.years[-1]))
    share = window.exposure[:, -1].sum() / np.nansum(theirs.exposure[sorted(set(follows))])
    if not _MOST_OF_IT[0] < share < _MOST_OF_IT[1]:
        return []
    return [
        doubtful(
            f"The groups have {share:.0%} of the reference's exposure. If they are part of it, the "
            "joint fit counts their deaths twice; method=two-stage does not."
        )
    ]


@dataclass(frozen=True, eq=False)
class RelativeForecaster(GroupForecaster):
    """The reference's forecast, times each group's ratio to it. The fields are RelativeFit's."""

    reference: large.RelativeReferenceFit
    follows: tuple[int, ...]
    convergence_age: int

    def terms_jump_off(self, jump_off: JumpOff) -> JumpOff:
        return "fitted" if jump_off == "observed" else jump_off

    def rates_from(self, terms: LinearRates, jump_off: JumpOff) -> RateProcess:
        bands, window = self.bands, self.window
        reference = self.reference.started(self.terms_jump_off(jump_off))
        younger = terms.first_age - self.reference.first_age
        warnings = (
            *self.reference.cohort_doubts,
            *self.findings(jump_off),
            *(warning.prefixed("Of the reference: ") for warning in reference.warnings),
            note(
                f"Above {bands.knot}, each group's ratio to the reference fades, and from "
                f"{self.convergence_age} on all have the reference's rates."
            ),
        )
        process = RelativePaths(
            reference, self.follows, younger, terms, bands, self.convergence_age, True, warnings
        )
        if jump_off == "observed":
            central = replace(process, terms=self.terms.process("fitted"))
            factors, with_new = observed_factors(central, window, terms.first_age, terms.link)
            shifts, last = np.log(factors[:, bands.starts]), int(window.data.years[-1])
            process = replace(process, warnings=with_new, shifts=shifts, shifted_after=last)
        return replace(process, banded=window.banded and not self.expanded)


@dataclass(frozen=True, eq=False, repr=False)
class RelativeFit(GroupFit):
    """A fitted relative model, whose stratum i follows stratum ``follows[i]`` of the reference.

    From ``convergence_age`` on, every group has the reference's rates.
    """

    reference: large.RelativeReferenceFit
    follows: tuple[int, ...]
    method: str
    convergence_age: int

    @cached_property
    def forecaster(self) -> RelativeForecaster:
        parts = self.model, self.window, self.terms.forecaster, self.fitted, self.expanded
        return RelativeForecaster(
            *parts, self.reference, self.follows, self.convergence_age, checks=self.forecast_checks
        )

    def held(self) -> Mapping[str, object]:
        ages = self.reference.window.ages
        spans = {"reference_ages": (int(ages[0]), int(ages[-1])), "reference_years": None}
        return {**spans, "trend_start": self.reference.trend_start}

    def describe(self) -> Mapping[str, object]:
        reference, data = self.reference, self.reference.window.data
        terms = "Lee-Carter with cohorts" if reference.structure.cohort else "Lee-Carter"
        return {
            **super().describe(),
            "method": self.method,
            "reference": f"{data.name}, ages {data.age_range}, {runs(data.years)}: {terms}",
            "reference's trend from": reference.trend_start,
            "reference's parameters": reference.n_parameters,
            "reference's deviance": reference.deviance,
        }
