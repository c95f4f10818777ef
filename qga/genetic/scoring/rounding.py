"""Rounding an exact circuit of free one-qubit gates to words of fixed gates, such as Clifford+T."""

import heapq
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np
from scipy.spatial.transform import Rotation

from qga.circuit import kinds
from qga.circuit.circuit import Circuit
from qga.circuit.gate import Gate, GateKind, Matrix
from qga.genetic.scoring.kernels.layout import Genes
from qga.genetic.scoring.scorer import Scorer

_WORDS = 600  # in Clifford+T, all with up to three T gates
_TRIES = (2, 2, 1, 1)  # for each class of words, the cheapest first
_EXACT = 1e-11
_PAULIS = np.array(list(kinds.PAULI.values()))


def _rotation(matrix: Matrix) -> np.ndarray:
    """What a one-qubit gate does to the Bloch sphere, which is all but its phase."""
    return np.einsum("iab,bc,jcd,ad->ij", _PAULIS, matrix, _PAULIS, matrix.conj()).real / 2


@dataclass(frozen=True, eq=False)
class Words:
    """The cheapest products of some fixed one-qubit gates."""

    letters: list[tuple[GateKind, ...]]
    costs: np.ndarray
    rotations: np.ndarray
    quaternions: np.ndarray

    @classmethod
    def of(cls, costs: Mapping[GateKind, int]) -> "Words":
        order = count()
        found: dict[bytes, tuple[tuple[GateKind, ...], int, np.ndarray]] = {}
        turns = {kind: _rotation(kind.matrix((), 1)) for kind in costs}
        queue: list[tuple[int, int, int, tuple[GateKind, ...], np.ndarray]] = [(0, 0, next(order), (), np.eye(3))]
        while queue and len(found) < _WORDS:
            cost, length, _, word, rotation = heapq.heappop(queue)
            if (key := (np.round(rotation, 6) + 0.0).tobytes()) not in found:
                found[key] = word, cost, rotation
                for kind, turn in turns.items():
                    heapq.heappush(queue, (cost + costs[kind], length + 1, next(order), (*word, kind), turn @ rotation))
        letters, word_costs, rotations = zip(*found.values(), strict=True)
        x, y, z, w = Rotation.from_matrix(np.array(rotations)).as_quat().T
        return cls(list(letters), np.array(word_costs), np.array(rotations), np.column_stack([w, x, y, z]))

    def nearest(self, matrix: Matrix, axis: int | None) -> list[int]:
        """Words to try in a gate's place. A turn about `axis` after it does not count, since it can move on."""
        rotation = _rotation(matrix)
        whole = np.einsum("wij,ij->w", self.rotations, rotation)
        # Of words that are equally close, the shortest comes first.
        closeness = whole if axis is None else np.round(self.rotations[:, axis] @ rotation[axis], 6)
        chosen: list[int] = []
        for cost, tries in zip(np.unique(self.costs), _TRIES, strict=False):
            members = np.flatnonzero(self.costs == cost)
            for _ in range(tries):
                for other in chosen if axis is not None else ():
                    members = members[self.rotations[members, axis] @ self.rotations[other, axis] < 1 - 1e-9]
                if len(members := np.setdiff1d(members, chosen, assume_unique=True)):
                    chosen.append(int(members[closeness[members].argmax()]))
        return chosen


def _product(later: np.ndarray, earlier: np.ndarray) -> np.ndarray:
    (a, b, c, d), (w, x, y, z) = later.tolist(), earlier.tolist()
    return np.array(
        [
            a * w - b * x - c * y - d * z,
            a * x + b * w + c * z - d * y,
            a * y - b * z + c * w + d * x,
            a * z + b * y - c * x + d * w,
        ]
    )


def _way_on(gates: Sequence[Gate], position: int) -> tuple[int | None, int]:
    """The axis of the turns that commute from this gate to the next free one on its qubit, and that one's place."""
    (qubit,) = gates[position].qubits
    bases: set[str] = set()
    for later in range(position + 1, len(gates)):
        if qubit in gates[later].wires:
            if gates[later].kind is kinds.EULER:
                return ("XYZ".index(min(bases)), later) if len(bases) == 1 and "" not in bases else (None, position)
            bases.add(gates[later].basis_on(qubit) or "")
    return None, position


def round_to_words(scorer: Scorer, genes: Genes, words: Words) -> Circuit | None:
    """Each free gate in turn becomes the cheapest word that the later ones can make up for. None if one cannot."""
    genes, gates = genes.copy(), scorer.decode(genes).gates
    rounded: list[Gate] = []
    for position, gate in enumerate(gates):
        if gate.kind is not kinds.EULER:
            rounded.append(gate)
            continue
        (qubit,), matrix = gate.qubits, scorer.decode(genes[position : position + 1]).gates[0].matrix()
        axis, heir = _way_on(gates, position)
        for word in words.nearest(matrix, axis):
            trial = genes.copy()
            if axis is not None:
                rest = _product(genes["values"][position, :4], words.quaternions[word] * [1, -1, -1, -1])
                turn = rest * [1, *np.eye(3)[axis]] + [1e-12, 0, 0, 0]
                trial["values"][heir, :4] = _product(genes["values"][heir, :4], turn / np.linalg.norm(turn))
            trial["values"][position, :4], trial["frozen"][position] = words.quaternions[word], True
            if scorer.tune(trial, iterations=150, stall=0.01, bar=_EXACT).mean_error <= _EXACT:
                genes = trial
                rounded += [Gate(kind, (qubit,)) for kind in words.letters[word]]
                break
        else:
            return None
    return Circuit(scorer.nbit, tuple(rounded))
