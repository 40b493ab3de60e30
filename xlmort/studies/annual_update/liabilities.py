"""The members' liability in an annual update, with its sensitivities and its risk margin."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from xlmort.actuarial.portfolio.valuation import Valuation, value
from xlmort.errors import ClusterError, InputError
from xlmort.findings import Finding, doubtful, note
from xlmort.projection.basis import Basis
from xlmort.studies.annual_update.position import COHORT, Position
from xlmort.studies.annual_update.record import Record
from xlmort.studies.risk_margin import risk_margin_of
from xlmort.studies.sensitivities import sensitivities_of

# The code of the warning that mortality measured by lives is applied to unequal pensions.
BY_LIVES = "by-lives"
_DISCLOSED_AGE, _YEARS_YOUNGER = 65, 20
# The warning is doubtful for a list at least this long, whose pensions have at least this
# coefficient of variation. That of a typical scheme is over 1.
_MANY_MEMBERS, _UNEQUAL_PENSIONS = 100, 0.75


@contextmanager
def unless_refused(name: str, warnings: list[Finding]) -> Iterator[None]:
    """Turn the refusal of one figure into a note, so that the update goes on without it."""
    try:
        yield
    except ClusterError:
        raise
    except InputError as error:
        warnings.append(note(f"There is no figure for {name}: {error}"))


def valuation_of(position: Position) -> Valuation[float]:
    """The valuation of the position's members on its central basis."""
    members = position.valued_members
    assert members is not None
    valuation: Valuation[float] = value(position.basis, members, **position.terms)
    return valuation


def risk_tables(
    position: Position,
    valuation: Valuation[float],
    higher_rate: Basis | None,
    settings: Mapping[str, Any],
    warnings: list[Finding],
) -> dict[str, pd.DataFrame]:
    """The sensitivities and the risk margin.

    ``higher_rate`` is the basis with its long-term rate 0.25% higher, if it has such a rate.
    """
    tables = {}
    with unless_refused("the sensitivities", warnings):
        long_term = replace(position, basis=higher_rate).holdings() if higher_rate else None
        table = sensitivities_of(valuation.holdings, long_term).table("sensitivities")
        tables["sensitivities"] = table[["sensitivity", "liability", "change", "share"]]
    with unless_refused("the risk margin", warnings):
        terms = {name: settings[name] for name in ("cost_of_capital", "taper", "taper_floor")}
        margin = risk_margin_of(valuation.holdings, **terms)
        row = {"risk_margin": margin.amount, "share": margin.share, **terms}
        tables["risk_margin"] = pd.DataFrame([row])
    return tables


def disclosures(
    position: Position, valuation: Valuation[float] | None, opening: Record | None
) -> pd.DataFrame:
    """The life expectancies and the duration that IAS 19 discloses, beside last year's."""
    age = max(_DISCLOSED_AGE, position.basis.extent.first_age)
    rows: list[tuple[str, str | None, float]] = []
    for sex in position.sexes:
        for years in (0, _YEARS_YOUNGER):
            expectancy = replace(position, time=position.time + years).measure(COHORT, sex, age=age)
            rows.append((f"Life expectancy at {age}, now aged {age - years}", sex, expectancy))
    if valuation:
        rows.append(("Duration of the liability", None, valuation.duration))
    signed = opening.tables.get("disclosures", ()) if opening else ()
    before = {(row["item"], row["sex"]): row["value"] for row in signed}
    return pd.DataFrame(
        [(item, sex, figure, before.get((item, sex), np.nan)) for item, sex, figure in rows],
        columns=["item", "sex", "value", "opening"],
    )


def by_lives_warnings(valuation: Valuation[float], sample: bool) -> list[Finding]:
    """Say what it can cost to value unequal pensions on the model's fit to deaths by lives."""
    columns = valuation.holdings.members.columns
    pensions = columns["pension"]
    rated_already = np.isfinite(columns["mortality_factor"]).any()
    if pensions.size < 2 or np.ptp(pensions) == 0 or rated_already:
        return []
    material = (
        pensions.size >= _MANY_MEMBERS and pensions.std() > _UNEQUAL_PENSIONS * pensions.mean()
    )
    text = (
        "The base table is fitted to deaths by lives, unless the data are weighted by amounts "
        "already. Members with large pensions tend to live longer, so that can leave the liability "
        "about 3% short. To allow for it, calibrate a standard table to member records."
    )
    return [(doubtful if material and not sample else note)(text, BY_LIVES)]
