"""A problem class at one size and with its options: everything that scoring a circuit needs."""

from __future__ import annotations

import copy
import math
import re
import warnings
from collections.abc import Callable, Mapping, Sequence, Set
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qga.circuit.circuit import Circuit
from qga.circuit.gate import Gate, GateKind
from qga.circuit.gate_types import GateType, gate_set_members, kinds_by_text
from qga.circuit.hardware import is_coupled, read_coupling, read_gate_set
from qga.circuit.kinds import PLACE, RELABEL, SWAP, Relabelling
from qga.circuit.stored_gates import gates_from_json, gates_to_json
from qga.genetic.evolution.candidate import Candidate
from qga.genetic.evolution.discovery import ProblemSource, find_problem
from qga.genetic.evolution.kernels.layout import ERRORS, MAX_TYPES, SCORE_NAMES, SCORES
from qga.genetic.evolution.kernels.scores import score
from qga.genetic.evolution.options import check_option, options_of, with_files_pinned
from qga.genetic.evolution.placing import as_genome
from qga.genetic.evolution.precision import ERROR_DECIMALS
from qga.genetic.evolution.settings import Constraints
from qga.genetic.scoring.costs import MINIMIZABLE
from qga.genetic.scoring.device_costs import DeviceCosts
from qga.genetic.scoring.goal import MAX_QUBITS, Goal
from qga.genetic.scoring.kernels.layout import Genes
from qga.genetic.scoring.ops import ScoredOnly
from qga.genetic.scoring.reachability import obstacle
from qga.genetic.scoring.scorer import Scorer
from qga.support.clock import Stopwatch, off_the_clock
from qga.support.errors import InputError, Note, blaming_user_code, did_you_mean, require_number, wrong_argument

DEFAULT_NBIT = 3
MAX_GATES = 5000
EXACT = 1e-9  # the error up to which a circuit scored by the device needs no verdict to be a solution
_FITNESS_DECIMALS = 12  # of the numbers that a problem's own methods give


