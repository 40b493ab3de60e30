"""What became of last year's members, valued on last year's basis and set against its assumptions.

Each life of the signed-off extract is followed by its id into this year's. The pension increases
and the mortality profit are measured directly, and so is each cause of the other movements.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from xlmort.actuarial.portfolio.central import Central, value_centrally
from xlmort.actuarial.portfolio.holdings import Holdings
from xlmort.arrays import Flags, Floats, Ints
from xlmort.data.extracts.lives import labels_of
from xlmort.data.extracts.records import Records
from xlmort.data.intake.member_lists.status_words import Status
from xlmort.dates import date_at
from xlmort.findings import Finding, doubtful, note
from xlmort.names import counted

# With fewer of last year's lives than this found again, the extracts are numbered differently.
_SAME_LIVES = 0.5
# A pension that moves by this much more or less than the typical one was corrected, not increased.
_ORDINARY_DIFFERENCE = 0.05
# Typical increases that miss those assumed by this factor are more likely a change of units.
_ORDINARY_FACTOR = 1.25
# Lives who vanish from the extract matter once they are this share of the expected deaths.
_MATERIAL_MISSING = 0.1
# The extracts may be this many years nearer or further apart than the valuations.
_SAME_INTERVAL = 0.1
_UNUSUAL_DEATHS = 3.5
# A pension is missed if it was assumed to rise by this factor, over at least this many years.
_TELLING_RISE, _YEARS_TO_RISE = 1.005, 0.75


@dataclass(frozen=True, eq=False)
class Movements:
    """The changes in the liability from last year's members to this year's, on last year's basis.

    ``mortality`` is negative for a profit. ``spouses`` is the cost of assuming the same proportion
    married again, although the last valuation expected some spouses to die. ``tables`` holds the
    mortality profit by status, and the other movements by cause.
    """

    increases: float
    mortality: float
    spouses: float
    tables: dict[str, pd.DataFrame]
    warnings: tuple[Finding, ...]


def same_lives(before: Holdings, records: Records) -> bool:
    """Whether most of last year's members are in these records, by id and date of birth."""
    places = _places(before.members.columns["id"], records.columns["id"])
    born = records.columns["birth_date"][places] == before.members.columns["birth_date"]
    return bool(((places >= 0) & born).mean() >= _SAME_LIVES)


def movements(
    before: Holdings, now: Holdings, extracts: tuple[Records, Records], expected: float
) -> Movements:
    """Follow the lives of ``before`` to ``now``, which is on the same basis and terms.

    ``expected`` is the opening liability with interest, less the benefits that it expected to pay.
    """
    earlier, records = extracts
    elapsed, ids = now.time - before.time, before.members.columns["id"]
    chance = before.death_probabilities(elapsed)
    assumed = before.aged(elapsed)
    in_force = _places(ids, now.members.columns["id"])
    amounts, warnings = _increased_amounts(assumed, now, in_force)

    def expected_value(values: Central) -> float:
        return values.liability - float(chance @ values.at_risk)

    with_spouses_dying = expected_value(value_centrally(before.aged(elapsed, spouses_die=True)))
    as_assumed = expected_value(value_centrally(assumed))
    increased = value_centrally(assumed.with_amounts(amounts))

    listed = _places(ids, records.columns["id"])
    death_date = np.where(listed >= 0, records.columns["death_date"][listed], np.datetime64("NaT"))
    dead = (in_force < 0) & (death_date < np.datetime64(date_at(now.time)))
    late = dead & (death_date < np.datetime64(date_at(min(before.time, earlier.time))))
    died = dead & ~late
    profit = _mortality_profit(before.statuses, died, chance, increased.at_risk)

    values_now = value_centrally(now).values
    continuing, new = in_force >= 0, _places(now.members.columns["id"], ids) < 0
    dependants = now.statuses == Status.DEPENDANT
    left, missing = ~continuing & ~dead & (listed >= 0), listed < 0
    changed = values_now[in_force[continuing]].sum() - increased.values[continuing].sum()
    causes = [
        ("Transfers out and other exits", left.sum(), -increased.values[left].sum()),
        ("New members", (new & ~dependants).sum(), values_now[new & ~dependants].sum()),
        (
            "New dependants, less those assumed for the deaths",
            (new & dependants).sum(),
            values_now[new & dependants].sum() - increased.on_death[died].sum(),
        ),
        ("Deaths reported late", late.sum(), -increased.values[late].sum()),
        ("No longer in the extract", missing.sum(), -increased.values[missing].sum()),
        ("Accrual, retirements and corrections", continuing.sum(), changed),
        ("Timing of payments and increases within the year", None, with_spouses_dying - expected),
    ]
    warnings += _about_frozen_amounts(before, assumed, now, in_force)
    warnings += _about_deaths(died, chance, int(missing.sum()))
    warnings += _about_interval(
        min(before.time, earlier.time), min(now.time, records.time), elapsed
    )
    return Movements(
        expected_value(increased) - as_assumed,
        -float(profit["profit"].iloc[-1]),
        as_assumed - with_spouses_dying,
        {
            "mortality_profit": profit,
            "other_movements": pd.DataFrame(causes, columns=["cause", "members", "value"]),
        },
        tuple(warnings),
    )


def _places(ids: np.ndarray, among: np.ndarray) -> Ints:
    """The position of each id among others, or -1."""
    return np.asarray(pd.Index(among).get_indexer(pd.Index(ids)), dtype=np.int64)


