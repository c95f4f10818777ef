"""The fast model of up to three qubits, on which gradients are taken.

It keeps those terms of the device model's Hamiltonian that survive the rotating-wave approximation, and those of its
states that have few excitations. `Objective.correct` makes up for what is left out.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from math import ceil, tau
from typing import NamedTuple

import numpy as np

from qga.codesign.shaping.controls import ControlPorts, Port
from qga.codesign.shaping.kernels.propagate import Tables
from qga.physics.dynamics.model import DeviceModel

# States with more excitations than this beyond one a qubit are left out.
_SPARE_EXCITATIONS = 3
# The penalty for population at the edge of the model, where it cannot be trusted.
_EDGE_PENALTY_PER_NS = 5e-3
# In one step: how far the fastest transition may precess against its port, and how far a kick may rotate.
_STEP_CYCLES = 0.45
_KICK_RADIANS = 0.35
# Matrix elements this small, relative to their operator's largest, are left out.
_NEGLIGIBLE_ELEMENT = 3e-4
_NEGLIGIBLE_JUMP = 0.01
# Matrix elements that agree to this many decimals are one transition.
_ELEMENT_DECIMALS = 10


class _Transition(NamedTuple):
    """A matrix element of one port's operator, and the pairs of a lower and an upper row that it joins."""

    port: int
    element: float
    pairs: list[tuple[int, int]]


