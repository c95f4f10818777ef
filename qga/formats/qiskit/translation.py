"""Rewriting a Qiskit circuit exactly in given gates and pairs. Importing this module imports Qiskit."""

import cmath
import heapq
import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import pairwise, permutations, product
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Gate as QiskitGate, Operation
from qiskit.circuit.library import CXGate, CZGate, UnitaryGate
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator, random_statevector
from qiskit.synthesis import TwoQubitBasisDecomposer, TwoQubitWeylDecomposition
from qiskit.transpiler import CouplingMap
from qiskit.transpiler.passes.routing.algorithms import ApproximateTokenSwapper

from qga.circuit import kinds
from qga.circuit.circuit import Circuit
from qga.circuit.gate import Angles, Gate, GateKind, Matrix, same_action
from qga.circuit.gate_types import GateType
from qga.circuit.hardware import Pairs, is_coupled
from qga.formats.qiskit.opening import standard_circuit
from qga.formats.qiskit.settings import default_routing
from qga.formats.qiskit.unrolling import IDLE, wires_of
from qga.support.errors import InputError

_MAX_ERROR = 1e-10  # as 1 − |Tr(T†U)|/N
_SAME = 1e-7  # in an entry or an angle, whose square is what the error sees
_MAX_MATRIX_QUBITS = 6
# Effort is bounded by size, not by the clock, so that a seed always gives the same search.
_MAX_GATES_TO_OPTIMISE = 8000
_MAX_GATES_FOR_SEVERAL_SEEDS = 1000
_MAX_WORDS = 1104  # all one-qubit Clifford+T gates of T-count up to 4
_CLIFFORD_T = ["cx", "h", "x", "y", "z", "s", "sdg", "t", "tdg"]
_IDENTITY = np.eye(2, dtype=complex)
_HADAMARD = kinds.BUILT_IN["H"].matrix((), 1)
# F†·σ·F = Z for the Pauli σ of each axis.
_FRAMES = {"Z": _IDENTITY, "X": _HADAMARD, "Y": np.diag([1, 1j]) @ _HADAMARD}

Word = tuple[tuple[GateKind, Angles], ...]
"""Gates on one qubit, in the order they act."""


class _DoesNotFitError(Exception):
    """The gates or the pairs cannot express a part of the circuit."""


def translations(
    source: QuantumCircuit, nbit: int, gate_types: Sequence[GateType], pairs: Pairs | None
) -> list[Circuit]:
    """`source`, on the first of `nbit` qubits, in these gates and pairs: gate by gate, then as Qiskit optimises it.

    Each equals it up to a global phase and leaves every qubit where it began. One that cannot be had is left out.
    """
    if source.num_qubits > nbit:
        return []
    found: list[Circuit] = []
    with warnings.catch_warnings(), suppress(QiskitError, InputError):
        warnings.simplefilter("ignore")
        whole = QuantumCircuit(nbit)
        opened = standard_circuit(source, timed=False)
        for step in opened.data:
            if isinstance(step.operation, IDLE):
                continue
            if not isinstance(step.operation, QiskitGate) or _is_wide_matrix(step.operation):
                return []
            whole.append(step.operation, wires_of(opened, step), copy=False)
        wanted, rewriter = _action(whole), _Rewriter(nbit, gate_types, pairs)

        def keep(circuit: QuantumCircuit) -> bool:
            with suppress(_DoesNotFitError, QiskitError):
                rewritten = rewriter.rewrite(circuit)
                if 1 - abs(np.vdot(wanted, _action(rewritten))) <= _MAX_ERROR:
                    found.append(rewritten)
                    return True
            return False

        keep(whole)
        if len(found[0] if found else whole) > _MAX_GATES_TO_OPTIMISE:
            return found
        literal = found[0].to_qiskit() if found else None
        if not any(map(keep, _optimised(whole, literal, pairs))) and literal and not rewriter.words.turns:
            # Qiskit's usual resynthesis brings in arbitrary angles, which fixed gates cannot follow.
            keep(_level_three(literal, _CLIFFORD_T, routing_method="none"))
    return list(dict.fromkeys(found))


def _is_wide_matrix(operation: Operation) -> bool:
    """Such a gate takes minutes to take apart, into far more gates than a search holds."""
    return isinstance(operation, UnitaryGate) and operation.num_qubits > _MAX_MATRIX_QUBITS + 1


def _matrix(operation: Operation | QuantumCircuit) -> Matrix:
    """With the first qubit most significant."""
    operator = Operator(operation)
    return np.asarray((operator.reverse_qargs() if operation.num_qubits > 1 else operator).data)


