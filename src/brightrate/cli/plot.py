"""The file that --plot names."""

from pathlib import Path

from brightrate.errors import InputError

KINDS = (".png", ".pdf", ".svg")


def kind(path: Path) -> str:
    if path.suffix.lower() not in KINDS:
        raise InputError(f"--plot must end in {' or '.join(KINDS)}, but is {path}")
    return path.suffix[1:].lower()
