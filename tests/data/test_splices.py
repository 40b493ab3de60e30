"""Importing a second file, and finding where data pass from one population to another."""

from dataclasses import replace

import numpy as np
import pytest

import xlmort as xm
from tests.support.pasting import OWN, inputs_of
from tests.support.workbooks import xlmort
from xlmort.data.splices import SPLICE, splices
from xlmort.findings import Finding, Severity, doubtful, has, serious
from xlmort.hosts.file.workbook import FileWorkbook
from xlmort.hosts.session import new_panel
from xlmort.sheet.buttons.checking import check_workbook
from xlmort.sheet.buttons.importing import import_into
from xlmort.sheet.pasted import Pasted


def spliced(first, second, year):
    early = (first.years < year)[:, None]
    return replace(
        first,
        deaths=np.where(early, first.deaths, second.deaths),
        exposure=np.where(early, first.exposure, second.exposure),
    )


def scaled(data, factor):
    return replace(data, deaths=data.deaths * factor, exposure=data.exposure * factor)


@pytest.mark.parametrize("name", ["denmark", "fund", "groups", "causes"])
def test_one_population_is_quiet_and_another_size_is_found(name):
    data = xm.sample(name)
    assert splices(data) == []
    (warning,) = splices(spliced(data, scaled(data, 0.25), 2001))
    assert warning.severity == Severity.DOUBTFUL
    assert "0.25 times their size between 2000 and 2001" in warning


def test_another_population_of_the_same_size_is_found_by_its_cohorts(denmark):
    older = replace(denmark, exposure=np.roll(denmark.exposure, 12, axis=2))
    assert "between 1999 and 2000" in splices(spliced(denmark, older, 2000))[0]


def test_an_epidemic_and_part_years_at_the_ends_are_no_splice(denmark):
    deaths, exposure = denmark.deaths.copy(), denmark.exposure.copy()
    deaths[:, 20] *= 3
    exposure[:, [0, -1]] *= 0.3
    assert splices(replace(denmark, deaths=deaths, exposure=exposure)) == []


@pytest.mark.slow
def test_every_country_is_quiet_and_another_spliced_on_is_found(shared, hmd):
    codes = sorted(path.name.split(".")[0] for path in (shared / "data" / "hmd").glob("*.gz"))
    # Neighbours in this list, such as the UK and England and Wales, may be nearly one population.
    for code, other in zip(codes, codes[3:] + codes[:3], strict=True):
        assert [w for sex in (None, "male") for w in splices(hmd(code).select(sex=sex))] == []
        pair = (hmd(c).select((20, 100), (1975, 2010)) for c in (code, other))
        assert "between 1989 and 1990" in splices(spliced(*pair, 1990))[0]


def test_a_splice_is_a_warning_wherever_the_data_are_used(denmark):
    data = xm.read(spliced(denmark, scaled(denmark, 4), 1990).to_frame())
    fit = xm.fit("lc", data, ages=(60, 89))
    for result in (data, xm.check(data), fit, fit.forecast()):
        assert has(serious(result.warnings), SPLICE)


def test_adding_years_says_what_stayed_and_replacing_leaves_nothing(templates, tmp_path):
    book, panel = inputs_of(templates("annual-update")), new_panel()
    import_into(book, "data", OWN)
    lines = import_into(book, "data", OWN.select(years=(2005, 2009)))
    assert "keeps its own for 1995-2004" in lines[-1]
    assert not serious(line for line in lines if isinstance(line, Finding))

    other = scaled(OWN, 3).select(years=(2002, 2009))
    other.to_frame().to_csv(path := tmp_path / "other.csv", index=False)
    message = panel.press("import_data", book, ["data", str(path), "add years", "none"]).message
    assert "Doubtful: In the Data sheet, the exposures jump to 3 times" in message
    assert "the file has 300% of the exposure" in message
    assert has(check_workbook(book).warnings, SPLICE)

    message = panel.press("import_data", book, ["data", str(path), "replace", "none"]).message
    assert "and nothing else" in message
    assert "Doubtful" not in message
    assert Pasted.read(book, "data").experience("").fingerprint() == other.fingerprint()


@pytest.mark.slow
def test_the_netherlands_imported_after_the_uk(shared, hmd, templates, tmp_path):
    uk, dutch = (shared / "data" / "hmd" / f"{code}.csv.gz" for code in ("GBR_NP", "NLD"))
    first, added, replaced = (tmp_path / f"{name}.xlsx" for name in "abc")
    xlmort("import", templates("quick-start"), uk, "--out", first)
    assert "keeps its own for 1922-1949" in xlmort("import", first, dutch, "--out", added)
    assert "between 1949 and 1950" in xlmort("check", added)
    xlmort("import", first, dutch, "--replace", "--out", replaced)
    held = Pasted.read(FileWorkbook.open(replaced), "data").experience("")
    assert held.fingerprint() == hmd("NLD").fingerprint()


@pytest.mark.slow
def test_a_doubt_about_one_file_outlasts_the_import_of_the_next(templates):
    book, doubt = inputs_of(templates("annual-update")), doubtful("The women's file looks odd.")
    import_into(book, "data", replace(OWN.select(sex="female"), warnings=(doubt,)))
    import_into(book, "data", OWN.select(sex="male"))
    assert serious(check_workbook(book).warnings) == (doubt,)
    import_into(book, "data", OWN, replace=True)
    assert serious(check_workbook(book).warnings) == ()
