"""Adjusting what each task of a wide circuit is to do, so that together they come closest to the target.

The gates of a circuit may be inexact on purpose, but a pulse plays any unitary about as well as its neighbours.
"""

from collections.abc import Sequence

import numpy as np

from qga.physics.dynamics.evolution import LocalMap, advance
from qga.physics.dynamics.fidelity import nearest_isometry

_SWEEPS = 200
_SMALLEST_GAIN = 1e-7
# A pull towards the present matrix, which settles whatever the target leaves open.
_INERTIA = 1e-3


def aimed(steps: Sequence[LocalMap], inputs: np.ndarray, wanted: np.ndarray) -> list[LocalMap]:
    """Unitaries on the same qubits that take `inputs` nearer to `wanted`, both with an axis a qubit and one of cases.

    The overlap is linear in each matrix, so given the others its best value is a polar factor.
    """
    result, cases, overlap = list(steps), inputs.shape[-1], 0.0
    for _ in range(_SWEEPS):
        state = inputs
        costate = advance(wanted, (LocalMap(each.axes, each.matrix.conj().T) for each in reversed(result)))
        costate = costate * np.exp(1j * np.angle(np.vdot(costate, state)))
        for place, step in enumerate(result):
            costate = advance(costate, [step])
            others = [axis for axis in range(state.ndim) if axis not in step.axes]
            pull = np.tensordot(costate, state.conj(), (others, others)).reshape(step.matrix.shape) / cases
            result[place] = LocalMap(step.axes, nearest_isometry(pull + _INERTIA * step.matrix))
            state = advance(state, [result[place]])
        previous, overlap = overlap, abs(np.vdot(wanted, state)) / cases
        if overlap - previous < _SMALLEST_GAIN:
            break
    return result
