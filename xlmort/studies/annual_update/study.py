"""Check the data, fit, forecast, simulate, and compare with the last signed-off update."""

import datetime
import math
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from xlmort.actuarial.interest import Curve, as_curve
from xlmort.actuarial.portfolio.central import remembering_valuations
from xlmort.data.experience import Experience
from xlmort.data.extracts.records import Records
from xlmort.data.members import Members, read_members
from xlmort.dates import calendar_times, in_words, year_fraction
from xlmort.errors import InputError
from xlmort.findings import LEFT_OUT, Finding, note, worst_first
from xlmort.models.contract import Fit
from xlmort.models.spread.shock_years import SHOCKS_OUTSIDE
from xlmort.projection.basis import Basis
from xlmort.projection.published import Improvements
from xlmort.projection.simulation import Simulation
from xlmort.report import Report
from xlmort.studies.annual_update import data_checks, description, figures, liabilities
from xlmort.studies.annual_update.applicability import unused_warnings
from xlmort.studies.annual_update.arguments import gathered, is_simulated
from xlmort.studies.annual_update.capital import capital_tables
from xlmort.studies.annual_update.change import analysis_of_change
from xlmort.studies.annual_update.chart_tables import chart_tables
from xlmort.studies.annual_update.charts import CHARTS
from xlmort.studies.annual_update.composition import Composition, at_higher_rate, compose
from xlmort.studies.annual_update.editions import CURRENT_RULES, Rules
from xlmort.studies.annual_update.inputs import Inputs, automatic_gain
from xlmort.studies.annual_update.membership import membership_warnings
from xlmort.studies.annual_update.position import Position
from xlmort.studies.annual_update.record import Record, Rows, by_sex_alone
from xlmort.studies.annual_update.scheme_change import scheme_change
from xlmort.studies.annual_update.scheme_inputs import NO_SCHEME, SchemeInputs
from xlmort.studies.annual_update.settings import AUTOMATIC, PROJECTIONS, complete, stated
from xlmort.studies.annual_update.trend_assumption import alternatives_table, improvement_table
from xlmort.studies.calibration.result import Calibration
from xlmort.types import Interest, MemberList, RateSourceLike, TableOrPath
from xlmort.version import __version__

_DAY = datetime.timedelta(1)


@dataclass(frozen=True, eq=False, repr=False)
class AnnualUpdate(Report):
    """A Report that also holds the fit, the new basis and the draft record.

    ``fit`` is None if no model was fitted, and ``calibration`` if no experience was studied.
    """

    fit: Fit | None = field(kw_only=True)
    calibration: Calibration | None = field(default=None, kw_only=True)
    record: Record = field(kw_only=True)
    opening: Record | None = field(kw_only=True)

    @property
    def basis(self) -> Basis:
        """The new mortality basis."""
        return self.record.basis

    def sign_off(
        self, by: str, accept: bool = True, reviewer: str | None = None, comment: str | None = None
    ) -> Record:
        """Sign off the update, and return the record to pass as next year's ``opening``.

        An unusable update cannot be signed off.

        by: The name of the person who signs off.
        accept: Whether they accept the doubtful warnings. If not, a doubtful update is refused.
        reviewer: The name of a second person, who has reviewed it and signs too.
        comment: What the signer wishes to have on the record.
        """
        return self.record.sign_off(by, accept, (), reviewer, comment)


