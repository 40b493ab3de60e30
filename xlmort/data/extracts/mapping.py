"""What each column of an extract holds: a standard column, a tranche, a rating factor or nothing.

The readers of member lists find the tables and the standard columns. The columns that they leave
are sorted here.
"""

import difflib
import itertools
import re
from collections.abc import Mapping, Sized
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from xlmort.arrays import Floats
from xlmort.data import statuses
from xlmort.data.intake.account import examples, shortened
from xlmort.data.intake.member_lists.headings import (
    Heading,
    heading_of,
    heading_units,
    is_called,
    stated_heading,
)
from xlmort.data.intake.member_lists.money import rough_amounts
from xlmort.data.intake.member_lists.options import (
    PERIODS_IN_A_YEAR,
    YEAR,
    ExtractOptions,
    ListOptions,
)
from xlmort.data.intake.member_lists.status_words import Status
from xlmort.data.intake.member_lists.tables import SAMPLE, Table, has_values, labels_in
from xlmort.data.intake.options import IGNORE
from xlmort.data.intake.rosters import Roster
from xlmort.data.intake.sheets import Sheet, is_empty
from xlmort.data.members import COLUMNS
from xlmort.errors import InputError
from xlmort.names import key, words
from xlmort.types import ColumnMapping, TableOrPath

# A tranche's column is one of the parts of "pension", and so is read with the same care for units.
TRANCHE, TOTAL, TRANCHE_ESCALATION = "pension+:", "pension+total", "escalation+:"
# The meaning of a rating factor that keeps its own heading, and the start of every factor's name.
FACTOR = "factor"
FACTOR_PREFIX = f"{FACTOR}:"

_SHARED = (
    *(name for name in COLUMNS if name != "age"),
    *statuses.COLUMNS,
    *("entry_date", "frequency", "normal_retirement_age", "spouse_pension"),
)
# The columns that only an extract has, and their headings as plain words between spaces.
_EXTRACT_HEADINGS = {
    "tranche": r"(pension |benefit )?(tranche|element|component|slice)( name| code| type)?",
    "last_status": r"(last|previous|prior|former) status|status (at|before) (death|exit)",
    "extract_date": r"(extract|effective|as at|as of) date|date of extract|as at|opgorelsesdato"
    r"|peildatum|stichtag",
    "dead_amounts": r"dead amounts",
    "linked_id": r"(linked|related|original|principal|parent|main) (member )?(id|no|number|ref)"
    r"|(linked|related|original|principal|main) member|(dependant|spouse) of",
}
# Headings and labels that are safe in an extract, but that a plain list of members does not heed.
_FURTHER_HEADINGS = {
    "id": r"(scheme|admin|our|unique|client) (ref|reference)( no| number)?|urn",
    "pension": r"ouderdomspensioen|alderspension|altersrente|(accrued|deferred) pension",
    "spouse_pension": r"(partner|nabestaanden)pensioen|aegtefaellepension"
    r"|(contingent|reversionary) (spouse|widow|dependant)( ?s)? pension",
    "entry_date": r"(date )?joined (the )?(plan|fund)|(participation|membership|scheme entry) date"
    r"|djs",
}
_FURTHER_STATUSES = (
    *((key(label), Status.DEPENDANT) for label in ("Ægtefælle", "Ægtefællepensionist", "Partner")),
    *((key(label), Status.DEFERRED) for label in ("Gewezen deelnemer", "Premievrij")),
    *(
        (key(label), Status.ENDED)
        for label in ("Waardeoverdracht", "Afkoop", "Trivial commutation")
    ),
)
MEANINGS = (*_SHARED, *_EXTRACT_HEADINGS)

