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
from xlmort.data.intake.member_lists.notes import excludes
from xlmort.data.intake.member_lists.options import PERIODS_IN_A_YEAR, YEAR
from xlmort.data.intake.member_lists.status_words import Status, names_a_status, status_of
from xlmort.data.intake.member_lists.tables import Table, are_marital, has_values, is_nothing
from xlmort.data.intake.suggestions import Hint, suggested
from xlmort.errors import InputError
from xlmort.findings import LEFT_OUT, Finding, doubtful
from xlmort.names import key, words
from xlmort.strata import sex_of

_SAMPLE, _FEW_LABELS = 2000, 30
_PERIOD_CODES = {"a": YEAR, "y": YEAR, "year": YEAR, "h": "half-year", "q": "quarter"}
_PERIOD_CODES |= {"m": "month", "w": "week"} | {str(n): p for p, n in PERIODS_IN_A_YEAR.items()}
_LIVING = tuple(status for status in Status if status < Status.DECEASED)
_NEGATIVE = {"n", "no", "false", "0", "0.0"}

# Headings, as plain words between spaces.
_FREE_TEXT = re.compile(r"name|navn|address|street|town|city|employer|occupation|job|mail|initial")
_OF_FATE = re.compile(
    r"\b(deaths?|died|dead|deceased|dod|exit\w*|leav\w+|left|ceas\w+|cessation|terminat\w+|lapsed?"
    r"|transferred|(transfer|end|stop) date|date of transfer|surrendered|alive|in force|active"
    r"|status|ended|suspended|withdrawn)\b|afgang|ophor|udtraed|austritt|sortie"
)
_NOT_OF_FATE = re.compile(
    r"marital|marriage|civil|smok|health|tax|resid|underwrit|benefit|value|salary|grant|lump"
    r"|death cover|amount|pension at|\bin$|gmp|data|address|tracing|expected|probab"
)
_OF_UNITS = re.compile(
    r"(amount |pension |payment )?(units?|scale|multiplier|per|basis|weighting|count|lives)"
    r"|(no|number|count) (of )?(lives|members|policies|pensioners)|.*\bfreq(uency)?\b.*"
)
_OF_PAYMENTS = re.compile(r"^(period|mode|interval|cycle|paid|instal+ments|payments( p a)?)$")
_OF_CODES = re.compile(r"^(member |record )?(type|code|state|category|cat|class|flag|ind|st)$")
_OF_OTHER_DATES = re.compile(
    r"birth|born|dob|join|entry|start|commenc|retire|marri|spouse|review|increase|paid|pay|updat"
    r"|valuation|effective|extract|contact|certif|verif|created|modified"
)
_OF_BENEFITS = {
    "escalation": r"\b(increases?|escalat\w*|esc|index\w*|revalu\w*|cpi|rpi|lpi|cola)\b",
    "guarantee": r"\b(guarantee\w*|gtee|years certain|certain period)\b",
    "spouse_share": r"\b(spouses?|widow\w*|depend[ae]nts?|reversion\w*|survivors?|joint|partner)\b",
    "start_age": r"\b(retire\w*|ret age|nrd|commenc\w+|start\w*|vesting|defer\w*|in payment)\b",
    "mortality_factor": r"\b(mortality|age rating|loading)\b",
}
_OF_PENSIONS = re.compile(r"\b(pensions?|annuity|rente|pensioen|gmp|tranche|bridging)\b")
_NOT_OF_AMOUNTS = re.compile(r"\b(date|age|no|number|id|ref|type|code|year|scheme|fund|service)\b")
_NOT_A_BENEFIT = re.compile(r"name|salary|address|\b(id|ref|no|number|last)\b|^index$")

# Text in cells.
_ENDED = re.compile(
    r"(?i)\b(deceased|died|dead|deaths|rip|passed away|transferred(?! in\b(?! \w*\W*\d))"
    r"|transfers out|commuted|ceased|surrendered|lapsed|bought out|leavers|exits|withdrawn)\b"
)
_DATE = re.compile(r"\s*(?:\d{4}-\d\d-\d\d|\d\d?[-/. ]\w{1,9}[-/. ]\d{4})")
_UNIT = re.compile(r"(?i)monthly|weekly|quarterly|per (month|week|quarter)|pcm|'000|thousands")


