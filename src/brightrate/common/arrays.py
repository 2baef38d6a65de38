"""Numbers as users hand them over: lists, arrays, sparse arrays or QuTiP objects."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from brightrate.common.settings import MAX_MAGNITUDE
from brightrate.errors import InputError

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]

MAX_LEVELS = 256
FORMS = {
    1: "a list of numbers or a ket",
    2: "rows of numbers, all of one length",
    3: "a list of square matrices, all of one size",
}


def unwrap(value: Any, name: str) -> Any:
    """Turn QuTiP objects into arrays, without importing QuTiP. Kets and columns come out flat."""
    if hasattr(value, "toarray"):  # one of SciPy's sparse arrays
        _require_modest(value.shape, name)
        return value.toarray()
    if isinstance(value, list | tuple) or (getattr(value, "dtype", None) == object and value.ndim):  # noqa: E721
        entries = [unwrap(entry, name) for entry in value]
        return [entry[:, 0] if _is_column(entry) else entry for entry in entries]
    if hasattr(value, "isconstant") and callable(value):
        if not value.isconstant:
            raise InputError(f"{name} must not depend on time; pass one moment's value, as op(0)")
        value = value(0)
    if not hasattr(value, "isket"):
        return value
    if value.issuper:
        raise InputError(f"{name} must not be a superoperator; pass the operators behind it")
    if value.isket or value.isbra:
        return (value.dag() if value.isbra else value).full().ravel()
    return value.full()


def _is_column(value: object) -> bool:
    return isinstance(value, np.ndarray) and value.ndim == 2 and value.shape[1] == 1


def _require_modest(shape: tuple[int, ...], name: str) -> None:
    if max(shape) > MAX_LEVELS:
        raise InputError(f"{name} may have {MAX_LEVELS} entries, but has {max(shape)}")


def checked(value: object, name: str, ndim: int | None = None) -> Complexes:
    """A finite complex array of modest size, with `ndim` dimensions if that is given."""
    plain, form = unwrap(value, name), FORMS[ndim or 2]
    try:
        array = np.array(plain, dtype=complex)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be {form}") from None
    if ndim == 1 and array.ndim == 2 and 1 in array.shape:
        array = array.ravel()
    if array.ndim != (ndim or array.ndim or 1) or array.size == 0:
        raise InputError(f"{name} must be {form}, but has the shape {array.shape}")
    _require_modest(array.shape, name)
    if np.any(bad := ~(abs(array) < MAX_MAGNITUDE)):
        raise InputError(
            f"{name} must be finite and below {MAX_MAGNITUDE:g}, but holds {show(array[bad][0])}"
        )
    return array


def show(number: complex) -> str:
    return f"{number:g}" if number.imag else f"{number.real:g}"
