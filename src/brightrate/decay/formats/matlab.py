"""MATLAB's .mat files up to version 7. Version 7.3 is HDF5."""

import io
import struct
import zlib
from collections.abc import Iterator

import numpy as np

from brightrate.decay.formats.named import Named, arrange
from brightrate.decay.limits import MAX_MEGABYTES, check_size
from brightrate.decay.table import Table

HEADER, TAG, COMPRESSED = 128, 8, 15


def is_matlab(data: bytes) -> bool:
    """The header ends with the version and the byte order."""
    return data[HEADER - 4 : HEADER] in (b"\x00\x01IM", b"\x01\x00MI")


def tables(data: bytes) -> list[Table]:
    from scipy.io import loadmat

    _check_unpacked_size(data)
    return arrange(_arrays("", loadmat(io.BytesIO(data), simplify_cells=True)))


def _check_unpacked_size(data: bytes) -> None:
    order, at, total = "<" if data[HEADER - 2 : HEADER] == b"IM" else ">", HEADER, 0
    while at + TAG <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        element = data[at + TAG : (at := at + TAG + size)]
        if kind == COMPRESSED:
            element = zlib.decompressobj().decompress(element, MAX_MEGABYTES * 10**6 + 1)
        check_size(size=(total := total + len(element)))


def _arrays(path: str, value: object) -> Iterator[Named]:
    """A struct is a group, and so is a cell array."""
    if isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        value = {str(number): cell for number, cell in enumerate(value, start=1)}
    if isinstance(value, dict):
        for name, member in value.items():
            if not name.startswith("__"):
                yield from _arrays(f"{path}/{name}", member)
    elif isinstance(value, np.ndarray):
        yield Named(path.removeprefix("/"), value)
