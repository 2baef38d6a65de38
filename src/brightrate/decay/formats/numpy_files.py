"""NumPy's .npy, and the members of an .npz. Nothing is ever unpickled."""

import io
from collections.abc import Mapping
from math import prod

import numpy as np
from numpy.lib import format as npy

from brightrate.decay.formats.named import Named, arrange
from brightrate.decay.limits import check_size
from brightrate.decay.table import Table
from brightrate.errors import InputError


def tables(members: Mapping[str, bytes]) -> list[Table]:
    arrays = []
    for name, data in members.items():
        version = npy.read_magic(file := io.BytesIO(data))
        header = npy.read_array_header_1_0 if version == (1, 0) else npy.read_array_header_2_0
        shape, _, dtype = header(file)
        check_size(size=prod(shape) * dtype.itemsize)
        if not dtype.hasobject:
            arrays.append(Named(name, np.load(io.BytesIO(data), allow_pickle=False)))
    if not (found := arrange(arrays)) and len(arrays) < len(members):
        raise InputError("holds Python objects, which are not safe to load; save plain arrays")
    return found
