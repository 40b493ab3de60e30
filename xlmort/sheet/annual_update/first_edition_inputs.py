"""Whether the input sheets still hold what the first edition read from them.

Its readers passed over much that today's heed, such as a column of statuses or a title that says
that amounts are monthly. An untouched sheet may therefore be read differently now, or be refused.
This module reads the sheets by the first edition's words and rules, only to tell such a sheet
from one that was edited. Nothing here may be changed, or used for a new result.
"""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from xlmort.actuarial.interest import Curve
from xlmort.data.columns import is_blank
from xlmort.data.intake.sheets import filled, is_empty
from xlmort.data.intake.spelling import shown_by, spelt
from xlmort.data.intake.vocabulary import meanings
from xlmort.data.members import Members
from xlmort.data.reading import read
from xlmort.dates import as_date
from xlmort.names import plain, words
from xlmort.sheet.changes import named_area
from xlmort.sheet.port import Cell, Grid, Workbook
from xlmort.strata import SEXES
from xlmort.studies.annual_update.record import Record

_DIMENSIONS = meanings(
    {
        "year": "year years yr calendaryear yearofdeath time timeperiod period ar aar kalenderar "
        "tid jahr kalenderjahr annee jaar kalenderjaar periode perioden",
        "age": "age ages x ageclass agegroup ageband attainedage agelastbirthday ageatdeath alder "
        "aldersgruppe alter altersgruppe altersjahre agerevolu groupedage leeftijd leeftijdsgroep",
        "sex": "sex gender kon koen geschlecht sexe geslacht",
        "group": "group gruppe groupe groep",
    }
)
_MEASURES = {
    "deaths": "death|dead|magec|doe?d|tode|tote|sterb|storb|deces|morts|sterf|overl|^d(xt?)?$",
    "exposure": "expos|perso|eksponering|risikotid|blootstelling|^e(xt?)?$",
}
_PENSION = (
    "pension yearlypension annualpension arligpension rente jahresrente renteannuelle "
    "pensionannuelle pensioen jaarpensioen"
)
_MEMBER_WORDS = meanings(
    {
        "id": "id memberid memberno membernumber member medlem medlemsnr medlemsnummer mitglied "
        "mitgliedsnummer matricule identifiant deelnemer deelnemersnummer nr nummer numero",
        "birth_date": "birthdate dateofbirth dob born fodselsdato foedselsdato geburtsdatum "
        "datedenaissance naissance geboortedatum",
        "pension": _PENSION,
        "start_age": "startage retirementage pensionage pensionsalder rentenalter agederetraite "
        "pensioenleeftijd",
        "escalation": "escalation indexation regulering dynamik indexatie",
        "guarantee": "guarantee garanti garantie garantiezeit",
        "share": "share andel anteil part aandeel",
        "mortality_factor": "mortalityfactor",
    }
)
_PENSION_WITH_UNIT = re.compile(
    f"({_PENSION.replace(' ', '|')})"
    "(amount|pa|perannum|peryear|(in|i|en)?(euros?|eur|gbp|dkk|kr|usd|chf|sek|nok|cad|aud))+"
)
_SPOUSE = ("spouses", "spouse", "spouses?|aegtefaelles?|ehegatten?|(du)?conjoint|partners?")
_MEMBER_COLUMNS = (
    *("id", "sex", "birth_date", "age", "pension", "start_age", "escalation", "guarantee"),
    *("spouse_share", "spouse_birth_date", "spouse_age", "spouse_sex", "group", "mortality_factor"),
)
_NOT_NUMBERS = ("id", "sex", "birth_date", "spouse_birth_date", "spouse_sex", "group")
_SEXES = meanings(
    {
        "female": "female females f woman women k kvinde kvinder w frau frauen weiblich "
        "femme femmes feminin v vrouw vrouwen",
        "male": "male males m man men mand maend mann manner maenner mannlich "
        "maennlich h homme hommes masculin mannen",
    }
)
_TERM_UNIT = re.compile(r"(?i)\s*(y|yrs?|years?|år|jahre?|ans?|jaar)\s*$")


def holds_recorded(book: Workbook, sheet: str, record: Record) -> bool:
    """Whether the "data", "reference", "members" or "curve" sheet reads as it was recorded."""
    grid = book.read(named_area(book, f"input_{sheet}"))
    try:
        if sheet == "members":
            return _holds_members(grid, record.members)
        if sheet == "curve":
            return _holds_curve(grid, record.curve)
        return _data_fingerprint(grid) == record.fingerprints[sheet]
    except (ValueError, LookupError):
        # The first edition would have refused it too, so it is not the sheet that was read.
        return False


def _dimension(heading: Cell) -> str | None:
    parts = words(heading) if isinstance(heading, str) else ()
    units = ("in", "years", "i", "ar", "jahren", "x")
    bare = [word for i, word in enumerate(parts) if not i or word not in units]
    return _DIMENSIONS.get("".join(parts)) or _DIMENSIONS.get("".join(bare))


