"""A study's requirements.lock: the installed versions of all that computes it."""

import json
import platform
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

from brightrate import __version__
from brightrate.common.environment import library_version
from brightrate.common.project import installed_commit
from brightrate.common.text import are, decode_text, some
from brightrate.errors import InputError

if TYPE_CHECKING:
    from importlib.metadata import Distribution

LOCK = Path("requirements.lock")
HEADING = "# What computes this study. `brightrate lock` writes this file again."
IMPORTS = "# The scripts import:"
# In an archive: what its scripts need beyond brightrate.
FOR_SCRIPTS = "requirements-analysis.txt"
YOURS = "# Lines of your own go below this one, and stay."
# Before the version of a package that is on no index. As a pin, it could fetch a stranger's.
PRIVATE = "# On no public index: "
PIN = re.compile(rf"(?m)^(?:{PRIVATE})?([\w.-]+)(?:==([^\s;]+)| @ \S+@(\w+)\S*  # (\S+))")
AGAIN = "`brightrate lock` records what is installed"


def text_of(path: Path) -> str | None:
    """The text of a lock that we wrote. A checkout has another under the same name."""
    text = decode_text(path.read_bytes()) if path.is_file() else None
    return text if text and text.startswith(HEADING) else None


def lock(imports: Collection[str], earlier: str = "") -> str:
    """The lock's text, for a study whose scripts import these libraries."""
    lines = [
        HEADING,
        _python(),
        f"# To repeat it, with that Python: pip install -r {LOCK}",
        " ".join([IMPORTS, *sorted(imports)]),
    ]
    private = _private(every := installed(imports), installed(()))
    for name, distribution in every.items():
        lines += _lines(name, distribution, name in private)
    return "\n".join([*lines, YOURS]) + (earlier.partition(YOURS)[2] or "\n")


def as_computed(ours: str, imports: Collection[str]) -> dict[str, str]:
    """An archive's two lists of versions. `ours` is the project's lock, which covers all platforms.

    Where that agrees with what is installed, its lines stay. No address or path goes in.
    """
    from packaging.requirements import Requirement

    try:
        own, every = installed(()), installed(imports)
    except InputError:
        return {}
    del every["brightrate"]
    private = {name: every.pop(name) for name in _private(every, own)}
    lines = [line for line in ours.splitlines() if line and not line.startswith("#")]
    pins = {line: Requirement(line) for line in lines}
    here = {
        pin.name: str(pin.specifier)
        for pin in pins.values()
        if not pin.marker or pin.marker.evaluate()
    }
    other = {
        name: f"{name}=={d.version}"
        for name, d in every.items()
        if here.get(name) != f"=={d.version}"
    }
    found = {}
    if other:
        kept = [line for line, pin in pins.items() if pin.name not in other]
        heading = "# The versions that computed this archive's results, which suit this Python."
        found[LOCK.name] = "\n".join([heading, _python(), *sorted([*kept, *other.values()]), ""])
    more = [f"{name}=={every[name].version}" for name in every if name not in own]
    if more := more + [f"{PRIVATE}{name}=={each.version}" for name, each in private.items()]:
        found[FOR_SCRIPTS] = "\n".join(["# What the scripts in analysis/ need.", *more, ""])
    return found


def _python() -> str:
    return f"# Python {platform.python_version()}, on {platform.system()} {platform.machine()}."


def python_of(lock: str) -> str | None:
    """The Python that a lock's versions are for, as in 3.13. The project's own lock suits all."""
    found = re.search(r"(?m)^# Python (3\.\d+)", lock)
    return found[1] if found else None


def _private(every: Mapping[str, "Distribution"], own: Collection[str]) -> list[str]:
    """Those that came from a folder, a file or git. What we need ourselves is public, however it
    came, and conda names a folder of its builder's for every package."""
    return [
        name
        for name, each in every.items()
        if name not in own and _source(each) and "conda" not in (each.read_text("INSTALLER") or "")
    ]


def _source(distribution: "Distribution") -> dict[str, Any]:
    with suppress(ValueError):
        return dict(json.loads(distribution.read_text("direct_url.json") or "{}"))
    return {}


