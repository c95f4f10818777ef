from pathlib import Path
from typing import Annotated, Literal

from qga import CNOT, SU2, Candidate, Goal


class Unitary(Candidate):
    """Your own matrix or circuit, with the fewest two-qubit gates."""

    gates = (SU2, CNOT)
    minimize = "cx"
    max_gates = 400

    @classmethod
    def goal(
        cls,
        nbit: int | None,
        target: Annotated[str | Path, "a .npy, text, OpenQASM or Synthetiq file, or toffoli, fredkin, cccx, qft:N"],
        endian: Annotated[Literal["big", "little"], "little if the file is in Qiskit's order"] = "big",
    ) -> Goal:
        return Goal.read_unitary(target, endian=endian, nbit=nbit)
