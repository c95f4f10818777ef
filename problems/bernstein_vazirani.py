import numpy as np

from qga import Candidate, Fixed, Goal, oracle_gate


def add_parity(state: np.ndarray, secret: int) -> np.ndarray:
    """|x, y⟩ → |x, y ⊕ x·secret⟩, where y is the last qubit."""
    index = np.arange(len(state))
    return state[index ^ (np.bitwise_count(index >> 1 & secret) & 1)]


Oracle = oracle_gate("Oracle", add_parity, self_inverse=True, label="Uf")


class BernsteinVazirani(Candidate):
    """Read a secret bit string from an oracle for its parities. The last qubit takes the oracle's answer."""

    gates = (Fixed.with_gates("H", "X"), Oracle)
    max_nbit = 8

    @classmethod
    def goal(cls, nbit: int = 4) -> Goal:
        register = range(nbit - 1)
        return Goal.family(range(2 ** len(register)), lambda secret: Goal.outcome(secret, nbit=nbit, qubits=register))
