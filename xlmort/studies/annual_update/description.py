"""An update's basis in words, and the experience behind it, as a board would read them."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from xlmort.actuarial.interest import Curve
from xlmort.actuarial.payments import Payments
from xlmort.actuarial.portfolio.benefits import Benefits
from xlmort.names import runs
from xlmort.projection.basis import Basis
from xlmort.projection.tabulated import GIVEN, Tabulated
from xlmort.studies.annual_update.composition import Composition
from xlmort.studies.annual_update.inputs import Inputs
from xlmort.studies.annual_update.method import FUND, NATIONAL
from xlmort.studies.annual_update.position import Position
from xlmort.studies.annual_update.settings import complete, stated
from xlmort.studies.calibration.equivalent import equivalent_percentages
from xlmort.studies.calibration.result import Calibration
from xlmort.types import Sex

_PEOPLE: dict[Sex, str] = {"male": "men", "female": "women"}
# The calibration's tables of actual and expected deaths, and the column that each is divided by.
_EXPERIENCE = {"totals": "sex", "by_age": "age", "by_year": "year", "by_status": "status"}
_SUMS = ["deaths", "expected", "fitted", "amounts", "expected_amounts", "fitted_amounts"]


def percentages_of(composition: Composition, position: Position) -> dict[Sex, float]:
    """The multiple of the standard for each sex that gives the liability; none for a model's."""
    if composition.adjustment is None:
        return {}

    def liability(basis: Basis) -> float:
        return replace(position, basis=basis).portfolio().liability

    return equivalent_percentages(composition.adjustment, composition.standard.basis, liability)


def experience_tables(calibration: Calibration) -> dict[str, pd.DataFrame]:
    """Actual over expected deaths before and after the adjustment, and the factors' effects."""
    totals = calibration.table("totals")
    parts = [totals[_SUMS].sum().to_frame().T.assign(by="all", level="all")]
    for name, by in _EXPERIENCE.items():
        if name in calibration.tables:
            table = calibration.table(name)
            parts.append(table[_SUMS].assign(by=by, level=table.iloc[:, 0].astype(str)))
    if "by_factor" in calibration.tables:
        table = calibration.table("by_factor")
        parts.append(table[_SUMS].assign(by=table["factor"], level=table["level"]))
    sums = pd.concat(parts, ignore_index=True)

    def ratio(actual: str, expected: str) -> pd.Series:
        return sums[actual] / sums[expected].replace(0, np.nan)

    experience = sums[["by", "level", "deaths"]].assign(
        expected_standard=sums["expected"],
        expected_basis=sums["fitted"],
        lives_before=ratio("deaths", "expected"),
        lives_after=ratio("deaths", "fitted"),
        amounts_before=ratio("amounts", "expected_amounts"),
        amounts_after=ratio("amounts", "fitted_amounts"),
    )
    others = (
        name for name in ("effects", "factor_tests", "classical") if name in calibration.tables
    )
    return {"experience": experience} | {name: calibration.table(name) for name in others}


def basis_in_words(
    inputs: Inputs, composition: Composition, position: Position, percentages: Mapping[Sex, float]
) -> pd.DataFrame:
    """A sentence or two on each part of the basis."""
    items = {
        "Base table": _base_table(inputs, composition, percentages),
        "Improvements": _improvements(inputs, composition, position.time),
        "Discount rate": f"{_rate_or_curve(position.payments.curve)}.",
        "Payments": f"Pensions are paid {payments_in_words(position.payments)}.",
    }
    if composition.fit and (words := method_in_words(inputs)):
        items["Method"] = words
    if position.benefits:
        items |= _benefits(position.benefits)
    return pd.DataFrame(items.items(), columns=["item", "text"])


def payments_in_words(payments: Payments) -> str:
    """When the pensions are paid, such as 'annually in advance'."""
    return str(payments).replace("yearly", "annually") if payments.frequency == 1 else str(payments)


def method_in_words(inputs: Inputs) -> str:
    """The spread and the shock years; nothing for the first release's method."""
    method, sentences = inputs.method, []
    if method.spread == NATIONAL:
        sentences.append(
            "The data are taken to be a country's, whose gap to a pool of countries narrows slowly."
        )
    elif method.spread == FUND:
        sentences.append("The population's mortality keeps a lasting ratio to the reference's.")
    data = (given for given in (inputs.data, inputs.reference) if given)
    if years := {int(y) for given in data for y in given.years}.intersection(method.fading):
        kept = f", apart from {method.excess_kept:.0%} that lasts" if method.excess_kept else ""
        sentences.append(
            f"The excess mortality of {runs(years)} fades by {1 - method.excess_decay:.0%} a "
            f"year{kept}."
        )
    return " ".join(sentences)


