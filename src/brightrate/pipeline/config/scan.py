"""The entries of a scan: each one's name, and what it lays over the config."""

import re
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from brightrate.errors import InputError


class Overlay(NamedTuple):
    name: str
    settings: object
    in_part: bool
    """Whether it came from a dotted key, which may change one part of a range or of a model."""


def entries(
    scan: dict[str, object] | list[dict[str, object]] | None,
) -> Iterator[tuple[str, tuple[Overlay, ...]]]:
    """A list of scans is their cross product."""
    if not scan:
        return
    short_names: dict[str, str] = {}
    factors = scan if isinstance(scan, list) else [scan]
    crossed = len(factors) > 1
    for overlays in product(*[list(_overlays(factor, short_names, crossed)) for factor in factors]):
        yield "-".join(overlay.name for overlay in overlays), overlays


def _overlays(
    factor: dict[str, object], owners: dict[str, str], crossed: bool
) -> Iterator[Overlay]:
    """`key: [values]` is the short form, with one entry for each value."""
    if not factor:
        raise InputError("scan: one of its list has no entries")
    for key, values in factor.items():
        if not isinstance(values, list):
            yield Overlay(key, {} if values is None else values, in_part=False)
            continue
        if not values:
            raise InputError(f"scan entry {key}: its list of values is empty")
        *sections, last = key.split(".")
        for value in values:
            settings = {last: value}
            for section in reversed(sections):
                settings = {section: settings}
            words = re.findall(r"[\w.+-]+", str(value))
            # A key goes by its last word, unless an earlier key has taken that name.
            taken = owners.setdefault(last if crossed else "_".join([last, *words]), key) != key
            yield Overlay("_".join([key if taken else last, *words]), settings, in_part=True)
