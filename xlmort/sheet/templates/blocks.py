"""The inputs, sentences and chart tables that the live templates share."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from xlmort.actuarial.conventions import CONVENTIONS
from xlmort.sheet.input_sheets import SAMPLE_CREDIT
from xlmort.sheet.layout.book import Block, Sheet
from xlmort.sheet.layout.live import LiveTable, Names, Sentence
from xlmort.sheet.layout.tables import Column, Table
from xlmort.sheet.layout.text import Contents, Field, Heading, Text
from xlmort.sheet.port import LIVE_MARKER, Cell
from xlmort.sheet.templates.building import missing
from xlmort.sheet.templates.cut_off import Feed
from xlmort.sheet.templates.first_cause import why_no
from xlmort.sheet.templates.following import following, named
from xlmort.sheet.templates.formula_parts import quoted
from xlmort.sheet.templates.sample_labels import SAMPLE_IN_USE
from xlmort.strata import SEXES

SEX = Field("sex", "Sex", "female", "Whose figures are shown.", SEXES)
AGE = Field("age", "Age", 65.0, "Exact age at the valuation date.")
YEAR = Field("valuation_year", "Year", "", "Values are at 1 January of this year.", (), "0")
INTEREST = Field("interest", "Interest", 0.02, "Annual effective rate.", number_format="0.00%")
AGES = Field("ages", "Ages fitted", "20-98", "Both ends are included.", (), "@")
EXCLUDED = Field("excluded", "Excluded years", "2020-21", "Years with no weight, or none.", (), "@")
CURRENCY = Field(
    "currency", "Currency", None, "Such as EUR. It labels amounts, and converts nothing.", (), "@"
)
CURRENCY_PREFIX = 'IF(LEN(currency) > 1, currency & " ", currency)'
JUMP_OFF = Field(
    "jump_off",
    "Jump-off",
    "filtered",
    "filtered starts from a level that one bad winter hardly moves; fitted is as published.",
    ("filtered", "fitted", "observed"),
)


def start_sheet(
    title: str, steps: Sequence[str], contents: Mapping[str, str], credit: str = SAMPLE_CREDIT.text
) -> Sheet:
    """The Start sheet, which says what the workbook does, what to do, and whose the samples are."""
    needs = (
        "Cream cells with blue text are inputs. The formulas need the xlmort add-in, in Excel for "
        "Windows or LibreOffice Calc, and show errors without it. If you have none, close without "
        "saving and ask for a copy made by Mortality > Share values. The results in such a copy "
        "are fixed, and do not follow the inputs."
    )
    pasting = (
        "Before you paste, press Mortality > Clear sample. All that is on an input sheet is read, "
        "so keep your own workings on other sheets. An answer in amber is doubtful and one in red "
        "is unusable, for the reason given below it."
    )
    blocks: list[Block] = [Text(title, "title"), Heading("What to do"), *map(Text, steps)]
    blocks += [Text(pasting, "note"), Text(needs, "note")]
    blocks += [Heading("Sheets"), Contents(contents), Heading("Conventions")]
    blocks += [Text(note, "note") for note in CONVENTIONS]
    shown = f'=IF({SAMPLE_IN_USE}, {quoted(credit)}, "")'
    blocks.append(Sentence("sample_credit", shown, "note", 1 + len(credit) // 125))
    return Sheet("Start", [14, 88], [*blocks, Names({LIVE_MARKER: "=1"})], one_page=True)


def sentence(name: str, words: str, lines: int = 2) -> Sentence:
    """A note made by the formula ``words``, or nothing if that fails."""
    return Sentence(name, f'=IFERROR({words}, "")', "body", lines)


def feed(name: str, *headings: str, rows: int) -> Table:
    """A table that only a chart reads."""
    columns = [Column(heading, "General") for heading in headings]
    return Table(f"chart_{name}", columns, rows, ruled=False)


def answer(result: str, words: str, name: str = "answer") -> Sentence:
    """A sentence made by the formula ``words``, or why the formula ``result`` has failed."""
    return Sentence(name, f"=IF(ISERROR({result}), {why_no(result)}, {words})", lines=4)


def failure(result: str, name: str, otherwise: str = '""') -> Sentence:
    """A note of why the formula ``result`` has failed, for a sheet that has no answer."""
    return replace(answer(result, otherwise, name), style="alert", lines=3)


def unless_missing(reasons: Mapping[str, str], shown: Sentence) -> Sentence:
    """A sentence that gives way to the text of the first condition that holds."""
    formula = shown.formula[1:]
    for condition, text in reversed(list(reasons.items())):
        formula = f"IF(IFERROR({condition}, 0), {quoted(text)}, {formula})"
    return replace(shown, formula=f"={formula}")


def absent(handle: str) -> str:
    """A formula for whether a handle is empty or has failed."""
    return f"IFERROR(LEN({handle}), 0) = 0"


def provenance(
    handle: str, name: str = "provenance", lead: str = "", population: bool = False
) -> Sentence:
    """A line that names the model and the data, so that a sample is seen for what it is.

    With ``population``, the user's data go by the name in the input of that name.
    """
    what = f'INDEX(MORT_TABLE({handle}, "summary"), 2, 2)'
    what = named(what) if population else what
    opening = f'"{lead} " & ' if lead else ""
    return status(name, f'{opening}{what} & "."', 2 if lead else 1)


def status(name: str, words: str, lines: int = 1) -> Sentence:
    """A shaded line made by the formula ``words``, which is empty if that fails."""
    return Sentence(name, f'=IFERROR({words}, "")', "status", lines)


def or_missing(source: str, rows: int, columns: int = 1) -> str:
    """A formula for the table ``source``, or for #N/A of the same size if that fails.

    The table has headings and ``rows`` rows.
    """
    return f"IF(ISERROR(INDEX({source}, 1, 1)), {missing(rows + 1, columns)}, {source})"


def table_feed(
    name: str,
    handle: str,
    table: str,
    columns: Sequence[str],
    rows: int,
    where: str = ", , ",
) -> Feed:
    """Some columns of a table's first rows, named ``name``_rows.

    If there is no such table, it is all #N/A. ``where`` is the sex, group and cause, with two
    commas between them.
    """
    source = f'MORT_TABLE({handle}, "{table}", {name}_columns, {where}, {rows}, 1)'
    whole = f'MORT_TABLE({handle}, "{table}", , {where}'.rstrip(", ")
    return Feed(
        feed(name, *columns, rows=rows),
        {f"{name}_rows": f"={or_missing(source, rows, len(columns))}"},
        headed=True,
        texts={f"{name}_columns": ", ".join(columns)},
        whole=f"{whole})",
    )


def unless(condition: str, table: LiveTable) -> LiveTable:
    """A feed that is not calculated while a condition holds, and is then all #N/A."""
    instead = missing(table.table.rows + 1, len(table.table.columns))
    parts = {name: f"=IF({condition}, {instead}, {f[1:]})" for name, f in table.parts.items()}
    return replace(table, parts=parts)


def currency(of_sample: str, kind: str) -> Field:
    """The input for a currency, which is the sample's while the sheet of that kind holds one."""
    default = f'IF({kind}_is_sample, "{of_sample}", "")'
    return replace(following(CURRENCY, default), help=CURRENCY.help)


def money(amount: str) -> str:
    """A formula for an amount in a sentence, with its currency if one is given."""
    return f"{CURRENCY_PREFIX} & FIXED({amount}, 0)"


def currency_note(name: str) -> Sentence:
    """A line that says what the amounts in a table or a chart are in."""
    unit = 'IF(LEN(currency) = 0, "the currency of the pensions", currency)'
    return Sentence(name, f'="Amounts are in " & {unit} & "."', "note", 1)


def text_field(name: str, label: str, advice: str, value: Cell = None) -> Field:
    """An input that a spreadsheet must not read as a number or a date."""
    return Field(name, label, value, advice, (), "@")
