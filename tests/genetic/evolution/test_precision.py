"""An error is called within a limit only if it is."""

import math

import numpy as np
import pytest
from qiskit.quantum_info import Operator, random_unitary

import qga


def nearly_identity(error):
    """RZ(θ) is 1 − cos(θ/2) = 2·sin²(θ/4) from the identity, and no Clifford gate is nearer."""
    angle = 4 * math.asin(math.sqrt(error / 2))
    return np.diag(np.exp([-0.5j * angle, 0.5j * angle]))


@pytest.mark.filterwarnings("ignore::qga.Note")
@pytest.mark.parametrize("limit", [1e-9, 1e-12, 1e-13, 2e-14])
@pytest.mark.parametrize("factor", [0.8, 1.2])
def test_a_near_miss_is_told_from_a_hit(limit, factor):
    settings = {"gates": "clifford", "gen": 2, "workers": 1}
    target = nearly_identity(factor * limit)
    result = qga.synthesize(target, tolerance=limit, **settings)
    assert result.best.error == pytest.approx(factor * limit, abs=1e-15)
    assert result.solved == (factor < 1)
    assert (qga.synthesize(target, until=f"error<={limit}", **settings).stop == "until") == (factor < 1)


def test_the_finest_tolerance_is_reached():
    target = random_unitary(4, seed=3).data
    result = qga.synthesize(target, tolerance=1e-14, workers=1)
    made = Operator(result.to_qiskit()).reverse_qargs().data
    assert result.solved
    assert np.linalg.norm(made - target) ** 2 / 8 <= 1e-14


@pytest.mark.parametrize("limit", [0, 1e-20, 1e-15])
def test_a_limit_below_the_resolution_is_never_met(limit):
    with pytest.warns(qga.Note, match="cannot resolve"):
        by_tolerance = qga.synthesize("cz", tolerance=limit, workers=1)
    with pytest.warns(qga.Note, match="cannot resolve"):
        by_bound = qga.synthesize("cz", until=f"error<={limit}", workers=1)
    assert not by_tolerance.solved
    assert by_tolerance.stop == by_bound.stop == "converged"
    assert max(by_tolerance.best.error, by_bound.best.error) <= 1e-14


def test_a_large_cost_is_resolved_less_finely():
    class Offset(qga.Candidate):
        gates = (qga.RY,)

        @classmethod
        def goal(cls, nbit=1):
            return qga.Goal.minimize(lambda outputs: 1e9 + abs(outputs[:, 0, 0]) ** 2, nbit=1, lowest=1e9)

    with pytest.warns(qga.Note, match="below 1e-05"):
        assert not qga.search(Offset, gen=2, workers=1).solved
