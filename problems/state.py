from pathlib import Path
from typing import Annotated, Literal

from qga import CNOT, SU2, Candidate, Goal


class State(Candidate):
    """Your own state from |0…0⟩, with the fewest two-qubit gates."""

    gates = (SU2, CNOT)
    minimize = "cx"
    max_gates = 400

    @classmethod
    def goal(
        cls,
        nbit: int | None,
        target: Annotated[str | Path, "a .npy, text or OpenQASM file, or bell, ghz:N, w:N"],
        endian: Annotated[Literal["big", "little"], "little if the file is in Qiskit's order"] = "big",
    ) -> Goal:
        return Goal.read_state(target, endian=endian, nbit=nbit)
