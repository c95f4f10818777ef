"""What a circuit should do, stated as cases: an input, a context, and what is wanted of the output."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qga.circuit.gate import Matrix
from qga.support.errors import InputError, Note, as_list, require_number, wrong_argument

State = int | str | ArrayLike
"""A basis state by number (`3`) or by bits (`"011"`), or a vector of amplitudes."""
Cost = Callable[[Matrix], ArrayLike]

MAX_QUBITS = 16
MAX_AMPLITUDES = 1 << 20  # over all cases: a 10-qubit unitary
_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False, repr=False)
class Goal:
    """The aim of a search. Make one with a class method; qubit 0 is the most significant bit.

    Its `error` is the mean error of the cases that share a free phase, and the worst such mean when there are
    several. `mean_error` is the mean over all cases, and `worst_error` the worst single case.
    """

    nbit: int
    inputs: Matrix  # [case, amplitude]
    contexts: tuple[Hashable, ...]  # [case]
    kind: Literal["amplitudes", "outcome", "cost"]
    wanted: Matrix  # zero in free entries
    specified: NDArray[np.bool_]
    groups: NDArray[np.int64]  # ascending; cases of a group share their free phase
    cost: Cost | None = None
    lowest: float | None = 0.0
    known_circuit: Any = None  # a Qiskit circuit that is known to meet it

    def __repr__(self) -> str:
        return f"<Goal: {len(self.inputs)} cases on {self.nbit} qubits>"

    @classmethod
    def unitary(cls, matrix: ArrayLike, *, free: ArrayLike | None = None) -> Goal:
        """A matrix up to a global phase, with error 1 − |Tr(T†U)|/N. `free` or masked entries may be anything."""
        target = _numbers(matrix, "the matrix")
        if target.ndim != 2 or target.shape[0] != target.shape[1]:
            raise InputError(f"the matrix must be square, got shape {target.shape}")
        nbit = _width(len(target), "the matrix")
        _check_size(nbit, len(target))
        free = np.ma.getmask(matrix) if free is None and np.ma.is_masked(matrix) else free
        specified = np.ones(target.shape, bool) if free is None else _numbers(free, "free") == 0
        if specified.shape != target.shape:
            raise InputError(f"free must have the matrix's shape {target.shape}, got {specified.shape}")
        target = np.where(specified, target, 0)
        if not np.isfinite(target).all():
            raise InputError(f"row {np.argwhere(~np.isfinite(target))[0, 0] + 1} of the matrix holds NaN or infinity")
        used = specified.any(axis=0)
        if not used.any():
            raise InputError("every entry of the matrix is free")
        complete = target[:, specified.all(axis=0)]
        defect = np.abs(complete.conj().T @ complete - np.eye(complete.shape[1])).max(initial=0)
        defect = max(defect, *(np.linalg.norm(target, axis=axis).max() ** 2 - 1 for axis in (0, 1)))
        if defect > _TOLERANCE:
            raise InputError(f"the matrix is not unitary: T†T differs from 1 by {defect:.2g}")
        inputs = np.eye(len(target), dtype=complex)[used]
        return cls._of("amplitudes", inputs, target.T[used], specified.T[used])

    @classmethod
    def state(cls, wanted: State, *, nbit: int | None = None, start: State = 0) -> Goal:
        """One state up to its phase, with error 1 − |⟨wanted|output⟩|. `nbit` is needed if both are numbers."""
        return cls.cases([(start, wanted)], nbit=nbit)

    @classmethod
    def read_unitary(cls, source: Any, *, endian: Literal["big", "little"] = "big", nbit: int | None = None) -> Goal:
        """From a name, a file, an array, or a Qiskit or QuTiP object. A circuit also seeds the search."""
        from qga.formats.targets.reading import read_unitary

        require_number("nbit", nbit, 1, whole=True)
        target = read_unitary(_as_typed(source), endian=endian, nbit=nbit)
        return replace(cls.unitary(target.values, free=target.free), known_circuit=target.circuit)

    @classmethod
    def read_state(cls, source: Any, *, endian: Literal["big", "little"] = "big", nbit: int | None = None) -> Goal:
        """The same for a state from |0…0⟩."""
        from qga.formats.targets.reading import read_state

        require_number("nbit", nbit, 1, whole=True)
        target = read_state(_as_typed(source), endian=endian, nbit=nbit)
        return replace(cls.state(target.values), known_circuit=target.circuit)

    @classmethod
    def cases(
        cls,
        pairs: Mapping[Any, State] | Iterable[tuple[State, State]],
        *,
        nbit: int | None = None,
        phases: Literal["shared", "free"] = "shared",
    ) -> Goal:
        """Input→output pairs, up to one phase for all of them or, with `phases="free"`, one for each."""
        listed = as_list("cases", pairs.items() if isinstance(pairs, Mapping) else pairs, "(input, output) pairs")
        if not listed or any(not isinstance(pair, tuple | list) or len(pair) != 2 for pair in listed):
            raise InputError("cases must be one or more (input, output) pairs")
        if not isinstance(phases, str) or phases not in ("shared", "free"):
            raise InputError(f"phases must be 'shared' or 'free', got {phases!r}")
        if nbit is None:
            nbit = _implied_width(state for pair in listed for state in pair)
        _check_size(nbit, len(listed))
        inputs, wanted = (np.array([_vector(pair[side], nbit) for pair in listed]) for side in (0, 1))
        goal = cls._of("amplitudes", inputs, wanted, np.ones(wanted.shape, bool))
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
        """Measuring `qubits` (all by default) gives `wanted`, or one of several. The error is 1 − P."""
        _check_size(nbit, 1)
        measured = list(range(nbit) if qubits is None else qubits if isinstance(qubits, Iterable) else [qubits])
        are_qubits = all(_is_whole(qubit) and 0 <= qubit < nbit for qubit in measured)
        if not measured or not are_qubits or len(set(measured)) < len(measured):
            raise InputError(f"qubits must be distinct numbers from 0 to {nbit - 1}, got {measured}")
        outcomes = [wanted] if isinstance(wanted, str) or not isinstance(wanted, Iterable) else list(wanted)
        if not outcomes:
            raise InputError("no outcome is wanted")
        index, reading = np.arange(1 << nbit), np.zeros(1 << nbit, int)
        for qubit in measured:
            reading = 2 * reading + (index >> (nbit - 1 - qubit) & 1)
        forbidden = ~np.isin(reading, [_basis_number(outcome, len(measured)) for outcome in outcomes])
        return cls._of("outcome", _vector(start, nbit)[None], np.zeros((1, 1 << nbit), complex), forbidden[None])

    @classmethod
    def minimize(cls, cost: Cost, *, nbit: int, lowest: float | None = None, inputs: Iterable[State] = (0,)) -> Goal:
        """Any cost, computed in Python: `cost(outputs[circuit, case, amplitude])` gives a number for each circuit.

        The error is the cost minus `lowest`. Without `lowest` it is the cost itself, and is never called solved.
        """
        if not callable(cost):
            raise InputError(f"cost must be a function, got {type(cost).__name__}")
        require_number("lowest", lowest, -sys.float_info.max)
        listed = [inputs] if isinstance(inputs, str | Integral) else as_list("inputs", inputs, "a list of states")
        _check_size(nbit, len(listed))
        starts = np.array([_vector(state, nbit) for state in listed])
        goal = cls._of("cost", starts, np.zeros_like(starts), np.zeros(starts.shape, bool))
        return replace(goal, cost=cost, lowest=None if lowest is None else float(lowest))

    @classmethod
    def all_of(cls, goals: Iterable[Goal]) -> Goal:
        """One circuit meets all these goals, each up to its own phase."""
        parts, cases = [], 0
        for part in _iterable("goals", goals, "a list of Goals"):
            if not isinstance(part, Goal):
                raise InputError(f"expected a Goal, got {type(part).__name__}")
            _check_size(part.nbit, cases := cases + len(part.inputs))
            parts.append(part)
        if not parts:
            raise InputError("there are no goals to combine")
        if len({(part.nbit, part.kind, part.cost, part.lowest) for part in parts}) > 1:
            raise InputError(
                "goals to combine need the same qubits, and to be all outcomes, all amplitudes or one cost"
            )
        firsts = np.cumsum([0, *(part.groups[-1] + 1 for part in parts[:-1])])
        return replace(
            parts[0],
            inputs=np.concatenate([part.inputs for part in parts]),
            contexts=tuple(context for part in parts for context in part.contexts),
            wanted=np.concatenate([part.wanted for part in parts]),
            specified=np.concatenate([part.specified for part in parts]),
            groups=np.concatenate([part.groups + first for part, first in zip(parts, firsts, strict=True)]),
        )

    @classmethod
    def family(cls, contexts: Iterable[Hashable], goal_for: Callable[[Any], Goal]) -> Goal:
        """One circuit meets `goal_for(context)` for every context. Oracle gates read the context."""

        def bound(context: Hashable) -> Goal:
            if not isinstance(context, Hashable):
                raise InputError(f"a context must be hashable, such as a number or a tuple; got {context!r}")
            goal = goal_for(context)
            return replace(goal, contexts=(context,) * len(goal.inputs)) if isinstance(goal, Goal) else goal

        if not callable(goal_for):
            raise wrong_argument("goal_for", "a function from a context to its Goal", goal_for)
        return cls.all_of(map(bound, _iterable("contexts", contexts, "a list or a range")))

    def anchors(self) -> Matrix:
        """The one state that each case must end in, up to a phase; or zeros if some case leaves more open."""
        free = ~self.specified.astype(bool)
        anchors = np.where(free.sum(axis=1, keepdims=True) == 1, free, 0) if not self.wanted.any() else self.wanted
        return anchors.astype(complex) * np.allclose(np.linalg.norm(anchors, axis=1), 1)

    def with_ancillas(self, count: int) -> Goal:
        """With further qubits, last, that start in 0 and must end in 0."""
        _check_size(self.nbit + count, len(self.inputs))
        if self.kind == "cost":
            raise InputError("a goal that is a cost takes no ancillas; give its function the extra qubits instead")
        clean = np.eye(1, 1 << count)
        inputs, wanted, free = (
            np.kron(array, clean).astype(complex) for array in (self.inputs, self.wanted, ~self.specified)
        )
        return replace(self, nbit=self.nbit + count, inputs=inputs, wanted=wanted, specified=free == 0)

    def undoing(self) -> Goal | None:
        """For one state from a basis state: the goal of the inverse circuit, with an error for each wrong bit.

        Overlap alone gives no hint on the way to a state such as GHZ, but disentangling it gains qubit by qubit.
        """
        if (
            len(self.inputs) > 1
            or self.kind != "amplitudes"
            or not self.specified.all()
            or np.count_nonzero(self.inputs) > 1
        ):
            return None
        wrong_bits = np.bitwise_count(np.arange(1 << self.nbit) ^ np.abs(self.inputs).argmax()).astype(float)
        weights: Any = np.sqrt(wrong_bits / self.nbit)[None]
        return replace(self, inputs=self.wanted, wanted=np.zeros_like(self.wanted), specified=weights)

    @classmethod
    def _of(cls, kind: Any, inputs: Matrix, wanted: Matrix, specified: NDArray[np.bool_]) -> Goal:
        nbit, cases = inputs.shape[1].bit_length() - 1, len(inputs)
        return cls(nbit, inputs, (None,) * cases, kind, wanted, specified, np.zeros(cases, np.int64))


def _as_typed(source: Any) -> Any:
    """Text that is a target's name means that target. A path means its file, or the name if it leads to none."""
    from qga.formats.targets.names import is_name

    if not isinstance(source, str | os.PathLike):
        return source
    text = os.fsdecode(source)
    if not is_name(text):
        return source
    if not os.path.isfile(text):  # noqa: PTH113  (it never raises)
        return text
    if isinstance(source, str):
        message = f"{text!r} is the named target; write ./{text} for the file of that name"
    else:
        message = f"read the file ./{text}, not the named target {text!r}"
    warnings.warn(message, Note, stacklevel=3)
    return source


