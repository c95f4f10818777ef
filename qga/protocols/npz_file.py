"""Named arrays in an npz file, whose sizes are checked before any is unpacked."""

import io
import warnings
import zipfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from qga.formats.targets.npy import read_header
from qga.support.errors import InputError
from qga.support.files import write_file

MAX_BYTES = 256 << 20
MAX_TABLES = 20_000
_MAX_HEADER_BYTES = 1 << 17  # NumPy's own limit is passed by a table of a few hundred columns


def write_npz(path: Path, arrays: Mapping[str, np.ndarray]) -> None:
    """Store the arrays uncompressed. Unlike with `np.savez`, any name will do."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Stored array in format")  # for a column named in Greek
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w") as member:
                np.save(member, np.asarray(array), allow_pickle=False)
    write_file(path, content.getvalue())


def read_npz(path: Path) -> dict[str, np.ndarray]:
    """The arrays by name. Pickled objects are never loaded."""
    try:
        _check_size(path, path.stat().st_size)
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
            if len(members) > MAX_TABLES:
                raise InputError(f"{path}: has {len(members):,} tables; the limit is {MAX_TABLES:,}")
            _check_size(path, sum(member.file_size for member in members))
            return {member.filename.removesuffix(".npy"): _array(archive, member) for member in members}
    except InputError:
        raise
    except Exception as error:  # zipfile, its decompressors and NumPy's parser of headers share no narrower class
        if isinstance(error, OSError) and error.filename:
            raise InputError(f"{path}: {error.strerror}") from None
        raise InputError(f"{path} is damaged: {error!s:.200}") from None


def _check_size(path: Path, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(f"{path}: unpacked, it is larger than the limit of {MAX_BYTES >> 20} MB")


def _array(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> np.ndarray:
    # With other methods, zipfile unpacks all of a chunk whatever size the member claims.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"{member.filename} is not compressed as NumPy does it")
    with archive.open(member) as file:
        header = read_header(file, max_bytes=_MAX_HEADER_BYTES)
        # Entries of no size count as a byte each, or any number of them would pass.
        if header.entries * max(1, header.dtype.itemsize) > member.file_size:
            raise ValueError(f"{member.filename} holds less than the {header.entries:,} entries that it claims")
        file.seek(0)
        return np.lib.format.read_array(file, allow_pickle=False, max_header_size=_MAX_HEADER_BYTES)
