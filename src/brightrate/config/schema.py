"""Every setting, with the paper's value as its default and the comment that config.yaml shows."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    JsonValue,
    PlainValidator,
    create_model,
    field_validator,
    model_validator,
)

from brightrate.common import paper as original
from brightrate.common.settings import Kind, Setting
from brightrate.config import Tree
from brightrate.config.values import (
    Count,
    Entries,
    Flag,
    Number,
    PerLevel,
    Rows,
    Text,
    bounded,
    grid,
    show,
)
from brightrate.lab.decay import settings as decay
from brightrate.lab.devices import settings as devices
from brightrate.model import Sensor
from brightrate.protocols.no_feedback import BATCH

Key = tuple[str, ...]

FORMS = ("rates", "jumps", "matrix")
FIT_OPTIONS = tuple(decay.SETTINGS)

Times = Annotated[tuple[float, ...], *grid(2000)]
Rates = Annotated[tuple[float, ...], *grid(1000, zero=True)]
Steps = Annotated[tuple[float, ...], *grid(32)]
ExtraSteps = Annotated[tuple[float, ...], *grid(32, empty=True)]


def _two(value: object) -> object:
    if not (isinstance(value, list | tuple) and len(value) == 2):
        raise ValueError(f"must be two numbers, for g and for the rest, but is {show(value)}")
    return value


Pair = Annotated[tuple[Number, Number], BeforeValidator(_two)]


def _factors(scan: object) -> object:
    factors = scan if isinstance(scan, list) else [scan]
    if not all(isinstance(factor, dict) for factor in factors):
        raise ValueError(f"must hold entries, or a list of scans to cross, but is {show(scan)}")
    return scan


Scan = Annotated[dict[str, object] | list[dict[str, object]], PlainValidator(_factors)]


def _paths(value: object) -> object:
    paths = value if isinstance(value, list) else [value]
    if not (paths and all(isinstance(path, str) for path in paths)):
        raise ValueError(f"must be a path or a list of paths, but is {show(value)}")
    return value


Texts = Text | Annotated[list[Text], Field(min_length=1)]
Paths = Annotated[str | list[str], PlainValidator(_paths, json_schema_input_type=Texts)]

# These belong to the config's own run, and to no entry of its scan.
MAIN_ONLY = ("scan", "manuscript", "letters", "export", "analysis")
# These are paths, which start from the folder of the file that gives them.
PATHS = {("model", "decay_curve"), ("manuscript",), ("letters",), ("export",), ("analysis",)}
# What the validators below demand, for editors.
POWER_OF_TWO = {"anyOf": [{"type": "string"}, {"enum": [2**n for n in range(31)]}]}
FOLDER_NAME = {
    "pattern": r"^(?![.\s]|[Pp][Uu][Bb][Ll][Ii][Ss][Hh][Ee][Dd]$)[^/\\{}<>\x00-\x1f]*[^/\\{}<>\s]$",
    "maxLength": 100,
}


class Effect(Enum):
    """What a key can change, if not the physics. A section's holds for all of its keys."""

    PHYSICS = auto()
    SAMPLING = auto()
    """Which random numbers are drawn, and how many."""
    LOOKS = auto()
    """How the figures look, and no number."""
    NOTHING = auto()
    """It names the run, or says where its results go."""
    ADDITIONS = auto()
    """Only results of the author's own."""


@dataclass(frozen=True)
class Unit:
    """Of a key, for the manual's table."""

    name: str


SCALED_TIME, SCALED_RATE, OWN_RATE = Unit("1/γ₁"), Unit("γ₁"), Unit("1/time_unit")


def setting(default: object, description: str, schema: Any = None, **limits: Any) -> Any:
    extra = bounded(**limits) | (schema or {})
    return Field(default, description=description, json_schema_extra=extra, **limits)


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, validate_default=True, defer_build=True)

    def given(self) -> Tree:
        return self.model_dump(mode="json", exclude_none=True)


