"""The record of an update: all that an auditor or next year's update needs, as checksummed JSON."""

import datetime
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import pandas as pd

from xlmort.actuarial.interest import Curve
from xlmort.actuarial.portfolio.valuation import value
from xlmort.data.experience import Experience
from xlmort.data.extracts.records import Records
from xlmort.data.members import Members
from xlmort.dates import calendar_times, in_words, year_fraction
from xlmort.errors import InputError
from xlmort.findings import (
    NOT_CONVERGED,
    NOT_CREDIBLE,
    Finding,
    Severity,
    has,
    serious,
    worst_first,
)
from xlmort.names import counted
from xlmort.projection.basis import Basis
from xlmort.strata import AVERAGE, Stratum
from xlmort.studies.annual_update.editions import EDITION, Rules, rules_of
from xlmort.studies.annual_update.inputs import Inputs, automatic_gain
from xlmort.studies.annual_update.position import Position
from xlmort.studies.annual_update.scheme_inputs import NO_SCHEME, SchemeInputs
from xlmort.studies.annual_update.settings import stated
from xlmort.studies.annual_update.standard import Standard
from xlmort.studies.calibration.adjustment import Adjustment
from xlmort.studies.serialisation import from_data, sealed, to_data, unsealed
from xlmort.studies.stored_warnings import grades, restored