def private_doubts(
    imports: Collection[str], files: Iterable[str] = (), with_git: bool = False
) -> Iterator[str]:
    """A warning for what no pin can name, and whose wheel is not among the scripts' `files`.

    `with_git` if a git address can be given instead.
    """
    from importlib import metadata, util

    from packaging.utils import canonicalize_name

    wheels = {
        canonicalize_name(Path(f).name.partition("-")[0]) for f in files if f.endswith(".whl")
    }
    with suppress(InputError):
        every, providers = installed(imports), metadata.packages_distributions() if imports else {}
        names = [n for n in _private(every, installed(())) if not (with_git and _address(every[n]))]
        known = {*providers, *(name.replace("-", "_") for name in every)}
        names += [name for name in sorted(imports) if name not in known and util.find_spec(name)]
        if names := [name for name in names if name not in wheels]:
            yield (
                f"{are(names)} from no public index, so no pin can name it and a stranger cannot "
                "install it; copy its package, or its wheel, into the folder of your scripts"
            )


def only_pins(text: str) -> list[str] | None:
    """The lines of a list that names versions and nothing else, such as an address or a flag."""
    lines = [line for line in text.splitlines() if line and not line.startswith("#")]
    is_plain = all(
        re.fullmatch(r"\w[\w.-]*==[\w.+!]+( ; [\w '<>=!().*]+)?", line) for line in lines
    )
    return lines if is_plain else None


def installed(imports: Collection[str]) -> dict[str, "Distribution"]:
    """brightrate, these libraries and all that they need, by their canonical names."""
    from importlib import metadata

    from packaging.requirements import Requirement
    from packaging.utils import canonicalize_name

    providers = metadata.packages_distributions() if imports else {}
    # An editable install does not always say which modules it has, so its own name is tried too.
    wanted = ["brightrate", *(name for each in imports for name in providers.get(each, [each]))]
    pending, seen, found = [(name, "") for name in wanted], set(), dict[str, "Distribution"]()
    while pending:
        name, extra = pending.pop()
        if (key := (canonicalize_name(name), extra)) in seen:
            continue
        seen.add(key)
        try:
            found[key[0]] = distribution = metadata.distribution(name)
        except metadata.PackageNotFoundError:
            if name == "brightrate":
                raise InputError("brightrate is not installed, so its needs are unknown") from None
            continue
        for need in map(Requirement, distribution.requires or ()):
            if not need.marker or need.marker.evaluate({"extra": extra}):
                pending += [(need.name, each) for each in ("", *need.extras)]
    return dict(sorted(found.items()))


def _address(distribution: "Distribution") -> str | None:
    """Where in git it came from, without a password. None if from no host."""
    source = _source(distribution)
    if not ("vcs_info" in source and (url := urlsplit(source.get("url", ""))).hostname):
        return None
    user = f"{url.username}@" if url.scheme == "ssh" and url.username else ""
    address = f"{url.scheme}://{user}{url.netloc.rpartition('@')[2]}{url.path}"
    vcs, commit = source["vcs_info"]["vcs"], source["vcs_info"]["commit_id"]
    inside = f"#subdirectory={source['subdirectory']}" if "subdirectory" in source else ""
    return f"{vcs}+{address}@{commit}{inside}"


def _lines(name: str, distribution: "Distribution", is_private: bool) -> Iterator[str]:
    """Its pin. The path of a file on this machine stays out."""
    version = __version__ if name == "brightrate" else distribution.version
    if address := _address(distribution):
        yield f"{name} @ {address}  # {version}"
    elif name == "brightrate":
        yield f"{PRIVATE}{name}=={version}"
        yield "# Add its wheel to that command, or the folder of this study's unpacked archive.zip."
    elif is_private:
        yield f"{PRIVATE}{name}=={version}"
        yield "# Add its wheel or its folder to that command."
    else:
        yield f"{name}=={version}"


def doubts(imports: Collection[str]) -> Iterator[str]:
    """How what is installed differs from the lock in this folder, if there is one of ours."""
    if not (text := text_of(LOCK)):
        return
    differing = []
    for name, version, commit, at_commit in PIN.findall(text):
        now = __version__ if name == "brightrate" else library_version(name)
        if now != (locked := version or at_commit):
            differing.append(f"{name} {now or 'missing'} (locked: {locked})")
        elif commit and name == "brightrate" and installed_commit() not in (None, commit):
            differing.append(f"brightrate from another commit (locked: {commit[:12]})")
    if differing:
        yield (
            f"this run has other versions than {LOCK}: {some(differing, 8)}; install that lock, "
            f"or else {AGAIN}"
        )
    known = text.partition(IMPORTS)[2].partition("\n")[0].split()
    if new := sorted(set(imports) - set(known) - {name for name, *_ in PIN.findall(text)}):
        yield f"{LOCK} lacks {some(new)}, which a script imports; {AGAIN}"
