"""The period indices of fitted models, as the series of one VECM."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.errors import InputError
from xlmort.findings import Finding, note
from xlmort.models.cointegrated import indices
from xlmort.models.cointegrated.margins import BASES
from xlmort.models.cointegrated.model import Cointegrated
from xlmort.models.contract import Fit
from xlmort.models.factor_model.fit import FactorFit
from xlmort.models.gapc.fitted import GapcFit
from xlmort.names import runs
from xlmort.strata import Stratum, labels, matching
from xlmort.timeseries.vecm.series import IDENTIFIED, OWN_SCALE, SHARED_SCALE, Series
from xlmort.types import Sex


@dataclass(frozen=True, eq=False)
class _Population:
    """One population's period indices. ``kappa`` is years by terms, and ``beta`` terms by ages."""

    fit: Fit
    stratum: Stratum
    origin: str
    years: Ints
    kappa: Floats
    beta: Floats


def series_from(fits: Sequence[Fit], sex: Sex | None) -> tuple[Series, tuple[Finding, ...]]:
    """The fits' period indices over the years that they share, and the fits' warnings."""
    populations = [
        _population(fit, i) for fit in fits for i in matching(fit.window.data.strata, sex=sex)
    ]
    strata = [population.stratum for population in populations]
    if len(populations) < 2:
        raise InputError(
            f"a VECM compares populations, and there is only one here ({strata[0]}). Fit both "
            "sexes or stacked groups, or give several fits."
        )
    if len(labels(strata, "sex")) > 1 and len(populations) > 2:
        raise InputError("say which sex you mean: female or male.")
    populations = [populations[i] for i in indices.ordered(strata, range(len(populations)))]
    first = populations[0]
    shared_beta = all(np.array_equal(population.beta, first.beta) for population in populations)
    if any(population.origin == IDENTIFIED for population in populations) and not (
        shared_beta
        and all(population.fit.link == first.fit.link for population in populations)
        and all(
            np.array_equal(population.fit.window.ages, first.fit.window.ages)
            for population in populations
        )
    ):
        raise InputError(
            "the fits do not line up: a CBD level and slope can be compared only with those of "
            "another CBD fit, at the same ages and with the same link."
        )
    origin = OWN_SCALE if first.origin == SHARED_SCALE and not shared_beta else first.origin

    notes = [warning for fit in fits for warning in fit.notes]
    years = reduce(np.intersect1d, (population.years for population in populations))
    if any(population.years.size > years.size for population in populations):
        coverage = "; ".join(runs(fit.window.weighted_years) for fit in fits)
        if not years.size:
            raise InputError(f"the fits share no years: they cover {coverage}.")
        notes.append(
            note(f"The fits cover different years ({coverage}), so only {runs(years)} are used.")
        )
    values = np.stack(
        [population.kappa[np.isin(population.years, years)] for population in populations], axis=-1
    )
    names = indices.series_names(_names(populations), len(first.beta))
    return Series(years, values.reshape(years.size, -1), names, origin), tuple(dict.fromkeys(notes))


def _names(populations: Sequence[_Population]) -> list[str]:
    """Name the populations by sex or group, or else by their data's names, or else by number."""
    by_stratum = indices.population_names([population.stratum for population in populations])
    for names in (by_stratum, [population.fit.window.data.name for population in populations]):
        if len(set(names)) == len(populations):
            return names
    return [f"population {i + 1}" for i in range(len(populations))]


def _population(fit: Fit, i: int) -> _Population:
    if fit.failure:
        raise InputError(fit.failure)
    stratum = fit.window.data.strata[i]
    years = fit.window.weighted_years
    if isinstance(fit, FactorFit) and isinstance(fit.tied, Cointegrated):
        kappa = fit.factors.indices[:, fit.factors.uses[i]]
        return _Population(
            fit, stratum, fit.tied.base.origin, years, kappa, fit.factors.loadings[i]
        )
    for base in (BASES["lc"], BASES["cbd"]):
        if isinstance(fit, GapcFit) and fit.structure.formula == base.structure.formula:
            p = fit.estimates[i].parameters
            return _Population(fit, stratum, base.origin, years, p.kappa.T, p.beta)
    raise InputError(
        f"a VECM takes the indices of lc, cbd or cointegrated, not of {fit.model}. With a cohort "
        "term or several free terms, even the indices' trends can depend on the constraints."
    )
