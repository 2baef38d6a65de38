"""`brightrate restore`: a state's files and config, in a new folder."""

from argparse import Namespace

from brightrate.errors import InputError
from brightrate.history.past import Past
from brightrate.text import counted, printable, some


def run(arguments: Namespace) -> None:
    past, folder = Past(arguments.name), arguments.folder
    written, lost = past.restore(past.find(arguments.id), folder)
    print(printable(f"Wrote {counted(len(written), 'file')} to {folder}/."))
    if written and written[-1].endswith("config.yaml"):
        print(printable(f"To go back to this state, use {folder / written[-1]} as your config."))
    else:
        print("This state does not record its config.")
    if lost:
        raise InputError(f"the store is damaged, and has lost {some(lost)}")
