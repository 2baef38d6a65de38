"""journal.zip: a submission as a production office wants it.

Each main file is one flat text, with its references inside, digits in place of our macros, and
nothing that TeX does not read. Its figures lie beside it. The ways to write TeX are endless, so the
result is built, and its pages are held against the manuscript's.
"""

import os
import re
import unicodedata
from collections.abc import Iterator, Mapping
from datetime import date
from pathlib import PurePosixPath

from brightrate.common.files import Files
from brightrate.common.text import some
from brightrate.errors import InputError
from brightrate.writing.manuscript import digits, pages
from brightrate.writing.manuscript.build import passed_once
from brightrate.writing.manuscript.flat import Flat, Question
from brightrate.writing.manuscript.side import Side
from brightrate.writing.manuscript.source import PICTURES, TEXTS
from brightrate.writing.manuscript.submission import INDEX, WORD
from brightrate.writing.manuscript.tokens import BLANK, Kind, Token, Tokens, tokenised, written
from brightrate.writing.manuscript.typeset import build_alone

# IOP allows nothing else in a file's name, but for the dot before its ending.
FORBIDDEN = re.compile(r"[^A-Za-z0-9_]")
# A publisher's own files, which TeX knows by their names.
SUPPORT = (".cls", ".sty", ".bst", ".clo", ".rtx", ".cfg", ".def", ".fd", ".bbx", ".cbx", ".ldf")
# The commands that may name a file without its ending, and the endings that they try.
ENDINGS = {
    r"\\(?:use|Require)[pP]ackage.*": (".sty",),
    r"\\(?:documentclass|LoadClass).*": (".cls",),
    r"\\bibliographystyle.*": (".bst",),
    r"\\(?:bibliography|addbibresource)\b.*": (".bib",),
    r"\\external\w*document.*": (".aux",),
    r"\\(?:input|include|subfile)\b.*": (".tex",),
}
TAKES_PICTURE = re.compile(r"\\\w*(?:graphics|plot|fig|pdf|image|overpic)")
TAKES_KEY = re.compile(r"\\\w*(?:ref|label|cite|text|url)")
GRAPHICS_PATH = re.compile(r"\\graphicspath\s*\{(?:\s*\{[^{}]*\},?)*\s*\}")
SPELLED = re.compile(r"(?m)^brightrate spelled (\d+):(.*)$")
# A file whose name only TeX can spell may hold another such name.
ROUNDS = 3


def packed(side: Side, day: date | None = None) -> tuple[Files, list[str]]:
    """The files of the zip, and warnings. `day` is that on which the manuscript was built."""
    flats = [_flat(side, main) for main in side.mains]
    texts = {flat.main: _without_unfolded(flat) for flat in flats}
    others = _others(side, flats)
    texts |= {name: side.tokens(name) for name in others if name.endswith((".tex", ".bbl"))}
    labels = {main: side.labels(main) for main in side.mains}
    texts |= {name: tokenised(text) for each in labels.values() for name, text in each.items()}
    texts = digits.with_digits(side, texts)
    looped = [t for text in texts.values() for t in text if digits.is_ours(side, t)]
    sources = {name: written(text) for name, text in texts.items()}
    if looped:
        others += side.ours
    else:
        ours = "|".join(re.escape(name.removesuffix(".tex")) for name in side.ours) or "(?!)"
        sources = {n: re.sub(rf"\\input\{{(?:{ours})\}}", "", text) for n, text in sources.items()}
    files = {name: side.files[name] for name in others}
    errors = []
    for renames in True, False:
        names = _new_names(side, files, sources) if renames else {}
        zipped = _written(side, files, sources, names)
        mains = [names.get(main, main) for main in side.mains]
        if not (error := _why_unlike(side, zipped, mains, day)):
            return zipped, list(_warnings(side, zipped, mains, looped))
        errors.append(error)
    raise InputError(f"there is no journal.zip, since {errors[0]}")


