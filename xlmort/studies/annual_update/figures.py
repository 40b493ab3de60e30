"""The headline figures, and how they compare with the last signed-off ones."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from xlmort.data.extracts.records import Records
from xlmort.findings import Finding, doubtful, note
from xlmort.projection.simulation import Simulation
from xlmort.strata import Stratum, by_stratum
from xlmort.studies.annual_update.position import LIABILITY, MEASURES, Position
from xlmort.studies.annual_update.record import Record, valuation_date_in_words
from xlmort.studies.annual_update.settings import ALL_SETTINGS, complete

_TABLE_AGES = np.arange(55, 95, 5)
_EXPECTED_TO_CHANGE = (
    "population",
    "last_year",
    "valuation_date",
    "trials",
    "extract_date",
    "study_period",
)


def headline_figures(
    position: Position, paths: Simulation | None, opening: Record | None
) -> pd.DataFrame:
    """Each measure at the valuation date, with its simulated 95% interval if there are paths.

    ``opening`` is the figure as it was signed off, at its own date. ``revision`` is today's figure
    less what the signed-off basis gives for today's date and terms, so it is the part of
    ``change`` that last year's basis did not foresee.
    """
    signed = {}
    if opening and opening.settings["headline_age"] == position.age:
        signed = {(row["measure"], row["sex"]): row["value"] for row in opening.figures}
    foreseen = replace(position, basis=opening.basis, members=None).figures() if opening else {}
    rows = []
    for measure in MEASURES:
        for sex in position.sexes:
            value = position.measure(measure, sex)
            low = high = np.nan
            if paths:
                low, high = np.quantile(position.measure(measure, sex, paths), [0.025, 0.975])
            before, expected = (known.get((measure, sex), np.nan) for known in (signed, foreseen))
            rows.append((measure, sex, value, low, high, before, value - before, value - expected))
    columns = ["measure", "sex", "value", "low_95", "high_95", "opening", "change", "revision"]
    return pd.DataFrame(rows, columns=columns)


def values_by_age(position: Position) -> pd.DataFrame:
    """The headline measures at every fifth age from 55 to 90."""
    extent = position.basis.extent
    ages = _TABLE_AGES[extent.first_age <= _TABLE_AGES]
    names = dict(zip(("period", "cohort", "annuity"), MEASURES, strict=True))
    frames = (
        pd.DataFrame(
            {"age": ages} | {k: position.measure(m, sex, age=ages) for k, m in names.items()}
        )
        for sex in position.sexes
    )
    return by_stratum(tuple(Stratum(sex) for sex in position.sexes), frames)


def comparison_warnings(
    year: int, position: Position, settings: Mapping[str, Any], opening: Record
) -> list[Finding]:
    """Warn unless this update is one year on from the last, with the same settings."""
    records = position.members if isinstance(position.members, Records) else None
    warnings, date = [], valuation_date_in_words(settings, records, position.time)
    if year <= opening.year:
        warnings.append(
            note(
                f"There is no new year: the data end in {year}, and the signed-off update was for "
                f"{opening.year}."
            )
        )
    elif position.time <= opening.time:
        warnings.append(
            doubtful(f"The valuation date, {date}, has not moved on since the sign-off.")
        )
    old, new = complete(opening.settings), complete(settings)
    changed = [
        f"{setting.label} from {old[name]} to {new[name]}"
        for name, setting in ALL_SETTINGS.items()
        if name not in _EXPECTED_TO_CHANGE and old[name] != new[name]
    ]
    if changed:
        warnings.append(note(f"Settings have changed since the sign-off: {'; '.join(changed)}."))
    curve = position.payments.curve.fingerprint()
    if opening.curve and position.time != opening.time and curve == opening.curve.fingerprint():
        warnings.append(
            doubtful(
                f"The curve is the one that was signed off for {opening.valuation_date}. Give the "
                f"curve for {date}."
            )
        )
    inflation = position.benefits and position.benefits.inflation
    signed = opening.scheme.inflation
    stale = signed and inflation and inflation.fingerprint() == signed.fingerprint()
    if stale and position.time != opening.time:
        text = f"The inflation curve is the one that was signed off for {opening.valuation_date}."
        warnings.append(doubtful(f"{text} Give this year's."))
    return warnings + _corrections_since(opening, position)


def _corrections_since(opening: Record, position: Position) -> list[Finding]:
    """A note if today's rules would have valued the signed-off members differently."""
    if opening.rules == position.rules:
        return []
    signed, corrected = (
        replace(opening.position, rules=rules).figures().get(LIABILITY, 0.0)
        for rules in (opening.rules, position.rules)
    )
    if math.isclose(signed, corrected):
        return []
    return [
        note(
            f"Corrections to xlmort since the sign-off would have made its liability "
            f"{corrected:,.0f}, not {signed:,.0f}. The step 'Changed settings' includes them, and "
            "xlmort verify names them for the signed-off workbook."
        )
    ]