def _section(name: str, settings: Mapping[str, Setting]) -> type[Section]:
    """The config's keys for these declarations. Each may be left out."""
    kinds: dict[Kind, Any] = {Kind.NUMBER: Number, Kind.COUNT: Count, Kind.PER_LEVEL: PerLevel}
    kinds |= {Kind.TEXT: Text, Kind.FLAG: Flag, Kind.PAIR: Pair}
    keys: dict[str, Any] = {}
    for key, declared in settings.items():
        kind = Literal[declared.choices] if declared.choices else kinds[declared.kind]
        bounds = {"gt": declared.above, "ge": declared.at_least, "le": declared.at_most}
        limits = {word: limit for word, limit in bounds.items() if limit is not None}
        if declared.kind in (Kind.PER_LEVEL, Kind.PAIR):
            limits = {}  # the Device checks each entry
        keys[key] = kind | None, setting(None, declared.describe(), None, **limits)
    return create_model(name, __base__=Section, **keys)


class Forms(Section):
    rates: Annotated[Entries | None, OWN_RATE] = setting(
        None, "The decay rate of each excited level."
    )
    jumps: Annotated[Rows | None, Unit("1/√time_unit")] = setting(
        None, "A row for each decay channel |l>."
    )
    matrix: Annotated[Rows | None, OWN_RATE] = setting(
        None, "The relaxation operator G, row by row."
    )
    bright: Entries | None = setting(None, "The state that the signal drives; any length.")
    decay_curve: Text | None = setting(None, "A measured curve to fit, relative to this file.")


if TYPE_CHECKING:  # mypy cannot follow classes that are made as the program runs

    class CurveOptions(Section): ...

    class Device(Section): ...

else:
    CurveOptions = _section("CurveOptions", decay.SETTINGS)
    Device = _section("Device", devices.SETTINGS)


class Model(CurveOptions, Forms):
    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = self.given()
        forms = [key for key in (*FORMS, "decay_curve") if key in given]
        if len(forms) != 1:
            found = " and ".join(forms) or "none"
            raise ValueError(f"needs one of rates, jumps, matrix or decay_curve, but has {found}")
        companions = FIT_OPTIONS if forms == ["decay_curve"] else ("bright", "time_unit")
        if (needed := companions[0]) not in given:
            example = {"bright": "[1, 1]", "signal": "population or emission"}[needed]
            raise ValueError(f"needs {needed} beside {forms[0]} ({needed}: {example})")
        if stray := [key for key in given if key not in (*forms, *companions)]:
            raise ValueError(f"{stray[0]} does not go with {forms[0]}; remove it")
        return self

    def sensor(self) -> Sensor:
        """The sensor of a model that is given outright, not as a curve."""
        form = next(key for key in FORMS if getattr(self, key) is not None)
        sensor: Sensor = getattr(Sensor, f"from_{form}")(getattr(self, form), self.bright)
        return sensor

    def curve_options(self) -> decay.Options:
        given = self.given()
        return decay.Options(**{name: given[name] for name in FIT_OPTIONS if name in given})


class Direct(Section):
    dt: Annotated[Steps, SCALED_TIME] = setting(
        original.DIRECT_DT, "Steps of the finite meter. Fig. 2 shows the largest."
    )


class Convergence(Section):
    dt: Annotated[ExtraSteps, SCALED_TIME] = setting(
        original.CONVERGENCE_DT, "Further steps to try."
    )
    times: Annotated[Times, SCALED_TIME] = setting(
        original.CONVERGENCE_TIMES, "Where to try them; each must be in `times`."
    )


