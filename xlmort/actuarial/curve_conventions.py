"""From the rates that a table quotes to yearly effective spot rates by terms in years.

A heading that states a convention in so many words is heeded. Where a title or a note only suggests
one, or the convention itself has variants, the table is refused until an option settles it.
"""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from xlmort.actuarial.curve_tables import (
    DISCOUNT,
    FORWARD,
    KIND_ALIASES,
    KINDS,
    PAR,
    SPOT,
    TERMS_IN_A_YEAR,
    CurveTable,
    kinds_in,
    split_term,
    unit_named,
)
from xlmort.actuarial.interest import HIGH_RATES, Curve, check_rates, check_terms, spot_curve
from xlmort.arrays import Floats
from xlmort.data.intake.account import shortened
from xlmort.data.intake.member_lists.notes import sentences
from xlmort.data.intake.options import Options
from xlmort.data.intake.spelling import Spelling
from xlmort.data.intake.suggestions import Hint, suggested
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note
from xlmort.names import choose, plain, words

_COMPOUNDING = {
    "yearly": 1,
    "half-yearly": 2,
    "quarterly": 4,
    "monthly": 12,
    "continuous": math.inf,
}
_COMPOUNDING_ALIASES = {"annual": "yearly", "semi-annual": "half-yearly", "effective": "yearly"}
_COMPOUNDING_ALIASES |= {"continuously": "continuous"}
_HOW_OFTEN = {
    "continuous": r"continuous(ly)?|cont|cts(ly)?",
    "half-yearly": r"semi ?annual(ly)?|s a|half ?yearly|twice (a year|yearly)",
    "quarterly": "quarterly",
    "monthly": "monthly",
    "yearly": r"(?<!semi )annual(ly)?|(?<!half )yearly",
}
_COMPOUNDED = r"(compound\w*|comp|convertible)"
_CONTINUOUS = re.compile(
    r"\b(continuous(ly)?|forces? of interest|log (rates?|yields?)|stetig\w*|kontinuer\w+|continus?"
    r"|continu[oa]|nacc)\b|^(\w+ )*cc$|^(force|delta)( t)?$"
)
# With one of these, a line may be telling where the rates came from, and not what they are.
_ORIGIN = re.compile(r"\b(from|derived|bootstrap\w*|convert(ed)?|not|based on|equivalent|fitted)\b")
_EXTRAPOLATION = re.compile(r"\b(ultimate|ufr|beyond|after|extrapol\w+|interpol\w+|constant)\b")
_NOT_NOMINAL = re.compile(r"\b(real|inflation|cpi|rpi|spreads?)\b")
_REAL = re.compile(r"\b(real|inflation) (yields?|rates?|spot|curve)\b")
_OF_TERMS = re.compile(
    r"\b(terms?|tenors?|maturit\w+|durations?|steps?|lobetid\w*|laufzeit\w*|months|mths|quarters"
    r"|weeks|days|maneder|monaten?|mois|maanden|meses|mesi|manader)\b"
)
_NOT_OF_TERMS = re.compile(
    r"\b(\d+|three|six|twelve|business) (month|day|week|quarter)s?|(month|quarter) end"
    r"|term structure|(monthly|quarterly) compound\w*"
    r"|(compound\w*|convertible|published|updated) \w+ly"
)
_PER_PERIOD = re.compile(r"\b((per|a) (month|quarter)|(monthly|quarterly) (effective )?rates?)\b")


@dataclass(frozen=True)
class CurveOptions(Options):
    """The options of any file, and those of curves. The manual says what each one settles."""

    rates: str | None = None
    compounding: str | None = None
    term_unit: str | None = None
    notes: str | None = None

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "CurveOptions":
        """Check the options that a user gave for reading a curve."""
        names = ["per", *_CHECKS, "sheet", "decimal", "encoding", "columns"]
        named = {choose(name, names, "option"): v for name, v in given.items() if v is not None}
        conventions = {
            name: check(named.pop(name)) for name, check in _CHECKS.items() if name in named
        }
        return replace(cls(**vars(Options.from_options(named, "per"))), **conventions)

    def conventions(self) -> list[str]:
        """The names of the options that were given to say how the rates are quoted."""
        return [
            name for name in ("rates", "compounding", "term_unit", "columns") if vars(self)[name]
        ]


_CHECKS: dict[str, Callable[[Any], Any]] = {
    "rates": lambda value: choose(value, KINDS, "kind of rates", KIND_ALIASES),
    "compounding": lambda value: choose(value, _COMPOUNDING, "compounding", _COMPOUNDING_ALIASES),
    "term_unit": lambda value: choose(
        unit_named(plain(value)) or value, TERMS_IN_A_YEAR, "unit of the terms"
    ),
    "notes": lambda value: choose(value, ["ignore"], "notes"),
}


