"""Writing an Experience as people have theirs: in any layout, language, spelling and file."""

import csv
import gzip
import io

import numpy as np
import xlsxwriter

import xlmort as xm
from xlmort.strata import Stratum

LANGUAGES = [
    "Year|Age|Sex|Deaths|Exposure|Females|Males|Total|{} years|Source: our records, 2024",
    "År|Alder|Køn|Døde|Eksponering|Kvinder|Mænd|I alt|{} år|Kilde: egne tal",
    "Jahr|Alter|Geschlecht|Sterbefälle|Personenjahre|weiblich|männlich|Insgesamt|{} Jahre|Stand: "
    "Mai",
    "Année|Âge|Sexe|Décès|Exposition|Femmes|Hommes|Ensemble|{} ans|Champ : France",
    "Jaar|Leeftijd|Geslacht|Overledenen|Blootstelling|Vrouwen|Mannen|Totaal|{} jaar|Bron: CBS",
]
LAYOUTS = ["long", "sexes across", "years across", "ages across", "pivot", "two headings"]


def random_experience(random):
    banded, years = random.random() < 0.4, random.randint(3, 5)
    ages = np.array([0, 1, 5, 10, 15]) if banded else random.randint(0, 80) + np.arange(5)
    widths = np.append(np.diff(ages), random.choice([np.inf, 5 if banded else 1])).astype(float)
    draw = np.random.default_rng(random.getrandbits(32))
    shape = 2, years, 5
    deaths = draw.integers(0, 3000, shape).astype(float)
    deaths[draw.random(shape) < 0.05] = np.nan
    exposure = (5000 + draw.integers(0, 10**8, shape)) // 10 / 10 + 0.05
    strata = Stratum("female"), Stratum("male")
    first = random.randint(1950, 2015)
    return xm.Experience(strata, first + np.arange(years), ages, widths, deaths, exposure.round(2))


def tables(data, layout, random):
    """Each table's title and rows."""
    case = random.choice([str, str.upper, str.lower])
    year, age, sex, *words, total, unit, note = random.choice(LANGUAGES).split("|")
    year, age, sex, *words = map(case, (year, age, sex, *words))
    measures, sexes = dict(zip(words[:2], (data.deaths, data.exposure), strict=True)), words[2:]
    style = random.choice(["{}", "Y{}", unit])
    ages = [
        f"{x}+" if w == np.inf else style.format(x if w == 1 else f"{x}-{x + int(w) - 1}")
        for x, w in zip(data.ages, data.widths, strict=True)
    ]
    ages = [int(x) if x.isdigit() else x for x in ages]
    years, totals = data.years.tolist(), random.random() < 0.5
    cells = [(t, x) for t in range(len(years)) for x in range(len(ages))]
    if layout == "long":
        rows = [
            [years[t], ages[x], name, *(m[s, t, x] for m in measures.values())]
            for s, name in enumerate(sexes)
            for t, x in cells
        ]
        random.shuffle(rows)
        order = random.sample(range(5), 5)
        rows = [[year, age, sex, *measures], *rows, *[[total, "", "", 1, 2]] * totals]
        return [("", [[row[j] for j in order] for row in rows])], note
    if layout == "sexes across":
        joint = random.choice(["{} {}", "{}_{}", "{} ({})", "{1}.{0}"])
        top = [year, age, *(joint.format(m, s) for m in measures for s in sexes)]
        return [
            (
                "",
                [
                    top,
                    *(
                        [years[t], ages[x], *(v for m in measures.values() for v in m[:, t, x])]
                        for t, x in cells
                    ),
                ],
            )
        ], note
    found = []
    for name, values in measures.items():
        if layout == "pivot":
            rows = [
                [own * (x == 0), ages[x], *values[s, :, x]]
                for s, own in enumerate(sexes)
                for x in range(5)
            ]
            found.append((name, [[sex, age, *years], *rows]))
        elif layout == "two headings":
            upper = ["", *(own * (t == 0) for own in sexes for t in range(len(years)))]
            rows = [[ages[x], *values[:, :, x].ravel()] for x in range(5)]
            found.append((name, [upper, [age, *years, *years], *rows]))
        for s, own in enumerate(sexes if layout.endswith("across") else ()):
            if layout == "years across":
                rows = [[ages[x], *values[s, :, x]] for x in range(5)]
                rows += [[total, *np.nansum(values[s], axis=1)]] * totals
                top = [random.choice([age, "", f"{age}/{year}"]), *years]
            else:
                rows, top = (
                    [[y, *values[s, t]] for t, y in enumerate(years)],
                    [random.choice([year, ""]), *ages],
                )
            found.append((f"{name}, {own}", [top, *rows]))
    return found, note


def write(folder, data, layout, random):
    """The file, and the options that its reader is told."""
    found, note = tables(data, layout, random)
    kind = random.choice(["text", "text", "one sheet", "sheets", "beside"])
    mark, thousands = random.choice(
        [(".", ""), (".", ","), (",", ""), (",", "."), (",", "\u00a0"), (".", "'")]
    )
    missing, as_text = random.choice(["", ".", ":"]), kind == "text" or random.random() < 0.3

    def spelt(cell):
        if not isinstance(cell, float):
            return str(cell) if as_text else cell
        text = f"{cell:,.2f}".removesuffix(".00").translate({ord(","): thousands, ord("."): mark})
        return missing if np.isnan(cell) else text if as_text else cell

    found = [(title, [list(map(spelt, row)) for row in rows]) for title, rows in found]
    above = [["Mortality study"], []] * (random.random() < 0.5)
    below = [[], [note]] * (random.random() < 0.5)
    if kind == "sheets":
        sheets = {title or "Sheet1": above + rows + below for title, rows in found} | {
            "About": [[note]]
        }
    elif (
        kind == "beside"
        and layout == "years across"
        and all(rows[0][0].isalpha() for _, rows in found)
    ):
        width = len(found[0][1][0])
        parts = [[[title, *[""] * (width - 1)], *rows] for title, rows in found]
        sheets = {
            "Sheet1": [[c for row in own for c in (*row, "")] for own in zip(*parts, strict=True)]
        }
    else:
        sheets = {
            "Sheet1": above + [r for title, rows in found for r in ([title], *rows, [])] + below
        }
    options = {"decimal": mark} if thousands in (".", ",") and as_text and len(found) > 1 else {}
    if kind != "text":
        with xlsxwriter.Workbook(folder / "book.xlsx") as book:
            for name, rows in sheets.items():
                sheet = book.add_worksheet(name)
                for i, row in enumerate(rows):
                    sheet.write_row(i, 0, row)
        return folder / "book.xlsx", options
    text, rows = io.StringIO(), sheets["Sheet1"]
    width = max(map(len, rows)) * (random.random() < 0.5)
    writer = csv.writer(
        text, delimiter=random.choice(",;\t"), lineterminator=random.choice(["\n", "\r\n"])
    )
    writer.writerows([*row, *[""] * (width - len(row))] for row in rows)
    content = text.getvalue().encode(
        random.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
    )
    (folder / "table.csv").write_bytes(gzip.compress(content) if random.random() < 0.1 else content)
    return folder / "table.csv", options
