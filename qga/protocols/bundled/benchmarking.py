"""Randomized benchmarking, standard and interleaved."""

from dataclasses import dataclass, field
from functools import partial
from itertools import product
from math import ceil
from typing import Any, ClassVar, Literal

import numpy as np
from plotly.graph_objects import Figure

from qga.protocols.bundled.cliffords import CliffordElement, element_of, random_element
from qga.protocols.bundled.common import (
    MAX_GATES,
    MAX_POINTS,
    CurveResults,
    Shots,
    SweepData,
    add_curve,
    add_points,
    new_figure,
)
from qga.protocols.bundled.validity import advising
from qga.protocols.fitting import SIGNIFICANCE, FitError, fit_curve, require_points, shot_error
from qga.protocols.platform import Platform
from qga.protocols.routine import Estimate, Routine
from qga.pulse.ir import Block, Call
from qga.support.errors import require_number

MAX_LENGTH = 20_000
# Coherent errors scatter the sequences widely, long before their mean is at the floor.
_SCATTER_SIGNIFICANCE = 3


@dataclass(kw_only=True)
class _Parameters(Shots):
    nbit: ClassVar[int]
    lengths: list[int]
    interleaved: str | None = None
    sequences: int = 8
    """For each length. It is rounded up so that every basis state is the end of equally many."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("sequences", self.sequences, 1, 1000)
        require_number("the number of lengths", len(self.lengths), 1, 100)
        for length in self.lengths:
            require_number("each length", length, 0, MAX_LENGTH)
        repeats = self.rounded_sequences * (2 if self.interleaved else 1)
        require_number("the sequences of all lengths together", repeats * len(self.lengths), 1, MAX_POINTS)
        require_number("the Clifford gates of all sequences together", repeats * sum(self.lengths), 0, MAX_GATES)

    @property
    def rounded_sequences(self) -> int:
        """`sequences`, rounded up to a multiple of the number of basis states."""
        states = 2**self.nbit
        return ceil(self.sequences / states) * states


@dataclass(kw_only=True)
class OneQubitParameters(_Parameters):
    """The settings of `randomized_benchmarking`. `lengths` count Clifford gates."""

    nbit: ClassVar[int] = 1
    lengths: list[int] = field(default_factory=lambda: [1, 100, 300, 700, 1500])
    interleaved: Literal["x", "y", "sx", "h"] | None = None


@dataclass(kw_only=True)
class TwoQubitParameters(_Parameters):
    """The settings of `two_qubit_benchmarking`. `lengths` count Clifford gates."""

    nbit: ClassVar[int] = 2
    lengths: list[int] = field(default_factory=lambda: [1, 10, 25, 50, 100])
    interleaved: Literal["cz", "cnot"] | None = None


def _acquire(parameters: _Parameters, platform: Platform, targets: list[str]) -> SweepData:
    """Sequences end in each basis state in turn, so the curve's floor is 1/d whatever the readout."""
    nbit = parameters.nbit
    size = 2**nbit
    data = SweepData(parameters.nshots)
    # What follows each random gate: nothing in the standard series, and one gate in the other.
    extras: list[list[CliffordElement]] = [[]]
    if parameters.interleaved:
        unitary = platform.builder.operation(parameters.interleaved).unitary
        assert unitary
        call = Call(parameters.interleaved, tuple(range(nbit)))
        extras.append([CliffordElement(unitary(), Block((call,)))])
    numbers = range(parameters.rounded_sequences)
    for target, extra, length, number in product(targets, extras, parameters.lengths, numbers):
        data.assumed[target] = {"size": size}
        elements = []
        for _ in range(length):
            elements += [random_element(nbit, platform.rng), *extra]
        end = number % size
        elements.append(_recovery(elements, size, end))
        program = Block(tuple(element.block for element in elements), "sequential")
        survival = platform.probability(program, target, data.nshots, f"{end:0{nbit}b}")
        data.register(target, x=length, interleaved=len(extra), end=end, probability=survival)
    return data


def _recovery(elements: list[CliffordElement], size: int, end: int) -> CliffordElement:
    """The gate that undoes the elements, and then flips the qubits into the basis state `end`."""
    total = np.eye(size, dtype=complex)
    for element in elements:
        total = element.matrix @ total
    flips = np.eye(size)[np.arange(size) ^ end]
    return element_of(flips @ total.conj().T)


