import math
from fractions import Fraction

import pytest

from qga.circuit.angles import simple_fraction


@pytest.mark.parametrize("fraction", [Fraction(0), Fraction(-7, 12), Fraction(3, 10), Fraction(100_001, 1024)])
@pytest.mark.parametrize("tolerance", [1e-9, 1e-6])
@pytest.mark.parametrize("side", [-1, 1])
def test_a_fraction_is_found_within_the_tolerance_and_no_further(fraction, tolerance, side):
    angle = float(fraction) * math.pi
    assert simple_fraction(angle + side * 0.99 * tolerance, tolerance) == fraction
    assert simple_fraction(angle + side * 1.01 * tolerance, tolerance) is None
    assert simple_fraction(angle + side * 5 * tolerance, tolerance) is None
