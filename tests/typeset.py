"""What the tests need of TeX and its PDFs."""

import subprocess


def write(folder, files):
    for name, data in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data.encode() if isinstance(data, str) else data)


def pages(pdf):
    done = subprocess.run(["pdftotext", "-", "-"], input=pdf, capture_output=True, check=True)
    return done.stdout.decode()


def plain_pdflatex(files, folder, stem="main"):
    """As arXiv does it: no BibTeX, and enough passes for the references to settle."""
    write(folder, files)
    for _ in range(3):
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", stem]
        done = subprocess.run(command, cwd=folder, capture_output=True)
        assert done.returncode == 0, done.stdout.decode()
    return pages((folder / f"{stem}.pdf").read_bytes())
