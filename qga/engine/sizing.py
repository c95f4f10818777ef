"""How large a verification is, and so by which method, if any, it can be simulated."""

from collections.abc import Sequence
from math import log10, prod

from qga.dynamics.operator_basis import basis_size
from qga.errors import InputError

# Sizes count the numbers that every gate has to advance: one register for each input.
_FULL_DENSITY_LIMIT = 300_000
_GATE_LIMIT = 200_000_000
# Lower, because each case may be a circuit of its own to compile and integrate.
_CASES_LIMIT = 11_000_000
# Past this, the transfer matrix of a pair with all its coherences is slow to build.
_FULL_DENSITY_LEVELS = 5
# No device of more qubits than this passes, so a request for more needs no closer look.
MAX_QUBITS = 12


def check_size(levels: Sequence[int], cases: int | None, *, noisy: bool) -> None:
    """Refuse to verify a gate, or this many cases, on qubits with these levels if that is too much to simulate."""
    size = _size(levels, cases, leaked_coherence=False) if noisy else _coherent_size(levels, cases)
    limit = _GATE_LIMIT if cases is None and noisy else _CASES_LIMIT
    if size > limit:
        what = f"{len(levels)} qubits" if cases is None or cases == 1 else f"{cases} cases on {len(levels)} qubits"
        way_out = "; without noise it fits" if noisy and _coherent_size(levels, cases) <= _CASES_LIMIT else ""
        raise InputError(
            f"too large to simulate: verifying {what} needs {size:.1e} numbers for every gate, "
            f"and the limit is {limit:.1e}{way_out}"
        )


def check_qubit_count(nbit: int) -> None:
    if nbit < 1:
        raise InputError(f"nbit must be at least 1, got {nbit}")
    if nbit > MAX_QUBITS:
        raise InputError(
            f"too large to simulate: one state of {nbit} qubits needs over 10^{int(nbit * log10(3))} numbers, "
            f"and the limit is {MAX_QUBITS} qubits"
        )


def affords_leaked_coherence(levels: Sequence[int], cases: int | None) -> bool:
    """Whether whole density matrices are small enough to carry from pulse to pulse."""
    return max(levels) <= _FULL_DENSITY_LEVELS and _size(levels, cases, leaked_coherence=True) <= _FULL_DENSITY_LIMIT


def _size(levels: Sequence[int], cases: int | None, *, leaked_coherence: bool) -> int:
    inputs = 4 ** len(levels) if cases is None else cases
    return inputs * prod(basis_size(count, leaked_coherence=leaked_coherence) for count in levels)


def _coherent_size(levels: Sequence[int], cases: int | None) -> int:
    return (2 ** len(levels) if cases is None else cases) * prod(levels)
