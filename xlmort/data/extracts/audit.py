"""The data audit of an extract: what is odd in records that could be read.

What is impossible or contradictory has been refused by then. No warning here holds an id, a date of
birth or a single pension, as warnings are printed in reports.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from xlmort.arrays import Flags, Floats
from xlmort.data.extracts.lives import ONE_DAY, Lives, years_between
from xlmort.data.intake.member_lists.status_words import NOT_YET_PAID, Status
from xlmort.data.pensions import ZEROED_AT_DEATH, are_zeroed_at_death
from xlmort.findings import Finding, doubtful, note

LATE_REPORTING, CHANGED_AT_DEATH = "late-reporting", "changed-at-death"
_IMPLAUSIBLE_AGE, _LATEST_RETIREMENT, _EARLIEST_RETIREMENT = 110, 76, 50
_YOUNGEST_WORKER, _END_OF_CHILDHOOD = 14, 23
_DUMMY_BIRTHS = np.array(["1899-12-30", "1899-12-31", "1900-01-01", "1901-01-01"], "datetime64[D]")
# A count is queried when it is this many standard errors from what is expected.
_SIGNIFICANT = 3
# The pensions of those who died in this many years are compared with those of the living. Their
# logs may be lower by the increases since death, and by the variance of log pension times the
# fall in log mortality for each unit of log pension.
_RECENT_YEARS, _LAG_AT_DEATH, _STEEPEST_GRADIENT = 5, 0.1, 0.25


class Check(NamedTuple):
    """One check of the audit, with the lives that it marks and what it says of them, if anything.

    A check that is not ``announced`` appears in the audit's table, but not among the warnings.
    """

    name: str
    marked: Flags
    finding: Finding | None
    announced: bool = True


def audit(lives: Lives) -> list[Check]:
    """Every check of an extract, whether or not it finds anything."""
    return [
        *_ages(lives),
        *_dates(lives),
        _duplicates(lives),
        *_missing_factors(lives),
        *_pensions(lives),
        _amounts_changed_at_death(lives),
        _late_reporting(lives),
    ]


def audit_warnings(lives: Lives) -> list[Finding]:
    """The findings of the audit that every result from the extract should carry."""
    return [
        check.finding.prefixed(f"In {lives.name}, ")
        for check in audit(lives)
        if check.finding and check.announced
    ]


def _check(
    lives: Lives, name: str, marked: Flags, advice: str, serious: bool = False, code: str = ""
) -> Check:
    """A check that counts lives. It is doubtful, and among the warnings, only if ``serious``."""
    if not marked.any():
        return Check(name, marked, None)
    text = f"the audit finds {name}: {int(marked.sum()):,} ({lives.rows_named(marked)}). {advice}"
    return Check(name, marked, (doubtful if serious else note)(text, code), serious)


def _is_material(lives: Lives, marked: Flags) -> bool:
    """Whether some lives hold over 0.5% of the pensions in force."""
    pension = lives.columns["pension"]
    return bool(pension[marked].sum() > 0.005 * pension[lives.in_force_flags()].sum())


def _ages(lives: Lives) -> Iterator[Check]:
    columns, in_force = lives.columns, lives.in_force_flags()
    born = columns["birth_date"]
    age = years_between(born, lives.observed()[1])
    oldest = age >= _IMPLAUSIBLE_AGE
    yield _check(
        lives,
        f"lives aged {_IMPLAUSIBLE_AGE} or more",
        oldest,
        "Check their dates of birth, and whether their deaths went unrecorded.",
        bool((oldest & in_force).sum() > 2e-4 * len(lives)),
    )
    yield _check(
        lives,
        "dates of birth that look like defaults",
        _default_births(lives),
        "Find the true dates.",
        serious=True,
    )
    working = lives.having(*NOT_YET_PAID)
    member = (columns["last_status"] != Status.DEPENDANT) & (columns["last_status"] >= 0)
    yield _check(
        lives,
        f"members who entered under the age of {_YOUNGEST_WORKER}",
        member & (np.fmin(years_between(born, columns["entry_date"]), age) < _YOUNGEST_WORKER),
        "Check their dates of birth and of entry, and whether they are dependants.",
        serious=True,
    )
    overdue = working & (age >= _LATEST_RETIREMENT)
    yield _check(
        lives,
        f"active or deferred members aged {_LATEST_RETIREMENT} or more",
        overdue,
        "They may have retired, or have died without being traced.",
        _is_material(lives, overdue),
    )
    yield _check(
        lives,
        "active or deferred members a year or more past their start age",
        working & ~overdue & (age >= columns["start_age"] + 1),
        "Their pensions are taken to start at once.",
    )
    yield _check(
        lives,
        "active or deferred members with no start age",
        working & ~overdue & np.isnan(columns["start_age"]),
        "To value them, give a start_age column, or set an option such as start_age=65.",
    )
    young = lives.having(Status.PENSIONER) & (age < _EARLIEST_RETIREMENT)
    if "ill_health" in lives.factors:
        young &= lives.factors["ill_health"] != "Y"
    yield _check(
        lives,
        f"pensioners under {_EARLIEST_RETIREMENT}",
        young,
        "Unless they retired in ill health, they may be deferred members or dependants.",
    )
    children = lives.having(Status.DEPENDANT) & (age < _END_OF_CHILDHOOD)
    yield _check(
        lives,
        f"dependants under {_END_OF_CHILDHOOD}",
        children,
        "Their pensions are valued for life, though a child's usually stops. Value those apart.",
        serious=True,
    )


def _default_births(lives: Lives) -> Flags:
    """Those born on a day that stands for an unknown one, or on one that far too many share."""
    born = lives.columns["birth_date"]
    days, counts = np.unique(born, return_counts=True)
    others = np.sort(counts)[-min(10, counts.size)]
    heaped = days[(counts >= max(10, 5 * others, 0.002 * len(lives)))]
    return np.isin(born, heaped) | np.isin(born, _DUMMY_BIRTHS)


def _dates(lives: Lives) -> Iterator[Check]:
    columns, last = lives.columns, np.datetime64(lives.date, "D")
    undated = np.isnat(columns["entry_date"])
    yield _check(
        lives,
        "lives with no entry date",
        undated,
        "They count as observed from the start of any study.",
        bool(not undated.all() and undated.mean() > 0.02),
    )
    for name, marked, advice in (
        ("deaths or exits", lives.ended() > last, "They count as in force at that date."),
        ("entries", columns["entry_date"] > last + ONE_DAY, "They are not in force at that date."),
    ):
        check = _check(lives, f"{name} after the extract's date", marked, advice)
        yield check._replace(announced=True)
    died = columns["death_date"]
    days, counts = np.unique(died[~np.isnat(died)], return_counts=True)
    others = np.sort(counts)[-min(5, counts.size)] if counts.size else 0
    yield _check(
        lives,
        "deaths heaped on one day",
        np.isin(died, days[counts >= max(10, 8 * others, 0.02 * counts.sum())]),
        "That may be the day on which they were recorded, and not that on which they died.",
        serious=True,
    )


def _duplicates(lives: Lives) -> Check:
    """Lives under different ids with the same sex, date of birth and uncommon pension."""
    columns = lives.columns
    amounts, _ = pd.factorize(columns["pension"])
    # Many members may have one flat-rate pension, or one round amount.
    holders = np.bincount(amounts)[amounts]
    candidates = np.flatnonzero((holders > 1) & (holders <= 4) & (columns["pension"] % 50 != 0))
    alike = pd.DataFrame({n: columns[n][candidates] for n in ("sex", "birth_date", "pension")})
    marked = np.zeros(len(lives), dtype=np.bool_)
    marked[candidates] = alike.duplicated(keep=False)
    return _check(
        lives,
        "possible duplicates, with the same sex, date of birth and pension",
        marked,
        "Each is counted. Delete any that repeats another.",
        # Among very many lives, a few are alike by chance.
        serious=bool(marked.sum() > 1e-4 * len(lives)),
    )


def _missing_factors(lives: Lives) -> Iterator[Check]:
    dead = lives.having(Status.DECEASED)
    for name, levels in lives.factors.items():
        blank = levels == "" if levels.dtype.kind == "O" else np.isnan(levels)
        advice = "As a rating factor, blank is a level of its own."
        lopsided = False
        if dead.any() and not dead.all() and 0 < (share := blank.mean()) < 1:
            gap = blank[dead].mean() - blank[~dead].mean()
            error = math.sqrt(share * (1 - share) * (1 / dead.sum() + 1 / (~dead).sum()))
            lopsided = gap > max(_SIGNIFICANT * error, 0.1)
        if lopsided:
            advice = (
                f"It is blank for {blank[dead].mean():.0%} of the dead and "
                f"{blank[~dead].mean():.0%} of the others, so as a rating factor it would "
                "understate the mortality of those who have it. "
                f"Complete it, or set the option columns={name}: ignore."
            )
        yield _check(lives, f"lives whose {name} is blank", blank, advice, lopsided)


def _pensions(lives: Lives) -> Iterator[Check]:
    pension, in_force = lives.columns["pension"], lives.in_force_flags()
    dead, zero = lives.having(Status.DECEASED), pension == 0
    yield _check(
        lives,
        "members in force with a pension of zero",
        in_force & zero,
        "They add nothing to the liability.",
        bool((in_force & zero).sum() > 0.02 * in_force.sum()),
    )
    zeroed = are_zeroed_at_death(zero, dead, dead)
    yield _check(
        lives,
        "deaths with no pension",
        dead & zero,
        "Mortality by amounts is too low without them. Give each the pension that they had.",
        zeroed,
        ZEROED_AT_DEATH if zeroed else "",
    )
    widowed = dead & (lives.columns["spouse_share"] > 0)
    listed = (lives.columns["last_status"] == Status.DEPENDANT).any()
    yield _check(
        lives,
        "deaths with a spouse's share, though no dependant is listed",
        widowed & (not listed),
        "A surviving spouse is valued only if they have a row of their own.",
    )._replace(announced=True)
    positive = np.sort(pension[~zero])[::-1]
    outlying = np.zeros(len(lives), dtype=np.bool_)
    if positive.size > 20:
        outlying = pension > max(8 * positive[10], 40 * float(np.median(positive)))
    yield _check(
        lives,
        "pensions far larger than all the others",
        outlying,
        "Check that each is an annual pension in whole units, and not a total or a fund.",
        serious=True,
    )


def _amounts_changed_at_death(lives: Lives) -> Check:
    """Whether recent deaths have pensions unlike those of the living of their sex and generation.

    The poor die sooner, and pensions at death lag behind, but neither makes so wide a gap.
    """
    name, nobody = "pensions that seem to change at death", np.zeros(len(lives), dtype=np.bool_)
    columns = lives.columns
    ago = years_between(columns["death_date"], np.datetime64(lives.date, "D"))
    paid = columns["pension"] > 0
    living = paid & lives.in_force_flags()
    generations = columns["birth_date"].astype(np.int64) // (5 * 365)
    peers = 2 * (generations - generations.min(initial=0)) + columns["sex"]
    counts = np.bincount(peers, living)[peers]
    dead = paid & (ago >= 0) & (ago < _RECENT_YEARS) & (counts >= 5)
    if (deaths := int(dead.sum())) < 20:
        return Check(name, nobody, None)

    def usual(values: Floats | Flags) -> Floats:
        """For each of the dead, the mean of some values among their living peers."""
        means: Floats = np.bincount(peers, values * living)[peers[dead]] / counts[dead]
        return means

    advice = (
        "Mortality by amounts and by band of pension is wrong unless each has the whole annual "
        "pension that they had when alive."
    )
    for tranche, amounts in lives.tranches.items():
        holders, due = int((amounts[dead] > 0).sum()), float(usual(amounts > 0).sum())
        if holders < due / 4 and due > max(20, deaths / 10):
            text = (
                f"{holders:,} of those who died in the last {_RECENT_YEARS} years have any "
                f"{tranche} pension, where the living of the same ages suggest {due:,.0f}."
            )
            return Check(name, nobody, doubtful(f"{text} {advice}", CHANGED_AT_DEATH))
    sizes = np.log(np.where(paid, columns["pension"], 1.0))
    gaps = sizes[dead] - usual(sizes)
    explicable = _LAG_AT_DEATH + _STEEPEST_GRADIENT * gaps.var()
    if abs(gaps.mean()) < explicable + 2 * gaps.std() / math.sqrt(deaths):
        return Check(name, nobody, None)
    text = (
        f"the pensions of those who died in the last {_RECENT_YEARS} years are typically "
        f"{math.exp(gaps.mean()):.0%} of those of the living of the same sex and age. They may be "
        "a spouse's pension, a part of the pension, or in another unit."
    )
    return Check(name, nobody, doubtful(f"{text} {advice}", CHANGED_AT_DEATH))


def _late_reporting(lives: Lives) -> Check:
    """Whether the last months have clearly fewer deaths than the same months of earlier years."""
    name, nobody = "a fall in deaths in the last months", np.zeros(len(lives), dtype=np.bool_)
    died = lives.columns["death_date"]
    if not (dated := ~np.isnat(died)).any():
        return Check(name, nobody, note("there are no deaths, and so no experience."), False)
    ago = years_between(died[dated], np.datetime64(lives.date, "D"))
    years = min(int(ago.max() - 0.4), 3)
    shortfalls = []
    for months in (1, 2, 3, 6) if years > 0 else ():
        counts = [int(((ago >= k) & (ago < k + months / 12)).sum()) for k in range(years + 1)]
        actual, usual = counts[0], float(np.median(counts[1:]))
        # The square root of a Poisson count has a standard error of one half.
        score = 2 * (math.sqrt(usual) - math.sqrt(actual)) / math.sqrt(1 + 1 / years)
        if score > _SIGNIFICANT and actual < 0.75 * usual:
            shortfalls.append((score, months, actual, usual))
    if not shortfalls:
        return Check(name, nobody, None)
    _, months, actual, usual = max(shortfalls)
    period = "month has" if months == 1 else f"{months} months have"
    text = (
        f"the last {period} {actual:,} deaths, against about {usual:,.0f} in the same months of "
        "earlier years. If deaths are reported late, end the study earlier, and expect some of "
        "those in force to have died."
    )
    return Check(name, nobody, doubtful(text, LATE_REPORTING))
