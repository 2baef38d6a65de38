"""journal.zip: a submission as a production office wants it.

Each main file is one flat text, with its references inside, digits in place of our macros, and no
comments. Its figures lie beside it. The ways to write TeX are endless, so the result is built, and
held against the manuscript.
"""

import os
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

from brightrate.common.files import write_atomically
from brightrate.common.text import some
from brightrate.errors import InputError
from brightrate.writing.manuscript import words
from brightrate.writing.manuscript.build import one_pass
from brightrate.writing.manuscript.side import BIBLIOGRAPHY, END, Side
from brightrate.writing.manuscript.source import IMPORTS, PROGRAM, READS, without_comments
from brightrate.writing.manuscript.submission import INDEX, WORD
from brightrate.writing.manuscript.typeset import build_alone

GROUP = r"\{((?:[^{}]|\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\})*)\}"
DEFINED = re.compile(
    rf"\\(?:(?:new|renew|provide)command\*?\s*\{{?\\([A-Za-z]+)\}}?\s*(?:\[(\d)\])?"
    rf"|def\s*\\([A-Za-z]+)((?:#\d)*))\s*{GROUP}[ \t]*\n?"
)
OURS = re.compile(r"\\br[A-Z][A-Za-z]*")
LOOKUP = re.compile(
    rf"\\br(?:(?:Value|Raw)(?:\[\s*\d+\s*\])?\s*{GROUP}|(?:At|RawAt)(?:\[\s*\d+\s*\])?\s*{GROUP}\s*{GROUP})"
)
# TeX itself says what each of our macros prints. This makes them expand, as for a bookmark.
ASK = r"""\documentclass{article}\input{numbers}\pdfstringdefPreHook\ExplSyntaxOn
\cs_set:Npn \br_ten:n #1 { \string\times 10 \string^ {#1} }
\cs_set:Npn \br_text:n #1 { \br_item:nn { br@name@#1 } { 1 } }
\ExplSyntaxOff\def\ensuremath#1{#1}\let\times\relax\let\mbox\relax\let\sqrt\relax\let\rangle\relax
\newwrite\answers\immediate\openout\answers=answers.txt
"""


def packed(side: Side) -> tuple[dict[str, bytes], list[str]]:
    """The files of the zip, and warnings."""
    texts = {PurePosixPath(main).name: _flat(side, main) for main in side.mains}
    inlined = {*side.seen, INDEX}
    if not any(r"\addbibresource" in text for text in texts.values()):
        inlined |= {name for name in side.files if name.endswith((".bbl", ".bib"))}
    names = _flat_names([name for name in side.files if name not in inlined], set(texts))
    files = {new: side.files[old] for old, new in names.items()}
    for name, text in texts.items():
        files[name] = os.fsencode(_repointed(_with_digits(side, text), names))
    _require_the_same(side, files, list(texts))
    return files, list(_warnings({name: os.fsdecode(files[name]) for name in texts}))


def _flat(side: Side, main: str) -> str:
    def imported(found: re.Match[str]) -> str:
        file = side.find(*found.groups())
        return IMPORTS.sub(imported, side.flat(file)) if file else found[0]

    def unless_ours(found: re.Match[str]) -> str:
        return "" if side.find(found[2] or found[3]) in side.ours else found[0]

    text = READS.sub(unless_ours, IMPORTS.sub(imported, side.flat(main)))
    if bbl := without_comments(side.text(main.removesuffix(".tex") + ".bbl")):
        text = BIBLIOGRAPHY.sub(lambda _: bbl, text)
    engine = PROGRAM.search(side.text(main))
    return f"{engine[0].strip() + chr(10) if engine else ''}{text.rpartition(END)[0]}{END}\n"


def _with_digits(side: Side, text: str) -> str:
    text = _unfolded(text)
    own = "|".join(
        name for name in side.macros if name.isalpha() and not LOOKUP.match(f"\\{name}{{}}{{}}")
    )
    # TeX drops the spaces after a macro's name, so these go with it.
    use = re.compile(
        rf"{LOOKUP.pattern}|\\(?:{own or '(?!)'})(?![A-Za-z])[ \t]*(?:\n(?![ \t]*\n)[ \t]*)?"
    )
    if not (calls := list(dict.fromkeys(found[0].strip() for found in use.finditer(text)))):
        return text
    answers = dict(zip(calls, _printed(side, calls), strict=True))

    def digits(found: re.Match[str]) -> str:
        answer = answers[found[0].strip()]
        return answer if found[0].startswith(r"\brRaw") else rf"\ensuremath{{{answer}}}"

    return use.sub(digits, text)


