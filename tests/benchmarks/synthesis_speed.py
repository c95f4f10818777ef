"""Gate counts and times for given targets, beside BQSKit and Qiskit. Qiskit's Operator checks every result.

python tests/benchmarks/synthesis_speed.py [--seeds N] [SECTION]

bqskit                   the default; needs `pip install bqskit==1.2.1`. Goal: no more CNOTs, 10 times sooner
hard                     a random 3-qubit unitary and the 4-qubit Toffoli. Goal: each count within 60 s
clifford FILE:TCOUNT...  Synthetiq specifications in clifford+t. Goal: each T-count within 100 s
states                   W and GHZ states. Goal: no more CNOTs than Qiskit's StatePreparation
circuits FILE...         OpenQASM files, searched for --seconds each. Goal: no more CNOTs than Qiskit's level 3
"""

import argparse
import statistics
import time
from itertools import pairwise
from pathlib import Path

import numpy as np
from qiskit import qasm2, transpile
from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import StatePreparation
from qiskit.quantum_info import Operator, random_unitary

import qga
from qga.circuit.qasm_reader import read_unitary_qasm
from qga.targets.reading import read_unitary

WORKERS = 2
MAX_ERROR = 1e-9
ALLOWED = {"cx+u3": {"cx", "u3", "u"}, "clifford+t": {"cx", "h", "x", "y", "z", "s", "sdg", "t", "tdg"}}


def exchanging(size, first, second):
    matrix = np.eye(size, dtype=complex)
    matrix[[first, second]] = matrix[[second, first]]
    return matrix


def fourier(size):
    return np.exp(2j * np.pi * np.outer(range(size), range(size)) / size) / np.sqrt(size)


# Name, matrix, coupling, the CNOT count to reach, BQSKit's optimisation level.
BESIDE_BQSKIT = [
    ("Toffoli", exchanging(8, 6, 7), "all", 6, 3),
    ("Toffoli on a line", exchanging(8, 6, 7), "line", 8, 3),
    ("Fredkin", exchanging(8, 5, 6), "all", 7, 3),
    ("Fourier 3", fourier(8), "all", 6, 3),
    ("Fourier 3 on a line", fourier(8), "line", 8, 3),
    ("Fourier 4", fourier(16), "all", 18, 1),
]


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
    """The CNOT count, or for clifford+t the T-count, of the exported circuit. None if it is not exact."""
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
        return None
    return counts.get("t", 0) + counts.get("tdg", 0) if gates == "clifford+t" else counts.get("cx", 0)


def run_qga(target, wanted, limit, seeds, *, free=None, gates="cx+u3", coupling="all", seconds=60, stop=True):
    """A line of results over the seeds, and their median time. Without `stop` a search may go below `limit`."""
    problem, key = "unitary" if wanted.ndim == 2 else "state", "t" if gates == "clifford+t" else "cx"
    aim = {"until": f"error<={MAX_ERROR},{key}<={limit}"} if stop else {}
    counts, times = [], []
    for seed in range(1, seeds + 1):
        result = qga.search(
            problem,
            options={"target": target},
            gates=gates,
            coupling=coupling,
            time=seconds,
            seed=seed,
            workers=WORKERS,
            **aim,
        )
        counts.append(checked_count(result, wanted, free, gates, coupling))
        times.append(result.search_seconds)
    reached, median = sum(count is not None and count <= limit for count in counts), statistics.median(times)
    listed = " ".join("unsolved" if count is None else str(count) for count in counts)
    timing = f"median {median:.3f} s, slowest {max(times):.3f} s"
    return f"qga {key} {listed} ({reached} of {seeds} reach {limit}), {timing}", median


