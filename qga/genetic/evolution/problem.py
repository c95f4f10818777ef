"""A problem class at one size and with its options: everything that scoring a circuit needs."""

from __future__ import annotations

import copy
import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qga.circuit.circuit import Circuit
from qga.circuit.gate import Gate, GateKind
from qga.circuit.gate_types import GateType, kinds_by_text
from qga.circuit.hardware import is_coupled
from qga.circuit.kinds import SWAP, Relabelling
from qga.circuit.stored_gates import gates_to_json
from qga.genetic.evolution.candidate import Assessment, Candidate
from qga.genetic.evolution.declarations import declared_fitness, declared_gates, declared_goal, declared_number
from qga.genetic.evolution.discovery import ProblemSource, find_problem
from qga.genetic.evolution.kernels.layout import ERRORS, SCORE_NAMES, SCORES
from qga.genetic.evolution.kernels.scores import score
from qga.genetic.evolution.options import options_of, with_files_pinned
from qga.genetic.evolution.placing import as_genome
from qga.genetic.evolution.precision import ERROR_DECIMALS, EXACT
from qga.genetic.evolution.search_space import CostsFor, choose_space
from qga.genetic.evolution.settings import Constraints
from qga.genetic.scoring.costs import COSTS
from qga.genetic.scoring.device_costs import DeviceCosts
from qga.genetic.scoring.goal import Goal
from qga.genetic.scoring.kernels.layout import Genes
from qga.genetic.scoring.ops import ScoredOnly
from qga.genetic.scoring.reachability import obstacle
from qga.genetic.scoring.scorer import Scorer
from qga.support.clock import Stopwatch, off_the_clock
from qga.support.errors import InputError, Note, blaming_user_code, wrong_argument

MAX_GATES = 5000
ERROR_MEASURES = (*ERRORS, *(name for name, cost in COSTS.items() if cost.includes_error))
"""The built-in measures that are errors. All others are counts."""
APPROXIMATE = 1e-6  # above this tolerance, a search is not after an exact circuit
_FITNESS_DECIMALS = 12  # of the numbers that a problem's own methods give


