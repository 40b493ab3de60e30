"""The analysis of change, the record, and saving."""

import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import xlmort as xm
from tests.conftest import ROOT
from tests.studies.annual_update.test_annual_update import LARGE, OWN, csv, findings
from tests.support.known_truth import with_deaths
from tests.support.workbooks import QUICK, edited, load, named, xlmort
from xlmort.actuarial.interest import as_curve
from xlmort.data.samples import sample_members
from xlmort.hosts.file.workbook import FileWorkbook
from xlmort.sheet.annual_update.buttons import verify
from xlmort.sheet.annual_update.workings import working_grids
from xlmort.sheet.memory import MemoryWorkbook

MEMBERS = (
    sample_members(2009)
    .to_frame()
    .query("birth_date < '1945' and not spouse_birth_date > '1950'")
    .head(40)
)
MEMBERS["id"] = np.arange(len(MEMBERS))
BEFORE = {
    "data": OWN.select(years=(0, 2008)),
    "reference": LARGE.select(years=(0, 2008)),
    "members": MEMBERS,
}
SETTINGS = {"interest": 0.02, "paths": 100, "horizon": 5, "trials": 0, "frequency": 12}
TIME = ["A year's interest", "Pensions due", "Rest of the passage of time"]
STORED = ROOT / "tests" / "stored"


def revised(data):
    def more_deaths(deaths, exposure):
        deaths[:, -3, 20:] += 15

    return with_deaths(data, more_deaths)


def steps(update):
    return (
        update.table("changes")
        .fillna("")
        .pivot(index="step", columns=["measure", "sex"], values="value")
    )


@pytest.fixture(scope="module")
def opening():
    return xm.annual_update(**BEFORE, **SETTINGS).sign_off("a tester")


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({}, []),
        ({"valuation_date": "2010-01-01"}, TIME),
        ({"data": revised(BEFORE["data"])}, ["Revised history"]),
        ({"reference": revised(BEFORE["reference"])}, ["Revised history"]),
        ({"reference": LARGE}, ["New reference data"]),
        ({"data": OWN, "valuation_date": "2009-01-01"}, ["New own data"]),
        ({"trend_gain": 0.8}, ["Changed settings"]),
        ({"model": "lc"}, ["Changed settings"]),
        ({"timing": "immediate"}, ["Changed settings"]),
        ({"seed": 5, "paths": 150}, []),
        ({"interest": 0.01}, ["Interest"]),
        ({"curve": {1: 0.01, 20: 0.03}}, ["Interest"]),
        ({"members": MEMBERS[1:]}, ["Membership"]),
    ],
)
def test_one_input_moves_one_step(opening, change, expected):
    table = steps(xm.annual_update(opening=opening, **BEFORE | change))
    moved = table.drop(["Opening", "Closing"]).ne(0)
    assert (
        set(moved.index[moved.any(axis=1)])
        == set(moved.index[moved["Liability", ""]])
        == set(expected)
    )


def test_the_steps_sum_and_each_is_what_it_says(opening):
    update = xm.annual_update(
        revised(OWN), LARGE, MEMBERS[2:], opening=opening, interest=0.03, persistence=0.9
    )
    table = steps(update)
    assert_allclose(table.drop("Closing").sum(), table.loc["Closing"], rtol=1e-14)
    owed = table["Liability", ""]
    assert owed.ne(0).all()

    def value(basis, members, year, interest):
        return xm.value(basis, members, year, interest, frequency=12)

    before, after = (
        value(opening.basis, MEMBERS, 2009, 0.02),
        value(update.basis, MEMBERS[2:], 2010, 0.03),
    )
    assert_allclose(owed[["Opening", "Closing"]], [before.liability, after.liability])
    assert owed[TIME[0]] == pytest.approx(0.02 * before.liability)
    assert owed[TIME[1]] == pytest.approx(-1.02 * before.table("cash_flows")["present_value"][0])
    assert owed["Membership"] == pytest.approx(
        -value(update.basis, MEMBERS[:2], 2010, 0.03).liability
    )
    assert len(update.table("revised_history")) == 42
    assert "42 cells in 2007" in " ".join(update.warnings)


