import gzip

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import xlmort as xm
from tests.support.known_truth import with_deaths
from xlmort.data.checks import check
from xlmort.data.reading import read_pool

CSV = """year,age,sex,deaths,exposure
2003,70,male,20,1000.5
2003,71,male,0,900
2004,70,male,22,1100
2004,71,male,25,950
"""


def write(folder, text, name="data.csv", encoding="utf-8"):
    (folder / name).write_bytes(text.encode(encoding))
    return folder / name


def hmd_file(folder, name, title, female=7.0, years=(2000, 2001)):
    rows = [f"  {y}   {age}   {female}   9.00   16.00" for y in years for age in ("109", "110+")]
    lines = [title, "", "  Year   Age   Female   Male   Total", *rows]
    return write(folder, "\r\n".join(lines), name)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_a_csv_reads_the_same_however_it_is_saved(tmp_path, encoding, separator):
    text = CSV.upper().replace("EXPOSURE", "Exposure,Bemærkning").replace(",", separator)
    data = xm.read(write(tmp_path, text.replace("\n", "\r\n"), "æø å.csv", encoding))
    assert data.sexes == ("male",)
    assert data.deaths.tolist() == [[[20, 0], [22, 25]]]
    assert data.exposure.tolist() == [[[1000.5, 900], [1100, 950]]]


def test_gzip_and_frames_read_like_the_csv(tmp_path):
    path = write(tmp_path, CSV)
    (tmp_path / "data.gz").write_bytes(gzip.compress(CSV.encode()))
    frame = pd.read_csv(path)
    for source in (tmp_path / "data.gz", frame[::-1], frame.set_index(["year", "age"])):
        assert xm.read(source).fingerprint() == xm.read(path).fingerprint()


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2004,71,male,25,-950", r"exposure is negative at age 71, 2004 \(row 5 of data.csv\)"),
        ("2004,71,male,-1,950", "deaths is negative at age 71, 2004"),
        ("2004,71,male,many,950", r"deaths is 'many', which is not a number \(row 5"),
        ("2004,71,male,inf,950", "not a number"),
        ('2004,71,male,25,"950,5"', "decimal point"),
        ("2004,71,male,25,950,5", "row 5 of data.csv has 6 fields"),
        ("2004,71,male,25", "row 5 of data.csv has 4 fields"),
        ("2004,71,male,25,0", "deaths .* but no exposure at age 71, 2004"),
        ("2004,70,male,25,950", r"duplicate cell at age 70, 2004 \(row 5 .* first in row 4"),
        ("2004,71,1,25,950", "sex is 1 .*male_code"),
        ("2004,71.5,male,25,950", "age is 71.5"),
        ("2004,70+,male,25,950", "overlaps"),
        (",71,male,25,950", "year is blank"),
        ("04,71,male,25,950", "year is 4 "),
    ],
)
def test_a_bad_row_is_named(tmp_path, row, message):
    with pytest.raises(xm.InputError, match=message):
        xm.read(write(tmp_path, CSV.replace("2004,71,male,25,950", row)))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"year,age,deaths,exposure\n", "no rows"),
        (b"year,age,deaths\n2000,1,2\n", "no exposure column"),
        (b"year,age,deaths,deaths,exposure\n", "two deaths columns"),
        (b"year;age;deaths;exposure\n2000;65;260;34.453\n", "decimals or thousands"),
        (b"year,age,deaths,exposure\n2000,60,1,9\n2000,65,1,9\n2000,70,1,9\n", "age bands"),
        (b"\x1f\x8b\x08 cut short", "damaged gzip"),
        (b"PK\x03\x04", "damaged workbook or zip"),
        ("år,kø,døde\n".encode() + b"\xff", "stray byte in row 2"),
        (bytes(range(256)), "not a text file"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, content, message):
    (tmp_path / "data.csv").write_bytes(content)
    with pytest.raises(xm.InputError, match=message):
        xm.read(tmp_path / "data.csv")


@pytest.mark.parametrize("row", ["2004,71,male,,950", "2004,71,male,25,.", ""])
def test_missing_is_not_zero(tmp_path, row):
    data = xm.read(write(tmp_path, CSV.replace("2004,71,male,25,950", row)))
    assert data.missing.tolist() == [[[False, False], [False, True]]]
    assert "age 71 in 2004" in check(data).warnings[0]


@given(st.randoms(use_true_random=False), st.booleans(), st.booleans())
def test_any_experience_survives_its_own_frame(random, banded, grouped):
    ages = ["0", "1-4", "5-9", "10+"] if banded else [60, 61, 62]
    index = pd.MultiIndex.from_product(
        [[1999, 2000], ages, ["female", "male"], ["b", "a"] if grouped else ["a"]],
        names=["year", "age", "sex", "group"],
    )
    deaths = [random.choice([0, 1.5, 7, np.nan]) for _ in index]
    data = xm.read(pd.DataFrame({"deaths": deaths, "exposure": 10.0}, index))
    again = xm.read(data.to_frame())
    assert again.strata == data.strata
    assert_array_equal(again.widths, [1, 4, 5, np.inf] if banded else [1, 1, 1])
    assert_array_equal(again.deaths, data.deaths)
    assert np.nansum(data.deaths) == np.nansum(deaths)


