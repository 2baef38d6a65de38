"""From tokens to the tree. Whatever is not understood becomes a leaf, so any text can be parsed."""

import re
from collections.abc import Collection
from itertools import takewhile

from brightrate.writing.manuscript.definitions import definition
from brightrate.writing.manuscript.marking import vocabulary as known
from brightrate.writing.manuscript.marking.formulas import is_space, terms
from brightrate.writing.manuscript.marking.tree import Node, Role
from brightrate.writing.manuscript.tokens import BLANK, Kind, Reader, Token, Tokens, plain

# An argument of an unknown command is prose, and no name or key, from so many words on.
PROSE = 3
# A formula with up to so many tokens is marked like a word.
SHORT_FORMULA = 14
OPERANDS_END = ("}", r"\else", r"\fi", r"\relax")
KEYS = re.compile(r"[a-z]{2,} ?= ?\{")
MATHS = {"$": "$", r"\(": r"\)", r"\[": r"\]"}


class Parser:
    def __init__(self, unbreakable: Collection[str]) -> None:
        """The `unbreakable` commands are marked as a whole, like a word."""
        self.unbreakable = unbreakable

    def preamble(self, tokens: Tokens) -> tuple[list[Node], Tokens]:
        """Its title, authors and abstract, and each other statement as a setting."""
        reader, nodes, lead = Reader(tokens), list[Node](), Tokens()
        while reader:
            start, token = reader.at, reader.take()
            if token.kind in BLANK:
                lead.append(token)
                continue
            is_front = known.FRONT.fullmatch(token.text) or token.text == r"\begin"
            node = self._node(token, reader) if is_front else None
            if not (node and (node.role is Role.COMMAND or node.name == "abstract")):
                reader.at = start + 1
                if token.text == "{":
                    reader.until("}")
                elif not definition(token, reader):
                    _read_setting(token, reader)
                node = Node(Role.SETTING, token.text, reader.since(start))
            node.lead, lead = lead, []
            nodes.append(node)
        return nodes, lead

    def text(self, tokens: Tokens) -> tuple[list[Node], Tokens]:
        """Its nodes, and the white space after them."""
        reader, nodes, lead = Reader(tokens), list[Node](), Tokens()
        while reader:
            token = reader.take()
            if is_space(token):
                lead.append(token)
                continue
            node = self._node(token, reader)
            is_joined = all(each.kind is Kind.NOTHING for each in lead)
            if nodes and is_joined and node.role is nodes[-1].role is Role.WORD:
                nodes[-1].opening += [*lead, *node.opening]
                nodes[-1].name = nodes[-1].name or node.name
            else:
                node.lead = lead
                nodes.append(node)
            lead = []
        return nodes, lead

    def _node(self, token: Token, reader: Reader) -> Node:
        start = reader.at - 1
        if token.kind is Kind.VERBATIM:
            return Node(
                Role.LISTING if token.text.startswith(r"\begin") else Role.WORD, "", [token]
            )
        if token.text in MATHS and (node := _formula(token, reader)):
            return node
        if token.text == "{" and (inside := reader.until("}")) is not None:
            node = self._holder(Role.GROUP, "", [token], inside, reader.since(reader.at - 1))
            return _word_if_short(node)
        if token.text in ("&", "{", "}", *MATHS, *MATHS.values()):
            return Node(Role.LAYOUT if token.text == "&" else Role.SETTING, token.text, [token])
        if token.kind is Kind.TEXT:
            return Node(Role.WORD, "", [token])
        if definition(token, reader):
            return Node(Role.SETTING, token.text, reader.since(start))
        if token.text in (r"\begin", r"\end"):
            return self._environment(token, reader)
        return self.command(token, reader)

    def _holder(
        self, role: Role, name: str, opening: Tokens, inside: Tokens, closing: Tokens
    ) -> Node:
        has_keys = role is Role.COMMAND and KEYS.match(plain(inside[:9]))
        children, space = self._values(inside) if has_keys else self.text(inside)
        if known.BIBLIOGRAPHY.fullmatch(name):
            children = _references(children)
        elif known.TABLE.fullmatch(name) or any(child.name == "&" for child in children):
            children = _rows(children)
        return Node(role, name, opening, children, [*space, *closing])

    def _values(self, tokens: Tokens) -> tuple[list[Node], Tokens]:
        """As in city={Bonn}, country=Germany. Only what follows each = is text."""
        reader, nodes = Reader(tokens), list[Node]()
        while reader:
            start, key = reader.at, plain(reader.until("=") or []).strip(", ")
            if not key:
                break
            if (value := reader.group(over_spaces=True)) is not None:
                opening, closing = (
                    tokens[start : reader.at - len(value) - 1],
                    [tokens[reader.at - 1]],
                )
            else:
                opening, closing, first = reader.since(start), [], reader.at
                reader.at = len(tokens) if reader.until(",") is None else reader.at - 1
                value = reader.since(first)
            nodes.append(self._holder(Role.VALUE, key, opening, value, closing))
            start = reader.at
        return nodes, tokens[start:]

    def command(self, token: Token, reader: Reader) -> Node:
        start, name = reader.at - 1, token.text
        if (role := _read_unprinted(token, reader)) is not None:
            return Node(role, name, reader.since(start))
        is_holder, is_style = known.is_holder(name), known.STYLE.fullmatch(name)
        count = known.ARGUMENTS.get(name, 1) if is_holder or is_style else None
        spans = _read_arguments(reader, count) if name[-1].isalpha() else []
        if not name[-1].isalpha() and name[-1] in "'`^\"~=.":
            reader.argument()  # an accent
        whole = reader.since(start)
        if known.PICTURE.fullmatch(name):
            return Node(Role.PICTURE, name, whole)
        if not spans or name in self.unbreakable or (known.WHOLE.fullmatch(name) and not is_style):
            return Node(Role.SETTING if is_holder else Role.WORD, name * is_holder, whole)
        body = spans[-1] if count else max(spans, key=lambda span: span.stop - span.start)
        parts = slice(start, body.start), body, slice(body.stop, reader.at)
        node = self._holder(Role.COMMAND, name, *(reader.tokens[part] for part in parts))
        return node if is_holder else _word_if_short(node, 1 if is_style else PROSE - 1)

    def _environment(self, token: Token, reader: Reader) -> Node:
        start, name = reader.at - 1, plain(reader.group(over_spaces=True) or [])
        if token.text == r"\begin":
            _read_environment_arguments(reader, name)
        opening = reader.since(start)
        if known.WRAPPER.fullmatch(name):
            return Node(Role.LAYOUT, token.text, opening)
        if token.text == r"\end" or not (parts := reader.environment(name)):
            return Node(Role.SETTING, token.text, opening)
        if known.DRAWING.fullmatch(name):
            return Node(Role.SETTING, name, reader.since(start))
        if known.DISPLAY.fullmatch(name) or _is_maths(name, parts[0]):
            children, space = terms(parts[0])
            return Node(Role.DISPLAY, name, opening, children, [*space, *parts[1]])
        return self._holder(Role.ENVIRONMENT, name, opening, *parts)


