"""The `brightrate` command. It turns each bad input into one line."""

import gc
import io
import os
import re
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from brightrate.cli.parser import build
from brightrate.common.text import complain
from brightrate.errors import InputError

ON_HISTORY = ("status", "history", "diff", "tag", "restore", "clean")


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        from brightrate.common import environment
    except ImportError as error:  # as on Windows
        complain(f"error: {error}")
        return 1
    environment.prepare()
    try:
        if words[:1] == ["run"]:
            gc.set_threshold(100_000)  # what follows is mostly imports, which leave no garbage
            from brightrate.cli.run import launch

            return launch(words[1:])
        # argparse would take -1j or -1e-3 for a flag, but not with a space in front.
        arguments = build().parse_args([re.sub(r"^-(?=[\d.])", " -", word) for word in words])
        arguments.words = words[1:]
        # Ours are for the user, whatever Python was told to do with those of libraries.
        with warnings.catch_warnings(action="default", category=UserWarning):
            warnings.showwarning = lambda message, *_: complain(f"warning: {message}")
            # Only this command's module is imported, which keeps the start quick.
            name = arguments.command
            module = import_module(f"brightrate.cli.{'history' if name in ON_HISTORY else name}")
            status = getattr(module, name if name in ON_HISTORY else "run")(arguments)
        sys.stdout.flush()
        return int(status or 0)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (InputError, ArithmeticError) as error:
        complain(f"error: {error}")
    except OSError as error:
        complain(f"error: {f'{error.filename}: {error.strerror}' if error.filename else error}")
    except KeyboardInterrupt:
        return 130
    return 1
