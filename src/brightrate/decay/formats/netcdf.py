"""Classic NetCDF. SciPy's reader is used because it notices a truncated file."""

import io

from brightrate.decay.formats.named import Named, arrange
from brightrate.decay.table import Table
from brightrate.errors import InputError


def tables(data: bytes) -> list[Table]:
    from scipy.io import netcdf_file

    if data[3] == 5:
        raise InputError("is in the CDF-5 format; save it as NetCDF-4")
    with netcdf_file(io.BytesIO(data)) as file:
        return arrange(
            Named(
                name,
                variable.data,
                variable._attributes,
                variable.dimensions == (name,),
                netcdf=True,
            )
            for name, variable in file.variables.items()
        )