def test_hmd_deaths_find_their_exposures(tmp_path):
    deaths = hmd_file(tmp_path, "X.Deaths_1x1.txt", "Xland, Deaths (period 1x1)")
    with pytest.raises(xm.InputError, match="no exposures file lies beside"):
        xm.read(deaths)
    hmd_file(tmp_path, "X.Exposures_1x1.txt", "Xland, Exposure to risk (period 1x1)", 70.0)
    data = xm.read(deaths, sex="F")
    assert (data.name, data.age_range, data.sexes) == ("Xland", "109-110+", ("female",))
    assert (data.deaths / data.exposure == 0.1).all()


@pytest.mark.parametrize(
    ("title", "years", "message"),
    [
        ("Yland, Exposure to risk (period 1x1)", (2000, 2001), "is for Xland"),
        ("Xland, Exposure to risk (cohort 1x1)", (2000, 2001), "cohort"),
        ("Xland, Population size (abridged)", (2000,), "both ends of a year"),
        ("Xland, Deaths (period 1x1)", (2000, 2001), "holds deaths"),
        ("Xland, Exposure to risk (period 1x1)", (1990,), "serve 1990"),
    ],
)
def test_the_wrong_hmd_file_is_refused(tmp_path, title, years, message):
    deaths = hmd_file(tmp_path, "a.txt", "Xland, Deaths (period 1x1)")
    with pytest.raises(xm.InputError, match=message):
        xm.read(deaths, exposures=hmd_file(tmp_path, "b.txt", title, years=years))


def test_select_includes_both_ends_and_changes_nothing(denmark):
    part = denmark.select(ages="55-89", years=(1980, 1990), sex="male")
    assert part.deaths.shape == (1, 11, 35)
    assert part.deaths[0, 0, 0] == denmark.deaths[1, 6, 55]
    with pytest.raises(ValueError, match="read-only"):
        part.deaths[0, 0, 0] = 1
    with pytest.raises(xm.InputError, match="covers 1974-2012"):
        denmark.select(years=(2020, 2030))


def test_a_pool_sums_what_is_shared_and_keeps_gaps(denmark, fund):
    holed = with_deaths(fund, lambda deaths, _: deaths.__setitem__((0, 0, 0), np.nan))
    pooled = xm.pool([denmark, holed])
    assert (pooled.age_range, pooled.years[0], pooled.missing.sum()) == ("40-98", 1993, 1)
    assert_allclose(
        pooled.exposure, denmark.select((40, 98), (1993, 2012)).exposure + fund.exposure
    )
    assert "simulated" in pooled.name
    with pytest.raises(xm.InputError, match="share no years"):
        xm.pool([denmark.select(years=1980), fund])


def test_an_open_group_is_never_pooled_with_a_single_age(denmark):
    closed = xm.read(denmark.to_frame().drop(columns="width"))
    assert xm.pool([denmark, closed]).age_range == "0-98"


def test_a_file_is_not_pooled_twice(tmp_path):
    with pytest.raises(xm.InputError, match="same data"):
        read_pool([write(tmp_path, CSV, "a.csv"), write(tmp_path, CSV, "b.csv")])


def test_stack_makes_groups(denmark, fund):
    both = xm.stack({"nation": denmark, "fund": fund})
    assert_array_equal(both.select(group="fund").deaths, fund.deaths)


def test_the_samples_are_what_their_notice_says(denmark, fund):
    assert denmark.select(0, 1974, "male").deaths.item() == 459
    assert denmark.age_range == "0-99+"
    assert "simulated" in fund.name
    assert (fund.exposure == 0).any()
    assert check(denmark).warnings == check(fund).warnings == ()


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        (lambda d, e: d.__setitem__((1, 20, 70), d[1, 20, 70] * 10), "age 70 in 1994"),
        (lambda d, e: e.__setitem__((0, -1), e[0, -1] / 2), "exposure jumped .* in 2012"),
        (lambda d, e: d.__setitem__((0, -1), d[0, -2]), "pasted twice"),
    ],
)
def test_checks_notice_slips(denmark, slip, message):
    assert pd.Series(check(with_deaths(denmark, slip)).warnings).str.contains(message).any()


def test_swapped_columns_are_refused(denmark):
    frame = denmark.select((40, 90)).to_frame()
    swapped = xm.read(frame.rename(columns={"deaths": "exposure", "exposure": "deaths"}))
    with pytest.raises(xm.InputError, match="columns swapped"):
        xm.fit("saint", swapped)
