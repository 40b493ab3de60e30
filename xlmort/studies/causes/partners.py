"""Which populations to forecast together, cause by cause, and whether that would have helped."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from xlmort.arguments import number, whole_number
from xlmort.arrays import Floats, Ints, inclusive
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.findings import NOT_CONVERGED, Finding, note
from xlmort.limits import LONGEST_HORIZON
from xlmort.models.cointegrated.indices import population_names
from xlmort.models.contract import Fit
from xlmort.models.registry import fit
from xlmort.models.warning_codes import NOT_REVERTING
from xlmort.names import choose, counted, runs
from xlmort.report import Report
from xlmort.strata import Stratum, by_stratum
from xlmort.studies.causes.charts import PARTNERS_BACKTEST
from xlmort.studies.causes.dynamics import modelled
from xlmort.studies.causes.linking import Linked
from xlmort.studies.causes.populations import Population, populations_of
from xlmort.studies.causes.trends import peers
from xlmort.timeseries.vecm.cases import CASES
from xlmort.timeseries.vecm.diagnostics import lag_criteria, residual_tests
from xlmort.timeseries.vecm.estimation import estimate
from xlmort.timeseries.vecm.rank import SIGNIFICANCES, rank_found, select
from xlmort.timeseries.vecm.regression import Regression
from xlmort.timeseries.vecm.series import MOST_SERIES, OWN_SCALE, Series
from xlmort.types import Ages, Names

ASSUMPTION = (
    "Each cause is forecast apart from the others. MAPE is a share of the log rate, not of the "
    "rate. One backtest is weak evidence, and the screen tries six models, so it passes too many."
)
_MODELS = ("lee_carter", "li_lee")
_FIRST_AGE, _FEWEST_YEARS = 20, 15
_CASES, _LAGS = ("NT", "TC", "QT"), (0, 1)
_RESIDUALS_FAIL = 0.01


@dataclass(frozen=True, eq=False)
class _Trial:
    """Populations over the same years and ages, and the years that they are forecast for."""

    linked: Linked
    parts: list[Population]
    origin: int
    ahead: Ints
    screened_to: int
    period_order: Any
    reversion: str
    significance: float

    def fitted(self, model: str, members: Sequence[int], cause: str, last: int, **more: Any) -> Fit:
        """Fit a model to one cause, with some of the populations as its groups.

        An open age band is fitted like any other.
        """
        selected = [self.parts[i].data.select(None, (0, last), cause=cause) for i in members]
        data = replace(
            selected[0],
            strata=tuple(data.strata[0] for data in selected),
            widths=np.where(np.isinf(selected[0].widths), 1.0, selected[0].widths),
            deaths=np.concatenate([data.deaths for data in selected]),
            exposure=np.concatenate([data.exposure for data in selected]),
        )
        ages = int(data.ages[0]), int(data.ages[-1])
        return fit(model, data, ages, period_order=self.period_order, closing="hold", **more)

    def projected(self, fitted: Fit) -> Floats:
        """A fit's forecast rates, as populations by years by ages."""
        basis, ages = fitted.forecast(self.ahead.size), self.parts[0].data.ages
        strata = fitted.window.data.strata
        return np.array([basis.rate(ages, self.ahead[:, None], *stratum) for stratum in strata])


@dataclass(frozen=True, eq=False)
class Screened:
    """The result of screening a set of populations.

    ``row`` describes the model that was chosen. ``tried`` shows all six models, since choosing
    among them makes a pass more likely.
    """

    passed: bool
    row: dict[str, object]
    tried: pd.DataFrame


