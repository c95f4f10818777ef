"""The class that a problem derives from, and what qga knows of each instance."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Protocol

import numpy as np

from qga.circuit.circuit import Circuit
from qga.circuit.gate import Gate, Matrix
from qga.circuit.gate_types import GateType
from qga.circuit.kinds import NOT, RELABEL, ROTATIONS
from qga.genetic.evolution.placing import on_logical_qubits, order_after
from qga.genetic.evolution.precision import resolution_of, searchable
from qga.genetic.scoring.costs import CostModel
from qga.genetic.scoring.goal import MAX_QUBITS, Goal
from qga.genetic.scoring.scorer import Scorer

Operator = Callable[[Circuit, Circuit, np.random.Generator], Circuit | None]
"""A genetic operator: (parent, mate, random generator) → child, or None for no child."""

_LEAST_LISTED_AMPLITUDE = 5e-4  # a smaller one would be written as 0.000


class ProblemFacts(Protocol):
    """What a candidate needs of the problem that scored it."""

    goal: Goal
    scorer: Scorer
    cost: CostModel
    tolerance: float
    permutes: bool

    def evaluate(self, circuit: Circuit | str, generation: int = 0) -> Candidate:
        """Score another circuit."""


@dataclass(frozen=True, eq=False)
class Assessment:
    """What qga knows of a candidate. It is one attribute there, to leave all other names to the user's subclass.

    Attributes:
        problem: What it was scored against.
        genome: The circuit as the search holds it, with any free changes of order; see `placing`.
        measures: Every error, cost and fitness element by name, whether or not the problem's fitness names it.
    """

    problem: ProblemFacts
    genome: Circuit
    measures: dict[str, float]

    @property
    def goal(self) -> Goal:
        return self.problem.goal

    @property
    def cost(self) -> CostModel:
        return self.problem.cost

    @property
    def logical_circuit(self) -> Circuit:
        """On the goal's own qubits, with the free changes of order as SWAP gates at the end."""
        device = self.cost.device
        return on_logical_qubits(self.genome, device.positions if device else None)

    @property
    def is_solution(self) -> bool:
        """Whether the search can do no better for the error: it is within the tolerance, or too small to resolve."""
        return self.measures["error"] <= searchable(self.problem.tolerance, self.goal)