_PERIOD_OF_SERVICE = re.compile(r"\b(pre|post) (19|20)?\d\d\b|\b(19|20)?\d\d (to )?(19|20)?\d\d\b")
_OF_PENSION = re.compile(r"\b(pensions?|pens?|annuity|rente|pensioen)\b|\w+pensi(on|oen)\b")
_OF_PARTS = re.compile(r"\b(gmp|excess|xs|tranche|bridging|avcs?)\b")
_NOT_A_PART = re.compile(
    r"\b(date|age|no|number|id|ref|type|code|service|factor|salary|lump|cash|value|contributions?"
    r"|increases?|rate|escalation|revaluation|spouses?|widows?|dependants?|contingent|partner\w*"
    r"|at|original|initial|previous|last|prior|band|group|total|nra|of which)\b"
)
_OF_BENEFITS = re.compile(r"\b(lump|cash|supplement\w*|bonus|allowance|benefit|amount|avcs?)\b")
_OF_OTHER_MONEY = re.compile(
    r"salary|earnings|\b(pay|wages?|income|contributions?|value|cetv|rank|score|code|no|number|id"
    r"|at|original|initial|previous|last|prior|total|spouses?|widows?|band)\b"
)
_NOT_A_TRANCHE = re.compile(
    r"(\w+_)?(band|group|date|age|type|id|no|number|increases?|rate|frequency|status)"
    r"|at_\w+|(last|prior|previous)_year"
)
_PLAIN_FACTOR = re.compile(
    r"postcode_(group|band)|ill_health|smoker|region|area|section|employer|occupation|collar|salary"
)
_NOT_OF_THE_NAME = re.compile(
    r"pensions?|pens?|amount|amt|annual|yearly|current|gross|p|a|pa|per|annum|year|gbp|eur|dkk|usd"
    r"|monthly|month|weekly|week|quarterly|quarter|pcm|000s?|thousands|in"
)
_PERSONAL = re.compile(
    r"(?<!scheme )(?<!employer )(?<!section )(?<!plan )(?<!fund )(?<!company )\bnames?\b"
    r"|(sur|fore|first|last|full|nick)names?|na(vn|am)\b|(vor|nach)name|\b(pre)?nom\b|initials?\b"
    r"|voorletters|^title$|\badd?res\w*|\baddr\b|street|straat|e ?mail|phone|telefo|\btel\b|mobile"
    r"|\bni(no)?\b|\bn i\b|national insurance|social security|\b(ssn|cpr|bsn|iban)\b|passport"
    r"|\bbank\b|sort code|account (no|number)|^(post|zip) ?code$|\b(notes?|comments?|remarks?)\b"
    r"|\b(id|ref|reference)$|\b(payroll|employee|staff|member) (no|number)$"
)
_INSURANCE_NUMBER = re.compile(r"\s*([A-Z]{2}( ?\d\d){3} ?[A-Z]|\d{6}-\d{4}|\d{3}-\d\d-\d{4})\s*")
_OF_CAUSES = re.compile(
    r"(reason|cause|mode)( code| (for|of) (cessation|termination))?"
    r"|(exit|cessation|movement) (code|mode|reason|description|event)"
)
_OF_HEALTH = re.compile(r"\b(ill health|smok\w*)\b")
_OF_DATES = re.compile(r"\b(date|dob|nrd|dor|dol)\b|dat(o|um)\b")
_DATE = re.compile(r"\s*(\d{4}-\d\d-\d\d|\d\d?[-/. ]\w{1,9}[-/. ](\d{4}|\d\d$))")
# Text with more distinct labels than this picks out people, and not groups of them.
_MOST_LEVELS = 200


def list_options(columns: ColumnMapping | None, options: Mapping[str, Any]) -> ListOptions:
    """The checked options of an extract, with its mapping of columns in any of its forms."""
    if isinstance(columns, Sheet):
        columns = _pairs_in([list(row) for row in columns.rows])
    elif isinstance(columns, pd.DataFrame):
        columns = _pairs_in([list(columns.columns), *columns.to_numpy(dtype=object).tolist()])
    empty = columns is None or (isinstance(columns, Sized) and not len(columns))
    checked = ListOptions.of({**options, "columns": None if empty else columns}, valuing=True)
    return replace(checked, statuses=(*checked.statuses, *_FURTHER_STATUSES))