def _action(circuit: Circuit | QuantumCircuit) -> Matrix:
    """The matrix scaled to norm 1 or, where that is too large, the image of a random state."""
    nbit = circuit.nbit if isinstance(circuit, Circuit) else circuit.num_qubits
    if nbit <= _MAX_MATRIX_QUBITS:
        return (circuit.unitary() if isinstance(circuit, Circuit) else _matrix(circuit)) / math.sqrt(1 << nbit)
    steps = circuit.to_qiskit() if isinstance(circuit, Circuit) else circuit
    return np.asarray(random_statevector(1 << nbit, seed=0).evolve(steps).data)


@default_routing()
def _level_three(circuit: QuantumCircuit, basis: Sequence[str] = ("u", "cx"), **options: Any) -> QuantumCircuit:
    options.setdefault("seed_transpiler", 0)
    return transpile(circuit, basis_gates=list(basis), optimization_level=3, qubits_initially_zero=False, **options)


def _optimised(whole: QuantumCircuit, literal: QuantumCircuit | None, pairs: Pairs | None) -> list[QuantumCircuit]:
    """Qiskit's versions in U and CNOT with every qubit brought home, the fewest CNOTs first."""
    versions = []
    graph, nbit = _coupling_map(whole.num_qubits, pairs), whole.num_qubits
    # Without routing, Qiskit keeps to the pairs that the circuit already uses.
    if unrouted := whole if pairs is None else literal:
        versions.append(_level_three(unrouted, routing_method="none"))
    routing = {} if pairs is None else {"coupling_map": graph, "initial_layout": list(range(nbit))}
    for seed in range(3 if pairs and len(whole) <= _MAX_GATES_FOR_SEVERAL_SEEDS else 1):
        with suppress(QiskitError):  # raised if the pairs do not connect the qubits
            routed = _level_three(whole, seed_transpiler=seed, **routing)
            places = routed.layout.final_index_layout() if routed.layout else list(range(nbit))
            home = QuantumCircuit(nbit).compose(routed)
            if places != sorted(places):
                if not graph.is_connected():
                    continue
                swapper = ApproximateTokenSwapper(graph.graph.to_undirected(multigraph=False), seed=seed)
                for first, second in swapper.map({place: qubit for qubit, place in enumerate(places)}):
                    home.swap(first, second)
                home = _level_three(home, routing_method="none")
            versions.append(home)
    return sorted(versions, key=lambda version: (version.num_nonlocal_gates(), len(version)))


def _coupling_map(nbit: int, pairs: Pairs | None) -> CouplingMap:
    graph = CouplingMap()
    for qubit in range(nbit):
        graph.add_physical_qubit(qubit)
    for pair in permutations(range(nbit), 2):
        if pairs is None or frozenset(pair) in pairs:
            graph.add_edge(*pair)
    return graph


