"""A flat source as a tree: words and commands, within the things that hold them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property

from brightrate.writing.manuscript.tokens import Kind, Tokens, plain

# BibTeX's letter for each of an author's papers of one year, which is renumbering.
SAME_YEAR = re.compile(r"\{\\natexlab\{\w\}\}")


class Role(Enum):
    WORD = auto()
    """It prints in its place, and is marked as a whole. So is a term of a formula."""
    LISTING = auto()
    PICTURE = auto()
    ITEM = auto()
    LAYOUT = auto()
    """It prints nothing, and belongs to the words around it."""
    SETTING = auto()
    """What it does to the page cannot be marked."""
    # These have children.
    GROUP = auto()
    COMMAND = auto()
    ENVIRONMENT = auto()
    FORMULA = auto()
    DISPLAY = auto()
    VALUE = auto()
    """Of a key, in a command's argument."""
    ROW = auto()
    CELL = auto()
    REFERENCE = auto()


LEAVES = (Role.WORD, Role.LISTING, Role.PICTURE, Role.ITEM, Role.LAYOUT, Role.SETTING)
UNPRINTED = (Role.ITEM, Role.LAYOUT, Role.SETTING)


@dataclass(eq=False)
class Node:
    role: Role
    name: str
    """Of its command or its environment, or a reference's key."""
    opening: Tokens
    """All of a leaf, and otherwise what comes before its children."""
    children: list["Node"] = field(default_factory=list)
    closing: Tokens = field(default_factory=Tokens)
    lead: Tokens = field(default_factory=Tokens)
    """The white space before it."""
    look: str = ""
    """For a picture, what it shares with each that looks the same."""

    @property
    def is_leaf(self) -> bool:
        return self.role in LEAVES

    @property
    def is_inline(self) -> bool:
        return self.role in (Role.WORD, Role.FORMULA, Role.GROUP)

    @property
    def starts_paragraph(self) -> bool:
        return any(token.kind is Kind.PARAGRAPH or token.text == r"\par" for token in self.lead)

    def tokens(self) -> Tokens:
        """Without its own lead."""
        inner = [token for child in self.children for token in (*child.lead, *child.tokens())]
        return [*self.opening, *inner, *self.closing]

    def leaves(self) -> Iterator["Node"]:
        if self.is_leaf:
            yield self
        for child in self.children:
            yield from child.leaves()

    @cached_property
    def shell(self) -> str:
        """All but its children. A space counts only within a word or a setting."""
        text = f"{plain(self.opening)} {plain(self.closing)}".strip()
        return (
            text if self.role in (Role.WORD, Role.SETTING, Role.LISTING) else "".join(text.split())
        )

    @cached_property
    def key(self) -> str:
        """Equal for two nodes that differ only in white space."""
        if self.look:
            return self.shell.rpartition("{")[0] + self.look
        if self.is_leaf:
            is_formula = self.role is Role.WORD and self.name == "$"
            return "".join(self.shell.split()) if is_formula else SAME_YEAR.sub("", self.shell)
        pairs = zip([None, *self.children], self.children, strict=False)
        inner = ("¶" * breaks_paragraph(before, node) + node.key for before, node in pairs)
        return f"{self.shell}({' '.join(inner)})"


def breaks_paragraph(before: Node | None, node: Node) -> bool:
    """Beside a heading, a float or a display, an empty line is only white space."""
    return bool(before and before.is_inline and node.is_inline and node.starts_paragraph)
