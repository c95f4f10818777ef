"""The integrators beside QuTiP's, on the same Hamiltonian at equal accuracy. The goal is 30 times faster.

    OMP_NUM_THREADS=1 python tests/benchmarks/dynamics_speed.py

Both evolve the computational states alone.
QuTiP is timed at the loosest tolerance at which the two fidelities agree to 1e-6. This takes some minutes.
"""

import os
import resource
import tempfile
import time

import numpy as np
import qutip
import scqubits  # noqa: F401  (imports are not timed)
from scipy.optimize import least_squares  # noqa: F401

from qga import Circuit, GateEngine
from qga.device.spectrum import qubit_spectra
from qga.physics.dynamics import fidelity
from qga.physics.dynamics.integrator import Integrator
from qga.physics.dynamics.reference import QutipModel


def timed(function):
    start = time.perf_counter()
    return function(), time.perf_counter() - start


def fourier(nbit):
    def stage(k):
        return [f"H{k}", *(f"P{k}{other}(1/{2 ** (other - k)})" for other in range(k + 1, nbit + 1))]

    swaps = [f"SWAP{k}{nbit + 1 - k}" for k in range(1, nbit // 2 + 1)]
    return Circuit.parse(" ".join([gate for k in range(1, nbit + 1) for gate in stage(k)] + swaps))


def computational_columns(model):
    """Only the columns that qga computes too, advanced together."""
    solver = qutip.SESolver(model.hamiltonian, options=model.options)
    final = solver.run(qutip.Qobj(model.inputs.astype(complex)), [0, model.duration_ns]).final_state
    return model.outputs @ final.full()


def compare(label, circuit, noisy):
    schedule, target = GateEngine().verify(circuit).pulses, circuit.unitary()
    spectra, identity = qubit_spectra(schedule.device.qubits), np.eye(len(target), dtype=complex)

    def simulator():
        return Integrator(schedule.device, spectra, noisy=noisy)

    def ours():
        propagator, channel = simulator().run(schedule)
        return (
            fidelity.channel_fidelity(channel, target)
            if noisy
            else fidelity.gate_fidelity(propagator.apply(identity), target)
        )

    def theirs(tolerance):
        model = QutipModel(simulator(), schedule, tolerance)
        if noisy:
            return timed(lambda: fidelity.channel_fidelity(model, target))
        return timed(lambda: fidelity.gate_fidelity(computational_columns(model), target))

    value, seconds = min((timed(ours) for _ in range(5)), key=lambda run: run[1])
    for tolerance in (1e-7, 1e-8, 1e-9, 1e-10, 1e-11):
        exact, peer = theirs(tolerance)
        if abs(value - exact) < 1e-6:
            break
    assert abs(value - exact) < 1e-6
    print(f"{label}: QuTiP {peer:.2f} s, qga {seconds * 1e3:.1f} ms ({peer / seconds:.0f}×), {value - exact:.0e} apart")


def calibrate():
    engine = GateEngine(nbit=3)
    return [engine.calibrate_gate(*gate) for gate in [*(("prx", k) for k in range(3)), ("cz", (0, 1)), ("cz", (1, 2))]]


if __name__ == "__main__":
    GateEngine().verify("X1")
    with tempfile.TemporaryDirectory() as folder:
        os.environ["QGA_CACHE_DIR"] = folder
        print(f"calibrating three qubits from nothing: {timed(calibrate)[1]:.1f} s (goal 5)")
        verdict, seconds = timed(lambda: GateEngine().verify(fourier(5)))
        peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
        print(f"Fourier 5 with noise: {seconds:.1f} s (goal 30), {peak_mb:.0f} MB (goal 1000)")
        for repeats in (20, 200):
            verdict, seconds = timed(
                lambda repeats=repeats: GateEngine().verify("H1 NOT2[1] RY2(0.3) NOT3[2] T3 " * repeats)
            )
            print(f"{sum(verdict.native_counts.values())} native gates: {seconds:.1f} s")
        compare("noisy CZ", Circuit.parse("P12(1)"), noisy=True)
        compare("Fourier-3 propagator", fourier(3), noisy=False)
