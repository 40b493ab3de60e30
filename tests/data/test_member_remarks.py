"""Lists of members as payrolls write them: abbreviated units, remarks and further sheets."""

import datetime

import pytest

import xlmort as xm
from tests.support.member_files import HEADINGS, LIVES, scaled, with_column, written
from xlmort.findings import serious

CLEAN = [HEADINGS, *LIVES]
PENSIONS = [life[3] for life in LIVES]
FIFTH = [HEADINGS, [5, "M", 80, 5000]]


@pytest.fixture
def read(tmp_path):
    def members(rows, **options):
        form = "xlsx" if isinstance(rows, dict) else "range"
        return xm.read_members(written(tmp_path, rows, form), **options)

    return members


def pensions(members):
    return members.to_frame()["pension"].tolist()


def doubts(members):
    return " ".join(serious(members.warnings))


@pytest.mark.parametrize(
    ("heading", "divisor"),
    [
        ("Pension (t.kr.)", 1000),
        ("Semi-monthly pension", 24),
        ("Pension (EUR/Mon.)", 12),
        ("Pensioen p/mnd", 12),
        ("MO_BEN_AMT", 12),
        ("Pension pm", 12),
        ("Pension (£ pw)", 52),
    ],
)
def test_a_mapped_heading_keeps_its_abbreviated_unit(read, heading, divisor):
    members = read(scaled(divisor, heading), columns={heading: "pension"})
    assert pensions(members) == pytest.approx(PENSIONS)


def test_a_period_with_two_meanings_is_never_taken_for_a_month(read):
    with pytest.raises(xm.InputError, match="Restate it by the year"):
        read(scaled(6, "Bi-monthly pension"), columns="Bi-monthly pension: pension")
    with pytest.raises(xm.InputError, match="Bi-monthly"):
        read(with_column("frequency", ["Bi-monthly"] * 4), pension_per="frequency")
    twice = with_column("frequency", ["Semi-monthly"] * 4, scaled(24))
    assert pensions(read(twice, pension_per="frequency")) == pytest.approx(PENSIONS)


@pytest.mark.parametrize(
    ("title", "divisor", "option", "value"),
    [
        ("Bedragen x € 1.000", 1000, "pension_unit", 1000),
        ("Figures are p.c.m.", 12, "pension_per", "month"),
        ("Beløb pr. md.", 12, "pension_per", "month"),
        ("£ pw", 52, "pension_per", "week"),
        ("Pensions are the amount of each instalment", 12, "pension_per", "month"),
        ("Amounts are paid twice a month", 24, "pension_per", "half-month"),
    ],
)
def test_an_abbreviated_unit_in_a_title_is_refused_with_advice_that_works(
    read, title, divisor, option, value
):
    rows = [[title], [], *scaled(divisor)]
    with pytest.raises(xm.InputError, match=f"{option}={value}"):
        read(rows)
    assert pensions(read(rows, **{option: value})) == pytest.approx(PENSIONS)


@pytest.mark.parametrize(
    "remark",
    [
        "* died after the extract was run",
        "Member 3 passed away in March",
        "Member 3 took a transfer value",
        "Deceased members have not yet been removed",
    ],
)
def test_a_footnote_that_reports_a_death_or_a_transfer_is_refused(read, remark):
    with pytest.raises(xm.InputError, match="who has died or left"):
        read([*CLEAN, [], [remark]])


@pytest.mark.parametrize(
    ("heading", "usual", "marked", "options"),
    [
        ("Notes", None, "dec'd", {"columns": "Notes: status"}),
        (
            "In force",
            "Y",
            "N",
            {"columns": "In force: status", "statuses": "Y: in force, N: ended"},
        ),
        (
            "Date ceased",
            None,
            datetime.date(2023, 5, 1),
            {"columns": "Date ceased: liability_ended"},
        ),
        ("Bought out", None, "Bought out", {"columns": "Bought out: status"}),
    ],
)
def test_the_advice_about_a_column_of_exits_leaves_them_out(read, heading, usual, marked, options):
    sheets = {"Members": with_column(heading, [usual, usual, marked, usual])}
    with pytest.raises(xm.InputError) as refusal:
        read(sheets)
    assert all(f"{name}={value}" in str(refusal.value) for name, value in options.items())
    assert pensions(read(sheets, **options)) == [12000, 960, 24000]


@pytest.mark.parametrize("name", ["Excluded", "Not in force", "Movements", "North"])
def test_a_second_list_is_doubtful_unless_its_name_shows_that_it_belongs(read, name):
    sheets = {"Members": CLEAN, name: FIFTH}
    assert f"sheet=Members, {name}" in doubts(read(sheets))
    both = read(sheets, sheet=f"Members, {name}")
    assert (len(both), doubts(both)) == (5, "")
    assert pensions(read(sheets, sheet="Members")) == PENSIONS


