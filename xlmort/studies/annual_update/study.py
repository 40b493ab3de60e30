"""Check the data, fit, forecast, simulate, and compare with the last signed-off update."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from xlmort.actuarial.interest import Curve, as_curve
from xlmort.data.columns import as_number
from xlmort.data.experience import Experience
from xlmort.data.members import Members, read_members
from xlmort.dates import birthdays, calendar_times, in_words
from xlmort.errors import InputError
from xlmort.findings import LEFT_OUT, Finding, note, worst_first
from xlmort.models.contract import Fit
from xlmort.names import choose
from xlmort.projection.basis import Basis
from xlmort.report import Report
from xlmort.studies.annual_update import data_checks, figures
from xlmort.studies.annual_update.change import analysis_of_change
from xlmort.studies.annual_update.chart_tables import FAN_YEARS, chart_tables
from xlmort.studies.annual_update.editions import CURRENT_RULES, Rules
from xlmort.studies.annual_update.inputs import Inputs, automatic_gain
from xlmort.studies.annual_update.liabilities import liability_tables
from xlmort.studies.annual_update.membership import membership_warnings
from xlmort.studies.annual_update.position import Position
from xlmort.studies.annual_update.record import Record, Rows
from xlmort.studies.annual_update.settings import (
    AUTOMATIC,
    SETTINGS,
    checked_settings,
)
from xlmort.types import Interest, MemberList
from xlmort.version import __version__


@dataclass(frozen=True, eq=False, repr=False)
class AnnualUpdate(Report):
    """A Report that also holds the fit, the new basis and the draft record."""

    fit: Fit = field(kw_only=True)
    record: Record = field(kw_only=True)
    opening: Record | None = field(kw_only=True)

    @property
    def basis(self) -> Basis:
        """The new mortality basis."""
        return self.record.basis

    def sign_off(self, by: str, accept: bool = True) -> Record:
        """Sign off the update, and return the record to pass as next year's ``opening``.

        An unusable update cannot be signed off.

        by: The name of the person who signs off.
        accept: Whether they accept the doubtful warnings. If not, a doubtful update is refused.
        """
        return self.record.sign_off(by, accept)


def annual_update(
    data: Experience,
    reference: Experience | None = None,
    members: MemberList | None = None,
    curve: Interest | None = None,
    opening: Record | None = None,
    executor: Executor | None = None,
    **settings: object,
) -> AnnualUpdate:
    """Update a mortality basis, and any members' liability and capital. The result is a draft.

    data: Your own population, by sex.
    reference: The large population that sets the trend. Without one, the data set their own.
    members: The members to value, from read_members or as a table.
    curve: Spot rates, in place of the setting for interest.
    opening: Last year's signed-off record. Its settings hold unless you give others.
    executor: A Dask client or an executor, for the one-year VaR.
    settings: As on the workbook's Settings sheet; a first update must give interest. In a sheet, a
        range of names and values, or text such as "interest=0.02; paths=1000".
    """
    if opening is not None and (not isinstance(opening, Record) or opening.signed_by is None):
        raise InputError("opening must be a signed-off record, as last_year.sign_off(name) gives.")
    settings = {choose(name, SETTINGS, "setting"): value for name, value in settings.items()}
    if opening and opening.curve and curve is None and "interest" not in settings:
        raise InputError("the signed-off update used a curve. Give this year's, or give interest.")
    inherited = _inherited(opening, data, settings.get("last_year")) if opening else {}
    checked = checked_settings(inherited | settings, has_curve=curve is not None)
    listed = None if members is None else read_members(members)
    spots = None if curve is None else as_curve(curve)
    simulated = any(
        "simulated)" in getattr(given, "name", "") for given in (data, reference, listed)
    )
    return run_update(
        Inputs(data, reference, checked),
        listed,
        spots,
        opening,
        sample=simulated,
        executor=executor,
    )


def _inherited(opening: Record, data: Any, last_year: Any) -> dict[str, Any]:
    """Last year's settings. A valuation date moves on by as many years as the data have."""
    date = opening.settings["valuation_date"]
    if date not in AUTOMATIC and isinstance(data, Experience):
        year = np.fmin(as_number(last_year) or np.nan, data.years[-1])
        date = str(birthdays(np.array(date, dtype="datetime64[D]"), int(year) - opening.year))
    return {**opening.settings, "last_year": "latest", "valuation_date": date}


