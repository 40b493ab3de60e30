"""The large population of a relative model: Lee-Carter, with or without a cohort effect."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from xlmort.actuarial.values import life_expectancy
from xlmort.arguments import span, whole_number
from xlmort.arrays import Floats, Ints
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful
from xlmort.models import registry
from xlmort.models.forecasting.forecaster import Refitter
from xlmort.models.forecasting.joint_series import FEWEST_YEARS
from xlmort.models.gapc.fitted import GapcFit
from xlmort.models.gapc.grid import Parameters
from xlmort.models.gapc.model import fitted_rates
from xlmort.models.groups.expansion import Bands
from xlmort.models.groups.topping import Top, Topped
from xlmort.models.one_year import OneYearRefit
from xlmort.models.window import Window, closed_ages, excluded_years
from xlmort.names import runs
from xlmort.projection.process import RateProcess
from xlmort.strata import Stratum, labels
from xlmort.types import Ages, JumpOff, YearList, Years

_AGES = 10, 99
_TREND_YEARS = 10
_AGE = 65
_FAR = 0.05


@dataclass(frozen=True, eq=False, repr=False)
class RelativeReferenceFit(GapcFit):
    """The fit of a relative model's reference, whose trend starts in ``trend_start``.

    If it has a ``top``, that closes its table. It is ``alone`` unless it was fitted jointly with
    the groups.
    """

    trend_start: int
    top: Top | None
    alone: bool

    def started(self, jump_off: JumpOff) -> RateProcess:
        return self.topped(super().started(jump_off))

    def topped(self, process: RateProcess) -> RateProcess:
        """One of its futures, closed by the quadratic rule if it has a top."""
        if self.top is None:
            return process
        window = self.window
        last = self.first_age + len(self.future("fitted").functions[0].static) - 1
        return Topped.of(process, self.top, self.first_age, last, int(window.years[0]))

    @cached_property
    def cohort_doubts(self) -> list[Finding]:
        """Warnings where the cohort term takes life expectancy far from Lee-Carter's."""
        if not self.structure.cohort:
            return []
        data, options = self.window.data, self.recipe.options
        shared = {name: options[name] for name in ("ages", "exclude_years", "lookback")}
        age, year = int(np.clip(_AGE, data.ages[0], data.ages[-1])), self.last_data_year + 1
        try:
            bases = [fit.forecast(1) for fit in (self, registry.fit("lc", data, **shared))]
        except InputError:
            return []
        doubts = []
        for stratum in data.strata:
            ours, plain = (
                life_expectancy(basis, age, year, kind="cohort", **stratum._asdict())
                for basis in bases
            )
            if abs(ours / plain - 1) > _FAR:
                doubts.append(
                    doubtful(
                        "The reference's cohort term drives this forecast: cohort life expectancy "
                        f"at {age} in {year} in {data.name} ({stratum}) is {ours:.1f} years with "
                        f"it and {plain:.1f} without. Compare your values with those of the option "
                        "cohort=no."
                    )
                )
        return doubts

    def _refitter(self) -> Refitter:
        self._refuse_refits()
        return super()._refitter()

    def one_year_refit(self, jump_off: JumpOff, hold_frailty: bool = True) -> OneYearRefit:
        self._refuse_refits()
        return super().one_year_refit(jump_off, hold_frailty)

    def _refuse_refits(self) -> None:
        if self.top or not self.alone:
            raise InputError(
                "this reference was fitted or closed as part of a relative model, and refitting it "
                "alone would lose that. Use the relative fit, or fit the reference as lc or rh."
            )


def matched(reference: Experience, data: Experience) -> tuple[Experience, tuple[int, ...]]:
    """The reference's strata that the data need, and which of those each of the data's follows."""
    if len(groups := labels(reference.strata, "group")) > 1:
        raise InputError(
            f"the reference is split into groups ({', '.join(groups)}). Select one, or pool them."
        )
    wanted = [Stratum(stratum.sex, None, stratum.cause) for stratum in data.strata]
    held = [Stratum(stratum.sex, None, stratum.cause) for stratum in reference.strata]
    if len(held) == 1 and len(set(wanted)) == 1 and None in (held[0].sex, wanted[0].sex):
        wanted = [stratum._replace(sex=held[0].sex) for stratum in wanted]
    if lacking := [stratum for stratum in wanted if stratum not in held]:
        raise InputError(
            f"{data.name} needs a reference for ({lacking[0]}), and {reference.name} has "
            f"({'; '.join(map(str, held))}). Select the same sexes and causes in both."
        )
    reference = reference.select(
        sex=labels(wanted, "sex") or None, cause=labels(wanted, "cause") or None
    )
    held = [Stratum(stratum.sex, None, stratum.cause) for stratum in reference.strata]
    return reference, tuple(held.index(stratum) for stratum in wanted)


