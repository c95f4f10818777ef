"""A script that diagonalises qubits with scqubits: a JSON list of requests in, a JSON list of results out.

It runs in a process of its own, because scqubits' units and settings are global, and because scqubits and its imports
hold about 200 MB for good. The results are the last line of its output.
"""

import json
import sys
from importlib.metadata import version
from math import ceil
from typing import Any

import numpy as np

_TOLERANCE_GHZ = 1e-5
_BASIS_SCALES = (1.0, 1.4, 2.0, 2.8, 4.0)
_MAX_ZERO_PI_STATES = 150_000
# A matrix element this far under the largest of its operator is forbidden by symmetry, or lost in rounding.
_NEGLIGIBLE = 1e-7


def solve(parameters: dict[str, Any], levels: int) -> dict[str, Any]:
    """One qubit's energies above the ground state, matrix elements as [real, imaginary], and decay rates."""
    model, (energies_ghz, states) = _converged(parameters, levels)
    charge_name = "n_theta_operator" if parameters["type"] == "zero_pi" else "n_operator"
    names = {"charge": charge_name, "phase": "phi_operator"}
    operators = {
        role: model.matrixelement_table(name, evecs=states) for role, name in names.items() if hasattr(model, name)
    }
    phases = gauge(list(operators.values()))
    channels = model.effective_noise_channels()
    t1_channels = [channel for channel in channels if channel.startswith("t1")]
    options = {"esys": (energies_ghz, states), "get_rate": True}
    result = {
        "energies_ghz": (energies_ghz - energies_ghz[0]).tolist(),
        "t1_rate_per_ns": float(model.t1_effective(_corrected(t1_channels), **options)),
        "t2_rate_per_ns": float(model.t2_effective(_corrected(channels), **options)),
    }
    if not np.isfinite([result["t1_rate_per_ns"], result["t2_rate_per_ns"]]).all():
        raise ArithmeticError("its decay rates are not finite")
    for role, operator in operators.items():
        gauged = phases.conj()[:, None] * operator * phases
        hermitian = (gauged + gauged.conj().T) / 2
        result[role] = [hermitian.real.tolist(), hermitian.imag.tolist()]
    return result


def _is_old_scqubits() -> bool:
    """Version 4.1 is what macOS gets from Python 3.13 on, as later ones ask there for a SciPy that has no wheels."""
    return version("scqubits").startswith("4.1.")


def _corrected(channels: list[str]) -> list[Any]:
    """The noise channels, with the options that make scqubits 4.1 agree with later versions."""
    if not _is_old_scqubits():
        return channels
    from scipy.constants import e, hbar
    from scqubits.core.noise import NOISE_PARAMS

    # Its quasiparticle loss lacks a factor of ħ/e², and is proportional to their density.
    options = {"x_qp": NOISE_PARAMS["x_qp"] * hbar / e**2}
    return [(channel, options) if channel == "t1_quasiparticle_tunneling" else channel for channel in channels]


def gauge(operators: list[np.ndarray]) -> np.ndarray:
    """The phase factor for each eigenvector that makes ⟨k|n|k+1⟩ real and positive. n is the first operator.

    Where symmetry forbids that element, the lowest allowed one of n, or else of φ, that links a level to those
    already fixed is made positive instead. So the result never depends on the phases that the solver chose.
    """
    levels = len(operators[0])
    links = [(operators[0], level - 1, level) for level in range(1, levels)]
    links += [(operator, low, high) for operator in operators for high in range(levels) for low in range(high)]
    phases = np.ones(levels, complex)
    cluster = np.arange(levels)  # levels with the same number have their relative phases fixed
    for operator, low, high in links:
        if cluster[low] != cluster[high] and abs(operator[low, high]) > _NEGLIGIBLE * abs(operator).max():
            joining = cluster == cluster[high]
            element = phases[low].conj() * operator[low, high] * phases[high]
            phases[joining] *= np.exp(-1j * np.angle(element))
            cluster[joining] = cluster[low]
    return phases


def _converged(parameters: dict[str, Any], levels: int) -> tuple[Any, tuple[np.ndarray, np.ndarray]]:
    """The model and eigensystem in the first basis whose energies the next larger basis confirms."""
    model = _model(parameters, _BASIS_SCALES[0])
    energies_ghz, states = model.eigensys(evals_count=levels)
    for scale in _BASIS_SCALES[1:]:
        larger = _model(parameters, scale)
        larger_energies_ghz, larger_states = larger.eigensys(evals_count=levels)
        if abs(larger_energies_ghz - energies_ghz).max() < _TOLERANCE_GHZ:
            return model, (energies_ghz, states)
        model = larger
        energies_ghz = larger_energies_ghz
        states = larger_states
    raise ArithmeticError(f"its energies do not converge to {_TOLERANCE_GHZ:g} GHz")


def _model(parameters: dict[str, Any], scale: float) -> Any:
    import scqubits

    circuit = {name: value for name, value in parameters.items() if name != "type"}
    if parameters["type"] == "transmon":
        return scqubits.Transmon(**circuit, ncut=ceil(30 * scale))
    if parameters["type"] == "fluxonium":
        return scqubits.Fluxonium(**circuit, cutoff=ceil(110 * scale))
    reach, points, ncut = _zero_pi_basis(circuit, scale)
    return scqubits.ZeroPi(**circuit, grid=scqubits.Grid1d(-reach, reach, points), ncut=ncut)


def check_basis(parameters: dict[str, Any]) -> None:
    """Raise, without scqubits, if the two bases that a test of convergence takes at the least are too large."""
    if parameters["type"] == "zero_pi":
        _zero_pi_basis(parameters, _BASIS_SCALES[1])


def _zero_pi_basis(circuit: dict[str, Any], scale: float) -> tuple[float, int, int]:
    """The reach and points of the grid in φ, and the cutoff in n_θ."""
    # Oscillator lengths: of the envelope that the inductors allow in φ, of one well in φ, and of one well in n_θ.
    envelope = (2 * circuit["ECJ"] / circuit["EL"]) ** 0.25
    well = (2 * circuit["ECJ"] / (circuit["EJ"] + circuit["EL"])) ** 0.25
    charge = (circuit["EJ"] * (1 / circuit["EC"] + 1 / circuit["ECJ"]) / 2) ** 0.25
    # The grid grows mostly finer, since the tails fall off much faster than the error of the finite differences.
    reach = (np.pi + 5 * envelope) * scale**0.25
    points = 2 * ceil(6 * scale * reach / min(well, 1)) + 1
    ncut = ceil((3 + 5 * charge) * scale**0.5)
    states = points * (2 * ncut + 1)
    if states > _MAX_ZERO_PI_STATES:
        raise ArithmeticError(f"it needs {states:,} basis states to converge, and the limit is {_MAX_ZERO_PI_STATES:,}")
    return reach, points, ncut


def _answer(request: dict[str, Any]) -> dict[str, Any]:
    try:
        return solve(request["parameters"], request["levels"])
    except Exception as error:  # scqubits, SciPy and ARPACK share no narrower class
        return {"failure": " ".join(str(error).split()) or type(error).__name__}


def _main() -> None:
    if _is_old_scqubits():
        # It uses two names that NumPy 2 has dropped.
        vars(np).update(float_=np.float64, complex_=np.complex128)
    import scqubits

    # A start-up file of the user's, such as sitecustomize.py, runs in this process too.
    scqubits.set_units("GHz")
    results = [_answer(request) for request in json.load(sys.stdin)]
    sys.stdout.write(f"\n{json.dumps(results)}\n")


if __name__ == "__main__":
    _main()
