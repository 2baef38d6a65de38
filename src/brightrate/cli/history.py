"""`brightrate status`, `history`, `tag`, `diff`, `restore` and `clean`: a run's now and past."""

import json
import os
import re
from argparse import Namespace
from collections import defaultdict
from collections.abc import Iterator
from contextlib import nullcontext, suppress
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from brightrate.common.files import holding, write_atomically
from brightrate.common.mappings import Pairs
from brightrate.common.text import complain, counted, say, some
from brightrate.common.zips import write_zip
from brightrate.config.yaml_text import brief
from brightrate.engine import receipts, states
from brightrate.engine.declaration import Role, has_role
from brightrate.engine.states import State
from brightrate.errors import InputError
from brightrate.writing.history import tags
from brightrate.writing.history.comparison import Difference, compare
from brightrate.writing.history.past import HEX, Past
from brightrate.writing.history.versions import CHECKSUM_OF, RESULTS, Version
from brightrate.writing.manuscript.source import pdf_names, quoted_tags

if TYPE_CHECKING:
    from brightrate.writing.manuscript.side import Side


def status(arguments: Namespace) -> int:
    past = Past(arguments.name)
    behind, made_with = past.status(folder := RESULTS / past.name)
    if arguments.json:
        print(
            json.dumps({"current": not behind, "behind": behind, "made_with": made_with}, indent=1)
        )
    else:
        run = f"{folder}/, made with {made_with}," if made_with else f"{folder}/"
        say(f"{run} is {'behind:' if behind else 'current.'}", *(f"  {why}" for why in behind))
    return 1 if behind else 0


def history(arguments: Namespace) -> None:
    past = Past(arguments.name)
    changes, names = past.changes(), defaultdict(list)
    for name, tagged in past.store.tags().items():
        names[tagged].append(name)
    if arguments.json:
        keys = ("id", "date", "complete", "edited")
        rows = [
            {key: getattr(state, key) for key in keys} | {"changed": new, "tags": names[state.id]}
            for state, new in changes
        ]
        print(json.dumps(rows, indent=1))
        return
    if changes:
        print(f"{'id':<10}{'date':<21}{'results':<12}changed")
    else:
        say(f"The run {past.name} has no states yet. Each run records one.")
    for state, changed in changes:
        date = f"{datetime.fromisoformat(state.date).astimezone():%Y-%m-%d %H:%M:%S}"
        results = "complete" if state.complete else "incomplete"
        details = " ".join([*(f"[{name}]" for name in names[state.id]), _details(state, changed)])
        say(f"{state.id:<10}{date:<21}{results:<12}{details}".strip())
    known = {state.id for state, _ in changes}
    if others := [name for name, state in past.store.travelled.items() if state.id not in known]:
        say(f"Other tags, for `diff`: {some(others, LISTED)}")
    if others := past.others():
        say(f"Other runs, for --name: {some(others)}")


def _details(state: State, changed: list[str]) -> str:
    remarks = [some([key.removeprefix(CHECKSUM_OF) for key in changed])] if changed else []
    if state.edited:
        remarks.append(f"(edited by hand: {some(state.edited)})")
    if archives := [
        path for path in state.results if has_role(path, Role.ARCHIVE, Role.SUBMISSION)
    ]:
        remarks.append(f"(holds {some(archives)})")
    return " ".join(remarks)


def tag(arguments: Namespace) -> None:
    past, name = Past(arguments.name), arguments.tag
    was = past.store.tags().get(name)
    if arguments.delete:
        if not was or arguments.id:
            raise InputError("--delete takes no ID" if was else f"there is no tag {name}")
        past.store.set_tag(name, None)
        print(f"Removed the tag {name}. Its state {was} stays until you clean it.")
        with suppress(InputError, LookupError):
            last = receipts.last_settings(RESULTS / past.name)
            if place := quoted_tags(tags.texts_of(last) if last else []).get(name):
                complain(f"warning: {place} quotes it; `brightrate tag {name} {was}` puts it back")
        return
    if not re.fullmatch(r"\w[\w.+-]{0,59}", name) or not name.strip(HEX):
        raise InputError(
            "a tag is one word of up to 60 letters, digits and _ . + -, which cannot be read as "
            f"the start of an id, but is {name!r}"
        )
    state = past.find(arguments.id) if arguments.id else past.present()
    if was not in (None, state.id) and not arguments.force:
        raise InputError(f"{name} already names the state {was}; --force moves it to {state.id}")
    past.store.set_tag(name, state)
    remarks = [f", and no longer {was}"] if was not in (None, state.id) else []
    if not state.complete:
        remarks.append(", which is not complete")
    print(f"{name} names the state {state.id}{''.join(remarks)}.")
    say(f"Commit {tags.FOLDER}/, and each clone of the study has the tag.")


