"""What the tests need of TeX and its PDFs."""

import ctypes
import json
import subprocess

import pypdfium2


def write(folder, files):
    for name, data in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data.encode() if isinstance(data, str) else data)


def pages(pdf):
    done = subprocess.run(["pdftotext", "-", "-"], input=pdf, capture_output=True, check=True)
    return done.stdout.decode()


def pixels(pdf):
    command = ["pdftoppm", "-r", "50", "-gray", "-"]
    return subprocess.run(command, input=pdf, capture_output=True, check=True).stdout


def editor(main, engine="pdflatex"):
    """What plain latexmk makes of a main file, in its own folder."""
    command = ["latexmk", f"-{engine}", "-f", "-g", "-interaction=nonstopmode", main.name]
    subprocess.run(command, cwd=main.parent, capture_output=True)
    return main.with_suffix(".pdf").read_bytes()


def arxiv(files, folder):
    """The PDFs of a submission by arXiv's rules: no .aux, no other programs but Biber."""
    write(folder, {name: data for name, data in files.items() if not name.endswith(".aux")})
    index, pdfs = json.loads(files["00README.json"]), []
    for main in (source["filename"] for source in index["sources"]):
        command = [index["process"]["compiler"], "-no-shell-escape", "-interaction=nonstopmode"]
        for _ in range(3):
            done = subprocess.run([*command, main], cwd=folder, capture_output=True)
            assert done.returncode == 0, done.stdout.decode()
            stem = folder / main.removesuffix(".tex")
            if stem.with_suffix(".bcf").exists() and not stem.with_suffix(".bbl").exists():
                subprocess.run(["biber", stem.name], cwd=folder, capture_output=True, check=True)
        pdfs.append(stem.with_suffix(".pdf").read_bytes())
        for aux in folder.rglob("*.aux"):
            aux.unlink()
    return pdfs


def colours(pdf):
    """The characters of the pages in red, in blue and in any other colour, without spaces."""
    found = {"red": "", "blue": "", "plain": ""}
    for page in pypdfium2.PdfDocument(pdf):
        text = page.get_textpage()
        for index in range(text.count_chars()):
            red, green, blue, _ = parts = [ctypes.c_uint() for _ in range(4)]
            pypdfium2.raw.FPDFText_GetFillColor(text, index, *parts)
            colour = {(222, 0, 0): "red", (0, 0, 222): "blue"}.get(
                (red.value, green.value, blue.value)
            )
            found[colour or "plain"] += chr(pypdfium2.raw.FPDFText_GetUnicode(text, index)).strip()
    return found
