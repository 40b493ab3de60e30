"""What is too large is refused before it takes time or memory."""

import io
import json
import os
import struct
import zipfile
import zlib

import numpy as np
import pytest

import xlmort as xm
from tests.conftest import ROOT
from tests.hosts.file.test_file_host import made
from tests.support.workbooks import parts, xlmort
from xlmort import InputError, limits
from xlmort.files import read_bytes
from xlmort.hosts.file.workbook import FileWorkbook
from xlmort.sheet.port import MAX_ROWS, Area
from xlmort.studies.serialisation import sealed, to_data

TABLE = xm.basis(q={60: 0.5, 61: 1.0})
SHEET = "xl/worksheets/sheet1.xml"
WIDE_STYLE = '<cols><col min="1" max="4000000000" style="0"/></cols>'


def test_a_large_file_is_refused_unread(tmp_path):
    with (path := tmp_path / "large.xlsx").open("wb") as file:
        file.truncate(limits.MOST_FILE_BYTES + 1)
    for read in (xm.load, xm.read, FileWorkbook.open):
        with pytest.raises(InputError, match="over 500,000,000 bytes"):
            read(path)


def test_what_is_not_a_file_is_refused(tmp_path):
    paths = [os.devnull]
    # Windows has no pipes in its file system.
    if hasattr(os, "mkfifo"):
        os.mkfifo(pipe := tmp_path / "pipe")
        paths.append(pipe)
    for path in paths:
        with pytest.raises(InputError, match="a pipe or a device"):
            read_bytes(path)
    # Windows allows half of a surrogate pair in a name, and says that too long a name is not there.
    reasons = "not the name of a file|too long" + (
        "|no file|cannot write" if os.name == "nt" else ""
    )
    for path in ("a\0b", "\ud800", None, 3, tmp_path / ("x" * 5000)):
        for use in (xm.load, lambda path: xm.save(TABLE, path)):
            with pytest.raises(InputError, match=reasons):
                use(path)


def zipped(change):
    contents = parts(io.BytesIO(made(lambda *_: None).to_bytes()))
    contents[SHEET] = change(contents.pop(SHEET))
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in contents.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def test_a_workbook_may_not_unzip_to_too_much(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MOST_UNZIPPED_BYTES", 100_000)
    (path := tmp_path / "book.xlsx").write_bytes(zipped(lambda xml: xml + b" " * 100_000))
    assert "unzipped, has over" in xlmort("share", path, "--out", tmp_path / "out.xlsx", code=2)


def test_nor_understate_what_it_unzips_to():
    data = bytearray(zipped(lambda xml: b" " * 100_000))
    entry = data.rindex(b"PK\x01\x02")
    struct.pack_into("<I", data, entry + 16, zlib.crc32(b" " * 10))
    struct.pack_into("<I", data, entry + 24, 10)
    assert zipfile.ZipFile(io.BytesIO(data)).read(SHEET) == b" " * 10
    with pytest.raises(InputError, match="damaged"):
        FileWorkbook(bytes(data), "book.xlsx")


def test_entities_are_refused():
    data = zipped(lambda xml: xml.replace(b"?>", b'?><!DOCTYPE x [<!ENTITY a "b">]>', 1))
    with pytest.raises(InputError, match="XML entities"):
        FileWorkbook(data, "book.xlsx")


def test_a_cell_in_the_far_corner_matters_only_to_a_range_that_holds_it():
    def fill(book, ours, theirs):
        ours.write("A1", 1)
        ours.write("XFD1048576", 2)

    book = made(fill, lambda xml: xml.replace("<sheetData>", WIDE_STYLE + "<sheetData>"))
    assert book.read(Area("Ours", 0, 0, MAX_ROWS, 400)) == [[1.0] + [None] * 399]
    with pytest.raises(InputError, match="over 50,000,000 cells"):
        book.read(Area("Ours", 0, 0, MAX_ROWS, 16_384))


@pytest.mark.parametrize(
    ("part", "change", "words"),
    [
        ("rates", {"shape": [10**6, 10**6]}, "over 1,000,000,000 bytes"),
        ("rates", {"shape": ["a", 10**12]}, "damaged"),
        ("rates", {"shape": [-1]}, "damaged"),
        ("extent", {"horizon_year": 10**12}, "damaged"),
        ("extent", {"first_age": -(10**12)}, "damaged"),
    ],
)
def test_a_saved_file_cannot_ask_for_the_memory(tmp_path, part, change, words):
    content = json.loads(json.dumps(to_data(TABLE)))
    content[part] |= change
    (path := tmp_path / "table.json").write_text(sealed(content), encoding="ascii")
    with pytest.raises(InputError, match=words):
        xm.load(path)


AGES, YEARS = np.full((100_000, 1), 65), np.full(100_000, 2013)
TOO_MUCH = {
    "paths": lambda fit: fit.simulate(limits.MOST_PATHS + 1),
    "a vast number": lambda fit: fit.simulate(10**400),
    "horizon": lambda fit: fit.forecast(limits.LONGEST_HORIZON + 1),
    "replicates": lambda fit: fit.bootstrap(10**7),
    "trials": lambda fit: xm.one_year_var(fit, age=65, sex="male", interest=0, trials=10**7),
    "a range of ages": lambda fit: fit.rate(range(10**12), 2013, "male"),
    "a range of years": lambda fit: fit.window.data.select(years=range(10**30)),
    "ages by years": lambda fit: fit.rate(AGES, YEARS, "male"),
    "ages by terms": lambda fit: xm.survival(fit, AGES, 2013, "male", term=YEARS - 2000),
    "one by one": lambda fit: xm.survival(fit, AGES, range(2013, 2019), "male"),
    "payments": lambda fit: xm.annuity(fit.simulate(2), 65.5, 2013, "male", 0, "due", 365, 0, 1000),
    "values on a path": lambda fit: fit.simulate(2).rate(AGES, [2013, 2014], "male"),
    "paths by values": lambda fit: xm.annuity(fit.simulate(10**7), AGES, 2013, "male", 0),
    "a life table": lambda fit: xm.life_table(fit.simulate(10**6), 65, 2013, "male"),
}


@pytest.mark.parametrize("request_", TOO_MUCH)
def test_too_much_work_is_refused(fund_fit, request_):
    with pytest.raises(InputError, match=r"the limit is|must be \d to|too large"):
        TOO_MUCH[request_](fund_fit)


def test_the_manual_states_every_limit():
    page = (ROOT / "docs" / "limits.md").read_text(encoding="utf-8")
    stated = page.replace(",", "").replace(" MB", "000000").replace(" GB", "000000000").split()
    assert {str(value) for name, value in vars(limits).items() if name.isupper()} <= set(stated)