class NoFeedback(Section):
    monitor_rates: Annotated[Rates, SCALED_RATE] = setting(
        original.MONITOR_RATES, "The rates m among which to pick the best."
    )
    dt: Annotated[Number, SCALED_TIME] = setting(
        original.NO_FEEDBACK_DT, "The step; sin^2(phi) = 2 m dt.", gt=0
    )
    sweep_trajectories: Annotated[Count, Effect.SAMPLING] = setting(
        original.SWEEP_TRAJECTORIES, "Trajectories at each nonzero rate.", ge=2, le=10**9
    )
    final_trajectories: Annotated[Count, Effect.SAMPLING] = setting(
        original.FINAL_TRAJECTORIES, "Fresh trajectories at the best rates.", ge=2, le=10**9
    )
    estimator: Annotated[Literal["plain", "controlled"], Effect.SAMPLING] = setting(
        "plain", "plain is the paper's mean. controlled needs far fewer trajectories for one error."
    )
    trajectories_per_job: Annotated[Count, Effect.SAMPLING] = setting(
        65536,
        "How large samples split into jobs. It changes no result.",
        POWER_OF_TWO,
        ge=BATCH,
        le=2**30,
    )
    convergence: Convergence = setting({}, "The check that the step is small enough.")

    @field_validator("trajectories_per_job")
    @classmethod
    def _power_of_two(cls, count: int) -> int:
        if count & (count - 1):
            raise ValueError(f"must be a power of two, such as {2 ** count.bit_length()}")
        return count


class Figures(Section):
    dpi: Count = setting(600, "Resolution of the PNG files.", ge=50, le=1200)
    width: Annotated[Number, Unit("inches")] = setting(
        3.375, "In inches; a Physical Review column is 3.375.", ge=3, le=8
    )
    xscale: Literal["linear", "log"] = setting("linear", "The time axis of Fig. 2: linear or log.")
    fig1: Literal["model", "general"] = setting(
        "model", "Fig. 1 shows this model's own levels, or with `general` a schematic of any."
    )


class Paper(Section):
    reference: Text | None = setting(None, "The paper's DOI or address, once it has one.")
    title: Text | None = setting(None, "The title of your own paper.")
    authors: Annotated[list[Text], Field(min_length=1)] | None = setting(
        None, "Its authors, each as `Given Family` or `Family, Given`."
    )
    code: Text | None = setting(None, "The address at which a referee gets brightrate.")


class Config(Section):
    """The settings of a brightrate run. Times and rates are in units where gamma_1 = 1."""

    name: Annotated[Text, Effect.NOTHING] = setting(
        "paper", "Outputs go to results/<name>/.", FOLDER_NAME
    )
    seed: Annotated[Count, Effect.SAMPLING] = setting(
        1, "Keys every random stream.", ge=0, lt=2**64
    )
    model: Model = setting(
        {"rates": original.RATES, "bright": [1, 1]},
        "In your own units: rates, jumps or matrix with bright, or a decay_curve with its signal.",
    )
    device: Device = setting(
        {}, "The real sensor and its hardware, in the same units as the model."
    )
    times: Annotated[Times, SCALED_TIME] = setting(
        original.TIMES, "Stopping times T. Any grid is a range, or a list."
    )
    direct: Direct = setting({}, "Monitoring with feedback.")
    no_feedback: NoFeedback = setting({}, "Monitoring without feedback: the Monte Carlo.")
    figures: Annotated[Figures, Effect.LOOKS] = setting({}, "The look of Fig. 1 and Fig. 2.")
    paper: Annotated[Paper, Effect.NOTHING] = setting({}, "For the archive's metadata.")
    manuscript: Annotated[Paths | None, Effect.NOTHING] = setting(
        None, "A LaTeX file to typeset, or a list such as a Letter and its supplement."
    )
    letters: Annotated[Paths | None, Effect.NOTHING] = setting(
        None, "LaTeX files to typeset that go into no zip, such as a reply to the referees."
    )
    export: Annotated[Text | None, Effect.NOTHING] = setting(
        None, "A folder in which to leave the numbers and figures."
    )
    analysis: Annotated[Text | None, Effect.ADDITIONS] = setting(
        None, "A folder of scripts for your own figures and numbers."
    )
    user: Annotated[dict[str, JsonValue] | None, Effect.ADDITIONS] = setting(
        None, "Free settings, for scripts and rules of your own."
    )
    scan: Annotated[Scan | None, Effect.ADDITIONS] = setting(
        None,
        "Further runs: `entry: {settings}` overlays these, `key: [values]` varies one.",
    )

    @field_validator("name")
    @classmethod
    def _one_folder(cls, name: str) -> str:
        if name.casefold() == "published":
            raise ValueError("results/published/ is kept for the target `publish`; choose another")
        plain = name.isprintable() and not set(name) & set("/\\{}<>") and name == name.strip()
        if not (plain and 0 < len(name.encode()) <= 100 and name[0] != "."):
            raise ValueError(
                "must be one folder name inside results/ (up to 100 bytes, no leading dot, "
                f"none of / \\ {{ }} < >), but is {show(name)}"
            )
        return name


