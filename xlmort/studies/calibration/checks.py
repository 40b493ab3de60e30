"""What a calibration refuses in a scheme's experience, and what it warns of."""

import datetime
import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from xlmort.data.extracts.lives import years_between
from xlmort.data.intake.member_lists.status_words import NO_STATUS, Status
from xlmort.errors import InputError
from xlmort.findings import LEFT_OUT, Finding, doubtful, note
from xlmort.names import counted, runs
from xlmort.projection.rating import BLANK
from xlmort.studies.calibration.exposure import Study, count_experience
from xlmort.studies.calibration.factors import Factor
from xlmort.studies.calibration.period import day_in_words
from xlmort.studies.calibration.tails import binomial_tails

# The code of the warning that the data say little about some effect.
FEW_DEATHS = "few-deaths"
# A result that chance would give less often than this is not put down to chance.
_RARE = 0.001
_FEW = 25
_CODES_FOR_NONE = (99, 999, 9999)
_EARLIEST_RETIREMENT = 50
_SEX_WORDS = {"female": "women", "male": "men"}


def about_first_death(study: Study, cells: pd.DataFrame) -> list[Finding]:
    """Refuse a study that starts well before the records' deaths do."""
    records, period = study.records, study.period
    _, ends, died = records.observed()
    first_death: datetime.date | None = ends[died].min().item() if died.any() else None
    last = min(first_death - datetime.timedelta(1), period.last) if first_death else period.last
    warnings, days = [], (last - period.first).days + 1
    if days > 31 and (before := replace(period, last=last)).years:
        early, _ = count_experience(study.until(before), np.zeros(len(records), dtype=np.int64))
        expected = float(early["expected"].sum())
        # Deaths go at the scheme's own pace, if there are enough to show it.
        missing = expected * (cells["deaths"].sum() + 1) / (cells["expected"].sum() - expected + 1)
        when = f"before {day_in_words(first_death)}" if first_death else "at all"
        problem = (
            f"{records.name} records no death {when}, but the study starts on "
            f"{day_in_words(period.first)}, and the standard expects {expected:,.0f} deaths in "
            "that time. Extracts often lack older deaths, which makes mortality seem too light. "
            "Study only the years for which every death is recorded."
        )
        if not first_death and records.having(Status.ENDED).any():
            problem += (
                " If some of the exits are deaths, map the column that says so to exit_cause."
            )
        if missing > -math.log(_RARE) and (days > 92 or not first_death):
            raise InputError(problem)
        if missing > -math.log(10 * _RARE) or (missing > 3 and days > 2 * 365):
            warnings.append(doubtful(problem))
    # A few stray deaths may be all that is left of the early years.
    yearly = cells.groupby("year")[["deaths", "expected"]].sum()
    until, after = yearly.cumsum(), yearly.sum() - yearly.cumsum()
    due = until["expected"] * after["deaths"] / after["expected"].where(after["deaths"] > _FEW)
    if (scant := (due > _FEW) & (until["deaths"] < due / 4)).any():
        year = int(scant.index[scant][-1])
        raise InputError(
            f"{records.name} has {until['deaths'][year]:,.0f} deaths in the study up to the end of "
            f"{year}, where the later years suggest {due[year]:,.0f}. Extracts often lack older "
            "deaths. Study only the years for which every death is recorded."
        )
    return warnings


def about_ages_left_out(study: Study, cells: pd.DataFrame, left_out: pd.DataFrame) -> list[Finding]:
    """Say what was not studied because of its age."""
    if left_out.empty:
        return []
    reason = "outside the ages chosen" if study.last_age else "below the standard's first age"
    text = (
        f"{left_out['exposure'].sum():,.0f} years of exposure and {left_out['deaths'].sum():,.0f} "
        f"deaths at ages {runs(set(left_out['age']))} are left out, being {reason}."
    )
    material = not study.last_age and left_out["deaths"].sum() > 0.05 * cells["deaths"].sum()
    return [doubtful(text, LEFT_OUT) if material else note(text, LEFT_OUT)]


