"""Run latexmk as an editor would, and learn which files it read and what went wrong."""

import calendar
import os
import re
import shutil
import subprocess
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Self

from brightrate.common.files import write_atomically
from brightrate.common.text import some
from brightrate.errors import InputError
from brightrate.writing.manuscript.source import engine_of, plain_text, program_of

SETTINGS = {
    "FORCE_SOURCE_DATE": "0",
    "openout_any": "p",  # no writing above the main file's folder
    "max_print_line": "100000",  # a message stays on one line
    "error_line": "254",  # and so does as much of its context as TeX allows
    "half_error_line": "238",
}
OPTIONS = ("-interaction=nonstopmode", "-halt-on-error", "-file-line-error")
# Each engine's flag for latexmk, and what keeps the date and our folder's name out of its PDF.
ENGINES = {
    "pdflatex": ("-pdf", r"\pdfsuppressptexinfo=-1\relax\pdfinfoomitdate=1\relax\pdftrailerid{}"),
    "lualatex": ("-lualatex", r"\pdfvariable suppressoptionalinfo 623\relax"),
    "xelatex": ("-xelatex", ""),
}
# This line of the log tells where the text looks for files, and whether it draws its figures.
REPORT = (
    r"\makeatletter\AtEndDocument{\wlog{brightrate:"
    r"\meaning\Ginput@path\meaning\input@path\meaning\ifGin@draft}}\makeatother"
)
# kpathsea then reports each name that is looked for, found or not.
REPORT_SEARCHES = {"KPATHSEA_DEBUG": "32"}
SEARCH = re.compile(r"searching for (.+) of type (tex|bib|bst|graphic/figure) ")
SOURCE = re.compile(r'(?m)^  "(.+)" ([\d.]+) \d+ \w+ "')
TARGET = re.compile(r'(?m)^\[".+"\] [\d.]+ ".+" "(.+)" ".*" [\d.]+ ')
# Of the megabytes that kpathsea prints, only those lines matter.
OTHER_DEBUGGING = re.compile(r"kdebug:(?!.*searching for ).*\n")


@dataclass(frozen=True)
class Build:
    main: Path
    """The copy that was built."""
    original: Path
    succeeded: bool
    console: str

    @property
    def folder(self) -> Path:
        return self.main.parent

    def made(self, suffix: str) -> bytes:
        path = self.main.with_suffix(suffix)
        return path.read_bytes() if path.is_file() else b""

    def text(self, suffix: str) -> str:
        return os.fsdecode(self.made(suffix))

    def report(self) -> str:
        return "".join(re.findall(r"(?m)^brightrate:(?! )(.*)", self.text(".log")))

    def read(self) -> set[str]:
        """Each file by the path that opened it: absolute, or from the main file's folder."""
        opened = re.findall(r"(?m)^INPUT (.+)$", self.text(".fls"))
        paths = {self.main.name, *opened, *self.dates()}
        return {self._short(path) for path in paths if (self.folder / path).is_file()}

    def dates(self) -> dict[str, float]:
        """The date that latexmk found on each source, perhaps cut to whole seconds."""
        sources = SOURCE.findall(self.text(".fdb_latexmk"))
        return {self._short(path): float(date) for path, date in sources}

    def generated(self) -> set[str]:
        """What the last pass wrote, and what BibTeX and its kin made for it."""
        written = re.findall(r"(?m)^OUTPUT (.+)$", self.text(".fls"))
        return set(map(self._short, written + TARGET.findall(self.text(".fdb_latexmk"))))

    def sought(self) -> set[str]:
        """Where a new file could change the build."""
        databases = re.findall(r"\\bibdata\{(.*)\}", self.text(".aux"))
        databases += re.findall(r"<bcf:datasource[^>]*>(.*?)<", self.text(".bcf"))
        names = [(name, "bib") for names in databases for name in names.split(",")]
        return {
            self._short(path)
            for name, kind in (*names, *SEARCH.findall(self.console))
            for path in (name, f"{name}.{kind}")
            if not path.endswith("/figure")
        }

    def _short(self, path: str) -> str:
        return os.path.normpath(path).removeprefix(f"{self.folder}/")


