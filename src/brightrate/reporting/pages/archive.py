"""The archive's own documents: the referee's README, CODECHECK and RO-Crate metadata."""

import json
import mimetypes
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from importlib.metadata import version
from typing import NamedTuple, NotRequired, TypedDict

import yaml
from rocrate.model import ContextEntity
from rocrate.rocrate import ROCrate

from brightrate.common import paper, requirements
from brightrate.common.archives import CHECKSUMS, SCRIPTS
from brightrate.reporting.pages.templates import fill
from brightrate.reporting.pages.verdicts import tally

COLLABORATION = re.compile(r"(?i)\b(collaboration|consortium|team|group|project|laboratory)\b")
CRATE = "ro-crate-metadata.json"
STATED = {"name", "description", "identifier", "encodingFormat", "author", "citation", "license"}
STATED |= {"isBasedOn", "datePublished"}
# Those that Python does not know, or knows only from some version on.
MEDIA_TYPES = {".nc": "application/x-netcdf", ".md": "text/markdown", ".rst": "text/x-rst"}
MEDIA_TYPES |= dict.fromkeys([".yaml", ".yml", ".cff"], "application/yaml")
MEDIA_TYPES |= {".toml": "application/toml", ".ipynb": "application/x-ipynb+json"}
# What a checker should see remade, each with what it is and the module that makes it.
PRODUCTS = {
    "figures/fig1.pdf": ("Fig. 1", "reporting/figures/fig1.py"),
    "figures/fig2.pdf": ("Fig. 2", "reporting/figures/fig2.py"),
    "figures/fig2.csv": ("The points of Fig. 2", "reporting/numbers/quoted.py"),
    "numbers.json": ("Every quoted number, with its source", "reporting/numbers/quoted.py"),
    "analytic.nc": ("R, C, gamma_b, m_star, s_star", "model.py"),
    "direct.nc": ("Direct monitoring and the finite meter", "protocols/direct.py"),
    "reset.nc": ("Periodic reset", "protocols/reset.py"),
    "sweep.nc": ("The sweep without feedback", "protocols/no_feedback.py"),
    "no_feedback.nc": ("The no-feedback points", "protocols/no_feedback.py"),
    "convergence.nc": ("The change with the step", "protocols/no_feedback.py"),
    "claims.json": ("The verdict on each claim", "claims/"),
    "report.html": ("All of it on one page", "reporting/pages/report.py"),
}


@dataclass(frozen=True)
class Scope:
    """What a run is a run of."""

    lines: list[str]
    differs: dict[str, list[object]]
    """Each setting that is not the paper's: the paper's value, and the run's."""
    changes: list[str]
    """The same in words."""

    @property
    def verdict(self) -> str:
        if any(key.startswith("model.") for key in self.differs):
            return (
                "This is not the paper's example: it applies the paper's method to another model."
            )
        return f"Its settings {'differ from' if self.differs else 'are'} the paper's."


class Origin(TypedDict):
    """What these documents quote of provenance.json. The last four are the config's `paper`."""

    run: str
    version: str
    computed: str
    reference: NotRequired[str]
    title: NotRequired[str]
    authors: NotRequired[list[str]]
    code: NotRequired[str]


class OwnPaper(NamedTuple):
    """The paper that an author's study is for."""

    title: str
    authors: list[str]


def _own_paper(provenance: Origin) -> OwnPaper | None:
    if not {"title", "authors"} & provenance.keys():
        return None
    title = provenance.get("title", f"the study {provenance['run']}")
    return OwnPaper(str(title), list(map(str, provenance.get("authors", ()))))


def documents(
    files: Mapping[str, bytes], provenance: Origin, scope: Scope | None
) -> dict[str, bytes]:
    """The README and the metadata, which follow from the other files."""
    folder, own = f"results/{provenance['run']}", _own_paper(provenance)
    title, authors = own or (paper.TITLE, paper.AUTHOR_NAMES)
    article = {"title": title, "authors": [{"name": name} for name in authors]}
    if reference := provenance.get("reference"):
        article["reference"] = reference
    codecheck = {
        "version": "https://codecheck.org.uk/spec/config/1.0/",
        "manifest": [
            {"file": f"{folder}/{file}", "comment": what} for file, (what, _) in PRODUCTS.items()
        ],
        "paper": article,
    }
    verdict = tally(json.loads(files[f"{folder}/claims.json"]))
    shown: dict[str, object] = {
        "folder": folder,
        "products": PRODUCTS,
        "verdict": verdict,
        "scope": scope,
    }
    shown |= {"own": own, "address": provenance.get("code"), "study": None}
    needed = files.get(requirements.FOR_SCRIPTS, b"").decode(errors="replace")
    shown["private"] = re.findall(rf"(?m)^{requirements.PRIVATE}([\w.-]+)==", needed)
    shown["has_scripts"] = any(name.startswith(SCRIPTS) for name in files)
    lock = files.get(requirements.LOCK.name, b"")
    shown["python"] = requirements.python_of(lock.decode(errors="replace"))
    texts = {
        "README.md": fill(__file__, html=False, **shown | dict(provenance)),
        "codecheck.yml": _as_yaml(codecheck),
        "data-availability.txt": _availability(files, provenance),
    }
    if own:
        texts["CITATION.cff"] = _as_yaml(_citation(own, provenance))
    made = {name: text.encode() for name, text in texts.items()}
    return made | {CRATE: _crate({**files, **made}, provenance, scope)}


def _as_yaml(document: Mapping[str, object]) -> str:
    return yaml.safe_dump(document, sort_keys=False, explicit_start=True, allow_unicode=True)


