"""What a title, a footnote or an unused heading suggests about the numbers near it.

This finds hints, and errs towards finding them. Each reader decides which kinds bear on its own
numbers, and then heeds the hint or refuses the source with the option that settles it.
"""

import re
from collections.abc import Iterator
from enum import StrEnum
from functools import lru_cache
from typing import Any, NamedTuple

from xlmort.data.intake.options import CENTRAL, INITIAL
from xlmort.names import plain
from xlmort.strata import SEX_WORDS


class Hint(StrEnum):
    """The kinds of thing that text can suggest. The comments give each one's meanings."""

    MULTIPLE = "multiple"  # The numbers count in hundreds, thousands or millions: 1e2, 1e3, 1e6.
    PER = "per"  # They are per cent, per mille, in basis points or the like: 100.0, 1e3, 1e4.
    PERIOD = "period"  # "day", "week", "fortnight", "four weeks", "month", "quarter", "half-year".
    YEARLY = "yearly"  # True: the text says in so many words that they are yearly.
    STATUS = "status"  # "status", or what became of a life: "dead", "left", "deferred".
    SEX = "sex"  # "female", "male" or "both".
    DEPENDANTS = "dependants"  # The lives are someone's spouses: "female", "male" or None.
    AGE_BASIS = "age basis"  # "last", "nearest", "next" or "exact".
    EXPOSURE = "exposure"  # "initial" or "central".
    COHORT = "cohort"  # True: the years are years of birth.
    SELECT = "select"  # True: the rates depend on the time since selection.
    EXPECTED = "expected"  # True: the numbers come from a table or a model, and were not observed.
    AMOUNTS = "amounts"  # True: lives are weighted by their pensions or sums assured.


class Suggestion(NamedTuple):
    """One hint. ``words`` are those that gave it, in lower case and without accents."""

    kind: Hint
    meaning: Any
    words: str


def any_of(words: str) -> str:
    """A pattern for any one of some whole words, which are listed with spaces between them."""
    return rf"\b(?:{'|'.join(words.split())})\b"


def _sex_words(sex: str) -> str:
    # Single letters, and a few words, are too often something else within a sentence.
    listed = (word for word, meaning in SEX_WORDS.items() if meaning == sex and len(word) > 1)
    return " ".join(word for word in listed if word not in ("man", "donne", "donna"))


