"""The analysis of change: from the signed-off figures to the new ones, one input at a time."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note
from xlmort.projection.basis import Basis
from xlmort.studies.annual_update.editions import GAIN_APART_FROM_DATA
from xlmort.studies.annual_update.inputs import Inputs
from xlmort.studies.annual_update.position import ANNUITY, LIABILITY, Figure, Position
from xlmort.studies.annual_update.record import Record
from xlmort.studies.annual_update.settings import BASIS_SETTINGS, complete

_UNWINDING, _PENSIONS, _TIME = "A year's interest", "Pensions due", "Rest of the passage of time"
_DATA_STEPS = ("Revised history", "New reference data", "New own data")
SETTINGS_STEP, METHOD_STEP = "Changed settings", "Method"
STEPS = (_UNWINDING, _PENSIONS, _TIME, *_DATA_STEPS, SETTINGS_STEP, "Interest", "Membership")
# The code of the warning that the step for settings holds only a change in the spread's gain.
GAIN_STEP = "gain-step"
_LARGE_GAIN_STEP = 0.01


def analysis_of_change(
    opening: Record, inputs: Inputs, closing: Position, gain: float | None
) -> tuple[pd.DataFrame, list[Finding]]:
    """A row for each figure and step, and any warnings. Steps are differences, so they add up.

    ``gain`` is the spread's gain in the closing basis, if it was chosen automatically.
    """
    warnings: list[Finding] = []
    if GAIN_APART_FROM_DATA in closing.rules:
        inputs = replace(inputs, held_gain=gain)
    before, after = opening.position.figures(), closing.figures()
    owed = bool(opening.members or closing.members)
    current = {
        figure: before[figure]
        for figure in after
        if figure in before and (owed or figure != LIABILITY)
    }
    columns = {"Opening": dict(current)} | {step: dict.fromkeys(current, 0.0) for step in STEPS}
    steps = _positions(opening, inputs, closing, warnings)
    columns |= step_through(current, steps, closing, after, warnings)
    if opening.members and LIABILITY in current and closing.time > opening.time:
        unwinding, pensions = roll_forward(opening.position, closing.time - opening.time)
        columns[_UNWINDING][LIABILITY], columns[_PENSIONS][LIABILITY] = unwinding, pensions
        columns[_TIME][LIABILITY] -= unwinding + pensions
    columns["Closing"] = current
    warnings += _gain_warnings(opening, inputs, closing, columns)
    rows = [
        (*figure, step, values[figure]) for figure in current for step, values in columns.items()
    ]
    return pd.DataFrame(rows, columns=["measure", "sex", "step", "value"]), warnings


def step_through(
    current: dict[Figure, float],
    steps: Iterable[tuple[str, Position]],
    closing: Position,
    closing_figures: dict[Figure, float],
    warnings: list[Finding],
) -> dict[str, dict[Figure, float]]:
    """Move the ``current`` figures through each step's position, and give each step's changes."""
    columns = {}
    for step, position in steps:
        now = closing_figures if position is closing else position.figures()
        if lacking := [figure for figure in current if figure not in now]:
            warnings.append(
                note(
                    f"The step {step!r} cannot value the {lacking[0][0].lower()}, so the next "
                    "step that can includes it."
                )
            )
        columns[step] = {figure: now.get(figure, was) - was for figure, was in current.items()}
        current |= {figure: now[figure] for figure in current if figure in now}
    return columns


def _gain_warnings(
    opening: Record, inputs: Inputs, closing: Position, columns: dict[str, dict[Figure, float]]
) -> list[Finding]:
    """Warn if the automatically chosen gain has changed, as one more year of data can cause."""
    old, new, step = opening.automatic_gain, inputs.held_gain, columns[SETTINGS_STEP]
    if not inputs.model_alone:
        return []
    if old is None or new is None or old == new or inputs.settings["jump_off"] != "filtered":
        return []
    text = f"The spread's gain, which is chosen automatically, has gone from {old:g} to {new:g}."
    advice = f"To hold it, set Spread gain to {old:g}."
    terms = (*BASIS_SETTINGS, "timing", "frequency", "headline_age")
    before, now = complete(opening.settings), complete(inputs.settings)
    corrected = (
        replace(opening.position, rules=closing.rules).figures() != opening.position.figures()
    )
    shares = [
        step[figure] / opened
        for figure, opened in columns["Opening"].items()
        if opened and figure[0] in (LIABILITY[0], ANNUITY)
    ]
    if corrected or not shares or any(now[term] != before[term] for term in terms):
        return [note(f"{text} The step {SETTINGS_STEP!r} includes that. {advice}")]
    largest = max(map(abs, shares))
    grade = doubtful if largest > _LARGE_GAIN_STEP else note
    owed = f", and the liability by {step[LIABILITY]:+,.0f}" if step.get(LIABILITY) else ""
    return [
        grade(
            f"{text} That moves the value of pensions by up to {largest:.2%}{owed}. The analysis "
            f"of change shows it as a step, in the place of changed settings. {advice}",
            GAIN_STEP,
        )
    ]


def _positions(
    opening: Record, inputs: Inputs, closing: Position, warnings: list[Finding]
) -> Iterator[tuple[str, Position]]:
    """Yield each step of the analysis, and the position after it.

    Until their own steps, last year's members are all alive and the curve is as it was. A new
    spread gain, and any correction to the rules, take effect with the changed settings. A change
    of method, or to another kind of basis, comes last, when the members whom it rates are in place.
    """
    position, elapsed = opening.position, closing.time - opening.time
    position = replace(
        position,
        time=closing.time,
        members=opening.members and opening.members.aged(opening.time, elapsed),
    )
    yield _TIME, position
    if inputs.data is not None or inputs.base == "model":
        for step, basis in _bases(opening, inputs, closing, warnings):
            yield step, (position := replace(position, basis=basis))
    last = closing if inputs.model_alone else replace(closing, basis=position.basis)
    if inputs.model_alone and (earlier := inputs.by_method_of(opening.inputs)):
        last = replace(closing, basis=_by_old_method(opening, earlier, position.basis, warnings))
    terms = replace(closing.payments, curve=position.payments.curve)
    position = replace(last, payments=terms, members=position.members, benefits=None)
    yield SETTINGS_STEP, position
    yield "Interest", replace(position, payments=closing.payments)
    yield "Membership", last
    if last is not closing:
        yield METHOD_STEP, closing


def _by_old_method(
    opening: Record, inputs: Inputs, so_far: Basis, warnings: list[Finding]
) -> Basis:
    """The basis with every new setting but the method. ``so_far`` has only the new data."""
    old, new = complete(opening.settings), complete(inputs.settings)
    if all(old[name] == new[name] for name in BASIS_SETTINGS):
        return so_far
    try:
        fit = replace(inputs, held_gain=opening.automatic_gain).fit()
        return fit.forecast(new["horizon"], new["jump_off"])
    except InputError as error:
        warnings.append(note(f"The change of method includes the other changed settings: {error}"))
        return so_far


def _bases(
    opening: Record, new: Inputs, closing: Position, warnings: list[Finding]
) -> Iterator[tuple[str, Basis]]:
    """Refit with last year's settings and spread gain, wherever a step changes the data."""
    gain = opening.automatic_gain if GAIN_APART_FROM_DATA in closing.rules else None
    previous = old = replace(opening.inputs, held_gain=gain)
    revised_data = _until(new.population, old.population)
    revised_reference = old.reference and new.reference and _until(new.reference, old.reference)
    stages = (
        (revised_data, revised_reference or old.reference),
        (revised_data, new.reference),
        (new.population, new.reference),
    )
    for step, (data, reference) in zip(_DATA_STEPS, stages, strict=True):
        stage = Inputs(data, reference, old.settings, gain)
        if stage.identity == previous.identity:
            continue
        previous = stage
        try:
            same = new.model_alone and stage.identity == new.identity
            yield (
                step,
                closing.basis
                if same
                else stage.fit().forecast(old.settings["horizon"], old.settings["jump_off"]),
            )
        except InputError as error:
            warnings.append(
                note(
                    f"The step {step!r} has no fit of its own, so a later step includes it: {error}"
                )
            )


def _until(new: Experience, old: Experience) -> Experience:
    return new.select(years=(0, old.years[-1])) if new.years[0] <= old.years[-1] else old


def roll_forward(opening: Position, elapsed: float) -> tuple[float, float]:
    """The interest on the opening liability, and the pensions expected since, with interest.

    Within a part of a year, that year's pensions are shared equally among its payment dates.
    """
    central = opening.portfolio()
    growth = 1 / float(opening.payments.curve.discount(elapsed))
    payments, until = opening.payments, elapsed
    if payments.timing != "continuous":
        dates = elapsed * payments.frequency
        # A leap day must not bring a payment forward, or put one off.
        dates = round(dates) if abs(elapsed - round(elapsed)) < 0.01 else dates
        until = (math.ceil if payments.timing == "due" else math.floor)(dates) / payments.frequency
    paid = np.interp(
        until, np.arange(central.flows.shape[1] + 1), np.append(0.0, central.flows[1].cumsum())
    )
    return central.liability * (growth - 1), -float(paid) * growth
