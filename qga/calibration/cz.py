"""Calibration of a CZ on a tunable coupler."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import permutations
from math import ceil, pi

import numpy as np

from qga.calibration.tuning import Bench, Trial, polish, shortest
from qga.device.device import Device
from qga.device.spectrum import Spectrum
from qga.dynamics.subsystem import Subsystem
from qga.errors import InputError
from qga.pulse.gates import FluxCZ

ERROR_GOAL = 1e-5
# Calibration moves the flux off the bare resonance to cancel Stark shifts; the ramp allows for this much.
_FLUX_MARGIN_GHZ = 0.02


@dataclass(frozen=True)
class Resonance:
    """Lowering `fluxed` by `shift_ghz` makes |11⟩ degenerate with the state that has both quanta in one qubit."""

    fluxed: str
    other: str
    shift_ghz: float
    matrix_element: float


def find_resonance(device: Device, pair: Mapping[str, Spectrum]) -> Resonance:
    """Of the two resonances of a pair, |02⟩ and |20⟩, the one that takes less flux."""
    options = []
    for doubled, emptied in permutations(pair):
        gap_ghz = pair[doubled].frequency_ghz + pair[doubled].anharmonicity_ghz - pair[emptied].frequency_ghz
        # Flux only lowers a qubit, so it goes to the one whose transition is the higher.
        fluxed, other = (doubled, emptied) if gap_ghz > 0 else (emptied, doubled)
        matrix_element = (pair[doubled].charge[1, 2] * pair[emptied].charge[0, 1]).real
        options.append(Resonance(fluxed, other, abs(gap_ghz), float(matrix_element)))
    nearest = min(options, key=lambda option: (option.shift_ghz, option.fluxed))
    if nearest.shift_ghz > device.limits.flux_ghz:
        raise InputError(
            f"device {device.name!r}: a CZ on {'-'.join(pair)} needs {nearest.fluxed} lowered by "
            f"{nearest.shift_ghz:.3f} GHz to reach the |11⟩–|02⟩ resonance, "
            f"but limits.flux_ghz is {device.limits.flux_ghz:g}"
        )
    return nearest


def calibrate_cz(device: Device, spectra: Mapping[str, Spectrum], resonance: Resonance) -> Trial[FluxCZ]:
    """The shortest CZ on (`resonance.fluxed`, `resonance.other`) that meets the error goal."""
    pair = resonance.fluxed, resonance.other
    bench = Bench(device, Subsystem({qubit: spectra[qubit] for qubit in pair}))
    dt_ns, limits = device.dt_ns, device.limits
    # A sin² ramp is π/2 times as steep as a straight one.
    depth = min(1.0, (resonance.shift_ghz + _FLUX_MARGIN_GHZ) / limits.flux_ghz)
    ramp_samples = ceil(pi / 2 * depth * limits.rise_ns / dt_ns)

    def virtual_z(columns: np.ndarray) -> tuple[float, float]:
        """The Z rotations that bring the diagonal nearest to CZ's, sharing out any error in the conditional phase."""
        d00, d01, d10, d11 = np.diag(columns[bench.computational])
        first = np.angle(d00 * d10.conjugate() - d01 * d11.conjugate())
        second = np.angle(d00 * d01.conjugate() - d10 * d11.conjugate())
        return float(first), float(second)

    def target(first_z: float, second_z: float) -> np.ndarray:
        return np.diag(np.exp(-1j * np.array([0, second_z, first_z, first_z + second_z + pi])))

    def tune(coupler_samples: int) -> Trial[FluxCZ]:
        # The coupler opens so gently that the flux can finish its ramp in the first tenth of it.
        delay_samples = max(0, ramp_samples - coupler_samples // 10)

        def gate(parameters: Iterable[float]) -> FluxCZ:
            return FluxCZ(coupler_samples + 2 * delay_samples, ramp_samples, delay_samples, *parameters)

        def residuals(parameters: np.ndarray) -> np.ndarray:
            columns = bench.play(gate(parameters).box(*pair))
            return bench.mismatch(columns, target(*virtual_z(columns)))

        # One full cycle out of |11⟩ and back takes ∫g·⟨11|n⊗n|02⟩dt = ½, and sin² averages ½.
        coupling_ghz = 1 / (resonance.matrix_element * coupler_samples * dt_ns)
        flux_ghz, coupling_ghz = polish(residuals, [-resonance.shift_ghz, coupling_ghz], [0.2 * coupling_ghz] * 2)
        bare = gate([flux_ghz, coupling_ghz])
        first_z, second_z = virtual_z(bench.play(bare.box(*pair)))
        tuned = replace(bare, first_z=first_z, second_z=second_z)
        return bench.judge(tuned, tuned.box(*pair), target(first_z, second_z))

    # On resonance |01⟩ and |10⟩ are |α| apart, and a pulse shorter than 3/|α| would swap them.
    min_ns = max(
        1 / (resonance.matrix_element * device.coupler(pair).g_max_ghz),
        3 / min(abs(spectra[qubit].anharmonicity_ghz) for qubit in pair),
    )
    return shortest(tune, min_ns / dt_ns, goal=ERROR_GOAL, what=f"CZ on {'-'.join(pair)} of device {device.name!r}")
