"""Whatever is added to a clean list or curve, it is read rightly, refused, or named in a warning.

Each addition changes the file as its owner would: one that says "monthly" also divides the amounts
by twelve. It gives the words that a warning must hold if the reading is not the right one.
"""

import random

import numpy as np
import pytest

import xlmort as xm
from tests.support.member_files import FORMS, written
from xlmort.findings import serious

PERIODS = {"Monthly": 12, "per month": 12, "weekly": 52, "Quarterly": 4, "pcm": 12}
MULTIPLES = {"£'000": 1e3, "in thousands": 1e3, "EUR 000s": 1e3, "in millions": 1e6}
SENTENCES = ("{}", "Amounts {}", "Note: pensions are {}", "Fund A ({})", "* {}")


class File:
    """A table, with the lines around it and any other sheets."""

    def __init__(self, rng, headings, body):
        self.rng, self.headings, self.body = rng, headings, body
        self.above, self.below, self.sheets, self.names = [], [], {}, []

    def say(self, text):
        self.rng.choice([self.above, self.below]).append([text])
        self.names.append(text)

    def change(self, heading, how):
        j = self.headings.index(heading)
        for row in self.body:
            row[j] = how(row[j])

    def add_column(self, heading, cells):
        j = self.rng.randrange(1, len(self.headings) + 1)
        for row, cell in zip([self.headings, *self.body], [heading, *cells], strict=True):
            row.insert(j, cell)
        self.names.append(heading)

    def source(self, folder):
        rows = [*self.above, self.headings, *self.body, *self.below]
        if self.sheets:
            return written(folder, {"Sheet1": rows} | self.sheets, "xlsx")
        return written(folder, rows, self.rng.choice([*FORMS, *([] if self.above else ["frame"])]))


def unit(file):
    text, divisor = file.rng.choice([*PERIODS.items(), *MULTIPLES.items()])
    file.change("pension", lambda amount: amount / divisor)
    file.say(file.rng.choice(SENTENCES).format(text))


def unknown_column(file):
    heading = file.rng.choice(["Salary", "Score", "X1", "Service", "Weight", "Factor"])
    file.add_column(heading, [round(file.rng.uniform(2, 90), 2) for _ in file.body])


def status(file):
    """The dead and the transferred are added to a list of members."""
    rng, count = file.rng, len(file.body)
    file.body += [[f"X{i}", *rng.choice(file.body)[1:]] for i in range(rng.randint(1, 3))]
    alive, gone = rng.choice(
        [("Pensioner", "Deceased"), ("In force", "Transferred out"), ("A", "D"), ("alive", "dead")]
    )
    heading = rng.choice(["Status", "State", "Category", "Member status"])
    if rng.random() < 0.3:
        heading, alive, gone = rng.choice(["DoD", "Death notified", "Ceased"]), "", "2019-05-05"
    elif gone == "D":
        heading = "Status"
    file.add_column(heading, [alive] * count + [gone] * (len(file.body) - count))


def exit_column(file):
    """Some of the lives in a set of records left before the years that are counted."""
    rng, count = file.rng, len(file.body)
    died = file.headings.index("death_date")
    file.body += [[f"X{i}", *rng.choice(file.body)[1:]] for i in range(2)]
    for row in file.body[count:]:
        row[died] = ""
    heading, stays, gone = rng.choice(
        [("Status", "", "Transferred out"), ("Status", "", "Lapsed")]
        + [(text, "", "2012-01-01") for text in ("Date of leaving", "Left on", "Ceased")]
    )
    file.add_column(heading, [stays] * count + [gone] * 2)


def subtotal(file):
    sex, amount = file.headings.index("sex"), file.headings.index("pension")
    label = file.rng.choice(["Total", "Subtotal men", "All men", "Men", "Sum", "I alt"])
    row = [label, *file.body[0][1:]]
    row[sex], row[amount] = "M", sum(r[amount] for r in file.body if r[sex] == "M")
    file.body.append(row)
    file.names.append(label)


