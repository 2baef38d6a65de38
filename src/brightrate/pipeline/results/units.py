"""What a dataset says about how to read its variables."""

from collections.abc import Mapping

from brightrate.pipeline.results.netcdf import opened
from brightrate.proofs import units


def check_units(files: Mapping[str, bytes]) -> None:
    """The stages that judge datasets call this. In those that make them, a new unit would rerun
    every one."""
    for path, data in files.items():
        if path.endswith(".nc"):
            with opened(data) as file:
                said = {name: getattr(each, "units", "") for name, each in file.variables.items()}
                units.proofread(path, said, getattr(file, "time_unit", None))