def fit_reference(
    reference: Experience,
    window: Window,
    bands: Bands,
    ages: Ages | None,
    years: Years | None,
    exclude_years: YearList | None,
    cohort: bool,
    clip: int,
    closing: str,
) -> tuple[GapcFit, list[Finding]]:
    """Fit the reference by itself.

    Its first and last cohorts get no weight, unless the groups' cells lie in them.
    """
    held, first = closed_ages(reference), int(bands.ages[0])
    usual = max(held[0], min(_AGES[0], first)), min(held[1], max(_AGES[1], bands.last_age))
    ages = usual if ages is None else span(ages, "reference_ages")
    chosen = reference.select(ages, years)
    needed, excluded = window.weighted_years, excluded_years(exclude_years)
    if chosen.ages[0] > first or closed_ages(chosen)[1] < bands.last_age:
        raise uncovered(chosen, window, f"has ages {chosen.age_range}")
    observed = chosen.years[
        chosen.observed.any(axis=2).all(axis=0) & ~np.isin(chosen.years, excluded)
    ]
    if not np.isin(needed, observed).all():
        raise uncovered(chosen, window, f"lacks {runs(np.setdiff1d(needed, observed))}")

    oldest, youngest = observed[0] - closed_ages(chosen)[1], observed[-1] - chosen.ages[0]
    steps = np.arange(whole_number(clip, "reference_clip", 0, 100))
    ends = np.append(oldest + steps, youngest - steps)
    kept = (ends >= needed[0] - bands.last_age) & (ends <= needed[-1] - first)
    options: dict[str, Any] = {"clip": 0, "closing": closing}
    options |= {"exclude_cohorts": sorted(set(ends[~kept].tolist()))}
    options |= {"cohort_order": (1, 1, 0)} if cohort else {}
    fit = registry.fit("rh" if cohort else "lc", chosen, ages, exclude_years=[*excluded], **options)
    assert isinstance(fit, GapcFit)
    if fit.failure:
        raise InputError(f"the reference has no fit. {fit.failure}")
    if not (cohort and kept.any()):
        return fit, []
    return fit, [
        doubtful(
            "The reference reaches hardly further than the groups, so its cohorts of "
            f"{runs(set(ends[kept].tolist()))} rest on very few cells. Give it younger and older "
            "ages, or use the option cohort=no."
        )
    ]


def uncovered(reference: Experience, window: Window, fault: str) -> InputError:
    """The refusal of a reference that falls short."""
    return InputError(
        f"the reference must cover every age, year and cohort of the groups, which are ages "
        f"{window.data.age_range} in {runs(window.weighted_years)}, but {reference.name} {fault}. "
        "Fit fewer ages or years, or use another reference."
    )


def straightest_start(years: Ints, kappas: Floats) -> int:
    """The year from which a line has the highest R squared, on average over the rows of kappas.

    >>> years = np.arange(1970, 2000)
    >>> straightest_start(years, np.minimum(1980.0 - years, 0)[None])
    1980
    """
    scores = []
    for first in range(max(years.size - _TREND_YEARS, 0) + 1):
        t, k = years[first:] - years[first:].mean(), kappas[:, first:]
        k = k - k.mean(axis=1, keepdims=True)
        scores.append(np.mean((k @ t) ** 2 / np.maximum((k**2).sum(axis=1) * (t @ t), 1e-300)))
    # Among equals, the longest.
    return int(years[np.argmax(np.round(scores, 10))])


def finished(
    fit: GapcFit, parameters: Sequence[Parameters] | None, trend_start: int | None, top: Top | None
) -> RelativeReferenceFit:
    """The reference's fit, with the first year of its trend chosen.

    If it was fitted jointly with the groups, it takes the ``parameters`` of that fit.
    """
    parts = {field.name: getattr(fit, field.name) for field in fields(fit) if field.init}
    by_stratum = parameters or [estimate.parameters for estimate in fit.estimates]
    years = fit.window.weighted_years
    if trend_start is None:
        start = straightest_start(years, np.array([p.kappa[0] for p in by_stratum]))
    else:
        start = whole_number(trend_start, "trend_start", 0, int(years[-FEWEST_YEARS]))
        start = max(start, int(years[0]))
    lookback, estimates = int(years[-1]) - start + 1, fit.estimates
    parts["settings"] = {**fit.settings, "look-back": f"{lookback} years"}
    if parameters:
        parts["estimates"] = estimates = [
            replace(alone, identified=replace(alone.identified, parameters=joint))
            for alone, joint in zip(fit.estimates, parameters, strict=True)
        ]
        parts["fitted"] = np.array([fitted_rates(fit.window, e) for e in estimates])
    period = replace(fit.asked.options, lookback=lookback)
    parts["asked"] = replace(fit.asked, estimate=by_stratum, starts=estimates, options=period)
    done = RelativeReferenceFit(**parts, trend_start=start, top=top, alone=not parameters)
    options = {**fit.recipe.options, "lookback": lookback}
    object.__setattr__(done, "recipe", replace(fit.recipe, options=options))
    return done
