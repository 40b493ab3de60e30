"""Reading, auditing and reconciling an administrator's extract."""

import datetime
import json

import numpy as np
import pandas as pd
import pytest

import xlmort as xm
from xlmort.data.extracts.mapping import suggest_columns
from xlmort.data.intake.sheets import Sheet
from xlmort.data.samples import scheme
from xlmort.data.samples.mixing import own_data
from xlmort.findings import has, serious

PARTS = ["pension_pre97", "pension_post97", "pension_post05"]
HEADINGS = "id status sex birth_date entry_date exit_date death_date start_age pension_a pension_b"
ROWS = [
    ("A1", "Pensioner", "M", "1950-03-01", "2010-03-01", None, None, 75, 1000.0, 500.0),
    ("A2", "Preserved", "F", "1975-07-15", "2001-01-01", None, None, 65, 200.0, 0.0),
    ("A3", "Deceased", "M", "1940-01-31", "2000-01-01", None, "2020-12-31", 65, 800.0, 100.0),
    ("A4", "Transfer out", "F", "1980-05-05", "2005-06-01", "2023-06-30", None, 65, 0.0, 300.0),
    ("A5", "Widow", "F", "1944-09-09", "2021-01-01", None, None, None, 400.0, 50.0),
]


def five(**changes):
    frame = pd.DataFrame(ROWS, columns=HEADINGS.split(), dtype=object)
    for name, (row, cell) in changes.items():
        frame.loc[row, name] = cell
    return frame


def read(frame, **options):
    return xm.read_records(frame, **{"date": "2024-12-31"} | options)


def lives(count=400, name="extract"):
    """Some of the sample's lives, under ids that are not the sample's."""
    frame = scheme.table(name).iloc[:count]
    return frame.assign(id=frame["id"].str.removeprefix("SAMPLE"))


def count_of(records, words):
    audit = records.table("audit")
    return audit.loc[audit["check"].str.contains(words), ["count", "severity"]].values.tolist()[0]


def test_statuses_tranches_and_the_members_in_force():
    records = read(five())
    assert list(records.status_labels()) == [
        *("pensioner", "deferred", "deceased", "exited", "dependant")
    ]
    assert records.columns["pension"].tolist() == [1500, 200, 900, 300, 450]
    assert records.tranches["b"].tolist() == [500, 0, 100, 300, 50]
    assert np.isnan(records.columns["start_age"][0])
    assert records.time == 2025.0
    assert list(records.in_force().columns["id"]) == ["A1", "A2", "A5"]
    earlier = records.in_force(2020.0)
    assert list(earlier.status_labels()) == ["pensioner", "deferred", "pensioner", "deferred"]
    assert len(xm.read_members(records)) == 3
    assert not serious(records.warnings)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"death_date": (0, "2022-01-01")}, "Row 0: the status says that the member is alive"),
        ({"death_date": (2, None)}, "Row 2: the member has died, but death_date is blank"),
        ({"death_date": (2, "1999-01-01")}, "death_date is before entry_date"),
        ({"death_date": (2, "2090-01-01")}, "death_date is in the future"),
        ({"exit_date": (3, None)}, "the member has left, but exit_date is blank"),
        ({"birth_date": (0, "1850-03-01")}, "would be over 125"),
        ({"id": (4, "A2"), "status": (4, "deferred")}, "the id A2 is repeated with another"),
        ({"pension_a": (0, None), "pension_b": (0, None)}, "Row 0: pension is blank"),
        ({"status": (1, "odd"), "sex": (3, "?")}, "faults in 2 rows"),
    ],
)
def test_contradictory_records_are_refused_with_the_reason(changes, reason):
    with pytest.raises(xm.InputError, match=reason):
        read(five(**changes))


def test_a_total_is_checked_and_not_counted():
    frame = five().assign(Total=[1500.4, 200, 900, 300, 450])
    assert read(frame).columns["pension"].sum() == 3350
    frame.loc[1, "Total"] = 260
    with pytest.raises(xm.InputError, match=r"Row 1: Total is 260.00, but the tranches \(a, b\)"):
        read(frame)


