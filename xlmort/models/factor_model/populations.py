"""Which populations are fitted together, and the ages and years that they have in common."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from xlmort.arguments import Span, span
from xlmort.arrays import Flags, Floats
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note
from xlmort.models.forecasting.factors import PopulationSets
from xlmort.models.weights import weighted_window
from xlmort.models.window import Window
from xlmort.names import counted, runs
from xlmort.strata import Stratum, labels
from xlmort.types import Ages, YearList, Years


def population_sets(data: Experience, model: str, fewest: int = 2) -> PopulationSets:
    """The sets of strata that are fitted together, each of which must have ``fewest``.

    They are the groups, sex by sex and cause by cause; or, if there are no groups, the sexes.
    """
    field = "group" if len(labels(data.strata, "group")) > 1 else "sex"
    sets: dict[Stratum, list[int]] = {}
    for i, stratum in enumerate(data.strata):
        sets.setdefault(stratum._replace(**{field: None}), []).append(i)
    too_small = [(shared, members) for shared, members in sets.items() if len(members) < fewest]
    if too_small:
        shared, members = too_small[0]
        stratum = data.strata[members[0]]
        if field == "group":
            raise InputError(
                f"{model} ties groups together sex by sex, and {data.name} has ({shared}) for "
                f"{stratum.group} alone. Select a sex that the groups share."
            )
        raise InputError(
            f"{model} ties several populations together, and {data.name} holds only one "
            f"({stratum}). Give it both sexes, or groups set side by side with "
            "stack; or fit one population with a model such as lc."
        )
    return tuple(map(tuple, sets.values()))


def shared_label(data: Experience, members: tuple[int, ...]) -> str:
    """What the strata of a set have in common, such as 'male'; or else 'all'."""
    fields = zip(*(data.strata[i] for i in members), strict=True)
    return str(Stratum(*(values[0] if len(set(values)) == 1 else None for values in fields)))


def set_means(sets: PopulationSets, values: Floats) -> Floats:
    """For each stratum, along the first axis, the mean over the strata of its set."""
    means = np.empty_like(values)
    for members in map(list, sets):
        means[members] = values[members].mean(axis=0)
    return means


def shared_out(sets: PopulationSets, common: int, each: int) -> tuple[int, ...]:
    """Each stratum's count of parameters: ``each``, and its share of its set's ``common``."""
    counts = {
        i: each + common // len(members) + (place < common % len(members))
        for members in sets
        for place, i in enumerate(members)
    }
    return tuple(counts[i] for i in sorted(counts))


def common_window(
    data: Experience,
    model: str,
    ages: Ages | None,
    years: Years | None,
    exclude_years: YearList | None,
    fewest_years: int,
    default_ages: Span | None = None,
    link: str = "log",
    least_share: float = 0.0,
) -> Window:
    """The ages and years that every population has, with a warning for any that are lost.

    An age needs exposure in more than ``least_share`` of the years, in each population.
    """
    asked = ages if ages is not None or default_ages is None else _within(default_ages, data)
    _refuse_disjoint_years(data, model)
    window = weighted_window(data, asked, years, exclude_years, link=link)
    notes = _lost_years(data, window, years)
    if (thin := _thin_ages(window, least_share)).any():
        kept = np.flatnonzero(~thin.any(axis=0))
        amount = "too few years of" if least_share else "no"
        lacking = "; ".join(
            f"({stratum}) has {amount} exposure at ages {runs(window.ages[thin_ages])}"
            for stratum, thin_ages in zip(window.data.strata, thin, strict=True)
            if thin_ages.any()
        )
        if not kept.size or kept.size <= kept[-1] - kept[0]:
            raise InputError(
                f"the ages of the populations in {data.name} do not line up: {lacking}. {model} "
                "needs a run of ages that all of them have; choose those, or wider age bands."
            )
        shorter = int(window.ages[kept[0]]), int(window.ages[kept[-1]])
        window = weighted_window(data, shorter, years, exclude_years, link=link)
        notes.append(
            note(
                f"In {data.name}, {lacking}. All populations are fitted at ages "
                f"{window.data.age_range}, which they share."
            )
        )
    if (count := window.weighted_years.size) < fewest_years:
        raise InputError(
            f"too few years: the populations in {data.name} share {counted(count, 'year')} to fit "
            f"({runs(window.weighted_years)}), and {model} needs {fewest_years}. Add data, widen "
            "the years or exclude fewer."
        )
    if (deathless := np.flatnonzero(window.deaths.sum(axis=(1, 2)) == 0)).size:
        raise InputError(
            f"{data.name} has no deaths ({window.data.strata[deathless[0]]}) at ages "
            f"{window.data.age_range}. Leave that population out, or merge it with another."
        )
    return replace(window, warnings=(*window.warnings, *notes, *_twins(window)))


def _within(ages: Span, data: Experience) -> Span:
    """The default ages as far as the data reach, so that only ages asked for are warned of."""
    closed = np.isfinite(data.widths) & (data.ages >= ages[0]) & (data.ages <= ages[1])
    if not closed.any():
        return ages
    return int(data.ages[closed][0]), int((data.ages + data.widths - 1)[closed][-1])


def _held(data: Experience, has_data: Flags) -> str:
    return "; ".join(
        f"({stratum}) has {runs(data.years[in_years])}"
        for stratum, in_years in zip(data.strata, has_data, strict=True)
    )


def _refuse_disjoint_years(data: Experience, model: str) -> None:
    has_data = np.asarray(data.observed.any(axis=2))
    if not has_data.all(axis=0).any():
        raise InputError(
            f"the years of the populations in {data.name} do not line up: {_held(data, has_data)}. "
            f"{model} needs years that all of them have."
        )


def _lost_years(data: Experience, window: Window, years: Years | None) -> list[Finding]:
    data = data.select(years=None if years is None else span(years, "years"))
    has_data = np.asarray(data.observed.any(axis=2))
    uneven = has_data.any(axis=0) & ~has_data.all(axis=0)
    if set(data.years[uneven].tolist()) <= set(window.excluded):
        return []
    return [
        note(
            f"The years of the populations in {data.name} do not line up: {_held(data, has_data)}. "
            f"All are fitted to {runs(window.weighted_years)}, and forecast from there."
        )
    ]


def _thin_ages(window: Window, least_share: float) -> Flags:
    return (window.exposure > 0).sum(axis=1) <= least_share * window.weighted_years.size


def _twins(window: Window) -> list[Finding]:
    strata, totals = window.data.strata, window.deaths.sum(axis=(1, 2)).tolist()
    return [
        doubtful(
            f"In {window.data.name}, ({strata[a]}) and ({strata[b]}) hold the same deaths and "
            "exposures. Check that one was not pasted twice."
        )
        for a, b in combinations(range(len(strata)), 2)
        if totals[a] == totals[b]
        and np.array_equal(window.deaths[a], window.deaths[b])
        and np.array_equal(window.exposure[a], window.exposure[b])
    ]
