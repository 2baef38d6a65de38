"""Fill the Jinja template that stands beside a module."""

from pathlib import Path
from typing import Any

import jinja2

from brightrate import paper


def fill(module_file: str, *, html: bool, **values: Any) -> str:
    environment = jinja2.Environment(
        autoescape=html,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    source = Path(module_file).with_suffix(".jinja").read_text("utf-8")
    return environment.from_string(source).render(paper=paper, **values)
