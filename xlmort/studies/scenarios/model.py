"""Mortality by cause, linked to the prevalence of risk factors: mu_k = mu0_k sum_g pi_g R_kg."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from xlmort import limits
from xlmort.arguments import number, whole_number, year_set, yes_or_no
from xlmort.arrays import Floats, Ints
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.findings import NOT_CREDIBLE, Severity, has, worst_first
from xlmort.models.contract import Fit
from xlmort.names import runs
from xlmort.projection.basis import Basis
from xlmort.projection.extent import LAST_AGE, Extent
from xlmort.report import Report
from xlmort.strata import Stratum, describe_strata
from xlmort.studies.input_tables import InputTable, Rows
from xlmort.studies.scenarios import checks, moves, prevalence, risks
from xlmort.studies.scenarios.baseline import LINE_AGES, extended, fit_baseline, line_ages
from xlmort.studies.scenarios.estimates import Fitted, Inputs
from xlmort.studies.scenarios.factors import Factors
from xlmort.studies.scenarios.mortality import Mortality, read_mortality
from xlmort.studies.scenarios.moves import Move, matrices, moves_table, read_moves
from xlmort.studies.scenarios.samples import sample_use
from xlmort.studies.scenarios.selection import Population, opened, reference_run, survivors
from xlmort.studies.scenarios.tables import tables
from xlmort.types import Ages, Sex, YearList, Years

ASSUMES = "The effects are causal only if the relative risks are: an association is not an effect."


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RiskModel(Report):
    """A model of causes of death and risk factors, on which scenarios are run.

    Each sex has a Population and its reference rates, and a fit if the mortality had a history.
    """

    name: str
    extent: Extent
    last_age: int
    causes: tuple[str, ...]
    factors: Factors
    populations: tuple[Population, ...]
    reference: tuple[Floats, ...]
    fits: tuple[Fitted, ...] = ()
    own_data: bool = False

    @property
    def alarm(self) -> str:
        """The words ", NOT CREDIBLE" if the model is not, to follow the name of a result."""
        unusable = [finding for finding in self.warnings if finding.severity is Severity.UNUSABLE]
        return ", NOT CREDIBLE" if has(unusable, NOT_CREDIBLE) else ""


def risk_model(
    mortality: InputTable | Experience | Fit | Basis,
    prevalence: InputTable | None = None,
    risks: InputTable | None = None,
    moves: InputTable | None = None,
    ages: Ages | None = None,
    years: Years | None = None,
    exclude_years: YearList | None = None,
    year: int | None = None,
    sex: Sex | None = None,
    horizon: int = 50,
    smoothing: float = 0,
    slope_cap: float | None = None,
    own_data: bool = False,
) -> RiskModel:
    """A model of causes of death and risk factors, for what-if scenarios.

    mortality: A table of year, age, sex, exposure and a column of deaths for each cause. With no
        exposure they are rates, which are kept as they are and need no year. Or data, a fit or a
        basis by cause.
    prevalence: A table of shares, with columns factor and level, or one for each factor. It may
        also be by year, age and sex.
    risks: A table of factor, level, cause and relative_risk, perhaps by age and sex. Factors
        multiply, so unadjusted risks of a factor and its mediator (BMI and blood pressure) count
        one harm twice.
    moves: A table of factor, from, to and the annual probability, or the word estimate; perhaps
        by sex. By default nobody changes level.
    ages: The ages to use, such as "40-89". Older ones are extrapolated.
    years: The years to use, such as "2000-2019".
    exclude_years: Years with no weight in the fit, such as "2020-21".
    year: For rates, the year in which the prevalence holds and scenarios can start.
    sex: The sex to keep or, for mortality that does not say, the sex that it describes.
    horizon: The years after the first in which lives can be valued.
    smoothing: Smooth each cause's trend over age, by a normal kernel with this many years as its
        standard deviation.
    slope_cap: The highest annual trend in a log baseline rate. 0 lets no cause rise.
    own_data: Refuse sample data that stand beside numbers of your own.
    """
    data = read_mortality(mortality, ages, years, sex)
    shares, ratios = _risk_tables(prevalence, risks)
    own_data = yes_or_no(own_data, "own_data")
    name, notes = sample_use(data, shares, ratios, own_data)
    horizon = whole_number(horizon, "horizon", 1, limits.LONGEST_HORIZON)
    smoothing = number(smoothing, "smoothing", 0, 50)
    cap = None if slope_cap is None else number(slope_cap, "slope_cap", -0.2, 0.2)
    excluded = year_set(exclude_years, "exclude_years")
    if given := data.exposure is None:
        if smoothing or cap is not None or excluded:
            raise InputError(
                "rates are kept as they are, with no fit. Leave out exclude_years, smoothing and "
                "slope_cap."
            )
    elif year is not None:
        raise InputError("a fit starts from its last year of data. Leave out year, or give years.")
    first = _first_year(data, year) if given else int(data.years[-1])
    strata = tuple(Stratum(sex) for sex in data.sexes)
    last_data_year = data.last_data_year if given else first
    extent = Extent(strata, int(data.ages[0]), first, first + horizon, last_data_year)
    factors, inputs = _inputs(data, shares, ratios, np.array([first]) if given else data.years)
    size = math.prod(extent.shape) * len(data.causes)
    limits.check_limit(size, limits.MOST_CELLS_READ // 5, "the model", "ages by years by causes")

    fits = [] if given else _fits(data, inputs, excluded, smoothing, cap)
    yearly, worlds = read_moves(moves, factors, data.sexes), []
    if estimating := any(np.isnan(move.probability) for move in yearly):
        yearly = _estimated(yearly, factors, data, inputs, fits)
    for s, sex_inputs in enumerate(inputs):
        steps = matrices([move for move in yearly if move.is_for(data.sexes[s])], factors)
        if given:
            known = data.values[s].take(extent.years - data.years[0], axis=1, mode="clip")
            rates = extended(known, extent.first_age, line_ages(data.widths))
        else:
            rates = fits[s].baseline.to_last_age(extent.first_age, extent.years - first)
        population = Population(
            factors, rates, sex_inputs.risks, sex_inputs.prevalence.shares[:, -1], steps
        )
        worlds.append(reference_run(opened(population, given), given))
    populations, reference = zip(*worlds, strict=True)

    notes += [*data.warnings, *(note for sex_inputs in inputs for note in sex_inputs.warnings)]
    notes += checks.warnings(data, extent, factors, fits, reference)
    headlines = {
        "model": f"{name}, {'as given' if given else f'fitted to {runs(data.years)}'}",
        **describe_strata(strata),
        "ages": runs(data.ages),
        "years": f"{first}-{extent.horizon_year}",
        **({"excluded years": runs(out)} if (out := set(excluded) & set(data.years)) else {}),
        "causes": ", ".join(data.causes),
        "risk factors": ", ".join(factors.names) or "none",
        "risk groups": factors.groups,
        "moves": "estimated" if estimating else "given" if yearly else "none",
        "assumes": ASSUMES,
    }
    frames = tables(data, inputs, fits, reference) | {"moves": moves_table(yearly, factors)}
    return RiskModel(
        f"causes and risk factors of {name}",
        headlines,
        frames,
        worst_first(notes),
        name=name,
        extent=extent,
        last_age=int(data.ages[-1]),
        causes=data.causes,
        factors=factors,
        populations=populations,
        reference=reference,
        fits=tuple(fits),
        own_data=own_data,
    )


def _risk_tables(shares: Any, ratios: Any) -> tuple[Rows | None, Rows | None]:
    shares = Rows.of(shares, "prevalence", prevalence.HEADINGS)
    ratios = Rows.of(ratios, "risks", risks.HEADINGS)
    if (shares is None) != (ratios is None):
        raise InputError("give both prevalence and risks; or neither, for plain cause deletion.")
    return shares, ratios


def _inputs(
    data: Mortality, shares: Rows | None, ratios: Rows | None, years: Ints
) -> tuple[Factors, list[Inputs]]:
    if data.ages[-1] < LAST_AGE and (data.ages.size < LINE_AGES or data.ages[-1] < 50):
        raise InputError(
            f"{data.name} covers ages {runs(data.ages)}. Older ages are extrapolated from the last "
            f"{LINE_AGES}, so give at least that many, ending at 50 or later."
        )
    factors, inputs = prevalence.factors_of(shares), []
    for sex in data.sexes:
        sex_prevalence = prevalence.read_prevalence(shares, factors, sex, data.ages, years)
        relative, notes = risks.read_risks(ratios, factors, data.causes, sex, data.ages)
        mean = sex_prevalence.shares @ relative.transpose(0, 2, 1)
        inputs.append(Inputs(sex_prevalence, relative, mean, (*sex_prevalence.warnings, *notes)))
    return factors, inputs


def _first_year(data: Mortality, year: Any) -> int:
    if data.years[0]:
        usual = data.last_data_year or int(data.years[0])
        return whole_number(usual if year is None else year, "year", data.years[0], data.years[-1])
    if year is None:
        raise InputError("these rates are by age alone. Give the year that scenarios start from.")
    return whole_number(year, "year", limits.FIRST_YEAR, limits.LAST_YEAR)


def _fits(
    data: Mortality,
    inputs: list[Inputs],
    excluded: tuple[int, ...],
    smoothing: float,
    cap: float | None,
) -> list[Fitted]:
    assert data.exposure is not None
    used = ~np.isnan(data.values) & ~np.isin(data.years, excluded)[:, None]
    exposure, times = data.exposure[..., None] * used, data.years - data.years[-1]
    if len(empty_cells := np.argwhere(~exposure.any(axis=2))):
        s, x, k = empty_cells[0]
        raise InputError(
            f"{data.name} has nothing to fit for {Stratum(data.sexes[s], None, data.causes[k])} at "
            f"age {data.ages[x]}. Give its deaths and exposure, or choose fewer ages."
        )
    fits = []
    for deaths, exposed, sex_inputs in zip(data.values, exposure, inputs, strict=True):
        baseline = fit_baseline(deaths, exposed * sex_inputs.mean_risk, times, smoothing, cap)
        plain = fit_baseline(deaths, exposed, times, smoothing, cap)
        expected = baseline.at(times) * exposed * sex_inputs.mean_risk
        fits.append(Fitted(baseline, plain, np.where(exposed > 0, deaths, 0.0), expected))
    return fits


def _estimated(
    yearly: list[Move],
    factors: Factors,
    data: Mortality,
    inputs: list[Inputs],
    fits: list[Fitted],
) -> list[Move]:
    """Estimate the moves from each surveyed cell whose cohort is surveyed again a year later."""
    surviving, year_later, sexes = [], [], []
    for sex, fit, sex_inputs in zip(data.sexes, fits, inputs, strict=False):
        surveyed, known = sex_inputs.prevalence.surveyed, sex_inputs.prevalence.shares
        baseline = fit.baseline.at(data.years - data.years[-1])
        for x, pairs in enumerate(surveyed[:-1, :-1] & surveyed[1:, 1:]):
            if (t := np.flatnonzero(pairs)).size:
                surviving.append(
                    factors.margins(survivors(known[x, t], baseline[x, t], sex_inputs.risks[x]))
                )
                year_later.append(factors.margins(known[x + 1, t + 1]))
                sexes += [sex] * t.size
    if not surviving:
        raise InputError(
            "moves can be estimated only from deaths and prevalence that cover several ages and "
            "years. Give their probabilities, or leave the moves out."
        )
    return moves.estimated(yearly, factors, np.vstack(surviving), np.vstack(year_later), sexes)