def converted(table: CurveTable, options: CurveOptions) -> Curve:
    """The curve that a table gives, with an account of how it was read."""
    name, where = table.sheet.name, table.where
    if options.notes is not None:
        table = replace(table, titles=(), notes=())
    numbers, written_units = zip(*map(split_term, table.terms), strict=True)
    cells = np.array([numbers, table.rates], dtype=object)
    spelling = Spelling.of(cells, options.decimal, table.sheet.points)
    terms = spelling.numbers(cells[0], "term", where)
    rates = spelling.numbers(cells[1], "the rate", where, options.per)

    units = [
        term_unit or other for term_unit, other in zip(written_units, table.units, strict=True)
    ]
    unit = None if all(units) else options.term_unit or _term_unit(table)
    years = terms / [TERMS_IN_A_YEAR[term_unit or unit or "years"] for term_unit in units]
    if unit is None and not all(units) and np.nanmax(years, initial=0) > 200:
        raise InputError(
            f"the terms of {name} run to {np.nanmax(years):g}, and must be years from the "
            "valuation date, up to 200. If they are months, set the option term_unit=months."
        )
    check_terms(years, name, where)
    kind = options.rates or table.kind or _kind(table, rates)
    per = options.per or _scale(table, rates, kind)
    compounding = "yearly" if kind == DISCOUNT else options.compounding or _compounding(table)
    spots = _spots(kind, years, rates / per, _COMPOUNDING[compounding], table)
    curve = spot_curve(years.tolist(), spots.tolist(), name, where)

    quoted = DISCOUNT if kind == DISCOUNT else f"{kind} rates with {compounding} compounding"
    reading = {"terms": f"{table.term_heading or 'the first column'}, in {unit or 'years'}"}
    if any(units):
        reading["terms"] = "each in the unit that it gives"
    scale = "" if per == 1 else f", divided by {per:g}"
    reading["rates"] = f"{table.rate_heading or 'the second column'}, as {quoted}{scale}"
    warnings = [*_doubts(table, years, unit is None and not any(units))]
    if (kind, compounding) != (SPOT, "yearly") or unit not in (None, "years"):
        text = f"{name} is read as {quoted} by terms in {unit or 'years'}"
        warnings.append(note(f"{text}, and converted to annual effective spot rates."))
    account = table.account
    if years[0] == 0:
        account = account.leaving("row", f"with a term of 0 ({where(0)})")
    # Rates that are high are in no doubt once their scale has been stated.
    stated = options.per is not None or per != 1 or any("%" in str(cell) for cell in table.rates)
    curve_warnings = [
        warning for warning in curve.warnings if not (stated and warning.code == HIGH_RATES)
    ]
    return replace(
        curve,
        warnings=(*warnings, *curve_warnings, *account.warnings()),
        reading=(*reading.items(), *account.reading()),
    )


def _spaced(text: str) -> str:
    return " ".join(words(text))


def _sentences(lines: Iterable[str]) -> list[str]:
    return [sentence for line in lines for sentence in sentences(line)]


def _says(table: CurveTable, text: str) -> str:
    return f"{table.sheet.name} says {shortened(text)!r}."


def _term_unit(table: CurveTable) -> str | None:
    """The unit that the terms' heading gives. One that only a title suggests is refused."""
    headed = {unit for word in words(table.term_heading) if (unit := unit_named(word))}
    if table.term_heading.strip().lower() in ("m", "d"):
        # These letters may as well stand for maturity and duration.
        headed = set()
    hints = suggested(table.term_heading, Hint.PERIOD)
    if len(headed) > 1 or (hints and not headed):
        raise InputError(f"{_says(table, table.term_heading)} Set the option term_unit.")
    for text in _sentences((*table.titles, *table.notes)):
        spaced = _NOT_OF_TERMS.sub(" ", _spaced(text))
        if not _OF_TERMS.search(spaced):
            continue
        units = [f"{hint.meaning}s" for hint in suggested(spaced, Hint.PERIOD)]
        if units := [unit for unit in units if unit in TERMS_IN_A_YEAR and unit not in headed]:
            raise InputError(
                f"{_says(table, text)} If its terms are in {units[0]}, set the option "
                f"term_unit={units[0]}; if they are in years, set term_unit=years."
            )
    return headed.pop() if headed else None


