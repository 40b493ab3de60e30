"""The words that a workbook or a command shows in place of the name of a column or a table."""

import re

# Names that cannot be put into words one part at a time.
_WHOLE = {
    "age_period": "Age-period",
    "amounts_ratio": "Ratio by amounts",
    "closing": "Extension to high ages",
    "discount": "Discount factor",
    "half_life": "Half-life",
    "jump_off": "Jump-off",
    "log_likelihood": "Log-likelihood",
    "maxeig": "Maximum eigenvalue",
    "mu": "Force of mortality",
    "p_value": "p-value",
    "run_off": "Run-off",
    "sd": "Standard deviation",
    "t_ratio": "t-ratio",
}
# Parts of names, between underscores. The longer of two that start alike comes first.
_PARTS = {
    "p_value": "p-value",
    "jump_off": "jump-off",
    "lee_carter": "Lee-Carter",
    "li_lee": "Li-Lee",
    "df": "degrees of freedom",
    "maxeig": "maximum eigenvalue",
    "r2": "R²",
    "se": "standard error",
    "var": "VaR",
    "yearly": "annual",
    **{
        word: word.upper()
        for word in ("aic", "bic", "fpe", "fsa", "hq", "id", "mape", "rms", "rmse", "sc", "scr")
    },
    "sd": "SD",
}
_PART = re.compile(rf"(?<![^_])({'|'.join(_PARTS)})(?![^_])")
_LIMIT = re.compile(r"(?:(\w+)_)?(low|high)_(\d\d)")
# A parameter's symbol, such as q, bL or kappa1, keeps its case: a law may have both c and C.
_SYMBOL = re.compile(r"([a-z]|[a-z]+\d+|alpha|beta|gamma|kappa|lambda|theta|zeta)(_|$)")


def heading(name: object) -> str:
    """A name in words. Years, percentiles and labels that are not such names stay as they are.

    >>> [heading(name) for name in ("low_95", "best_by_bic", "annuity_high_95", "q", 2012)]
    ['Lower 95% limit', 'Best by BIC', 'Annuity, upper 95% limit', 'q', '2012']
    """
    text = str(name)
    if text in _WHOLE:
        return _WHOLE[text]
    if re.fullmatch(r"[A-Za-z][A-Z]?_[a-z]+", text):
        symbol, _, rest = text.partition("_")
        return f"{symbol} {_PARTS.get(rest, rest)}"
    if not re.fullmatch(r"[a-z][a-z0-9_]*", text):
        return text
    if limit := _LIMIT.fullmatch(text):
        words = f"{'lower' if limit[2] == 'low' else 'upper'} {limit[3]}% limit"
        return f"{heading(limit[1])}, {words}" if limit[1] else words.capitalize()
    words = _PART.sub(lambda part: _PARTS[part[1]], text).replace("_", " ")
    return words if _SYMBOL.match(text) else words[0].upper() + words[1:]
