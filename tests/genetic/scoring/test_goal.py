import numpy as np
import pytest

from qga import Goal, InputError


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Goal.unitary(np.eye(3)), "size 3, which is not a power of two"),
        (lambda: Goal.unitary(np.ones((2, 4))), "must be square"),
        (lambda: Goal.unitary([[1, 1], [0, 1]]), "not unitary"),
        (lambda: Goal.unitary([[1, 0], [0]]), "regular array"),
        (lambda: Goal.unitary([[1, 0], [0, np.nan]]), "row 2 of the matrix holds NaN"),
        (lambda: Goal.unitary(np.eye(2), free=np.ones((2, 2))), "every entry"),
        (lambda: Goal.state([0, 0]), "norm above 0"),
        (lambda: Goal.state(3), "need nbit"),
        (lambda: Goal.state(4, nbit=2), "no basis state of 2 qubits"),
        (lambda: Goal.cases({"01": "1"}), "'1' is no basis state of 2 qubits"),
        (lambda: Goal.outcome(0, nbit=2, qubits=[2]), "from 0 to 1"),
        (lambda: Goal.outcome(0, nbit=40), "nbit must be from 1 to 16"),
        (lambda: Goal.family(range(2**16), lambda k: Goal.outcome(k, nbit=16)), "limit of 1,048,576 amplitudes"),
        (lambda: Goal.all_of([Goal.state("0"), Goal.outcome(0, nbit=1)]), "all outcomes, all amplitudes"),
    ],
)
def test_a_bad_goal_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()
