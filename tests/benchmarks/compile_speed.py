"""Compiling gates to a schedule. The goal is 10,000 gates in 2 s, and ten times as many in ten times as long.

python tests/benchmarks/compile_speed.py
"""

import time
from math import pi

import numpy as np

from qga import GateEngine
from qga.pulse import Program


def random_program(gates, any_angle):
    rng, program = np.random.default_rng(0), Program()
    for kind, qubit, angle in zip(
        rng.integers(3, size=gates),
        rng.integers(4, size=gates).tolist(),
        rng.uniform(-pi, pi, gates).tolist(),
        strict=True,
    ):
        if kind == 0:
            program.gate("cz", qubit, qubit + 1)
        else:
            program.gate("rz" if kind == 1 else "prx", qubit, angle=angle if kind == 1 or any_angle else pi / 2)
    return program


engine = GateEngine(nbit=5)
engine.compile(random_program(200, False))
for any_angle in (False, True):
    for gates in (10_000, 100_000):
        program = random_program(gates, any_angle)
        start = time.perf_counter()
        engine.compile(program)
        print(f"{gates:,} gates, {'PRX at any angle' if any_angle else 'SX'}: {time.perf_counter() - start:.2f} s")
