"""What a stage is handed, and what it returns."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from brightrate.common.files import Files as Files
from brightrate.errors import InputError


class RuleSettings(Mapping[str, object]):
    """The settings that a stage's rule gives it, under the rule's names for them.

    As a mapping, they are the plain JSON that a dataset embeds. A stage that has no class
    `Settings` of its own reads them as attributes. One that the rule does not give is an error,
    since a change to it would not rerun the stage.
    """

    def __init__(self, given: Mapping[str, object]) -> None:
        self._given = given

    def __getitem__(self, name: str) -> object:
        return self._given[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._given)

    def __len__(self) -> int:
        return len(self._given)

    def __getattr__(self, name: str) -> Any:
        if name in self:
            return self[name]
        inside = [key for key in self if key.startswith(f"{name}.")]
        if not inside:
            raise AttributeError(f"its rule does not declare the setting {name}")
        return RuleSettings({key.removeprefix(f"{name}."): self[key] for key in inside})


@dataclass(frozen=True)
class Task:
    folder: Path
    settings: RuleSettings
    inputs: Mapping[str, bytes]
    outputs: list[str]
    """The paths for which the stage must return bytes."""
    curve: str | None = None
    """Where the measured curve is, if the run has one."""
    log: Path | None = None
    progress: Callable[[float], None] = lambda fraction: None
    say: Callable[[str], None] = lambda message: None
    """For what concerns this one run of the job, and so is said once, and is not stored."""
    afresh: bool = True
    """Whether it must do without what it kept in the scratch folder, as when it is forced."""
    further: Mapping[str, bytes] = field(default_factory=dict)
    """Files of the run that no rule names, where they are not to be read from its folder."""
    warnings: list[str] = field(default_factory=list)
    """For the user. They are stored in the stage's dataset, and end up in the summary."""
    harmless: list[str] = field(default_factory=list)
    """Those of them that cast no doubt on a result, so that `run --strict` lets them pass."""
    read: dict[str, str | None] = field(default_factory=dict)
    """Files outside the run that it turned out to need: each one's checksum, or None if absent."""
    consulted: dict[str, object] = field(default_factory=dict)
    """Settings outside its rule that it turned out to need: each one's value, by its dotted key."""
    tolerances: dict[str, tuple[float, float]] = field(default_factory=dict)
    """For `verify`: the `rtol` and `atol` of each variable that it stored."""

    def remark(self, *warnings: str) -> None:
        """Give warnings that are harmless."""
        self.warnings.extend(warnings)
        self.harmless.extend(warnings)


def module_of(stage: str) -> ModuleType:
    return import_module(f"brightrate.stages.{stage}")


def perform(stage: str, task: Task) -> Files:
    """Call the stage's `run`. If it has a class `Settings`, one of those is its second argument."""
    module = module_of(stage)
    files: Files = module.run(task, *typed_settings(module, task.settings))
    return files


def typed_settings(module: ModuleType, given: RuleSettings) -> list[object]:
    """An instance of the module's class, if it has one. A dotted key goes by its last word."""
    if not hasattr(module, "Settings"):
        return []
    try:
        return [module.Settings(**{key.rpartition(".")[2]: given[key] for key in given})]
    except TypeError as error:
        raise InputError(f"its rule and its Settings do not agree: {error}") from None
