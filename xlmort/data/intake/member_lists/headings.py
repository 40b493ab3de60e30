"""What the headings of a list of members mean, and the units that they state."""

import re
from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from xlmort.data.intake.labels import dimension_of
from xlmort.data.intake.member_lists.options import PERIODS_IN_A_YEAR, YEAR
from xlmort.data.intake.options import IGNORE
from xlmort.data.intake.suggestions import Hint, units_in
from xlmort.data.intake.vocabulary import meanings
from xlmort.errors import InputError
from xlmort.names import choose, key, words

Pairs = Sequence[tuple[str, str]]

# Where two columns have one meaning, that with a usual heading is used and the other is left out.
_USUAL = meanings(
    {
        "id": "id memberid memberno membernumber member medlem medlemsnr medlemsnummer mitglied "
        "mitgliedsnummer matricule identifiant deelnemer deelnemersnummer nr nummer numero",
        "birth_date": "birthdate dateofbirth dob born fodselsdato foedselsdato geburtsdatum "
        "datedenaissance naissance geboortedatum",
        "entry_date": "entrydate dateofentry indtraedelsesdato eintrittsdatum eintritt datedentree "
        "ingangsdatum",
        "exit_date": "exitdate dateofexit udtraedelsesdato austrittsdatum austritt datedesortie "
        "einddatum",
        "death_date": "deathdate dateofdeath dodsdato doedsdato todesdatum sterbedatum datededeces "
        "overlijdensdatum",
        "pension": "pension yearlypension annualpension arligpension rente jahresrente "
        "renteannuelle pensionannuelle pensioen jaarpensioen",
        "start_age": "startage retirementage pensionage pensionsalder rentenalter agederetraite "
        "pensioenleeftijd",
        "escalation": "escalation indexation regulering dynamik indexatie",
        "guarantee": "guarantee garanti garantie garantiezeit",
        "share": "share andel anteil part aandeel",
        "mortality_factor": "mortalityfactor",
        "status": "status",
        "liability_ended": "liabilityended",
    }
)
_OTHER = meanings(
    {
        "id": "memberref memberreference membershipno membershipnumber ref refno reference "
        "referencenumber policy policyno policynumber policyid policyref pensionerid pensionerno "
        "pensionernumber pensionno pensionnumber employeeid employeeno employeenumber personid "
        "lifeid recordid uniqueid idno idnumber identifier policenummer policenr identificador "
        "poliza numerodepoliza matricola codice polizza numeropolizza personnummer "
        "personalnummer personalnr mitgliedsnr versichertennummer vertragsnummer deelnemernummer "
        "polisnummer participantid participantnumber",
        "sex": "mf fm sexmf gendermf membersex membergender sexo sesso",
        "age": "exactage ageexact currentage memberage agelast agenearest agenearestbirthday "
        "ageatvaluation ageatvaluationdate edad eta",
        "birth_date": "birthday birth dateborn memberdob memberdateofbirth fechadenacimiento "
        "fechanacimiento nacimiento datadinascita datanascita nascita fodelsedatum",
        "entry_date": "datejoined joindate joiningdate dateofjoining joined entry dateentered "
        "datejoinedscheme fechadealta fechaalta fechadeentrada fechadeingreso datadiingresso "
        "dataingresso datadiiscrizione intradesdatum",
        "exit_date": "exit exited dateexited fechadebaja fechabaja fechadesalida datadiuscita "
        "datauscita uttradesdatum",
        "leaving_date": "dateofleaving leavingdate dateleft leftdate dol leavedate leaverdate "
        "dateofleavingservice dateleftservice dateleftscheme terminationdate dateoftermination "
        "withdrawaldate dateofwithdrawal fratraedelsesdato datumuitdienst",
        "death_date": "dod datedied datedeceased deceaseddate fechadefallecimiento "
        "fechadedefuncion fechafallecimiento datadidecesso datadecesso datadimorte dodsdatum",
        "liability_ended": "transferoutdate dateoftransferout datetransferredout",
        "deceased": "deceased dead died death isdead isdeceased deathflag deceasedflag "
        "deathindicator",
        "alive": "alive isalive living",
        "status": "memberstatus membershipstatus currentstatus policystatus statuscode statut "
        "estado situacion stato tilstand",
        "exit_cause": "exitcause causeofexit exitreason reasonforexit exittype typeofexit "
        "modeofexit reasonforleaving leavingreason causeofleaving terminationreason decrement",
        "pension": "annuity totalpension pensiontotal pensioninpayment memberpension "
        "memberspension pensione renta rendita",
        "frequency": "frequency freq paymentfrequency payfrequency pensionfrequency payfreq "
        "paymentfreq frequencyofpayment paymentsperyear paymentmode paymentperiod payperiod "
        "frekvens zahlweise periodicite frequence frequentie frecuencia frequenza",
        "normal_retirement_age": "nra npa normalretirementage normalpensionage",
        "start_age": "pensionstartage vestingage commencementage edaddejubilacion etapensionabile",
        "escalation": "escalationrate indexationrate pensionincrease pensionincreases "
        "pensionincreaserate increaserate pensionescalation revalorizacion rivalutazione",
        "guarantee": "guaranteeperiod guaranteedperiod guaranteeterm guaranteed garantia garanzia",
        "share": "fraction proportion pensionfraction pensionproportion pensionshare",
        "mortality_factor": "mortalitymultiplier",
    }
)
_CURRENCIES = "euros?|eur|gbp|dkk|kr|usd|chf|sek|nok|cad|aud"
_YEARLY_PENSION = re.compile(
    f"({'|'.join(word for word, name in _USUAL.items() if name == 'pension')})"
    f"(amount|pa|perannum|peryear|(in|i|en)?({_CURRENCIES}))+"
)
_FILLER = re.compile(
    f"{_CURRENCIES}|pounds?|dollars?|kroner|amount|amt|gross|current|per|pr|pro|par|por|al|a|in|i"
    "|en|each|years?|yrs|dd|mm|yy|yyyy|annu[ao]|arlig|annuale"
)
_SPOUSE = re.compile(
    "spouses?|aegtefaelles?|ehegatten?|(du)?conjoint|partners?|(del)?con(yuge|iuge)"
)
# A period and one of these, as in "Monthly amount" or "Monatsrente", is a pension.
_PAYMENT = re.compile("pensio|rente|amount|payment|benefit|instal|betrag|belob|importe?|belopp")


