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
    """``kappa`` is years by terms, and ``beta`` terms by ages."""

    fit: Fit
    stratum: Stratum
    origin: str
    years: Ints
    kappa: Floats
    beta: Floats


def series_from(fits: Sequence[Fit], sex: Sex | None) -> tuple[Series, tuple[Finding, ...]]:
    """Over the years that they share, with the fits' warnings."""
    found = [_population(fit, i) for fit in fits for i in matching(fit.window.data.strata, sex=sex)]
    strata = [own.stratum for own in found]
    if len(found) < 2:
        raise InputError(
            f"a VECM compares populations, and there is only one here ({strata[0]}). Fit both "
            "sexes or stacked groups, or give several fits."
        )
    if len(labels(strata, "sex")) > 1 and len(found) > 2:
        raise InputError("say which sex you mean: female or male.")
    found = [found[i] for i in indices.ordered(strata, range(len(found)))]
    first = found[0]
    shared_beta = all(np.array_equal(own.beta, first.beta) for own in found)
    if any(own.origin == IDENTIFIED for own in found) and not (
        shared_beta
        and all(own.fit.link == first.fit.link for own in found)
        and all(np.array_equal(own.fit.window.ages, first.fit.window.ages) for own in found)
    ):
        raise InputError(
            "the fits do not line up: a CBD level and slope can be compared only with those of "
            "another CBD fit, at the same ages and with the same link."
        )
    origin = OWN_SCALE if first.origin == SHARED_SCALE and not shared_beta else first.origin

    notes = [warning for fit in fits for warning in fit.notes]
    years = reduce(np.intersect1d, (own.years for own in found))
    if any(own.years.size > years.size for own in found):
        held = "; ".join(runs(fit.window.weighted_years) for fit in fits)
        if not years.size:
            raise InputError(f"the fits share no years: they cover {held}.")
        notes.append(
            note(f"The fits cover different years ({held}), so only {runs(years)} are used.")
        )
    values = np.stack([own.kappa[np.isin(own.years, years)] for own in found], axis=-1)
    names = indices.series_names(_names(found), len(first.beta))
    return Series(years, values.reshape(years.size, -1), names, origin), tuple(dict.fromkeys(notes))


def _names(found: Sequence[_Population]) -> list[str]:
    """By sex or group; failing that by the data's name; and failing that by number."""
    by_stratum = indices.population_names([own.stratum for own in found])
    for names in (by_stratum, [own.fit.window.data.name for own in found]):
        if len(set(names)) == len(found):
            return names
    return [f"population {i + 1}" for i in range(len(found))]


def _population(fit: Fit, i: int) -> _Population:
    if fit.failure:
        raise InputError(fit.failure)
    own = fit, fit.window.data.strata[i]
    years = fit.window.weighted_years
    if isinstance(fit, FactorFit) and isinstance(fit.tied, Cointegrated):
        kappa = fit.factors.indices[:, fit.factors.uses[i]]
        return _Population(*own, fit.tied.base.origin, years, kappa, fit.factors.loadings[i])
    for base in (BASES["lc"], BASES["cbd"]):
        if isinstance(fit, GapcFit) and fit.structure.formula == base.structure.formula:
            p = fit.estimates[i].parameters
            return _Population(*own, base.origin, years, p.kappa.T, p.beta)
    raise InputError(
        f"a VECM takes the indices of lc, cbd or cointegrated, not of {fit.model}. With a cohort "
        "term or several free terms, even the indices' trends can depend on the constraints."
    )
