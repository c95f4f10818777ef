"""What all calibrations share: playing a trial pulse, fitting it, and finding the shortest that is good enough."""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil, tau
from typing import Generic, TypeVar

import numpy as np

from qga.device.device import Device
from qga.dynamics.blocks import Block
from qga.dynamics.fidelity import gate_fidelity
from qga.dynamics.propagator import propagator_history
from qga.dynamics.subsystem import Subsystem
from qga.errors import InputError
from qga.pulse.gates import TimeBox
from qga.pulse.limits import limit_breach

Gate = TypeVar("Gate")

# The error is far from monotonic in the length, with narrow dips where a sideband misses a transition.
_GROWTH = 1.03
_MAX_TRIALS = 80
_MAX_SAMPLES = 20_000
# A gate that misses its goal at every length is still used if it is this good; the verdict then shows its error.
_USABLE_ERROR = 1e-3


@dataclass(frozen=True)
class Trial(Generic[Gate]):
    """A tuned pulse, with its coherent error and the limit that it breaches, if any."""

    gate: Gate
    error: float
    breach: str | None


class Bench:
    """Plays trial pulses on a few qubits of a device."""

    def __init__(self, device: Device, system: Subsystem) -> None:
        self.device = device
        self.system = system
        bits = np.indices([2] * len(system.levels)).reshape(len(system.levels), -1)
        self.computational = np.ravel_multi_index(tuple(bits), system.levels)

    def play(self, box: TimeBox) -> np.ndarray:
        """Where the plays of a box take each computational state, in the frame of the idle qubits; shape (d, 2ⁿ)."""
        block = Block(self.system.qubits, 0, box.samples, box.plays)
        propagator = propagator_history(self.system, block, self.device.dt_ns)[-1]
        unwind = np.exp(1j * tau * box.samples * self.device.dt_ns * self.system.energies_ghz)
        return unwind[:, None] * propagator[:, self.computational]

    def mismatch(self, columns: np.ndarray, target: np.ndarray) -> np.ndarray:
        """Real residuals, leaked amplitudes among them, that all vanish for `target` up to a global phase."""
        residual = columns * np.exp(-1j * np.angle(np.vdot(target, columns[self.computational])))
        residual[self.computational] -= target
        return np.concatenate([residual.real.ravel(), residual.imag.ravel()])

    def judge(self, gate: Gate, box: TimeBox, target: np.ndarray) -> Trial[Gate]:
        """Score a gate whose plays, before any virtual Z, should give `target`."""
        error = 1 - gate_fidelity(self.play(box)[self.computational], target)
        return Trial(gate, error, next(filter(None, (limit_breach(play, self.device) for play in box.plays)), None))


def polish(residuals: Callable[[np.ndarray], np.ndarray], guess: list[float], scales: list[float]) -> list[float]:
    """The parameters near `guess` with the least squared residuals. `scales` are the sizes of plausible changes."""
    from scipy.optimize import least_squares  # slow to import, and a warm run never calibrates

    start, scale = np.array(guess), np.array(scales)
    fit = least_squares(
        lambda change: residuals(start + scale * change), np.zeros(len(guess)), ftol=1e-3, xtol=1e-7, max_nfev=20
    )
    return (start + scale * fit.x).tolist()


def shortest(tune: Callable[[int], Trial[Gate]], min_samples: float, *, goal: float, what: str) -> Trial[Gate]:
    """Lengthen a pulse from `min_samples` until it keeps to the limits with an error of at most `goal`."""
    trials: list[Trial[Gate]] = []
    samples = max(4, ceil(min_samples))
    while len(trials) < _MAX_TRIALS and samples <= _MAX_SAMPLES:
        trial = tune(samples)
        if trial.error <= goal and not trial.breach:
            return trial
        trials.append(trial)
        samples = max(samples + 1, round(samples * _GROWTH))
    if not trials:
        raise InputError(f"cannot calibrate {what}: within the device's limits it takes over {_MAX_SAMPLES} samples")
    best = min(trials, key=lambda trial: (trial.error > _USABLE_ERROR, trial.breach is not None, trial.error))
    if best.error > _USABLE_ERROR:
        raise InputError(f"cannot calibrate {what}: the best pulse has an error of {best.error:.2g}")
    if best.breach:
        raise InputError(f"cannot calibrate {what}: {best.breach}")
    return best