def test_an_amount_that_may_be_a_tranche_is_not_passed_over():
    frame = five().assign(CARE=[310.25, 0, 0, 950.5, 0])
    assert "'CARE'" in serious(read(frame).warnings)[0]
    assert read(frame, columns="CARE: pension_care").tranches["care"].sum() == 1260.75
    with pytest.raises(xm.InputError, match="Map it to death_date"):
        read(frame, columns={"death_date": "passed"})


def test_a_row_per_tranche_gives_the_same_records_in_any_order():
    wide = lives()
    long = wide.melt([c for c in wide if c not in PARTS], PARTS, "tranche", "pension")
    long = long.assign(tranche=long["tranche"].str[8:]).sample(frac=1, random_state=1)
    assert xm.read_records(long).table("records").shape == (400, 15)
    joined, original = xm.read_records(long), xm.read_records(wide)
    assert joined.fingerprint() == original.fingerprint()
    rising = xm.read_records(long.assign(escalation=(long["tranche"] == "post97") * 0.03))
    assert {name: set(rises) for name, rises in rising.escalations.items()} == {
        "pre97": {0},
        "post97": {0.03},
        "post05": {0},
    }
    assert xm.read_records(rising.listing()).fingerprint() == rising.fingerprint()
    with pytest.raises(xm.InputError, match="repeated with the same tranche"):
        xm.read_records(pd.concat([long, long.iloc[:1]], ignore_index=True))


def test_an_administrators_file_with_a_title_its_own_headings_and_names(tmp_path):
    path = tmp_path / "extract.csv"
    path.write_text(
        "Membership as at 31 December 2024\n"
        "Member No,Surname,NI Number,Gender,DOB,Date Joined,Date of Exit,Reason for Exit,NRA,"
        "Status,Pre 97 Pension (monthly),Post 97 Pension (monthly),Area,Ill Health\n"
        '7,Smith,QQ123456C,M,03/25/1950,04/01/1990,,,65,Pensioner,"$1,000.00",50.5,North,yes\n'
        "8,Jones,QQ123457C,F,02/03/1941,04/01/1980,05/06/2019,Death,65,Pensioner,10,0,,no\n"
        "9,Brown,QQ123458C,F,02/03/1971,04/01/1999,05/06/2009,,60,Deferred,0,20,north,no\n"
    )
    records = xm.read_records(path)
    assert records.date == datetime.date(2024, 12, 31)
    assert list(records.status_labels()) == ["pensioner", "deceased", "deferred"]
    assert records.tranches["pre97"].tolist() == [12000, 120, 0]
    assert str(records.columns["death_date"][1]) == "2019-05-06"
    assert records.columns["start_age"][2] == 60
    assert list(records.factor("Ill health")) == ["Y", "N", "N"]
    assert "Smith" not in json.dumps(records.to_plain())
    assert "QQ1" not in json.dumps(records.to_plain()) + suggest_columns(path).to_csv()
    assert any("'Surname', 'NI Number'" in warning for warning in records.warnings)
    again = xm.read_records(path, columns=suggest_columns(path))
    assert again.fingerprint() == records.fingerprint()


def test_a_long_file_with_quoted_amounts_reads_as_its_table_does(tmp_path):
    frame = lives(900)
    total = frame[PARTS].sum(axis=1).map("£{:,.2f}".format)
    frame.assign(**{"Total Pension": total}).to_csv(
        tmp_path / "long.csv", index=False, encoding="cp1252"
    )
    records = xm.read_records(tmp_path / "long.csv")
    assert records.fingerprint() == xm.read_records(frame).fingerprint()
    assert records.rows[-1] == 901


def test_a_mapping_may_be_a_dict_text_or_two_columns():
    frame = five().rename(columns={"pension_a": "Old"}).assign(Zone=list("NSNSN"))
    pairs = [["Old", "pension_a"], ["Zone", "retirement_type"]]
    forms = (dict(pairs), "Old: pension_a, Zone: retirement_type", Sheet.of_range(pairs, "columns"))
    (fingerprint,) = {read(frame, columns=form).fingerprint() for form in forms}
    assert xm.read_records(read(frame, columns=forms[0]).listing()).fingerprint() == fingerprint


