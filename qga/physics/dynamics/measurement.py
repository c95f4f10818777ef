"""Schedules with measurements: a density matrix for every record of outcomes."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import groupby

import numpy as np

from qga.physics.dynamics.blocks import Segment, split_into_blocks
from qga.physics.dynamics.evolution import LocalMap, advance
from qga.physics.dynamics.integrator import Integrator
from qga.physics.dynamics.operator_basis import population_places
from qga.physics.dynamics.underflow import quiet_underflow, without_negligible
from qga.pulse.schedule import Acquisition, Schedule, Signal
from qga.support.errors import InputError

MeasuredOnes = frozenset[str]
"""The keys whose bit is 1."""
_NEGLIGIBLE = 1e-12
_MAX_ENTRIES = 1 << 26
_MOST_PENDING = 128  # steps, each of which may hold a large matrix of its own


def level_populations(simulator: Integrator, tensor: np.ndarray) -> np.ndarray:
    """The joint populations in a tensor of densities, with its last axis kept."""
    places = [population_places(count) for count in simulator.amplitudes.shape]
    return tensor[np.ix_(*places, range(tensor.shape[-1]))]


def readout_matrix(levels: int, error: float) -> np.ndarray:
    """P(bit | level). A level above |1⟩ reads as 1."""
    is_one = np.arange(levels) > 0
    return np.array([np.where(is_one, error, 1 - error), np.where(is_one, 1 - error, error)])


class Branches:
    """Column k of `tensor` is the density matrix, not normalised, that goes with `records[k]`."""

    @quiet_underflow
    def __init__(self, simulator: Integrator, tensor: np.ndarray, schedule: Schedule) -> None:
        self._simulator, self._schedule, self.tensor = simulator, schedule, tensor
        self.records: list[MeasuredOnes] = [frozenset()]
        self._pending: list[LocalMap] = []
        signals = [signal for signal in schedule.signals if signal.line != "measure"]
        self._last_use = {key: signal.start for signal in signals for key, _ in signal.condition}
        for event in self._coupled_events(signals) if simulator.is_coupled else self._local_events(signals):
            if isinstance(event, Acquisition):
                self._measure(event)
            else:
                self._play(event)
        self._flush()
        self.tensor = without_negligible(self.tensor)

    def _local_events(self, signals: list[Signal]) -> Iterator[Segment | Acquisition]:
        """An acquisition stands among the blocks as a mark on its own qubit, so other qubits' pulses stay whole."""
        marks = {
            Signal("measure", (each.qubit,), each.start, np.zeros(1)): each for each in self._schedule.acquisitions
        }
        blocks = split_into_blocks([*marks, *signals], self._simulator.qubits)
        for block in self._simulator.with_waits(blocks, 0, self._schedule.samples):
            if acquisitions := [marks[signal] for signal in block.signals if signal in marks]:
                if len(block.signals) > 1:
                    raise InputError(
                        f"{acquisitions[0].qubit} is measured at sample {acquisitions[0].start}, during a pulse"
                    )
                yield acquisitions[0]
            yield replace(block, signals=()) if acquisitions else block

    def _coupled_events(self, signals: list[Signal]) -> Iterator[Segment | Acquisition]:
        clock = 0
        for start, acquisitions in groupby(self._schedule.acquisitions, key=lambda each: each.start):
            yield from self._simulator.chunks(signals, clock, start)
            yield from acquisitions
            clock = start
        yield from self._simulator.chunks(signals, clock, self._schedule.samples)

    def _flush(self) -> None:
        self.tensor, self._pending = advance(self.tensor, self._pending), []

    def _play(self, block: Segment) -> None:
        axes = self._simulator.axes(block.qubits)
        if not any(signal.condition for signal in block.signals):
            self._pending.append(LocalMap(axes, self._simulator.piece(block).transfer))
            if len(self._pending) >= _MOST_PENDING:
                self._flush()
            return
        self._flush()
        columns = defaultdict(list)
        for column, record in enumerate(self.records):
            played = tuple(s for s in block.signals if all((key in record) == bit for key, bit in s.condition))
            columns[played].append(column)
        for played, chosen in columns.items():
            step = LocalMap(axes, self._simulator.piece(replace(block, signals=played)).transfer)
            self.tensor[..., chosen] = advance(self.tensor[..., chosen], [step])

    def _measure(self, acquisition: Acquisition) -> None:
        self._flush()
        simulator, (axis,) = self._simulator, self._simulator.axes([acquisition.qubit])
        levels = simulator.amplitudes.shape[axis]
        # Measuring destroys every coherence between the qubit's levels.
        weights = np.zeros((2, simulator.densities.shape[axis]))
        weights[:, population_places(levels)] = readout_matrix(levels, simulator.readout_error(acquisition.qubit))
        merged: dict[MeasuredOnes, np.ndarray] = {}
        for bit, weight in enumerate(weights):
            kept = self.tensor * weight.reshape(-1, *[1] * (self.tensor.ndim - 1 - axis))
            chances = level_populations(simulator, kept).reshape(-1, len(self.records)).sum(axis=0)
            for column in np.flatnonzero(chances > _NEGLIGIBLE):
                remembered = {key for key in self.records[column] if self._is_needed(key, acquisition)}
                record = frozenset(remembered | ({acquisition.key} if bit else set()))
                merged[record] = merged[record] + kept[..., column] if record in merged else kept[..., column]
        if (entries := len(merged) * self.tensor[..., 0].size) > _MAX_ENTRIES:
            raise InputError(f"too large to simulate: {len(merged)} records of outcomes need {entries:.1e} numbers")
        self.records, self.tensor = list(merged), np.stack(list(merged.values()), axis=-1)

    def _is_needed(self, key: str, now: Acquisition) -> bool:
        """Private bits, such as those of resets, are forgotten after their last use, which keeps the records few."""
        return key != now.key and (not key.startswith("_") or self._last_use.get(key, -1) >= now.start)

    def chances(self) -> Mapping[MeasuredOnes, float]:
        totals = level_populations(self._simulator, self.tensor).reshape(-1, len(self.records)).sum(axis=0)
        return dict(zip(self.records, totals.tolist(), strict=True))