Rows = tuple[Mapping[str, Any], ...]
_OBJECTS = ("basis", "data", "reference", "members", "curve")
_PARTS: dict[str, Any] = {"scheme": SchemeInputs, "standard": Standard, "adjustment": Adjustment}
_SIGNATURES = ("comment", "reviewed_by", "reviewed_on", "review_comment")
_LONGEST_NAME, _LONGEST_COMMENT = 80, 1000
_SEQUENCES = ("figures", "values_by_age", "sources", "history", "reading")


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    """The inputs and results of one annual update.

    It is a draft until ``signed_by`` is set. ``history`` lists the sign-offs before this one.

    ``year`` is the last of the data, and ``time`` the valuation date. It holds its inputs as they
    were used, so that next year can find what was revised and analyse the change. Its basis holds
    all the warnings that the update gave, and ``reading`` says what was read and left out.

    ``accepted`` holds the doubtful warnings that the signer accepted. ``edition`` is the edition of
    the annual update that made the record, and ``signed_edition`` the one that signed it off.
    A workbook's sign-off adds ``sheet_digests``, a hash of the cells of each input sheet.

    ``scheme`` holds any member records, standard table, scale and benefit terms. Unless the basis
    is the model's own, ``standard`` is the base table with its improvements, and ``adjustment``
    takes that to the basis. ``reviewed_by`` names a second signer, if there is one.
    """

    population: str
    year: int
    time: float
    version: str
    settings: Mapping[str, Any]
    fingerprints: Mapping[str, str | None]
    sample: bool
    converged: bool
    figures: Rows
    values_by_age: Rows
    tables: Mapping[str, Rows]
    sources: tuple[str, ...]
    model_summary: Mapping[str, Any]
    basis: Basis
    data: Experience | None
    reference: Experience | None
    members: Members | None
    curve: Curve | None
    history: tuple[str, ...] = ()
    signed_by: str | None = None
    signed_on: str | None = None
    accepted: tuple[Finding, ...] = ()
    reading: tuple[str, ...] = ()
    edition: int = EDITION
    signed_edition: int | None = None
    sheet_digests: Mapping[str, str] = field(default_factory=dict)
    scheme: SchemeInputs = NO_SCHEME
    standard: Standard | None = None
    adjustment: Adjustment | None = None
    comment: str | None = None
    reviewed_by: str | None = None
    reviewed_on: str | None = None
    review_comment: str | None = None

    @property
    def status(self) -> str:
        """Whether it is a draft or signed off, in words."""
        if self.signed_by is None:
            return "DRAFT, not signed off"
        signed = f"Signed off by {self.signed_by} on {self.signed_on}"
        if self.reviewed_by is None:
            return signed
        return f"{signed}, reviewed by {self.reviewed_by} on {self.reviewed_on}"

    @property
    def records(self) -> Records | None:
        """The member records, if it has any."""
        return self.scheme.records

    @property
    def is_scheme(self) -> bool:
        """Whether it has records or a kind of basis that the first release did not have."""
        return self.inputs.is_scheme

    @property
    def scheme_name(self) -> str:
        """The name of the scheme or, if the settings give none, of the population."""
        return str(stated(self.settings, "scheme_name") or self.population)

    @property
    def currency(self) -> str:
        """The label of its amounts, which is empty if the settings give none."""
        return str(stated(self.settings, "currency") or "")

    @property
    def valuation_date(self) -> str:
        """The valuation date in words. That of member records may mean the end of the day."""
        return valuation_date_in_words(self.settings, self.records, self.time)

    @property
    def basis_by_sex(self) -> Basis:
        """The basis or, if it has rating factors, that of the average member of each sex."""
        return by_sex_alone(self.basis)

    def member_values(self) -> pd.DataFrame:
        """A row for each member in force, with the member's liability. It is personal data."""
        position = self.position
        if (members := position.valued_members) is None:
            raise InputError("this update has no members.")
        return value(position.basis, members, **position.terms).table("members")

    @property
    def warnings(self) -> tuple[Finding, ...]:
        """The update's warnings, the worst first."""
        return worst_first((*self.basis.warnings, *self.accepted))

    def sign_off(
        self,
        by: str,
        accept: bool = True,
        further: Iterable[Finding] = (),
        reviewer: str | None = None,
        comment: str | None = None,
    ) -> "Record":
        """The record as signed off today, which can then open the next update.

        by: The name of the person who signs off.
        accept: Whether they accept the doubtful warnings. If not, a doubtful update is refused.
        further: Warnings found since the update was run, which count as its own.
        reviewer: The name of a second person, who has reviewed it and signs too.
        comment: What the signer wishes to have on the record.
        """
        name = _signer(by, "signing off")
        doubts = self.warnings_to_accept(further)
        if doubts and not accept:
            raise InputError(
                f"this update has {counted(len(doubts), 'doubtful warning')}, which must be "
                f"put right or accepted before it is signed off. {' '.join(doubts)}"
            )
        today = datetime.date.today().isoformat()
        signed = replace(
            self,
            signed_by=name,
            signed_on=today,
            accepted=doubts,
            signed_edition=EDITION,
            comment=_comment(comment),
        )
        return signed if reviewer is None else signed.review(reviewer)

    def review(self, by: str, comment: str | None = None) -> "Record":
        """The signed-off record, as signed today by a second person too.

        by: The name of the reviewer, who cannot be the person who signed it off.
        comment: What the reviewer wishes to have on the record.
        """
        name = _signer(by, "reviewing")
        if self.signed_by is None:
            raise InputError("this update is a draft. Its preparer must sign it off first.")
        if self.reviewed_by is not None:
            raise InputError(f"this update was already reviewed by {self.reviewed_by}.")
        if name.casefold() == self.signed_by.casefold():
            raise InputError(f"{self.signed_by} signed it off, so someone else must review it.")
        today = datetime.date.today().isoformat()
        return replace(self, reviewed_by=name, reviewed_on=today, review_comment=_comment(comment))

    def warnings_to_accept(self, further: Iterable[Finding] = ()) -> tuple[Finding, ...]:
        """The doubtful warnings that signing off this draft would accept.

        A draft that cannot be signed off at all is refused.

        further: Warnings found since the update was run, which count as its own.
        """
        if self.signed_by is not None:
            raise InputError(f"this update was already signed off by {self.signed_by}.")
        # An earlier edition may not have made today's checks of a basis.
        checks = replace(self.basis, checked=False).warnings if self.edition < EDITION else ()
        warnings = serious((*self.warnings, *checks, *further))
        fatal = [warning for warning in warnings if warning.severity is Severity.UNUSABLE]
        if self.converged and not fatal:
            return warnings
        if not self.converged or has(fatal, NOT_CONVERGED):
            cause = "the fit did not converge"
        elif has(fatal, NOT_CREDIBLE):
            cause = "the forecast is not credible"
        else:
            cause = "the result is unusable"
        raise InputError(" ".join([f"{cause}, so this update cannot be signed off.", *fatal]))

    @property
    def rules(self) -> Rules:
        """The corrections that were applied in calculating its figures."""
        return rules_of(self.edition)

    @property
    def automatic_gain(self) -> float | None:
        """The spread's gain, if the model has one and the settings left it to be chosen."""
        return automatic_gain(self.settings, self.model_summary)

    @property
    def inputs(self) -> Inputs:
        """The data and settings that its basis was made from."""
        return Inputs(self.data, self.reference, self.settings, scheme=self.scheme)

    @property
    def position(self) -> Position:
        """The basis, date, terms and members that its figures were made from."""
        return Position.of(
            self.basis, self.time, self.settings, self.curve, self.members, self.rules, self.scheme
        )

    def to_text(self) -> str:
        """The record as ASCII."""
        content: dict[str, Any] = {"kind": "record"} | {
            item.name: getattr(self, item.name) for item in fields(self)
        }
        content["accepted_grades"] = grades(self.accepted)
        for name in _PARTS:
            content[name] = content[name] and content[name].to_plain()
        if self.adjustment:
            # A rated basis is many times the size of the parts that make it again.
            warnings = self.basis.warnings
            content["basis"] = {"warnings": warnings, "grades": grades(warnings)}
        objects = (name for name in _OBJECTS if name != "basis" or not self.adjustment)
        return sealed(content | {name: to_data(content[name]) for name in objects if content[name]})

    @classmethod
    def from_text(cls, text: str, place: str) -> "Record":
        """Read a record back, refusing one that is damaged, edited or from a later format.

        text: The record as ``to_text`` wrote it.
        place: Where it was kept, such as a file's name, for any error message.
        """
        return unsealed(text, f"the record in {place}", cls.from_content)

    @classmethod
    def from_content(cls, content: dict[str, Any]) -> "Record":
        """Make a record from the unsealed content of its text.

        content: The plain data inside the seal, whose checksum has been checked.
        """
        # The first edition stored none of these.
        signed = 1 if content["signed_by"] else None
        lacking: dict[str, Any] = {"accepted": (), "reading": (), "sheet_digests": {}}
        lacking |= dict.fromkeys((*_PARTS, *_SIGNATURES))
        content = lacking | {"edition": 1, "signed_edition": signed} | content
        if max(content["edition"], content["signed_edition"] or 0) > EDITION:
            raise InputError("this update is from a later xlmort. Upgrade xlmort to open it.")
        values = {item.name: content[item.name] for item in fields(cls)}
        values |= {name: tuple(values[name]) for name in _SEQUENCES}
        values["tables"] = {name: tuple(rows) for name, rows in values["tables"].items()}
        values["accepted"] = restored(content["accepted"], content.get("accepted_grades"))
        for name, kind in _PARTS.items():
            values[name] = values[name] and kind.from_plain(values[name])
        values["scheme"] = values["scheme"] or NO_SCHEME
        for name in _OBJECTS:
            if name == "basis" and values["adjustment"]:
                warnings = restored(values[name]["warnings"], values[name]["grades"])
                basis = values["adjustment"].apply(values["standard"].basis)
                values[name] = replace(basis, warnings=warnings, checked=True)
            elif values[name]:
                values[name] = from_data(values[name], as_recorded=True)
        return cls(**values)

    def __repr__(self) -> str:
        return f"<Record: {self.population}, {self.year}; {self.status}>"


