"""What a circuit should do, stated as cases: an input, a context, and what is wanted of the output."""

from __future__ import annotations

import sys
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qga.circuit.gate import Matrix
from qga.genetic.scoring.goal_arguments import (
    MAX_QUBITS as MAX_QUBITS,
    State,
    as_iterable,
    as_numbers,
    as_vector,
    check_shape,
    check_size,
    check_unitary,
    implied_nbit,
    name_or_path,
    states_with_outcome,
)
from qga.support.errors import InputError, as_list, require_number, wrong_argument

CostFunction = Callable[[Matrix], ArrayLike]
GoalKind = Literal["amplitudes", "outcome", "cost"]

# A state whose norm is this close to 1 leaves no weight for its free entries.
_NORM_TOLERANCE = 1.001e-5


@dataclass(frozen=True, eq=False, repr=False)
class Goal:
    """The aim of a search: cases, each an input state and what is wanted of its output.

    Make one with a class method. They raise `InputError` for a bad argument, and for a goal of more than
    16 qubits or 2²⁰ amplitudes. A state is given by its bits (`"011"`), by its number (`3`), or as a vector,
    which is normalised. Qubit 0 is the most significant bit.

    A circuit's `error` is the mean error of the cases that share a free phase, and the worst such mean when
    there are several. Its `mean_error` is the mean over all cases, and its `worst_error` the worst single case.

    Attributes:
        nbit: The number of qubits.
        inputs: The state that each case starts in, shape (cases, 2ⁿ).
        contexts: For each case, the value that oracle gates read, or None.
        kind: Whether outputs are scored by their amplitudes, by an outcome's probability, or by `cost`.
        wanted: The output of each case, shape (cases, 2ⁿ), with zero in free entries.
        specified: Which entries of `wanted` count. For an outcome, those are the ones that must vanish.
        groups: An ascending number for each case. The cases of a group share their free phase.
        cost: The function that `minimize` was given.
        lowest: The least possible cost, or None if it is unknown.
        known_circuit: A Qiskit circuit that is known to meet the goal, or None.
    """

    nbit: int
    inputs: Matrix
    contexts: tuple[Hashable, ...]
    kind: GoalKind
    wanted: Matrix
    specified: NDArray[np.bool_]
    groups: NDArray[np.int64]
    cost: CostFunction | None = None
    lowest: float | None = 0.0
    known_circuit: Any = None

    def __repr__(self) -> str:
        return f"<Goal: {len(self.inputs)} cases on {self.nbit} qubits>"

    @classmethod
    def unitary(cls, matrix: ArrayLike, *, free: ArrayLike | None = None) -> Goal:
        """A matrix T up to a global phase, with error 1 − |Tr(T†U)|/2ⁿ.

        Args:
            matrix: The target, shape (2ⁿ, 2ⁿ). The masked entries of a masked array are free.
            free: True in the entries that may be anything, in the same shape. The error is then half the
                squared distance on the others, per column that has any.

        Example:
            >>> Goal.unitary(np.diag([1, 1, 1, -1]))
            <Goal: 4 cases on 2 qubits>
        """
        target = as_numbers(matrix, "the matrix")
        check_shape(target)
        if free is None and np.ma.is_masked(matrix):
            free = np.ma.getmask(matrix)
        specified = np.ones(target.shape, bool) if free is None else as_numbers(free, "free") == 0
        if specified.shape != target.shape:
            raise InputError(f"free must have the matrix's shape {target.shape}, got {specified.shape}")
        target = np.where(specified, target, 0)
        check_unitary(target, specified)
        # Each column that is not wholly free is a case.
        used = specified.any(axis=0)
        inputs = np.eye(len(target), dtype=complex)[used]
        return cls._one_group("amplitudes", inputs, target.T[used], specified.T[used])

    @classmethod
    def state(cls, wanted: State, *, nbit: int | None = None, start: State = 0) -> Goal:
        """One state up to its phase, with error 1 − |⟨wanted|output⟩|.

        Args:
            wanted: The state to prepare.
            nbit: The number of qubits, needed if both states are numbers.
            start: The state that the circuit acts on.

        Example:
            >>> Goal.state([1, 0, 0, 1]).wanted.real.round(3).tolist()
            [[0.707, 0.0, 0.0, 0.707]]
        """
        return cls.cases([(start, wanted)], nbit=nbit)

    @classmethod
    def read_unitary(cls, source: Any, *, endian: Literal["big", "little"] = "big", nbit: int | None = None) -> Goal:
        """A unitary from any target. If that is a circuit, it also seeds the search.

        Args:
            source: A name, a file, an array, or a Qiskit or QuTiP object.
            endian: Whether qubit 0 is the most (`"big"`) or the least significant bit of the source's numbers.
            nbit: The number of qubits, for a source that leaves it open.

        Example:
            >>> Goal.read_unitary("toffoli")
            <Goal: 8 cases on 3 qubits>
        """
        from qga.formats.targets.reading import read_unitary

        require_number("nbit", nbit, 1, whole=True)
        target = read_unitary(name_or_path(source), endian=endian, nbit=nbit)
        return replace(cls.unitary(target.values, free=target.free), known_circuit=target.circuit)

    @classmethod
    def read_state(cls, source: Any, *, endian: Literal["big", "little"] = "big", nbit: int | None = None) -> Goal:
        """A state to prepare from |0…0⟩, from any target. The arguments are those of `read_unitary`.

        Example:
            >>> Goal.read_state("ghz:3").nbit
            3
        """
        from qga.formats.targets.reading import read_state

        require_number("nbit", nbit, 1, whole=True)
        target = read_state(name_or_path(source), endian=endian, nbit=nbit)
        return replace(cls.state(target.values), known_circuit=target.circuit)

    @classmethod
    def cases(
        cls,
        pairs: Mapping[Any, State] | Iterable[tuple[State, State]],
        *,
        nbit: int | None = None,
        phases: Literal["shared", "free"] = "shared",
    ) -> Goal:
        """An output for each of some inputs. Other inputs may go anywhere.

        Args:
            pairs: A mapping from input to output, or a list of such pairs.
            nbit: The number of qubits, needed if all states are numbers.
            phases: `"shared"` allows one phase for all outputs, and the error is 1 − |mean overlap|.
                `"free"` gives each its own, and the error is the worst case's.

        Example:
            >>> Goal.cases({"00": "00", "10": "11"})
            <Goal: 2 cases on 2 qubits>
        """
        items = pairs.items() if isinstance(pairs, Mapping) else pairs
        listed = as_list("cases", items, "(input, output) pairs")
        if not listed or any(not isinstance(pair, tuple | list) or len(pair) != 2 for pair in listed):
            raise InputError("cases must be one or more (input, output) pairs")
        if not isinstance(phases, str) or phases not in ("shared", "free"):
            raise InputError(f"phases must be 'shared' or 'free', got {phases!r}")
        if nbit is None:
            nbit = implied_nbit(state for pair in listed for state in pair)
        check_size(nbit, len(listed))
        inputs = np.array([as_vector(start, nbit) for start, _ in listed])
        wanted = np.array([as_vector(output, nbit) for _, output in listed])
        goal = cls._one_group("amplitudes", inputs, wanted, np.ones(wanted.shape, bool))
        return goal if phases == "shared" else replace(goal, groups=np.arange(len(listed)))

    @classmethod
    def outcome(
        cls,
        wanted: int | str | Iterable[int | str],
        *,
        nbit: int,
        qubits: int | Iterable[int] | None = None,
        start: State = 0,
    ) -> Goal:
        """A result of measuring some qubits, with error 1 − its probability.

        Args:
            wanted: The result as bits or as a number, or several that are equally good.
            nbit: The number of qubits of the circuit.
            qubits: Those that are measured, from 0, in the order of the result's bits. By default all.
            start: The state that the circuit acts on.

        Example:
            >>> Goal.outcome(["01", "10"], nbit=3, qubits=[0, 2]).kind
            'outcome'
        """
        check_size(nbit, 1)
        forbidden = ~states_with_outcome(wanted, qubits, nbit)
        inputs = as_vector(start, nbit)[None]
        return cls._one_group("outcome", inputs, np.zeros_like(inputs), forbidden[None])

    @classmethod
    def minimize(
        cls, cost: CostFunction, *, nbit: int, lowest: float | None = None, inputs: Iterable[State] = (0,)
    ) -> Goal:
        """The least value of any cost that Python computes, with error cost − `lowest`.

        Args:
            cost: Takes a batch of outputs, shape (circuits, cases, 2ⁿ), and gives a real number for each
                circuit. It should be smooth, and may be called from several threads.
            nbit: The number of qubits.
            lowest: The least possible cost. Without it the error is the cost itself, and is never called solved.
            inputs: The state that each case starts in.

        Example:
            >>> def mean_z(outputs):
            ...     return abs(outputs[:, 0]) ** 2 @ [1, -1]
            >>> Goal.minimize(mean_z, nbit=1, lowest=-1).lowest
            -1.0
        """
        if not callable(cost):
            raise InputError(f"cost must be a function, got {type(cost).__name__}")
        require_number("lowest", lowest, -sys.float_info.max)
        is_single = isinstance(inputs, str | Integral)
        listed: list[Any] = [inputs] if is_single else as_list("inputs", inputs, "a list of states")
        check_size(nbit, len(listed))
        starts = np.array([as_vector(state, nbit) for state in listed])
        goal = cls._one_group("cost", starts, np.zeros_like(starts), np.zeros(starts.shape, bool))
        return replace(goal, cost=cost, lowest=None if lowest is None else float(lowest))

    @classmethod
    def all_of(cls, goals: Iterable[Goal]) -> Goal:
        """One circuit meets several goals, each up to its own phase. The error is the worst one's.

        Args:
            goals: Goals on the same qubits, which are all outcomes, all amplitudes, or one cost.

        Example:
            >>> Goal.all_of([Goal.state("11"), Goal.state("01", start="10")])
            <Goal: 2 cases on 2 qubits>
        """
        parts = []
        cases = 0
        for part in as_iterable("goals", goals, "a list of Goals"):
            if not isinstance(part, Goal):
                raise InputError(f"expected a Goal, got {type(part).__name__}")
            cases += len(part.inputs)
            check_size(part.nbit, cases)
            parts.append(part)
        if not parts:
            raise InputError("there are no goals to combine")
        if len({(part.nbit, part.kind, part.cost, part.lowest) for part in parts}) > 1:
            raise InputError(
                "goals to combine need the same qubits, and to be all outcomes, all amplitudes or one cost"
            )
        first_groups = np.cumsum([0, *(part.groups[-1] + 1 for part in parts[:-1])])
        groups = [part.groups + first for part, first in zip(parts, first_groups, strict=True)]
        return replace(
            parts[0],
            inputs=np.concatenate([part.inputs for part in parts]),
            contexts=tuple(context for part in parts for context in part.contexts),
            wanted=np.concatenate([part.wanted for part in parts]),
            specified=np.concatenate([part.specified for part in parts]),
            groups=np.concatenate(groups),
        )

    @classmethod
    def family(cls, contexts: Iterable[Hashable], goal_for: Callable[[Any], Goal]) -> Goal:
        """One circuit meets a goal in every context. The error is the worst one's.

        Args:
            contexts: The values that oracle gates read, such as the marked state in Grover's problem.
            goal_for: Gives the goal of a context.

        Example:
            >>> Goal.family(range(4), lambda marked: Goal.outcome(marked, nbit=2)).contexts
            (0, 1, 2, 3)
        """

        def in_context(context: Hashable) -> Goal:
            if not isinstance(context, Hashable):
                raise InputError(f"a context must be hashable, such as a number or a tuple; got {context!r}")
            goal = goal_for(context)
            if not isinstance(goal, Goal):
                return goal  # for `all_of` to refuse
            return replace(goal, contexts=(context,) * len(goal.inputs))

        if not callable(goal_for):
            raise wrong_argument("goal_for", "a function from a context to its Goal", goal_for)
        return cls.all_of(map(in_context, as_iterable("contexts", contexts, "a list or a range")))

    def anchors(self) -> Matrix:
        """The one state that each case must end in up to a phase, shape (cases, 2ⁿ).

        All are zero if some case leaves more open than its phase.
        """
        anchors = self.wanted
        if not anchors.any():
            # An outcome fixes the state only if it allows a single basis state.
            allowed = ~self.specified.astype(bool)
            anchors = np.where(allowed.sum(axis=1, keepdims=True) == 1, allowed, 0)
        are_whole = np.abs(np.linalg.norm(anchors, axis=1) - 1).max() <= _NORM_TOLERANCE
        return anchors.astype(complex) if are_whole else np.zeros(anchors.shape, complex)

    def with_ancillas(self, count: int) -> Goal:
        """The same goal with `count` further qubits, last, that start in 0 and must end in 0."""
        check_size(self.nbit + count, len(self.inputs))
        if self.kind == "cost":
            raise InputError("a goal that is a cost takes no ancillas; give its function the extra qubits instead")
        ground = np.eye(1, 1 << count)
        return replace(
            self,
            nbit=self.nbit + count,
            inputs=np.kron(self.inputs, ground).astype(complex),
            wanted=np.kron(self.wanted, ground).astype(complex),
            specified=np.kron(~self.specified, ground) == 0,
        )

    def undoing(self) -> Goal | None:
        """The goal of the inverse circuit, with an error for each wrong bit.

        Overlap alone gives no hint on the way to a state such as GHZ, but disentangling it gains qubit by qubit.

        Returns:
            None unless this goal is one whole state, prepared from a basis state.
        """
        is_one_state = len(self.inputs) == 1 and self.kind == "amplitudes" and self.specified.all()
        if not is_one_state or np.count_nonzero(self.inputs) > 1:
            return None
        start = np.abs(self.inputs).argmax()
        wrong_bits = np.bitwise_count(np.arange(1 << self.nbit) ^ start).astype(float)
        # The kernels take weights between 0 and 1 in place of a mask.
        weights: Any = np.sqrt(wrong_bits / self.nbit)[None]
        return replace(self, inputs=self.wanted, wanted=np.zeros_like(self.wanted), specified=weights)

    @classmethod
    def _one_group(cls, kind: GoalKind, inputs: Matrix, wanted: Matrix, specified: NDArray[np.bool_]) -> Goal:
        """Cases that share a phase and have no context."""
        cases, size = inputs.shape
        nbit = size.bit_length() - 1
        return cls(nbit, inputs, (None,) * cases, kind, wanted, specified, np.zeros(cases, np.int64))