def cause_partners(
    data: Experience,
    causes: Names | None = None,
    ages: Ages | None = None,
    origin: int | None = None,
    horizon: int = 10,
    screen_years: str = "fitted",
    period_order: str | Sequence[int] | None = None,
    reversion: str = "mean",
    significance: float = 0.05,
) -> Report:
    """For each cause and each pair of groups, or else the sexes: whether their Lee-Carter indices
    are cointegrated, and whether Li-Lee forecast them better than Lee-Carter.

    data: Deaths by cause, from link_causes if their classification has changed.
    causes: The causes to forecast. By default, all but "other".
    ages: The ages to fit, as "20-85". By default from 20, with any open band.
    origin: The last year fitted. By default it leaves the horizon to test on, as far as the
        breaks allow. The last year of the data gives forecasts and no backtest.
    horizon: Years forecast.
    screen_years: "fitted"; or "all", which lets the screen and the explanation ratios see the
        years that are tested on.
    period_order: For both models' trends, an ARIMA's "p, d, q" or "auto". By default, a walk.
    reversion: For Li-Lee's own indices, an AR(1) about a "mean" or "zero"; or "auto".
    significance: The level of the screen: 0.1, 0.05, 0.025 or 0.01.
    """
    linked = Linked.of(data)
    names, horizon = modelled(linked, causes), whole_number(horizon, "horizon", 1, LONGEST_HORIZON)
    if number(significance, "significance") not in SIGNIFICANCES:
        raise InputError(f"significance must be 0.1, 0.05, 0.025 or 0.01, not {significance:g}.")
    adults = (min(_FIRST_AGE, int(linked.ages[-1])), int(linked.ages[-1]))
    parts, notes = _lined_up(populations_of(linked.select(adults if ages is None else ages)))
    if not (sets := peers([part.stratum for part in parts])):
        raise InputError(
            f"partners need two populations, and {linked.name} has one. Give both sexes, or groups."
        )
    years = parts[0].data.years
    last = _origin(linked, parts, origin, horizon)
    to_end = choose(screen_years, ("fitted", "all"), "screen_years") == "all"
    ahead, screened_to = inclusive(last + 1, last + horizon), int(years[-1]) if to_end else last
    trial = _Trial(linked, parts, last, ahead, screened_to, period_order, reversion, significance)

    results: list[tuple[Stratum, dict[str, pd.DataFrame]]] = []
    for shared, members in sets.items():
        for cause in names:
            for tables in _of_cause(trial, members, cause, notes):
                results.append((shared._replace(cause=cause), tables))
    strata = [stratum for stratum, _ in results]
    frames = {
        name: by_stratum(strata, (tables[name] for _, tables in results)) for name in results[0][1]
    }

    table, tested = frames["partners"], np.intersect1d(ahead, years)
    passed, won = table["screen"] == "pass", table["better"] == "Li-Lee"
    headlines: dict[str, object] = {"source": linked.name, "ages": parts[0].data.age_range}
    headlines |= {"fitted": f"{years[0]}-{last}", "tested": runs(tested), "sets": len(table)}
    headlines |= {"pass the screen": int(passed.sum()), "Li-Lee better": int(won.sum())}
    headlines |= {"Li-Lee better, of those passed": int((passed & won).sum())}
    empty = sum(int((p.data.select(cause=name).deaths == 0).sum()) for p in parts for name in names)
    if empty:
        notes.append(
            note(
                f"In {counted(empty, 'cell')} there are no deaths, and half a death is assumed "
                "wherever a logarithm is taken. Use older ages or wider bands."
            )
        )
    warnings = tuple(dict.fromkeys([*notes, *linked.warnings]))
    title = f"Partners by cause in {linked.name}"
    headlines["assumes"] = ASSUMPTION
    return Report(title, headlines, frames, warnings, declared_charts=(PARTNERS_BACKTEST,))


def _lined_up(parts: list[Population]) -> tuple[list[Population], list[Finding]]:
    """Cut the populations to the years that they share, with a note if any are lost."""
    first, last = max(p.data.years[0] for p in parts), min(p.data.years[-1] for p in parts)
    coverage = "; ".join(f"({part.stratum}) has {runs(part.data.years)}" for part in parts)
    if first > last:
        raise InputError(f"the populations share no years: {coverage}.")
    cut = [replace(part, data=part.data.select(years=(first, last))) for part in parts]
    for part in cut:
        if not part.exposure.all():
            place = part.place(part.exposure == 0)[1]
            raise InputError(f"there is no exposure at {place}. Use other ages, or wider bands.")
    if any(part.data.years.size > last - first + 1 for part in parts):
        return cut, [note(f"Only the years that all have are used, {first}-{last}: {coverage}.")]
    return cut, []


