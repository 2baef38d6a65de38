"""One self-contained page of what lies beyond the paper."""

import json
from collections.abc import Mapping
from typing import Any

from brightrate.publication import rounding
from brightrate.publication.templates import fill
from brightrate.publication.verdicts import Row


def page(name: str, data: Mapping[str, Any], claims: list[Row], images: Mapping[str, bytes]) -> str:
    beside = json.loads(data["beyond/imperfections"]["attrs"]["beside"])
    values = {"name": name, "data": data, "beside": beside, "text": rounding.text}
    return fill(__file__, html=True, claims=claims, images=images, **values)
