"""The device as a protocol sees it: it plays pulses and returns shots."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from qga.physics.engine.gate_engine import GateEngine
from qga.pulse.builder import LocusLike
from qga.pulse.implementation import GateImplementation
from qga.pulse.ir import Block
from qga.pulse.program import Program
from qga.support.errors import InputError

if TYPE_CHECKING:
    from qga.physics.engine.inputs import CircuitLike


class Platform:
    """`builder` holds the present calibration, and `rng` the action's own seeded randomness.

    Virtual qubit k of a program is the target's k-th qubit. A circuit is routed within the target's qubits.
    """

    def __init__(
        self, engine: GateEngine, rng: np.random.Generator, on_shots: Callable[[], None] = lambda: None
    ) -> None:
        self._engine, self._on_shots = engine, on_shots
        self.builder, self.rng, self.dt_ns = engine.builder, rng, engine.device.dt_ns
        pairs = (self.builder.topology.in_order(each.qubits) for each in engine.device.couplings)
        self._pairs = {"-".join(pair): pair for pair in pairs}
        for name in self.builder.topology.qubits:
            self._pairs.pop(name, None)

    def locus(self, target: str) -> tuple[str, ...]:
        """The qubits of a target such as `"q1"` or `"q1-q2"`."""
        return self._pairs.get(target) or (self.builder.topology.name(target),)

    def trial(self, op: str, locus: LocusLike, **values: float) -> GateImplementation:
        """An operation with some parameters changed, for a sweep. The calibration stays as it is."""
        return self.builder.instantiate(self.builder.key(op, locus), self.builder.get_calibration(op, locus) | values)

    def counts(self, experiment: Program | Block | CircuitLike, target: str, nshots: int) -> dict[str, int]:
        """Play from the ground state. Unless the experiment measures, the target's qubits are read at its end."""
        self._on_shots()
        return self._engine.simulate(experiment, layout=self.locus(target)).counts(nshots, seed=self.rng)

    def probability(
        self, experiment: Program | Block | CircuitLike, target: str, nshots: int, outcome: str = "1"
    ) -> float:
        """The share of shots whose bits are `outcome`, in which `_` stands for either."""
        counts = self.counts(experiment, target, nshots)
        if len(outcome) != len(bits := next(iter(counts))):
            raise InputError(f"the outcome {outcome!r} must have {len(bits)} bits")
        matching = (bits for bits in counts if all(a in (b, "_") for a, b in zip(outcome, bits, strict=True)))
        return sum(map(counts.__getitem__, matching)) / nshots