def _origin(linked: Linked, parts: list[Population], asked: int | None, horizon: int) -> int:
    """The last year to fit. No ratio at a break may have seen the years that are tested on."""
    years = parts[0].data.years
    first, end = int(years[0]), int(years[-1])
    breaks = [
        coding_break.year
        for part in parts
        for coding_break in linked.chains[part.stratum].breaks
        if coding_break.year <= end and not coding_break.given.all()
    ]
    usual = min(max([end - horizon, *(year + 1 for year in breaks)]), end)
    last = usual if asked is None else whole_number(asked, "origin", first, end)
    for year in (year for year in breaks if last < year + 1 and year <= min(last + horizon, end)):
        if last < end:
            raise InputError(
                f"the ratios at the break in {year} come from {year - 2}-{year + 1}, so a fit to "
                f"{last} would have seen the years that it is tested on. Fit to {year + 1} or "
                "later, shorten the horizon, or give that break's ratios."
            )
    if last - first + 1 < _FEWEST_YEARS:
        raise InputError(
            f"too few years: the screen needs {_FEWEST_YEARS} to fit, and {first}-{last} is fewer. "
            "Add years, or set a later origin."
        )
    return last


def _of_cause(
    trial: _Trial, members: list[int], cause: str, notes: list[Finding]
) -> list[dict[str, pd.DataFrame]]:
    """The tables of each pair, and of each wider set whose pairs all pass."""
    named = population_names([trial.parts[i].stratum for i in members])
    alone = whole = trial.fitted("lc", members, cause, trial.origin)
    if trial.screened_to > trial.origin:
        whole = trial.fitted("lc", members, cause, trial.screened_to)
    separate, years = trial.projected(alone), whole.window.years
    indices = whole.table("period_parameters")["kappa1"].to_numpy().reshape(len(members), -1).T

    def tables(chosen: Sequence[int]) -> tuple[bool, dict[str, pd.DataFrame]]:
        at, names = list(chosen), tuple(named[i] for i in chosen)
        screen = screened(Series(years, indices[:, at], names, OWN_SCALE), trial.significance)
        populations = [members[i] for i in chosen]
        options = {"method": "likelihood", "reversion": trial.reversion}
        joint = trial.fitted("li-lee", populations, cause, trial.origin, **options)
        label = " & ".join(names)
        notes.extend(
            warning.prefixed(f"{label}: ")
            for warning in (*whole.notes, *alone.notes, *joint.warnings)
            if warning.code in (NOT_CONVERGED, NOT_REVERTING)
        )
        forecasts = np.array([separate[at], trial.projected(joint)])
        scores, frames = _scored(trial, populations, names, cause, forecasts)
        if trial.screened_to > trial.origin:
            joint = trial.fitted("li-lee", populations, cause, trial.screened_to, **options)
        ratios = joint.table("explanation_ratios")[["common", "both"]]
        frames = {
            "partners": pd.DataFrame([screen.row | scores]),
            "screen_models": screen.tried,
            "explanation_ratios": pd.concat([pd.DataFrame({"population": names}), ratios], axis=1),
            **frames,
        }
        for frame in frames.values():
            frame.insert(0, "group", label)
        return screen.passed, frames

    pairs = {pair: tables(pair) for pair in combinations(range(len(members)), 2)}
    wider = larger_sets(pair for pair, (passed, _) in pairs.items() if passed)
    sets = [*pairs.values(), *(tables(clique) for clique in wider if len(clique) <= MOST_SERIES)]
    return [frames for _, frames in sets]


def errors(deaths: Floats, exposure: Floats, rates: Floats) -> tuple[float, float]:
    """The mean absolute share by which a forecast misses the log rate, and the rate.

    Each array is populations by years by ages. Populations weigh by exposure, and cells alike.
    """
    observed = np.where(deaths > 0, deaths, 0.5) / exposure
    of_logs = np.abs(np.log(rates / observed) / np.log(observed))
    both = np.average([of_logs, np.abs(rates / observed - 1)], 1, np.array([exposure, exposure]))
    return float(both[0].mean()), float(both[1].mean())