def annual_update(
    data: Experience | None = None,
    reference: Experience | None = None,
    members: MemberList | None = None,
    curve: Interest | None = None,
    opening: Record | None = None,
    executor: Executor | None = None,
    records: Records | TableOrPath | None = None,
    standard: RateSourceLike | TableOrPath | None = None,
    improvements: Improvements | None = None,
    tranches: TableOrPath | None = None,
    inflation: Interest | None = None,
    **settings: object,
) -> AnnualUpdate:
    """Update a mortality basis, and any members' liability and capital. The result is a draft.

    The basis is a model's fit to your data, or a standard table that is calibrated to member
    records or taken at a stated percentage. Its improvements are the model's, a scale or a standard
    projection, and may converge to a long-term rate.

    data: Your own population, by sex. A standard table or member records need none.
    reference: The large population that sets the trend. Without one, the data set their own.
    members: The members to value, from read_members or as a table.
    curve: Spot rates, in place of the setting for interest.
    opening: Last year's signed-off record. Its settings, standard table, scale and tranches hold
        unless you give others, and its dates move on with the data or the records.
    executor: A Dask client or an executor, for the one-year VaR.
    records: An administrator's extract from read_records, in place of members.
    standard: A standard table, such as a Basis by age and sex for the setting table_year.
    improvements: A scale or a projection for that table; or "model", "table", "apci", "rpec" or
        "none", as for the setting.
    tranches: The increase and the revaluation of each tranche of the records, as for value.
    inflation: An annual rate or a spot curve, for the tranches that follow inflation.
    settings: As on the workbook's Settings sheet; a first update must give interest. In a sheet, a
        range of names and values, or text such as "interest=0.02; paths=1000". For the
        methods of a new workbook, give population_kind as "fund" or "country", and shock_years.
    """
    if opening is not None and (not isinstance(opening, Record) or opening.signed_by is None):
        raise InputError("opening must be a signed-off record, as last_year.sign_off(name) gives.")
    given: dict[str, Any] = {"records": records, "standard": standard, "improvements": improvements}
    given |= {"tranches": tranches, "inflation": inflation}
    inputs, notes = gathered(data, reference, given, settings, opening, curve is not None)
    listed = None if members is None else read_members(members)
    spots = None if curve is None else as_curve(curve)
    sample = is_simulated(data, reference, listed, inputs.scheme.records)
    return run_update(
        inputs, listed, spots, opening, notes, sample, executor=executor, first_fans=True
    )


@remembering_valuations()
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
    first_fans: bool = False,
) -> AnnualUpdate:
    """The update, from checked settings. ``sample`` marks a run on the built-in sample data.

    ``sources`` says which files the inputs came from and ``reading`` how they were read, for the
    record. Earlier ``rules`` serve only to verify the figures of an earlier edition. With
    ``first_fans``, the tables include the two fans of the first release.
    """
    inputs, settings = _as_used(given, sample), complete(given.settings)
    records = inputs.scheme.records
    _check_members(inputs.scheme, members)
    notes = [*warnings, *unused_warnings(inputs), *(records.warnings if records else ())]
    fit = _checked_fit(inputs, notes) if inputs.fits_model else None
    year, time = _year_and_time(inputs, fit)
    composition = compose(inputs, time, fit)
    basis = composition.basis
    if composition.projection:
        notes += data_checks.projection_warnings(composition.projection, inputs)
    if settings["headline_age"] < basis.extent.first_age:
        first = f"{'fitted' if inputs.model_alone else 'of the basis'}, {basis.extent.first_age}"
        raise InputError(f"Headline age is below the first age {first}. Raise it.")
    paths = composition.paths(settings["paths"], settings["seed"])
    position = Position.of(basis, time, settings, curve, members, rules, inputs.scheme)
    notes += [*basis.warnings, *position.payments.curve.warnings]

    kept, later = _liability_tables(
        inputs, composition, position, paths, opening, sample, executor, notes
    )
    frames = {
        "headlines": figures.headline_figures(position, paths, opening),
        "values_by_age": figures.values_by_age(position),
    }
    if fit and paths and inputs.model_alone:
        frames |= chart_tables(fit, paths, inputs, notes, first_fans)
    frames |= {name: by_sex_alone(basis).table(name) for name in ("mu", "q")}
    if opening:
        if fit and inputs.base == opening.inputs.base == "model" and opening.data and inputs.data:
            frames["revised_history"] = _check_against(opening, inputs, fit, notes)
        notes += figures.comparison_warnings(year, position, settings, opening)
        later |= _changes(opening, inputs, composition, position, notes)
        kept["changes"] = later.pop("changes")
    later |= _basis_tables(inputs, composition, position)
    later["assumed_improvement"] = improvement_table(inputs, fit, position)
    later["alternatives"] = alternatives_table(inputs, composition, position, notes)
    personal = _record_tables(records, opening, later, notes) if records else {}

    # A new workbook lists its shock years whatever the data, so their absence is no news.
    warnings = worst_first(warning for warning in notes if warning.code != SHOCKS_OUTSIDE)
    record = Record(
        population=_population_name(inputs, sample),
        year=year,
        time=time,
        version=__version__,
        settings=settings if inputs.is_scheme else dict(given.settings),
        fingerprints=fingerprints(given.data, given.reference, members, curve, given.scheme),
        sample=sample,
        converged=all(part.converged for part in (fit, composition.projection) if part),
        figures=_rows(frames["headlines"]),
        values_by_age=_rows(frames["values_by_age"]),
        tables={name: _rows(frame) for name, frame in (kept | later).items()},
        sources=sources,
        model_summary=_summary(composition),
        basis=replace(basis, warnings=warnings, checked=True),
        data=inputs.data,
        reference=inputs.reference,
        members=members,
        curve=curve,
        history=(*opening.history, f"{opening.year}: {opening.status}") if opening else (),
        reading=reading,
        scheme=replace(inputs.scheme, sample_terms=()),
        standard=None if inputs.model_alone else composition.standard,
        adjustment=composition.adjustment,
    )
    items: dict[str, Any] = {
        "population": record.population,
        "valuation date": record.valuation_date,
        "status": record.status,
    }
    items |= {"liability": kept["liability"]["liability"][0]} if position.members else {}
    items |= {f"{row['measure'].lower()}, {row['sex']}": row["value"] for row in record.figures}
    return AnnualUpdate(
        f"Annual update {year}",
        items,
        kept | frames | later | personal,
        warnings,
        declared_charts=CHARTS,
        fit=fit,
        calibration=composition.calibration,
        record=record,
        opening=opening,
    )


