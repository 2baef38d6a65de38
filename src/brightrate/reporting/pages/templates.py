"""Fill the Jinja template that stands beside a module."""

import re
from base64 import b64encode
from pathlib import Path

import jinja2
from markupsafe import Markup, escape

from brightrate.common import paper
from brightrate.reporting.pages import verdicts


def fill(module_file: str, *, html: bool, **values: object) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader([Path(module_file).parent, Path(__file__).parent]),
        autoescape=html,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["base64"] = lambda data: b64encode(data).decode()
    environment.filters |= {"maths": typeset, "number": number}
    template = environment.get_template(Path(module_file).with_suffix(".jinja").name)
    return template.render(paper=paper, verdicts=verdicts, **values)


# Set the plain-text maths of a claim or a remark as HTML, which needs no script and no font.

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
    """Set only the powers of ten in a text."""

    def raised(power: re.Match[str]) -> str:
        return f"×10<sup>{power[1].replace('-', '−')}{power[2]}</sup>"

    return Markup(POWER_OF_TEN.sub(raised, str(escape(text))))


def typeset(text: str) -> Markup:
    page = str(escape(text))
    for pattern, replacement in RULES:
        page = re.sub(pattern, replacement, page)
    return number(Markup(page))
