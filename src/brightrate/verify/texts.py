"""Hold a text that people read against the one that its datasets give."""

import csv
import json
import re
from base64 import b64encode
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import product, zip_longest

from brightrate.common.text import counted
from brightrate.engine.declaration import Role, has_role
from brightrate.reporting.numbers.reading import NUMBER, alike, definitions, rounds_to
from brightrate.verify.findings import CONFIRMED, NOT_CHECKED, WRONG, Finding

IMAGE = re.compile(r"(?<=data:image/png;base64,)[\w+/=]*")
TITLED_IMAGE = re.compile(rf'({IMAGE.pattern})(?:" alt="([^"]*)")?')
# The libraries and the commit that made a report are records, and no results.
RECORDS = re.compile(
    r'<h2>Versions</h2>\n<p(?: class="copied")?>(?:[\w-]+ \d[\w.+!-]*(?:, |\.(?=</p>)))*'
    r'|<span id="release" class="copied">brightrate [\d.]+, '
    r"(?:commit [0-9a-f]+|from a copy with no git history)(?: with edits to its code)?"
)


def compare(
    name: str, stored: bytes, derived: bytes, same_code: bool, figures: Iterable[bytes] = ()
) -> Finding:
    """`figures` are the archive's pictures, which a page may show."""
    theirs, ours = (RECORDS.sub("", data.decode(errors="replace")) for data in (stored, derived))
    if not _has_true_pictures(theirs, ours, figures):
        return Finding(WRONG, "its pictures are not the archive's figures, in their places")
    theirs, ours = IMAGE.sub("", theirs), IMAGE.sub("", ours)
    if not (line := first_difference(theirs, ours)):
        return Finding(CONFIRMED)

    # Whatever the wording, a number must be the same wherever both texts have it in one place.
    known = defaultdict(list)
    for place, number in _numbers(name, ours):
        known[place].append(number)
    try:
        shared = [(place, x) for place, x in _numbers(name, theirs) if known[place]]
    except (ValueError, csv.Error, RecursionError):
        return Finding(WRONG, "it cannot be read")
    # A sentence that only other code wrote may have the same few words around its number.
    spare = Counter(place for place, _ in shared)
    spare.subtract({place: len(options) for place, options in known.items()})
    for place, number in list(shared):
        if not any(rounds_to(number, option) for option in known[place]):
            if same_code or spare[place] <= 0:
                return Finding(WRONG, f"it says {number} where the datasets give {known[place][0]}")
            spare[place] -= 1
            shared.remove((place, number))
    if same_code:
        return Finding(WRONG, f"line {line} is not what the datasets give")
    if has_role(name, Role.NUMBERS) and _is_part_of(theirs, ours):
        return Finding(CONFIRMED)
    agree = counted(len(shared), "number in common agrees", "numbers in common agree")
    found = f"the {agree}" if shared else "no number could be compared"
    return Finding(NOT_CHECKED, f"worded by other code; {found}")


def _has_true_pictures(theirs: str, ours: str, figures: Iterable[bytes]) -> bool:
    """Whether each picture is one of the figures, and the one that its title names on our page."""
    titled = defaultdict(list)
    for image, title in TITLED_IMAGE.findall(ours):
        titled[title].append(image)
    shown = TITLED_IMAGE.findall(theirs)
    known = [b64encode(figure).decode() for figure in figures] if shown else []
    return all(image in (titled[title] or known) for image, title in shown)


def first_difference(theirs: str, ours: str) -> int | None:
    lines = enumerate(zip_longest(theirs.splitlines(), ours.splitlines(), fillvalue=""), start=1)
    return next((number for number, pair in lines if not alike(*pair)), None)


def _is_part_of(theirs: str, ours: str) -> bool:
    """Whether each of their quoted numbers is ours. Other code may quote fewer."""
    entries, true = json.loads(theirs), json.loads(ours)
    return all(alike(json.dumps(entries[name]), json.dumps(true.get(name))) for name in entries)


