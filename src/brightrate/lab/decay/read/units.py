"""The unit of time and the width of a bin, as the header of an instrument's file gives them."""

import re

from brightrate.common.times import SPELLINGS
from brightrate.errors import InputError

UNKNOWN = "unknown"

UNIT = f"(?P<unit>{'|'.join(sorted(SPELLINGS, key=len, reverse=True))})"
VALUE = r"(?<![\d.])(?P<value>\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)"
BIN = r"(?:ch|chn|chan|channel|bin|pt|point)\b"
LINK = r"[\s:=,;\"]+"
# From the most telling to the least: a card's base resolution need not be its bin width.
WIDTH_KEYS = (
    rf"(?:bin|channel)[ _]?(?:width|size)|time[ _](?:per[ _]{BIN}|step|calibration)",
    r"(?<![a-z])resolution",
)
PER_BIN = rf"{UNIT}\s*(?:/|per)\s*{BIN}"
WIDTH_PATTERNS = [(rf"{VALUE}\s*{PER_BIN}", rf"\b{PER_BIN}{LINK}{VALUE}")] + [
    (rf"(?:{key}){LINK}{VALUE}[ \t,;]*{UNIT}\b", rf"(?:{key})[ _(\[/]+{UNIT}[)\]]?{LINK}{VALUE}")
    for key in WIDTH_KEYS
]


def unit_in_header(preamble: str) -> str | None:
    axis = r"\b(?:time|delay|x|h|horiz\w*)[\s_-]?(?:axis[ _]?)?"
    pattern = rf"{axis}(?:units?{LINK}|(?:is )?in ){UNIT}\b"
    # A last line like `Decay (Time[ns], photons)` names the columns in its own way.
    label = rf"(?<![a-z] )\btime ?[(\[]{UNIT}[)\]](?![\s:=,;]*\d)[^\n]*\s*$"
    match = re.search(pattern, preamble.lower()) or re.search(label, preamble.lower())
    return SPELLINGS[match["unit"]] if match else None


def bin_width_in_header(preamble: str) -> tuple[float, str] | None:
    for patterns in WIDTH_PATTERNS:
        found = {
            (float(match["value"].replace(",", ".")), SPELLINGS[match["unit"]])
            for pattern in patterns
            for match in re.finditer(pattern, preamble.lower())
        }
        if len(found) > 1:
            listed = " and ".join(f"{value:g} {unit}" for value, unit in sorted(found)[:2])
            raise InputError(f"the header gives bin widths of {listed}; choose with --bin-width")
        if found and min(found)[0] > 0:
            return found.pop()
    return None
