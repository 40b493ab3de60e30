"""The inputs that a scheme adds to an update: its records, standard table, scale and benefits."""

import hashlib
import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from xlmort.actuarial.interest import Curve, as_curve
from xlmort.actuarial.portfolio.benefits import Benefits
from xlmort.actuarial.portfolio.tranches import read_tranches
from xlmort.data.extracts.reading import read_records
from xlmort.data.extracts.records import Records
from xlmort.data.intake.sheets import Sheet
from xlmort.errors import InputError
from xlmort.findings import note
from xlmort.projection.basis import Basis
from xlmort.projection.borrowed_trend import is_projection
from xlmort.projection.given import basis_of
from xlmort.projection.rate_tables import by_sex, rate_table
from xlmort.projection.source import as_source
from xlmort.projection.table_options import table_options
from xlmort.projection.table_sources import file_table, given_table, scale_table
from xlmort.projection.tabulated import Tabulated
from xlmort.studies.serialisation import from_data, to_data
from xlmort.studies.stored_warnings import grades, restored

# A Fit is kept as its central forecast, which must reach any valuation date.
_FIT_HORIZON = 100
_ANY_INFLATION = as_curve(0.0)
_FIT_AS_TABLE = (
    "A record cannot hold a fit, so {what} is taken as its central forecast, with no trend risk. "
    "To measure that, give the fit's data as the reference, and set Improvements to model."
)


@dataclass(frozen=True, eq=False)
class SchemeInputs:
    """Member records, a standard table, a scale of improvements, tranches and an inflation curve.

    Any of them may be absent. The ``scale`` may be a Basis whose improvements are borrowed.
    ``table_measure`` is "q" or "mu", whichever the standard table was given as. ``sample_terms``
    names the benefit terms that are still those of the sample.
    """

    records: Records | None = None
    standard: Basis | None = None
    scale: Tabulated | Basis | None = None
    tranches: pd.DataFrame | None = None
    inflation: Curve | None = None
    sample_terms: tuple[str, ...] = ()
    table_measure: str = "mu"

    @classmethod
    def of(
        cls,
        records: Any = None,
        standard: Any = None,
        scale: Any = None,
        tranches: Any = None,
        inflation: Any = None,
        sample_terms: Iterable[str] = (),
        table_measure: str | None = None,
    ) -> "SchemeInputs":
        """Check what a user gave, and put it in the form in which a record keeps it."""
        table, measure = (None, "mu") if standard is None else _standard_table(standard)
        if tranches is not None:
            tranches = Benefits(read_tranches(tranches), inflation=_ANY_INFLATION).to_frame()
        return cls(
            None if records is None else read_records(records),
            table,
            None if scale is None else _scale(scale),
            tranches,
            None if inflation is None else as_curve(inflation),
            tuple(sample_terms),
            table_measure or measure,
        )

    @property
    def given(self) -> tuple[str, ...]:
        """The names of the inputs that are present."""
        names = ("records", "standard", "scale", "tranches", "inflation")
        return tuple(name for name in names if getattr(self, name) is not None)

    def fingerprints(self) -> dict[str, str]:
        """A hash of each input that is present, to the twelve digits that any spreadsheet keeps."""
        hashes = {}
        if self.records is not None:
            hashes["records"] = self.records.fingerprint()
        if self.standard is not None:
            hashes["standard"] = _digest([self.table_measure, *_contents(self.standard)])
        if isinstance(self.scale, Basis):
            hashes["scale"] = _digest(_contents(self.scale))
        elif self.scale is not None:
            hashes["scale"] = _digest(_flattened(_plain_scale(self.scale)))
        if self.tranches is not None:
            hashes["tranches"] = _digest(self.tranches.to_numpy().ravel().tolist())
        if self.inflation is not None:
            hashes["inflation"] = self.inflation.fingerprint()
        return hashes

    def to_plain(self) -> dict[str, Any]:
        """Plain data for JSON, from which ``from_plain`` makes the same inputs."""
        objects = {name: getattr(self, name) for name in ("records", "standard", "inflation")}
        plain: dict[str, Any] = {
            name: to_data(thing) for name, thing in objects.items() if thing is not None
        }
        if isinstance(scale := self.scale, Basis):
            plain["projection"] = to_data(scale)
        elif scale:
            plain["scale"] = {
                "name": scale.name,
                "falls": _plain_scale(scale),
                "texts": scale.texts,
                "from_a_basis": scale.from_a_basis,
                "warnings": scale.warnings,
                "grades": grades(scale.warnings),
            }
        if self.tranches is not None:
            plain["tranches"] = self.tranches.to_dict("list")
        return plain | {"table_measure": self.table_measure}

    @classmethod
    def from_plain(cls, plain: Mapping[str, Any]) -> "SchemeInputs":
        """Make the inputs that ``to_plain`` described."""
        inputs = {
            name: from_data(plain[name], as_recorded=True)
            for name in ("records", "standard", "inflation")
            if name in plain
        }
        if "projection" in plain:
            inputs["scale"] = from_data(plain["projection"], as_recorded=True)
        elif scale := plain.get("scale"):
            inputs["scale"] = Tabulated(
                scale["name"],
                "improvements",
                _falls_from_plain(scale["falls"]),
                restored(scale["warnings"], scale["grades"]),
                texts=tuple(scale["texts"]),
                from_a_basis=scale["from_a_basis"],
            )
        if "tranches" in plain:
            inputs["tranches"] = pd.DataFrame(plain["tranches"], dtype=object)
        return cls(**inputs, table_measure=plain["table_measure"])


