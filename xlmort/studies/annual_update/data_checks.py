"""What looks wrong in the data of an update."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from xlmort.arguments import year_set
from xlmort.data.checks import name_cells, oddities
from xlmort.data.experience import Experience
from xlmort.data.splices import splices
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, has, note, serious
from xlmort.models.contract import Fit
from xlmort.models.spread.shock_years import UNLISTED_SHOCK
from xlmort.models.window import Window
from xlmort.names import counted, runs
from xlmort.projection.basis import Basis
from xlmort.studies.annual_update.inputs import Inputs
from xlmort.studies.annual_update.method import FUND, NATIONAL, POOL
from xlmort.studies.annual_update.settings import stated

# With fewer deaths a year, a trend of one's own is mostly noise, and can run anywhere.
_FEWEST_DEATHS_ALONE = 200
# With fewer than these, a year's level is uncertain by over 3%, which no country's trend is.
_FEW_DEATHS_ALONE = 1000
# Data that have no lives younger than this are seldom a whole country's.
_ADULT_LIVES_ONLY = 50
# Late registrations and new censuses revise a year's totals by less than this.
_ORDINARY_REVISION = 0.05
# The share of the new years' deaths that cells far from their forecast must miss by, to matter.
_MATERIAL_MISS = 0.02
# Whole countries miss a year's forecast by up to about this much.
_ORDINARY_MISS = 0.08


def data_warnings(fit: Fit, inputs: Inputs) -> list[Finding]:
    """Warn of what looks wrong in the years that have weight, apart from any shock years."""
    warnings: list[Finding] = []
    for window in (part.window for part in (fit, fit.reference) if part):
        left_out = np.isin(window.data.years, (*window.excluded, *inputs.method.fading))[:, None]
        deaths = np.where(left_out, np.nan, window.data.deaths)
        warnings += [*splices(window.data), *oddities(replace(window.data, deaths=deaths))]
    data = fit.window.data
    if not fit.reference:
        yearly = fit.window.deaths.sum(axis=(1, 2)).min() / fit.window.weighted.sum()
        if yearly < _FEWEST_DEATHS_ALONE:
            raise InputError(
                f"{data.name} has only {yearly:.0f} deaths a year of one sex, too few for a trend "
                "of its own. Give a reference population, such as your country, to a model "
                "that takes one."
            )
        grade = doubtful if yearly < _FEW_DEATHS_ALONE else note
        warnings.append(
            grade(
                f"There is no reference population, so the trend comes from {data.name} alone, "
                f"{runs(data.years)}. That suits a country, not a pension fund."
            )
        )
    return warnings + _method_warnings(fit, inputs) + _newest_year(fit, inputs)


def _method_warnings(fit: Fit, inputs: Inputs) -> list[Finding]:
    """Warn if the data do not look like what they are said to be, or if shocks cannot fade."""
    method, data, warnings = inputs.method, inputs.population, []
    kind = stated(inputs.settings, "population_kind")
    youngest = data.ages[(data.observed & (data.exposure > 0)).any(axis=(0, 1))][0]
    suits_country = stated(inputs.settings, "reference_kind") == POOL
    if method.spread == FUND == kind and youngest == 0 and suits_country:
        text = (
            "The data have every age from birth, as a country's do, but are forecast as a fund's. "
            "If they are a country's, set population_kind to country."
        )
        warnings.append(doubtful(text))
    if method.spread == NATIONAL and youngest >= _ADULT_LIVES_ONLY:
        text = (
            f"The data start at age {youngest}, as a pension fund's do, but have the national "
            "spread, which would undervalue a fund. If they are a fund's, set population_kind to "
            "fund."
        )
        warnings.append(doubtful(text))
    if years := set(method.unweighted).intersection(fit.window.data.years.tolist()):
        text = (
            f"The shock years {runs(years)} get no weight, since this model and jump-off cannot "
            "let their excess fade."
        )
        warnings.append(note(text))
    return warnings


def projection_warnings(projection: Fit, inputs: Inputs) -> list[Finding]:
    """Warn if a standard projection gives weight to shock years, and no years are excluded."""
    shocks = set(year_set(stated(inputs.settings, "shock_years"), "Shock years"))
    years = shocks.intersection(projection.window.weighted_years.tolist())
    if not years or stated(inputs.settings, "exclude_years"):
        return []
    text = (
        f"The shock years {runs(years)} have their full weight in the {inputs.improvements} "
        "projection, which cannot let their excess fade. List them in Excluded years."
    )
    return [doubtful(text)]


def _newest_year(fit: Fit, inputs: Inputs) -> list[Finding]:
    """Set the last year's deaths against what the years before it forecast."""
    window, year = fit.window, int(fit.window.years[-1])
    try:
        basis = inputs.fit(window.data.select(years=(0, year - 1))).forecast(jump_off="filtered")
    except InputError:
        # Without that year there are too few, so there is nothing to compare with.
        return []
    rates = np.array([basis.rate(window.ages, year, *stratum) for stratum in window.data.strata])
    actual, expected = window.deaths[:, -1].sum(), (rates * window.exposure[:, -1]).sum()
    if abs(actual - expected) <= max(_ORDINARY_MISS * expected, 3.5 * math.sqrt(expected)):
        return []
    newer = bool(inputs.method.options())
    if actual < expected:
        advice = "Check that the year is complete."
    elif year in inputs.method.fading or (newer and has(serious(fit.warnings), UNLISTED_SHOCK)):
        # The excess is either allowed for, or the subject of the model's own warning.
        return []
    else:
        advice = (
            "The basis takes part of that excess to be lasting. Check the year's data, and if the "
            "excess will pass, as an epidemic's does, add the year to "
            f"{'Shock' if newer else 'Excluded'} years."
        )
    return [
        doubtful(
            f"In {year}, {window.data.name} had {actual:,.0f} deaths where the earlier years "
            f"forecast {expected:,.0f} ({actual / expected - 1:+.0%}). {advice}"
        )
    ]


