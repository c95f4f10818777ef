"""The standard passes, and the one road from a program to samples."""

from collections.abc import Sequence

from qga.pulse.builder import ScheduleBuilder
from qga.pulse.compiler.lowering import ApplyGranularity, Broadcast, Canonicalise, CollectFrames, ExpandGates, MapQubits
from qga.pulse.compiler.manager import Compilation, PassManager
from qga.pulse.compiler.ports import MapPorts
from qga.pulse.compiler.sampling import Sample, ShareWaveforms
from qga.pulse.compiler.timing import Place
from qga.pulse.compiler.validation import ValidateLimits, ValidateTiming
from qga.pulse.frames import QubitId
from qga.pulse.ir import Block
from qga.pulse.program import Program
from qga.pulse.schedule import Schedule
from qga.support.errors import InputError


def default_passes() -> PassManager:
    """The standard passes, from `map_qubits` to `share_waveforms`, in a new list for you to change."""
    return PassManager(
        [
            MapQubits(),
            ExpandGates(),
            Canonicalise(),
            CollectFrames(),
            Broadcast(),
            ApplyGranularity(),
            Place(),
            ValidateTiming(),
            ValidateLimits(),
            MapPorts(),
            Sample(),
            ShareWaveforms(),
        ]
    )


def compile_schedule(
    program: Program | Block,
    builder: ScheduleBuilder,
    *,
    layout: Sequence[QubitId] | None = None,
    passes: PassManager | None = None,
) -> Schedule:
    """Compile a program to samples.

    Args:
        program: What to play.
        builder: The device's operations and calibration.
        layout: The device's qubit for each virtual one, by default in the device's order.
        passes: By default, `default_passes()`.

    Raises:
        InputError: The device cannot play the program.
    """
    if not isinstance(program, Program | Block):
        raise InputError(f"expected a Program or a Block, got {program!r:.60}")
    block = program.block if isinstance(program, Program) else program
    compilation = Compilation(block, builder, layout)
    (passes or default_passes()).run(compilation)
    schedule = compilation.properties.get("share_waveforms") or compilation.properties.get("sample")
    if schedule is None:
        raise InputError("the passes must include 'sample'")
    return schedule
