"""What the unused columns of a list of members suggest about the part that is used."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from xlmort.arrays import Flags
from xlmort.data.intake.account import shortened
from xlmort.data.intake.member_lists.headings import heading_of
from xlmort.data.intake.member_lists.money import rough_amounts
from xlmort.data.intake.member_lists.notes import asserted
from xlmort.data.intake.member_lists.options import PERIODS_IN_A_YEAR, YEAR
from xlmort.data.intake.member_lists.status_words import Status, names_a_status, status_of
from xlmort.data.intake.member_lists.tables import (
    FEW_LABELS,
    NEGATIVE,
    POSITIVE,
    SAMPLE,
    Table,
    are_marital,
    has_values,
    is_nothing,
    labels_in,
    texts_in,
)
from xlmort.data.intake.member_lists.unused_benefits import unused_benefits
from xlmort.data.intake.suggestions import Hint, suggested, units_in
from xlmort.errors import InputError
from xlmort.findings import LEFT_OUT, Finding, doubtful
from xlmort.names import key, words
from xlmort.strata import sex_of

_PERIOD_CODES = {"a": YEAR, "y": YEAR, "year": YEAR, "h": "half-year", "q": "quarter"}
_PERIOD_CODES |= {"m": "month", "w": "week"} | {str(n): p for p, n in PERIODS_IN_A_YEAR.items()}
_LIVING = tuple(status for status in Status if status < Status.DECEASED)

# Headings, as plain words between spaces.
_FREE_TEXT = re.compile(
    r"name|navn|address|street|town|city|employer|location|occupation|job|mail|initial"
)
_OF_FATE = re.compile(
    r"\b(deaths?|died|dead|deceased|dod|exit\w*|leav\w+|left|ceas\w+|cessation|terminat\w+|lapsed?"
    r"|transferred|(transfer|end|stop) date|date of transfer|surrendered|alive|in force|active"
    r"|status|ended|suspended|withdrawn|(bought|cashed) out)\b|afgang"
    r"|ophor|udtraed|austritt|sortie|\b(dth|tv (paid|out))\b|^(in|ex)cluded?$|^(i live|lebt)$"
)
_OF_THE_LIVING = re.compile(r"alive|in force|active|include|i live|lebt")
_NOT_OF_FATE = re.compile(
    r"marital|marriage|civil|smok|health|tax|resid|underwrit|benefit|value|salary|grant|lump"
    r"|death cover|bank|amount|pension at|\bin$|gmp|data|address|tracing|expected|probab"
)
# Under these, "transfer" is a way of paying or of joining.
_OF_WAYS = re.compile(r"\b(method|paid by|pay(ment)? (type|by)|source|origin|entry|joined)\b")
_OF_UNITS = re.compile(
    r"(amount |pension |payment )?(units?|scale|multiplier|per|basis|weighting|count|lives)"
    r"|(no|number|count) (of )?(lives|members|policies|pensioners)|.*\bfreq(uency)?\b.*"
)
_OF_PAYMENTS = re.compile(r"^(period|mode|interval|cycle|paid|instal+ments|payments( p a)?)$")
_OF_CODES = re.compile(r"(member |record )?(type|code|state?|category|cat|class|flag|ind|sts?)")
_OF_OTHER_DATES = re.compile(
    r"birth|born|dob|join|entry|start|commenc|retire|marri|spouse|review|increase|paid|pay|updat"
    r"|valuation|effective|extract|contact|certif|verif|created|modified|divorc|letter"
    r"|transfer(red)? in"
)
# Text in cells.
_ENDED = re.compile(
    r"(?i)\b(deceased|died|dead|deaths|rip|dec'?d|passed away|transferred(?! in\b(?! \w*\W*\d))"
    r"|transfers out|commuted|ceased|surrendered|lapsed|bought out|leavers|exits|withdrawn)\b"
    r"|^\W*\u2020\W*$"
)
_OTHERS_DEATH = re.compile(
    r"\b(husband|wife|spouse|partner)\W+(has |is )?(died|dead|deceased|passed away)"
    r"|\b(widow\w*|spouse|depend[ae]nt|child) of (the |a )?deceased"
)
_DATE = re.compile(r"\s*(?:\d{4}-\d\d-\d\d|\d\d?[-/. ]\w{1,9}[-/. ]\d{4})")
_UNIT = re.compile(r"(?i)monthly|weekly|quarterly|per (month|week|quarter)|pcm|'000|thousands")


def period_of(label: str) -> str | None:
    """The period that a frequency names, as a word, a letter or a number of payments a year.

    >>> [period_of(label) for label in ("Monthly", "Q", "1", "often")]
    ['month', 'quarter', 'year', None]
    """
    for hint in units_in(label)[0]:
        if hint.kind is Hint.YEARLY:
            return YEAR
        if hint.kind is Hint.PERIOD:
            return hint.meaning if hint.meaning in PERIODS_IN_A_YEAR else None
    return _PERIOD_CODES.get(key(label))


def _unused(table: Table) -> Iterator[tuple[int, str, pd.Series]]:
    """The columns that hold something and that the user has not chosen to leave out."""
    for j in table.unused():
        if j not in table.waived and has_values(table.cells[j]):
            yield j, " ".join(words(table.texts[j])), table.cells[j]


def unit_columns(table: Table) -> Iterator[tuple[str, str]]:
    """Each text in an unused column that may give the pensions' units, with that column's name."""
    for j in table.unused():
        if j not in table.waived and not has_values(table.cells[j]):
            # A note may stand in the row of headings.
            yield table.label(j), table.texts[j]
    for j, heading, column in _unused(table):
        if _FREE_TEXT.search(heading) or re.search("salary|contribution|premium", heading):
            continue
        texts = texts_in(column)
        few = len(texts) <= FEW_LABELS
        yield from ((table.label(j), text) for text in texts if few or _UNIT.search(text))


def check_unused(table: Table, explained: Flags, left: Flags, valuing: bool) -> list[Finding]:
    """Refuse a table with an unused column that suggests a status, a sex or a unit.

    ``explained`` marks the rows that are known to have died or ended, and ``left`` those known to
    have left. In a list that is to be valued, a column that may be a benefit gets a warning.
    """
    warnings, others = [], []
    for j, heading, column in _unused(table):
        if suspicion := _suspicion(table, j, heading, explained, left):
            label = table.label(j)
            raise InputError(
                f"{table.where} has a column {label!r} that is not used, but {suspicion[0]}. If it "
                f"does, {suspicion[1].replace('{}', label)}; if not, set the option "
                f"columns={label}: ignore."
            )
        if _may_mark_exits(table, heading, column, explained | left):
            warnings.append(
                doubtful(
                    f"In {table.where}, the column {table.label(j)!r} is not used, but is like one "
                    "that marks deaths or exits. If it does, map it to status, death_date or "
                    "exit_date with the option columns; if not, set "
                    f"columns={table.label(j)}: ignore.",
                    LEFT_OUT,
                )
            )
        else:
            others.append(j)
    return warnings + (unused_benefits(table, others) if valuing else [])


def _suspicion(
    table: Table, place: int, heading: str, explained: Flags, left: Flags
) -> tuple[str, str] | None:
    """What a column may say, and what to do if it does."""
    if _FREE_TEXT.search(heading) and not _OF_FATE.search(heading):
        return None
    column = table.cells[place]
    texts = texts_in(column)
    if suspicion := _fate(heading, column, texts, explained, left, table):
        return suspicion
    if _heads_a_table(table, place, texts):
        return "may belong to a second table", "move that table under the first"
    sexes = {sex_of(text) for text in texts[:FEW_LABELS]}
    repeats = "sex" in table and (heading_of(heading) or (None,))[0] in ("sex", "spouse_sex")
    if sexes == {"female", "male"} and not repeats and not _matches(column, table.column("sex")):
        return "may give a sex", "set columns={}: spouse_sex, or columns={}: sex"
    of_currencies = re.fullmatch("currency|ccy|valuta|wahrung|devise", heading)
    if of_currencies and "pension" in table and len(set(map(key, texts))) > 1:
        return "may give several currencies", "convert the pensions to one currency and delete it"
    codes = {key(cell).removesuffix(".0") for cell in labels_in(column)[:FEW_LABELS]}
    periodic = _OF_PAYMENTS.search(heading) and codes <= set(_PERIOD_CODES) and codes - {"1", "2"}
    if (periodic or _OF_UNITS.fullmatch(heading)) and "pension" in table:
        unclear = [
            c for c in labels_in(column) if not isinstance(c, str) or not _is_harmless_unit(c)
        ]
        if any(cell != 1 for cell in unclear):
            return (
                "may give the unit or the period of each pension",
                "set columns={}: frequency and pension_per=frequency for a period, or else "
                "multiply the pensions by it and delete it",
            )
    return None


def _heads_a_table(table: Table, place: int, texts: list[str]) -> bool:
    """Whether a column of sexes has an id before it and amounts after it, none of them used."""
    around = range(place - 1, place + 3)
    if not texts or sum(not sex_of(text) for text in texts[:FEW_LABELS]) > 1:
        return False
    if not any(map(sex_of, texts[:2])) or not set(around) <= set(table.unused()):
        return False
    return bool(np.nansum(rough_amounts(table.cells[around[-1]].iloc[:SAMPLE])) > 0)


def _is_harmless_unit(text: str) -> bool:
    """Whether a unit is 1, or a word such as "monthly" that is settled along with the titles."""
    return text.strip() == "1" or not re.fullmatch(r"\s*([\d.,]+|[mqwhk])\s*", text.lower())


def _matches(column: pd.Series, other: pd.Series | None) -> bool:
    if other is None:
        return False
    pairs = zip(column.iloc[:SAMPLE], other.iloc[:SAMPLE], strict=True)
    return all(sex_of(one) == sex_of(two) for one, two in pairs)


def _fate(
    heading: str, column: pd.Series, texts: list[str], explained: Flags, left: Flags, table: Table
) -> tuple[str, str] | None:
    """The suspicion and advice if a column may say that a member in force has died or left."""
    hinted = any(hint.meaning != "deferred" for hint in suggested(heading, Hint.STATUS))
    headed = bool(hinted or _OF_FATE.search(heading)) and not _NOT_OF_FATE.search(heading)
    if are_marital(texts) or (_OF_WAYS.search(heading) and not headed):
        return None
    few = len(texts) <= FEW_LABELS
    statuses = {text: status_of(text) if few and names_a_status(text) else None for text in texts}
    if re.search(r"\b(spouses?|partner|widow\w*)\b", heading):
        if not (headed and table.has_spouses):
            return None
        living = [text for text, status in statuses.items() if status is Status.IN_FORCE]
        marked = _marked(column, labels_in(column), living) & ~explained
        advice = "blank the spouse_share of those who have died and delete it"
        return ("may say that a spouse has died", advice) if marked.any() else None
    if headed:
        living = [text for text, status in statuses.items() if status in _LIVING]
        positive = _OF_THE_LIVING.search(heading)
        plain_no = POSITIVE if positive else NEGATIVE
        harmless = living + [cell for cell in labels_in(column) if key(cell) in plain_no]
        marked = column.notna().to_numpy() & ~column.isin(harmless).to_numpy()
        marked[marked] = [not is_nothing(cell) for cell in column[marked].tolist()]
        explained = explained | left if re.search("leav|left|exit", heading) else explained
    else:
        ending = [
            text
            for text, status in statuses.items()
            if (status or 0) >= Status.DECEASED or _tells_of_an_end(text, table)
        ]
        marked = column.isin(ending).to_numpy() if ending else np.zeros(len(column), np.bool_)
    if (marked := marked & ~explained).any():
        first = int(np.argmax(marked))
        example = shortened(str(column.iloc[first]))
        return (
            f"may say who has died or left, as with {example!r} in row {table.rows[first]}",
            _fate_advice(column, first, heading, table),
        )
    waiting = Status.DEFERRED in statuses.values()
    if waiting and not any(name in table for name in ("status", "start_age", "entry_date")):
        return "may say whose pension is deferred", "set columns={}: status"
    return None


def _tells_of_an_end(text: str, table: Table) -> bool:
    """Whether a remark tells of a death or an exit that bears on the pensions."""
    if not _ENDED.search(text):
        return False
    stated = asserted(text)
    return bool(_ENDED.search(stated if table.has_spouses else _OTHERS_DEATH.sub("", stated)))


def _fate_advice(column: pd.Series, row: int, heading: str, table: Table) -> str:
    """How to have a column heeded, given a row in which it marks a death or an exit."""
    cell, records = column.iloc[row], "entry_date" in table
    if _DATE.match(str(cell)):
        other = "exit_date" if records else "liability_ended"
        return f"set columns={{}}: death_date for deaths, or columns={{}}: {other} for other exits"
    if isinstance(cell, str) and key(cell) in NEGATIVE and _OF_THE_LIVING.search(heading):
        yes = next((label for label in labels_in(column) if key(label) not in NEGATIVE), "Y")
        return f"set columns={{}}: status and statuses={yes}: in force, {cell}: ended"
    if key(cell) in POSITIVE and status_of(heading) is Status.DECEASED:
        return "set columns={}: deceased"
    if not isinstance(cell, str) or (len(cell.split()) > 1 and not names_a_status(cell)):
        return "give that in a column headed status, as deceased or ended"
    return "set columns={}: status"


def _may_mark_exits(table: Table, heading: str, column: pd.Series, explained: Flags) -> bool:
    """Whether a column has dates for only some rows, or letters such as D that may be statuses."""
    labels = labels_in(column)[:FEW_LABELS]
    if _OF_CODES.fullmatch(heading) and "status" not in table:
        suspects = [cell for cell in labels if key(cell) in ("d", "x", "t", "l")]
        letters = all(len(key(cell)) == 1 for cell in labels) and not {"B", "C"} <= set(labels)
        return letters and bool((column.isin(suspects).to_numpy() & ~explained).any())
    if _OF_OTHER_DATES.search(heading) or not all(_DATE.match(str(cell)) for cell in labels):
        return False
    dated = column.astype(str).str.match(_DATE.pattern).to_numpy(dtype=np.bool_, na_value=False)
    return not dated.all() and bool((dated & ~explained).any())


def _marked(column: pd.Series, labels: list[Any], harmless: list[str]) -> Flags:
    others = [cell for cell in labels if cell not in harmless and key(cell) not in NEGATIVE]
    return column.isin(others).to_numpy()
