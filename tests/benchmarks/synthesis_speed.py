"""Gate counts and times for given targets, beside BQSKit and Qiskit. Qiskit's Operator checks every result.

python tests/benchmarks/synthesis_speed.py [--seeds N] [SECTION]

bqskit                   the default; needs `pip install bqskit==1.2.1`. Whole calls on a bare matrix, with no hint
hard                     a random 3-qubit unitary and the 4-qubit Toffoli. Goal: each count within 60 s
clifford FILE:TCOUNT...  Synthetiq specifications in clifford+t. Goal: each T-count within 100 s
states                   W and GHZ states as vectors, with no hint, beside Qiskit's StatePreparation

No search starts from a circuit, so qga can lose every row.
"""

import argparse
import math
import statistics
import time
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

import numpy as np
from qiskit import qasm2, transpile
from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import StatePreparation
from qiskit.quantum_info import Operator, random_unitary

import qga
from qga.formats.targets.reading import read_unitary

WORKERS = 2
MAX_ERROR = 1e-9
ALLOWED = {"cx+u3": {"cx", "u3", "u"}, "clifford+t": {"cx", "h", "x", "y", "z", "s", "sdg", "t", "tdg"}}


def exchanging(size, first, second):
    matrix = np.eye(size, dtype=complex)
    matrix[[first, second]] = matrix[[second, first]]
    return matrix


def fourier(size):
    return np.exp(2j * np.pi * np.outer(range(size), range(size)) / size) / np.sqrt(size)


# Name, matrix, coupling, BQSKit's optimisation level.
BESIDE_BQSKIT = [
    ("Toffoli", exchanging(8, 6, 7), "all", 3),
    ("Toffoli on a line", exchanging(8, 6, 7), "line", 3),
    ("Fredkin", exchanging(8, 5, 6), "all", 3),
    ("Fourier 3", fourier(8), "all", 3),
    ("Fourier 3 on a line", fourier(8), "line", 3),
    ("Fourier 4", fourier(16), "all", 1),
]


@dataclass
class Trials:
    """A count and the seconds of the whole call for each seed. An inexact result counts as infinite."""

    counts: list = field(default_factory=list)
    seconds: list = field(default_factory=list)

    @property
    def median_seconds(self):
        return statistics.median(self.seconds)

    def __str__(self):
        listed = " ".join(f"{count:g}" for count in self.counts)
        return f"counts {listed}, median {self.median_seconds:.3f} s, slowest {max(self.seconds):.3f} s"


def matrix_of(circuit):
    """With qubit 1 most significant."""
    return Operator(circuit).reverse_qargs().data


def error_of(made, wanted, free=None):
    """Half the squared distance at the best phase, over the given entries: 1 − |Tr(T†U)|/N if that is all of them."""
    given = np.ones(wanted.shape, bool) if free is None else ~free
    cases = 1 if wanted.ndim == 1 else given.any(axis=0).sum()
    made, wanted = made[given], wanted[given]
    return np.linalg.norm(made - np.exp(1j * np.angle(np.vdot(wanted, made))) * wanted) ** 2 / (2 * cases)


def checked_count(result, wanted, free, gates, coupling):
    """The CNOT count, or for clifford+t the T-count, of the exported circuit. Infinite if it is not exact."""
    circuit = qasm2.loads(result.qasm)
    counts = circuit.count_ops()
    if strangers := set(counts) - ALLOWED[gates]:
        raise SystemExit(f"seed {result.seed}: {sorted(strangers)} are not in {gates}")
    for step in circuit.data:
        wires = [circuit.find_bit(qubit).index for qubit in step.qubits]
        if coupling == "line" and max(wires) - min(wires) > 1:
            raise SystemExit(f"seed {result.seed}: {step.name} on {wires} is not on the line")
    made = matrix_of(circuit)
    if (error := error_of(made if wanted.ndim == 2 else made[:, 0], wanted, free)) > MAX_ERROR + 1e-12:
        if result.solved:
            raise SystemExit(f"seed {result.seed}: called solved, but Qiskit finds an error of {error:.2g}")
        return math.inf
    return counts.get("t", 0) + counts.get("tdg", 0) if gates == "clifford+t" else counts.get("cx", 0)


def run_qga(target, wanted, seeds, *, limit=None, free=None, gates="cx+u3", coupling="all", seconds=60):
    """As a user calls it, or with `limit` until a circuit has no more CNOTs or T gates than that."""
    key = "t" if gates == "clifford+t" else "cx"
    hint = {} if limit is None else {"until": f"error<={MAX_ERROR},{key}<={limit}", "time": seconds}
    trials = Trials()
    for seed in range(1, seeds + 1):
        start = time.perf_counter()
        result = qga.synthesize(
            target, state=wanted.ndim == 1, gates=gates, coupling=coupling, seed=seed, workers=WORKERS, **hint
        )
        trials.seconds.append(time.perf_counter() - start)
        trials.counts.append(checked_count(result, wanted, free, gates, coupling))
    return trials