def _is_maths(name: str, inside: Tokens) -> bool:
    """An environment of the author's is a display if it has what only a formula can."""
    texts = {token.text for token in inside}
    is_known = known.FLOAT.fullmatch(name) or known.BIBLIOGRAPHY.fullmatch(name)
    opens_none = texts.isdisjoint([*MATHS, r"\ensuremath", r"\item", r"\ce", r"\begin"])
    return opens_none and not is_known and not texts.isdisjoint(["^", r"\frac", r"\sum"])


def _word_if_short(node: Node, most: int = 1) -> Node:
    words = [child for child in node.children if not known.FONT.fullmatch(child.name)]
    if len(words) <= most and all(child.role is Role.WORD for child in words):
        return Node(Role.WORD, "", node.tokens())
    return node


def _formula(token: Token, reader: Reader) -> Node | None:
    start = reader.at - 1
    is_double = token.text == "$" and reader.peek() == "$" and reader.skip("$")
    opening = reader.since(start)
    if (inside := reader.until(MATHS[token.text])) is None or (is_double and not reader.skip("$")):
        reader.at = start + 1
        return None
    role = Role.DISPLAY if is_double or token.text == r"\[" else Role.FORMULA
    if role is Role.FORMULA and sum(each.kind not in BLANK for each in inside) <= SHORT_FORMULA:
        return Node(Role.WORD, "$", reader.since(start))
    closing = reader.since(start + len(opening) + len(inside))
    children, space = terms(inside)
    return Node(role, "", opening, children, [*space, *closing])


def _read_unprinted(token: Token, reader: Reader) -> Role | None:
    """Read a command that prints nothing itself. None, and nothing is read, for any other."""
    name = token.text
    if any(kind.fullmatch(name) for kind in (known.FONT, known.BARE_LAYOUT, known.STEP)):
        return Role.LAYOUT
    if name in (r"\item", r"\bibitem"):
        reader.group("[]", over_spaces=True)
        if name == r"\bibitem":
            reader.argument()
        return Role.ITEM
    if known.ROW_END.fullmatch(name):
        reader.skip("*")
        reader.group("[]")
        return Role.LAYOUT
    if known.LAYOUT.fullmatch(name) or known.RULE.fullmatch(name):
        reader.skip("*")
        reader.group("[]")
        reader.group("()" if name == r"\cmidrule" else "[]")
        # What follows a plain rule in braces is the next cell.
        if not name.endswith(("hline", "data", "head", "foot", "break", "r", "prule", "mrule")) or (
            name.endswith("color")
        ):
            for _ in range(3 if name == r"\specialrule" else name != r"\midrule"):
                reader.group(over_spaces=True)
        return Role.LAYOUT
    if known.DIAGRAM.fullmatch(name):
        while reader and reader.group() is None:
            reader.take()
        return Role.SETTING
    if known.SETTING.fullmatch(name) or known.PRIMITIVE.fullmatch(name):
        _read_setting(token, reader)
        return Role.SETTING
    return None


