"""NetCDF's ways to mark missing values and to pack the rest, which other HDF5 files use too."""

import warnings
from collections.abc import Mapping

import numpy as np

from brightrate.arrays import Floats

ATTRIBUTES = (
    *("_FillValue", "missing_value", "valid_range", "valid_min", "valid_max"),
    *("_Unsigned", "scale_factor", "add_offset"),
)


def unpack(stored: np.ndarray, attributes: Mapping[str, object]) -> Floats:
    """The values of one column, with NaN where they are missing.

    NetCDF's own library decodes a copy in memory. On the file itself it would follow links.
    """
    from netCDF4 import Dataset

    stored = stored.astype(stored.dtype.newbyteorder("="))
    said = {key: np.asarray(attributes[key]).ravel() for key in ATTRIBUTES if key in attributes}
    fill = said.pop("_FillValue", [False])[0]
    with Dataset("column", "w", memory=stored.nbytes) as file:
        file.createDimension("row", len(stored))
        variable = file.createVariable("column", stored.dtype, "row", fill_value=fill)
        variable[:] = stored
        for key, value in said.items():
            is_text = value.dtype.kind in "SUO"
            variable.setncattr(key, value.astype(str)[0] if is_text else _typed(key, value, stored))
        with warnings.catch_warnings(action="ignore"):  # of attributes that it cannot use
            return np.asarray(np.ma.filled(variable[:].astype(float), np.nan))


def _typed(key: str, value: np.ndarray, stored: np.ndarray) -> np.ndarray:
    """The library ignores a limit such as 0.1 unless it has the column's own precision."""
    is_limit = key not in ("scale_factor", "add_offset")
    return value.astype(stored.dtype) if is_limit and stored.dtype.kind == "f" else value
