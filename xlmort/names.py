"""Matching the names that people type, and writing lists for them to read."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import TypeVar

from xlmort.errors import InputError

# What is read from a DataFrame, from cells or from a template's sheet is called one of these.
PASTED = "the pasted data"
NAMELESS = "the table", "the range", PASTED
Choice = TypeVar("Choice", bound=str)


def key(name: object) -> str:
    """A name without its case, spaces, hyphens and underscores."""
    return "".join(str(name).split()).replace("_", "").replace("-", "").casefold()


def plain(text: object) -> str:
    """The text in lower case, and without accents."""
    if (written := str(text)).isascii():
        return written.lower()
    letters = unicodedata.normalize("NFKD", written.casefold().replace("æ", "ae").replace("ø", "o"))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def words(text: object) -> tuple[str, ...]:
    """The words and numbers of a text, in lower case without accents, however they are joined.

    >>> words("DécèsHommes_2019")
    ('deces', 'hommes', '2019')
    """
    return tuple(
        re.findall(r"[a-z]+|\d+", plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(text))), re.ASCII)
    )


def choose(
    name: object, choices: Iterable[Choice], what: str, aliases: Mapping[str, str] | None = None
) -> Choice:
    """The one of ``choices`` that ``name`` means, or an error that suggests the nearest.

    >>> choose("Inverse Gaussian", ["gamma", "inverse-gaussian"], "frailty")
    'inverse-gaussian'
    """
    choices = list(choices)
    by_name: dict[str, Choice] = {choice: choice for choice in choices}
    known = {key(alias): by_name[to] for alias, to in (aliases or {}).items() if to in by_name}
    known |= {key(choice): choice for choice in choices}
    if key(name) in known:
        return known[key(name)]
    nearest = difflib.get_close_matches(key(name), known, n=1)
    hint = f" Did you mean {known[nearest[0]]!r}?" if nearest else ""
    raise InputError(f"unknown {what} {name!r}.{hint} The choices are: {', '.join(choices)}.")


def runs(numbers: Iterable[int]) -> str:
    """Whole numbers as ranges.

    >>> runs([2003, 2020, 2021])
    '2003, 2020-2021'
    """
    spans: list[list[int]] = []
    for number in sorted({int(number) for number in numbers}):
        if spans and number == spans[-1][1] + 1:
            spans[-1][1] = number
        else:
            spans.append([number, number])
    return ", ".join(str(a) if a == b else f"{a}-{b}" for a, b in spans) or "none"


def counted(number: int, noun: str) -> str:
    """A number with its noun in the singular or plural, such as '1 cell' or '2 cells'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
