from collections import Counter

import numpy as np

from qga.circuit import kinds
from qga.circuit.words import bloch_rotation, cheapest_words

CLIFFORD_T = {kinds.BUILT_IN[name]: int("T" in name) for name in ("H", "S", "T", "Ti")}


def test_clifford_t_has_the_known_number_of_gates_of_each_t_count():
    # 24 Clifford gates, and 24·3·2^(n−1) gates that need n T gates.
    words = cheapest_words(CLIFFORD_T, 1104)
    assert Counter(word.cost for word in words) == {0: 24, 1: 72, 2: 144, 3: 288, 4: 576}


def test_a_word_is_the_product_of_its_letters():
    for word in cheapest_words(CLIFFORD_T, 200):
        product = np.eye(2)
        for kind in word.letters:
            product = kind.matrix((), 1) @ product
        np.testing.assert_allclose(word.matrix, product, atol=1e-12)
        np.testing.assert_allclose(word.rotation, bloch_rotation(product), atol=1e-12)


def test_a_table_is_made_once_for_a_gate_set():
    assert cheapest_words(CLIFFORD_T, 50) is cheapest_words(dict(CLIFFORD_T), 50)
