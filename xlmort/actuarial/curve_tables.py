"""Finding the terms and the rates of an interest curve on a sheet, down it or across it."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from xlmort.data.intake.account import Account, examples
from xlmort.data.intake.member_lists.headings import Pairs, is_a_unit, is_called
from xlmort.data.intake.member_lists.layout import is_a_number, text_of
from xlmort.data.intake.options import IGNORE
from xlmort.data.intake.sheets import Sheet, filled, is_empty
from xlmort.data.intake.spelling import spelt
from xlmort.errors import InputError
from xlmort.names import choose, plain, words

SPOT, FORWARD, PAR, DISCOUNT = "spot", "forward", "par", "discount factors"
KINDS = (SPOT, FORWARD, PAR, DISCOUNT)
KIND_ALIASES = {"zero": SPOT, "spot rate": SPOT, "fwd": FORWARD, "swap": PAR, "discount": DISCOUNT}
KIND_ALIASES |= {"discount factor": DISCOUNT}
TERMS_IN_A_YEAR = {"years": 1.0, "quarters": 4.0, "months": 12.0, "weeks": 365 / 7, "days": 365.0}
_UNIT_WORDS = {
    "years": r"y|yrs?|years?|aa?r|jahren?|jahr|ans?|annees?|jaar|jaren|anos?|ann[io]",
    "quarters": "q|qtrs?|quarters?",
    "months": r"m|mos?|mths?|months?|mdr?|maa?ned(er)?|monate?n?|mois|maand(en)?|mes(es|[ei])?"
    "|manad(er)?",
    "weeks": "w|wks?|weeks?",
    "days": "d|days?|dagen?|tagen?|jours",
}
_KIND_WORDS = {
    SPOT: r"\b(spot\w*|zero\w*|zc|nulkupon\w*|nullkupon\w*|nollkupong\w*|kassa\w*)\b",
    FORWARD: r"\b(forwards?|forward(rente|rate)\w*|fwds?|fwrd|termins\w+|terminzins\w*"
    r"|termijnrente\w*)\b(?! (guidance|looking))|^f t$|^implied (1 ?y\w*|one year) rates?$",
    PAR: r"\bpar\b(?! (an|mois))|\b(swap\w*|irs|ois|redemption|ytm|yields? to maturity)\b",
    DISCOUNT: r"\b(discount(ing)? fac\w*|disc factors?|dfs?|\w*faktor\w*|zcb|facteurs?)\b",
}
_TERM = re.compile(
    r"\b(terms?|tenors?|maturit\w+|durations?|years?|months?|time|horizon|period|lobetid|laufzeit"
    r"|echeance|duree|looptijd|plazo|scadenza|durata|loptid)\b|^[tn]$"
)
_RATE = re.compile(
    r"\b(rates?|yields?|interest|rente\w*|zins\w*|taux|tipo|tasa|tasso|ranta|discount|curve)\b"
)
_WITH_UNIT = re.compile(r"\s*(\d+(?:[.,]\d+)?)[\s-]*([a-z]+)\s*")
_LONGEST_IN_MONTHS = 2400


def unit_named(word: str) -> str | None:
    """The unit of time that one plain word names."""
    return next((unit for unit, spelt in _UNIT_WORDS.items() if re.fullmatch(spelt, word)), None)


def split_term(cell: Any) -> tuple[Any, str | None]:
    """A term's number, and the unit that its own cell gives.

    >>> split_term("6M"), split_term("10 år"), split_term(5.0)
    (('6', 'months'), ('10', 'years'), (5.0, None))
    """
    if not isinstance(cell, str):
        return cell, None
    if re.fullmatch(r"\s*(o/?n|overnight)\s*", text := plain(cell)):
        return 1.0, "days"
    match = _WITH_UNIT.fullmatch(re.sub(r"^\s*year (\d+)\s*$", r"\1y", text))
    return (match[1], unit) if match and (unit := unit_named(match[2])) else (cell, None)


def kinds_in(text: str) -> set[str]:
    """The kinds of rate that a heading or a title names."""
    spaced = " ".join(words(text))
    kinds = {kind for kind, pattern in _KIND_WORDS.items() if re.search(pattern, spaced)}
    return kinds | ({DISCOUNT} if re.fullmatch(r"discount|(zero coupon )?price", spaced) else set())


def holds_a_curve(sheet: Sheet) -> bool:
    """Whether a sheet has a table of numbers, as a cover or a page of notes has not."""
    counts = [sum(map(_is_figure, row)) for row in sheet.rows[:200]]
    return sum(count > 1 for count in counts) > 1


def _is_figure(cell: Any) -> bool:
    return is_a_number(split_term(cell)[0])


@dataclass(frozen=True)
class CurveTable:
    """The cells of a curve, and all the text around them.

    ``kind`` is that which the option columns gives the rates. ``titles`` stand above the table and
    ``notes`` anywhere else. ``units`` holds the unit that another column gives each term.
    """

    sheet: Sheet
    terms: list[Any]
    rates: list[Any]
    units: list[str | None]
    term_heading: str
    rate_heading: str
    kind: str | None
    titles: tuple[str, ...]
    notes: tuple[str, ...]
    where: Callable[[int], str]
    account: Account

    @classmethod
    def of(cls, sheet: Sheet, mapped: Pairs) -> "CurveTable":
        """Find the table on a sheet. ``mapped`` is the option columns."""
        rows = {i: cells for i, row in enumerate(sheet.rows) if (cells := filled(row))}
        grid = _across(sheet, rows) or _down(sheet, rows)
        term, rate, kind = _choose_columns(grid, mapped, sheet.name)
        terms, rates = ([line[j] for line in grid.body] for j in (term, rate))
        units: list[str | None] = [None] * len(terms)
        notes, unused = list(grid.notes), []
        for j in (j for j in range(len(grid.headings)) if j not in (term, rate)):
            cells = [line[j] for line in grid.body]
            texts = [cell for cell in cells if isinstance(cell, str) and not _is_figure(cell)]
            waived = any(is_called(grid.headings[j], j, theirs) for theirs, _ in mapped)
            if all(map(is_empty, cells)):
                notes += [] if waived or len(grid.headings[j].split()) < 3 else [grid.headings[j]]
                continue
            named = [unit_named(plain(cell).strip()) for cell in cells]
            if all(named) and not waived:
                units = named
                continue
            unused.append(grid.label(j))
            notes += [] if waived else [text for text in dict.fromkeys(texts) if text.strip()]
        account = Account(sheet.name).leaving("row" if grid.across else "column", *unused)
        titles = (*(sheet.names[:1] if len(sheet.names) > 1 else ()), *grid.titles)
        if not _names([grid.headings[term] or "term"]):
            # A comma may have split a title, above a table that has no headings.
            titles += (grid.headings[term],) if len(grid.headings[term].split()) > 1 else ()
        return cls(
            sheet,
            terms,
            rates,
            units,
            grid.headings[term],
            grid.headings[rate],
            kind,
            titles,
            tuple(notes),
            lambda i: grid.where(i, rate),
            account.leaving("line", *grid.titles, *grid.notes),
        )


@dataclass(frozen=True)
class _Grid:
    """A table with a line for each term. ``where`` takes a line and a column."""

    headings: list[str]
    body: list[list[Any]]
    titles: list[str]
    notes: list[str]
    where: Callable[[int, int], str]
    across: bool = False

    def label(self, j: int) -> str:
        text = self.headings[j]
        return text if text and self.headings.count(text) == 1 else f"column {j + 1}"


def _is_row(cells: list[Any]) -> bool:
    """Whether it has a term or a rate, as a title, a heading or a note has not."""
    given = [cell for cell in cells if not is_empty(cell)]
    figures = [_is_figure(cell) for cell in given]
    if figures[0] or sum(figures) > 1:
        return len(given) > 1 or not _is_a_year(given[0])
    return figures[-1] and not re.match(r"(?!\d).*[ :]", str(given[0]).strip())


def _is_a_year(cell: Any) -> bool:
    return bool(re.fullmatch(r"(19|20)\d\d", text_of([cell])))


def _is_heading(cells: list[Any]) -> bool:
    """Rates may be headed by the years of their curves."""
    given = [cell for cell in cells if not is_empty(cell)]
    return not _is_figure(given[0]) and all(_is_a_year(c) for c in given if _is_figure(c))


def _down(sheet: Sheet, rows: dict[int, list[Any]]) -> _Grid:
    places = [i for i, cells in rows.items() if _is_row(cells) and not _is_heading(cells)]
    if not places:
        raise InputError(f"{sheet.name} has no rates.")
    wide = [i for i in places if len(rows[i]) > 1] or places
    left = min(next(j for j, cell in enumerate(rows[i]) if not is_empty(cell)) for i in wide)
    above = [i for i in rows if i < places[0]]
    tops = [i for i in above if sum(not is_empty(cell) for cell in rows[i][left:]) > 1][-1:]
    # A line of units may follow the headings, and an upper heading may come before them.
    if tops and (upper := tops[0] - 1) in rows and _adds_to(rows[upper], left):
        lower = text_of(rows[tops[0]][left : left + 1])
        if is_empty(rows[upper][left]) or not lower or (is_a_unit(lower) and _names(rows[upper])):
            tops.insert(0, upper)
    tops += [i for i in above if tops and i > tops[-1] and _adds_to(rows[i], left)]
    width = max(len(rows[i]) for i in (*places, *tops))
    headings = [
        " ".join(text_of(rows[i][j : j + 1]) for i in tops).strip() for j in range(left, width)
    ]
    headed = max((len(rows[i]) for i in tops), default=left + 2)
    if sheet.delimited and (long := [i for i in places if len(rows[i]) > headed]) and tops:
        raise InputError(
            f"{sheet.where(long[0], 0)} has more fields than the headings. Look for a decimal "
            "comma."
        )
    for i in (i for i in rows if places[0] < i < places[-1] and i not in places):
        if len(rows[i]) > left + 1 and rows[i] not in (rows[top] for top in tops):
            raise InputError(
                f"{sheet.name} has a second table, headed {text_of(rows[i])!r} "
                f"({sheet.where(i, left)}). Keep one curve, or move each to its own sheet."
            )
    lines = {i: text_of(cells, sheet.delimited) for i, cells in rows.items() if i not in places}
    repeats = [lines[top] for top in tops]
    return _Grid(
        headings,
        [_padded(rows[i], width)[left:] for i in places],
        [text for i, text in lines.items() if i < places[0] and i not in tops],
        [text for i, text in lines.items() if i > places[0] and text not in repeats]
        + [text_of(rows[i][:left]) for i in tops if text_of(rows[i][:left])],
        lambda i, j: sheet.where(places[i], left + j),
    )


def _adds_to(cells: list[Any], left: int) -> bool:
    """Whether a row beside the headings has short text for single columns, as no title has."""
    return len(cells) > left + 1 and all(len(text_of([cell]).split()) < 4 for cell in cells)


def _names(cells: list[Any]) -> bool:
    """Whether a row starts by naming the terms."""
    first = " ".join(words(next(cell for cell in cells if not is_empty(cell))))
    return bool(_TERM.search(first)) and not kinds_in(first)


def _padded(cells: Sequence[Any], width: int) -> list[Any]:
    return [*cells, *[None] * (width - len(cells))]


def _across(sheet: Sheet, rows: dict[int, list[Any]]) -> _Grid | None:
    """A table whose first row of numbers holds the terms, with each curve in a row under it."""
    places = [i for i, cells in rows.items() if sum(map(_is_figure, cells)) > 1]
    if len(places) < 2:
        return None
    top = rows[places[0]]
    start = next(j for j, cell in enumerate(top) if _is_figure(cell))
    years = [_rough_years(cell) for cell in top[start:]]
    rising = all(a < b for a, b in pairwise(years)) and 1 < years[-1] <= _LONGEST_IN_MONTHS
    labels = [text_of(_padded(rows[i], start)[:start]) for i in places]
    labelled = all(labels[1:]) and len(set(labels)) == len(labels)
    headed = any(len(cells) == len(top) for i, cells in rows.items() if i < places[0])
    named = bool(_TERM.search(" ".join(words(labels[0]))))
    long = len(years) > max(len(places), 2) and not headed
    if not (rising and ((labelled and (named or not labels[0])) or long)):
        return None
    width = max(len(rows[i]) for i in places)
    lines = {i: text_of(cells, sheet.delimited) for i, cells in rows.items() if i not in places}
    return _Grid(
        [labels[0] if named else f"{labels[0]} term".strip(), *labels[1:]],
        [[_padded(rows[i], width)[j] for i in places] for j in range(start, width)],
        [text for i, text in lines.items() if i < places[0]],
        [text for i, text in lines.items() if i > places[0]],
        lambda i, j: sheet.where(places[j], start + i),
        across=True,
    )


def _rough_years(cell: Any) -> float:
    number, unit = split_term(cell)
    value = spelt(number, ".") or spelt(number, ",")
    return float("nan") if value is None else value / TERMS_IN_A_YEAR[unit or "years"]


def _choose_columns(grid: _Grid, mapped: Pairs, name: str) -> tuple[int, int, str | None]:
    """The columns of the terms and of the rates, and the kind of rate that the user stated."""
    stated: dict[int, str] = {}
    for theirs, ours in mapped:
        places = [j for j, text in enumerate(grid.headings) if is_called(text, j, theirs)]
        if not places:
            listed = examples(map(grid.label, range(len(grid.headings))), 12)
            raise InputError(f"the option columns names {theirs!r}, but {name} has {listed}.")
        names = ("term", "rate", *KINDS, IGNORE)
        stated |= dict.fromkeys(places, choose(ours, names, "name for a column", KIND_ALIASES))
    numeric = [
        j
        for j in range(len(grid.headings))
        if stated.get(j) != IGNORE and any(_is_figure(line[j]) for line in grid.body)
    ]
    spaced = [" ".join(words(text)) for text in grid.headings]
    is_rate = {j: bool(kinds_in(spaced[j]) or _RATE.search(spaced[j])) for j in numeric}
    terms = [j for j, ours in stated.items() if ours == "term"]
    terms = terms or [
        j for j in numeric if j not in stated and not is_rate[j] and _TERM.search(spaced[j])
    ]
    if len(terms) > 1 and len(numeric) > 2:
        raise InputError(
            f"{name} has several columns of terms, and so perhaps several curves. Say which to "
            f"use with an option such as columns={grid.label(terms[0])}: term, "
            f"{grid.label(next((j for j in numeric if j not in terms), terms[1]))}: rate."
        )
    term = (terms or [j for j in numeric if j not in stated] or [-1])[0]
    others = [j for j in numeric if j != term]
    rates = [j for j, ours in stated.items() if ours not in ("term", IGNORE)]
    if not rates:
        # A plain "rate" beside a "spot" may be another curve, unless it is of another kind.
        spots = [j for j in others if kinds_in(spaced[j]) & {SPOT}]
        plain_rates = [j for j in others if is_rate[j] and not kinds_in(spaced[j])]
        rates = spots + plain_rates or others
    if term < 0 or not rates:
        raise InputError(f"a curve needs a term and a rate ({grid.where(0, 0)}).")
    if len(rates) > 1:
        raise InputError(
            f"{name} has several curves: {examples(map(grid.label, rates), 8)}. Say which to use "
            f"with an option such as columns={grid.label(rates[0])}: rate."
        )
    kind = stated.get(rates[0])
    return term, rates[0], kind if kind in KINDS else None
