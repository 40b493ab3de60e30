"""What the names and descriptions of the Society of Actuaries' tables say about them."""

import re
from collections.abc import Sequence

from xlmort.findings import Finding, note
from xlmort.names import key, plain, words
from xlmort.strata import sex_of

UNISEX = "unisex"
_BLEND = re.compile(
    r"unisex|both sexes|(gender|sex)[ -](blend|neutral)|(?<!10)\d\s*(%|per ?cent) (fe)?males?\b"
)
# In "widows of male pensioners", the lives are not those whose sex is named.
_DEPENDANTS_OF = re.compile(r"(widow|wives|spouse|depend[ae]nt|survivor)\w* of (fe)?males?\b")
_AGE_BASES = {
    "age nearest birthday": r"\banb\b|age nearest|nearest (age|birthday)",
    "age last birthday": r"\balb\b|age last",
    "age next birthday": r"\baxb\b|age next",
}


def sex_in(*texts: str) -> str | None:
    """ "female", "male" or "unisex", by the first of the texts that says.

    >>> sex_in("1980 CSO, 80% Male Blend"), sex_in("AM92", "Assured Lives - Male")
    ('unisex', 'male')
    """
    for text in map(plain, texts):
        text = _DEPENDANTS_OF.sub("", text)
        # Short words, such as "M" and "man", are too often something else in a title.
        sexes = {sex_of(word) for word in words(text) if len(word) > 3 or word == "men"} - {None}
        if len(sexes) > 1 or _BLEND.search(text):
            return UNISEX
        if sexes:
            return sexes.pop()
    return None


def about_age_basis(*texts: str) -> list[Finding]:
    """A note of how the table defines age, by the first of the texts that says."""
    for text in map(plain, texts):
        bases = [basis for basis, pattern in _AGE_BASES.items() if re.search(pattern, text)]
        if len(bases) == 1:
            return [
                note(
                    f"The table is by {bases[0]}. Its rates are not converted, so give ages by "
                    "that definition."
                )
            ]
    return []


def short_names(descriptions: Sequence[str]) -> list[str]:
    """What tells some tables apart: each description without the words that start and end all.

    >>> short_names(["RP-2014-Employee-Male", "RP-2014-Healthy Annuitant-Male"])
    ['Employee', 'Healthy Annuitant']
    """
    parts = [re.split(r"(\W+)", re.sub(r"\W*Minimum \w* ?Age.*", "", d)) for d in descriptions]
    for end in (0, -1):
        while (
            all(len(pieces) > 1 for pieces in parts) and len({pieces[end] for pieces in parts}) == 1
        ):
            for pieces in parts:
                del pieces[end]
    names = [re.sub(r"^\W+|[^\w)]+$", "", "".join(pieces)) for pieces in parts]
    if all(names) and len(set(map(key, names))) == len(names):
        return names
    return [f"{name} table {number}".strip() for number, name in enumerate(names, 1)]
