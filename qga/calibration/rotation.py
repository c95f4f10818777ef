"""Calibration of a DRAG rotation."""

from collections.abc import Iterable
from math import cos, sin, tau

import numpy as np

from qga.calibration.tuning import Bench, Trial, polish, shortest
from qga.device.device import Device
from qga.device.spectrum import Spectrum
from qga.dynamics.subsystem import Subsystem
from qga.pulse.gates import DragRotation
from qga.pulse.waveforms import Gaussian

ERROR_GOAL = 5e-6


def calibrate_rotation(device: Device, qubit: str, spectrum: Spectrum, angle: float) -> Trial[DragRotation]:
    """The shortest DRAG pulse for RX(angle) that meets the error goal, for 0 < angle ≤ π."""
    bench = Bench(device, Subsystem({qubit: spectrum}))
    dt_ns, anharmonicity_ghz = device.dt_ns, spectrum.anharmonicity_ghz
    target = cos(angle / 2) * np.eye(2) - 1j * sin(angle / 2) * np.array([[0, 1], [1, 0]])
    # A resonant drive of amplitude A turns the qubit at A·⟨0|n|1⟩ cycles per nanosecond.
    area = angle / (tau * spectrum.charge[0, 1].real)

    def tune(samples: int) -> Trial[DragRotation]:
        def gate(parameters: Iterable[float]) -> DragRotation:
            return DragRotation(samples, spectrum.frequency_ghz, *parameters)

        def residuals(parameters: np.ndarray) -> np.ndarray:
            return bench.mismatch(bench.play(gate(parameters).box(qubit, dt_ns)), target)

        amplitude_ghz = area / (Gaussian(samples).sample().sum() * dt_ns)
        # This much of the derivative puts a hole in the pulse's spectrum at the 1–2 transition.
        drag_ns = -1 / (tau * anharmonicity_ghz)
        scales = [0.1 * amplitude_ghz, abs(drag_ns), 0.1 * amplitude_ghz]
        tuned = gate(polish(residuals, [amplitude_ghz, drag_ns, 0.0], scales))
        return bench.judge(tuned, tuned.box(qubit, dt_ns), target)

    # The Gaussian's mean height is 0.41, and a pulse shorter than 2/|α| cannot tell 0–1 from 1–2.
    min_ns = max(area / (0.41 * device.limits.drive_ghz), 2 / abs(anharmonicity_ghz))
    what = f"RX({2 * angle / tau:g}π) on {qubit} of device {device.name!r}"
    return shortest(tune, min_ns / dt_ns, goal=ERROR_GOAL, what=what)