LISTED, LISTED_LINES = 8, 12
# A marked copy and its source end with this, so that no other file is replaced by one.
OURS = b"\n% A marked copy by brightrate.\n"


def diff(arguments: Namespace) -> None:
    past = Past(arguments.name)
    old = None if arguments.old is None else past.open(arguments.old)
    new = past.now() if arguments.new is None else past.open(arguments.new)
    old = old or past.previous(new)
    found = compare(old, new)
    if arguments.pdf:
        _marked_copy(old, new, past.here(arguments.pdf), arguments.force)
    if arguments.json:
        numbers = {
            name: {
                "old": change.old["value"] if change.old else None,
                "new": change.new["value"] if change.new else None,
                "sigma": change.sigma,
            }
            for name, change in found.numbers.items()
        }
        print(json.dumps(vars(found) | {"numbers": numbers}, indent=1))
    else:
        say(f"From {old.label} to {new.label}", *_lines(found))


def _marked_copy(old: Version, new: Version, path: Path, force: bool) -> None:
    from brightrate.writing.manuscript.marking import listing
    from brightrate.writing.manuscript.marking.copy import marked_copy

    def is_ours(file: Path) -> bool:
        data = file.read_bytes() if file.is_file() else b""
        return data.endswith(OURS) or data.startswith(listing.HEADING.encode())

    def require_free(*files: Path) -> None:
        for file in files:
            if file.exists() and not (force or is_ours(file)):
                raise InputError(f"{file} exists, and is not one of ours; --force replaces it")

    if path.suffix.lower() != ".pdf":
        raise InputError(f"--pdf must name a .pdf file, but is {path}")
    before, after = _side(old), _side(new)
    further = (path.with_stem(f"{path.stem}-{Path(main).stem}") for main in after.mains[1:])
    targets, source = [path, *further], path.with_suffix(".zip")
    require_free(*targets, source)
    marked = marked_copy(before, after)
    texts = dict(zip(targets, marked.texts, strict=True))
    require_free(*(target.with_suffix(".txt") for target in targets if texts[target].unmarked))
    for target, text in texts.items():
        write_atomically(target, text.pdf + OURS)
        listed = target.with_suffix(".txt")
        if text.unmarked:
            lines = listing.text(text.unmarked, target.name, after.folder)
            write_atomically(listed, os.fsencode(lines))
            count = counted(len(text.unmarked), "edit that is", "edits that are")
            complain(f"Wrote {target}. For you, {listed} lists {count} not marked there.")
        else:
            if is_ours(listed):
                listed.unlink()
            complain(f"Wrote {target}.")
    write_atomically(source, write_zip(marked.source, comment=OURS))
    complain(f"Wrote {source}, with the marked {some(after.mains)} and all that it needs.")
    for warning in marked.warnings:
        complain(f"warning: {warning}")


def _side(version: Version) -> "Side":
    from brightrate.writing.manuscript.side import Side

    given = version.settings().get("manuscript")
    mains = list(map(str, given if isinstance(given, list) else [given]))
    pdfs = list(map(version.read, pdf_names(mains)))
    return Side(version.label, version.submission(), mains[0], pdfs)


