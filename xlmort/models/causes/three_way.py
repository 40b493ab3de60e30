"""The three-way model with coding adjustments: groups, given their nation's fit.

log mu[x, t, g] = alpha[x] + alpha[x, g] + beta[x] lambda[g] kappa[t] + delta[x, regime]

Only alpha[x, g] and lambda are estimated, by a Poisson GLM for each group, with no constraints.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from xlmort.arrays import Floats
from xlmort.errors import InputError
from xlmort.findings import doubtful
from xlmort.models.causes.lee_carter import CodingFactors
from xlmort.models.engine import Design, Term
from xlmort.models.factor_model.fit import FactorFit, FactorModel
from xlmort.models.forecasting.factors import Factors, worst_status
from xlmort.models.forecasting.index_series import IndexSeries
from xlmort.models.groups.checks import half_deaths, narrow
from xlmort.models.groups.estimation import Panel
from xlmort.models.window import Window
from xlmort.quantiles import NORMAL_975
from xlmort.strata import by_stratum
from xlmort.tables import TableMakers

NAME = "three-way Lee-Carter with coding changes"
_VAGUE = 0.25


@dataclass(frozen=True, eq=False)
class ThreeWayFactors(CodingFactors):
    """The factors of the groups, with each stratum's lambda and its Wald standard error."""

    lambdas: Floats = field(kw_only=True)
    errors: Floats = field(kw_only=True)


@dataclass(frozen=True, eq=False)
class ThreeWayModel(FactorModel):
    """The three-way model. Stratum i follows the stratum ``follows[i]`` of the ``nation``."""

    nation: FactorFit
    follows: Sequence[int]

    def estimate(self, window: Window, like: Factors | None) -> ThreeWayFactors:
        national, years, follows = self.nation.factors, window.weighted_years, list(self.follows)
        assert isinstance(national, CodingFactors)
        indices = national.indices[national.years.searchsorted(years)]
        static, loadings, uses = (
            national.static[follows],
            national.loadings[follows],
            national.uses[follows],
        )
        slopes, notes = [], []
        for i, stratum in enumerate(window.data.strata):
            trend = indices[:, uses[i, :1]] * loadings[i, 0]
            offset = static[i] + indices[:, uses[i, 1:]] @ loadings[i, 1:]
            panel = Panel(
                *(cells[i : i + 1, window.weighted] for cells in (window.deaths, window.exposure))
            )
            empty = panel.deaths.sum(axis=1, keepdims=True) == 0
            notes += half_deaths(window, (i,), empty[:, 0])
            if np.ptp(trend, axis=0).max() < 1e-9:
                raise InputError(
                    f"the reference's kappa does not move in the years of ({stratum}), so lambda "
                    "has no value. Fit each group by itself, with no reference."
                )
            level, *slope = _group(panel.with_half_deaths("gx", empty).on(offset), trend)
            static[i] += level
            slopes.append(slope)
        lambdas, errors, statuses = map(np.array, zip(*slopes, strict=True))
        loadings[:, 0] *= lambdas[:, None]
        if vague := [str(s) for s, e in zip(window.data.strata, errors, strict=True) if e > _VAGUE]:
            listed = "; ".join(vague[:5])
            if len(vague) > 5:
                listed += f"; and {len(vague) - 5} more"
            notes.append(
                doubtful(
                    f"lambda is hardly identified for ({listed}): its standard error is up to "
                    f"{errors.max():.2f}, as kappa is nearly flat or deaths are few. Do not rely "
                    "on the forecast of those groups."
                )
            )
        return ThreeWayFactors(
            years,
            static,
            loadings,
            uses,
            indices,
            national.labels,
            national.terms,
            (window.ages.size + 1,) * len(follows),
            status=worst_status(statuses.tolist()),
            notes=tuple(notes),
            regimes=national.regimes,
            lambdas=lambdas,
            errors=errors,
        )

    def dynamics(
        self, window: Window, factors: Factors, filtered: bool, like: IndexSeries | None
    ) -> IndexSeries:
        national = self.nation.dynamics("filtered" if filtered else "fitted")
        history = national.series.history[window.years[0] - national.series.first_year :]
        notes = (*national.notes, narrow("three-way"))
        return replace(national, series=replace(national.series, history=history), notes=notes)

    def held(self, fit: FactorFit) -> Mapping[str, object]:
        return {"start": fit}

    def describe(self, fit: FactorFit) -> Mapping[str, object]:
        formula = "log mu = alpha[x,g] + beta[x] lambda[g] kappa[t] + delta[x, regime]"
        lines = {**self.nation.describe(), "formula": formula}
        return lines | {"reference": self.nation.window.data.name}

    def tables(self, fit: FactorFit) -> TableMakers:
        return {"levels": lambda: self._levels(fit), "group_parameters": lambda: _lambdas(fit)}

    def _levels(self, fit: FactorFit) -> pd.DataFrame:
        """exp(alpha[x, g]): the rate over the nation's, in the nation's last year."""
        levels = np.exp(fit.factors.static - self.nation.factors.static[list(self.follows)])
        frames = (pd.DataFrame({"age": fit.window.ages, "level": level}) for level in levels)
        return by_stratum(fit.window.data.strata, frames)


def _group(panel: Panel, trend: Floats) -> tuple[Floats, float, float, str]:
    """Fit one group, giving alpha by age, lambda, its standard error, and the fit's status."""
    cells, ages, z = panel.cells, panel.index("x"), trend[panel.cells[0]]
    deaths, exposure = panel.deaths[cells], panel.exposure[cells]
    start = np.log(np.bincount(ages, deaths) / np.bincount(ages, exposure * np.exp(z)))
    terms = [Term({"alpha": ages}), Term({"lambda": 0 * ages}, z)]
    design = Design({"alpha": start.size, "lambda": 1}, terms)
    best = design.fit(deaths, exposure, {"alpha": start, "lambda": np.ones(1)})
    expected = exposure * np.exp(design.predict(best.blocks))
    centred = z - (np.bincount(ages, expected * z) / np.bincount(ages, expected))[ages]
    error = float(max(expected @ centred**2, 1e-300) ** -0.5)
    return best.blocks["alpha"], float(best.blocks["lambda"][0]), error, best.status


def _lambdas(fit: FactorFit) -> pd.DataFrame:
    """Each group's lambda, with its 95% interval.

    The scaled interval is wider by the root of the dispersion of that sex and cause.
    """
    factors, strata, diagnostics = fit.factors, fit.window.data.strata, fit.diagnostics
    assert isinstance(factors, ThreeWayFactors)
    sex_and_cause = [stratum._replace(group=None) for stratum in strata]
    alike = np.array([[one == other for other in sex_and_cause] for one in sex_and_cause])
    freedom = np.maximum(alike @ (diagnostics.observations - fit.parameter_counts), 1)
    scale = np.sqrt(alike @ diagnostics.deviances.sum(axis=(1, 2)) / freedom)
    columns = {"lambda": factors.lambdas, "standard_error": factors.errors}
    for prefix, errors in (("", factors.errors), ("scaled ", factors.errors * scale)):
        columns[f"{prefix}2.5%"] = factors.lambdas - NORMAL_975 * errors
        columns[f"{prefix}97.5%"] = factors.lambdas + NORMAL_975 * errors
    frame = pd.DataFrame(columns)
    return by_stratum(strata, (frame[i : i + 1] for i in frame.index))
