"""A Qiskit circuit exactly in given gates and pairs, to start a search from. Importing this module imports Qiskit."""

import math
import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Gate as QiskitGate, Operation
from qiskit.circuit.library import UnitaryGate
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import random_statevector
from qiskit.transpiler import CouplingMap
from qiskit.transpiler.passes.routing.algorithms import ApproximateTokenSwapper

from qga.circuit.circuit import Circuit
from qga.circuit.gate import Matrix
from qga.circuit.gate_types import GateType
from qga.circuit.hardware import Pairs
from qga.circuit.qiskit_order import matrix_of, wires_of
from qga.circuit.standard_gates import BY_NAME_AND_CONTROLS
from qga.formats.qiskit.opening import standard_circuit
from qga.formats.qiskit.rewriting import MAX_MATRIX_QUBITS, DoesNotFitError, Rewriter, coupling_map
from qga.formats.qiskit.settings import default_routing
from qga.formats.qiskit.unrolling import IDLE
from qga.support.errors import InputError

_MAX_ERROR = 1e-10  # as 1 − |Tr(T†U)|/N
# Effort is bounded by size, not by the clock, so that a seed always gives the same search.
_MAX_GATES_TO_OPTIMISE = 8000
_MAX_GATES_FOR_SEVERAL_SEEDS = 1000
_ROUTING_SEEDS = 3
_CLIFFORD_T = [
    str(BY_NAME_AND_CONTROLS[gate].qiskit)
    for gate in [("NOT", 1), *((name, 0) for name in ("H", "X", "Y", "Z", "S", "Si", "T", "Ti"))]
]


def translations(
    source: QuantumCircuit, nbit: int, gate_types: Sequence[GateType], pairs: Pairs | None
) -> list[Circuit]:
    """A circuit in these gates and pairs: gate by gate, and then as Qiskit optimises it.

    Args:
        source: The circuit, which goes on the first qubits.
        nbit: The number of qubits.
        gate_types: The gate set.
        pairs: The qubits that may share a gate, or None for all.

    Returns:
        Up to two circuits. Each equals `source` up to a global phase, and leaves every qubit where it began.
        One that cannot be had is left out.
    """
    if source.num_qubits > nbit:
        return []
    found: list[Circuit] = []
    with warnings.catch_warnings(action="ignore"), suppress(QiskitError, InputError):
        whole = _gates_on(source, nbit)
        if whole is None:
            return []
        wanted = _action(whole)
        rewriter = Rewriter(nbit, gate_types, pairs)

        literal = _exact_rewrite(whole, rewriter, wanted)
        if literal is not None:
            found.append(literal)
        size = len(whole) if literal is None else len(literal)
        if size <= _MAX_GATES_TO_OPTIMISE:
            optimised = _optimised_rewrite(whole, literal, pairs, rewriter, wanted)
            if optimised is not None and optimised != literal:
                found.append(optimised)
    return found


def _gates_on(source: QuantumCircuit, nbit: int) -> QuantumCircuit | None:
    """Its standard gates on `nbit` qubits. None if it has anything that cannot be translated."""
    whole = QuantumCircuit(nbit)
    opened = standard_circuit(source, timed=False)
    for step in opened.data:
        if isinstance(step.operation, IDLE):
            continue
        if not isinstance(step.operation, QiskitGate) or _is_wide_matrix(step.operation):
            return None
        whole.append(step.operation, wires_of(opened, step), copy=False)
    return whole


def _is_wide_matrix(operation: Operation) -> bool:
    """Such a gate takes minutes to take apart, into far more gates than a search holds."""
    return isinstance(operation, UnitaryGate) and operation.num_qubits > MAX_MATRIX_QUBITS + 1


