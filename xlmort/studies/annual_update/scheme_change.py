"""The analysis of change of a scheme's update, in the order that the profession uses.

The year's experience comes first, on last year's basis. The assumptions are then changed one at a
time. Every step is a change in the liability, so a profit is negative, and the steps add up.
"""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from xlmort.actuarial.portfolio.benefits import Benefits
from xlmort.data.extracts.records import Records
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note
from xlmort.projection.basis import Basis
from xlmort.strata import SEXES
from xlmort.studies.annual_update.change import METHOD_STEP, roll_forward, step_through
from xlmort.studies.annual_update.composition import Composition, adjusted, standard_of
from xlmort.studies.annual_update.inputs import Inputs
from xlmort.studies.annual_update.method import METHOD_SETTINGS
from xlmort.studies.annual_update.movements import movements, same_lives
from xlmort.studies.annual_update.position import LIABILITY, Position
from xlmort.studies.annual_update.record import Record
from xlmort.studies.annual_update.settings import BASIS_SETTINGS, NONE, complete, stated
from xlmort.studies.annual_update.standard import Standard

INTEREST, BENEFITS_PAID = "Interest on the opening liability", "Benefits paid"
INCREASES, MORTALITY_PROFIT = "Pension increases", "Mortality profit"
SPOUSES, OTHER = "Proportion married restated", "Other movements and data corrections"
BASE_TABLE, IMPROVEMENTS, BENEFIT_TERMS = "Base table", "Improvements", "Benefit terms"
INFLATION, DISCOUNT_RATE, TIME = "Inflation", "Discount rate", "Passage of time"
STEP_MEANINGS = {
    INTEREST: "The opening liability grows at last year's discount rate.",
    BENEFITS_PAID: "The benefits that the last valuation expected to pay, with their interest.",
    INCREASES: "Increases and revaluation as granted, less those assumed.",
    MORTALITY_PROFIT: (
        "Expected deaths less actual deaths, by amount at risk. A profit is negative, since more "
        "deaths lower the liability."
    ),
    SPOUSES: (
        "The last valuation expected some spouses to die, but the same proportion is again taken "
        "to be married."
    ),
    OTHER: "Exits, new members and dependants, accrual, and corrections to the records.",
    BASE_TABLE: "This year's experience and standard table, with last year's improvements.",
    IMPROVEMENTS: "This year's improvements, with the base table calibrated again under them.",
    METHOD_STEP: (
        "A change in how the base table is made, in the model's spread or shock years, or in the "
        "timing of payments."
    ),
    BENEFIT_TERMS: "A change in the tranches' increases, or in what is assumed of spouses.",
    INFLATION: "This year's inflation, in place of what last year's implied for today.",
    DISCOUNT_RATE: "This year's discount rate, in place of what last year's implied for today.",
    TIME: "The same age at the new date, on last year's basis.",
}
_CALIBRATION_SETTINGS = ("factors", "spouse_factors", "weights", "calibration_options")
_MODEL_SETTINGS = tuple(name for name in BASIS_SETTINGS if name != "exclude_years")
# The records hardly ever move the liability by more than this share in ways that were not assumed.
_ORDINARY_MOVEMENT = 0.1


def scheme_change(
    opening: Record, inputs: Inputs, composition: Composition, closing: Position
) -> tuple[dict[str, pd.DataFrame], list[Finding]]:
    """The table of changes, with any tables behind its steps, and warnings."""
    warnings: list[Finding] = []
    before, after = opening.position.figures(), closing.figures()
    owed = bool(opening.position.members or closing.members)
    current = {f: before[f] for f in after if f in before and (owed or f != LIABILITY)}
    columns = {"Opening": dict(current)}
    rolled = _rolled_forward(opening.position, closing)
    steps = [(TIME, rolled), *_assumptions(opening, inputs, composition, rolled, closing, warnings)]
    columns |= step_through(current, steps, closing, after, warnings)
    columns["Closing"] = current

    tables: dict[str, pd.DataFrame] = {}
    rows: list[tuple[str, str | None, str, float]] = []
    for figure in current:
        values = {step: by_figure[figure] for step, by_figure in columns.items()}
        if figure == LIABILITY:
            year = _experience(opening, rolled, values["Opening"], values[TIME], tables, warnings)
            values = {"Opening": values["Opening"], **year, **values}
            del values[TIME]
        else:
            values = {s: v for s, v in values.items() if s not in (BENEFIT_TERMS, INFLATION)}
        rows += [(*figure, step, value) for step, value in values.items()]
    changes = pd.DataFrame(rows, columns=["measure", "sex", "step", "value"])
    return {"changes": changes, **tables}, warnings


def _rolled_forward(opening: Position, closing: Position) -> Position:
    """This year's members and date, on last year's basis and terms.

    Interest and inflation move along their forward rates, as the last valuation assumed.
    """
    elapsed = max(closing.time - opening.time, 0.0)
    benefits = closing.benefits
    if opening.benefits and closing.benefits:
        old, new = opening.benefits, closing.benefits
        # A tranche that is new this year has no earlier terms to be valued on.
        known = {tranche.name: tranche for tranche in old.tranches}
        tranches = tuple(known.get(tranche.name, tranche) for tranche in new.tranches)
        inflation = old.inflation.after(elapsed) if old.inflation else new.inflation
        benefits = replace(old, tranches=tranches, inflation=inflation)
    return replace(
        opening,
        time=closing.time,
        members=closing.members,
        payments=replace(opening.payments, curve=opening.payments.curve.after(elapsed)),
        benefits=benefits,
    )