class Problem:
    def __init__(
        self,
        source: ProblemSource,
        nbit: int | None = None,
        options: Mapping[str, Any] | None = None,
        constraints: Constraints | None = None,
        until: str | None = None,
        costs_for: Callable[[Goal], DeviceCosts] | None = None,
    ) -> None:
        """`until` only suggests what to minimise, if nothing says. `costs_for` serves `minimize="physical"`."""
        self.source, self.name, self.cls = source, source.name, source.cls
        stopwatch = Stopwatch()
        with stopwatch.running():
            self._set_up(nbit, options, constraints, until, costs_for)
        self.setup_seconds = stopwatch.seconds

    def _set_up(
        self,
        nbit: int | None,
        options: Mapping[str, Any] | None,
        constraints: Constraints | None,
        until: str | None,
        costs_for: Callable[[Goal], DeviceCosts] | None,
    ) -> None:
        source = self.source
        options = {} if options is None else options
        if not isinstance(options, Mapping):
            raise wrong_argument("options", "a mapping from the problem's options to their values", options)
        given = constraints or Constraints()
        with blaming_user_code(where=source.where):
            self.own_types = own_types = _gate_types(self.cls)
            goal = _goal(self.cls, nbit, options)
            self.options = with_files_pinned(options, options_of(self.cls.goal))
            tolerance = _number(self.cls, "tolerance", 0, math.inf) if given.tolerance is None else given.tolerance
            self.max_gates = int(_number(self.cls, "max_gates", 1, MAX_GATES))
            own_cost = Constraints(minimize=self.cls.minimize).minimize
        self.stated_nbit, self.tolerance = goal.nbit, -math.inf if goal.lowest is None else tolerance
        self.stated_goal = goal
        self.goal = goal.with_ancillas(given.ancillas) if given.ancillas else goal
        self.nbit = self.goal.nbit
        if own_cost == "physical" and costs_for is None:
            own_cost = None  # a circuit is only being scored, and no device has a say
        if given.minimize is None and (own_cost == "physical" or "physical" in re.findall(r"\w+", until or "")):
            given = replace(given, minimize="physical")
        self.costs, stated = _device_costs(self.goal, own_types, given, costs_for), given
        if self.costs:
            self.tolerance = min(self.tolerance, EXACT)
            given = replace(given, gates=self.costs.gates, coupling=self.costs.coupling, permute=True)
        # The device's gates are the standard ones, even if the problem has its own of those names.
        counted, stored_gates = _chosen_gates(given.gates, () if self.costs else own_types)
        if not self.costs:
            stated = replace(stated, gates=stored_gates)
        if given.ancillas and any(not kind.arity for each in counted for kind in each.kinds):
            raise InputError(f"{self.name} has a gate that spans all qubits, so it cannot take ancillas")
        free = [*[RELABEL] * given.permute, *[PLACE] * bool(self.costs)] if self.nbit > 1 else []
        self.gate_types = (*counted, *(GateType(kind.name, (kind,)) for kind in free))
        if len(self.gate_types) > MAX_TYPES:
            raise InputError(f"there are {len(counted)} gate types; the limit is {MAX_TYPES - len(free)}")
        self.minimize = given.minimize or _cost_to_minimize(own_cost, counted, until)
        self.constraints = replace(stated, minimize=self.minimize)
        pairs = read_coupling(given.coupling, self.nbit) if given.coupling else None
        with blaming_user_code(where=source.where):
            type_names = _type_names(counted)
            self.columns = {name: column for column, name in enumerate([*SCORE_NAMES, *type_names])}
            cost = [self.minimize] * (self.minimize != "gates")
            self.fitness_names = list(dict.fromkeys([*_fitness(self.cls, self.columns), *cost, *type_names]))
            self.scorer = Scorer(self.goal, self.gate_types, pairs, self.costs)

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle says how the problem was stated, since kernels' memory cannot travel."""
        return _restated, (
            self.source.reference or self.cls,
            self.stated_nbit,
            self.options,
            self.constraints,
            self.costs,
        )

    def __copy__(self) -> Problem:
        """Without this, a copy would be stated anew, as a pickle is."""
        twin = object.__new__(Problem)
        vars(twin).update(vars(self))
        return twin

    def parse(self, circuit: Circuit | str) -> Circuit:
        """A circuit in this problem's own gates, wherever it has them."""
        circuit = self._in_own_gates(circuit)
        if not self.costs:
            return circuit
        if circuit.placement is None and any(gate.kind is SWAP for gate in circuit):
            # A SWAP is free on the device, but only as a change of order.
            circuit = replace(circuit, placement=tuple(self.costs.positions[: circuit.nbit]))
        return as_genome(circuit, self.costs.positions) if circuit.placement else circuit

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
        circuit = self.parse(circuit)
        scorer = self._able_to_score(circuit)
        return scorer.candidate(circuit, scorer.scores(scorer.scorer.encode(circuit)), generation)

    def _able_to_score(self, circuit: Circuit) -> Problem:
        """This problem, or a copy whose scorer also knows the circuit's other gates."""
        table = self.scorer.table
        others = tuple(dict.fromkeys(gate.kind for gate in circuit if gate.kind not in table.kinds))
        if not others:
            return self
        scorer = copy.copy(self)
        gate_types = (*self.scorer.gate_types, ScoredOnly("others", others))
        scorer.scorer = Scorer(self.goal, gate_types, table.pairs, self.costs)
        return scorer

    def require_storable(self) -> None:
        """Refuse a gate set that a checkpoint could not hold."""
        if isinstance(self.constraints.gates, tuple):
            gates_to_json(self.constraints.gates, self.own_types)

    def scores(self, genes: Genes) -> NDArray[np.float64]:
        scores = np.zeros(SCORES)
        self.scorer.in_hand = genes
        score(self.scorer.record, genes, scores)
        self.scorer.raise_failure()
        return scores

    def candidate(self, circuit: Circuit, scores: NDArray[np.float64], generation: int) -> Candidate:
        measures = {
            name: round(value, ERROR_DECIMALS) + 0.0 if name in (*ERRORS, "physical") else int(value)
            for name, value in zip(self.columns, scores.tolist(), strict=False)
        }
        with blaming_user_code(f"scoring {self.cls.__name__}", circuit=circuit):
            candidate = self.cls(self, circuit, measures, generation)
            for name in self.fitness_names:
                if name not in measures:
                    value = getattr(candidate, name)
                    measures[name] = round(float(value() if callable(value) else value), _FITNESS_DECIMALS)
                    if not math.isfinite(measures[name]):
                        raise InputError(f"fitness {name!r} returned {measures[name]}")
        candidate.scores = {name: measures[name] for name in self.fitness_names}
        return candidate

    def obstacle(self) -> str | None:
        """Why the gates plainly cannot reach the goal, if so."""
        if self.costs or self.constraints.permute or self.tolerance > 1e-6:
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
        if not (found := [circuit for circuit in found if len(circuit) <= MAX_GATES]):
            warnings.warn(
                f"the circuit has no exact form of up to {MAX_GATES} of these gates, so it seeds nothing",
                Note,
                stacklevel=2,
            )
        return found

    def require_searchable(self, circuit: Circuit) -> None:
        """Refuse a circuit that the search could not have made itself."""
        for gate in circuit:
            if not is_coupled(gate, self.scorer.table.pairs) and not isinstance(gate.kind, Relabelling):
                raise InputError(f"{gate} joins qubits that are not coupled")
            if not self.scorer.table.allows(gate):
                known = ", ".join(gate_type.name for gate_type in self.gate_types)
                raise InputError(f"{gate} is outside the gates of {self.name}: {known}")


def _restated(
    problem: Any, nbit: int, options: Mapping[str, Any], constraints: Constraints, costs: DeviceCosts | None
) -> Problem:
    return Problem(
        find_problem(problem, local=False), nbit, options, constraints, None, (lambda goal: costs) if costs else None
    )


