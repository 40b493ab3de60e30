"""A table of actions in words, one to a row."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from xlmort.arguments import number, whole_number
from xlmort.data.intake.keys import name as as_text
from xlmort.errors import InputError
from xlmort.names import choose, key
from xlmort.projection.extent import LAST_AGE, Extent
from xlmort.strata import labels, sex_name
from xlmort.studies.cause_totals import ALL_CAUSES
from xlmort.studies.input_tables import Rows
from xlmort.studies.scenarios.factors import Factors
from xlmort.types import Sex

REDUCE, ELIMINATE, INCREASE = "reduce cause", "eliminate cause", "increase cause"
MOVE, SET_SHARE, SET_MOVE = "move people", "set share", "set yearly move"
ON_CAUSES = (REDUCE, ELIMINATE, INCREASE)
ACTIONS = (*ON_CAUSES, MOVE, SET_SHARE, SET_MOVE)
UNNAMED = "scenario"
_SHORT = {"reduce": REDUCE, "eliminate": ELIMINATE, "increase": INCREASE, "move": MOVE}
_HEADINGS = {
    "scenario": "name",
    "action": "",
    "target": "",
    "size": "",
    "start": "start year",
    "phase_in": "years to phase in",
    "until": "last year",
    "note": "",
}
_MOST_INCREASE = 10


@dataclass(frozen=True)
class Action:
    """One row of a table of actions.

    ``target`` holds the positions of some causes; or of a factor and one level; or of a factor and
    two levels, from and to. ``place`` names the row, for messages.
    """

    kind: str
    target: tuple[int, ...]
    size: float
    start: int
    phase_in: int
    until: int | None
    ages: tuple[float, float]
    sex: Sex | None
    place: str


def read_actions(
    table: Any, causes: Sequence[str], factors: Factors, extent: Extent
) -> dict[str, list[Action]]:
    """The actions of each scenario, by its name."""
    if not (rows := Rows.of(table, "actions", _HEADINGS)):
        return {}
    rows.allow(*list(_HEADINGS)[:-1], "age", "sex")
    rows.need("action", "target")
    codes, names = (
        rows.labels("scenario") if "scenario" in rows else (np.zeros(len(rows), int), (UNNAMED,))
    )
    kinds = rows.each("action", lambda cell: choose(cell, ACTIONS, "action", _SHORT))
    targets, sizes = rows.each("target", as_text), rows.numbers("size", np.nan)
    starts, ends = rows.years("start", extent.first_year), rows.years("until", 0)
    phases, (youngest, widths) = rows.numbers("phase_in", 0.0), rows.bands()
    sexes = rows.sexes()
    actions_by_scenario: dict[str, list[Action]] = {name: [] for name in names}
    for i, kind in enumerate(kinds.tolist()):
        try:
            action = Action(
                kind,
                _target(kind, str(targets[i]), causes, factors),
                _size(kind, float(sizes[i])),
                int(starts[i]),
                max(whole_number(float(phases[i]), "phase_in", 0, 200), 1),
                int(ends[i]) or None,
                (youngest[i], youngest[i] + widths[i] - 1),
                sex_name(sexes[i]) if sexes[i] else None,
                rows.where(i),
            )
            _check_reach(action, extent)
        except InputError as error:
            raise InputError(f"{rows.where(i)}: {error}") from None
        actions_by_scenario[names[codes[i]]].append(action)
    return actions_by_scenario


def _size(kind: str, size: float) -> float:
    if kind == ELIMINATE:
        if size != 1 and not np.isnan(size):
            raise InputError(f"to eliminate a cause, leave size blank; or use '{REDUCE}'.")
        return 1.0
    if np.isnan(size):
        raise InputError("size is blank. Give a fraction, such as 0.5 or 50%.")
    return number(size, "size, a fraction,", 0, _MOST_INCREASE if kind == INCREASE else 1)


def _check_reach(action: Action, extent: Extent) -> None:
    """Refuse an action that reaches nobody, since it must be a mistake."""
    if not extent.first_year <= action.start <= extent.years[-1]:
        raise InputError(
            f"it starts in {action.start}, outside the forecast. Start it in {extent.first_year}-"
            f"{extent.years[-1]}, or leave start blank."
        )
    if action.until is not None and action.until < (full := action.start + action.phase_in - 1):
        raise InputError(f"it ends in {action.until}, before it is in full force in {full}.")
    if action.ages[1] < extent.first_age or action.ages[0] > LAST_AGE:
        raise InputError(f"its ages are outside the model's, {extent.first_age}-{LAST_AGE}.")
    if action.sex and action.sex not in labels(extent.strata, "sex"):
        raise InputError(f"it is for {action.sex} lives, and the model has no rates just for them.")


def _target(kind: str, text: str, causes: Sequence[str], factors: Factors) -> tuple[int, ...]:
    if kind in ON_CAUSES:
        return _causes(text, causes)
    if not factors.names:
        raise InputError(f"'{kind}' needs risk factors. Give their prevalence and relative risks.")
    among: Sequence[int] = range(len(factors.names))
    if ":" in text:
        name, _, text = text.partition(":")
        among = [factors.names.index(choose(name.strip(), factors.names, "factor"))]
    # A level may itself hold the word, as "25 to 30" does, so every "to" is tried.
    readings = (
        [(text,)]
        if kind == SET_SHARE
        else [(text[: at.start()], text[at.end() :]) for at in re.finditer(r"\sto\s|->", text)]
    )
    matches = []
    for factor in among:
        known = [key(level) for level in factors.levels[factor]]
        for parts in readings:
            if all(key(part) in known for part in parts):
                matches.append((factor, *(known.index(key(part)) for part in parts)))
    if len(matches) == 1 and len(set(matches[0][1:])) == len(matches[0][1:]):
        return matches[0]
    if len(readings) == 1 and not matches:
        for part in readings[0]:
            choose(part.strip(), [level for i in among for level in factors.levels[i]], "level")
    name, levels = factors.names[among[0]], factors.levels[among[0]]
    example = levels[-1] if kind == SET_SHARE else f"{levels[-1]} to {levels[0]}"
    wanted = "one level" if kind == SET_SHARE else "two levels"
    raise InputError(f"the target must name {wanted} of one factor, as in '{name}: {example}'.")


def _causes(text: str, causes: Sequence[str]) -> tuple[int, ...]:
    """The positions of the causes that a text lists.

    A name may itself hold a separator, so the longest reading is tried first.
    """
    if key(text) == key(ALL_CAUSES):
        return tuple(range(len(causes)))
    pieces, known = re.split(r"([,;+]|\sand\s)", text), [key(cause) for cause in causes]
    positions, start = set(), 0
    while start < len(pieces):
        ends = range(len(pieces), start, -2)
        end = next((end for end in ends if key("".join(pieces[start:end])) in known), start + 1)
        if name := "".join(pieces[start:end]).strip():
            positions.add(causes.index(choose(name, causes, "cause")))
        start = end + 1
    if not positions:
        raise InputError(f"the target must name a cause: {', '.join(causes)}.")
    return tuple(sorted(positions))
