"""The class that a problem derives from."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from qga.circuit.circuit import Circuit
from qga.circuit.gate import Gate, Matrix
from qga.circuit.gate_types import GateType
from qga.circuit.kinds import NOT, RELABEL, ROTATIONS
from qga.genetic.evolution.placing import on_logical_qubits, order_after
from qga.genetic.evolution.precision import resolution_of, searchable
from qga.genetic.scoring.goal import MAX_QUBITS, Goal

if TYPE_CHECKING:
    from qga.genetic.evolution.problem import Problem

Operator = Callable[[Circuit, Circuit, np.random.Generator], Circuit | None]
"""A genetic operator: (parent, mate, random generator) → child, or None for no child."""


class Candidate:
    """A subclass states a problem; an instance is one circuit, scored against it.

    A subclass sets `gates` and defines the class method `goal(cls, nbit)`. Any further arguments of `goal` become
    the problem's options. qga makes the instances.
    """

    gates: ClassVar[Sequence[GateType]] = ()
    """The gate types that circuits are made of."""
    fitness: ClassVar[Sequence[str]] = ("error",)
    """What to minimise besides each gate type's count: error, mean_error, worst_error, gates, depth, cx, t,
    oracles, controls, or the name of a method that returns a number."""
    minimize: ClassVar[str] = "gates"
    """The cost that the search works to lower: gates, cx, t or depth."""
    tolerance: ClassVar[float] = 1e-9
    """The error at which the problem is solved."""
    max_gates: ClassVar[int] = 200
    max_nbit: ClassVar[int] = MAX_QUBITS
    """A larger nbit is refused before `goal` is called."""
    operators: ClassVar[Sequence[Operator]] = ()
    """Genetic operators to use beside the built-in ones."""
    disabled_operators: ClassVar[Sequence[str]] = ()
    goal: ClassVar[Callable[..., Goal]]

    circuit: Circuit
    error: float
    scores: dict[str, float]
    """Each fitness element's value, then each gate type's count."""
    generation: int
    """When the search found it."""

    def __init__(self, problem: Problem, circuit: Circuit, measures: dict[str, float], generation: int = 0) -> None:
        self._problem, self._measures = problem, measures
        self.error, self.generation, self._relabelled = measures["error"], generation, circuit
        self.circuit = circuit
        if problem.costs:
            self.circuit = self._whole
        elif problem.constraints.permute:
            self.circuit = Circuit(circuit.nbit, tuple(gate for gate in circuit if gate.kind is not RELABEL))

    @property
    def _whole(self) -> Circuit:
        """On the goal's own qubits, with the free changes of order as SWAP gates at the end."""
        costs = self._problem.costs
        return on_logical_qubits(self._relabelled, costs.positions if costs else None)

    def __reduce__(self) -> tuple[Any, ...]:
        return _rescored, (self._problem, str(self._relabelled), self.generation)

    @property
    def nbit(self) -> int:
        return self.circuit.nbit

    @property
    def solved(self) -> bool:
        """Whether the error is known to be within the tolerance."""
        return self._is_solution and self._problem.tolerance >= resolution_of(self._problem.goal)

    @property
    def _is_solution(self) -> bool:
        """Whether the search can do no better for the error: it is within the tolerance, or too small to resolve."""
        return self.error <= searchable(self._problem.tolerance, self._problem.goal)

    @property
    def contexts(self) -> tuple[Hashable, ...]:
        """The context of each of the goal's cases."""
        return self._problem.goal.contexts

    @cached_property
    def outputs(self) -> Matrix:
        """The circuit's output for each of the goal's cases, as [case, amplitude]."""
        scorer = self._problem.scorer
        return scorer.outputs(scorer.encode(self._relabelled))

    @property
    def output_order(self) -> tuple[int, ...]:
        """The goal's qubit k is left on qubit `output_order[k]`. Only `permute` makes this anything but 0, 1, 2…"""
        return tuple(range(self.nbit)) if self._problem.costs else order_after(self._relabelled, RELABEL)

    @property
    def global_phase(self) -> float | None:
        """φ in radians such that the circuit is e^{iφ} times the target, for a goal with one such phase."""
        goal = self._problem.goal
        return None if goal.groups.any() or not goal.wanted.any() else cmath.phase(np.vdot(goal.wanted, self.outputs))

    def listing(self) -> str:
        """The circuit's results in full. By default, each case's output in polar form."""
        lines = []
        for start, context, output in zip(self._problem.goal.inputs, self.contexts, self.outputs, strict=True):
            where = "" if context is None else f"{context}: "
            lines.append(f"{where}{_kets(start, self.nbit)} → {_kets(output, self.nbit)}")
        return "\n".join(lines)

    def to_json(self) -> dict[str, Any]:
        circuit = _without_exchange(self.circuit) if self._problem.costs else self.circuit
        return {
            "circuit": str(circuit),
            **({"native_circuit": str(self.circuit)} if self._problem.costs else {}),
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
        return f"{{{','.join(f'{value:.4g}' for value in self.scores.values())}}} [g{self.generation}] {self.circuit}"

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


def _rescored(problem: Problem, circuit: str, generation: int) -> Candidate:
    return problem.evaluate(circuit, generation)


def _kets(state: Matrix, nbit: int) -> str:
    def factor(amplitude: complex) -> str:
        return "" if abs(amplitude - 1) < 1e-9 else f"{abs(amplitude):.3f}∠{cmath.phase(amplitude) / math.pi:+z.3f}π"

    return " + ".join(f"{factor(state[k])}|{k:0{nbit}b}⟩" for k in np.flatnonzero(abs(state) >= 5e-4))