def valuation_date_in_words(
    settings: Mapping[str, Any], records: Records | None, time: float
) -> str:
    """The date that the settings state, or else that of the records, or else that of ``time``."""
    if date := stated(settings, "valuation_date"):
        return in_words(float(calendar_times(date)))
    return in_words(year_fraction(records.date) if records else time)


def by_sex_alone(basis: Basis) -> Basis:
    """A basis as it is or, if it has rating factors, that of the average member of each sex."""
    if basis.extent.rating is None:
        return basis
    places = [i for i, stratum in enumerate(basis.extent.strata) if stratum.group == AVERAGE]
    strata = tuple(Stratum(basis.extent.strata[i].sex) for i in places)
    extent = replace(basis.extent, strata=strata, rating=None)
    name = f"{basis.name}, for the average member"
    return Basis(extent, basis.rates[places], name, basis.warnings, checked=True)


def _signer(by: object, doing: str) -> str:
    name = " ".join(str(by or "").split())
    if not 0 < len(name) <= _LONGEST_NAME:
        raise InputError(
            f"give the name of the person {doing}, in up to {_LONGEST_NAME} characters."
        )
    return name


def _comment(comment: object) -> str | None:
    text = "" if comment is None else " ".join(str(comment).split())
    if len(text) > _LONGEST_COMMENT:
        raise InputError(f"the comment is longer than {_LONGEST_COMMENT:,} characters.")
    return text or None
