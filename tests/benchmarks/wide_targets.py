"""Searches on many qubits, to an exact answer or for two minutes.

python tests/benchmarks/wide_targets.py
"""

import qga

JOBS = {
    "ghz:12": lambda **budget: qga.synthesize("ghz:12", state=True, **budget),
    "w:12": lambda **budget: qga.synthesize("w:12", state=True, **budget),
    "Fourier 6": lambda **budget: qga.search("fourier", nbit=6, **budget),
    "Fourier 7": lambda **budget: qga.search("fourier", nbit=7, **budget),
}

if __name__ == "__main__":
    for name, job in JOBS.items():
        for seed in (1, 2, 3):
            result = job(until="error<=1e-9", time=120, seed=seed, workers=2)
            entanglers = sum(len(gate.wires) > 1 for gate in result.best.circuit)
            print(f"{name}, seed {seed}: error {result.best.error:.2g}, {entanglers} entanglers,", end=" ")
            print(f"{result.search_seconds:.1f} s", flush=True)