def _pairs_in(rows: list[list[Any]]) -> list[tuple[Any, str]]:
    """The pairs in a table of headings and meanings. A row with no meaning maps nothing."""
    if any(len(row) < 2 for row in rows):
        raise InputError("columns needs two columns: your headings, and what each stands for.")
    title = " ".join(words(rows[0][0])) if rows else ""
    if re.fullmatch(r"0|(your |own |the |extract s )?(heading|column)s?( in .*)?", title):
        rows = rows[1:]
    return [(row[0], row[1]) for row in rows if not is_empty(row[0]) and not is_empty(row[1])]


def extract_roster(source: Any, options: ListOptions) -> Roster:
    """The tables of an extract, with its tranches and its stated factors among the columns used."""
    stated = {heading: _further_meaning(meaning) for heading, meaning in options.columns}
    shared = tuple(
        (heading, IGNORE if stated[heading] else meaning) for heading, meaning in options.columns
    )
    roster = Roster.of(source, _SHARED, replace(options, columns=shared, quoted_quickly=True))
    further = {heading: meaning for heading, meaning in stated.items() if meaning}
    tables = [_with_tranches(_with_further_columns(table, further)) for table in roster.tables]
    if any(name.startswith(TRANCHE) for table in tables for name in _names(table)):
        tables = [_with_total(_in_units_of_the_total(table)) for table in tables]
    return replace(roster, tables=tuple(tables))


def _names(table: Table) -> list[str]:
    return [heading.name for heading in table.used.values()]


def _further_meaning(meaning: str) -> str | None:
    """What the option columns means by a name, unless every list of members has that column."""
    by_key = {key(name): name for name in (*MEANINGS, IGNORE, FACTOR)}
    usual = heading_of(meaning)
    if part := _part_named(meaning):
        return part
    if name := by_key.get(key(meaning)) or (usual.name if usual else None):
        return name if name in (*_EXTRACT_HEADINGS, FACTOR) else None
    if nearest := difflib.get_close_matches(key(meaning), by_key, n=1, cutoff=0.87):
        raise InputError(
            f"unknown name in the option columns {meaning!r}. Did you mean {by_key[nearest[0]]!r}? "
            "If it is a rating factor, give it a name that is less like that."
        )
    return FACTOR_PREFIX + factor_name(meaning)


def _part_named(text: str) -> str | None:
    """The column that a name such as pension_pre97, escalation_pre97 or factor_area stands for."""
    match = re.fullmatch(r"(?i)\s*(pension|escalation|factor)_(\w.*)", text)
    if not match:
        return None
    kind, name = match[1].lower(), match[2]
    if kind == FACTOR:
        return FACTOR_PREFIX + factor_name(name)
    # "pension_monthly" is the whole pension, but "pension_a" is not one of so much a year.
    if (heading_of(text) and len(name) > 1) or _NOT_A_TRANCHE.fullmatch(factor_name(name)):
        return None
    return (TRANCHE if kind == "pension" else TRANCHE_ESCALATION) + tranche_name(name)


def listed_heading(factor: str) -> str:
    """A heading under which a rating factor is sure to be read as one, and as nothing else."""
    return factor if _PLAIN_FACTOR.fullmatch(factor) else f"{FACTOR}_{factor}"


def tranche_name(label: str) -> str:
    """The name of a tranche, which is the same however its label is spaced.

    >>> [tranche_name(label) for label in ("Pre 97", "pre97", "Post-88 GMP", "97-05")]
    ['pre97', 'pre97', 'post88_gmp', '97_05']
    """
    return re.sub(r"(?<=[a-z])_(?=\d)", "", factor_name(label))


def factor_name(heading: str) -> str:
    """The name of a rating factor: the words of its heading, joined by underscores."""
    if re.fullmatch(r"[a-z0-9]+(_[a-z0-9]+)*", heading):
        return heading
    return "_".join(words(heading)) or key(heading)