def run_bqskit(matrix, coupling, level, seeds):
    """Its runtime starts before the clock, as qga's kernels are loaded before it."""
    import bqskit
    from bqskit.compiler import Compiler
    from bqskit.qis import UnitaryMatrix

    nbit = len(matrix).bit_length() - 1
    model = bqskit.MachineModel(nbit, list(pairwise(range(nbit))) if coupling == "line" else None)
    trials = Trials()
    with Compiler(num_workers=WORKERS) as compiler:  # with no address, it listens on loopback only
        for seed in range(1, seeds + 1):
            start = time.perf_counter()
            circuit = bqskit.compile(
                UnitaryMatrix(matrix),
                model,
                optimization_level=level,
                max_synthesis_size=nbit,
                synthesis_epsilon=MAX_ERROR,
                compiler=compiler,
                seed=seed,
            )
            trials.seconds.append(time.perf_counter() - start)
            loaded = qasm2.loads(circuit.to("qasm"))
            is_exact = error_of(matrix_of(loaded), matrix) <= MAX_ERROR + 1e-12
            trials.counts.append(loaded.count_ops().get("cx", 0) if is_exact else math.inf)
    return trials


def qiskit_cnots(circuit):
    """Level 3's count with every qubit left in place."""
    options = {"basis_gates": ["u3", "cx"], "optimization_level": 3, "seed_transpiler": 1}
    optimised = transpile(circuit, **options)
    # Qiskit drops swaps and relabels the outputs, unless routing is off.
    if optimised.layout and optimised.layout.final_index_layout() != list(range(circuit.num_qubits)):
        optimised = transpile(circuit, routing_method="none", **options)
    return optimised.count_ops().get("cx", 0)


def beside_bqskit(arguments):
    for name, matrix, coupling, level in BESIDE_BQSKIT:
        theirs = run_bqskit(matrix, coupling, level, arguments.seeds)
        yield f"{name}\n  BQSKit at level {level}: {theirs}"
        ours = run_qga(matrix, matrix, arguments.seeds, coupling=coupling)
        yield f"  qga: {ours}; {theirs.median_seconds / ours.median_seconds:.1f} times sooner"
        limit = statistics.median_low(theirs.counts)
        told = run_qga(matrix, matrix, arguments.seeds, coupling=coupling, limit=limit)
        yield f"  qga, told to stop at {limit}: {told}"


def hard(arguments):
    for name, matrix, limit in (
        ("Random 3-qubit unitary", random_unitary(8, seed=1).data, 15),
        ("4-qubit Toffoli", exchanging(16, 14, 15), 18),
        ("4-qubit Toffoli", exchanging(16, 14, 15), 14),
    ):
        yield f"{name}, told to stop at {limit}: {run_qga(matrix, matrix, arguments.seeds, limit=limit)}"


def clifford(arguments):
    for path, _, limit in (item.rpartition(":") for item in arguments.files):
        target = read_unitary(path)
        trials = run_qga(
            path, target.values, arguments.seeds, limit=int(limit), free=target.free, gates="clifford+t", seconds=100
        )
        yield f"{Path(path).name}, told to stop at {limit}: {trials}"


def states(arguments):
    for name, nbit, support in (("w:4", 4, [1, 2, 4, 8]), ("ghz:5", 5, [0, 31])):
        state = np.zeros(1 << nbit, complex)
        state[support] = len(support) ** -0.5
        start = time.perf_counter()
        cnots = qiskit_cnots(QuantumCircuit(nbit).compose(StatePreparation(state)))
        seconds = time.perf_counter() - start
        yield f"{name}: Qiskit {cnots} in {seconds:.2f} s; qga {run_qga(state, state, arguments.seeds)}"


def main():
    sections = {"bqskit": beside_bqskit, "hard": hard, "clifford": clifford, "states": states}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("section", nargs="?", choices=sections, default="bqskit")
    parser.add_argument("files", nargs="*", metavar="FILE")
    parser.add_argument("--seeds", type=int, default=5, help="run seeds 1 to this (default 5)")
    arguments = parser.parse_intermixed_args()
    if bool(arguments.files) != (arguments.section == "clifford"):
        parser.error("clifford needs files, and the other sections take none")
    if arguments.section == "clifford" and not all(item.rpartition(":")[2].isdigit() for item in arguments.files):
        parser.error("give each specification as FILE:TCOUNT")
    qga.synthesize("cz", gen=1)  # loads the kernels
    for line in sections[arguments.section](arguments):
        print(line, flush=True)


if __name__ == "__main__":
    main()