def _lines(found: Difference) -> Iterator[str]:
    code = [name for name in found.software if name.endswith((".py", ".jinja"))]
    versions = {name: pair for name, pair in found.software.items() if name not in code}
    # A claim that only one side has is no change of verdict, unless it does not pass.
    lone = [name for name, pair in found.claims.items() if set(pair) == {"pass", None}]
    verdicts = {name: pair for name, pair in found.claims.items() if name not in lone}
    sections = {
        "Settings": _arrows({k: v for k, v in found.settings.items() if CHECKSUM_OF not in k}),
        "Software": _arrows(versions) | ({"code": some(code, LISTED)} if code else {}),
        "Numbers": {name: change.told(found.resampled) for name, change in found.numbers.items()},
        "Claims": _arrows(verdicts)
        | ({"on one side only, and passing": some(lone)} if lone else {}),
        "Figures": dict.fromkeys(found.figures, ""),
    }
    for title, rows in sections.items():
        yield f"\n{title}" if rows else f"\n{title}: no change"
        width = max(map(len, rows), default=0)
        yield from (f"  {name:<{width}}  {text}".rstrip() for name, text in rows.items())
    if found.texts:
        yield "\nYour files"
    for path, lines in found.texts.items():
        signs = [line[0] for line in lines or ()]
        count = f"{counted(signs.count('+'), 'line')} added, {signs.count('-')} removed"
        yield f"  {path}  {'changed' if lines is None else count}"
        yield from (f"    {line[:200]}" for line in (lines or [])[:LISTED_LINES])
        if len(signs) > LISTED_LINES:
            yield "    …"
    if found.typed:
        yield "\nTyped by hand, and perhaps out of date"
    for each in found.typed:
        yield "  {file}:{line}: {text} was {name}".format(**each)
    if found.files:
        yield f"\nOther files that differ: {some(found.files)}"
    yield from (f"Note: {note}." for note in found.notes)


def _arrows(pairs: Pairs) -> dict[str, str]:
    return {name: f"{brief(old)} → {brief(new)}" for name, (old, new) in pairs.items()}


def restore(arguments: Namespace) -> None:
    past = Past(arguments.name)
    folder = past.here(arguments.folder)
    written, lost, config = past.restore(state := past.find(arguments.id), folder)
    say(f"Wrote {counted(len(written), 'file')} to {folder}/.")
    if config:
        say(f"To go back to this state, use {config} as your config.")
    else:
        print("This state does not record its config.")
    if lost and state not in map(states.read, states.every_path(past.store)):
        say(f"The tag came without {counted(len(lost), 'file')}; a run of that config remakes all.")
    elif lost:
        raise InputError(f"the store is damaged, and has lost {some(lost)}")


def clean(arguments: Namespace) -> None:
    past = Past(arguments.name)
    if arguments.keep < 0:
        raise InputError(f"--keep must be 0 or more, but is {arguments.keep}")
    if count := len(states.paths(past.store, past.name)):
        try:  # a run that is under way counts on what it has put in the store
            with nullcontext() if arguments.dry_run else holding(past.store.root / "lock"):
                _forget(past, count, arguments.keep, arguments.dry_run)
        except BlockingIOError:
            raise InputError("a run is using the store; clean when it has ended") from None
    else:
        say(f"The run {past.name} has no states, so there is nothing to forget.")
    if others := past.others():
        say(f"Other runs keep their states; clean them with --name: {some(others)}")


def _forget(past: Past, count: int, keep: int, dry_run: bool) -> None:
    old, others = states.surplus(past.store, past.name, keep, past.store.tags().values())
    forgotten = f"{len(old)} of {counted(count, 'state')} of {past.name}"
    freed = f"{sum(path.lstat().st_size for path in (*old, *others)) / 1e6:.3g} MB"
    if dry_run:
        say(f"Would forget {forgotten}, and free {freed}.")
    else:
        # States go first, so that an interruption leaves none that lacks its files.
        for path in (*old, *others):
            path.unlink(missing_ok=True)
        say(f"Forgot {forgotten}, and freed {freed}.")
    if (more := count - len(old) - keep) > 0:
        why = "each has a tag"
        if past.store.root.is_symlink():
            why += ", or may be of another study that links to this store"
        print(f"{counted(more, 'earlier state')} {'stays' if more == 1 else 'stay'}: {why}.")
