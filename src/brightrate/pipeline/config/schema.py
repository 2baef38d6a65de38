"""Every setting, with the paper's value as its default and the comment that config.yaml shows."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    JsonValue,
    PlainValidator,
    field_validator,
    model_validator,
)

from brightrate import paper
from brightrate.model import Sensor
from brightrate.pipeline.config.values import (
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
from brightrate.protocols.no_feedback import BATCH

FORMS = ("rates", "jumps", "matrix")
FIT_OPTIONS = (
    *("signal", "table", "time_column", "signal_column", "reference_column", "events", "bin_width"),
    *("time_unit", "start", "stop", "period", "background", "calibration_points"),
)

Times = Annotated[tuple[float, ...], *grid(2000)]
Rates = Annotated[tuple[float, ...], *grid(1000, zero=True)]
Steps = Annotated[tuple[float, ...], *grid(32)]
ExtraSteps = Annotated[tuple[float, ...], *grid(32, empty=True)]


def _factors(scan: object) -> object:
    factors = scan if isinstance(scan, list) else [scan]
    if not all(isinstance(factor, dict) for factor in factors):
        raise ValueError(f"must hold entries, or a list of scans to cross, but is {show(scan)}")
    return scan


Scan = Annotated[dict[str, Any] | list[dict[str, Any]], PlainValidator(_factors)]

# These merge key by key, as does all of `user`. The rest, a model or a grid too, is replaced.
MERGED = {
    (),
    ("direct",),
    ("no_feedback",),
    ("no_feedback", "convergence"),
    ("figures",),
    ("device",),
}
# What the validators below demand, for editors.
POWER_OF_TWO = {"anyOf": [{"type": "string"}, {"enum": [2**n for n in range(31)]}]}
FOLDER_NAME = {
    "pattern": r"^(?![.\s]|[Pp][Uu][Bb][Ll][Ii][Ss][Hh][Ee][Dd]$)[^/\\{}<>\x00-\x1f]*[^/\\{}<>\s]$",
    "maxLength": 100,
}


def setting(default: Any, description: str, schema: Any = None, **limits: Any) -> Any:
    extra = bounded(**limits) | (schema or {})
    return Field(default, description=description, json_schema_extra=extra, **limits)


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, validate_default=True, defer_build=True)

    def given(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_none=True)


class Model(Section):
    rates: Entries | None = setting(None, "The decay rate of each excited level.")
    jumps: Rows | None = setting(None, "A row for each decay channel |l>.")
    matrix: Rows | None = setting(None, "The relaxation operator G, row by row.")
    bright: Entries | None = setting(None, "The state that the signal drives; any length.")
    decay_curve: Text | None = setting(None, "A measured curve to fit, relative to this file.")
    signal: Literal["population", "emission"] | None = setting(None, "What the curve measures.")
    time_column: Text | None = setting(None, "The name or number of the curve's time column.")
    signal_column: Text | None = setting(None, "The name or number of its signal column.")
    bin_width: Number | None = setting(None, "The time from one channel to the next.", gt=0)
    time_unit: Text | None = setting(None, "The curve's time unit.")
    start: Number | None = setting(None, "Where the fit begins.")
    stop: Number | None = setting(None, "Where the fit ends.")
    table: Count | None = setting(None, "Which of the file's tables, from 1.", ge=1)
    reference_column: Text | None = setting(None, "A trace to subtract from the signal, or none.")
    events: Flag | None = setting(None, "Whether the file lists photon arrival times.")
    period: Number | None = setting(None, "The time from one pulse to the next.", gt=0)
    background: Number | None = setting(None, "The signal's final level, if it is known.")
    calibration_points: Count | None = setting(None, "How many rows at the end to leave out.", ge=0)

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = self.given()
        forms = [key for key in (*FORMS, "decay_curve") if key in given]
        if len(forms) != 1:
            found = " and ".join(forms) or "none"
            raise ValueError(f"needs one of rates, jumps, matrix or decay_curve, but has {found}")
        companions = FIT_OPTIONS if forms == ["decay_curve"] else ("bright",)
        if companions[0] not in given:
            example = (
                "bright: [1, 1]" if "bright" in companions else "signal: population or emission"
            )
            raise ValueError(f"needs {companions[0]} beside {forms[0]} ({example})")
        if stray := [key for key in given if key not in (*forms, *companions)]:
            raise ValueError(f"{stray[0]} does not go with {forms[0]}; remove it")
        return self

    def sensor(self) -> Sensor:
        """The sensor of a model that is given outright, not as a curve."""
        form = next(key for key in FORMS if getattr(self, key) is not None)
        sensor: Sensor = getattr(Sensor, f"from_{form}")(getattr(self, form), self.bright)
        return sensor


class Device(Section):
    dephasing: PerLevel | None = setting(None, "Extra decay rate of each level's coherence.")
    thermal: Number | None = setting(None, "Thermal occupation of the decay channels.", ge=0)
    leak: PerLevel | None = setting(None, "Each level's rate of decay into one extra level.")
    repump: Number | None = setting(None, "The rate of return from that level.", ge=0)
    detuning: PerLevel | None = setting(None, "Each level's energy, as an angular frequency.")
    efficiency: Number | None = setting(None, "Detection efficiency of the meter.", gt=0, le=1)
    cycle: Number | None = setting(None, "Time between meters; without it, continuous.", gt=0)
    delay: Number | None = setting(None, "Time from a reading to its correction.", ge=0)
    smoothing: Count | None = setting(None, "Parts of a correction, a cycle apart.", ge=1)
    dead_time: Number | None = setting(None, "Time that a readout and reset takes.", ge=0)
    readout_efficiency: Number | None = setting(
        None, "Share of the information that it gets.", gt=0, le=1
    )


class Direct(Section):
    dt: Steps = setting(paper.DIRECT_DT, "Steps of the finite meter. Fig. 2 shows the largest.")


class Convergence(Section):
    dt: ExtraSteps = setting(paper.CONVERGENCE_DT, "Further steps to try.")
    times: Times = setting(paper.CONVERGENCE_TIMES, "Where to try them; each must be in `times`.")


class NoFeedback(Section):
    monitor_rates: Rates = setting(paper.MONITOR_RATES, "The rates m among which to pick the best.")
    dt: Number = setting(paper.NO_FEEDBACK_DT, "The step; sin^2(phi) = 2 m dt.", gt=0)
    sweep_trajectories: Count = setting(
        paper.SWEEP_TRAJECTORIES, "Trajectories at each nonzero rate.", ge=2, le=10**9
    )
    final_trajectories: Count = setting(
        paper.FINAL_TRAJECTORIES, "Fresh trajectories at the best rates.", ge=2, le=10**9
    )
    trajectories_per_job: Count = setting(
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
    width: Number = setting(3.375, "In inches; a Physical Review column is 3.375.", ge=3, le=8)


class Config(Section):
    """The settings of a brightrate run. Times and rates are in units where gamma_1 = 1."""

    name: Text = setting("paper", "Outputs go to results/<name>/.", FOLDER_NAME)
    seed: Count = setting(1, "Keys every random stream.", ge=0, lt=2**64)
    model: Model = setting(
        {"rates": paper.RATES, "bright": [1, 1]},
        "In your own units: rates, jumps or matrix with bright, or a decay_curve with its signal.",
    )
    device: Device = setting(
        {}, "The real sensor and its hardware, in the same units as the model."
    )
    times: Times = setting(paper.TIMES, "Stopping times T. Any grid is a range, or a list.")
    direct: Direct = setting({}, "Monitoring with feedback.")
    no_feedback: NoFeedback = setting({}, "Monitoring without feedback: the Monte Carlo.")
    figures: Figures = setting({}, "The look of Fig. 1 and Fig. 2.")
    user: dict[str, JsonValue] | None = setting(None, "Free settings, for rules of your own.")
    scan: Scan | None = setting(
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
