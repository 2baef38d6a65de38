"""`brightrate clean`: forget a run's older states."""

from argparse import Namespace
from contextlib import nullcontext

from brightrate.errors import InputError
from brightrate.history.past import Past
from brightrate.pipeline.store import cleaning, states
from brightrate.text import counted, printable, some


def run(arguments: Namespace) -> None:
    past = Past(arguments.name)
    if arguments.keep < 0:
        raise InputError(f"--keep must be 0 or more, but is {arguments.keep}")
    if not (count := len(states.paths(past.store, past.name))):
        print(printable(f"The run {past.name} has no states, so there is nothing to forget."))
    else:
        with nullcontext() if arguments.dry_run else cleaning.alone(past.store):
            surplus = cleaning.surplus(past.store, past.name, arguments.keep)
            forgotten = f"{len(surplus.states)} of {counted(count, 'state')} of {past.name}"
            freed = f"{surplus.size() / 1e6:.3g} MB"
            if arguments.dry_run:
                print(printable(f"Would forget {forgotten}, and free {freed}."))
            else:
                surplus.delete()
                print(printable(f"Forgot {forgotten}, and freed {freed}."))
    if others := past.others():
        print(printable(f"Other runs keep their states; clean them with --name: {some(others)}"))
