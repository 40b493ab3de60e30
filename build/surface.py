"""Pin the public names in tests/stored/surface.json. It only adds: any break is refused."""

import json
import re
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import xlmort as xm
from tests.models.test_contract import OPTIONS, case
from tests.support import surface
from xlmort.models.registry import MODELS


def model_tables(name: str) -> list[str]:
    """The tables of the fit that the contract's test makes."""
    data, reference, _ = case(name)
    return sorted(xm.fit(name + OPTIONS.get(name, ""), data, reference=reference).tables)


if __name__ == "__main__":
    found = surface.declared() | {
        "model tables": {name: model_tables(name) for name in MODELS},
        "example tables": surface.example_tables(),
    }
    old = surface.pinned() if surface.STORED.exists() else {}
    if lost := list(surface.broken(old, found, "surface")):
        sys.exit("\n".join(["Nothing was pinned, as this breaks users' work:", *lost]))
    text = json.dumps(found, indent=1, sort_keys=True)
    # A list to a line keeps the file short, and a change to it easy to read.
    text = re.sub(r"\[\n[^\]]*\]", lambda listed: json.dumps(json.loads(listed[0])), text)
    surface.STORED.write_text(text + "\n", encoding="utf-8", newline="\n")
    print("\n".join(surface.added(old, found, "pinned")) or "Nothing is new.")
