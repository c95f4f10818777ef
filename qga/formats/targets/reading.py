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

_SILENT_DISTANCE = 1e-12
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
    """A unitary matrix or a unit vector, with qubit 1 as the most significant bit."""

    values: np.ndarray  # zero in free entries
    free: np.ndarray | None = None  # true where an entry may be anything; None if there is no such entry
    circuit: QuantumCircuit | None = None  # the gates, if the target was given as a circuit

    @property
    def nbit(self) -> int:
        return len(self.values).bit_length() - 1


def read_unitary(source: object, *, endian: Endian = "big", nbit: int | None = None) -> Target:
    """The unitary of a name, a file, an array (masked entries are free), a circuit, a gate, an Operator or a Qobj.

    `endian="little"` says that a file of numbers or an array is in Qiskit's order. `nbit` gives a name such as
    `qft` its size, and must agree with any target that has its own.
    """
    return _read(source, "unitary", endian, nbit)


def read_state(source: object, *, endian: Endian = "big", nbit: int | None = None) -> Target:
    """Like `read_unitary`, for a row or a column of amplitudes. A circuit means the state it makes from |0…0⟩."""
    return _read(source, "state", endian, nbit)


def _read(source: Any, kind: Kind, endian: Endian, nbit: int | None) -> Target:
    if not isinstance(endian, str) or endian not in ("big", "little"):
        raise InputError(f"endian must be 'big' or 'little', got {endian!r}")
    is_text = isinstance(source, str | os.PathLike)
    is_circuit = isinstance(source, Circuit) or is_qiskit_circuit(source)
    label = str(source) if is_text else "the circuit" if is_circuit else "the target"
    # Overflow and NaN are reported as input errors, so NumPy need not warn of them too.
    with _naming(label), np.errstate(all="ignore"):
        if isinstance(source, str) and is_name(source):
            target = Target(build_named(source, kind, nbit))
        elif is_text:
            target = _from_file(Path(source), kind, endian, label)
        elif is_circuit:
            target = _from_circuit(source, kind, label)
        else:
            is_qobj = hasattr(source, "isbra")
            order = "little" if is_from_qiskit(source) else "big" if is_qobj else endian
            target = _from_array(array_of(source, kind), kind, order, label)
        if nbit not in (None, target.nbit):
            raise InputError(f"has {target.nbit} qubit{'s' * (target.nbit > 1)}, but nbit is {nbit}")
    return target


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
        looks_like_name = re.fullmatch(r"[\w -]*(:.*)?", label)
        known = [name for name, named in NAMES.items() if named.kind == kind]
        raise InputError(
            f"no such file or named {kind}{did_you_mean(label.partition(':')[0], known)}"
            if looks_like_name
            else "no such file"
        )
    content = read_bytes(path, max_bytes=MAX_BYTES)
    if content.startswith(npy.MAGIC):
        return _from_array(npy.read_npy(content, kind), kind, endian, label)
    for magic, description in _OTHER_FORMATS.items():
        if content.startswith(magic):
            raise InputError(f"is {description}; save the target as .npy, CSV or OpenQASM")
    text = decoded(content, path)
    del content
    if path.suffix.lower() in (".qasm", ".qasm2", ".qasm3") or _QASM.search(text, 0, 1 << 16):
        with off_the_clock():
            from qga.formats.qasm.reader import read_unitary_qasm

        gates = read_unitary_qasm(path, text=text, check_nbit=partial(check_qubits, kind=kind))
        return _from_circuit(gates, kind, label)
    return _from_array(read_numbers(text, kind, label), kind, endian, label)


def _from_circuit(source: Any, kind: Kind, label: str) -> Target:
    with off_the_clock():
        from qga.formats.qasm.reader import gates_of
        from qga.formats.targets.circuits import action_of

    check_qubits(source.nbit if isinstance(source, Circuit) else source.num_qubits, kind)
    gates = gates_of(source.to_qiskit() if isinstance(source, Circuit) else source)
    return Target(_from_array(action_of(gates, kind), kind, "little", label).values, circuit=gates)


def _from_array(array: np.ndarray, kind: Kind, endian: Endian, label: str) -> Target:
    check_shape(array.shape, kind)
    free = np.array(np.ma.getmaskarray(array))
    given = np.where(free, 0, np.ma.getdata(array)).astype(complex)
    if kind == "state":
        given, free = given.ravel(), free.ravel()
    if not np.isfinite(given).all():
        place = np.argwhere(~np.isfinite(given))[0]
        where = f"row {place[0] + 1}, column {place[1] + 1}" if kind == "unitary" else f"amplitude {place[0] + 1}"
        raise InputError(f"{where} is {'infinite' if np.isinf(given[tuple(place)]) else 'NaN'}")
    values, remark = _made_exact(given, free)
    distance = np.hypot.reduce(np.abs(values - given).ravel())
    if distance >= _SILENT_DISTANCE:
        warnings.warn(f"{label}: {remark}, a distance of {distance:.2g}", Note, stacklevel=2)
    if endian == "little":
        values, free = _qubits_reversed(values), _qubits_reversed(free)
    return Target(np.ascontiguousarray(values), free if free.any() else None)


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
    order = np.arange(len(array)).reshape((2,) * nbit).T.ravel()
    return array[np.ix_(*[order] * array.ndim)]