def second_table(file):
    rng, cut = file.rng, file.rng.randrange(2, len(file.body) - 1)
    order = rng.sample(range(len(file.headings)), len(file.headings))
    others = {
        "sex": rng.choice(["sex", "M/F", "Gender", "S"]),
        "pension": rng.choice(["pension", "Amt"]),
    }
    headings = [others.get(file.headings[j], file.headings[j]) for j in order]
    table = [headings, *([row[j] for j in order] for row in file.body[cut:])]
    del file.body[cut:]
    if rng.random() < 0.5:
        file.sheets["More"] = table
    else:
        file.below[:0] = [[], *table]
    file.names.append("More")


def curve_convention(file):
    text, heading, how = file.rng.choice(
        [
            ("Rates in per cent", "rate", lambda rate: 100 * rate),
            ("All figures in basis points", "rate", lambda rate: 1e4 * rate),
            ("Continuously compounded", "rate", np.log1p),
            ("Compounded quarterly", "rate", lambda rate: 4 * ((1 + rate) ** 0.25 - 1)),
            ("Maturity in months", "term", lambda term: 12 * term),
            ("Forward curve", "rate", lambda rate: 1.1 * rate),
            ("Par yields", "rate", lambda rate: 0.9 * rate),
        ]
    )
    file.change(heading, lambda cell: float(how(cell)))
    file.say(text)


def second_curve(file):
    table = [list(file.headings), *(list(row) for row in file.body)]
    file.change("rate", lambda rate: rate / 2)
    if file.rng.random() < 0.5:
        file.sheets["More"] = table
    else:
        file.below[:0] = [[], *table]
    file.names.append("More")


def members(rng):
    lives = [
        [f"M{i}", "FM"[i % 2], rng.randint(60, 95), rng.randint(500, 30_000)]
        for i in range(rng.randint(6, 20))
    ]
    return File(rng, ["id", "sex", "age", "pension"], lives)


def records(rng):
    lives = [
        [n, sex, f"{2020 - age}-03-04", "2010-01-01", rng.choice(["", "", "2021-07-08"]), pension]
        for n, sex, age, pension in members(rng).body
    ]
    return File(rng, ["id", "sex", "birth_date", "entry_date", "death_date", "pension"], lives)


def curve(rng):
    terms = sorted(rng.sample(range(1, 17), rng.randint(4, 10)))
    return File(rng, ["term", "rate"], [[term, rng.uniform(0.001, 0.05)] for term in terms])


def read_members(source):
    listed = xm.read_members(source)
    return listed.warnings, np.array([listed.columns[name] for name in ("sex", "age", "pension")])


def read_records(source):
    data = xm.exposures(source, "2020-2022")
    return data.warnings, np.array([data.deaths, data.exposure, data.amounts.exposure])


def read_curve(source):
    spots = xm.read_curve(source)
    return spots.warnings, spots.spots


KINDS = {
    "members": (members, read_members, [unit, unknown_column, status, subtotal, second_table]),
    "records": (records, read_records, [unit, unknown_column, exit_column, subtotal, second_table]),
    "curve": (curve, read_curve, [curve_convention, unknown_column, second_curve]),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seeds", [range(25), pytest.param(range(25, 150), marks=pytest.mark.slow)])
def test_nothing_that_is_added_changes_a_result_in_silence(tmp_path, kind, seeds):
    make, read, additions = KINDS[kind]
    right = 0
    for seed in seeds:
        file = make(rng := random.Random(seed))
        _, expected = read(file.source(tmp_path))
        for i in sorted(rng.sample(range(len(additions)), rng.randint(1, 2))):
            additions[i](file)
        try:
            warnings, numbers = read(file.source(tmp_path))
        except xm.InputError:
            continue
        if numbers.shape == expected.shape and np.allclose(numbers, expected, rtol=1e-9):
            right += 1
        else:
            named = [name for name in file.names for w in serious(warnings) if name in w]
            assert named, f"seed {seed} is misread in silence, with {file.names}"
    # A reader that refused everything would otherwise pass.
    assert right > len(seeds) / 8