@dataclass(frozen=True)
class Outcome:
    """What is left of a build in a folder that is gone."""

    succeeded: bool
    pdf: bytes = b""
    log: str = ""
    aux: str = ""
    read: Collection[str] = ()

    @classmethod
    def of(cls, build: Build) -> Self:
        texts = build.text(".log"), build.text(".aux")
        return cls(build.succeeded, build.made(".pdf"), *texts, build.read())

    def line_in(self, name: str) -> int | None:
        """Where TeX stopped, if it was in this file."""
        found = (each for each in ERROR.finditer(self.log) if each["file"] == f"./{name}")
        return next((int(each["line"]) for each in found), None)


def latexmk(main: Path, original: Path, day: date | None = None) -> Build:
    """Build `main`, a copy of `original`, as on that day. It goes on after BibTeX's complaints."""
    if not shutil.which(engine := engine_of(main)):
        raise InputError(f"{original} asks for {engine}, which is not installed")
    flag, preamble = ENGINES[engine]
    command = ["latexmk", "-norc", flag, "-g", "-f", "-shell-restricted", *OPTIONS]
    command += [f"-usepretex={preamble}{REPORT}", f"./{main.name}"]
    when = {"SOURCE_DATE_EPOCH": _midnight(day), "FORCE_SOURCE_DATE": "1"} if day else {}
    build = _run(command, main, original, when | REPORT_SEARCHES)
    if "gave return code 134" in build.console:
        # While it reports its searches, pdfTeX crashes on a damaged figure before it can name it.
        return _run(command, main, original, when)
    return build


def passed_once(files: Mapping[str, bytes], main: str, as_draft: bool = False) -> Outcome:
    """Run the engine once as arXiv does: with no personal packages, and no other programs.

    A draft has no PDF, whose pictures and fonts take most of the time.
    """
    with TemporaryDirectory(prefix="brightrate-") as temporary:
        for name, data in files.items():
            write_atomically(Path(temporary, "text", name), data)
        path = Path(temporary, "text", main)
        command = [engine_of(path), *OPTIONS, "-no-shell-escape", "-recorder"]
        if as_draft:
            command.append("-no-pdf" if engine_of(path) == "xelatex" else "-draftmode")
        alone = {"TEXMFHOME": os.devnull, "TEXINPUTS": ":"}
        return Outcome.of(_run([*command, f"./{path.name}"], path, path, alone))


def _midnight(day: date) -> str:
    return str(calendar.timegm(day.timetuple()))


def _run(command: list[str], main: Path, original: Path, settings: Mapping[str, str]) -> Build:
    # Some packages take \today from this, so it must be today. Within a day, builds are alike.
    midnight = {"SOURCE_DATE_EPOCH": _midnight(date.today())}
    place = {"PWD": str(main.parent), "TEXMFOUTPUT": str(main.parent)}
    done = subprocess.run(
        command,
        cwd=main.parent,
        env={**midnight, **os.environ, **SETTINGS, **settings, **place},
        stdin=subprocess.DEVNULL,
        capture_output=True,
    )
    console = OTHER_DEBUGGING.sub("", os.fsdecode(done.stdout + done.stderr))
    return Build(main, original, done.returncode == 0, console)


def _damaged_eps(build: Build) -> list[str]:
    """The EPS figures that Ghostscript cannot draw. epstopdf makes a blank page of those."""
    if not re.search(r"!!! Error|xdvipdfmx:fatal", build.console) or not shutil.which("gs"):
        return []
    command = ["gs", "-q", "-dSAFER", "-dBATCH", "-dNOPAUSE", "-sDEVICE=nullpage", "-f"]
    return [
        name
        for name in sorted(build.read())
        if name.lower().endswith(".eps")
        and subprocess.run([*command, build.folder / name], capture_output=True).returncode
    ]


def system_folders() -> list[Path]:
    """Those of the TeX distribution. A personal texmf tree is the author's own."""

    def expand(variables: str) -> list[Path]:
        with suppress(OSError):
            found = subprocess.run(["kpsewhich", f"-expand-path={variables}"], capture_output=True)
            return [Path(path) for path in os.fsdecode(found.stdout).strip().split(":") if path]
        return []

    own = expand("$TEXMFHOME:$TEXMFLOCAL")
    return [path for path in expand("$TEXMF:$TEXMFCNF") if path not in own]


# TeX's logs, cut down to what an author needs.

