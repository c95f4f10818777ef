"""How large a simulation is, and so by which method, if any, it can be run."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import log10, prod

from qga.physics.dynamics.operator_basis import basis_size
from qga.support.errors import InputError

# Sizes count the numbers that every gate has to advance: one register for each input.
_FULL_DENSITY_LIMIT = 300_000
_GATE_LIMIT = 200_000_000
# Lower, because each case may be a circuit of its own to compile and integrate.
_CASES_LIMIT = 11_000_000
# Past this, the transfer matrix of a pair with all its coherences is slow to build.
_FULL_DENSITY_LEVELS = 5
_COUPLED_LEVELS = 700
# No device of more qubits than this passes, so a request for more needs no closer look.
MAX_QUBITS = 12
MAX_GATES = 100_000
# Always-coupled qubits are integrated through their waits too, and QuTiP tabulates every carrier over the whole time.
_COUPLED_SAMPLES = 10_000_000
_MESOLVE_SAMPLES = 40_000
_MESOLVE_LEVELS = 256
_REAL_BYTES = 8
_COMPLEX_BYTES = 16


@dataclass(frozen=True)
class Job:
    """The size of a simulation.

    Attributes:
        nbit: The number of logical qubits.
        levels: The number of levels of each simulated qubit, bystanders included.
        cases: The number of input states, or None for a whole gate.
        coupled: Whether any of the qubits are always coupled.
    """

    nbit: int
    levels: Sequence[int]
    cases: int | None
    coupled: bool = False

    def _amplitudes(self) -> int:
        inputs = 2**self.nbit if self.cases is None else self.cases
        return inputs * prod(self.levels)

    def _densities(self, *, leaked_coherence: bool) -> int:
        inputs = 4**self.nbit if self.cases is None else self.cases
        return inputs * prod(basis_size(count, leaked_coherence=leaked_coherence) for count in self.levels)

    @property
    def affords_leaked_coherence(self) -> bool:
        """Whether whole density matrices are small enough to carry from pulse to pulse."""
        return (
            max(self.levels, default=0) <= _FULL_DENSITY_LEVELS
            and self._densities(leaked_coherence=True) <= _FULL_DENSITY_LIMIT
        )

    def _description(self) -> str:
        if self.cases is None:
            return "a gate"
        return "one state" if self.cases == 1 else f"{self.cases} cases"

    def check(self, *, noisy: bool) -> None:
        """Raise `InputError` if each step would hold too many numbers."""
        levels = prod(self.levels)
        if self.coupled and levels > _COUPLED_LEVELS:
            memory = _memory(_COMPLEX_BYTES * levels**2)
            raise InputError(
                f"too large to simulate: {len(self.levels)} always-coupled qubits have {_large(levels)} levels "
                f"together, so each operator needs {memory}; the limit is {_COUPLED_LEVELS} levels"
            )
        size = self._densities(leaked_coherence=False) if noisy and not self.coupled else self._amplitudes()
        limit = _GATE_LIMIT if self.cases is None else _CASES_LIMIT
        if size > limit:
            hint = "; without noise it fits" if self._amplitudes() <= limit else ""
            raise InputError(
                f"too large to simulate: {self._description()} on {self.nbit} qubits needs {size:.1e} numbers "
                f"({_memory(_REAL_BYTES * size)}) at every step, and the limit is {limit:.1e}{hint}"
            )

    def check_length(self, samples: int) -> None:
        """Raise `InputError` if a schedule of so many samples would take too long."""
        if self.coupled and samples > _COUPLED_SAMPLES:
            raise InputError(
                f"too long to simulate: {samples:,} samples; on always-coupled qubits the limit is {_COUPLED_SAMPLES:,}"
            )

    def check_for_mesolve(self, samples: int) -> None:
        """Raise `InputError` if it is too large or too long for QuTiP."""
        levels = prod(self.levels)
        if levels > _MESOLVE_LEVELS:
            raise InputError(f"too large for the mesolve solver: {levels:,} levels; the limit is {_MESOLVE_LEVELS}")
        if samples > _MESOLVE_SAMPLES:
            raise InputError(f"too long for the mesolve solver: {samples:,} samples; the limit is {_MESOLVE_SAMPLES:,}")


def _large(number: int) -> str:
    return f"{number:,}" if number < 10**12 else f"10^{int(log10(number))}"


def _memory(size: int) -> str:
    return f"{size / 1e6:.3g} MB" if size < 1e9 else f"{_large(size // 10**9)} GB"


def check_qubit_count(nbit: int) -> None:
    """Raise `InputError` unless some device could simulate this many qubits."""
    if nbit < 1:
        raise InputError(f"nbit must be at least 1, got {nbit}")
    if nbit > MAX_QUBITS:
        raise InputError(
            f"too large to simulate: one state of {nbit} qubits needs at least 3^{nbit} numbers, "
            f"and the limit is {MAX_QUBITS} qubits"
        )
