"""The definitions in a TeX file, in whichever way they are spelled."""

import re
from collections import defaultdict

COMMENT = re.compile(r"(?<!\\)((?:\\\\)*)%[^\r\n]*(?:\r\n|\r|\n)?[ \t]*")
# \def, \let, \newcommand, \@namedef, \cs_set:Npn and their kin, then the name that they define.
DEFINITION = re.compile(
    r"\\(?:[A-Za-z@]*(?:def|let|[cC]ommand|CommandCopy)|(?:cs|tl)_g?(?:set|new)\w*:\w+)(?![A-Za-z])"
    r"[*\s{]*(?:\\expandafter\s*)?(?:\\csname\s*|\\)?(br(?:@[\w@.+-]+|[A-Za-z]+))"
)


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