CURRENCY_SIGN, CURRENCY_CODE = r"[£€$]", r"(?:eur|gbp|usd|dkk|sek|nok|chf|cad|aud|kr)\.?"
_CURRENCY = rf"(?:{CURRENCY_SIGN}|\b{CURRENCY_CODE})"
_PER = re.compile(
    r"(?:\b(?:per|pr|pro|je|pour|por|par)\b\.? ?|/ ?)"
    r"(?:(?P<digits>1(?:[ .,']?0){2,7})\b|(?P<k>10{0,2}) ?k\b|10 ?\^ ?(?P<power>\d)"
    r"|(?P<word>hundred thousand|ten thousand|thousand|mille|mil|million|hundred|cento?|ciento)\b)"
    r"|(?P<sign>‰|%|\b(?:promille|permille|percent(?:ages?)?|pct|"
    r"prozent|procent|bps?|basis points?)\b)"
)
_PER_WORDS = {"hundred thousand": 1e5, "ten thousand": 1e4, "million": 1e6}
_PER_WORDS |= dict.fromkeys(("thousand", "mille", "mil", "‰", "promille", "permille"), 1e3)
_PER_WORDS |= dict.fromkeys(("bp", "bps", "basis point", "basis points"), 1e4)
# "95% of the standard table" is an amount, and no scale.
_PERCENTAGE = re.compile(r"(?<!\d)\d{1,3}(?:[.,]\d+)?\s?(?:[%‰]|(?:per|pour) ?cent\b|bps?\b)")
_PATTERNS: tuple[tuple[Hint, Any, str], ...] = (
    (
        Hint.MULTIPLE,
        1e6,
        any_of("millions mio millionen millioner miljoen(?:en)? miljoner millones milioni")
        + rf"|(?:\bin |\()million\b|{_CURRENCY} ?(?:m|mn|million)\b|\bm(?:eur|dkk|sek|nok|kr)\b"
        + r"|(?:\bx|\*|\bin) ?1[ .,]?000[ .,]?000\b",
    ),
    (
        Hint.MULTIPLE,
        1e3,
        any_of("thousands 000s tusinde?r? tausend(?:en)? tsd milliers duizend(?:en|tallen)?")
        + "|"
        + any_of("tusental migliaia [tk](?:eur|dkk|sek|nok|kr|gbp|usd|chf)")
        + r"|\ben miles\b|(?:\b(?:in|i|en|of|(?:units?|scale|multiplier) ?[:=]?) |\()"
        + r"(?:thousand|'?(?:1[ ,.]?)?000'?s?)\b"
        + rf"(?![ ,.]?\d)|(?<!\d)'000|{_CURRENCY} ?(?:000|k|thousand)\b|\bk[£€$]|\(k\)"
        + r"|(?:\bx|\*) ?1[ .,]?000\b(?![ ,.]?\d)",
    ),
    (Hint.MULTIPLE, 1e2, r"\bhundreds\b|\('?00s?\)|(?:\bx|\*) ?100\b(?![ ,.]?\d)"),
    (Hint.PERIOD, "four weeks", r"\b(?:four|4)[ -]week(?:ly|s)\b|\blunar\b"),
    (Hint.PERIOD, "fortnight", r"\bfortnight(?:ly)?\b|\b(?:bi|two|2)[ -]?weekly\b"),
    (
        Hint.PERIOD,
        "half-year",
        r"\bhalf[ -]?year(?:ly)?\b|\bsemi[ -]?annual(?:ly)?\b|\b(?:six|6)[ -]month(?:s|ly)\b|"
        + any_of(r"halbjahr\w* halvar\w* halfjaar\w* semestr\w+"),
    ),
    (
        Hint.PERIOD,
        "month",
        any_of(r"months? monthly mths? mthly pcm \w*maned\w* \w*maaned\w* mdr \w*monat\w* mtl")
        + "|"
        + any_of(r"mois mensuel\w* \w*maand\w* mensual\w* mes(?:es|e|i)? mensil[ei] \w*manad\w*")
        + r"|\bp[./]m\b|/ ?mo\b|(?<=\()mos?(?=\.?\))",
    ),
    (
        Hint.PERIOD,
        "quarter",
        any_of(r"quarters? quarterly qtrs? kvartal\w* quartal\w* vierteljahr\w* kwartaal\w*")
        + r"|\btrimestr\w+",
    ),
    (
        Hint.PERIOD,
        "week",
        any_of(r"weeks? weekly wks? uger? ugentlig\w* wochen? wochentlich\w* semaines? weken")
        + "|"
        + any_of(r"hebdomadaires? wekelijks\w* seman(?:as?|al) settiman\w+ veck(?:a|or)")
        + r"|\bp[./]w\b",
    ),
    (Hint.PERIOD, "day", any_of(r"days daily dage \w*tagen? jours dagen dias giorni dagar")),
    (Hint.PERIOD, "day", r"\b(?:per|a) day\b"),
    (
        Hint.YEARLY,
        True,
        any_of(r"yearly annual(?:ly|i[sz]ed)? arlig\w* jahrlich\w* annuel\w* jaarlijks\w* anual")
        + r"|\b(?:per|a) (?:year|annum)\b|\bp[./]?a\b",
    ),
    (Hint.STATUS, "status", any_of("status statut estado stato tilstand zustand toestand")),
    (
        Hint.STATUS,
        "dead",
        any_of(r"deceased dead died afdode? verstorben\w* decedee?s? overleden fallecid[oa]s?"),
    ),
    (
        Hint.STATUS,
        "left",
        any_of("leavers? leaving exit(?:s|ed)? transferred withdrawn withdrawals? lapsed ceased")
        + "|"
        + any_of("terminated surrendered commuted suspended cancell?ed udtradt ausgeschieden"),
    ),
    (Hint.STATUS, "deferred", any_of("deferreds? preserved")),
    (
        Hint.SEX,
        "both",
        r"\bboth (?:sexes|genders)\b|\bunisex\w*|\bbeide geschlechter\b|\bbegge kon\b",
    ),
    (Hint.SEX, "female", any_of(_sex_words("female"))),
    (Hint.SEX, "male", any_of(_sex_words("male"))),
    (Hint.DEPENDANTS, "male", any_of("widowers? husbands? witwer enkemaend veufs? weduwnaars?")),
    (Hint.DEPENDANTS, "female", any_of("widows? wives witwen? enker veuves? weduwen? viudas?")),
    (
        Hint.DEPENDANTS,
        None,
        any_of(r"spouses? depend[ae]nts? aegtefaelle\w* hinterbliebene\w* conjoints?")
        + r"|\b(?:partners?|survivors|beneficiaries|children) of\b",
    ),
    (
        Hint.AGE_BASIS,
        "nearest",
        r"\bages?\W+(?:\w+\W+){0,2}?nearest(?: birthday)?|\bnearest (?:age|birthday)\b|\banb\b"
        r"|^\W*nearest\W*$|\bplus proche anniversaire|\banniversaire le plus proche"
        r"|\bnaermeste fodselsdag|\bedad actuarial\b|\beta assicurativa\b",
    ),
    (Hint.AGE_BASIS, "next", r"\bages?\W+(?:basis\W+)?next(?: birthday)?|\bnext birthday\b"),
    (
        Hint.AGE_BASIS,
        "last",
        r"\bages?\W+(?:basis\W+)?last(?: birthday)?|\blast birthday\b|\balb\b",
    ),
    (Hint.AGE_BASIS, "exact", r"\bexact ages?\b|\bages? exact\b|\bgenaues alter\b"),
    (
        Hint.EXPOSURE,
        INITIAL,
        r"\binitial\W+(?:\w+\W+)?(?:expos\w+|etr)\b|^\W*initial\W*$"
        r"|\b(?:e[xs]pos\w+|etr)\W+(?:\w+\W+){0,4}?ini[tcz]iale?s?\b"
        r"|\b(?:lives|alive) at (?:the )?(?:start|beginning) of\b(?!.*\bend\b)",
    ),
    (
        Hint.EXPOSURE,
        CENTRAL,
        r"\bcentral\W+(?:expos\w+|etr)\b|\b(?:expos\w+|etr)\W+(?:\w+\W+){0,4}?central\b"
        r"|^\W*central\W*$",
    ),
    (
        Hint.COHORT,
        True,
        r"\byears? of birth\b|\bbirth[ -]?(?:years?|cohorts?)\b|\bborn in\b|"
        + any_of(r"yob cohorts? cohortes? kohorte\w* generations? generational generationen\w*")
        + "|"
        + any_of(r"geburtsjahr\w* jahrgang\w* fodselsar\w* geboortejaar fodelsear")
        + r"|\bannee de naissance\b|\bano de nacimiento\b|\banno di nascita\b",
    ),
    (Hint.SELECT, True, r"\bselect\b|\bdurations?\b|q ?\[x\]"),
    (
        Hint.EXPECTED,
        True,
        any_of(r"expected fitted predicted projected modell?ed forventede? erwartete?n? attendus?")
        + "|"
        + any_of("verwachte? esperad[oa]s attesi forvantade"),
    ),
    (
        Hint.AMOUNTS,
        True,
        r"\b(?:by|weighted by) (?:amounts?|pensions?|sums? assured)\b"
        r"|\bamounts?[ -](?:weighted|basis)",
    ),
)
_COMPILED = [(kind, meaning, re.compile(pattern)) for kind, meaning, pattern in _PATTERNS]