def _model(composition: Composition) -> str:
    fit = composition.fit
    assert fit is not None
    words = f"the {fit.model} model, fitted to {fit.window.data.name} in "
    words += runs(fit.window.weighted_years)
    return (
        f"{words}, with the trend of {fit.reference.window.data.name}" if fit.reference else words
    )


def _base_table(inputs: Inputs, composition: Composition, percentages: Mapping[Sex, float]) -> str:
    if inputs.base == "model":
        return f"The rates of {_model(composition)}."
    shares = [
        f"{percentages[sex]:.0%}{' of the standard table' if not place else ''} for {_PEOPLE[sex]}"
        for place, sex in enumerate(sex for sex in _PEOPLE if sex in percentages)
    ]
    sentences, adjustment = [f"{' and '.join(shares)}."], composition.adjustment
    if adjustment and (adjustment.rating or adjustment.fade):
        sentences = [f"Equivalent to {' and '.join(shares)}, which give the same liability."]
    if composition.calibration:
        sentences.append(composition.calibration.method)
    if not (standard := inputs.scheme.standard):
        sentences.append(f"The standard is {_model(composition)}.")
    elif inputs.improvements in ("table", "none"):
        sentences.append(f"The standard is {_named('table', standard.name)}.")
    else:
        name = _named("table", standard.name)
        sentences.append(f"The standard is {name}, for {composition.standard.base_year}.")
    return " ".join(sentences)


def _named(kind: str, name: str) -> str:
    """A table or scale in words. Its name is quoted, as it is often just that of a file."""
    if name.startswith(f"the {kind} "):
        return name
    return f"the {kind} given" if name == GIVEN else f'the {kind} "{name}"'


def _improvements(inputs: Inputs, composition: Composition, time: float) -> str:
    kind, rate = inputs.improvements, stated(inputs.settings, "long_term_rate")
    if projection := composition.projection:
        years = runs(projection.window.data.years)
        words = f"The {kind} projection, fitted to {projection.window.data.name} in {years}"
        return (
            f"{words}, with a long-term rate of {_per_cent(rate)} a year." if rate else f"{words}."
        )
    if kind == "model":
        words = (
            "Those of the same model"
            if not inputs.uses_standard
            else f"Those of {_model(composition)}"
        )
    elif kind == "scale" and (scale := inputs.scheme.scale):
        words = f"Those of {_named('scale', scale.name)}"
        if isinstance(scale, Tabulated) and isinstance(scale.table, float):
            words = f"{_per_cent(abs(scale.table))} a year at every age"
    else:
        words = "Those that the standard table has" if kind == "table" else "None"
    if rate is None:
        return f"{words}."
    start = composition.standard.basis.extent.last_data_year or math.ceil(time) - 1
    years = complete(inputs.settings)["convergence"]
    return (
        f"{words}, converging over the {years} years after {start} to a long-term rate of "
        f"{_per_cent(rate)} a year, which falls to zero between ages 85 and 110."
    )


def _benefits(benefits: Benefits) -> dict[str, str]:
    items = {}
    if benefits.inflation:
        items["Inflation"] = f"{_rate_or_curve(benefits.inflation)}."
    if benefits.tranches:
        items["Increases"] = " ".join(
            f"Tranche {tranche.name}: {tranche.increase or 'as in the records'} in payment, and "
            f"{tranche.revaluation or 'none'} before."
            for tranche in benefits.tranches
        )
    spouses = []
    if benefits.married is not None:
        spouses.append(f"{_per_cent(benefits.married)} of members are married.")
    if (gap := benefits.age_gap) is not None:
        older = "man" if gap >= 0 else "woman"
        spouses.append(f"The {older} is {abs(gap):g} years older, unless the records give an age.")
    if benefits.death_before_retirement:
        spouses.append("A spouse's pension starts at once on death before retirement.")
    return items | ({"Spouses": " ".join(spouses)} if spouses else {})


def _rate_or_curve(curve: Curve) -> str:
    if curve.flat:
        return f"{_per_cent(curve.spots[0])} a year"
    first, last = map(_per_cent, curve.spots[[0, -1]])
    return f"Spot rates from {first} for one year to {last} for {curve.spots.size} years"


def _per_cent(rate: float) -> str:
    return f"{100 * rate:.4g}%"