def _device_costs(
    goal: Goal, own: Sequence[GateType], given: Constraints, costs_for: Callable[[Goal], DeviceCosts] | None
) -> DeviceCosts | None:
    if given.minimize != "physical":
        return None
    if given.gates or given.coupling:
        raise InputError("minimizing physical error takes its gates and coupling from the device; give neither")
    if goal.cost or any(kind.is_oracle for each in own for kind in each.kinds):
        raise InputError("physical error cannot be minimized for a problem with oracles or a cost function")
    if costs_for is None:
        raise InputError("only a search can minimize physical error")
    with off_the_clock():
        return costs_for(goal)


def _gate_types(cls: type[Candidate]) -> tuple[GateType, ...]:
    """A list of types alone keeps its order, which is that of the scores."""
    name = f"{cls.__name__}.gates"
    members = gate_set_members(cls.gates, name)
    if not members:
        raise InputError(f"{name} must list gate types, such as (RY, CNOT); got {cls.gates!r}")
    gate_types = tuple(member for member in members if isinstance(member, GateType))
    if len(gate_types) < len(members) or isinstance(cls.gates, Set):
        return read_gate_set(members, name=name)
    kinds_by_text(gate_types)
    return gate_types


def _chosen_gates(gates: Any, own: tuple[GateType, ...]) -> tuple[tuple[GateType, ...], Any]:
    """The gate types that a search is given, and how to give them again: as JSON, unless that cannot hold them."""
    if isinstance(gates, Mapping):
        return gates_from_json(gates, own), gates
    if gates is None or gates == "":
        return own, None
    members = gate_set_members(gates)
    gate_types = read_gate_set(members, own)
    names = [member for member in members if isinstance(member, str)]
    if len(names) == len(members):
        return gate_types, ",".join(names)
    try:
        return gate_types, gates_to_json(gate_types, own)
    except InputError:
        return gate_types, gate_types


def _cost_to_minimize(own: str | None, gate_types: Sequence[GateType], until: str | None) -> str:
    """The problem's choice, with T gates for CNOTs where those are the costly ones, unless `until` bounds another."""
    kinds = [kind for each in gate_types for kind in each.kinds]
    is_fault_tolerant = any(kind.name == "T" for kind in kinds) and not any(kind.parameters for kind in kinds)
    usual = "t" if own == "cx" and is_fault_tolerant else own or "gates"
    bounded = [key for key in re.findall(r"\w+", until or "") if key in MINIMIZABLE]
    return usual if usual in bounded or not bounded else bounded[0]


def _type_names(gate_types: Sequence[GateType]) -> list[str]:
    """A type that is listed again, narrowed another way, gets a number."""
    names: list[str] = []
    for index, gate_type in enumerate(gate_types):
        if gate_type.name in SCORE_NAMES:
            raise InputError(f"gate name {gate_type.name!r} collides with a fitness element; choose another")
        earlier = sum(other.name == gate_type.name for other in gate_types[:index])
        names.append(f"{gate_type.name}_{earlier + 1}" if earlier else gate_type.name)
    return names


def _fitness(cls: type[Candidate], columns: Mapping[str, int]) -> list[str]:
    names = [cls.fitness] if isinstance(cls.fitness, str) else cls.fitness
    if not isinstance(names, Sequence):
        raise InputError(f"{cls.__name__}.fitness must list names; for a cost of your own, see Goal.minimize")
    for name in names:
        if name not in columns and (not hasattr(cls, str(name)) or hasattr(Candidate, name)):
            hint = did_you_mean(str(name), columns)
            raise InputError(f"{cls.__name__}.fitness names {name!r}, which is neither built in nor a method{hint}")
    return list(names) if "error" in names else ["error", *names]


def _number(cls: type[Candidate], name: str, lowest: float, highest: float) -> float:
    value = getattr(cls, name)
    if isinstance(value, bool) or not isinstance(value, Real) or not lowest <= float(value) <= highest:
        raise InputError(f"{cls.__name__}.{name} must be a number from {lowest} to {highest}, got {value!r}")
    return float(value)


def _goal(cls: type[Candidate], nbit: int | None, options: Mapping[str, Any]) -> Goal:
    if not hasattr(cls, "goal"):
        raise InputError(f"{cls.__name__} needs a class method goal(cls, nbit) that returns a Goal")
    require_number("nbit", nbit, 1, _number(cls, "max_nbit", 1, MAX_QUBITS), whole=True)
    declared = options_of(cls.goal)
    size = declared.pop("nbit")
    for name in options:
        if name not in declared:
            raise InputError(f"{cls.__name__} has no option {name!r}{did_you_mean(str(name), declared)}")
    for name, option in declared.items():
        if option.required and name not in options:
            raise InputError(f"{cls.__name__} needs the option {name!r}")
    for name, value in options.items():
        check_option(declared[name], value)
    nbit = None if nbit is None else int(nbit)
    goal = cls.goal(nbit or (DEFAULT_NBIT if size.required and not size.may_be_none else size.default), **options)
    if not isinstance(goal, Goal):
        raise InputError(f"{cls.__name__}.goal must return a Goal, such as Goal.unitary(…); got {type(goal).__name__}")
    if nbit not in (None, goal.nbit):
        raise InputError(f"the goal has {goal.nbit} qubits, but nbit is {nbit}")
    return goal