def keys(section: type[Section] = Config, path: Key = ()) -> Iterator[Key]:
    """Every key of the config, and of its sections."""
    for name, field in section.model_fields.items():
        yield (*path, name)
        if isinstance(field.annotation, type) and issubclass(field.annotation, Section):
            yield from keys(field.annotation, (*path, name))


def effect(dotted: str) -> Effect:
    """What this key can change."""
    section: Any = Config
    for name in dotted.split("."):
        if not (field := getattr(section, "model_fields", {}).get(name)):
            break
        if declared := [each for each in field.metadata if isinstance(each, Effect)]:
            return declared[0]
        section = field.annotation
    return Effect.PHYSICS


# The sections merge key by key, as does all of `user`. A model or a grid is replaced whole.
MERGED = {key[:-1] for key in keys()} - {("model",)}

# config.schema.json: what the program accepts, as far as JSON Schema can say it.

NOT_NULL = {"not": {"type": "null"}}


def json_schema() -> str:
    schema = Config.model_json_schema()
    _tidy(schema)
    definitions, top = schema["$defs"], schema["properties"]
    # A section may be left empty, and so may the file.
    sections = [definitions[key[-1].title().replace("_", "")] for key in MERGED if key]
    for section in schema, *sections:
        section["type"] = ["object", "null"]
        section["patternProperties"] = {r"\.": True}  # only the program checks a dotted key
    definitions["Model"]["oneOf"] = [
        *(_form([form, "bright"], "time_unit") for form in FORMS),
        _form(["decay_curve", FIT_OPTIONS[0]], *FIT_OPTIONS[1:]),
    ]
    overlay = {"$ref": "#", "properties": dict.fromkeys(["name", *MAIN_ONLY], False)}
    entries = {"anyOf": [overlay, {"type": "array", "minItems": 1}]}
    top["scan"] = {
        "description": top["scan"]["description"],
        "type": ["object", "array", "null"],
        "additionalProperties": entries,
        "items": {"type": "object", "additionalProperties": entries},
    }
    top["user"] = {"description": top["user"]["description"], "type": ["object", "null"]}
    del definitions["JsonValue"]
    draft = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return json.dumps(draft | schema, indent=1) + "\n"


def _form(required: list[str], *optional: str) -> dict[str, object]:
    """A schema that takes these keys and no others. An empty value counts as absent."""
    return {
        "required": required,
        "properties": dict.fromkeys(required, NOT_NULL) | dict.fromkeys(optional, True),
        "additionalProperties": {"type": "null"},
    }


def _tidy(node: object) -> None:
    """Drop pydantic's own names for bounds, and titles that only repeat a key."""
    if isinstance(node, dict):
        for word in ("gt", "ge", "lt", "le", "title"):
            # A mapping under such a word describes a key of ours, such as paper.title.
            if not isinstance(node.get(word), dict):
                node.pop(word, None)
        node = list(node.values())
    for child in node if isinstance(node, list) else ():
        _tidy(child)