def _flat(side: Side, main: str) -> Flat:
    """Where we cannot spell out a path or a name, TeX is asked what it comes to."""
    flat, answers = Flat(side, main), dict[Question, str]()
    for _ in range(ROUNDS):
        if not (flat.questions and (found := _answers(side, flat))):
            break
        answers |= found
        flat = Flat(side, main, answers=answers)
    return flat


def _answers(side: Side, flat: Flat) -> dict[Question, str]:
    """Only those that TeX gives in the same words each time that it comes by."""
    tokens, asked = list(flat.tokens), sorted(flat.questions.items(), key=lambda item: item[1][0])
    for number, (_, (at, argument)) in reversed(list(enumerate(asked))):
        # A raw number stands in the argument of a command that takes only digits.
        is_raw = tokens[at].text.startswith(r"\brRaw")
        while is_raw and at and tokens[at - 1].kind not in BLANK:
            at -= 1
        start = Token(Kind.TEXT, rf"\wlog{{brightrate spelled {number}:")
        tokens[at:at] = [start, *argument, Token(Kind.TEXT, "}")]
    text = side.top(flat.main, side.labels(flat.main)) + written(tokens)
    log = passed_once(side.files | {flat.main: os.fsencode(text)}, flat.main, as_draft=True).log
    said: dict[Question, set[str]] = {}
    for number, answer in SPELLED.findall(log):
        said.setdefault(asked[int(number)][0], set()).add(answer.strip())
    return {key: each.pop() for key, each in said.items() if len(each) == 1}


def _without_unfolded(flat: Flat) -> Tokens:
    """Less the definitions of the macros that are written out, or hold ours and are never used."""
    places = {
        name: {at for place in each for at in range(place.start, place.stop)}
        for name, each in flat.definitions.items()
    }
    gone = set[int]()
    for name in reversed(places):
        holds_ours = any(digits.is_ours(flat.side, flat.tokens[at]) for at in places[name])
        if holds_ours or name in flat.unfolded:
            uses = {at for at, token in enumerate(flat.tokens) if token.text == name}
            if uses <= places[name] | gone and not _is_in_a_package(flat.side, name):
                gone |= places[name]
    return [token for at, token in enumerate(flat.tokens) if at not in gone]


def _is_in_a_package(side: Side, macro: str) -> bool:
    use = re.compile(rf"{re.escape(macro)}(?![A-Za-z])")
    return any(use.search(side.text(name)) for name in side.files if name.endswith(SUPPORT))


def _others(side: Side, flats: list[Flat]) -> list[str]:
    """The files that stay beside the texts."""
    inlined = {INDEX, *side.ours, *(name for flat in flats for name in flat.files)}
    needs_none = all(f"{main.removesuffix('.tex')}.bbl" in inlined for main in side.mains)
    needs_none |= not any(name.endswith((".bib", ".bbl")) for name in side.files.keys() - inlined)
    spent = (".aux", *((".bib", ".bst") if needs_none else ()))
    return [name for name in side.files if name not in inlined and not name.endswith(spent)]


def _named(side: Side, found: re.Match[str], files: Mapping[str, object]) -> str | None:
    """The file that a word of the text names, if any."""
    command, word = found[1] or "", found[3]
    if TAKES_KEY.match(command):
        return None
    endings = next((ends for taker, ends in ENDINGS.items() if re.match(taker, command)), ())
    paths = [os.path.normpath(word + ending) for ending in (*endings, "")]
    if file := next((path for path in paths if path in files and "." in path), None):
        return file
    is_path = TAKES_PICTURE.match(command) or "/" in word or word.endswith(PICTURES)
    return side.picture(word) if is_path else None


def _readable(files: Files, sources: Mapping[str, str]) -> dict[str, str]:
    """Each text in which another file may be named."""
    return {n: os.fsdecode(data) for n, data in files.items() if n.endswith(TEXTS)} | dict(sources)