def _kind(table: CurveTable, rates: Floats) -> str:
    """Spot rates, or discount factors if they are headed so. Other kinds have to be confirmed."""
    headed = kinds_in(table.rate_heading)
    if DISCOUNT in headed:
        # A column headed only "discount" may hold discount rates.
        looks_so = np.nanmax(rates, initial=0) > 0.5 and np.nanmax(rates) < 1.5
        if looks_so or _spaced(table.rate_heading) != "discount":
            return DISCOUNT
        headed = set()
    texts = [] if SPOT in headed and FORWARD not in headed else [table.rate_heading]
    texts += [t for t in _sentences((*table.titles, *table.notes)) if _names_the_kind(t, table)]
    for text in texts:
        if (
            others := kinds_in(text)
            - {SPOT}
            - ({DISCOUNT} if text == table.rate_heading else set())
        ):
            raise InputError(f"{_says(table, text)} {_KIND_ADVICE[min(others)]}")
    return SPOT


def _names_the_kind(text: str, table: CurveTable) -> bool:
    """Whether a title or a note says what the rates are, and not how they were made."""
    spaced, kinds = _spaced(text), kinds_in(text)
    if SPOT in kinds or _EXTRAPOLATION.search(spaced):
        return False
    others = (*table.titles, *table.notes)
    discounting = re.search(r"\b(discount curve|swap based)\b", spaced)
    if discounting or any(SPOT in kinds_in(line) for line in (table.rate_heading, *others)):
        # A "swap curve" may well be given as spot rates, and so may a title's source.
        plain_kind = re.search(r"\b(par|forwards?|fwds?)\b", spaced)
        return (
            bool(plain_kind) and not _ORIGIN.search(spaced) and not table.account.of_kind("column")
        )
    return True


_IF_SPOT = "If they are spot rates, set rates=spot."
_KIND_ADVICE = {
    FORWARD: "A curve holds spot rates, not forward rates. If each rate is the forward rate from "
    f"the term before it up to its own term, set the option rates=forward. {_IF_SPOT}",
    PAR: "A curve holds spot rates, not par rates. If these are par rates with annual coupons, set "
    f"the option rates=par. For half-yearly coupons, add compounding=half-yearly. {_IF_SPOT}",
    DISCOUNT: "If the numbers are discount factors, set the option rates=discount factors. "
    f"{_IF_SPOT}",
}


def _scale(table: CurveTable, rates: Floats, kind: str) -> float:
    """What the numbers are divided by: 100 where the table says per cent and they look it."""
    signed = ["%" in str(cell) for cell in table.rates]
    texts = [table.rate_heading, *table.titles, *table.notes]
    hints = [(text, hint.meaning) for text in texts for hint in suggested(text, Hint.PER)]
    headed = [pair for pair in hints if pair[0] == table.rate_heading]
    if any(signed) or not (hints := headed or hints) or (kind == DISCOUNT and not headed):
        return 1.0
    (text, per), scales = hints[0], {per for _, per in hints}
    # A spreadsheet shows 0.02 as 2% under such a heading, so small numbers could be either.
    largest = np.nanmax(np.abs(rates), initial=0)
    if largest < 0.5 or len(scales) > 1 or (per != 100 and not headed and largest < 25):
        raise InputError(
            f"{_says(table, text)} But its rates may be fractions. Set the option per={per:g} if "
            f"they are to be divided by {per:g}, or per=1 if they are fractions."
        )
    return float(per)


def _compounding(table: CurveTable) -> str:
    mentions: dict[str, str] = {}
    for text in (table.rate_heading, *_sentences((*table.titles, *table.notes))):
        spaced = _spaced(text)
        if _PER_PERIOD.search(spaced):
            raise InputError(
                f"{_says(table, text)} A curve's rates are annual: restate them, or set the option "
                "compounding=yearly if they are annual effective rates already."
            )
        for compounding, often in _HOW_OFTEN.items():
            phrase = rf"\b({often}) {_COMPOUNDED}\b|\b{_COMPOUNDED} (\w+ )?({often})\b"
            headed = text == table.rate_heading and compounding in ("continuous", "half-yearly")
            if re.search(phrase, spaced) or (headed and re.search(rf"\b({often})\b", spaced)):
                mentions.setdefault(compounding, text)
        if _CONTINUOUS.search(spaced) and "investigation" not in spaced:
            mentions.setdefault("continuous", text)
        if re.search(r"\b(semi ?annual(ly)?|bond equivalent)\b", spaced):
            mentions.setdefault("half-yearly", text)
        if re.search(r"\b(simple (interest|rates?)|daily compound\w*|compounded daily)\b", spaced):
            raise InputError(f"{_says(table, text)} Restate them, or set the option compounding.")
    if set(mentions) <= {"yearly"}:
        return "yearly"
    compounding, text = next(pair for pair in mentions.items() if pair[0] != "yearly")
    plainly = text == table.rate_heading or re.search(_COMPOUNDED, _spaced(text))
    if len(mentions) > 1 or _ORIGIN.search(_spaced(text)) or not plainly:
        raise InputError(
            f"{_says(table, text)} If that is how its rates are compounded, set the option "
            f"compounding={compounding}; if they are annual effective, set compounding=yearly."
        )
    return compounding