def revised_cells(old: Experience, new: Experience) -> pd.DataFrame:
    """The cells of the signed-off years whose deaths or exposure have changed, come or gone."""
    keys, amounts = ["sex", "year", "age"], ["deaths", "exposure"]
    before, after = (data.to_frame()[[*keys, *amounts]] for data in (old, new))
    after = after[after["year"] <= old.years[-1]]
    both = before.set_axis([*keys, "deaths_before", "exposure_before"], axis=1).merge(
        after, how="outer"
    )
    pairs = both[["deaths_before", "exposure_before"]].to_numpy(), both[amounts].to_numpy()
    unchanged = np.asarray(np.isclose(*pairs, rtol=1e-11, atol=0, equal_nan=True).all(axis=1))
    return both.iloc[np.flatnonzero(~unchanged)].reset_index(drop=True)


def revision_warning(old: Experience, name: str, cells: pd.DataFrame) -> Finding:
    """A warning that says what was revised. It is doubtful if a year's totals have moved far."""
    change = cells["deaths"].sum() - cells["deaths_before"].sum()
    text = (
        f"History is revised in {name}: {counted(len(cells), 'cell')} in {runs(cells['year'])}, at "
        f"ages {runs(cells['age'])[:80]}. Their deaths change by {change:+,.0f} in all."
    )
    keys, amounts = ["sex", "year"], ["deaths", "exposure"]
    totals = old.table("totals").set_index(keys)[amounts]
    # Cells that have come or gone are a change of coverage, which the fit reports.
    sums = cells.dropna().groupby(keys).sum().reindex(totals.index, fill_value=0.0)
    moves = (sums[amounts] - sums[[f"{amount}_before" for amount in amounts]].to_numpy()).abs()
    far = (moves > np.maximum(_ORDINARY_REVISION * totals, np.sqrt(totals))).any(axis=1)
    if not far.any():
        return note(text)
    return doubtful(
        f"{text} Total deaths or exposure change by over {_ORDINARY_REVISION:.0%} in "
        f"{runs(far[far].index.get_level_values('year'))}. Check that it is the same population."
    )


def unforeseen_cells(
    window: Window, basis: Basis, since: int, shocks: tuple[int, ...] = ()
) -> list[Finding]:
    """The new years' cells that are far from what the signed-off basis forecast.

    They are doubtful only if they have weight, are not in ``shocks``, and have enough
    deaths to move the basis.
    """
    data = window.data
    extent = basis.extent
    if not (
        data.years[-1] > since
        and set(data.strata) <= set(extent.strata)
        and data.ages[-1] >= extent.first_age
    ):
        return []
    new = data.select((extent.first_age, 120), (since + 1, max(extent.horizon_year, since + 1)))
    expected = new.exposure * [basis.rate(new.ages, new.years[:, None], *s) for s in new.strata]
    # The root of a Poisson count has a standard deviation of a half.
    far = np.abs(np.sqrt(new.deaths + 0.375) - np.sqrt(expected + 0.375)) > 2
    far &= new.observed & (np.abs(new.deaths - expected) > 0.25 * expected)
    if not far.any():
        return []
    weighted = new.observed & ~np.isin(new.years, (*window.excluded, *shocks))[:, None]
    far = far & weighted if (far & weighted).any() else far
    # A heavy or light year moves every age, and has a warning of its own.
    total = expected.sum(where=weighted)
    level = new.deaths.sum(where=weighted) / total if total else 1.0
    miss = np.abs(new.deaths - level * expected).sum(where=far & weighted)
    grade = doubtful if miss > _MATERIAL_MISS * total else note
    cells = name_cells(new, far)
    return [grade(f"In {data.name}, deaths are far from the signed-off forecast at {cells}.")]
