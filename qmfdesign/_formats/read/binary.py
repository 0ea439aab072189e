"""MATLAB's .mat, and NumPy's .npy and .npz. Nothing is ever unpickled, and sizes are checked before loading."""

import io
import math
import zipfile
import zlib
from typing import Any

import numpy as np

from qmfdesign._core.errors import InputError
from qmfdesign._formats.read.table import COMPLEX, Table, stacked
from qmfdesign._formats.statement import Statement, statement_in

_MOST_VALUES = 140_000  # A larger array is a signal, and is not loaded.
_MOST_ARRAYS = 200  # Bounds the time spent on a saved workspace.
# How the formats begin that may hold a whole bank, or a signal, beside the taps.
ARCHIVES = (b"PK\x03\x04", b"MATLAB")


def read_binary(data: bytes, suffix: str) -> tuple[list[Table], Statement | None] | None:
    """The arrays in a file, and what it states if it is an export; None if it is in none of these formats."""
    if data.startswith((b"MATLAB 7.3", b"\x89HDF")):
        raise InputError("this is a MATLAB 7.3 (HDF5) file; save it again with: save -v7")
    try:
        if data.startswith(b"\x93NUMPY"):
            arrays = {"array": _npy(io.BytesIO(data))}
        elif data.startswith(b"PK\x03\x04"):
            arrays = _npz(data)
        elif data.startswith(b"MATLAB 5.0") or (suffix == ".mat" and b"\0" in data[:4]):
            arrays = _mat(data)
        else:
            return None
    except Exception as error:  # The libraries raise many kinds for a damaged file.
        reason = "it is cut short" if isinstance(error, zlib.error | EOFError) else error
        raise InputError(f"the file is damaged ({reason}); save it again") from None
    found = {name: np.squeeze(array) for name, array in arrays.items() if array is not None}
    numeric = {name: array for name, array in found.items() if array.dtype.kind in "fiuc" and array.size}
    tables = [_table(name, array) for name, array in numeric.items() if array.ndim or name == "coefficients"]
    if not tables:
        raise InputError("it holds no vector of real numbers; save a spreadsheet as CSV, and a struct as plain arrays")
    settings = {name: array.item() for name, array in found.items() if not array.ndim}
    # MATLAB's whole numbers are doubles.
    settings = {key: int(v) if isinstance(v, float) and v.is_integer() else v for key, v in settings.items()}
    gain, bits, family = (settings.get(key) for key in ("qmfdesign_gain", "qmfdesign_bits", "family"))
    if not isinstance(gain, int | float):
        # A .npy export ends with its statement. An STFT's is a note, but its windows are not the stated taps.
        stated = statement_in(str(settings.get("note") or data[-1000:].decode("latin-1")))
        return tables, stated and stated._replace(length=None)
    return tables, Statement(gain, bits if bits in range(1, 64) else None, str(family), settings)


def _npy(file: Any) -> Any:
    """The array, or None if it is too large or holds objects."""
    version = np.lib.format.read_magic(file)
    reader = np.lib.format.read_array_header_1_0 if version == (1, 0) else np.lib.format.read_array_header_2_0
    shape, _, dtype = reader(file)
    if dtype.kind not in "fiucU" or math.prod(shape) > _MOST_VALUES or dtype.itemsize * math.prod(shape) > 1 << 21:
        return None
    file.seek(0)
    return np.lib.format.read_array(file, allow_pickle=False)


def _npz(data: bytes) -> dict[str, Any]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = [name for name in archive.namelist() if name.endswith(".npy")][:_MOST_ARRAYS]
        return {name.removesuffix(".npy"): _npy(archive.open(name)) for name in names}


def _mat(data: bytes) -> dict[str, Any]:
    from scipy.io import loadmat, whosmat

    listing = whosmat(io.BytesIO(data))[:_MOST_ARRAYS]
    plain = ("double", "single", "int", "uint", "char")
    names = [name for name, shape, kind in listing if kind.startswith(plain) and math.prod(shape) <= _MOST_VALUES]
    loaded = loadmat(io.BytesIO(data), variable_names=names) if names else {}
    return {name: np.asarray(loaded[name]) if name in names else None for name, _, _ in listing}


def _table(name: str, array: Any) -> Table:
    if array.dtype.kind == "c":
        return Table(name, np.full(array.size, np.nan), problem=COMPLEX)
    rows = array.astype(np.float64).reshape(-1, array.shape[-1] if array.ndim else 1)
    return stacked(name, [Table(name, row) for row in rows])