def _with_further_columns(table: Table, stated: Mapping[str, str]) -> Table:
    """The table with the columns that only an extract has, by the option or by their headings."""
    used = {j: h for j, h in table.used.items() if h.usual or not _part_named(h.text)}
    waived = set(table.waived)
    for j in [j for j in range(len(table.texts)) if j not in used]:
        text = table.texts[j]
        name = next((name for named, name in stated.items() if is_called(text, j, named)), None)
        if name and name.startswith(FACTOR_PREFIX):
            _refuse_a_misnamed_column(table, j, meaning_of(name))
        if name is None and j not in waived:
            name = _unaided_meaning(text, table.cells[j], replace(table, used=used))
            name = None if name in stated.values() else name
        if name is None:
            continue
        waived.discard(j)
        if name.startswith(TRANCHE) or name == "pension":
            used[j] = stated_heading(text, "pension", ["pension"])._replace(name=name)
            continue
        name = FACTOR_PREFIX + factor_name(table.label(j)) if name == FACTOR else name
        if rivals := [k for k, heading in used.items() if heading.name == name]:
            raise InputError(
                f"{table.where} has two {meaning_of(name)} columns, {table.label(rivals[0])!r} and "
                f"{table.label(j)!r}. Leave one out, as with columns={table.label(j)}: ignore."
            )
        used[j] = Heading(name, text, percent=heading_units(text).percent)
    return replace(table, used=dict(sorted(used.items())), waived=frozenset(waived))


def _refuse_a_misnamed_column(table: Table, place: int, name: str) -> None:
    """Refuse to take a date, a pension or a standard column as a rating factor by a slip."""
    text, column = table.texts[place], table.cells[place]
    heading, usual = " ".join(words(text)), heading_of(text)
    is_part = _PERIOD_OF_SERVICE.search(heading) or _OF_PENSION.search(heading)
    if usual and usual.name not in ("group", "age"):
        likely = usual.name
    elif is_part and not _NOT_A_PART.search(heading) and holds_money(column):
        likely = f"a tranche such as pension_{tranche_name(name)}"
    elif _holds_dates("", column):
        likely = "entry_date, exit_date, death_date or ignore"
    else:
        return
    raise InputError(
        f"the option columns maps {text!r} to {name!r}, which is no standard name and so would be "
        f"a rating factor. Map it to {likely}; or to factor, if it is one."
    )


def _unaided_meaning(text: str, column: pd.Series, table: Table) -> str | None:
    heading = " ".join(words(text))
    for name, pattern in (_EXTRACT_HEADINGS | _FURTHER_HEADINGS).items():
        if re.fullmatch(pattern, heading) and name not in table:
            if name == "pension" and any(_PERIOD_OF_SERVICE.search(t.lower()) for t in table.texts):
                return None
            # An effective date that differs by row is that of a status, and not of the extract.
            is_row_date = "effective" in heading and len(labels_in(column)) != 1
            return None if is_row_date else name
    if _gives_causes_of_exit(heading, column) and "exit_cause" not in table:
        return "exit_cause"
    unitless = [word for word in words(text) if not _NOT_OF_THE_NAME.fullmatch(word)]
    is_total = unitless == ["total"] and not _OF_PENSION.search(heading)
    if is_total and "pension" not in _names(table) and _holds_numbers(column):
        split = any(_PERIOD_OF_SERVICE.search(" ".join(words(other))) for other in table.texts)
        return "pension" if split or "pension" in table else None
    if part := _part_named(text):
        numeric = _holds_numbers(column) or not has_values(column)
        return part if numeric or part.startswith(FACTOR_PREFIX) else None
    if _OF_HEALTH.search(heading) and not _holds_dates(heading, column):
        return FACTOR
    return None


def _gives_causes_of_exit(heading: str, column: pd.Series) -> bool:
    """Whether a column under a heading such as "Reason" says who left by death."""
    if not _OF_CAUSES.fullmatch(heading):
        return False
    meaning = ListOptions().status
    return any(meaning(str(label)) is Status.DECEASED for label in labels_in(column))


