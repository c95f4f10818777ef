"""Each qubit in its own eigenbasis: energies, charge and phase operators, and coherence times."""

import json
import subprocess
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from importlib.metadata import version
from typing import Any, Self

import numpy as np

from qga.device import scqubits_worker
from qga.device.cache import shared_cache
from qga.device.qubits import MAX_COHERENCE_US, MAX_LEVELS, AbstractQubit, DeviceQubit, Transmon
from qga.support.children import PYTHON, child_environment
from qga.support.errors import InputError, Note

# One level more than the device states, so that no pulse scores well by exploiting the truncation.
EXTRA_LEVELS = 1
# Enough for the check with two extra levels, so that one run of scqubits serves every truncation.
_SOLVED_LEVELS = MAX_LEVELS + 2
# Part of the cache key: raise it whenever the worker's results change.
_WORKER_REVISION = 3
# Its spectra may have been solved in the user's process, under whatever units and settings scqubits had there.
# Calibrations need no such care: they are keyed by the spectra's numbers, and depend on no coherence time.
_UNSOUND_REVISION = 2
# The dielectric quality factor 2π·frequency·T1 of an abstract qubit, which is about that of the preset transmons.
_QUALITY_FACTOR = 1e6


@dataclass(frozen=True, eq=False)
class Spectrum:
    """A qubit truncated to its lowest levels.

    Attributes:
        energies_ghz: Above the ground state, shape (levels,).
        charge: n, with ⟨k|n|k+1⟩ real and positive, shape (levels, levels).
        phase: φ − ⟨0|φ|0⟩, in the same gauge.
        t1_ns: The relaxation time.
        t2_ns: The coherence time, which is at most 2·T1.
        harmonic: Those of "charge" and "phase" that are a harmonic oscillator's, because the model
            has none of its own.
    """

    energies_ghz: np.ndarray
    charge: np.ndarray
    phase: np.ndarray
    t1_ns: float
    t2_ns: float
    harmonic: tuple[str, ...] = ()

    @property
    def levels(self) -> int:
        """How many are kept."""
        return len(self.energies_ghz)

    @property
    def frequency_ghz(self) -> float:
        """The 0–1 transition."""
        return float(self.energies_ghz[1])

    @property
    def anharmonicity_ghz(self) -> float:
        """The 1–2 transition minus the 0–1 transition."""
        return float(self.energies_ghz[2] - 2 * self.energies_ghz[1])

    def truncated(self, levels: int) -> Self:
        """The lowest `levels` levels."""
        return replace(
            self,
            energies_ghz=self.energies_ghz[:levels].copy(),
            charge=self.charge[:levels, :levels].copy(),
            phase=self.phase[:levels, :levels].copy(),
        )

    def fingerprint(self) -> list[Any]:
        """All that coherent dynamics depends on, as JSON."""
        arrays = (self.energies_ghz, self.charge.real, self.charge.imag, self.phase.real, self.phase.imag)
        return [array.tolist() for array in arrays]


def qubit_spectra(
    qubits: Sequence[DeviceQubit], *, extra_levels: int = EXTRA_LEVELS, notify: Callable[[str], None] | None = None
) -> dict[str, Spectrum]:
    """The qubits' spectra by name, from the cache or else from scqubits.

    Args:
        qubits: Their tables.
        extra_levels: How many levels to keep beyond those that each table states.
        notify: Is given a phrase before scqubits has to run.

    Raises:
        InputError: scqubits cannot solve one of them.
    """
    circuits = [qubit for qubit in qubits if qubit.type != "abstract"]
    solutions = _solutions(circuits, extra_levels, notify) if circuits else {}
    spectra = {}
    for qubit in qubits:
        levels = qubit.levels + extra_levels
        if qubit.type == "abstract":
            spectra[qubit.name] = _abstract_spectrum(qubit, levels)
        else:
            spectra[qubit.name] = _circuit_spectrum(qubit, solutions[qubit.name]).truncated(levels)
    # Every drive acts through n, whereas a transmon's harmonic φ enters no Hamiltonian.
    if abstract := [qubit.name for qubit in qubits if qubit.type == "abstract"]:
        _note_once(f"{', '.join(abstract)}: an abstract qubit has no circuit, so its matrix elements are harmonic")
    if lossless := [qubit.name for qubit in qubits if qubit.type == "zero_pi" and not qubit.t1_us]:
        _note_once(f"{', '.join(lossless)}: scqubits has no dielectric loss for a zero-π, so state t1_us to bound T1")
    return spectra


@cache
def _note_once(message: str) -> None:
    """A run asks for the same spectra several times."""
    warnings.warn(message, Note, stacklevel=3)


