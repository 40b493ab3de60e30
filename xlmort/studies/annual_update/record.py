"""The record of an update: all that an auditor or next year's update needs, as checksummed JSON."""

import datetime
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from xlmort.actuarial.interest import Curve
from xlmort.data.experience import Experience
from xlmort.data.members import Members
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
from xlmort.studies.annual_update.editions import EDITION, Rules, rules_of
from xlmort.studies.annual_update.inputs import Inputs, automatic_gain
from xlmort.studies.annual_update.position import Position
from xlmort.studies.serialisation import from_data, sealed, to_data, unsealed
from xlmort.studies.stored_warnings import grades, restored

Rows = tuple[Mapping[str, Any], ...]
_OBJECTS = ("basis", "data", "reference", "members", "curve")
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
    data: Experience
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

    @property
    def status(self) -> str:
        """Whether it is a draft or signed off, in words."""
        if self.signed_by is None:
            return "DRAFT, not signed off"
        return f"Signed off by {self.signed_by} on {self.signed_on}"

    @property
    def warnings(self) -> tuple[Finding, ...]:
        """The update's warnings, the worst first."""
        return worst_first((*self.basis.warnings, *self.accepted))

    def sign_off(self, by: str, accept: bool = True, further: Iterable[Finding] = ()) -> "Record":
        """The record as signed off today, which can then open the next update.

        by: The name of the person who signs off.
        accept: Whether they accept the doubtful warnings. If not, a doubtful update is refused.
        further: Warnings found since the update was run, which count as its own.
        """
        name = " ".join(str(by or "").split())
        if not 0 < len(name) <= 80:
            raise InputError("give the name of the person signing off, in up to 80 characters.")
        doubts = self.warnings_to_accept(further)
        if doubts and not accept:
            raise InputError(
                f"this update has {counted(len(doubts), 'doubtful warning')}, which must be "
                f"put right or accepted before it is signed off. {' '.join(doubts)}"
            )
        today = datetime.date.today().isoformat()
        return replace(
            self, signed_by=name, signed_on=today, accepted=doubts, signed_edition=EDITION
        )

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
        return Inputs(self.data, self.reference, self.settings)

    @property
    def position(self) -> Position:
        """The basis, date, terms and members that its figures were made from."""
        return Position.of(
            self.basis, self.time, self.settings, self.curve, self.members, self.rules
        )

    def to_text(self) -> str:
        """The record as ASCII."""
        content = {"kind": "record"} | {
            item.name: getattr(self, item.name) for item in fields(self)
        }
        content["accepted_grades"] = grades(self.accepted)
        return sealed(
            content | {name: to_data(getattr(self, name)) for name in _OBJECTS if content[name]}
        )

    @classmethod
    def from_text(cls, text: str, place: str) -> "Record":
        """Read a record back, refusing one that is damaged, edited or from a later format."""
        return unsealed(text, f"the record in {place}", cls.from_content)

    @classmethod
    def from_content(cls, content: dict[str, Any]) -> "Record":
        """Make a record from the unsealed content of its text."""
        # The first edition stored none of these.
        signed = 1 if content["signed_by"] else None
        lacking: dict[str, Any] = {"accepted": (), "reading": (), "sheet_digests": {}}
        content = lacking | {"edition": 1, "signed_edition": signed} | content
        if max(content["edition"], content["signed_edition"] or 0) > EDITION:
            raise InputError("this update is from a later xlmort. Upgrade xlmort to open it.")
        values = {item.name: content[item.name] for item in fields(cls)}
        values |= {name: tuple(values[name]) for name in _SEQUENCES}
        values["tables"] = {name: tuple(rows) for name, rows in values["tables"].items()}
        values["accepted"] = restored(content["accepted"], content.get("accepted_grades"))
        objects = {
            name: from_data(values[name], as_recorded=True) for name in _OBJECTS if values[name]
        }
        return cls(**values | objects)

    def __repr__(self) -> str:
        return f"<Record: {self.population}, {self.year}; {self.status}>"