def fingerprints(
    data: Experience | None,
    reference: Experience | None,
    members: Members | None,
    curve: Curve | None,
    scheme: SchemeInputs | None = None,
) -> dict[str, str | None]:
    """A hash of every input. Those of a scheme have no entry if they are absent."""
    named = {"data": data, "reference": reference, "members": members, "curve": curve}
    hashes = {name: given.fingerprint() if given else None for name, given in named.items()}
    return hashes | (scheme or NO_SCHEME).fingerprints()


def _as_used(given: Inputs, sample: bool) -> Inputs:
    """The inputs as they are used: checked, named, and cut off at the last year."""
    data, reference, settings = given.data, given.reference, given.settings
    for population in (given for given in (data, reference) if given is not None):
        if not isinstance(population, Experience):
            raise InputError("the data and the reference must come from read.")
        if not population.sexes or len(population.strata) > len(population.sexes):
            raise InputError(
                f"the annual update needs one population by sex, and {population.name} is not. Say "
                "which sex it is, or select one group."
            )
    if data and settings["population"] not in AUTOMATIC and not sample:
        data = replace(data, name=settings["population"])
    years = None if settings["last_year"] in AUTOMATIC else (0, settings["last_year"])
    data, reference = (given and given.select(years=years) for given in (data, reference))
    return Inputs(data, reference, settings, scheme=given.scheme)


def _check_members(scheme: SchemeInputs, members: Members | None) -> None:
    if scheme.records is None:
        return
    if members is not None:
        raise InputError("there are both member records and a list of members. Give only one.")
    if scheme.sample_terms and not is_simulated(scheme.records):
        raise InputError(
            "the records are your own, but these benefit terms are still the sample's: "
            f"{', '.join(scheme.sample_terms)}. Put the scheme's own in their place, or confirm"
            " them."
        )


def _checked_fit(inputs: Inputs, notes: list[Finding]) -> Fit:
    """The model's fit. What looks wrong in its data is added to ``notes``."""
    projected = inputs.improvements in PROJECTIONS
    if inputs.data and inputs.reference and not (inputs.leans or projected):
        unused = f"The model {inputs.settings['model']} takes no reference, so it is not used."
        notes.append(note(unused, LEFT_OUT))
    fit = inputs.fit()
    if fit.simulation_refusal and not inputs.is_scheme:
        raise InputError(
            "the annual update reports intervals and capital, so it needs a model that can be "
            f"simulated. {fit.simulation_refusal}"
        )
    notes += data_checks.data_warnings(fit, inputs)
    return fit


def _year_and_time(inputs: Inputs, fit: Fit | None) -> tuple[int, float]:
    """The last year of the experience, and the valuation date as a year with its fraction."""
    records, date = inputs.scheme.records, stated(inputs.settings, "valuation_date")
    if records is not None:
        if date is None:
            return records.date.year, records.time
        day = datetime.date.fromisoformat(date)
        # Accounts and extracts are drawn up at the end of a day, and most often of a month.
        ends = day == records.date or (day + _DAY).day == 1
        return records.date.year, year_fraction(day + _DAY if ends else day)
    if fit is None:
        if date is None:
            raise InputError("Valuation date is not given, and no data or records say what it is.")
        time = float(calendar_times(date))
        return math.ceil(time) - 1, time
    year = int(fit.window.data.years[-1])
    time = year + 1.0 if date is None else float(calendar_times(date))
    if not year <= time <= year + 10:
        raise InputError(
            f"Valuation date is {in_words(time)}, but the data end in {year}. It must be in the "
            "ten years from then."
        )
    return year, time


