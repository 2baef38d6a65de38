"""The macros that an author defines, as far as they can be written out without TeX."""

import re
from typing import NamedTuple

from brightrate.writing.manuscript.tokens import Kind, Reader, Token, Tokens, plain

AS_IN_LATEX = re.compile(r"\\(?:(?:new|renew|provide)command|DeclareRobustCommand)")
AS_IN_XPARSE = re.compile(r"\\(?:New|Renew|Provide|Declare)(?:Expandable)?DocumentCommand")
AS_IN_TEX = re.compile(r"\\[egx]?def")
# What these define depends on what TeX has read before.
NOT_LITERAL = re.compile(r"\\(?:provide.*|Provide.*|[ex]def)")


class Macro(NamedTuple):
    name: str
    defaults: list[Tokens | None]
    """For each argument, its default if it is optional."""
    body: Tokens
    is_plain: bool
    """Whether its body can stand in its place."""

    def expanded(self, reader: Reader, place: Token) -> Tokens | None:
        """Its body with the arguments that come next. None, and nothing is read, if they do not."""
        start, given = reader.at, {}
        for number, default in enumerate(self.defaults, start=1):
            if default is None:
                argument = reader.argument()
            elif (argument := reader.group("[]", over_spaces=True)) is None:
                argument = default
            if argument is None:
                reader.at = start
                return None
            given[f"#{number}"] = argument
        tokens = Tokens()
        for token in self.body:
            own = Token(token.kind, token.text.replace("##", "#"), place.file, place.line)
            tokens += given.get(token.text, [own])
        return tokens


def definition(command: Token, reader: Reader) -> Macro | None:
    """The macro that this command begins to define. None, and nothing is read, for any other."""
    start = reader.at
    if AS_IN_LATEX.fullmatch(command.text):
        reader.skip("*")
        name, defaults = reader.argument(), _counted(reader)
    elif AS_IN_XPARSE.fullmatch(command.text):
        name, defaults = reader.argument(), _specified(reader)
    elif AS_IN_TEX.fullmatch(command.text):
        name, defaults = reader.argument(), _numbered(reader)
    else:
        return None
    if not (name and plain(name).startswith("\\")) or (body := reader.argument()) is None:
        reader.at = start
        return None
    # A name with @ means something else where @ is no letter.
    is_inner = any(token.kind is Kind.COMMAND and "@" in token.text[:-1] for token in body)
    is_plain = not (defaults is None or is_inner or NOT_LITERAL.fullmatch(command.text))
    return Macro(plain(name), defaults or [], body, is_plain)


def _counted(reader: Reader) -> list[Tokens | None] | None:
    """As in [2][default]."""
    count = plain(reader.group("[]", over_spaces=True) or []) or "0"
    first = reader.group("[]", over_spaces=True)
    return [first, *[None] * 8][: int(count)] if count in tuple("0123456789") else None


def _specified(reader: Reader) -> list[Tokens | None] | None:
    """As in {O{default} m}."""
    letters, defaults = Reader(reader.argument() or []), list[Tokens | None]()
    while letter := letters.argument():
        if letter[0].text not in ("m", "O"):
            return None
        defaults.append(letters.argument() if letter[0].text == "O" else None)
    return defaults


def _numbered(reader: Reader) -> list[Tokens | None] | None:
    """As in #1#2."""
    start = reader.at
    while reader.peek() not in ("{", "}", ""):
        reader.take()
    parameters = plain(reader.since(start))
    return [None] * parameters.count("#") if re.fullmatch(r"(#\d)*", parameters) else None