def run_bqskit(matrix, coupling, level):
    """BQSKit's CNOT count, error and seconds. Its runtime starts before the clock and is gone on return."""
    import bqskit
    from bqskit.compiler import Compiler
    from bqskit.qis import UnitaryMatrix

    nbit = len(matrix).bit_length() - 1
    model = bqskit.MachineModel(nbit, list(pairwise(range(nbit))) if coupling == "line" else None)
    with Compiler(num_workers=WORKERS) as compiler:  # with no address, it listens on loopback only
        start = time.perf_counter()
        circuit = bqskit.compile(
            UnitaryMatrix(matrix),
            model,
            optimization_level=level,
            max_synthesis_size=nbit,
            synthesis_epsilon=MAX_ERROR,
            compiler=compiler,
            seed=1,
        )
        seconds = time.perf_counter() - start
    loaded = qasm2.loads(circuit.to("qasm"))
    return loaded.count_ops().get("cx", 0), error_of(matrix_of(loaded), matrix), seconds


def qiskit_cnots(circuit):
    """Level 3's count with every qubit left in place."""
    options = {"basis_gates": ["u3", "cx"], "optimization_level": 3, "seed_transpiler": 1}
    optimised = transpile(circuit, **options)
    # Qiskit drops swaps and relabels the outputs, unless routing is off.
    if optimised.layout and optimised.layout.final_index_layout() != list(range(circuit.num_qubits)):
        optimised = transpile(circuit, routing_method="none", **options)
    return optimised.count_ops().get("cx", 0)


def beside_bqskit(arguments):
    for name, matrix, coupling, goal, level in BESIDE_BQSKIT:
        cnots, error, seconds = run_bqskit(matrix, coupling, level)
        line, median = run_qga(matrix, matrix, min(goal, cnots), arguments.seeds, coupling=coupling)
        peer = f"BQSKit level {level} cx {cnots} (error {error:.0e}) in {seconds:.1f} s"
        yield f"{name}: {peer}; {line}; ratio {seconds / median:.1f}"


def hard(arguments):
    for name, matrix, goal in (
        ("Random 3-qubit unitary", random_unitary(8, seed=1).data, 15),
        ("4-qubit Toffoli", exchanging(16, 14, 15), 18),
        ("4-qubit Toffoli", exchanging(16, 14, 15), 14),
    ):
        yield f"{name}: {run_qga(matrix, matrix, goal, arguments.seeds)[0]}"


def clifford(arguments):
    for path, _, goal in (item.rpartition(":") for item in arguments.files):
        target = read_unitary(path)
        line, _ = run_qga(
            path, target.values, int(goal), arguments.seeds, free=target.free, gates="clifford+t", seconds=100
        )
        yield f"{Path(path).name}: {line}"


def states(arguments):
    for name, nbit, support in (("w:4", 4, [1, 2, 4, 8]), ("ghz:5", 5, [0, 31])):
        state = np.zeros(1 << nbit, complex)
        state[support] = len(support) ** -0.5
        cnots = qiskit_cnots(QuantumCircuit(nbit).compose(StatePreparation(state)))
        line, _ = run_qga(name, state, cnots, arguments.seeds, seconds=arguments.seconds, stop=False)
        yield f"{name}: Qiskit cx {cnots}; {line}"


def circuits(arguments):
    for path in map(Path, arguments.files):
        circuit = read_unitary_qasm(path)
        cnots = qiskit_cnots(circuit)
        line, _ = run_qga(str(path), matrix_of(circuit), cnots, arguments.seeds, seconds=arguments.seconds, stop=False)
        yield f"{path.name}: Qiskit cx {cnots}; {line}"


def main():
    sections = {"bqskit": beside_bqskit, "hard": hard, "clifford": clifford, "states": states, "circuits": circuits}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("section", nargs="?", choices=sections, default="bqskit")
    parser.add_argument("files", nargs="*", metavar="FILE")
    parser.add_argument("--seeds", type=int, default=5, help="run seeds 1 to this (default 5)")
    parser.add_argument("--seconds", type=float, default=30, help="for each state or circuit (default 30)")
    arguments = parser.parse_intermixed_args()
    if bool(arguments.files) != (arguments.section in ("clifford", "circuits")):
        parser.error("clifford and circuits need files, and the other sections take none")
    if arguments.section == "clifford" and not all(item.rpartition(":")[2].isdigit() for item in arguments.files):
        parser.error("give each specification as FILE:TCOUNT")
    for line in sections[arguments.section](arguments):
        print(line, flush=True)


if __name__ == "__main__":
    main()