def _experience(
    opening: Record,
    rolled: Position,
    opened: float,
    change: float,
    tables: dict[str, pd.DataFrame],
    warnings: list[Finding],
) -> dict[str, float]:
    """Divide the ``change`` in the liability on last year's basis among the year's events."""
    position, elapsed = opening.position, rolled.time - opening.time
    steps = {INTEREST: 0.0, BENEFITS_PAID: 0.0}
    if position.members and elapsed > 0:
        steps[INTEREST], steps[BENEFITS_PAID] = roll_forward(position, elapsed)
    earlier, records = position.members, rolled.members
    try:
        if not (isinstance(earlier, Records) and isinstance(records, Records)):
            raise InputError("they need member records in both years.")
        if elapsed < 0:
            raise InputError("the valuation date is before the signed-off one.")
        if not same_lives(before := position.holdings(), records):
            warnings.append(
                doubtful(
                    "Most of the signed-off members are not in this extract under the same id and "
                    "date of birth. Check that it is the same scheme, numbered in the same way."
                )
            )
            raise InputError("the members cannot be followed from one extract to the next.")
        expected = opened + sum(steps.values())
        moved = movements(before, rolled.holdings(), (earlier, records), expected)
    except InputError as error:
        text = f"The pension increases and the mortality profit are within {OTHER.lower()}: {error}"
        warnings.append(note(text))
    else:
        steps |= {INCREASES: moved.increases, MORTALITY_PROFIT: moved.mortality}
        if moved.spouses:
            steps[SPOUSES] = moved.spouses
        tables |= moved.tables
        warnings += moved.warnings
    steps[OTHER] = change - sum(steps.values())
    if opened and records and abs(steps[OTHER]) > _ORDINARY_MOVEMENT * opened:
        warnings.append(
            doubtful(
                f"{OTHER} change the liability by {steps[OTHER] / opened:+.0%}. Check that the "
                "members are complete, and their pensions in the same units as last year's."
            )
        )
    return steps


def _assumptions(
    opening: Record,
    inputs: Inputs,
    composition: Composition,
    position: Position,
    closing: Position,
    warnings: list[Finding],
) -> Iterator[tuple[str, Position]]:
    """Yield each change of assumption, and the position after it."""
    for step, basis in _bases(opening, inputs, composition, closing.time, warnings):
        yield step, (position := replace(position, basis=basis) if basis else position)
    payments = replace(closing.payments, curve=position.payments.curve)
    position = replace(closing, payments=payments, benefits=position.benefits)
    yield METHOD_STEP, position
    if (old := position.benefits) and (new := closing.benefits):
        terms = replace(new, inflation=old.inflation or new.inflation)
        if _described(terms) != _described(old):
            yield BENEFIT_TERMS, (position := replace(position, benefits=terms))
    yield INFLATION, replace(position, benefits=closing.benefits)
    yield DISCOUNT_RATE, closing


def _described(benefits: Benefits) -> tuple[object, ...]:
    terms = benefits.married, benefits.age_gap, benefits.death_before_retirement
    return *terms, benefits.to_frame().to_numpy().tolist()


def _bases(
    opening: Record, inputs: Inputs, composition: Composition, time: float, warnings: list[Finding]
) -> Iterator[tuple[str, Basis | None]]:
    """This year's base table, and then its improvements too, each by last year's method.

    A step that cannot be made has no basis, and leaves its change to the next.
    """
    old, new = complete(opening.settings), complete(inputs.settings)
    base = opening.inputs.base
    method = {name: old[name] for name in _CALIBRATION_SETTINGS} | {"base": base}
    if base == "model":
        method |= {name: old[name] for name in _MODEL_SETTINGS}
    if inputs.by_method_of(opening.inputs):
        method |= {name: old[name] for name in METHOD_SETTINGS}
    if base != inputs.base:
        method |= {f"{sex}_percentage": old[f"{sex}_percentage"] for sex in SEXES}
    stage = replace(inputs, settings=new | method | {"improvements": inputs.improvements})
    unchanged = all(value == (new | {"base": inputs.base})[name] for name, value in method.items())
    try:
        improved = composition if unchanged else adjusted(stage, standard_of(stage, time))
    except InputError as error:
        warnings.append(
            note(
                "Last year's method cannot be applied to this year's inputs, so the step "
                f"{METHOD_STEP!r} includes the base table and the improvements: {error}"
            )
        )
        yield from ((BASE_TABLE, None), (IMPROVEMENTS, None))
        return
    try:
        signed, table = _signed_standard(opening), improved.standard
        if inputs.improvements == NONE and stage.uses_standard and inputs.scheme.standard:
            # Its rates serve every year, but last year's improvements ran from the table's own.
            table = replace(table, base_year=stated(new, "table_year") or signed.base_year)
        standard = table.with_improvements_of(signed)
        if standard is improved.standard:
            yield BASE_TABLE, improved.basis
        else:
            yield BASE_TABLE, adjusted(stage, Composition(standard.basis, standard)).basis
    except InputError as error:
        warnings.append(note(f"The step {IMPROVEMENTS!r} includes the base table: {error}"))
        yield BASE_TABLE, None
    yield IMPROVEMENTS, improved.basis


def _signed_standard(opening: Record) -> Standard:
    return opening.standard or Standard(opening.basis, opening.year + 1)