def _action(circuit: Circuit | QuantumCircuit) -> Matrix:
    """The matrix scaled to norm 1 or, where that is too large, the image of a random state."""
    nbit = circuit.nbit if isinstance(circuit, Circuit) else circuit.num_qubits
    if nbit <= MAX_MATRIX_QUBITS:
        matrix = circuit.unitary() if isinstance(circuit, Circuit) else matrix_of(circuit)
        return matrix / math.sqrt(1 << nbit)
    steps = circuit.to_qiskit() if isinstance(circuit, Circuit) else circuit
    return np.asarray(random_statevector(1 << nbit, seed=0).evolve(steps).data)


def _exact_rewrite(circuit: QuantumCircuit, rewriter: Rewriter, wanted: Matrix) -> Circuit | None:
    """The circuit in the set's gates, if it fits them and then has the `wanted` action."""
    with suppress(DoesNotFitError, QiskitError):
        rewritten = rewriter.rewrite(circuit)
        if 1 - abs(np.vdot(wanted, _action(rewritten))) <= _MAX_ERROR:
            return rewritten
    return None


def _optimised_rewrite(
    whole: QuantumCircuit, literal: Circuit | None, pairs: Pairs | None, rewriter: Rewriter, wanted: Matrix
) -> Circuit | None:
    """The best of Qiskit's optimised versions that can be rewritten. `literal` is `whole` rewritten gate by gate."""
    exported = None if literal is None else literal.to_qiskit()
    for version in _optimised_versions(whole, exported, pairs):
        rewritten = _exact_rewrite(version, rewriter, wanted)
        if rewritten is not None:
            return rewritten
    if exported and not rewriter.has_rotations:
        # Qiskit's usual resynthesis brings in arbitrary angles, which fixed gates cannot follow.
        return _exact_rewrite(_level_three(exported, _CLIFFORD_T, routing_method="none"), rewriter, wanted)
    return None


def _optimised_versions(
    whole: QuantumCircuit, literal: QuantumCircuit | None, pairs: Pairs | None
) -> list[QuantumCircuit]:
    """Qiskit's versions in U and CNOT with every qubit brought home, the fewest CNOTs first."""
    nbit = whole.num_qubits
    graph = coupling_map(nbit, pairs)
    versions = []
    # Without routing, Qiskit keeps to the pairs that the circuit already uses.
    unrouted = whole if pairs is None else literal
    if unrouted:
        versions.append(_level_three(unrouted, routing_method="none"))
    routing = {} if pairs is None else {"coupling_map": graph, "initial_layout": list(range(nbit))}
    seeds = _ROUTING_SEEDS if pairs and len(whole) <= _MAX_GATES_FOR_SEVERAL_SEEDS else 1
    for seed in range(seeds):
        with suppress(QiskitError):  # raised if the pairs do not connect the qubits
            routed = _level_three(whole, seed_transpiler=seed, **routing)
            version = _brought_home(routed, graph, seed)
            if version is not None:
                versions.append(version)
    return sorted(versions, key=lambda version: (version.num_nonlocal_gates(), len(version)))


def _brought_home(routed: QuantumCircuit, graph: CouplingMap, seed: int) -> QuantumCircuit | None:
    """A routed circuit, followed by SWAPs that return each qubit to where it began. None if the pairs cannot."""
    nbit = graph.size()
    places = routed.layout.final_index_layout() if routed.layout else list(range(nbit))
    home = QuantumCircuit(nbit).compose(routed)
    if places == sorted(places):
        return home
    if not graph.is_connected():
        return None
    swapper = ApproximateTokenSwapper(graph.graph.to_undirected(multigraph=False), seed=seed)
    for first, second in swapper.map({place: qubit for qubit, place in enumerate(places)}):
        home.swap(first, second)
    return _level_three(home, routing_method="none")


@default_routing()
def _level_three(circuit: QuantumCircuit, basis: Sequence[str] = ("u", "cx"), **options: Any) -> QuantumCircuit:
    options.setdefault("seed_transpiler", 0)
    return transpile(circuit, basis_gates=list(basis), optimization_level=3, qubits_initially_zero=False, **options)
