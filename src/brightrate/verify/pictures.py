"""Whether two figures show the same, though another CPU may have drawn one of them."""

import io
import re
import zlib

import numpy as np
from PIL import Image

from brightrate.verify import texts

# Of 255. Rounding moves the shade of an edge by a level or two; a moved symbol changes it fully.
SHADES = 8
MAX_STREAM = 10**7
STREAM = re.compile(rb"(?s)stream\r?\n(.*?)\r?\nendstream")


def alike(name: str, theirs: bytes, ours: bytes) -> bool:
    try:
        return theirs == ours or (_pdf if name.endswith(".pdf") else _png)(theirs, ours)
    except (OSError, ValueError, SyntaxError, zlib.error, Image.DecompressionBombError):
        return False


def _png(*files: bytes) -> bool:
    first, second = (Image.open(io.BytesIO(data), formats=["PNG"]) for data in files)
    if first.size != second.size:
        return False
    x, y = (np.asarray(image.convert("RGBA"), dtype=np.int16) for image in (first, second))
    return bool(abs(x - y).max() <= SHADES)


def _pdf(*files: bytes) -> bool:
    def drawing(data: bytes) -> str:
        """The file with its streams unpacked, less the lengths and offsets that packing sets."""
        frame = re.sub(
            rb"\d{10} \d{5} n|startxref\s+\d+|obj\s+\d+\s+endobj|/Length \d+",
            b"",
            STREAM.sub(b"", data),
        )
        streams = [
            zlib.decompressobj().decompress(s, MAX_STREAM) for s in STREAM.findall(data)[:99]
        ]
        return b"\n".join([frame, *streams]).decode("latin-1")

    return texts.alike(drawing(files[0]), drawing(files[1]), absolute=1e-3)
