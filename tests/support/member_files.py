"""Four members whose value is known, and ways of writing them down."""

import csv
import re
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import xlsxwriter

import xlmort as xm
from xlmort.arguments import parse_options
from xlmort.data.intake.sheets import Sheet

HEADINGS = ["id", "sex", "age", "pension"]
LIVES = [[1, "F", 74, 12000], [2, "F", 84, 960], [3, "M", 69, 8400], [4, "M", 76, 24000]]
AGES = np.arange(111)
Q = {"female": np.minimum(3e-5 * 1.1**AGES, 1), "male": np.minimum(5e-5 * 1.1**AGES, 1)}
FORMS = ("csv", "xlsx", "range")


def annuity(sex, age, deferred=0):
    """An annuity-due at 2%, summed directly from the table."""
    alive = np.append(1, np.cumprod(1 - Q["female" if sex == "F" else "male"][age:]))
    return (alive * 1.02 ** -np.arange(alive.size))[deferred:].sum()


def worth(lives=LIVES):
    return sum(pension * annuity(sex, age) for _, sex, age, pension in lives)


def table():
    rows = [(sex, age, q[age]) for sex, q in Q.items() for age in range(np.argmax(q == 1) + 1)]
    with tempfile.TemporaryDirectory() as folder:
        return xm.read_basis(written(Path(folder), [("sex", "age", "qx"), *rows]))


def written(folder, rows, form="csv", name="list"):
    """A source that holds these rows. A workbook may be given as its sheets' rows by name."""
    if form in ("range", "frame"):
        width = max(map(len, rows))
        cells = [[*row, *[None] * (width - len(row))] for row in rows]
        if form == "frame":
            return pd.DataFrame(cells[1:], columns=cells[0])
        return Sheet.of_range([[float(c) if type(c) is int else c for c in row] for row in cells])
    path = folder / f"{name}.{form}"
    if form == "csv":
        with path.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(rows)
        return path
    with xlsxwriter.Workbook(path, {"default_date_format": "dd/mm/yyyy"}) as book:
        for title, own in (rows if isinstance(rows, dict) else {"Sheet1": rows}).items():
            sheet = book.add_worksheet(title)
            for i, row in enumerate(own):
                sheet.write_row(i, 0, row)
            if title == "Hidden":
                sheet.hide()
    return path


def with_column(heading, cells, rows=None):
    rows = rows or [HEADINGS, *LIVES]
    return [[*row, cell] for row, cell in zip(rows, [heading, *cells], strict=True)]


def scaled(divisor, heading="pension"):
    return [[*HEADINGS[:3], heading], *([*life[:3], life[3] / divisor] for life in LIVES)]


def advised(refusal, option):
    """The first value that a refusal advises for an option, as a user would copy it."""
    return parse_options(re.search(rf"\b({option}=.+?)([;.] |[.]$| if |,? or )", str(refusal))[1])