class Heading(NamedTuple):
    """A column's meaning, and its own text. The units are None where it does not state them."""

    name: str
    text: str
    usual: bool = False
    period: str | None = None
    multiple: float | None = None
    percent: bool = False


@lru_cache(4096)
def heading_of(text: str) -> Heading | None:
    """What a heading means, in any of the languages; None if it has a word that is not known.

    >>> heading = heading_of("Monthly pension (£'000)")
    >>> heading.name, heading.period, heading.multiple
    ('pension', 'month', 1000.0)
    >>> [heading_of(text).name for text in ("Fødselsdato", "Spouse's age", "Spouse %")]
    ['birth_date', 'spouse_age', 'spouse_share']
    """
    whole = "".join(words(text))
    if not whole or len(text) > 80:
        return None
    units, rest = _units(text)
    if name := "pension" if _YEARLY_PENSION.fullmatch(whole) else _named(whole, usual=True):
        period = units.period or (YEAR if re.search("jahres|jaarp", whole) else None)
        return _sensible(units._replace(name=name, usual=True, period=period))
    if name := _named(whole, usual=False):
        return _sensible(Heading(name, text, percent=units.percent))
    bare = "".join(word for word in rest if not _FILLER.fullmatch(word))
    name = _named(bare, usual=True) or _named(bare, usual=False)
    if units.period and _PAYMENT.search(whole) and bare in ("", "payment", "benefit"):
        name = "pension"
    elif units.percent and _SPOUSE.fullmatch(bare):
        name = "spouse_share"
    return _sensible(units._replace(name=name)) if name and not _is_unclear(text) else None


