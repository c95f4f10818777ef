"""The compiled merge and invert rules, against Qiskit."""

import numpy as np
from hypothesis import given, settings, strategies as st
from numba import njit

from qga import CNOT, RXYZ, SU2, SWAP, Circuit, CPhase, Fixed, Goal
from qga.genetic.evolution.kernels.genes import invert
from qga.genetic.evolution.kernels.simplify import gather_swaps, merge_genes
from qga.genetic.scoring.scorer import Scorer

from references import circuits, distance_up_to_phase, qiskit_matrix

EVERYTHING = [gate_type.with_controls("ANY") for gate_type in (RXYZ, SU2, CPhase, Fixed, CNOT, SWAP)]
SIMULATORS = {nbit: Scorer(Goal.unitary(np.eye(2**nbit)), EVERYTHING) for nbit in (1, 2, 3)}


@njit
def rewrite(sim, genes, length, inverted):
    for position in range(length * inverted):
        invert(sim, genes[position])
    gather_swaps(sim, genes, length)
    return merge_genes(sim, genes, length)


def rewritten(circuit, inverted=False):
    scorer = SIMULATORS[circuit.nbit]
    genes = np.resize(scorer.encode(circuit)[:: -1 if inverted else 1], len(circuit) + 1)
    return scorer.decode(genes[: rewrite(scorer.record, genes, len(circuit), inverted)])


@settings(max_examples=400)
@given(circuits(max_qubits=3), st.booleans())
def test_the_unitary_is_kept(circuit, inverted):
    expected = qiskit_matrix(circuit).conj().T if inverted else qiskit_matrix(circuit)
    assert distance_up_to_phase(qiskit_matrix(rewritten(circuit, inverted)), expected) < 1e-6


def test_merging_sees_past_commuting_gates_and_swaps():
    assert str(rewritten(Circuit.parse("T1 NOT2[1] P13(0.5) SWAP12 T2"))) == "S1 NOT2[1] P13(0.5π) SWAP12"
