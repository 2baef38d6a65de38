"""Where a command's plot goes, and writing it there."""

from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from brightrate.common.files import write_atomically
from brightrate.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PLOT_FORMATS = (".png", ".pdf", ".svg")


def plot_path(arguments: Namespace) -> Path:
    """Where `fit` or `estimate` draws."""
    path: Path = arguments.plot or Path(f"{arguments.file.stem[:200]}.{arguments.command}.png")
    plot_format(path)
    if path.resolve() == arguments.file.resolve():
        raise InputError("--plot would overwrite the data itself; choose another name")
    return path


def plot_format(path: Path) -> str:
    if path.suffix.lower() not in PLOT_FORMATS:
        raise InputError(f"--plot must end in {' or '.join(PLOT_FORMATS)}, but is {path}")
    return path.suffix[1:].lower()


def write(draw: Callable[[], "Figure"], path: Path) -> None:
    from brightrate.reporting.figures.canvas import export, style

    with style():
        write_atomically(path, export(draw(), plot_format(path)))


def write_or_warn(draw: Callable[[], "Figure"], path: Path, warnings: list[str]) -> str | None:
    """Write the plot, and give its path. A disk that refuses it must not cost the answer."""
    try:
        write(draw, path)
    except OSError as error:
        warnings.append(f"could not write the plot to {path}: {error.strerror}")
        return None
    return str(path)