def about_pensions_of_the_dead(study: Study, relied_on: bool) -> list[Finding]:
    """Refuse to weight or rate by pensions that were wiped at death."""
    columns, observed = study.records.columns, study.observed
    lacking = ~(columns["pension"] > 0)
    dying = observed & ~np.isnat(study.spells[2])
    living = observed & study.records.in_force_flags()
    count, deaths = int((lacking & dying).sum()), int(dying.sum())
    usual = deaths * (lacking[living].mean() if living.any() else 0.0)
    if count - usual <= max(3 * math.sqrt(usual), 0.02 * deaths, 0.5):
        return []
    text = (
        f"In {study.records.name}, {count:,} of the {deaths:,} members who died in the study have "
        "no pension, so mortality by amounts is too low."
    )
    if relied_on and count > 1:
        raise InputError(
            f"{text} Give each the pension that they had. Or set weights=lives, and leave the "
            "pension out of the factors."
        )
    return [doubtful(text) if relied_on else note(text)]


def about_pensions_of_leavers(study: Study, relied_on: bool) -> list[Finding]:
    """Say if many of the years in the study were lived by leavers whose pensions were wiped."""
    columns, (start, stop, _) = study.records.columns, study.spells
    lacking = study.observed & study.records.having(Status.ENDED) & ~(columns["pension"] > 0)
    days = (stop - start).astype(np.int64)
    share = days[lacking].sum() / max(days[study.observed].sum(), 1)
    if not relied_on or share < 0.01:
        return []
    text = (
        f"In {study.records.name}, {lacking.sum():,} of those who left have no pension. They have "
        f"{share:.0%} of the exposure, which counts for nothing by amounts and falls in the lowest "
        "band of pension, so mortality is too high for the others. Give each the pension that "
        "they had."
    )
    return [doubtful(text) if share > 0.05 else note(text)]


def about_order(factor: Factor) -> list[Finding]:
    """Say if a code for "not known" seems to be taken as a level, or to spoil a factor's order."""
    name, levels = factor.rated.name, [level for level in factor.rated.levels if level != BLANK]
    numbers = sorted(int(level) for level in levels if level.isdecimal())
    letters = [level for level in levels if len(level) == 1 and level.isalpha()]
    regular = letters if len(letters) > len(numbers) else [*map(str, numbers)]
    if len(regular) < 4 or factor.rated.edges is not None:
        return []
    strays = [level for level in levels if level not in regular]
    if factor.shape == "unordered" and 1 <= len(strays) <= 2:
        text = (
            f"The levels of {name} are taken to have no order, because of {' and '.join(strays)}. "
            "That draws them further towards the average. If the others have an order, leave "
            f"{name} blank for those lives."
        )
        return [note(text)]
    if factor.shape == "ordered" and numbers and numbers[-1] in _CODES_FOR_NONE:
        text = (
            f"{numbers[-1]} is taken as the highest level of {name}, next to {numbers[-2]}. If it "
            f"is a code for not known, leave {name} blank for those lives."
        )
        return [doubtful(text)]
    return []


def about_years_before_retirement(study: Study, cells: pd.DataFrame) -> list[Finding]:
    """Doubt a study of pensioners alone that counts years before they can have retired."""
    columns = study.records.columns
    start_ages = columns["start_age"][~np.isnan(columns["start_age"])]
    not_retired = np.isin(columns["last_status"], (Status.ACTIVE, Status.DEFERRED))
    if (not_retired & study.chosen).any() or not (not_retired.any() or _entered_young(study)):
        return []
    age = int(np.median(start_ages)) if start_ages.size else 65
    young = cells["status"].isin((Status.PENSIONER, NO_STATUS)) & (cells["age"] < age)
    expected, deaths = cells.loc[young, ["expected", "deaths"]].sum()
    text = (
        "Pensioners are at risk from their entry_date. If that is not the day that they retired, "
        "the years before are counted without the deaths of those who never did, and mortality "
        f"is too low. Ages under {age} have {deaths:,.0f} deaths against {expected:,.0f} "
        f"expected; to leave them out, set ages={age}-120. Or map a date of retirement to "
        "entry_date when the records are read."
    )
    if not expected:
        return []
    return [doubtful(text) if expected > 0.01 * cells["expected"].sum() else note(text)]


