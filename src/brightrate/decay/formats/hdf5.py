"""HDF5, as Quantify, PycQED and QICK write it, and so NetCDF-4 and MATLAB 7.3 too."""

import io
from collections.abc import Iterator
from typing import TYPE_CHECKING

from brightrate.decay.formats import labber, packing
from brightrate.decay.formats.named import Named, arrange, words
from brightrate.decay.table import Table

if TYPE_CHECKING:
    from h5py import Dataset, Group

SIGNATURE = b"\x89HDF\r\n\x1a\n"
ATTRIBUTES = (
    *("long_name", "name", "units", "unit", "column_names", "coordinates"),
    *packing.ATTRIBUTES,
)
# As in HDF5 itself, a longer chain of soft links counts as a loop.
MAX_LINKS = 16


def is_hdf5(data: bytes) -> bool:
    """A user block of 512 bytes, 1,024, 2,048 and so on may come first."""
    return any(data.startswith(SIGNATURE, at) for at in (0, *(512 << n for n in range(20))))


def tables(data: bytes) -> list[Table]:
    import h5py

    with h5py.File(io.BytesIO(data)) as file:
        found = dict(_datasets(file["/"], "", set()))
        if sweeps := labber.tables(found):
            return sweeps
        netcdf = "_NCProperties" in file.attrs or any(
            "_Netcdf4Dimid" in item.attrs for item in found.values()
        )
        return arrange(
            Named(path, item, _attributes(item), item.is_scale, netcdf)
            for path, item in found.items()
            if _holds_numbers(item)
        )


def _attributes(item: "Dataset") -> dict[str, object]:
    return {key: item.attrs[key] for key in ATTRIBUTES if key in item.attrs}


def _holds_numbers(item: "Dataset") -> bool:
    is_dimension = "not a netCDF variable" in "".join(words(item.attrs.get("NAME")))
    return not is_dimension and words(item.attrs.get("MATLAB_class")) != ["char"]


def _datasets(group: "Group", path: str, seen: set[object]) -> Iterator[tuple[str, "Dataset"]]:
    """A dataset counts in each group that links it. Each group is entered once."""
    import h5py

    seen.add(group)
    members = {name: _follow(group, name) for name in sorted(group)}
    # A virtual or external dataset would lead to other files.
    own = {
        item: name
        for name, item in reversed(members.items())
        if isinstance(item, h5py.Dataset) and not (item.is_virtual or item.external)
    }
    is_alias = frozenset(own) in seen
    seen.add(frozenset(own))
    for name, item in members.items():
        if isinstance(item, h5py.Group) and item not in seen:
            yield from _datasets(item, f"{path}{name}/", seen)
        elif own.get(item) == name and not is_alias:
            yield f"{path}{name}", item


def _follow(group: "Group", name: str) -> "Group | Dataset | None":
    """One step at a time, since a soft link may lead through an external one."""
    import h5py

    here, steps, links = group, [name], 0
    while steps:
        link = (
            here.get(step := steps.pop(0), getlink=True) if isinstance(here, h5py.Group) else None
        )
        if isinstance(link, h5py.HardLink):
            here = here[step]
        elif isinstance(link, h5py.SoftLink) and (links := links + 1) <= MAX_LINKS:
            here = here.file["/"] if link.path.startswith("/") else here
            steps[:0] = [part for part in link.path.split("/") if part not in ("", ".")]
        else:
            return None
    return here
