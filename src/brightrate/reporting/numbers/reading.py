"""Numbers read back from a text, which another CPU or another release may have written."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping
from decimal import Decimal

NUMBER = re.compile(r"-?\d+(?:\.\d+)?(?:e[-+]?\d{1,3})?")
COMMENT = re.compile(r"(?<!\\)((?:\\\\)*)%[^\r\n]*(?:\r\n|\r|\n)?[ \t]*")
# \def, \let, \newcommand, \@namedef, \cs_set:Npn and their kin, then the name that they define.
DEFINITION = re.compile(
    r"\\(?:[A-Za-z@]*(?:def|let|[cC]ommand|CommandCopy)|(?:cs|tl)_g?(?:set|new)\w*:\w+)(?![A-Za-z])"
    r"[*\s{]*(?:\\expandafter\s*)?(?:\\csname\s*|\\)?(br(?:@[\w@./+-]+|[A-Za-z]+))"
    r"(?![A-Za-z]| \\br_bookmark)"  # within a bookmark, our own lookups stand aside
)


def alike(theirs: str, ours: str, absolute: float = 0.0) -> bool:
    """The same words, and the same numbers up to another CPU's rounding."""
    pairs = zip(NUMBER.findall(theirs), NUMBER.findall(ours), strict=False)
    return theirs == ours or (
        NUMBER.split(theirs) == NUMBER.split(ours)
        and all(math.isclose(float(x), float(y), rel_tol=1e-9, abs_tol=absolute) for x, y in pairs)
    )


def rounds_to(theirs: str, ours: str) -> bool:
    """Whether two numbers are equal, though one may have more digits."""
    places = sorted(int(Decimal(number).as_tuple().exponent) for number in (theirs, ours))
    # Half a unit of the shorter one's last digit.
    slack = 0 if places[0] == places[1] else 0.51 * 10.0 ** min(places[1], 300)
    return math.isclose(float(theirs), float(ours), rel_tol=1e-9, abs_tol=slack)


def definitions(text: str) -> dict[str, list[str]]:
    """Each body that is given to a macro whose name starts with "br"."""
    text = re.sub(r"\^\^([0-9a-f]{2})", lambda code: chr(int(code[1], 16)), text)
    text = COMMENT.sub(r"\1", text)
    found = defaultdict(list)
    for match in DEFINITION.finditer(text):
        found[match[1]].append(_body(text, match.end()))
    return dict(found)


def _body(text: str, start: int) -> str:
    """The next group in braces on this line, or else the rest of the line, as after \\let."""
    line = re.compile(r"[^{\r\n]*").match(text, start)
    opening, depth = line.end() if line else start, 0
    if text[opening : opening + 1] == "{":
        for brace in re.compile(r"(?<!\\)[{}]").finditer(text, opening):
            depth += 1 if brace[0] == "{" else -1
            if not depth:
                return text[opening + 1 : brace.start()]
    return text[start:opening]


def retold(macros: Mapping[str, str], run: str) -> str:
    """The tables that the lookups read, from one numbers.tex, under the name of another `run`."""
    lines = []
    for key, body in macros.items():
        if not (parts := re.fullmatch(r"br@([a-z]+)@(.+)", key)):
            continue
        (kind, name), (first, _, rest) = parts.groups(), body.partition(",")
        if kind == "name" and first[1:] in macros:  # its own macro belongs to the present run
            body = f"{{{macros[first[1:]]}}},{rest}"
        elif kind == "column":
            body = f"{first},{run}{rest}"
        elif kind == "capitals":
            body, name = run + body, run.upper() + name
        place = name if kind == "capitals" else run + name
        lines.append(rf"\expandafter\def\csname br@{kind}@{place}\endcsname{{{body}}}" "\n")
    return "".join(lines)
