"""Fill the Jinja template that stands beside a module."""

from base64 import b64encode
from pathlib import Path

import jinja2

from brightrate import paper
from brightrate.publication import mathematics, verdicts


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
    environment.filters |= {"maths": mathematics.typeset, "number": mathematics.number}
    template = environment.get_template(Path(module_file).with_suffix(".jinja").name)
    return template.render(paper=paper, verdicts=verdicts, **values)
