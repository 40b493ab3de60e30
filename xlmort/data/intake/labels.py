"""What a cell says: an age, a year, a column's name, or the subject of a title."""

import math
import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from xlmort.data.columns import as_number
from xlmort.data.intake import vocabulary
from xlmort.limits import FIRST_YEAR, LAST_YEAR, OLDEST_AGE
from xlmort.names import plain, words

# Labels that are no age, year or sex of their own.
TOTAL, UNKNOWN, BIRTH, OPEN = "total", "unknown", "birth", "open"


class Band(NamedTuple):
    """The ages from ``start``, over ``width`` years. An open group's width is infinite."""

    start: int
    width: float


class Period(NamedTuple):
    """A calendar year, as a label gives it.

    ``mark`` is "+" or "-" at a change of territory, "span" for 2018/19, or "q1" for a quarter.
    """

    year: int
    mark: str = ""


_UNITS = (
    r"(?<=\d)-(?:jahriger?|arige|jarigen?|year-olds?)\b|\b(?:years?|yrs?|old|aged?|of|from|aa?r|"
    r"arige|alder|jahr(?:en?)?|jahrige|ans?|de|jaar|jaren|anos?|ann[oi])\b"
)
_MORE = "over|older|above|more|derover|mehr|alter|plus|ouder|meer|mas|oltre|piu|aldre|daroever"
_UPWARDS = rf"\+|-|(?:and|or|og|und|oder|et|ou|en|of|y|o|e|och|eller|&)?(?:{_MORE})"
_AGE_FORMS = (
    (r"(?:y|x|age)?(\d+)", lambda a: Band(a, 1.0)),
    (r"(?:y|x)?(\d+)(?:-|to|til|bis|a|t/m)(\d+)", lambda a, b: Band(a, b - a + 1.0)),
    (r"(\d+)(?:bisunter|tot|tounder)(\d+)", lambda a, b: Band(a, float(b - a))),
    (rf"(\d+)(?:{_UPWARDS})", lambda a: Band(a, math.inf)),
    (r"(?:y_ge|>=|≥)(\d+)", lambda a: Band(a, math.inf)),
    (r"(?:y_lt|<|under|unter|lessthan|moins|menos|menodi)(\d+)", lambda a: Band(0, float(a))),
    (r"(?:<=|≤|upto)(\d+)", lambda a: Band(0, a + 1.0)),
    (r"(\d+)(?:and|or|&)(?:under|younger|less|below)", lambda a: Band(0, a + 1.0)),
    (r"(?:in|on)(?:the)?(?:1st|first)", lambda: Band(0, 1.0)),
)
_AGE_WORDS = vocabulary.meanings(
    {
        UNKNOWN: "unk unknown notstated uoplyst unbekannt inconnu onbekend alterunbekannt "
        "ageunknown unknownage desconocida ignota okand",
        BIRTH: "birth",
        OPEN: "yopen openendedageclass",
        TOTAL: "tot",
    }
)
_YEAR = re.compile(r"[xy]?(\d{4})(?:([+-])|-?[qk]([1-4])|[-/:](\d\d|\d{4})|jj00)?")
_SUBTOTAL = re.compile(
    r"(?:(?:sub|sous)[ -]?tota+ls?|zwischensumme)\b.{0,25}"
    r"|(?:total|sum|summe|i alt)\W+(?:(?:of|for|ages?|aged)\W+){0,2}\d{1,3} ?(?:\+|(?:-|to) ?\d+)"
)
_SCALE = re.compile(
    r"\b(?:per|pr|pro|je|pour)\b\.? ?(?:(1(?:[ .,']?0){2,7})\b|(mille|thousand)|cent\b)"
    r"|(‰|promille|\b1,?000 ?\*? ?(?=q_?\(?[xy]\b))|%"
)
_TOO_COMMON = ("force", "man", "donne", "donna", "dy", "ey", "ly", "muy", "my")
# "95% of the standard table" is an amount, and no scale.
_PERCENTAGE = re.compile(r"(?i)(?<!\d)\d{1,3}(?:[.,]\d+)?\s?(?:[%‰]|(?:per|pour) cent\b)")


def _text(cell: Any) -> str:
    return re.sub("[\u2010-\u2015\u2212]", "-", plain(cell))


def whole_of(cell: Any) -> float | None:
    """The number in a label's cell, which may be written as 65,0."""
    return as_number(re.sub(",0{1,2}$", "", cell) if isinstance(cell, str) else cell)


def is_total(cell: Any) -> bool:
    """Whether it labels a sum, as "Total", "Age, total" and "2003 Total" do."""
    cell_words = words(cell)
    return (
        "".join(cell_words) in vocabulary.TOTALS
        or (
            len(cell_words) <= 3
            and bool(vocabulary.TOTALS & {*cell_words, "".join(cell_words[1:])})
        )
        or is_subtotal(cell)
    )


def is_subtotal(cell: Any) -> bool:
    """Whether it labels the sum of only some ages, as "Subtotal" and "Total 60-69" do."""
    return isinstance(cell, str) and bool(_SUBTOTAL.fullmatch(_text(cell).strip()))


