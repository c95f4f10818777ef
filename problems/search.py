import numpy as np

from qga import RX, Candidate, CPhase, Goal, oracle_gate


def flip_sign(state: np.ndarray, mark: int) -> None:
    """The oracle: negate the marked basis state's amplitude, in place."""
    state[mark] *= -1


Oracle = oracle_gate("Oracle", flip_sign, self_inverse=True, label="Uf")


class Search(Candidate):
    """Grover's problem: end in the state whose sign the oracle flips, whichever that is."""

    gates = (RX, CPhase, Oracle)
    fitness = ("error", "mean_error")
    max_nbit = 8

    @classmethod
    def goal(cls, nbit: int) -> Goal:
        return Goal.family(range(2**nbit), lambda mark: Goal.outcome(mark, nbit=nbit))

    def listing(self) -> str:
        """The output for each mark."""
        return "\n".join(
            f"mark {mark:0{self.nbit}b}: P = {abs(output[mark]) ** 2:.6f}  "
            + " ".join(f"{abs(z):.2f}∠{np.angle(z) / np.pi * (abs(z) > 1e-9):+z.2f}π" for z in output)
            for mark, output in enumerate(self.outputs)
        )
