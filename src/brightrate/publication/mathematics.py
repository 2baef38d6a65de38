"""Set the plain-text maths of a claim or a remark as HTML, which needs no script and no font."""

import re

from markupsafe import Markup, escape

# A letter that stands alone is a variable, but for the article. So are these runs of letters.
VARIABLES = r"(?:RT|Gs|Gt|dt|ds|nR|[B-Zb-zα-ω])"
RULES = [
    (rf"(?<![A-Za-z0-9_&;’-]){VARIABLES}(?![A-Za-z;])|(?<=[0-9])[RTγ](?![a-z])", r"<i>\g<0></i>"),
    (r"(?<=</i>)_([A-Za-z]+)", r"<sub>\1</sub>"),
    (r"(?<=</i>)★", "<sub>★</sub>"),
    (r"(?<=</i>)\^(½|\w+)", r"<sup>\1</sup>"),
    (r"†", "<sup>†</sup>"),
]
POWER_OF_TEN = re.compile(r"(?<=[0-9)])e\+?(-?)0*([0-9]+)\b")


def number(text: str) -> Markup:
    """Only its powers of ten."""

    def raised(power: re.Match[str]) -> str:
        return f"×10<sup>{power[1].replace('-', '−')}{power[2]}</sup>"

    return Markup(POWER_OF_TEN.sub(raised, str(escape(text))))


def typeset(text: str) -> Markup:
    page = str(escape(text))
    for pattern, replacement in RULES:
        page = re.sub(pattern, replacement, page)
    return number(Markup(page))
