"""Scoring a 30-gate circuit, beside Qulacs building and running it. The goal is 20 times faster, one core each.

    pip install ".[bench]" && OMP_NUM_THREADS=1 python tests/benchmarks/scoring_speed.py

Both compute the Fourier error, which takes every basis state. qga is timed as the search calls it, from compiled
code, and also through one Python call.
"""

import time

import numpy as np
import qulacs
from numba import njit

from qga import Circuit, Goal
from qga.genetic.scoring.kernels.score import evaluate
from qga.genetic.scoring.scorer import Scorer


@njit
def score_repeatedly(sim, genes, count):
    total = 0.0
    for _ in range(count):
        total += evaluate(sim, genes)
    return total / count


def random_circuit(nbit, rng):
    def gate():
        first, second = rng.permutation(nbit)[:2] + 1
        angle = rng.uniform(-1, 1)
        return rng.choice([f"RY{first}({angle})", f"P{first}{second}({angle})", f"SWAP{first}{second}"])

    return Circuit.parse(" ".join(gate() for _ in range(30)), nbit)


def qulacs_error(steps, nbit, state, targets):
    circuit = qulacs.QuantumCircuit(nbit)
    for name, wires, argument in steps:
        if name == "RY":
            circuit.add_RotY_gate(wires[0], argument)
        elif name == "SWAP":
            circuit.add_SWAP_gate(*wires)
        else:
            gate = qulacs.gate.DenseMatrix(wires[1], argument)
            gate.add_control_qubit(wires[0], 1)
            circuit.add_gate(gate)
    overlap = 0
    for basis, target in enumerate(targets):
        state.set_computational_basis(basis)
        circuit.update_quantum_state(state)
        overlap += qulacs.state.inner_product(target, state)
    return 1 - abs(overlap) / len(targets)


def fastest(function, calls):
    def once():
        start = time.perf_counter()
        for _ in range(calls):
            function()
        return (time.perf_counter() - start) / calls

    return min(once() for _ in range(7))


def compare(nbit):
    index = np.arange(2**nbit)
    fourier = np.exp(2j * np.pi * np.outer(index, index) / 2**nbit) / 2 ** (nbit / 2)
    circuit, scorer = random_circuit(nbit, np.random.default_rng(nbit)), Scorer(Goal.unitary(fourier), ())
    genes = scorer.encode(circuit)
    steps = [
        (gate.name, [nbit - 1 - wire for wire in gate.wires], gate.angles[0] if gate.name == "RY" else gate.matrix())
        for gate in circuit
    ]
    state, targets = qulacs.QuantumState(nbit), [qulacs.QuantumState(nbit) for _ in index]
    for target, column in zip(targets, fourier.T, strict=True):
        target.load(np.ascontiguousarray(column))
    assert abs(score_repeatedly(scorer.record, genes, 1) - qulacs_error(steps, nbit, state, targets)) < 1e-12

    peer = fastest(lambda: qulacs_error(steps, nbit, state, targets), 200)
    compiled = fastest(lambda: score_repeatedly(scorer.record, genes, 1000), 10) / 1000
    called = fastest(lambda: scorer.errors(genes), 2000)
    print(
        f"{nbit} qubits: Qulacs {peer * 1e6:.0f} µs, qga {compiled * 1e6:.2f} µs ({peer / compiled:.0f}×), "
        f"from Python {called * 1e6:.2f} µs ({peer / called:.0f}×)"
    )


if __name__ == "__main__":
    for nbit in (3, 4, 5):
        compare(nbit)
