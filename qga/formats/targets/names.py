"""Targets that have a name, such as `toffoli` or `ghz:5`."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from qga.formats.targets.shapes import Kind, check_qubits
from qga.support.errors import InputError


@dataclass(frozen=True)
class Named:
    """How to make the target of a name."""

    kind: Kind
    build: Callable[[int], np.ndarray]  # from the dimension
    nbit: int | None = None  # None if it comes in every size


def _controlled(block: list[list[complex]], size: int) -> np.ndarray:
    """`block` on the last qubits, where all the others are 1."""
    matrix = np.eye(size, dtype=complex)
    matrix[-len(block) :, -len(block) :] = block
    return matrix


def _fourier(size: int) -> np.ndarray:
    index = np.arange(size)
    return np.exp(2j * np.pi * (np.outer(index, index) % size) / size) / np.sqrt(size)


def _ghz(size: int) -> np.ndarray:
    amplitudes = np.zeros(size)
    amplitudes[[0, -1]] = 1
    return amplitudes / np.sqrt(2)


def _w(size: int) -> np.ndarray:
    nbit = size.bit_length() - 1
    amplitudes = np.zeros(size)
    amplitudes[[1 << qubit for qubit in range(nbit)]] = 1
    return amplitudes / np.sqrt(nbit)


_not = partial(_controlled, [[0, 1], [1, 0]])
_sign = partial(_controlled, [[-1]])
_swap = partial(_controlled, [[1, 0, 0, 0], [0, 0, 1, 0], [0, 1, 0, 0], [0, 0, 0, 1]])
_iswap = partial(_controlled, [[1, 0, 0, 0], [0, 0, 1j, 0], [0, 1j, 0, 0], [0, 0, 0, 1]])

NAMES = {
    "toffoli": Named("unitary", _not, 3),
    "fredkin": Named("unitary", _swap, 3),
    "cnot": Named("unitary", _not, 2),
    "cx": Named("unitary", _not, 2),
    "ccx": Named("unitary", _not, 3),
    "cccx": Named("unitary", _not, 4),
    "mcx": Named("unitary", _not),
    "cz": Named("unitary", _sign, 2),
    "ccz": Named("unitary", _sign, 3),
    "mcz": Named("unitary", _sign),
    "swap": Named("unitary", _swap, 2),
    "cswap": Named("unitary", _swap, 3),
    "iswap": Named("unitary", _iswap, 2),
    "qft": Named("unitary", _fourier),
    "identity": Named("unitary", np.eye),
    "bell": Named("state", _ghz, 2),
    "ghz": Named("state", _ghz),
    "w": Named("state", _w),
}


def is_name(text: str) -> bool:
    """Whether the text is `name` or `name:qubits`, in any case, for one of `NAMES`."""
    return text.partition(":")[0].strip().lower() in NAMES


def build_named(text: str, kind: Kind, nbit: int | None) -> np.ndarray:
    """The matrix or vector for `name` or `name:qubits`. `nbit` stands in for a size that is left out."""
    name, colon, size = (part.strip() for part in text.lower().partition(":"))
    named = NAMES[name]
    if named.kind != kind:
        raise InputError(f"this is a {named.kind}, not a {kind}; use `qga {named.kind} {name}{colon}{size}`")
    if colon and not re.fullmatch("[0-9]{1,9}", size):
        raise InputError(f"the size must be a number of qubits, as in {name}:{named.nbit or 3}")
    width = int(size) if colon else (named.nbit or nbit)
    if width is None:
        raise InputError(f"give the number of qubits, as in {name}:3")
    if named.nbit not in (None, width):
        raise InputError(f"{name} always has {named.nbit} qubits")
    check_qubits(width, kind)
    return named.build(1 << width).astype(complex)