def _increased_amounts(
    assumed: Holdings, now: Holdings, places: Ints
) -> tuple[Floats, list[Finding]]:
    """Last year's amounts with the increases that were granted, and without any corrections.

    A life keeps its own increase if that is near the typical one of its tranche, in payment or in
    deferment. Other lives, and those who have gone, take the typical one. So do active members,
    since the rest of their rise is accrual.
    """
    amounts, actual = assumed.amounts.copy(), now.amounts
    row_now = {tranche.name: row for row, tranche in enumerate(now.tranches)}
    in_payment = np.isin(assumed.statuses, (Status.PENSIONER, Status.DEPENDANT))
    comparable = (places >= 0) & (assumed.statuses != Status.ACTIVE)
    odd = []
    for row, tranche in enumerate(assumed.tranches):
        if tranche.name not in row_now:
            continue
        measured = comparable & (amounts[row] > 0)
        ratios = np.ones(places.size)
        ratios[measured] = actual[row_now[tranche.name], places[measured]] / amounts[row, measured]
        for lives in (in_payment, ~in_payment):
            if not (lives & measured).any():
                continue
            typical = float(np.median(ratios[lives & measured]))
            if not 1 / _ORDINARY_FACTOR <= typical <= _ORDINARY_FACTOR:
                odd.append(typical)
                continue
            near = measured & (np.abs(ratios / typical - 1) <= _ORDINARY_DIFFERENCE)
            amounts[row, lives] *= np.where(near, ratios, typical)[lives]
    if not odd:
        return amounts, []
    text = (
        f"For members who are in both extracts, a typical amount is {odd[0]:,.1%} of what last "
        "year's would have become. Check that both extracts give annual amounts, in the same units "
        "and tranches. The analysis of change counts the difference as a data correction."
    )
    return amounts, [doubtful(text)]


def _about_frozen_amounts(
    before: Holdings, assumed: Holdings, now: Holdings, places: Ints
) -> list[Finding]:
    """Warn if most of the pensions that were assumed to rise are just as they were.

    Extracts often hold deferred pensions as at the date of leaving, or come before the year's rise.
    """
    if now.time - before.time < _YEARS_TO_RISE:
        return []
    was = before.amounts.sum(axis=0)
    rising = (places >= 0) & (assumed.amounts.sum(axis=0) > _TELLING_RISE * was)
    frozen = rising & np.isclose(now.amounts.sum(axis=0)[places], was, rtol=1e-9)
    warnings = []
    for statuses, kind, cause in (
        ((Status.PENSIONER, Status.DEPENDANT), "pensions in payment", "lacks the year's increases"),
        ((Status.DEFERRED,), "deferred pensions", "has them as at the date of leaving"),
    ):
        lives = np.isin(before.statuses, statuses)
        count, of = int((frozen & lives).sum()), int((rising & lives).sum())
        if count > of / 2:
            warnings.append(
                doubtful(
                    f"Of the {kind} that were assumed to rise, {count:,} out of {of:,} are the "
                    f"same as at the last sign-off. If the extract {cause}, the liability is too "
                    "low: ask for the amounts at the date of the extract."
                )
            )
    return warnings


def _mortality_profit(statuses: Ints, died: Flags, chance: Floats, at_risk: Floats) -> pd.DataFrame:
    """Actual and expected deaths, and the amounts at risk that they release, by opening status."""
    lives = pd.DataFrame(
        {
            "actual_deaths": died.astype(np.int64),
            "expected_deaths": chance,
            "actual_release": died * at_risk,
            "expected_release": chance * at_risk,
        }
    )
    by_status = lives.groupby(statuses).sum()
    labels = [*labels_of(by_status.index.to_numpy()), "all"]
    table = pd.concat([by_status, lives.groupby(np.zeros_like(statuses)).sum()], ignore_index=True)
    table.insert(0, "status", labels)
    return table.assign(profit=table["actual_release"] - table["expected_release"])


def _about_deaths(died: Flags, chance: Floats, missing: int) -> list[Finding]:
    """Warn if the year's deaths are far from those expected, or may not all be in the extract."""
    actual, expected, warnings = int(died.sum()), float(chance.sum()), []
    if missing > _MATERIAL_MISSING * expected:
        warnings.append(
            doubtful(
                f"This extract has no row for {counted(missing, 'member')} of the signed-off one. "
                "If they have died, the mortality profit is too low, and so is any mortality that "
                "is calibrated to this extract."
            )
        )
    # The root of a Poisson count has a standard deviation of a half.
    if 2 * abs(np.sqrt(actual + 0.375) - np.sqrt(expected + 0.375)) > _UNUSUAL_DEATHS:
        warnings.append(
            doubtful(
                f"Of the signed-off members, {actual:,} have died, where the signed-off basis "
                f"expected {expected:,.0f}. Check that every death is reported, and that the basis "
                "still suits the scheme."
            )
        )
    return warnings


def _about_interval(observed_from: float, observed_to: float, elapsed: float) -> list[Finding]:
    observed = observed_to - observed_from
    if abs(observed - elapsed) <= _SAME_INTERVAL:
        return []
    return [
        note(
            f"The extracts show {observed:.1f} years of deaths, but the valuations are "
            f"{elapsed:.1f} years apart, and the mortality profit expects that many years' deaths."
        )
    ]
