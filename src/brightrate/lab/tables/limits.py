"""How small and how large a file of measurements may be."""

from brightrate.errors import InputError

MIN_ROWS = 5
MAX_MEGABYTES = 200
# Of a curve to fit, or of a sheet. A record of shots may fill the file, at two bytes a line.
MAX_ROWS = 5_000_000
MAX_LINES = MAX_MEGABYTES * 10**6 // 2
MAX_COLUMNS = 200
MAX_TABLES = 200


def check_size(rows: int = 0, columns: int = 0, size: int = 0, lines: int = 0) -> None:
    """Refuse a file that is too large. `size` is in bytes, once unpacked."""
    if rows > MAX_ROWS:
        raise InputError(f"over the limit of {MAX_ROWS:,} rows; rebin the curve")
    if lines > MAX_LINES:
        raise InputError(f"over the limit of {MAX_LINES:,} lines")
    if columns > MAX_COLUMNS:
        raise InputError(f"over the limit of {MAX_COLUMNS} columns; save the curve alone")
    if size > MAX_MEGABYTES * 10**6:
        raise InputError(
            f"over the limit of {MAX_MEGABYTES} MB once unpacked; save the curve alone"
        )