ERROR = re.compile(
    r"(?m)^(?:(?P<file>[^\n:]+\.\w+):(?P<line>\d+): |! ?)"
    r"(?P<message>.+(?:\n(?:\(\S+\)| {8}) .*)*)"  # packages indent the further lines of a message
)
FURTHER_LINE = re.compile(r"\s*\n(?:\(\S+\))?\s*")
CULPRIT = re.compile(r"(?m)^(?:l\.\d+|<.*>|\\.*->).*(\\[\w@:]+) ?$")
# A macro that only expands can raise no error, so it causes one, with its message as the context.
IN_CONTEXT = re.compile(r"\n<argument> \\\?\?\? *\n *! (.+)")
# pdfTeX and xdvipdfmx may die before the log is written.
FATAL = re.compile(r"(?m)^(?:!\s*(?=pdfTeX error|error:)|(?=xdvipdfmx:fatal))(.+)")
BIBTEX_ERROR = re.compile(
    r"(?m)^(?P<message>.+?)\n?(?:while executing)?---line (?P<line>\d+) of file (?P<file>.+)$"
)
# Biber reports on a temporary copy of the database, whose true name it gave earlier.
BIBER_ERROR = re.compile(
    r"(?s).*Found BibTeX data source '(?P<file>[^\n]+)'.*?"
    r"ERROR - BibTeX subsystem: [^\n]+, line (?P<line>\d+), (?P<message>[^\n]+)"
)
OTHER_COMPLAINT = re.compile(r"ERROR - (.+)|(I couldn't open .+|I found no \\bib.+?)(?:---|\n)")
S_COLUMN = re.compile(r"\\begin\{(?:tabular|longtable)\S*?\}.*[{|\slcr]S[\s\[|lcrS}]")
NO_DATABASE = re.compile(r"don't find the following files:\s+(.+)")
UNDEFINED = re.compile(r"Warning: (Reference|Citation) [`'](.+?)' on page \S+ undefined")
# What leaves a gap in the text though TeX goes on: each sign of it, and what to say.
GAPS = {
    r"(?m)^No file (.+\.(?:tex|bbl|ind|gls|nls))\.$": "the text lacks {}, which was not made",
    r"Warning: File [`'](.+?)' not found": "the page lacks {}, which was not found",
    r"(?:Image inclusion failed for|Could not find image resource|Image format conversion for) "
    r'"?(.+?)"?(?: \(page| failed|\.*$)': "the page lacks {}, which could not be read",
    r"(?m)^brightrate: no colours in (.+)$": r"the colours of {} need \usepackage[table]{{xcolor}}",
    r"runsystem\((\S+).*\)\.\.\.disabled": "the text may not run {}, so it lacks what that makes",
}
# The entries that TeX collects for a glossary, and the list that another program makes of them.
LISTS = {".glo": ".gls", ".acn": ".acr", ".slo": ".sls", ".nlo": ".nls"}


def first_error(build: Build) -> str | None:
    """Why the build gave no good PDF, as `file:line: message`, or None if it gave one."""
    if damaged := _damaged_eps(build):
        return f"{_shown(build, damaged[0])}: Ghostscript cannot draw this figure"
    if build.succeeded and build.made(".pdf"):
        return None
    if stop := _in_tex(build):
        return stop
    if not build.made(".pdf"):
        is_empty = "No pages of output" in build.text(".log")
        return f"{_shown(build)}: {'it has no pages' if is_empty else _summary(build)}"
    if complaint := _in_bibliography(build):
        return complaint if _undefined(build, "Citation") else None
    return f"{_shown(build)}: {_summary(build)}"


