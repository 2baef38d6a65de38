"""Digits in place of our macros. TeX itself says what each prints."""

import re
from collections.abc import Iterator

from brightrate.writing.manuscript.build import passed_once
from brightrate.writing.manuscript.flat import LOOKUPS
from brightrate.writing.manuscript.side import Side
from brightrate.writing.manuscript.tokens import Kind, Reader, Token, Tokens, plain

# This makes them expand, as for a bookmark.
ASK = r"""\documentclass{article}\input{numbers}\pdfstringdefPreHook\ExplSyntaxOn
\cs_set:Npn \br_ten:n #1 { \string\times 10 \string^ {#1} }
\cs_set:Npn \br_text:n #1 { \br_item:nn { br@name@#1 } { 1 } }
\cs_set:Npn \br_error:nn #1#2 { ? }
\ExplSyntaxOff\def\ensuremath#1{#1}\let\times\relax\let\mbox\relax\let\sqrt\relax\let\rangle\relax
"""
ANSWER = re.compile(r"(?m)^brightrate digits (\d+):([^?\n]*)$")


def with_digits(side: Side, texts: dict[str, Tokens]) -> dict[str, Tokens]:
    """A lookup stays if a loop or a macro gives its name, or if there is no such number."""
    parts = (each for text in texts.values() for each in _calls(side, text))
    calls = sorted({plain(part) for part, is_call in parts if is_call})
    if not (calls and side.ours):
        return texts
    asked = "".join(rf"\wlog{{brightrate digits {n}:{call}}}" "\n" for n, call in enumerate(calls))
    files = {"numbers.tex": side.files[side.ours[0]], "ask.tex": rf"{ASK}{asked}\stop".encode()}
    # TeX writes a space after each command's name.
    answers = {
        calls[int(number)]: re.sub(r"(\\[a-z]+) ", r"\1", answer)
        for number, answer in ANSWER.findall(passed_once(files, "ask.tex").log)
    }

    def replaced(text: Tokens) -> Iterator[Token]:
        for part, is_call in _calls(side, text):
            if is_call and (answer := answers.get(plain(part))) is not None:
                is_bare = part[0].text.startswith(r"\brRaw")
                yield Token(Kind.TEXT, answer if is_bare else rf"\ensuremath{{{answer}}}")
            else:
                yield from part

    return {name: list(replaced(text)) for name, text in texts.items()}


def is_ours(side: Side, token: Token) -> bool:
    return token.kind is Kind.COMMAND and (token.text in LOOKUPS or token.text[1:] in side.macros)


def _calls(side: Side, text: Tokens) -> Iterator[tuple[Tokens, bool]]:
    """The text in parts, and whether each is one of our macros with plain arguments."""
    reader = Reader(text)
    while reader:
        start, token = reader.at, reader.take()
        if not is_ours(side, token):
            yield [token], False
            continue
        if token.text in (r"\brValue", r"\brAt"):
            reader.group("[]", over_spaces=True)
        names = [reader.argument() for _ in range(LOOKUPS.get(token.text, 0))]
        call = reader.since(start)
        yield call, None not in names and not re.search(r"[\\#]", plain(call[1:]))