@pytest.mark.slow
def test_three_updates_in_a_row_each_reproduce_from_their_own_workbook(templates, tmp_path):
    book = edited(
        templates("annual-update"), tmp_path / "0.xlsx", **QUICK | {"setting_trials": 4.0}
    )
    closing = None
    for year in (2007, 2008, 2009):
        own = OWN.select(years=(0, year))
        files = {
            "data": csv(tmp_path, "own.csv", revised(own) if year == 2009 else own),
            "reference": csv(tmp_path, "large.csv", LARGE.select(years=(0, year))),
        }
        MEMBERS[year - 2007 :].to_csv(
            files.setdefault("members", tmp_path / "members.csv"), index=False
        )
        options = [word for name, path in files.items() for word in (f"--{name}", path)]
        xlmort("update", book, *options, "--out", book := tmp_path / f"{year}.xlsx")
        xlmort("sign-off", book, "--by", "a tester")
        changes = {row[0]: row[1] for row in named(book, "changes")[1:]}
        assert changes.get("Opening") == closing
        assert (
            bool(changes.get("Revisions to past data"))
            == ("is revised" in findings(book))
            == (year == 2009)
        )
        closing = named(book, "liability")[1][2]
    for year in (2007, 2008, 2009):
        assert "reproduced" in xlmort("verify", tmp_path / f"{year}.xlsx")

    *bars, total = named(book, "chart_waterfall")[2:]
    drawn = sum(bar[2] - bar[3] - bar[4] + bar[5] for bar in bars)
    assert drawn == pytest.approx(total[6]) == (closing - changes["Opening"]) / 1e6
    record = load(book)["Record"]["A8"].value
    for changes, message in [
        ({"Members_E6": 1.0}, "the Members sheet"),
        ({"Liability_C5": 1.0}, "the result at Liability!C5"),
        ({"Record_A8": record.replace('"year":2009', '"year":2010')}, "checksum"),
    ]:
        assert message in xlmort(
            "verify", edited(book, tmp_path / f"{message[-4:]}.xlsx", **changes), code=2
        )
    signed = MemoryWorkbook.copy_of(FileWorkbook.open(book), load(book).defined_names)
    for name in ("status_start", "label_liability", "audit", "checks", "by_member", "workings"):
        area = signed.area(name)
        cell = area.part(min(area.rows - 1, 1), area.columns - 1, 1, 1)
        before = signed.read(cell)
        signed.write(cell, [["edited"]])
        with pytest.raises(xm.InputError, match=re.escape(f"the result at {cell.cell()}")):
            verify(signed)
        signed.write(cell, before)


@pytest.mark.parametrize(
    ("timing", "frequency", "time", "spots"),
    [
        ("due", 12, 2009.0, None),
        ("immediate", 4, 2009.3, {1: 0.01, 30: 0.03}),
        ("continuous", 1, 2009.75, None),
    ],
)
def test_the_workings_follow_from_mu_by_plain_arithmetic(opening, timing, frequency, time, spots):
    settings = {**opening.settings, "timing": timing, "frequency": frequency}
    record = replace(
        opening, time=time, settings=settings, curve=spots and as_curve(pd.Series(spots))
    )
    grids, g = working_grids(record), 1 - time % 1
    starts = {"due": np.arange(frequency), "immediate": np.arange(frequency) + 1}
    s = starts[timing] / frequency if timing in starts else (np.arange(20_000) + 0.5) / 20_000
    *rows, total = (row for row in grids["workings"] if "female" in row[0])
    alive = worth = 1.0
    for _, on, age, year, mu, following, delta, survival, discount, value in rows[:-1]:
        assert (age, year) == (65 + on, 2009 + on)
        assert (survival, discount) == pytest.approx((alive, worth), rel=1e-10)
        hazard = mu * np.minimum(s, g) + (following or 0) * np.maximum(s - g, 0)
        assert value == pytest.approx(alive * worth * np.exp(-hazard - delta * s).mean(), rel=1e-8)
        alive *= np.exp(-mu * g - (following or 0) * (1 - g))
        worth *= np.exp(-delta)
    assert rows[2][4] == record.basis.rate(67, 2011, "female")
    figures = record.position.figures()
    assert total[-1] == pytest.approx(figures["Annuity factor", "female"], rel=1e-12)
    owed = sum(row[-1] for row in grids["by_member"][1:])
    assert owed == pytest.approx(figures["Liability", None], rel=1e-12)