def _numbers(name: str, text: str) -> Iterator[tuple[object, str]]:
    """Each number, with what tells its place: a key, a cell, or the words around it."""
    cells: Iterable[tuple[object, str]]
    if name.endswith(".json"):
        cells = _leaves(json.loads(text), ())
    elif name.endswith(".csv"):
        rows = enumerate(csv.DictReader(text.splitlines()))
        cells = (((i, column), str(cell)) for i, row in rows for column, cell in row.items())
    else:
        prose = re.sub(r"×10<sup>(−?)(\d+)</sup>", r"e\1\2", text).replace("e−", "e-")
        prose = re.sub(r"(?s)<(style|svg).*?</\1>|<[^<>]*>", " ", prose)
        words = ["", "", "", *re.findall(rf"{NUMBER.pattern}|[^\W\d]+", prose), ""]
        masked = [NUMBER.sub("#", word) for word in words]
        cells = ((tuple(masked[i - 3 : i + 2]), x) for i, x in enumerate(words) if x != masked[i])
    for place, cell in cells:
        yield from (((place, i), number) for i, number in enumerate(NUMBER.findall(cell)))


def _leaves(node: object, path: tuple[object, ...]) -> Iterator[tuple[object, str]]:
    if isinstance(node, dict | list):
        for key, child in node.items() if isinstance(node, dict) else enumerate(node):
            yield from _leaves(child, (*path, key))
    elif not isinstance(node, str) or path[-1:] == ("text",):
        yield path, str(node)


# Hold an archive's numbers.tex against ours, by what it defines and not by how it is spelled.

# These hold code, which a later release may write otherwise.
LOOKUPS = ("brValue", "brAt", "brRaw", "brRawAt")
COLUMN, ROW = "br@column@", "br@at@"


def compare_macros(stored: bytes, derived: bytes, same_code: bool) -> Finding:
    theirs, ours = (data.decode(errors="replace") for data in (stored, derived))
    true = _by_cell(definitions(ours))
    for name, bodies in _by_cell(definitions(theirs)).items():
        if name in LOOKUPS:
            if len(bodies) > 1:
                return Finding(WRONG, rf"it defines \{name} twice")
        elif false := [body for body in bodies if name in true and not _says(body, true[name][0])]:
            return Finding(WRONG, rf"it makes \{name} {false[0][:60]}, not {true[name][0][:60]}")
    if not (line := first_difference(theirs, ours)):
        return Finding(CONFIRMED)
    if same_code:
        return Finding(WRONG, f"line {line} is not what the datasets give")
    # Other code may have other comments, and only some of our lines.
    code = [line for line in theirs.splitlines() if line and not line.startswith("%")]
    if all(line in ours.splitlines() and line.startswith(r"\newcommand") for line in code):
        return Finding(CONFIRMED)
    return Finding(NOT_CHECKED, "made by other code; our macros agree, but it holds other TeX too")


def _by_cell(defined: dict[str, list[str]]) -> dict[str, list[str]]:
    """The rows of Fig. 2 taken apart by the name of each column, whose place may change."""
    places = {name: bodies for name, bodies in defined.items() if name.startswith(COLUMN)}
    rows = {name: bodies for name, bodies in defined.items() if name.startswith(ROW)}
    found = {name: defined[name] for name in defined if name not in places and name not in rows}
    for (column, numbers), (row, bodies) in product(places.items(), rows.items()):
        name = f"brAt{{{column.removeprefix(COLUMN)}}}{{{row.removeprefix(ROW)}}}"
        cells = [{str(n): cell for n, cell in enumerate(body.split(","), 1)} for body in bodies]
        found[name] = [each.get(number, "nothing") for each in cells for number in numbers]
    return found


def _says(theirs: str, ours: str) -> bool:
    """The same numbers, though one may have more digits, and nothing else."""
    first, second = _bare(theirs), _bare(ours)
    pairs = zip(NUMBER.findall(first), NUMBER.findall(second), strict=False)
    same_words = NUMBER.split(first) == NUMBER.split(second)
    return same_words and all(rounds_to(*pair) for pair in pairs)


def _bare(body: str) -> str:
    """The body without braces or spaces, and with powers of ten as a program writes them."""
    body = re.sub(r"\{?\\times\}?10\^\{(-?\d+)\}", r"e\1", body)
    return re.sub(r"\\ensuremath|[{}\s]", "", body)