def _means(data: SweepData, target: str, interleaved: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each length's mean survival, with an error from the spread between sequences that end alike."""
    table = data[target][data[target].interleaved == interleaved]
    lengths = np.unique(table.x)
    means = []
    errors = []
    for length in lengths:
        rows = table[table.x == length]
        groups = [rows.probability[rows.end == end] for end in np.unique(rows.end)]
        if len(groups) == len(rows):  # no two end alike, so the spread includes that between the ends
            groups = [rows.probability]
        degrees_of_freedom = max(1, len(rows) - len(groups))
        scatter = sum(len(group) * group.var() for group in groups) / degrees_of_freedom
        shot_variance = np.mean(shot_error(rows.probability, data.nshots) ** 2)
        means.append(rows.probability.mean())
        errors.append(np.sqrt(max(scatter, shot_variance) / len(rows)))
    return lengths, np.array(means), np.array(errors)


def _survival(x: Any, size: float, contrast: float, rate: float) -> np.ndarray:
    return 1 / size + contrast * np.exp(-rate * x)


def _fit_series(data: SweepData, interleaved: int) -> dict[str, Estimate]:
    """The contrast and the rate of the standard sequences (0) or the interleaved ones (1)."""
    (target,) = data.qubits
    size = data.assumed[target]["size"]
    lengths, means, errors = _means(data, target, interleaved)
    with advising("give more lengths"):
        require_points(len(lengths), 2)
    # One length above the floor fits any rate that is high enough.
    shots = data.nshots * np.sum(data[target].interleaved == interleaved) // len(lengths)
    noise = np.maximum(SIGNIFICANCE * shot_error(means, shots), _SCATTER_SIGNIFICANCE * errors)
    alive = lengths[means - 1 / size > noise]
    if np.sum(alive <= lengths[2]) < 2:
        raise FitError(
            f"the survival cannot be told from its floor of 1/{size:g} by {lengths[1]:g} gates; "
            "give shorter lengths or more sequences, with the gates tuned"
        )
    guess = {"contrast": 1 - 1 / size, "rate": 0.3 / alive.max()}
    with advising("give lengths from 1 to where the survival has halved, and more sequences"):
        fitted = fit_curve(lambda x, **shape: _survival(x, size, **shape), lengths, means, guess, sigma=errors)
    if not fitted["rate"].value > 2 * fitted["rate"].error:
        raise FitError("the sequences show no decay beyond their scatter; give longer lengths or more sequences")
    return {f"{name}{interleaved}": estimate for name, estimate in fitted.items()}


def _fit(data: SweepData) -> CurveResults:
    (target,) = data.qubits
    size = data.assumed[target]["size"]

    def error_of(rate: Estimate) -> Estimate:
        """The error of one gate, (1 − 1/d)(1 − p), where p = exp(−rate)."""
        loss = Estimate(float(-np.expm1(-rate.value)), float(np.exp(-rate.value)) * rate.error)
        return loss * (1 - 1 / size)

    fitted = _fit_series(data, 0)
    estimates = {"error_per_clifford": error_of(fitted["rate0"])}
    try:
        if not data[target].interleaved.any():
            raise FitError("no gate was interleaved; name one with the parameter interleaved")
        fitted |= _fit_series(data, 1)
        standard = fitted["rate0"]
        interleaved = fitted["rate1"]
        extra = Estimate(interleaved.value - standard.value, float(np.hypot(interleaved.error, standard.error)))
        if extra.value < -2 * extra.error:
            raise FitError(
                "the interleaved sequences decay more slowly than the others, as when coherent errors cancel; "
                "tune the gates first, or give more sequences"
            )
    except FitError as error:
        return CurveResults.of(data, fitted, **estimates).leaving_out(gate_error=str(error))
    return CurveResults.of(data, fitted, **estimates, gate_error=error_of(extra))


def _plot(data: SweepData, results: CurveResults | None, target: str) -> list[Figure]:
    figure = new_figure("Clifford gates", "survival")
    for series in np.unique(data[target].interleaved).astype(int):
        lengths, means, errors = _means(data, target, series)
        add_points(figure, lengths, means, errors, ("standard", "interleaved")[series], series)
        if results and f"rate{series}" in results.curve:
            shape = {name: results.curve[f"{name}{series}"] for name in ("contrast", "rate")}
            add_curve(figure, lengths, partial(_survival, size=data.assumed[target]["size"], **shape), series)
    return [figure]


def _on_qubits(parameters: OneQubitParameters, platform: Platform, qubits: list[str]) -> SweepData:
    return _acquire(parameters, platform, qubits)


def _on_pairs(parameters: TwoQubitParameters, platform: Platform, pairs: list[str]) -> SweepData:
    return _acquire(parameters, platform, pairs)


randomized_benchmarking = Routine(_on_qubits, _fit, _plot)
two_qubit_benchmarking = Routine(_on_pairs, _fit, _plot, pairs=True)
