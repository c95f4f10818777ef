import numpy as np

from qga import RXYZ, Candidate, Goal, generator_gate

X = np.array([[0, 1], [1, 0]])
MS = generator_gate("MS", np.kron(X, X))


class Ions(Candidate):
    """A controlled phase from Mølmer–Sørensen gates."""

    gates = (RXYZ, MS)
    fitness = ("error", "depth")

    @classmethod
    def goal(cls, nbit: int, turns: float = 1.0) -> Goal:
        diagonal = np.ones(2**nbit, complex)
        diagonal[-1] = np.exp(1j * np.pi * turns)
        return Goal.unitary(np.diag(diagonal))
