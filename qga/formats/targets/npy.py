"""NumPy's binary format, with the header checked before any data is read."""

import io
import math
import warnings

import numpy as np
from numpy.lib import format as npy_format

from qga.formats.targets.shapes import Kind, check_shape
from qga.support.errors import InputError

MAGIC = npy_format.MAGIC_PREFIX
_HEADER_READERS = {(1, 0): npy_format.read_array_header_1_0, (2, 0): npy_format.read_array_header_2_0}


def read_npy(content: bytes, kind: Kind) -> np.ndarray:
    with io.BytesIO(content) as file:
        try:
            with warnings.catch_warnings(action="ignore"):
                shape, by_column, dtype = _HEADER_READERS[npy_format.read_magic(file)](file)
        except Exception:  # NumPy lets through whatever Python's tokenizer raises
            raise InputError("the .npy header is damaged") from None
        if dtype.hasobject:
            raise InputError("holds pickled objects, which are never loaded; save the array with dtype=complex")
        if dtype.kind not in "biufc":
            raise InputError(f"holds {dtype.name} values, not numbers")
        check_shape(shape, kind)
        expected = math.prod(shape) * dtype.itemsize
        data = file.read(expected)
        if len(data) < expected:
            raise InputError(f"is cut short: shape {shape} needs {expected} bytes of data, found {len(data)}")
        if file.read(1):
            raise InputError(f"holds more data than the one array of shape {shape} that its header declares")
    return np.frombuffer(data, dtype).reshape(tuple(map(int, shape)), order="F" if by_column else "C")