def _unfolded(text: str) -> str:
    """Write out each macro of the author's that holds one of ours, and drop its definition."""
    while found := next((each for each in DEFINED.finditer(text) if OURS.search(each[5])), None):
        name, count, body = (
            found[1] or found[3],
            int(found[2] or len(found[4] or "") // 2),
            found[5],
        )
        arguments = rf"\s*(?:{GROUP}|(\\[A-Za-z]+|[^\s{{}}]))" * count

        def written(use: re.Match[str], body: str = body) -> str:
            given = [
                braced or bare or ""
                for braced, bare in zip(use.groups()[::2], use.groups()[1::2], strict=True)
            ]
            return re.sub(r"#(\d)", lambda place: given[int(place[1]) - 1], body) + "{}" * bool(
                re.search(r"\\[A-Za-z]+$", body)
            )

        rest = text[: found.start()] + text[found.end() :]
        text = re.sub(rf"\\{name}(?![A-Za-z]){arguments or '[ ]*'}", written, rest)
    return text


def _printed(side: Side, calls: list[str]) -> list[str]:
    asked = "".join(rf"\immediate\write\answers{{{call}}}" "\n" for call in calls)
    with TemporaryDirectory(prefix="brightrate-") as temporary:
        main = Path(temporary, "ask.tex")
        write_atomically(main.with_name("numbers.tex"), side.files[side.ours[0]])
        write_atomically(main, os.fsencode(rf"{ASK}{asked}\stop"))
        has_answered, file = one_pass(main).succeeded, main.with_name("answers.txt")
        answers = file.read_text("utf-8").splitlines() if file.exists() else []
    if not has_answered:
        call = calls[min(len(answers), len(calls) - 1)]
        raise InputError(f"journal.zip needs the digits of {call}; spell its arguments out")
    # TeX writes a space after each command's name.
    return [re.sub(r"(\\[a-z]+) ", r"\1", answer) for answer in answers]


def _flat_names(paths: list[str], taken: set[str]) -> dict[str, str]:
    """A file keeps its own name if that is free, and otherwise takes its folders' too."""
    names = {}
    for path in sorted(paths, key=lambda path: path.count("/")):
        own = PurePosixPath(path).name
        names[path] = own if own not in taken else path.replace("/", "-")
        taken.add(names[path])
    return names


def _repointed(text: str, names: dict[str, str]) -> str:
    searched = re.search(rf"\\graphicspath\s*{GROUP}", text)
    folders = ["", *re.findall(r"\{([^{}]*)\}", searched[1] if searched else "")]
    text = text.replace(searched[0], "") if searched else text
    stems = {os.path.splitext(old)[0]: os.path.splitext(new)[0] for old, new in names.items()}  # noqa: PTH122

    def rewritten(found: re.Match[str]) -> str:
        command, opening, word = found[1] or "", found[2], found[3]
        if "/" in word or "." in word or command.startswith(r"\includegraphics"):
            paths, known = [os.path.normpath(folder + word) for folder in folders], stems | names
            # An imported text names its figures from its own folder.
            paths += [path for path in known if path.endswith(f"/{word}")]
            word = next((known[path] for path in paths if path in known), word)
        return f"{command}{opening}{word}"

    return WORD.sub(rewritten, text)


def _require_the_same(side: Side, files: dict[str, bytes], mains: list[str]) -> None:
    try:
        pdfs = build_alone(files, mains)
    except InputError as error:
        raise InputError(
            f"there is no journal.zip, since its flat text does not build: {error}"
        ) from None
    for main, ours, theirs in zip(mains, pdfs, side.pdfs.values(), strict=True):
        if found := words.changes(words.read(theirs or b""), words.read(ours), typed=None):
            page, after, old, new = found[0]
            raise InputError(
                f"there is no journal.zip, since its {main} would differ from the manuscript: on "
                f"page {page}, after “{after}”, it has “{new[:80]}” for “{old[:80]}”"
            )


def _warnings(texts: dict[str, str]) -> Iterator[str]:
    for name, text in texts.items():
        own = text.partition(r"\begin{thebibliography}")[0]
        if macros := re.findall(r"\\def\s*(\\[A-Za-z@]+)", own):
            yield rf"{name} defines {some(macros)} with \def; APS asks for \newcommand"
        if r"\addbibresource" in text:
            yield f"{name} uses biblatex, so its references cannot stand inside it"
