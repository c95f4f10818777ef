"""The fast model of up to three qubits, on which gradients are taken, in the rotating-wave approximation."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import accumulate, pairwise
from math import ceil, tau

import numpy as np

from qga.codesign.shaping.controls import ControlPorts
from qga.codesign.shaping.kernels.propagate import Tables
from qga.device.device import Device
from qga.device.spectrum import Spectrum
from qga.physics.dynamics.subsystem import Subsystem

# States with more excitations than this beyond one a qubit are left out.
_SPARE_EXCITATIONS = 3
# The cost, each nanosecond, of population at the edge of the model, where it cannot be trusted.
_EDGE_COST = 5e-3
# How far the fastest transition may turn against its port in one step, and how far a kick may rotate.
_STEP_CYCLES, _KICK_RADIANS = 0.45, 0.35
# Matrix elements this small, relative to their operator's largest, are left to `Objective.correct`.
_NEGLIGIBLE = 3e-4

Transition = tuple[int, float, list[tuple[int, int]]]
"""A port, a matrix element, and the pairs of a lower and an upper row that it joins."""


class Model:
    """`system` is the full description, and `rows` are those of its dressed states that the model keeps."""

    def __init__(self, device: Device, spectra: Mapping[str, Spectrum]) -> None:
        self.system = system = Subsystem(spectra, device.couplings)
        frequencies_ghz = {name: float(system.energies_ghz[system.index({name: 1})]) for name in spectra}
        self.controls = controls = ControlPorts(device, spectra, frequencies_ghz)
        every = np.array(list(np.ndindex(*system.levels)))
        self.rows = np.flatnonzero(every.sum(axis=1) <= len(spectra) + _SPARE_EXCITATIONS)
        self.levels = every[self.rows]
        self.computational = np.flatnonzero(self.levels.max(axis=1) <= 1)
        self._row_of = {tuple(levels): row for row, levels in enumerate(self.levels.tolist())}
        self._energies_ghz = system.energies_ghz[self.rows]
        self._transitions = list(self._find_transitions())
        self.substeps = ceil(device.dt_ns * max(map(self._steps_per_ns, self._transitions)))
        self.step_ns = controls.dt_ns / self.substeps

    def _find_transitions(self) -> Iterator[Transition]:
        """What survives the rotating-wave approximation: a drive adds one excitation, and a coupler none.

        Pairs that differ only in the levels of spectators turn together, unless padding tells them apart.
        """
        excitations = self.levels.sum(axis=1)
        for place, port in enumerate(self.controls.ports[: self.controls.first_flux]):
            elements = self.system.line_operator(port.line, port.qubits).real[np.ix_(self.rows, self.rows)]
            rotating = np.subtract.outer(excitations, excitations) == (port.line == "drive")
            elements = np.where(rotating, elements, 0) / 2 if port.line == "drive" else np.tril(rotating * elements, -1)
            pairs: defaultdict[tuple[bytes, bytes, float], list[tuple[int, int]]] = defaultdict(list)
            for upper, lower in np.argwhere(np.abs(elements) > _NEGLIGIBLE * np.abs(elements).max()):
                change = self.levels[upper] - self.levels[lower]
                key = change.tobytes(), self.levels[lower, change != 0].tobytes(), round(elements[upper, lower], 10)
                pairs[key].append((lower, upper))
            yield from ((place, element, each) for (_, _, element), each in pairs.items())

    def _steps_per_ns(self, transition: Transition) -> float:
        place, element, [(lower, upper), *_] = transition
        port = self.controls.ports[place]
        detuning_ghz = abs(self._energies_ghz[upper] - self._energies_ghz[lower] - port.frequency_ghz)
        fastest_ghz = detuning_ghz + self.controls.ports[-1].limit_ghz
        return max(fastest_ghz / _STEP_CYCLES, tau * abs(element) * port.limit_ghz / _KICK_RADIANS)

    def carriers(self, intervals: int) -> np.ndarray:
        """[step, port] turns a knot's value into that step's angle."""
        times_ns = (np.arange(intervals * self.controls.spacing * self.substeps) + 0.5) * self.step_ns
        cycles = np.outer(times_ns, [port.frequency_ghz for port in self.controls.ports])
        return tau * self.step_ns * self.controls.units_ghz * np.exp(-1j * tau * cycles)

    def tables(self, decay_weight: float) -> Tables:
        """For the kernels, with all decay rates multiplied by `decay_weight`."""
        raised = np.argmax(self.levels > 0, axis=1)
        parents = np.maximum(0, self.levels - np.eye(self.levels.shape[1], dtype=int)[raised])
        jumps = np.sqrt(decay_weight) * self.system.collapse_operators.real[:, self.rows][:, :, self.rows]
        which, *places = np.nonzero(np.abs(jumps) > 0.01 * np.abs(jumps).max(axis=(1, 2), keepdims=True))
        at_edge = (self.levels == np.subtract(self.system.levels, 1)).any(axis=1)
        at_edge |= self.levels.sum(axis=1) == len(self.system.qubits) + _SPARE_EXCITATIONS
        ports, elements, pairs = zip(*self._transitions, strict=True)
        ranges = pairwise(accumulate(map(len, pairs), initial=0))
        return Tables(
            precession=np.exp(-1j * tau * self.step_ns * np.outer([1, 0.5], self._energies_ghz)),
            parent=np.array([self._row_of[tuple(levels)] for levels in parents], np.uint32),
            flux_port=(self.controls.first_flux + raised).astype(np.uint32),
            transitions=np.array([(port, *span) for port, span in zip(ports, ranges, strict=True)], np.uint32),
            strengths=np.array(elements),
            pairs=np.concatenate(pairs).astype(np.int64),
            loss=(jumps**2).sum(axis=(0, 1)) + _EDGE_COST * at_edge,
            jumps=np.array(list(pairwise(np.searchsorted(which, range(len(jumps) + 1)))), np.uint32),
            jump_places=np.ascontiguousarray(np.transpose(places), np.int64),
            jump_values=jumps[which, *places],
            blend=np.repeat(self.controls.blend, self.substeps),
        )