def _availability(files: Mapping[str, bytes], provenance: Origin) -> str:
    """A paragraph to paste into the paper. Only the authors know where they will deposit it."""
    held = ["the configuration", "the computed datasets, numbers and figures"]
    for prefix, what in (
        (f"results/{provenance['run']}-", "those of the parameter scan"),
        ("data/", "the measured decay curves"),
        ("analysis/", "our analysis scripts with their input data"),
    ):
        if any(name.startswith(prefix) for name in files):
            held.append(what)
    flags = (
        "--strict --run-analysis" if any(n.startswith("analysis/") for n in files) else "--strict"
    )
    code = f", available at {provenance['code']}," if "code" in provenance else ""
    return (
        "The data and code behind the numerical results are deposited at [ADDRESS OF THE DEPOSIT]. "
        f"The deposit holds {'; '.join(held)}; and the source of brightrate "
        f"{provenance['version']}, which computed them, with the version of each library. With "
        f'brightrate{code} the command "brightrate verify archive.zip {flags}" computes every '
        "result again and compares it with the deposited one.\n"
    )


def _author(name: str) -> dict[str, str]:
    """A person, or a collaboration, which has one name. As in BibTeX, braces keep a name whole."""
    name = name.strip()
    if COLLABORATION.search(name) or (name.startswith("{") and name.endswith("}")):
        return {"name": name.removeprefix("{").removesuffix("}")}
    family, comma, given = name.partition(",")
    if not comma:
        given, _, family = name.rpartition(" ")
    parts = {"family-names": family.strip(), "given-names": given.strip()}
    return {key: value for key, value in parts.items() if value}


def _authors(names: Iterable[str]) -> list[dict[str, str]]:
    """The format wants no two alike, so the second of a name gets an alias."""
    authors = [author for author in map(_author, names) if author]
    return [
        author | ({"alias": f"author {place + 1}"} if author in authors[:place] else {})
        for place, author in enumerate(authors)
    ]


def _citation(own: OwnPaper, provenance: Origin) -> dict[str, object]:
    software: dict[str, object] = {
        "type": "software",
        "title": "brightrate",
        "version": provenance["version"],
    }
    software["authors"] = [{"name": "The brightrate contributors"}]
    if re.fullmatch(r"https?://\S+", provenance.get("code", "")):
        software["repository-code"] = provenance["code"]
    method = {"type": "article", "title": paper.TITLE, "url": paper.ADDRESS}
    return {
        "cff-version": "1.2.0",
        "message": "If you use this deposit, please cite it and the works under references.",
        "type": "dataset",
        "title": f"Data and code for: {own.title}",
        "authors": _authors(own.authors) or [{"name": "The authors of the study"}],
        "references": [software, method | {"authors": _authors(paper.AUTHOR_NAMES)}],
    }


def stated(crate: bytes) -> set[tuple[str, str, str]]:
    """What a crate says, less the vocabulary that each version of rocrate wraps that in.

    That is each of our keys, on any entity but the library's own, and any other sentence.
    """
    found = set()
    for entity in json.loads(crate)["@graph"]:
        is_ours = not (entity["@id"].startswith("http") or entity["@id"] == CRATE)
        for key, value in entity.items():
            text = json.dumps(value, sort_keys=True)
            if (is_ours and key in STATED) or (isinstance(value, str) and len(value.split()) > 4):
                found.add((entity["@id"], key, text))
    return found


def _crate(files: Mapping[str, bytes], provenance: Origin, scope: Scope | None) -> bytes:
    crate, types = ROCrate(), mimetypes.MimeTypes()
    for suffix, kind in MEDIA_TYPES.items():
        types.add_type(kind, suffix)
    own = _own_paper(provenance)
    crate.name = (
        f"Data and code for: {own.title}" if own else f"brightrate run: {provenance['run']}"
    )
    crate.description = (
        f"A run of brightrate, which independently implements “{paper.TITLE}” by {paper.AUTHORS}. "
        + (scope.verdict if scope else "")
    )
    crate.datePublished = datetime.fromisoformat(provenance["computed"])

    def context(identifier: str, kind: str, **properties: str) -> ContextEntity:
        return crate.add(ContextEntity(crate, identifier, {"@type": kind, **properties}))

    crate.license = context("https://spdx.org/licenses/MIT", "CreativeWork", name="MIT License")
    article = context("#paper", "ScholarlyArticle", name=paper.TITLE)
    crate.root_dataset["isBasedOn"] = article
    if own:
        people = [
            context(f"#author-{i}", "Organization" if "name" in _author(n) else "Person", name=n)
            for i, n in enumerate(own.authors, 1)
        ]
        article = context("#own-paper", "ScholarlyArticle", name=own.title)
        crate.root_dataset["citation"] = article
        if people:
            crate.root_dataset["author"] = article["author"] = people
    if reference := provenance.get("reference"):
        article["identifier"] = reference
    for name in sorted(files.keys() - {"Snakefile", CRATE, CHECKSUMS}):
        kind = types.guess_type(name)[0] or "text/plain"
        properties = {"name": name, "contentSize": str(len(files[name])), "encodingFormat": kind}
        crate.add_file(dest_path=name, properties=properties)
    crate.get("README.md")["about"] = crate.root_dataset
    properties = {"name": "brightrate", "version": provenance["version"]}
    language = {"lang": "snakemake", "lang_version": version("snakemake")}
    crate.add_workflow(dest_path="Snakefile", main=True, properties=properties, **language)
    return json.dumps(crate.metadata.generate(), indent=1, sort_keys=True).encode()
