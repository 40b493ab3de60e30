"""The charts and spilt tables of the graduation-and-distributions template."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from xlmort.sheet.layout import look
from xlmort.sheet.layout.book import Block
from xlmort.sheet.layout.charts import Axis, Chart, Series
from xlmort.sheet.layout.live import Live, LiveTable, Sentence, spill
from xlmort.sheet.layout.page import Page
from xlmort.sheet.layout.tables import TEXT, Column, Table
from xlmort.sheet.templates.blocks import feed, or_missing, table_feed

AGES, YEARS, HORIZON, PERIODS, LAWS = 121, 70, 50, 8, 16
HEAT_AGES = 91
FEEDS: list[Block] = []


@dataclass(frozen=True)
class Spilt(Live):
    """Tables side by side under their own headings, which may change, and blank where they end.

    ``sources`` has each one's formula, with a number format for each column after its first.
    """

    name: str
    sources: Mapping[str, Sequence[str]]
    rows: int
    frozen: bool = False

    def formulas(self) -> Mapping[str, str]:
        """A formula for each column of each source, after the source's first."""
        columns = (
            f'=IFERROR(INDEX({source}, 0, {j + 2}), "")'
            for source, formats in self.sources.items()
            for j in range(len(formats))
        )
        return {f"{self.name}_{j}": formula for j, formula in enumerate(columns, 1)}

    def draw(self, page: Page) -> None:
        """Spill each column under its heading."""
        canvas = page.canvas
        formats = [number_format for listed in self.sources.values() for number_format in listed]
        heading = canvas.format("header", align="right")
        for j, (name, formula) in enumerate(self.formulas().items()):
            style = canvas.format("cell", align="right", num_format=formats[j])
            spill(page, name, formula, page.area(self.rows + 1, 1, j), [style], [heading])
        page.next_row(19)
        if self.frozen:
            page.freeze()
        page.row += self.rows


def feed_of(
    name: str, handle: str, table: str, columns: Sequence[str], rows: int, logs: bool = False
) -> Table:
    """Add a feed of some columns of a table, for the chosen sex."""
    live = table_feed(name, handle, table, columns, rows, "sex, , ", logs)
    FEEDS.append(live)
    return live.table


def _label(name: str, words: str) -> str:
    FEEDS.append(Sentence(f"label_{name}", f'=IFERROR({words}, "")', "caption", 1))
    return f"label_{name}"


_AGE, _YEAR = Axis("Age", "0"), Axis("Year", "0")
_LAW = _label("law", 'INDEX(MORT_TABLE(graduated, "summary"), 2, 2)')
_RATES = ["age", "observed", "fitted", "low_95", "high_95"]
_curve = feed_of("curve", "graduated", "graduation", _RATES, AGES, logs=True)
_spline = feed_of("spline", "smoothed", "mu", ["age", "mu"], AGES, logs=True)
RATES = Chart(
    "Crude and graduated rates, closed at 120",
    _curve,
    Axis("Age", "0", low=30, high=120),
    Axis("Force of mortality", log=True),
    [
        Series("observed", "points", look.GREY, "Crude"),
        Series("fitted", "line", look.NAVY, _LAW),
        Series("low_95", "thin", look.tint(look.NAVY, 0.4), "95% band"),
        Series("high_95", "thin", look.tint(look.NAVY, 0.4), in_legend=False),
        Series("mu", "dashed", look.AMBER, "P-spline", table=_spline),
    ],
)
_MISSES = ["age", "deviance_residual"]
_spline_misses = feed_of("spline_misses", "smoothed", "rates", _MISSES, AGES)
RESIDUALS = Chart(
    "Residuals by age",
    feed_of("law_misses", "graduated", "graduation", _MISSES, AGES),
    Axis("Age", "0", low=30),
    Axis("Deviance residual", "0"),
    [
        Series("deviance_residual", "points", look.NAVY, _LAW),
        Series("deviance_residual", "points", look.AMBER, "P-spline", table=_spline_misses),
    ],
)

_yearly = feed_of("location", "yearly", "parameters", ["year", "u", "c"], YEARS)
PARAMETERS = [
    Chart(title, _yearly, _YEAR, Axis(name), [Series(name, "line")])
    for name, title in (
        ("u", "Location: when people die"),
        ("c", "Scale: how spread out deaths are"),
    )
]


def _split(name: str, title: str, parts: Mapping[str, tuple[str, str]]) -> Chart:
    table = feed(f"{name}_bars", "period", *parts, rows=PERIODS)
    source = f'MORT_TABLE({name}, "by_period", "period, {", ".join(parts)}", sex, , , {PERIODS})'
    # An unused category would be labelled #N/A.
    FEEDS.append(
        LiveTable(
            table,
            {f"{name}_rows": f'=IFERROR({or_missing(source, PERIODS, len(parts) + 1)}, "")'},
            headed=True,
        )
    )
    bars = [Series(part, "bar", colour, label) for part, (label, colour) in parts.items()]
    return Chart(
        title, table, Axis("Period", named=True), Axis("Years of life gained", "0.0"), bars
    )


