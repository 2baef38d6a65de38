"""An archive cannot excuse its own files, and the verdict says what is left open."""

import hashlib
import html
import io
import json
import re
import zipfile
import zlib

import netCDF4
import pytest
from PIL import Image
from studies import TESTS, Study

from brightrate.common.archives import read_archive, write_archive
from brightrate.verify import texts
from brightrate.verify.archive import account
from brightrate.verify.findings import CONFIRMED, NOT_CHECKED, WRONG, Outcome
from brightrate.verify.texts import compare_macros

RUN = "results/small/"
SOURCE = "src/brightrate/"
MODULES = (
    "reporting/numbers/quoted.py",
    "reporting/pages/summary.py",
    "reporting/figures/fig2.py",
    "reporting/figures/canvas.py",
)


def with_line(files, line):
    return files | {SOURCE + name: files[SOURCE + name] + line for name in MODULES}


def with_receipts(files, change):
    changed = {}
    for name in files:
        if "/receipts/" in name:
            change(name, receipt := json.loads(files[name]))
            changed[name] = json.dumps(receipt).encode()
    return files | changed


def other_code(files):
    """The best excuse there is: source that may do anything, and receipts that agree."""
    files = with_line(files, b"print()\n")
    return with_receipts(
        files, lambda _, receipt: receipt.update(code={}, libraries={"matplotlib": "3.0"})
    )


def redrawn(pdf):
    def moved(stream):
        page = zlib.decompress(stream[1])
        return b"stream\n" + zlib.compress(page.replace(b" l\n", b"1 l\n")) + b"\nendstream"

    return re.sub(rb"(?s)stream\n(.*?)\nendstream", moved, pdf, count=1)


def animated(png):
    first = Image.open(io.BytesIO(png))
    first.save(buffer := io.BytesIO(), "png", save_all=True, append_images=[first.rotate(180)])
    return buffer.getvalue()


def verdict(files, name, forge, finished):
    forged = forge(files[RUN + name])
    assert forged != files[RUN + name]
    return account(files | {RUN + name: forged}, finished.results)[RUN + name].verdict


def added(text):
    return lambda data: data + text.encode()


@pytest.mark.parametrize(
    "line",
    [
        r"\def\brDirect{0.999}",
        r"\gdef \brDirect {0.999}",
        r"\renewcommand*{\brDirect}{\ensuremath{0.999}}",
        r"\let\brDirect\brReset",
        r"\expandafter\def\csname brDirect\endcsname{0.999}",
        "\\def%\n\\br^^44irect{0.999}",
        r"\RenewDocumentCommand\brValue{om}{0.999}",
        r"\expandafter\def\csname br@value@direct\endcsname{0.999}",
    ],
)
def test_a_macro_with_another_value_is_wrong_whatever_the_code(line, archive, finished):
    assert verdict(other_code(read_archive(archive)), "numbers.tex", added(line), finished) == WRONG


def test_our_own_macros_pass_as_another_cpu_rounds_them(finished):
    ours = (finished.results / "numbers.tex").read_bytes()
    theirs = ours.replace(b"0.555555555555555", b"0.555555555555554")
    assert theirs != ours
    assert compare_macros(theirs, ours, same_code=True).verdict == "confirmed"


def test_a_macro_of_the_authors_own_is_left_open(archive, finished):
    own = added(r"\newcommand{\ours}{\brDirect} % not \def\brDirect{1}")
    assert verdict(other_code(read_archive(archive)), "numbers.tex", own, finished) == NOT_CHECKED


@pytest.mark.parametrize(
    ("name", "forge"), [("figures/fig2.pdf", redrawn), ("figures/fig2.png", animated)]
)
def test_a_figure_that_can_be_shown_false_is_wrong_whatever_the_code(
    name, forge, archive, finished
):
    assert verdict(other_code(read_archive(archive)), name, forge, finished) == WRONG


