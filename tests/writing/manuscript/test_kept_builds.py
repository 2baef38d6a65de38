"""A build that starts from the last one gives what a build from nothing does."""

import os
import random
from pathlib import Path

import pytest
from typeset import pages, write

from brightrate import InputError
from brightrate.writing.manuscript import build
from brightrate.writing.manuscript.typeset import typeset

pytestmark = pytest.mark.latex

MAINS = Path("draft/main.tex"), Path("draft/more.tex")
# Each package leaves something in the .aux file that cannot be read without it.
PACKAGES = "hyperref", "natbib", "babel", "longtable", "lastpage"
BIB = "".join(f"@misc{{{key}, author={{A {key}}}, title={{T}}, year=2000}}\n" for key in "abc")
OWN_BBL = r"\begin{thebibliography}{1}\bibitem{a} My own.\end{thebibliography}"
PIECES = (
    r"\section{{Part {n}}}\label{{l{n}}}",
    r"\begin{{equation}}x={n}\label{{l{n}}}\end{{equation}}",
    r"\begin{{figure}}\includegraphics[width=3cm]{{plot}}\caption{{No. {n}}}\label{{l{n}}}"
    r"\end{{figure}}",
    r"See \ref{{l{m}}} on page \pageref{{l{m}}}.",
    r"As in \cite{{{key}}}.",
    r"Word {n}. \newpage",
    r"\tableofcontents",
)


class Draft:
    def __init__(self, seed, figures):
        self.random, self.figures, self.count = random.Random(seed), figures, 0
        self.bodies = {main: [self.piece() for _ in range(5)] for main in MAINS}
        self.packages, self.ending = set(), r"\bibliographystyle{plain}\bibliography{refs}"
        self.files = {"draft/refs.bib": BIB, "draft/plot.pdf": figures[0]}

    def piece(self):
        self.count += 1
        values = {"m": self.random.randint(1, self.count), "key": self.random.choice("abc")}
        return self.random.choice(PIECES).format(n=self.count, **values)

    def save(self):
        for main, other in MAINS, MAINS[::-1]:
            packages = ",".join(["graphicx", "xr-hyper", *sorted(self.packages)])
            head = rf"\documentclass{{article}}\usepackage{{{packages}}}"
            head += rf"\externaldocument{{{other.stem}}}\begin{{document}}"
            lines = [head, r"\cite{a}", *self.bodies[main], self.ending, r"\end{document}"]
            self.files[str(main)] = "\n".join(lines)
        write(Path(), self.files)

    def edit(self):
        body = self.bodies[self.random.choice(MAINS)]
        place = self.random.randrange(len(body))
        match self.random.randrange(9):
            case 0 | 1:
                body.insert(place, self.piece())
            case 2:
                self.random.choice(list(self.bodies.values())).append(body.pop(place))
                body.append("Moved.")
            case 3:
                body[place] = "Gone."
            case 4:
                self.packages ^= {self.random.choice(PACKAGES)}
            case 5:
                self.files["draft/plot.pdf"] = self.random.choice(self.figures)
            case 6:
                self.files["draft/refs.bib"] = BIB.replace("{T}", f"{{Title {place}}}")
            case 7:
                self.files |= {f"draft/{main.stem}.bbl": OWN_BBL for main in MAINS}
                self.ending = self.random.choice([r"\input{\jobname.bbl}", ""])
            case 8:
                self.damage()

    def damage(self):
        for path in Path("kept").glob("*.zip"):
            data = bytearray(path.read_bytes())
            data[self.random.randrange(len(data))] ^= 1
            path.write_bytes(self.random.choice([data, data[:100], b""]))


def outcome(**options):
    try:
        done = typeset(MAINS, {}, Path("logs"), **options)
    except InputError as error:
        return str(error)
    return done.pdfs, done.submission, done.warnings, done.labels, sorted(done.opened)


@pytest.fixture
def figures(finished, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return [(finished.results / f"figures/fig{n}.pdf").read_bytes() for n in (1, 2)]


# BRIGHTRATE_DRAWS=40 tries forty histories.
@pytest.mark.parametrize("seed", range(int(os.environ.get("BRIGHTRATE_DRAWS", "2"))))
def test_any_edit_gives_the_pdf_of_a_build_from_nothing(seed, figures):
    draft = Draft(seed, figures)
    for _ in range(7):
        draft.save()
        assert outcome(kept_in=Path("kept")) == outcome()
        draft.edit()


def test_a_comma_costs_one_pass_of_one_text(figures, monkeypatch):
    def passes(**options):
        runs.clear()
        done = typeset(MAINS, {}, Path("logs"), kept_in=Path("kept"), **options)
        return done, [(each.main.name, each.console.count("Running 'pdflatex")) for each in runs]

    def recorded(*arguments):
        runs.append(run(*arguments))
        return runs[-1]

    runs, run, draft = [], build._run, Draft(0, figures)
    monkeypatch.setattr(build, "_run", recorded)
    draft.packages = {"hyperref"}
    draft.save()
    from_nothing = passes()[1]
    assert passes()[1] == []
    MAINS[0].write_text(MAINS[0].read_text().replace(r"\cite{a}", r"So, \cite{a}", 1))
    done, counted = passes()
    assert counted == [("main.tex", 1)]
    assert "So," in pages(done.pdfs[0])
    assert passes(afresh=True)[1] == from_nothing


def test_a_failed_build_leaves_nothing_that_stops_the_next(figures):
    draft = Draft(1, figures)
    draft.save()
    first = outcome(kept_in=Path("kept"))
    draft.bodies[MAINS[1]].append(r"\section{\oops")
    draft.save()
    assert outcome(kept_in=Path("kept")) == outcome() != first
    draft.bodies[MAINS[1]].pop()
    draft.save()
    assert outcome(kept_in=Path("kept")) == first


def test_a_file_that_the_text_no_longer_writes_is_not_read(figures):
    start = r"\documentclass{article}\begin{document}"
    writes = r"\newwrite\f\immediate\openout\f=own.tex\immediate\write\f{Old}\immediate\closeout\f"
    reads = r"Text \InputIfFileExists{own}{}{none}\end{document}"
    for text in start + writes + reads, start + reads:
        write(Path(), {MAINS[0]: text, MAINS[1]: start + r"More\end{document}"})
        found = outcome(kept_in=Path("kept"))
    assert pages(found[0][0]).startswith("Text none")
