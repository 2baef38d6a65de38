"""Whose a run folder is. The entry v1 of the run s, and a run named s-v1, would want the same."""

from pathlib import Path

from brightrate.engine import receipts
from brightrate.engine.ending import Folders
from brightrate.errors import InputError


def check_owners(folders: Folders) -> None:
    """Refuse to mix two runs in one folder."""
    for folder, settings in folders.items():
        if not (wanted := settings["entry_of"]):
            if scanning := _scanning(folder):
                raise InputError(
                    f"{folder}/ is an entry of the scan of the run {scanning}; "
                    "choose another `name`"
                )
            continue
        last = receipts.last_settings(folder)
        is_same_run = last and last["about"]["config"] == settings["about"]["config"]
        if _owner(folder, wanted) != wanted and not is_same_run and receipts.contents(folder):
            raise InputError(
                f"the scan's entry would take over {folder}/, which holds a separate run; "
                "rename the entry, or move that folder"
            )


def _owner(folder: Path, claimant: str) -> str | None:
    """The run whose entry this folder holds, if any."""
    if last := receipts.last_settings(folder):
        return last.get("entry_of", _scanning(folder))
    # An archive holds receipts but no settings, which name this machine's paths. Two such folders
    # came in one archive, which has one run and its entries.
    main = folder.with_name(claimant)
    if receipts.read(folder) and receipts.read(main) and not receipts.last_settings(main):
        return claimant
    return _scanning(folder)


def _scanning(folder: Path) -> str | None:
    """The run whose last scan has an entry in this folder."""
    for at in (i for i, letter in enumerate(folder.name) if letter == "-" and i):
        run, entry = folder.name[:at], folder.name[at + 1 :]
        last = receipts.last_settings(folder.with_name(run))
        if last and entry in (last["scan"] or ()):
            return run
    return None