# A period that no option names, or that could be read two ways.
UNCLEAR_PERIOD = "unclear period"

_EVERY = r"\b(per|every|each|for) "
_PER_PERIOD = r"(\b(per|pr|pro|p)\b[./ ]*|/ ?)"
# Letters such as "pm" are a period only alone, or after a currency or the name of an amount.
_AFTER_AMOUNT = r"(^|(?<=[£€$(])|(?<=pension)|(?<=pensions)|(?<=amount)|(?<=amounts)|(?<=are)) ?\b"
# The ways in which payrolls write units, beyond those of any table. The first to match decides.
_PAYROLL_SPELLINGS = (
    (Hint.PERIOD, "half-month", r"\b(semi|half)[ -]?month(ly)?\b|\btwice[ -](a month|monthly)\b"),
    (Hint.PERIOD, UNCLEAR_PERIOD, rf"\b(bi|two|2)[ -]?monthly\b|{_EVERY}(2|two|4|four) months\b"),
    (Hint.PERIOD, UNCLEAR_PERIOD, r"\b(per|of (each|one)) (instal+ment|payment|pay period)\b"),
    (Hint.PERIOD, "half-year", rf"{_EVERY}(6|six) months\b|\btwice[ -](a year|yearly)\b"),
    (Hint.PERIOD, "quarter", rf"{_EVERY}(3|three) months\b|\b(3|three)[ -]monthly\b"),
    (Hint.PERIOD, "quarter", rf"{_AFTER_AMOUNT}pq\b"),
    (Hint.PERIOD, "month", rf"{_EVERY}(1|one) month\b|\b1/12\b(?![/\d])|\btwelfth\b"),
    (
        Hint.PERIOD,
        "month",
        rf"\bp\.c\.m\b|{_PER_PERIOD}(md|mnd|mon|mo)\b|{_AFTER_AMOUNT}(pm|md|mnd)\b",
    ),
    (Hint.PERIOD, "month", r"\b(mo|mon|mnd|mdl)\b\.? (?=ben|pen|rente|amt|amount)"),
    (Hint.PERIOD, "four weeks", rf"{_EVERY}(4|four) weeks\b"),
    (Hint.PERIOD, "fortnight", rf"{_EVERY}(2|two) weeks\b"),
    (Hint.PERIOD, "week", rf"{_EVERY}(1|one) week\b|{_AFTER_AMOUNT}pw\b"),
    (Hint.MULTIPLE, 1e3, r"\bt\. ?kr\b|\b(x|in) ?([£€$]|eur) ?1[ .,]?000\b(?![ ,.]?\d)"),
)


