"""Reading an administrator's extract."""

from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from xlmort.data import benefit_terms
from xlmort.data.extracts.amounts import read_amounts
from xlmort.data.extracts.audit import audit_warnings
from xlmort.data.extracts.dating import extract_date
from xlmort.data.extracts.histories import read_histories, settle_statuses
from xlmort.data.extracts.lives import Lives
from xlmort.data.extracts.mapping import (
    MEANINGS,
    TRANCHE_ESCALATION,
    extract_roster,
    list_options,
    meaning_of,
)
from xlmort.data.extracts.merging import merged, with_dependants_apart
from xlmort.data.extracts.money_year import REVALUED, in_one_money
from xlmort.data.extracts.other_columns import read_factors
from xlmort.data.extracts.records import Records
from xlmort.data.intake.member_lists.options import ExtractOptions
from xlmort.data.intake.member_lists.status_words import Status
from xlmort.data.members import OLDEST
from xlmort.data.people import Columns
from xlmort.dates import Days
from xlmort.errors import InputError
from xlmort.names import NAMELESS, key
from xlmort.types import ColumnMapping, NumbersByLabel, Table, TableOrPath, Time


def read_records(
    source: Records | TableOrPath,
    columns: ColumnMapping | None = None,
    date: Time | None = None,
    earlier: Records | None = None,
    dead_amounts: str | None = None,
    revaluation: float | NumbersByLabel | Table | str | None = None,
    **options: Unpack[ExtractOptions],
) -> Records:
    """Read and audit an administrator's extract, with a row for each life past or present.

    source: A table with the columns id, sex, birth_date and pension, and usually status,
        entry_date, exit_date and death_date. In Python, a DataFrame, a CSV file or a workbook.
    columns: Your headings and what each stands for, as two columns or as text such as
        "Pre 97: pension_pre97, Area: region". Usual headings need none.
    date: The date of the extract. By default, that which it states or its latest events suggest.
    earlier: Last year's records, to reconcile these with.
    dead_amounts: Whether the pensions of those who died or left are "at death" or "revalued" to
        the date of the extract.
    revaluation: The annual rise that brings pensions at death up to date: one rate, or one for
        each tranche.
    options: What the table leaves open, such as "day_first=no; pension_per=month".
    """
    if isinstance(source, Records):
        if columns is not None or date is not None or options:
            raise InputError(
                "these records have been read already, so columns, date and the options of reading "
                "do not apply. Give them with the extract itself."
            )
        if earlier is None and dead_amounts is None and revaluation is None:
            return source
        records = source
    else:
        checked = list_options(columns, options)
        lives = _read_lives(Columns(extract_roster(source, checked), MEANINGS, checked), date)
        audited = replace(lives, warnings=(*lives.warnings, *audit_warnings(lives)))
        records = Records(**vars(audited))
    if earlier is not None:
        records = records.reconciled_with(earlier)
    return in_one_money(records, dead_amounts, revaluation, records.earlier)


def _read_lives(read: Columns, date: Time | None) -> Lives:
    """The lives in an extract, or a refusal that lists all the faults in its rows."""
    for name in ("id", "sex", "birth_date", "pension"):
        read.need(name)
    read.require("sex")
    columns = {"id": read.id_labels(), "sex": read.sexes("sex")} | read_histories(read)
    day = extract_date(read, columns, date)
    columns |= settle_statuses(read, columns, np.datetime64(day, "D"))
    columns |= with_dependants_apart(read, columns)
    gone = columns["status"] >= Status.DECEASED
    columns["pension"], tranches = read_amounts(read, ~gone)
    columns["group"], groups = read.labels("group")
    columns |= _benefit_terms(read, columns["pension"], gone)
    escalations = {
        part.removeprefix(TRANCHE_ESCALATION): benefit_terms.escalations(read, part)
        for part in read.parts("escalation")
        if part.startswith(TRANCHE_ESCALATION)
    }
    if strays := [name for name in escalations if name not in tranches]:
        raise InputError(f"{read.name} has escalation_{strays[0]}, but no pension_{strays[0]}.")
    factors = read_factors(read, gone, columns["status"] > Status.ACTIVE)
    columns = {name: np.array(column) for name, column in columns.items()}
    rows = Lives(columns, np.array(read.rows), day, tranches, factors, escalations, groups)
    lives = merged(read, rows)

    pension, gone = lives.columns["pension"], lives.having(Status.DECEASED, Status.ENDED)
    given = np.logical_or.reduce([read.given(part) for part in read.parts("pension")])
    blank = np.isin(columns["id"], lives.columns["id"][np.isnan(pension) & ~gone]) & ~given
    read.faults.add(blank, lambda _: f"pension is blank{_other_pension_columns(read)}")
    read.faults.refuse()
    return replace(
        lives,
        columns={**lives.columns, "pension": np.nan_to_num(pension)},
        in_one_money={key(cell) for cell in read.labels("dead_amounts")[1]} == {REVALUED},
        name=Lives.name if read.name in NAMELESS else read.name,
        warnings=read.findings(),
        reading=read.reading(meaning_of),
    )


def _other_pension_columns(read: Columns) -> str:
    """Advice for blank pensions, if a column that is not used may hold them."""
    unused = [table.label(j) for table in read.tables for j in table.unused()]
    if not (others := [heading for heading in unused if "pension" in key(heading)]):
        return ""
    both = f"{read.heading('pension')}: pension, {others[0]}: pension"
    return f". If it is under {others[0]!r}, add the two up with the option columns={both}"


def _benefit_terms(read: Columns, pension: Any, gone: Any) -> dict[str, Any]:
    """The optional columns that describe a pension and a spouse."""
    terms: dict[str, Any] = {
        "escalation": benefit_terms.escalations(read),
        "guarantee": benefit_terms.guarantees(read),
        "spouse_share": benefit_terms.spouse_shares(
            read, np.where(gone & (pension == 0), np.nan, pension)
        ),
        "spouse_birth_date": read.dates("spouse_birth_date"),
        "spouse_age": read.numbers("spouse_age", 0, OLDEST),
        "spouse_sex": read.sexes("spouse_sex"),
        "mortality_factor": benefit_terms.proportions(read, "mortality_factor", 0.1, 10),
    }
    born: Days = terms["spouse_birth_date"]
    read.faults.add(born > np.datetime64("today"), "spouse_birth_date is in the future")
    both = ~np.isnat(born) & ~np.isnan(terms["spouse_age"])
    read.faults.add(both, "give spouse_birth_date or spouse_age, not both")
    return terms
