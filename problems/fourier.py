import math
from typing import Annotated

import numpy as np

from qga import RY, SWAP, Candidate, CPhase, Goal


class Fourier(Candidate):
    """The quantum Fourier transform, up to a global phase."""

    gates = (RY, CPhase, SWAP)
    fitness = ("error", "worst_error")
    max_nbit = 10

    @classmethod
    def goal(cls, nbit: int, inverse: Annotated[bool, "aim at the inverse transform"] = False) -> Goal:
        index, sign = np.arange(2**nbit), -1 if inverse else 1
        return Goal.unitary(np.exp(sign * 2j * math.pi * np.outer(index, index) / 2**nbit) / math.sqrt(2**nbit))

    def listing(self) -> str:
        """Each basis state's image, in polar form."""
        size = 2**self.nbit
        return "\n".join(
            f"|{state:0{self.nbit}b}⟩ → ("
            + " ".join(f"{abs(z) * math.sqrt(size):.2f}∠{np.angle(z) / math.pi:+z.3f}π" for z in image)
            + f")/√{size}"
            for state, image in enumerate(self.outputs)
        )
