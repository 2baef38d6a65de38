"""One version of the paper, from a state, a run folder or an archive of any release."""

import html
import json
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from brightrate.errors import InputError
from brightrate.files import checksum, digest
from brightrate.pipeline.config.load import Layers
from brightrate.pipeline.config.reader import parse
from brightrate.pipeline.results import receipts
from brightrate.pipeline.running import syntax
from brightrate.pipeline.store import states
from brightrate.pipeline.store.objects import Store
from brightrate.pipeline.store.states import State
from brightrate.publication.zipped import CHECKSUMS, read_archive, run_files

SOURCE = "src/brightrate/"
# Every release's report lists the whole config.
CONFIG_IN_REPORT = re.compile(r"(?s)<pre>(name: .*?)</pre>")


@dataclass(frozen=True)
class Version:
    label: str
    state: State
    read: Callable[[str], bytes | None]
    """A file's bytes, by its path in the run folder."""

    def config(self) -> str | None:
        if self.state.config:
            return self.state.config
        found = CONFIG_IN_REPORT.search((self.read("report.html") or b"").decode(errors="replace"))
        return html.unescape(found[1]) if found else None

    def settings(self) -> dict[str, object]:
        """By dotted key, with the defaults filled in. Empty if the config is not known."""
        with suppress(InputError):
            if text := self.config():
                config = Layers([], parse(text, self.label) or {}).validate()
                found = dict(_flatten(config.model_dump(mode="json", exclude_none=True)))
                return found | {f"sha256 of {path}": sha for path, sha in self.state.data.items()}
        return {}


def _flatten(section: Mapping[str, object], prefix: str = "") -> Iterator[tuple[str, object]]:
    for key, value in section.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def of_state(store: Store, state: State) -> Version:
    def read(path: str) -> bytes | None:
        return store.get(state.files[path]) if path in state.files else None

    return Version(f"state {state.id}", state, read)


def of_path(path: Path) -> Version:
    if path.is_dir() and not any(path.glob(CHECKSUMS)) and not any(path.glob(f"*/{CHECKSUMS}")):
        return _of_folder(path)
    return _of_archive(path)


def _of_folder(folder: Path) -> Version:
    if not any(folder.glob("*.nc")) and not (folder / ".state").is_dir():
        raise InputError(f"{folder} holds no results; a run folder is results/<name>/")
    files = {name: str(checksum(folder / name)) for name in receipts.contents(folder)}
    state = states.describe(files, receipts.read(folder).values(), receipts.last_settings(folder))

    def read(path: str) -> bytes | None:
        return (folder / path).read_bytes() if path in files else None

    if state.config is None:  # a restored folder has its config and data beside the results
        state = _with_config(state, read("config.yaml"), files)
    return Version(str(folder), state, read)


def _of_archive(path: Path) -> Version:
    whole = read_archive(path)
    files = run_files(whole)
    jobs = [receipts.loosely(files[name]) for name in receipts.among(files)]
    state = states.describe({name: digest(data) for name, data in files.items()}, jobs, None)
    code = {
        name.removeprefix(SOURCE): syntax.of(name, data).digest[: states.CODE_DIGITS]
        for name, data in whole.items()
        if name.startswith(SOURCE)
    }
    with suppress(LookupError, TypeError, ValueError):
        provenance = json.loads(whole["provenance.json"])
        code |= {"brightrate": str(provenance["version"]), "commit": str(provenance["commit"])}
    data = {name: digest(whole[name]) for name in whole if name.startswith("data/")}
    state = _with_config(
        replace(state, software=state.software | code), whole.get("config.yaml"), data
    )
    return Version(str(path), state, files.get)


def _with_config(state: State, config: bytes | None, checksums: Mapping[str, str]) -> State:
    data = {name: sha for name, sha in checksums.items() if name.startswith("data/")}
    return replace(state, config=config.decode(errors="replace") if config else None, data=data)