def _with_tranches(table: Table) -> Table:
    """The table with those of its unused columns that are plainly parts of the pension.

    A heading such as "Pre 97 Pension" is enough by itself. One such as "GMP" may be within another
    column, and so counts only if it is needed to make up a total.
    """
    possible, plain = {}, {}
    for j in (j for j in table.unused() if j not in table.waived):
        text = table.texts[j]
        heading = " ".join(words(text))
        period, pension = _PERIOD_OF_SERVICE.search(heading), _OF_PENSION.search(heading)
        part = _OF_PARTS.search(heading)
        if heading_of(text) or _NOT_A_PART.search(heading) or not (period or pension or part):
            continue
        if _holds_numbers(table.cells[j]) and not heading_units(text).percent:
            name = " ".join(word for word in words(text) if not _NOT_OF_THE_NAME.fullmatch(word))
            stated = stated_heading(text, "pension", ["pension"])
            possible[j] = stated._replace(name=TRANCHE + tranche_name(name or heading))
            if period and not part and (pension or holds_money(table.cells[j])):
                plain[j] = possible[j]
    for wiped, parts in itertools.product((False, True), (plain, possible)):
        candidate = replace(table, used=dict(sorted({**table.used, **parts}.items())))
        candidate = _in_units_of_the_total(candidate)
        if parts and _parts_make_the_total(candidate, wiped):
            return candidate
    mapped = any(name.startswith(TRANCHE) for name in _names(table))
    if "pension" in _names(table) and not mapped:
        return table
    return replace(table, used=dict(sorted({**table.used, **plain}.items())))


def _in_units_of_the_total(table: Table) -> Table:
    """The table with its tranches monthly, say, if they add up to a total that is so headed."""
    periods = [h.period for h in table.used.values() if h.name == "pension" and h.period]
    if len(periods) != 1:
        return table
    used = {
        j: h._replace(period=periods[0]) if h.name.startswith(TRANCHE) and not h.period else h
        for j, h in table.used.items()
    }
    alike = replace(table, used=used)
    return alike if _parts_make_the_total(alike, wiped=True) else table


def _parts_make_the_total(table: Table, wiped: bool) -> bool:
    """Whether the tranches add up to the pension in most of the rows that have both.

    With ``wiped``, a row that lacks a tranche may fall short, as if that was wiped at death.
    """

    def yearly(j: int) -> Floats:
        heading = table.used[j]
        times = PERIODS_IN_A_YEAR[heading.period or YEAR] * (heading.multiple or 1)
        return np.nan_to_num(rough_amounts(table.cells[j].iloc[:SAMPLE])) * times

    totals = [yearly(j) for j, heading in table.used.items() if heading.name == "pension"]
    parts = [yearly(j) for j, heading in table.used.items() if heading.name.startswith(TRANCHE)]
    if len(totals) != 1 or len(parts) < 2:
        return False
    added = np.sum(parts, axis=0)
    agreeing = np.isclose(added, totals[0], rtol=1e-3, atol=len(parts))
    compared = added * totals[0] > 0
    short = wiped & ~agreeing & (added < totals[0]) & (np.min(parts, axis=0) == 0)
    count = (agreeing & compared).sum()
    return bool(count > 0.9 * (compared & ~short).sum() and count > 0.4 * compared.sum())


def _with_total(table: Table) -> Table:
    """The table with its pension as the total of its tranches."""
    if _names(table).count("pension") > 1:
        raise InputError(
            f"{table.where} has tranches, and also several columns that are mapped to pension. "
            "Give each part a tranche's name, such as pension_pre97, and map only a total to it."
        )
    used = {
        j: heading._replace(name=TOTAL) if heading.name == "pension" else heading
        for j, heading in table.used.items()
    }
    return replace(table, used=used)


def _some_labels(column: pd.Series) -> list[Any]:
    return labels_in(column.dropna().iloc[:100]) or labels_in(column)[:100]


def _holds_numbers(column: pd.Series) -> bool:
    labels = _some_labels(column)
    numbers = rough_amounts(pd.Series(labels, dtype=object))
    return bool(labels) and bool(np.isfinite(numbers).mean() > 0.5)


