"""config.schema.json against the program itself."""

import json

import jsonschema
import yaml

from brightrate import InputError
from brightrate.config.load import Layers
from brightrate.config.schema import json_schema, keys

WORDS = """
    ~ 0 1 2 5 -0.02 0.02 1.5 3.5 100 1024 3000 2024 1e3 -1e-3 1e-3 2.5e-1 1.0e+10 true word a/b .a
    published Published [] [0] [1] [1,1] [-1] [2,1e1] [word] [1j] [[1]] [[]] [[1,2j]] {} emission
"""


VALUES = [
    *WORDS.split(),
    *("{start: 1, stop: 2, step: 1}", "{start: 0, stop: 2, step: 1}", "{start: 1, stop: 2}"),
    *("{start: 1, stop: 2, step: 0}", "{a: {seed: 2}}", "{a: {sed: 2}}", "{a: {name: b}}"),
]


MODELS = [
    "rates: [1], bright: [1]",
    "jumps: [[1]], bright: [1]",
    "decay_curve: a, signal: emission",
]


def documents():
    for key in keys():
        for value in VALUES:
            if key[0] == "model" and key[1:]:
                for model in MODELS:
                    rest = [pair for pair in model.split(", ") if not pair.startswith(key[1] + ":")]
                    yield f"model: {{{', '.join(rest)}, {key[1]}: {value}}}", value
            else:
                yield ": {".join(key) + f": {value}" + "}" * len(key[1:]), value


def test_the_schema_accepts_what_the_program_accepts(tmp_path):
    schema = json.loads(json_schema())
    jsonschema.Draft202012Validator.check_schema(schema)
    assert not [word for word in ("gt", "ge", "lt", "le") if f'"{word}":' in json_schema()]
    validator, verdicts = jsonschema.Draft202012Validator(schema), set()
    for text, value in documents():
        if text.startswith("scan") and value.startswith("{a"):
            accepted = "seed" in value
        else:
            (tmp_path / "a.yaml").write_text(text)
            try:
                accepted = bool(Layers([tmp_path / "a.yaml"], {}).validate())
            except InputError:
                accepted = False
        valid = validator.is_valid(yaml.load(text, yaml.CSafeLoader))
        verdicts.add(valid)
        # To YAML 1.1 these are strings, whose size no schema can judge. Entries are checked later.
        beyond = value in ("1e3", "1e-3", "2.5e-1") and valid
        assert valid == accepted or beyond or (text.startswith("scan") and not valid), text
    assert verdicts == {True, False}
