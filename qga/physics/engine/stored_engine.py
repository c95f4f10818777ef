"""An engine as JSON values, for a checkpoint."""

import json
from collections.abc import Iterator, Mapping
from itertools import permutations
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from qga.physics.engine.gate_engine import GateEngine
from qga.physics.tuning.stored import FILE_NAME, write_calibration
from qga.pulse.builder import ScheduleBuilder
from qga.pulse.compiler.manager import PassManager
from qga.pulse.compiler.pipeline import default_passes


def engine_to_json(engine: GateEngine) -> dict[str, Any]:
    """Its device, its calibration and its choice of implementations. `lacks` names what is code, and so left out."""
    with TemporaryDirectory() as folder:
        path = Path(folder, FILE_NAME)
        write_calibration(path, engine.builder)
        calibration = json.loads(path.read_text(encoding="utf-8"))
    return {
        "device": engine.device.to_json(),
        "calibration": calibration,
        "defaults": list(_defaults(engine.builder)),
        "lacks": list(_own_code(engine)),
    }


def engine_from_json(stored: Mapping[str, Any], *, calibration: str | None = None, **settings: Any) -> GateEngine:
    """The engine that `engine_to_json` described, if it lacks nothing.

    Args:
        stored: The description.
        calibration: A file or folder to use in place of the stored calibration.
        settings: Further arguments of `GateEngine`.
    """
    with TemporaryDirectory() as folder:
        path = Path(folder, FILE_NAME)
        path.write_text(json.dumps(stored["calibration"]), encoding="utf-8")
        engine = GateEngine(stored["device"], calibration=calibration or path, **settings)
    for op, impl_name, locus in stored["defaults"]:
        # Asking for no DRAG overrules the stored choice of PRX.
        if op != "prx" or settings.get("drag", True):
            engine.builder.set_default(op, impl_name, locus)
    return engine


def _defaults(builder: ScheduleBuilder) -> Iterator[tuple[str, str, tuple[str, ...] | None]]:
    """Each chosen implementation with its operation and its locus, which is None for all loci."""
    loci: list[tuple[str, ...]] = [(name,) for name in builder.topology.qubits]
    loci += [pair for coupling in builder.device.couplings for pair in permutations(coupling.qubits)]
    for operation in builder.operations.values():
        general = operation.chosen_default(())
        if general:
            yield operation.name, general, None
        for locus in loci:
            chosen = operation.chosen_default(locus)
            if chosen and chosen != general:
                yield operation.name, chosen, locus


def _own_code(engine: GateEngine) -> Iterator[str]:
    """What the engine has that a new one on its device would not."""
    if type(engine) is not GateEngine:
        yield f"its class {type(engine).__name__}"
    if _kinds(engine.passes) != _kinds(default_passes()):
        yield "its passes"
    plain = ScheduleBuilder(engine.device)
    for operation in engine.builder.operations.values():
        built_in = plain.operations[operation.name].implementations if operation.name in plain.operations else {}
        for impl_name, implementation in operation.implementations.items():
            if built_in.get(impl_name) is not implementation:
                yield f"its implementation {operation.name}.{impl_name}"
    if engine.builder.topology.mappings != plain.topology.mappings:
        yield "its locus mappings"


def _kinds(passes: PassManager) -> list[type]:
    return [type(each) for each in passes.passes]