def _check_size(nbit: int, cases: int) -> None:
    if not _is_whole(nbit) or not 1 <= nbit <= MAX_QUBITS:
        raise InputError(f"nbit must be from 1 to {MAX_QUBITS}, got {nbit!r}")
    if not cases:
        raise InputError("a goal needs at least one case")
    if cases << int(nbit) > MAX_AMPLITUDES:
        raise InputError(f"{cases} cases on {nbit} qubits pass the limit of {MAX_AMPLITUDES:,} amplitudes in a goal")


def _is_whole(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def _iterable(name: str, value: Any, expected: str) -> Iterable[Any]:
    """It is not listed, since one that is too long is refused on the way."""
    if not isinstance(value, Iterable):
        raise wrong_argument(name, expected, value)
    return value


def _numbers(values: Any, what: str) -> Matrix:
    if values is None:
        raise wrong_argument(what, "an array of numbers", values)
    if getattr(values, "num_qubits", 1) != 1 and hasattr(values, "reverse_qargs"):
        message = (
            f"{what} is a Qiskit object, and is taken as a plain array with qubit 0 most significant; "
            "Goal.read_unitary and Goal.read_state keep Qiskit's qubits"
        )
        warnings.warn(message, Note, stacklevel=3)
    try:
        return np.asarray(values, dtype=complex)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be a regular array of numbers, got {type(values).__name__}") from None


def _width(size: int, what: str) -> int:
    if size < 2 or size & (size - 1):
        raise InputError(f"{what} has size {size}, which is not a power of two above 1")
    return size.bit_length() - 1


def _implied_width(states: Iterable[State]) -> int:
    for state in states:
        if isinstance(state, str):
            return len(state)
        if not isinstance(state, Integral):
            return _width(_numbers(state, "a state").size, "a state")
    raise InputError("states given by number need nbit")


def _basis_number(state: Any, width: int) -> int:
    if isinstance(state, str) and len(state) == width and set(state) <= {"0", "1"}:
        return int(state, 2)
    if isinstance(state, Integral) and 0 <= int(state) < 1 << width:
        return int(state)
    raise InputError(f"{state!r} is no basis state of {width} qubits: give 0 to {(1 << width) - 1}, or {width} bits")


def _vector(state: State, nbit: int) -> Matrix:
    if isinstance(state, str | Integral):
        return np.eye(1, 1 << nbit, _basis_number(state, nbit), dtype=complex)[0]
    amplitudes = _numbers(state, "a state")
    if amplitudes.ndim == 2 and min(amplitudes.shape) > 1:
        raise InputError(f"a state is one row or one column of amplitudes, got a matrix of shape {amplitudes.shape}")
    vector = amplitudes.ravel()
    if len(vector) != 1 << nbit:
        raise InputError(f"a state of {nbit} qubits has {1 << nbit} amplitudes, got {len(vector)}")
    norm = np.linalg.norm(vector)
    if not 0 < norm < np.inf:
        raise InputError(f"a state needs a finite norm above 0, got {norm}")
    return vector / norm