def period_of(label: str) -> str | None:
    """The period that a frequency names, as a word, a letter or a number of payments a year.

    >>> [period_of(label) for label in ("Monthly", "Q", "1", "often")]
    ['month', 'quarter', 'year', None]
    """
    hints = suggested(label, Hint.PERIOD, Hint.YEARLY)
    if hints and hints[0].meaning != "day":
        return YEAR if hints[0].kind is Hint.YEARLY else str(hints[0].meaning)
    return _PERIOD_CODES.get(key(label))


def _unused(table: Table) -> Iterator[tuple[int, str, pd.Series]]:
    """The columns that hold something and that the user has not chosen to leave out."""
    for j in table.unused():
        if j not in table.waived and has_values(table.cells[j]):
            yield j, " ".join(words(table.texts[j])), table.cells[j]


def _labels(column: pd.Series) -> list[Any]:
    """Its distinct cells; or those of its first rows, if it is a long column of names or codes."""
    first = column.iloc[:_SAMPLE].dropna().unique()
    cells = first if 2 * len(first) > _SAMPLE else column.dropna().unique()
    return [cell for cell in cells.tolist() if not is_nothing(cell)]


def _texts(column: pd.Series) -> list[str]:
    if column.dtype.kind != "O":
        return []
    return [cell for cell in _labels(column) if isinstance(cell, str)]


def unit_columns(table: Table) -> Iterator[tuple[str, str]]:
    """Each text in an unused column that may give the pensions' units, with that column's name."""
    for j in table.unused():
        if j not in table.waived and not has_values(table.cells[j]):
            # A note may stand in the row of headings.
            yield table.label(j), table.texts[j]
    for j, heading, column in _unused(table):
        if _FREE_TEXT.search(heading) or re.search("salary|contribution|premium", heading):
            continue
        texts = _texts(column)
        few = len(texts) <= _FEW_LABELS
        yield from ((table.label(j), text) for text in texts if few or _UNIT.search(text))


def check_unused(table: Table, explained: Flags, left: Flags, valuing: bool) -> list[Finding]:
    """Refuse a table with an unused column that suggests a status, a sex or a unit.

    ``explained`` marks the rows that are known to have died or ended, and ``left`` those known to
    have left. In a list that is to be valued, a column that may be a benefit gets a warning.
    """
    warnings, amounts = [], []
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
            continue
        if not valuing:
            continue
        if _is_an_amount(table.texts[j], heading, column):
            amounts.append(j)
        elif name := _benefit(table, heading, column):
            warnings.append(
                doubtful(
                    f"In {table.where}, the column {table.label(j)!r} is not used, but may bear on "
                    f"the benefits. If it does, give that as {name}; if not, set the option "
                    f"columns={table.label(j)}: ignore.",
                    LEFT_OUT,
                )
            )
    return warnings + _other_amounts(table, amounts)


