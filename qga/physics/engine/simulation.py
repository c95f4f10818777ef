"""What a schedule does to one initial state."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from qga.physics.dynamics.evolution import LocalMap, LogicalMap, advance
from qga.physics.dynamics.integrator import Integrator, acting
from qga.physics.dynamics.measurement import Branches, level_populations, readout_matrix
from qga.physics.dynamics.operator_basis import from_coefficients, to_coefficients
from qga.physics.dynamics.segments import split_into_segments
from qga.physics.engine.populations import Populations
from qga.physics.engine.tomography import StateTomography
from qga.pulse.schedule import Schedule
from qga.support.errors import InputError, require_number, wrong_argument

ReferenceFrame = Literal["rotating", "lab"]

_TRACE_TOLERANCE = 1e-5
_MAX_SHOTS = 1 << 62  # NumPy counts them in 64 bits


class Simulation:
    """A run of pulses from one state, as `GateEngine.simulate` gives it.

    Each result is computed when it is first asked for. Qubits are in the order of
    `schedule.output_qubits`, the first being the most significant.

    Attributes:
        schedule: The pulses that are played.
        keys: What each bit of an outcome stands for: measurement keys, or the qubits if the
            program measures none.
    """

    def __init__(
        self,
        schedule: Schedule,
        integrator: Integrator,
        initial: np.ndarray,
        *,
        frame: ReferenceFrame = "rotating",
        keys: Sequence[str] | None = None,
        ideal: Callable[[], np.ndarray] | None = None,
        reference: Callable[[Schedule], tuple[LogicalMap, LogicalMap | None]] | None = None,
    ) -> None:
        self.schedule = schedule
        self._integrator = integrator
        self._initial = initial
        self._ideal = ideal
        self._framed = schedule if frame == "rotating" else replace(schedule, final_phase={})
        self._run = reference or integrator.run
        # These methods give a whole schedule's map, and no density matrix on the way.
        self._by_maps = bool(reference) or integrator.is_comoving

        measured = [each.key for each in schedule.acquisitions if not each.key.startswith("_")]
        self._measures_all = keys is None and not measured
        if keys is None:
            keys = measured or schedule.output_qubits
        self.keys = tuple(dict.fromkeys(keys))

    @cached_property
    def state(self) -> np.ndarray:
        """The final amplitudes without decoherence or measurement, with an axis of levels for each qubit."""
        schedule = self._unmeasured()
        integrator = self._integrator
        tensor = integrator.advance_amplitudes(self._start_amplitudes, acting(schedule), 0, schedule.samples)
        frames = integrator.frame_pieces(schedule.final_phase)
        tensor = advance(tensor, (LocalMap(axes, piece.unitary) for axes, piece in frames))
        logical = self._logical_first(tensor)
        levels = logical.shape[: len(schedule.output_qubits)]
        return logical.reshape(*levels, -1)[..., 0]  # with every other qubit in |0⟩

    @cached_property
    def density_matrix(self) -> np.ndarray:
        """The final state of shape (2ⁿ, 2ⁿ), averaged over outcomes. Its trace lacks the leakage."""
        schedule = self._framed
        integrator = self._integrator
        if self._by_maps and not schedule.acquisitions:
            propagator, channel = self._run(schedule)
            if channel is not None:
                return self._final_density(channel)
            final = propagator.apply(self._initial[:, None])
            return np.outer(final, final.conj())
        averaged = self._branches.tensor.sum(axis=-1, keepdims=True)
        frames = integrator.frame_pieces(schedule.final_phase)
        tensor = advance(averaged, (LocalMap(axes, piece.transfer) for axes, piece in frames))
        coefficients = integrator.densities.extract(tensor, integrator.axes(schedule.output_qubits))
        return from_coefficients(coefficients)[0]

    def tomography(self, ideal: ArrayLike | None = None) -> StateTomography:
        """The final state beside an ideal one.

        Args:
            ideal: A vector of shape (2ⁿ,) or a density matrix of shape (2ⁿ, 2ⁿ). By default it is
                what the circuit should give.

        Raises:
            InputError: If none is given, and what was simulated is no unitary circuit.
        """
        if ideal is None:
            if self._ideal is None:
                raise InputError("only a unitary circuit has an ideal state of its own; give one to tomography")
            ideal = self._ideal()
        try:
            wanted = np.asarray(ideal, complex)
        except (TypeError, ValueError):
            raise wrong_argument("ideal", "a vector or a density matrix", ideal) from None
        if wanted.ndim == 1:
            wanted = np.outer(wanted, wanted.conj())
        size = len(self._initial)
        if wanted.shape != (size, size) or not abs(np.trace(wanted) - 1) < _TRACE_TOLERANCE:
            raise InputError(f"the ideal state must be normalised, with {size} amplitudes or {size} × {size} entries")
        return StateTomography(self.density_matrix, wanted)

    @cached_property
    def probabilities(self) -> dict[str, float]:
        """The probability of each outcome, readout error included: a string of bits in the order of `keys`."""
        outcomes = self._outcomes_at_end() if self._is_read_at_end() else self._outcomes_of_branches()
        totals: dict[str, float] = defaultdict(float)
        for outcome, chance in outcomes:
            totals[outcome] += chance
        return {outcome: max(0.0, float(chance)) for outcome, chance in sorted(totals.items())}

    def counts(self, shots: int = 1024, *, seed: int | np.random.Generator | None = None) -> dict[str, int]:
        """How often each outcome came, in draws from `probabilities`.

        Args:
            shots: The number of draws.
            seed: Makes the draws repeatable.
        """
        if not isinstance(shots, int | np.integer) or not 1 <= shots < _MAX_SHOTS:
            raise InputError(f"shots must be a whole number of at least 1, got {shots!r}")
        if not isinstance(seed, np.random.Generator):
            require_number("seed", seed, 0, whole=True)
        chances = np.array(list(self.probabilities.values()))
        drawn = np.random.default_rng(seed).multinomial(shots, chances / chances.sum())
        return {outcome: int(count) for outcome, count in zip(self.probabilities, drawn, strict=True) if count}

    def populations(self, points: int = 200) -> Populations:
        """The populations against time, of all the simulated qubits in the device's order.

        Args:
            points: About how many evenly spaced times to give.
        """
        if not isinstance(points, int | np.integer) or points < 2:
            raise InputError(f"points must be a whole number of at least 2, got {points!r}")
        schedule = self._unmeasured()
        integrator = self._integrator
        signals = acting(schedule)
        spaced = np.linspace(0, schedule.samples, min(points, schedule.samples + 2))
        stops = np.unique(spaced.round().astype(int))

        # Stopping in mid-pulse needs the coherences of leaked levels, and a transfer matrix for every stop.
        segments = split_into_segments(signals, integrator.qubits)
        noisy = integrator.method == "lindblad" and all(len(segment.qubits) <= 2 for segment in segments)
        tensor = self._start_densities if noisy else self._start_amplitudes
        joint = []
        for start, stop in pairwise([0, *stops.tolist()]):
            if noisy:
                tensor = integrator.advance_densities(tensor, signals, start, stop)
                populations = level_populations(integrator, tensor)
            else:
                tensor = integrator.advance_amplitudes(tensor, signals, start, stop)
                populations = np.abs(tensor) ** 2
            joint.append(populations[..., 0])
        return Populations(stops * schedule.device.dt_ns, integrator.qubits, np.array(joint), noisy)

    def __repr__(self) -> str:
        return f"<Simulation of {self.schedule.duration_ns:g} ns on {', '.join(self.schedule.input_qubits)}>"

    @property
    def _input_axes(self) -> tuple[int, ...]:
        return self._integrator.axes(self.schedule.input_qubits)

    @property
    def _start_amplitudes(self) -> np.ndarray:
        return self._integrator.amplitudes.embed(self._initial[:, None], self._input_axes)

    @property
    def _start_coefficients(self) -> np.ndarray:
        return to_coefficients(np.outer(self._initial, self._initial.conj())[None])

    @property
    def _start_densities(self) -> np.ndarray:
        return self._integrator.densities.embed(self._start_coefficients, self._input_axes)

    def _final_density(self, channel: LogicalMap) -> np.ndarray:
        return from_coefficients(channel.apply(self._start_coefficients))[0]

    def _logical_first(self, tensor: np.ndarray) -> np.ndarray:
        axes = self._integrator.axes(self.schedule.output_qubits)
        return np.moveaxis(tensor, axes, range(len(axes)))

    def _unmeasured(self) -> Schedule:
        """The schedule up to its measurements, if nothing else follows them."""
        by_stop = sorted(acting(self.schedule), key=lambda signal: signal.stop)
        busy_until = {qubit: signal.stop for signal in by_stop for qubit in signal.qubits}
        for each in self.schedule.acquisitions:
            if busy_until.get(each.qubit, 0) > each.start:
                raise InputError(f"{each.qubit} is measured in mid-program, so there are outcomes but no single state")
        return self._framed

    def _measures_only_at_end(self) -> bool:
        try:
            self._unmeasured()
        except InputError:
            return False
        return True

    @cached_property
    def _branches(self) -> Branches:
        integrator = self._integrator
        if integrator.is_comoving:
            entries = np.prod(integrator.densities.shape, dtype=float) ** 2
            raise InputError(
                f"too large to simulate: a measurement in mid-program on {len(integrator.qubits)} always-coupled "
                f"qubits needs matrices of {entries:.1e} numbers"
            )
        return Branches(integrator, self._start_densities, self.schedule)

    def _is_read_at_end(self) -> bool:
        """Whether the outcomes come from the final populations, and not from following each measurement."""
        if self._measures_all:
            return True
        reads_outputs = all(each.qubit in self.schedule.output_qubits for each in self.schedule.acquisitions)
        return self._integrator.is_comoving and reads_outputs and self._measures_only_at_end()

    def _outcomes_of_branches(self) -> Iterator[tuple[str, float]]:
        for ones, chance in self._branches.chances().items():
            yield "".join("1" if key in ones else "0" for key in self.keys), chance

    def _outcomes_at_end(self) -> Iterator[tuple[str, float]]:
        if self._measures_all:
            qubit_of = {key: key for key in self.keys}
        else:
            qubit_of = {each.key: each.qubit for each in self.schedule.acquisitions}
        for bits, chance in np.ndenumerate(self._read_all()):
            bit_of = dict(zip(self.schedule.output_qubits, bits, strict=True))
            # A key that no measurement writes stays 0.
            outcome = (bit_of[qubit_of[key]] if key in qubit_of else 0 for key in self.keys)
            yield "".join(map(str, outcome)), chance

    def _read_all(self) -> np.ndarray:
        """The joint chances of reading each logical qubit as 0 or 1 at the end."""
        joint = self._final_populations()
        joint = joint / joint.sum()
        for qubit in self.schedule.output_qubits:
            # This takes the first axis and appends the bit's, so the order is kept in the end.
            readout = readout_matrix(len(joint), self._integrator.readout_error(qubit))
            joint = np.tensordot(joint, readout, axes=(0, 1))
        return joint

    def _final_populations(self) -> np.ndarray:
        """With an axis of levels for each logical qubit."""
        nbit = len(self.schedule.output_qubits)
        if not self._integrator.noisy and self._measures_only_at_end():
            return np.abs(self.state) ** 2
        if self._by_maps and self._measures_only_at_end():
            _, channel = self._run(self._until_measurement())
            assert channel
            return np.diag(self._final_density(channel)).real.reshape([2] * nbit)
        joint = self._logical_first(level_populations(self._integrator, self._branches.tensor))
        return joint.sum(axis=tuple(range(nbit, joint.ndim)))

    def _until_measurement(self) -> Schedule:
        """Cut off once the last pulse has ended and the last measurement has begun."""
        schedule = self.schedule
        if not schedule.acquisitions:
            return schedule
        ends = [signal.stop for signal in acting(schedule)]
        ends += [each.start for each in schedule.acquisitions]
        return replace(schedule, samples=max(ends))


def leaked_population(simulation: Simulation) -> float:
    """The probability, over all outcomes, that some qubit ends above level 1."""
    joint = level_populations(simulation._integrator, simulation._branches.tensor).sum(axis=-1)
    computational = joint[(slice(2),) * joint.ndim]
    return 1 - float(computational.sum())
