from qga import Candidate, Controls, Fixed, Goal


class Simple(Candidate):
    """Reach the basis state |0…011⟩ with controlled H, T and T†."""

    gates = (Fixed.with_gates("H", "T", "Ti").with_controls(Controls.ANY),)
    fitness = ("error", "gates", "controls")

    @classmethod
    def goal(cls, nbit: int) -> Goal:
        return Goal.state(0b11, nbit=nbit)
