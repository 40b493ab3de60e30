"""The usual words for columns, in English and seven other languages.

Those are Danish, German, French, Dutch, Spanish, Italian and Swedish. The words are written without
case, accents or spaces, as ``names.words`` leaves them.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from xlmort.data.intake.options import DECEMBER, JANUARY, MID_YEAR
from xlmort.names import plain
from xlmort.strata import SEX_WORDS


def meanings(lists: Mapping[str, str]) -> dict[str, str]:
    """Each word's meaning, given each meaning's words with spaces between them."""
    return {word: meaning for meaning, listed in lists.items() for word in listed.split()}


DIMENSIONS = meanings(
    {
        "year": (
            "year years yr calendaryear yearofdeath time timeperiod period ar aar kalenderar tid "
            "jahr kalenderjahr annee jaar kalenderjaar periode perioden"
        ),
        "age": "age ages x ageclass agegroup ageband attainedage agelastbirthday ageatdeath alder "
        "aldersgruppe alter altersgruppe altersjahre agerevolu groupedage leeftijd leeftijdsgroep",
        "width": "width",
        "sex": "sex gender kon koen geschlecht sexe geslacht",
        "group": "group gruppe groupe groep",
        "region": "region country geo geolabels popname area land omrade pays regio",
        "cause": "cause causeofdeath arsag dodsarsag ursache todesursache causededeces oorzaak "
        "doodsoorzaak",
        "cohort": "cohort yearofbirth birthyear kohorte fodselsar geburtsjahr generation cohorte "
        "geboortejaar",
        "measure": "measure variable quantity indicator",
    }
)
# A column with one of these headings gives way to one that has a heading above.
LESSER_DIMENSIONS = meanings(
    {
        "year": "ano anno periodo studyyear investigationyear exposureyear observationyear",
        "age": "agelast agelb agenearest agenearestbirthday agenext agenextbirthday "
        "exactage ageexact singleyearages singleyearofage fiveyearagegroups tenyearagegroups "
        "agegroups altersjahre vollendetesalter edad edades grupodeedad eta classedieta "
        "aldersgrupp",
        "sex": "mf fm sexo sesso genero sexmf gendermf",
        "group": "grupo gruppo grupp",
        "cause": "causa causademuerte causadimorte dodsorsak",
        "cohort": "yob birthcohort jahrgang geburtsjahrgang anneedenaissance anodenacimiento "
        "annodinascita fodelsear",
    }
)
# "at risk" may be central or initial, and "rate" may be mu or q.
MEASURES = meanings(
    {
        "deaths": "deaths death dead actualdeaths observeddeaths magec dode doede dodsfald "
        "doedsfald todesfalle todesfaelle sterbefalle sterbefaelle gestorbene tote deces morts "
        "sterfgevallen overledenen overlijdens doden defunciones muertes fallecidos "
        "fallecimientos decessi morti deceduti doda dodsfall avlidna",
        "exposure": "exposure exposures centralexposure centralexposures centralexposedtorisk "
        "exposuretorisk personyears eksponering risikotid personar exposition expositions "
        "personenjahre anneespersonnes personnesannees blootstelling persoonsjaren "
        "centraletr etrcentral exposedtoriskcentral exposurecentral exposurescentral lifeyears "
        "yearsofexposure exposureyears exposicion anospersona esposizione annipersona exponering "
        "risktid",
        "initial": "initialexposure initialexposures initialexposedtorisk initialetr etrinitial "
        "exposedtoriskinitial exposureinitial exposuresinitial",
        "at risk": "exposedtorisk etr lives atrisk bestand effectif expuestos expuestosalriesgo "
        "esposti espostialrischio",
        "population": "population pop pjan pjangroup befolkning folketal middelfolketal "
        "bevolkerung bevoelkerung einwohner bevolking inwoners poblacion popolazione folkmangd "
        "medelfolkmangd",
        "mu": "mx mu mux force deathrate deathrates centraldeathrate forceofmortality intensity "
        "intensitet dodsintensitet sterberate sterbeziffer tauxdemortalite sterftecijfer nmx",
        "q": "qx probabilityofdeath probabilityofdying deathprobability deathprobabilities "
        "mortalityofgroup dodssandsynlighed dodshyppighed sterbewahrscheinlichkeit "
        "quotientdemortalite quotientsdemortalite sterftekans sterftekansen nqx "
        "probabilidaddemuerte riesgodemuerte probabilitadimorte dodsrisk dodsrisker",
        "rate": "rate rates mortalityrate mortalityrates tasademortalidad tassodimortalita dodstal",
        "survivors": "lx survivors overlevende uberlebende survivants overlevenden supervivientes "
        "sopravviventi kvarlevande",
        "expectancy": "lifeexpectancy averagelifeexpectancy expectationoflife expectationsoflife "
        "middellevetid restlevetid lebenserwartung esperancedevie levensverwachting "
        "esperanzadevida "
        "speranzadivita medellivslangd",
        "improvements": "improvement improvements levetidsforbedringer",
    }
)
# Beside a column that is headed plainly as exposure, one with such a heading is not used.
LESSER_MEASURES = frozenset(
    ["lifeyears", "yearsofexposure", "exposureyears", "centraletr", "exposedtorisk(central)"]
)
# These mean something as a heading, but not within a title.
HEADING_MEASURES = meanings(
    {
        "deaths": "d dx dxt actual actuals",
        "exposure": "e ex ext",
        "q": "q 1qx 5qx",
        "rate": "mortality dodelighed sterblichkeit mortalite",
    }
)
# In the notation of much of Europe, y is a woman's age where x is a man's.
WOMENS_MEASURES = meanings(
    {"deaths": "dy", "exposure": "ey", "q": "qy", "mu": "muy my", "survivors": "ly"}
)
# The day on which a population was counted.
TIMINGS = meanings(
    {
        JANUARY: "1january 1stjanuary january1 1jan jan1 1januar 1janvier 1erjanvier 1januari "
        "startofyear firstdayofthequarter primo",
        MID_YEAR: "midyear 1july 30june average mean medio jahresmitte moyenne gemiddelde",
        DECEMBER: "31december 31dezember 31decembre december31 yearend endofyear ultimo",
    }
)
IMPLIED_TIMINGS = {
    "pjan": JANUARY,
    "pjangroup": JANUARY,
    "middelfolketal": MID_YEAR,
    "medelfolkmangd": MID_YEAR,
}
_SUMS = (
    "total totals sum all both bothsexes ialt alle insgesamt gesamt summe zusammen ensemble totaal "
    "totale totali totalt summa samtliga ambossexos subtotal subtotals subtotaal zwischensumme"
)
TOTALS = frozenset(_SUMS.split())
# A heading of these alone says only that numbers follow.
_VALUES = (
    "value values obsvalue count number n antal anzahl nombre aantal wert valeur waarde "
    "ziffer numero valor valore varde"
)
_SMALL_WORDS = "no of on at in year years der de di indhold vaerdi jahre"
FILLERS = frozenset(f"{_VALUES} {_SMALL_WORDS}".split())
_LONGEST_PHRASE = 6


def _known(phrase: str) -> dict[str, Any] | None:
    if phrase in MEASURES:
        implied = {"timing": IMPLIED_TIMINGS[phrase]} if phrase in IMPLIED_TIMINGS else {}
        return {"measure": MEASURES[phrase]} | implied
    if phrase in WOMENS_MEASURES:
        return {"measure": WOMENS_MEASURES[phrase], "sex": "female"}
    for what, table in (("measure", HEADING_MEASURES), ("sex", SEX_WORDS), ("timing", TIMINGS)):
        if phrase in table:
            return {what: table[phrase]}
    return {"total": True} if phrase in TOTALS else {} if phrase in FILLERS else None


def with_lost_letters(text: str) -> str:
    """Put back the letter that a wrong encoding destroyed, in words that are known.

    >>> with_lost_letters("m\\ufffdnnlich;1-J\\ufffdhrige")
    'männlich;1-Jährige'
    """
    known = {*SEX_WORDS, *MEASURES, *DIMENSIONS, "jahrige", "arige"}

    def mended(word: re.Match[str]) -> str:
        guesses = (word[0].replace("\ufffd", letter) for letter in "äöüåøæéè")
        return next((guess for guess in guesses if plain(guess) in known), word[0])

    return re.sub(r"(?<![A-Za-z])[A-Za-z]{0,20}\ufffd[A-Za-z\ufffd]{1,20}", mended, text)


def phrases(words: Sequence[str]) -> Iterator[tuple[str, dict[str, Any] | None]]:
    """The longest known phrases from left to right, with what each says; None for other words."""
    start = 0
    while start < len(words):
        for stop in range(min(start + _LONGEST_PHRASE, len(words)), start, -1):
            if (meaning := _known(phrase := "".join(words[start:stop]))) is not None:
                break
        yield phrase, meaning
        start = stop
