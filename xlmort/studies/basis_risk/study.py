"""The effectiveness of an index hedge, with the verdict on the data that it rests on."""

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from xlmort.actuarial.interest import as_curve
from xlmort.arguments import number
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.findings import CLOSING_RULE, Finding, note, worst_first
from xlmort.models import registry
from xlmort.models.books.checks import lives_a_year
from xlmort.models.books.fitted import BookFit
from xlmort.models.window import checked_data
from xlmort.names import choose, runs
from xlmort.report import Report
from xlmort.strata import only
from xlmort.studies.basis_risk import tables
from xlmort.studies.basis_risk.charts import OF_STUDY
from xlmort.studies.basis_risk.hedge import CASH_FLOW, Hedge
from xlmort.studies.basis_risk.outcomes import SAMPLING, Draws, Outcome, simulate
from xlmort.studies.basis_risk.verdict import Criterion, in_a_sentence, verdict
from xlmort.types import Ages, Interest, Names, Sex, YearList, Years

BENCHMARK = "Sampling only"
_BENCHMARK_MODEL = "cf-cohorts"
_MOST_MODELS = 10


@dataclass(frozen=True, eq=False, repr=False)
class HedgeStudy(Report):
    """The result of ``hedge_effectiveness``, which a grid or a backtest starts from.

    Its ``fits`` are by label, and end with the benchmark's.
    """

    fits: Mapping[str, BookFit] = field(kw_only=True)
    hedge: Hedge = field(kw_only=True)
    draws: Draws = field(kw_only=True)

    def chosen(self, model: str | None) -> dict[str, BookFit]:
        """The fit of one model, or of each, followed by the benchmark's.

        model: The model's label or name, or None for all of them.
        """
        labels = [label for label in self.fits if label != BENCHMARK]
        if model is not None:
            names = {fit.recipe.model: label for label, fit in reversed(list(self.fits.items()))}
            labels = [choose(model, labels, "model", names)]
        return {label: self.fits[label] for label in (*labels, BENCHMARK)}


def checked_study(study: Any) -> HedgeStudy:
    """Refuse anything but a study from ``hedge_effectiveness``."""
    if not isinstance(study, HedgeStudy):
        raise InputError(f"study must come from hedge_effectiveness, not be {study!r}.")
    return study


def hedge_effectiveness(
    data: Experience,
    reference: Experience,
    ages: Ages | None = None,
    years: Years | None = None,
    exclude_years: YearList | None = None,
    sex: Sex | None = None,
    interest: Interest | None = None,
    hedge: str = "value",
    age: int | None = None,
    term: int | None = None,
    horizon: int = 10,
    models: Names = "m7-m5, cae-cohorts",
    paths: int = 10_000,
    seed: int = 1,
    lives: int | None = None,
    hedge_ratio: float | None = None,
    replicates: int | None = None,
    group: str | None = None,
    executor: Executor | None = None,
    **options: object,
) -> HedgeStudy:
    """How much of a book's longevity risk an index hedge removes, and whether its data can tell.

    data: The book, in lives and not in amounts.
    reference: The large population behind the index.
    ages: The ages to fit. By default 60-89.
    years: The years to fit. By default all of each population's.
    exclude_years: Years that get no weight, such as "2020-21".
    interest: The annual effective rate, or a curve. 0 hedges life expectancy. It must be given.
    hedge: "value" hedges the period value in one future year; "cash flow" one cohort's payments.
    age: The hedge's first age. By default the first fitted for value, and 65 for cash flow.
    term: Years of payments. By default up to the last age fitted.
    horizon: Years from the end of the data to a value hedge's date.
    models: Book models, such as "m7-m5, cae-cohorts". Those two are best by Villegas's criteria:
        real basis risk, paths, cohorts, few parameters, a good fit, and robust and plausible
        forecasts. The sampling-only benchmark is added.
    paths: How many simulations.
    seed: The same seed gives the same figures.
    lives: The lives that start a cash-flow hedge. By default 5% of the book's annual exposure.
    hedge_ratio: Your own units of the index, to be scored beside the best.
    replicates: Bootstrap refits of the book. By default one for each 20 paths.
    options: Options for every model, such as "spread=random walk; link=log".
    """
    data, reference = checked_data(data), checked_data(reference, "reference")
    curve, draws = as_curve(interest), Draws.from_options(paths, replicates, seed)
    ratio = None if hedge_ratio is None else number(hedge_ratio, "hedge_ratio", -100, 100)
    stratum = data.strata[only(data.strata, sex, group, None)]
    data = data.select(**stratum._asdict()).named_if_nameless("the book")
    reference = reference.named_if_nameless("the reference")
    if stratum.sex is None and sex is not None and reference.sexes:
        reference = reference.select(sex=sex)
    fits = _fits(models, data, (ages, years, reference, exclude_years), options)
    terms = Hedge.from_options(fits[BENCHMARK], hedge, age, term, horizon, curve, lives)
    outcomes = {label: simulate(fit, terms, draws, executor) for label, fit in fits.items()}
    model_outcomes = {label: outcome for label, outcome in outcomes.items() if label != BENCHMARK}

    criteria, first = (
        verdict(list(model_outcomes.values()), fits[BENCHMARK]),
        next(iter(model_outcomes)),
    )
    table, fans = tables.effectiveness(outcomes, ratio), tables.fans(model_outcomes, terms, draws)
    frames = {
        "verdict": pd.DataFrame(map(vars, criteria)).drop(columns="warning"),
        "models": tables.comparison(outcomes),
        "effectiveness": table,
        "metrics": tables.metrics(outcomes),
        "gap": tables.gap(first, fits[first], terms, fans),
        "fans": fans,
        "distribution": tables.distribution(outcomes),
        "paths": tables.path_pairs(outcomes),
    }
    r2 = table[table["risk"] == SAMPLING].set_index("model")["r2"]
    book = f"{data.name} ({stratum}) against {reference.name}"
    headlines = {
        "basis risk": book,
        "answer": _answer(terms, r2),
        "verdict": in_a_sentence(criteria),
        "hedge": str(terms),
        "lives a year": round(lives_a_year(fits[BENCHMARK].window, 0)),
        "ages": fits[first].window.data.age_range,
        "years of the book": runs(fits[first].window.weighted_years),
        "years of the reference": runs(fits[first].reference.window.weighted_years),
        "spread": fits[first].kind,
        **{f"R2, {label}": value for label, value in r2.items()},
        "lives sampled": int(terms.exposed(fits[first]).sum()),
        "paths": draws.paths,
        "bootstrap refits": draws.replicates,
        "seed": draws.seed,
    }
    warnings = _warnings(outcomes, criteria, terms, frames["models"])
    title = f"Basis risk of {book}"
    return HedgeStudy(
        title,
        headlines,
        frames,
        warnings,
        fits=fits,
        hedge=terms,
        draws=draws,
        declared_charts=OF_STUDY,
    )