def run_update(
    given: Inputs,
    members: Members | None,
    curve: Curve | None,
    opening: Record | None,
    warnings: tuple[Finding, ...] = (),
    sample: bool = False,
    sources: tuple[str, ...] = (),
    executor: Executor | None = None,
    reading: tuple[str, ...] = (),
    rules: Rules = CURRENT_RULES,
) -> AnnualUpdate:
    """The update, from checked settings. ``sample`` marks a run on the built-in sample data.

    ``sources`` says which files the inputs came from and ``reading`` how they were read, for the
    record. Earlier ``rules`` serve only to verify the figures of an earlier edition.
    """
    inputs, settings = _as_used(given, sample), given.settings
    if inputs.reference and not inputs.leans:
        unused = f"The model {settings['model']} takes no reference, so it is not used."
        warnings += (note(unused, LEFT_OUT),)
    fit = inputs.fit()
    if fit.simulation_refusal:
        raise InputError(
            "the annual update reports intervals and capital, so it needs a model that can be "
            f"simulated. {fit.simulation_refusal}"
        )
    warnings += tuple(data_checks.data_warnings(fit, inputs.fit))
    year, jump_off = int(fit.window.data.years[-1]), settings["jump_off"]
    if settings["headline_age"] < fit.first_age:
        raise InputError(f"Headline age is below the first age fitted, {fit.first_age}. Raise it.")
    time = _valuation_time(settings, year)
    basis = fit.forecast(max(settings["horizon"], int(time) - fit.last_data_year), jump_off)
    paths = fit.simulate(settings["paths"], FAN_YEARS, settings["seed"], jump_off)
    position = Position.of(basis, time, settings, curve, members, rules)
    warnings += (*basis.warnings, *position.payments.curve.warnings)

    kept, notes = (
        liability_tables(position, fit, paths, settings, executor) if members else ({}, [])
    )
    frames = {
        "headlines": figures.headline_figures(position, paths, opening),
        "values_by_age": figures.values_by_age(position),
        **chart_tables(fit, paths, settings, notes),
        **{name: basis.table(name) for name in ("mu", "q")},
    }
    if opening:
        frames["revised_history"] = _check_against(opening, inputs, fit, notes)
        notes += figures.comparison_warnings(year, position, settings, opening)
        gain = automatic_gain(settings, fit.describe())
        kept["changes"], doubts = analysis_of_change(opening, inputs, position, gain)
        notes += doubts + membership_warnings(position, opening, kept["changes"])
    warnings = worst_first((*warnings, *notes))
    summary = fit.table("summary").query("item != 'warning'")
    record = Record(
        population=inputs.data.name,
        year=year,
        time=time,
        version=__version__,
        settings=dict(settings),
        fingerprints=fingerprints(given.data, given.reference, members, curve),
        sample=sample,
        converged=fit.converged,
        figures=_rows(frames["headlines"]),
        values_by_age=_rows(frames["values_by_age"]),
        tables={name: _rows(frame) for name, frame in kept.items()},
        sources=sources,
        model_summary={item: "never" if v == np.inf else v for item, v in summary.to_numpy()},
        basis=replace(basis, warnings=warnings, checked=True),
        data=inputs.data,
        reference=inputs.reference,
        members=members,
        curve=curve,
        history=(*opening.history, f"{opening.year}: {opening.status}") if opening else (),
        reading=reading,
    )
    items = {
        "population": record.population,
        "valuation date": in_words(time),
        "status": record.status,
    }
    items |= {"liability": kept["liability"]["liability"][0]} if members else {}
    items |= {f"{row['measure'].lower()}, {row['sex']}": row["value"] for row in record.figures}
    title = f"Annual update {year}"
    return AnnualUpdate(
        title, items, kept | frames, warnings, fit=fit, record=record, opening=opening
    )


def fingerprints(
    data: Experience, reference: Experience | None, members: Members | None, curve: Curve | None
) -> dict[str, str | None]:
    """A hash of every input."""
    named = {"data": data, "reference": reference, "members": members, "curve": curve}
    return {name: given.fingerprint() if given else None for name, given in named.items()}


def _as_used(given: Inputs, sample: bool) -> Inputs:
    """The inputs as they are used: checked, named, and cut off at the last year."""
    data, reference, settings = given.data, given.reference, given.settings
    for population in (data, data if reference is None else reference):
        if not isinstance(population, Experience):
            raise InputError("the data and the reference must come from read.")
        if not population.sexes or len(population.strata) > len(population.sexes):
            raise InputError(
                f"the annual update needs one population by sex, and {population.name} is not. Say "
                "which sex it is, or select one group."
            )
    if settings["population"] not in AUTOMATIC and not sample:
        data = replace(data, name=settings["population"])
    years = None if settings["last_year"] in AUTOMATIC else (0, settings["last_year"])
    return Inputs(data.select(years=years), reference and reference.select(years=years), settings)


def _valuation_time(settings: Mapping[str, Any], year: int) -> float:
    if settings["valuation_date"] in AUTOMATIC:
        return year + 1.0
    time = float(calendar_times(settings["valuation_date"]))
    if not year <= time <= year + 10:
        raise InputError(
            f"Valuation date is {in_words(time)}, but the data end in {year}. It must be in the "
            "ten years from then."
        )
    return time


def _rows(frame: pd.DataFrame) -> Rows:
    rows: list[dict[Any, Any]] = frame.astype(object).where(frame.notna(), None).to_dict("records")
    return tuple(rows)


def _check_against(opening: Record, inputs: Inputs, fit: Fit, notes: list[Finding]) -> pd.DataFrame:
    """The revised cells. What looks wrong is added to ``notes``."""
    revised = {}
    for sheet, old, new in (
        ("data", opening.data, inputs.data),
        ("reference", opening.reference, inputs.reference),
    ):
        if old and new:
            revised[sheet] = cells = data_checks.revised_cells(old, new)
            notes += [data_checks.revision_warning(old, new.name, cells)] if len(cells) else []
    notes += data_checks.unforeseen_cells(fit.window, opening.basis, opening.year)
    return pd.concat(revised, names=["input", "row"]).droplevel("row").reset_index()