def test_with_no_status_the_start_age_tells_who_is_paid():
    records = read(five(start_age=(0, None)).drop(columns="status").drop(index=3))
    assert list(records.status_labels()) == ["pensioner", "deferred", "deceased", "pensioner"]
    assert any("1 as deferred and 2 as pensioner" in warning for warning in records.warnings)


def test_a_stray_exit_date_beside_a_living_status_is_doubted():
    frame = lives()
    frame.loc[frame.index[frame["status"] == "deferred"][0], "exit_date"] = "2012-01-01"
    assert "Few have such a date" in serious(xm.read_records(frame).warnings)[0]


def test_a_dependant_under_the_members_id_enters_on_that_death():
    records = read(five(id=(4, "A3"), entry_date=(4, None)))
    assert records.columns["id"][4] == "A3/D1944"
    assert str(records.columns["entry_date"][4]) == "2020-12-31"


def test_the_date_is_inferred_and_a_stray_event_is_doubted():
    frame = lives(1500).drop(columns="extract_date")
    assert xm.read_records(frame).date == datetime.date(2012, 12, 31)
    frame.loc[frame["death_date"].first_valid_index(), "death_date"] = "2021-03-04"
    assert has(serious(xm.read_records(frame).warnings), "extract-date-inferred")


def test_amounts_at_death_are_revalued_once():
    records = read(five(), dead_amounts="at death", revaluation="a: 0, b: 3%")
    assert records.columns["pension"][:3] == pytest.approx([1500, 200, 800 + 100 * 1.03**4])
    again = xm.read_records(records.listing(), revaluation=0.03)
    assert again.fingerprint() == records.fingerprint()
    with pytest.raises(xm.InputError, match="need a revaluation"):
        read(five(), dead_amounts="at death")
    with pytest.raises(xm.InputError, match="no rate for b"):
        read(five(), revaluation={"a": 0.01})


def test_the_data_show_amounts_at_death():
    frame = lives(3600).drop(columns="dead_amounts")
    ago = (pd.Timestamp("2012-12-31") - pd.to_datetime(frame["death_date"])).dt.days / 365.25
    frame[PARTS] = frame[PARTS].div(1.03 ** ago.fillna(0), axis=0)
    assert "seem to be as at death" in serious(xm.read_records(frame).warnings)[0]
    assert serious(xm.read_records(frame, dead_amounts="revalued").warnings)
    mended = xm.read_records(frame, revaluation=0.03)
    dead = ago.notna().to_numpy()
    truth = xm.sample("extract").columns["pension"]
    assert mended.columns["pension"][dead] == pytest.approx(truth[dead])


def test_the_audit_finds_what_is_planted_and_names_no_member():
    frame = lives(3600)
    paid = frame.index[frame["status"] == "pensioner"]
    dead = frame["status"] == "deceased"
    frame.loc[paid[0], "pension_pre97"] = 4e6
    frame.loc[paid[1], "birth_date"] = "1900-01-01"
    frame.loc[frame.index[dead][::2], "postcode_group"] = None
    frame.loc[frame.index[dead][:100], PARTS] = 0
    frame = pd.concat([frame, frame.loc[paid[2:3]].assign(id="twin")], ignore_index=True)
    late = frame["death_date"] > "2012-10-01"
    frame.loc[late, ["status", "death_date"]] = ["pensioner", None]
    records = xm.read_records(frame)
    assert count_of(records, "far larger") == [1, "doubtful"]
    assert count_of(records, "look like defaults") == [1, "doubtful"]
    assert count_of(records, "duplicates") == [2, "doubtful"]
    for words in ("postcode_group is blank", "deaths with no pension", "fall in deaths"):
        assert count_of(records, words)[1] == "doubtful"
    assert "twin" in set(records.table("queries")["id"])
    assert records.table("largest_pensions")["id"][0] == frame["id"][paid[0]]
    public = " ".join(records.warnings) + records.table("audit").to_csv()
    assert not any(text in public for text in ("twin", "1900-01-01", frame["id"][paid[0]]))


