"""An author's reruns, in this tree and in the commit that BRIGHTRATE_AGAINST names, or the last.

The text is the paper's own if ../shared/paper.tex is there, and otherwise the tests' short letter.
"""

import io
import os
import re
import subprocess
import tarfile
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from pipeline import Study
from timing import seconds

from brightrate.common.files import write_atomically
from brightrate.common.project import ROOT, source_files

ROUNDS = 5
PAPER, SHORT = ROOT.parent / "shared" / "paper.tex", ROOT / "tests" / "data" / "drafts" / "revision"
TEXTS = """
export: draft/generated
manuscript: [draft/letter.tex, draft/supplement.tex]
letters: [draft/reply.tex]
"""
REPLY = r"""\documentclass{article}\usepackage{physics,xr-hyper,hyperref}\externaldocument{letter}
\input{generated/numbers}\begin{document} The limit is \brR.
\end{document}
"""


def committed(commit: str) -> dict[str, bytes]:
    packed = subprocess.run(["git", "-C", ROOT, "archive", commit], capture_output=True, check=True)
    with tarfile.open(fileobj=io.BytesIO(packed.stdout)) as tar:
        files = {member.name: tar.extractfile(member) for member in tar}
        found = {name: file.read() for name, file in files.items() if file}
    return {
        name: data for name, data in found.items() if not name.startswith(("config.", "results"))
    }


def draft() -> dict[str, str]:
    if not PAPER.exists():
        # An earlier commit may lack some of its numbers.
        texts = {name: (SHORT / name).read_text() for name in ("letter.tex", "supplement.tex")}
        texts = {name: re.sub(r"\\brValue\{\w+\}", r"\\brR", text) for name, text in texts.items()}
        return texts | {"references.bib": (ROOT / "examples/draft/references.bib").read_text()}
    # Its two fonts are in a package of 1.5 GB, and its supplement has no preamble of its own.
    whole = re.sub(r"\\usepackage\{(dsfont|bbold)\}", "", PAPER.read_text("utf-8"))
    start, _, rest = whole.partition(r"\begin{document}")
    start += r"\newcommand\mathds{\mathbf}\newcommand\T{\mathsf T}\input{generated/numbers}"
    letter, _, supplement = rest.replace("]{ }", "]{generated/fig2}").partition(r"\end{document}")
    keys = sorted(
        {k.strip() for cited in re.findall(r"\\cite\{(.*?)\}", whole) for k in cited.split(",")}
    )
    entry = "@article{%s, author={A. %s}, title={A title}, journal={J.}, year=2020}\n"
    return {
        "letter.tex": rf"{start}\begin{{document}}{letter}\end{{document}}",
        "supplement.tex": rf"{start}\begin{{document}}{supplement}\end{{document}}",
        "reference.bib": "".join(entry % (key, key) for key in keys),
    }


def with_draft(study: Study) -> Study:
    for name, text in (draft() | {"reply.tex": REPLY}).items():
        write_atomically(study.folder / "draft" / name, text.encode())
    with (study.folder / "config.yaml").open("a") as config:
        config.write(TEXTS)
    return study


def edited(name: str, old: str, new: str) -> Callable[[Study, int], float]:
    def task(study: Study, _: int) -> float:
        path = study.folder / "draft" / name
        path.write_text(path.read_text("utf-8").replace(old, new, 1), "utf-8")
        return seconds(study.run)

    return task


def another_model(study: Study, number: int) -> float:
    return seconds(lambda: study.run("--config", f"model.rates=[1, {7 + number / 10}]"))


def a_scan(study: Study, number: int) -> float:
    study.run()
    rates = [[1, fast + number / 10] for fast in (2, 4, 6, 9)]
    return seconds(lambda: study.run("--config", f"scan.model.rates={rates}"))


TASKS: dict[str, dict[str, Callable[[Study, int], float]]] = {
    "own": {"another model": another_model, "a scan of four models": a_scan},
    "paper": {
        "the paper, all of it": lambda study, _: study.afresh(),
        "nothing": lambda study, _: seconds(study.run),
    },
    "draft": {
        "a comma in the letter": edited("letter.tex", r"\maketitle", r"\maketitle,"),
        "a word in the reply": edited("reply.tex", "limit", "very limit"),
    },
}


def study_of(kind: str, folder: Path, source: dict[str, bytes]) -> Study:
    model = ["--rates", "1", "8", "--bright", "1", "1"] if kind == "own" else []
    study = Study(folder, source, *model)
    (with_draft(study) if kind == "draft" else study).run()  # which compiles
    return study


def measure() -> Iterator[tuple[str, str]]:
    commit = os.environ.get("BRIGHTRATE_AGAINST", "HEAD")
    for kind, tasks in TASKS.items():
        with TemporaryDirectory() as ours, TemporaryDirectory() as theirs:
            sources = {ours: source_files(), theirs: committed(commit)}
            studies = [study_of(kind, Path(folder), source) for folder, source in sources.items()]
            for what, task in tasks.items():
                rounds = [[task(study, number) for study in studies] for number in range(ROUNDS)]
                idle = median(seconds(studies[0].run) for _ in range(ROUNDS))
                new, old = map(median, zip(*rounds, strict=True))
                against = f"{new / old:.2f}× {commit} ({new:.1f} s, {old:.1f} s)"
                yield what, f"{against}; {new / idle:.1f}× a run with nothing to do"
