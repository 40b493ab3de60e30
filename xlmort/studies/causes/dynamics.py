"""Whether a population's causes of death are tied together, and how one has followed another."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from xlmort.arguments import number, span, whole_number
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.findings import worst_first
from xlmort.limits import FIRST_YEAR, LAST_YEAR, LONGEST_HORIZON
from xlmort.names import choose, counted, runs
from xlmort.report import Report
from xlmort.strata import by_stratum, labels
from xlmort.studies.causes import trends
from xlmort.studies.causes.charts import OF_DYNAMICS
from xlmort.studies.causes.linking import Linked
from xlmort.studies.causes.populations import Population, is_rest, populations_of
from xlmort.studies.causes.ratios import applying
from xlmort.studies.causes.systems import System, size_of
from xlmort.studies.input_tables import InputTable, Rows
from xlmort.tables import TableMakers
from xlmort.timeseries.vecm.cases import CASES
from xlmort.timeseries.vecm.checks import vecm_findings
from xlmort.timeseries.vecm.choices import Choices
from xlmort.timeseries.vecm.rank import rank_found
from xlmort.timeseries.vecm.regression import Regression
from xlmort.timeseries.vecm.restrictions import Hypothesis, positions
from xlmort.timeseries.vecm.series import Series
from xlmort.timeseries.vecm.tables import VecmTables
from xlmort.types import Names, Years

ASSUMPTION = (
    "Responses and links are associations in the past, with no intervals. They are not the "
    "effects of an intervention."
)
_OF_THE_VECM = ("unit_roots", "lag_order", "rank_tests", "case_tests", "residual_tests")
_USUALLY_OUTSIDE = ("infectious", "external")
_OVERRULED = {"group": "country, region", "case": "", "rank": "", "lags": ""}


@dataclass(frozen=True, eq=False, repr=False)
class CauseDynamics(Report):
    """The report of ``cause_dynamics``. Most tables are made only when they are asked for."""

    makers: TableMakers = field(kw_only=True)

    def _table_makers(self) -> TableMakers:
        return {**super()._table_makers(), **self.makers}


def modelled(data: Experience, causes: Any) -> list[str]:
    """The causes to model: those that are named, or else all but the rest category."""
    known = labels(data.strata, "cause")
    chosen = [known[j] for j in positions(causes, known, "causes")]
    return chosen or [cause for cause in known if not is_rest(cause)] or known


def cause_dynamics(
    data: Experience,
    causes: Names | None = None,
    rank: int | str = "auto",
    lags: int = 1,
    case: Names = "NT, TC, QT",
    shock: str | None = None,
    change: float = -0.1,
    horizon: int = 20,
    undone_after: int | None = None,
    exclude: Names | None = None,
    significance: float = 0.05,
    overrides: InputTable | None = None,
    compared_years: Years | None = None,
) -> Report:
    """A VECM of the causes' log standardised rates, for each sex and group: which causes are tied
    in the long run, how each has followed a change in another, and their common trend.

    data: Deaths by cause, from link_causes if their classification has changed.
    causes: The causes to model, 2 to 12. By default, all but "other".
    rank: How many long-run relations; or "auto", for as many as the trace test finds.
    lags: How many lagged changes. The short-run links need one.
    case: One of vecm's cases, or a list for the tests to choose from.
    shock: The cause whose rate changes in the scenario. By default cancer, or else the first.
    change: That change: -0.1 is a fall of a tenth.
    horizon: Years of responses.
    undone_after: For a passing shock, the years after which an opposite one follows.
    exclude: Causes to test together for being outside the relations. By default infectious and
        external. Each cause is also tested alone.
    significance: The level of the tests of the rank and the links: 0.1, 0.05, 0.025 or 0.01.
    overrides: A table of sex or group, with the case, rank or lags to use there.
    compared_years: The years over which the populations' common trends are compared. By default,
        all that they share.
    """
    linked = Linked.of(data)
    names, parts = modelled(linked, causes), populations_of(linked)
    horizon = whole_number(horizon, "horizon", 1, LONGEST_HORIZON)
    if (change := number(change, "change", high=10)) <= -1:
        raise InputError(
            f"change must be above -1, not {change:g}: give -0.1 for a fall of a tenth. A cause "
            "that is gone has no log rate; what_if removes one."
        )
    undone = (
        None if undone_after is None else whole_number(undone_after, "undone_after", 1, horizon)
    )
    shock = choose(shock or ("cancer" if "cancer" in names else names[0]), names, "cause to shock")
    together = [names[j] for j in positions(exclude, names, "exclude")]
    together = together or [name for name in _USUALLY_OUTSIDE if name in names]
    asked = _overruled({"rank": rank, "lags": lags, "case": case}, overrides, parts)
    systems = [
        _system(linked, part, names, settings, significance, horizon)
        for part, settings in zip(parts, asked, strict=True)
    ]
    common = [trends.Trends.of(system) for system in systems]
    within = (
        (FIRST_YEAR, LAST_YEAR)
        if compared_years is None
        else span(compared_years, "compared_years")
    )
    shared, notes = trends.compared(common, within, whole_number(lags, "lags", 0), significance)
    strata = [part.stratum for part in parts]
    trend_tables = [factors.tables() for factors in common]

    def each(make: Callable[[System], pd.DataFrame]) -> Callable[[], pd.DataFrame]:
        return lambda: trends.joined(strata, map(make, systems))

    makers: TableMakers = {
        **{name: each(partial(_of_the_vecm, name)) for name in (*_OF_THE_VECM, "coefficients")},
        "exclusion_tests": each(lambda system: system.exclusion_tests(together)),
        "scenario": each(lambda system: system.scenario(shock, change, undone)),
        "responses": each(System.response_paths),
        "response_sizes": each(System.response_sizes),
        "response_matrix": each(System.response_matrix),
        "response_summary": partial(_response_summary, systems),
        "trends_side_by_side": partial(trends.side_by_side, common),
        "equations": each(System.equations),
        "links": each(lambda system: system.links),
        "link_counts": partial(_link_counts, systems),
        "components": each(System.components),
    }
    models = (
        _model(linked, factors).assign(scenario=_in_words(factors.system, shock, change, undone))
        for factors in common
    )
    frames = {"models": by_stratum(strata, models)}
    frames |= {
        name: trends.joined(strata, (tables[name] for tables in trend_tables))
        for name in trend_tables[0]
    }
    headlines: dict[str, object] = {"source": linked.name, "causes": ", ".join(names)}
    headlines |= {"shock": shock, "change": change, "horizon": horizon, "assumes": ASSUMPTION}
    headlines |= dict(linked.reading)
    notes += [
        warning.prefixed(f"({system.stratum}) ") if any(system.stratum) else warning
        for system in systems
        for warning in vecm_findings(system.fitted, system.choices)
    ]
    # An unstable model's responses mean nothing, so that is said first.
    warnings = worst_first([*notes, *linked.warnings])
    title = f"Dynamics of the causes in {linked.name}"
    return CauseDynamics(
        title, headlines, frames | shared, warnings, makers=makers, declared_charts=OF_DYNAMICS
    )


def _overruled(
    usual: Mapping[str, Any], overrides: Any, parts: Sequence[Population]
) -> list[dict[str, Any]]:
    """Each population's rank, lags and case: the usual ones, unless a row overrides them."""
    asked = [dict(usual) for _ in parts]
    if rows := Rows.of(overrides, "overrides", _OVERRULED):
        rows.allow(*_OVERRULED, "sex")
        for settings, applies in zip(asked, applying(rows, parts), strict=True):
            for row in rows.frame[applies].to_dict("records"):
                settings |= {name: row[name] for name in usual if not pd.isna(row.get(name))}
    return asked