def holds_money(column: pd.Series) -> bool:
    """Whether a column's numbers are as large and as varied as pensions are."""
    numbers = rough_amounts(pd.Series(_some_labels(column), dtype=object))
    positive = numbers[numbers > 0]
    if not positive.size or np.median(positive) < 100:
        return False
    are_years = ((positive >= 1900) & (positive <= 2100)).all()
    return bool((positive % 1 != 0).any() or (positive.size > 10 and not are_years))


def _holds_dates(heading: str, column: pd.Series) -> bool:
    labels = _some_labels(column)
    dated = sum(bool(_DATE.match(str(label))) for label in labels)
    return bool(_OF_DATES.search(heading)) or dated > len(labels) / 2


def kind_of_unused(table: Table, place: int) -> str:
    """What a column with no standard meaning holds: "personal", "date", "other" or a FACTOR."""
    text, column = table.texts[place], table.cells[place]
    heading, labels = " ".join(words(text)), labels_in(column)
    if _PERSONAL.search(heading) or any(_INSURANCE_NUMBER.fullmatch(str(c)) for c in labels[:20]):
        return "personal"
    if _holds_dates(heading, column):
        return "date"
    if place in table.waived or heading_of(text) or not heading:
        return "other"
    if _holds_numbers(column):
        return "other" if _OF_PENSION.search(heading) and "band" not in heading else FACTOR
    unique = len(labels) > 10 and len(labels) > 0.8 * column.iloc[:SAMPLE].count()
    return "personal" if unique or len(labels) > _MOST_LEVELS else FACTOR


def may_be_a_benefit(table: Table, place: int) -> bool:
    """Whether an unused column may be a part of the pension that would go unvalued.

    Beside tranches that no total confirms, any column of money may be one.
    """
    heading, names = " ".join(words(table.texts[place])), _names(table)
    if place in table.waived or _OF_OTHER_MONEY.search(heading):
        return False
    column = table.cells[place]
    if _OF_BENEFITS.search(heading) and not _OF_PENSION.search(heading):
        return holds_money(column)
    if "pension" in names or TOTAL in names:
        return False
    named = _OF_PENSION.search(heading) or _OF_PARTS.search(heading)
    return (
        _holds_numbers(column) if named and not _NOT_A_PART.search(heading) else holds_money(column)
    )


def meaning_of(name: str) -> str:
    """A column's meaning as the option columns gives it."""
    if name == TOTAL:
        return "pension"
    return name.removeprefix(FACTOR_PREFIX).replace("+:", "_")


def suggest_columns(
    source: TableOrPath, columns: ColumnMapping | None = None, **options: Unpack[ExtractOptions]
) -> pd.DataFrame:
    """Each heading of an extract, what it is taken to mean, and examples of its cells.

    The meaning is blank where a column is not kept unless it is mapped. The table can be edited and
    passed to ``read_records`` as its ``columns``. Names and the like are given no examples.

    source: The extract, as a table or a file.
    columns: The meanings that are known already.
    options: What the table leaves open, such as "sheet=Members".
    """
    checked = list_options(columns, options)
    stated = {key(heading): meaning for heading, meaning in checked.columns}
    suggestions = {}
    for table in extract_roster(source, checked).tables:
        for j in range(len(table.texts)):
            if not table.texts[j] and not has_values(table.cells[j]):
                continue
            kind = "" if j in table.used else kind_of_unused(table, j)
            meaning = meaning_of(table.used[j].name) if j in table.used else ""
            meaning = stated.get(key(table.label(j)), meaning)
            cells = [] if kind == "personal" else labels_in(table.cells[j].iloc[:SAMPLE])[:3]
            shown = examples((shortened(str(cell)) for cell in cells), separator="; ")
            suggestions[table.label(j)] = (table.label(j), meaning, shown, _TREATMENTS[kind])
    return pd.DataFrame(suggestions.values(), columns=["heading", "meaning", "examples", "use"])


_TREATMENTS = {
    "": "used",
    FACTOR: "a possible rating factor",
    "personal": "not kept: personal details",
    "date": "not used: a date",
    "other": "not used",
}