class _Rewriter:
    """Keeps each gate that the set holds, and takes the others apart into CNOTs and one-qubit matrices."""

    def __init__(self, nbit: int, gate_types: Sequence[GateType], pairs: Pairs | None) -> None:
        self.nbit, self.pairs, self.graph = nbit, pairs, _coupling_map(nbit, pairs)
        self.forms = [
            (kind, controls)
            for gate_type in gate_types
            for kind in gate_type.kinds
            if not kind.is_oracle
            for controls in gate_type.controls.counts(nbit - kind.arity)
        ]
        self.words = _Words([kind for kind, controls in self.forms if kind.arity == 1 and not controls])
        self._natives: dict[bytes, Gate | None] = {}

    def rewrite(self, circuit: QuantumCircuit) -> Circuit:
        gates: list[Gate] = []
        runs: list[list[Matrix]] = [[] for _ in range(self.nbit)]

        def end_runs(qubits: Sequence[int]) -> None:
            for qubit in qubits:
                gates.extend(Gate(kind, (qubit,), angles) for kind, angles in self.words.for_run(runs[qubit]))
                runs[qubit].clear()

        for piece in self._pieces(circuit, range(self.nbit)):
            if isinstance(piece, Gate):
                end_runs(piece.wires)
                gates.append(piece)
            else:
                runs[piece[0]].append(piece[1])
        end_runs(range(self.nbit))
        return Circuit(self.nbit, tuple(gates))

    def _pieces(self, circuit: QuantumCircuit, wires: Sequence[int]) -> Iterator[Gate | tuple[int, Matrix]]:
        for step in circuit.data:
            if step.qubits and not isinstance(step.operation, IDLE):
                yield from self._split(step.operation, [wires[index] for index in wires_of(circuit, step)])

    def _split(self, operation: Operation, wires: Sequence[int]) -> Iterator[Gate | tuple[int, Matrix]]:
        if len(wires) == 1:
            yield wires[0], _matrix(operation)
        elif (native := self._native(operation)) and is_coupled(gate := _moved(native, wires), self.pairs):
            yield gate
        elif not (isinstance(operation, CXGate) and operation.ctrl_state == 1):
            yield from self._pieces(_definition(operation), wires)
        elif self.pairs is None or frozenset(wires) in self.pairs:
            yield from self._pieces(self._cnot, wires)
        else:
            for link in self._bridge(*wires):
                yield from self._split(operation, link)

    def _bridge(self, control: int, target: int) -> list[tuple[int, int]]:
        """A distant CNOT as CNOTs of neighbours: add the whole path to the target, then its inner qubits again."""
        links = list(pairwise(self.graph.shortest_undirected_path(control, target)))
        return [*links, *reversed(links[:-1]), *links[1:], *reversed(links[1:-1])]

    def _native(self, operation: Operation) -> Gate | None:
        """One gate of the set that equals `operation`, on qubits counted as its own."""
        width = operation.num_qubits
        if width > _MAX_MATRIX_QUBITS or all(kind.arity + controls != width for kind, controls in self.forms):
            return None
        matrix = _matrix(operation)
        if (key := matrix.tobytes()) not in self._natives:
            given = [angle for angle in getattr(operation, "params", ()) if isinstance(angle, float | int)]
            trials = self._trials(width, [*given[:1], cmath.phase(matrix[-1, -1])], _euler(matrix[-2:, -2:]))
            self._natives[key] = next((gate for gate, made in trials if _alike(made, matrix)), None)
        return self._natives[key]

    def _trials(self, width: int, angles: Sequence[float], euler: Angles) -> Iterator[tuple[Gate, Matrix]]:
        """The set's gates on `width` qubits in every arrangement, at these angles, with their matrices."""
        choices: dict[int, list[Angles]] = {0: [()], 1: [(float(angle),) for angle in angles], 3: [euler]}
        for kind, controls in self.forms:
            if kind.arity + controls == width:
                arrangements = list(permutations(range(width), kind.arity))[::-1]
                for qubits, values in product(arrangements, choices.get(kind.parameters, ())):
                    gate = Gate(kind, qubits, values, tuple(set(range(width)) - set(qubits)))
                    yield gate, Circuit(width, (gate,)).unitary()

    @cached_property
    def _cnot(self) -> QuantumCircuit:
        """A CNOT made of the set's two-qubit gate."""
        if self._native(CZGate()):
            circuit = QuantumCircuit(2)
            circuit.h(1)
            circuit.cz(0, 1)
            circuit.h(1)
            return circuit
        for gate, matrix in self._trials(2, (math.pi, math.pi / 2), (0, math.pi, 0)):
            # Qiskit's decomposition is exact for gates with the Weyl coordinates (π/4, b, 0).
            weyl = TwoQubitWeylDecomposition(matrix)
            if abs(weyl.a - math.pi / 4) + abs(weyl.c) < _SAME:
                entangler = UnitaryGate(Operator(matrix).reverse_qargs())
                self._natives[_matrix(entangler).tobytes()] = gate
                return TwoQubitBasisDecomposer(entangler)(Operator(CXGate()).data, approximate=False)
        raise _DoesNotFitError


def _definition(operation: Operation) -> QuantumCircuit:
    if (definition := getattr(operation, "definition", None)) is not None:
        return definition
    alone = QuantumCircuit(operation.num_qubits)
    alone.append(operation, alone.qubits)
    return transpile(alone, basis_gates=["u", "cx"], optimization_level=0, qubits_initially_zero=False)


def _moved(gate: Gate, wires: Sequence[int]) -> Gate:
    qubits, controls = (tuple(wires[index] for index in part) for part in (gate.qubits, gate.controls))
    return Gate(gate.kind, qubits, gate.angles, controls)


def _alike(first: Matrix, second: Matrix) -> bool:
    return same_action(first, second, controlled=False, tolerance=_SAME)


def _euler(matrix: Matrix) -> tuple[float, float, float]:
    """The Euler angles of a one-qubit gate with any global phase."""
    (top, right), (bottom, last) = matrix.tolist()
    phase = cmath.exp(-0.5j * cmath.phase(top * last - right * bottom))
    top, bottom = (entry * phase if abs(entry) > _SAME / 10 else 0 for entry in (top, bottom))
    return kinds.euler_angles_of_column(top, bottom)


def _key(matrix: Matrix) -> tuple[int, ...]:
    """Equal for one-qubit gates that differ by a phase."""
    entries = matrix.ravel().tolist()
    pivot = entries[0] if abs(entries[0]) > 0.6 else entries[1]
    scale = 1e6 * abs(pivot) / pivot
    return tuple(round(part) for entry in entries for part in ((entry * scale).real, (entry * scale).imag))


