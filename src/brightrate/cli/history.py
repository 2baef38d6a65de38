"""`brightrate history`: the states of a run."""

import json
from argparse import Namespace
from datetime import datetime

from brightrate.history.past import Past
from brightrate.pipeline.store.states import State
from brightrate.text import printable, some


def run(arguments: Namespace) -> None:
    past = Past(arguments.name)
    changes = past.changes()
    if arguments.json:
        keys = ("id", "date", "complete", "edited")
        rows = [{k: getattr(state, k) for k in keys} | {"changed": new} for state, new in changes]
        print(json.dumps(rows, indent=1))
        return
    if changes:
        print(f"{'id':<10}{'date':<21}{'results':<12}changed")
    else:
        print(printable(f"The run {past.name} has no states yet. Each run records one."))
    for state, changed in changes:
        date = f"{datetime.fromisoformat(state.date).astimezone():%Y-%m-%d %H:%M:%S}"
        results = "complete" if state.complete else "incomplete"
        print(printable(f"{state.id:<10}{date:<21}{results:<12}{_remarks(state, changed)}".strip()))
    if others := past.others():
        print(printable(f"Other runs, for --name: {some(others)}"))


def _remarks(state: State, changed: list[str]) -> str:
    remarks = [some(changed)] if changed else []
    if state.edited:
        remarks.append(f"(edited by hand: {some(state.edited)})")
    if archives := [path for path in state.results if path.endswith(".zip")]:
        remarks.append(f"(holds {some(archives)})")
    return " ".join(remarks)