def _scored(
    trial: _Trial, members: list[int], names: Sequence[str], cause: str, forecasts: Floats
) -> tuple[dict[str, object], dict[str, pd.DataFrame]]:
    """The two models' scores on one set of populations, and the tables of their forecasts.

    ``forecasts`` is models by populations by years by ages.
    """
    parts = [replace(p, data=p.data.select(cause=cause)) for p in (trial.parts[i] for i in members)]
    years, ages, ahead = parts[0].data.years, parts[0].data.ages, trial.ahead
    deaths = np.concatenate([part.data.deaths for part in parts])
    exposure, tested = np.array([part.exposure for part in parts]), np.isin(years, ahead)
    mean_errors = np.full((2, 2), np.nan)
    if tested.any():
        for m in range(len(_MODELS)):
            mean_errors[m] = errors(
                deaths[:, tested], exposure[:, tested], forecasts[m, :, : tested.sum()]
            )
    gain = mean_errors[0, 0] - mean_errors[1, 0]
    scores: dict[str, object] = {
        f"mape_{name}": mean_errors[m, 0] for m, name in enumerate(_MODELS)
    }
    scores |= {"difference": gain}
    scores["better"] = "Li-Lee" if gain > 0 else "Lee-Carter" if gain <= 0 else "not tested"
    scores |= {f"rate_error_{name}": mean_errors[m, 1] for m, name in enumerate(_MODELS)}

    span = np.union1d(years, ahead)
    rates = np.full((3, len(parts), span.size, ages.size), np.nan)
    rates[0, :, : years.size], rates[1:, :, ahead - span[0]] = deaths / exposure, forecasts
    rates *= np.array([trial.linked.to_newest(part) for part in parts])
    # A standardised rate weighs finer ages by their exposure, here that of the last year fitted.
    at_origin = [replace(part, data=part.data.select(years=trial.origin)) for part in parts]
    standardised = np.array(
        [trial.linked.standard.rates(p, rates[:, i] * p.exposure) for i, p in enumerate(at_origin)]
    )
    columns, (i, t, x) = ("observed", *_MODELS), np.indices(forecasts.shape[1:]).reshape(3, -1)
    by_age = {"population": np.array(names)[i], "year": ahead[t], "age": ages[x]}
    by_age |= dict(zip(columns, rates[:, i, ahead[t] - span[0], x], strict=True))
    by_year = {"population": np.repeat(names, span.size), "year": np.tile(span, len(parts))}
    by_year |= dict(zip(columns, standardised.swapaxes(0, 1).reshape(3, -1), strict=True))
    return scores, {"forecasts": pd.DataFrame(by_age), "standardised": pd.DataFrame(by_year)}


def screened(series: Series, significance: float) -> Screened:
    """Choose the lags by Schwarz's criterion, then the rank and case. One common trend passes."""
    tried = {lags: [Regression.of(series, lags, CASES[case]) for case in _CASES] for lags in _LAGS}
    lags = int(lag_criteria(series)["sc"][: len(_LAGS)].argmin())
    chosen, rank = select(tried[lags], None, "trace", significance)
    tests = residual_tests(estimate(chosen, rank))
    failed = (name.split()[0] for name, test in tests.items() if test.p_value < _RESIDUALS_FAIL)
    passed = rank == len(series.names) - 1
    row: dict[str, object] = {
        "screen": "pass" if passed else "fail",
        "rank": rank,
        "case": chosen.case.name,
    }
    row |= {"lags": lags, "residuals_fail": ", ".join(dict.fromkeys(failed)) or "no"}
    every = [
        {
            "lags": regression.lags,
            "case": regression.case.name,
            "rank": rank_found(regression, "trace", significance),
            **{f"trace_{r}": regression.statistics["trace"][r] for r in (0, 1)},
            "used": "yes" if regression is chosen else "",
        }
        for regressions in tried.values()
        for regression in regressions
    ]
    return Screened(passed, row, pd.DataFrame(every))


def larger_sets(pairs: Iterable[Sequence[int]]) -> list[tuple[int, ...]]:
    """The widest sets of three or more in which every pair is one of these.

    >>> larger_sets([(0, 1), (0, 2), (1, 2), (2, 3)])
    [(0, 1, 2)]
    """
    pairs = list(pairs)
    if len(pairs) < 3:
        return []
    import networkx as nx

    return sorted(
        tuple(sorted(clique)) for clique in nx.find_cliques(nx.Graph(pairs)) if len(clique) > 2
    )
