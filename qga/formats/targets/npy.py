"""NumPy's binary format, with the header checked before any data is read."""

import io
import math
import warnings
from typing import IO, NamedTuple

import numpy as np
from numpy.lib import format as npy_format

from qga.formats.targets.shapes import Kind, check_shape
from qga.support.errors import InputError

MAGIC = npy_format.MAGIC_PREFIX
_NUMPY_HEADER_LIMIT = 10_000
_TARGET_VERSIONS = ((1, 0), (2, 0))  # NumPy writes version 3 only for columns with Unicode names


class Header(NamedTuple):
    """What a .npy file says of its array."""

    version: tuple[int, int]
    shape: tuple[int, ...]
    fortran_order: bool
    dtype: np.dtype

    @property
    def entries(self) -> int:
        """How many entries the array claims to have."""
        return math.prod(self.shape)


def read_header(file: IO[bytes], *, max_bytes: int = _NUMPY_HEADER_LIMIT) -> Header:
    """Read up to the start of the data. For a damaged header, NumPy may raise any exception."""
    version = npy_format.read_magic(file)
    # NumPy offers no reader for version 3, which differs from 2 only in how names are encoded.
    read = npy_format.read_array_header_1_0 if version == (1, 0) else npy_format.read_array_header_2_0
    return Header(version, *read(file, max_header_size=max_bytes))


def read_npy(content: bytes, kind: Kind) -> np.ndarray:
    """The array in the bytes of a file, if it has the numbers and the shape of a target."""
    with io.BytesIO(content) as file:
        header = _target_header(file, kind)
        shape = header.shape
        expected = header.entries * header.dtype.itemsize
        data = file.read(expected)
        if len(data) < expected:
            raise InputError(f"is cut short: shape {shape} needs {expected} bytes of data, found {len(data)}")
        if file.read(1):
            raise InputError(f"holds more data than the one array of shape {shape} that its header declares")
    entries = np.frombuffer(data, header.dtype)
    return entries.reshape(tuple(map(int, shape)), order="F" if header.fortran_order else "C")


def _target_header(file: IO[bytes], kind: Kind) -> Header:
    try:
        with warnings.catch_warnings(action="ignore"):
            header = read_header(file)
    except Exception:  # NumPy lets through whatever Python's tokenizer raises
        header = None
    if header is None or header.version not in _TARGET_VERSIONS:
        raise InputError("the .npy header is damaged")
    if header.dtype.hasobject:
        raise InputError("holds pickled objects, which are never loaded; save the array with dtype=complex")
    if header.dtype.kind not in "biufc":
        raise InputError(f"holds {header.dtype.name} values, not numbers")
    check_shape(header.shape, kind)
    return header
