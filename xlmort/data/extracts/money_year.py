"""Putting the pensions of those who have died or left into the money of the extract's date.

Extracts often hold the pension at death for the dead and today's for the living. Deaths then weigh
too little by amounts, and the dead fall into lower bands of pension than they belong to.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from xlmort.arguments import number
from xlmort.data.extracts.lives import Lives, years_between
from xlmort.data.extracts.mapping import tranche_name
from xlmort.data.extracts.reconciliation import Reconciliation
from xlmort.data.intake.member_lists.status_words import Status
from xlmort.data.intake.sheets import Sheet, is_empty
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note
from xlmort.names import choose, key

# The code of the warnings about the money in which the pensions of the dead are stated.
DEAD_AMOUNTS = "dead-amounts"
AT_DEATH, REVALUED = "at death", "revalued"
# With fewer deaths over a year old than this, the experience has too little weight to matter.
_FEWEST_DEATHS = 10
# Pensions that rise at all rise by about this much a year, or by more.
_USUAL_RISE = 0.015
# An estimate that is this many standard errors from zero is taken as proof.
_CLEAR = 3
# The poor die sooner, so the later deaths of a generation have more pension in any money. If log
# mortality falls by 0.15 for each unit of log pension, and that fades with age, the yearly drift is
# about this multiple of the variance of log pension. It is allowed for, give or take as much again.
_SELECTION = 0.008
_ADVICE = (
    "If they are as at death, set dead_amounts=at death, and revaluation to their annual rise; if "
    "they have risen like those of the living, or pensions do not rise, set dead_amounts=revalued."
)
SomeLives = TypeVar("SomeLives", bound=Lives)


class _Evidence(NamedTuple):
    """What the data show the amounts of the dead to be, or None; and how they show it."""

    kind: str | None
    reason: str


def in_one_money(
    lives: SomeLives, dead_amounts: str | None, revaluation: Any, earlier: Lives | None
) -> SomeLives:
    """The lives with their amounts revalued if the user says so, or else with any doubt stated."""
    kind = (
        None if dead_amounts is None else choose(dead_amounts, (AT_DEATH, REVALUED), "dead_amounts")
    )
    if kind == REVALUED and revaluation is not None:
        raise InputError("revaluation applies to amounts at death, but dead_amounts is revalued.")
    kind = kind or (None if revaluation is None else AT_DEATH)
    warnings = [warning for warning in lives.warnings if warning.code != DEAD_AMOUNTS]
    if lives.in_one_money:
        if kind != AT_DEATH:
            return lives
        text = f"The pensions of the dead in {lives.name} are revalued already, and are left alone."
        return replace(lives, warnings=(*warnings, note(text, DEAD_AMOUNTS)))
    warnings += _doubts(lives, kind, earlier)
    if kind == AT_DEATH:
        lives, text = _revalued(lives, revaluation)
        warnings.append(note(text, DEAD_AMOUNTS))
    return replace(lives, in_one_money=kind is not None, warnings=tuple(warnings))


def _doubts(lives: Lives, kind: str | None, earlier: Lives | None) -> list[Finding]:
    """What there is to say of the amounts of the dead, given what the user says that they are."""
    ago = years_between(lives.columns["death_date"], np.datetime64(lives.date, "D"))
    if ((ago > 1) & (lives.columns["pension"] > 0)).sum() < _FEWEST_DEATHS:
        return []
    evidence = (earlier and _from_two_extracts(earlier, lives)) or _from_one_extract(lives)
    subject = f"In {lives.name}, the pensions of the dead"
    if kind is not None:
        if evidence.kind in (None, kind):
            return []
        text = f"{subject} seem to be {evidence.kind}, though dead_amounts is {kind}"
        return [doubtful(f"{text}: {evidence.reason}.", DEAD_AMOUNTS)]
    if evidence.kind == REVALUED:
        text = f"{subject} are taken to be in the same money as those of the living"
        advice = "To confirm or correct that, set dead_amounts."
        return [note(f"{text}: {evidence.reason}. {advice}", DEAD_AMOUNTS)]
    text = (
        f"{subject} {'seem to' if evidence.kind else 'may'} be as at death, which would understate "
        f"mortality by amounts: {evidence.reason}. {_ADVICE}"
    )
    return [doubtful(text, DEAD_AMOUNTS)]


def _from_two_extracts(earlier: Lives, later: Lives) -> _Evidence | None:
    """Whether the pensions of those who were dead already rose when those of the living did."""
    places = Reconciliation.of(earlier, later).places_in_earlier
    before, status = (earlier.columns[name][places] for name in ("pension", "status"))
    rose = later.columns["pension"] > 1.0005 * before
    dead, paid = (
        (places >= 0) & (before > 0) & (status == kind) & later.having(kind)
        for kind in (Status.DECEASED, Status.PENSIONER)
    )
    if min(dead.sum(), paid.sum()) < _FEWEST_DEATHS or rose[paid].mean() < 0.5:
        return None
    if rose[dead].mean() > 0.2:
        return _Evidence(REVALUED, "they have risen since the earlier extract")
    return _Evidence(AT_DEATH, "unlike the living's, they did not rise since the earlier extract")


def _from_one_extract(lives: Lives) -> _Evidence:
    """Whether, among the dead of one sex, status and generation, later deaths have more pension."""
    columns = lives.columns
    ago = years_between(columns["death_date"], np.datetime64(lives.date, "D"))
    dead = (ago >= 0) & (columns["pension"] > 0)
    generation = columns["birth_date"][dead].astype("datetime64[Y]").astype(np.int64) // 3
    pairs = pd.DataFrame({"time": -ago[dead], "size": np.log(columns["pension"][dead])})
    groups = pairs.groupby([columns["sex"][dead], columns["last_status"][dead], generation])
    time, size = (pairs - groups.transform("mean")).to_numpy().T
    freedom, spread = len(pairs) - groups.ngroups - 1, float(time @ time)
    if freedom < _FEWEST_DEATHS or spread < 1:
        return _Evidence(None, "there are too few deaths to tell")
    slope = float(time @ size) / spread
    variance = float(np.sum((size - slope * time) ** 2)) / freedom
    selection = _SELECTION * variance
    lag, error = slope - selection, math.hypot(math.sqrt(variance / spread), selection / 2)
    trend = f"they lag by {lag:.1%} for each year since death, give or take {2 * error:.1%}"
    if lag > max(_CLEAR * error, _USUAL_RISE / 3):
        return _Evidence(AT_DEATH, trend)
    if lag + 2 * error < _USUAL_RISE:
        return _Evidence(REVALUED, trend)
    return _Evidence(None, f"the data cannot tell, as {trend}")


def _revalued(lives: SomeLives, revaluation: Any) -> tuple[SomeLives, str]:
    """The lives with each past pension brought up to date, and a sentence that says so."""
    amounts = dict(lives.tranches) or {"pension": lives.columns["pension"]}
    years = years_between(lives.ended(), np.datetime64(lives.date, "D"))
    years = np.maximum(np.nan_to_num(years), 0)
    rates: Mapping[str, Any]
    if revaluation is None:
        rates = {name: lives.escalations.get(name, lives.columns["escalation"]) for name in amounts}
        if all(np.isnan(rises[years > 0]).all() for rises in rates.values()) and years.any():
            raise InputError(
                "amounts at death need a revaluation: the annual rate at which pensions have "
                "risen, such as 0.025, or one for each tranche, as in pre97: 0, post97: 0.03."
            )
        how = "their own escalation"
    else:
        rates = _rates(revaluation, tuple(amounts))
        how = ", ".join(f"{rate:.2%} a year for {name}" for name, rate in rates.items())
        if len(set(rates.values())) == 1:
            how = f"{next(iter(rates.values())):.2%} a year"
    risen = {name: amounts[name] * (1 + np.nan_to_num(rates[name])) ** years for name in amounts}
    pension = np.sum(list(risen.values()), axis=0)
    growth = pension[years > 0].sum() / (lives.columns["pension"][years > 0].sum() or 1) - 1
    text = (
        f"In {lives.name}, the pensions of those who died or left are revalued to {lives.date} at "
        f"{how}, which adds {max(growth, -1) if years.any() else 0:.1%} to them."
    )
    columns = {**lives.columns, "pension": pension}
    return replace(lives, columns=columns, tranches=risen if lives.tranches else {}), text


def _rates(revaluation: Any, names: tuple[str, ...]) -> dict[str, float]:
    """The yearly rise of each tranche, from one number, text, a mapping or a table."""
    if isinstance(revaluation, Sheet | pd.DataFrame):
        pairs = _table_of_rates(revaluation)
    elif isinstance(revaluation, str) and re.search("[:=]", revaluation):
        parts = (re.split("[:=]", part, maxsplit=1) for part in re.split("[,;]", revaluation))
        pairs = [(part[0], part[-1]) for part in parts]
    elif hasattr(revaluation, "items"):
        pairs = list(revaluation.items())
    else:
        return dict.fromkeys(names, _rate(revaluation, "revaluation"))
    rates = {}
    for label, rate in pairs:
        name = choose(tranche_name(str(label).strip()), names, "tranche in revaluation")
        rates[name] = _rate(rate, f"the revaluation of {name}")
    if missing := [name for name in names if name not in rates]:
        raise InputError(f"revaluation has no rate for {', '.join(missing)}; give 0 for none.")
    return rates


def _table_of_rates(table: Sheet | pd.DataFrame) -> list[tuple[Any, Any]]:
    """The first column of a table, with its increases in payment or else with its second."""
    rows = table.rows if isinstance(table, Sheet) else [list(table), *table.to_numpy().tolist()]
    headings = [key(cell) for cell in rows[0]]
    if len(headings) < 2:
        raise InputError("revaluation must be one rate, or two columns: tranches and their rates.")
    headed = isinstance(table, pd.DataFrame) or headings[0] == "tranche"
    place = headings.index("increase") if "increase" in headings else 1
    return [(row[0], row[place]) for row in rows[int(headed) :] if not is_empty(row[0])]


def _rate(rate: Any, name: str) -> float:
    if isinstance(rate, str) and (match := re.fullmatch(r"\s*(-?\d*\.?\d+)\s*(%?)\s*", rate)):
        rate = float(match[1]) / (100 if match[2] else 1)
    return number(rate, name, low=-0.05, high=0.25)
