"""The copy of its data that each chart keeps, which previews and Protected View show."""

import html
import re
from collections.abc import Callable, Sequence

from xlmort.hosts.file.cells import escape_text
from xlmort.sheet.port import Cell

_REFERENCE = re.compile(
    r"<(?P<prefix>\w+:|)(?P<kind>num|str|multiLvlStr)Ref>\s*"
    r"(?P<formula><(?P=prefix)f>(?P<text>[^<]*)</(?P=prefix)f>)"
    r"(?P<rest>.*?)</(?P=prefix)(?P=kind)Ref>",
    re.DOTALL,
)
_FORMAT_CODE = re.compile(r"<(\w+:|)formatCode>[^<]*</\1formatCode>")


def refresh_caches(xml: str, values_at: Callable[[str], Sequence[Cell] | None]) -> str:
    """A chart part with each cache rewritten, or dropped if ``values_at`` cannot follow it."""

    def refreshed(match: re.Match[str]) -> str:
        prefix, kind = match["prefix"], match["kind"]

        def element(name: str, inner: str) -> str:
            return f"<{prefix}{name}>{inner}</{prefix}{name}>"

        values = None if kind == "multiLvlStr" else values_at(html.unescape(match["text"]))
        if values is None:
            return element(f"{kind}Ref", match["formula"])
        points = "".join(
            f'<{prefix}pt idx="{i}"><{prefix}v>{_as_xml(value)}</{prefix}v></{prefix}pt>'
            for i, value in enumerate(values)
            if isinstance(value, float) or (kind == "str" and isinstance(value, str))
        )
        code = _FORMAT_CODE.search(match["rest"])
        count = f'<{prefix}ptCount val="{len(values)}"/>'
        cache = element(f"{kind}Cache", (code[0] if code else "") + count + points)
        return element(f"{kind}Ref", match["formula"] + cache)

    return _REFERENCE.sub(refreshed, xml)


def _as_xml(value: float | str) -> str:
    return escape_text(value) if isinstance(value, str) else repr(value).removesuffix(".0")
