"""A league table of mortality laws, on the same cells."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from xlmort.actuarial.values import life_expectancy
from xlmort.arguments import span
from xlmort.arrays import ratio
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.findings import NOT_CONVERGED, note
from xlmort.models import registry
from xlmort.models.laws.catalogue import LAWS, law_named
from xlmort.models.laws.cells import default_ages, suits
from xlmort.models.laws.fitted import LawFit
from xlmort.models.window import checked_data
from xlmort.names import key, runs
from xlmort.projection.basis import Basis
from xlmort.projection.extent import Extent
from xlmort.report import Report
from xlmort.strata import Stratum, by_stratum
from xlmort.studies.graduation_charts import BEST_LAWS
from xlmort.types import Ages, YearList, Years

_AGE = 65
_FIGURES = ["parameters", "deviance", "dispersion", "log_likelihood", "bic"]


def compare_laws(
    models: str | Sequence[str],
    data: Experience,
    ages: Ages | None = None,
    years: Years | None = None,
    exclude_years: YearList | None = None,
    **options: object,
) -> Report:
    """Mortality laws fitted to the same cells, and ranked by BIC, with their residuals by age.

    models: The laws' names, as "gompertz, makeham"; or "all", for those that suit the ages.
    ages: The ages to fit, as "60-100". By default, 30 and over.
    years: The years to fit, as "1990-2019". By default, all.
    exclude_years: Years that get no weight, as "2020-21".
    options: The laws' options, such as "pooled=yes".
    """
    data = checked_data(data)
    ages = default_ages(LAWS["gompertz"], data) if ages is None else span(ages, "ages")
    fits, refusals = {}, {}
    for name in _names(models, data.select(ages)):
        law_options: dict[str, Any] = {
            option: value
            for option, value in options.items()
            if key(option) != "negativeg" or "g" in LAWS[name].names
        }
        try:
            fit = registry.fit(name, data, ages, years, None, exclude_years, **law_options)
        except InputError as error:
            refusals[name] = str(error)
            continue
        assert isinstance(fit, LawFit)
        if fit.failure:
            refusals[name] = fit.failure
        else:
            fits[name] = fit
    if not fits:
        raise InputError(next(iter(refusals.values())))

    first = next(iter(fits.values()))
    window, age = first.window, max(_AGE, first.first_age)
    strata = window.data.strata
    leagues = [_league(fits, list(refusals), i, age) for i in range(len(strata))]
    headlines = {
        "data": window.data.name,
        "ages": window.data.age_range,
        "years": runs(window.weighted_years) + (", pooled" if first.estimates.pooled else ""),
        "life expectancy": f"period, at {age}, by the last fit",
        **{f"best ({s})": league["model"][0] for s, league in zip(strata, leagues, strict=True)},
    }
    residuals = (_actual_over_expected(fits, i) for i in range(len(strata)))
    frames = {"league": leagues, "actual_over_expected": residuals}
    warnings = [warning for fit in fits.values() for warning in fit.window.warnings]
    warnings += [w for fit in fits.values() for w in fit.notes if w.code == NOT_CONVERGED]
    return Report(
        f"Laws fitted to {window.data.name}",
        headlines,
        {name: by_stratum(strata, parts) for name, parts in frames.items()},
        tuple(dict.fromkeys([*warnings, *map(note, refusals.values())])),
        declared_charts=(BEST_LAWS,),
    )


def _names(laws: Any, data: Experience) -> list[str]:
    if key(laws) == "all":
        return [name for name, law in LAWS.items() if suits(law, data.ages[0], data.ages[-1])]
    listed = laws if isinstance(laws, list | tuple) else str(laws).split(",")
    if not (names := [law_named(name).name for name in listed if str(name).strip()]):
        raise InputError("models lists no law. Give 'all', or names such as 'gompertz, makeham'.")
    return list(dict.fromkeys(names))


def _league(fits: dict[str, LawFit], refused: list[str], stratum: int, age: int) -> pd.DataFrame:
    rows = [{"model": name, **_row(fit, stratum, age)} for name, fit in fits.items()]
    table = pd.DataFrame([*rows, *({"model": name, "flags": "no fit"} for name in refused)])
    # Laws that trace the same curves differ only by rounding, and share a rank.
    table.insert(1 + len(_FIGURES), "bic_rank", table["bic"].round(3).rank(method="min"))
    return table.sort_values("bic_rank", kind="stable", ignore_index=True)


def _row(fit: LawFit, stratum: int, age: int) -> dict[str, object]:
    """One law's row of the league table, for one stratum."""
    estimates = fit.estimates
    cells, count = np.count_nonzero(estimates.exposure[stratum]), fit.parameter_counts[stratum]
    deviance = estimates.deviances[stratum].sum()
    figures = count, deviance, deviance / max(cells - count, 1)
    bound = np.array(estimates.law.names)[estimates.at_bounds[:, stratum].any(axis=(0, 1))]
    flags = [] if estimates.converged[stratum].all() else ["did not converge"]
    if bound.size:
        flags.append(f"{', '.join(bound)} at a bound")
    flags += fit.credibility_flags(stratum)
    rates = fit.rates_of(stratum, fit.parameters_in(stratum, estimates.years[-1:]))
    table = Basis(Extent((Stratum(),), fit.first_age), rates[None], "")
    likelihood = estimates.log_likelihoods[stratum].sum()
    return {
        **dict(
            zip(_FIGURES, (*figures, likelihood, deviance + np.log(cells) * count), strict=True)
        ),
        "life_expectancy": life_expectancy(table, age),
        "flags": "; ".join(flags) or "none",
    }


def _actual_over_expected(fits: dict[str, LawFit], stratum: int) -> pd.DataFrame:
    first = next(iter(fits.values())).estimates
    deaths = first.deaths[stratum].sum(axis=0)
    ratios = {n: ratio(deaths, f.estimates.expected[stratum].sum(axis=0)) for n, f in fits.items()}
    return pd.DataFrame({"age": first.window.ages, "deaths": deaths, **ratios})
