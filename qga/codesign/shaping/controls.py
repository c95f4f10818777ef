"""The ports of a few qubits, and their pulses as straight lines between evenly spaced knots.

`knots[knot, port]` starts and ends with zeros. Its unit is about a radian turned in one knot's time, so that the
cost is about equally sensitive to every port.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from math import lcm, tau

import numpy as np

from qga.device.device import Device
from qga.device.spectrum import Spectrum
from qga.pulse.schedule import Line, Signal

_SHORTEST_KNOT_NS = 1.0


@dataclass(frozen=True)
class Port:
    line: Line
    qubits: tuple[str, ...]
    limit_ghz: float
    unit_ghz: float
    frequency_ghz: float = 0.0


def knot_samples(device: Device) -> int:
    """Two knots to a full rise can follow any edge that the device can play."""
    return max(1, round(max(_SHORTEST_KNOT_NS, device.limits.rise_ns / 2) / device.dt_ns))


def grain_knots(device: Device) -> int:
    """Durations are multiples of this many knots, so that they keep to the device's grids."""
    return lcm(knot_samples(device), device.limits.granularity, device.limits.alignment) // knot_samples(device)


class ControlPorts:
    """The ports are each qubit's drive, then the tunable couplers among them, then each qubit's flux."""

    def __init__(self, device: Device, spectra: Mapping[str, Spectrum], frequencies_ghz: Mapping[str, float]) -> None:
        self.dt_ns, self.spacing, self.nbit = device.dt_ns, knot_samples(device), len(spectra)
        self.knot_ns = self.spacing * self.dt_ns
        radian_ghz, limits = 1 / (tau * self.knot_ns), device.limits
        # The two lowest rungs, since a protected qubit's first may vanish.
        charge = {name: float(np.abs(np.diag(each.charge, 1)[:2]).mean()) or 1.0 for name, each in spectra.items()}
        self.ports = [
            Port("drive", (name,), limits.drive_ghz, 2 * radian_ghz / charge[name], frequencies_ghz[name])
            for name in spectra
        ]
        self.ports += [
            Port("coupler", pair, each.g_max_ghz, radian_ghz / (charge[pair[0]] * charge[pair[1]]))
            for each in device.couplings
            if each.type == "tunable" and set(pair := each.qubits) <= set(spectra)
        ]
        self.first_flux = len(self.ports)
        self.ports += [Port("flux", (name,), limits.flux_ghz, radian_ghz) for name in spectra]
        self.units_ghz = np.array([port.unit_ghz for port in self.ports])
        self.amplitudes = np.array([port.limit_ghz for port in self.ports]) / self.units_ghz
        self.slews = self.amplitudes * self.knot_ns / limits.rise_ns
        self.blend = (np.arange(self.spacing) + 0.5) / self.spacing

    def free(self, intervals: int) -> np.ndarray:
        """Which real and imaginary parts of the flattened knots may vary."""
        mask = np.zeros((intervals + 1, len(self.ports), 2), bool)
        mask[1:-1, self.amplitudes > 0, 0] = mask[1:-1, : self.nbit, 1] = True
        return np.flatnonzero(mask)

    def fitted(self, signals: Iterable[Signal], start: int, intervals: int) -> np.ndarray:
        """Knots that follow what the signals play from sample `start`, which becomes time 0."""
        samples = np.zeros((intervals * self.spacing, len(self.ports)), complex)
        places = {(port.line, frozenset(port.qubits)): place for place, port in enumerate(self.ports)}
        for signal in signals:
            place, span = places[signal.line, frozenset(signal.qubits)], np.arange(signal.start, signal.stop) - start
            times_ns = (span + 0.5) * self.dt_ns
            cycles = self.ports[place].frequency_ghz * times_ns - signal.frequency_ghz * (times_ns + start * self.dt_ns)
            samples[span, place] += signal.envelope_ghz * np.exp(1j * (signal.phase + tau * cycles))
        knots = np.zeros((intervals + 1, len(self.ports)), complex)
        hats = self._sampled(np.eye(intervals + 1))[:, 1:-1]
        knots[1:-1] = np.linalg.solve(hats.T @ hats, hats.T @ samples) / self.units_ghz
        return knots

    def _sampled(self, knots: np.ndarray) -> np.ndarray:
        share = self.blend[:, None]
        return ((1 - share) * knots[:-1, None] + share * knots[1:, None]).reshape(-1, knots.shape[1])

    def within_limits(self, knots: np.ndarray) -> np.ndarray:
        """The knots clipped in amplitude, and scaled down on any port that is still too fast."""
        knots = knots * np.minimum(1, self.amplitudes / np.maximum(np.abs(knots), 1e-300))
        knots[:, self.first_flux :] = np.minimum(knots[:, self.first_flux :].real, 0)
        return knots * np.minimum(1, self.slews / np.maximum(np.abs(np.diff(knots, axis=0)).max(axis=0), 1e-300))

    def signals(self, knots: np.ndarray, start: int = 0) -> list[Signal]:
        """The pulses moved to sample `start`, carriers and all, so that they do the same in the lab frame."""
        return [
            Signal(
                port.line,
                port.qubits,
                start,
                np.array(samples if port.line == "drive" else samples.real),
                port.frequency_ghz,
                tau * (port.frequency_ghz * start * self.dt_ns % 1),
                port=".".join((port.line, *port.qubits)),
            )
            for port, samples in zip(self.ports, self._sampled(knots * self.units_ghz).T, strict=True)
            if samples.any()
        ]

    def without(self, knots: np.ndarray, first: int, count: int) -> np.ndarray:
        """The knots with some cut out. Later drives are turned by the phase that the missing flux gave their qubit."""
        flux_ghz = (knots[first : first + count] * self.units_ghz)[:, self.first_flux :].real
        rest = np.delete(knots, slice(first, first + count), axis=0)
        rest[first:, : self.nbit] *= np.exp(1j * tau * self.knot_ns * flux_ghz.sum(axis=0))
        return rest
