import pytest
from typeset import write

from brightrate.writing.manuscript.side import Side
from brightrate.writing.manuscript.typeset import typeset


@pytest.fixture
def submitted(finished, tmp_path):
    """Typeset a text in a folder of that name, with the small run's files, and open its zip."""

    def make(text, name, files=None, mains=("main.tex",)):
        write(tmp_path / name, ({"main.tex": text} if text else {}) | (files or {}))
        ours = {"numbers.tex": "numbers.tex", "generated/numbers.tex": "numbers.tex"}
        ours |= {"generated/fig2.pdf": "figures/fig2.pdf"}
        ours = {name: (finished.results / path).read_bytes() for name, path in ours.items()}
        done = typeset([tmp_path / name / main for main in mains], ours, tmp_path / "logs")
        make.warnings = done.warnings
        return Side(name, done.submission, mains[0], done.pdfs)

    return make
