"""`brightrate diff`: what changed between two versions of the paper."""

import json
from argparse import Namespace
from collections.abc import Iterator

from brightrate.history import difference
from brightrate.history.difference import Difference, Pairs
from brightrate.history.past import Past
from brightrate.pipeline.config.write import brief
from brightrate.text import printable, some

LISTED = 8


def run(arguments: Namespace) -> None:
    past = Past(arguments.name)
    old = None if arguments.old is None else past.open(arguments.old)
    new = past.now() if arguments.new is None else past.open(arguments.new)
    old = old or past.previous(new)
    found = difference.between(old, new)
    if arguments.json:
        numbers = {
            name: {"old": old and old["value"], "new": new and new["value"], "sigma": change.sigma}
            for name, change in found.numbers.items()
            for old, new in [change]
        }
        print(json.dumps(vars(found) | {"numbers": numbers}, indent=1))
    else:
        print(printable("\n".join([f"From {old.label} to {new.label}", *_lines(found)])))


def _lines(found: Difference) -> Iterator[str]:
    code = [name for name in found.software if name.endswith((".py", ".jinja"))]
    versions = {name: pair for name, pair in found.software.items() if name not in code}
    # A claim that only one side has is no change of verdict, unless it does not pass.
    lone = [name for name, pair in found.claims.items() if set(pair) == {"pass", None}]
    verdicts = {name: pair for name, pair in found.claims.items() if name not in lone}
    sections = {
        "Settings": _arrows(found.settings),
        "Software": _arrows(versions) | ({"code": some(code, LISTED)} if code else {}),
        "Numbers": {name: str(change) for name, change in found.numbers.items()},
        "Claims": _arrows(verdicts)
        | ({"on one side only, and passing": some(lone)} if lone else {}),
        "Figures": dict.fromkeys(found.figures, ""),
    }
    for title, rows in sections.items():
        yield f"\n{title}" if rows else f"\n{title}: no change"
        width = max(map(len, rows), default=0)
        yield from (f"  {name:<{width}}  {text}".rstrip() for name, text in rows.items())
    if found.files:
        yield f"\nOther files that differ: {some(found.files)}"
    yield from (f"Note: {note}." for note in found.notes)


def _arrows(pairs: Pairs) -> dict[str, str]:
    return {name: f"{brief(old)} → {brief(new)}" for name, (old, new) in pairs.items()}