def _fits(
    models: Any, data: Experience, window: tuple[Any, ...], options: Mapping[str, Any]
) -> dict[str, BookFit]:
    if isinstance(models, str):
        models = [models] if "=" in models else [m for m in models.split(",") if m.strip()]
    listed = list(models) if isinstance(models, Iterable) else [models]
    if not 0 < len(listed) <= _MOST_MODELS or not all(isinstance(m, str) for m in listed):
        raise InputError(f"give 1 to {_MOST_MODELS} models by name, such as 'm7-m5, cae-cohorts'.")
    specified = [registry.specified(model) for model in listed]
    for name, _ in specified:
        if "reference_clip" not in registry.option_names(name):
            raise InputError(
                f"{name} is not a book model. Use m7-m5, cae-cohorts or their relatives."
            )
    taken = {option for name, _ in specified for option in registry.option_names(name)}
    shared = {
        choose(name, sorted(taken - {"start", "reference"}), "option"): v
        for name, v in options.items()
    }

    def fitted(name: str, model_options: Mapping[str, Any]) -> BookFit:
        usable = {
            option: v for option, v in shared.items() if option in registry.option_names(name)
        }
        fit = registry.fit(name, data, *window, **{**usable, **model_options})
        assert isinstance(fit, BookFit)
        return fit

    fits = {}
    for text, (name, model_options) in zip(listed, specified, strict=True):
        fit = fitted(name, model_options)
        # A fixed spread has no basis risk by construction, however well it fits.
        if fit.book_model.indices:
            fits[";".join([fit.model, *text.split(";")[1:]])] = fit
    if not fits:
        raise InputError(
            "a spread that never changes has no basis risk by construction, so it is shown only as "
            "the benchmark. Choose m7-m5 or cae-cohorts."
        )
    return fits | {BENCHMARK: fitted(_BENCHMARK_MODEL, {})}


def _answer(hedge: Hedge, r2: pd.Series) -> str:
    by_model = r2.drop(BENCHMARK)
    low, high = f"{by_model.min():.0%}", f"{by_model.max():.0%}"
    share = low if low == high else f"{low} to {high}"
    hedged = "cash flows" if hedge.kind == CASH_FLOW else hedge.kind
    return (
        f"An index hedge would remove {share} of the variance of the book's {hedged}"
        ". If chance in its deaths were the only basis risk, it "
        f"would remove {r2[BENCHMARK]:.0%}."
    )


def _warnings(
    outcomes: Mapping[str, Outcome],
    criteria: Iterable[Criterion],
    hedge: Hedge,
    models: pd.DataFrame,
) -> tuple[Finding, ...]:
    notes = [w for outcome in outcomes.values() for w in outcome.fit.window.warnings]
    notes += [criterion.warning for criterion in criteria if criterion.warning]
    for label, outcome in outcomes.items():
        fit = outcome.fit
        notes += [*fit.reference.incredible.values(), *fit.notes]
        # No hedge reaches past the fitted ages, so how the table is closed is of no concern.
        notes += [w for w in fit.future("fitted").warnings if w.code != CLOSING_RULE]
        if outcome.failed:
            notes.append(note(f"{outcome.failed:,} refits of {label} failed, and are left out."))
    means = [outcome.index.mean() for outcome in outcomes.values()]
    if max(means) - min(means) > 2 * max(outcome.index.std() for outcome in outcomes.values()):
        notes.append(
            note(
                f"The reference's models put the index at {min(means):.2f} to {max(means):.2f} on "
                "average, over two standard deviations apart. The simulations do not include that "
                "model risk, so do not price the hedge from these means."
            )
        )
    if models["rank"].isna().any():
        notes.append(
            note("The models are fitted to different cells or links, so AIC cannot rank them.")
        )
    notes += [*hedge.findings(outcomes[BENCHMARK].fit), *hedge.curve.warnings]
    return worst_first(notes)