@lru_cache(4096)
def suggestions(text: str) -> tuple[Suggestion, ...]:
    """All that a piece of text suggests.

    >>> [(str(hint.kind), hint.meaning) for hint in suggestions("Monthly amounts, in £'000")]
    [('multiple', 1000.0), ('period', 'month')]
    >>> suggestions("Deaths per 100,000")[0].meaning, suggestions("Valuation data, Fund A")
    (100000.0, ())
    """
    # Without its accent, the German for men is also an English word.
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])|_|\bmanner\b", " ", text)
    remaining = " ".join(plain(spaced.replace("\u2019", "'").replace("\u00d7", " x")).split())
    remaining = _PERCENTAGE.sub(" ", remaining)
    hints = list(_scales(remaining))
    remaining = _PER.sub(" ", remaining)
    for kind, meaning, pattern in _COMPILED:
        if match := pattern.search(remaining):
            hints.append(Suggestion(kind, meaning, match[0].strip(" (")))
            if kind in (Hint.MULTIPLE, Hint.PERIOD):
                # "Four-weekly" does not also suggest weekly, nor "x 1,000,000" thousands.
                remaining = pattern.sub(" ", remaining)
    return tuple(hints)


def _scales(text: str) -> Iterator[Suggestion]:
    for match in _PER.finditer(text):
        if match["digits"]:
            per = float(re.sub(r"\D", "", match["digits"]))
        elif match["k"] or match["power"]:
            per = 1e3 * float(match["k"]) if match["k"] else 10.0 ** int(match["power"])
        else:
            per = _PER_WORDS.get(match["word"] or match["sign"], 100.0)
        yield Suggestion(Hint.PER, per, match[0])


def suggested(text: object, *kinds: Hint) -> list[Suggestion]:
    """What a cell or a line suggests of the given kinds. Only text suggests anything."""
    return (
        [hint for hint in suggestions(text) if hint.kind in kinds] if isinstance(text, str) else []
    )


def units_in(text: str) -> tuple[list[Suggestion], str]:
    """The units that some text gives for pensions, and the rest of the text in lower case.

    The units are periods, multiples and per cent signs.

    >>> [hint.meaning for hint in units_in("Semi-monthly pension (t.kr.)")[0]]
    ['half-month', 1000.0]
    """
    rest = plain(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|_", " ", text)).replace("\u2019", "'")
    rest, hints = " ".join(rest.split()), []
    for kind, meaning, pattern in _PAYROLL_SPELLINGS:
        if match := re.search(pattern, rest):
            hints.append(Suggestion(kind, meaning, match[0]))
            rest = re.sub(pattern, " ", rest)
    for hint in suggested(rest, Hint.PERIOD, Hint.YEARLY, Hint.MULTIPLE, Hint.PER):
        if hint.kind is not Hint.PER or hint.meaning == 100:
            hints.append(hint)
            rest = rest.replace(hint.words, " ", 1)
    return hints, rest
