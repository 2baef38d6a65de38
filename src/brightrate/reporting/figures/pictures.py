"""Whether two figures show the same, though another CPU may have drawn one of them."""

import io
import re
import struct
import zlib

import numpy as np
from PIL import Image

from brightrate.reporting.numbers import reading

# Of 255. Rounding moves the shade of an edge by a level or two; a moved symbol changes it fully.
SHADES = 8
# In points, of which an inch has 72.
DISTANCE = 1e-3
MAX_STREAM, MAX_STREAMS = 10**7, 99
STREAM = re.compile(rb"(?s)stream\r?\n(.*?)\r?\nendstream")
PACKING = re.compile(rb"\d{10} \d{5} n|startxref\s+\d+|obj\s+\d+\s+endobj|/Length \d+")
FONT = re.compile(rb"/BaseFont /(?:[A-Z]{6}\+)?([\w-]+)|/Subtype /(\w*Type\d)")
# Any other part of a PNG may add frames, or change the colours or the orientation.
PLAIN_CHUNKS = {b"IHDR", b"tEXt", b"pHYs", b"IDAT", b"IEND"}
UNREADABLE = (OSError, ValueError, SyntaxError, zlib.error, Image.DecompressionBombError)


def alike(name: str, theirs: bytes, ours: bytes) -> bool:
    try:
        return theirs == ours or (_pdf if name.endswith(".pdf") else _png)(theirs, ours)
    except UNREADABLE:
        return False


def is_still_picture(png: bytes) -> bool:
    at, kind = 8, b""
    while at + 12 <= len(png) and kind != b"IEND":
        length, kind = struct.unpack_from(">I4s", png, at)
        if kind not in PLAIN_CHUNKS:
            return False
        at += 12 + length
    return png.startswith(b"\x89PNG") and at == len(png)


def draws_another_page(theirs: bytes, ours: bytes) -> bool:
    """Whether two PDFs differ in their first stream, the page, though their fonts are the same."""
    try:
        if sorted(FONT.findall(theirs)) != sorted(FONT.findall(ours)):
            return not FONT.search(theirs)  # with other fonts, the same text is spelled otherwise
        return not reading.alike(_streams(theirs)[0], _streams(ours)[0], DISTANCE)
    except (*UNREADABLE, IndexError):
        return True


def _png(*files: bytes) -> bool:
    first, second = (Image.open(io.BytesIO(data), formats=["PNG"]) for data in files)
    if first.size != second.size or not all(map(is_still_picture, files)):
        return False
    x, y = (np.asarray(image.convert("RGBA"), dtype=np.int16) for image in (first, second))
    return bool(abs(x - y).max() <= SHADES)


def _pdf(*files: bytes) -> bool:
    def drawing(data: bytes) -> str:
        """The file with its streams unpacked, less the lengths and offsets that packing sets."""
        frame = PACKING.sub(b"", STREAM.sub(b"", data))
        return "\n".join([frame.decode("latin-1"), *_streams(data)])

    return reading.alike(drawing(files[0]), drawing(files[1]), DISTANCE)


def _streams(pdf: bytes) -> list[str]:
    found = []
    for packed in STREAM.findall(pdf):
        unpacker = zlib.decompressobj()
        found.append(unpacker.decompress(packed, MAX_STREAM).decode("latin-1"))
        if unpacker.unused_data or unpacker.unconsumed_tail or len(found) > MAX_STREAMS:
            raise ValueError("it holds more than was read")
    return found
