"""config.schema.json: what the program accepts, as far as JSON Schema can say it."""

import json

from brightrate.pipeline.config.schema import FIT_OPTIONS, FORMS, MERGED, Config

NOT_NULL = {"not": {"type": "null"}}


def json_schema() -> str:
    schema = Config.model_json_schema()
    _tidy(schema)
    definitions, top = schema["$defs"], schema["properties"]
    # A section may be left empty, and so may the file.
    for section in (
        schema,
        *(definitions[key[-1].title().replace("_", "")] for key in MERGED if key),
    ):
        section["type"] = ["object", "null"]
    definitions["Model"]["oneOf"] = [
        *(_form([form, "bright"], "time_unit") for form in FORMS),
        _form(["decay_curve", FIT_OPTIONS[0]], *FIT_OPTIONS[1:]),
    ]
    overlay = {"$ref": "#", "properties": {"name": False, "scan": False}}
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
    """These keys and no others. An empty value counts as a key that is not there."""
    return {
        "required": required,
        "properties": dict.fromkeys(required, NOT_NULL) | dict.fromkeys(optional, True),
        "additionalProperties": {"type": "null"},
    }


def _tidy(node: object) -> None:
    """Drop pydantic's own names for bounds, and titles that only repeat a key."""
    if isinstance(node, dict):
        for word in ("gt", "ge", "lt", "le", "title"):
            node.pop(word, None)
    for child in (
        node.values() if isinstance(node, dict) else node if isinstance(node, list) else ()
    ):
        _tidy(child)