class Problem:
    """A `Candidate` class made ready to score circuits.

    Args:
        source: The class.
        nbit: The number of qubits, or None for the class's own.
        options: Further arguments of its `goal`.
        constraints: The user's gates, coupling and cost, in place of the class's.
        until: Suggests what to minimise, if `constraints` does not say.
        costs_for: Serves `minimize="physical"`.

    Attributes:
        stated_goal: The goal as the class gave it. `goal` also has the ancillas.
        columns: The place of each built-in measure among a circuit's scores.
        fitness_names: What the front trades off.
        setup_seconds: What making the goal and the tables took.
    """

    def __init__(
        self,
        source: ProblemSource,
        nbit: int | None = None,
        options: Mapping[str, Any] | None = None,
        constraints: Constraints | None = None,
        until: str | None = None,
        costs_for: CostsFor | None = None,
    ) -> None:
        if not isinstance(options, Mapping | None):
            raise wrong_argument("options", "a mapping from the problem's options to their values", options)
        self.source = source
        self.name = source.name
        self.cls = source.cls
        given = constraints or Constraints()
        stopwatch = Stopwatch()
        with stopwatch.running():
            self._read_class(nbit, options or {}, given)
            self._build_tables(given, until, costs_for)
        self.setup_seconds = stopwatch.seconds

    def _read_class(self, nbit: int | None, options: Mapping[str, Any], given: Constraints) -> None:
        with blaming_user_code(where=self.source.where):
            self.own_types = declared_gates(self.cls)
            goal = declared_goal(self.cls, nbit, options)
            self.options = with_files_pinned(options, options_of(self.cls.goal))
            tolerance = given.tolerance
            if tolerance is None:
                tolerance = declared_number(self.cls, "tolerance", 0, math.inf)
            self.max_gates = int(declared_number(self.cls, "max_gates", 1, MAX_GATES))
            self._own_cost = Constraints(minimize=self.cls.minimize).minimize
        self.tolerance = -math.inf if goal.lowest is None else tolerance
        self.stated_nbit = goal.nbit
        self.stated_goal = goal
        self.goal = goal.with_ancillas(given.ancillas) if given.ancillas else goal
        self.nbit = self.goal.nbit

    def _build_tables(self, given: Constraints, until: str | None, costs_for: CostsFor | None) -> None:
        space = choose_space(self.goal, self.own_types, self._own_cost, given, until, costs_for)
        if given.ancillas and any(not kind.arity for each in space.counted_types for kind in each.kinds):
            raise InputError(f"{self.name} has a gate that spans all qubits, so it cannot take ancillas")
        self.cost = space.cost
        self.constraints = space.constraints
        self.permutes = given.permute
        self.gate_types = (*space.counted_types, *(GateType(kind.name, (kind,)) for kind in space.free_kinds))
        if self.cost.kind.includes_error:  # the cost decides how much error is worth it
            self.tolerance = min(self.tolerance, EXACT)
        with blaming_user_code(where=self.source.where):
            type_names = _type_names(space.counted_types)
            self.columns = {name: column for column, name in enumerate([*SCORE_NAMES, *type_names])}
            names = declared_fitness(self.cls, self.columns)
            if self.cost.name != "gates":  # which the types' counts add up to
                names.append(self.cost.name)
            self.fitness_names = list(dict.fromkeys([*names, *type_names]))
            self.scorer = Scorer(self.goal, self.gate_types, space.pairs, self.cost.device)

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle says how the problem was stated, since kernels' memory cannot travel."""
        stated = (self.source.reference or self.cls, self.stated_nbit, self.options, self.constraints)
        return _restated, (*stated, self.cost.device)

    def __copy__(self) -> Problem:
        """Without this, a copy would be stated anew, as a pickle is."""
        twin = object.__new__(Problem)
        vars(twin).update(vars(self))
        return twin

    def with_goal(self, goal: Goal) -> Problem:
        """The same gates, tables and cost for another goal on as many qubits, with no contexts."""
        twin = copy.copy(self)
        twin.goal = twin.stated_goal = goal
        twin.scorer = self.scorer.fork(goal)
        return twin

    def parse(self, circuit: Circuit | str) -> Circuit:
        """A circuit as a genome, in this problem's own gates wherever it has them."""
        circuit = self._in_own_gates(circuit)
        device = self.cost.device
        if device is None:
            return circuit
        if circuit.placement is None and any(gate.kind is SWAP for gate in circuit):
            # A SWAP is free on the device, but only as a change of order.
            circuit = replace(circuit, placement=tuple(device.positions[: circuit.nbit]))
        return as_genome(circuit, device.positions) if circuit.placement else circuit

    def _in_own_gates(self, circuit: Circuit | str) -> Circuit:
        known = kinds_by_text(self.gate_types)
        if isinstance(circuit, Circuit):
            return replace(circuit, gates=tuple(self._as_own(gate, known.get(gate.kind.text)) for gate in circuit))
        if not isinstance(circuit, str):
            raise wrong_argument("a circuit", 'a qga.Circuit or its notation, such as "H1 NOT2[1]"', circuit)
        left_out = [each for each in self.own_types if not any(kind.text in known for kind in each.kinds)]
        return Circuit.parse(circuit, self.nbit, gates=[*self.gate_types, *left_out])

    def _as_own(self, gate: Gate, own: GateKind | None) -> Gate:
        """Each loading of a problem's file makes its gates anew, so an earlier result holds equal ones."""
        if own is None or own is gate.kind:
            return gate
        if any(getattr(own, name) != getattr(gate.kind, name) for name in ("arity", "parameters", "is_oracle")):
            return gate
        twin = replace(gate, kind=own)
        contexts = set(self.goal.contexts) if own.is_oracle else {None}
        is_equal = all(np.allclose(twin.matrix(each), gate.matrix(each), rtol=0, atol=1e-12) for each in contexts)
        return twin if is_equal else gate

    def evaluate(self, circuit: Circuit | str, generation: int = 0) -> Candidate:
        """Score a circuit as it stands. It may use any gate, with any controls."""
        genome = self.parse(circuit)
        problem = self._able_to_score(genome)
        scores = problem.scores(problem.scorer.encode(genome))
        return problem.candidate(genome, scores, generation)

    def _able_to_score(self, circuit: Circuit) -> Problem:
        """This problem, or a copy whose scorer also knows the circuit's other gates."""
        table = self.scorer.table
        others = tuple(dict.fromkeys(gate.kind for gate in circuit if gate.kind not in table.kinds))
        if not others:
            return self
        twin = copy.copy(self)
        gate_types = (*self.scorer.gate_types, ScoredOnly("others", others))
        twin.scorer = Scorer(self.goal, gate_types, table.pairs, self.cost.device)
        return twin

    def scores(self, genes: Genes) -> NDArray[np.float64]:
        """The built-in measures of a genome, in the order of `columns`."""
        scores = np.zeros(SCORES)
        self.scorer.in_hand = genes
        score(self.scorer.record, genes, scores)
        self.scorer.raise_failure()
        return scores

    def candidate(self, genome: Circuit, scores: NDArray[np.float64], generation: int) -> Candidate:
        """An instance of the problem's class, with the fitness elements that its own methods give."""
        measures = {
            # Adding zero turns −0.0 into 0.0.
            name: round(value, ERROR_DECIMALS) + 0.0 if name in ERROR_MEASURES else int(value)
            for name, value in zip(self.columns, scores.tolist(), strict=False)
        }
        with blaming_user_code(f"scoring {self.cls.__name__}", circuit=genome):
            candidate = self.cls(Assessment(self, genome, measures), generation)
            for name in self.fitness_names:
                if name not in measures:
                    measures[name] = _own_fitness(candidate, name)
        candidate.scores = {name: measures[name] for name in self.fitness_names}
        return candidate

    def obstacle(self) -> str | None:
        """Why the gates plainly cannot reach the goal, if so."""
        if self.cost.device or self.permutes or self.tolerance > APPROXIMATE:
            return None
        return obstacle(self.goal, self.gate_types, self.scorer.table.pairs)

    def seeds(self) -> list[Circuit]:
        """The circuit that the goal was given as, in this problem's gates."""
        if self.goal.known_circuit is None:
            return []
        with off_the_clock():
            from qga.formats.qiskit.translation import translations

        gate_types = [each for each in self.gate_types if not isinstance(each.kinds[0], Relabelling)]
        found = translations(self.goal.known_circuit, self.nbit, gate_types, self.scorer.table.pairs)
        seeds = [circuit for circuit in found if len(circuit) <= MAX_GATES]
        if not seeds:
            message = f"the circuit has no exact form of up to {MAX_GATES} of these gates, so it seeds nothing"
            warnings.warn(message, Note, stacklevel=2)
        return seeds

    def require_searchable(self, circuit: Circuit) -> None:
        """Refuse a circuit that the search could not have made itself."""
        table = self.scorer.table
        for gate in circuit:
            if not is_coupled(gate, table.pairs) and not isinstance(gate.kind, Relabelling):
                raise InputError(f"{gate} joins qubits that are not coupled")
            if not table.allows(gate):
                known = ", ".join(gate_type.name for gate_type in self.gate_types)
                raise InputError(f"{gate} is outside the gates of {self.name}: {known}")

    def require_storable(self) -> None:
        """Refuse a gate set that a checkpoint could not hold."""
        if isinstance(self.constraints.gates, tuple):
            gates_to_json(self.constraints.gates, self.own_types)


def _restated(
    problem: Any, nbit: int, options: Mapping[str, Any], constraints: Constraints, device: DeviceCosts | None
) -> Problem:
    costs_for = None if device is None else lambda goal: device
    return Problem(find_problem(problem, local=False), nbit, options, constraints, costs_for=costs_for)


def _own_fitness(candidate: Candidate, name: str) -> float:
    element = getattr(candidate, name)
    value = round(float(element() if callable(element) else element), _FITNESS_DECIMALS)
    if not math.isfinite(value):
        raise InputError(f"fitness {name!r} returned {value}")
    return value


def _type_names(gate_types: Sequence[GateType]) -> list[str]:
    """A type that is listed again, narrowed another way, gets a number."""
    names: list[str] = []
    for index, gate_type in enumerate(gate_types):
        if gate_type.name in SCORE_NAMES:
            raise InputError(f"gate name {gate_type.name!r} collides with a fitness element; choose another")
        earlier = sum(other.name == gate_type.name for other in gate_types[:index])
        names.append(f"{gate_type.name}_{earlier + 1}" if earlier else gate_type.name)
    return names
