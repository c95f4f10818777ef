from functools import reduce
from typing import Annotated

import numpy as np

from qga import CNOT, RY, Candidate, Goal

X, Z = np.array([[0, 1], [1, 0]]), np.diag([1, -1])


class GroundState(Candidate):
    """The ground state of a transverse-field Ising chain, found by its energy alone."""

    gates = (RY, CNOT)
    tolerance = 1e-6
    max_nbit = 10

    @classmethod
    def goal(cls, nbit: int, field: Annotated[float, "the transverse field, in units of the coupling"] = 1.0) -> Goal:
        def term(pauli: np.ndarray, *sites: int) -> np.ndarray:
            return reduce(np.kron, [pauli if site in sites else np.eye(2) for site in range(nbit)])

        hamiltonian = -sum(term(Z, k, k + 1) for k in range(nbit - 1)) - field * sum(term(X, k) for k in range(nbit))

        def energy(outputs: np.ndarray) -> np.ndarray:
            states = outputs[:, 0]
            return (states.conj() * (states @ hamiltonian)).real.sum(axis=1)

        # The exact energy only sets the zero of the error; the search sees nothing of the exact state.
        return Goal.minimize(energy, nbit=nbit, lowest=np.linalg.eigvalsh(hamiltonian)[0])