def test_whatever_is_saved_comes_back_to_the_last_bit(opening, tmp_path):
    (tmp_path / "curve.csv").write_text("1,0.01\n7,0.02\n", encoding="utf-8")
    things = [
        opening.basis,
        xm.basis(q={60: 0.5, 61: 1}),
        OWN,
        xm.read_members(MEMBERS),
        xm.read_curve(tmp_path / "curve.csv"),
    ]
    for i, thing in enumerate(things):
        xm.save(thing, tmp_path / f"{i}.json")
        again = xm.load(tmp_path / f"{i}.json")
        for name in thing.tables:
            pd.testing.assert_frame_equal(again.table(name), thing.table(name), check_exact=True)
    xm.save(opening, path := tmp_path / "record.json")
    assert_array_equal(xm.load(path).basis.rates, opening.basis.rates)
    with pytest.raises(xm.InputError, match="already there"):
        xm.save(OWN, path)
    text = path.read_text(encoding="ascii")
    for damaged, message in [
        (text[:900], "damaged"),
        ("[]", "damaged"),
        (text.replace("a tester", "another"), "checksum"),
        (json.dumps(json.loads(text) | {"format": 3}), "later xlmort"),
    ]:
        path.write_text(damaged, encoding="ascii")
        with pytest.raises(xm.InputError, match=message):
            xm.load(path)


def test_a_stored_record_of_format_1_gives_its_figures_and_opens_an_update():
    record = xm.load(STORED / "record-format-1.json")
    liability = record.tables["liability"][0]["liability"]
    assert xm.value(
        record.basis, record.members, 2009, record.curve, frequency=12
    ).liability == pytest.approx(liability, rel=1e-12)
    update = xm.annual_update(record.data, record.reference, record.members, record.curve, record)
    assert_allclose(
        steps(update).loc[["Opening", "Closing"], ("Liability", "")], liability, rtol=1e-6
    )


def test_what_was_assumed_is_no_change_of_membership():
    pensioners = MEMBERS.query("birth_date < '1940'").assign(escalation=0.03)
    terms = SETTINGS | {"valuation_date": "2008-12-31", "frequency": 1}
    first = xm.annual_update(**BEFORE | {"members": pensioners}, **terms).sign_off("a tester")
    update = xm.annual_update(
        OWN, LARGE, pensioners.eval("pension = 1.03 * pension"), opening=first
    )
    assert update.headlines["valuation date"] == "31 December 2009"
    assert steps(update)["Liability", ""]["Membership"] == pytest.approx(0, abs=1e-6)
    soon = xm.annual_update(
        **BEFORE | {"members": pensioners}, opening=first, valuation_date="2009-02-01"
    )
    assert steps(soon)["Liability", ""]["Pensions due"] == pytest.approx(
        -pensioners["pension"].sum(), rel=0.002
    )


def test_a_model_with_no_randomness_gives_no_capital_rather_than_zero():
    update = xm.annual_update(LARGE, None, MEMBERS, model="saint-original", **SETTINGS)
    assert len(update.table("capital")) == 1
    assert "no figure for run-off VaR" in " ".join(update.warnings)


SMALL = {"model": "lc", "first_age": 60, "first_year": 1998, "interest": 0.02, "paths": 100}


def test_an_update_passes_on_what_is_doubtful_in_its_capital(denmark):
    fund = pd.DataFrame({"id": [1], "sex": "male", "age": 70, "pension": 1})
    update = xm.annual_update(denmark, members=fund, exclude_years="2011-12", trials=2, **SMALL)
    assert sum("more than a one-year VaR" in said for said in update.warnings) == 1
    assert sum("so it is rough" in said for said in update.warnings) == 3


def test_a_valuation_date_moves_on_with_the_last_year_however_that_is_given(denmark):
    first = xm.annual_update(denmark, last_year=2009, valuation_date="2009-12-31", **SMALL)
    for given, year in (({"Last year": "2010"}, 2010), ({"last_year": 2015}, 2012)):
        update = xm.annual_update(denmark, opening=first.sign_off("A"), **given)
        assert update.record.settings["valuation_date"] == f"{year}-12-31"