@lru_cache(20_000, typed=True)
def age_of(cell: Any) -> Band | str | None:
    """A band, one of the labels that are no age, or None.

    >>> [tuple(age_of(text)) for text in ("Y65-69", "99 years and over", "Under 1 år")]
    [(65, 5.0), (99, inf), (0, 1.0)]
    """
    if (number := whole_of(cell)) is not None:
        return Band(int(number), 1.0) if number in range(OLDEST_AGE + 1) else None
    if not isinstance(cell, str) or len(cell) > 40:
        return None
    text = re.sub(rf"{_UNITS}|\s", "", _text(cell))
    for form, make in _AGE_FORMS:
        if match := re.fullmatch(form, text):
            band = make(*map(int, match.groups()))
            last = band.start + (band.width - 1 if band.width < math.inf else 0)
            return band if band.start <= last <= OLDEST_AGE else None
    return _AGE_WORDS.get("".join(words(cell))) or (TOTAL if is_total(cell) else None)


@lru_cache(20_000, typed=True)
def year_of(cell: Any) -> Period | str | None:
    """A calendar year, a total, or None."""
    if (number := whole_of(cell)) is not None:
        return Period(int(number)) if number in range(FIRST_YEAR, LAST_YEAR + 1) else None
    if not isinstance(cell, str):
        return None
    match = _YEAR.fullmatch(re.sub(r"\s|\*$", "", _text(cell)))
    if not match or not FIRST_YEAR <= (year := int(match[1])) <= LAST_YEAR:
        return TOTAL if is_total(cell) else None
    if match[4]:
        return Period(year, "span") if str(year + 1).endswith(match[4]) else None
    return Period(year, f"q{match[3]}" if match[3] else match[2] or "")


@lru_cache(20_000, typed=True)
def dimension_of(cell: Any) -> str | None:
    """What a column with this heading lists, such as "age" for "Attained age (years)"."""
    return _dimension(cell, vocabulary.DIMENSIONS) or _dimension(cell, vocabulary.LESSER_DIMENSIONS)


def gives_way(cell: Any) -> bool:
    """Whether a heading names its column's dimension only if no plainer heading does."""
    return _dimension(cell, vocabulary.DIMENSIONS) is None


def _dimension(cell: Any, known: Mapping[str, str]) -> str | None:
    cell_words = words(cell) if isinstance(cell, str) else ()
    units = ("in", "years", "i", "ar", "jahren", "x")
    bare = [word for i, word in enumerate(cell_words) if not i or word not in units]
    return known.get("".join(cell_words)) or known.get("".join(bare))


def _without_scale(text: str) -> tuple[str, dict[str, Any]]:
    if not (match := _SCALE.search(text.lower())):
        return text, {}
    per = float(re.sub(r"\D", "", match[1])) if match[1] else 1e3 if match[2] or match[3] else 100.0
    return text[: match.start()] + text[match.end() :], {"per": per}


@lru_cache(20_000, typed=True)
def heading_of(cell: Any) -> Mapping[str, Any] | None:
    """What a heading says of the numbers under it; None if it has any word that is not known.

    >>> heading_of("exposure.female"), heading_of("expected deaths")
    ({'measure': 'exposure', 'sex': 'female'}, None)
    """
    for what, label in (("year", year_of(cell)), ("age", age_of(cell))):
        if label and label != TOTAL:
            return {what: label}
    if not isinstance(cell, str) or len(cell) > 100:
        return None
    text, meaning = _without_scale(cell)
    if not (meaning or words(text)):
        return None
    for phrase, phrase_meaning in vocabulary.phrases(words(text)):
        if phrase_meaning is None and isinstance(year := year_of(phrase), Period):
            phrase_meaning = {"year": year}
        if phrase_meaning is None or any(
            meaning.get(what, label) != label for what, label in phrase_meaning.items()
        ):
            return None
        meaning |= phrase_meaning
    return meaning


def subjects_of(title: str) -> dict[str, set[Any]]:
    """Every measure, sex, year, scale and day of counting that a title or a name mentions."""
    return {what: set(labels) for what, labels in _subjects_of(title).items()}


@lru_cache(4096)
def _subjects_of(title: str) -> dict[str, set[Any]]:
    text, scale = _without_scale(_PERCENTAGE.sub("", title))
    subjects = {what: {label} for what, label in scale.items()}
    for phrase, meaning in vocabulary.phrases(words(text)):
        if len(phrase) == 4 and isinstance(year := year_of(phrase), Period):
            meaning = {"year": year}
        # As single letters, or in the middle of a sentence, these are too often something else.
        if (
            meaning
            and len(phrase) > 1
            and phrase not in (*vocabulary.HEADING_MEASURES, *_TOO_COMMON)
        ):
            for what, label in meaning.items():
                subjects.setdefault(what, set()).add(label)
    measures = subjects.get("measure", set())
    if "expectancy" in measures:
        subjects["measure"] = {"expectancy"}
    elif scale and "deaths" in measures:
        subjects["measure"] = (measures & {"q", "mu"}) or {"rate"}
    elif len(measures) > 1:
        measures.discard("rate")
    return subjects
