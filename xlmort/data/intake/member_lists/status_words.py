"""What the label of a status, or of a cause of exit, says about a member."""

import re
from enum import IntEnum
from functools import lru_cache

from xlmort.data.intake.suggestions import any_of
from xlmort.names import words
from xlmort.strata import sex_of


class Status(IntEnum):
    """A member's status. Stored members hold these numbers, so they never change.

    IN_FORCE is alive, with nothing said of whether the pension has started. ENDED is any end of
    the liability other than death. LEFT may be that, or may be only the end of service.
    """

    IN_FORCE = 0
    ACTIVE = 1
    DEFERRED = 2
    PENSIONER = 3
    DEPENDANT = 4
    DECEASED = 5
    ENDED = 6
    LEFT = 7

    @property
    def label(self) -> str:
        """Its name in options, in messages and on sheets."""
        return self.name.lower().replace("_", " ")


NO_STATUS = -1
STATUS_NAMES = {status.label: status for status in Status if status is not Status.LEFT}
IN_PAYMENT = (Status.PENSIONER, Status.DEPENDANT)
NOT_YET_PAID = (Status.ACTIVE, Status.DEFERRED)


def _any_of(listed: str) -> re.Pattern[str]:
    return re.compile(any_of(listed).replace("_", " ?"))


# The first that is found decides: a "deferred pensioner" is deferred, and so is a "leaver,
# deferred". An underscore stands for a space, which may be missing.
_WORDS = {
    Status.DECEASED: _any_of(
        r"deceased dead died deaths? dec_d dode? doede? afdode? tot tod verstorben\w* gestorben "
        r"decedee?s? deces overleden(?:en)? overlijden fallecid[oa]s? fallecimiento decedut[oaie] "
        "decesso avlid(?:en|na)"
    ),
    Status.ENDED: _any_of(
        r"transfer(?:s|red)? tv_out xfer commut(?:ed|ations?) refund(?:ed)? lapsed? "
        "surrender(?:ed)? ceased expired extinguished ended exited b(?:ought|uy)_out cashed_out "
        "paid_out overfort genkobt abgefunden afgekocht rachete beeindigd erloschen ophort"
    ),
    Status.DEPENDANT: _any_of(
        r"depend[ae]nts? widow(?:er)?s? spouses? survivors? child(?:ren)? orphans? "
        r"beneficiar(?:y|ies) enker? enkemand witwer? hinterbliebene\w* veuve veuf weduwe "
        r"nabestaande\w* viud[oa] vedov[oa] efterlevande"
    ),
    Status.DEFERRED: _any_of(
        r"deferreds? def deferment preserved paid_up vested frozen hvilende fripolice anwarter "
        "slapers? differee? diferid[oa] differit[oa] fribrev"
    ),
    Status.PENSIONER: _any_of(
        r"pensioners? pen retire(?:d|es?|ment) annuitants? in_pay(?:ment)? pensionist(?:er|a)? "
        r"rentner(?:in)? retraitee?s? gepensioneerd\w* jubilad[oa]s? pensionat[oaie] pensionar "
        "pensioneret"
    ),
    Status.ACTIVE: _any_of(
        "actives? in_service contributing employed (?:full|part)_time aktive? actifs? actief "
        "a[ct]tiv[oa]"
    ),
    Status.IN_FORCE: _any_of(
        "in_force alive living live current valid ok levende lebend vivant levend viv[oa] levande"
    ),
    Status.LEFT: _any_of(
        r"leavers? left leaving withdraw(?:n|als?) terminat(?:ed|ions?) resign(?:ed|ation) exits? "
        "inactive cancell?ed closed suspended opted_out udtradt fratradt ausgeschieden bajas? "
        "afgang abgange?"
    ),
}
# With any of these, a label may mean the reverse of its main word, or only a step towards it.
_QUALIFIED = _any_of(
    r"no non not part(?:ly|ial|ially)?(?!_time) pending quoted? requested presumed suspected "
    "former ex pre awaiting due internal transfer(?:s|red)?_in ikke nicht niet"
)
# Whichever of the usual meanings these letters have, the member is alive and is owed a pension.
_WHOLE_LABELS = {"a": Status.IN_FORCE, "p": Status.IN_FORCE, "no liability": Status.ENDED}
_CAPTION_WORDS = _any_of(
    r"members? membership lives list of the all our scheme fund only data extract as at in out "
    r"and service section pensions? er s men women males? females? \d+"
)

_PART_WORDS = _any_of(
    r"[a-z] part page group plan records staff works executives? sheet ark tabelle feuil blad hoja "
    "foglio bestand medlemmer mitglieder deelnemers"
)


@lru_cache(4096)
def status_of(label: str) -> Status | None:
    """The status that a label gives, or None if it is not known or could be read two ways.

    >>> [status_of(text).label for text in ("Widow(er)", "Transferred Out", "Deferred pensioner")]
    ['dependant', 'ended', 'deferred']
    >>> status_of("D"), status_of("Transferred in"), status_of("Spouse of deceased")
    (None, None, None)
    """
    text = " ".join(words(label))
    if text in _WHOLE_LABELS:
        return _WHOLE_LABELS[text]
    matched = [status for status, pattern in _WORDS.items() if pattern.search(text)]
    if (
        not matched
        or _QUALIFIED.search(text)
        or {Status.DECEASED, Status.DEPENDANT} <= set(matched)
    ):
        return None
    if matched[0] is Status.ENDED and Status.DEFERRED in matched and "out" not in text.split():
        # "Transferred to deferred" ends nothing.
        return None
    left_but_alive = Status.LEFT in matched and matched[0] in (Status.ACTIVE, Status.IN_FORCE)
    return Status.LEFT if left_but_alive else matched[0]


def status_before_the_end(label: str) -> int:
    """The status that a label such as "Deceased pensioner" says came first, or NO_STATUS.

    >>> [int(status_before_the_end(text)) for text in ("Death in service", "Deceased")]
    [1, -1]
    """
    text = " ".join(words(label))
    living = (status for status in _WORDS if status in (*IN_PAYMENT, *NOT_YET_PAID))
    return next((status for status in living if _WORDS[status].search(text)), NO_STATUS)


def names_a_part(name: str) -> bool:
    """Whether a sheet's name says at most which sex, status or numbered part of a list it holds.

    >>> [names_a_part(name) for name in ("Female pensioners", "Section B", "Sheet2", "Excluded")]
    [True, True, True, False]
    """
    text = " ".join(word for word in words(name) if not sex_of(word))
    for pattern in (*_WORDS.values(), _CAPTION_WORDS, _PART_WORDS):
        text = pattern.sub("", text)
    return not text.strip()


def names_a_status(caption: str) -> bool:
    """Whether a sheet's name or a title gives one status and says nothing else.

    >>> names_a_status("Deferred members 2024"), names_a_status("Pensioners and deferreds")
    (True, False)
    """
    text = " ".join(words(caption))
    matched = [pattern for pattern in _WORDS.values() if pattern.search(text)]
    return len(matched) == 1 and not _CAPTION_WORDS.sub("", matched[0].sub("", text)).strip()
