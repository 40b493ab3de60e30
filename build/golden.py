"""Record golden masters of every model and cell function, from the samples alone.

python build/golden.py pin             adds new cases and results to tests/golden/masters.json
python build/golden.py pin CASE ...    also replaces these cases, after a figure was corrected
python build/golden.py hashes FILE     writes a hash of every result or, if FILE exists, compares

A refactoring must leave every hash as it was at the commit before, on the same computer.
"""

import json
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests.golden import masters
from tests.golden.cases import cases


def pin(corrected: list[str]) -> None:
    """Add to the masters. A change to any case but those named is refused."""
    pinned = dict(masters.pinned()) if masters.STORED.exists() else {}
    if unknown := set(corrected) - pinned.keys():
        sys.exit(f"There is no case named {', '.join(sorted(unknown))}.")
    breaks = []
    for name, results in cases().items():
        old, new = pinned.get(name, {}), masters.masters_of(results())
        changed = {
            result: list(masters.case_differences({result: master}, new))
            for result, master in old.items()
        }
        if name in corrected:
            old = {result: master for result, master in old.items() if not changed[result]}
        else:
            breaks += [f"{name}, {change}" for changes in changed.values() for change in changes]
        pinned[name] = new | old
    if breaks:
        sys.exit("\n".join(["Nothing was pinned, as this changes released results:", *breaks]))
    masters.STORED.write_text(_a_result_to_a_line(pinned), encoding="utf-8", newline="\n")


def _a_result_to_a_line(pinned: dict[str, dict[str, object]]) -> str:
    def lines(results: dict[str, object]) -> str:
        return ",\n".join(
            f" {json.dumps(name)}:{json.dumps(master, separators=(',', ':'))}"
            for name, master in results.items()
        )

    blocks = (f"{json.dumps(name)}:{{\n{lines(results)}}}" for name, results in pinned.items())
    return "{" + ",\n".join(blocks) + "}\n"


def hashes(path: Path) -> None:
    """Write the hashes to a new file, or list those that differ from an existing one's."""
    now = {
        f"{name}, {part}": masters.exact_hash(result)
        for name, results in cases().items()
        for part, result in results().items()
    }
    if not path.exists():
        path.write_text(json.dumps(now, indent=0), encoding="utf-8")
        print(f"Wrote {len(now):,} hashes to {path}.")
        return
    before = json.loads(path.read_text(encoding="utf-8"))
    if changed := [name for name in before | now if before.get(name) != now.get(name)]:
        sys.exit("\n".join([f"{len(changed):,} results differ:", *changed]))
    print(f"All {len(now):,} results are identical.")


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["pin", *corrected]:
            pin(corrected)
        case ["hashes", path]:
            hashes(Path(path))
        case _:
            sys.exit(__doc__)