class Candidate:
    """A subclass states a problem; an instance is one circuit, scored against it.

    A subclass sets `gates` and defines the class method `goal(cls, nbit)`. Any further arguments of `goal` become
    the problem's options. qga makes the instances.

    Example:
        >>> import qga
        >>> class Bell(qga.Candidate):
        ...     gates = (qga.RY, qga.CNOT)
        ...
        ...     @classmethod
        ...     def goal(cls, nbit=2):
        ...         return qga.Goal.state([1, 0, 0, 1])
        >>> qga.evaluate(Bell, "RY1(1/2) NOT2[1]").solved
        True
    """

    gates: ClassVar[Sequence[GateType]] = ()
    """The gate set that circuits are made of."""
    fitness: ClassVar[Sequence[str]] = ("error",)
    """What the front trades off besides each gate type's count: error, mean_error, worst_error, gates, depth, cx, t,
    oracles, controls, or the name of a method that returns a number."""
    minimize: ClassVar[str] = "gates"
    """The cost that the search works to lower: gates, cx, t, depth or physical."""
    tolerance: ClassVar[float] = 1e-9
    """The error at which the problem is solved."""
    max_gates: ClassVar[int] = 200
    """The most gates that the search gives a circuit."""
    max_nbit: ClassVar[int] = MAX_QUBITS
    """A larger nbit is refused before `goal` is called."""
    operators: ClassVar[Sequence[Operator]] = ()
    """Genetic operators to use beside the built-in ones."""
    disabled_operators: ClassVar[Sequence[str]] = ()
    """The names of operators to switch off."""
    goal: ClassVar[Callable[..., Goal]]
    """A class method that takes `nbit` and any options, and returns the `Goal`."""

    circuit: Circuit
    """The circuit that was scored."""
    error: float
    """How far it is from the goal, by the goal's own measure."""
    scores: dict[str, float]
    """Each fitness element's value, then each gate type's count."""
    generation: int
    """When the search found it."""

    def __init__(self, assessment: Assessment, generation: int = 0) -> None:
        self.assessment = assessment
        self.error = assessment.measures["error"]
        self.generation = generation
        genome = assessment.genome
        if assessment.cost.device:
            self.circuit = assessment.logical_circuit
        elif assessment.problem.permutes:
            self.circuit = Circuit(genome.nbit, tuple(gate for gate in genome if gate.kind is not RELABEL))
        else:
            self.circuit = genome

    def __reduce__(self) -> tuple[Any, ...]:
        return _rescored, (self.assessment.problem, str(self.assessment.genome), self.generation)

    @property
    def nbit(self) -> int:
        """The number of qubits, ancillas included."""
        return self.circuit.nbit

    @property
    def solved(self) -> bool:
        """Whether the error is known to be within the tolerance."""
        assessment = self.assessment
        return assessment.is_solution and assessment.problem.tolerance >= resolution_of(assessment.goal)

    @property
    def contexts(self) -> tuple[Hashable, ...]:
        """The context of each of the goal's cases."""
        return self.assessment.goal.contexts

    @cached_property
    def outputs(self) -> Matrix:
        """The circuit's output for each of the goal's cases, with shape (cases, 2ⁿ)."""
        scorer = self.assessment.problem.scorer
        return scorer.outputs(scorer.encode(self.assessment.genome))

    @property
    def output_order(self) -> tuple[int, ...]:
        """The goal's qubit k is left on qubit `output_order[k]`. Only `permute` makes this anything but 0, 1, 2…"""
        if self.assessment.cost.device:  # its circuit ends in the SWAPs that restore the order
            return tuple(range(self.nbit))
        return order_after(self.assessment.genome, RELABEL)

    @property
    def global_phase(self) -> float | None:
        """φ in radians such that the circuit is e^{iφ} times the target. None unless the goal has one such phase."""
        goal = self.assessment.goal
        if goal.groups.any() or not goal.wanted.any():
            return None
        return cmath.phase(np.vdot(goal.wanted, self.outputs))

    def listing(self) -> str:
        """The circuit's results in full. By default, each case's output in polar form."""
        lines = []
        for start, context, output in zip(self.assessment.goal.inputs, self.contexts, self.outputs, strict=True):
            where = "" if context is None else f"{context}: "
            lines.append(f"{where}{_kets(start, self.nbit)} → {_kets(output, self.nbit)}")
        return "\n".join(lines)

    def to_json(self) -> dict[str, Any]:
        """Its entry in `result.json`."""
        circuit = self.circuit
        native = {}
        if self.assessment.cost.device:
            native = {"native_circuit": str(circuit)}
            circuit = _without_exchange(circuit)
        return {
            "circuit": str(circuit),
            **native,
            "qasm": circuit.qasm,
            "error": self.error,
            "fitness": dict(self.scores),
            "gates": len(circuit),
            "depth": circuit.depth,
            "counts": circuit.counts,
            "global_phase": self.global_phase,
            "output_order": [qubit + 1 for qubit in self.output_order],
        }

    def __str__(self) -> str:
        """A line of a listing, which reads back as its circuit."""
        scores = ",".join(f"{value:.4g}" for value in self.scores.values())
        return f"{{{scores}}} [g{self.generation}] {self.circuit}"

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: error {self.error:.3g}, {len(self.circuit)} gates>"


def _without_exchange(circuit: Circuit) -> Circuit:
    """In the notation's own gates, which any reader of a result knows."""
    gates: list[Gate] = []
    for gate in circuit:
        if gate.name == "XY":
            first, second = gate.qubits
            flip = Gate(NOT, (second,), controls=(first,))
            gates += [flip, Gate(ROTATIONS["X"], (first,), gate.angles, (second,)), flip]
        else:
            gates.append(gate)
    return Circuit(circuit.nbit, tuple(gates))


def _rescored(problem: ProblemFacts, circuit: str, generation: int) -> Candidate:
    return problem.evaluate(circuit, generation)


def _kets(state: Matrix, nbit: int) -> str:
    def factor(amplitude: complex) -> str:
        if abs(amplitude - 1) < 1e-9:
            return ""
        return f"{abs(amplitude):.3f}∠{cmath.phase(amplitude) / math.pi:+z.3f}π"

    listed = np.flatnonzero(abs(state) >= _LEAST_LISTED_AMPLITUDE)
    return " + ".join(f"{factor(state[index])}|{index:0{nbit}b}⟩" for index in listed)
