"""The types that mypy checks are those of the real rules and the real files."""

from importlib import import_module
from typing import get_args, get_type_hints

from inprocess import workshop
from scratch import datasets

from brightrate.datasets import Datasets
from brightrate.pipeline.config.schema import Config


def test_each_rule_names_the_settings_that_its_stage_declares():
    with workshop(Config()) as shop:
        stages = list(shop.workflow.globals["study"]._stages().values())
    assert len(stages) > 30
    for given in stages:
        run = import_module(f"brightrate.pipeline.stages.{given.stage}").run
        (declared,) = get_args(get_type_hints(run)["task"])
        assert declared.__required_keys__ <= set(given.keys) <= set(get_type_hints(declared))


def test_each_dataset_has_the_variables_that_its_type_declares(real):
    for name, dataset in datasets(real.results).items():
        declared = get_type_hints(Datasets)[name]
        assert declared.__required_keys__ <= set(dataset) <= set(get_type_hints(declared)), name