def _named(whole: str, usual: bool) -> str | None:
    for word in ("spouses", "spouse", _SPOUSE):
        without_spouse = re.sub(word, "", whole)
        listed = dimension_of(without_spouse) if usual and without_spouse != "x" else None
        name = (_USUAL if usual else _OTHER).get(without_spouse)
        if name := name or (listed if listed in ("sex", "age", "group") else None):
            return name if without_spouse == whole else f"spouse_{name}"
    return None


def _sensible(heading: Heading) -> Heading | None:
    """The heading, unless it states a unit that its column cannot have."""
    if heading.name == "spouse_pension" and heading.percent:
        return heading._replace(name="spouse_share", usual=False)
    if heading.name in ("pension", "spouse_pension"):
        known = heading.period is None or heading.period in PERIODS_IN_A_YEAR
        return heading if known and not heading.percent else None
    periods = (None, YEAR, "month") if heading.name == "guarantee" else (None, YEAR)
    return heading if heading.period in periods and not heading.multiple else None


def _units(text: str) -> tuple[Heading, list[str]]:
    """The units in a heading, and its other words."""
    units = Heading("", text)
    hints, rest = units_in(text)
    for hint in hints:
        if hint.kind is Hint.MULTIPLE:
            units = units._replace(multiple=hint.meaning)
        elif hint.kind is Hint.PER:
            units = units._replace(percent=True)
        else:
            units = units._replace(period=YEAR if hint.kind is Hint.YEARLY else hint.meaning)
    return units, list(words(rest))


def heading_units(text: str) -> Heading:
    """The units that a heading states, whatever it means."""
    return _units(text)[0]


def _is_unclear(text: str) -> bool:
    """Whether it gives two periods, or one that may say only how often a pension is paid."""
    hints = units_in(text)[0]
    periods = {hint.meaning for hint in hints if hint.kind is Hint.PERIOD}
    paid = re.search(r"(?i)\b(paid|payable)\b", text) or any(h.kind is Hint.YEARLY for h in hints)
    return len(periods) > 1 or bool(periods and paid)


def is_a_unit(text: str) -> bool:
    """Whether it is only a unit, as a cell above or below a heading may be.

    >>> is_a_unit("£ per month"), is_a_unit("(years)"), is_a_unit("Monthly report")
    (True, True, False)
    """
    units, rest = _units(text)
    stated = units.period or units.multiple or units.percent or rest or re.search("[£€$]", text)
    return bool(stated) and all(_FILLER.fullmatch(word) for word in rest)


def is_a_spouse(text: str) -> bool:
    """Whether it is the word for a spouse, as an upper heading over several columns may be."""
    return bool(_SPOUSE.fullmatch("".join(words(text)).removesuffix("details")))


def column_name(cell: Any, mapped: Pairs = (), place: int | None = None) -> str | None:
    """The standard name of a column, by the option columns or else by its heading.

    ``place`` counts from 0. The option calls a column with no heading of its own "column 5".
    """
    text = cell if isinstance(cell, str) else ""
    for stated, ours in mapped:
        if is_called(text, place, stated):
            return "_".join(words(ours))
    heading = heading_of(text)
    return heading.name if heading else None


def is_called(text: str, place: int | None, stated: str) -> bool:
    """Whether a heading in the option columns refers to this column."""
    return key(stated) == key(text) or (place is not None and key(stated) == f"column{place + 1}")


def stated_heading(text: str, ours: str, known: Collection[str]) -> Heading:
    """The heading of a column whose meaning the option columns gives. Its units still count."""
    usual = heading_of(ours)
    aliases = {ours: usual.name} if usual else {}
    name = choose(ours, [*known, IGNORE], "name in the option columns", aliases)
    units = _units(text)[0]._replace(name=name, usual=True)
    if usual:
        units = units._replace(
            period=usual.period or (None if _is_unclear(text) else units.period),
            multiple=usual.multiple or units.multiple,
            percent=usual.percent or units.percent,
        )
    if name in ("pension", "guarantee") and units.period not in (None, *PERIODS_IN_A_YEAR):
        raise InputError(
            f"the column {text!r} is by a period that cannot be converted. Restate it by the year."
        )
    return units
