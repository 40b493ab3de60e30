"""The pieces of formulas that the graduation template's sheets share."""


def first(handle: str, table: str, column: str) -> str:
    """The first value in a column of a table, for the sex shown."""
    return f'INDEX(MORT_TABLE({handle}, "{table}", "{column}", shown_sex), 2, 1)'


def law(years: str, options: str) -> str:
    """The chosen law's fit. ``options`` continues a quoted text, and so must close its quotes."""
    return f'MORT_FIT(law, data, ages, {years}, , excluded, "scaled_errors=yes; {options})'


def annuity(basis: str, year: str = "last_year") -> str:
    """The annuity at the chosen age and interest."""
    return f"MORT_ANNUITY({basis}, age, {year}, sex, interest:interest)"


def latest_years(name: str, count: int) -> str:
    """The years in an input or, if that is blank, the last ``count`` that the data hold."""
    start = f"MAX(data_first_year, last_year - {count - 1})"
    return f'=IF(LEN({name}) = 0, {start} & "-" & last_year, {name} & "")'
