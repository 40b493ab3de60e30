"""The sex, group and cause that a set of rates belongs to."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import pandas as pd

from xlmort.errors import InputError
from xlmort.names import choose, plain
from xlmort.types import Sex

SEXES: tuple[Sex, ...] = ("female", "male")
# The group of a select table that is meant when none is named.
ULTIMATE = "ultimate"
# The group of a basis with rating factors that is meant when none is named.
AVERAGE = "scheme average"
# In English, Danish, German, French, Dutch, Spanish, Italian and Swedish, without accents.
_WORDS: dict[Sex, str] = {
    "female": "female females f woman women k kvinde kvinder w frau frauen weiblich femme femmes "
    "feminin v vrouw vrouwen mujer mujeres femenino femmina femmine femminile donna donne "
    "kvinna kvinnor",
    "male": "male males m man men mand maend mann manner maenner mannlich maennlich h homme hommes "
    "masculin mannen hombre hombres varon varones masculino maschio maschi maschile uomo uomini",
}
SEX_WORDS = {word: sex for sex, listed in _WORDS.items() for word in listed.split()}


class Stratum(NamedTuple):
    """One population within a data set. A field is None where the data are not split by it."""

    sex: Sex | None = None
    group: str | None = None
    cause: str | None = None

    def __str__(self) -> str:
        return ", ".join(label for label in self if label is not None) or "all"


def sex_of(word: object) -> Sex | None:
    """The sex that a word names, if it names one."""
    return SEX_WORDS.get(plain(word).strip())


def sex_name(sex: object) -> Sex:
    """The name "female" or "male" for any word that means one of them, or else an error."""
    return sex_of(sex) or choose(sex, SEXES, "sex", SEX_WORDS)


def labels(strata: Iterable[Stratum], field: str) -> list[str]:
    """The distinct sexes, groups or causes, in order."""
    distinct = dict.fromkeys(getattr(stratum, field) for stratum in strata)
    return [label for label in distinct if label is not None]


def matching(strata: Sequence[Stratum], **wanted: object) -> list[int]:
    """Positions of the strata with the given sex, group and cause; each may be a list or None."""
    positions = list(range(len(strata)))
    for field, value in wanted.items():
        if value is None:
            continue
        present = labels(strata, field)
        if not present:
            raise InputError(f"these data are not split by {field}; leave {field} out.")
        names = list(value) if isinstance(value, list | tuple) else [value]
        if field == "sex":
            names = [sex_name(name) for name in names]
            if absent := [name for name in names if name not in present]:
                raise InputError(f"there are no {absent[0]} data here, only {present[0]}.")
        chosen = [name if name in present else choose(name, present, field) for name in names]
        positions = [i for i in positions if getattr(strata[i], field) in chosen]
    if not positions:
        raise InputError("there are no data for that combination of sex, group and cause.")
    return positions


def only(strata: Sequence[Stratum], sex: object, group: object, cause: object) -> int:
    """Position of the one stratum that is meant. Rates that are not split by sex suit either."""
    if sex is not None and not labels(strata, "sex"):
        sex_name(sex)
        sex = None
    if group is None and strata[0].group in (ULTIMATE, AVERAGE):
        group = strata[0].group
    positions = matching(strata, sex=sex, group=group, cause=cause)
    for field in Stratum._fields:
        if len(choices := labels([strata[i] for i in positions], field)) > 1:
            raise InputError(f"say which {field} you mean: {' or '.join(choices)}.")
    return positions[0]


def describe_strata(strata: Sequence[Stratum]) -> dict[str, str]:
    """Summary lines for the sexes, groups and causes that there are."""
    plurals = {"sex": "sexes", "group": "groups", "cause": "causes"}
    names_by_field = {plural: labels(strata, field) for field, plural in plurals.items()}
    return {plural: ", ".join(names) for plural, names in names_by_field.items() if names}


def by_stratum(strata: Sequence[Stratum], frames: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """One table from a table per stratum, led by the columns that tell the strata apart."""
    fields = [field for field in Stratum._fields if labels(strata, field)]
    parts = [
        pd.concat(
            [pd.DataFrame({f: getattr(stratum, f) for f in fields}, index=frame.index), frame],
            axis=1,
        )
        for stratum, frame in zip(strata, frames, strict=True)
    ]
    return pd.concat(parts, ignore_index=True)


def rows_of(frame: pd.DataFrame, stratum: Stratum) -> pd.DataFrame:
    """One stratum's rows of such a table."""
    for field, label in stratum._asdict().items():
        frame = frame if label is None else frame[frame[field] == label]
    return frame
