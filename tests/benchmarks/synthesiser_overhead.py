"""What a call costs before its first generation: a synthesiser that is used again, beside a whole search.

    python tests/benchmarks/synthesiser_overhead.py

The goal is 1 ms. Every call has a new random target, so the memo never answers.
"""

import time
from statistics import median

from qiskit.quantum_info import random_unitary

import qga
from qga.genetic.evolution.settings import Budget, Constraints
from qga.genetic.evolution.synthesiser import Synthesiser

JOBS = [(2, "cx+u3"), (3, "cx+u3"), (4, "cx+u3"), (3, "clifford+t")]


def median_ms(function, arguments):
    times = []
    for argument in arguments:
        start = time.perf_counter()
        function(argument)
        times.append(time.perf_counter() - start)
    return 1e3 * median(times)


def measure(nbit, gates):
    targets = [random_unitary(2**nbit, seed=seed).data for seed in range(200)]
    goals = [qga.Goal.unitary(target) for target in targets]
    synthesiser = Synthesiser(nbit, Constraints(gates=gates))
    budget = Budget(gen=0, until="error<=1e-9")
    again = median_ms(lambda goal: synthesiser.solve(goal, budget), goals)
    whole = median_ms(lambda target: qga.synthesize(target, gates=gates, gen=0, workers=1), targets[:30])
    print(f"{nbit} qubits, {gates}: {again:.2f} ms; qga.synthesize {whole:.1f} ms ({whole / again:.0f} times as long)")


if __name__ == "__main__":
    for job in JOBS:
        measure(*job)
