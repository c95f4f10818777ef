"""What the last stretch of a run reported, so that resuming it loses nothing."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qga.circuit.circuit import Circuit
from qga.genetic.evolution.candidate import Candidate
from qga.runs.folder import PULSES, RESULT, RESULT_FORMAT
from qga.support.errors import InputError
from qga.support.files import read_json

if TYPE_CHECKING:
    from qga.device.device import Device
    from qga.pulse.schedule import Schedule


@dataclass(frozen=True)
class EarlierResult:
    """A verified `result.json` and its pulses, as they were in the run's folder."""

    document: dict[str, Any]
    pulses: Schedule

    @classmethod
    def read(cls, folder: Path) -> EarlierResult | None:
        """None unless the device had a say in the result, since any other follows from the checkpoint."""
        try:
            document = read_json(folder / RESULT, RESULT_FORMAT)
            if not document.get("comparison"):
                return None
            from qga.pulse.reader import read_pulses

            return cls(document, read_pulses(folder / PULSES))
        except InputError:  # the checkpoint is all that resuming needs
            return None

    def has_row(self, name: str) -> bool:
        """Whether its comparison has a row of this name."""
        return any(row["name"] == name for row in self.document["comparison"])

    def winner(self, best: Candidate, device: Device) -> Candidate | None:
        """Its circuit, if that may stand in the place of `best` on this device."""
        if self.pulses.device != device:
            return None
        entry = self.document["best"]
        if not best.assessment.cost.device:
            return best if entry["circuit"] == best.to_json()["circuit"] else None
        if "native_circuit" not in entry:
            return None
        names = [qubit.name for qubit in device.qubits]
        placement = tuple(map(names.index, self.pulses.input_qubits))
        try:
            circuit = replace(Circuit.parse(entry["native_circuit"], best.nbit), placement=placement)
            return best.assessment.problem.evaluate(circuit)
        except InputError:  # the problem has changed
            return None
