"""Decay leads to numbers too small for a float. They are rightly zero, whatever the user gave `numpy.seterr`."""

import numpy as np

# A decorator, which leaves the caller's settings as it found them.
quiet_underflow = np.errstate(under="ignore")
_NEGLIGIBLE = 1e-100  # its square is still a float


def without_negligible(values: np.ndarray) -> np.ndarray:
    """The values with the negligible ones set to zero, so that later arithmetic on them does not underflow."""
    return np.where(np.abs(values) < _NEGLIGIBLE, 0, values)