def _solutions(
    qubits: Sequence[DeviceQubit], extra_levels: int, notify: Callable[[str], None] | None
) -> dict[str, Any]:
    """The worker's result for each qubit, by name."""
    store = shared_cache()
    scqubits_version = version("scqubits")
    # A request is also the key of its result in the cache.
    requests = {
        qubit: {
            "scqubits": scqubits_version,
            "revision": _WORKER_REVISION,
            "parameters": qubit.hamiltonian_parameters(),
            "levels": max(_SOLVED_LEVELS, qubit.levels + extra_levels),
        }
        for qubit in qubits
    }
    # Equal qubits are solved once, under the name of the first.
    missing: dict[str, DeviceQubit] = {}
    for qubit, request in requests.items():
        if store.get("spectrum", request) is None:
            missing.setdefault(json.dumps(request), qubit)
    for qubit in missing.values():
        try:
            scqubits_worker.check_basis(qubit.hamiltonian_parameters())
        except ArithmeticError as error:
            raise _unsolvable(qubit, str(error)) from None
    if missing:
        if notify:
            notify("computing the qubits' spectra")
        results = _run_worker({qubit.name: requests[qubit] for qubit in missing.values()})
        for qubit, result in zip(missing.values(), results, strict=True):
            if "failure" in result:
                raise _unsolvable(qubit, result["failure"])
            unsound = requests[qubit] | {"revision": _UNSOUND_REVISION}
            store.put("spectrum", requests[qubit], result, label=_label(qubit), replaces=unsound)
    return {qubit.name: store.get("spectrum", request) for qubit, request in requests.items()}


def _label(qubit: DeviceQubit) -> str:
    parameters = qubit.hamiltonian_parameters()
    values = [f"{name}={value:g}" for name, value in parameters.items() if name != "type"]
    return " ".join([qubit.type, *values])


def _unsolvable(qubit: DeviceQubit, cause: str) -> InputError:
    return InputError(f"qubit {qubit.name}: scqubits cannot solve this {qubit.type}: {cause}")


def _run_worker(requests: dict[str, dict[str, Any]]) -> list[dict[str, Any]]:
    """Always in a new process, even if this one has imported scqubits, whose settings here are the user's."""
    # PYTHONWARNINGS could turn a warning into a failure, and MPLBACKEND could name a backend that is not installed.
    command = [*PYTHON, "-W", "ignore", scqubits_worker.__file__]
    environment = child_environment(imports_qga=False) | {"MPLBACKEND": "agg"}
    question = json.dumps(list(requests.values())).encode()
    done = subprocess.run(command, input=question, env=environment, capture_output=True)
    if done.returncode:
        last_words = done.stderr.decode(errors="replace").strip().rpartition("\n")[2] or "no message"
        raise InputError(f"qubit {', '.join(requests)}: scqubits ended with status {done.returncode}: {last_words}")
    return json.loads(done.stdout.splitlines()[-1])


def _harmonic_operators(levels: int) -> tuple[np.ndarray, np.ndarray]:
    """a + a† and i·(a − a†): an oscillator's n and φ, each in units of its zero-point fluctuation."""
    lowering = np.diag(np.sqrt(np.arange(1, levels)), 1).astype(complex)
    return lowering + lowering.T, 1j * (lowering - lowering.T)


def _abstract_spectrum(qubit: AbstractQubit, levels: int) -> Spectrum:
    quanta = np.arange(levels)
    energies_ghz = quanta * qubit.frequency_ghz + quanta * (quanta - 1) / 2 * qubit.anharmonicity_ghz
    t1_ns = _QUALITY_FACTOR / (2 * np.pi * qubit.frequency_ghz)
    if qubit.t2_us:
        # This T1 is only a guess, so it must not cut a T2 that is stated.
        t1_ns = max(t1_ns, 1e3 * qubit.t2_us / 2)
    times_ns = _coherence_times_ns(qubit, t1_ns, np.inf)
    return Spectrum(energies_ghz, *_harmonic_operators(levels), *times_ns, harmonic=("charge", "phase"))


def _circuit_spectrum(qubit: DeviceQubit, solution: dict[str, Any]) -> Spectrum:
    def operator(role: str) -> np.ndarray:
        real, imaginary = np.array(solution[role])
        return real + 1j * imaginary

    energies_ghz = np.array(solution["energies_ghz"])
    # A protected qubit's rate can be exactly zero.
    least_rate_per_ns = 1e-3 / MAX_COHERENCE_US
    t1_ns = 1 / max(solution["t1_rate_per_ns"], least_rate_per_ns)
    t2_ns = 1 / max(solution["t2_rate_per_ns"], least_rate_per_ns)
    times_ns = _coherence_times_ns(qubit, t1_ns, t2_ns)
    if isinstance(qubit, Transmon):
        # A transmon's φ is periodic, so it is no operator; this is its small oscillation in one well.
        phase = (2 * qubit.EC / qubit.EJ) ** 0.25 * _harmonic_operators(len(energies_ghz))[1]
        return Spectrum(energies_ghz, operator("charge"), phase, *times_ns, harmonic=("phase",))
    phase = operator("phase")
    return Spectrum(energies_ghz, operator("charge"), phase - phase[0, 0] * np.eye(len(phase)), *times_ns)


def _coherence_times_ns(qubit: DeviceQubit, model_t1_ns: float, model_t2_ns: float) -> tuple[float, float]:
    """T1 and T2 as stated, or else the model's, with T2 at most 2·T1."""
    t1_ns = 1e3 * qubit.t1_us if qubit.t1_us else model_t1_ns
    t2_ns = 1e3 * qubit.t2_us if qubit.t2_us else model_t2_ns
    if qubit.t2_us and t2_ns > 2 * t1_ns:
        _note_once(f"{qubit.name}: t2_us is cut to twice the computed T1 of {t1_ns / 1e3:.3g} µs; state t1_us too")
    return t1_ns, min(t2_ns, 2 * t1_ns)