def _cost(word: Word) -> tuple[int, int]:
    return sum(kind.name in ("T", "Ti") for kind, _ in word), len(word)


class _Words:
    """Spells one-qubit matrices in the one-qubit gates of a set."""

    def __init__(self, available: Sequence[GateKind]) -> None:
        self.has_euler = kinds.EULER in available
        self.turns = {str(kind.basis): kind for kind in available if isinstance(kind, kinds.OneAngle)}
        fixed = [kind for kind in available if not kind.parameters and not self.has_euler]
        # Beside a rotation, fixed gates only have to change its axis, which short words do.
        self.products = _products(fixed, 48 if self.turns else _MAX_WORDS)
        self.tilts = {
            axis: [(word, _euler(_seen_from(axis, matrix))) for word, matrix in self.products.values()]
            for axis in self.turns
        }
        self._spelled: dict[bytes, Word | None] = {}

    def for_run(self, run: Sequence[Matrix]) -> Word:
        """Successive gates as one product, or one by one where the product takes more gates or more T."""
        total = _IDENTITY
        for matrix in run:
            total = matrix @ total
        fused = self._spell(total)
        if fused is not None and len(fused) <= 1 and not _cost(fused)[0]:
            return fused
        parts = [word for word in map(self._spell, run) if word is not None]
        if len(parts) == len(run):
            apart = tuple(step for word in parts for step in word)
            if fused is None or _cost(fused)[0] > _cost(apart)[0] or len(fused) > len(apart):
                return apart
        if fused is None:
            raise _DoesNotFitError
        return fused

    def _spell(self, matrix: Matrix) -> Word | None:
        if (key := matrix.tobytes()) not in self._spelled:
            self._spelled[key] = min(self._spellings(matrix), key=lambda word: _cost(word)[::-1], default=None)
        return self._spelled[key]

    def _spellings(self, matrix: Matrix) -> Iterator[Word]:
        if known := self.products.get(_key(matrix)):
            yield known[0]
        if self.has_euler:
            yield ((kinds.EULER, _euler(matrix)),)
            return
        for axis in self.turns:
            before, tilt, after = _euler(_seen_from(axis, matrix))
            # Two gates that tilt the axis equally differ only by turns about it, before and after.
            for middle, (first, _, last) in self._tilting(axis, tilt):
                yield (*self._turn(axis, before - first), *middle, *self._turn(axis, after - last))

    def _tilting(self, axis: str, tilt: float) -> Iterator[tuple[Word, Angles]]:
        """Words that tilt `axis` by this angle, with their Euler angles about it."""
        yield from ((word, angles) for word, angles in self.tilts[axis] if abs(angles[1] - tilt) < _SAME)
        words = [self._turn(other, sign * tilt) for other in self.turns if other != axis for sign in (1, -1)]
        for quarter, (first, size, last) in self.tilts[axis]:
            if abs(size - math.pi / 2) < _SAME:
                words.append((*quarter, *self._turn(axis, math.pi + tilt - first - last), *quarter))
                break
        for word in words:
            total = _IDENTITY
            for kind, angles in word:
                total = kind.matrix(angles, 1) @ total
            yield word, _euler(_seen_from(axis, total))

    def _turn(self, axis: str, angle: float) -> Word:
        angle = math.remainder(angle, 2 * math.pi)
        return ((self.turns[axis], (angle,)),) if abs(angle) > _SAME else ()


def _seen_from(axis: str, matrix: Matrix) -> Matrix:
    """The matrix in the frame where `axis` is Z."""
    return matrix if axis == "Z" else _FRAMES[axis].conj().T @ matrix @ _FRAMES[axis]


def _products(fixed: Sequence[GateKind], limit: int) -> dict[tuple[int, ...], tuple[Word, Matrix]]:
    """The cheapest `limit` distinct products of fixed gates: fewest T first, then shortest."""
    letters = [(kind, kind.matrix((), 1)) for kind in fixed]
    found: dict[tuple[int, ...], tuple[Word, Matrix]] = {}
    waiting: list[tuple[tuple[int, int], tuple[int, int], Word, Matrix]] = [((0, 0), (0, 0), (), _IDENTITY)]
    while waiting and len(found) < limit:
        *_, word, matrix = heapq.heappop(waiting)
        if (key := _key(matrix)) not in found:
            found[key] = word, matrix
            for index, (kind, letter) in enumerate(letters):
                longer = (*word, (kind, ()))
                heapq.heappush(waiting, (_cost(longer), (len(found), index), longer, letter @ matrix))
    # A gate of the set is its own spelling, even where a longer word has fewer T.
    return {**found, **{_key(m): (((kind, ()),), m) for kind, m in letters if not _alike(m, _IDENTITY)}}
