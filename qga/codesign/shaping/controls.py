"""The ports of a few qubits, and their pulses as straight lines between evenly spaced knots.

`knots[knot, port]` is complex, and starts and ends with zeros. A pulse of n *intervals* has n + 1 knots. A knot of 1
rotates the state by about a radian in one interval, so that the cost is about equally sensitive to every port.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from math import lcm, tau

import numpy as np

from qga.device.device import Device
from qga.device.spectrum import Spectrum
from qga.pulse.schedule import Line, Signal

_SHORTEST_KNOT_NS = 1.0
_TINY = 1e-300  # in place of a zero that is divided by


@dataclass(frozen=True)
class Port:
    """One control line.

    Attributes:
        line: Whether it is a drive, a coupler or flux.
        qubits: The one or two that it acts on.
        limit_ghz: The largest amplitude that the device can play on it.
        unit_ghz: The amplitude that a knot of 1 stands for.
        frequency_ghz: The carrier, which only a drive has.
    """

    line: Line
    qubits: tuple[str, ...]
    limit_ghz: float
    unit_ghz: float
    frequency_ghz: float = 0.0


def knot_samples(device: Device) -> int:
    """The samples from one knot to the next. Two knots to a full rise can follow any edge that the device can play."""
    knot_ns = max(_SHORTEST_KNOT_NS, device.limits.rise_ns / 2)
    return max(1, round(knot_ns / device.dt_ns))


def grain_intervals(device: Device) -> int:
    """The intervals in one *grain*. Durations are whole grains, so that they keep to the device's grids."""
    spacing = knot_samples(device)
    return lcm(spacing, device.limits.granularity, device.limits.alignment) // spacing


