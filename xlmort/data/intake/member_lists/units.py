"""The periods and multiples that some text gives for amounts of pension."""

import re

from xlmort.data.intake.suggestions import Hint, Suggestion, suggested
from xlmort.names import plain

# A period that no option names, or that could be read two ways.
UNCLEAR_PERIOD = "unclear period"

_EVERY = r"\b(per|every|each|for) "
_PER = r"(\b(per|pr|pro|p)\b[./ ]*|/ ?)"
# Letters such as "pm" are a period only alone, or after a currency or the name of an amount.
_AFTER_AMOUNT = r"(^|(?<=[£€$(])|(?<=pension)|(?<=pensions)|(?<=amount)|(?<=amounts)|(?<=are)) ?\b"
# The ways in which payrolls write units, beyond those of any table. The first to match decides.
_SPELLINGS = (
    (Hint.PERIOD, "half-month", r"\b(semi|half)[ -]?month(ly)?\b|\btwice[ -](a month|monthly)\b"),
    (Hint.PERIOD, UNCLEAR_PERIOD, rf"\b(bi|two|2)[ -]?monthly\b|{_EVERY}(2|two|4|four) months\b"),
    (Hint.PERIOD, UNCLEAR_PERIOD, r"\b(per|of (each|one)) (instal+ment|payment|pay period)\b"),
    (Hint.PERIOD, "half-year", rf"{_EVERY}(6|six) months\b|\btwice[ -](a year|yearly)\b"),
    (Hint.PERIOD, "quarter", rf"{_EVERY}(3|three) months\b|\b(3|three)[ -]monthly\b"),
    (Hint.PERIOD, "quarter", rf"{_AFTER_AMOUNT}pq\b"),
    (Hint.PERIOD, "month", rf"{_EVERY}(1|one) month\b|\b1/12\b(?![/\d])|\btwelfth\b"),
    (Hint.PERIOD, "month", rf"\bp\.c\.m\b|{_PER}(md|mnd|mon|mo)\b|{_AFTER_AMOUNT}(pm|md|mnd)\b"),
    (Hint.PERIOD, "month", r"\b(mo|mon|mnd|mdl)\b\.? (?=ben|pen|rente|amt|amount)"),
    (Hint.PERIOD, "four weeks", rf"{_EVERY}(4|four) weeks\b"),
    (Hint.PERIOD, "fortnight", rf"{_EVERY}(2|two) weeks\b"),
    (Hint.PERIOD, "week", rf"{_EVERY}(1|one) week\b|{_AFTER_AMOUNT}pw\b"),
    (Hint.MULTIPLE, 1e3, r"\bt\. ?kr\b|\b(x|in) ?([£€$]|eur) ?1[ .,]?000\b(?![ ,.]?\d)"),
)


def units_in(text: str) -> tuple[list[Suggestion], str]:
    """The periods, multiples and per cent signs in some text, and the rest of it in lower case.

    >>> [hint.meaning for hint in units_in("Semi-monthly pension (t.kr.)")[0]]
    ['half-month', 1000.0]
    """
    rest = plain(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|_", " ", text)).replace("\u2019", "'")
    rest, hints = " ".join(rest.split()), []
    for kind, meaning, pattern in _SPELLINGS:
        if match := re.search(pattern, rest):
            hints.append(Suggestion(kind, meaning, match[0]))
            rest = re.sub(pattern, " ", rest)
    for hint in suggested(rest, Hint.PERIOD, Hint.YEARLY, Hint.MULTIPLE, Hint.PER):
        if hint.kind is not Hint.PER or hint.meaning == 100:
            hints.append(hint)
            rest = rest.replace(hint.words, " ", 1)
    return hints, rest
