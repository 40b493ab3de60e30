"""The quick ways to read, write and compress a sheet agree with other programs."""

import io
import zlib

import numpy as np
import openpyxl
import pytest

from xlmort.hosts.file.deflation import deflated
from xlmort.hosts.file.workbook import FileWorkbook
from xlmort.sheet.port import Area

CELLS = [None, None, 0.0, -3.0, 1e22, 0.1, 1 / 3, True, "male", "a b", " edge ", "two  spaces"]
CELLS += ["a<b&c", "=1+1", "Århus", "line\nbreak", "1.0", "<row", "x.0</v>"]


@pytest.mark.parametrize("size", [0, 1, 1 << 18, (1 << 19) + 7])
def test_pieces_join_into_one_stream(size):
    data = bytes(np.random.default_rng(size).integers(0, 9, size, dtype=np.uint8))
    stream = zlib.decompressobj(-zlib.MAX_WBITS)
    assert stream.decompress(deflated(data)) == data
    assert stream.eof and not stream.unused_data


@pytest.mark.parametrize("seed", range(4))
def test_overlapping_writes_read_back_here_and_in_openpyxl(seed):
    random, empty = np.random.default_rng(seed), io.BytesIO()
    openpyxl.Workbook().save(empty)
    book, whole = FileWorkbook(empty.getvalue(), "book.xlsx"), Area("Sheet", 0, 0, 13, 8)
    expected = np.full((13, 8), None, dtype=object)
    expected[-1, -1] = "end"
    book.write(Area("Sheet", 12, 7), [["end"]])
    for _ in range(12):
        row, column, rows, columns = random.integers([0, 0, 1, 1], [8, 4, 5, 5]).tolist()
        places = random.integers(0, len(CELLS), (rows, columns))
        grid = [[CELLS[place] for place in line] for line in places]
        book.write(Area("Sheet", row, column, rows, columns), grid)
        expected[row : row + rows, column : column + columns] = np.array(grid, dtype=object)
        book.read(whole.part(0, 1, 13, 2))
        assert book.read(whole) == expected.tolist()
    saved = book.to_bytes()
    assert FileWorkbook(saved, "book.xlsx").read(whole) == expected.tolist()
    sheet = openpyxl.load_workbook(io.BytesIO(saved))["Sheet"]
    assert [
        list(row) for row in sheet.iter_rows(1, 13, 1, 8, values_only=True)
    ] == expected.tolist()
