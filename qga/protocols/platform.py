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
    """The device as an acquisition sees it. A run makes one for each action.

    Virtual qubit k of a program is the target's k-th qubit. A circuit is routed within the
    target's qubits.

    Args:
        engine: Simulates the device.
        rng: Draws the shots.
        on_shots: Is called before each experiment.

    Attributes:
        builder: The `ScheduleBuilder`, which holds the present calibration.
        rng: The action's own seeded randomness.
        dt_ns: The length of one sample of a pulse.
    """

    def __init__(
        self, engine: GateEngine, rng: np.random.Generator, on_shots: Callable[[], None] = lambda: None
    ) -> None:
        self.builder = engine.builder
        self.rng = rng
        self.dt_ns = engine.device.dt_ns
        self._engine = engine
        self._on_shots = on_shots
        pairs = (self.builder.topology.in_order(each.qubits) for each in engine.device.couplings)
        self._pairs = {"-".join(pair): pair for pair in pairs}
        # A qubit's name may have a hyphen too, and then it means the qubit.
        for name in self.builder.topology.qubits:
            self._pairs.pop(name, None)

    def locus(self, target: str) -> tuple[str, ...]:
        """The qubits of a target.

        Args:
            target: A qubit such as `"q1"`, or a coupled pair such as `"q1-q2"`.

        Returns:
            One name or two, in the device's order.

        Raises:
            InputError: If the device has no such qubit or pair.
        """
        return self._pairs.get(target) or (self.builder.topology.name(target),)

    def trial(self, op: str, locus: LocusLike, **values: float) -> GateImplementation:
        """An operation with some parameters changed, for a sweep. The calibration stays as it is.

        Args:
            op: The operation, such as `"prx"` or `"cz"`.
            locus: Its qubit, or its qubits.
            **values: Parameters of its calibration, such as `amplitude`, in that one's units.

        Returns:
            The gate. Call it with the operation's arguments for a block to play, as in
            `platform.trial("prx", "q1", amplitude=0.4)(pi)`.
        """
        key = self.builder.key(op, locus)
        return self.builder.instantiate(key, self.builder.get_calibration(op, locus) | values)

    def counts(self, experiment: Program | Block | CircuitLike, target: str, nshots: int) -> dict[str, int]:
        """Play an experiment from the ground state, and count its outcomes, with readout error.

        Args:
            experiment: A pulse program, a block or a circuit. Unless it measures, the target's
                qubits are read at its end.
            target: A qubit or a pair.
            nshots: How often to play it.

        Returns:
            The number of shots for each string of bits that came up, such as `{"0": 12, "1": 988}`.
        """
        self._on_shots()
        simulation = self._engine.simulate(experiment, layout=self.locus(target))
        return simulation.counts(nshots, seed=self.rng)

    def probability(
        self, experiment: Program | Block | CircuitLike, target: str, nshots: int, outcome: str = "1"
    ) -> float:
        """Play an experiment as `counts` does, and return the share of shots with one outcome.

        Args:
            experiment: A pulse program, a block or a circuit.
            target: A qubit or a pair.
            nshots: How often to play it.
            outcome: A character for each bit: `0`, `1`, or `_` for either. On a pair, `"1_"` asks
                how often the first qubit is read as 1.

        Returns:
            A number from 0 to 1.

        Raises:
            InputError: If `outcome` has more or fewer bits than are read.
        """
        counts = self.counts(experiment, target, nshots)
        width = len(next(iter(counts)))
        if len(outcome) != width:
            raise InputError(f"the outcome {outcome!r} must have {width} bits")
        return sum(count for bits, count in counts.items() if _matches(bits, outcome)) / nshots


def _matches(bits: str, outcome: str) -> bool:
    return all(wanted in (bit, "_") for wanted, bit in zip(outcome, bits, strict=True))