class RotatingWaveModel:
    """A few qubits of a device, in the form that the kernels propagate. Its states are called *rows*.

    Args:
        device_model: Gives the Hamiltonian and the collapse operators.
        qubits: Their names, the first being the most significant.

    Attributes:
        system: The same qubits with no approximation.
        controls: Their ports. Each drive's carrier is its qubit's dressed frequency.
        rows: The index of each row among the dressed states of `system`.
        levels: The level of each qubit in each row, shape (rows, qubits).
        computational: The rows in which no qubit is above |1⟩.
    """

    def __init__(self, device_model: DeviceModel, qubits: Sequence[str]) -> None:
        system = device_model.subsystem(qubits)
        frequencies_ghz = {name: float(system.energies_ghz[system.index({name: 1})]) for name in qubits}
        self.system = system
        self.controls = ControlPorts(device_model.device, system.spectra, frequencies_ghz)

        self._most_excitations = len(qubits) + _SPARE_EXCITATIONS
        all_levels = np.array(list(np.ndindex(*system.levels)))
        self.rows = np.flatnonzero(all_levels.sum(axis=1) <= self._most_excitations)
        self.levels = all_levels[self.rows]
        self.computational = np.flatnonzero(self.levels.max(axis=1) <= 1)
        self._energies_ghz = system.energies_ghz[self.rows]

        self._transitions = list(self._find_transitions())
        steps_per_ns = max(map(self._steps_per_ns, self._transitions))
        self._steps_per_sample = ceil(self.controls.dt_ns * steps_per_ns)
        self._step_ns = self.controls.dt_ns / self._steps_per_sample

    def carriers(self, intervals: int) -> np.ndarray:
        """[step, port] is the angle that a knot of 1 gives in that step, with the phase of the port's carrier."""
        steps = intervals * self.controls.spacing * self._steps_per_sample
        times_ns = (np.arange(steps) + 0.5) * self._step_ns
        cycles = np.outer(times_ns, [port.frequency_ghz for port in self.controls.ports])
        return tau * self._step_ns * self.controls.units_ghz * np.exp(-1j * tau * cycles)

    def tables(self, decay_weight: float) -> Tables:
        """The model as the kernels take it, with all decay rates multiplied by `decay_weight`."""
        first_excited = np.argmax(self.levels > 0, axis=1)

        ports, elements, pairs = zip(*self._transitions, strict=True)
        pair_ranges = pairwise(accumulate(map(len, pairs), initial=0))
        transitions = [(port, start, stop) for port, (start, stop) in zip(ports, pair_ranges, strict=True)]

        jumps = np.sqrt(decay_weight) * self.system.collapse_operators.real[:, self.rows][:, :, self.rows]
        sizes = np.abs(jumps)
        operators, rows, columns = np.nonzero(sizes > _NEGLIGIBLE_JUMP * sizes.max(axis=(1, 2), keepdims=True))
        jump_ranges = pairwise(np.searchsorted(operators, range(len(jumps) + 1)))
        decay_per_ns = (jumps**2).sum(axis=(0, 1))  # the diagonal of Σ L†L

        return Tables(
            precession=np.exp(-1j * tau * self._step_ns * np.outer([1, 0.5], self._energies_ghz)),
            parent=self._rows_below(first_excited),
            flux_port=(self.controls.fluxes.start + first_excited).astype(np.uint32),
            transitions=np.array(transitions, np.uint32),
            strengths=np.array(elements),
            pairs=np.concatenate(pairs).astype(np.int64),
            loss=decay_per_ns + np.where(self._is_at_edge(), _EDGE_PENALTY_PER_NS, 0.0),
            jumps=np.array(list(jump_ranges), np.uint32),
            jump_places=np.column_stack([rows, columns]).astype(np.int64, order="C"),
            jump_values=jumps[operators, rows, columns],
            blend=np.repeat(self.controls.blend, self._steps_per_sample),
        )

    def _find_transitions(self) -> Iterator[_Transition]:
        """Pairs that differ only in the levels of spectators are one transition, unless dressing tells them apart."""
        for place, port in enumerate(self.controls.ports):
            if port.line == "flux":
                continue
            elements = self._rotating_elements(port)
            sizes = np.abs(elements)
            alike: defaultdict[tuple[bytes, bytes, float], list[tuple[int, int]]] = defaultdict(list)
            for upper, lower in np.argwhere(sizes > _NEGLIGIBLE_ELEMENT * sizes.max()):
                change = self.levels[upper] - self.levels[lower]
                levels_before = self.levels[lower, change != 0]
                element = round(elements[upper, lower], _ELEMENT_DECIMALS)
                alike[change.tobytes(), levels_before.tobytes(), element].append((lower, upper))
            for (_, _, element), pairs in alike.items():
                yield _Transition(place, element, pairs)

    def _rotating_elements(self, port: Port) -> np.ndarray:
        """The terms of a port's operator that the approximation keeps, each pair once as [upper, lower]."""
        operator = self.system.line_operator(port.line, port.qubits).real[np.ix_(self.rows, self.rows)]
        excitations = self.levels.sum(axis=1)
        gained = np.subtract.outer(excitations, excitations)
        if port.line == "drive":
            # A drive adds one excitation, with the half of its cosine that rotates with the qubit.
            return np.where(gained == 1, operator, 0) / 2
        # A coupler only moves excitations.
        return np.tril(np.where(gained == 0, operator, 0), -1)

    def _steps_per_ns(self, transition: _Transition) -> float:
        port = self.controls.ports[transition.port]
        lower, upper = transition.pairs[0]
        detuning_ghz = abs(self._energies_ghz[upper] - self._energies_ghz[lower] - port.frequency_ghz)
        flux_limit_ghz = self.controls.ports[-1].limit_ghz
        for_precession = (detuning_ghz + flux_limit_ghz) / _STEP_CYCLES
        for_kicks = tau * abs(transition.element) * port.limit_ghz / _KICK_RADIANS
        return max(for_precession, for_kicks)

    def _rows_below(self, qubits: np.ndarray) -> np.ndarray:
        """For each row, the row with one excitation less on its entry of `qubits`. The ground state gives itself."""
        row_of = {tuple(levels): row for row, levels in enumerate(self.levels.tolist())}
        lowered = np.maximum(0, self.levels - np.eye(self.levels.shape[1], dtype=int)[qubits])
        return np.array([row_of[tuple(levels)] for levels in lowered], np.uint32)

    def _is_at_edge(self) -> np.ndarray:
        """For each row, whether one more excitation could leave the model."""
        has_top_level = (self.levels == np.subtract(self.system.levels, 1)).any(axis=1)
        return has_top_level | (self.levels.sum(axis=1) == self._most_excitations)