class ControlPorts:
    """The ports of some qubits, and the conversions between knots and signals on them.

    Args:
        device: Gives the sample time, the limits and the couplers.
        spectra: The qubits, by name.
        frequencies_ghz: The carrier of each qubit's drive.

    Attributes:
        ports: Each qubit's drive, then the tunable couplers among them, then each qubit's flux.
        drives: The drives among `ports`, as a slice.
        fluxes: The flux ports likewise.
        spacing: The samples from one knot to the next.
        knot_ns: The same as a time.
        units_ghz: What a knot of 1 stands for on each port.
        max_amplitudes: The largest knot that each port can play.
        max_slews: The largest step from one knot to the next on each port.
        blend: For each sample between two knots, the share of the later knot.
    """

    def __init__(self, device: Device, spectra: Mapping[str, Spectrum], frequencies_ghz: Mapping[str, float]) -> None:
        self.nbit = len(spectra)
        self.dt_ns = device.dt_ns
        self.spacing = knot_samples(device)
        self.knot_ns = self.spacing * self.dt_ns
        self.blend = (np.arange(self.spacing) + 0.5) / self.spacing

        self.ports = _ports(device, spectra, frequencies_ghz, self.knot_ns)
        self.drives = slice(0, self.nbit)
        self.fluxes = slice(len(self.ports) - self.nbit, len(self.ports))
        self.units_ghz = np.array([port.unit_ghz for port in self.ports])
        self.max_amplitudes = np.array([port.limit_ghz for port in self.ports]) / self.units_ghz
        self.max_slews = self.max_amplitudes * self.knot_ns / device.limits.rise_ns

    def free(self, intervals: int) -> np.ndarray:
        """The indices of the real and imaginary parts that may vary, in the flattened knots."""
        is_free = np.zeros((intervals + 1, len(self.ports), 2), bool)
        is_free[1:-1, self.max_amplitudes > 0, 0] = True
        is_free[1:-1, self.drives, 1] = True  # only a drive has a quadrature
        return np.flatnonzero(is_free)

    def fitted(self, signals: Iterable[Signal], start: int, intervals: int) -> np.ndarray:
        """The knots that follow most closely what the signals play from sample `start`, which becomes time 0."""
        samples_ghz = np.zeros((intervals * self.spacing, len(self.ports)), complex)
        place_of = {(port.line, frozenset(port.qubits)): place for place, port in enumerate(self.ports)}
        for signal in signals:
            place = place_of[signal.line, frozenset(signal.qubits)]
            span = np.arange(signal.start, signal.stop) - start
            times_ns = (span + 0.5) * self.dt_ns
            # The envelope takes on the difference between the port's carrier and the signal's own.
            port_cycles = self.ports[place].frequency_ghz * times_ns
            signal_cycles = signal.frequency_ghz * (times_ns + start * self.dt_ns)
            phases = signal.phase + tau * (port_cycles - signal_cycles)
            samples_ghz[span, place] += signal.envelope_ghz * np.exp(1j * phases)
        # Least squares, in which each inner knot contributes one triangle.
        triangles = self._sampled(np.eye(intervals + 1))[:, 1:-1]
        knots = np.zeros((intervals + 1, len(self.ports)), complex)
        knots[1:-1] = np.linalg.solve(triangles.T @ triangles, triangles.T @ samples_ghz) / self.units_ghz
        return knots

    def within_limits(self, knots: np.ndarray) -> np.ndarray:
        """The knots clipped in amplitude, and scaled down on any port that is still too fast."""
        knots = knots * np.minimum(1, self.max_amplitudes / np.maximum(np.abs(knots), _TINY))
        knots[:, self.fluxes] = np.minimum(knots[:, self.fluxes].real, 0)  # flux can only lower a qubit
        slews = np.abs(np.diff(knots, axis=0)).max(axis=0)
        return knots * np.minimum(1, self.max_slews / np.maximum(slews, _TINY))

    def signals(self, knots: np.ndarray, start: int = 0) -> list[Signal]:
        """The pulses moved to sample `start`, carriers and all, so that they do the same in the lab frame."""
        envelopes_ghz = self._sampled(knots * self.units_ghz).T
        signals = []
        for port, envelope_ghz in zip(self.ports, envelopes_ghz, strict=True):
            if not envelope_ghz.any():
                continue
            cycles_before = port.frequency_ghz * start * self.dt_ns
            signal = Signal(
                line=port.line,
                qubits=port.qubits,
                start=start,
                envelope_ghz=np.array(envelope_ghz if port.line == "drive" else envelope_ghz.real),
                frequency_ghz=port.frequency_ghz,
                phase=tau * (cycles_before % 1),
                port=".".join((port.line, *port.qubits)),
            )
            signals.append(signal)
        return signals

    def without(self, knots: np.ndarray, first: int, count: int) -> np.ndarray:
        """The knots with `count` cut out from `first` on.

        Later drives are shifted by the phase that the missing flux gave their qubit.
        """
        cut = slice(first, first + count)
        flux_ghz = (knots[cut] * self.units_ghz)[:, self.fluxes].real
        rest = np.delete(knots, cut, axis=0)
        rest[first:, self.drives] *= np.exp(1j * tau * self.knot_ns * flux_ghz.sum(axis=0))
        return rest

    def _sampled(self, knots: np.ndarray) -> np.ndarray:
        """[knot, column] as [sample, column]."""
        share = self.blend[:, None]
        by_interval = (1 - share) * knots[:-1, None] + share * knots[1:, None]
        return by_interval.reshape(-1, knots.shape[1])


def _ports(
    device: Device, spectra: Mapping[str, Spectrum], frequencies_ghz: Mapping[str, float], knot_ns: float
) -> list[Port]:
    radian_ghz = 1 / (tau * knot_ns)
    charge = {name: _typical_charge(spectrum) for name, spectrum in spectra.items()}
    ports = []
    for name in spectra:
        # Only one half of a drive rotates with the qubit.
        unit_ghz = 2 * radian_ghz / charge[name]
        ports.append(Port("drive", (name,), device.limits.drive_ghz, unit_ghz, frequencies_ghz[name]))
    for coupling in device.couplings:
        if coupling.type == "tunable" and set(coupling.qubits) <= set(spectra):
            first, second = coupling.qubits
            unit_ghz = radian_ghz / (charge[first] * charge[second])
            ports.append(Port("coupler", coupling.qubits, coupling.g_max_ghz, unit_ghz))
    for name in spectra:
        ports.append(Port("flux", (name,), device.limits.flux_ghz, radian_ghz))
    return ports


def _typical_charge(spectrum: Spectrum) -> float:
    """The mean of |⟨0|n|1⟩| and |⟨1|n|2⟩|, since a protected qubit's first may vanish."""
    return float(np.abs(np.diag(spectrum.charge, 1)[:2]).mean()) or 1.0