def _new_names(side: Side, files: Files, sources: Mapping[str, str]) -> dict[str, str]:
    """A file that no text names in so many words must stay as it is."""
    texts, known = _readable(files, sources), {**files, **sources}
    named = {_named(side, found, known) for text in texts.values() for found in WORD.finditer(text)}
    moved = [*side.mains, *sorted(filter(named.__contains__, files), key=lambda p: p.count("/"))]
    taken = {PurePosixPath(name).stem.lower() for name in files if name not in moved}
    names = {}
    for path in map(PurePosixPath, moved):
        if path.suffix in SUPPORT:
            names[str(path)] = path.name
            continue
        # No two share a stem, since a text may leave the ending out.
        stems = [_safe(path.stem), _safe(str(path.with_suffix("")))]
        stems += [f"{stems[1]}_{number}" for number in range(2, len(known) + 2)]
        taken.add((stem := next(each for each in stems if each.lower() not in taken)).lower())
        names[str(path)] = stem + path.suffix
    for main in side.mains:
        for ending in ".aux", ".bbl":
            names[main.removesuffix(".tex") + ending] = names[main].removesuffix(".tex") + ending
    return names


def _safe(stem: str) -> str:
    letters = unicodedata.normalize("NFKD", stem)
    return FORBIDDEN.sub("_", "".join(c for c in letters if not unicodedata.combining(c)))


def _written(side: Side, files: Files, sources: Mapping[str, str], names: dict[str, str]) -> Files:
    known = {**files, **sources}

    def repointed(found: re.Match[str]) -> str:
        if not (new := names.get(_named(side, found, known) or "")):
            return found[0]
        ending = PurePosixPath(new).suffix
        word = new if found[3].endswith(ending) else new.removesuffix(ending)
        return f"{found[1] or ''}{found[2]}{word}"

    texts = {name: WORD.sub(repointed, text) for name, text in _readable(files, sources).items()}
    is_flat = not any("/" in names.get(name, name) for name in files)
    for main in side.mains:
        labels = {names.get(name, name): texts[name] for name in side.labels(main)}
        text = GRAPHICS_PATH.sub("", texts[main]) if is_flat else texts[main]
        texts[main] = side.top(main, labels) + text.lstrip("\n")
    zipped = files | {n: os.fsencode(text) for n, text in texts.items() if not n.endswith(".aux")}
    return {names.get(name, name): data for name, data in zipped.items()}


def _why_unlike(side: Side, files: Files, mains: list[str], day: date | None) -> str | None:
    for main, theirs in zip(mains, side.pdfs.values(), strict=True):
        try:
            [ours] = build_alone(files, [main], day)
        except InputError as error:
            return f"its flat text does not build: {error}"
        if found := pages.first_difference(ours.pdf, theirs or b""):
            words = f", with “{found.first}” for “{found.second}”" * (found.first != found.second)
            return f"its {main} would look unlike the manuscript on page {found.page}{words}"
    return None


def _warnings(side: Side, files: Files, mains: list[str], looped: Tokens) -> Iterator[str]:
    for name in mains:
        text = os.fsdecode(files[name])
        own = text.partition(r"\begin{thebibliography}")[0]
        if macros := re.findall(r"\\def\s*(\\[A-Za-z@]+)", own):
            yield rf"{name} defines {some(macros)} with \def; APS asks for \newcommand"
        if r"\addbibresource" in text:
            yield (
                f"{name} uses biblatex, so its references cannot stand inside it, and the zip has "
                "the whole .bib, with any notes of yours"
            )
    if looped:
        yield (
            f"journal.zip still has our numbers.tex, since the {looped[0].text} at "
            f"{side.folder / looped[0].file}:{looped[0].line} does not stand for one number"
        )
    own_files = (PurePosixPath(name) for name in files if "/" in name or not name.endswith(SUPPORT))
    if odd := [str(path) for path in own_files if FORBIDDEN.search(str(path.with_suffix("")))]:
        yield (
            f"journal.zip has {some(odd)}, whose names a macro builds; many publishers allow no "
            "folders, and only letters, digits and _"
        )
