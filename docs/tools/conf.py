"""How Sphinx builds the manual. Its pages are plain Markdown, which GitHub shows as well."""

import re
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx

project = html_title = "brightrate"
extensions = ["myst_parser"]
html_theme = "furo"
html_static_path, html_css_files = ["style"], ["manual.css"]
html_show_copyright = html_show_sphinx = html_copy_source = False
html_math_renderer = "mathml"
smartquotes = False  # it would turn the two hyphens of a flag into a dash
highlight_language = "text"
myst_enable_extensions = ["dollarmath", "html_image"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 3


def add_contents(_: Sphinx, page: str, source: list[str]) -> None:
    """The sidebar is the list of pages under each heading of the index."""
    if page != "index":
        return
    for section in source[0].split("\n## ")[1:]:
        title, pages = section.partition("\n")[0], re.findall(r"(?m)^- \[.*?\]\((.*?)\)", section)
        source[0] += "\n".join(
            ["\n```{toctree}", ":hidden:", f":caption: {title}", *pages, "```\n"]
        )


def as_mathml(writer: Any, node: nodes.Element) -> None:
    """Browsers set MathML themselves, so the pages need no script from another host."""
    is_block = isinstance(node, nodes.math_block)
    maths = convert(node.astext(), display="block" if is_block else "inline")
    # As operators, the bar of a ket and a slash would get the space of a plus sign.
    maths = re.sub(r"<mo(?=[^>]*>&#x000(7C|2F);)", '<mo lspace="0" rspace="0"', maths)
    writer.body.append(f'<div class="equation">{maths}</div>' if is_block else maths)
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_contents)
    app.add_html_math_renderer("mathml", (as_mathml, None), (as_mathml, None))
