"""One module for each kind of file. Each gives `tables`, and knows nothing of decays."""

import io
import zipfile
from pathlib import Path

from brightrate.decay.formats import hdf5, matlab, netcdf, numpy_files, text, xlsx
from brightrate.decay.limits import MAX_MEGABYTES, check_size
from brightrate.decay.table import MIN_ROWS, Table
from brightrate.errors import InputError
from brightrate.text import decode_text, read_bytes

VENDORS = {
    **dict.fromkeys([".ptu", ".phu", ".phd", ".pt3", ".ht3", ".thd"], "PicoQuant"),
    **dict.fromkeys([".sdt", ".spc"], "Becker & Hickl"),
    **dict.fromkeys([".opj", ".opju"], "Origin"),
    **dict.fromkeys([".ibw", ".pxp"], "Igor"),
    **{
        ".mat": "old MATLAB",
        ".tdms": "LabVIEW",
        ".das": "Horiba",
        ".xls": "old Excel",
        ".ods": "Calc",
    },
}


def read_tables(path: Path, one_column: bool = False) -> list[Table]:
    """A file is known by its first bytes, whatever its name."""
    data = read_bytes(path, MAX_MEGABYTES)
    try:
        if (found := _binary(data)) is None:
            found = text.tables(_text(data, path), one_column)
        if not found:
            raise InputError(f"holds no columns of {MIN_ROWS} numbers or more")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return found


def _binary(data: bytes) -> list[Table] | None:
    try:
        if hdf5.is_hdf5(data):
            return hdf5.tables(data)
        if matlab.is_matlab(data):
            return matlab.tables(data)
        if data.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05")):
            return netcdf.tables(data)
        if data.startswith(b"\x93NUMPY"):
            return numpy_files.tables({"": data})
        if not data.startswith(b"PK\x03\x04"):
            return None
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_size(size=sum(entry.file_size for entry in archive.infolist()))
            if "xl/workbook.xml" in archive.namelist():
                return xlsx.tables(data)
            arrays = [entry for entry in archive.infolist() if entry.filename.endswith(".npy")]
            # Asking for the stated size stops an entry that is larger than it claims.
            members = {e.filename[:-4]: archive.open(e).read(e.file_size + 1) for e in arrays}
            return numpy_files.tables(members) if members else None
    except InputError:
        raise
    except Exception as error:  # each library has its own ways to fail on a damaged file
        raise InputError(f"is damaged, and cannot be read: {error}") from None


def _text(data: bytes, path: Path) -> str:
    if (decoded := decode_text(data)) is not None:
        return decoded
    vendor = VENDORS.get(path.suffix.lower())
    kind = f"is in {vendor}'s own format" if vendor else "is not a text file, nor a known format"
    raise InputError(f"{kind}; export the curve as text")
