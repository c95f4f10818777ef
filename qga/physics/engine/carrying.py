"""Taking a user's changes from one layout of a preset to a wider one.

A wider `line` only adds qubits. A wider `ring` or `grid` may have another qubit, or other couplings,
under the same names, and what was calibrated for the narrow one does not hold there.
"""

import copy
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import fields

from qga.device.device import Device
from qga.pulse.builder import ScheduleBuilder
from qga.pulse.calibration_data import GateCalibration
from qga.pulse.ir import Block, TimeBox
from qga.pulse.program import Program
from qga.pulse.topology import Topology
from qga.support.errors import Note


def state_of(builder: ScheduleBuilder) -> object:
    """A value that differs after every change that a user makes to the builder."""
    return builder.calibration.version, copy.deepcopy(builder.topology.mappings)


def carry_changes(narrow: ScheduleBuilder, wide: ScheduleBuilder) -> None:
    """Give a new builder the implementations, defaults, locus mappings and calibration of `narrow`.

    Calibrated values go only where the physics is the same. A note names those of the user's that do not.
    """
    wide.operations.update(copy.deepcopy(narrow.operations))
    built_in = Topology(narrow.device).mappings
    for name, loci in narrow.topology.mappings.items():
        if loci != built_in.get(name):
            wide.topology.add_mapping(name, loci)

    left_out = _carry_frequencies(narrow, wide) + _carry_gates(narrow, wide)
    if left_out:
        size = len(wide.device.qubits)
        message = (
            f"what you set for {', '.join(left_out)} is left out, since {wide.device.name!r} has other qubits "
            f"or couplings there when it has {size} qubits; set it on an engine with nbit={size}"
        )
        warnings.warn(message, Note, stacklevel=1)


def note_foreign_pulses(program: Program | Block, narrow: Device, wide: Device) -> None:
    """Say so if a program for `wide` holds a gate's finished pulses on qubits that differ from those of `narrow`."""
    block = program.block if isinstance(program, Program) else program
    if not isinstance(block, Block):  # the compiler refuses it
        return
    known = {qubit.name for qubit in narrow.qubits}
    for locus in dict.fromkeys(_gate_loci(block)):
        if known.issuperset(locus) and not _is_same(locus, narrow, wide):
            size = len(wide.qubits)
            message = (
                f"the engine's builder makes pulses for {len(known)} qubits, and {'-'.join(locus)} of {wide.name!r} "
                f"differs when it has {size}; take the gate from an engine with nbit={size}"
            )
            warnings.warn(message, Note, stacklevel=1)


def _is_same(locus: Sequence[str], narrow: Device, wide: Device) -> bool:
    """Whether both devices have the same qubits under these names, with the same couplings among them."""
    return narrow.restricted(locus) == wide.restricted(locus)


def _carry_frequencies(narrow: ScheduleBuilder, wide: ScheduleBuilder) -> list[str]:
    """Returns the names of those that are left out."""
    left_out = []
    for qubit, frequency_hz in narrow.calibration.frequencies_hz().items():
        if _is_same([qubit], narrow.device, wide.device):
            wide.calibration.set_frequency(qubit, frequency_hz)
        else:
            left_out.append(f"the frequency of {qubit}")
    return left_out


def _carry_gates(narrow: ScheduleBuilder, wide: ScheduleBuilder) -> list[str]:
    """Returns the names of those that are left out, but for those that qga tuned by itself."""
    left_out = []
    for key in narrow.calibration.gates():
        entry = narrow.calibration.entry(key)
        if _is_same(key.locus, narrow.device, wide.device):
            _overwrite(wide.calibration.entry(key), entry)
        elif entry.held or entry.source:
            left_out.append(str(key))
    return left_out


def _overwrite(entry: GateCalibration, original: GateCalibration) -> None:
    for field in fields(original):
        setattr(entry, field.name, copy.deepcopy(getattr(original, field.name)))


def _gate_loci(block: Block) -> Iterator[tuple[str, ...]]:
    if isinstance(block, TimeBox) and block.locus:
        yield tuple(map(str, block.locus))
    for child in block.children:
        if isinstance(child, Block):
            yield from _gate_loci(child)