NO_SCHEME = SchemeInputs()


def _standard_table(given: Any) -> tuple[Basis, str]:
    """The standard table as a Basis, and whether it was given as "q" or as "mu"."""
    if is_projection(given):
        table, measure = _central(given, "the standard table"), "mu"
    else:
        options = table_options({}, has_scale=False)
        if isinstance(given, str | os.PathLike):
            read = file_table(given, options, None, None, "kannisto")
        else:
            read = given_table(given, _headed_measure(given), options)
        if read.measure == "improvements":
            raise InputError(f"{read.name} is a scale of improvements, not a standard table.")
        table = basis_of(read, None, None, None, "kannisto", options)
        measure = "mu" if read.measure == "mu" else "q"
    if any(stratum.group or stratum.cause for stratum in table.extent.strata):
        raise InputError(
            f"the standard table must be by sex and age alone, but {table.name} has groups, causes "
            "or select rates. Give one table for each sex."
        )
    return table, measure


def _headed_measure(table: Any) -> str:
    """Whether a table in memory holds "q" or "mu", which only its headings can say."""
    headings: list[Any] = []
    if isinstance(table, pd.DataFrame):
        headings = list(table.columns)
    elif isinstance(table, Sheet):
        headings = [cell for row in table.rows[:10] for cell in row]
    words = {str(heading).strip().lower().removesuffix("x") for heading in headings}
    if len(measures := words & {"q", "mu"}) != 1:
        raise InputError(
            "the standard table must have one column headed q or mu. For any other layout, make "
            "it with basis or read_basis first."
        )
    return measures.pop()


def _central(source: Any, what: str) -> Basis:
    """A Basis as it is, or the central forecast of a Fit or a Simulation."""
    if isinstance(source, Basis):
        return source
    basis = as_source(source, None).central()
    if last := basis.extent.last_data_year:
        basis = as_source(source, last + _FIT_HORIZON).central()
    if getattr(source, "simulation_refusal", None):
        return basis
    return replace(basis, warnings=(*basis.warnings, note(_FIT_AS_TABLE.format(what=what))))


def _scale(given: Any) -> Tabulated | Basis:
    """A projection as a Basis, or a scale as one number or as tables by age and year."""
    if is_projection(given):
        return _central(given, "the projection")
    if not isinstance(given, Tabulated):
        given = scale_table(given, table_options({}, has_scale=True), from_file=True)
    return replace(given, table=_falls_from_plain(_plain_scale(given)), sex=None)


def _plain_scale(scale: Tabulated) -> Any:
    """One number, or for each sex (or for None) the ages, the years and the falls by year."""
    if np.isscalar(scale.table):
        if isinstance(scale.table, str):
            raise InputError(f"improvements must be a number or a table, not {scale.table!r}.")
        return float(np.asarray(scale.table))
    plain = []
    for sex, falls in by_sex(scale.table).items():
        table = rate_table(falls, "improvements")
        # Years before the standard table's may be blank, and JSON has no such number.
        values = [[None if math.isnan(x) else x for x in row] for row in table.values.tolist()]
        plain.append([sex or scale.sex, table.ages.tolist(), table.years.tolist(), values])
    return plain


def _falls_from_plain(plain: Any) -> Any:
    if not isinstance(plain, list):
        return float(plain)
    tables: dict[Any, Any] = {}
    for sex, ages, years, values in plain:
        frame = pd.DataFrame(np.array(values, dtype=float).T, ages, years)
        tables[sex] = frame[0] if years == [0] else frame
    return tables.get(None, tables)


def _contents(basis: Basis) -> list[Any]:
    extent = basis.extent
    return [*extent.strata, extent.first_age, extent.first_year, *basis.rates.ravel().tolist()]


def _flattened(plain: Any) -> list[Any]:
    if not isinstance(plain, list):
        return [plain]
    return [leaf for branch in plain for leaf in _flattened(branch)]


def _digest(values: Iterable[Any]) -> str:
    words = (f"{value:.12g}" if isinstance(value, float) else str(value) for value in values)
    return hashlib.sha256(" ".join(words).encode(errors="replace")).hexdigest()
