"""Labelling sample data for just as long as they are in a live template.

An input sheet is read whole, so a formula on it could not depend on what it holds. Its caption is
therefore text that is true of any data, and a conditional number format shows the sample's label in
its place while the sheet's numbers still add up to the sample's.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from xlmort.sheet.functions.template_text import PASTE_BELOW
from xlmort.sheet.layout.book import Block, Sheet
from xlmort.sheet.layout.live import Sentence, Workings
from xlmort.sheet.layout.page import Page
from xlmort.sheet.port import Grid
from xlmort.sheet.templates.pasted_tables import as_pasted, kind_of, paste_area

# The name of a cell that is 1 while any input sheet holds its sample, and otherwise 0.
SAMPLE_IN_USE = "sample_in_use"


@dataclass(frozen=True)
class SampleLabel:
    """Shows ``text`` in place of an input sheet's caption while the sheet holds its sample."""

    kind: str
    text: str

    def draw(self, page: Page) -> None:
        """Add the conditional format. It takes up no rows."""
        caption = page.canvas.areas[f"source_{self.kind}"]
        shown = page.canvas.workbook.add_format({"num_format": f';;;"{self.text}"'})
        rule = {"type": "formula", "criteria": f"={self.kind}_is_sample=1", "format": shown}
        page.worksheet.conditional_format(*(caption.row, caption.column) * 2, rule)


def with_sample_labels(
    sheets: Sequence[Sheet], samples: Mapping[str, Grid]
) -> tuple[list[Sheet], dict[str, Grid]]:
    """The sheets with a label for each sample, and the samples with captions that suit any data."""
    labelled, values, flags = [], dict(samples), ["0"]
    for sheet in sheets:
        area, kind = paste_area(sheet), kind_of(sheet)
        blocks: list[Block] = []
        if area:
            values[f"source_{kind}"] = [[PASTE_BELOW]]
        if area and samples.get(area.name):
            flag = _is_sample(kind, as_pasted(sheet, area, values)[f"{kind}_table"])
            blocks = [SampleLabel(kind, str(samples[f"source_{kind}"][0][0])), Workings([flag])]
            flags.append(flag.name)
        labelled.append(replace(sheet, blocks=[*sheet.blocks, *blocks]))
    in_use = Workings([Sentence(SAMPLE_IN_USE, f"=MAX({', '.join(flags)})", "caption", 1)])
    labelled[0] = replace(labelled[0], blocks=[*labelled[0].blocks, in_use])
    return labelled, values


def _is_sample(kind: str, table: Grid) -> Sentence:
    """A cell that is 1 while a sheet has as many entries as its sample, with the same total.

    A sample without numbers must instead have each word of its last rows as often as it had.
    """
    cells = [cell for row in table for cell in row if cell not in (None, "")]
    total = abs(sum(cell for cell in cells if isinstance(cell, int | float)))
    expected = {f"COUNTA({kind}_table)": float(len(cells)), f"ABS(SUM({kind}_table))": total}
    if not total:
        for word in (cell for row in table[-2:] for cell in row if cell):
            expected[f'COUNTIF({kind}_table, "{word}")'] = cells.count(word)
    change = " + ".join(f"ABS({formula} - {value:.5f})" for formula, value in expected.items())
    return Sentence(f"{kind}_is_sample", f"=IFERROR(IF({change} > 0.001, 0, 1), 0)", "caption", 1)
