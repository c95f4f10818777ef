"""Schedules with measurements: a density matrix for every record of outcomes."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import groupby

import numpy as np

from qga.physics.dynamics.evolution import LocalMap, advance
from qga.physics.dynamics.integrator import Integrator
from qga.physics.dynamics.lines import delivered
from qga.physics.dynamics.operator_basis import population_places
from qga.physics.dynamics.segments import Segment, split_into_segments
from qga.physics.dynamics.underflow import quiet_underflow, without_negligible
from qga.pulse.schedule import Acquisition, Schedule, Signal
from qga.support.errors import InputError

MeasuredOnes = frozenset[str]
"""A record of outcomes: the keys whose bit is 1."""

_NEGLIGIBLE_CHANCE = 1e-12
_MAX_ENTRIES = 1 << 26
_MOST_PENDING = 128  # steps, each of which may hold a large matrix of its own


def level_populations(integrator: Integrator, tensor: np.ndarray) -> np.ndarray:
    """The joint populations in a tensor of the `densities` register, shape (*levels, columns)."""
    places = [population_places(levels) for levels in integrator.amplitudes.shape]
    return tensor[np.ix_(*places, range(tensor.shape[-1]))]


def readout_matrix(levels: int, error: float) -> np.ndarray:
    """P(bit | level), shape (2, levels). A level above |1⟩ reads as 1."""
    is_one = np.arange(levels) > 0
    return np.array([np.where(is_one, error, 1 - error), np.where(is_one, 1 - error, error)])


class Branches:
    """What a schedule with measurements makes of a density matrix, for each record of outcomes.

    Args:
        integrator: Integrates the pulses between the measurements.
        tensor: The initial state, as one column of the integrator's `densities` register.
        schedule: Its signals may depend on its measurements.

    Attributes:
        records: The records that can occur.
        tensor: Column k is the final density matrix, not normalised, that goes with `records[k]`.

    Raises:
        InputError: A qubit is measured during a pulse, or the records are too many.
    """

    @quiet_underflow
    def __init__(self, integrator: Integrator, tensor: np.ndarray, schedule: Schedule) -> None:
        self.tensor = tensor
        self.records: list[MeasuredOnes] = [frozenset()]
        self._integrator = integrator
        self._schedule = schedule
        self._pending: list[LocalMap] = []
        signals = delivered(schedule)
        self._last_use = {key: signal.start for signal in signals for key, _ in signal.condition}
        events = self._coupled_events(signals) if integrator.is_coupled else self._local_events(signals)
        for event in events:
            if isinstance(event, Acquisition):
                self._measure(event)
            else:
                self._play(event)
        self._flush()
        self.tensor = without_negligible(self.tensor)

    def chances(self) -> Mapping[MeasuredOnes, float]:
        """The probability of each record."""
        return dict(zip(self.records, self._traces(self.tensor).tolist(), strict=True))

    def _traces(self, tensor: np.ndarray) -> np.ndarray:
        return level_populations(self._integrator, tensor).reshape(-1, tensor.shape[-1]).sum(axis=0)

    def _local_events(self, signals: list[Signal]) -> Iterator[Segment | Acquisition]:
        """An acquisition is cut out as a mark on its own qubit, so that other qubits' pulses stay whole."""
        acquisitions = self._schedule.acquisitions
        marks = {Signal("measure", (each.qubit,), each.start, np.zeros(1)): each for each in acquisitions}
        segments = split_into_segments([*marks, *signals], self._integrator.qubits)
        for segment in self._integrator.with_waits(segments, 0, self._schedule.samples):
            acquisition = next((marks[signal] for signal in segment.signals if signal in marks), None)
            if acquisition is None:
                yield segment
            elif len(segment.signals) > 1:
                raise InputError(f"{acquisition.qubit} is measured at sample {acquisition.start}, during a pulse")
            else:
                yield acquisition
                yield replace(segment, signals=())

    def _coupled_events(self, signals: list[Signal]) -> Iterator[Segment | Acquisition]:
        """All qubits together, from each acquisition to the next."""
        clock = 0
        for start, acquisitions in groupby(self._schedule.acquisitions, key=lambda each: each.start):
            yield from self._integrator.chunks(signals, clock, start)
            yield from acquisitions
            clock = start
        yield from self._integrator.chunks(signals, clock, self._schedule.samples)

    def _flush(self) -> None:
        """Apply the steps that were held back so that they could be fused."""
        self.tensor = advance(self.tensor, self._pending)
        self._pending = []

    def _step(self, segment: Segment) -> LocalMap:
        return LocalMap(self._integrator.axes(segment.qubits), self._integrator.piece(segment).transfer)

    def _play(self, segment: Segment) -> None:
        if not any(signal.condition for signal in segment.signals):
            self._pending.append(self._step(segment))
            if len(self._pending) >= _MOST_PENDING:
                self._flush()
            return
        self._flush()
        columns_playing = defaultdict(list)
        for column, record in enumerate(self.records):
            played = tuple(signal for signal in segment.signals if _is_played(signal, record))
            columns_playing[played].append(column)
        for played, columns in columns_playing.items():
            step = self._step(replace(segment, signals=played))
            self.tensor[..., columns] = advance(self.tensor[..., columns], [step])

    def _measure(self, acquisition: Acquisition) -> None:
        self._flush()
        branches: dict[MeasuredOnes, np.ndarray] = {}
        for bit, weights in enumerate(self._readout_weights(acquisition.qubit)):
            collapsed = self.tensor * weights
            for column in np.flatnonzero(self._traces(collapsed) > _NEGLIGIBLE_CHANCE):
                record = self._updated(self.records[column], acquisition, bit)
                density = collapsed[..., column]
                branches[record] = branches[record] + density if record in branches else density
        entries = len(branches) * self.tensor[..., 0].size
        if entries > _MAX_ENTRIES:
            raise InputError(f"too large to simulate: {len(branches)} records of outcomes need {entries:.1e} numbers")
        self.records = list(branches)
        self.tensor = np.stack(list(branches.values()), axis=-1)

    def _readout_weights(self, qubit: str) -> np.ndarray:
        """For each bit, what reading it multiplies the tensor by."""
        integrator = self._integrator
        (axis,) = integrator.axes([qubit])
        levels = integrator.amplitudes.shape[axis]
        # Measuring destroys every coherence between the qubit's levels.
        weights = np.zeros((2, integrator.densities.shape[axis]))
        weights[:, population_places(levels)] = readout_matrix(levels, integrator.readout_error(qubit))
        later_axes = (1,) * (self.tensor.ndim - 1 - axis)
        return weights.reshape(*weights.shape, *later_axes)

    def _updated(self, record: MeasuredOnes, acquisition: Acquisition, bit: int) -> MeasuredOnes:
        """The record once the acquisition has given this bit."""
        ones = {key for key in record if key != acquisition.key and self._is_needed(key, acquisition.start)}
        if bit:
            ones.add(acquisition.key)
        return frozenset(ones)

    def _is_needed(self, key: str, sample: int) -> bool:
        """Private bits, such as those of resets, are forgotten after their last use, to keep records few."""
        return not key.startswith("_") or self._last_use.get(key, -1) >= sample


def _is_played(signal: Signal, record: MeasuredOnes) -> bool:
    return all((key in record) == bit for key, bit in signal.condition)