def _suspicion(
    table: Table, place: int, heading: str, explained: Flags, left: Flags
) -> tuple[str, str] | None:
    """What a column may say, and what to do if it does."""
    if _FREE_TEXT.search(heading) and not _OF_FATE.search(heading):
        return None
    column = table.cells[place]
    texts = _texts(column)
    if found := _fate(heading, column, texts, explained, left, table):
        return found
    if _heads_a_table(table, place, texts):
        return "may belong to a second table", "move that table under the first"
    sexes = {sex_of(text) for text in texts[:_FEW_LABELS]}
    repeats = "sex" in table and (heading_of(heading) or (None,))[0] in ("sex", "spouse_sex")
    if sexes == {"female", "male"} and not repeats and not _matches(column, table.column("sex")):
        return "may give a sex", "set columns={}: spouse_sex, or columns={}: sex"
    if (
        re.fullmatch("currency|ccy|valuta|wahrung|devise", heading)
        and len(set(map(key, texts))) > 1
    ):
        return "may give several currencies", "convert the pensions to one currency and delete it"
    codes = {key(cell).removesuffix(".0") for cell in _labels(column)[:_FEW_LABELS]}
    periodic = _OF_PAYMENTS.search(heading) and codes <= set(_PERIOD_CODES) and codes - {"1", "2"}
    if (periodic or _OF_UNITS.fullmatch(heading)) and "pension" in table:
        unclear = [c for c in _labels(column) if not isinstance(c, str) or not _is_harmless_unit(c)]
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
    if not texts or sum(not sex_of(text) for text in texts[:_FEW_LABELS]) > 1:
        return False
    if not any(map(sex_of, texts[:2])) or not set(around) <= set(table.unused()):
        return False
    return bool(np.nansum(rough_amounts(table.cells[around[-1]].iloc[:_SAMPLE])) > 0)


def _is_harmless_unit(text: str) -> bool:
    """Words such as "monthly" are settled along with the titles; codes and numbers are not."""
    return text.strip() == "1" or not re.fullmatch(r"\s*([\d.,]+|[mqwhk])\s*", text.lower())


def _matches(column: pd.Series, other: pd.Series | None) -> bool:
    if other is None:
        return False
    pairs = zip(column.iloc[:_SAMPLE], other.iloc[:_SAMPLE], strict=True)
    return all(sex_of(one) == sex_of(two) for one, two in pairs)


def _fate(
    heading: str, column: pd.Series, texts: list[str], explained: Flags, left: Flags, table: Table
) -> tuple[str, str] | None:
    """Whether a column may say that someone who is taken to be in force has died or left."""
    hinted = any(hint.meaning != "deferred" for hint in suggested(heading, Hint.STATUS))
    headed = bool(hinted or _OF_FATE.search(heading)) and not _NOT_OF_FATE.search(heading)
    if are_marital(texts):
        return None
    few = len(texts) <= _FEW_LABELS
    statuses = {text: status_of(text) if few and names_a_status(text) else None for text in texts}
    if re.search(r"\b(spouses?|partner|widow\w*)\b", heading):
        if not (headed and ("spouse_share" in table or "spouse_pension" in table)):
            return None
        living = [text for text, status in statuses.items() if status is Status.IN_FORCE]
        marked = _marked(column, _labels(column), living) & ~explained
        advice = "blank the spouse_share of those who have died and delete it"
        return ("may say that a spouse has died", advice) if marked.any() else None
    if headed:
        living = [text for text, status in statuses.items() if status in _LIVING]
        positive = re.search(r"alive|in force|active", heading)
        plain_no = {"y", "yes", "true", "1", "1.0"} if positive else _NEGATIVE
        harmless = living + [cell for cell in _labels(column) if key(cell) in plain_no]
        marked = column.notna().to_numpy() & ~column.isin(harmless).to_numpy()
        marked[marked] = [not is_nothing(cell) for cell in column[marked].tolist()]
        explained = explained | left if re.search("leav|left|exit", heading) else explained
    else:
        ending = [
            text
            for text, status in statuses.items()
            if (status or 0) >= Status.DECEASED or (_ENDED.search(text) and not excludes(text))
        ]
        marked = column.isin(ending).to_numpy() if ending else np.zeros(len(column), np.bool_)
    if (marked := marked & ~explained).any():
        first = int(np.argmax(marked))
        shown = shortened(str(column.iloc[first]))
        return (
            f"may say who has died or left, as with {shown!r} in row {table.rows[first]}",
            "set columns={}: status, or map it to death_date or exit_date if it holds dates",
        )
    waiting = Status.DEFERRED in statuses.values()
    if waiting and not any(name in table for name in ("status", "start_age", "entry_date")):
        return "may say whose pension is deferred", "set columns={}: status"
    return None


