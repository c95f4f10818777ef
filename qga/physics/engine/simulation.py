"""What a schedule does to one initial state."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from qga.physics.dynamics.blocks import split_into_blocks
from qga.physics.dynamics.evolution import LocalMap, LogicalMap, advance
from qga.physics.dynamics.integrator import Integrator, acting
from qga.physics.dynamics.measurement import Branches, level_populations, readout_matrix
from qga.physics.dynamics.operator_basis import from_coefficients, to_coefficients
from qga.physics.engine.populations import Populations
from qga.physics.engine.tomography import StateTomography
from qga.pulse.schedule import Schedule
from qga.support.errors import InputError, require_number, wrong_argument

ReferenceFrame = Literal["rotating", "lab"]


class Simulation:
    """Each result is computed when first asked for. Qubits are in the order of `schedule.output_qubits`."""

    def __init__(
        self,
        schedule: Schedule,
        simulator: Integrator,
        initial: np.ndarray,
        *,
        frame: ReferenceFrame = "rotating",
        keys: Sequence[str] | None = None,
        ideal: Callable[[], np.ndarray] | None = None,
        reference: Callable[[Schedule], tuple[LogicalMap, LogicalMap | None]] | None = None,
    ) -> None:
        self.schedule, self._simulator, self._initial, self._ideal = schedule, simulator, initial, ideal
        self._framed = schedule if frame == "rotating" else replace(schedule, final_phase={})
        self._run = reference or simulator.run
        self._by_maps = bool(reference) or simulator.is_comoving
        measured = [each.key for each in schedule.acquisitions if not each.key.startswith("_")]
        self.keys = tuple(dict.fromkeys((measured or schedule.output_qubits) if keys is None else keys))
        """What each bit of an outcome stands for: measurement keys, or the qubits if the program measures none."""
        self._measures_all = keys is None and not measured

    @property
    def _start_amplitudes(self) -> np.ndarray:
        return self._simulator.amplitudes.embed(
            self._initial[:, None], self._simulator.axes(self.schedule.input_qubits)
        )

    @property
    def _start_coefficients(self) -> np.ndarray:
        return to_coefficients(np.outer(self._initial, self._initial.conj())[None])

    @property
    def _start_densities(self) -> np.ndarray:
        return self._simulator.densities.embed(
            self._start_coefficients, self._simulator.axes(self.schedule.input_qubits)
        )

    def _logical_first(self, tensor: np.ndarray, first: int = 0) -> np.ndarray:
        axes = self._simulator.axes(self.schedule.output_qubits)
        return np.moveaxis(tensor, [first + axis for axis in axes], range(first, first + len(axes)))

    def _unmeasured(self) -> Schedule:
        """The schedule up to its measurements, if nothing else follows them."""
        by_stop = sorted(acting(self.schedule), key=lambda signal: signal.stop)
        busy_until = {qubit: signal.stop for signal in by_stop for qubit in signal.qubits}
        for each in self.schedule.acquisitions:
            if busy_until.get(each.qubit, 0) > each.start:
                raise InputError(f"{each.qubit} is measured in mid-program, so there are outcomes but no single state")
        return self._framed

    @cached_property
    def state(self) -> np.ndarray:
        """The final amplitudes without decoherence or measurement, with an axis of levels for each qubit."""
        schedule, simulator = self._unmeasured(), self._simulator
        tensor = simulator.advance_amplitudes(self._start_amplitudes, acting(schedule), 0, schedule.samples)
        tensor = advance(
            tensor, (LocalMap(axes, piece.unitary) for axes, piece in simulator.frame_pieces(schedule.final_phase))
        )
        logical = self._logical_first(tensor)
        return logical.reshape(*logical.shape[: len(schedule.output_qubits)], -1)[..., 0]

    @cached_property
    def _branches(self) -> Branches:
        simulator = self._simulator
        if simulator.is_comoving:
            raise InputError(
                f"too large to simulate: a measurement in mid-program on {len(simulator.qubits)} always-coupled "
                f"qubits needs matrices of {np.prod(simulator.densities.shape, dtype=float) ** 2:.1e} numbers"
            )
        return Branches(simulator, self._start_densities, self.schedule)

    @cached_property
    def density_matrix(self) -> np.ndarray:
        """The final state on the computational levels, averaged over outcomes. Its trace lacks the leakage."""
        simulator, schedule = self._simulator, self._framed
        if self._by_maps and not schedule.acquisitions:
            propagator, channel = self._run(schedule)
            if channel is None:
                return np.outer(final := propagator.apply(self._initial[:, None]), final.conj())
            return from_coefficients(channel.apply(self._start_coefficients))[0]
        steps = (LocalMap(axes, piece.transfer) for axes, piece in simulator.frame_pieces(schedule.final_phase))
        tensor = advance(self._branches.tensor.sum(axis=-1, keepdims=True), steps)
        return from_coefficients(simulator.densities.extract(tensor, simulator.axes(schedule.output_qubits)))[0]

    def tomography(self, ideal: ArrayLike | None = None) -> StateTomography:
        """The final state beside an ideal vector or density matrix: by default, what the circuit should give."""
        if ideal is None and self._ideal is None:
            raise InputError("only a unitary circuit has an ideal state of its own; give one to tomography")
        given = self._ideal() if ideal is None and self._ideal else ideal
        try:
            wanted = np.asarray(given, complex)
        except (TypeError, ValueError):
            raise wrong_argument("ideal", "a vector or a density matrix", ideal) from None
        wanted = np.outer(wanted, wanted.conj()) if wanted.ndim == 1 else wanted
        if wanted.shape != (size := len(self._initial), size) or not abs(np.trace(wanted) - 1) < 1e-5:
            raise InputError(f"the ideal state must be normalised, with {size} amplitudes or {size} × {size} entries")
        return StateTomography(self.density_matrix, wanted)

    @cached_property
    def probabilities(self) -> dict[str, float]:
        """The chance of each outcome, readout error included: a string of bits in the order of `keys`."""
        chances: Counter[str] = Counter()
        reads_outputs = all(each.qubit in self.schedule.output_qubits for each in self.schedule.acquisitions)
        if self._measures_all or (self._simulator.is_comoving and reads_outputs and self._ends_in_measurement()):
            qubit_of = (
                {key: key for key in self.keys}
                if self._measures_all
                else {each.key: each.qubit for each in self.schedule.acquisitions}
            )
            for bits, chance in np.ndenumerate(self._read_all()):
                read = dict(zip(self.schedule.output_qubits, bits, strict=True))
                chances["".join(str(read.get(qubit_of.get(key, ""), 0)) for key in self.keys)] += chance
        else:
            for record, chance in self._branches.chances().items():
                chances["".join("01"[key in record] for key in self.keys)] += chance  # type: ignore[assignment]
        return {outcome: max(0.0, float(chance)) for outcome, chance in sorted(chances.items())}

    def _ends_in_measurement(self) -> bool:
        try:
            self._unmeasured()
        except InputError:
            return False
        return True

    def _read_all(self) -> np.ndarray:
        """The joint chances of reading each logical qubit as 0 or 1 at the end."""
        simulator, qubits = self._simulator, self.schedule.output_qubits
        if not simulator.noisy and self._ends_in_measurement():
            joint = np.abs(self.state) ** 2
        elif self._by_maps and self._ends_in_measurement():
            ends = [
                *(signal.stop for signal in acting(self.schedule)),
                *(each.start for each in self.schedule.acquisitions),
            ]
            _, channel = self._run(
                replace(self.schedule, samples=max(ends)) if self.schedule.acquisitions else self.schedule
            )
            assert channel
            joint = np.diag(from_coefficients(channel.apply(self._start_coefficients))[0]).real.reshape(
                [2] * len(qubits)
            )
        else:
            joint = self._logical_first(level_populations(simulator, self._branches.tensor))
            joint = joint.sum(axis=tuple(range(len(qubits), joint.ndim)))
        joint = joint / joint.sum()
        for qubit in qubits:
            joint = np.tensordot(joint, readout_matrix(len(joint), simulator.readout_error(qubit)), axes=(0, 1))
        return joint

    def counts(self, shots: int = 1024, *, seed: int | np.random.Generator | None = None) -> dict[str, int]:
        """Outcomes drawn from `probabilities`."""
        if not isinstance(shots, int | np.integer) or not 1 <= shots < 1 << 62:
            raise InputError(f"shots must be a whole number of at least 1, got {shots!r}")
        if not isinstance(seed, np.random.Generator):
            require_number("seed", seed, 0, whole=True)
        chances = np.array(list(self.probabilities.values()))
        drawn = np.random.default_rng(seed).multinomial(shots, chances / chances.sum())
        return {outcome: int(count) for outcome, count in zip(self.probabilities, drawn, strict=True) if count}

    def populations(self, points: int = 200) -> Populations:
        """At about this many evenly spaced times, for all the simulated qubits in the device's order."""
        if not isinstance(points, int | np.integer) or points < 2:
            raise InputError(f"points must be a whole number of at least 2, got {points!r}")
        schedule, simulator = self._unmeasured(), self._simulator
        signals, times = (
            acting(schedule),
            np.unique(np.linspace(0, schedule.samples, min(points, schedule.samples + 2)).round().astype(int)),
        )
        # Stopping in mid-pulse needs the coherences of leaked levels, and a transfer matrix for every stop.
        blocks = split_into_blocks(signals, simulator.qubits)
        noisy = simulator.method == "lindblad" and all(len(block.qubits) <= 2 for block in blocks)
        tensor, joint = self._start_densities if noisy else self._start_amplitudes, []
        for start, stop in pairwise([0, *times.tolist()]):
            tensor = (simulator.advance_densities if noisy else simulator.advance_amplitudes)(
                tensor, signals, start, stop
            )
            joint.append((level_populations(simulator, tensor) if noisy else np.abs(tensor) ** 2)[..., 0])
        return Populations(times * schedule.device.dt_ns, simulator.qubits, np.array(joint), noisy)

    def __repr__(self) -> str:
        return f"<Simulation of {self.schedule.duration_ns:g} ns on {', '.join(self.schedule.input_qubits)}>"