_SHIFT = {"shift": ("Shift", look.NAVY)}
LAW_SPLIT = _split(
    "law_split",
    "Shift and compression, by the law",
    _SHIFT | {"compression": ("Compression", look.TEAL), "other": ("Other", look.AMBER)},
)
STAD_SPLIT = _split(
    "stad_split",
    "Shift and compression, by STAD",
    _SHIFT
    | {
        "compression_below": ("Below the mode", look.TEAL),
        "compression_above": ("Above the mode", look.AMBER),
    },
)

DEATHS = Chart(
    "The ages at which people die",
    feed_of("deaths", "stad", "deaths_by_age", ["age", "first", "last", "forecast"], AGES),
    Axis("Age", "0", low=40, high=110),
    Axis("Share of deaths", "0%"),
    [
        Series("first", "line", look.GREY, _label("first", 'first_year & ""')),
        Series("last", "line", look.NAVY, _label("last", 'final_year & ""')),
        Series("forecast", "dashed", look.AMBER, _label("later", 'later_year & ", forecast"')),
    ],
)


def _fan(name: str, title: str, axis: Axis, lines: Mapping[str, tuple[str, str]]) -> Chart:
    columns = [column + point for column in lines for point in ("", " 2.5%", " 97.5%")]
    table = feed_of(name, "stad", "period_forecast", ["year", *columns], YEARS + HORIZON)
    series = [Series(column, "line", colour, label) for column, (label, colour) in lines.items()]
    series += [
        Series(f"{column} {point}", "thin", look.tint(colour, 0.4), in_legend=False)
        for column, (_, colour) in lines.items()
        for point in ("2.5%", "97.5%")
    ]
    return Chart(title, table, _YEAR, axis, series)


MODE = _fan(
    "modes", "The modal age, with its 95% interval", _AGE, {"modal_age": ("Modal age", look.NAVY)}
)
SLOPES = _fan(
    "slopes",
    "Compression, with 95% intervals",
    Axis("Above 1 is more compressed", "0.0"),
    {"bL": ("Below the mode (bL)", look.TEAL), "bU": ("Above the mode (bU)", look.AMBER)},
)
SPREAD = Chart(
    "The spread of lifetimes from the first age",
    feed_of("spreads", "stad", "lifespan", ["year", "sd", "disparity"], YEARS + HORIZON),
    _YEAR,
    Axis("Years", "0"),
    [
        Series("sd", "line", look.NAVY, "Standard deviation"),
        Series("disparity", "line", look.TEAL, "Years lost per death"),
    ],
)

MODELS = {"stad": "STAD", "lee_carter": "Lee-Carter", "yearly": "The law"}
_ahead = feed("ahead", "year", *MODELS, rows=HORIZON + 1)
_years = "=final_year + {" + ";".join(map(str, range(HORIZON + 1))) + "}"
_expectancy = "=" + or_missing("MORT_LIFE_EXPECTANCY({0}, age, years_ahead, sex)", HORIZON)
FEEDS.append(
    LiveTable(
        _ahead,
        {"years_ahead": _years, **{f"ahead_{name}": _expectancy.format(name) for name in MODELS}},
    )
)
_past = feed_of("past", "stad_report", "life_expectancy_by_year", ["year", "observed"], YEARS)
EXPECTANCY = Chart(
    "Period life expectancy",
    _ahead,
    _YEAR,
    Axis("Years", "0"),
    [
        Series("observed", "points", look.GREY, "Observed", table=_past),
        Series("stad", "line", look.NAVY, "STAD"),
        Series("lee_carter", "dashed", look.AMBER, "Lee-Carter"),
        Series("yearly", "dashed", look.TEAL, _LAW),
    ],
)
STAD_RATES = Chart(
    "The last five years, by age",
    feed_of("recent", "stad_report", "rates_by_age", _RATES[:3], AGES, logs=True),
    Axis("Age", "0", low=30),
    Axis("Force of mortality", log=True),
    [Series("observed", "points", look.GREY, "Crude"), Series("fitted", "line", look.NAVY, "STAD")],
)
_residuals = f'MORT_TABLE(stad, "residuals", , sex, , , {YEARS})'
_heat = {"heat": f"={or_missing(_residuals, YEARS, HEAT_AGES + 2)}"}
FEEDS.append(LiveTable(feed("heat", *[""] * (HEAT_AGES + 2), rows=YEARS), _heat, headed=True))

LEAGUE = {
    "model": Column("Law", TEXT, bold=True),
    "bic_rank": Column("Rank", "0"),
    "parameters": Column("Parameters", "0"),
    "deviance": Column("Deviance", "#,##0.0"),
    "dispersion": Column("Dispersion"),
    "bic": Column("BIC", "#,##0.0"),
    "life_expectancy": Column("Life\nexpectancy"),
    "flags": Column("Flags", TEXT),
}
feed_of("league", "ranked", "league", list(LEAGUE), LAWS)
