"""Rounding an exact circuit of free one-qubit gates to words of fixed gates, such as Clifford+T."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from qga.circuit import kinds
from qga.circuit.circuit import Circuit
from qga.circuit.gate import Gate, GateKind, Matrix
from qga.circuit.words import bloch_rotation, cheapest_words
from qga.genetic.scoring.kernels.layout import Genes
from qga.genetic.scoring.scorer import Scorer

_MAX_WORDS = 600  # in Clifford+T, all with up to three T gates
_TRIES = (2, 2, 1, 1)  # among the words of each cost, the cheapest first
_EXACT = 1e-11  # the error up to which a circuit counts as exact
_CONJUGATE = [1, -1, -1, -1]  # times a unit quaternion, this gives its inverse
_NOT_ZERO = [1e-12, 0, 0, 0]  # added to a quaternion, so that it can always be normalised


@dataclass(frozen=True, eq=False)
class Words:
    """The cheapest words of some fixed one-qubit gates, as arrays in which to look for the nearest.

    Attributes:
        letters: The gates of each word, in the order they act.
        costs: Shape (words,).
        rotations: What each does to the Bloch sphere, of shape (words, 3, 3).
        quaternions: The same as a gene holds it, (w, x, y, z), of shape (words, 4).
    """

    letters: list[tuple[GateKind, ...]]
    costs: np.ndarray
    rotations: np.ndarray
    quaternions: np.ndarray

    @classmethod
    def of(cls, costs: Mapping[GateKind, int]) -> "Words":
        """The words of these gates, each of which has the given cost."""
        words = cheapest_words(costs, _MAX_WORDS)
        rotations = np.array([word.rotation for word in words])
        x, y, z, w = Rotation.from_matrix(rotations).as_quat().T
        return cls(
            letters=[word.letters for word in words],
            costs=np.array([word.cost for word in words]),
            rotations=rotations,
            quaternions=np.column_stack([w, x, y, z]),
        )

    def nearest(self, matrix: Matrix, axis: int | None) -> list[int]:
        """The positions of the words to try in a gate's place, the cheapest first.

        Args:
            matrix: The gate's.
            axis: 0, 1 or 2 if a rotation about X, Y or Z after the gate does not count, since it can move on.
        """
        rotation = bloch_rotation(matrix)
        if axis is None:
            closeness = np.einsum("wij,ij->w", self.rotations, rotation)
        else:
            # Rounded, so that of words that are equally close the shortest comes first.
            closeness = np.round(self.rotations[:, axis] @ rotation[axis], 6)
        chosen: list[int] = []
        for cost, tries in zip(np.unique(self.costs), _TRIES, strict=False):
            members = np.flatnonzero(self.costs == cost)
            for _ in range(tries):
                members = self._unlike(members, chosen, axis)
                if len(members):
                    chosen.append(int(members[closeness[members].argmax()]))
        return chosen

    def _unlike(self, members: np.ndarray, chosen: list[int], axis: int | None) -> np.ndarray:
        """The members that differ from every chosen word, and by more than a rotation about `axis`."""
        if axis is not None:
            for other in chosen:
                alignment = self.rotations[members, axis] @ self.rotations[other, axis]
                members = members[alignment < 1 - 1e-9]
        return np.setdiff1d(members, chosen, assume_unique=True)


def round_to_words(scorer: Scorer, genes: Genes, words: Words) -> Circuit | None:
    """Make each free gate, from first to last, the cheapest word that the later ones can make up for.

    Args:
        scorer: Tunes the gates that are still free.
        genes: An exact circuit. It is not changed.
        words: What the free gates may become.

    Returns:
        An exact circuit without free gates, or None if one of them has no such word.
    """
    gates = scorer.decode(genes).gates
    rounded: list[Gate] = []
    for position, gate in enumerate(gates):
        if gate.kind is not kinds.EULER:
            rounded.append(gate)
            continue
        # Tuning has moved the gate since `gates` were decoded.
        (current,) = scorer.decode(genes[position : position + 1]).gates
        axis, next_free = _passage(gates, position)
        for word in words.nearest(current.matrix(), axis):
            trial = _with_word(genes, position, words.quaternions[word], axis, next_free)
            if scorer.tune(trial, iterations=150, stall=0.01, bar=_EXACT).mean_error <= _EXACT:
                genes = trial
                rounded += [Gate(kind, gate.qubits) for kind in words.letters[word]]
                break
        else:
            return None
    return Circuit(scorer.nbit, tuple(rounded))


def _passage(gates: Sequence[Gate], position: int) -> tuple[int | None, int]:
    """The axis of the rotations that commute from this gate to the next free one on its qubit, and that one's place.

    The axis is None if no rotation does.
    """
    (qubit,) = gates[position].qubits
    bases: set[str | None] = set()
    for later in range(position + 1, len(gates)):
        gate = gates[later]
        if qubit not in gate.wires:
            continue
        if gate.kind is kinds.EULER:
            basis = bases.pop() if len(bases) == 1 else None
            if basis:
                return "XYZ".index(basis), later
            break
        bases.add(gate.basis_on(qubit))
    return None, position


def _with_word(genes: Genes, position: int, word: np.ndarray, axis: int | None, next_free: int) -> Genes:
    """A copy with one gate frozen at the quaternion `word`. What is left over about `axis` joins the next free gate."""
    trial = genes.copy()
    quaternions = trial["values"][:, :4]
    if axis is not None:
        left_over = _product(quaternions[position], word * _CONJUGATE)
        about_axis = left_over * [1, *np.eye(3)[axis]] + _NOT_ZERO
        quaternions[next_free] = _product(quaternions[next_free], about_axis / np.linalg.norm(about_axis))
    quaternions[position] = word
    trial["frozen"][position] = True
    return trial


def _product(later: np.ndarray, earlier: np.ndarray) -> np.ndarray:
    """Of two quaternions."""
    a, b, c, d = later.tolist()
    w, x, y, z = earlier.tolist()
    return np.array(
        [
            a * w - b * x - c * y - d * z,
            a * x + b * w + c * z - d * y,
            a * y - b * z + c * w + d * x,
            a * z + b * y - c * x + d * w,
        ]
    )
