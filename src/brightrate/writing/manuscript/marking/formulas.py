"""The terms of a formula: the smallest parts that can be marked apart."""

import re

from brightrate.writing.manuscript.marking import vocabulary as known
from brightrate.writing.manuscript.marking.tree import Node, Role
from brightrate.writing.manuscript.tokens import BLANK, Kind, Reader, Token, Tokens, plain

SCRIPTS = ("^", "_", r"\sp", r"\sb")
MODIFIERS = ("'", r"\limits", r"\nolimits")
TWO_ARGUMENTS = re.compile(r"\\(?:\w*frac|\w*binom|(?:over|under)set|stackrel)")
DELIMITERS = (r"\left", r"\middle", r"\right")
# A bracket with more tokens than this is opened, so that a small edit in it gets a small mark.
SHORT_BRACKET = 40


def terms(tokens: Tokens) -> tuple[list[Node], Tokens]:
    """Also the white space at the end."""
    reader, nodes, lead = Reader(tokens), list[Node](), Tokens()
    while reader:
        start, token = reader.at, reader.take()
        if is_space(token):
            lead.append(token)
            continue
        role = _read_term(token, reader)
        name = token.text if role is Role.LAYOUT or known.OPERATOR.fullmatch(token.text) else "$"
        nodes.append(Node(role, name, reader.since(start), lead=lead))
        lead = []
    return nodes, lead


def is_space(token: Token) -> bool:
    return token.kind in BLANK or token.text == "~" or bool(known.SPACING.fullmatch(token.text))


def _is_layout(text: str) -> bool:
    kinds = known.LAYOUT, known.BARE_LAYOUT, known.FONT, known.RULE
    return text in ("&", r"\begin", r"\end", *DELIMITERS) or any(k.fullmatch(text) for k in kinds)


def _read_term(token: Token, reader: Reader) -> Role:
    if token.text == r"\left" and _read_short_bracket(reader):
        _read_scripts(reader)
        return Role.WORD
    if known.DIAGRAM.fullmatch(token.text):
        while reader and reader.group() is None:
            reader.take()
    elif token.text in DELIMITERS:
        reader.argument()
        _read_scripts(reader)
    elif _is_layout(token.text):
        if token.text in (r"\begin", r"\end") or known.LAYOUT.fullmatch(token.text):
            reader.skip("*")
            reader.group("[]")
            if not known.ROW_END.fullmatch(token.text):
                name = plain(reader.group(over_spaces=True) or [])
                if token.text == r"\begin" and re.match("array|alignedat|subarray", name):
                    reader.group("[]")
                    reader.argument()
    else:
        _read_factor(token, reader)
        return Role.WORD
    return Role.LAYOUT


def _read_short_bracket(reader: Reader) -> bool:
    start = reader.at
    inside = reader.until(r"\right", r"\left")
    if inside is not None and len(inside) <= SHORT_BRACKET and reader.argument():
        return True
    reader.at = start
    return False


def _read_factor(token: Token, reader: Reader) -> None:
    """With its arguments and scripts. A sign goes with what follows: struck out, it is unseen."""
    is_open = token.text in known.SIGNS
    if token.text == "{":
        reader.until("}")
    elif token.text in SCRIPTS:
        _read_script(reader)
    elif TWO_ARGUMENTS.fullmatch(token.text):
        reader.argument()
        reader.argument()
    elif token.kind is Kind.COMMAND and not known.OPERATOR.fullmatch(token.text):
        before = reader.at
        reader.skip("*")
        while any(reader.group(kind, kind == "{}") is not None for kind in ("{}", "[]")):
            pass
        # With no braces, it may still take what follows, as \hat x does.
        is_open = reader.at == before and token.text[-1].isalpha()
    before = reader.at
    _read_scripts(reader)
    following = reader.peek(over_spaces=True)
    if is_open and reader.at == before and following and not known.OPERATOR.fullmatch(following):
        reader.skip(following, over_spaces=True)
        last = reader.tokens[reader.at - 1]
        if following == r"\left" and _read_short_bracket(reader):
            _read_scripts(reader)
        elif _is_layout(following) or is_space(last):
            reader.at = before
        else:
            _read_factor(last, reader)


def _read_scripts(reader: Reader) -> None:
    while (following := reader.peek(over_spaces=True)) in (*SCRIPTS, *MODIFIERS):
        reader.skip(following, over_spaces=True)
        if following in SCRIPTS:
            _read_script(reader)


def _read_script(reader: Reader) -> None:
    """As in x_\\text{max} or x_\\mathrm e, a command may stand there without braces."""
    is_command = reader.peek(over_spaces=True).startswith("\\")
    if (script := reader.argument()) and is_command:
        if re.fullmatch(r"\\(?:math|text)\w*", script[0].text):
            reader.argument()
        while reader.group() is not None:
            pass