def _system(
    linked: Linked,
    part: Population,
    names: list[str],
    asked: Mapping[str, Any],
    significance: float,
    horizon: int,
) -> System:
    choices = Choices.checked(
        **asked, hypothesis=Hypothesis(), test="trace", significance=significance
    )
    choices, years = replace(choices, scaling="eigenvector"), part.data.years
    rates = linked.standard.rates(part, part.data.deaths[list(map(part.causes.index, names))])
    try:
        for name, cause_rates in zip(names, rates, strict=True):
            if not cause_rates.all():
                raise InputError(
                    f"{name} has no deaths in {runs(years[cause_rates == 0])}, and a rate of zero "
                    "has no log. Use wider chapters or more ages, or leave that cause out."
                )
        fitted = choices.estimate(Series(years, np.log(rates.T), tuple(names)))
    except InputError as error:
        prefix = f"({part.stratum}) " if any(part.stratum) else ""
        raise InputError(f"{prefix}{error}") from None
    return System(part.stratum, fitted, choices, horizon)


def _of_the_vecm(name: str, system: System) -> pd.DataFrame:
    return VecmTables(system.fitted, system.choices, system.horizon).makers()[name]()


def _model(linked: Linked, common: trends.Trends) -> pd.DataFrame:
    system, choices = common.system, common.system.choices
    model, regression = system.fitted.model, system.fitted.regression
    recorded = linked.chains[system.stratum].recorded
    last = recorded.data.select(linked.ages[[0, -1]].tolist(), int(common.years[-1]))
    deaths = last.deaths.sum(axis=(1, 2))
    ranks = {}
    for case in ("NT", "TC", "QT"):
        # A wider case may need more years than there are.
        with suppress(InputError):
            other = Regression.of(regression.series, regression.lags, CASES[case])
            ranks[case] = rank_found(other, "trace", choices.significance)
    row = {
        "years": runs(common.years),
        "case": model.case.name,
        "rank": model.rank,
        "lags": regression.lags,
        "rank_by_case": ", ".join(f"{case} {rank}" for case, rank in ranks.items()),
        "stable": "yes" if model.long_run else "NO",
        "deaths_covered": deaths[np.isin(recorded.causes, system.causes)].sum() / deaths.sum(),
        "trend_share": common.shares[0] if common.shares.size else np.nan,
        "reading": counted(model.rank, "long-run relation")
        if model.rank
        else "no long-run relation",
    }
    return pd.DataFrame([row])


