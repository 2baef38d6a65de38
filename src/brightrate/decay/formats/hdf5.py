"""HDF5, as Quantify and PycQED write it, and so NetCDF-4 too."""

import io

from brightrate.decay.formats.named import Named, arrange, words
from brightrate.decay.table import Table

ATTRIBUTES = (
    *("long_name", "name", "units", "unit", "column_names", "coordinates", "NAME"),
    *("_FillValue", "missing_value", "scale_factor", "add_offset"),
)


def tables(data: bytes) -> list[Table]:
    import h5py

    found = []

    def visit(path: str, item: h5py.HLObject) -> None:
        # A virtual or external dataset would lead to other files.
        if isinstance(item, h5py.Dataset) and not (item.is_virtual or item.external):
            said = {key: item.attrs[key] for key in ATTRIBUTES if key in item.attrs}
            if "not a netCDF variable" not in "".join(words(said.get("NAME"))):
                found.append(Named(path, item, said, item.is_scale))

    with h5py.File(io.BytesIO(data)) as file:
        file.visititems(visit)
        return arrange(found)