def _read_setting(token: Token, reader: Reader) -> None:
    """With its arguments."""
    is_definition = token.text.lower().startswith((r"\new", r"\renew", r"\declare", r"\set"))
    if known.PRIMITIVE.fullmatch(token.text) or reader.peek() == "=":
        _read_operands(reader)
        while any(reader.skip(word, over_spaces=True) for word in ("plus", "minus")):
            reader.skip(" ")
            _read_operands(reader)
        return
    reader.skip("*")
    if is_definition and reader.peek().startswith("\\"):
        reader.argument()
    while any(reader.group(kind, is_definition) is not None for kind in ("{}", "[]")):
        pass


def _read_operands(reader: Reader) -> None:
    """Up to the next space or the end of the line."""
    while reader and (token := reader.tokens[reader.at]).text not in OPERANDS_END:
        if token.kind is Kind.SPACE or "\n" in token.text:
            return
        if reader.take().text == "{":
            reader.until("}")


def _read_arguments(reader: Reader, count: int | None) -> list[slice]:
    """Where the contents of each in braces lie. With no `count`, all that follow at once."""
    spans = list[slice]()
    reader.skip("*")
    while count is None or len(spans) < count:
        if (inside := reader.group(over_spaces=count is not None)) is not None:
            spans.append(slice(reader.at - 1 - len(inside), reader.at - 1))
        elif reader.group("[]", over_spaces=count is not None) is None:
            break
    return spans


def _read_environment_arguments(reader: Reader, name: str) -> None:
    is_table = bool(known.TABLE.fullmatch(name))
    if known.DISPLAY.fullmatch(name):
        if name.startswith(("alignat", "IEEE")):
            reader.argument()
    elif known.NO_ARGUMENT.fullmatch(name):
        reader.group("[]", over_spaces=True)
    elif is_table:
        has_width = name in ("tabular*", "tabularx", "tabulary")
        _read_arguments(reader, 2 if has_width else 1)
    elif name != "document":
        _read_arguments(reader, None)


def _rows(nodes: list[Node]) -> list[Node]:
    """Rules, and what comes before the first cell, stay nodes of their own."""
    found, row = list[Node](), list[Node]()
    for node in nodes:
        is_apart = node.role is Role.SETTING or node.name.endswith(("caption", "head", "label"))
        if known.ROW_END.fullmatch(node.name):
            found.append(_row(row, node))
        elif known.RULE.fullmatch(node.name) or (is_apart and not row):
            found += [_row(row, None), node] if row else [node]
        else:
            row.append(node)
            continue
        row = []
    return [*found, _row(row, None)] if row else found


def _row(nodes: list[Node], end: Node | None) -> Node:
    cells = [Node(Role.CELL, "", [])]
    for node in nodes:
        cell = cells[-1]
        if node.name == "&":
            cells.append(Node(Role.CELL, "", node.opening, lead=node.lead))
        elif node.name == r"\multicolumn" and node.children and not (cell.children or cell.name):
            # It must stay first in its cell, so it is part of that.
            cell.name, cell.opening = node.name, [*cell.opening, *node.lead, *node.opening]
            cell.children, cell.closing = node.children, node.closing
        elif cell.name:
            cell.closing = [*cell.closing, *node.lead, *node.tokens()]
        else:
            cell.children.append(node)
    return Node(Role.ROW, "", [], cells, [*end.lead, *end.opening] if end else [])


def _references(nodes: list[Node]) -> list[Node]:
    """What comes before the first is one setting."""
    top = list(takewhile(lambda node: node.name != r"\bibitem", nodes))
    tokens = [token for node in top for token in (*node.lead, *node.tokens())]
    found = [Node(Role.SETTING, "", tokens)] if top else []
    for node in nodes[len(top) :]:
        if node.name == r"\bibitem":
            key = plain(node.opening).removesuffix("}").rpartition("{")[2]
            found.append(Node(Role.REFERENCE, key, node.opening, lead=node.lead))
        else:
            found[-1].children.append(node)
    return found
