"""The penalty for controls that come close to the device's limits."""

from math import sqrt

import numpy as np

from qga.support.compiled.jit import entry

# In the knots' own unit, radians. The wall is about as stiff as the fidelity, so it does not slow the descent,
# and it starts far enough inside the limit that a converged pulse has not passed through.
_STIFFNESS = 0.3
_MARGIN = 0.002
# The margin never takes more than the rest of a small limit.
_LEAST_SHARE = 0.95


@entry
def limit_penalty(
    knots: np.ndarray, max_amplitudes: np.ndarray, max_slews: np.ndarray, first_flux: int, gradient: np.ndarray
) -> float:
    """A quadratic wall just inside each limit.

    Args:
        knots: The controls, as [knot, port].
        max_amplitudes: The largest knot of each port.
        max_slews: The largest step from one knot to the next on each port.
        first_flux: The ports from this one on are flux, which has a further wall at 0.
        gradient: The penalty's gradient is added to it, as [knot, port].
    """
    squares = 0.0
    for port in range(knots.shape[1]):
        if max_amplitudes[port] == 0:
            continue
        amplitude_wall = max(max_amplitudes[port] - _MARGIN, _LEAST_SHARE * max_amplitudes[port])
        slew_wall = max(max_slews[port] - _MARGIN, _LEAST_SHARE * max_slews[port])
        for knot in range(1, len(knots)):
            value = knots[knot, port]
            amplitude = sqrt(value.real**2 + value.imag**2)
            if amplitude > amplitude_wall:
                squares += (amplitude - amplitude_wall) ** 2
                gradient[knot, port] += 2 * _STIFFNESS * (1 - amplitude_wall / amplitude) * value

            change = value - knots[knot - 1, port]
            slew = sqrt(change.real**2 + change.imag**2)
            if slew > slew_wall:
                squares += (slew - slew_wall) ** 2
                slope = 2 * _STIFFNESS * (1 - slew_wall / slew) * change
                gradient[knot, port] += slope
                gradient[knot - 1, port] -= slope

            is_inner_flux = port >= first_flux and knot < len(knots) - 1
            if is_inner_flux and value.real > -_MARGIN:
                squares += (value.real + _MARGIN) ** 2
                gradient[knot, port] += 2 * _STIFFNESS * (value.real + _MARGIN)
    return _STIFFNESS * squares
