"""Inputs whose defaults follow the data, and the facts about the data that they follow."""

from collections.abc import Mapping
from dataclasses import dataclass, fields

from xlmort.names import PASTED
from xlmort.sheet.layout.book import Block
from xlmort.sheet.layout.live import Live, Names, Sentence, Workings, stored
from xlmort.sheet.layout.page import Page
from xlmort.sheet.layout.text import Field


@dataclass(frozen=True)
class Following(Field, Live):
    """An input that shows its default, a formula, until the user types over it.

    The cell holds only ``=default_<name>``, so that it is easily put back. It is empty while the
    formula fails.
    """

    formula: str = ""

    def formulas(self) -> Mapping[str, str]:
        """The formula in the input's own cell."""
        return {self.name: f"=default_{self.name}"}

    def default(self) -> Sentence:
        """The hidden cell that works out the default."""
        return _cell(f"default_{self.name}", self.formula)

    def draw(self, page: Page) -> None:
        """Draw the input, and put the formula in it."""
        row, value = page.row, page.canvas.values[self.name][0][0]
        super().draw(page)
        style = page.canvas.format("input", num_format=self.number_format, shrink=True, italic=True)
        page.worksheet.write_formula(row, 1, self.formulas()[self.name], style, stored(value))


def following(field: Field, formula: str, follows: str = "the data") -> Following:
    """An input whose default is a formula. Its help says what that ``follows``."""
    given = {part.name: getattr(field, part.name) for part in fields(Field)}
    given["help"] = f"{field.help} It follows {follows} until you type over it.".strip()
    return Following(**given, formula=formula)


@dataclass(frozen=True)
class _Facts(Live):
    """Named numbers that are #N/A while their formulas fail, though no cell shows an error."""

    numbers: Mapping[str, str]

    def formulas(self) -> Mapping[str, str]:
        """The formula of each defined name."""
        return {name: f"=IF(ISNUMBER({name}_cell), {name}_cell, NA())" for name in self.numbers}

    def draw(self, page: Page) -> None:
        """Define the names."""
        Names(self.formulas()).draw(page)

    def cells(self) -> list[Block]:
        """The cells that work the numbers out, once each."""
        return [_cell(f"{name}_cell", formula) for name, formula in self.numbers.items()]


def _cell(name: str, formula: str) -> Sentence:
    return Sentence(name, f'=IFERROR({formula}, "")', "caption", 1)


def extent(data: str = "data") -> Workings:
    """Names that describe the data with this handle, for defaults to follow.

    For the handle data, they are data_first_age, data_last_age (the last that is not in an open
    group), data_first_year, data_last_year and data_sex (female, unless there are only men).
    """
    ages = f"{data}_age_range"
    top = f'VALUE(SUBSTITUTE(MID({ages}, FIND("-", {ages}) + 1, 9), "+", ""))'
    years, sexes = (f'MORT_TABLE({data}, "totals", "{column}")' for column in ("year", "sex"))
    facts = _Facts(
        {
            f"{data}_first_age": f'VALUE(LEFT({ages}, FIND("-", {ages}) - 1))',
            f"{data}_last_age": f'{top} - IF(ISERROR(FIND("+", {ages})), 0, 1)',
            f"{data}_first_year": f"MIN({years})",
            f"{data}_last_year": f"MAX({years})",
        }
    )
    first_and_last = f'IFERROR(INDEX({sexes}, 2, 1) & INDEX({sexes}, ROWS({sexes}), 1), "")'
    # In Calc, text from an add-in never equals other text, so the word is written afresh.
    sex = _cell(f"{data}_sex", f'IF(EXACT({first_and_last}, "malemale"), "male", "female")')
    age_range = _cell(ages, f'INDEX(MORT_TABLE({data}, "summary", "ages"), 2, 1)')
    return Workings([age_range, sex, facts, *facts.cells()])


def ages_of_basis(basis: str = "basis", data: str = "data") -> Workings:
    """Names such as basis_first_age and basis_last_age, for ages that must be on a basis.

    A model may be fitted to fewer ages than the data hold. The last age is that of the data, as a
    basis runs on to 120.
    """
    first = f'MIN(MORT_TABLE({basis}, "q", "age"))'
    facts = _Facts({f"{basis}_first_age": first, f"{basis}_last_age": f"{data}_last_age"})
    return Workings([facts, *facts.cells()])


def sex_in(data: str = "data") -> str:
    """A formula for female, unless the data hold only men."""
    return f"{data}_sex"


def year_after(data: str = "data") -> str:
    """A formula for the first year after the data."""
    return f"{data}_last_year + 1"


def age_within(age: int, data: str = "data") -> str:
    """A formula for an age, or for the nearest one that the data hold."""
    return f"MAX({data}_first_age, MIN({age}, {data}_last_age))"


def ages_within(first: int, last: int, data: str = "data") -> str:
    """A formula for text such as 20-98: the part of a range of ages that the data hold.

    If they hold less than ten years of it, it is all their ages.
    """
    low, high = f"MAX({first}, {data}_first_age)", f"MIN({last}, {data}_last_age)"
    whole = f'{data}_first_age & "-" & {data}_last_age'
    return f'IF({high} - {low} > 8, {low} & "-" & {high}, {whole})'


def ages_down(count: int, first: int = 55, step: int = 5, data: str = "data") -> str:
    """A formula for a column of ages, from ``first`` in steps of ``step`` if the data allow.

    Otherwise it starts where they do, or takes smaller steps, so as to stay within them.
    """
    span = (count - 1) * step
    start = f"MAX({data}_first_age, MIN({first}, {data}_last_age - {span}))"
    stride = f"MAX(1, MIN({step}, INT(({data}_last_age - {data}_first_age) / {count - 1})))"
    return f'IFERROR({start} + {stride} * {{{";".join(map(str, range(count)))}}}, "")'


def population(data: str = "data") -> list[Block]:
    """The input for the population's name, and population_name for sentences to use.

    That is the name given, or "the pasted data" without one. A sample keeps its own name.
    """
    advice = "Your name for the data, such as England and Wales. It appears in the results."
    source = f'INDEX(MORT_TABLE({data}, "summary"), 2, 2)'
    formula = f'=IFERROR({named(source)}, IF(LEN(population) = 0, "{PASTED}", population))'
    return [
        Field("population", "Population", None, advice, (), "@"),
        Workings([Sentence("population_name", formula, "caption", 1)]),
    ]


def named(words: str, nameless: str = PASTED) -> str:
    """A formula for some generated text, in which the user's data go by the name given to them."""
    return f'SUBSTITUTE({words}, "{nameless}", IF(LEN(population) = 0, "{nameless}", population))'


def basis_in_words(basis: str = "basis", data: str = "data", lead: str = "The basis is") -> str:
    """A formula for a sentence that says what a basis is, and which data it was fitted to."""
    name, source = (f'INDEX(MORT_TABLE({handle}, "summary"), 2, 2)' for handle in (basis, data))
    fitted = f'IFERROR(SUBSTITUTE({name}, " on " & {source}, " fitted to " & {source}), {name})'
    return f'"{lead} " & {named(fitted)} & "."'