def _member_column(heading: Cell) -> str | None:
    whole = "".join(words(heading))
    if _PENSION_WITH_UNIT.fullmatch(whole):
        return "pension"
    for pattern in _SPOUSE:
        rest = re.sub(pattern, "", whole)
        if name := _MEMBER_WORDS.get(rest) or (_dimension(rest) if rest != "x" else None):
            name = name if rest == whole else f"spouse_{name}"
            return name if name in _MEMBER_COLUMNS else None
    return None


def _number_reader(columns: Sequence[Sequence[Cell]]) -> Callable[[Cell], float]:
    mark = shown_by(cell for column in columns for cell in column) or "."

    def number(cell: Cell) -> float:
        if (value := spelt(cell, mark)) is None:
            raise ValueError(cell)
        return value

    return number


def _label(cell: Cell) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell).strip()


def _data_fingerprint(grid: Grid) -> str | None:
    top = [bool({"year", "age"} & set(map(_dimension, row))) for row in grid].index(True)
    rows = [row for row in grid[top + 1 :] if not all(map(is_blank, row))]
    if not rows:
        return None
    names = [_dimension(cell) for cell in grid[top]]
    for j in (j for j, name in enumerate(names) if name is None):
        text = "".join(words(grid[top][j]))
        names[j] = next((name for name, form in _MEASURES.items() if re.search(form, text)), None)
    columns: dict[str, list[Any]] = {
        name: [row[names.index(name)] for row in rows]
        for name in ("year", "age", "sex", "deaths", "exposure")
    }
    number = _number_reader([columns["deaths"], columns["exposure"]])
    columns |= {name: list(map(number, columns[name])) for name in ("deaths", "exposure")}
    columns["sex"] = [_SEXES.get(plain(cell).strip(), cell) for cell in columns["sex"]]
    return read(pd.DataFrame(columns)).fingerprint()


def _holds_members(grid: Grid, recorded: Members | None) -> bool:
    top = ["sex" in map(_dimension, row) and len(filled(row)) > 2 for row in grid].index(True)
    headings, below = filled(grid[top]), grid[top + 1 :]
    if recorded is None:
        return all(is_blank(cell) for row in below for cell in row)
    names = [_member_column(heading) for heading in headings]
    sex = names.index("sex")
    rows = [row for row in below if row[sex] and row[sex] != headings[sex]]
    cells = {name: [row[j] for row in rows] for j, name in enumerate(names) if name}

    # The columns that it passed over were named in a warning, so none can have been added since.
    unused = ", ".join(
        str(heading)
        for j, heading in enumerate(headings)
        if not names[j] and not is_empty(heading) and any(row[j] is not None for row in rows)
    )
    named = (re.search("these columns are not used: (.*)[.]", w, re.S) for w in recorded.warnings)
    if unused != next((match[1] for match in named if match), ""):
        return False
    return _members(cells, len(rows)).fingerprint() == recorded.fingerprint()


def _members(cells: dict[str, list[Cell]], count: int) -> Members:
    number = _number_reader([cells[name] for name in cells if name not in _NOT_NUMBERS])
    groups: dict[str, int] = {}

    def column(name: str) -> Any:
        convert: Callable[[Cell], Any]
        blank: Any
        if name == "id":
            convert, blank, kind = _label, "", "object"
        elif name == "group":
            convert, blank, kind = lambda c: groups.setdefault(_label(c), len(groups)), -1, "int64"
        elif name.endswith("sex"):
            convert, blank, kind = lambda c: SEXES.index(_SEXES[plain(c).strip()]), -1, "int64"
        elif name.endswith("date"):
            convert, blank, kind = as_date, None, "datetime64[D]"
        else:
            convert, blank, kind = number, np.nan, "float64"
        given = cells.get(name, [None] * count)
        return np.array([blank if is_blank(cell) else convert(cell) for cell in given], kind)

    columns = {name: column(name) for name in _MEMBER_COLUMNS}
    return Members(columns, np.arange(count), tuple(groups))


def _holds_curve(grid: Grid, recorded: Curve | None) -> bool:
    places = [i for i, row in enumerate(grid) if re.fullmatch(r"\s*[\d.,]+", _term(row[0]))]
    if not places or recorded is None:
        return not places and recorded is None
    cells = [grid[i][1] for i in places]
    terms = np.array([0.0, *(float(_term(grid[i][0]).replace(",", ".")) for i in places)])
    spots = np.array([0.0, *map(_number_reader([cells]), cells)])
    if re.search("%|pct|pro[cz]ent|per ?cent", plain(grid[: places[0]])) and spots.max() >= 0.5:
        spots /= 100
    every = np.arange(1, terms[-1] + 1)
    rates = np.expm1(np.interp(every, terms, terms * np.log1p(spots)) / every)
    return rates.size == recorded.spots.size and np.allclose(rates, recorded.spots, 1e-11, 1e-15)


def _term(cell: Cell) -> str:
    return _TERM_UNIT.sub("", str(cell))
