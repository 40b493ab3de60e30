"""The sheet of an analysis: its inputs, its chain of formulas, its annuities and its warnings.

The user's own text stands only in the input cells, and the formulas refer to those.
"""

from dataclasses import replace

from xlmort.findings import Severity
from xlmort.sheet.buttons import placing
from xlmort.sheet.buttons.analysis.sources import Source
from xlmort.sheet.buttons.analysis.trial import HORIZON, INTERVAL, SIMULATIONS, Inputs, Shape
from xlmort.sheet.drawing import Drawing, Style, address, call
from xlmort.sheet.layout import look
from xlmort.sheet.layout.marks import severity_label
from xlmort.sheet.port import MAX_COLUMNS, MAX_ROWS, Area, Cell

_COLUMNS, _WARNING_ROWS = 9, 8
_HEADING = replace(placing.TITLE, rule=look.NAVY)
_INPUT = Style(colour=look.INPUT_INK, fill=look.INPUT_FILL, align="center", rule=look.RULE)
# The quantiles of MORT_FAN follow its columns for age, year, mean, standard error and sd.
_FIRST_QUANTILE = 6
_LISTED_GROUPS = 70


class AnalysisSheet:
    """Lays the sheet out from the top down. ``last_step`` is the cell that is left selected."""

    def __init__(
        self, name: str, inputs: Inputs, data: Source, reference: Source | None, shape: Shape
    ) -> None:
        self.drawing = Drawing(name, look.TAB_COLOURS["result"])
        self.drawing.widths = {0: 22, 1: 14} | dict.fromkeys(range(2, _COLUMNS), 9)
        self._row, self._shape = 0, shape
        # Each test of a fault, and what to say of it, with the earliest cause first.
        self._faults: list[tuple[str, str]] = []
        self.last_step = self._cells()

        self.drawing.put(self._cells(), "Mortality analysis", replace(placing.TITLE, size=18))
        self.drawing.heights |= {0: 28, 1: 30}
        status = Area(name, 1, 0, 1, _COLUMNS)
        self._row = 2
        self._inputs(inputs, data)
        self._steps(data, reference)
        self._annuities()
        self._warnings()
        said = '""'
        for test, message in reversed(self._faults):
            said = f"IF({test}, {message}, {said})"
        self.drawing.enter(status, f"={said}", replace(placing.NOTICE, across=True, size=10))

    def _cells(self, column: int = 0, columns: int = 1, rows: int = 1) -> Area:
        return Area(self.drawing.sheet, self._row, column, rows, columns)

    def _heading(self, text: str) -> None:
        self.drawing.put(self._cells(0, _COLUMNS), text, _HEADING)
        self._row += 1

    def _input(self, label: str, value: Cell, note: str, number_format: str = "@") -> str:
        cell = self._cells(1)
        self.drawing.put(self._cells(), label)
        # Text that is too long for its cell would be hidden by the note.
        width = len(value) + 2 if isinstance(value, str) else 0
        self.drawing.widths[1] = min(max(self.drawing.widths[1], width), 40)
        self.drawing.put(cell, value, replace(_INPUT, number_format=number_format))
        self.drawing.put(self._cells(2), f"  {note}", placing.CAPTION)
        self._row += 1
        return address(cell)

    def _inputs(self, inputs: Inputs, data: Source) -> None:
        self._heading("Inputs")
        self._model = self._input("Model", inputs.model, '=MORT_HELP("models") lists the models.')
        self._options = self._input(
            "Model options", inputs.options, "Optional. MORT_HELP of a model lists its options."
        )
        self._ages = self._input(
            "Ages fitted", inputs.ages, "Such as 55-89. If blank, the model chooses from the data."
        )
        self._years = self._input(
            "Years fitted", inputs.years, "Such as 1980-2019. If blank, all of them."
        )
        self._excluded = self._input(
            "Years excluded", inputs.exclude_years, "Optional, such as 2020-2021."
        )
        self._reading = None
        if data.is_range:
            note = "Optional, such as columns=Died: deaths."
            self._reading = self._input("Reading options", inputs.reading, note)
        self._horizon = self._input("Years forecast", HORIZON, "After the last year fitted.", "0")
        if self._shape.no_simulation is None:
            self._paths = self._input("Simulations", SIMULATIONS, "The seed is fixed.", "#,##0")
        rate = self._input("Interest", inputs.interest, "The annual effective rate.", "0.00%")
        # In a range, Calc can tell a zero from an empty cell.
        self._interest = f"{rate}:{rate}"
        self._group = None
        if groups := self._shape.groups:
            listed = ", ".join(groups)
            listed = listed if len(listed) <= _LISTED_GROUPS else f"the {len(groups)} in the data"
            self._group = self._input("Group", groups[0], f"One of {listed}.")
        self._row += 1

    def _step(self, label: str, formula: str, *inner: str, number_format: str = "General") -> str:
        """A labelled formula. The ``inner`` calls within it may fail first."""
        self.last_step = cell = self._cells(1)
        self.drawing.put(self._cells(), label)
        self.drawing.enter(cell, f"={formula}", Style(number_format, align="left"))
        for part in inner:
            self._faults.append((f"ISERROR(INDEX({part}, 1, 1))", _reason(label, part)))
        self._faults.append((f"ISERROR({address(cell)})", _reason(label, formula)))
        self._row += 1
        return address(cell)

    def _data(self, label: str, source: Source, reading: str | None) -> str:
        if (area := source.area) is None:
            return self._step(label, 'MORT_SAMPLE("denmark")')
        if not source.is_range:
            return self._step(label, area.reference)
        # Calc miscounts a range that lies wholly beyond a sheet's last column in use.
        rows = MAX_ROWS if area.row == area.column == 0 else min(area.rows + 1, MAX_ROWS - area.row)
        around = area.part(0, 0, rows, min(area.columns + 1, MAX_COLUMNS - area.column))
        cell = self._cells(1).cell().rpartition("!")[2]
        advice = f'"{label}: there are entries next to the range that {cell} reads. Extend it."'
        read = call("MORT_DATA", area.reference, None, None, reading)
        step = self._step(label, call("MORT_OWN_DATA", read), read)
        self._faults.append((f"COUNTA({around.reference}) > COUNTA({area.reference})", advice))
        return step

    def _steps(self, data: Source, reference: Source | None) -> None:
        self._heading("Steps")
        deaths = self._data("Data", data, self._reading)
        trend = self._data("Reference", reference, None) if reference else None
        window = self._ages, self._years, trend, self._excluded
        fit = self._step("Fit", call("MORT_FIT", self._model, deaths, *window, self._options))
        self._basis = self._step("Forecast", call("MORT_FORECAST", fit, self._horizon))
        self._simulation = None
        if self._shape.no_simulation is None:
            simulate = call("MORT_SIMULATE", fit, self._paths, self._horizon)
            self._simulation = self._step("Simulation", simulate)
        chain_end = self.last_step
        years = call(
            "MORT_TABLE", call("MORT_SELECT", deaths, None, self._years), '"totals"', '"year"'
        )
        self._year = self._step("Valued on 1 January of", f"MAX({years}) + 1", number_format="0")
        self.last_step = chain_end
        self._row += 1

    def _annuities(self) -> None:
        self._heading("Annuities: the value of 1 a year for life, paid annually in advance")
        headings = ["Annuity", *(f"{p:.1%}" for p in INTERVAL if self._simulation), "Life exp."]
        sexes: list[str | None] = [*self._shape.sexes] or [None]
        top, count = self._cells(), len(self._shape.ages)
        width = 1 + len(sexes) * len(headings)
        ages = top.part(2, 0, count, 1)
        self.drawing.values.append((top.part(1, 0, 1, width), [["Age", *headings * len(sexes)]]))
        self.drawing.values.append((ages, [[float(age)] for age in self._shape.ages]))
        self.drawing.put(top.part(0, 0, 2, width), None, replace(placing.HEADER, align="right"))
        self.drawing.put(top.part(2, 1, count, width - 1), None, Style("0.00"))
        self.drawing.put(ages, None, replace(_INPUT, number_format="0", align="right"))
        for s, sex in enumerate(sexes):
            first = 1 + s * len(headings)
            self.drawing.put(label := top.part(0, first, 1, 1), sex and sex.capitalize())
            for i in range(count):
                formulas = self._values(ages, i, sex and address(label))
                for j, formula in enumerate(formulas):
                    self.drawing.enter(top.part(2 + i, first + j, 1, 1), f"={formula}")
                if i == 0 and s == 0:
                    failed = f"ISERROR({address(top.part(2, first, 1, 1))})"
                    self._faults.append((failed, _reason("Annuities", formulas[0])))
        self._row += 2 + count
        note = "Life exp. is the cohort life expectancy."
        if self._simulation:
            note = f"2.5% and 97.5% are percentiles of the simulated annuities. {note}"
        self.drawing.put(self._cells(), note, placing.CAPTION)
        self._row += 2

    def _values(self, ages: Area, row: int, sex: str | None) -> list[str]:
        """The formulas of one age and sex."""
        age = address(ages.part(row, 0, 1, 1))
        life = self._basis, f"{age}:{age}" if self._shape.ages[row] == 0 else age, self._year, sex
        annuity = call("MORT_ANNUITY", *life, self._interest, *[None] * 8, self._group)
        expectancy = call("MORT_LIFE_EXPECTANCY", *life, '"cohort"', None, None, None, self._group)
        if not self._simulation:
            return [annuity, expectancy]
        levels = "{" + ",".join(map(str, INTERVAL)) + "}"
        lives = self._simulation, address(ages), self._year, sex
        fan = call("MORT_FAN", *lives, '"annuity"', self._interest, levels, self._group)
        ends = (f"INDEX({fan}, {row + 2}, {_FIRST_QUANTILE + j})" for j in range(len(INTERVAL)))
        return [annuity, *ends, expectancy]

    def _warnings(self) -> None:
        self._heading("Warnings and notes")
        listed = self._cells(0, 2, _WARNING_ROWS + 1)
        handle = self._simulation or self._basis
        formula = call("MORT_WARNINGS", handle, '"note"', None, str(_WARNING_ROWS))
        self.drawing.enter(listed, f"={formula}", Style(size=9))
        self.drawing.put(listed.part(0, 0, 1, 2), None, placing.CAPTION)
        worst = address(listed.part(1, 0, 1, 1))
        serious = ", ".join(
            f'{worst} = "{severity_label(s)}"' for s in Severity if s > Severity.NOTE
        )
        advice = f'{worst} & ": read the warnings below before you use these figures."'
        self._faults.append((f"OR({serious})", advice))


def _reason(label: str, formula: str) -> str:
    """A formula for why a step failed, which a failed call gives beside its error."""
    return f'"{label}: " & IFERROR(INDEX({formula}, 1, 2), "a cell that it reads has an error.")'
