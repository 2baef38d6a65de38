"""What a stage may read, and that its types are the truth."""

from typing import get_type_hints

import pytest
from inprocess import workshop
from pydantic import TypeAdapter
from studies import ROOT, SMALL

from brightrate.config.load import load
from brightrate.config.schema import Effect, effect
from brightrate.engine import specs
from brightrate.engine.task import RuleSettings, module_of, typed_settings
from brightrate.errors import InputError


def test_a_setting_that_the_rule_did_not_declare_cannot_be_read():
    settings = RuleSettings({"times": [1.0], "direct.dt": [0.1]})
    assert (settings.times, settings.direct.dt) == ([1.0], [0.1])
    with pytest.raises(AttributeError, match="its rule does not declare the setting seed"):
        _ = settings.seed


def test_every_rule_gives_what_its_stages_class_says():
    given = {"analysis": str(ROOT / "examples" / "analysis"), "scan": {"seed": [2]}}
    shares = {"group": 0, "block": 0, "step": 0, "script": "gain"}
    with workshop(load([SMALL], given)) as shop:
        settings = shop.settings | {"export": "generated", "curve": {"path": "", "sha256": ""}}
        for spec in shop.graph.rules.values():
            values = {
                n: specs.lookup(settings, key.format(**shares)) for n, key in spec.keys.items()
            }
            typed = typed_settings(module_of(spec.stage), RuleSettings(values))
            assert bool(typed) == bool(values), spec.stage
            for name, kind in get_type_hints(type(typed[0])).items() if typed else ():
                value = getattr(typed[0], name)
                if name in ("analysis", "script"):  # pydantic takes no TypedDict of Python 3.11
                    assert value.keys() >= {"files"}
                else:
                    TypeAdapter(kind).validate_python(value, strict=True)


def test_a_rule_that_gives_other_settings_than_the_class_has_is_an_error():
    with pytest.raises(InputError, match=r"do not agree.*'seed'"):
        typed_settings(module_of("reset"), RuleSettings({"times": [1.0], "seed": 1}))


def test_what_a_key_can_change_is_declared_with_it():
    keys = "figures.dpi", "no_feedback.final_trajectories", "no_feedback.dt", "user.a.b", "name"
    effects = Effect.LOOKS, Effect.SAMPLING, Effect.PHYSICS, Effect.ADDITIONS, Effect.NOTHING
    assert tuple(map(effect, keys)) == effects