def _doubts(table: CurveTable, years: Floats, unit_is_assumed: bool) -> Iterable[Finding]:
    name = table.sheet.name
    if unit_is_assumed and years.size > 2 and not (years % 3).any() and (years % 12 == 0).sum() > 1:
        yield doubtful(
            f"The terms of {name} are read as years, but look like months. Set the option "
            "term_unit=months or term_unit=years."
        )
    headings = [title for title in table.titles if _REAL.search(_spaced(title))]
    headings += [table.rate_heading] if _NOT_NOMINAL.search(_spaced(table.rate_heading)) else []
    if headings:
        yield doubtful(
            f"The rates of {name} are headed {shortened(headings[-1])!r}, and are used to discount "
            "the pensions as they are given. Check that this is the curve that you mean."
        )


def _spots(kind: str, years: Floats, quoted: Floats, times: float, table: CurveTable) -> Floats:
    """Yearly effective spot rates. ``times`` is how often a year the quoted ones compound."""
    where, later = table.where, years > 0
    spans = np.where(later, years, 1.0)
    if kind == DISCOUNT:
        if (wrong := np.flatnonzero(~((quoted > 0) & (quoted < 2)))).size:
            raise InputError(
                f"the discount factor is {quoted[wrong[0]]:g} ({where(wrong[0])}); it must be the "
                "value of 1. If it is that of 100, set the option per=100."
            )
        return np.where(later, quoted ** (-1 / spans) - 1, 0.0)
    advice = " If the rates are in per cent, set the option per=100"
    if (np.diff(quoted) < 0).all() and 0.8 < quoted[0] <= 1:
        advice += "; if they are discount factors, set rates=discount factors"
    check_rates(np.where(later, quoted, 0.0), kind, where, f"{advice}.")
    if kind == PAR:
        return _bootstrapped(years, quoted, times, table)
    if (kind, times) == (SPOT, 1):
        return quoted
    forces = quoted if math.isinf(times) else times * np.log1p(quoted / times)
    if kind == SPOT:
        return np.expm1(forces)
    if not later[0] and not np.isnan(quoted[0]):
        raise InputError(
            f"{table.sheet.name} has a forward rate at a term of 0, so its terms seem to be the "
            "starts of the periods. Give each rate the term at which its period ends."
        )
    return np.expm1(np.cumsum(np.where(later, forces, 0.0) * np.diff(years, prepend=0.0)) / spans)


def _bootstrapped(years: Floats, coupons: Floats, times: float, table: CurveTable) -> Floats:
    """The spot rates at which each bond is worth par, with a constant forward rate between terms.

    Coupons are counted back from maturity, so only a bond's first period can be a short one.
    """
    from scipy.optimize import brentq

    if math.isinf(times):
        raise InputError("par rates cannot be continuous. Set the option compounding=yearly.")
    known, logs = [0.0], [0.0]

    def surplus(force: float, term: float, coupon: float) -> float:
        dates = term - np.arange(math.ceil(term * times - 1e-9))[::-1] / times
        last = logs[-1] + force * (term - known[-1])
        values = np.exp(-np.interp(dates, [*known, term], [*logs, last]))
        return float(coupon * np.diff(dates, prepend=0.0) @ values + values[-1] - 1)

    for i in np.flatnonzero(years > 0).tolist():
        bond = years[i], coupons[i]
        if surplus(-1.0, *bond) * surplus(1.0, *bond) > 0:
            raise InputError(f"no spot rate gives the par rate {coupons[i]:g} ({table.where(i)}).")
        force = brentq(surplus, -1.0, 1.0, args=bond, xtol=1e-15)
        logs.append(logs[-1] + force * (years[i] - known[-1]))
        known.append(years[i])
    spots = np.expm1(np.array(logs[1:]) / known[1:])
    return np.append(np.zeros(years.size - spots.size), spots)