def _in_tex(build: Build) -> str | None:
    """The first error, in the author's own files if TeX knows where."""
    log = build.text(".log")
    if not (found := list(ERROR.finditer(log))):
        fatal = FATAL.search(build.console)
        return f"{_shown(build)}: {fatal[1]}" if fatal else None
    message = FURTHER_LINE.sub(" ", found[0]["message"]).strip().rstrip(".")
    if context := IN_CONTEXT.match(log, found[0].end()):
        message = context[1]
    if message == "Undefined control sequence" and (culprit := CULPRIT.search(log, found[0].end())):
        message += f" {culprit[1]}"
        if culprit[1] in (r"\toprule", r"\midrule", r"\bottomrule"):
            message += r" (the table needs \usepackage{booktabs})"
    if message == "Emergency stop" and (cause := re.search(r"\*\*\* \((.*)\)", log)):
        message = cause[1]
    if S_COLUMN.search(text := plain_text(build.main)) and re.search(r"\\br(Value|At)\b", text):
        message += r" (in an S column, write \brRaw or \brRawAt in place of \brValue or \brAt)"
    # TeX gives no place for a missing file, but does for the stop that follows it.
    placed = [each for each in found if each["file"]]
    own = [each for each in placed if not os.path.isabs(each["file"])]  # noqa: PTH117
    if own:
        name, line = own[0]["file"], int(own[0]["line"])
        return f"{_shown(build, name)}:{_true_line(build, name, line, message)}: {message}"
    within = f" (in {placed[0]['file'].rpartition('/')[2]})" if placed else ""
    return f"{_shown(build)}: {message}{within}"


def _in_bibliography(build: Build) -> str | None:
    """The first complaint of BibTeX's or Biber's."""
    for path in [build.main.with_suffix(".blg"), *sorted(build.folder.rglob("*.blg"))]:
        log = os.fsdecode(path.read_bytes()) if path.is_file() else ""
        if found := BIBER_ERROR.match(log) or BIBTEX_ERROR.search(log):
            is_ours = found["file"].endswith((".aux", ".bst"))  # the author wrote neither
            place = _shown(build) if is_ours else f"{_shown(build, found['file'])}:{found['line']}"
            return f"{place}: {found['message'].strip().rstrip('.')}"
        if found := OTHER_COMPLAINT.search(log):
            return f"{_shown(build)}: {found[1] or found[2]}"
    lacking = NO_DATABASE.search(build.console)
    return f"{_shown(build)}: there is no {lacking[1]}" if lacking else None


def _true_line(build: Build, name: str, line: int, message: str) -> int:
    """TeX reads on to the next command before it looks for a package."""
    path, package = build.folder / name, re.search(r"File `(.+)\.(sty|cls)' not", message)
    if not (package and path.is_file()):
        return line
    lines = enumerate(path.read_text("utf-8", "replace").split("\n")[:line], start=1)
    return max((number for number, text in lines if package[1] in text), default=line)


def _summary(build: Build) -> str:
    summary = re.search(r"Collected error summary.*\n(.+)", build.console)
    return summary[1].strip() if summary else "latexmk failed"


def _undefined(build: Build, kind: str) -> list[str]:
    found = UNDEFINED.findall(build.text(".log"))
    return list(dict.fromkeys(name for what, name in found if what == kind))


def warnings_of(build: Build) -> Iterator[str]:
    for kind in "Reference", "Citation":
        if names := _undefined(build, kind):
            yield f"undefined {kind.lower()}{'s' if len(names) > 1 else ''}: {some(names)}"
    if (lacking := NO_DATABASE.search(build.console)) and build.made(".bbl"):
        yield f"there is no {lacking[1]}, so {build.main.stem}.bbl was used as it is"
    elif not build.succeeded:
        yield f"{_in_bibliography(build)}; every citation resolves, but check the bibliography"
    late = "\n".join(re.findall(r"xdvipdfmx:warning.*", build.console))
    for sign, message in GAPS.items():
        if names := re.findall(sign, f"{build.text('.log')}\n{late}", re.MULTILINE):
            yield message.format(some(list(dict.fromkeys(names))))
    for entries, sorted_list in LISTS.items():
        if build.made(entries) and not build.made(sorted_list):
            yield (
                f"the text lacks the list of {build.main.stem}{entries}, since no latexmkrc is "
                r"run; for a glossary, \makenoidxglossaries needs no other program"
            )
    if build.report().endswith(r"\iftrue"):
        yield "the option `draft` shows each figure as an empty box"
    if (program := program_of(build.main)) != engine_of(build.main):
        yield f"`% !TEX program` names {program}, which we do not run, so pdflatex was used"
    for name in "latexmkrc", ".latexmkrc":
        if (build.folder / name).is_file():
            yield f"{_shown(build, name)} is a program, so it was not run; your editor may run it"


def _shown(build: Build, name: str = "") -> str:
    return os.path.relpath(build.original.parent / (name or build.main.name))