def _entered_young(study: Study) -> bool:
    """Whether most pensioners are observed from an age at which they cannot have retired."""
    records = study.records
    pensioners = study.observed & (records.columns["last_status"] == Status.PENSIONER)
    ages = years_between(records.columns["birth_date"], records.observed()[0])[pensioners]
    return bool(ages.size and np.median(ages) < _EARLIEST_RETIREMENT)


def about_few_deaths(effects: pd.DataFrame, sexes: Collection[str]) -> list[Finding]:
    """Say where the deaths are too few for an effect to be mainly the scheme's own.

    ``sexes`` are those that the members and their spouses have.
    """
    warnings = []
    for factor, rows in effects.groupby("factor", sort=False):
        few = rows[rows["deaths"] < _FEW]
        if factor == "sex":
            few = few[few["level"].isin(sexes)]
            for sex, deaths, weight in zip(
                few["level"], few["deaths"], few["data_weight"], strict=True
            ):
                text = (
                    f"The study has {counted(deaths, 'death')} of {_SEX_WORDS[sex]}, too few for a "
                    "level of their own, so it is drawn towards the standard table: the data have "
                    f"{weight:.0%} of the weight."
                )
                warnings.append(doubtful(text, FEW_DEATHS))
        elif len(few):
            named = ", ".join(
                f"{a} has {b}" for a, b in zip(few["level"], few["deaths"], strict=True)
            )
            text = (
                f"Some levels of {factor} have too few deaths to be estimated by themselves "
                f"({named}). They lean on the priors, which draw them towards the standard table "
                "and the other levels."
            )
            material = few["lives"].sum() > rows["lives"].sum() / 2
            warnings.append(doubtful(text, FEW_DEATHS) if material else note(text, FEW_DEATHS))
    return warnings


def about_fit(tables: dict[str, pd.DataFrame]) -> list[Finding]:
    """Doubt years, ages and statuses whose deaths differ from the rest by more than chance."""
    advice_by_table = {
        "by_year": "If a year is not typical, or its deaths are not all reported, leave it out "
        "with exclude_years or end the study earlier.",
        "by_age": "The standard's shape may not suit the scheme, or deaths before retirement may "
        "be under-reported: try another standard, or set fade or ages.",
        "by_status": "The deaths of deferred members are often under-reported, and statuses or "
        "ages can leave them out.",
    }
    warnings = []
    for name, advice in advice_by_table.items():
        if name not in tables or not (total := int(tables[name]["deaths"].sum())):
            continue
        table = tables[name]
        deaths, shares = (
            table["deaths"].to_numpy(),
            (table["fitted"] / table["fitted"].sum()).to_numpy(),
        )
        tails = np.minimum(*binomial_tails(deaths, total, shares))
        # The chance of any false alarm in a table is 1%. A small difference is no cause for one.
        odd = (2 * tails * len(table) < 10 * _RARE) & (
            abs(deaths - total * shares) > total * shares / 10
        )
        if odd.any():
            named = "; ".join(
                f"{row[0]}: {row.deaths:,} against {row.fitted:,.0f}"
                for row in table[odd].itertuples(index=False)
            )
            text = (
                f"By {name.removeprefix('by_')}, deaths differ from those of the basis by more "
                f"than chance would explain ({named}). {advice}"
            )
            # A band of ages strays more often than a year does without any fault in the data.
            gaps = abs(deaths / (total * shares) - 1)[odd]
            warnings.append(doubtful(text) if name == "by_year" or gaps.max() > 0.2 else note(text))
    if pandemic := {2020, 2021} & set(tables["by_year"]["year"]):
        text = (
            f"The study includes {runs(pandemic)}, when the pandemic raised deaths in many "
            "countries. Unless the standard allows for that, consider exclude_years."
        )
        warnings.append(note(text))
    return warnings