def _may_mark_exits(table: Table, heading: str, column: pd.Series, explained: Flags) -> bool:
    """Whether a column has dates for only some rows, or letters such as D that may be statuses."""
    labels = _labels(column)[:_FEW_LABELS]
    if _OF_CODES.fullmatch(heading) and "status" not in table:
        suspects = [cell for cell in labels if key(cell) in ("d", "x", "t", "l")]
        letters = all(len(key(cell)) == 1 for cell in labels) and not {"B", "C"} <= set(labels)
        return letters and bool((column.isin(suspects).to_numpy() & ~explained).any())
    if _OF_OTHER_DATES.search(heading) or not all(_DATE.match(str(cell)) for cell in labels):
        return False
    dated = column.astype(str).str.match(_DATE.pattern).to_numpy(dtype=np.bool_, na_value=False)
    return not dated.all() and bool((dated & ~explained).any())


def _marked(column: pd.Series, labels: list[Any], harmless: list[str]) -> Flags:
    others = [cell for cell in labels if cell not in harmless and key(cell) not in _NEGATIVE]
    return column.isin(others).to_numpy()


def _is_an_amount(text: str, heading: str, column: pd.Series) -> bool:
    known = heading_of(text)
    if known:
        return known.name == "pension"
    if not _OF_PENSIONS.search(heading) or _NOT_OF_AMOUNTS.search(heading):
        return False
    if any(re.search(pattern, heading) for pattern in _OF_BENEFITS.values()):
        return False
    return bool(np.nansum(rough_amounts(column.iloc[:_SAMPLE])) > 0)


def _benefit(table: Table, heading: str, column: pd.Series) -> str | None:
    """The column of ours that an unused one may stand for, if the table lacks it."""
    if _NOT_A_BENEFIT.search(heading) or all(key(cell) in _NEGATIVE for cell in _labels(column)):
        return None
    for name, pattern in _OF_BENEFITS.items():
        if not re.search(pattern, heading):
            continue
        if name == "start_age":
            given = any(n in table for n in ("start_age", "normal_retirement_age"))
            return None if given or _all_past(column) else name
        given = name in table or (name == "spouse_share" and "spouse_pension" in table)
        return None if given else name
    return None


def _all_past(column: pd.Series) -> bool:
    """Whether it holds only dates that have passed, such as those on which members retired."""
    years = [re.search(r"\b(?:19|20)\d\d", str(cell)) for cell in _labels(column)]
    return all(year and int(year[0]) < pd.Timestamp.today().year for year in years)


def _other_amounts(table: Table, places: list[int]) -> list[Finding]:
    """Further amounts of pension are harmless if they restate the pension or are its parts."""
    column, own = table.column("pension"), table.heading("pension")
    if not places or column is None or own is None:
        return []
    pension = np.nan_to_num(rough_amounts(column.iloc[:_SAMPLE]))
    amounts = {j: np.nan_to_num(rough_amounts(table.cells[j].iloc[:_SAMPLE])) for j in places}

    def restates(j: int) -> bool:
        other = heading_of(table.texts[j])
        times = [PERIODS_IN_A_YEAR[(h and h.period) or YEAR] for h in (own, other)]
        ratio = times[0] / times[1]
        return bool(np.allclose(amounts[j], pension * ratio, rtol=1e-3, atol=1))

    if not (others := [j for j in places if not restates(j)]):
        return []
    listed = ", ".join(repr(table.label(j)) for j in others)
    ignored = ", ".join(f"{table.label(j)}: ignore" for j in others)
    if np.allclose(sum(amounts[j] for j in others), pension, rtol=1e-3, atol=len(others)):
        text = (
            f"the parts {listed} add up to the pension, which is valued as one amount. If the "
            "parts rise at different rates, give each a row and an escalation of its own; if not"
        )
    else:
        text = (
            f"only {own.text!r} is valued, and not {listed}. To add a column to the "
            "pension, map both to pension with the option columns; to leave it out"
        )
    return [doubtful(f"In {table.where}, {text}, set the option columns={ignored}.", LEFT_OUT)]