def test_an_excuse_that_does_not_hold_together(archive, finished):
    files, sentence = read_archive(archive), added("Feedback beats the bound.\n")
    idle = with_receipts(with_line(files, b"_idle = 0\npass\n"), lambda _, r: r.update(code={}))
    for excused in idle, with_line(files, b"print()\n"):
        assert verdict(excused, "summary.txt", sentence, finished) == WRONG

    def one_library(name, receipt):
        if name.endswith("/evidence.json"):
            receipt["libraries"]["matplotlib"] = "3.0"

    def darker(png):
        Image.open(io.BytesIO(png)).point(lambda x: x // 2).save(buffer := io.BytesIO(), "png")
        return buffer.getvalue()

    assert (
        verdict(with_receipts(files, one_library), "evidence/decay.png", darker, finished) == WRONG
    )
    assert verdict(other_code(files), "evidence/decay.png", darker, finished) == NOT_CHECKED


@pytest.mark.parametrize(
    "attributes",
    [{"units": "s"}, {"missing_value": 0.2}, {"scale_factor": 1.0}, {"valid_max": 0.5}],
    ids=lambda attributes: next(iter(attributes)),
)
def test_an_attribute_that_changes_how_a_variable_is_read(attributes, archive, finished, tmp_path):
    def forge(data):
        (tmp_path / "a.nc").write_bytes(data)
        with netCDF4.Dataset(tmp_path / "a.nc", "a") as file:
            file["F"].setncatts(attributes)
        return (tmp_path / "a.nc").read_bytes()

    assert verdict(read_archive(archive), "direct.nc", forge, finished) == WRONG
    files = other_code(read_archive(archive))
    files["src/brightrate/stages/direct.py"] += b"print()\n"
    # Another release may name a unit otherwise, but none masks or scales its numbers.
    expected = NOT_CHECKED if "units" in attributes else WRONG
    assert verdict(files, "direct.nc", forge, finished) == expected


def test_a_claim_whose_numbers_both_moved(archive, finished):
    def forge(data):
        rows = json.loads(data)
        next(row for row in rows if row["id"] == "lifetime").update(computed=0.6, expected=0.6)
        return json.dumps(rows).encode()

    files = other_code(read_archive(archive))
    files["src/brightrate/claims/claim.py"] += b"print()\n"
    assert verdict(files, "claims.json", forge, finished) == WRONG


@pytest.mark.parametrize(
    "name", ["docs/erratum.md", RUN + ".state/receipts/note.json", "uncommitted.patch"]
)
def test_strict_accounts_for_every_file(name, archive, finished):
    files = read_archive(archive)
    assert Outcome(account(files, finished.results), strict=True).passed
    found = account(files | {name: b"R is 2."}, finished.results)
    assert found[name].verdict == NOT_CHECKED
    assert not Outcome(found, strict=True).passed


def test_the_last_line_on_an_earlier_release(as_earlier):
    outcome = Outcome(account(read_archive(TESTS / "data" / "version-1.zip"), as_earlier))
    assert outcome.passed
    assert re.search(r"0 wrong\. But \d+ of .* could not be confirmed.*--report", outcome.last_line)


def test_strict_json_and_the_referees_page(archive, command, tmp_path):
    files = other_code(read_archive(archive))
    del files["SHA256SUMS"]
    files[RUN + "summary.txt"] += (trap := "<script>alert('beats the bound')</script>").encode()
    (tmp_path / "a.zip").write_bytes(data := write_archive(files))
    output = command("verify", "a.zip", "--strict", "--json", "--report", "look", fails=True)
    answer = json.JSONDecoder().raw_decode(output)[0]
    assert answer["files"].keys() == files.keys()
    assert answer["files"][RUN + "summary.txt"]["verdict"] == NOT_CHECKED
    assert answer["files"][RUN + "direct.nc"] == {
        "verdict": CONFIRMED,
        "why": "a fresh run gives the same",
    }
    assert answer["counts"][WRONG] == 0
    assert sum(answer["counts"].values()) == len(files)

    page = (tmp_path / "look" / "verification.html").read_text("utf-8")
    assert hashlib.sha256(data).hexdigest() in page
    assert "<script" not in page
    assert trap in html.unescape(page)
    assert (tmp_path / "look" / "fresh" / RUN / "direct.nc").read_bytes() == files[
        RUN + "direct.nc"
    ]
    assert "is not empty" in command("verify", "a.zip", "--report", "look", fails=True)


@pytest.mark.thorough
def test_a_folder_that_was_computed_again(archive, command, tmp_path):
    with zipfile.ZipFile(archive) as file:
        file.extractall(tmp_path / "unpacked")
    study = Study(tmp_path / "unpacked")
    study.run("--forceall")
    output = command("verify", "unpacked", "--strict")
    assert "was run again after it was unpacked" in output
    assert output.endswith(" 0 wrong\n")
    study.append(RUN + "numbers.tex", "% by hand")
    assert f"altered  {RUN}numbers.tex" in command("verify", "unpacked", fails=True)


def test_a_sentence_that_this_release_lacks_is_not_held_against_another():
    def verdict(theirs):
        return texts.compare("a.txt", theirs, b"Its error is at most 0.04. The end.", False).verdict

    gone = b"The step is at most 0.02. The rest. "
    assert verdict(gone + b"Its error is at most 0.04. The end.") == "not checked"
    assert verdict(gone + b"Its error is at most 0.05. The end.") == "wrong"