def _liability_tables(
    inputs: Inputs,
    composition: Composition,
    position: Position,
    paths: Simulation | None,
    opening: Record | None,
    sample: bool,
    executor: Executor | None,
    notes: list[Finding],
) -> tuple[dict[str, pd.DataFrame], dict[str, pd.DataFrame]]:
    """The tables of the liability that the first release had, and those that come after them."""
    if not position.members:
        return {}, {"disclosures": liabilities.disclosures(position, None, opening)}
    settings, valuation = complete(inputs.settings), liabilities.valuation_of(position)
    notes += valuation.holdings.warnings
    refitted = composition.fit if inputs.model_alone else None
    capital, advice, interval = capital_tables(
        position, valuation.liability, composition, paths, refitted, settings, executor, notes
    )
    kept = {
        "liability": valuation.table("totals").assign(low_95=interval[0], high_95=interval[1]),
        "split": valuation.table("split"),
        "cash_flows": valuation.table("cash_flows"),
        "capital": capital,
    }
    higher = at_higher_rate(inputs, position.time, composition)
    later = liabilities.risk_tables(position, valuation, higher, settings, notes)
    later["capital_advice"] = advice
    later["disclosures"] = liabilities.disclosures(position, valuation, opening)
    if inputs.scheme.records:
        later |= {
            "by_status": valuation.table("statuses"),
            "by_tranche": valuation.table("tranches"),
        }
    if inputs.base == "model":
        notes += liabilities.by_lives_warnings(valuation, sample)
    return kept, later


def _basis_tables(
    inputs: Inputs, composition: Composition, position: Position
) -> dict[str, pd.DataFrame]:
    """The basis in words, and any experience and percentages of the standard behind it."""
    percentages = description.percentages_of(composition, position)
    words = description.basis_in_words(inputs, composition, position, percentages)
    tables = {"basis_in_words": words}
    if composition.calibration:
        tables |= description.experience_tables(composition.calibration)
    if percentages:
        columns = ["sex", "percentage"]
        tables["equivalent_percentages"] = pd.DataFrame(percentages.items(), columns=columns)
    return tables


def _changes(
    opening: Record,
    inputs: Inputs,
    composition: Composition,
    position: Position,
    notes: list[Finding],
) -> dict[str, pd.DataFrame]:
    """The analysis of change, in the steps that suit the kind of update that it opens from."""
    if opening.is_scheme:
        tables, doubts = scheme_change(opening, inputs, composition, position)
    else:
        fit = composition.fit if inputs.model_alone else None
        gain = automatic_gain(inputs.settings, fit.describe()) if fit else None
        changes, doubts = analysis_of_change(opening, inputs, position, gain)
        tables = {"changes": changes}
    notes += doubts + membership_warnings(position, opening, tables["changes"])
    return tables


def _record_tables(
    records: Records, opening: Record | None, kept: dict[str, pd.DataFrame], notes: list[Finding]
) -> dict[str, pd.DataFrame]:
    """Add the audit and any reconciliation to ``kept``, and give the tables that name members."""
    kept["audit"] = records.table("audit")
    personal = {"queries": records.table("queries")}
    if opening and opening.records and opening.records.date < records.date:
        reconciled = records.reconcile(opening.records)
        kept["reconciliation"] = reconciled.table("reconciliation")
        personal["discrepancies"] = reconciled.table("discrepancies")
        notes += reconciled.warnings
    return personal


def _population_name(inputs: Inputs, sample: bool) -> str:
    if inputs.data and (inputs.base == "model" or inputs.scheme.records is None):
        return inputs.data.name
    names = (stated(inputs.settings, name) for name in ("population", "scheme_name"))
    if not sample and (name := next(filter(None, names), None)):
        return str(name)
    return inputs.scheme.records.name if inputs.scheme.records else "the scheme"


def _summary(composition: Composition) -> dict[str, Any]:
    """The summary of the model's fit, followed by those of any projection and calibration."""
    parts = {"": composition.fit, "projection: ": composition.projection}
    summary: dict[str, Any] = {}
    for prefix, part in (*parts.items(), ("calibration: ", composition.calibration)):
        if part:
            rows = part.table("summary").query("item != 'warning'").to_numpy()
            summary |= {prefix + item: "never" if v == np.inf else v for item, v in rows}
    return summary


def _rows(frame: pd.DataFrame) -> Rows:
    known = frame.notna() & ~frame.isin([np.inf, -np.inf])
    rows: list[dict[Any, Any]] = frame.astype(object).where(known, None).to_dict("records")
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
    notes += data_checks.unforeseen_cells(
        fit.window, opening.basis, opening.year, inputs.method.fading
    )
    return pd.concat(revised, names=["input", "row"]).droplevel("row").reset_index()
