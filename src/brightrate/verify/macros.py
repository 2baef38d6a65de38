"""Hold an archive's numbers.tex against ours, by what it defines and not by how it is spelled."""

import re

from brightrate.proofs.printed import plain
from brightrate.proofs.tex import definitions
from brightrate.verify import texts
from brightrate.verify.finding import CONFIRMED, NOT_CHECKED, WRONG, Finding

# These hold code, which a later release may write otherwise.
LOOKUPS = ("brValue", "brAt")


def compare(stored: bytes, derived: bytes, same_code: bool) -> Finding:
    theirs, ours = (data.decode(errors="replace") for data in (stored, derived))
    true = definitions(ours)
    for name, bodies in definitions(theirs).items():
        if name in LOOKUPS:
            if len(bodies) > 1:
                return Finding(WRONG, rf"it defines \{name} twice")
        elif false := [body for body in bodies if name in true and not _says(body, true[name][0])]:
            return Finding(WRONG, rf"it makes \{name} {false[0][:60]}, not {true[name][0][:60]}")
    if not (line := texts.first_difference(theirs, ours)):
        return Finding(CONFIRMED)
    if same_code:
        return Finding(WRONG, f"line {line} is not what the datasets give")
    # An earlier release has other comments, and only some of our lines.
    code = [line for line in theirs.splitlines() if line and not line.startswith("%")]
    if all(line in ours.splitlines() and line.startswith(r"\newcommand") for line in code):
        return Finding(CONFIRMED)
    return Finding(NOT_CHECKED, "made by other code; our macros agree, but it holds other TeX too")


def _says(theirs: str, ours: str) -> bool:
    """The same numbers, though one may have more digits, and nothing else."""
    first, second = (re.sub(r"\\ensuremath|[{}\s]", "", plain(body)) for body in (theirs, ours))
    pairs = zip(texts.NUMBER.findall(first), texts.NUMBER.findall(second), strict=False)
    same_words = texts.NUMBER.split(first) == texts.NUMBER.split(second)
    return same_words and all(texts.rounds_to(*pair) for pair in pairs)
