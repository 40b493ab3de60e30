"""The sheets that data, members and a curve are pasted into, which all templates share."""

from collections.abc import Sequence

from xlmort.actuarial.interest import Curve
from xlmort.data.members import COLUMNS, Members
from xlmort.sheet.changes import frame_rows, to_grid
from xlmort.sheet.layout.book import Block, Sheet
from xlmort.sheet.layout.tables import TEXT, Column, PasteArea
from xlmort.sheet.layout.text import Text
from xlmort.sheet.port import Grid
from xlmort.strata import SEXES

SAMPLE_CREDIT = Text(
    "Samples: Denmark is from Statistics Denmark, by way of the R package Epi (GPL-2). The fund "
    "and its members are simulated.",
    "note",
)
_COLUMNS = [
    Column("year", "0"),
    Column("age", "0"),
    Column("sex", TEXT),
    Column("deaths", "#,##0.00"),
    Column("exposure", "#,##0.00"),
]
_PASTING = (
    "One row for each year, age and sex (female or male), in any order. Exposure is in "
    "person-years. Leave a cell blank if it is not known; blank is not zero. Only the first rows "
    "are printed."
)


def paste_sheet(
    sheet: str,
    title: str,
    advice: str,
    columns: Sequence[Column] = _COLUMNS,
    widths: Sequence[float] = (15, 15, 15, 20, 22),
    spare: int = 0,
    kind: str | None = None,
) -> Sheet:
    """A title, advice and a caption, over columns to paste into.

    Its ranges are named for ``kind``, which by default is the sheet's name.
    """
    kind = kind or sheet.lower()
    blocks: list[Block] = [
        Text(title, "title"),
        Text(advice, "note"),
        Text("Sample data, to overwrite.", "caption", f"source_{kind}"),
        PasteArea(f"input_{kind}", columns, spare),
    ]
    return Sheet(sheet, widths, blocks, "input", landscape=len(columns) > 8)


DATA_SHEET = paste_sheet("Data", "Your own population", _PASTING)
REFERENCE_SHEET = paste_sheet(
    "Reference",
    "The reference population",
    f"{_PASTING} If this sheet is empty, the trend is fitted to your own data.",
)

LIST_HEADINGS = {"members": COLUMNS, "curve": ("term", "spot rate")}
_MEMBER_FORMATS = {
    "id": "General",
    "sex": TEXT,
    "pension": "#,##0",
    "escalation": "0.0%",
    "spouse_share": "0%",
}
_MEMBER_FORMATS |= dict.fromkeys(("birth_date", "spouse_birth_date"), "yyyy-mm-dd")
MEMBERS_SHEET = paste_sheet(
    "Members",
    "Members",
    "One row for each member: id, sex, annual pension, and a birth_date or the exact age at the "
    "valuation date. The other columns may be blank. A pension starts at start_age, or at once; it "
    "rises by escalation on each anniversary, and is certain for guarantee years from its start. A "
    "spouse gets spouse_share of it after the member has died, but not before start_age. Only the "
    "first rows are printed.",
    [Column(name, _MEMBER_FORMATS.get(name, "General")) for name in COLUMNS],
    [14, *(max(len(name) + 2, 9) for name in COLUMNS[1:])],
    spare=26,
)
CURVE_SHEET = paste_sheet(
    "Curve",
    "Spot curve",
    "Optional. Whole years from the valuation date, and annual effective spot rates. A curve here "
    "takes the place of the flat rate of interest. Only the first rows are printed.",
    [Column("term", "0"), Column("spot rate", "0.000%")],
    (40, 40),
)
TABLE_SHEET = paste_sheet(
    "Table",
    "A table of your own",
    "Optional. The probability of death q at each whole age, for both sexes, in the table's own "
    "year. To use it, set Basis to table on Inputs. Only the first rows are printed.",
    [Column("age", "0"), *(Column(sex, "0.000000") for sex in SEXES)],
    (24, 28, 28),
)


def list_table(thing: Members | Curve) -> Grid:
    """The headings and rows of the Members or the Curve sheet."""
    if isinstance(thing, Curve):
        return [LIST_HEADINGS["curve"], *to_grid(enumerate(thing.spots.tolist(), 1))]
    listing = thing.listing()
    return [list(listing.columns), *frame_rows(listing)]
