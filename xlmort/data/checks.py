"""What looks wrong in data that are valid."""

import numpy as np

from xlmort.arrays import Flags, Floats
from xlmort.data.experience import Experience, age_label
from xlmort.data.splices import SPLICE
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, has, note
from xlmort.names import counted, runs
from xlmort.report import Report

# Above this age a crude rate over 1 is ordinary: a few lives, part of a year each.
_THIN_AGE = 95
# A share of all deaths that is too small to move a result.
_FEW = 0.01
# Wars and epidemics explain odd cells before this year, and few values rest on younger ages.
_MODERN_YEAR, _MIDDLE_AGE = 1950, 50
# The lightest populations have about half the usual deaths; exposure in months gives a twelfth.
_LEAST_SHARE, _FEWEST_USUAL_DEATHS = 1 / 6, 100


def check(data: Experience) -> Report:
    """How the data were read, their totals by year, and what looks wrong."""
    if not isinstance(data, Experience):
        raise InputError(f"check needs data from read, not a {type(data).__name__}.")
    refuse_impossible(data)
    summary = data.table("summary")
    headlines = {item: value for item, value in summary.to_numpy() if item != "warning"}
    warnings = (*data.warnings, *missing_cells(data), *oddities(data))
    return Report(f"Check of {data.name}", headlines, {"totals": data.table("totals")}, warnings)


def name_cells(data: Experience, cells: Flags, most: int = 3) -> str:
    """The first few of some cells, in words."""
    named = [
        f"age {age_label(data.ages[x], data.widths[x])} in {data.years[t]}"
        + (f" ({data.strata[s]})" if len(data.strata) > 1 else "")
        for s, t, x in np.argwhere(cells)[:most]
    ]
    return ", ".join(named) + (" and others" if cells.sum() > len(named) else "")


def refuse_impossible(data: Experience) -> None:
    """Stop where the columns cannot be what they are said to be."""
    cells = data.observed & (data.ages < _THIN_AGE)
    deaths, exposure = data.deaths.sum(where=cells), data.exposure.sum(where=cells)
    if deaths > exposure:
        raise InputError(
            f"{data.name} has more deaths ({deaths:,.0f}) than years of exposure ({exposure:,.0f}) "
            f"below age {_THIN_AGE}. Are the columns swapped, or the exposures in thousands?"
        )


def missing_cells(data: Experience, among: Flags | bool = True) -> list[Finding]:
    """A warning for the cells that are blank or absent, and so get no weight."""
    missing = data.missing & among
    if not missing.any():
        return []
    warning = (
        f"In {data.name}, deaths or exposure are missing in {counted(int(missing.sum()), 'cell')}: "
        f"{name_cells(data, missing)}. A missing cell gets no weight."
    )
    if lost := np.nansum(data.deaths[missing]):
        warning += f" That leaves out {lost:,.0f} deaths whose exposure is blank."
    # Rates stay right where a whole cell is missing, but lost deaths may mean lost exposure.
    return [doubtful(warning) if lost > _FEW * np.nansum(data.deaths) else note(warning)]


def _too_few_deaths(data: Experience, deaths: Floats, exposure: Floats) -> list[Finding]:
    """A warning of exposures in another unit than years, which nothing in the source may say."""
    old = (data.ages >= _MIDDLE_AGE) & (data.ages < _THIN_AGE)
    usual = (exposure[..., old] * 0.01 * np.exp(0.1 * (data.ages[old] - 65.0))).sum()
    actual = deaths[..., old].sum()
    by_cause = any(stratum.cause for stratum in data.strata)
    if by_cause or usual < _FEWEST_USUAL_DEATHS or actual >= _LEAST_SHARE * usual:
        return []
    return [
        doubtful(
            f"In {data.name}, ages {_MIDDLE_AGE}-{_THIN_AGE - 1} have {actual:,.0f} deaths, where "
            f"a usual population would have about {usual:,.0f}. Check that no deaths are missing. "
            "If the exposures are in months or days, set the option exposure_unit."
        )
    ]


def oddities(data: Experience) -> list[Finding]:
    """Warnings of what a slip in pasting leaves: wild cells, jumps and repeated years."""
    observed = data.observed
    deaths, exposure = np.where(observed, data.deaths, 0), np.where(observed, data.exposure, 0)
    warnings = _too_few_deaths(data, deaths, exposure)

    # A cell's own age in the other years, and its own year at the other ages, predict its deaths.
    with np.errstate(divide="ignore", invalid="ignore"):
        by_age = (deaths.sum(1, keepdims=True) - deaths + 0.5) / (
            exposure.sum(1, keepdims=True) - exposure
        )
        expected = np.where(observed & np.isfinite(by_age), by_age * exposure, 0.0)
        level = (deaths.sum(2, keepdims=True) - deaths + 0.5) / (
            expected.sum(2, keepdims=True) - expected + 0.5
        )
        expected = np.where(expected > 0, expected * level, np.nan)
        far = np.abs(np.sqrt(deaths) - np.sqrt(expected)) > 3
        wild = far & ((deaths > 4 * expected) | (deaths < expected / 4))
    wild &= (data.ages >= 30) & (data.ages < _THIN_AGE)
    if wild.any():
        matters = wild[:, data.years >= _MODERN_YEAR][..., data.ages >= _MIDDLE_AGE].any()
        text = (
            f"In {data.name}, deaths are over four times or under a quarter of what the rest of "
            f"the data suggest at {name_cells(data, wild)}. Check for a slip."
        )
        warnings.append(doubtful(text) if matters else note(text))

    both = observed[:, 1:] & observed[:, :-1]
    for column, values, limit in (("exposure", exposure, 1.3), ("deaths", deaths, 1.4)):
        after, before = values[:, 1:].sum(2, where=both), values[:, :-1].sum(2, where=both)
        high, low = np.maximum(after, before), np.minimum(after, before)
        jumps = (high > limit * low) & (np.sqrt(high) - np.sqrt(low) > 3)
        if jumps.any() and not has(data.warnings, SPLICE):
            years = data.years[1:][jumps.any(axis=0)]
            text = (
                f"In {data.name}, total {column} jumped by more than {limit - 1:.0%} up or down in "
                f"{runs(years)}. Check that these are whole years of the same population."
            )
            warnings.append(doubtful(text) if years[-1] >= _MODERN_YEAR else note(text))

    repeated = (deaths[:, 1:] == deaths[:, :-1]).all(axis=2) & (deaths[:, 1:].sum(axis=2) >= 20)
    if repeated.any() and data.ages.size > 5:
        text = (
            f"In {data.name}, the deaths of {runs(data.years[1:][repeated.any(axis=0)])} are the "
            "same as the year before at every age. Check that a year was not pasted twice."
        )
        warnings.append(doubtful(text))
    return warnings