def test_the_parts_of_one_list_raise_no_doubt(read):
    assert not doubts(read({"Section A": CLEAN, "Section B": FIFTH}))
    assert not doubts(read({"Ladies": CLEAN[:3], "Gents": [HEADINGS, *LIVES[2:]]}))


@pytest.mark.parametrize(
    ("rows", "column"),
    [
        ([["All pensions increase at 3% a year"], *CLEAN], "escalation"),
        ([["There is a 50% spouse's pension"], *CLEAN], "spouse_share"),
        ([*CLEAN, [], ["Pensions are guaranteed for five years"]], "guarantee"),
        (with_column("Form of payment", ["J&S 50%", "SLA"] * 2), "spouse_share"),
        (with_column("Age at retirement", [60, 60, 70, 65]), "start_age"),
    ],
)
def test_a_benefit_that_is_stated_but_not_valued_is_doubtful(read, rows, column):
    assert column in doubts(read(rows))


@pytest.mark.parametrize(
    "source",
    [
        with_column("Payment method", ["BACS", "Transfer"] * 2),
        with_column("Notes", ["husband died 2019", None, "transferred in", None]),
        with_column("Retirement type", ["Normal", "Early", "Ill health", "Normal"]),
        with_column("Age at retirement", [60, 60, 65, 65]),
        with_column("Employment status", ["Full-time", "Part-time"] * 2),
        [["Data for 12 months to 31 December, printed at 3:15 PM"], *CLEAN],
        [["Pensions include the increase of 3%"], *CLEAN],
        [["Deceased members have been taken out"], *CLEAN],
        {"Members": CLEAN, "Assumptions": [["Interest", 0.02], ["Payment frequency", "Monthly"]]},
        {"Members": CLEAN, "Reconciliation": [["At start", 6], ["Deaths", -2], ["At end", 4]]},
    ],
)
def test_everyday_additions_change_nothing(read, source):
    members = read(source)
    assert (pensions(members), doubts(members)) == (PENSIONS, "")


@pytest.mark.parametrize(
    ("heading", "spouse", "same", "other"),
    [
        ("age", 70, (70, 4200), (70, 900)),
        ("birth_date", "1954-03-25", ("1954-03-25", 4300), ("1954-03-26", 4200)),
    ],
)
def test_a_dead_members_spouse_is_asked_after_until_listed(read, heading, spouse, same, other):
    headings = ["id", "sex", heading, "pension", "status", "spouse_share", f"spouse_{heading}"]
    dead = [1, "M", spouse, 8400, "deceased", 0.5, spouse]
    assert not doubts(read([headings, dead, [2, "F", *same, "widow"]]))
    assert "spouses of 1 member" in doubts(read([headings, dead, [2, "F", *other, "widow"]]))


@pytest.mark.parametrize(
    ("heading", "cells"),
    [("Include?", "YYNY"), ("Exclude", "NNYN"), ("I live", ["Ja", "Ja", "Nej", "Ja"])],
)
def test_a_flag_that_marks_a_member_out_is_refused(read, heading, cells):
    with pytest.raises(xm.InputError, match="in row 4"):
        read(with_column(heading, cells))


def test_a_flag_of_death_is_heeded_in_any_language(read):
    assert pensions(read(with_column("Død", [0, 0, 1, 0]))) == [12000, 960, 24000]
    german = with_column("Verstorben", ["nein", "nein", "ja", "nein"])
    with pytest.raises(xm.InputError, match="columns=Verstorben: deceased"):
        read(german)
    assert pensions(read(german, columns="Verstorben: deceased")) == [12000, 960, 24000]


def test_a_flag_of_deferment_is_doubtful_but_one_of_payment_is_not(read):
    assert "start_age" in doubts(read(with_column("Deferred", [None, None, "Y", None])))
    assert not doubts(read(with_column("In payment", [1, 1, 1, 1])))


def test_a_total_of_one_sex_need_not_add_up_to_be_left_out(read):
    rows = with_column("Name", ["A", "B", "C", "D", "Total men"], [*CLEAN, [5, "M", 72.5, 32000]])
    assert pensions(read(rows)) == PENSIONS


def test_one_amount_with_a_point_between_its_thousands_is_refused(tmp_path):
    path = written(tmp_path, [HEADINGS, [1, "F", 74, "12.000"], *LIVES[1:]])
    with pytest.raises(xm.InputError, match="decimal=comma"):
        xm.read_members(path)
    assert pensions(xm.read_members(path, decimal="comma")) == PENSIONS