def test_the_reconciliation_adds_up_and_lists_the_discrepancies():
    earlier, frame = xm.read_records(lives(600, "earlier extract").iloc[:500]), lives(600)
    before = earlier.to_frame().set_index("id")["status"]
    paid = frame.index[(frame["id"].map(before) == "pensioner") & (frame["status"] == "pensioner")]
    dead = frame.index[frame["id"].map(before) == "deceased"][0]
    frame.loc[dead, ["status", "death_date"]] = ["pensioner", None]
    frame.loc[paid[0], "sex"] = {"male": "female", "female": "male"}[frame["sex"][paid[0]]]
    frame.loc[paid[1], "birth_date"] = "1931-02-03"
    records = xm.read_records(frame.drop(index=paid[2]), earlier=earlier)
    movements = records.table("reconciliation").set_index("movement")
    assert (movements.iloc[:-1].sum() == movements.iloc[-1]).all()
    assert movements["all"].iloc[-1] == len(records.in_force())
    assert movements.loc[["vanished", "back in force"], "pensioner"].tolist() == [-1, 1]
    listed = records.table("discrepancies").groupby("discrepancy")["id"].agg(list)
    assert listed["members who came back to life"] == [frame["id"][dead]]
    assert listed["changes of sex"] == [frame["id"][paid[0]]]
    assert listed["changes of date of birth"] == [frame["id"][paid[1]]]
    assert listed["members in force who vanished"] == [frame["id"][paid[2]]]
    assert sum(warning.code == "reconciliation" for warning in serious(records.warnings)) == 4


def test_the_sample_is_clean_and_survives_storage():
    records = xm.read_records(xm.sample("extract"), earlier=xm.sample("earlier extract"))
    assert not records.warnings
    assert records.table("deaths_by_year")["deaths"].sum() == 1095
    assert all(len(records.table(name)) for name in ("statuses", "factors", "deaths_by_month"))
    plain = json.loads(json.dumps(records.to_plain(), allow_nan=False))
    assert xm.Records.from_plain(plain).fingerprint() == records.fingerprint()
    plain["tranches"]["pre97"].pop()
    with pytest.raises(xm.InputError, match="damaged"):
        xm.Records.from_plain(plain)


def test_exposures_from_records_are_those_from_their_table():
    frame = lives()
    table = frame[["id", "sex", "birth_date", "entry_date", "exit_date", "death_date"]]
    expected = xm.exposures(table.assign(pension=frame[PARTS].sum(axis=1)), "2005-2012")
    actual = xm.exposures(xm.read_records(frame), "2005-2012")
    np.testing.assert_allclose(actual.amounts.deaths, expected.amounts.deaths)
    np.testing.assert_allclose(actual.exposure, expected.exposure)
    with pytest.raises(xm.InputError, match="years runs to 2013"):
        xm.exposures(xm.read_records(frame), "2005-2013")


def test_the_sample_never_reaches_a_real_result():
    sample = scheme.table("extract").iloc[:300]
    assert own_data(xm.read_records(sample)).name == scheme.RECORDS_TITLE
    assert own_data(xm.sample("extract"), read(five())) is None
    mine = five().rename(columns={"pension_a": PARTS[0], "pension_b": PARTS[1]})
    mixed = read(pd.concat([mine, sample.iloc[5:]], ignore_index=True))
    assert list(own_data(mixed).columns["id"]) == ["A1", "A2", "A3", "A4", "A5"]
    with pytest.raises(xm.InputError, match="still the sample's: birth_date"):
        own_data(xm.read_records(lives(300)))


@pytest.mark.slow
def test_the_shared_extracts_are_read_unaided_and_raise_no_doubt(shared):
    first = xm.read_records(shared / "data" / "scheme" / "administrator-2024.csv")
    second = xm.read_records(shared / "data" / "scheme" / "administrator-2025.csv", earlier=first)
    standard = xm.read_records(shared / "data" / "scheme" / "records-2024.csv.gz")
    assert first.table("statuses")["lives"].sum() == 25_000
    assert (len(first.in_force()), first.date) == (18_148, datetime.date(2024, 12, 31))
    assert first.in_force().fingerprint() == standard.in_force().fingerprint()
    assert not serious([*first.warnings, *second.warnings])


