"""The cost of controls that come close to the device's limits."""

from math import sqrt

import numpy as np

from qga.support.compiled.jit import entry

# In the knots' own unit, radians. The wall is about as stiff as the fidelity, so it does not slow the descent,
# and it starts far enough inside the limit that a converged pulse has not passed through.
_STIFFNESS, _MARGIN = 0.3, 0.002


@entry
def limit_penalty(
    knots: np.ndarray, amplitudes: np.ndarray, slews: np.ndarray, first_flux: int, gradient: np.ndarray
) -> float:
    """A quadratic wall for `knots[knot, port]`, whose gradient is added to `gradient`.

    `amplitudes[port]` bounds a knot and `slews[port]` the step to the next. Flux, from `first_flux` on, stays below 0.
    """
    cost = 0.0
    for port in range(knots.shape[1]):
        if amplitudes[port] == 0:
            continue
        amplitude = max(amplitudes[port] - _MARGIN, 0.95 * amplitudes[port])
        slew = max(slews[port] - _MARGIN, 0.95 * slews[port])
        for knot in range(1, len(knots)):
            value = knots[knot, port]
            change = value - knots[knot - 1, port]
            size = sqrt(value.real**2 + value.imag**2)
            if size > amplitude:
                cost += (size - amplitude) ** 2
                gradient[knot, port] += 2 * _STIFFNESS * (1 - amplitude / size) * value
            size = sqrt(change.real**2 + change.imag**2)
            if size > slew:
                cost += (size - slew) ** 2
                gradient[knot, port] += 2 * _STIFFNESS * (1 - slew / size) * change
                gradient[knot - 1, port] -= 2 * _STIFFNESS * (1 - slew / size) * change
            if port >= first_flux and knot < len(knots) - 1 and value.real > -_MARGIN:
                cost += (value.real + _MARGIN) ** 2
                gradient[knot, port] += 2 * _STIFFNESS * (value.real + _MARGIN)
    return _STIFFNESS * cost