def _in_words(system: System, shock: str, change: float, undone: int | None) -> str:
    """Each cause's change at the scenario's horizon, as in "cancer -10%, external +2%"."""
    paths = system.scenario(shock, change, undone)
    last = paths[paths["years_after"] == system.horizon]
    return ", ".join(
        f"{cause} 0%" if abs(moved) <= 0.005 else f"{cause} {moved:+.0%}"
        for cause, moved in zip(last["cause"], last["change"], strict=True)
    )


def _response_summary(systems: Sequence[System]) -> pd.DataFrame:
    """The mean size of each response, over the populations whose models are stable."""
    if not (systems := [system for system in systems if system.fitted.model.long_run]):
        raise InputError("no population's model is stable. Use a lower rank, or another case.")
    table = systems[0].response_sizes()[["shock", "cause"]]
    means = np.mean([np.abs(system.responses[-1]).T.ravel() for system in systems], axis=0)
    return table.assign(
        mean_absolute=means, size=list(map(size_of, means)), populations=len(systems)
    )


def _link_counts(systems: Sequence[System]) -> pd.DataFrame:
    """In how many populations each link is significant. Any relation counts for the long run."""
    rows = []
    for i, system in enumerate(systems):
        links = system.links
        on = links["on"].where(links["run"] == "short", "the relations")
        rows.append(links.assign(on=on, population=i, significant=links["significant"] == "yes"))
    keys = ["cause", "run", "on"]
    significant = pd.concat(rows).groupby([*keys, "population"], sort=False)["significant"].any()
    counts = significant.groupby(keys, sort=False).sum().reset_index()
    return counts.assign(out_of=len(systems))
