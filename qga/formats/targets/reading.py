"""`read_unitary` and `read_state`: from whatever a user has to exact numbers in qga's qubit order."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from qga.circuit.circuit import Circuit
from qga.formats.targets import npy
from qga.formats.targets.names import NAMES, build_named, is_name
from qga.formats.targets.nearest import nearest_consistent, nearest_unitary, normalised
from qga.formats.targets.objects import array_of, is_from_qiskit, is_qiskit_circuit
from qga.formats.targets.shapes import MAX_BYTES, Kind, check_qubits, check_shape
from qga.formats.targets.text import read_numbers
from qga.support.clock import off_the_clock
from qga.support.errors import InputError, Note, did_you_mean, printable
from qga.support.files import decoded, read_bytes

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

Endian = Literal["big", "little"]

_SILENT_DISTANCE = 1e-12  # a target that moves less to become exact gets no note
_QASM_HEAD = 1 << 16  # the characters in which a file must show that it is OpenQASM
_QASM = re.compile(
    r"""^[ \t]*(?:OPENQASM\s+\d|include\s*["']|qreg\s+\w+\s*\[|qubit\s*\[\w+\]\s*\w+\s*;)""", re.MULTILINE
)
_OTHER_FORMATS = {
    b"PK\x03\x04": "a zip archive, such as .npz or .xlsx",
    b"\xd0\xcf\x11\xe0": "an Excel 97 workbook",
    b"\x1f\x8b": "compressed with gzip",
    b"MATLAB 5.0 MAT": "a MATLAB .mat file",
    b"\x80": "a pickle, which is never loaded",
}


@dataclass(frozen=True, eq=False)
class Target:
    """A unitary matrix or a unit vector, with qubit 1 as the most significant bit.

    Attributes:
        values: Complex, of shape (2**nbit, 2**nbit) or (2**nbit,). Free entries are zero.
        free: Of the same shape, and true where an entry may be anything. None if there is none.
        circuit: The gates, if the target was given as a circuit.
    """

    values: np.ndarray
    free: np.ndarray | None = None
    circuit: QuantumCircuit | None = None

    @property
    def nbit(self) -> int:
        """The number of qubits."""
        return len(self.values).bit_length() - 1


def read_unitary(source: object, *, endian: Endian = "big", nbit: int | None = None) -> Target:
    """Read a unitary. One that was rounded is moved to the nearest exact one, with a `Note`.

    Args:
        source: A name, a file, an array whose masked entries are free, a circuit, a gate, an
            Operator or a Qobj.
        endian: `"little"` says that a file of numbers or an array is in Qiskit's order.
        nbit: Gives a name such as `qft` its size, and must agree with a target that has its own.

    Raises:
        InputError: If it cannot be read or is far from unitary. The message starts with its name.

    Example:
        >>> read_unitary("qft", nbit=2).values.shape
        (4, 4)
    """
    return _read(source, "unitary", endian, nbit)


def read_state(source: object, *, endian: Endian = "big", nbit: int | None = None) -> Target:
    """Like `read_unitary`, for a row or a column of amplitudes, which are normalised.

    A circuit means the state that it makes from |0…0⟩.
    """
    return _read(source, "state", endian, nbit)


def _read(source: Any, kind: Kind, endian: Endian, nbit: int | None) -> Target:
    if not isinstance(endian, str) or endian not in ("big", "little"):
        raise InputError(f"endian must be 'big' or 'little', got {endian!r}")
    is_text = isinstance(source, str | os.PathLike)
    is_circuit = isinstance(source, Circuit) or is_qiskit_circuit(source)
    noun = "the circuit" if is_circuit else "the target"
    label = str(source) if is_text else noun
    # Overflow and NaN are reported as input errors, so NumPy need not warn of them too.
    with _naming(label), np.errstate(all="ignore"):
        if isinstance(source, str) and is_name(source):
            target = Target(build_named(source, kind, nbit))
        elif is_text:
            target = _from_file(Path(source), kind, endian, label)
        elif is_circuit:
            target = _from_circuit(source, kind, label)
        else:
            order = _qubit_order(source, endian)
            target = _from_array(array_of(source, kind), kind, order, label)
        if nbit not in (None, target.nbit):
            qubits = "qubit" if target.nbit == 1 else "qubits"
            raise InputError(f"has {target.nbit} {qubits}, but nbit is {nbit}")
    return target


def _qubit_order(source: object, asked: Endian) -> Endian:
    """The objects of Qiskit and QuTiP have their own."""
    if is_from_qiskit(source):
        return "little"
    if hasattr(source, "isbra"):
        return "big"
    return asked


@contextmanager
def _naming(label: str) -> Iterator[None]:
    """Start every error with the target's name."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{label}: {error.strerror}") from None
    except InputError as error:
        if str(error).startswith(printable(f"{Path(label)}: ")):
            raise
        raise InputError(f"{label}: {error}") from None


def _from_file(path: Path, kind: Kind, endian: Endian, label: str) -> Target:
    if not path.exists():
        raise _not_found(label, kind)
    content = read_bytes(path, max_bytes=MAX_BYTES)
    if content.startswith(npy.MAGIC):
        return _from_array(npy.read_npy(content, kind), kind, endian, label)
    for magic, description in _OTHER_FORMATS.items():
        if content.startswith(magic):
            raise InputError(f"is {description}; save the target as .npy, CSV or OpenQASM")
    text = decoded(content, path)
    del content  # which may be 64 MB
    if path.suffix.lower() in (".qasm", ".qasm2", ".qasm3") or _QASM.search(text, 0, _QASM_HEAD):
        with off_the_clock():
            from qga.formats.qasm.reader import read_unitary_qasm

        gates = read_unitary_qasm(path, text=text, check_nbit=partial(check_qubits, kind=kind))
        return _from_circuit(gates, kind, label)
    return _from_array(read_numbers(text, kind, label), kind, endian, label)


def _not_found(label: str, kind: Kind) -> InputError:
    looks_like_name = re.fullmatch(r"[\w -]*(:.*)?", label)
    if not looks_like_name:
        return InputError("no such file")
    known = [name for name, named in NAMES.items() if named.kind == kind]
    return InputError(f"no such file or named {kind}{did_you_mean(label.partition(':')[0], known)}")


def _from_circuit(source: Any, kind: Kind, label: str) -> Target:
    with off_the_clock():
        from qga.formats.qasm.reader import gates_of
        from qga.formats.targets.circuits import action_of

    check_qubits(source.nbit if isinstance(source, Circuit) else source.num_qubits, kind)
    gates = gates_of(source.to_qiskit() if isinstance(source, Circuit) else source)
    action = _from_array(action_of(gates, kind), kind, "little", label)
    return Target(action.values, circuit=gates)


def _from_array(array: np.ndarray, kind: Kind, endian: Endian, label: str) -> Target:
    check_shape(array.shape, kind)
    free = np.array(np.ma.getmaskarray(array))
    given = np.where(free, 0, np.ma.getdata(array)).astype(complex)
    if kind == "state":
        given = given.ravel()
        free = free.ravel()
    _check_finite(given)
    values, remark = _made_exact(given, free)
    distance = np.hypot.reduce(np.abs(values - given).ravel())
    if distance >= _SILENT_DISTANCE:
        warnings.warn(f"{label}: {remark}, a distance of {distance:.2g}", Note, stacklevel=2)
    if endian == "little":
        values = _qubits_reversed(values)
        free = _qubits_reversed(free)
    return Target(np.ascontiguousarray(values), free if free.any() else None)


def _check_finite(given: np.ndarray) -> None:
    if np.isfinite(given).all():
        return
    place = np.argwhere(~np.isfinite(given))[0]
    where = f"row {place[0] + 1}, column {place[1] + 1}" if given.ndim == 2 else f"amplitude {place[0] + 1}"
    what = "infinite" if np.isinf(given[tuple(place)]) else "NaN"
    raise InputError(f"{where} is {what}")


def _made_exact(given: np.ndarray, free: np.ndarray) -> tuple[np.ndarray, str]:
    """The exact target, and what was done to get it."""
    if given.ndim == 1:
        if free.any():
            raise InputError("a state cannot have free amplitudes; give it as the first column of a masked unitary")
        return normalised(given), f"normalised the state from norm {np.hypot.reduce(np.abs(given)):.8g}"
    if free.any():
        return nearest_consistent(given, free), "moved the specified entries to fit a unitary"
    return nearest_unitary(given), "moved to the nearest unitary"


def _qubits_reversed(array: np.ndarray) -> np.ndarray:
    nbit = len(array).bit_length() - 1
    # With an axis for each qubit, transposing reverses the bits of every index.
    order = np.arange(len(array)).reshape((2,) * nbit).T.ravel()
    return array[order] if array.ndim == 1 else array[np.ix_(order, order)]
