"""Open the datasets of a finished run, from its folder or from its archive."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path

import xarray as xr

from brightrate.common.archives import LITTER, read_archive, run_files
from brightrate.engine.declaration import result_folders
from brightrate.engine.netcdf import dataset_files, decode, opened
from brightrate.errors import InputError


def open_run(path: str | PathLike[str] = "results/paper") -> xr.DataTree:
    """Load the datasets of a run.

    The stopping times are `F["T"]`. In xarray `F.T` is the transpose of F, so `F / (R * F.T)`
    runs, and is wrong.

    Args:
        path: A run folder or an archive.zip, of any release.

    Returns:
        A tree with one dataset for each stage. Each variable states its `units`.

    >>> run = open_run("results/published")
    >>> F, R = run["direct"].F, run["analytic"].R
    >>> round((F / (R * F["T"])).sel(T=40).item(), 5)
    0.98726
    """
    path = Path(path)
    if path.is_dir():
        found = sorted(file for top in ("", *result_folders()) for file in path.glob(f"{top}*.nc"))
        files = {file.relative_to(path).as_posix(): file.read_bytes() for file in found}
        files = {name: data for name, data in files.items() if not LITTER.search(name)}
    else:
        files = run_files(read_archive(path))
    return tree(files, str(path))


def tree(files: Mapping[str, bytes], path: str) -> xr.DataTree:
    if not (found := datasets(files, path)):
        raise InputError(f"{path} holds no datasets; a run folder is results/<name>/")
    return xr.DataTree.from_dict(found)


def datasets(files: Mapping[str, bytes], path: str) -> dict[str, xr.Dataset]:
    names = dataset_files(files)
    return {stage: load(files[name], f"{path}/{name}") for stage, name in names.items()}


def load(data: bytes, source: str) -> xr.Dataset:
    decode(data, source)  # refuses damage and unknown formats
    with opened(data) as file:
        dataset = xr.open_dataset(xr.backends.NetCDF4DataStore(file), decode_timedelta=False).load()
    dataset.set_close(None)
    return dataset
