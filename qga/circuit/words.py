"""The cheapest words of fixed one-qubit gates, such as those of Clifford+T."""

import heapq
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import count

import numpy as np
from numpy.typing import NDArray

from qga.circuit import kinds
from qga.circuit.gate import GateKind, Matrix

_PAULIS = np.array(list(kinds.PAULI.values()))
_DECIMALS = 6  # rotations that agree this far are the same


@dataclass(frozen=True, eq=False)
class Word:
    """A product of fixed one-qubit gates. Tables are cached, so its arrays must not be changed.

    Attributes:
        letters: The gates, in the order they act.
        cost: The sum of their costs.
        matrix: Their product, of shape (2, 2).
        rotation: What that does to the Bloch sphere, of shape (3, 3).
    """

    letters: tuple[GateKind, ...]
    cost: int
    matrix: Matrix
    rotation: NDArray[np.float64]


def bloch_rotation(matrix: Matrix) -> NDArray[np.float64]:
    """What a one-qubit gate does to the Bloch sphere, which is all but its phase."""
    return np.einsum("iab,bc,jcd,ad->ij", _PAULIS, matrix, _PAULIS, matrix.conj()).real / 2


def cheapest_words(costs: Mapping[GateKind, int], limit: int) -> tuple[Word, ...]:
    """The cheapest products of some gates that differ by more than a phase.

    Args:
        costs: The cost of each fixed one-qubit gate. Their order decides between words that are equally good.
        limit: The most words to find.

    Returns:
        The words by cost and then by length, beginning with the empty one.

    Example:
        >>> words = cheapest_words({kinds.BUILT_IN["S"]: 0}, limit=10)
        >>> [word.letters for word in words]
        [(), (S,), (S, S), (S, S, S)]
    """
    return _table(tuple(costs.items()), limit)


@lru_cache(maxsize=16)
def _table(costs: tuple[tuple[GateKind, int], ...], limit: int) -> tuple[Word, ...]:
    """Dijkstra's search, in which a step adds one letter."""
    alphabet = []
    for kind, cost in costs:
        matrix = kind.matrix((), 1)
        alphabet.append(Word((kind,), cost, matrix, bloch_rotation(matrix)))

    found: dict[bytes, Word] = {}
    arrivals = count()
    # Cost, length, order of arrival, a word that has been found, and the letter to add to it.
    waiting: list[tuple[int, int, int, Word, Word]] = []

    def keep(word: Word) -> None:
        found[_key(word.rotation)] = word
        for letter in alphabet:
            heapq.heappush(waiting, (word.cost + letter.cost, len(word.letters) + 1, next(arrivals), word, letter))

    keep(Word((), 0, np.eye(2, dtype=complex), np.eye(3)))
    while waiting and len(found) < limit:
        cost, _, _, start, last = heapq.heappop(waiting)
        rotation = last.rotation @ start.rotation
        if _key(rotation) not in found:
            keep(Word(start.letters + last.letters, cost, last.matrix @ start.matrix, rotation))
    return tuple(found.values())


def _key(rotation: NDArray[np.float64]) -> bytes:
    # Adding zero makes −0.0 and 0.0 the same bytes.
    return (np.round(rotation, _DECIMALS) + 0.0).tobytes()