def test_a_dependant_is_not_at_risk_before_the_member_died():
    frame = five(entry_date=(4, "2000-01-01")).assign(linked_id=[None] * 4 + ["A3"])
    assert str(read(frame).columns["entry_date"][4]) == "2020-12-31"
    later = five().assign(linked_id=[None] * 4 + ["A3"])
    assert str(read(later).columns["entry_date"][4]) == "2021-01-01"


def test_a_given_date_is_in_the_order_of_the_extracts_own_dates():
    frame = five().rename(columns={"id": "Scheme Ref", "entry_date": "DJS"})
    assert xm.read_records(frame, date="05/04/2025", day_first=True).date.month == 4
    frame["birth_date"] = pd.to_datetime(frame["birth_date"]).dt.strftime("%d/%m/%Y")
    records = xm.read_records(frame, date="05/04/2025")
    assert records.date == datetime.date(2025, 4, 5)
    assert str(records.columns["entry_date"][0]) == "2010-03-01"


def test_those_who_leave_on_the_extracts_date_are_not_valued_at_that_date():
    records = xm.read_records(five(exit_date=(3, "2025-03-31")), date="2025-03-31")
    basis = xm.basis(mu=dict.fromkeys(range(20, 121), 0.05))
    for date, ids in (("2025-03-31", "A1 A2 A5"), ("2025-03-30", "A1 A2 A4 A5")):
        assert list(xm.value(basis, records, date, 0.04).table("members")["id"]) == ids.split()


def test_inflation_may_be_a_table_of_terms_and_rates():
    basis = xm.basis(mu=dict.fromkeys(range(20, 121), 0.05))
    tranches = pd.DataFrame({"tranche": ["a", "b"], "increase": "CPI", "revaluation": "CPI"})
    curve = pd.DataFrame({"term": [1, 10, 30], "rate": 0.03})
    by_table, by_rate = (
        xm.value(basis, read(five()), interest=0.04, tranches=tranches, inflation=inflation)
        for inflation in (curve, 0.03)
    )
    assert by_table.liability == pytest.approx(by_rate.liability, rel=1e-12)


@pytest.mark.parametrize("heading", ["Exit Reason", "Reason", "Exit Code"])
def test_a_cause_says_who_died_among_those_with_no_liability(heading):
    frame = five(status=(2, "No Liability"), exit_date=(2, "2020-12-31"), death_date=(2, None))
    frame[heading] = [None, None, "Death", "Transfer out", None]
    records = read(frame)
    assert list(records.status_labels()[2:4]) == ["deceased", "exited"]
    assert str(records.columns["death_date"][2]) == "2020-12-31"


@pytest.mark.parametrize("heading", ["Monthly Total", "Total per month", "Total Monthly Pension"])
@pytest.mark.parametrize(
    "parts", [("pension_old", "pension_new"), ("Pre 97 Pension", "Post 97 Pension")]
)
def test_tranches_that_add_up_to_a_monthly_total_are_monthly(heading, parts):
    frame = five()
    total = frame["pension_a"] + frame["pension_b"]
    frame = frame.rename(columns=dict(zip(("pension_a", "pension_b"), parts, strict=True)))
    monthly = read(frame.assign(**{heading: total}))
    assert len(monthly.tranches) == 2
    assert monthly.columns["pension"].tolist() == (12 * total).tolist()
    yearly = read(frame.assign(**{heading: total / 12}))
    assert yearly.columns["pension"].tolist() == total.tolist()


def test_a_blank_pension_is_traced_to_another_column():
    frame = five().drop(columns="pension_b").rename(columns={"pension_a": "Pension"})
    frame["Deferred Pension"] = [None, frame["Pension"][1], None, None, None]
    frame.loc[1, "Pension"] = None
    advice = "Pension: pension, Deferred Pension: pension"
    with pytest.raises(xm.InputError, match=advice):
        read(frame)
    assert read(frame, columns=advice).columns["pension"][1] == 200
