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
_MESOLVE_SAMPLES, _MESOLVE_LEVELS = 40_000, 256


@dataclass(frozen=True)
class Job:
    """A gate on `nbit` qubits, or so many `cases`. If they are always `coupled`, `levels` covers bystanders too."""

    nbit: int
    levels: Sequence[int]
    cases: int | None
    coupled: bool = False

    def _amplitudes(self) -> int:
        return (2**self.nbit if self.cases is None else self.cases) * prod(self.levels)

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

    def check(self, *, noisy: bool) -> None:
        if self.coupled and (levels := prod(self.levels)) > _COUPLED_LEVELS:
            raise InputError(
                f"too large to simulate: {len(self.levels)} always-coupled qubits have {_large(levels)} levels "
                f"together, so each operator needs {_memory(16 * levels**2)}; the limit is {_COUPLED_LEVELS} levels"
            )
        size = self._densities(leaked_coherence=False) if noisy and not self.coupled else self._amplitudes()
        limit = _GATE_LIMIT if self.cases is None else _CASES_LIMIT
        if size > limit:
            what = "a gate" if self.cases is None else "one state" if self.cases == 1 else f"{self.cases} cases"
            raise InputError(
                f"too large to simulate: {what} on {self.nbit} qubits needs {size:.1e} numbers ({_memory(8 * size)}) "
                f"at every step, and the limit is {limit:.1e}"
                + "; without noise it fits"
                * (self._amplitudes() <= limit)
            )

    def check_length(self, samples: int) -> None:
        if self.coupled and samples > _COUPLED_SAMPLES:
            raise InputError(
                f"too long to simulate: {samples:,} samples; on always-coupled qubits the limit is {_COUPLED_SAMPLES:,}"
            )

    def check_for_mesolve(self, samples: int) -> None:
        if (levels := prod(self.levels)) > _MESOLVE_LEVELS:
            raise InputError(f"too large for the mesolve solver: {levels:,} levels; the limit is {_MESOLVE_LEVELS}")
        if samples > _MESOLVE_SAMPLES:
            raise InputError(f"too long for the mesolve solver: {samples:,} samples; the limit is {_MESOLVE_SAMPLES:,}")


def _large(number: int) -> str:
    return f"{number:,}" if number < 10**12 else f"10^{int(log10(number))}"


def _memory(size: int) -> str:
    return f"{size / 1e6:.3g} MB" if size < 1e9 else f"{_large(size // 10**9)} GB"


def check_qubit_count(nbit: int) -> None:
    if nbit < 1:
        raise InputError(f"nbit must be at least 1, got {nbit}")
    if nbit > MAX_QUBITS:
        raise InputError(
            f"too large to simulate: one state of {nbit} qubits needs at least 3^{nbit} numbers, "
            f"and the limit is {MAX_QUBITS} qubits"
        )
