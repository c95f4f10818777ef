"""Adjusting what each task of a wide circuit is to do, so that together they come closest to the target.

The gates of a circuit may be inexact on purpose, but a pulse plays any unitary about as well as its neighbours.
"""

from collections.abc import Sequence

import numpy as np

from qga.physics.dynamics.evolution import LocalMap, advance
from qga.physics.dynamics.fidelity import nearest_isometry

_MOST_SWEEPS = 200
_SMALLEST_GAIN = 1e-7
# A pull towards the present matrix, which settles whatever the target leaves open.
_INERTIA = 1e-3


def aimed(steps: Sequence[LocalMap], inputs: np.ndarray, wanted: np.ndarray) -> list[LocalMap]:
    """Unitaries on the same qubits as `steps`, whose product takes `inputs` nearer to `wanted`.

    The overlap is linear in each matrix, so given the others its best value is a polar factor.

    Args:
        steps: The unitaries to start from, in the order in which they act.
        inputs: States with an axis for each qubit and one for the cases, shape (2, …, 2, cases).
        wanted: What they should become, in the same shape.
    """
    result = list(steps)
    cases = inputs.shape[-1]
    overlap = 0.0
    for _ in range(_MOST_SWEEPS):
        state = inputs
        # The costate is `wanted`, taken back through the steps that are still to come.
        inverses = (LocalMap(step.axes, step.matrix.conj().T) for step in reversed(result))
        costate = advance(wanted, inverses)
        global_phase = np.angle(np.vdot(costate, state))
        costate = costate * np.exp(1j * global_phase)
        for place, step in enumerate(result):
            costate = advance(costate, [step])
            others = [axis for axis in range(state.ndim) if axis not in step.axes]
            gradient = np.tensordot(costate, state.conj(), (others, others)).reshape(step.matrix.shape) / cases
            result[place] = LocalMap(step.axes, nearest_isometry(gradient + _INERTIA * step.matrix))
            state = advance(state, [result[place]])
        previous = overlap
        overlap = abs(np.vdot(wanted, state)) / cases
        if overlap - previous < _SMALLEST_GAIN:
            break
    return result
